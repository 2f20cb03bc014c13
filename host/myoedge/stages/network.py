"""The network: the twin of the core's network.h; see docs/fixed-point.md."""

import struct
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal

import numpy as np

from myoedge.dsp.features import Ints
from myoedge.errors import InputError
from myoedge.stages.stage import CCode, Member, Results, Shape, Stage, Table, Work

MAX_WIDTH = 255
MAX_LAYERS = 8
SUM_BITS = 12
"""Fraction bits of a neuron's sum after its shift, and so of a class's score."""
TANH_BITS = 14
TANH_TABLE = np.round(np.tanh(np.arange(65) / 16) * 2**TANH_BITS).astype(np.int64)
GAIN_BITS = 24
Activation = Literal["tanh", "relu"]


def tanh_q14(sums: Ints) -> Ints:
    """tanh of Q12 values, in Q14, interpolated between 65 points from 0 to 4."""
    size = np.minimum(np.abs(sums), 16383)
    low, high = TANH_TABLE[size >> 8], TANH_TABLE[(size >> 8) + 1]
    values: Ints = np.sign(sums) * (low + ((high - low) * (size & 255) >> 8))
    return values


def check_widths(widths: Sequence[int]) -> None:
    """Raise unless a board can run a network of so many inputs, then neurons in each layer."""
    if not 1 <= len(widths) - 1 <= MAX_LAYERS or not all(1 <= n <= MAX_WIDTH for n in widths):
        raise InputError(
            f"an integer network has 1 to {MAX_LAYERS} layers, each 1 to {MAX_WIDTH} wide "
            f"with as many inputs at most, not {'-'.join(map(str, widths))}"
        )


def _require(values: Ints, shape: tuple[int, ...], low: int, high: int, what: str) -> None:
    if values.shape != shape or values.dtype.kind != "i":
        raise InputError(f"the network's {what} must be whole numbers of shape {shape}")
    if not low <= values.min() <= values.max() <= high:
        raise InputError(f"the network's {what} must lie between {low} and {high}")


@dataclass(frozen=True, eq=False)
class Layer:
    """Neuron i gives (bias[i] + weights[i] . inputs) >> shift[i]. Weights are 8-bit."""

    weights: Ints
    bias: Ints
    shift: Ints


@dataclass(frozen=True, eq=False)
class Network(Stage):
    """Layers with tanh between them. One output is a regression; more are scores of classes.

    Input j is (feature[j] - centre[j]) >> shift[j], where a negative shift goes left, clamped to
    16 bits. A regression's value is offset + (output * gain >> 24), clamped to 32 bits.
    """

    centre: Ints
    shift: Ints
    layers: tuple[Layer, ...]
    gain: int = 1 << GAIN_BITS
    offset: int = 0

    key, kernel = "network", "network.h"

    def __post_init__(self) -> None:
        check_widths(self.widths)
        _require(self.centre, self.widths[:1], -(2**29), 2**30, "input centres")
        _require(self.shift, self.widths[:1], -14, 30, "input shifts")
        _require(np.array([self.gain, self.offset]), (2,), 1 - 2**31, 2**31 - 1, "gain and offset")
        for layer, inputs, outputs in zip(self.layers, self.widths, self.widths[1:], strict=False):
            _require(layer.weights, (outputs, inputs), -127, 127, "weights")
            _require(layer.bias, (outputs,), -(2**30), 2**30, "biases")
            _require(layer.shift, (outputs,), 0, 30, "shifts")

    @property
    def widths(self) -> tuple[int, ...]:
        """The number of inputs, then of neurons in each layer."""
        return (len(self.centre), *(len(layer.bias) for layer in self.layers))

    @property
    def activations(self) -> tuple[Activation, ...]:
        """That of each hidden layer."""
        return tuple("tanh" for _ in self.layers[1:])

    def activate(self, layer: int, sums: Ints) -> Ints:
        return tanh_q14(sums)

    def inputs(self, features: Ints) -> Ints:
        """The 16-bit values that the first layer sees."""
        moved = (features - self.centre) << np.maximum(-self.shift, 0) >> np.maximum(self.shift, 0)
        return np.asarray(np.clip(moved, -32767, 32767))

    def outputs(self, features: Ints) -> Ints:
        """The last layer's sums, a row for each row of features."""
        return self._sums(self.inputs(features))

    def _sums(self, values: Ints) -> Ints:
        for i, layer in enumerate(self.layers):
            if i:
                values = self.activate(i - 1, values)
            values = (values @ layer.weights.T + layer.bias) >> layer.shift
        return values

    def predict(self, features: Ints) -> tuple[Ints, Ints]:
        """Return each row's class number or value, and a confidence from 0 to 255.

        The confidence is tanh of the best score's lead over the next; a regression's is 255.
        """
        return self._decide(self.outputs(features))

    def _decide(self, outputs: Ints) -> tuple[Ints, Ints]:
        if self.widths[-1] == 1:
            value = self.offset + (outputs[:, 0] * self.gain >> GAIN_BITS)
            return np.clip(value, 1 - 2**31, 2**31 - 1), np.full(len(value), 255)
        ranked = np.sort(outputs, axis=1)
        return outputs.argmax(axis=1), tanh_q14(ranked[:, -1] - ranked[:, -2]) >> 6

    def rows(self) -> list[tuple[str, bytes]]:
        """The table that the board reads from flash, in order, each part with a description."""
        rows = [("inputs, layers", bytes([self.widths[0], len(self.layers)]))]
        pairs = zip(self.centre, self.shift, strict=True)
        rows.append(("each input's centre, shift", b"".join(struct.pack("<ib", *p) for p in pairs)))
        for number, layer in enumerate(self.layers, start=1):
            rows.append((f"layer {number}: neurons", bytes([len(layer.bias)])))
            for i, weights in enumerate(layer.weights):
                tail = struct.pack("<iB", layer.bias[i], layer.shift[i])
                row = weights.astype(np.int8).tobytes() + tail
                rows.append((f"neuron {i + 1}: weights, bias, shift", row))
        return [*rows, ("gain, offset", struct.pack("<ii", self.gain, self.offset))]

    def table(self) -> bytes:
        return b"".join(row for _, row in self.rows())

    def check(self, shape: Shape) -> None:
        inputs, outputs = shape.inputs, shape.classes or 1
        if (self.widths[0], self.widths[-1]) != (inputs, outputs):
            raise InputError(f"the network must have {inputs} inputs and {outputs} outputs")

    def run(self, results: Results, shape: Shape, state: None) -> Results:
        results = replace(results, inputs=self.inputs(results.features))
        if shape.overruled:
            return results
        scores = self._sums(results.inputs)
        values, confidence = self._decide(scores)
        digests = scores.sum(axis=1) & 0xFFFF
        return replace(
            results, scores=scores, values=values, confidence=confidence, digests=digests
        )

    def tables(self, shape: Shape) -> Sequence[Table]:
        return [Table("network", "uint8_t", self.rows())]

    def state(self, shape: Shape) -> Sequence[Member]:
        return [Member("int16_t", "scratch", sum(self.widths[:-1]))]

    def work(self, shape: Shape) -> Work:
        return Work(
            {
                "input": self.widths[0],
                "neuron": sum(self.widths[1:]),
                "weight": sum(inputs * neurons for inputs, neurons in pairwise(self.widths)),
                "regression": 0 if shape.classes else 1,
            }
        )

    def c_call(self, name: str) -> str:
        return f"myo_network_run({name}_network, features, state->scratch, result);"

    def c_code(self, shape: Shape, name: str, recalibrates: bool) -> CCode:
        call = self.c_call(name)
        scale = f"myo_network_scale({name}_network, features, state->scratch, result);"
        if shape.overruled:
            call = scale
        elif recalibrates and shape.classes:  # A calibration's nearest mean classifies.
            call = f"if (calibration) {scale}\nelse {call}"
        return CCode(call, defines={"SCRATCH": sum(self.widths[:-1])})
