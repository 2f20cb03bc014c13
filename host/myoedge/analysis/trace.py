"""One channel of unknown origin: what kind of sensor made it, and its EMG and amplitude."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import ndimage, stats

from myoedge.analysis.levels import is_flat
from myoedge.boards import sensors
from myoedge.dsp.filters import Floats
from myoedge.dsp.measures import bursts, spectra
from myoedge.errors import InputError
from myoedge.files.channel_names import why_not_emg
from myoedge.files.recording import Channel, Recording
from myoedge.files.stimulus import CHANNEL as STIMULUS
from myoedge.learn.splits import Mask

SHORTEST = 1.0
"""Seconds."""

_FEWEST_SAMPLES = 8
_HUM_RATE = 130.0  # Hz: the least that shows 60 Hz and its surroundings
_SPECTRUM_RATE = 100.0  # Hz: below this, the EMG's band is all aliased
_OLIMEX_RATE = 240.0  # Hz: the least that shows whether power lies above `_OLIMEX_EDGE`
_WIDE_BAND_RATE = 400.0  # Hz: the least that shows the EMG's whole hump of power
_OLIMEX_EDGE = 100.0  # Hz: the shield lets next to nothing above it through
_ENVELOPE_FAST_SHARE = 0.4  # the most of an envelope's deviation that lies in the EMG's band
_SMOOTH_CORRELATION = 0.7  # between neighbouring samples; aliased raw EMG has next to none
_RECTIFIED_SKEW = 0.7  # rectified Gaussian noise has 1.0
_TWO_SIDED_DEPTH = 1.8  # deviations from the mean down to the floor; rectified noise has 1.3
SHAKE_EDGE = 40.0  # Hz: a swinging arm shakes the leads at up to this
_PIECES, _PIECE_SECONDS = 60, 5.0  # so much of a long recording is enough to choose a channel by
_LONGEST_BRIDGE = 1.5  # seconds
_STEADY_SAMPLES = 16  # their RMS is within a fifth or so of the true one
_LOW_BY_CHANCE = 1.2  # the quietest of such RMS values lies far below the true resting level
_UNSMOOTHED_STEPS = 4  # `find_bursts` smooths over as many anyway
_SWITCH_LEVELS = 8  # a switch or a trigger takes no more values than this


@dataclass(frozen=True, eq=False)
class Trace:
    """`values` has a line across each of the `gaps`. `stated` is the sensor profile, if known."""

    values: Floats
    rate: float
    gaps: Mask
    stated: str | None = None

    @classmethod
    def of(cls, channel: Channel, stated: str | None = None, shortest: float = SHORTEST) -> "Trace":
        if stated:
            sensors.sensor(stated)
        values = np.asarray(channel.values)  # They may be stored on the disk.
        gaps = ~np.isfinite(values)
        if (present := np.sum(~gaps)) < max(shortest * channel.rate, _FEWEST_SAMPLES):
            raise InputError(
                f"channel '{channel.name}' has {present} samples at {channel.rate:g} Hz, "
                f"and at least {shortest:g} s is needed"
            )
        return cls(values, channel.rate, np.zeros_like(gaps), stated).without(gaps)

    def without(self, spoilt: Mask) -> "Trace":
        """The same, with these samples as gaps too."""
        if not spoilt.any():
            return self
        gaps, values = self.gaps | spoilt, self.values.copy()
        beside = np.flatnonzero(ndimage.binary_dilation(gaps) & ~gaps)
        values[gaps] = np.interp(np.flatnonzero(gaps), beside, values[beside]) if len(beside) else 0
        return replace(self, values=values, gaps=gaps)

    @cached_property
    def mains(self) -> float | None:
        """50 or 60 Hz, if the quietest seconds hum."""
        if self.rate < _HUM_RATE:
            return None
        size = min(round(self.rate), len(self.values))
        seconds = self.values[: len(self.values) // size * size].reshape(-1, size)
        missing = self.gaps[: seconds.size].reshape(seconds.shape).mean(axis=1) > 0.25
        quietest = np.lexsort((np.diff(seconds).std(axis=1), missing))[: (~missing).sum() // 10 + 1]
        hertz, level = spectra.hum(seconds[quietest].ravel(), self.rate)
        return hertz if level else None

    @cached_property
    def emg(self) -> Floats:
        return spectra.emg_band(
            self.values - self.values.mean(), self.rate, self.mains, gaps=self.gaps
        )

    @cached_property
    def signal_kind(self) -> str:
        """The sensor profile that the signal resembles."""
        if is_flat(self.values):
            return "raw"
        if self.rate < _SPECTRUM_RATE:
            return "raw" if self._is_two_sided and not self._is_smooth else "envelope"
        grid, power = spectra.power_spectrum(self.emg, self.rate)
        if self._fast.std() < _ENVELOPE_FAST_SHARE * self.values.std():
            if not self._is_drifting_emg(grid, power):
                return "envelope"
        elif not self._is_two_sided and stats.skew(self.values) > _RECTIFIED_SKEW:
            return "rectified"
        least_share = 0.025 if self.rate >= _WIDE_BAND_RATE else 0.01
        is_narrow = power[grid > _OLIMEX_EDGE].sum() < least_share * power.sum()
        return "olimex" if is_narrow and self.rate >= _OLIMEX_RATE else "raw"

    @property
    def looks(self) -> str:
        """The first release's name for `signal_kind`."""
        return self.signal_kind

    @property
    def sensor(self) -> str:
        return self.stated or self.signal_kind

    @property
    def bipolar(self) -> bool:
        return sensors.sensor(self.sensor).bipolar

    @cached_property
    def present(self) -> Mask:
        """For each `bursts.STEP`, whether most of its samples are there."""
        return bursts.amplitude(self.gaps, self.rate, bipolar=False) < 0.5

    @cached_property
    def level(self) -> Floats:
        """The amplitude at each `bursts.STEP`: the EMG's RMS, or a level above its resting one."""
        if self.bipolar:
            return self._bridged(bursts.amplitude(self.emg, self.rate))
        return np.maximum(self._means - self.floor, 0)

    @cached_property
    def floor(self) -> float:
        """The value at which an envelope rests."""
        return bursts.rest_level(self._means)

    @cached_property
    def _means(self) -> Floats:
        return self._bridged(bursts.amplitude(self.values, self.rate, bipolar=False))

    @cached_property
    def activity(self) -> Floats:
        """An amplitude for finding contractions in. It is above 0 even at rest."""
        if self.sensor == "raw":
            steady = spectra.emg_band(self.emg, self.rate, low=SHAKE_EDGE)
            return self._above_chance(self._bridged(bursts.amplitude(steady, self.rate)))
        if self.bipolar:
            return self._above_chance(self.level)
        # A level has no zero of its own to compare with, so its noise and offset stand in.
        return np.asarray(self.level + max(self._level_noise, self.floor / 4))

    @property
    def _level_noise(self) -> float:
        """From the second differences at rest. At a low rate, few of them say too little."""
        stride = max(round(1 / (self.rate * bursts.STEP)), 1)
        level, present = self.level[::stride], self.present[::stride][1:-1]
        present = present | ~present.any()
        steady = bursts.smooth(level, 0.4)[1:-1][present]
        jitter = np.abs(np.diff(level, n=2))[present]
        at_rest = steady <= np.quantile(steady, 0.1 if stride == 1 else 0.4)
        return max(2 * float(np.median(jitter[at_rest])), self.resolution)

    @cached_property
    def contrast(self) -> float:
        """How many times stronger the strong stretches are than rest."""
        rest = bursts.rest_level(self.activity)
        return float(np.quantile(bursts.smooth(self.activity, 0.4), 0.95)) / rest if rest else 1.0

    def rms(self, burst: bursts.Burst) -> float | None:
        """Of the EMG, or of a level above its resting one, unless it is mostly a gap."""
        part = slice(round(burst.onset * self.rate), round(burst.offset * self.rate))
        present = ~self.gaps[part]
        if present.sum() <= burst.seconds * self.rate / 2:
            return None
        values = (
            self.emg[part][present] if self.bipolar else self.level[burst.steps(len(self.level))]
        )
        return float(np.sqrt(np.mean(values**2)))

    @property
    def _fast(self) -> Floats:
        """As `emg`, with any hum left in."""
        return spectra.emg_band(self.values, self.rate) if self.mains else self.emg

    @cached_property
    def resolution(self) -> float:
        """The smallest step between two samples."""
        steps = np.diff(self.values[~self.gaps])
        np.abs(steps, out=steps)
        return float(steps[steps > 0].min()) if steps.any() else 1.0

    @property
    def _is_two_sided(self) -> bool:
        """A rectified signal has a floor close below its mean."""
        floor = np.quantile(self.values, 0.001)
        return bool(self.values.mean() - floor >= _TWO_SIDED_DEPTH * self.values.std())

    @property
    def _is_smooth(self) -> bool:
        return spectra.autocorrelation(self.values - self.values.mean()) > _SMOOTH_CORRELATION

    def _is_drifting_emg(self, grid: Floats, power: Floats) -> bool:
        """Slow swings may hide raw EMG: it bursts whatever they do, or has its hump of power."""
        fast = bursts.smooth(bursts.amplitude(self.emg, self.rate), 0.3)
        slow = bursts.smooth(bursts.amplitude(self.values, self.rate, bipolar=False), 0.3)
        quiet, loud = np.quantile(fast, [0.05, 0.95])
        if loud > 3 * max(quiet, self.resolution) and np.ptp(slow):
            follows = max(np.corrcoef(fast, s)[0, 1] for s in (slow, np.abs(np.gradient(slow))))
            if follows < 0.5:
                return True
        if self.rate < _WIDE_BAND_RATE:
            return False
        bands = ((24, 36), (50, 100), (0.35 * self.rate, 0.45 * self.rate))
        low, middle, high = (np.median(power[(grid >= a) & (grid <= b)]) for a, b in bands)
        has_hump = middle > 0.7 * low and middle > 5 * high
        return bool(has_hump and self.emg.std() > self.resolution)

    def _bridged(self, level: Floats) -> Floats:
        """A short gap is neither rest nor a burst. A long one ends any burst."""
        present = self.present
        if present.all() or not present.any():
            return level
        bridged = np.interp(np.arange(len(level)), np.flatnonzero(present), level[present])
        longest = np.ones(round(_LONGEST_BRIDGE / bursts.STEP), dtype=bool)
        is_long = ndimage.binary_opening(~present, longest)
        return np.where(is_long, bursts.rest_level(level[present]), bridged)

    def _above_chance(self, level: Floats) -> Floats:
        """An RMS of enough samples, and of enough counts, that noise alone makes no peaks."""
        if (steps := round(_STEADY_SAMPLES / self.rate / bursts.STEP)) > _UNSMOOTHED_STEPS:
            level = np.sqrt(np.maximum(ndimage.uniform_filter1d(level**2, steps), 0))
            level = np.hypot(level, _LOW_BY_CHANCE * bursts.rest_level(level))
        return np.hypot(level, self.resolution / 4)


def emg_channels(recording: Recording) -> list[int]:
    """The channels that may hold EMG, counted from 1.

    If something speaks against every one, only a stimulus is ruled out.
    """
    channels = dict(enumerate(recording.channels, start=1))
    reasons = dict(zip(channels, why_not_emg(recording.channels), strict=True))
    if numbers := [number for number, reason in reasons.items() if not reason]:
        return numbers
    numbers = [n for n, channel in channels.items() if channel.name != STIMULUS.name]
    fastest = max((channels[n].rate for n in numbers), default=0.0)
    return [n for n in numbers if channels[n].rate > 0.9 * fastest]


def clearest_channel(
    recording: Recording, sensor: str | None = None, shortest: float = SHORTEST
) -> tuple[int, Trace]:
    """Of `emg_channels`, the one whose contractions stand out most. Raw EMG beats a slow signal."""
    traces, errors = {}, []
    for number in emg_channels(recording):
        try:
            traces[number] = Trace.of(_sampled(recording.channel(number)), sensor, shortest)
        except InputError as error:
            errors.append(error)
    if not traces:
        raise InputError(f"{recording.source}: {errors[0] if errors else 'it holds no EMG'}")

    def merit(trace: Trace) -> tuple[bool, bool, float]:
        varied = len(np.unique(trace.values)) > _SWITCH_LEVELS
        return varied, trace.signal_kind != "envelope", trace.contrast

    number = max(traces, key=lambda n: merit(traces[n])) if len(traces) > 1 else min(traces)
    channel = recording.channel(number)
    is_whole = len(traces[number].values) == len(channel.values)
    return number, traces[number] if is_whole else Trace.of(channel, sensor)


def _sampled(channel: Channel) -> Channel:
    """A long channel's evenly spread pieces, end to end, unless they are mostly missing."""
    size = max(round(_PIECE_SECONDS * channel.rate), _FEWEST_SAMPLES)
    if len(channel.values) <= _PIECES * size:
        return channel
    starts = np.linspace(0, len(channel.values) - size, _PIECES).astype(int)
    values = np.concatenate([channel.values[start : start + size] for start in starts])
    return replace(channel, values=values) if np.isfinite(values).mean() > 0.5 else channel
