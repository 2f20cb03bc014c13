"""What training finds out about the sensors, by which the watch knows a working one."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum

from myoedge.dsp.pipeline import Counts, Pipeline
from myoedge.errors import InputError

RAIL_SHIFT = 6  # a count within 1/64 of the range from either end is on a rail
QUIET_SECONDS = 0.1
ANYWHERE = (-32768, 32767)
_QUIET_MARGIN_SHIFT = 5  # a quiet band reaches 1/32 of the range past what was seen

Band = tuple[int, ...]
"""The lowest and highest signal at which a channel may lie still; empty if there is none."""


@dataclass(frozen=True)
class Muscle:
    """The feature in `column` is `relaxed` or less at rest, and `strong` in a firm contraction."""

    column: int
    relaxed: int
    strong: int

    def __post_init__(self) -> None:
        if self.column < 0 or not 0 <= self.relaxed < self.strong <= 0x7FFF:
            raise InputError("the muscle's levels are out of order, or out of range")


@dataclass(frozen=True)
class Joint:
    """An angle sensor's signal at 0 and at 90 degrees, and the degrees that training reached."""

    at_0: int
    at_90: int
    least: int
    most: int

    def __post_init__(self) -> None:
        in_range = all(abs(number) < 2**31 for number in vars(self).values())
        if self.at_0 == self.at_90 or self.least >= self.most or not in_range:
            raise InputError("the joint's angles have no scale, or no range")


@dataclass(frozen=True)
class Sensors:
    """`quiet` has a band for each channel, or is empty. If the inputs are `envelopes`, one that
    climbs to its rail is saturated, which is no fault.

    In steps of the signal, `hum` is the least swing of hum that is a fault, and `steady` the
    highest level at which an envelope stayed. They are None for a model that did not note them.

    A model of torque also notes its `muscle` and its `joint`, for a motor.
    """

    quiet: tuple[Band, ...] = ()
    envelopes: bool = False
    hum: int | None = None
    steady: int | None = None
    muscle: Muscle | None = None
    joint: Joint | None = None

    def __post_init__(self) -> None:
        if not all(0 <= level <= 0xFFFF for level in (self.hum or 0, self.steady or 0)):
            raise InputError("the sensors' levels of hum and of steadiness are 0 to 65535")


class Saturation(IntEnum):
    """What an envelope that stays on its rail is taken for. With AUTO, its rise decides."""

    AUTO = 0
    SQUEEZE = 1
    FAULT = 2


def quiet_bands(pipeline: Pipeline, recordings: Iterable[Counts]) -> tuple[Band, ...]:
    """Find where each channel of a working sensor lay still, to within a count, for 0.1 s."""
    from scipy.ndimage import maximum_filter1d, minimum_filter1d  # slow, and only for training

    size, top = max(round(QUIET_SECONDS * pipeline.rate), 2), pipeline.adc.top
    levels: list[set[int]] = [set() for _ in range(pipeline.channels)]
    for counts in recordings:
        whole = slice(size // 2, max(len(counts) - size // 2, 0))
        swing = maximum_filter1d(counts, size, axis=0) - minimum_filter1d(counts, size, axis=0)
        still = (swing <= 1) & (counts <= top - (top >> RAIL_SHIFT))
        for channel, signal in enumerate(pipeline.scale(counts).T):
            levels[channel] |= set(signal[whole][still[whole, channel]].tolist())
    margin = (top >> _QUIET_MARGIN_SHIFT) * pipeline.gain >> 8
    return tuple(
        (min(seen) - margin if pipeline.bipolar else 0, max(seen) + margin) if seen else ()
        for seen in levels
    )
