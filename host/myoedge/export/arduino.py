"""An integer model as an Arduino library, with example sketches."""

import json
from collections.abc import Sequence

from myoedge import __version__
from myoedge.boards.analog import pin_name
from myoedge.export.c import c_header, core_source, identifier
from myoedge.export.text import fill
from myoedge.stages.integer_model import IntegerModel

# A library must give a URL. myoedge has no address, so this is the page that defines the format.
URL = "https://arduino.github.io/arduino-cli/latest/library-specification/"
_WRITES = {
    "pin": "digitalWrite({pin}, level)",
    "pwm": "analogWrite({pin}, level)",
    "servo": "pulse(servo{pin}, {pin}, level)",
}


def library(model: IntegerModel, name: str = "model", gpios: Sequence[int] = ()) -> dict[str, str]:
    """The library's files, by their paths inside it."""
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
    shown = f"emg.result.value / {name.upper()}_SCALE, {model.decimals}"
    if model.labels:
        shown = f"{name}_label(emg.result.value)"
    files = {
        "library.properties": "".join(f"{key}={value}\n" for key, value in properties.items()),
        "library.json": json.dumps(manifest | {"frameworks": "*", "platforms": "*"}, indent=2),
        f"src/{name}.h": c_header(model, name, gpios),
        "src/myoedge_sampler.h": core_source("myoedge_sampler.h"),
        "examples/Predict/Predict.ino": fill("Predict.ino", shown=shown, **common),
    }
    if outputs := model.rules.wires:
        servos = "".join(f"Servo servo{o.pin};\n" for o in outputs if o.kind == "servo")
        writes = (_WRITES[output.kind].format(pin=output.pin) for output in outputs)
        files["examples/Drive/Drive.ino"] = fill(
            "Drive.ino",
            includes="#include <Servo.h>\n" if servos else "",
            servos=servos + fill("servo.ino") if servos else "",
            modes="\n".join(f"  pinMode({output.pin}, OUTPUT);" for output in outputs),
            writes="\n".join(f"    if (i == {i}) {write};" for i, write in enumerate(writes)),
            **common,
        )
    return files
