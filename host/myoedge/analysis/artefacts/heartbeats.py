"""Find the heart's beats in a channel of EMG, and take them out."""

from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, signal

from myoedge.dsp.filters import Floats
from myoedge.learn.splits import Mask

Beats = NDArray[np.intp]

_BAND = (8.0, 40.0)  # Hz: most of a QRS complex, and little of the EMG
_LOWEST_RATE = 45.0  # Hz
_QRS = 0.06  # seconds on either side of a beat
_BEFORE, _AFTER = 0.25, 0.45  # seconds from a beat, that hold its P and T waves
_INTERVALS = (0.3, 1.6)  # seconds: 200 to 38 beats a minute
_FEWEST = 4
_STANDS_OUT = 3.0  # a beat's RMS, over that on either side of it
_ALIKE, _RECOGNISED = 0.85, 0.6  # correlations with the typical beat: to define it, to be one
_LEFT_OVER = 1.3  # times the signal on either side
_UNEVEN = 0.2  # of the interval: half of the intervals are closer than this to the one before
_WIDEST = 0.15  # seconds at half of its height; the briefest contraction is wider
_MOST_PAUSED = 0.02  # of the time
_MOST_BEATS = 200  # are enough to make the typical one


def find_beats(values: Floats, rate: float, gaps: Mask) -> Beats:
    """The samples at which a brief pulse of one shape recurs at a heart's pace. Often none."""
    none, half = np.empty(0, np.intp), round(_QRS * rate)
    if rate < _LOWEST_RATE or len(values) < _FEWEST * _INTERVALS[0] * rate:
        return none
    band = signal.sosfiltfilt(_band_pass(rate), values)
    margin, apart = 3 * half + 1, round(_INTERVALS[0] * rate)
    peaks = _inside(signal.find_peaks(np.abs(band), distance=apart)[0], margin, len(band))
    peaks = peaks[_stands_out(values, band, peaks, half)]
    if len(peaks) < _FEWEST:
        return none
    # The R and S waves may be equally tall, so one beat sets where the others are centred.
    by_height = peaks[np.argsort(np.abs(band[peaks]))]
    example = _around(band, by_height[[len(peaks) * 3 // 4]], half)[0]
    shifts = np.arange(-half, half + 1)
    peaks = peaks + shifts[np.argmax([_around(band, peaks + s, half) @ example for s in shifts], 0)]
    alike = peaks[_correlations(_around(band, peaks, half), example) > _ALIKE]
    if not _is_regular(alike / rate) or not _is_narrow(values, alike, rate):
        return none
    typical = np.median(_around(band, alike[:_MOST_BEATS], half), axis=0)
    match = signal.oaconvolve(band, typical[::-1] / (typical @ typical), "same")
    beats = _inside(signal.find_peaks(match, height=(0.5, 2), distance=apart)[0], half, len(band))
    beats = beats[_correlations(_around(band, beats, half), typical) > _RECOGNISED]
    return none if len(beats) < _FEWEST or _pauses(match[~gaps], rate) else beats


def without_beats(values: Floats, rate: float, beats: Beats) -> tuple[Floats, Mask]:
    """Subtract the typical beat from each. The mask has the samples where that left too much."""
    half, interval = round(_QRS * rate), float(np.median(np.diff(beats)))
    share = min(interval / rate / (_BEFORE + _AFTER), 1.0)
    lags = np.arange(-round(share * _BEFORE * rate), round(share * _AFTER * rate))
    typical = np.median(values.take(beats[:_MOST_BEATS, None] + lags, mode="clip"), axis=0)
    typical -= np.linspace(typical[: half // 2].mean(), typical[-half // 2 :].mean(), len(lags))
    band = signal.sosfiltfilt(_band_pass(rate), values)
    each_beat = _around(band, beats, half)
    usual = np.median(each_beat[:_MOST_BEATS], axis=0)
    sizes = each_beat @ usual / (usual @ usual)  # breathing changes them
    cleaned, spoilt = values.copy(), np.zeros(len(values), dtype=bool)
    for beat, size in zip(beats, sizes, strict=True):
        held = (beat + lags >= 0) & (beat + lags < len(values))
        cleaned[beat + lags[held]] -= size * typical[held]
    # Beats differ a little in shape too, and on a resting muscle that little stands out.
    steps = np.diff(cleaned, prepend=cleaned[0])
    before, during, after = (
        _around(steps, beats + n * 2 * half, half).std(axis=1) for n in (-1, 0, 1)
    )
    for beat in beats[during > _LEFT_OVER * np.maximum(before, after)]:
        spoilt[beat - half : beat + half + 1] = True
    return cleaned, spoilt


@cache
def _band_pass(rate: float) -> Floats:
    band = (_BAND[0], min(_BAND[1], 0.45 * rate))
    return np.asarray(signal.butter(2, band, "bandpass", fs=rate, output="sos"))


def _inside(places: Beats, margin: int, length: int) -> Beats:
    return places[(places >= margin) & (places < length - margin)]


def _around(values: Floats, places: Beats, half: int) -> Floats:
    """A row for each place."""
    return values.take(places[:, None] + np.arange(-half, half + 1), mode="clip")


def _swing(values: Floats, places: Beats, half: int) -> Floats:
    """The RMS of the second difference, which slow waves hardly add to."""
    return np.asarray(np.diff(_around(values, places, half), n=2).std(axis=1))


def _stands_out(values: Floats, band: Floats, peaks: Beats, half: int) -> Mask:
    """The edge of a contraction does not: it has the contraction on one side."""
    before, after = peaks - 2 * half, peaks + 2 * half
    sizes = [_around(band, places, half).std(axis=1) for places in (before, peaks)]
    is_tall = sizes[1] > _STANDS_OUT * sizes[0]  # a T wave may follow
    swings = [_swing(values, side, half) for side in (before, after)]
    return np.asarray(is_tall & (np.maximum(*swings) < _STANDS_OUT * np.minimum(*swings)))


def _correlations(rows: Floats, typical: Floats) -> Floats:
    return np.asarray(rows @ typical / (np.linalg.norm(rows, axis=1) * np.linalg.norm(typical)))


def _is_regular(times: Floats) -> bool:
    """Contractions hide some beats, so only the intervals that a heart could make are judged."""
    intervals = np.diff(times)
    likely = intervals[(intervals >= _INTERVALS[0]) & (intervals <= _INTERVALS[1])]
    if len(likely) < max(_FEWEST - 1, len(intervals) / 3):
        return False
    return bool(np.median(np.abs(np.diff(likely))) < _UNEVEN * np.median(likely))


def _pauses(match: Floats, rate: float) -> bool:
    """A heart beats on at rest. A knock that comes with each repetition does not."""
    tallest = ndimage.maximum_filter1d(np.abs(match), round(2 * _INTERVALS[1] * rate))
    return bool(np.mean(tallest < 0.2) > _MOST_PAUSED)


def _is_narrow(values: Floats, beats: Beats, rate: float) -> bool:
    """Whether it is a pulse before any filter, and not the edge of an envelope's contraction."""
    reach, half = round(_BEFORE * rate), round(_QRS * rate)
    typical = np.median(_around(values, beats[:_MOST_BEATS], reach), axis=0)
    height = np.abs(typical - np.median(typical[: reach - half]))
    centre = reach - half + int(np.argmax(height[reach - half : reach + half + 1]))
    width = signal.peak_widths(
        height,
        [centre],
        prominence_data=(height[[centre]], np.array([0]), np.array([len(height) - 1])),
    )[0][0]
    return bool(width < _WIDEST * rate)
