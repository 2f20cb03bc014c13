"""Both muscles at once ask for no effort: the twin of the core's cocontraction.h."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from myoedge.dsp.features import LIMIT, Ints
from myoedge.errors import InputError
from myoedge.stages.stage import CCode, Member, Results, Shape, Stage, Table, Work

MOST_CHANNELS = 16
SHARES = 16
"""A threshold is in so many parts of a contraction."""
BALANCE = 3
"""In a co-contraction, neither muscle works more than so many times as hard as the other."""
LEVELS = 6
MOST_WAIT, MOST_HOLD = 84, 253  # windows, so that a byte counts them


@dataclass
class _Progress:
    """In windows: since the effort left 0, and for which a co-contraction still holds it at 0."""

    moving: int = 0
    holding: int = 0


@dataclass(frozen=True)
class Cocontraction(Stage):
    """It follows a two-way `EffortRange`.

    The channels with a bit in `openers` are summed, and so are the others, less `shift` bits.
    `levels` has the others' sum and then the openers' at rest, closing and opening. From those, a
    window is unmixed into so much of each contraction, and is a co-contraction if both are over
    `threshold`. Its effort is then 0 until both relax. If only one does, that lasts twice as long
    as the co-contraction did, up to `hold` windows, so a quick reversal loses little.

    Two muscles never start together, so the rules get an effort only after `wait` windows, or up
    to three times as many while the other muscle stirs.
    """

    openers: int
    shift: int
    threshold: int
    wait: int
    hold: int
    levels: tuple[int, ...]

    key, kernel, code_bytes = "cocontraction", "cocontraction.h", 1200
    gives = ("cocontracting",)

    def check(self, shape: Shape) -> None:
        pipeline = shape.pipeline
        if shape.classes or pipeline.channels > MOST_CHANNELS or shape.inputs != pipeline.channels:
            raise InputError("only an effort from one feature a channel has co-contractions")
        times_fit = 0 <= self.wait <= MOST_WAIT and 0 <= self.hold <= MOST_HOLD
        levels_fit = len(self.levels) == LEVELS and all(0 <= n <= LIMIT for n in self.levels)
        sums_fit = 0 < self.openers < 1 << pipeline.channels and 0 <= self.shift <= 30
        if not (times_fit and levels_fit and sums_fit and 0 < self.threshold <= SHARES):
            raise InputError("the table of co-contractions holds a value that is out of range")

    def sums(self, features: Ints) -> Ints:
        """For each row, that of the closing channels and that of the opening ones."""
        opens = self.openers >> np.arange(features.shape[1]) & 1
        sums = (features >> self.shift) @ np.column_stack([1 - opens, opens])
        return np.asarray(np.minimum(sums, LIMIT))

    def at(self, steps: Sequence[Ints]) -> Self:
        """With the levels of these windows at rest, closing and opening."""
        means = [self.sums(features).sum(axis=0) // len(features) for features in steps]
        return replace(self, levels=tuple(np.concatenate(means).tolist()))

    def unmixed(self, features: Ints) -> tuple[Ints, Ints, int]:
        """Each row's weaker and stronger contraction, and what a whole one is, by Cramer's rule."""
        rest, closing, opening = np.reshape(self.levels, (3, 2))
        closing, opening, rise = closing - rest, opening - rest, (self.sums(features) - rest).T
        parts = _cross(rise, opening), _cross(closing, rise)
        return np.minimum(*parts), np.maximum(*parts), int(_cross(closing, opening))

    def start(self, shape: Shape) -> _Progress:
        return _Progress()

    def run(self, results: Results, shape: Shape, state: _Progress) -> Results:
        weaker, stronger, whole = self.unmixed(results.features)
        least = whole // SHARES * self.threshold if whole > 0 else np.inf
        values, (found, waiting) = results.values.copy(), np.zeros((2, len(weaker)), np.int64)
        for row, (weak, strong) in enumerate(zip(weaker.tolist(), stronger.tolist(), strict=True)):
            if weak > least and BALANCE * weak > strong:
                state.holding = min(state.holding + 2, self.hold)
            elif not values[row] and strong <= least:
                state.holding = 0
            elif state.holding:
                state.holding -= 1
            state.moving = min(state.moving + 1, 3 * self.wait + 1) if values[row] else 0
            stirs = 2 * weak > least
            found[row] = state.holding and stirs
            may_become_one = stirs or BALANCE * weak > strong
            waiting[row] = state.moving <= (3 if may_become_one else 1) * self.wait
            if state.holding:
                values[row] = 0
        return replace(results, values=values, cocontracting=found, waiting=waiting)

    def votes(self, ends: Ints, results: Results, state: _Progress) -> Results:
        assert results.waiting is not None
        return replace(results, values=np.where(results.waiting, 0, results.values))

    def tables(self, shape: Shape) -> Sequence[Table]:
        numbers = (shape.pipeline.channels, self.openers, self.shift, self.threshold)
        rows = [
            ("channels, openers, shift, threshold, wait, hold", (*numbers, self.wait, self.hold)),
            ("both sums at rest, closing and opening", self.levels),
        ]
        return [Table("cocontraction", "uint16_t", rows)]

    def state(self, shape: Shape) -> Sequence[Member]:
        return [Member("myo_cocontraction", "cocontraction")]

    def work(self, shape: Shape) -> Work:
        return Work({"regression": 1, "input": shape.pipeline.channels})

    def c_code(self, shape: Shape, name: str, recalibrates: bool) -> CCode:
        arguments = f"{name}_cocontraction, {'calibration' if recalibrates else 0}, features"
        return CCode(
            f"myo_cocontraction_run({arguments}, &state->cocontraction, result);",
            begin="memset(&state->cocontraction, 0, sizeof state->cocontraction);",
            vote="*vote = *result;\nif (state->cocontraction.waiting) vote->value = 0;",
        )


def _cross(first: Ints, second: Ints) -> Ints:
    return np.asarray(first[0] * second[1] - first[1] * second[0])
