"""The classifiers of the trainer `auto` and of `adapt`. docs/adapt.md says how they were chosen."""

import numpy as np
from threadpoolctl import threadpool_limits

from myoedge.learn.gaussian.placement import Placement
from myoedge.learn.gaussian.statistics import ClassStatistics
from myoedge.learn.minimisers import Curve, Stopping, minimise
from myoedge.learn.mlp import Floats, Mlp, Objective, initial_weights

HIDDEN = 16
DECAY = 0.002
ROWS_A_CLASS = 800
"""A network is trained on so many rows of each class, which weighs them alike and bounds time."""
_EPOCHS = 60
_START = 0.5
_RING_DEGREES = 67.5  # the largest turn in training, either way: 1.5 channels of 8
_RING_TURNS = 13
_RING_GAIN = 0.3  # the deviation of a log gain, once an electrode lies on other skin
_UNTURNED_SHARE = 0.5  # of a ring's rows. With none, it is poor on a band that is put back right.
_UNTURNED_GAIN, _UNTURNED_NOISE = 0.1, 0.3  # The second is a share of the classes' covariance.
_ENVELOPE_GAIN = 0.2


def linear_classifier(statistics: ClassStatistics) -> Mlp:
    """Linear discriminant analysis, with priors from the counts."""
    centre = statistics.means.mean(axis=0)
    scale = np.sqrt(statistics.covariance.diagonal() + statistics.means.var(axis=0))
    means = statistics.means - centre
    weights = np.linalg.solve(statistics.covariance, means.T).T
    bias = np.log(statistics.counts / statistics.counts.sum()) - np.sum(weights * means, axis=1) / 2
    return Mlp(centre, scale, (np.column_stack([weights * scale, bias]),))


def network_classifier(
    x: Floats, y: Floats, classes: int, rng: np.random.Generator, decay: float = DECAY
) -> tuple[Mlp, Curve]:
    """One hidden layer, trained by L-BFGS for a fixed number of epochs."""
    varies = np.ptp(x, axis=0) != 0
    centre, scale = x.mean(axis=0), np.where(varies, x.std(axis=0), 1)
    widths = (x.shape[1], HIDDEN, classes)
    objective = Objective(widths, (x - centre) / scale, y, decay)
    start = initial_weights(widths, rng, _START)
    with threadpool_limits(1):
        weights, curve = minimise("bfgs", objective, start, Stopping(_EPOCHS))
    layers = objective.layers(weights)
    layers[0][:, :-1] *= varies  # What never varied in training must not matter later.
    return Mlp(centre, scale, tuple(layers)), curve


def balanced(x: Floats, y: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """`ROWS_A_CLASS` rows of each class that is present, repeated where it has fewer."""
    members = [rng.permutation(np.flatnonzero(y == number)) for number in np.unique(y)]
    chosen = np.concatenate([np.resize(rows, ROWS_A_CLASS) for rows in members])
    return x[chosen], y[chosen]


def with_other_gains(x: Floats, placement: Placement, rng: np.random.Generator) -> Floats:
    gains = rng.normal(0, _ENVELOPE_GAIN, (len(x), placement.channels))
    return np.asarray(x + gains @ placement.gains)


def with_turns(
    x: Floats, y: Floats, classes: int, placement: Placement, rng: np.random.Generator
) -> Floats:
    """Each row as a band that was put on again might give it: with other gains, and perhaps turned.

    Noise of the classes' own covariance makes up for what interpolating smooths away.
    """
    statistics, turned = ClassStatistics.of(x, y, classes), np.empty_like(x)
    reach = _RING_DEGREES / 360 * placement.channels
    unturned, others = np.split(rng.permutation(len(x)), [round(_UNTURNED_SHARE * len(x))])
    spread = _UNTURNED_NOISE * statistics.covariance + placement.gain_covariance(_UNTURNED_GAIN)
    noise = rng.normal(size=x[unturned].shape) @ np.linalg.cholesky(spread).T
    turned[unturned] = x[unturned] + noise
    shares = np.array_split(others, _RING_TURNS)
    for turn, rows in zip(np.linspace(-reach, reach, _RING_TURNS), shares, strict=True):
        covariance = placement.turned(statistics, turn).covariance
        root = np.linalg.cholesky(covariance + placement.gain_covariance(_RING_GAIN))
        turned[rows] = x[rows] @ placement.turning(turn) + rng.normal(size=x[rows].shape) @ root.T
    return turned


def curved_classifier(
    x: Floats, y: Floats, classes: int, placement: Placement, seed: int
) -> tuple[Mlp, Curve]:
    """A network, for classes that no planes divide: those of a ring, and those of envelopes."""
    rng = np.random.default_rng(seed)
    x, y = balanced(x, y, rng)
    if placement.ring:
        return network_classifier(with_turns(x, y, classes, placement, rng), y, classes, rng)
    return network_classifier(with_other_gains(x, placement, rng), y, classes, rng)
