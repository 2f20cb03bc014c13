"""Each stage's twin in ONNX. A stage that is not in `_PORTS` is refused by name."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from myoedge.dsp.effort import FULL, MOST
from myoedge.errors import InputError
from myoedge.export.onnx_graph import Value
from myoedge.stages.effort import MOST_ACTIVITY, GestureEffort, activity_columns, exp2
from myoedge.stages.effort_range import EffortRange
from myoedge.stages.exertion import Exertion
from myoedge.stages.integer_model import IntegerModel
from myoedge.stages.network import GAIN_BITS, TANH_TABLE, Network
from myoedge.stages.prototypes import MOST_GAP, WHITE_LIMIT, Prototypes
from myoedge.stages.relu_network import MOST_ACTIVATION, ReluNetwork
from myoedge.stages.stage import Stage

_FAR_BELOW = 2.0**40  # any score


@dataclass(frozen=True)
class Results:
    """As `stages.stage.Results`."""

    features: Value
    inputs: Value
    values: Value
    confidence: Value
    efforts: Value | None = None
    rejected: Value | None = None


def check_stages(model: IntegerModel) -> None:
    if lacking := [repr(stage.key) for stage in model.stages if type(stage) not in _PORTS]:
        raise InputError(
            f"the format onnx-samples lacks this model's {' and '.join(lacking)}; "
            "export it as c, or as onnx, which takes features"
        )


def results_of(features: Value, model: IntegerModel) -> Results:
    results = Results(features, features, features, features)  # until the network has run
    for stage in model.stages:
        results = _PORTS[type(stage)](stage, results, model)
    return results


def _tanh(sums: Value) -> Value:
    size = abs(sums).clip(high=16383)
    point = size >> 8
    rise = point.look_up(np.diff(TANH_TABLE)) * (size - point * 256) >> 8
    return sums.op("Sign") * (point.look_up(TANH_TABLE) + rise)


def _best(scores: Value, count: int) -> tuple[Value, Value]:
    """Each row's first highest column, and its lead over the next."""
    winner = scores.op("ArgMax", axis=1, keepdims=0).double()
    others = scores - winner.look_up(np.eye(count) * _FAR_BELOW)
    best, second = (each.op("ReduceMax", axes=[1], keepdims=0) for each in (scores, others))
    return winner, best - second


def _network(network: Network, results: Results, model: IntegerModel) -> Results:
    inputs = (results.features - network.centre >> network.shift).clip(-32767, 32767)
    values = inputs
    for layer, activation in zip(network.layers, (*network.activations, None), strict=True):
        values = values @ layer.weights.T + layer.bias >> layer.shift
        if activation:
            values = values.clip(0, MOST_ACTIVATION) if activation == "relu" else _tanh(values)
    if model.labels:
        winner, lead = _best(values, len(model.labels))
        return Results(results.features, inputs, winner, _tanh(lead) >> 6)
    # The gain goes in two parts, to keep each product below 2**53.
    output, (high, low) = values.take(0, axis=1), divmod(network.gain, 1 << 16)
    scaled = output * high + (output * low >> 16) >> GAIN_BITS - 16
    value = (scaled + network.offset).clip(1 - 2**31, 2**31 - 1)
    return Results(results.features, inputs, value, value * 0 + 255)


def _prototypes(prototypes: Prototypes, results: Results, model: IntegerModel) -> Results:
    white = (results.inputs @ prototypes.weights.T >> prototypes.shift).clip(
        -WHITE_LIMIT, WHITE_LIMIT
    )
    gaps = abs(white.new_axis(1) - prototypes.means).clip(high=MOST_GAP)
    closeness = -(gaps * gaps).sum(2)
    if prototypes.calibrated:
        nearest, lead = _best(closeness, len(model.labels))
        results = replace(results, values=nearest, confidence=_tanh(lead * 4) >> 6)
    distance = -closeness.op("ReduceMax", axes=[1], keepdims=0)
    limit = prototypes.board_limit(prototypes.calibrated)
    return replace(results, rejected=distance.at_least(limit + 1))


def _effort_range(ends: EffortRange, results: Results, model: IntegerModel) -> Results:
    closing = results.values.clip(ends.high, ends.close) - ends.high
    opening = -results.values.clip(ends.open, ends.low) + ends.low
    up, down = ends.close - ends.high, max(ends.low - ends.open, 1)
    return replace(results, values=closing * FULL // up - opening * FULL // down)


def _effort(effort: GestureEffort, results: Results, model: IntegerModel) -> Results:
    amplitudes = results.features.take(np.array(activity_columns(model.pipeline)), axis=1)
    if model.pipeline.log:
        terms = _exp2(amplitudes - (effort.shift << 8))
    else:
        terms = amplitudes >> effort.shift
    above = (terms.sum(1).clip(high=MOST_ACTIVITY) - effort.resting).clip(0)
    spans = np.array(effort.activities) - effort.resting
    usual = results.values.look_up(np.where(spans > 0, effort.usual, 0))
    efforts = above * usual // results.values.look_up(np.maximum(spans, 1))
    return replace(results, efforts=efforts.clip(high=MOST))


def _exp2(logs: Value) -> Value:
    """By a table of the twin's own values, beyond which they only saturate the activity."""
    return (logs.clip(-1, 16 * 256) + 1).look_up(exp2(np.arange(-1, 16 * 256 + 1)))


_PORTS: dict[type[Stage], Callable[[Any, Results, IntegerModel], Results]] = {
    Exertion: lambda stage, results, model: results,  # which only the rules heed
    Network: _network,
    ReluNetwork: _network,
    Prototypes: _prototypes,
    EffortRange: _effort_range,
    GestureEffort: _effort,
}
