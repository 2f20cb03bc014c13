"""What every reader returns."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from myoedge.dsp.adc import Adc


@dataclass(frozen=True, eq=False)
class Channel:
    """One evenly sampled signal. NaN marks a sample that is missing."""

    name: str
    unit: str
    rate: float
    values: NDArray[np.float64]


@dataclass(frozen=True)
class Event:
    """A marker, cue or gap, in seconds from the start of the recording."""

    onset: float
    duration: float
    label: str


@dataclass(frozen=True, eq=False)
class Recording:
    """Channels, each at its own rate, and what is known about them.

    `adc` is set when the values are the counts of a known converter, and `sensor` when the
    sensor's profile is known. `warnings` says what the reader had to assume.
    """

    channels: tuple[Channel, ...]
    events: tuple[Event, ...] = ()
    adc: Adc | None = None
    sensor: str | None = None
    synthetic: bool = False
    warnings: tuple[str, ...] = ()
    metadata: dict[str, str] = field(default_factory=dict)
