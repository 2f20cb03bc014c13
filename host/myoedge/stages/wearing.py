"""Amplitudes as the electrodes gave them in training: the twin of the core's wearing.h."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from myoedge.dsp.features import AMPLITUDES, Ints, log2_q8
from myoedge.dsp.pipeline import Pipeline
from myoedge.errors import InputError
from myoedge.stages.prototypes import LEVEL_SHIFT
from myoedge.stages.stage import CCode, Member, Results, Shape, Stage, Table, Work

UNIT_GAIN = 8192
"""What a calibration adds to each gain, so that none is negative."""
_MOST_LEVEL = 0x3FFF
_FEWEST_IN_RING = 4
_NO_CROSS = 255
_PROPORTIONAL = AMPLITUDES - {"var"}


def in_256ths(eighths: Ints) -> Ints:
    """From the levels of `Prototypes`, which were rounded down."""
    return (eighths << LEVEL_SHIFT) + (1 << LEVEL_SHIFT - 1)


class Move(NamedTuple):
    """Channel n is now channel `turn` + n, or if `mirrored`, `turn` - n. `gains` are those of the
    channels as they now are, in 256ths of an octave."""

    turn: int
    gains: Ints
    mirrored: bool = False

    @classmethod
    def of(cls, stored_turn: int, gains: Ints) -> "Move":
        return cls(stored_turn % len(gains), gains, stored_turn >= len(gains))

    @property
    def stored_turn(self) -> int:
        """As a calibration holds it."""
        return self.turn + self.mirrored * len(self.gains)

    @property
    def order(self) -> Ints:
        """Where each channel has gone."""
        channels = np.arange(len(self.gains))
        return (self.turn + (-channels if self.mirrored else channels)) % len(channels)


@dataclass(frozen=True, eq=False)
class Wearing(Stage):
    """It gives the detectors their amplitudes, so that a new wearing changes only this stage.

    Amplitude i is the logarithm of feature `places[i]` of the channel `channels[i]`, less
    `offsets[i]`. `levels` has a row for each class but `rest`: the level that it should now have on
    each channel. Offsets and levels are in 256ths of an octave.
    """

    channels: Ints
    places: Ints
    offsets: Ints
    levels: Ints
    rest: int

    key, kernel, code_bytes = "wearing", "wearing.h", 1100
    gives = ("amplitudes",)

    @classmethod
    def of(cls, pipeline: Pipeline, levels: Ints, rest: int) -> Self:
        """The wearing of training, in which each class had these `levels`."""
        own = amplitude_places(pipeline)
        channels = np.repeat(np.arange(pipeline.channels), len(own))
        places = np.tile(own, pipeline.channels)
        return cls(channels, places, 0 * places, np.delete(levels, rest, axis=0), rest)

    def check(self, shape: Shape) -> None:
        pipeline = shape.pipeline
        count = len(amplitude_places(pipeline)) * pipeline.channels
        if not 0 <= self.rest < shape.classes or pipeline.aux or "efforts" not in shape.gives:
            raise InputError("detectors are for a classifier of windows of EMG that knows rest")
        for values, size, low, high in (
            (self.channels, (count,), 0, pipeline.channels - 1),
            (self.places, (count,), 0, _stride(pipeline) - 1),
            (self.offsets, (count,), -_MOST_LEVEL, _MOST_LEVEL),
            (self.levels, (shape.classes - 1, pipeline.channels), 0, UNIT_GAIN - 1),
        ):
            is_whole = values.shape == size and values.dtype.kind == "i" and values.size
            if not (is_whole and low <= values.min() <= values.max() <= high):
                raise InputError("the table of the wearing is out of shape or out of range")

    def amplitudes(self, pipeline: Pipeline, features: Ints) -> Ints:
        chosen = features[:, self.channels * _stride(pipeline) + self.places]
        return (chosen if pipeline.log else log2_q8(chosen)) - self.offsets

    def move_to(self, levels: Ints, classes: Sequence[int]) -> Move:
        """The move after which these `classes`, of which none is rest, have these `levels`.

        A turn or a flip must leave under three quarters of the misfit. One gesture alone shows a
        quarter turn at most: further, it is like its antagonist. Each channel's gain is drawn
        towards the mean of all, as by one more gesture.
        """
        old = self.levels[[number - (number > self.rest) for number in classes]]
        count = levels.shape[1]
        mean = int((levels - old).sum() / levels.size)  # towards zero, as in C

        def rises(move: Move) -> Ints:
            return np.asarray(levels - old[:, np.argsort(move.order)] - mean)

        best, *others = (Move.of(turn, np.zeros(count, np.int64)) for turn in range(2 * count))
        if count < _FEWEST_IN_RING:
            others = []
        elif len(classes) < 2:
            others = [m for m in others[: count - 1] if min(m.turn, count - m.turn) <= count // 4]
        least = int(np.abs(rises(best)).sum()) * 3 // 4
        for move in others:
            if (misfit := int(np.abs(rises(move)).sum())) < least:
                best, least = move, misfit
        own = np.trunc(rises(best).sum(axis=0) / (len(levels) + 1)).astype(np.int64)
        return best._replace(gains=mean + own)

    def moved(self, pipeline: Pipeline, move: Move) -> Self:
        channels = move.order[self.channels]
        if move.mirrored:  # `cross` compares with the channel before.
            channels = (channels + (self.places == _cross(pipeline))) % pipeline.channels
        levels = np.clip(self.levels[:, np.argsort(move.order)] + move.gains, 0, UNIT_GAIN - 1)
        offsets = self.offsets + move.gains[channels]
        return replace(self, channels=channels, offsets=offsets, levels=levels)

    def run(self, results: Results, shape: Shape, state: None) -> Results:
        return replace(results, amplitudes=self.amplitudes(shape.pipeline, results.features))

    def tables(self, shape: Shape) -> Sequence[Table]:
        pipeline = shape.pipeline
        layout = [len(self.channels), pipeline.channels, _stride(pipeline), _cross(pipeline)]
        sources = np.column_stack([self.channels, self.places, self.offsets])
        rows = [
            ("amplitudes, channels, features of a channel, place of cross", layout),
            ("log, classes, class of rest", [int(pipeline.log), shape.classes, self.rest]),
            ("each amplitude's channel, feature and offset", sources.ravel().tolist()),
            ("each gesture's level on each channel", self.levels.ravel().tolist()),
        ]
        return [Table("wearing", "int16_t", rows)]

    def state(self, shape: Shape) -> Sequence[Member]:
        return [
            Member("int32_t", "amplitudes", len(self.channels)),
            Member("int16_t", "move", 1 + shape.pipeline.channels),
        ]

    def work(self, shape: Shape) -> Work:
        count = len(self.channels)
        return Work({"input": count, "log": 0 if shape.pipeline.log else count})

    def c_code(self, shape: Shape, name: str, recalibrates: bool) -> CCode:
        after_activities = shape.classes * (shape.inputs + 1)
        move = f"calibration, {after_activities}" if recalibrates else "0, 0"
        return CCode(
            f"myo_wearing_run({name}_wearing, {move}, state->move, features, state->amplitudes);"
        )


def amplitude_places(pipeline: Pipeline) -> list[int]:
    """Among the features of a channel, those that are in proportion to its EMG."""
    copies = len(pipeline.history) + 1
    return [n * copies for n, name in enumerate(pipeline.features) if name in _PROPORTIONAL]


def _cross(pipeline: Pipeline) -> int:
    """Its place among the features of a channel."""
    if "cross" not in pipeline.features:
        return _NO_CROSS
    return pipeline.features.index("cross") * (len(pipeline.history) + 1)


def _stride(pipeline: Pipeline) -> int:
    return len(pipeline.features) * (len(pipeline.history) + 1)
