"""Refit a classifier to a new wearing of the electrodes, from a little new data."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from myoedge.errors import InputError
from myoedge.features.extractor import BoardWindows
from myoedge.files.studies.segment import Segment
from myoedge.learn.gaussian.adaptation import Adapted, Comparison, adapt_classifier
from myoedge.learn.gaussian.placement import Placement
from myoedge.learn.gaussian.statistics import ClassStatistics
from myoedge.learn.metrics import score
from myoedge.learn.mlp import Floats
from myoedge.learn.splits import Mask
from myoedge.learn.trainers import TRAINERS
from myoedge.messages import Warn, Warnings, ignore
from myoedge.model.fit_check import resting_class
from myoedge.model.model import Model, as_model
from myoedge.model.prototypes import with_adapted_prototypes
from myoedge.model.results import Scores, describe
from myoedge.model.stillness_text import stillness_lines
from myoedge.reprs import counted, short_repr
from myoedge.stages.effort import GestureEffort
from myoedge.training.adapting.checks import apart_from, check_gestures, check_rates, check_signals
from myoedge.training.assemble import assemble
from myoedge.training.plan import StudyLike, load_study
from myoedge.training.recipe import load_recipe
from myoedge.training.scoring.scores import score_model
from myoedge.training.splitting.seen import marks_of, were_trained_on
from myoedge.training.stillness.carrying import check_detectors, own_rows, with_detectors_of
from myoedge.training.stillness.options import Stillness
from myoedge.training.watching import with_usual_levels

_SHORTEST = 1.0  # seconds of each class
_REACTION = 1.0  # seconds after a cue in which the wearer may still be doing something else
_SCALING_ROWS = 200  # of each class, drawn so that absent classes have their share of the range
_LOW_ACCURACY = 0.7


@dataclass(frozen=True, eq=False)
class Adaptation:
    """What `adapt` gives: the new `model`, and its scores `before` and `after`.

    `scored_on` says which windows those are of; neither model was fitted to them. `classes` were
    in the new data. The band seems to have moved by `turn` channels, towards higher numbers,
    and if `flipped` to be on the other way up. `warnings` are of the new data.

    >>> myoedge.adapt(model, arrays[:2], labels=labels[:2]).after["accuracy"]
    1.0
    """

    model: Model
    before: dict[str, Any]
    after: dict[str, Any]
    scored_on: str
    classes: tuple[str, ...]
    turn: float
    warnings: tuple[str, ...] = ()
    flipped: bool = False

    def __repr__(self) -> str:
        change = f"accuracy {self.before['accuracy']:.1%} to {self.after['accuracy']:.1%}"
        return short_repr(self, "/".join(self.classes), change)

    def to_dict(self) -> dict[str, Any]:
        """All but the model, as `adapt --json` prints it."""
        return {name: value for name, value in vars(self).items() if name != "model"}

    def summary(self) -> str:
        """The result in a few lines."""
        lines = [f"Adapted to {', '.join(self.classes)}"]
        if self.flipped:
            lines.append("The band seems to be on the other way up")
        elif self.turn:
            lines.append(f"The band seems to have turned by {self.turn:+.2g} channels")
        lines.append(f"Scored on {self.scored_on}")
        for title, scores in (("before", self.before), ("after", self.after)):
            lines.append(f"  {title:6}  {describe(scores)}")
        return "\n".join(lines + stillness_lines(self.after.get("stillness")))


def adapt(
    model: Model | str | Path,
    study: StudyLike,
    *,
    rate: float | None = None,
    trust: bool = False,
    labels: ArrayLike | None = None,
) -> Adaptation:
    """Refit a classifier to a few seconds of a new wearing. `model` itself stays as it is.

    The new model keeps the pins and the output rules. Data that are flat, clipped or plainly the
    wrong gesture raise `myoedge.errors.CheckError`.

    Parameters
    ----------
    model
        A classifier of windows, or its folder.
    study
        The new data, in any form that `train` takes. One gesture is enough to find a turn of the
        band; one repetition of each class is better. Rows marked `test` are only scored, unless
        there are no others.
    rate
        Samples a second, for arrays and for files that state none. By default, the model's.
    trust
        Take the labels as right, even if a gesture looks like another.
    labels
        For data given directly: each recording's class, or each sample's.

    Examples
    --------
    >>> myoedge.adapt(model, arrays[:2], labels=labels[:2]).model.save("today").name
    'model.json'
    """
    model, warn = as_model(model), Warnings()
    windows, statistics = check_adaptable(model)
    recipe = load_recipe(model.recipe)
    if rate is None and _holds_arrays(study):
        rate = model.rate
    given, still = (
        load_study(study, recipe, rate=rate, warn=warn, labels=labels),
        Stillness.of(model),
    )
    segments = own_rows(given, still)
    _check_labels(segments, model.labels, warn)
    calibration = [segment for segment in segments if not segment.test] or segments
    tested = apart_from(calibration, [s for s in segments if s not in calibration], warn)
    check_rates(model, segments)
    if any(were_trained_on(model, s, np.array([s.recording.duration / 2]))[0] for s in segments):
        warn("the model was trained on some of these recordings, so they are no new wearing")

    new = _NewWindows.of(model, calibration, warn)
    check_signals(model, calibration)
    model.extractor.check(segments, warn)
    placement = windows.placement(bool(model.recipe.get("learn", {}).get("ring")))
    rest = resting_class(model)
    new = new.without_reactions(statistics, placement, rest)
    if not trust:
        seen = ClassStatistics.of(new.x, new.y, len(model.labels))
        check_gestures(Comparison.of(statistics, seen, placement, rest), model.labels, warn)
    adapted, found = _refitted(model, new, placement)
    adapted = with_usual_levels(
        adapted, [model.counts(s.recording, warn=ignore) for s in calibration]
    )

    if model.foreign:
        warn(
            f"the adapted model decides by a classifier of myoedge's, and not by your own "
            f"{model.foreign}; to keep yours, train it again on the old study and the new one"
        )
    if tested:
        before, after = (score_model(each, tested, warn) for each in (model, adapted))
        scored_on = f"the {counted(len(tested), 'row')} marked test"
    else:
        earlier, later = new.halves(windows.pipeline.window / model.rate)
        before = later.score(model)
        after = later.score(_refitted(model, earlier, placement)[0])
        scored_on = (
            "the second half of each class's new data, after adapting to the first half alone; "
            "expect less on another repetition"
        )
    classes = tuple(model.labels[int(number)] for number in np.unique(new.y))
    scored = {segment.label for segment in tested} if tested else set(classes)
    if unscored := [label for label in classes if label not in scored]:
        warn(f"no row marked test is of {', '.join(unscored)}, so the scores say nothing of them")
    if absent := [label for label in model.labels if label not in classes]:
        warn(f"the new data have no {', '.join(absent)}; try those before you rely on them")
    if after["accuracy"] < _LOW_ACCURACY:
        warn(f"the adapted model scores only {after['accuracy']:.0%}; record more, or train again")
    after |= check_detectors(adapted, given, still, warn)
    result = Adaptation(
        adapted, before, after, scored_on, classes, found.turn, tuple(warn), found.flipped
    )
    scores = Scores({"adaptation": result.to_dict()})  # The old scores are not this model's.
    marks = model.trained_on + marks_of(model, calibration)
    adapted = replace(adapted, scores=scores, warnings=tuple(warn), trained_on=marks)
    return replace(result, model=adapted)


def check_adaptable(model: Model) -> tuple[BoardWindows, ClassStatistics]:
    """Return what `adapt` needs of a model, or raise an error that says what to do instead."""
    if not model.labels:
        raise InputError(
            "only a classifier can be adapted, and this model predicts a value; record the new "
            "wearing, and give `myoedge train` the old study and the new one"
        )
    if (windows := model.extractor.sliding) is None or model.integer is None:
        raise InputError(
            "only a classifier of windows that runs on a board can be adapted, such as that of "
            "the recipe 'gestures'; give `myoedge train` the old study and the new one"
        )
    if model.statistics is None:
        raise InputError(
            "this model is from an earlier myoedge, and lacks the statistics that adapting needs. "
            "Run `myoedge train` once more on its study, or on two new repetitions of each class; "
            "that model can be adapted from then on. `myoedge outputs` shows its rules"
        )
    return windows, model.statistics


def _holds_arrays(study: Any) -> bool:
    if isinstance(study, dict):
        return any(_holds_arrays(item) for item in study.values())
    if isinstance(study, list | tuple):
        return any(_holds_arrays(item) for item in study)
    return isinstance(study, np.ndarray)


def _check_labels(segments: Sequence[Segment], labels: Sequence[str], warn: Warn) -> None:
    for segment in segments:
        if not segment.label:
            raise InputError(f"{segment.name} has no `label`, and adapting needs one")
        if segment.label not in labels:
            raise InputError(
                f"the model has no class '{segment.label}' ({segment.name}); it has "
                f"{', '.join(labels)}. To add a class, train again"
            )
    for column in ("subject", "session"):
        if len({getattr(segment, column) for segment in segments if not segment.test}) > 1:
            warn(f"the new data are of more than one {column}; adapting is for one wearing")


@dataclass(frozen=True, eq=False)
class _NewWindows:
    """Features and class numbers. Each window ends `since_cue` seconds into its segment, and
    `clock` seconds into all the segments of its class, laid end to end."""

    x: Floats
    y: Floats
    since_cue: Floats
    clock: Floats

    @classmethod
    def of(cls, model: Model, segments: Sequence[Segment], warn: Warn) -> "_NewWindows":
        parts, seconds, labels = [], dict.fromkeys((s.label for s in segments), 0.0), set()
        for segment in segments:
            examples = model.extractor.extract(segment, warn)
            times = examples.times
            truth = model.extractor.truth(segment, times)
            parts.append((examples.x, truth, times, times + seconds[segment.label]))
            seconds[segment.label] += segment.recording.duration
            labels |= {segment.label} if len(times) else set()
        new = cls(*(np.concatenate(column) for column in zip(*parts, strict=True)))
        window = model.deployable().pipeline.window / model.rate
        least = max(_SHORTEST, 4 * window)  # so that each half holds a window of its own
        for label, duration in seconds.items():
            if duration < least - 0.01 or label not in labels:
                raise InputError(
                    f"there is too little of '{label}' to adapt to; give {least:g} s or more of "
                    "each class, without gaps"
                )
        return new

    def where(self, rows: Mask) -> "_NewWindows":
        return _NewWindows(*(column[rows] for column in vars(self).values()))

    def without_reactions(
        self, old: ClassStatistics, placement: Placement, rest: int | None
    ) -> "_NewWindows":
        """Drop the windows just after a cue that are nearer to another class than to their own.

        An envelope's network learns from them: it has no mean for them to pull away.
        """
        if placement.envelope:
            return self
        new = ClassStatistics.of(self.x, self.y, len(old.counts))
        means = np.where(new.counts[:, None] > 0, new.means, old.means)
        distances = replace(old, means=means).squared_distances(self.x)
        distances[:, (new.counts == 0) & (np.arange(len(means)) != rest)] = np.inf
        late = (self.since_cue < _REACTION) & (distances.argmin(axis=1) != self.y)
        for number in np.unique(self.y):
            if late[self.y == number].mean() > 0.5:  # Then it is no reaction, but the gesture.
                late[self.y == number] = False
        return self.where(~late)

    def halves(self, window: float) -> tuple["_NewWindows", "_NewWindows"]:
        """The earlier and the later windows of each class, with no sample in both."""
        middle = np.zeros(len(self.y))
        for number in np.unique(self.y):
            clock = self.clock[self.y == number]
            if np.ptp(clock) <= window:
                raise InputError("a class has too few whole windows to adapt to; record it again")
            middle[self.y == number] = (clock.min() + clock.max()) / 2
        earlier, later = self.clock <= middle - window / 2, self.clock >= middle + window / 2
        return self.where(earlier), self.where(later)

    def score(self, model: Model) -> dict[str, Any]:
        predicted, _ = model.deployable().results(self.x.astype(np.int64))
        return score(self.y, predicted.astype(np.float64), len(model.labels))


def _refitted(model: Model, new: _NewWindows, placement: Placement) -> tuple[Model, Adapted]:
    """The adapted model, on the old one's pins and with its rules, and how the band now lies."""
    assert model.statistics is not None
    old = model.deployable()
    gentle = all(TRAINERS[name].fades_to_rest for name in load_recipe(model.recipe).learn.trainer)
    rest = resting_class(model)
    adapted = adapt_classifier(model.statistics, new.x, new.y, placement, rest, gentle)
    drawn_x, drawn_y = adapted.statistics.draw(_SCALING_ROWS, np.random.default_rng(0))
    x, y = np.vstack([new.x, np.rint(drawn_x)]), np.append(new.y, drawn_y)
    fresh = assemble(model.recipe, model.extractor, adapted.predictor, x, y, adapted.statistics)
    integer = replace(
        fresh.deployable(), pipeline=old.pipeline, inputs=old.inputs, sensors=old.sensors
    )
    # The new data are few, and say nothing of how much harder a gesture can be.
    seen = ClassStatistics.of(new.x, new.y, len(model.labels))
    if effort := old.stage(GestureEffort):
        means = np.where(seen.counts[:, None] > 0, seen.means, adapted.statistics.means)
        integer = integer.with_stages(effort.at(old.pipeline, means))
    fresh = replace(fresh, integer=integer, quiet=model.quiet)
    every_class = len(np.unique(new.y)) == len(model.labels)
    fresh = with_adapted_prototypes(fresh, model, placement, every_class)
    integer = replace(with_detectors_of(fresh.deployable(), old, seen), rules=old.rules)
    return replace(fresh, integer=integer), adapted
