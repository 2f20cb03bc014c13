"""Round a NARX network to a board's integers. Its errors are fed back, so weights have 16 bits."""

import math

import numpy as np

from myoedge.errors import InputError
from myoedge.learn.mlp import Floats
from myoedge.learn.narx import unscaled
from myoedge.learn.quantise import FloatNetwork
from myoedge.stages.integer_model import MAX_DECIMALS
from myoedge.stages.narx import LIMIT, MOST_SHIFT, MOST_SUM, MOST_WEIGHT, TOP, DelayLine, NarxLoop
from myoedge.stages.network import SUM_BITS, TANH_BITS

_DIGITS = 7  # of the largest value
_LINEAR_BITS = 4  # that a linear model's sums keep below a step
_ROOM = 0.9  # of each range, which leaves the rest for rounding


def quantise_narx(
    network: FloatNetwork, delays: int, limit: float, gain: float, zero: int, holds_first: bool
) -> tuple[NarxLoop, int]:
    """Return the stage, and the decimals of its value.

    The first `delays` inputs are the stimulus, whose code is `gain` times it plus `zero`.
    Predictions stay within `limit`.
    """
    if len(network.layers) > 2 or "relu" in network.activations:
        raise InputError("a board runs NARX with one layer of tanh units, or with none")
    decimals = min(max(_DIGITS - math.ceil(math.log10(limit)), 0), MAX_DECIMALS)
    step = math.ceil(limit * 10**decimals / LIMIT)
    worth = step / 10**decimals
    weights, bias, back, last = unscaled(network, delays)
    if squashes := len(last) > 0:
        one = 2.0**SUM_BITS
        output, offset = last[:-1] / worth / 2**TANH_BITS, last[-1] / worth
        reach = np.abs(output).sum() * 2**TANH_BITS + abs(offset) + 1
        shift = int(np.clip(math.floor(math.log2(_ROOM * MOST_SUM / reach)), 0, MOST_SHIFT))
    else:
        shift = _LINEAR_BITS
        one, output, offset = 2.0**shift / worth, np.array([2.0**-shift]), 0.0
    stage = NarxLoop(
        stimulus=_line(weights.T * one / gain, TOP),
        response=_line(back.T * one * worth, LIMIT),
        bias=np.rint(bias * one + 1).astype(np.int64),  # Each line's shift loses a half on average.
        output=np.rint(output * 2**shift).astype(np.int64),
        offset=round((offset + 0.5) * 2**shift),  # so that the shift rounds to nearest
        shift=shift,
        step=step,
        zero=zero,
        holds_first=holds_first,
        squashes=squashes,
    )
    return stage, decimals


def _line(weights: Floats, largest: int) -> DelayLine:
    """Each unit's weights, as large as 16 bits and a sum of 32 allow for values up to `largest`."""
    sizes = np.abs(weights) + 1e-30
    room = np.minimum(MOST_WEIGHT / sizes.max(axis=1), MOST_SUM / largest / sizes.sum(axis=1))
    shift = np.clip(np.floor(np.log2(_ROOM * room)), 0, MOST_SHIFT).astype(np.int64)
    whole = np.rint(weights * 2.0 ** shift[:, None]).astype(np.int64)
    return DelayLine(np.ascontiguousarray(whole), shift)
