"""Fatigue, from the fall of the EMG's median frequency. See docs/analyze.md.

The index is that of Stulen and De Luca 1981, IEEE Trans. Biomed. Eng. 28(7).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from myoedge.analysis.trace import Trace
from myoedge.dsp.measures.bursts import Burst
from myoedge.dsp.measures.spectra import Trend, median_frequency, trend

FEWEST_POINTS, SHORTEST_SPAN = 6, 8.0
CONFIDENCE, LEAST_FALL = 0.99, 0.05
LOWEST_RATE = 240.0
_SHORTEST_STRETCH, _SHORTEST_HOLD = 0.15, 6.0  # seconds
_LEVEL = "which keeps the EMG's size and none of its frequencies; use the sensor's raw output"
_NO_SPECTRUM = {
    "envelope": f"an envelope, {_LEVEL}",
    "rectified": "rectified, which changes every frequency in it; use the sensor's raw output",
    "olimex": "cut off near 40 Hz, as by the Olimex shield, so its median frequency is the "
    "filter's and not the muscle's; use a sensor that reaches 400 Hz",
}


@dataclass(frozen=True)
class Fatigue:
    """`fatigued` is None where the signal has no true spectrum. `reason` is a sentence either way.

    `frequencies` are the median frequencies at `times`, and `trend` is in Hz and seconds.
    """

    fatigued: bool | None
    reason: str
    times: tuple[float, ...] = ()
    frequencies: tuple[float, ...] = ()
    trend: Trend | None = None

    def __repr__(self) -> str:
        return f"<Fatigue | {self.reason}>"

    @property
    def ends(self) -> tuple[float, float] | None:
        """The fitted line's first and last frequency."""
        if self.trend is None:
            return None
        first, last = (self.trend.intercept + self.trend.slope * self.times[i] for i in (0, -1))
        return first, last


def refusal(trace: Trace, trust: bool = False) -> str | None:
    """Why no spectrum may be taken. With `trust`, the stated sensor overrules what it resembles."""
    if trace.sensor != "raw" or (trace.signal_kind != "raw" and not trust):
        known = trace.stated not in (None, "raw")
        kind = trace.sensor if known else trace.signal_kind
        return f"the signal {'is' if known else 'looks as if it is'} {_NO_SPECTRUM[kind]}"
    if trace.rate < LOWEST_RATE:
        return f"at {trace.rate:g} Hz most of the EMG's band is missing; record at 1000 Hz"
    return None


def frequency(trace: Trace, burst: Burst) -> float | None:
    """A stretch's median frequency, unless it is too short, silent or mostly a gap."""
    part = slice(round(burst.onset * trace.rate), round(burst.offset * trace.rate))
    emg = trace.emg[part][~trace.gaps[part]]
    if len(emg) < max(_SHORTEST_STRETCH * trace.rate, len(trace.emg[part]) / 2) or not np.ptp(emg):
        return None
    return median_frequency(emg, trace.rate)


def judge(trace: Trace, bursts: Sequence[Burst]) -> Fatigue:
    """One point for each contraction; for a few long holds, one for each second of them."""
    if len(bursts) < FEWEST_POINTS:
        bursts = [piece for burst in bursts for piece in _seconds(burst)]
    return judge_points([(b.middle, f) for b in bursts if (f := frequency(trace, b))])


def judge_points(points: Sequence[tuple[float, float]]) -> Fatigue:
    """Each is a time and a median frequency."""
    times, frequencies = tuple(t for t, _ in points), tuple(f for _, f in points)
    too_few = (
        f"Too little to judge fatigue: it takes {FEWEST_POINTS} contractions, or a hold, "
        f"over at least {SHORTEST_SPAN:g} s."
    )
    if len(points) < 3:
        return Fatigue(False, too_few, times, frequencies)
    line = trend(np.array(times), np.array(frequencies))
    first, last = (line.intercept + line.slope * times[i] for i in (0, -1))
    low, high = line.interval()
    facts = (
        f"The median frequency goes from {first:.0f} to {last:.0f} Hz, by {line.slope:+.3f} Hz/s "
        f"(95% interval {low:+.3f} to {high:+.3f})."
    )
    fatigued = False
    if len(points) < FEWEST_POINTS or times[-1] - times[0] < SHORTEST_SPAN:
        verdict = too_few
    elif line.slope >= 0:
        verdict = "No sign of fatigue."
    elif high >= 0:
        verdict = "No clear sign of fatigue: the fall is within the scatter."
    elif last > (1 - LEAST_FALL) * first:
        verdict = f"No clear sign of fatigue: the fall is under {LEAST_FALL:.0%}."
    elif line.interval(CONFIDENCE)[1] >= 0:
        verdict = f"Fatigue is possible, but the fall is short of {CONFIDENCE:.0%} confidence."
    else:
        fatigued, verdict = True, "The muscle shows fatigue."
    return Fatigue(fatigued, f"{verdict} {facts}", times, frequencies, line)


def _seconds(burst: Burst) -> list[Burst]:
    """Cut a long hold into seconds, leaving out its rise and fall."""
    if burst.seconds < _SHORTEST_HOLD:
        return [burst]
    return [Burst(t, t + 1) for t in np.arange(burst.onset + 0.5, burst.offset - 1.5).tolist()]
