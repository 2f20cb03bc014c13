"""A linear classifier that also knows its gestures when they are made gently.

docs/training.md gives the method. The constants were chosen by validation.
"""

import numpy as np
from threadpoolctl import threadpool_limits

from myoedge.learn.gaussian.discriminant import linear_classifier
from myoedge.learn.gaussian.placement import Placement
from myoedge.learn.gaussian.statistics import ClassStatistics
from myoedge.learn.minimisers import Stopping, minimise
from myoedge.learn.mlp import Floats, Mlp, Objective

_STRENGTH = 0.3  # of a faded window: the share that is left of its rise above rest
_DECAY = 1 / 3  # of the logistic regression, whose inputs are whitened
_EPOCHS = 80
_LOGISTIC_WEIGHT = 8  # So much decay leaves its scores far smaller than the discriminant's.


def gentle_classifier(
    x: Floats, y: Floats, classes: int, rest: int, placement: Placement, seed: int
) -> Mlp:
    """The mean of two linear models' scores, as one layer.

    A discriminant of the windows and their faded copies reaches down to gentle gestures. A
    logistic regression of the real windows alone holds the borders that those show.
    """
    resting = np.random.default_rng(seed).choice(x[y == rest], len(x))
    copies = np.where((y == rest)[:, None], x, faded(x, resting, _STRENGTH, placement))
    both = ClassStatistics.of(np.vstack([x, copies]), np.tile(y, 2), classes)
    discriminant = linear_classifier(both)
    logistic = _logistic_layer(x, y, classes, discriminant.centre)
    logistic[:, :-1] *= discriminant.scale
    layer = (discriminant.layers[0] + _LOGISTIC_WEIGHT * logistic) / 2
    return Mlp(discriminant.centre, discriminant.scale, (layer,))


def faded(x: Floats, resting: Floats, strength: float, placement: Placement) -> Floats:
    """Each row with only the share `strength` of its amplitudes' rise above a row of `resting`.

    A channel's counts move towards those of rest, as far as rest makes up its amplitude.
    """
    result = x.copy()
    for channel, gains in enumerate(placement.gains):
        logs = np.flatnonzero(gains)
        firm, quiet = (np.exp(rows[:, logs] / gains[logs]) for rows in (x, resting))
        gentle = strength * firm + (1 - strength) * np.minimum(quiet, firm)
        own = slice(channel * placement.per_channel, (channel + 1) * placement.per_channel)
        share = strength * firm[:, :1] / gentle[:, :1]
        result[:, own] = share * x[:, own] + (1 - share) * resting[:, own]
        result[:, logs] = np.log(gentle) * gains[logs]
    return result


def _logistic_layer(x: Floats, y: Floats, classes: int, centre: Floats) -> Floats:
    """Each class's weights for `x - centre`, then its bias."""
    whitening = ClassStatistics.of(x, y, classes).whitening()
    objective = Objective((x.shape[1], classes), (x - centre) @ whitening.T, y, _DECAY)
    with threadpool_limits(1):
        weights, _ = minimise("bfgs", objective, np.zeros(objective.size), Stopping(_EPOCHS))
    (layer,) = objective.layers(weights)
    return np.column_stack([layer[:, :-1] @ whitening, layer[:, -1]])
