"""How well each two classes are told apart, by a model that is trained on those two alone."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np

from myoedge.learn.fit import BASELINE, Learner, Rows, fit, in_parallel
from myoedge.learn.metrics import decide
from myoedge.training.fold import Fold


def score_pairs(learner: Learner, folds: Sequence[Fold], jobs: int) -> dict[str, Any]:
    """The held-out accuracy of each pair beside its linear baseline, and the means of them all."""
    labels = folds[0].extractor.target.labels
    splits = [(fold.rows(), _held(fold)) for fold in folds]
    tested = {int(y) for _, held in splits for y in held.y}
    pairs = [pair for pair in combinations(range(len(labels)), 2) if tested & set(pair)]
    tasks = [
        (learner, [(_only(rows, pair), _only(held, pair)) for rows, held in splits])
        for pair in pairs
    ]
    scores = in_parallel(_accuracies, tasks, jobs)
    means = {key: float(np.mean([score[key] for score in scores])) for key in scores[0]}
    named = [
        {"labels": [labels[number] for number in pair]} | score
        for pair, score in zip(pairs, scores, strict=True)
    ]
    return means | {"each": named}


def _held(fold: Fold) -> Rows:
    parts = [fold.examples(segment) for segment in fold.held]
    y = np.concatenate([truth for _, truth in parts])
    return Rows(np.vstack([examples.x for examples, _ in parts]), y, np.zeros(len(y), np.int64))


def _only(rows: Rows, pair: tuple[int, int]) -> Rows:
    kept = rows.where(np.isin(rows.y, pair))
    rest = pair.index(rows.rest) if rows.rest in pair else None
    return replace(kept, y=(kept.y == pair[1]).astype(float), classes=2, rest=rest)


def _accuracies(learner: Learner, splits: Sequence[tuple[Rows, Rows]]) -> dict[str, float]:
    if learner.fades_to_rest and splits[0][0].rest is None:
        learner = BASELINE  # Two gestures alone have no rest to fade towards.

    def accuracy(each: Learner) -> float:
        right = [
            decide(fit(each, rows).predictor.outputs(held.x)) == held.y
            for rows, held in splits
            if len(held.y)
        ]
        return float(np.concatenate(right).mean())

    return {"accuracy": accuracy(learner), "baseline": accuracy(BASELINE)}
