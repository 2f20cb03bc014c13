"""Move a classifier's statistics to a new wearing, from a few windows of some classes.

docs/adapt.md gives the method, and the validation that chose these constants.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

from myoedge.learn.gaussian.discriminant import (
    ROWS_A_CLASS,
    balanced,
    linear_classifier,
    network_classifier,
    with_other_gains,
)
from myoedge.learn.gaussian.gentle import gentle_classifier
from myoedge.learn.gaussian.placement import FEWEST_IN_RING, Placement
from myoedge.learn.gaussian.statistics import ClassStatistics
from myoedge.learn.mlp import Floats, Mlp

_TURN_STEPS = 64  # in a whole circle
_LONE_TURN = 0.25  # of a circle. Further, one gesture cannot be told from its antagonist.
_TURN_EVIDENCE = 0.8  # Where no ring was stated, a turn must leave at most this of the misfit.
_FEWEST_FOR_FLIP = 3  # gestures. With two, a flipped band is like a swap of their labels.
_FLIP_LENIENCE = 1.1  # Free to choose among all labels, a fit is flattered by about this factor.
_WEARING_GAIN = 0.2  # the deviation of a channel's log gain between wearings
_NEW_MEAN = 0.8  # the share of a class's mean that comes from the new windows
_NEW_COVARIANCE = 0.3  # likewise, if every class is given
_OWN_SHIFT = 2.3  # the variance of a gesture's own shift, over that of the shift that all share
_DRIFT = 0.25  # Classes go on moving the way that they moved: this share of that variance.
_DRIFT_GAIN = 0.1
_REPLAYED = 200  # windows of each class that are drawn from the statistics, beside the real ones


@dataclass(frozen=True, eq=False)
class Comparison:
    """A model's statistics beside those of new windows. `given` lists the classes that have any.

    If the band is `flipped`, the `old` ones have their channels in reverse order.
    """

    old: ClassStatistics
    new: ClassStatistics
    placement: Placement
    rest: int | None
    flipped: bool = False

    @classmethod
    def of(
        cls, old: ClassStatistics, new: ClassStatistics, placement: Placement, rest: int | None
    ) -> "Comparison":
        """The band is taken to be flipped if that fits as well as any mix-up of labels would."""
        upright = cls(old, new, placement, rest)
        if placement.channels < FEWEST_IN_RING or len(upright.gestures) < _FEWEST_FOR_FLIP:
            return upright
        flipped = cls(placement.flipped(old), new, placement, rest, flipped=True)
        most = min(
            _TURN_EVIDENCE * upright.misfit(), _FLIP_LENIENCE * upright.likeliest_labels()[1]
        )
        return flipped if flipped.misfit() < most else upright

    @property
    def given(self) -> NDArray[np.intp]:
        return np.flatnonzero(self.new.counts)

    @property
    def gestures(self) -> NDArray[np.intp]:
        """The given classes but rest, which looks the same from every side."""
        return np.asarray(self.given[self.given != self.rest])

    def turns(self) -> Floats:
        """The turns that these data can tell apart, in channels, the smallest first."""
        if self.placement.channels < FEWEST_IN_RING or not len(self.gestures):
            return np.zeros(1)
        circles = np.arange(1 - _TURN_STEPS // 2, _TURN_STEPS // 2 + 1) / _TURN_STEPS
        if len(self.gestures) == 1:
            circles = circles[abs(circles) <= _LONE_TURN]
        return np.array(sorted(circles * self.placement.channels, key=abs))

    def misfits(self, turns: Floats) -> Floats:
        """Squared distances, by turn, given class and old class, that allow for other gains."""
        allowance = (
            self.placement.gain_covariance(_WEARING_GAIN) + self.placement.strength_covariance()
        )
        whitening = replace(self.old, covariance=self.old.covariance + allowance).whitening()
        new = self.new.means[self.given] @ whitening.T
        old = np.array([self.old.means @ self.placement.turning(t) @ whitening.T for t in turns])
        return np.asarray(np.sum((new[None, :, None] - old[:, None]) ** 2, axis=-1))

    def misfit(self) -> float:
        """That of all the classes under their own labels, at the best turn."""
        own = self.misfits(self.turns())[:, np.arange(len(self.given)), self.given]
        return float(own.sum(axis=1).min())

    def likeliest_labels(self) -> tuple[NDArray[np.intp], float]:
        """The old class that each given one is most like, no two the same, and their misfit."""
        fits = ((misfit, *linear_sum_assignment(misfit)) for misfit in self.misfits(self.turns()))
        totals = ((labels, float(misfit[rows, labels].sum())) for misfit, rows, labels in fits)
        return min(totals, key=lambda each: each[1])

    def turn(self) -> float:
        """The likeliest turn of the band, in channels."""
        turns = self.turns()
        misfit = self.misfits(turns)[:, np.arange(len(self.given)), self.given]
        total = misfit[:, self.given != self.rest].sum(axis=1)
        evident = self.placement.ring or total.min() < _TURN_EVIDENCE * total[0]
        return float(turns[total.argmin()]) if evident else 0.0


@dataclass(frozen=True, eq=False)
class Adapted:
    statistics: ClassStatistics
    predictor: Mlp
    turn: float
    flipped: bool


def adapt_classifier(
    old: ClassStatistics,
    x: Floats,
    y: Floats,
    placement: Placement,
    rest: int | None,
    gentle: bool = False,
) -> Adapted:
    """Fit to the new windows `x` of the classes `y`, with the old statistics as a prior.

    With `gentle`, the result is a `gentle_classifier`, which fades to the class `rest`.
    """
    classes = len(old.counts)
    comparison = Comparison.of(old, ClassStatistics.of(x, y, classes), placement, rest)
    new, given, gestures = comparison.new, comparison.given, comparison.gestures
    turn = comparison.turn()
    turned = placement.turned(comparison.old, turn)

    shifts = new.means - turned.means
    means = turned.means.copy()
    if len(gestures):
        absent = (new.counts == 0) & (np.arange(classes) != comparison.rest)
        means[absent] += shifts[gestures].sum(axis=0) / (len(gestures) + _OWN_SHIFT)
    means[given] += _NEW_MEAN * shifts[given]
    share = _NEW_COVARIANCE * len(given) / classes
    covariance = (1 - share) * turned.covariance + share * new.covariance
    statistics = ClassStatistics(means, covariance, old.counts)

    drift = _DRIFT * shifts[given].T @ shifts[given] / classes
    drift += placement.gain_covariance(_DRIFT_GAIN)
    drifting = replace(statistics, covariance=covariance + drift)
    rng = np.random.default_rng(0)
    if gentle and rest is not None:
        drawn_x, drawn_y = drifting.draw(ROWS_A_CLASS, rng)
        network = gentle_classifier(drawn_x, drawn_y, classes, rest, placement, seed=0)
        return Adapted(statistics, network, turn, comparison.flipped)
    if not placement.envelope or len(given) < classes:
        return Adapted(statistics, linear_classifier(drifting), turn, comparison.flipped)
    x, y = balanced(x, y, rng)
    drawn_x, drawn_y = drifting.draw(_REPLAYED, rng)
    x = np.vstack([with_other_gains(x, placement, rng), drawn_x])
    network, _ = network_classifier(x, np.append(y, drawn_y), classes, rng)
    return Adapted(statistics, network, turn, comparison.flipped)
