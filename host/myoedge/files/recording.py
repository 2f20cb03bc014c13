"""What every reader returns."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from myoedge.dsp.adc import Adc
from myoedge.errors import InputError
from myoedge.files.arrays import checked_rate, named_columns
from myoedge.messages import option
from myoedge.notebook import view
from myoedge.reprs import counted, short_repr

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

ARRAY_SOURCE = "the array"


@dataclass(frozen=True, eq=False)
class Channel:
    """One evenly sampled signal. NaN marks a sample that is missing.

    If it was a column of text, its values count its `classes` from 0. `kind` is what the file's
    header says that it measures: "EMG", another word, or nothing. If it is part of an array of
    more than two axes, `array_shape` is that array's.
    """

    name: str
    unit: str
    rate: float
    values: NDArray[np.float64]
    classes: tuple[str, ...] = ()
    kind: str = ""
    array_shape: tuple[int, ...] = ()

    def __repr__(self) -> str:
        samples = counted(len(self.values), "sample")
        return short_repr(self, self.name, self.unit, f"{self.rate:g} Hz", samples)

    @property
    def duration(self) -> float:
        """The seconds that it lasts."""
        return len(self.values) / self.rate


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
    `events` are its markers, cues and gaps, `metadata` is from the file's header, and `source`
    names it in messages. It is `synthetic` if it came from no real arm. `start` is the date
    and time of its first sample, if an EDF file states them.

    `myoedge.read` makes one from a file, and `from_array` from numbers.

    >>> recording = myoedge.Recording.from_array(np.zeros((2000, 2)), rate=1000)
    >>> recording.select([2]).crop(0.5, 1.5)
    <Recording | the array, 1 channel, 1000 Hz, 1 s>
    """

    channels: tuple[Channel, ...]
    events: tuple[Event, ...] = ()
    adc: Adc | None = None
    sensor: str | None = None
    synthetic: bool = False
    warnings: tuple[str, ...] = ()
    metadata: dict[str, str] = field(default_factory=dict)
    source: str = "the recording"
    start: datetime | None = None

    @classmethod
    def from_array(
        cls,
        values: ArrayLike,
        rate: float,
        names: str | Sequence[str] | None = None,
        unit: str | Sequence[str] = "",
        sensor: str | None = None,
        adc: Adc | None = None,
    ) -> "Recording":
        """Make a recording from a copy of some numbers.

        Parameters
        ----------
        values
            Samples by channels, or 1-D for one channel: an array, lists or a DataFrame, whose
            `time` column is left out. NaN marks a missing sample.
        rate
            Samples a second.
        names
            One for each channel. By default a DataFrame's headings, or ch1, ch2 and so on.
        unit
            Such as "mV": one for all channels, or one for each.
        sensor
            "raw", "olimex", "rectified" or "envelope", if you know which.
        adc
            The converter, if the values are its counts.

        Examples
        --------
        >>> myoedge.Recording.from_array(np.zeros((500, 2)), 1000, ["biceps", "triceps"], "mV")
        <Recording | the array, 2 channels, 1000 Hz, 0.5 s>
        """
        rate = checked_rate(rate)
        if not isinstance(adc, Adc | None):
            raise InputError(
                f"`adc` must be such as myoedge.Adc(bits=10, volts=5), not {adc!r:.40}"
            )
        matrix, names, warnings = named_columns(values, rate, names)
        units = [unit] * len(names) if isinstance(unit, str) else list(unit)
        if len(units) != len(names):
            raise InputError(f"`unit` has {len(units)} entries, for {len(names)} channels")
        columns = zip(names, units, np.ascontiguousarray(matrix.T), strict=True)
        channels = tuple(Channel(name, unit, rate, column) for name, unit, column in columns)
        return cls(channels, adc=adc, sensor=sensor, warnings=tuple(warnings), source=ARRAY_SOURCE)

    def __repr__(self) -> str:
        rates = sorted({channel.rate for channel in self.channels})
        return short_repr(
            self,
            self.source,
            counted(len(self.channels), "channel"),
            "/".join(f"{rate:g}" for rate in rates) + " Hz" if rates else "",
            f"{self.duration:g} s",
            counted(len(self.events), "event") if self.events else "",
            "synthetic" if self.synthetic else "",
            counted(len(self.warnings), "warning") if self.warnings else "",
        )

    def _repr_html_(self) -> str:
        return str(view("cards", "recording", self))

    def plot(self) -> "Figure":
        """Draw each channel against time, with the events, and return the Matplotlib figure."""
        figure: Figure = view("plots", "recording", self)
        return figure

    def to_data_frame(self, rate: float | None = None) -> "DataFrame":
        """Return `time`, in seconds, and a column for each channel. `rate` is as in `matrix`."""
        return view("frames", "recording", self, rate)

    @property
    def duration(self) -> float:
        """The seconds that the longest channel lasts."""
        return max((channel.duration for channel in self.channels), default=0.0)

    def number(self, key: int | str) -> int:
        """Return the number, counted from 1, of the channel with this number or name."""
        text = str(key).strip()
        count = len(self.channels)
        if text.isdecimal() and 1 <= int(text) <= count:
            return int(text)
        names = [channel.name for channel in self.channels]
        if isinstance(key, str):
            if text in names:
                return names.index(text) + 1
            alike = [n for n, name in enumerate(names, 1) if name.casefold() == text.casefold()]
            if len(alike) == 1:
                return alike[0]
        listed = ", ".join(f"{n} '{name}'" for n, name in enumerate(names[:12], 1))
        raise InputError(
            f"{self.source} has no channel {key!r}; it has {count}, counted from 1: "
            f"{listed}{', ...' if count > 12 else ''}"
        )

    def channel(self, key: int | str) -> Channel:
        """Return a channel by its number, counted from 1, or by its name."""
        return self.channels[self.number(key) - 1]

    def select(self, keys: Iterable[int | str] | None) -> "Recording":
        """Keep these channels, in this order. None keeps them all.

        The name of a matrix, such as `emg`, stands for its columns `emg[1]`, `emg[2]` and so on.
        """
        if keys is None:
            return self
        channels = tuple(channel for key in keys for channel in self._named(key))
        if not channels:
            raise InputError(f"no channel of {self.source} was chosen")
        return replace(self, channels=channels)

    def _named(self, key: int | str) -> list[Channel]:
        exact = [channel for channel in self.channels if channel.name == key]
        columns = [channel for channel in self.channels if channel.name.startswith(f"{key}[")]
        return columns if columns and not exact else [self.channel(key)]

    def crop(self, start: float | None = None, end: float | None = None) -> "Recording":
        """Keep the seconds from `start` up to `end`. Events move with the samples."""
        first = start or 0.0
        last = self.duration if end is None else min(end, self.duration)
        if not 0 <= first < last:
            until = "its end" if end is None else f"{end:g} s"
            raise InputError(
                f"{self.source} lasts {self.duration:g} s, "
                f"so it has nothing from {first:g} s to {until}"
            )
        channels = tuple(
            replace(c, values=c.values[round(first * c.rate) : round(last * c.rate)])
            for c in self.channels
        )
        events = []
        for event in self.events:
            onset, stop = max(event.onset, first), min(event.onset + event.duration, last)
            if onset < stop or first <= event.onset < last:
                events.append(Event(onset - first, stop - onset, event.label))
        began = self.start and self.start + timedelta(seconds=first)
        return replace(self, channels=channels, events=tuple(events), start=began)

    def matrix(self, rate: float | None = None) -> tuple[NDArray[np.float64], float]:
        """Return the samples, a column for each channel, and their rate.

        The matrix ends with the shortest channel. Channels must share one rate, unless `rate`
        is given: then the others are interpolated linearly, with no anti-alias filter.
        """
        if rate is None:
            rates = sorted({channel.rate for channel in self.channels})
            if rates[-1] > rates[0] * (1 + 1e-6):
                groups = "; ".join(f"{self._numbers_at(r)} at {r:g} Hz" for r in rates)
                raise InputError(
                    f"the channels of {self.source} differ in rate ({groups}); "
                    f"choose channels of one rate with {option('use')}"
                )
            rate = self.channels[0].rate
        columns = [_at_rate(channel, rate) for channel in self.channels]
        length = min(len(column) for column in columns)
        return np.column_stack([column[:length] for column in columns]), rate

    def _numbers_at(self, rate: float) -> str:
        return ",".join(str(n) for n, c in enumerate(self.channels, 1) if c.rate == rate)


def _at_rate(channel: Channel, rate: float) -> NDArray[np.float64]:
    if abs(channel.rate - rate) <= 1e-6 * rate or not len(channel.values):
        return channel.values
    positions = np.arange(round(channel.duration * rate)) * (channel.rate / rate)
    return np.asarray(np.interp(positions, np.arange(len(channel.values)), channel.values))
