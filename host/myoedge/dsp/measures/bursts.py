"""Find contractions in an EMG amplitude. Every threshold is a ratio, so units do not matter."""

from bisect import bisect
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, signal

from myoedge.dsp.filters import Floats
from myoedge.dsp.measures.rhythm import periods

STEP = 0.02
"""Seconds between the points of an amplitude."""

_FINE = 0.16  # seconds: the shortest smoothing window
_DIP = 0.5  # between two repetitions, the amplitude falls below this share of the lower peak
_SIZE = 0.25  # a repetition rises by this share of the typical one's rise,
_SIZE_FROM_REST = 0.08  # or by this share if it lasts, and has rest on both sides
_ABOVE_REST = 2.5  # a peak is at least this many times the resting level
_NARROWEST = 0.12  # seconds that a peak lasts at least
_KNOCK_SECONDS, _KNOCK_ENERGY = 0.3, 0.9
EDGE = 0.15  # onset and offset lie at this share of the rise
_SAME_CYCLE = 0.6  # of the period; a lowering phase lies within half a period of some lift
_LONGEST_GAP = 0.6  # of the lift's length, between it and its lowering
_AT_REST, _LONGEST_REST = 1.5, 0.5  # times the resting level, and the seconds of it in that gap
_OWN_CYCLE = 0.75  # of the period: so far from any other, a peak needs only a shallow dip,
_SHALLOW_DIP = 0.25  # by this share of its height
_HOLD = 3.0  # seconds
_STRONG = 8.0  # times the resting level; a resting arm's twitches stay below it
_LASTING, _MARGIN = 0.6, 0.25  # seconds of a weak, lone burst, and of recording on either side


@dataclass(frozen=True)
class Burst:
    """In seconds."""

    onset: float
    offset: float

    @property
    def middle(self) -> float:
        return (self.onset + self.offset) / 2

    @property
    def seconds(self) -> float:
        return self.offset - self.onset

    def steps(self, length: int) -> slice:
        """Its points in an amplitude of this `length`: at least one."""
        first = min(round(self.onset / STEP), length - 1)
        return slice(first, max(round(self.offset / STEP), first + 1))


@dataclass(frozen=True)
class _Phase:
    """A burst, its `centre` of `area`, and the `period` of the set around it, or 0. In seconds.

    `rested` is how long the muscle has been at rest since the recording began.
    """

    burst: Burst
    centre: float
    area: float
    period: float
    rested: float


def amplitude(values: Floats | NDArray[np.bool_], rate: float, bipolar: bool = True) -> Floats:
    """For each `STEP`: the RMS of a filtered signal, or the mean of a rectified one."""
    edges = np.arange(int(len(values) / rate / STEP + 1e-6) + 1) * (STEP * rate)
    total = np.zeros(len(values) + 1)
    total[1:] = values
    if bipolar:
        total *= total
    np.cumsum(total, out=total)
    before = np.minimum(edges.astype(np.intp), len(values))
    after = np.minimum(before + 1, len(values))
    at_edges = total[before] + (total[after] - total[before]) * (edges - before)
    means = np.diff(at_edges) / (STEP * rate)
    return np.asarray(np.sqrt(np.maximum(means, 0)) if bipolar else means)


def smooth(level: Floats, seconds: float) -> Floats:
    """A running median, which drops spikes, and then a Hann window of `seconds`."""
    half = max(round(seconds / STEP / 2), 1)
    window = signal.windows.hann(2 * half + 1)
    level = ndimage.median_filter(level, half | 1, mode="reflect")
    return np.asarray(ndimage.convolve1d(level, window / window.sum(), mode="reflect"))


def rest_level(level: Floats) -> float:
    """The amplitude in the quietest twentieth of the time, or the quietest second if less."""
    return float(np.quantile(smooth(level, 0.4), min(0.05, 1 / (STEP * len(level)))))


def find_bursts(level: Floats) -> list[Burst]:
    """One burst for each repetition, whether or not the muscle rests between them.

    A first look finds how long a typical burst lasts, and so how much to smooth for the second.
    Bursts that share one cycle of the set's rhythm, as a lift and its lowering do, are then joined.
    """
    rest, fine = rest_level(level), smooth(level, _FINE)
    peaks, width = _peaks(fine, rest)
    coarse = smooth(level, float(np.clip(0.6 * width, _FINE, 1.0)))
    peaks, _ = _peaks(coarse, rest)
    if not len(peaks):
        return []
    peaks = _with_shallow_peaks(coarse, peaks)
    valleys = [0, *(a + int(np.argmin(coarse[a:b])) for a, b in pairwise(peaks)), len(level) - 1]
    sustained, phases = smooth(level, 0.4), []
    cycles, rested = STEP * periods(coarse, peaks), STEP * np.cumsum(fine < _AT_REST * rest)
    for peak, period, (left, right) in zip(peaks, cycles, pairwise(valleys), strict=True):
        before = _reach(coarse[left : peak + 1][::-1], fine[left : peak + 1][::-1], rest)
        after = _reach(coarse[peak : right + 1], fine[peak : right + 1], rest)
        first, end = int(peak) - before + 1, int(peak) + after
        burst, part = Burst(first * STEP, end * STEP), coarse[first:end]
        is_strong = sustained[first:end].max() >= _STRONG * rest
        is_deliberate = period or is_strong or _lasts(burst, len(level) * STEP)
        if is_deliberate and not _is_knock(level[first:end]):
            centre = STEP * float(np.average(np.arange(first, end), weights=part))
            phases.append(_Phase(burst, centre, float(part.sum()), float(period), rested[peak]))
    return _join_cycles(phases)


def _lasts(burst: Burst, duration: float) -> bool:
    """A hold may also run on to one end of the recording."""
    margins = (burst.onset >= _MARGIN, burst.offset <= duration - _MARGIN)
    return (all(margins) and burst.seconds >= _LASTING) or (any(margins) and burst.seconds >= _HOLD)


def _join_cycles(phases: list[_Phase]) -> list[Burst]:
    """The largest phase of each cycle is its lift, and takes in the lesser ones beside it."""
    lifts: list[int] = []
    bursts: dict[int, Burst] = {}
    for i in sorted(range(len(phases)), key=lambda i: -phases[i].area):
        phase, place = phases[i], bisect(lifts, i)
        neighbours = lifts[max(place - 1, 0) : place + 1]  # the earlier first: lowering follows
        hosts = [n for n in neighbours if _belongs(phase, phases[n], bursts[n])]
        if hosts:
            host, own = bursts[hosts[0]], phase.burst
            bursts[hosts[0]] = Burst(min(host.onset, own.onset), max(host.offset, own.offset))
        else:
            lifts.insert(place, i)
            bursts[i] = phase.burst
    return [bursts[i] for i in lifts]


def _belongs(phase: _Phase, lift: _Phase, so_far: Burst) -> bool:
    """Whether it lies in the cycle of a `lift`, and adjoins what has been joined to it `so_far`."""
    gap = max(phase.burst.onset - so_far.offset, so_far.onset - phase.burst.offset)
    is_near = abs(phase.centre - lift.centre) < _SAME_CYCLE * phase.period
    adjoins = gap < _LONGEST_GAP * so_far.seconds
    return is_near and adjoins and abs(phase.rested - lift.rested) < _LONGEST_REST


def _with_shallow_peaks(curve: Floats, peaks: NDArray[np.intp]) -> NDArray[np.intp]:
    """Add the peaks that a muscle which never lets go leaves where the rhythm expects one."""
    candidates, properties = signal.find_peaks(curve, prominence=0)
    candidates = candidates[properties["prominences"] >= _SHALLOW_DIP * curve[candidates]]
    cycles, added = periods(curve, peaks), []
    for i, (left, right) in enumerate(pairwise(peaks)):
        room, kept = _OWN_CYCLE * min(cycles[i : i + 2]), [left, right]
        between = candidates[(candidates > left) & (candidates < right)]
        for peak in sorted(between, key=lambda n: -curve[n]):
            is_tall = curve[peak] >= _DIP * min(curve[left], curve[right])
            if room and is_tall and np.abs(np.subtract(kept, peak)).min() >= room:
                kept.append(peak)
        added += kept[2:]
    return np.sort(np.append(peaks, added).astype(np.intp))


def _is_knock(level: Floats) -> bool:
    """A knock on a lead is brief, and has nearly all its energy in 40 ms."""
    energy = np.sort(level**2)
    is_brief = len(level) * STEP < _KNOCK_SECONDS
    return is_brief and bool(energy[-2:].sum() > _KNOCK_ENERGY * energy.sum())


def _peaks(curve: Floats, rest: float) -> tuple[NDArray[np.intp], float]:
    """The peaks that count, and the seconds that a typical one lasts, near its foot."""
    # Rest is assumed beyond both ends. The tilt parts equal peaks, as a saturated sensor gives.
    padded = np.pad(curve * np.linspace(1, 1 + 1e-9, len(curve)), 1, constant_values=rest)
    peaks, properties = signal.find_peaks(
        padded, height=_ABOVE_REST * rest, prominence=0, width=0, rel_height=0.75
    )
    height, rise, width = padded[peaks], properties["prominences"], properties["widths"] * STEP
    clear = (rise >= (1 - _DIP) * height) & (width >= _NARROWEST)
    if not clear.any():
        return peaks[clear], 0.0
    peaks, height, rise, width = peaks[clear], height[clear], rise[clear], width[clear]
    usual_rise, usual_width = (_weighted_median(each, rise * width) for each in (rise, width))
    from_rest = (height - rise <= 2 * rest) & (height >= 2 * _ABOVE_REST * rest)
    from_rest &= width >= min(usual_width / 2, 1.0)
    is_repetition = rise >= usual_rise * np.where(from_rest, _SIZE_FROM_REST, _SIZE)
    return peaks[is_repetition] - 1, usual_width


def _weighted_median(values: Floats, weights: Floats) -> float:
    return float(np.quantile(values, 0.5, weights=weights, method="inverted_cdf"))


def _reach(coarse: Floats, fine: Floats, rest: float) -> int:
    """How many points, from the peak at index 0 outwards, belong to its burst."""
    base = coarse.min() if coarse.min() < _DIP * coarse[0] else rest
    threshold = base + EDGE * (coarse[0] - base)
    end = int(np.argmax(np.append(coarse < threshold, True)))
    return int(np.flatnonzero(np.append(True, fine[1:end] >= threshold))[-1]) + 1
