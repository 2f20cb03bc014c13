"""A resting level that is not the sensor's own: a dead wire's, or one that drifts."""

import numpy as np
from scipy import signal

from myoedge.analysis.artefacts.masks import mask_of, runs_of
from myoedge.analysis.trace import Trace
from myoedge.dsp.filters import Floats
from myoedge.dsp.measures.bursts import amplitude, find_bursts, rest_level, smooth
from myoedge.learn.splits import Mask

_DEAD, _DEAD_SAMPLES = 0.5, 30  # seconds and samples, at least, with no change at all
_FLOOR, _RESTING = 0.1, 0.25  # an envelope spends this share of the time so low in its range,
_RETURNING = 0.6  # or this share of its troughs come back there
_SWING = 0.25  # of the range
_NOISIER = 1.6  # times, at its top than at its bottom
_MID_SUPPLY = [2.0 ** (bits - 1) for bits in (10, 12, 14, 16)]  # counts


def dead(trace: Trace) -> Mask:
    """Where raw EMG stops changing at all, though elsewhere even its rest is noisy."""
    values = trace.values
    still = (np.diff(values, prepend=np.nan) == 0) & ~trace.gaps
    spoilt = mask_of(len(values), runs_of(still, max(_DEAD * trace.rate, _DEAD_SAMPLES)))
    if not spoilt.any():
        return spoilt
    first, end = max(runs_of(~spoilt), key=lambda run: run[1] - run[0])
    live = Trace(values[first:end], trace.rate, trace.gaps[first:end], trace.stated)
    if end - first <= max(trace.rate, _DEAD_SAMPLES) or not live.bipolar:
        return mask_of(len(values))
    is_noisy = rest_level(live.level) > trace.resolution
    return spoilt & (is_noisy and len(find_bursts(live.activity)) > 1)


def is_drift(trace: Trace) -> bool:
    """Whether slow swings would be counted as an envelope's contractions, and are none.

    An envelope returns to a floor, and is noisier the higher it is.
    """
    if trace.stated or trace.signal_kind != "envelope":
        return False
    level = amplitude(trace.values, trace.rate, bipolar=False)
    slow = smooth(level, 0.2)
    height = (slow - slow.min()) / (np.ptp(slow) or 1)
    if np.mean(height < _FLOOR) > _RESTING:
        return False
    troughs, _ = signal.find_peaks(-np.pad(height, 1, constant_values=1), prominence=_SWING)
    returns = np.mean(height[troughs - 1] < 1.5 * _FLOOR) >= _RETURNING
    if returns and not _is_centred(slow):
        return False
    jitter = np.abs(level - signal.savgol_filter(level, 7, 3))
    low, high = np.quantile(height, [0.2, 0.8])
    is_noisier = np.median(jitter[height >= high]) > _NOISIER * np.median(jitter[height <= low])
    return not is_noisier and bool(find_bursts(trace.activity))


def _is_centred(slow: Floats) -> bool:
    """Whether it swings far below where a raw sensor rests: zero, or half the supply."""
    reach = _SWING * np.ptp(slow)
    is_mid_supply = any(abs(np.median(slow) - centre) < reach / 4 for centre in _MID_SUPPLY)
    swings_down = slow.min() < np.median(slow) - reach
    return bool(slow.min() < -reach or (is_mid_supply and swings_down))
