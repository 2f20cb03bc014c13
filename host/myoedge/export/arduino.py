"""An integer model as an Arduino library, with example sketches."""

import json
from collections.abc import Sequence

from myoedge import __version__
from myoedge.boards.analog import pin_name
from myoedge.errors import InputError
from myoedge.export.c import c_header, core_source, identifier
from myoedge.export.text import fill
from myoedge.features.scale import Scale
from myoedge.rules.rules import Rules
from myoedge.stages.integer_model import IntegerModel

# A library must give a URL. myoedge has no address, so this is the page that defines the format.
URL = "https://arduino.github.io/arduino-cli/latest/library-specification/"
_WRITES = {
    "pin": "digitalWrite({pin}, level)",
    "pwm": "analogWrite({pin}, level)",
    "servo": "servos[{servo}].write({pin}, level)",
}


def library(
    model: IntegerModel, name: str = "model", gpios: Sequence[int] = (), scale: Scale | None = None
) -> dict[str, str]:
    """The library's files, by their paths inside it."""
    if model.rules.motors:
        raise InputError("the Arduino export has no motors; flash the board, or export as c")
    name, pipeline = identifier(name), model.pipeline
    sentence = f"An EMG model for {pipeline.channels} x {pipeline.rate:g} Hz, made by myoedge."
    properties = {
        "name": name,
        "version": __version__,
        "author": "myoedge",
        "maintainer": "myoedge",
        "sentence": sentence,
        "paragraph": f"For a {pipeline.adc.bits}-bit ADC that spans {pipeline.adc.volts:g} V.",
        "category": "Data Processing",
        "url": URL,
        "architectures": "*",
        "includes": f"{name}.h",
    }
    manifest = {"name": name, "version": __version__, "description": sentence}
    inputs = ", ".join([f"GPIO {gpio}" for gpio in gpios] or map(pin_name, model.inputs))
    common = {"name": name, "NAME": name.upper(), "inputs": inputs}
    common["checks"] = fill("checks.ino", **common).rstrip()
    shown = f"emg.result.value / {name.upper()}_SCALE, {model.decimals}"
    if model.labels:
        shown = f"{name}_label(emg.result.value)"
    files = {
        "library.properties": "".join(f"{key}={value}\n" for key, value in properties.items()),
        "library.json": json.dumps(manifest | {"frameworks": "*", "platforms": "*"}, indent=2),
        f"src/{name}.h": c_header(model, name, gpios, scale),
        "src/myoedge_sampler.h": core_source("myoedge_sampler.h"),
        "examples/Predict/Predict.ino": fill("Predict.ino", shown=shown, **common),
    }
    if model.rules.wires:
        files["src/myoedge_outputs.h"] = core_source("myoedge_outputs.h")
        files["examples/Drive/Drive.ino"] = fill(
            "Drive.ino", **_driving(model.rules, name), **common
        )
    return files


def _driving(rules: Rules, name: str) -> dict[str, str]:
    """The parts of the example Drive that depend on the rules."""
    servos = [wire.pin for wire in rules.wires if wire.kind == "servo"]
    modes = [f"pinMode({wire.pin}, OUTPUT);" for wire in rules.wires]
    modes += [f"pinMode({pin}, INPUT_PULLUP);" for pin in rules.switches]
    scan = [f"{name}_feed(&emg, counts);"]
    if rules.switches:
        closed = (
            f"(digitalRead({pin}) ? 0 : {1 << bit})" for bit, pin in enumerate(rules.switches)
        )
        scan.insert(0, f"{name}_switches(&emg, {' | '.join(closed)});")
    writes = [
        _WRITES[wire.kind].format(pin=wire.pin, servo=[*servos, wire.pin].index(wire.pin))
        for wire in rules.wires
    ]
    return {
        "pins": ", ".join(map(str, rules.pins)),
        "servos": fill("servos.ino", count=len(servos)) if servos else "",
        "modes": "\n".join(f"  {line}" for line in modes),
        "scan": "\n".join(f"    {line}" for line in scan),
        "writes": "\n".join(f"    if (i == {i}) {write};" for i, write in enumerate(writes)),
    }
