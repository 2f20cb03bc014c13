"""Turn class statistics into the board's integer prototypes, and find the limit for rejection."""

from collections.abc import Callable

import numpy as np

from myoedge.dsp.features import Ints
from myoedge.dsp.pipeline import Pipeline
from myoedge.learn.gaussian.statistics import ClassStatistics
from myoedge.learn.mlp import Floats
from myoedge.learn.quantise import BANG
from myoedge.stages.network import Network
from myoedge.stages.prototypes import (
    FARTHEST,
    LEVEL_SHIFT,
    WHITE_LIMIT,
    WHITE_STEPS,
    Prototypes,
    log_amplitudes,
)

KEPT_SHARE = 0.96
"""Of the windows of trials that were held out, the limit keeps this share."""
_MOST_FOLDS = 5
_FEWEST_WINDOWS = 2  # of a class, for a fold to know its mean
_MOST_WEIGHT = 126  # which leaves room to step over BANG
_MOST_SHIFT = 30


def rejection_limit(
    x: Floats,
    y: Floats,
    groups: Ints,
    classes: int,
    widen: Callable[[ClassStatistics], ClassStatistics] | None = None,
) -> float:
    """The squared Mahalanobis distance to the nearest mean that few held-out windows exceed.

    Each class's `groups` are dealt into folds. A class with one group is cut into stretches.
    `widen` changes the statistics by which distances are measured.
    """
    folds = np.zeros(len(y), dtype=np.int64)
    for number in range(classes):
        own = np.flatnonzero(y == number)
        names, order = np.unique(groups[own], return_inverse=True)
        stretches = np.arange(len(own)) * _MOST_FOLDS // max(len(own), 1)
        folds[own] = order % _MOST_FOLDS if len(names) > 1 else stretches
    distances = []
    for fold in np.unique(folds):
        held = folds == fold
        if np.bincount(y[~held].astype(int), minlength=classes).min() >= _FEWEST_WINDOWS:
            rest = ClassStatistics.of(x[~held], y[~held], classes)
            rest = widen(rest) if widen else rest
            distances.append(rest.squared_distances(x[held]).min(axis=1))
    least = chi_squared_limit(x.shape[1])
    if not distances:
        return least
    return max(float(np.quantile(np.concatenate(distances), KEPT_SHARE)), least)


def chi_squared_limit(features: int) -> float:
    """The limit for classes that are normal and exactly known, which no true limit lies under."""
    from scipy.special import chdtri

    return float(chdtri(features, 1 - KEPT_SHARE))


def quantise_prototypes(
    statistics: ClassStatistics, limit: float, pipeline: Pipeline, network: Network
) -> Prototypes:
    """Prototypes over the inputs of `network`. `limit` is a squared Mahalanobis distance."""
    exact = WHITE_STEPS * statistics.whitening() * 2.0**network.shift
    headroom = np.log2(_MOST_WEIGHT / np.abs(exact).max(axis=1))
    shift = np.clip(np.floor(headroom), 0, _MOST_SHIFT).astype(np.int64)
    scaled = np.clip(np.tril(exact) * 2.0 ** shift[:, None], -_MOST_WEIGHT, _MOST_WEIGHT)
    weights = np.rint(scaled).astype(np.int64)
    for column in range(1, len(weights)):
        weights[(weights[:, column] == BANG) & (weights[:, column - 1] == BANG), column] += 1
    inputs = (statistics.means - network.centre) / 2.0**network.shift
    white = inputs @ weights.T / 2.0**shift - 0.5  # The board's shift rounds down.
    means = np.clip(np.rint(white), -WHITE_LIMIT, WHITE_LIMIT).astype(np.int64)
    steps = int(np.clip(limit * WHITE_STEPS**2, WHITE_STEPS**2, FARTHEST))
    return Prototypes(weights, shift, means, class_levels(statistics.means, pipeline), steps)


def class_levels(means: Floats, pipeline: Pipeline) -> tuple[int, ...]:
    """`Prototypes.levels`, from each class's mean features."""
    whole = np.maximum(np.rint(means), 0).astype(np.int64)
    levels = np.minimum(log_amplitudes(pipeline, whole) >> LEVEL_SHIFT, 255).ravel()
    levels[levels == BANG] += 1
    return tuple(levels.tolist())


def feature_means(prototypes: Prototypes, network: Network) -> Floats:
    """The features that whiten to each of the prototypes' means."""
    white = (prototypes.means + 0.5) * 2.0**prototypes.shift
    inputs = np.linalg.lstsq(prototypes.weights, white.T, rcond=None)[0].T
    return np.asarray(inputs * 2.0**network.shift + network.centre)
