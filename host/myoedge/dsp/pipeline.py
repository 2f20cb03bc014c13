"""The board's signal path from ADC counts to features, and its integer twin."""

from dataclasses import dataclass, replace
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from myoedge.dsp.adc import Adc, Number
from myoedge.dsp.biquad import MAX_SECTIONS, Cascade, Section
from myoedge.dsp.features import (
    AMPLITUDES,
    FEATURES,
    Ints,
    feature_mask,
    log2_q8,
    window_features,
    with_history,
)
from myoedge.errors import InputError
from myoedge.layout import U8, U16, Flag, Length, Record

Counts = NDArray[np.integer]
MAX_WINDOW = 16384
MAX_HISTORY = 6
MAX_HISTORY_SHIFT = 12
LOOK_BACK = 2  # samples before a window that a feature reads: `wl2` takes second differences


class Column(NamedTuple):
    """A `feature` of a `channel`, counted from 0. An `age` above 0 is that copy of its history."""

    feature: str
    channel: int
    age: int

    @property
    def name(self) -> str:
        return f"{self.feature}_{self.channel + 1}" + (f"_h{self.age}" if self.age else "")


@dataclass(frozen=True)
class SectionConfig(Record):
    """A filter section in the core's section.h."""

    c: U16 = 0
    flags: U8 = 0
    k_low: U8 = 0
    k_high: U16 = 0
    d: U16 = 0

    @classmethod
    def c_name(cls) -> str:
        return "myo_section"


@dataclass(frozen=True)
class Config(Record):
    """A `Pipeline` in a board's memory, and on the wire."""

    gain: U16  # signal = (count * gain >> 8) - zero
    zero: U16
    window: U16
    hop: U16
    threshold: U16
    features: U16  # a bit for each; with none, the pipeline only filters
    channels: U8
    aux: U8
    sections: U8
    log: Flag
    histories: U8
    history: Annotated[tuple[U8, ...], Length(MAX_HISTORY)]
    reserved: U8
    section: Annotated[tuple[SectionConfig, ...], Length(MAX_SECTIONS)]

    @classmethod
    def c_name(cls) -> str:
        return "myo_config"


@dataclass(frozen=True)
class Pipeline:
    """Scale, filter, window. With no `features` it stops after the filters.

    Counts become a 16-bit signal in which `span` volts fill 15 bits about mid-supply (`bipolar`),
    or 14 bits up from 0 V. The last `aux` channels, such as a goniometer, skip the filters and give
    only their `mean`. `window` and `hop` are in samples, `threshold` (for `zc` and `ssc`) in signal
    steps. `history` adds slower copies of every feature.

    It takes `channels` of an `adc`'s counts at `rate` Hz, through the biquads in `sections`. With
    `log`, amplitude features are logarithmic.

    >>> pipeline = myoedge.Pipeline(1000, 2, features=("mav",), window=200, hop=100)
    >>> ends, features = pipeline.extract(np.full((1000, 2), 512))
    >>> features.shape
    (9, 2)
    """

    rate: Number
    channels: int
    sections: tuple[Section, ...] = ()
    features: tuple[str, ...] = ()
    window: int = 1
    hop: int = 1
    log: bool = False
    threshold: int = 0
    history: tuple[int, ...] = ()
    aux: int = 0
    bipolar: bool = True
    adc: Adc = Adc()  # noqa: RUF009 - frozen
    span: Number | None = None

    def __post_init__(self) -> None:
        self._check()
        object.__setattr__(self, "features", tuple(f for f in FEATURES if f in self.features))

    def _check(self) -> None:
        if unknown := sorted(set(self.features) - set(FEATURES)):
            raise InputError(f"there is no feature {unknown}; choose from {', '.join(FEATURES)}")
        if not 0 < self.rate < np.inf:
            raise InputError(f"the rate must be above 0, not {self.rate}")
        if not 0 < self.channels < 256:
            raise InputError(f"there must be 1 to 255 channels, not {self.channels}")
        if not 0 <= self.aux < self.channels:
            raise InputError("at least one channel must carry EMG")
        if len(self.sections) > MAX_SECTIONS:
            raise InputError(f"at most {MAX_SECTIONS} filter sections fit")
        if not (1 <= self.window <= MAX_WINDOW and 1 <= self.hop <= MAX_WINDOW):
            raise InputError(
                f"the window and hop must each be 1 to {MAX_WINDOW} samples, "
                f"not {self.window} and {self.hop}"
            )
        if not 0 <= self.threshold <= 0xFFFF:
            raise InputError("the threshold must be 0 to 65535 steps")
        shifts_fit = all(1 <= shift <= MAX_HISTORY_SHIFT for shift in self.history)
        if len(self.history) > MAX_HISTORY or not shifts_fit:
            raise InputError(
                f"history takes up to {MAX_HISTORY} shifts of 1 to {MAX_HISTORY_SHIFT}"
            )
        plausible = 8 <= self.adc.bits <= 16 and 0 < self.adc.volts < 2 * (self.span or np.inf)
        if not (plausible and 0 < self.gain <= 0xFFFF):
            raise InputError(
                f"a {self.adc.bits}-bit, {self.adc.volts:g} V converter cannot be scaled to this "
                "pipeline"
            )

    def on(self, adc: Adc) -> "Pipeline":
        """The pipeline for another converter, giving the same signal for the same volts."""
        if adc == self.adc:
            return self
        return replace(self, adc=adc, span=self.span or self.adc.volts)

    @property
    def gain(self) -> int:
        """Signal steps per ADC count, in Q8."""
        ratio = self.adc.volts / (self.span or self.adc.volts)
        signal_bits = 15 if self.bipolar else 14
        return round(ratio * (1 << (signal_bits + 8 - self.adc.bits)))

    @property
    def zero(self) -> int:
        """What is subtracted from the scaled counts."""
        return self.adc.middle * self.gain >> 8 if self.bipolar else 0

    @property
    def columns(self) -> tuple[Column, ...]:
        """What each column of `extract` holds."""
        return tuple(
            Column(feature, channel, age)
            for channel in range(self.channels if self.features else 0)
            for feature in (self.features if channel < self.channels - self.aux else ("mean",))
            for age in range(len(self.history) + 1)
        )

    @property
    def names(self) -> tuple[str, ...]:
        """A name for each column of `extract`, such as `mav_1` or, for history, `mav_1_h2`."""
        return tuple(column.name for column in self.columns)

    def config(self) -> Config:
        """The settings as a board holds them."""
        sections = [
            SectionConfig(each.c, each.flags, each.k & 0xFF, each.k >> 8 & 0xFFFF, each.d)
            for each in self.sections
        ]
        return Config(
            gain=self.gain,
            zero=self.zero,
            window=self.window,
            hop=self.hop,
            threshold=self.threshold,
            features=feature_mask(self.features),
            channels=self.channels,
            aux=self.aux,
            sections=len(sections),
            log=self.log,
            histories=len(self.history),
            history=self.history,
            reserved=0,
            section=(*sections, *[SectionConfig()] * (MAX_SECTIONS - len(sections))),
        )

    def config_bytes(self) -> bytes:
        return self.config().pack()

    def scale(self, counts: Counts) -> NDArray[np.int16]:
        """Counts of shape (samples, channels) as the unfiltered signal."""
        if counts.ndim != 2 or counts.shape[1] != self.channels:
            raise InputError(f"expected {self.channels} channels, got shape {counts.shape}")
        if counts.size and not 0 <= counts.min() <= counts.max() <= self.adc.top:
            raise InputError(f"counts must lie between 0 and {self.adc.top}")
        return ((counts.astype(np.int32) * self.gain >> 8) - self.zero).astype(np.int16)

    def filter(self, counts: Counts) -> NDArray[np.int16]:
        """What the board's filtered stream holds for these counts, starting from rest."""
        signal = self.scale(counts)
        emg = self.channels - self.aux
        signal[:, :emg] = Cascade(self.sections, emg)(signal[:, :emg])
        return signal

    def extract(self, counts: Counts) -> tuple[Ints, Ints]:
        """Return the index of each window's last sample, and a row of features for each."""
        return RunningPipeline(self).extract(counts)


class RunningPipeline:
    """A pipeline from rest, in constant memory. How the counts are divided makes no difference."""

    def __init__(self, pipeline: Pipeline) -> None:
        self._pipeline, self._emg = pipeline, pipeline.channels - pipeline.aux
        self._filter = Cascade(pipeline.sections, self._emg)
        self._recent = np.zeros((pipeline.window + LOOK_BACK, pipeline.channels), np.int16)
        self._samples, self._next_end = 0, pipeline.window - 1
        self._history: Ints | None = None
        self._logged = np.array(
            [pipeline.log and column.feature in AMPLITUDES for column in pipeline.columns]
        )

    def extract(self, counts: Counts) -> tuple[Ints, Ints]:
        """The last sample's index and the features of each window that these counts complete."""
        return self.windows(self.filter(counts))

    def filter(self, counts: Counts) -> NDArray[np.int16]:
        signal = self._pipeline.scale(counts)
        signal[:, : self._emg] = self._filter(signal[:, : self._emg])
        return signal

    def windows(self, signal: NDArray[np.int16]) -> tuple[Ints, Ints]:
        """As `extract`, from what `filter` gave."""
        pipeline, emg = self._pipeline, self._emg
        first = self._samples - len(self._recent)
        self._samples += len(signal)
        signal = np.vstack([self._recent, signal])
        self._recent = signal[-len(self._recent) :].copy()
        ends = np.arange(self._next_end, self._samples, pipeline.hop, dtype=np.int64)
        self._next_end += len(ends) * pipeline.hop
        if not len(ends):
            return ends, np.empty((0, len(self._logged)), np.int64)
        parts = [
            window_features(part, names, ends - first, pipeline.window, pipeline.threshold)
            for part, names in ((signal[:, :emg], pipeline.features), (signal[:, emg:], ("mean",)))
        ]
        plain = np.hstack([part.reshape(len(ends), part[0].size) for part in parts])
        copies = with_history(plain, pipeline.history, self._history)
        self._history = copies[-1].copy()
        features = copies.reshape(len(ends), -1)
        features[:, self._logged] = log2_q8(features[:, self._logged])
        return ends, features
