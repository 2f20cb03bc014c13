"""An integer model as one MicroPython module, and an example that samples for it."""

import keyword
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import astuple
from typing import Any

from myoedge.dsp import biquad, effort
from myoedge.dsp.features import AMPLITUDES, FEATURES, LIMIT, LOG_TABLE, feature_mask, with_needs
from myoedge.dsp.pipeline import Pipeline
from myoedge.errors import InputError
from myoedge.export import micropython_stages
from myoedge.export.text import fill, wrapped
from myoedge.export.vectors import burst_samples, checksum, vectors
from myoedge.export.wiring import GPIO_BOARDS
from myoedge.rules.controller import drives_of
from myoedge.rules.output import EFFORT_MODES, HOLD
from myoedge.rules.parts.envelope import RESTING_SCORE
from myoedge.rules.rules import Rules
from myoedge.rules.state import State
from myoedge.stages.integer_model import IntegerModel
from myoedge.stages.network import TANH_TABLE

ADC = GPIO_BOARDS["pico"].adc
"""What the example makes of a Pico's or an ESP32's converter."""
ANALOG_PINS = {name: len(board.gpios) for name, board in GPIO_BOARDS.items()}
Gpios = Mapping[str, tuple[int, ...]]
"""For each board, the GPIO of each channel."""
_PLATFORMS = {"pico": "rp2", "esp32": "esp32"}


def _shared_constants() -> dict[str, object]:
    """What the template takes from the declarations that the firmware has too."""
    return {
        "states": "\n".join(f"{state.name} = {state.value}" for state in State),
        "places": "\n".join(f"_{name.upper()} = {place}" for place, name in enumerate(FEATURES)),
        "feature_count": len(FEATURES),
        "limit": LIMIT,
        "hold": HOLD,
        "resting_score": RESTING_SCORE,
        "full": effort.FULL,
        "most": effort.MOST,
        "position": EFFORT_MODES.index("position"),
        "speed": EFFORT_MODES.index("speed"),
        "blocks_dc": biquad.BLOCKS_DC,
        "first_order": biquad.FIRST_ORDER,
        "rectify": biquad.RECTIFY,
    }


def _summed(pipeline: Pipeline) -> list[str]:
    """The features whose sums the module keeps. Unlike the firmware, it counts `ssc` by itself."""
    summed = [each.name for each in with_needs(set(pipeline.features) - {"ssc"}) if each.words]
    if "ssc" in pipeline.features:
        summed.append("ssc")
    return summed


def _used_places(pipeline: Pipeline) -> tuple[int, ...]:
    """The places in a channel's list of sums that are ever added to."""
    places = {FEATURES.index(name) for name in _summed(pipeline)}
    if pipeline.aux:
        places.add(FEATURES.index("mean"))
    if "rms" in _summed(pipeline):
        places.add(len(FEATURES))  # the template's _SQUARES_HIGH
    return tuple(sorted(places))


def _literal(value: Any) -> str:
    """Lists become arrays of signed bytes, which take a quarter of a tuple's memory."""
    if isinstance(value, list):
        return 'array("b", b"' + "".join(f"\\x{byte & 255:02x}" for byte in value) + '")'
    if isinstance(value, tuple):
        items = ", ".join(map(_literal, value))
        return f"({items},)" if len(value) == 1 else f"({items})"
    if isinstance(value, str):  # whatever a firmware's text encoding, UTF-8 bytes decode rightly
        return repr(value) if value.isascii() else f"{value.encode()!r}.decode()"
    return repr(value)


def _assign(name: str, value: Any, kind: str = "") -> str:
    start, text = f'{name}: "{kind}" = ' if kind else f"{name} = ", _literal(value)
    if len(start + text) <= 100 or not isinstance(value, tuple):
        return start + text
    if all(isinstance(item, int) for item in value):
        return f"{start}(\n{wrapped(value, '    ')}\n)"
    return start + "(\n" + "".join(f"    {_literal(item)},\n" for item in value) + ")"


def _numbers(value: Any) -> Iterator[int]:
    for item in value:
        yield from [item] if isinstance(item, int) else _numbers(item)


def _tables(model: IntegerModel) -> list[tuple[str, Any, str]]:
    """The name, value and type of everything that the module computes with."""
    pipeline, rules, watch = model.pipeline, model.rules, model.controller().watch
    summed, row = _summed(pipeline), "tuple[int, ...]"
    sections = (
        (s.c >> 8, s.c & 255, s.k >> 12, s.k & 4095, s.d, s.flags) for s in pipeline.sections
    )
    limits = [astuple(each) for each in watch.inputs if rules.on_board]
    drives = []
    for running in drives_of(rules, model.facts):
        output, drive = running.output, running.rules
        line = (*output.span, output.shift) if output.span else ()
        drives.append(
            (
                drive.step,
                drive.start,
                output.levels + line,
                drive.safe,
                drive.mode,
                drive.play,
                drive.delay,
            )
        )
    whole = {
        "_EMG": pipeline.channels - pipeline.aux,
        "_GAIN": pipeline.gain,
        "_ZERO": pipeline.zero,
        "_WINDOW": pipeline.window,
        "_HOP": pipeline.hop,
        "_THRESHOLD": pipeline.threshold,
        "_MASK": feature_mask(pipeline.features),
        **{f"_SUM_{name.upper()}": int(name in summed) for name in FEATURES},
        "_LOGGED": feature_mask(AMPLITUDES) if pipeline.log else 0,
        "_LEAST": 1 - 2**31,
        "_MOST": 2**31 - 1,
        "_VOTE": rules.votes,
        "_CONFIDENCE": rules.confidence,
        "_LONGEST": watch.rules.saturation,
        "_REST_CLASS": effort.NO_REST if model.rest is None else model.rest,
        "_LOOK": watch.rules.look if rules.on_board else 0,
        "_FAULT": watch.rules.fault,
        "_WAIT": watch.rules.wait,
        "_BURST": burst_samples(model),
    }
    return [
        *((name, value, "") for name, value in whole.items()),
        ("_USED", _used_places(pipeline), ""),
        ("_HISTORY", (0, *pipeline.history), ""),
        ("_SECTIONS", tuple(sections), f"tuple[{row}, ...]"),
        *micropython_stages.tables(model),
        ("_LIMITS", tuple(limits), f"tuple[{row}, ...]"),
        ("_DRIVES", tuple(drives), f"tuple[tuple[int, int, {row}, int, int, int, int], ...]"),
        ("_LOG", tuple(LOG_TABLE.tolist()), ""),
        ("_TANH", tuple(TANH_TABLE.tolist()), ""),
    ]


def _refuse_newer_rules(rules: Rules) -> None:
    newer = {
        "fingers or grips": rules.hand,
        "triggers": rules.triggers,
        "motors": rules.motors,
        'saturation = "fault"': rules.saturation == "fault",
    }
    for key, is_set in newer.items():
        if is_set:
            raise InputError(
                f"the MicroPython export has no {key}, which this model's rules "
                "hold; the formats c and arduino carry every rule"
            )


def module(model: IntegerModel) -> str:
    """The source of a module that needs nothing but `array`. CPython runs it too."""
    _refuse_newer_rules(model.rules)
    pipeline, tables, expected = model.pipeline, _tables(model), vectors(model, lifting=False)
    outputs = tuple((output.kind, output.pin) for output in model.rules.outputs)
    constants = [
        _assign("HASH", model.hash),
        _assign("RATE", int(pipeline.rate) if pipeline.rate % 1 == 0 else pipeline.rate),
        _assign("CHANNELS", pipeline.channels),
        _assign("INPUTS", model.inputs) + "  # the input of each channel; 1 is A0",
        _assign("ADC_BITS", pipeline.adc.bits),
        _assign("ADC_MILLIVOLTS", round(1000 * pipeline.adc.volts)),
        _assign("BIPOLAR", pipeline.bipolar),
        _assign("LABELS", model.labels, "tuple[str, ...]"),
        _assign("UNIT", model.unit),
        _assign("SCALE", 10**model.decimals),
        _assign("OUTPUTS", outputs, "tuple[tuple[str, int], ...]"),
    ]
    return fill(
        "module.py",
        **_shared_constants(),
        bits=pipeline.adc.bits,
        volts=f"{pipeline.adc.volts:g}",
        constants="\n".join(constants),
        tables="\n".join(_assign(*table) for table in tables),
        names=wrapped((name for name, *_ in tables), " " * 8),
        checksum=checksum(_numbers(value for _, value, _ in tables)),
        window_class="Model" if model.each_window else "_Windows",
        movement="" if model.each_window else fill("movement.py", limit=LIMIT),
        predict="\n".join(f"        self.{call}()" for call in micropython_stages.calls(model)),
        skipped=expected.skipped,
        vectors=wrapped((f"({value},{total})" for value, total in expected.rows), "    "),
    )


def example(model: IntegerModel, module_name: str, gpios: Gpios | None = None) -> str:
    """A program that samples `gpios`. By default it has the usual pins of each board."""
    if gpios is None:
        gpios = usual_gpios(model, GPIO_BOARDS)
    plain = module_name.isascii() and module_name.isidentifier()
    importing = f"import {module_name} as emg"
    if not plain or keyword.iskeyword(module_name):
        importing = f"emg = __import__({_literal(module_name)})"
    pins = ", ".join(f'"{_PLATFORMS[board]}": {numbers}' for board, numbers in gpios.items())
    return fill("example.py", importing=importing, pins=pins)


def usual_gpios(model: IntegerModel, boards: Iterable[str]) -> Gpios:
    """The first analog pins of each of the boards that has enough."""
    channels = model.pipeline.channels
    usual = {board: GPIO_BOARDS[board].usual[:channels] for board in boards}
    return {board: pins for board, pins in usual.items() if len(pins) == channels}
