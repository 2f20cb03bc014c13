"""An integer model as an Arduino library, with example sketches."""

import json
from collections.abc import Sequence

from myoedge import __version__
from myoedge.boards import facts
from myoedge.boards.analog import pin_name
from myoedge.errors import InputError
from myoedge.export.c import c_header, core_source, identifier
from myoedge.export.text import fill
from myoedge.features.scale import Scale
from myoedge.messages import option
from myoedge.rules.rules import Rules
from myoedge.stages.integer_model import IntegerModel

# A library must give a URL. myoedge has no address, so this is the page that defines the format.
URL = "https://arduino.github.io/arduino-cli/latest/library-specification/"
_WRITES = {
    "pin": "digitalWrite({pin}, level)",
    "pwm": "analogWrite({pin}, level)",
    "servo": "servos[{servo}].write({pin}, level)",
    "motor": "motor_{pin}.write(level)",
}
_MOTOR_RATES = (250, 500, 1000, 2000, 4000)  # that the sampler keeps exactly, and divide 20 kHz
_MOTOR_PINS = {"atmega328p": (5,), "atmega2560": (2, 3, 5, 6, 7, 8)}  # as in myoedge_motor.h


def check_motors(model: IntegerModel, board: str | None) -> None:
    """Refuse a motor whose ripple a sketch could not keep out of the signal."""
    rules, remedy = model.rules, f"; `myoedge flash` drives it, and {option('format', 'c')} has it"
    mcu = facts.board(board).mcu if board in facts.BOARDS else board or "atmega2560"
    for motor in rules.motors:
        if mcu not in _MOTOR_PINS:
            raise InputError(f"{motor.key}: a sketch needs an Uno, a Nano or a Mega{remedy}")
        if not set(motor.pwm_pins) <= set(_MOTOR_PINS[mcu]):
            pins = ", ".join(map(str, _MOTOR_PINS[mcu]))
            raise InputError(f"{motor.key}: a sketch has its PWM only on pin {pins}{remedy}")
        if model.pipeline.rate not in _MOTOR_RATES:
            rates = ", ".join(map(str, _MOTOR_RATES))
            raise InputError(f"{motor.key}: a sketch needs a rate of {rates} Hz{remedy}")
        if any(output.kind == "pwm" for output in rules.outputs):
            raise InputError(f"{motor.key}: a sketch has no other PWM beside it{remedy}")


def library(
    model: IntegerModel, name: str = "model", gpios: Sequence[int] = (), scale: Scale | None = None
) -> dict[str, str]:
    """The library's files, by their paths inside it."""
    check_motors(model, None)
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
    if model.rules.motors:
        files["src/myoedge_motor.h"] = core_source("myoedge_motor.h")
    return files


def _driving(rules: Rules, name: str) -> dict[str, str]:
    """The parts of the example Drive that depend on the rules."""
    servos = [wire.pin for wire in rules.wires if wire.kind == "servo"]
    modes = [f"pinMode({pin}, OUTPUT);" for wire in rules.wires for pin in wire.pins]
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
    hang, objects, starts = "but not if this sketch\n// hangs", "", []
    if servos:
        objects = fill("servos.ino", count=len(servos))
    if rules.motors:
        hang = "and a watchdog resets\n// the board if no scan is handled for 64 ms"
        objects += "\n#include <myoedge_motor.h>\n"
        modes.insert(0, "MCUSR = 0;\n  wdt_disable();  // which outlasts the reset that it causes")
        scan.append("wdt_reset();")
        starts = [
            *(f"motor_{each.pin}.begin();" for each in rules.motors),
            "wdt_enable(WDTO_60MS);",
        ]
    for motor in rules.motors:
        two_pwm = "false" if motor.backward is None else "true"
        objects += f"myo::Motor<{motor.pin}, {motor.pins[1]}, {two_pwm}> motor_{motor.pin};\n"
    return {
        "hang": hang,
        "starts": "".join(f"\n  {line}" for line in starts),
        "pins": ", ".join(map(str, rules.pins)),
        "objects": objects,
        "modes": "\n".join(f"  {line}" for line in modes),
        "scan": "\n".join(f"    {line}" for line in scan),
        "writes": "\n".join(f"    if (i == {i}) {write};" for i, write in enumerate(writes)),
    }
