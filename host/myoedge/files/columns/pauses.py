"""Tell a pause in which samples were lost from a stall, after which the backlog arrived."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from myoedge.files.columns.seconds import Floats

PAUSE_STEPS = 10  # a pause lasts more than this many usual steps, and more than:
SHORTEST_PAUSE = 0.05  # seconds
_SETTLING = 0.25  # seconds, within which some row arrives without delay
_CATCHING_UP = 4  # a backlog has cleared within this many times its own rows
_DOUBT = 0.25  # the share of a pause that an error in the period could explain


class Pauses(NamedTuple):
    """The row before each pause, and the seconds of samples that never came."""

    rows: NDArray[np.intp]
    lost: Floats


def find(times: Floats, steps: Floats) -> Pauses:
    """Rows are late after a pause. If they are soon on time again, nothing was lost."""
    rows = np.flatnonzero(steps > SHORTEST_PAUSE)
    if len(rows):
        between_arrivals = float(np.quantile(steps[steps > 0], 0.9, method="lower"))
        rows = rows[steps[rows] > PAUSE_STEPS * between_arrivals]
    lost = steps[rows]
    if not len(rows) or not (period := _steady_period(times, between_arrivals)):
        return Pauses(rows, lost)
    lateness = times - period * np.arange(len(times))
    settling = 1 + int(min(_SETTLING / period, len(times)))
    for n, row in enumerate(rows):
        earliest = max(row - settling, rows[n - 1] + 1 if n else 0)
        before, after = lateness[earliest : row + 1].min(), lateness[row + 1 :]
        at_first = after[:settling].min() - before
        backlog = int(min(steps[row] / period, len(times)))
        at_last = after[: settling + _CATCHING_UP * backlog].min() - before
        if at_last < _DOUBT * steps[row]:
            lost[n] = 0
        else:
            lost[n] = at_first if at_first - at_last < _DOUBT * steps[row] else at_last
    return Pauses(rows, lost)


def _steady_period(times: Floats, between_arrivals: float) -> float:
    """The median over short spans of time, of which pauses and backlogs take few. 0 if unknown."""
    span = max(_SETTLING, PAUSE_STEPS * between_arrivals)
    firsts = np.flatnonzero(np.diff(times // span) > 0) + 1
    if len(firsts) < 4:
        return 0.0
    return max(0.0, float(np.median(np.diff(times[firsts]) / np.diff(firsts))))
