"""From a regression's value to an effort: the twin of the core's effort.h. See docs/effort.md."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace
from typing import Self

import numpy as np

from myoedge.dsp.effort import FULL
from myoedge.dsp.features import Ints
from myoedge.errors import InputError
from myoedge.stages.stage import CCode, Results, Shape, Stage, Table, Work

MOST_DRIVE = 0x7FFF
NOISE_MARGIN = 3
"""A dead band reaches so many times as far from the resting level as the noise ever did."""
NARROWEST_BAND = 6
"""It takes at least one part in so many of the way to a squeeze, for rest varies with posture."""
SPARE_SQUEEZE = 4
"""Full effort comes one part in so many short of a squeeze, which wavers and tires."""


@dataclass(frozen=True)
class EffortRange(Stage):
    """From the drive that a network gives to an effort of -FULL to FULL, with a dead band.

    Effort is 0 from `low` to `high`, FULL from `close` up and -FULL from `open` down. With one
    direction, `open` equals `low` and effort is never negative.
    """

    open: int
    low: int
    high: int
    close: int

    key, kernel, code_bytes = "effort_range", "effort.h", 600

    def __post_init__(self) -> None:
        if not -MOST_DRIVE <= self.open <= self.low <= self.high < self.close <= MOST_DRIVE:
            raise InputError("the ends of the effort's range are out of order, or too far apart")

    @classmethod
    def of(
        cls, least: int, rest: int, most: int, closing: int, opening: int | None = None
    ) -> Self | None:
        """From the least, mean and most drive at rest, and the mean drive of each contraction.

        None if a contraction does not stand clear of the resting noise.
        """
        above = _band_and_reach(most - rest, closing - rest)
        below = (0, 0) if opening is None else _band_and_reach(rest - least, rest - opening)
        if above is None or below is None:
            return None
        return cls(rest - below[1], rest - below[0], rest + above[0], rest + above[1])

    @property
    def two_way(self) -> bool:
        return self.open < self.low

    def efforts(self, drive: Ints) -> Ints:
        closing = np.clip(drive, self.high, self.close) - self.high
        opening = self.low - np.clip(drive, self.open, self.low)
        up, down = self.close - self.high, max(self.low - self.open, 1)
        return np.asarray(closing * FULL // up - opening * FULL // down)

    def check(self, shape: Shape) -> None:
        if shape.classes:
            raise InputError("only a regression has a range of effort")

    def run(self, results: Results, shape: Shape, state: None) -> Results:
        return replace(results, values=self.efforts(results.values))

    def tables(self, shape: Shape) -> Sequence[Table]:
        rows = [("open, low, high, close", astuple(self))]
        return [Table("effort_range", "myo_effort_range", rows, "<4h")]

    def work(self, shape: Shape) -> Work:
        return Work({"regression": 1})

    def c_code(self, shape: Shape, name: str, recalibrates: bool) -> CCode:
        call = f"myo_effort_range_run(&{name}_effort_range, result);"
        if recalibrates:
            stored = "myo_effort_range_calibrated(calibration, result);"
            call = f"if (calibration) {stored}\nelse {call}"
        return CCode(call, defines={"EFFORT_RANGE": ""})


def _band_and_reach(noise: int, contraction: int) -> tuple[int, int] | None:
    """How far from rest the dead band ends, and how far full effort lies."""
    if contraction < NARROWEST_BAND or contraction < NOISE_MARGIN * noise:
        return None
    band = min(max(NOISE_MARGIN * noise, contraction // NARROWEST_BAND), contraction // 2)
    return band, contraction - contraction // SPARE_SQUEEZE
