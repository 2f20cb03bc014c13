"""A free-running NARX network: the twin of the core's narx.h; see docs/narx.md."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numba import njit

from myoedge.dsp.features import Ints
from myoedge.errors import InputError
from myoedge.rules.rules import Rules
from myoedge.stages.network import TANH_BITS, TANH_TABLE
from myoedge.stages.stage import CCode, Member, Results, Shape, Stage, Table, Work

TAPS = 20
"""A board's delay lines have a multiple of so many."""
TOP, LIMIT = 4095, 8191
"""The highest code of the stimulus, and the largest prediction in steps."""
MOST_WEIGHT, MOST_SUM, MOST_SHIFT = 32767, 2**31 - 1, 30
ONLY_PREDICTS = "a model of evoked EMG only predicts; it takes no outputs, rules or decisions"
_SLACK = 64


def padded(delays: int) -> int:
    """The taps that a board computes for so many delays."""
    return -(-delays // TAPS) * TAPS


@dataclass(frozen=True, eq=False)
class DelayLine:
    """Unit i gets (weights[i] . values) >> shift[i], where the values are newest first."""

    weights: Ints
    shift: Ints

    @property
    def taps(self) -> int:
        return padded(self.weights.shape[1])

    def reach(self, units: int, largest: int) -> Ints:
        """The most that each unit can get from values up to `largest`, if a board can sum them."""
        weights, shift = self.weights, self.shift
        if (
            weights.ndim != 2
            or not weights.size
            or not shift.shape == (units,) == weights.shape[:1]
        ):
            raise InputError("a delay line needs weights and a shift for each unit")
        sums = np.abs(weights).sum(axis=1) * largest
        weights_fit = weights.min() >= -MOST_WEIGHT and weights.max() <= MOST_WEIGHT
        if not weights_fit or sums.max() > MOST_SUM or shift.min() < 0 or shift.max() > MOST_SHIFT:
            raise InputError("a delay line's weights are too large for a board's integers")
        return np.asarray((sums >> shift) + 1)

    def rows(self, title: str) -> list[tuple[str, list[int]]]:
        padding = [0] * (self.taps - self.weights.shape[1])
        return [
            (
                f"{title}, unit {i + 1}: weights from the oldest, shift",
                [*padding, *row[::-1], shift],
            )
            for i, (row, shift) in enumerate(
                zip(self.weights.tolist(), self.shift.tolist(), strict=True)
            )
        ]


@dataclass
class _Past:
    """Newest first. There is no `stimulus` until the first sample."""

    response: Ints
    stimulus: Ints | None = None


@dataclass(frozen=True, eq=False)
class NarxLoop(Stage):
    """It takes the place of a network, in a model whose one channel is the stimulus.

    A unit sums its `bias` and both lines, in Q12 if it `squashes` that with tanh. The prediction is
    (`offset` + `output` . units) >> `shift` steps, each worth `step`, and joins the `response`.
    The `stimulus` holds codes less `zero`. Before the start it is 0, unless it `holds_first`.
    """

    stimulus: DelayLine
    response: DelayLine
    bias: Ints
    output: Ints
    offset: int
    shift: int
    step: int
    zero: int
    holds_first: bool
    squashes: bool

    key, kernel, code_bytes = "narx", "narx.h", 8000

    def __post_init__(self) -> None:
        if self.bias.ndim != 1 or not len(self.bias) or self.output.shape != self.bias.shape:
            raise InputError("NARX needs a bias and an output weight for each unit")
        units = len(self.bias)
        sums = self.stimulus.reach(units, TOP) + self.response.reach(units, LIMIT)
        sums = sums + np.abs(self.bias.astype(float))
        activations = np.full(units, 2.0**TANH_BITS) if self.squashes else sums
        total = np.abs(self.output.astype(float)) @ activations + abs(self.offset)
        if max(sums.max(), total, self.step * LIMIT) > MOST_SUM:
            raise InputError("this NARX network's numbers are too large for a board's integers")
        if not (0 <= self.shift <= MOST_SHIFT and 0 <= self.zero <= TOP and self.step > 0):
            raise InputError("NARX has a shift, zero or step that is out of range")

    @property
    def widths(self) -> tuple[int, ...]:
        """As a network's."""
        inputs = self.stimulus.weights.shape[1] + self.response.weights.shape[1]
        return (inputs, len(self.bias), 1) if self.squashes else (inputs, 1)

    def check(self, shape: Shape) -> None:
        pipeline = shape.pipeline
        each_sample = pipeline.window == pipeline.hop == 1 and not pipeline.sections
        if shape.classes or pipeline.names != ("mean_1",) or pipeline.bipolar or not each_sample:
            raise InputError("NARX takes every sample of one stimulus, and predicts a value")

    def completed(self, rules: Rules) -> Rules:
        if rules != Rules():
            raise InputError(ONLY_PREDICTS)
        return rules

    def start(self, shape: Shape) -> _Past:
        return _Past(np.zeros(self.response.weights.shape[1], np.int64))

    def run(self, results: Results, shape: Shape, state: _Past) -> Results:
        values = np.minimum(results.features[:, 0] >> 2, TOP).astype(np.int64) - self.zero
        if not len(values):
            return results
        if state.stimulus is None:
            before = values[0] if self.holds_first else 0
            state.stimulus = np.full(self.stimulus.weights.shape[1], before, np.int64)
        steps = _run(
            values,
            (state.stimulus, self.stimulus.weights, self.stimulus.shift),
            (state.response, self.response.weights, self.response.shift),
            (self.bias, self.output, self.offset, self.shift, self.squashes),
        )
        sure = np.full(len(steps), 255)
        return replace(results, values=steps * self.step, confidence=sure, digests=steps & 0xFFFF)

    def tables(self, shape: Shape) -> Sequence[Table]:
        flags = [int(self.holds_first), int(self.squashes)]
        settings = [len(self.bias), self.zero, *flags, self.offset, self.shift, self.step]
        units = np.column_stack([self.bias, self.output]).ravel().tolist()
        lines = self.stimulus.rows("stimulus") + self.response.rows("response")
        return [
            Table("narx", "int32_t", [("settings", settings), ("biases, output weights", units)]),
            Table("narx_weights", "int16_t", lines),
        ]

    def state(self, shape: Shape) -> Sequence[Member]:
        units, stimulus, response = len(self.bias), self.stimulus.taps, self.response.taps
        return [
            Member("int32_t", "narx_ahead", 2 * 4 * units),
            Member("int16_t", "narx_weights", units * (stimulus + response + 2)),
            Member("int16_t", "narx_stimulus", stimulus + _SLACK),
            Member("int16_t", "narx_response", response + _SLACK),
            Member("int16_t", "scratch", 1),  # The firmware asks every model for one.
            Member("uint8_t", "narx_position"),
        ]

    def work(self, shape: Shape) -> Work:
        units = len(self.bias)
        return Work({"tap": units * (self.stimulus.taps + self.response.taps), "unit": units})

    def c_code(self, shape: Shape, name: str, recalibrates: bool) -> CCode:
        units, taps = len(self.bias), self.stimulus.taps
        begin = f"""\
// Flash has wait states, and RAM has none.
myo_flash_copy(state->narx_weights, {name}_narx_weights, sizeof state->narx_weights);
state->narx_position = MYO_NARX_AT_REST;"""
        call = f"""\
const myo_narx_line stimulus = {{
    state->narx_weights, state->narx_stimulus, state->narx_ahead, {taps}}};
const myo_narx_line response = {{
    state->narx_weights + {units * (taps + 1)}, state->narx_response,
    state->narx_ahead + {4 * units}, {self.response.taps}}};
myo_narx_run({name}_narx, &stimulus, &response, &state->narx_position, features[0], result);"""
        return CCode(call, begin, defines={"NARX_STEP": self.step})


@njit(cache=True)
def _run(
    values: Ints,
    stimulus: tuple[Ints, Ints, Ints],
    response: tuple[Ints, Ints, Ints],
    units: tuple[Ints, Ints, int, int, bool],
) -> Ints:
    """The prediction for each of `values`. Each line is its past, its weights and their shifts."""
    bias, output, offset, shift, squashes = units
    steps = np.empty(len(values), np.int64)
    for t in range(len(values)):
        _push(stimulus[0], values[t])
        total = offset
        for unit in range(len(bias)):
            summed = bias[unit] + _sum(stimulus, unit) + _sum(response, unit)
            total += output[unit] * (_tanh(summed) if squashes else summed)
        steps[t] = min(max(total >> shift, -LIMIT), LIMIT)
        _push(response[0], steps[t])
    return steps


@njit(cache=True)
def _push(past: Ints, value: int) -> None:
    for k in range(len(past) - 1, 0, -1):
        past[k] = past[k - 1]
    past[0] = value


@njit(cache=True)
def _sum(line: tuple[Ints, Ints, Ints], unit: int) -> int:
    past, weights, shift = line
    total = 0
    for k in range(len(past)):
        total += weights[unit, k] * past[k]
    return int(total >> shift[unit])


@njit(cache=True)
def _tanh(summed: int) -> int:
    """`network.tanh_q14`, of one value."""
    size = min(abs(summed), 16383)
    low, high = TANH_TABLE[size >> 8], TANH_TABLE[(size >> 8) + 1]
    value = int(low + ((high - low) * (size & 255) >> 8))
    return -value if summed < 0 else value
