"""NARX: a network that predicts a signal from an input's recent past and from its own.

`one_step` is the series-parallel model of Narendra and Parthasarathy (1990), and `free_run` their
parallel one.
"""

from collections.abc import Sequence

import numpy as np
from numba import njit
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from myoedge.errors import InputError
from myoedge.learn.mlp import Floats, Objective, split_layers
from myoedge.learn.predictor import Predictor
from myoedge.learn.quantise import FloatNetwork

_BLOCK = 4096
_WHITENING_FLOOR = 1e-3  # directions of less variance fade out, as nothing trains them
_PAST_GAIN = 0.1  # starts the loop weak, and so stable


def delayed(values: Floats, count: int, first: int = 0, before: float = 0.0) -> Floats:
    """Row t is values[t - first], values[t - first - 1], ..., with `before` ahead of the start.

    It is a view, so it takes no memory until rows are copied out.
    """
    padded = np.concatenate([np.full(count + first, before), values])
    return sliding_window_view(padded, count)[1 : len(values) + 1, ::-1]


def one_step(network: Predictor, inputs: Floats, past: Floats) -> Floats:
    """Predict each row from the `delayed` input and the `delayed`, measured signal."""
    blocks = (slice(i, i + _BLOCK) for i in range(0, len(inputs), _BLOCK))
    return np.concatenate([network.outputs(np.hstack([inputs[b], past[b]])) for b in blocks])


def free_run(network: FloatNetwork, inputs: Floats, limit: float) -> Floats:
    """Predict from the `delayed` input alone, from rest, feeding each prediction back.

    Predictions are held within +/- `limit`, so that an unstable model still gets a finite score.
    """
    weights, bias, back, last = unscaled(network, inputs.shape[1])
    past, parts = np.zeros((_BLOCK + 1, len(back))), []
    for start in range(0, len(inputs), _BLOCK):
        sums = np.ascontiguousarray(inputs[start : start + _BLOCK]) @ weights + bias
        parts.append(_run(sums, past, np.ones(_BLOCK, dtype=bool), back, last, limit))
        past[0] = past[-1]
    return np.concatenate(parts)[:, None]


def free_running_error(network: FloatNetwork, x: Floats, y: Floats, feedback: int) -> float:
    """The mean squared error over runs of rows, as `ClosedLoop` has them, of any network."""
    inputs, past = x[:, :-feedback], x[:, -feedback:]
    weights, bias, back, last = unscaled(network, inputs.shape[1])
    limit = 2 * float(np.abs(y).max())
    sums, room_for_past = inputs @ weights + bias, np.vstack([past, past[:1]])
    predicted = _run(sums, room_for_past, _goes_on(past, y), back, last, limit)
    return float(np.mean((predicted - y) ** 2))


def unscaled(network: FloatNetwork, inputs: int) -> tuple[Floats, Floats, Floats, Floats]:
    """The first layer's weights on the inputs, its bias and its weights on the past, all in the
    signal's own units; then the last layer, which is empty for a linear model."""
    first = network.layers[0]
    weights = first[:, :-1] / network.scale
    bias = first[:, -1] - weights @ network.centre
    back = np.ascontiguousarray(weights[:, inputs:].T)
    last = network.layers[1][0] if len(network.layers) > 1 else np.empty(0)
    return weights[:, :inputs].T, bias, back, last


def _goes_on(past: Floats, y: Floats) -> NDArray[np.bool_]:
    """Whether each row is followed by the next sample of the same run."""
    follows = (past[1:, 0] == y[:-1]) & (past[1:, 1:] == past[:-1, :-1]).all(axis=1)
    return np.append(follows, False)


class ClosedLoop(Objective):
    """The free-running error of one hidden layer, and its gradient.

    That is backpropagation through time (Werbos, 1990).

    The last `feedback` columns of `x` are the past of `y`, newest first and on the same scale. Rows
    that follow one another form a run, which sees the measured past only as it starts.

    Neighbouring delays are nearly equal, which stalls a gradient method. So the weights act on
    PCA-whitened inputs and a scaled-down past, and `layers` undoes that. It has no Jacobian.
    """

    def __init__(
        self,
        widths: Sequence[int],
        x: Floats,
        y: Floats,
        feedback: int,
        decay: float = 0.0,
        basis: Floats | None = None,
    ) -> None:
        if len(widths) != 3:
            raise InputError("the trainer 'bptt' needs hidden units; for none, use 'linear'")
        inputs, past = x[:, :-feedback], x[:, -feedback:]
        if basis is None:
            variances, axes = np.linalg.eigh(inputs.T @ inputs / len(x))
            kept = np.abs(variances) / (variances + _WHITENING_FLOOR) ** 2
            basis = axes * np.sqrt(kept * len(kept) / (kept @ variances))
        super().__init__(widths, inputs @ basis, y, decay)
        self.basis, self._count = basis, inputs.shape[1]
        self._past = np.vstack([past, past[:1]])
        self._goes_on = _goes_on(past, y)

    def on(self, x: Floats, y: Floats) -> "ClosedLoop":
        return ClosedLoop(self.widths, x, y, self._past.shape[1], basis=self.basis)

    def layers(self, weights: Floats) -> list[Floats]:
        """The network that acts on `x`."""
        first, last = split_layers(weights.copy(), self.widths)
        first[:, : self._count] = first[:, : self._count] @ self.basis.T
        first[:, self._count : -1] *= _PAST_GAIN
        return [first, last]

    def residuals(self, weights: Floats) -> Floats:
        return self._simulate(weights)[0]

    def error(self, weights: Floats) -> float:
        return float(np.mean(self.residuals(weights) ** 2))

    def value(self, weights: Floats) -> float:
        return (self.error(weights) * self.rows + float(self.penalty * weights @ weights)) / 2

    def gradient(self, weights: Floats) -> tuple[float, Floats]:
        errors, hidden, back, last = self._simulate(weights)
        gradient = self.penalty * weights
        value = float(errors @ errors + gradient @ weights) / 2
        slopes = _run_back(errors, hidden, self._goes_on, back, last)
        first, final = split_layers(gradient, self.widths)
        final += np.append(errors @ hidden, errors.sum())
        first[:, [*range(self._count), -1]] += (self._x @ slopes).T
        first[:, self._count : -1] += _PAST_GAIN * slopes.T @ self._past[:-1]
        return value, gradient

    def _simulate(self, weights: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        first, (last,) = split_layers(weights, self.widths)
        back = np.ascontiguousarray(_PAST_GAIN * first[:, self._count : -1].T)
        sums = self._x.T @ first[:, [*range(self._count), -1]].T
        errors = _run(sums, self._past, self._goes_on, back, last, np.inf) - self._y[0]
        return errors, sums, back, last


@njit(cache=True, fastmath={"reassoc", "contract"})
def _run(
    sums: Floats, past: Floats, goes_on: NDArray[np.bool_], back: Floats, last: Floats, limit: float
) -> Floats:
    """Add the past's part to each row of `sums`, which become the hidden units' outputs.

    Where a row `goes_on`, its output is shifted into the next row of `past`. With no `last` layer,
    the model is linear.
    """
    out = np.empty(len(sums))
    for t in range(len(sums)):
        row = sums[t]
        row += past[t] @ back
        value = last[-1] if len(last) else row[0]
        for j in range(len(last) - 1):
            row[j] = 1 - 2 / (np.exp(2 * row[j]) + 1)  # tanh, in half the time
            value += last[j] * row[j]
        out[t] = min(max(value, -limit), limit)
        if goes_on[t]:
            past[t + 1, 0] = out[t]
            for k in range(1, len(back)):
                past[t + 1, k] = past[t, k - 1]
    return out


@njit(cache=True, fastmath={"reassoc", "contract"})
def _run_back(
    errors: Floats, hidden: Floats, goes_on: NDArray[np.bool_], back: Floats, last: Floats
) -> Floats:
    """Return the loss's slope at each hidden sum. `errors` become its slope at each output."""
    slopes, carried = np.empty_like(hidden), np.zeros(len(back) + 1)
    for t in range(len(errors) - 1, -1, -1):
        if not goes_on[t]:
            carried[:] = 0
        errors[t] += carried[0]
        for j in range(hidden.shape[1]):
            slopes[t, j] = errors[t] * last[j] * (1 - hidden[t, j] ** 2)
        added = back @ slopes[t]
        for k in range(len(back)):
            carried[k] = carried[k + 1] + added[k]
    return slopes
