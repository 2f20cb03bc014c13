"""Tell a lifted electrode from a squeeze, by how an envelope rises: the twin of the core's rise.h.

A lifted electrode is a step, which the sensor's filter makes steepest at its very start. A muscle
gathers pace. And once it is up, no muscle holds its level to within a few percent for long.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from myoedge.dsp.pipeline import Counts, Pipeline
from myoedge.layout import U16
from myoedge.rules.parts.part import Words, looks_in, spare_bits
from myoedge.rules.sensors import RAIL_SHIFT, Saturation
from myoedge.rules.state import Doubt, Mark, State

MEAN_SHIFT = 3  # The mean follows in about 8 looks.
STEADY_SHIFT = 6  # A steady mean stays within 1/64 of its level, and a count.
_QUICK, _SPIKE = 0.1, 0.18  # seconds
_STEADY_AFTER_STEP, _STEADY = 1.0, 3.0
_SLOWEST_RISE = 2.5
_MOST_LOOKS = 0xFFFF


@dataclass(frozen=True)
class RiseRules(Words):
    """Counts lose `shift` bits. The rail begins above `high`, and a plateau above `floor`. The rest
    are looks: of a rise that is quick, of a spike, on the rail for a fault, and that outputs stop
    for after a spike; of steadiness for a fault, after a step and after any rise; and since a
    rise, for outputs to go back."""

    shift: U16
    high: U16
    floor: U16
    saturation: U16
    quick: U16
    spike: U16
    railed: U16
    stop: U16
    steady_after_step: U16
    steady: U16
    recent: U16


def rise_rules(
    pipeline: Pipeline, steady: int | None, saturation: Saturation, railed: int, stop: int
) -> RiseRules:
    """`steady` is the highest signal at which training saw an envelope stay, if it looked."""
    shift = spare_bits(pipeline)
    top = pipeline.adc.top >> shift
    floor = top // 4
    if steady is not None:
        level = steady * 256 // pipeline.gain >> shift
        floor = min(max(level + level // 4 + top // 32, top // 8), top)
    after_step = _STEADY if saturation == Saturation.SQUEEZE else _STEADY_AFTER_STEP
    after_any = _STEADY_AFTER_STEP if saturation == Saturation.FAULT else _STEADY
    return RiseRules(
        shift,
        top - (top >> RAIL_SHIFT),
        floor,
        saturation,
        quick=looks_in(_QUICK, pipeline),
        spike=looks_in(_SPIKE, pipeline),
        railed=railed,
        stop=stop,
        steady_after_step=looks_in(after_step, pipeline),
        steady=looks_in(after_any, pipeline),
        recent=looks_in(after_any + _SLOWEST_RISE, pipeline),
    )


RISE_FINDING = np.dtype(
    [(name, np.uint8) for name in ("fault", "doubt", "mark")]
    + [("excused", np.bool_), ("steady", np.uint16), ("level", np.uint16)]
)


class Rise:
    """One envelope, from rest. Unless it `may_lie_still` anywhere, a plateau is a fault.

    A low one counts only after a rise, or if it `has_risen` before it is first seen.
    """

    def __init__(
        self, rules: RiseRules, may_lie_still: bool = False, has_risen: bool = False
    ) -> None:
        self._has_risen = has_risen
        self.rules, self._may_lie_still = rules, may_lie_still
        self._before: int | None = None  # the count at the last look
        self._sum = self._base = self._level = self._lead = self._first = 0
        self._age, self._steady, self._railed, self._stop, self._fault = _MOST_LOOKS, 0, 0, 0, 0
        self._rising = self._is_step = self._wavered = self._slowed = self._lifting = False

    def follow(self, seen: Counts) -> NDArray[np.void]:
        """At each look: the `fault`, `doubt` and `mark`; whether a fall is `excused` as the end of
        a spike or a fault; and for how long it has been `steady`, at which `level`."""
        return np.array([self._look(n >> self.rules.shift) for n in seen.tolist()], RISE_FINDING)

    def _look(self, count: int) -> tuple[int, int, int, bool, int, int]:
        rules = self.rules
        if self._before is None:
            self._before, self._base, self._sum = count, count, count << MEAN_SHIFT
        mean, before = self._sum >> MEAN_SHIFT, self._before
        self._sum += count - mean
        self._before = count
        mark = Mark.NOTE if self._begins(count, before, mean) else Mark.NONE
        if count > rules.high:
            self._on_rail(count - before)
        else:
            self._below_rail(count - before)
        self._follow_level(count, mean)

        may_be_spike = self._age <= rules.spike and count + rules.high // 32 >= self._base
        has_dropped = count <= before // 8 * 3 and before > self._base + rules.high // 16
        if may_be_spike and has_dropped:
            mark, self._stop = mark | Mark.GO_BACK, rules.stop
        elif self._stop:
            self._stop -= 1
        if self._fault and self._age <= rules.recent and rules.saturation != Saturation.SQUEEZE:
            mark |= Mark.GO_BACK
        excused = may_be_spike or bool(self._fault)
        return self._fault, self._doubt(), mark, excused, self._steady, self._level

    def _doubt(self) -> Doubt:
        """Servos stay on their leash through a steep step, until it wavers or meets the rail."""
        rules = self.rules
        if self._fault or (self._lifting and self._railed):
            return Doubt.GUARDED | Doubt.STOPPED
        doubt = Doubt.STOPPED if self._stop else Doubt.NONE
        if self._was_step and rules.saturation != Saturation.SQUEEZE:
            if self._steady >= rules.steady_after_step // 4:
                doubt |= Doubt.GUARDED
            is_steep = self._first > rules.high // 8
            if is_steep and self._age <= rules.spike:
                doubt |= Doubt.GUARDED
            if is_steep and not (self._wavered or self._railed):
                doubt |= Doubt.GUARDED | Doubt.LEASHED
        return doubt

    def _begins(self, count: int, before: int, mean: int) -> bool:
        """Whether a rise begins here. It lasts until the mean has caught up."""
        self._age = min(self._age + 1, _MOST_LOOKS)
        if count <= mean:
            self._rising = False
        if self._rising or self._fault or count <= mean + mean // 8 + self.rules.high // 64:
            return False
        self._rising, self._is_step = True, mean < self.rules.high // 2
        self._base, self._lead = mean, max(before - mean, 0)
        self._age = self._first = 0
        self._wavered = self._slowed = False
        return True

    def _follow_step(self, step: int) -> None:
        """A step leaves its level abruptly, and its first two looks are its steepest."""
        if self._age < 2:
            self._first = max(self._first, step)
        elif step > self._first + self._first // 8 + 2:
            self._is_step = False

    @property
    def _was_step(self) -> bool:
        is_abrupt = self._first > self.rules.high // 64 and self._lead < self._first // 4 * 3
        return self._is_step and is_abrupt

    def _below_rail(self, step: int) -> None:
        self._follow_step(step)
        self._railed, self._slowed = 0, step < self._first // 4 * 3
        self._wavered = self._wavered or step <= 0

    def _on_rail(self, step: int) -> None:
        rules = self.rules
        if not self._railed:
            self._follow_step(step)
            is_smooth = not self._wavered and (self._slowed or self._age < rules.quick)
            self._lifting = rules.saturation == Saturation.FAULT or (
                rules.saturation == Saturation.AUTO and self._was_step and is_smooth
            )
        self._railed = min(self._railed + 1, rules.railed)
        if self._lifting and self._railed == rules.railed:
            self._fault, self._level = State.RAILED, rules.high

    def _follow_level(self, count: int, mean: int) -> None:
        """A fault lasts until the envelope has left its level, and has finished falling."""
        rules = self.rules
        if self._fault:
            if mean + rules.high // 16 < self._level and count + rules.high // 64 >= mean:
                self._fault = self._steady = 0
            return
        is_up = self._has_risen or mean > rules.high // 2 or mean > self._base + rules.high // 16
        has_left = abs(mean - self._level) > (self._level >> STEADY_SHIFT) + 1
        if has_left or self._may_lie_still or not (is_up and rules.floor < mean <= rules.high):
            self._level, self._steady = mean, 0
            return
        self._steady += 1
        if self._steady >= (rules.steady_after_step if self._was_step else rules.steady):
            self._fault = State.FLAT
