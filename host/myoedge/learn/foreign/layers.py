"""Finding the dense layers in an ONNX graph, however its writer spelt them.

Each tensor that is linear in the features, or in the last activation, is followed as a `Chain`.
Scalers, biases, batch normalisation and PCA so fold into the next layer. What comes after the last
layer (a softmax, the choice of a label) is not followed: the caller compares results instead.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from onnx import ModelProto, NodeProto, helper, numpy_helper

from myoedge.dsp.filters import Floats
from myoedge.stages.network import Activation

_WIDEST = 1024  # Wider layers are far beyond a board, and would take long to multiply.
_MOST_STEPS = 300
_RESHAPING = {"Identity", "Cast", "Flatten", "Reshape", "Squeeze", "Unsqueeze", "Dropout"}
_ENDINGS = {
    *("Abs", "ArgMax", "Concat", "Constant", "Exp", "LogSoftmax", "Normalizer", "Not"),
    *("Reciprocal", "ReduceSum", "Shape", "Softmax", "ZipMap"),
}
"""Operators that hold no weights, with which writers turn scores into probabilities and labels."""


@dataclass(frozen=True, eq=False)
class Chain:
    """Hidden `layers`, as `Mlp` has them, and then one more of `weights` and `bias`."""

    weights: Floats
    bias: Floats
    layers: tuple[Floats, ...] = ()
    activations: tuple[Activation, ...] = ()

    @property
    def last(self) -> Floats:
        return np.column_stack([self.weights, self.bias])

    def scaled(self, factor: Any, offset: Any = 0.0) -> "Chain":
        factor, offset = (np.broadcast_to(np.ravel(v), self.bias.shape) for v in (factor, offset))
        return replace(
            self, weights=self.weights * factor[:, None], bias=self.bias * factor + offset
        )

    def times(self, matrix: Floats) -> "Chain":
        """`matrix` has a row for each output."""
        if matrix.ndim != 2 or len(matrix) > _WIDEST:
            raise ValueError("no dense layer")
        return replace(self, weights=matrix @ self.weights, bias=matrix @ self.bias)

    def activated(self, activation: Activation) -> "Chain":
        width = len(self.bias)
        layers, activations = (*self.layers, self.last), (*self.activations, activation)
        return Chain(np.eye(width), np.zeros(width), layers, activations)


@dataclass(frozen=True)
class Trace:
    """Every `Chain` that may be the whole graph. `unknown` are its operators that no board has, and
    `unfollowed` those that a board has, but not in the way that this graph uses them."""

    chains: list[Chain]
    unknown: list[str]
    unfollowed: list[str]


def trace(model: ModelProto, source: str, width: int) -> Trace:
    """Follow the graph from its input `source`, which has `width` features."""
    constants = {each.name: numpy_helper.to_array(each) for each in model.graph.initializer}
    chains = {source: Chain(np.eye(width), np.zeros(width))} if width <= _WIDEST else {}
    unknown, unfollowed, is_cut_short = [], [], False
    for node in model.graph.node:
        given = [chains.get(name, constants.get(name)) for name in node.input]
        if (constant := _constant(node, given)) is not None:
            constants[node.output[0]] = constant
        elif node.op_type not in _STEPS:
            unknown += [] if node.op_type in _ENDINGS else [node.op_type]
        elif any(name in chains for name in node.input):
            try:
                if len(chains) > _MOST_STEPS:
                    raise ValueError("too many steps")
                chains[node.output[0]] = _STEPS[node.op_type](node, *given)
            except (ValueError, TypeError, IndexError, KeyError):
                unfollowed.append(node.op_type)
        elif node.op_type in _WEIGHTED:  # after an ending, or something else that was not followed
            unfollowed.append(_maker(model, node.input[0]))
            is_cut_short = True
    whole = [] if unknown or is_cut_short else list(chains.values())
    return Trace(whole, list(dict.fromkeys(unknown)), unfollowed)


def _maker(model: ModelProto, name: str) -> str:
    return next((node.op_type for node in model.graph.node if name in node.output), "Constant")


def _settings(node: NodeProto) -> dict[str, Any]:
    return {each.name: helper.get_attribute_value(each) for each in node.attribute}


def _constant(node: NodeProto, given: list[Any]) -> Any:
    """The value of a node that only rearranges constants, which some writers leave in."""
    if node.op_type == "Constant" and "value" in _settings(node):
        return numpy_helper.to_array(_settings(node)["value"])
    if len(given) != 1 or not isinstance(given[0], np.ndarray) or given[0].dtype.kind not in "fi":
        return None
    functions: dict[str, Callable[[Any], Any]] = {
        "Identity": np.asarray,
        "Cast": np.asarray,
        "Transpose": np.transpose,
        "Sqrt": np.sqrt,
    }
    return functions[node.op_type](given[0]) if node.op_type in functions else None


def _numbers(value: Any) -> Floats:
    if isinstance(value, Chain) or value is None:
        raise TypeError("not a constant")
    return np.asarray(value, dtype=np.float64)


def _chain(value: Any) -> Chain:
    if not isinstance(value, Chain):
        raise TypeError("not followed")
    return value


def _add(node: NodeProto, a: Any, b: Any) -> Chain:
    sign = -1 if node.op_type == "Sub" else 1
    if isinstance(a, Chain):
        return a.scaled(1, sign * _numbers(b))
    return _chain(b).scaled(sign, _numbers(a))


def _multiply(node: NodeProto, a: Any, b: Any) -> Chain:
    return a.scaled(_numbers(b)) if isinstance(a, Chain) else _chain(b).scaled(_numbers(a))


def _gemm(node: NodeProto, x: Any, matrix: Any, bias: Any = None) -> Chain:
    settings, matrix = _settings(node), _numbers(matrix)
    product = _chain(x).times(matrix if settings.get("transB") else np.atleast_2d(matrix.T))
    offset = 0.0 if bias is None else settings.get("beta", 1.0) * _numbers(bias)
    return product.scaled(settings.get("alpha", 1.0), offset)


def _linear(node: NodeProto, x: Chain) -> Chain:
    settings = _settings(node)
    matrix = _numbers(settings["coefficients"]).reshape(-1, len(x.bias))
    return x.times(matrix).scaled(1, settings.get("intercepts", 0.0))


def _scaler(node: NodeProto, x: Chain) -> Chain:
    settings = _settings(node)
    return x.scaled(1, -_numbers(settings["offset"])).scaled(settings["scale"])


def _normalise(node: NodeProto, x: Any, gain: Any, bias: Any, mean: Any, variance: Any) -> Chain:
    spread = np.sqrt(_numbers(variance) + _settings(node).get("epsilon", 1e-5))
    return _chain(x).scaled(1, -_numbers(mean)).scaled(_numbers(gain) / spread, _numbers(bias))


def _select(node: NodeProto, x: Any, columns: Any) -> Chain:
    return _chain(x).times(np.eye(len(x.bias))[_numbers(columns).astype(int).ravel()])


_WEIGHTED = ("Gemm", "MatMul", "LinearClassifier", "LinearRegressor")
_STEPS: dict[str, Callable[..., Chain]] = {
    **dict.fromkeys(_RESHAPING, lambda node, x, *others: _chain(x)),
    "Add": _add,
    "Sub": _add,
    "Mul": _multiply,
    "Div": lambda node, a, b: _chain(a).scaled(1 / _numbers(b)),
    "Neg": lambda node, x: x.scaled(-1),
    "Gemm": _gemm,
    "MatMul": _gemm,
    "LinearClassifier": _linear,
    "LinearRegressor": _linear,
    "Scaler": _scaler,
    "BatchNormalization": _normalise,
    "ArrayFeatureExtractor": _select,
    "Gather": _select,
    "Relu": lambda node, x: x.activated("relu"),
    "Tanh": lambda node, x: x.activated("tanh"),
    # The sigmoid is (1 + tanh(x / 2)) / 2, so a board needs no table for it.
    "Sigmoid": lambda node, x: x.scaled(0.5).activated("tanh").scaled(0.5, 0.5),
}
