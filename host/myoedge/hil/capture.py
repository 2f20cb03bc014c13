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
    """Rows of `predictions` are value, confidence, digest and any more; of `decisions`, state,
    value, the levels, grip and lock."""

    raw: Rows
    filtered: Rows
    features: Rows
    predictions: Rows
    statuses: list[Status]
    lost: int
    decisions: Rows


def _numbers(prediction: Prediction) -> list[int]:
    optional = (prediction.effort, prediction.distance, prediction.rejected)
    given = [int(number) for number in optional if number is not None]
    return [prediction.value, prediction.confidence, prediction.digest, *given]


def capture(items: Iterable[Item]) -> Capture:
    items = list(items)
    blocks = [item for item in items if isinstance(item, Block)]

    def rows(parts: list[tuple[Iterable[int], object]]) -> Rows:
        at = np.array([index for indices, _ in parts for index in indices], dtype=np.int64)
        values = np.vstack([np.asarray(part) for _, part in parts]) if parts else np.empty((0, 0))
        return Rows(at, values.astype(np.int64))

    features = [item for item in items if isinstance(item, Features)]
    predictions = [item for item in items if isinstance(item, Prediction)]
    decisions = [item for item in items if isinstance(item, Decision)]
    return Capture(
        raw=rows([(range(b.index, b.end), b.values) for b in blocks if not b.filtered]),
        filtered=rows([(range(b.index, b.end), b.values) for b in blocks if b.filtered]),
        features=rows([([f.index], f.values) for f in features]),
        predictions=rows([([p.index], _numbers(p)) for p in predictions]),
        statuses=[item for item in items if isinstance(item, Status)],
        lost=sum(block.lost for block in blocks if not block.filtered),
        decisions=rows(
            [([d.index], [d.state, d.value, *d.levels, d.grip, d.locked]) for d in decisions]
        ),
    )
