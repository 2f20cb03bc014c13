"""The twin of the core's wavelet_bank.h: a causal, decimated db4 filter bank in integers.

It is Mallat's pyramid (IEEE Transactions on Pattern Analysis and Machine Intelligence 11(7), 1989).
Each level is scaled by 1 / sqrt(2), so that the low band keeps the range of its input.
"""

import numpy as np

from myoedge.dsp.features import LIMIT, Ints

MAX_LEVELS = 6
TAP_BITS = 15
LOW_PASS = (-246, 762, 715, -4334, -648, 14618, 16563, 5338)
"""Daubechies' taps for four vanishing moments, over sqrt(2). The first is for the newest sample."""
HIGH_PASS = tuple(tap if i % 2 else -tap for i, tap in enumerate(reversed(LOW_PASS)))


def sub_bands(signal: Ints, levels: int) -> list[tuple[int, Ints]]:
    """The detail of each level, then what is left, each with the samples to one of its values.

    `signal` has a column for each channel. With no levels, the one band is the signal itself.
    """
    low, bands = np.clip(signal, -LIMIT, LIMIT).astype(np.int64), []
    for level in range(1, levels + 1):
        bands.append((1 << level, _halve(low, HIGH_PASS)))
        low = _halve(low, LOW_PASS)
    return [*bands, (1 << levels, low)]


def band_sums(signal: Ints, levels: int, hop: int, first: int = 0) -> tuple[Ints, Ints]:
    """Each whole hop's sums of |x| and of |first difference|, from the sample `first` on.

    There is a column for each band of the first channel, then for each of the next.
    """
    edges = np.arange(first, len(signal) + 1, hop)
    sizes, steps = [], []
    for every, band in sub_bands(signal, levels):
        sizes.append(_sums(np.abs(band), edges // every))
        steps.append(_sums(np.abs(np.diff(band, axis=0, prepend=0)), edges // every))
    shape = (len(edges) - 1, signal.shape[1] * (levels + 1))
    return np.stack(sizes, axis=-1).reshape(shape), np.stack(steps, axis=-1).reshape(shape)


def _halve(signal: Ints, taps: tuple[int, ...]) -> Ints:
    """Filter from rest, and keep every second value."""
    padded = np.pad(signal, ((len(taps) - 1, 0), (0, 0)))
    total = np.full_like(signal[1::2], 1 << (TAP_BITS - 1))
    for age, tap in enumerate(taps):
        total += tap * padded[len(taps) - age :: 2][: len(total)]
    return np.asarray(np.clip(total >> TAP_BITS, -LIMIT, LIMIT))


def _sums(values: Ints, edges: Ints) -> Ints:
    running = np.pad(np.cumsum(values, axis=0), ((1, 0), (0, 0)))
    return np.diff(running[edges], axis=0)
