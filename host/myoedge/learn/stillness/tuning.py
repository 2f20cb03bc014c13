"""Choose a gate's smoothing, threshold and hysteresis, from evidence on held-out takes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from myoedge.dsp.effort import FULL
from myoedge.dsp.features import Ints
from myoedge.learn.mlp import Floats
from myoedge.learn.stillness.counting import starts
from myoedge.learn.stillness.takes import Take
from myoedge.stages.detectors import EVEN_ODDS, LOG_ODDS
from myoedge.stages.gate import (
    EFFORT_EVIDENCE,
    SHUT,
    WHOLE_RATE,
    EffortGate,
    Evidence,
    Gate,
    GateState,
)

_APART = 1.0  # seconds between two peaks of evidence that count as two
_DELAY_COST = 10  # false activations an hour that a second of smoothing is worth
_SHORTEST_ACTIVITY = 60  # seconds; with less, one peak would outweigh all else


@dataclass(frozen=True)
class Search:
    """The time constants in seconds, the `starts`, and the `releases` from the highest down.

    The cost is in false activations an hour. To miss every gesture costs `missing`. A peak counts
    in part if it lies within about `blur` of the threshold, as the next one like it may cross it.
    A few minutes say little, so a start costs `pull` times its squared distance from the `usual`
    one, in blurs. `pause` is in seconds.
    """

    smoothing: tuple[float, ...]
    starts: range
    releases: tuple[int, ...]
    missing: float
    blur: float
    usual: int
    pull: float
    pause: float
    repeats: bool = True

    def gate(self, hop: float, seconds: float) -> Gate:
        rate = min(max(round(WHOLE_RATE * hop / seconds), 1), WHOLE_RATE)
        return Gate(rate, self.usual, self.releases[0], round(self.pause / hop), self.repeats)


_ODDS = range(EVEN_ODDS, EVEN_ODDS + 6 * LOG_ODDS, LOG_ODDS // 8)
_PERCENT = EFFORT_EVIDENCE * FULL // 100
GESTURES = Search(
    smoothing=(0.075, 0.125, 0.2),
    starts=_ODDS,
    releases=(EVEN_ODDS, EVEN_ODDS - LOG_ODDS, EVEN_ODDS - 2 * LOG_ODDS),
    missing=300,
    blur=LOG_ODDS / 2,
    usual=EVEN_ODDS + 5 * LOG_ODDS // 2,
    pull=0.5,
    pause=0.4,  # in which the hand comes back, which looks like the opposite gesture
)
WAKE = Search(
    smoothing=(0.05,),
    starts=_ODDS,
    releases=(LOG_ODDS,),
    missing=60,
    blur=LOG_ODDS / 2,
    usual=EVEN_ODDS + LOG_ODDS,
    pull=0.5,
    pause=0.5,
    repeats=False,
)
EFFORT = Search(
    smoothing=(0.05, 0.1, 0.2, 0.3),
    starts=range(15 * _PERCENT, EffortGate.highest_start, _PERCENT),
    releases=(10 * _PERCENT, 2 * _PERCENT),
    missing=1000,
    blur=3 * _PERCENT,
    usual=40 * _PERCENT,
    pull=0.05,
    pause=0,
)


@dataclass(frozen=True, eq=False)
class Heard:
    """The `evidence` that a detector found in each window of a `take`."""

    take: Take
    evidence: Evidence

    @cached_property
    def _smoothed(self) -> dict[int, Ints]:
        return {}

    def levels(self, gate: Gate) -> Ints:
        if gate.rate not in self._smoothed:
            self._smoothed[gate.rate] = gate.smooth(self.evidence.values, GateState())
        return self._smoothed[gate.rate]

    def kinds(self, gate: Gate) -> Ints:
        """What the gate is open for in each window."""
        return gate.follow(self.levels(gate), self.evidence.candidates, GateState())

    def peaks(self, gate: Gate, apart: int) -> Ints:
        """Of the level that could open the gate: a gesture's own highest, or else every one."""
        from scipy.signal import find_peaks

        candidates, role = self.evidence.candidates, self.take.role
        level = self.levels(gate)[np.arange(len(candidates)), candidates]
        counts = self.take.scored & (candidates == role if role >= 0 else candidates != SHUT)
        level = np.pad(np.where(counts, level, 0), 1)
        if role >= 0:
            return np.array([level.max()])
        return np.asarray(level[find_peaks(level, distance=apart)[0]])


def tune(heard: Sequence[Heard], search: Search, hop: float) -> Gate:
    """The gate of least cost, with the highest release at which fewest gestures start twice."""
    gates = [search.gate(hop, seconds) for seconds in search.smoothing]
    costs = np.array([_costs(heard, gate, search, hop) for gate in gates])
    costs += _DELAY_COST * np.array(search.smoothing)[:, None]
    smoothing, start = np.unravel_index(costs.argmin(), costs.shape)
    best = replace(gates[smoothing], start=search.starts[start])
    gestures = [each for each in heard if each.take.role >= 0]

    def restarts(gate: Gate) -> int:
        own = (starts(each.kinds(gate))[each.take.scored] == each.take.role for each in gestures)
        return sum(max(int(started.sum()) - 1, 0) for started in own)

    return min((replace(best, release=release) for release in search.releases), key=restarts)


def _costs(heard: Sequence[Heard], gate: Gate, search: Search, hop: float) -> Floats:
    """Of each start."""
    from scipy.special import expit

    thresholds = np.array(search.starts)
    false, missed, seconds = np.zeros(len(thresholds)), [], 0.0
    for each in heard:
        peaks = each.peaks(gate, max(round(_APART / hop), 1))
        crossings = expit((peaks[:, None] - thresholds) / search.blur).sum(axis=0)
        if each.take.role >= 0:
            missed.append(1 - crossings)
        else:
            false += crossings
            seconds += hop * each.take.scored.sum()
    per_hour = false * 3600 / max(seconds, _SHORTEST_ACTIVITY)
    unusual = search.pull * ((thresholds - search.usual) / search.blur) ** 2
    return np.asarray(per_hour + search.missing * np.mean(missed, axis=0) + unusual)
