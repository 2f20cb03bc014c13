"""The sample at which a muscle switches on: the likeliest step in the signal's variance.

This is the model of Staude, Kafka and Wolf 2000, Biomed. Tech. 45, without whitening.
"""

import numpy as np

from myoedge.dsp.filters import Floats

_FEWEST_SAMPLES = 4  # on either side of the step
_LEAST_STEP = 2.0  # in variance
_FLOOR = 0.05  # of the RMS; what a filter spreads ahead of a burst stays below this


def step_up(deviations: Floats) -> int | None:
    """The first sample after the step, or None if the variance does not clearly rise."""
    power = deviations**2
    if len(power) < 2 * _FEWEST_SAMPLES or not power.any():
        return None
    total = np.cumsum(power + _FLOOR**2 * power.mean())
    counts = np.arange(_FEWEST_SAMPLES, len(power) - _FEWEST_SAMPLES + 1)
    before = total[counts - 1] / counts
    after = (total[-1] - total[counts - 1]) / (len(power) - counts)
    best = np.argmin(counts * np.log(before) + (len(power) - counts) * np.log(after))
    return int(counts[best]) if after[best] > _LEAST_STEP * before[best] else None
