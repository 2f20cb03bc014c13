"""The fixed-point filter section and its integer twin; see docs/fixed-point.md.

A section is a biquad in transposed delta form. Its three coefficients stay accurate when the poles
crowd z = 1, as they do in every EMG high-pass and envelope filter:

    y = c x + s1;    s2 += k ([x] - y);    s1 += s2 - d y

`[x]` is left out of a section that blocks DC. A first-order section keeps no `s2`. The delta
operator is Middleton and Goodwin's (IEEE Transactions on Automatic Control 31(11), 1986).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from myoedge.errors import InputError

BLOCKS_DC, FIRST_ORDER, RECTIFY = 4, 8, 16
MAX_SECTIONS = 8
Y_LOW, Y_HIGH = -0x800080, 0x7FFF7F  # the ends of the Q8 values that round to 16 bits


@dataclass(frozen=True)
class Section:
    """`c` and `d` are unsigned Q0.16 and `k` is unsigned Q2.24. `rectify` acts on the input."""

    c: int
    k: int
    d: int
    blocks_dc: bool = False
    first_order: bool = False
    rectify: bool = False

    def __post_init__(self) -> None:
        fits = 0 <= self.c < 1 << 16 and 0 <= self.d < 1 << 16 and 0 < self.k < 1 << 26
        if not fits or (self.first_order and self.d):
            raise InputError(f"filter coefficients are out of range: {self}")

    @property
    def flags(self) -> int:
        """The flag byte, whose two low bits are the whole part of `k`."""
        flags = self.k >> 24
        if self.blocks_dc:
            flags |= BLOCKS_DC
        if self.first_order:
            flags |= FIRST_ORDER
        if self.rectify:
            flags |= RECTIFY
        return flags

    @property
    def sos(self) -> NDArray[np.float64]:
        """The same section as one row of SciPy's second-order sections."""
        c, k, d = self.c / 2**16, self.k / 2**24, self.d / 2**16
        through = 0.0 if self.blocks_dc else k
        if self.first_order:
            return np.array([c, through - c, 0, 1, k - 1, 0])
        return np.array([c, through - 2 * c, c, 1, k + d - 2, 1 - d])


def _run(
    table: NDArray[np.int64], state: NDArray[np.int64], signal: NDArray[np.int16]
) -> NDArray[np.int16]:
    out = np.empty_like(signal)
    for n in range(signal.shape[0]):
        for channel in range(signal.shape[1]):
            x = int(np.int64(signal[n, channel]))
            for i in range(table.shape[0]):
                c, k, d, flags = table[i, 0], table[i, 1], table[i, 2], table[i, 3]
                if flags & RECTIFY:
                    x = min(abs(x), 32767)
                s1, s2 = state[channel, i, 0], state[channel, i, 1]
                unclamped = (s1 + c * x) >> 8
                y = min(max(unclamped, Y_LOW), Y_HIGH)
                step = (k * ((0 if flags & BLOCKS_DC else x << 8) - y)) >> 8
                if not flags & FIRST_ORDER:
                    s2 += step - ((unclamped - y) << 16)
                    step = s2 - d * y
                state[channel, i, 0] = s1 - ((unclamped - y) << 8) + (step >> 8)
                state[channel, i, 1] = s2
                x = (y + 128) >> 8
            out[n, channel] = x
    return out


@cache
def _compiled_run() -> Callable[..., NDArray[np.int16]]:
    """numba is slow to import, and much of the program only designs or describes sections."""
    from numba import njit

    return njit(cache=True)(_run)


class Cascade:
    """Filters blocks of shape (samples, channels), bit for bit as the board does, keeping state."""

    def __init__(self, sections: Sequence[Section], channels: int) -> None:
        rows = [(s.c, s.k, s.d, s.flags) for s in sections]
        self._table = np.array(rows, dtype=np.int64).reshape(-1, 4)
        self._state = np.zeros((channels, len(rows), 2), dtype=np.int64)
        self._run = _compiled_run()

    def __call__(self, signal: NDArray[np.int16]) -> NDArray[np.int16]:
        if signal.ndim != 2 or signal.shape[1] != len(self._state):
            raise InputError(f"expected {len(self._state)} channels, got shape {signal.shape}")
        return self._run(self._table, self._state, np.ascontiguousarray(signal, dtype=np.int16))
