"""Building an ONNX graph, with Python's operators for its arithmetic."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from onnx import (
    GraphProto,
    ModelProto,
    NodeProto,
    TensorProto,
    ValueInfoProto,
    checker,
    helper,
    numpy_helper,
)

from myoedge import __version__

OPSET, IR_VERSION = 17, 8
DOUBLE, INT64 = TensorProto.DOUBLE, TensorProto.INT64


class Graph:
    """Nodes and their constants. Calling it adds a node, as `learn.predictor.AddNode` says."""

    def __init__(self, outer: "Graph | None" = None) -> None:
        self._nodes: list[NodeProto] = []
        self._constants: list[TensorProto] = []
        self._numbers: count[int] = outer._numbers if outer else count()

    def __call__(self, operator: str, *inputs: Any, out: str = "", **attributes: Any) -> str:
        return self._add(operator, inputs, [out or self._name()], attributes)[0].name

    def value(self, operator: str, *inputs: Any, **attributes: Any) -> "Value":
        return Value(self, self(operator, *inputs, **attributes))

    def scan(
        self,
        step: Callable[[list["Value"], "Value"], tuple[Sequence["Value"], "Value"]],
        states: Sequence["Value"],
        rows: "Value",
    ) -> tuple[list["Value"], "Value"]:
        """Run `step` on each of the `rows`.

        It takes the states and a row, and gives the new states and a row. So does this, for all.
        """
        body = Graph(self)
        *before, row = (Value(body, body._name()) for _ in range(len(states) + 1))
        after, result = step(before, row)
        copies = [each.op("Identity") for each in (*after, result)]
        graph = body.proto(
            *([_double(each.name) for each in part] for part in ((*before, row), copies))
        )
        names = [self._name() for _ in copies]
        # Scan fails without a row, so then it gets one whose effects are dropped.
        wanted = rows.length().whole().new_axis(0)
        is_empty = rows.length().op("Equal", 0.0)
        padded = rows.join(rows.op("ReduceSum", [0]))
        padded = padded.op("Slice", [0], wanted.op("Add", is_empty.whole()))
        attributes = {"body": graph, "num_scan_inputs": 1}
        *last, results = self._add("Scan", [*states, padded], names, attributes)
        last = [is_empty.op("Where", old, new) for old, new in zip(states, last, strict=True)]
        return last, results.op("Slice", [0], wanted)

    def optional(self, name: str, default: ArrayLike) -> "Value":
        """The optional input `name`, or `default` if it is not given."""
        branches = {}
        for key, operator, source in (
            ("then_branch", "OptionalGetElement", name),
            ("else_branch", "Identity", default),
        ):
            branch = Graph(self)
            branches[key] = branch.proto([], [_double(branch(operator, source))])
        return self.value("If", self("OptionalHasElement", name), **branches)

    def proto(
        self, inputs: Sequence[ValueInfoProto], outputs: Sequence[ValueInfoProto]
    ) -> GraphProto:
        return helper.make_graph(self._nodes, "myoedge", inputs, outputs, self._constants)

    def model(
        self,
        inputs: Sequence[ValueInfoProto],
        outputs: Sequence[ValueInfoProto],
        about: str,
        metadata: Mapping[str, object],
    ) -> ModelProto:
        """The whole, checked. Each value of the `metadata` is written as JSON."""
        proto = helper.make_model(
            self.proto(inputs, outputs),
            opset_imports=[helper.make_opsetid("", OPSET)],
            ir_version=IR_VERSION,
            producer_name="myoedge",
            producer_version=__version__,
            doc_string=about,
        )
        helper.set_model_props(proto, {key: json.dumps(value) for key, value in metadata.items()})
        checker.check_model(proto, full_check=True)
        return proto

    def _name(self) -> str:
        return f"v{next(self._numbers)}"

    def _add(
        self, operator: str, inputs: Sequence[Any], outputs: list[str], attributes: dict[str, Any]
    ) -> list["Value"]:
        names = []
        for each in inputs:
            if isinstance(each, Value | str):
                names.append(each.name if isinstance(each, Value) else each)
            else:
                names.append(self._name())
                self._constants.append(numpy_helper.from_array(np.array(each), names[-1]))
        self._nodes.append(helper.make_node(operator, names, outputs, **attributes))
        return [Value(self, name) for name in outputs]


def _double(name: str) -> ValueInfoProto:
    return helper.make_tensor_value_info(name, DOUBLE, None)


@dataclass(frozen=True)
class Value:
    """A tensor in a graph. Its arithmetic is in float64, which holds whole numbers up to 2**53."""

    graph: Graph
    name: str

    __array_ufunc__ = None  # so that an array on the left defers to this

    def op(self, operator: str, *others: Any, **attributes: Any) -> "Value":
        return self.graph.value(operator, self, *others, **attributes)

    def _with(self, operator: str, *others: "Operand") -> "Value":
        return self.op(operator, *map(_as_double, others))

    def __add__(self, other: "Operand") -> "Value":
        return self._with("Add", other)

    def __sub__(self, other: "Operand") -> "Value":
        return self._with("Sub", other)

    def __mul__(self, other: "Operand") -> "Value":
        return self._with("Mul", other)

    def __truediv__(self, other: "Operand") -> "Value":
        return self._with("Div", other)

    def __floordiv__(self, other: "Operand") -> "Value":
        return (self / other).op("Floor")

    def __matmul__(self, other: "Operand") -> "Value":
        return self._with("MatMul", other)

    def __rshift__(self, bits: ArrayLike) -> "Value":
        return self._with("Mul", 0.5 ** np.asarray(bits)).op("Floor")

    def __neg__(self) -> "Value":
        return self.op("Neg")

    def __abs__(self) -> "Value":
        return self.op("Abs")

    def at_least(self, other: "Operand") -> "Value":
        """1 where it is, and else 0."""
        return self._with("GreaterOrEqual", other).double()

    def clip(self, low: float = -np.inf, high: float = np.inf) -> "Value":
        return self._with("Max", low)._with("Min", high)

    def sum(self, axis: int) -> "Value":
        return self.op("ReduceSum", [axis], keepdims=0)

    def rows(self, start: int, stop: int | None = None, axis: int = 0) -> "Value":
        """As the slice start:stop."""
        return self.op("Slice", [start], [2**62 if stop is None else stop], [axis])

    def take(self, indices: "Value | ArrayLike", axis: int = 0) -> "Value":
        return self.op(
            "Gather", indices.whole() if isinstance(indices, Value) else indices, axis=axis
        )

    def look_up(self, table: ArrayLike) -> "Value":
        """The entries of `table` that it holds the indices of."""
        return self.graph.value("Gather", _as_double(table), self.whole())

    def reshape(self, *shape: int) -> "Value":
        """A 0 keeps that dimension."""
        return self.op("Reshape", list(shape))

    def new_axis(self, axis: int) -> "Value":
        return self.op("Unsqueeze", [axis])

    def join(self, *others: "Operand", axis: int = 0) -> "Value":
        return self.op("Concat", *map(_as_double, others), axis=axis)

    def length(self, axis: int = 0) -> "Value":
        return self.op("Shape").take(axis).double()

    def double(self) -> "Value":
        return self.op("Cast", to=DOUBLE)

    def whole(self) -> "Value":
        return self.op("Cast", to=INT64)

    def boolean(self) -> "Value":
        return self.op("Cast", to=TensorProto.BOOL)


Operand = Value | ArrayLike


def _as_double(operand: Operand) -> Any:
    return operand if isinstance(operand, Value) else np.asarray(operand, dtype=np.float64)
