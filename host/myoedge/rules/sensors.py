"""What training finds out about the sensors, by which the watch knows a working one."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum

from scipy.ndimage import maximum_filter1d, minimum_filter1d

from myoedge.dsp.pipeline import Counts, Pipeline
from myoedge.errors import InputError

RAIL_SHIFT = 6  # a count within 1/64 of the range from either end is on a rail
QUIET_SECONDS = 0.1
ANYWHERE = (-32768, 32767)
_QUIET_MARGIN_SHIFT = 5  # a quiet band reaches 1/32 of the range past what was seen

Band = tuple[int, ...]
"""The lowest and highest signal at which a channel may lie still; empty if there is none."""


@dataclass(frozen=True)
class Sensors:
    """`quiet` has a band for each channel, or is empty. If the inputs are `envelopes`, one that
    climbs to its rail is saturated, which is no fault.

    In steps of the signal, `hum` is the least swing of hum that is a fault, and `steady` the
    highest level at which an envelope stayed. They are None for a model that did not note them.
    """

    quiet: tuple[Band, ...] = ()
    envelopes: bool = False
    hum: int | None = None
    steady: int | None = None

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
