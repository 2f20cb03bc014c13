"""What putting the electrodes on again does to the features: a turn round the limb, and gains."""

from dataclasses import dataclass, replace

import numpy as np

from myoedge.learn.gaussian.statistics import ClassStatistics
from myoedge.learn.mlp import Floats

FEWEST_IN_RING = 4
"""With fewer channels round a limb, a muscle can lie between two and be seen by neither."""
_FAMILIAR_DEGREES = 45.0  # the turn, either way, that a ring's model takes for a wearing it knows
_FAMILIAR_GAIN = 0.15  # and the deviation of each log gain
_TURNS = 13
_STRENGTH = 0.3  # the deviation of the log of a gesture's strength between repetitions
_KEPT_CORRELATION = 0.5  # of the correlations between features, once the electrodes have moved


@dataclass(frozen=True, eq=False)
class Placement:
    """The features start with `per_channel` columns for each EMG channel in turn.

    `gains` has a row for each of those channels: what multiplying its gain by e adds to the
    features. With `ring`, the channels are known to go round the limb, evenly and in order.
    `envelope` sensors give a level, and not the raw EMG. A channel's columns that are listed in
    `between` compare it with the channel before.
    """

    gains: Floats
    per_channel: int
    ring: bool = False
    envelope: bool = False
    between: tuple[int, ...] = ()

    @property
    def channels(self) -> int:
        return len(self.gains)

    def levels(self, x: Floats) -> Floats:
        """The mean natural logarithm of each row's amplitudes; 0 if no feature is one."""
        amplitudes = self.gains.sum(axis=0)
        return np.asarray(x @ amplitudes / (amplitudes @ amplitudes or 1))

    def gain_covariance(self, deviation: float) -> Floats:
        """Of the features, if the logarithm of each channel's gain has this standard deviation."""
        return deviation**2 * self.gains.T @ self.gains

    def strength_covariance(self) -> Floats:
        """Of the features, as a gesture is made harder or more gently: all gains move together."""
        strength = _STRENGTH * self.gains.sum(axis=0)
        return np.outer(strength, strength)

    def turning(self, turn: float) -> Floats:
        """The matrix M for which `x @ M` has channel n's features at channel n + `turn`.

        A part of a channel is interpolated. `cross` turns with the rest: it compares a channel
        with the one before, and the first with the last.
        """
        emg, matrix = self.channels * self.per_channel, np.eye(self.gains.shape[1])
        matrix[:emg, :emg] = sum(
            share * np.roll(np.eye(emg), whole * self.per_channel, axis=1)
            for whole, share in _whole_turns(turn)
        )
        return matrix

    def turned(self, statistics: ClassStatistics, turn: float) -> ClassStatistics:
        """Covariances are mixed, for interpolating the features would average their noise away."""
        covariance = np.zeros_like(statistics.covariance)
        for whole, share in _whole_turns(turn):
            matrix = self.turning(whole)
            covariance += share * matrix.T @ statistics.covariance @ matrix
        means = statistics.means @ self.turning(turn)
        return replace(statistics, means=means, covariance=covariance)

    def flipped(self, statistics: ClassStatistics) -> ClassStatistics:
        """With the channels in reverse order, as on a band that is put on the other way up."""
        order = np.arange(self.gains.shape[1])
        emg = order[: self.channels * self.per_channel].reshape(self.channels, -1)
        emg[:] = emg[::-1]
        emg[:, self.between] = np.roll(emg[:, self.between], 1, axis=0)
        covariance = statistics.covariance[np.ix_(order, order)]
        return replace(statistics, means=statistics.means[:, order], covariance=covariance)

    def over_turns(self, statistics: ClassStatistics) -> ClassStatistics:
        """The mean and covariance of each class over all the wearings that a ring tolerates."""
        reach = _FAMILIAR_DEGREES / 360 * self.channels
        wearings = [self.turned(statistics, turn) for turn in np.linspace(-reach, reach, _TURNS)]
        means = np.array([wearing.means for wearing in wearings])
        shifts = (means - means.mean(axis=0)).reshape(-1, means.shape[2])
        within = np.mean([wearing.covariance for wearing in wearings], axis=0)
        between = shifts.T @ shifts / len(shifts) + self.gain_covariance(_FAMILIAR_GAIN)
        return replace(statistics, means=means.mean(axis=0), covariance=within + between)

    def for_any_wearing(self, statistics: ClassStatistics) -> ClassStatistics:
        """With a covariance that still serves when only the means are learnt again.

        Any channel may then lie where another did, so it is pooled over them all.
        """
        own = statistics.covariance
        shrunk = _KEPT_CORRELATION * own + (1 - _KEPT_CORRELATION) * np.diag(own.diagonal())
        turnings = [self.turning(turn) for turn in range(self.channels)]
        pooled = np.mean([matrix.T @ shrunk @ matrix for matrix in turnings], axis=0)
        return replace(statistics, covariance=pooled + self.strength_covariance())


def _whole_turns(turn: float) -> tuple[tuple[int, float], tuple[int, float]]:
    """The whole turns on either side, each with its share."""
    below = int(np.floor(turn))
    return (below, below + 1 - turn), (below + 1, turn - below)
