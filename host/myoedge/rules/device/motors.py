"""A motor from its keys in a device file, as those keys again, and in a sentence."""

import re
from dataclasses import asdict

from myoedge.errors import InputError
from myoedge.rules.device.sections import MotorKeys
from myoedge.rules.facts import ModelFacts
from myoedge.rules.motor import SWITCHES, Motor
from myoedge.schema import Table, build, without_defaults

_WIRINGS = ({"pwm", "direction"}, {"forward", "backward"})


def motor_from(name: str, entry: object, model: ModelFacts) -> Motor:
    key = f"motor.{name}"
    given = {k: v for k, v in asdict(build(MotorKeys, entry, key)).items() if v is not None}
    if given.keys() & set.union(*_WIRINGS) not in _WIRINGS:
        raise InputError(f"{key} takes the pins `pwm` and `direction`, or `forward` and `backward`")
    pin = given.pop("pwm" if "pwm" in given else "forward")
    for switch in given.keys() & SWITCHES:
        if not (number := re.fullmatch(r"(?:pin ?)?([0-9]{1,2})", str(given[switch]).lower())):
            raise InputError(f'{key}.{switch} is a switch to ground, as in "pin 7"')
        given[switch] = int(number[1])
    if duty := given.pop("duty", None):
        if model.labels and (unknown := [label for label in duty if label not in model.labels]):
            choices = ", ".join(model.labels)
            raise InputError(f"{key}.duty.{unknown[0]} is no class; choose from {choices}")
        given["duties"] = tuple(duty.get(label, 0) for label in model.labels or duty)
    return Motor("motor", pin, name=name, **given)


def motor_table(motor: Motor, model: ModelFacts) -> Table:
    keys = without_defaults(motor)
    del keys["kind"], keys["name"]
    if keys.pop("duties", None):
        keys["duty"] = _duties(motor, model)
    keys |= {switch: f"pin {keys[switch]}" for switch in SWITCHES if switch in keys}
    return {"pwm" if motor.backward is None else "forward": keys.pop("pin"), **keys}


def _duties(motor: Motor, model: ModelFacts) -> dict[str, int]:
    return {label: duty for label, duty in zip(model.labels, motor.duties, strict=True) if duty}


def motor_text(motor: Motor, model: ModelFacts) -> str:
    if model.labels:
        duties = sorted(_duties(motor, model).items())
        asked = ", ".join(f"{label} = {duty}%" for label, duty in duties)
    else:
        asked = f"{motor.limit}% at {motor.full_at or 100:g} {model.unit}"
    parts = [
        asked + (", as far as the muscle works" if model.sensors.muscle else ""),
        f"rises by {motor.slew}% a second",
        f"pauses {motor.pause} ms to reverse",
        f"runs for {motor.run_time:g} s at most",
    ]
    if joint := model.sensors.joint:
        least, most = motor.angle or (joint.least, joint.most)
        parts.append(f"from {least:g} to {most:g} degrees")
    switches = {
        "only while pin {} is closed": motor.enable,
        "pin {} stops it going forward": motor.stop_forward,
        "pin {} stops it going backward": motor.stop_backward,
    }
    parts += [text.format(pin) for text, pin in switches.items() if pin is not None]
    wiring = "PWM on pin {} and direction on {}"
    if motor.backward is not None:
        wiring = "forward on pin {} and backward on {}"
    return f"The motor {motor.name}, with {wiring.format(*motor.pins)}: {'; '.join(parts)}"
