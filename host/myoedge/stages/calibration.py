"""Recalibrating as a board does: the twin of the core's calibration.h and effort_lesson.h."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import astuple, dataclass, replace
from enum import IntEnum
from typing import ClassVar

import numpy as np

from myoedge.dsp.features import Ints
from myoedge.errors import InputError
from myoedge.rules.state import State
from myoedge.stages.cocontraction import LEVELS, Cocontraction
from myoedge.stages.effort import GestureEffort
from myoedge.stages.effort_range import EffortRange
from myoedge.stages.integer_model import IntegerModel
from myoedge.stages.prototypes import (
    LEVEL_SHIFT,
    NO_PROTOTYPES,
    WHITE_STEPS,
    Prototypes,
    log_amplitudes,
    squared_distances,
)
from myoedge.stages.stage import Table
from myoedge.stages.wearing import UNIT_GAIN, Move, Wearing, in_256ths

FEWEST_WINDOWS, MOST_WINDOWS = 4, 0xFFFF
_PULL_SHARE, _MOST_PULL = 8, 4  # an eighth of the way to the flashed mean, up to 1/4 deviation
_CLIPPED_SHARE = 4  # one window in so many may end with a channel on a rail
_MOST_CLOSING = 6  # the factor by which the squared distance of two classes may shrink
_DENSE_RING = 6  # channels, from which a turn by whole channels is a close match
_FEWEST_FOR_FLIP = 4  # classes. With two gestures, a flipped band is like a swap.
_AGREEMENT_STEP = 16
# Levels are in eighths of an octave. A strong gesture must keep a fifth of its rise above rest, and
# an eighth of its loudest channel's amplitude.
_STRONG_GESTURE, _LEAST_RISE, _MOST_LOSS = 11, 5, 24
_MOST_NARROWING = 8  # a range so many times narrower was learnt from no squeeze at all
_DRIVES = 5  # that a range is learnt from: the least, most and mean at rest, and two contractions


class Verdict(IntEnum):
    """What a board makes of a calibration. It keeps only a GOOD one."""

    GOOD = 0
    SHORT = 1
    FLAT = 2
    CLIPPED = 3
    ALIKE = 4
    DISORDERED = 5


REASONS = {
    Verdict.SHORT: f"a class has fewer than {FEWEST_WINDOWS} windows",
    Verdict.FLAT: "a channel was flat",
    Verdict.CLIPPED: "a channel clipped",
    Verdict.ALIKE: "two classes were the same pose, or a gesture was hardly stronger than rest",
    Verdict.DISORDERED: "the classes came out of order, or the band is over a quarter turn round",
}


@dataclass(frozen=True, eq=False)
class Lesson:
    """The whitened `means` that a board learns, a row for each class, and its `verdict` on them.

    The `tail` is each class's activity if the model gives an effort, or the ends of a new range.
    """

    means: Ints
    verdict: Verdict
    tail: tuple[int, ...] = ()

    @property
    def values(self) -> Ints:
        return np.append(self.means, np.array(self.tail, dtype=np.int64))


@dataclass(frozen=True, eq=False)
class Learner(ABC):
    """What a board relearns of a `model`, in a step for each of `steps`.

    It stores a `Lesson`'s means, a row for each step, and then its tail, all in 16 bits.
    """

    model: IntegerModel

    tail_type: ClassVar[str]
    """The tail's numbers, as NumPy names their type."""

    @property
    @abstractmethod
    def name(self) -> str:
        """That of its file in firmware/src/learners."""

    @property
    @abstractmethod
    def steps(self) -> tuple[str, ...]:
        """What the wearer does in each step."""

    @property
    @abstractmethod
    def flashed(self) -> Lesson:
        """The model's own values of all that a calibration sets."""

    @property
    def lesson_words(self) -> int:
        """The 32-bit words that a board needs while it learns."""
        return 0

    @property
    def tail_words(self) -> int:
        """The 16-bit words from which a board makes the tail."""
        return len(self.flashed.tail)

    @property
    def tallies(self) -> int:
        """The `myo_tally`s that it keeps for them."""
        return 1

    @property
    def tables(self) -> Sequence[Table]:
        """Those that only a board which recalibrates needs."""
        return ()

    @abstractmethod
    def learn(self, features: Sequence[Ints], faults: Sequence[Ints] | None) -> Lesson: ...

    @abstractmethod
    def taught(self, means: Ints, tail: tuple[int, ...]) -> IntegerModel:
        """The model as it predicts on a board where a lesson's means and tail are in force."""


@dataclass(frozen=True, eq=False)
class MeansLearner(Learner):
    """Each class's mean, and its activity if the model gives an effort."""

    prototypes: Prototypes
    effort: GestureEffort | None

    tail_type = "<u2"

    @property
    def name(self) -> str:
        return "means_and_effort" if self.effort else "means"

    @property
    def steps(self) -> tuple[str, ...]:
        return self.model.labels

    @property
    def flashed(self) -> Lesson:
        activities = self.effort.activities if self.effort else ()
        return Lesson(self.prototypes.means, Verdict.GOOD, activities)

    @property
    def lesson_words(self) -> int:
        return self.prototypes.lesson_words

    @property
    def tables(self) -> Sequence[Table]:
        rows = self.prototypes.for_lesson.rows(self.model.pipeline)
        return [Table("relearning", "uint8_t", rows)]

    def learn(self, features: Sequence[Ints], faults: Sequence[Ints] | None) -> Lesson:
        model, flashed = self.model, self.prototypes.for_lesson
        if len(features) != len(model.labels):
            raise InputError(f"a calibration needs windows of all {len(model.labels)} classes")
        means, levels, activities, verdict = [], [], [], Verdict.GOOD
        for number, old in enumerate(flashed.means):
            rows = features[number][:MOST_WINDOWS]
            states = np.zeros(len(rows), np.int64) if faults is None else faults[number]
            verdict = verdict or _input_verdict(states[:MOST_WINDOWS])
            windows = max(len(rows), 1)
            mean = _towards_zero(flashed.whiten(model.network.inputs(rows)).sum(axis=0), windows)
            pull = np.clip(_towards_zero(old - mean, _PULL_SHARE), -_MOST_PULL, _MOST_PULL)
            means.append(mean + pull)
            levels.append(_levels(model, rows))
            if self.effort:
                activities.append(int(self.effort.activity(model.pipeline, rows).sum()) // windows)
        if not verdict and _alike(flashed, np.array(means)):
            verdict = Verdict.ALIKE
        if not verdict and _disordered(flashed, np.array(levels)):
            verdict = Verdict.DISORDERED
        if not verdict and _at_rest(flashed, np.array(levels)):
            verdict = Verdict.ALIKE
        return Lesson(np.array(means), verdict, tuple(activities))

    def taught(self, means: Ints, tail: tuple[int, ...]) -> IntegerModel:
        model = self.model
        if self.effort and tail:
            model = model.with_stages(replace(self.effort, activities=tail))
        return model.with_stages(replace(self.prototypes.for_lesson, means=means, calibrated=True))


@dataclass(frozen=True, eq=False)
class WearingLearner(MeansLearner):
    """For a model with detectors, the tail goes on with the move of the band since `wearing`."""

    wearing: Wearing

    @property
    def name(self) -> str:
        return "means_and_wearing"

    @property
    def flashed(self) -> Lesson:
        return self._with_move(super().flashed, Move(0, 0 * self.wearing.levels[0]))

    def learn(self, features: Sequence[Ints], faults: Sequence[Ints] | None) -> Lesson:
        lesson = super().learn(features, faults)
        gestures = [number for number in range(len(features)) if number != self.wearing.rest]
        levels = np.array([_levels(self.model, features[n][:MOST_WINDOWS]) for n in gestures])
        return self._with_move(lesson, self.wearing.move_to(in_256ths(levels), gestures))

    def taught(self, means: Ints, tail: tuple[int, ...]) -> IntegerModel:
        model = super().taught(means, tail[: len(means)])
        if not tail:
            return model
        turn, *gains = tail[len(means) :]
        move = Move.of(turn, np.array(gains) - UNIT_GAIN)
        return model.with_stages(self.wearing.moved(model.pipeline, move))

    def _with_move(self, lesson: Lesson, move: Move) -> Lesson:
        return replace(
            lesson, tail=(*lesson.tail, move.stored_turn, *(move.gains + UNIT_GAIN).tolist())
        )


@dataclass(frozen=True, eq=False)
class RangeLearner(Learner):
    """The ends of a range of effort. A lesson that is refused keeps the `old` ones."""

    old: EffortRange

    tail_type = "<i2"

    @property
    def name(self) -> str:
        return "effort_range"

    @property
    def steps(self) -> tuple[str, ...]:
        return ("rest", "squeeze", "open") if self.old.two_way else ("rest", "squeeze")

    @property
    def flashed(self) -> Lesson:
        return Lesson(np.zeros((len(self.steps), 0), np.int64), Verdict.GOOD, astuple(self.old))

    @property
    def tail_words(self) -> int:
        return _DRIVES

    def learn(self, features: Sequence[Ints], faults: Sequence[Ints] | None) -> Lesson:
        old = self.old
        if len(features) != len(self.steps) or not all(map(len, features)):
            raise InputError(f"a calibration needs windows of {', '.join(self.steps)}")
        drives = [self.model.network.predict(rows[:MOST_WINDOWS])[0] for rows in features]
        rest, *contractions = (int(drive.sum()) // len(drive) for drive in drives)
        new = EffortRange.of(int(drives[0].min()), rest, int(drives[0].max()), *contractions)
        if (
            new is None
            or (new.close - new.high) * _MOST_NARROWING < old.close - old.high
            or (new.low - new.open) * _MOST_NARROWING < old.low - old.open
        ):
            return replace(self.flashed, verdict=Verdict.ALIKE)
        return replace(self.flashed, tail=astuple(new))

    def taught(self, means: Ints, tail: tuple[int, ...]) -> IntegerModel:
        return self.model.with_stages(EffortRange(*tail))


@dataclass(frozen=True, eq=False)
class LevelsLearner(RangeLearner):
    """The range, and after it the levels by which a co-contraction is known."""

    both: Cocontraction

    @property
    def name(self) -> str:
        return "effort_levels"

    @property
    def flashed(self) -> Lesson:
        return replace(super().flashed, tail=(*astuple(self.old), *self.both.levels))

    @property
    def tail_words(self) -> int:
        return _DRIVES + LEVELS

    @property
    def tallies(self) -> int:
        return 3

    def learn(self, features: Sequence[Ints], faults: Sequence[Ints] | None) -> Lesson:
        lesson = RangeLearner(self.model, self.old).learn(features, faults)
        levels = self.both.at([rows[:MOST_WINDOWS] for rows in features]).levels
        return replace(lesson, tail=(*lesson.tail, *levels))

    def taught(self, means: Ints, tail: tuple[int, ...]) -> IntegerModel:
        model = super().taught(means, tail[:-LEVELS])
        return model.with_stages(replace(self.both, levels=tail[-LEVELS:]))


def learner_of(model: IntegerModel) -> Learner | None:
    """None for a model that is never recalibrated on a board."""
    if effort_range := model.stage(EffortRange):
        if both := model.stage(Cocontraction):
            return LevelsLearner(model, effort_range, both)
        return RangeLearner(model, effort_range)
    if prototypes := model.stage(Prototypes):
        effort = model.stage(GestureEffort)
        if wearing := model.stage(Wearing):
            return WearingLearner(model, prototypes, effort, wearing)
        return MeansLearner(model, prototypes, effort)
    return None


def require_learner(model: IntegerModel) -> Learner:
    if (learner := learner_of(model)) is None:
        raise InputError(NO_PROTOTYPES)
    return learner


def learn(
    model: IntegerModel, features: Sequence[Ints], faults: Sequence[Ints] | None = None
) -> Lesson:
    """Learn from each step's rows of `features`, with what `Watch.input_faults` says of each."""
    return require_learner(model).learn(features, faults)


def with_means(model: IntegerModel, means: Ints, tail: tuple[int, ...] = ()) -> IntegerModel:
    """The model as it predicts on a board where a lesson's means and tail are in force."""
    return require_learner(model).taught(means, tail)


def recalibrated(
    model: IntegerModel, features: Sequence[Ints], faults: Sequence[Ints] | None = None
) -> IntegerModel:
    """The model after `learn`. A calibration that a board would refuse is an error."""
    lesson = learn(model, features, faults)
    if lesson.verdict:
        raise InputError(f"the calibration is refused: {REASONS[lesson.verdict]}")
    return with_means(model, lesson.means, lesson.tail)


def _levels(model: IntegerModel, features: Ints) -> Ints:
    """Each channel's mean level, in eighths of an octave."""
    sums = log_amplitudes(model.pipeline, features).sum(axis=0)
    return np.asarray(sums // max(len(features), 1) >> LEVEL_SHIFT)


def _towards_zero(values: Ints, divisor: int) -> Ints:
    """Division as C rounds it."""
    return np.asarray(np.sign(values) * (np.abs(values) // divisor))


def _input_verdict(states: Ints) -> Verdict:
    if (states == State.FLAT).any():
        return Verdict.FLAT
    if len(states) < FEWEST_WINDOWS:
        return Verdict.SHORT
    if (states == State.RAILED).sum() > len(states) // _CLIPPED_SHARE:
        return Verdict.CLIPPED
    return Verdict.GOOD


def _alike(flashed: Prototypes, means: Ints) -> bool:
    """Whether two classes lie far closer than before, and within one class's spread."""
    pairs = np.triu_indices(len(means), 1)
    apart, before = (squared_distances(each, each)[pairs] for each in (means, flashed.means))
    within_spread = apart < WHITE_STEPS**2 * means.shape[1]
    return bool((within_spread & (_MOST_CLOSING * apart < before)).any())


def _at_rest(flashed: Prototypes, levels: Ints) -> bool:
    """Whether a strong gesture is hardly stronger than the quietest class, or has all but gone."""
    if not levels.size:
        return False
    old = np.reshape(flashed.levels, levels.shape)
    rest = old.sum(axis=1).argmin()
    usual, rise = ((each - each[rest]).sum(axis=1) for each in (old, levels))
    has_gone = old.max(axis=1) - levels.max(axis=1) > _MOST_LOSS
    is_strong = usual > _STRONG_GESTURE * levels.shape[1]
    return bool((is_strong & ((_LEAST_RISE * rise < usual) | has_gone)).any())


def _disordered(flashed: Prototypes, levels: Ints) -> bool:
    """Whether a swap of two classes agrees clearly better, each order at its best turn, unless a
    band that is on the other way up agrees better still."""
    classes, channels = levels.shape
    if not channels:
        return False
    old = np.reshape(flashed.levels, levels.shape)

    turns = [turn for turn in range(channels) if min(turn, channels - turn) <= channels // 4]
    best, swapped = _agreement(levels, old, turns)
    if swapped <= best + max(best >> (4 if channels >= _DENSE_RING else 3), 0):
        return False
    if channels < _DENSE_RING or classes < _FEWEST_FOR_FLIP:
        return True
    flipped, flipped_and_swapped = _agreement(levels, old[:, ::-1], range(channels))
    return flipped <= swapped or flipped_and_swapped > flipped + max(flipped >> 3, 0)


def _agreement(levels: Ints, old: Ints, turns: Iterable[int]) -> tuple[int, int]:
    """Of the steps between classes with the `old` ones: as they are, and with two swapped."""
    a, b = np.triu_indices(len(levels), 1)
    steps, old_steps = levels[a] - levels[b], old[a] - old[b]
    products = [(steps * np.roll(old_steps, -turn, axis=1)).sum(axis=1) for turn in turns]
    agreements = _towards_zero(np.array(products), _AGREEMENT_STEP)
    totals = agreements.sum(axis=1)
    swapped = totals - len(levels) * np.minimum(agreements.min(axis=1), 0)
    return int(totals.max()), int(swapped.max())
