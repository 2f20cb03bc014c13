"""A network of tanh layers with a linear output, and the derivatives that train it."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise, zip_longest

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.blas import dsyrk

from myoedge.errors import InputError
from myoedge.learn.predictor import LARGEST_WEIGHT, AddNode, Predictor
from myoedge.learn.quantise import activate
from myoedge.stages.network import Activation

Floats = NDArray[np.float64]
BLOCK_BYTES = 64 << 20
"""The most that one block of the Jacobian takes, however many rows there are."""
_CURVATURE_TERMS = 3000  # about how many pairs of row and class estimate a classifier's J'J
_Pass = tuple[list[Floats], Floats, Floats]
"""A block of rows through the network: each layer's inputs, the outputs, and the targets."""


def softmax(scores: Floats, axis: int = -1) -> Floats:
    probabilities: Floats = np.exp(scores - scores.max(axis=axis, keepdims=True))
    probabilities /= probabilities.sum(axis=axis, keepdims=True)
    return probabilities


@dataclass(frozen=True, eq=False)
class Mlp(Predictor):
    """Each layer has a row per neuron: its weights, then its bias. One layer alone is linear.

    The first layer sees (x - centre) / scale. One output is a value; more are scores of classes.
    """

    layers: tuple[Floats, ...]

    kind = "mlp"

    def outputs(self, x: Floats) -> Floats:
        values = (x - self.centre) / self.scale
        for layer, activation in zip_longest(self.layers, self.activations):
            values = activate(activation, values @ layer[:, :-1].T + layer[:, -1])
        return values

    @property
    def activations(self) -> tuple[Activation, ...]:
        """That of each hidden layer."""
        return tuple("tanh" for _ in self.layers[1:])

    @property
    def widths(self) -> tuple[int, ...]:
        return (len(self.centre), *(len(layer) for layer in self.layers))

    @property
    def layout(self) -> str:
        return "-".join(map(str, self.widths))

    def graph(self, op: AddNode, x: str) -> str:
        values = op("Div", op("Sub", x, self.centre), self.scale)
        for layer, activation in zip_longest(self.layers, self.activations):
            values = op("Gemm", values, layer[:, :-1], layer[:, -1], transB=1)
            if activation:
                values = op(activation.title(), values)
        return values

    def check(self, inputs: int, outputs: int) -> None:
        super().check(inputs, outputs)
        width = inputs
        for number, layer in enumerate(self.layers, start=1):
            if layer.shape[1:] != (width + 1,):
                raise InputError(f"each neuron of layer {number} needs {width} weights and a bias")
            if abs(layer).max() > LARGEST_WEIGHT:
                raise InputError(f"layer {number} has a weight beyond {LARGEST_WEIGHT:g}")
            width = len(layer)
        if not self.layers or width != outputs:
            raise InputError(f"the predictor's last layer must have {outputs} outputs")

    def dense(self) -> "Mlp":
        return self


@dataclass(frozen=True, eq=False)
class ReluMlp(Mlp):
    """`hidden` has each hidden layer's activation."""

    hidden: tuple[Activation, ...]

    kind = "relu-mlp"

    @property
    def activations(self) -> tuple[Activation, ...]:
        return self.hidden

    def check(self, inputs: int, outputs: int) -> None:
        super().check(inputs, outputs)
        if len(self.hidden) != len(self.layers) - 1:
            raise InputError("the predictor needs an activation for each hidden layer")


def dense_network(
    centre: Floats, scale: Floats, layers: Sequence[Floats], activations: Sequence[Activation]
) -> Mlp:
    if "relu" in activations:
        return ReluMlp(centre, scale, tuple(layers), tuple(activations))
    return Mlp(centre, scale, tuple(layers))


def split_layers(weights: Floats, widths: Sequence[int]) -> list[Floats]:
    """View a flat vector as layers. Further axes of `weights` are kept."""
    layers, start = [], 0
    for inputs, outputs in pairwise(widths):
        stop = start + outputs * (inputs + 1)
        layers.append(weights[start:stop].reshape(outputs, inputs + 1, *weights.shape[1:]))
        start = stop
    return layers


def initial_weights(widths: Sequence[int], rng: np.random.Generator, spread: float = 1.0) -> Floats:
    """Random weights that give each neuron a sum of about `spread` for standardised inputs.

    That is the fan-in rule of LeCun et al. (1998). The last layer starts ten times smaller.
    """
    parts = [rng.normal(0, spread / np.sqrt(n + 1), m * (n + 1)) for n, m in pairwise(widths)]
    parts[-1] *= 0.1
    return np.concatenate(parts)


class Objective:
    """The loss of a flat weight vector on some rows, summed over them, plus weight decay.

    With one output the loss is half the squared error; with more, `y` holds class numbers and it
    is the softmax cross-entropy. `decay` is per row, and spares the biases. `linearity` multiplies
    it in the hidden layers and divides it in the last, which keeps tanh near its straight part.
    """

    def __init__(
        self,
        widths: Sequence[int],
        x: Floats,
        y: Floats,
        decay: float = 0.0,
        linearity: float = 1.0,
    ) -> None:
        self.widths, self.rows = tuple(widths), len(x)
        self.size = sum(m * (n + 1) for n, m in pairwise(widths))
        self._x = np.ones((x.shape[1] + 1, len(x)))  # A column per row keeps inner loops long.
        self._x[:-1] = x.T
        self._is_classifier = widths[-1] > 1
        if self._is_classifier:
            self._y = (np.arange(widths[-1])[:, None] == y).astype(float)
        else:
            self._y = y[None]
        self.damping = np.ones(self.size)  # A step costs in each weight as its decay does.
        *hidden, last = split_layers(self.damping, widths)
        for layer in hidden:
            layer *= linearity
            last /= linearity
        self.penalty = self.damping * decay * len(x)
        for layer in split_layers(self.penalty, widths):
            layer[:, -1] = 0
        self._block = min(max(BLOCK_BYTES // (8 * self.size), 1), len(x))
        self._scratch = np.empty(0)
        self._last_weights = b""
        self._last_pass: list[_Pass] = []

    def on(self, x: Floats, y: Floats) -> "Objective":
        """The same loss on other rows, with no decay."""
        return Objective(self.widths, x, y)

    def layers(self, weights: Floats) -> list[Floats]:
        return split_layers(weights, self.widths)

    def error(self, weights: Floats) -> float:
        """The mean squared error, or the mean cross-entropy, with no decay."""
        total = sum(self._loss(outputs, y)[0] for _, outputs, y in self._forward(weights))
        return total / self.rows * (1 if self._is_classifier else 2)

    def value(self, weights: Floats) -> float:
        total = sum(self._loss(outputs, y)[0] for _, outputs, y in self._forward(weights))
        return total + float(self.penalty * weights @ weights) / 2

    def error_from(self, value: float, weights: Floats) -> float:
        """What `error` gives, worked out from what `value` gave."""
        total = value - float(self.penalty * weights @ weights) / 2
        return total / self.rows * (1 if self._is_classifier else 2)

    def gradient(self, weights: Floats) -> tuple[float, Floats]:
        """The value and its gradient, by backpropagation."""
        gradient = self.penalty * weights
        value, parts = float(gradient @ weights) / 2, split_layers(gradient, self.widths)
        for activations, outputs, y in self._forward(weights):
            loss, slope = self._loss(outputs, y)
            value += loss
            for i, delta in self._backward(weights, activations, slope):
                parts[i] += delta @ activations[i].T
        return value, gradient

    def normal_equations(self, weights: Floats) -> tuple[Floats, Floats]:
        """The Gauss-Newton matrix J'J (its lower triangle) and the gradient, block by block.

        For classes it is the generalised Gauss-Newton matrix (Schraudolph, 2002).
        """
        matrix = np.zeros((self.size, self.size), order="F")
        gradient = self.gradient(weights)[1] if self._is_classifier else self.penalty * weights
        for activations, outputs, y in self._forward(weights):
            for part, seed in self._square_root(activations, outputs):
                jacobian = self._jacobian(weights, part, seed)
                dsyrk(1.0, jacobian.T, 1.0, matrix, trans=1, lower=1, overwrite_c=1)
                if not self._is_classifier:
                    gradient += jacobian @ (outputs[0] - y[0])
        matrix.T.flat[:: self.size + 1] += self.penalty
        return matrix, gradient

    def residuals(self, weights: Floats) -> Floats:
        """A regression's error on every row."""
        return np.concatenate([outputs[0] - y[0] for _, outputs, y in self._forward(weights)])

    def jacobian(self, weights: Floats, output: int = 0) -> Floats:
        """The whole Jacobian of one output, a row for each row. Training never holds this."""
        blocks = []
        for activations, outputs, _ in self._forward(weights):
            seed = np.zeros_like(outputs)
            seed[output] = 1
            blocks.append(self._jacobian(weights, activations, seed).T.copy(order="K"))
        return np.vstack(blocks) if len(blocks) > 1 else blocks[0]

    def _forward(self, weights: Floats) -> Iterable[_Pass]:
        """Each block's pass. A lone block's is kept, since tanh is the dearest part of an epoch,
        and the Jacobian is taken where the last step was tried."""
        if self.rows > self._block:
            return self._passes(weights)
        if weights.tobytes() != self._last_weights:
            self._last_pass, self._last_weights = list(self._passes(weights)), weights.tobytes()
        return self._last_pass

    def _passes(self, weights: Floats) -> Iterator[_Pass]:
        *hidden, last = split_layers(weights, self.widths)
        for start in range(0, self.rows, self._block):
            activations = [self._x[:, start : start + self._block]]
            for layer in hidden:
                values = np.empty((len(layer) + 1, activations[0].shape[1]))
                np.tanh(np.matmul(layer, activations[-1], out=values[:-1]), out=values[:-1])
                values[-1] = 1
                activations.append(values)
            yield activations, last @ activations[-1], self._y[:, start : start + self._block]

    def _loss(self, outputs: Floats, y: Floats) -> tuple[float, Floats]:
        """The summed loss, and its slope at each output."""
        if not self._is_classifier:
            slope = outputs - y
            return float(slope[0] @ slope[0]) / 2, slope
        probabilities = softmax(outputs, axis=0)
        return -float(np.log((probabilities * y).sum(axis=0) + 1e-300).sum()), probabilities - y

    def _backward(
        self, weights: Floats, activations: list[Floats], delta: Floats
    ) -> Iterator[tuple[int, Floats]]:
        for i, layer in reversed(list(enumerate(split_layers(weights, self.widths)))):
            yield i, delta
            if i:
                slope = 1 - np.square(activations[i][:-1])
                slope *= np.dot(layer[:, :-1].T, delta)
                delta = slope

    def _square_root(
        self, activations: list[Floats], outputs: Floats
    ) -> Iterator[tuple[list[Floats], Floats]]:
        """Directions at the outputs whose outer products add up to the loss's curvature.

        A classifier has one for each row and class, and most are tiny. It takes a systematic
        sample, weighted by size. The gradient stays exact, so the minimum does not move.
        """
        if not self._is_classifier:
            yield activations, np.ones_like(outputs)
            return
        probabilities = softmax(outputs, axis=0)
        sizes = probabilities * (1 - probabilities) + 1e-12
        terms = _CURVATURE_TERMS * outputs.shape[1] / self.rows
        chances = np.minimum(sizes * (terms / sizes.sum()), 1)
        for k, (probability, chance) in enumerate(zip(probabilities, chances, strict=True)):
            keep = np.diff(np.floor(np.cumsum(chance) + 0.5), prepend=0) > 0
            if keep.any():
                seed = -probabilities[:, keep]
                seed[k] += 1
                yield (
                    [values[:, keep] for values in activations],
                    seed * np.sqrt(probability / chance)[keep],
                )

    def _jacobian(self, weights: Floats, activations: list[Floats], seed: Floats) -> Floats:
        """Shape (weights, rows). The next call overwrites it."""
        if not self._scratch.size:
            self._scratch = np.empty(self.size * self._block)
        jacobian = self._scratch[: self.size * seed.shape[1]].reshape(self.size, -1)
        parts = split_layers(jacobian, self.widths)
        for i, delta in self._backward(weights, activations, seed):
            np.multiply(delta[:, None], activations[i], out=parts[i])
        return jacobian
