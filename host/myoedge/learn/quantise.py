"""Turn a float network into the board's 8-bit one, losing as little as possible."""

from itertools import zip_longest
from typing import Protocol

import numpy as np

from myoedge.dsp.features import Ints
from myoedge.dsp.filters import Floats
from myoedge.stages.network import (
    GAIN_BITS,
    SUM_BITS,
    TANH_BITS,
    Activation,
    Layer,
    Network,
    check_widths,
    tanh_q14,
)
from myoedge.stages.relu_network import MOST_ACTIVATION, ReluNetwork

BANG = 0x21
"""Three of this byte in a row hang an old Mega bootloader, so no table holds them."""
_THREE_BANGS = BANG << 16 | BANG << 8 | BANG
_INPUT_STEPS = 4096  # An input's standard deviation takes at most this many of its 16 bits' steps.
_INPUT_REACH = 20_000  # the largest training input, of 32767, which leaves room for stronger ones
_MOST_INPUT = 32767
_RELU_REACH = 8192  # the most that a rectifier gives in training, which leaves room for four times
_LINE_REACH = 4  # times the largest training value, before a line's input is clamped
_MOST_WEIGHT = 127
_LAYER_WEIGHT = 124  # the largest before rounding, which leaves room to make up for errors
_OUTPUT_WEIGHT = 120  # the output layer's largest, which leaves room for `_fit_layer` to refit it
_MOST_SUM = 2**29  # so that the bias and the products add up within 32 bits
_MOST_SHIFT = 30
_DAMPING = 1e-4  # of the mean variance, added to each input's so that the covariance inverts


class FloatNetwork(Protocol):
    """Dense layers, as `Mlp` describes them."""

    @property
    def centre(self) -> Floats: ...

    @property
    def scale(self) -> Floats: ...

    @property
    def layers(self) -> tuple[Floats, ...]: ...

    @property
    def activations(self) -> tuple[Activation, ...]: ...


def activate(activation: Activation | None, sums: Floats) -> Floats:
    if activation is None:
        return sums
    return np.maximum(sums, 0) if activation == "relu" else np.tanh(sums)


def quantise(mlp: FloatNetwork, features: Ints) -> tuple[Network, int]:
    """Return the network and, for a regression, the decimals of its value.

    Each layer is fitted to what the float one gives on the training rows `features`, from what
    the integer layers before it really deliver. Class scores are halved, which makes the
    confidence the difference between the two best classes' probabilities, were they alone.
    """
    check_widths([len(mlp.centre), *map(len, mlp.layers)])
    centre = _without_bangs(np.rint(mlp.centre))
    largest = np.abs(features - centre).max(axis=0)
    reach = np.maximum(mlp.scale / _INPUT_STEPS, largest / _INPUT_REACH)
    shift = np.clip(np.ceil(np.log2(reach)), -14, _MOST_SHIFT).astype(np.int64)
    blank = Layer(np.zeros((1, len(centre)), np.int64), *np.zeros((2, 1), np.int64))
    inputs = Network(centre, shift, (blank,)).inputs(features)
    values, step = (features - mlp.centre) / mlp.scale, 2.0**shift / mlp.scale
    layers, gain, offset, decimals = [], 1 << GAIN_BITS, 0, 0
    for layer, activation in zip_longest(mlp.layers, mlp.activations):
        sums = values @ layer[:, :-1].T + layer[:, -1]
        steps = _relu_steps(layer[:, :-1] * step, sums) if activation == "relu" else 2**SUM_BITS
        weights, targets = layer[:, :-1] * step * np.c_[steps], sums * steps
        is_output = activation is None
        if is_output and len(layer) > 1:
            weights = (weights - weights.mean(axis=0)) / 2
            targets = (targets - targets.mean(axis=1, keepdims=True)) / 2
            # Clipping would change the classes. Scaling them all only lowers the confidence.
            excess = max(float(np.abs(weights).max()) / _OUTPUT_WEIGHT, 1)
            weights, targets = weights / excess, targets / excess
        elif is_output:
            weights, targets, gain, offset, decimals = _value_scale(layer[:, :-1] * step, sums)
        quantised = _fit_layer(weights, inputs, targets)
        layers.append(quantised)
        inputs = (inputs @ quantised.weights.T + quantised.bias) >> quantised.shift
        if activation == "relu":
            inputs, step = np.clip(inputs, 0, MOST_ACTIVATION), 1 / np.asarray(steps)
        else:
            inputs, step = tanh_q14(inputs), np.array(2.0**-TANH_BITS)
        values = activate(activation, sums)
    if "relu" in mlp.activations:
        return ReluNetwork(centre, shift, tuple(layers), gain, offset, mlp.activations), decimals
    return Network(centre, shift, tuple(layers), gain, offset), decimals


def _relu_steps(weights: Floats, sums: Floats) -> Floats:
    """Each neuron's steps in 1. A rectifier allows any scale, so its weights can use all 8 bits."""
    reach = np.maximum(np.maximum(sums.max(axis=0), sums.std(axis=0)), 1e-9)
    largest = np.maximum(np.abs(weights).max(axis=1), 1e-30)
    halvings = np.maximum(np.ceil(np.log2(_OUTPUT_WEIGHT / largest * reach / _RELU_REACH)), 0)
    return np.asarray(_OUTPUT_WEIGHT / largest / 2**halvings)


def quantise_from_zero(line: FloatNetwork, features: Ints) -> tuple[Network, int]:
    """As `quantise`, for a value that cannot be negative. A rising line then stops at zero.

    A board has no step for that, but it clamps every input to 16 bits. So the input is centred
    such that the line's zero lies at the lower clamp.
    """
    network, decimals = quantise(line, features)
    if network.widths != (1, 1) or line.layers[0][0, 0] <= 0:
        return network, decimals
    weight, bias = line.layers[0][0]
    slope = weight / line.scale[0]
    zero = line.centre[0] - bias / slope
    reach = min(_LINE_REACH * max(features.max() - zero, 1), _MOST_SUM)
    shift = int(np.clip(np.ceil(np.log2(reach / (2 * _MOST_INPUT))), -14, _MOST_SHIFT))
    exact = [zero + _MOST_INPUT * 2.0**shift, slope * 2.0**shift * 10**decimals * 2**GAIN_BITS]
    centre, gain = _without_bangs(np.rint(exact)).tolist()
    layer = Layer(np.array([[1]]), np.array([_MOST_INPUT]), np.array([0]))
    return Network(np.array([centre]), np.array([shift]), (layer,), gain, 0), decimals


def quantise_sums(weights: Floats, centre: Floats) -> Network:
    """A network whose outputs are `weights @ (features - centre)`, for features of 15 bits."""
    middle = _without_bangs(centre)
    headroom = _LAYER_WEIGHT / np.maximum(np.abs(weights).max(axis=1), 1e-6)
    shift = np.clip(np.floor(np.log2(headroom)), 0, _MOST_SHIFT).astype(np.int64)
    whole = np.clip(np.rint(weights * 2.0 ** shift[:, None]), -_LAYER_WEIGHT, _LAYER_WEIGHT)
    whole[(whole == BANG) & (np.roll(whole, 1, axis=1) == BANG)] += 1
    return Network(middle, 0 * middle, (Layer(whole.astype(np.int64), 0 * shift, shift),))


def _value_scale(weights: Floats, sums: Floats) -> tuple[Floats, Floats, int, int, int]:
    """Choose a regression's decimals, and a gain that lets its largest weight use all 8 bits."""
    spread = max(float(sums.std()), 1e-5 * float(np.abs(sums).max())) or 1.0
    decimals = int(np.clip(3 - np.floor(np.log10(spread)), 0, 9))
    weights, sums = weights * 10**decimals, sums * 10**decimals
    largest = float(np.abs(weights).max()) / _OUTPUT_WEIGHT or 1.0
    unit = largest * 2.0 ** max(np.floor(np.log2(spread * 10**decimals / 2**SUM_BITS / largest)), 0)
    exact = np.array([np.ceil(unit * 2**GAIN_BITS), np.rint(sums.mean())])
    gain, offset = _without_bangs(exact).tolist()
    unit = gain / 2**GAIN_BITS
    return weights / unit, (sums - offset + 0.5) / unit, gain, offset, decimals


def _fit_layer(weights: Floats, inputs: Ints, targets: Floats) -> Layer:
    """Round one input's weights at a time, and let the rest make up for it. The bias comes last.

    This is GPTQ (Frantar et al., 2022), the fixed-order form of optimal brain quantisation. A
    least-squares step before it takes up the error that the earlier layers left.
    """
    centred = inputs - inputs.mean(axis=0)
    covariance = centred.T @ centred
    covariance += (_DAMPING * covariance.diagonal().mean() + 1) * np.eye(len(covariance))
    weights = weights + np.linalg.solve(covariance, centred.T @ (targets - centred @ weights.T)).T
    headroom = _LAYER_WEIGHT / np.maximum(np.abs(weights).max(axis=1), 1e-9)
    headroom = np.minimum(headroom, _MOST_SUM / (np.abs(targets).max(axis=0) + 1))
    shift = np.clip(np.floor(np.log2(headroom)), 0, _MOST_SHIFT).astype(np.int64)
    weights *= 2.0 ** shift[:, None]
    cholesky = np.linalg.cholesky(np.linalg.inv(covariance)).T
    rounded = np.zeros(weights.shape, dtype=np.int64)
    for j in range(weights.shape[1]):
        rounded[:, j] = np.clip(np.rint(weights[:, j]), -_MOST_WEIGHT, _MOST_WEIGHT)
        rounded[(rounded[:, j] == BANG) & (rounded[:, j - 1] == BANG), j] += 1
        weights[:, j:] -= np.outer(weights[:, j] - rounded[:, j], cholesky[j, j:] / cholesky[j, j])
    bias = ((targets + 0.5) * 2.0**shift - inputs @ rounded.T).mean(axis=0)
    return Layer(rounded, _without_bangs(np.floor(bias)), shift)


def _without_bangs(values: Floats) -> Ints:
    """The nearest 32-bit numbers that neither start with `BANG` nor end in three of them."""
    rounded = np.clip(values, -(2.0**40), 2.0**40).astype(np.int64)
    rounded[rounded >> 8 == _THREE_BANGS] = (_THREE_BANGS + 1) << 8
    rounded[rounded & 0xFF == BANG] += 1
    return rounded
