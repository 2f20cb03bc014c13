"""The stages that templates/module.py.in has: each one's tables, and its methods to call."""

from collections.abc import Callable
from dataclasses import astuple
from typing import Any, NamedTuple

import numpy as np

from myoedge.dsp import wavelet_bank
from myoedge.errors import InputError
from myoedge.stages import movements
from myoedge.stages.cocontraction import Cocontraction
from myoedge.stages.effort import GestureEffort, activity_columns
from myoedge.stages.effort_range import EffortRange
from myoedge.stages.integer_model import IntegerModel
from myoedge.stages.network import Network
from myoedge.stages.prototypes import Prototypes
from myoedge.stages.relu_network import ReluNetwork
from myoedge.stages.stage import Shape, Stage

_ROW = "tuple[int, ...]"
_ROWS = (
    "_WHITE_SHIFTS",
    "_MEANS",
    "_AMPLITUDES",
    "_USUAL",
    "_ACTIVITIES",
    "_RANGE",
    "_BOTH",
    "_BOTH_LEVELS",
)
_TYPES = dict.fromkeys(_ROWS, _ROW) | {"_LAYERS": f"tuple[tuple[array[int], {_ROW}, {_ROW}], ...]"}
_UNUSED: dict[str, Any] = {
    **dict.fromkeys(("_CALIBRATED", "_FARTHEST", "_ACTIVITY_SHIFT", "_REST"), 0),
    **dict.fromkeys(_ROWS, ()),
    "_WHITENING": [],
}
"""The tables of stages that a model lacks, whose methods are never called."""


class _Port(NamedTuple):
    calls: tuple[str, ...]
    tables: dict[str, Any]


def _movements(rules: movements.Movements, shape: Shape) -> _Port:
    """templates/movement.py.in calls the rest, when a movement ends."""
    tables = {
        **{f"_{name}": value for name, value in movements.CONSTANTS.items()},
        "_FLOOR": rules.floor,
        "_LONGEST_HOPS": rules.longest,
        "_REPETITIONS": int(rules.repetitions),
        "_LEVELS": rules.levels,
        "_BANDS": shape.pipeline.channels * (rules.levels + 1),
        "_BAND_VALUES": len(rules.statistics),
        "_PARTS": rules.parts,
        "_PART": rules.part,
        "_ENVELOPE": int(rules.envelope),
        "_DURATION": int(rules.duration),
        "_TAP_BITS": wavelet_bank.TAP_BITS,
        "_LOW_PASS": wavelet_bank.LOW_PASS,
        "_HIGH_PASS": wavelet_bank.HIGH_PASS,
    }
    return _Port((), tables)


def _network(network: Network, shape: Shape) -> _Port:
    layers = (
        (layer.weights.ravel().tolist(), tuple(layer.bias.tolist()), tuple(layer.shift.tolist()))
        for layer in network.layers
    )
    gain = network.gain
    tables = {
        "_CENTRES": tuple(network.centre.tolist()),
        "_SHIFTS": tuple(network.shift.tolist()),
        "_LAYERS": tuple(layers),
        "_RECTIFIED": sum(1 << i for i, each in enumerate(network.activations) if each == "relu"),
        "_SCALING": (gain >> 24, gain >> 12 & 4095, gain & 4095, network.offset),
    }
    return _Port(("_scale",) if shape.overruled else ("_scale", "_run_network"), tables)


def _prototypes(prototypes: Prototypes, shape: Shape) -> _Port:
    tables = {
        "_CALIBRATED": int(prototypes.calibrated),
        "_FARTHEST": prototypes.board_limit(prototypes.calibrated),
        "_WHITENING": prototypes.weights[np.tril_indices(shape.inputs)].tolist(),
        "_WHITE_SHIFTS": tuple(prototypes.shift.tolist()),
        "_MEANS": tuple(prototypes.means.ravel().tolist()),
    }
    return _Port(("_find_nearest",), tables)


def _effort_range(effort_range: EffortRange, shape: Shape) -> _Port:
    return _Port(("_within_range",), {"_RANGE": astuple(effort_range)})


def _cocontraction(both: Cocontraction, shape: Shape) -> _Port:
    settings = (both.openers, both.shift, both.threshold, both.wait, both.hold)
    return _Port(("_unmix",), {"_BOTH": settings, "_BOTH_LEVELS": both.levels})


def _effort(effort: GestureEffort, shape: Shape) -> _Port:
    tables = {
        "_ACTIVITY_SHIFT": effort.shift,
        "_REST": effort.resting,
        "_AMPLITUDES": tuple(activity_columns(shape.pipeline) or ()),
        "_USUAL": effort.usual,
        "_ACTIVITIES": effort.activities,
    }
    return _Port(("_find_effort",), tables)


_PORTS: dict[type[Stage], Callable[[Any, Shape], _Port]] = {
    movements.Movements: _movements,
    Network: _network,
    ReluNetwork: _network,
    Prototypes: _prototypes,
    EffortRange: _effort_range,
    Cocontraction: _cocontraction,
    GestureEffort: _effort,
}


def _ports(model: IntegerModel) -> list[_Port]:
    if lacking := [stage.key for stage in model.stages if type(stage) not in _PORTS]:
        raise InputError(
            f"the MicroPython module lacks this model's stage '{lacking[0]}'; "
            "export it as c or arduino"
        )
    return [_PORTS[type(stage)](stage, model.shape) for stage in model.stages]


def calls(model: IntegerModel) -> list[str]:
    """The methods that make a window's result, in order."""
    return [call for port in _ports(model) for call in port.calls]


def tables(model: IntegerModel) -> list[tuple[str, Any, str]]:
    """The name, value and type of all that the stages compute with."""
    values = dict(_UNUSED)
    for port in _ports(model):
        values |= port.tables
    return [(name, value, _TYPES.get(name, "")) for name, value in values.items()]
