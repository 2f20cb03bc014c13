"""The one path from a study and a recipe to a scored model."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from myoedge.errors import InputError
from myoedge.files.study import Study, read_study
from myoedge.learn.fit import BASELINE, Fit, Learner, Rows, fit, in_parallel
from myoedge.learn.metrics import decide, score
from myoedge.learn.mlp import Floats
from myoedge.learn.splits import random_split
from myoedge.methods.extractor import Examples, Extractor, extractor_class
from myoedge.methods.holdout import folds
from myoedge.methods.model import Model
from myoedge.methods.recipe import Recipe, load_recipe
from myoedge.methods.results import TITLES, Outcome, Training, describe
from myoedge.methods.segment import Segment, Warn, load_segments
from myoedge.methods.source import Source
from myoedge.methods.tables import build, plain


def train(
    study: str | Path | Study | Sequence[Segment],
    recipe: str | Path,
    *,
    use: Iterable[int] | None = None,
    target: int | None = None,
    window: float | None = None,
    hop: float | None = None,
    sensor: str | None = None,
    mains: float | None = None,
    seed: int | None = None,
    settings: Mapping[str, object] | None = None,
    by: str = "trial",
    protocol: str = "heldout",
    jobs: int = -1,
    progress: Callable[[str], None] = lambda _: None,
) -> Model:
    """Train a model, and score it on trials (or, with `by`, subjects) that it never saw.

    `window` and `hop` are in ms. `settings` override the recipe, as in {"learn.hidden": 8}.
    `protocol="paper"` adds the optimistic score of a random 70/15/15 split.
    """
    if protocol not in ("heldout", "paper"):
        raise InputError(f"the protocol is 'heldout' or 'paper', not '{protocol}'")
    given = {
        "signal.use": None if use is None else list(use),
        "signal.sensor": sensor,
        "signal.mains": mains,
        "target.channel": target,
        "features.window": window,
        "features.hop": hop,
        "learn.seed": seed,
    }
    changes = {key: value for key, value in given.items() if value is not None}
    plan = load_recipe(recipe, {**(settings or {}), **changes})
    warnings: list[str] = []
    if isinstance(study, str | Path):
        study = read_study(study)
    segments = load_segments(study, warnings.append) if isinstance(study, Study) else study
    pairs, split = folds(segments, by, warnings.append)
    final = _Fold.plan(plan, [s for s in segments if not s.test], by, warnings.append)
    if len(pairs) == 1:
        scored = [final := replace(final, held=pairs[0][1])]
    else:
        scored = [final.without(plan, *pair) for pair in pairs]
    for fold in scored:  # Bad input is refused before any time goes into training.
        for segment in fold.held:
            fold.examples(segment)

    every = scored if len(pairs) == 1 else [*scored, final]
    rows = [fold.rows() for fold in every]
    progress(f"Training '{plan.name}' on {len(rows[-1].y)} rows, to be scored on {split}")
    tasks = [(plan.learn, r, None, jobs if len(every) == 1 else 1) for r in rows]
    fits = in_parallel(fit, tasks, jobs)
    parts = defaultdict(list)
    for fold, fold_rows, found in zip(scored, rows, fits, strict=False):
        for name, outcome in fold.outcomes(plan, fold_rows, found, segments):
            parts[name].append(outcome)
    model = final.model(plan, rows[-1], fits[-1])
    for segment in final.training:
        predicted = model.apply(segment, final.examples(segment)[0]).values
        parts["training"].append(final.outcome(segment, predicted, segments))
    training = Training(segments, fits[-1], {name: Outcome.join(p) for name, p in parts.items()})
    if protocol == "paper":
        training = _with_paper_protocol(training, plan.learn, rows[-1], jobs)
    scores = _scores(training, len(model.labels)) | {"split": split}
    warnings += _doubts(scores)
    if any(segment.recording.synthetic for segment in segments):
        warnings.append("the recordings are synthetic, so the scores say nothing of a real arm")
    return replace(model, scores=scores, warnings=tuple(dict.fromkeys(warnings)), training=training)


@dataclass(frozen=True, eq=False)
class _Fold:
    """An extractor that was planned on `training` alone, and the segments `held` out from it."""

    extractor: Extractor
    training: Sequence[Segment]
    by: str
    warn: Warn
    held: Sequence[Segment] = ()
    cache: dict[Segment, tuple[Examples, Floats]] = field(default_factory=dict)

    @classmethod
    def plan(cls, recipe: Recipe, training: Sequence[Segment], by: str, warn: Warn) -> "_Fold":
        options = dict(recipe.features)
        kind = extractor_class(options.pop("kind", None))
        chosen: Any = build(kind.Options, options, "features")
        target = kind.plan_target(recipe.target, training, warn)
        source = Source.plan(recipe.signal, training, target.channel, warn)
        return cls(kind.plan(chosen, source, target, training, warn), training, by, warn)

    def without(self, recipe: Recipe, training: list[Segment], held: list[Segment]) -> "_Fold":
        """A fold that shares this one's classes and units, so that their scores can be pooled."""
        for segment in held if self.extractor.target.labels else ():
            if all(other.label != segment.label for other in training):
                raise InputError(
                    f"the class '{segment.label}' is missing from the training rows once {self.by} "
                    f"{getattr(segment, self.by)} is held out; record it in another {self.by} too"
                )
        shared = replace(recipe, target=self.extractor.target)
        fold = replace(self.plan(shared, training, self.by, lambda _: None), held=held)
        same = plain(fold.extractor) == plain(self.extractor)
        return replace(fold, warn=self.warn, cache=self.cache) if same else fold

    def examples(self, segment: Segment) -> tuple[Examples, Floats]:
        """A segment's features and truth."""
        if segment not in self.cache:
            found = self.extractor.extract(segment, self.warn)
            self.cache[segment] = found, self.extractor.truth(segment, found.times)
        return self.cache[segment]

    def rows(self) -> Rows:
        parts, groups = [], list(dict.fromkeys(getattr(s, self.by) for s in self.training))
        for segment in self.training:
            found = self.extractor.for_training(segment, self.examples(segment)[0])
            group = np.full(len(found.x), groups.index(getattr(segment, self.by)))
            parts.append((found.x, self.extractor.truth(segment, found.times), group))
        x, y, group = (np.concatenate(column) for column in zip(*parts, strict=True))
        labels = self.extractor.target.labels
        rows = Rows(x, y, group, len(labels), self.extractor.jitter).where(np.isfinite(y))
        for number in sorted(set(range(len(labels))) - set(rows.y)):
            raise InputError(f"the class '{labels[number]}' is missing from the training rows")
        if len(rows.y) < 2 or np.ptp(rows.y) == 0:
            raise InputError("the target never varies in the training rows; nothing can be learnt")
        if not np.ptp(rows.x, axis=0).any():
            raise InputError(
                "the signal is flat in every training row; check the channels in --use"
            )
        return rows

    def model(self, recipe: Recipe, rows: Rows, found: Fit) -> Model:
        model = Model(plain(recipe), self.extractor, found.predictor)
        try:
            return replace(model, integer=self.extractor.integer(found.predictor, rows.x))
        except InputError as reason:
            return replace(model, off_board=str(reason))

    def outcome(self, segment: Segment, predicted: Floats, every: Sequence[Segment]) -> Outcome:
        examples, truth = self.examples(segment)
        known = np.isfinite(truth)
        index = np.full(known.sum(), every.index(segment))
        return Outcome(index, examples.times[known], truth[known], predicted[known])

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
            same = replace(recipe.learn, **{key: (v,) for key, v in found.chosen.items()})  # type: ignore[arg-type]
            others["without_emg"] = fit(same, replace(rows, x=rows.x * ~emg)).predictor
        guess = np.bincount(rows.y.astype(int)).argmax() if rows.classes else rows.y.mean()
        for segment in self.held:
            examples = self.examples(segment)[0]
            said = {"heldout": model.apply(segment, examples).values}
            said |= {n: decide(extractor.outputs(p, segment, examples)) for n, p in others.items()}
            said |= extractor.references(self.training, segment, examples)
            if emg.all():
                said["without_emg"] = np.full(len(examples.x), float(guess))
            yield from ((name, self.outcome(segment, p, every)) for name, p in said.items())


def _with_paper_protocol(training: Training, learner: Learner, rows: Rows, jobs: int) -> Training:
    if len(rows.y) < 7:
        raise InputError(f"a 70/15/15 split needs 7 rows or more, not {len(rows.y)}")
    parts = random_split(len(rows.y), learner.seed)
    seen = ~parts["test"]
    found = fit(learner, rows.where(seen), parts["validation"][seen], jobs)
    predicted = decide(found.predictor.outputs(rows.x))
    paper = {
        name: Outcome(rows.groups[part], np.full(part.sum(), np.nan), rows.y[part], predicted[part])
        for name, part in parts.items()
    }
    return replace(training, paper_fit=found, paper=paper)


def _scores(training: Training, classes: int) -> dict[str, Any]:
    if not len(training.outcomes["heldout"].truth):
        raise InputError("every held-out window touches a gap, so nothing can be scored")
    found = {name: score(o.truth, o.predicted, classes) for name, o in training.outcomes.items()}
    scores: dict[str, Any] = {name: found.pop(name) for name in TITLES if name in found}
    scores |= {"others": found, "chosen": training.fit.chosen, "sweep": training.fit.sweep}
    if training.paper_fit:
        paper = {name: score(o.truth, o.predicted, classes) for name, o in training.paper.items()}
        scores["paper"] = paper.pop("test") | paper | {"optimistic": True}
        scores["paper"]["sweep"] = training.paper_fit.sweep
    return scores


def _doubts(scores: dict[str, Any]) -> Iterable[str]:
    """Warn of a model that fails to beat a simpler one, or that quantising has spoilt."""

    def error(name: str) -> float:
        found = scores[name]
        value = 1 - found["accuracy"] if "accuracy" in found else found["mse"]
        return float(np.nan_to_num(value, nan=np.inf))

    linear = scores["chosen"]["trainer"] in ("linear", "inverse")
    rivals = {"baseline": "its linear baseline", "without_emg": "the same model without the EMG"}
    for name, words in list(rivals.items())[linear:]:
        if name in scores and error("heldout") >= 0.99 * error(name) and error("heldout") > 0:
            yield f"the model does no better than {words}, which has {describe(scores[name])}"
    key = next(iter(scores["heldout"]))
    if "float" in scores and scores["float"][key] - scores["heldout"][key] > 0.01:
        yield "quantising cost more than a point of the score; try a larger learn.decay"
