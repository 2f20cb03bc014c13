"""Where a signal is thrown to an end of its range, or held at a level that no muscle holds."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from myoedge.analysis.artefacts.masks import Run, mask_of, runs_of
from myoedge.analysis.levels import is_flat
from myoedge.analysis.trace import Trace
from myoedge.dsp.filters import Floats
from myoedge.dsp.measures.bursts import STEP, find_bursts, rest_level
from myoedge.learn.splits import Mask

_AT_RAIL, _AT_REST = 0.01, 0.03  # of the signal's span, from its highest or lowest value
_CLEAR = 10  # times the noise, from the rest of the signal to a rail
_HELD = 0.05  # seconds at the rail; EMG that clips leaves it within half a cycle of 20 Hz
_PILED_UP = 0.3  # of the samples there, that have the very same value
_MOST_OF, _ABRUPT, _APPROACH = 0.8, 0.06, 0.5  # a leap makes this share of 0.5 s's way in 0.06 s
_STEEP = 0.6  # of the way, in any 0.06 s of it
_RECOVERY = 3.0  # seconds that an amplifier may take to come back
_SETTLED = 0.002  # of the way back, in `_ABRUPT`
_KNOCK_RATE = 200.0  # Hz: from here up, no envelope makes its whole rise between two samples
_KNOCK = 5  # times any step beside it, and the signal's span over it
_LONGEST_STEADY, _STEADY = 10.0, 0.01  # seconds, and share of its height: no muscle is so steady
_CONVERTER_ENDS = {2.0**bits - 1 for bits in (8, 10, 12, 14, 15, 16)}


@dataclass(frozen=True)
class _Stay:
    """A `run` at the highest value, or the lowest. The way in `is_steep` if it nearly leaps."""

    run: Run
    is_top: bool
    is_piled_up: bool
    leaps_in: bool
    leaps_out: bool
    is_steep: bool


def at_rails(trace: Trace) -> Mask:
    """Raw EMG never stays at a rail. An envelope may rest at one, and contract up to the other."""
    values = trace.values
    is_low = values <= values.min() + _AT_REST * np.ptp(values)
    rests_at_bottom = is_low[0] or is_low.mean() >= _PILED_UP
    stays = [s for s in _stays(trace) if s.is_top or s.is_piled_up or not rests_at_bottom]
    spoilt = _with_recovery(trace, [stay.run for stay in stays])
    if not stays or (trace.stated and trace.bipolar):
        return spoilt
    others = trace.without(spoilt)
    contractions = 0 if is_flat(others.values) else len(find_bursts(others.activity))
    if contractions > 1 and others.bipolar and _swings_both_ways(others):
        return spoilt
    far_from_stays = ndimage.minimum_filter1d(others.present, round(_APPROACH / STEP))
    level = others.level[far_from_stays]
    has_gradual = contractions > 0 and _steepness(level, round(_ABRUPT / STEP)) < _STEEP
    # A made-up signal with no noise is piled up everywhere.
    top_is_rail = values.max() in _CONVERTER_ENDS or np.mean(np.diff(values) == 0) < _MOST_OF

    def is_artefact(stay: _Stay) -> bool:
        first, end = stay.run
        if not stay.is_piled_up:
            return has_gradual and stay.leaps_in and stay.leaps_out
        if not stay.is_top:
            return stay.leaps_in and not rests_at_bottom
        # With too much gain, every contraction leaps in. None leaps out: its envelope decays.
        is_sudden = stay.leaps_out or (stay.is_steep and has_gradual)
        is_sudden |= stay.leaps_in and end == len(values) and any(s.leaps_out for s in stays)
        return bool(top_is_rail and (is_sudden or end - first > _LONGEST_STEADY * trace.rate))

    return _with_recovery(trace, [stay.run for stay in stays if is_artefact(stay)])


def knocks(trace: Trace) -> Mask:
    """A leap between two samples, from which the signal sinks back gradually within a second.

    A briefer spike is no contraction to `find_bursts` anyway.
    """
    values, second = trace.values, round(trace.rate)
    if trace.rate < _KNOCK_RATE:
        return mask_of(len(values))
    steps, few = np.abs(np.diff(values)), round(_HELD * trace.rate / 2)
    leaps = np.flatnonzero(steps > max(np.ptp(values) / _KNOCK, 3 * _CLEAR * trace.resolution))
    beside = ndimage.maximum_filter1d(steps, few) if len(leaps) else steps
    for side in (-1, 1):
        largest = beside.take(leaps + side * (few // 2 + 1), mode="clip")
        leaps = leaps[steps[leaps] > _KNOCK * largest]
    runs = []
    for leap in leaps.tolist():
        after = values[leap + 1 : leap + second] - values[leap]
        half_way, sinking = (int(np.argmax(after / after[0] < share)) for share in (0.5, 0.9))
        if half_way > few and steps[leap] > _KNOCK * steps[leap + 1 : leap + 1 + half_way].max():
            runs.append((leap + 1, leap + 2 + sinking))
    return _with_recovery(trace, runs)


def too_steady(trace: Trace) -> Mask:
    """Where an envelope is far above rest, and steadier for longer than any muscle."""
    size = round(_LONGEST_STEADY / STEP)
    if len(trace.values) < (size + 1) * STEP * trace.rate or trace.bipolar:
        return mask_of(len(trace.values))
    smoothing = round(0.2 / STEP)  # whole cycles of any hum
    level = ndimage.uniform_filter1d(trace.level, smoothing)
    low, high = ndimage.minimum_filter1d(level, size), ndimage.maximum_filter1d(level, size)
    is_steady = (high - low < _STEADY * low) & (trace.activity > 3 * rest_level(trace.activity))
    runs = runs_of(ndimage.maximum_filter1d(is_steady, size + 2 * smoothing))
    samples = STEP * trace.rate
    return _with_recovery(trace, [(round(a * samples), round(b * samples)) for a, b in runs])


def _stays(trace: Trace) -> Iterator[_Stay]:
    """Those that are far from the rest of the signal, and either piled up or leapt to or from."""
    values, shortest = trace.values, max(_HELD * trace.rate, 3)
    span, reach = float(np.ptp(values)), round(_APPROACH * trace.rate)
    for rail, is_top in ((values.max(), True), (values.min(), False)):
        near = (np.abs(values - rail) <= _AT_RAIL * span) & ~trace.gaps
        if not (runs := runs_of(near, shortest)):
            continue
        others = values[~near & ~trace.gaps]
        if len(others) < shortest:
            continue
        noise = max(float(np.median(np.abs(np.diff(others)))), trace.resolution)
        if abs(rail - np.median(others)) < _CLEAR * noise:
            continue
        for first, end in runs:
            before, after = values[max(first - reach, 0) : first][::-1], values[end : end + reach]
            leaps_in, leaps_out = (_leaps(side, rail, span, trace.rate) for side in (before, after))
            is_piled_up = bool(np.mean(values[first:end] == rail) >= _PILED_UP)
            if is_piled_up or leaps_in or leaps_out:
                is_steep = _steepness(before, _soon(trace.rate)) > _STEEP
                yield _Stay((first, end), is_top, is_piled_up, leaps_in, leaps_out, is_steep)


def _leaps(away: Floats, rail: float, span: float, rate: float) -> bool:
    """Given the samples that lead `away` from a stay, to the past or the future."""
    distance, soon = np.abs(away - rail), _soon(rate)
    if len(distance) <= soon:
        return False
    return bool(distance[:soon].max() >= max(_MOST_OF * np.quantile(distance, 0.9), span / _CLEAR))


def _steepness(values: Floats, apart: int) -> float:
    """The largest change between values so far `apart`, as a share of their span."""
    if len(values) <= apart or not np.ptp(values):
        return 0.0
    return float(np.abs(values[apart:] - values[:-apart]).max() / np.ptp(values))


def _soon(rate: float) -> int:
    return max(round(_ABRUPT * rate), 1)


def _swings_both_ways(trace: Trace) -> bool:
    """Whether its level lies mid-way between its swings, as that of raw EMG does."""
    low, middle, high = np.quantile(trace.values[~trace.gaps], [0.002, 0.5, 0.998])
    return bool(middle - low > (high - middle) / 3)


def _with_recovery(trace: Trace, runs: Iterable[Run]) -> Mask:
    """Each run, with the way there and back: as long as the signal keeps moving away from it."""
    values, step, reach = trace.values, _soon(trace.rate), round(_RECOVERY * trace.rate)

    def settling(away: Floats, level: float) -> int:
        means = away[: len(away) // step * step].reshape(-1, step).mean(axis=1)
        gains = np.diff(np.abs(means - level), prepend=0)
        return step * int(np.argmax(np.append(gains <= _SETTLED * np.cumsum(gains), True)))

    widened = []
    for first, end in runs:
        level = float(values[first:end].mean())
        before = settling(values[max(first - reach, 0) : first][::-1], level)
        after = settling(values[end : end + reach], level)
        widened.append((first - max(before - step, 0), end + after))
    return mask_of(len(values), widened)
