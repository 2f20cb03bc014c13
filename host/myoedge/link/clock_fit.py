"""Give each sample a time on the host's clock, from its index alone."""

from collections import deque

import numpy as np
from numpy.typing import ArrayLike, NDArray

_BIN_SECONDS = 0.5
_BINS = 240
_BINS_FOR_A_SLOPE = 6
_MOST_SLEW = 0.1


class ClockFit:
    """A line from sample index to time, fitted to when samples arrive.

    USB and the operating system only ever delay a sample, so the line runs under the arrivals:
    along the earliest of each half second, over the last two minutes. That follows the drift of
    the board's oscillator. Stamps slew towards a new line, and so never step back.
    """

    def __init__(self, rate: float) -> None:
        self._nominal = self._period = 1 / rate
        self._earliest: deque[tuple[int, float]] = deque(maxlen=_BINS)
        self._index, self._time, self._latest = 0, 0.0, 0

    def observe(self, index: int, arrived: float) -> None:
        """Note that sample `index` had arrived by the time `arrived`."""
        stamped, self._latest = self._latest, index
        if not self._earliest:
            stamped, self._index, self._time = index, index, arrived
        elif self._bin(self._earliest[-1][0]) == self._bin(index):
            before, then = self._earliest[-1]
            if arrived - then >= (index - before) * self._nominal:
                return
            self._earliest.pop()
        self._earliest.append((index, arrived))
        self._time, self._index = float(self.times(stamped)), stamped

        indices, times = (np.array(self._earliest) - (stamped, self._time)).T
        period = self._nominal
        if len(indices) >= _BINS_FOR_A_SLOPE:
            half = len(indices) // 2  # a median of slopes, which a stall does not bend
            slopes = (times[-half:] - times[:half]) / (indices[-half:] - indices[:half])
            period = max(float(np.median(slopes)), self._nominal / 100)
        error = float(np.min(times - period * indices))
        self._period = period * (1 + np.clip(error / (2 * _BIN_SECONDS), -_MOST_SLEW, _MOST_SLEW))

    def times(self, indices: ArrayLike) -> NDArray[np.float64]:
        return np.asarray(self._time + (np.asarray(indices) - self._index) * self._period)

    def _bin(self, index: int) -> int:
        return int(index * self._nominal / _BIN_SECONDS)
