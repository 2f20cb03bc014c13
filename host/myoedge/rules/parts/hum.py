"""Recognise mains hum in place of EMG: the twin of the core's hum.h.

Hum repeats after a period of the mains, whatever its harmonics and however it clips, and EMG does
not. The measure is the average magnitude difference (Ross et al. 1974, IEEE Trans. ASSP 22(5)). One
channel is on trial at a time, so the cost hardly grows with their number.
"""

import math
from collections.abc import Callable
from dataclasses import astuple, dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from myoedge.dsp.features import Ints
from myoedge.dsp.pipeline import Counts, Pipeline
from myoedge.layout import U16
from myoedge.rules.parts.part import Words, spare_bits

FIRST_SCORE, SUDDEN_SCORE, LIKELY_SCORE, FAULT_SCORE, MOST_SCORE = 4, 8, 11, 20, 28
"""A block that repeats adds one, a doubtful one takes one, and any other takes FIRST_SCORE. A
sudden trial starts higher, for hum that is still growing repeats poorly."""

LEAST_SHIFT, USUAL_SHIFT = 7, 4
"""Hum that sets in suddenly counts from 1/128 of the range, and other hum usually from 1/16."""

_MAINS = (50, 60)
_MOST_PERIODS, _PHASE_ERROR = 3, 0.045  # A lag spans the fewest periods that it fits this well.
_FASTEST_TICKS = 640  # a second
_SWING_SECONDS = {True: 0.0065, False: 0.005}  # Hum changes much in it: as it is, or rectified.
_BLOCKS_A_SECOND, _SHORTEST_BLOCK = 125, 4
_SCANS_A_SECOND, _SCANNED_A_SECOND = 250, 2000  # at least, and channels at most if that is more
_LEAST_RATE, _LEAST_ENVELOPE_RATE = 100, 200


@dataclass(frozen=True)
class HumRules(Words):
    """Samples to a tick. Ticks to a scan for loud channels, to a block, to whole periods of 50 and
    of 60 Hz, over which a swing is taken, and that are kept. Counts lose `shift` bits. Hum counts
    from a mean swing of `loud`, or of `sudden` if it is many times what was usual. Outputs go back
    to where they were when its trial began; on `envelopes`, whose rises begin trials, only if it
    was sudden."""

    tick: U16
    scan: U16
    block: U16
    lag_50: U16
    lag_60: U16
    lag_swing: U16
    ring: U16
    shift: U16
    loud: U16
    sudden: U16
    envelopes: U16


def hum_rules(pipeline: Pipeline, loud: int | None, envelopes: bool) -> HumRules | None:
    """`loud` is in steps of the signal. None at a rate that cannot show hum."""
    if pipeline.rate < (_LEAST_ENVELOPE_RATE if envelopes else _LEAST_RATE):
        return None
    tick = min(math.ceil(pipeline.rate / _FASTEST_TICKS), 255)
    rate, shift = pipeline.rate / tick, spare_bits(pipeline)
    top, channels = pipeline.adc.top >> shift, pipeline.channels - pipeline.aux
    swing = top >> USUAL_SHIFT if loud is None else min(loud * 256 // pipeline.gain >> shift, top)
    scan = min(rate / _SCANS_A_SECOND, channels * rate / _SCANNED_A_SECOND)
    lag_50, lag_60 = (_lag(rate / hertz) for hertz in _MAINS)
    return HumRules(
        tick,
        max(int(scan), 1),
        max(round(rate / _BLOCKS_A_SECOND), _SHORTEST_BLOCK),
        lag_50,
        lag_60,
        lag_swing=max(round(rate * _SWING_SECONDS[pipeline.bipolar]), 1),
        ring=max(lag_50, lag_60),
        shift=shift,
        loud=swing,
        sudden=top // 4 if envelopes else top >> LEAST_SHIFT,  # A muscle moves an envelope slowly.
        envelopes=envelopes,
    )


def _lag(period: float) -> int:
    lags = [round(periods * period) for periods in range(1, _MOST_PERIODS + 1)]
    errors = [abs(lag / period - periods) for periods, lag in enumerate(lags, 1)]
    return lags[int(np.argmin(np.maximum(errors, _PHASE_ERROR)))]


_FINDING = np.dtype(
    [("began", np.bool_), ("sudden", np.bool_), ("humming", np.bool_), ("score", np.uint8)]
)
_COUNTERS = ("until_tick", "until_scan", "until_look", "until_block", "unfilled", "next", "turn")
_SUMS = ("usual", "peak", "miss_50", "miss_60", "swing")
_STATE = np.dtype(
    [(name, np.int64) for name in (*_COUNTERS, *_SUMS, "channel", "score")]
    + [(name, np.bool_) for name in ("primed", "sudden", "humming")]
)


class Hum:
    """From rest, beside a watch that looks every `look` samples. Each call goes on from there."""

    def __init__(self, rules: HumRules, channels: int, look: int) -> None:
        self.rules, self._look = rules, look
        self._state = np.zeros(1, _STATE)
        self._state[["until_tick", "until_scan", "until_look"]] = (rules.tick, rules.scan, look)
        self._state["usual"] = rules.loud << USUAL_SHIFT
        self._ring, self._seen = np.zeros(rules.ring, np.int64), np.zeros(channels, np.int64)

    def follow(self, counts: Counts) -> NDArray[np.void]:
        """After each sample: whether a trial `began` there, and how the one under way stands."""
        found = np.zeros(len(counts), _FINDING)
        emg = np.ascontiguousarray(counts[:, : len(self._seen)], np.int64)
        rules = (*astuple(self.rules), self._look)
        _compiled_follow()(rules, self._state, self._ring, self._seen, emg, found)
        return found


def _follow(
    rules: tuple[int, ...],
    state: NDArray[np.void],
    ring: Ints,
    seen: Ints,
    counts: Ints,
    found: NDArray[np.void],
) -> None:
    tick, scan, block, lag_50, lag_60, lag_swing, _, shift, loud, sudden, _, look = rules
    hum = state[0]

    def begin_trial_if_loud(row: Ints) -> bool:
        loudest, most = 0, 0
        for channel in range(len(seen)):
            if abs(row[channel] - seen[channel]) > most:
                loudest, most = channel, abs(row[channel] - seen[channel])
        most >>= shift
        hum["peak"] = max(hum["peak"], most)
        usual = hum["usual"] >> USUAL_SHIFT
        is_sudden = most > sudden and most > usual * (4 if usual < 2 * sudden else 8)
        if is_sudden:
            if hum["sudden"] or hum["humming"] or hum["score"] >= LIKELY_SCORE:
                return False
        elif hum["score"] or most <= loud:
            return False
        hum["turn"] = (hum["turn"] + 1) % (2 * len(seen))  # Every other trial goes round them all.
        hum["channel"] = loudest if is_sudden or hum["turn"] % 2 else hum["turn"] // 2
        hum["sudden"], hum["score"] = is_sudden, SUDDEN_SCORE if is_sudden else FIRST_SCORE
        hum["unfilled"], hum["until_block"] = len(ring), block
        hum["miss_50"] = hum["miss_60"] = hum["swing"] = 0
        return True

    def judge_block() -> None:
        miss, swing = min(hum["miss_50"], hum["miss_60"]), hum["swing"]
        least = block * (min(sudden, loud) if hum["sudden"] else loud)
        if swing < least or miss > swing // 2 + swing // 8:
            hum["score"] = max(hum["score"] - FIRST_SCORE, 0)
        elif swing // 2 < least or miss > swing // 4 + swing // 16:
            hum["score"] -= 1
        else:
            hum["score"] = min(hum["score"] + 1, MOST_SCORE)
        if hum["score"] >= FAULT_SCORE:
            hum["humming"] = True
        elif not hum["score"]:
            hum["humming"] = hum["sudden"] = False
        hum["miss_50"] //= 2
        hum["miss_60"] //= 2
        hum["swing"] //= 2

    def try_count(count: int) -> None:
        if hum["unfilled"]:
            hum["unfilled"] -= 1
        else:
            hum["miss_50"] += abs(count - ring[hum["next"] - lag_50])
            hum["miss_60"] += abs(count - ring[hum["next"] - lag_60])
            hum["swing"] += abs(count - ring[hum["next"] - lag_swing])
            hum["until_block"] -= 1
            if not hum["until_block"]:
                hum["until_block"] = block
                judge_block()
        ring[hum["next"]] = count
        hum["next"] = (hum["next"] + 1) % len(ring)

    for n in range(len(counts)):
        hum["until_tick"] -= 1
        if not hum["until_tick"]:
            hum["until_tick"] = tick
            hum["until_scan"] -= 1
            if not hum["until_scan"]:
                hum["until_scan"] = scan
                if hum["primed"]:
                    found[n]["began"] = begin_trial_if_loud(counts[n])
            if hum["score"]:
                try_count(counts[n, hum["channel"]] >> shift)
        hum["until_look"] -= 1
        if not hum["until_look"]:
            hum["until_look"], hum["primed"] = look, True
            hum["usual"] += hum["peak"] - (hum["usual"] >> USUAL_SHIFT)
            hum["peak"] = 0
            seen[:] = counts[n]
        found[n]["sudden"], found[n]["humming"] = hum["sudden"], hum["humming"]
        found[n]["score"] = hum["score"]


@cache
def _compiled_follow() -> Callable[..., None]:
    """numba is slow to import, and a model that is only described or exported needs none."""
    from numba import njit

    return njit(cache=True)(_follow)
