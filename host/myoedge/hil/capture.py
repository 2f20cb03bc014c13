"""A whole run, gathered into arrays."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from myoedge.dsp.features import Ints
from myoedge.link.items import Block, Decision, Features, Item, Prediction, Status


@dataclass(frozen=True)
class Rows:
    """What one stream gave: a row of `values` for each sample index in `at`."""

    at: Ints
    values: Ints


@dataclass(frozen=True)
class Capture:
    """Rows of `predictions` are value, confidence and digest; of `decisions`, state, value and
    the levels."""

    raw: Rows
    filtered: Rows
    features: Rows
    predictions: Rows
    statuses: list[Status]
    lost: int
    decisions: Rows


def capture(items: Iterable[Item]) -> Capture:
    items = list(items)
    blocks = [item for item in items if isinstance(item, Block)]

    def rows(parts: list[tuple[Iterable[int], object]]) -> Rows:
        at = np.array([index for indices, _ in parts for index in indices], dtype=np.int64)
        values = np.vstack([np.asarray(part) for _, part in parts]) if parts else np.empty((0, 0))
        return Rows(at, values.astype(np.int64))

    predictions = (item for item in items if isinstance(item, Prediction))
    return Capture(
        rows([(range(b.index, b.end), b.values) for b in blocks if not b.filtered]),
        rows([(range(b.index, b.end), b.values) for b in blocks if b.filtered]),
        rows([([item.index], item.values) for item in items if isinstance(item, Features)]),
        rows([([p.index], [p.value, p.confidence, p.digest]) for p in predictions]),
        [item for item in items if isinstance(item, Status)],
        sum(block.lost for block in blocks if not block.filtered),
        rows(
            [([d.index], [d.state, d.value, *d.levels]) for d in items if isinstance(d, Decision)]
        ),
    )
