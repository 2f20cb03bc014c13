"""Mains hum, the EMG band, median frequency and its trend."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import ndimage, signal, stats

from myoedge.dsp.filters import Floats

BAND = (20.0, 450.0)
"""Hz. Below it lies the movement of skin and leads, and above it only noise."""
BAND_ORDER = 4
MEDIAN_SECONDS = 0.25
"""The pieces from whose spectra a median frequency is taken."""
MAINS = (50.0, 60.0)

_PEAK_HZ, _LOBE_HZ, _AROUND_HZ = 1, 2, 12  # from a line: its peak, its main lobe, its surroundings
_LEAST_PROMINENCE = 15  # a line's power over its surroundings'; noise alone seldom reaches it
_BLOCK = 2**17  # samples that are transformed at once, which bounds the memory


def power_spectrum(values: Floats, rate: float, seconds: float = 0.5) -> tuple[Floats, Floats]:
    """Welch's (1967) estimate from pieces of `seconds`, on a grid of about 1 Hz.

    It is that of `scipy.signal.welch`, which takes one piece at a time and keeps every spectrum.
    """
    if not len(values):
        return np.empty(0), np.empty(values.shape)
    size = max(min(round(seconds * rate), len(values)), 1)
    points, window = max(round(rate), size), signal.get_window("hann", size)
    pieces = sliding_window_view(values, size, axis=0)[:: size - size // 2]
    power = np.zeros((*values.shape[1:], points // 2 + 1))
    for batch in np.array_split(pieces, len(pieces) * points // _BLOCK + 1):
        spectra = np.fft.rfft((batch - batch.mean(axis=-1, keepdims=True)) * window, points)
        power += (spectra.real**2 + spectra.imag**2).sum(axis=0)
    power[..., 1 : (points + 1) // 2] *= 2  # for the negative frequencies
    grid = np.asarray(np.fft.rfftfreq(points, 1 / rate), np.float64)
    return grid, power.T / (len(pieces) * rate * (window @ window))


def line(values: Floats, rate: float, hertz: float) -> float:
    """The RMS of a spectral line at `hertz`, or 0 if none stands well above its surroundings."""
    grid, power = power_spectrum(values, rate, 1.0)
    away = np.abs(grid - hertz)
    if hertz > 0.49 * rate or not (away <= _LOBE_HZ).any():
        return 0.0
    around = np.median(power[(away > _LOBE_HZ) & (away <= _AROUND_HZ)])
    if power[away <= _PEAK_HZ].max() <= _LEAST_PROMINENCE * around:
        return 0.0
    return float(np.sqrt(max((power[away <= _LOBE_HZ] - around).sum(), 0) * grid[1]))


def hum(values: Floats, rate: float, harmonic: int = 1) -> tuple[float, float]:
    """Return 50 or 60 Hz, whichever line is the stronger, and its RMS."""
    levels = {hertz: line(values, rate, harmonic * hertz) for hertz in MAINS}
    return max(levels.items(), key=lambda item: item[1])


def band_edges(rate: float, low: float = BAND[0]) -> tuple[float, float | None]:
    """The cut-offs of `emg_band`. Near the Nyquist frequency there is no low-pass."""
    return min(low, rate / 8), BAND[1] if 0.45 * rate > BAND[1] else None


def emg_band(
    values: Floats,
    rate: float,
    mains: float | None = None,
    low: float = BAND[0],
    gaps: NDArray[np.bool_] | None = None,
) -> Floats:
    """Keep `BAND` from `low` up, less the first harmonics of `mains`, with no shift in time.

    The samples in `gaps` say nothing of the hum.
    """
    low, high = band_edges(rate, low)
    sections = [signal.butter(BAND_ORDER, low, "highpass", fs=rate, output="sos")]
    if high:
        sections.append(signal.butter(BAND_ORDER, high, fs=rate, output="sos"))
    pad = min(round(rate / 2), len(values) - 1)
    kept = _both_ways(np.vstack(sections), values, pad)
    del values  # If the caller keeps none, a long signal's memory is free for what follows.
    if mains:
        for hertz in (mains, 2 * mains, 3 * mains):
            if hertz < 0.49 * rate:
                kept -= _sinusoid(kept, rate, hertz, gaps)
    return kept


def _both_ways(sections: Floats, values: Floats, pad: int) -> Floats:
    """As `scipy.signal.sosfiltfilt` with even padding, but in one copy of the values, not three."""
    padded = np.pad(np.asarray(values, np.float64), pad, mode="reflect")
    settled = signal.sosfilt_zi(sections)
    for direction in (padded, padded[::-1]):
        state = settled * direction[0]
        for start in range(0, len(direction), _BLOCK):
            block = direction[start : start + _BLOCK]
            block[:], state = signal.sosfilt(sections, block, zi=state)
    return padded[pad : len(padded) - pad]


def _sinusoid(values: Floats, rate: float, hertz: float, gaps: NDArray[np.bool_] | None) -> Floats:
    """The wave at `hertz` that fits each second, trusting its quiet moments most.

    Unlike a notch, this does not ring at the ends or around a burst.
    """
    trust = ndimage.uniform_filter1d(values**2, max(round(rate / 10), 1))
    trust /= trust.mean() or 1
    np.reciprocal(np.maximum(trust, 1e-6, out=trust), out=trust)
    if gaps is not None and gaps.any():
        trust[gaps] = 1e-6 * trust.min()
    np.minimum(trust, np.quantile(trust, 0.9), out=trust)
    window, wave = signal.windows.hann(round(rate) | 1), np.empty(len(values))
    # To shift `hertz` to 0 Hz, smooth and shift back is to filter with the modulated window.
    lags = np.arange(len(window)) - len(window) // 2
    modulated = 2 * window * np.cos(2 * np.pi * hertz / rate * lags)
    for start in range(0, len(values), _BLOCK):
        first, last = max(start - len(window), 0), min(start + _BLOCK + len(window), len(values))
        trusted = trust[first:last]
        fit = signal.oaconvolve(trusted * values[first:last], modulated, "same")
        fit /= signal.oaconvolve(trusted, window, "same")
        wave[start : start + _BLOCK] = fit[start - first :][:_BLOCK]
    return wave


def median_frequency(values: Floats, rate: float) -> float:
    """The frequency that halves the power within `BAND`."""
    grid, power = power_spectrum(values, rate, MEDIAN_SECONDS)
    inside = (grid >= BAND[0]) & (grid <= BAND[1])
    total = np.cumsum(power[inside]) - power[inside] / 2
    return float(np.interp(power[inside].sum() / 2, total, grid[inside]))


@dataclass(frozen=True)
class Trend:
    """A least-squares line, with its slope's standard error and degrees of freedom."""

    slope: float
    intercept: float
    error: float
    freedom: float

    def interval(self, confidence: float = 0.95) -> tuple[float, float]:
        half = float(stats.t.ppf((1 + confidence) / 2, self.freedom)) * self.error
        return self.slope - half, self.slope + half


def autocorrelation(deviations: Floats) -> float:
    """At a lag of one, of values whose mean is 0."""
    squares = float(deviations @ deviations)
    return float(deviations[1:] @ deviations[:-1]) / squares if squares else 0.0


def trend(times: Floats, values: Floats) -> Trend:
    """Fit three points or more.

    Correlated residuals count as fewer points: the effective sample size of an AR(1) process,
    as in Santer et al. 2000, J. Geophys. Res. 105(D6).
    """
    slope, intercept = np.polyfit(times, values, 1)
    residual = values - (slope * times + intercept)
    correlation = max(autocorrelation(residual), 0.0)
    effective_size = len(times) * (1 - correlation) / (1 + correlation)
    degrees_of_freedom = max(effective_size - 2, 1.0)
    variance = float(residual @ residual) / degrees_of_freedom
    error = np.sqrt(variance / np.sum((times - times.mean()) ** 2))
    return Trend(float(slope), float(intercept), float(error), degrees_of_freedom)
