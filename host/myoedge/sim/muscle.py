"""A synthetic muscle under electrical stimulation: stimulus in, evoked EMG out."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.signal import lfilter
from scipy.special import expit

_THRESHOLDS = np.array([0.6, 1.5, 3.0, 5.0])  # volts, one for each group of motor units
_SOFTNESS = 0.08  # of a threshold
_LATENCY, _WIDTH, _LENGTH = 0.011, 0.003, 0.024  # seconds
_LIMIT = 1.3  # volts at which the sensor saturates


class Muscle:
    """Each group of motor units fires one biphasic wave as the stimulus rises past its threshold.

    `noise` is in volts RMS. Blocks of any size give the same signal.
    """

    def __init__(self, rate: float = 4000.0, seed: int = 0, noise: float = 0.004) -> None:
        self.rate, self.noise = rate, noise
        phase = (np.arange(max(round(_LENGTH * rate), 2)) / rate - _LATENCY) / _WIDTH
        self._wave = -2.5 * phase * np.exp(-(phase**2) / 2)
        self._tail = np.zeros(len(self._wave) - 1)
        self._recruited = _recruitment(np.zeros(1))
        self._rng = np.random.default_rng(seed)

    def respond(self, stimulus: ArrayLike) -> NDArray[np.float64]:
        """The sensor's output in volts about zero, a sample for each of the stimulus in volts."""
        volts = np.asarray(stimulus, dtype=np.float64).ravel()
        if not len(volts):
            return volts
        recruited = _recruitment(volts)
        firing = np.maximum(np.diff(recruited, prepend=self._recruited), 0)
        self._recruited = recruited[-1:]
        evoked, self._tail = lfilter(self._wave, [1.0], firing, zi=self._tail)
        noisy = evoked + self._rng.normal(0, self.noise, len(volts))
        return np.asarray(_LIMIT * np.tanh(noisy / _LIMIT))


def _recruitment(volts: NDArray[np.float64]) -> NDArray[np.float64]:
    """The share of the muscle that a stimulus reaches."""
    return np.asarray(expit((volts[:, None] / _THRESHOLDS - 1) / _SOFTNESS).mean(axis=1))
