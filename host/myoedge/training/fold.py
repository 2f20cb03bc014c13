"""One division of a study: features planned on one side of it, and scored on the other."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from myoedge.dsp.effort import NO_REST
from myoedge.errors import InputError
from myoedge.features.extractor import Examples, Extractor, extractor_class
from myoedge.features.source import EmgSource
from myoedge.files.studies.segment import Segment
from myoedge.learn.effort import gesture_effort
from myoedge.learn.fit import BASELINE, Fit, Rows, fit
from myoedge.learn.gaussian.statistics import ClassStatistics
from myoedge.learn.metrics import decide
from myoedge.learn.mlp import Floats
from myoedge.learn.predictor import Predictor
from myoedge.messages import Warn, ignore, option
from myoedge.model.model import Model
from myoedge.model.results import NO_EMG, Outcome
from myoedge.roles import EVERYDAY
from myoedge.schema import build, plain
from myoedge.training.assemble import assemble
from myoedge.training.placement import check_ring
from myoedge.training.recipe import Recipe
from myoedge.training.splitting.holdout import group_of


@dataclass(frozen=True, eq=False)
class Fold:
    """An extractor that was planned on `training` alone, and the segments `held` out from it."""

    extractor: Extractor
    training: Sequence[Segment]
    by: str
    warn: Warn
    held: Sequence[Segment] = ()
    cache: dict[Segment, tuple[Examples, Floats]] = field(default_factory=dict)
    ring: bool = False
    foreign: Callable[[Rows], Predictor] | None = None

    @classmethod
    def plan(cls, recipe: Recipe, training: Sequence[Segment], by: str, warn: Warn) -> "Fold":
        options = dict(recipe.features)
        kind = extractor_class(options.pop("kind", None))
        chosen: Any = build(kind.Options, options, "features")
        target = kind.plan_target(recipe.target, training, warn)
        source = kind.plan_source(recipe.signal, training, target, warn)
        extractor = kind.plan(chosen, source, target, training, warn)
        if recipe.learn.ring:
            check_ring(extractor, training, warn)
        return cls(extractor, training, by, warn, ring=recipe.learn.ring)

    def without(self, recipe: Recipe, training: list[Segment], held: list[Segment]) -> "Fold":
        """A fold that shares this one's classes and units, so that their scores can be pooled."""
        trained_labels = {segment.label for segment in training}
        untrained = [segment for segment in held if segment.label not in trained_labels]
        if self.extractor.target.labels and untrained:
            segment = untrained[0]
            remedy = f"record it in another {self.by} too"
            if segment.label == EVERYDAY:
                remedy = f"for it to start nothing, give {option('ignore', EVERYDAY)}"
            raise InputError(
                f"the class '{segment.label}' is missing from the training rows once {self.by} "
                f"{getattr(segment, self.by)} is held out; {remedy}"
            )
        shared = replace(recipe, target=self.extractor.target)
        fold = replace(
            self.plan(shared, training, self.by, ignore), held=held, foreign=self.foreign
        )
        same = plain(fold.extractor) == plain(self.extractor)
        return replace(fold, warn=self.warn, cache=self.cache) if same else fold

    def examples(self, segment: Segment) -> tuple[Examples, Floats]:
        """A segment's features and truth."""
        if segment not in self.cache:
            examples = self.extractor.extract(segment, self.warn)
            self.cache[segment] = examples, self.extractor.truth(segment, examples.times)
        return self.cache[segment]

    def rows(self) -> Rows:
        """The training rows whose truth is known, grouped as they are held out."""
        extractor, labels = self.extractor, self.extractor.target.labels
        by = self.by
        if by == "session" and len({group_of(segment, by) for segment in self.training}) == 1:
            by = "trial"  # A lone session cannot be set aside to validate, and its trials can.
        names = list(dict.fromkeys(group_of(segment, by) for segment in self.training))
        parts = []
        for segment in self.training:
            examples = extractor.for_training(segment, self.examples(segment)[0])
            group = np.full(len(examples.x), names.index(group_of(segment, by)))
            parts.append((examples.x, extractor.truth(segment, examples.times), group))
        x, y, groups = (np.concatenate(column) for column in zip(*parts, strict=True))
        rows = Rows(
            x, y, groups, len(labels), extractor.jitter, extractor.feedback, extractor.objectives
        )
        rows = replace(rows, foreign=self.foreign).where(np.isfinite(y))
        missing = [label for number, label in enumerate(labels) if number not in rows.y]
        if missing:
            raise InputError(f"the class '{missing[0]}' is missing from the training rows")
        if len(rows.y) < 2 or np.ptp(rows.y) == 0:
            raise InputError("the target never varies in the training rows; nothing can be learnt")
        if (windows := extractor.sliding) is None:
            return rows
        rows = replace(rows, pipeline=windows.pipeline)
        if not labels:
            return rows
        effort = gesture_effort(windows.pipeline, labels, rows.x, rows.y)
        rest = None if effort is None or effort.rest == NO_REST else effort.rest
        return replace(rows, placement=windows.placement(self.ring), rest=rest)

    def model(self, recipe: Recipe, rows: Rows, found: Fit) -> Model:
        statistics = ClassStatistics.of(rows.x, rows.y, rows.classes) if rows.placement else None
        return assemble(plain(recipe), self.extractor, found.predictor, rows.x, rows.y, statistics)

    def outcome(self, segment: Segment, predicted: Floats, every: Sequence[Segment]) -> Outcome:
        examples, truth = self.examples(segment)
        return known_outcome(every.index(segment), examples.times, truth, predicted)

    def outcomes(
        self, recipe: Recipe, rows: Rows, found: Fit, every: Sequence[Segment]
    ) -> Iterable[tuple[str, Outcome]]:
        """What the model, and all that it is compared with, predict for the held-out segments."""
        extractor, model = self.extractor, self.model(recipe, rows, found)
        others = {"baseline": fit(BASELINE, rows).predictor, **found.rivals}
        if model.integer:
            others["float"] = found.predictor
        emg = extractor.emg_columns
        if emg.any() and not emg.all():
            settings: dict[str, Any] = {key: (value,) for key, value in found.chosen.items()}
            learner = replace(recipe.learn, **settings)
            blind = replace(rows, x=rows.x * ~emg)
            if not self.foreign:  # Only our trainers ignore columns that never varied.
                others[f"{NO_EMG}the same model"] = fit(learner, blind).predictor
            others[f"{NO_EMG}a linear model"] = fit(BASELINE, blind).predictor
        majority_or_mean = (
            np.bincount(rows.y.astype(int)).argmax() if rows.classes else rows.y.mean()
        )
        constant = f"{NO_EMG}the commonest class" if rows.classes else f"{NO_EMG}the mean"
        target = extractor.target
        if has_formula := target.kind == "torque":
            load = float(np.mean([target.load(segment) for segment in self.training]))
        for segment in self.held:
            examples = self.examples(segment)[0]
            predictions = {"heldout": model.apply(segment, examples).values}
            for name, predictor in others.items():
                predictions[name] = decide(extractor.outputs(predictor, segment, examples))
            predictions |= extractor.variants(others | {"heldout": found.predictor}, examples)
            predictions |= extractor.references(self.training, segment, examples)
            if emg.any():
                predictions[constant] = np.full(len(examples.x), float(majority_or_mean))
            if has_formula:
                at_mean_load = replace(segment, numbers=segment.numbers | {"load_kg": load})
                torques = extractor.truth(at_mean_load, examples.times)
                predictions[f"{NO_EMG}the formula at the mean load"] = torques
            for name, predicted in predictions.items():
                yield name, self.outcome(segment, predicted, every)


def plan_source(recipe: Recipe, training: Sequence[Segment]) -> EmgSource:
    """The source that `Fold.plan` will settle on, without its warnings."""
    kind = extractor_class(recipe.features.get("kind"))
    target = kind.plan_target(recipe.target, training, ignore)
    return kind.plan_source(recipe.signal, training, target, ignore)


def known_outcome(index: int, times: Floats, truth: Floats, predicted: Floats) -> Outcome:
    """The rows of the segment `index` whose truth is known."""
    known = np.isfinite(truth)
    return Outcome(np.full(known.sum(), index), times[known], truth[known], predicted[known])
