"""Stretches of a signal, as runs of samples and as masks."""

from collections.abc import Iterable

import numpy as np

from myoedge.learn.splits import Mask

Run = tuple[int, int]
"""The first sample, and the one after the last."""


def runs_of(mask: Mask, shortest: float = 1) -> list[Run]:
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
    return [(first, end) for first, end in edges[edges[:, 1] - edges[:, 0] >= shortest].tolist()]


def mask_of(length: int, runs: Iterable[Run] = ()) -> Mask:
    mask = np.zeros(length, dtype=bool)
    for first, end in runs:
        mask[first:end] = True
    return mask
