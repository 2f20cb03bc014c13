"""What is in a channel and is not the muscle. Every command finds it here. See docs/doctor.md."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy import ndimage, signal

from myoedge.analysis.heartbeats import find_beats, without_beats
from myoedge.analysis.levels import is_flat
from myoedge.analysis.trace import Trace
from myoedge.dsp.filters import LARGEST, Floats
from myoedge.dsp.measures.bursts import STEP, amplitude, find_bursts, rest_level, smooth
from myoedge.dsp.measures.spectra import MAINS
from myoedge.errors import InputError
from myoedge.files.recording import Recording
from myoedge.files.studies.segment import some
from myoedge.learn.splits import Mask
from myoedge.messages import Warn

Kind = Literal["rail", "knock", "lifted", "dead", "heart", "drift"]

WHAT_IT_IS: dict[Kind, str] = {
    "rail": "the signal is at the rail, as when an electrode lifts or a lead is pulled",
    "knock": "the signal leaps towards the rail and settles, as when an electrode is knocked",
    "lifted": "hum or a steady level replaces the EMG, as when an electrode lifts",
    "dead": "the signal is dead, as when a wire comes loose",
    "heart": "the heart's beat (ECG) is in the signal",
    "drift": "the baseline drifts, with no resting level such as an envelope has",
}

_AT_RAIL = 0.01  # of the signal's span, from its highest or lowest value
_CLEAR = 10  # times the noise, or the converter's step
_HELD = 0.05  # seconds at the rail; EMG that clips leaves it within half a cycle of 20 Hz
_PILED_UP = 0.3  # of the samples there, that have the very same value
_ABRUPT, _APPROACH = 0.06, 0.5  # seconds: no muscle makes most of its rise or fall in the first
_MOST_OF = 0.8
_LEAP_RATE = 200.0  # Hz: from here up, no envelope makes its whole rise between two samples
_RECOVERY = 3.0  # seconds that an amplifier may take to come back from the rail
_LONGEST_STEADY, _STEADY = 10.0, 0.01  # seconds, and share of its height: no muscle is so steady
_BLOCK, _BLOCK_SAMPLES = 0.2, 30  # seconds and samples, at least, in which hum is measured
_MOSTLY_HUM = 0.7  # of a block's power; a square wave has 0.81 at its fundamental
_HUM_RISE = 2.5  # times the recording's own steady hum, which can be subtracted
_SWAMPED = 0.3  # of a block's samples, at the two rails
_DEAD = 0.5  # seconds with no change at all
_FLOOR, _RESTING = 0.1, 0.25  # an envelope spends this share of the time so low in its range
_MARGIN = 0.05  # seconds, left out on either side
_CONVERTER_ENDS = {2.0**bits - 1 for bits in (8, 10, 12, 14, 15, 16)}
_MOST_SPANS = 3  # that a message lists


@dataclass(frozen=True)
class Artefact:
    """One `kind` of it, from `onset` to `offset` in seconds. A heartbeat has a `height`."""

    kind: Kind
    onset: float
    offset: float
    height: float | None = None


def screen(trace: Trace) -> tuple[Trace, tuple[Artefact, ...]]:
    """Return the trace without its artefacts, and those. What cannot be mended becomes a gap."""
    if is_flat(trace.values):
        return trace, ()
    artefacts: list[Artefact] = []
    for kind, find in _STRETCHES:
        spoilt = find(trace)
        if not spoilt.any():
            continue
        spoilt = ndimage.maximum_filter1d(spoilt, 2 * round(_MARGIN * trace.rate) + 1)
        artefacts += [Artefact(kind, a / trace.rate, b / trace.rate) for a, b in _runs(spoilt)]
        trace = trace.without(spoilt)
        if is_flat(trace.values):
            return trace, tuple(artefacts)
    if len(beats := find_beats(trace.values, trace.rate, trace.gaps)):
        values, spoilt = without_beats(trace.values, trace.rate, beats)
        first, last = (beats[[0, -1]] / trace.rate).tolist()
        pulses = trace.values - values
        smaller, taller = sorted([float(pulses.max()), -float(pulses.min())])
        artefacts.append(Artefact("heart", first, last, taller))
        trace = replace(trace, values=values).without(spoilt)
        if smaller > taller / 4 and not trace.stated and not trace.bipolar:
            trace = replace(trace, stated="raw")  # an envelope's pulses go only upwards
    if _is_drift(trace):
        artefacts.append(Artefact("drift", 0.0, len(trace.values) / trace.rate))
        trace = replace(trace, stated="raw")
    return trace, tuple(artefacts)


def described(artefacts: Sequence[Artefact], duration: float) -> dict[Kind, str]:
    """For each kind, what it is and when, in a recording of this `duration`."""
    times: dict[Kind, list[str]] = {}
    for each in artefacts:
        until = "on" if each.offset >= duration - _MARGIN else f"to {each.offset:.1f} s"
        start = f"{each.onset:.1f} s" if until == "on" else f"{each.onset:.1f}"
        times.setdefault(each.kind, []).append(f"{start} {until}")
    texts = {}
    for kind, spans in times.items():
        more = f" and {len(spans) - _MOST_SPANS} more times" if len(spans) > _MOST_SPANS else ""
        when = (
            "" if kind in ("heart", "drift") else f"from {', '.join(spans[:_MOST_SPANS])}{more}, "
        )
        texts[kind] = when + WHAT_IT_IS[kind]
    return texts


def check_artefacts(recordings: Iterable[Recording], sensor: str, warn: Warn) -> None:
    """Warn once for each channel and kind of artefact, naming the recordings."""
    names: dict[tuple[str, Kind], list[str]] = {}
    for recording in recordings:
        for channel in recording.channels:
            values = np.where(np.abs(channel.values) <= LARGEST, channel.values, np.nan)
            with suppress(InputError):  # too short to tell
                for each in screen(Trace.of(replace(channel, values=values), sensor))[1]:
                    names.setdefault((channel.name, each.kind), []).append(recording.source)
    for (channel_name, kind), files in names.items():
        warn(f"on {channel_name} of {some(files)}, {WHAT_IT_IS[kind]}; run `myoedge doctor`")


def _runs(mask: Mask, shortest: float = 1) -> list[tuple[int, int]]:
    """The first sample of each run of True, and the one after its last."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
    return [(a, b) for a, b in edges[edges[:, 1] - edges[:, 0] >= shortest].tolist()]


def _mask(length: int, runs: Iterable[tuple[int, int]]) -> Mask:
    mask = np.zeros(length, dtype=bool)
    for first, end in runs:
        mask[first:end] = True
    return mask


def _at_rails(trace: Trace) -> Mask:
    """Raw EMG never stays at a rail. A strong contraction may take an envelope there, gradually."""
    if not (visits := list(_visits(trace))):
        return _mask(len(trace.values), ())
    if trace.stated and trace.bipolar:
        return _with_recovery(trace, visits)
    others = trace.without(_with_recovery(trace, visits))
    fits = not is_flat(others.values) and bool(find_bursts(others.activity))
    if fits and others.bipolar and _swings_both_ways(others):
        return others.gaps & ~trace.gaps
    return _with_recovery(trace, [v for v in visits if _is_no_contraction(trace, *v, fits)])


def _visits(trace: Trace) -> Iterator[tuple[int, int]]:
    """The stays at the highest or lowest value, if that is far from where the signal rests."""
    values, shortest = trace.values, max(_HELD * trace.rate, 3)
    span = float(np.ptp(values))
    for rail in (values.max(), values.min()):
        near = (np.abs(values - rail) <= _AT_RAIL * span) & ~trace.gaps
        if not (runs := _runs(near, shortest)) or np.sum(~near & ~trace.gaps) < shortest:
            continue
        others = values[~near & ~trace.gaps]
        noise = max(float(np.median(np.abs(np.diff(others)))), trace.resolution)
        if abs(rail - np.median(others)) < _CLEAR * noise:
            continue
        for first, end in runs:
            is_piled_up = np.mean(values[first:end] == rail) >= _PILED_UP
            if is_piled_up or any(_is_abrupt(trace, side) for side in _sides(trace, first, end)):
                yield first, end


def _sides(trace: Trace, first: int, end: int) -> tuple[Floats, Floats]:
    """How far the signal is from a stay's level, going away from it to the past and the future."""
    reach, level = round(_APPROACH * trace.rate), trace.values[first:end].mean()
    before, after = trace.values[max(first - reach, 0) : first][::-1], trace.values[end:][:reach]
    return np.abs(before - level), np.abs(after - level)


def _is_abrupt(trace: Trace, distance: Floats) -> bool:
    soon = max(round(_ABRUPT * trace.rate), 1)
    if len(distance) <= soon:
        return False
    return bool(distance[:soon].max() >= _MOST_OF * np.quantile(distance, 0.9) > 0)


def _is_no_contraction(trace: Trace, first: int, end: int, others_fit: bool) -> bool:
    """Whether a stay at the rail can be neither an envelope's contraction nor its rest.

    With too much gain, a contraction gets there at once. But then no `others_fit` below the rail.
    """
    values, stay = trace.values, trace.values[first:end]
    is_top = stay.mean() > (values.max() + values.min()) / 2
    rail = values.max() if is_top else values.min()
    if np.mean(stay == rail) < _PILED_UP:
        return False
    leaps_in, leaps_out = (_is_abrupt(trace, side) for side in _sides(trace, first, end))
    if not is_top:
        began_there = values[0] - rail <= _AT_RAIL * np.ptp(values)
        is_rest = began_there or np.mean(values == rail) >= _PILED_UP
        return leaps_in and not is_rest
    is_rail = rail in _CONVERTER_ENDS or np.mean(np.diff(values) == 0) < _MOST_OF
    is_long = end - first > _LONGEST_STEADY * trace.rate
    return bool(is_rail and (leaps_out or is_long or (leaps_in and others_fit)))


def _swings_both_ways(trace: Trace) -> bool:
    """Whether its level lies mid-way between its swings, as that of raw EMG does."""
    low, middle, high = np.quantile(trace.values[~trace.gaps], [0.002, 0.5, 0.998])
    return bool(middle - low > (high - middle) / 3)


def _with_recovery(trace: Trace, stays: Sequence[tuple[int, int]]) -> Mask:
    """Each stay, with the way there and back: as long as the signal keeps moving away from it."""
    values, step = trace.values, max(round(_ABRUPT * trace.rate), 1)
    reach = round(_RECOVERY * trace.rate) // step * step

    def settling(away: Floats, level: float) -> int:
        means = away[: len(away) // step * step].reshape(-1, step).mean(axis=1)
        gains = np.diff(np.abs(means - level), prepend=0)
        return step * int(np.argmax(np.append(gains <= 0.002 * np.cumsum(gains), True)))

    runs = []
    for first, end in stays:
        level = float(values[first:end].mean())
        before = settling(values[max(first - reach, 0) : first][::-1], level)
        runs.append((first - max(before - step, 0), end + settling(values[end:][:reach], level)))
    return _mask(len(values), runs)


def _knocks(trace: Trace) -> Mask:
    """A leap between two samples, from which the signal sinks back gradually within a second."""
    values, second = trace.values, round(trace.rate)
    if trace.rate < _LEAP_RATE:
        return _mask(len(values), ())
    steps, few = np.abs(np.diff(values)), round(_HELD * trace.rate / 2)
    leaps = np.flatnonzero(steps > max(np.ptp(values) / 5, 3 * _CLEAR * trace.resolution))
    around = steps.take(leaps[:, None] + np.r_[-few:0, 1 : few + 1], mode="clip")
    stays = []
    for leap in leaps[around.max(axis=1) < steps[leaps] / 5].tolist():
        share = (values[leap + 1 : leap + second] - values[leap]) / (
            values[leap + 1] - values[leap]
        )
        half_way = int(np.argmax(share < 0.5))
        if half_way and steps[leap + 1 : leap + 1 + half_way].max() < steps[leap] / 5:
            stays.append((leap + 1, leap + 2 + int(np.argmax(share < 0.9))))
    return _with_recovery(trace, stays)


def _humming(trace: Trace) -> Mask:
    """Where the mains swamps the signal as it does not elsewhere, or it goes from rail to rail."""
    values, size = trace.values, max(round(_BLOCK * trace.rate), _BLOCK_SAMPLES)
    blocks = values[: len(values) // size * size].reshape(-1, size)
    if len(blocks) < 2:
        return _mask(len(values), ())
    power, hum = blocks.var(axis=1), np.zeros(len(blocks))
    for hertz in MAINS:
        if abs(hertz - trace.rate * round(hertz / trace.rate)) * size / trace.rate < 3:
            continue  # aliased, it is too slow to tell from a contraction
        phases = 2 * np.pi * hertz / trace.rate * np.arange(size)
        waves = np.column_stack([np.cos(phases), np.sin(phases)])
        basis, sizes, _ = np.linalg.svd(waves - waves.mean(axis=0), full_matrices=False)
        hum = np.maximum(hum, ((blocks @ basis[:, sizes > 1e-3]) ** 2).sum(axis=1) / size)
    present = ~trace.gaps[: blocks.size].reshape(blocks.shape).any(axis=1)
    is_hum = (hum > _MOSTLY_HUM * power) & present
    highs, lows = ((blocks == rail).mean(axis=1) for rail in (values.max(), values.min()))
    is_swamped = (np.minimum(highs, lows) > _SWAMPED / 2) & (
        power > (_CLEAR * trace.resolution) ** 2
    )
    if not (is_hum | is_swamped).any():
        return _mask(len(values), ())
    steady = float(ndimage.median_filter(hum[present], 3).min())
    sound = (power - hum)[present & ~is_hum & ~ndimage.maximum_filter1d(is_swamped, 5)]
    quiet, strongest = np.quantile(sound, [0.1, 0.95]) if len(sound) else (0.0, 0.0)
    spoilt = is_hum & (hum > _HUM_RISE**2 * max(steady, quiet)) & (hum > strongest / 10)
    spoilt |= is_hum & is_swamped
    if 9 * quiet < strongest:  # it has contractions that fit
        spoilt |= is_swamped & (power > 9 * strongest)
    # The hum may begin anywhere in the block before, and end anywhere in the one after.
    runs = []
    for first, end in _runs(ndimage.binary_closing(np.pad(spoilt, 2), np.ones(3, bool))[2:-2]):
        start, stop = max(first - 1, 0) * size, (end + 1) * size
        swings = np.abs(values[start:stop] - np.median(values[start:stop]))
        loud = np.flatnonzero(
            swings >= np.median(swings[first * size - start :][: (end - first) * size]) / 2
        )
        runs.append((start + loud[0], len(values) if end == len(blocks) else start + loud[-1] + 1))
    return _mask(len(values), runs)


def _too_steady(trace: Trace) -> Mask:
    """Where an envelope is far above rest, and steadier for longer than any muscle."""
    size = round(_LONGEST_STEADY / STEP)
    if len(trace.values) < (size + 1) * STEP * trace.rate or trace.bipolar:
        return _mask(len(trace.values), ())
    level = ndimage.uniform_filter1d(trace.level, round(0.2 / STEP))
    low, high = (each(level, size) for each in (ndimage.minimum_filter1d, ndimage.maximum_filter1d))
    is_steady = (high - low < _STEADY * low) & (trace.activity > 3 * rest_level(trace.activity))
    runs = _runs(ndimage.maximum_filter1d(is_steady, size + round(0.4 / STEP)))
    samples = STEP * trace.rate
    return _with_recovery(trace, [(round(a * samples), round(b * samples)) for a, b in runs])


def _dead(trace: Trace) -> Mask:
    """Where raw EMG stops changing at all, though elsewhere even its rest is noisy."""
    values = trace.values
    still = (np.diff(values, prepend=np.nan) == 0) & ~trace.gaps
    dead = _mask(len(values), _runs(still, max(_DEAD * trace.rate, _BLOCK_SAMPLES)))
    if not dead.any():
        return dead
    first, end = max(_runs(~dead), key=lambda run: run[1] - run[0])
    live = replace(trace, values=values[first:end], gaps=trace.gaps[first:end])
    is_noisy = end - first > trace.rate and live.bipolar
    is_noisy = is_noisy and rest_level(live.level) > trace.resolution
    return dead & (is_noisy and len(find_bursts(live.activity)) > 1)


def _is_drift(trace: Trace) -> bool:
    """An envelope returns to a floor, and is noisier the higher it is. A drift is neither."""
    if trace.stated or trace.signal_kind != "envelope":
        return False
    level = amplitude(trace.values, trace.rate, bipolar=False)
    slow = smooth(level, 0.2)
    height = (slow - slow.min()) / (np.ptp(slow) or 1)
    if np.mean(height < _FLOOR) > _RESTING:
        return False
    troughs = height[
        signal.find_peaks(-np.pad(height, 1, constant_values=1), prominence=0.25)[0] - 1
    ]
    is_negative = slow.min() < -np.ptp(slow) / 4
    if np.mean(troughs < 1.5 * _FLOOR) >= 0.6 and not is_negative:
        return False
    jitter = np.abs(level - signal.savgol_filter(level, 7, 3))
    low, high = np.quantile(height, [0.2, 0.8])
    is_noisier = np.median(jitter[height >= high]) > 1.6 * np.median(jitter[height <= low])
    return not is_noisier and bool(find_bursts(trace.activity))


_STRETCHES: tuple[tuple[Kind, Callable[[Trace], Mask]], ...] = (
    ("rail", _at_rails),
    ("knock", _knocks),
    ("lifted", _humming),
    ("lifted", _too_steady),
    ("dead", _dead),
)
