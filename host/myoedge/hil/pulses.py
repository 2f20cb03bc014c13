"""An emulated board's pins, against the levels that the twin asks of them."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from myoedge.boards import pins
from myoedge.boards.budget import MAX_OUTPUT_DELAY
from myoedge.boards.settings import Settings
from myoedge.dsp.features import Ints
from myoedge.hil.results import Check
from myoedge.link.device import Device
from myoedge.rules.bridge import FULL_DUTY, Bridge
from myoedge.rules.output import Wire
from myoedge.sim.machine import Event, Machine

SERVO_TOLERANCE = 8.0
"""Microseconds."""
DUTY_TOLERANCE = 0.05
"""Of the time, for PWM and for plain pins."""
_STRETCH = 0.1  # seconds over which a duty is measured

Floats = NDArray[np.float64]


def pulses_on(events: Sequence[Event], pin: int, end: float) -> tuple[Floats, Floats]:
    """When a pin rose, and how long it stayed high until `end`. It must be low at first."""
    times = sorted(each.time for each in events if each.kind == "pin" and each.value >> 1 == pin)
    edges = np.array(times + [end] * (len(times) % 2))
    return edges[::2], edges[1::2] - edges[::2]


def pulse_check(device: Device, machine: Machine, settings: Settings, counts: Ints) -> Check:
    """Run the model while the emulator plays `counts`, and watch every output."""
    assert settings.model
    rate = device.check(settings).rate
    device.pause(pins.SERVO_FRAME / 1e6)  # the last run's pulses end
    events: list[Event] = []
    machine.events = events
    try:
        for _ in device.stream(settings, len(counts) / rate):
            pass
        device.pause(pins.SERVO_FRAME / 1e6)
    finally:
        machine.events = None
    zero = min(event.time for event in events if event.kind == "conversion")
    levels = settings.model.decide(counts).after(np.arange(len(counts))).levels
    faults, servo_errors, duty_errors = [], [], []
    for wire, asked in zip(settings.outputs, levels.T, strict=True):
        for pin, duty in _duties(wire, asked).items():
            start, width = pulses_on(events, pin, machine.seconds)
            duty_errors.append(error := _duty_error(start - zero, width, duty, rate))
            if error > DUTY_TOLERANCE:
                faults.append(f"the duty on pin {pin} is off by {error:.0%}")
        if wire.kind == "servo":
            start, width = pulses_on(events, wire.pin, machine.seconds)
            errors = _servo_errors(start - zero, width, asked, rate)
            servo_errors += errors
            due = np.count_nonzero(asked) / rate / _frame(settings.outputs)
            if not 0.9 * due - 2 <= len(errors) <= due + 2 + np.count_nonzero(np.diff(asked > 0)):
                faults.append(f"{wire.title} got {len(errors)} pulses, not about {due:.0f}")
            elif max(errors, default=0) > SERVO_TOLERANCE:
                faults.append(f"a pulse of {wire.title} is off by {max(errors):.0f} us")
    found = []
    if servo_errors:
        found.append(f"{len(servo_errors)} servo pulses are within {max(servo_errors):.1f} us")
    if duty_errors:
        found.append(f"duties are within {max(duty_errors):.1%}")
    agreed = f"{' and '.join(found)} of the host's" if found else "no servo is asked for a pulse"
    return Check("pulses", not faults, faults[0] if faults else agreed)


def _frame(wires: Sequence[Wire]) -> float:
    servos = sum(wire.kind == "servo" for wire in wires)
    return max(pins.SERVO_FRAME, servos * pins.SERVO_SLOT) / 1e6


def _duties(wire: Wire, levels: Ints) -> dict[int, Floats]:
    """At each sample, the share of the time for which each of the wire's pins should be high."""
    if isinstance(wire, Bridge):
        duty = levels.astype(np.int16) / FULL_DUTY
        if wire.backward is None:
            return {wire.pin: np.abs(duty)}
        return {wire.pin: duty.clip(min=0), wire.backward: (-duty).clip(min=0)}
    return {} if wire.kind == "servo" else {wire.pin: levels / (256 if wire.kind == "pwm" else 1)}


def _servo_errors(start: Floats, width: Floats, asked: Ints, rate: float) -> list[float]:
    """The microseconds by which each pulse misses the nearest level that was lately asked for."""
    lag, errors = round(MAX_OUTPUT_DELAY * rate) + 1, []
    for sample, seconds in zip((start * rate).astype(int), width, strict=True):
        if sample < len(asked):
            lately = asked[max(sample - lag, 0) : max(sample, 0) + 1]
            errors.append(float(np.abs(lately - 1e6 * seconds).min()))
    return errors


def _duty_error(start: Floats, width: Floats, asked: Floats, rate: float) -> float:
    """How far the duty of any stretch lies outside what a delay of the outputs could explain."""
    edges = np.column_stack([start, start + width]).ravel()
    high = np.column_stack([np.cumsum(width) - width, np.cumsum(width)]).ravel()
    size, lag = max(round(_STRETCH * rate), 1), round(MAX_OUTPUT_DELAY * rate) + 1
    ends = np.arange(lag, len(asked), size)
    measured = np.diff(np.interp(ends / rate, [-1, *edges], [0, *high])) * rate / size
    total = np.concatenate([[0], np.cumsum(asked)])
    delayed = np.array([np.diff(total[ends - delay]) / size for delay in range(lag + 1)])
    misses = np.maximum(delayed.min(axis=0) - measured, measured - delayed.max(axis=0))
    return float(misses.max(initial=0))
