"""What is wired to the emulated Due's analog pins."""

from collections.abc import Callable

import numpy as np

from myoedge.boards.facts import Board
from myoedge.sim.sources import Counts, Source

_SCANS = 32  # asked of the source at a time


class Inputs:
    def __init__(self, board: Board, source: Callable[[], Source]) -> None:
        self._board, self._source = board, source
        self._ahead = self._resting(0)

    def start(self, rate: float, stimulating: bool) -> None:
        self._ahead = self._resting(0)
        self._source().start(rate)

    def read(self, scans: int, codes: list[int]) -> Counts:
        """The counts on every pin, for scans during which the DAC held `codes`."""
        while len(self._ahead) < scans:
            given = self._source().read(_SCANS)[:, : self._board.max_channels]
            more = self._resting(_SCANS)
            more[:, : given.shape[1]] = np.clip(given, 0, self._board.adc.top)
            self._ahead = np.vstack([self._ahead, more])
        counts, self._ahead = self._ahead[:scans], self._ahead[scans:]
        return counts

    def _resting(self, scans: int) -> Counts:
        return np.full((scans, self._board.max_channels), self._board.adc.middle, dtype=np.int64)
