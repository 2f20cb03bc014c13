"""Where each board's numbered pins are on its chip, what they can drive, and at what pace."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from myoedge.boards.facts import Board
from myoedge.errors import BudgetError
from myoedge.rules.button import BUILT_IN_LED, Button
from myoedge.rules.output import Wire

SERVO_FRAME, SERVO_SLOT, MAX_SERVOS = 20_000, 2500, 12
"""Servos take turns. A frame is so many microseconds, or a slot for each if that is longer."""
PWM_HERTZ = (20_000, 25_000)
"""Above hearing, and within what common H-bridges take."""
_SLOW_PWM = 64 * 256  # cycles


class Periods(NamedTuple):
    """In CPU cycles."""

    scan: int
    pwm: int


def ports(board: Board) -> dict[int, tuple[str, int]]:
    """The port's letter and the bit, for each numbered pin."""
    return {pin: (at[0], int(at[1:])) for pin, at in enumerate(board.ports.split())}


def _pin_problem(board: Board, pin: int) -> str | None:
    pins = ports(board)
    taken = board.reserved
    if pin not in pins:
        return f"it has pins 2 to {max(pins)}, not {pin}"
    return f"its pin {pin} {taken[pin]}; choose another" if pin in taken else None


def button_problem(board: Board, button: Button) -> str | None:
    """Say why the board cannot have this button and its LED, or None if it can."""
    led_problem = None if button.led == BUILT_IN_LED else _pin_problem(board, button.led)
    return _pin_problem(board, button.pin) or led_problem


def problem(board: Board, outputs: Sequence[Wire], switches: Sequence[int] = ()) -> str | None:
    """Say why the board cannot drive these outputs and read these switches, or None if it can."""
    for pin in (*(pin for output in outputs for pin in output.pins), *switches):
        if why := _pin_problem(board, pin):
            return why
    for pin in (pin for output in outputs for pin in output.pwm_pins):
        if pin not in board.timers:
            return f"its PWM pins are {', '.join(map(str, board.timers))}, not {pin}"
    if (servos := sum(output.kind == "servo" for output in outputs)) > MAX_SERVOS:
        return f"it pulses {MAX_SERVOS} servos at most, not {servos}"
    if slow_pwm(board, outputs) and any(output.kind == "motor" for output in outputs):
        return "a motor takes its only PWM timer, so no other output can have PWM"
    return None


def check(board: Board, outputs: Sequence[Wire], switches: Sequence[int] = ()) -> None:
    if why := problem(board, outputs, switches):
        raise BudgetError(
            f"the {board.title} cannot drive these outputs: {why}. `myoedge outputs` sets them"
        )


def slow_pwm(board: Board, outputs: Sequence[Wire]) -> bool:
    """Whether the outputs' PWM must be at 976.6 Hz, where its ripple can read as EMG."""
    return board.pwm_takes_turns and sum(bool(output.pwm_pins) for output in outputs) > 1


def pwm_interrupts(board: Board, outputs: Sequence[Wire]) -> bool:
    """Whether an interrupt must begin each pulse, because the pin's unit holds the timer's top."""
    units = [board.timers[pin][1] for output in outputs for pin in output.pwm_pins]
    return board.pwm_takes_turns and 0 in units and not slow_pwm(board, outputs)


def periods(board: Board, rate: float, outputs: Sequence[Wire] = ()) -> Periods:
    """The scans' period nearest to `rate`, and that of any PWM.

    A scan lasts a whole number of PWM periods, so that a motor's ripple is sampled as a constant,
    which the filters remove. Long scans are multiples of a prescaler.
    """
    cycles = board.clock_hz / rate
    prescaler = 2 if cycles <= 1 << 16 else 8 if cycles <= 1 << 19 else 64

    def nearest(step: int) -> int:
        return max(round(cycles / step), 1) * step

    if slow_pwm(board, outputs):
        return Periods(nearest(prescaler), _SLOW_PWM)
    longest, shortest = (board.clock_hz // hertz for hertz in PWM_HERTZ)
    if not any(output.pwm_pins for output in outputs):
        return Periods(nearest(prescaler), longest)
    choices = range(longest, shortest - 1, -board.pwm_step)
    options = (Periods(nearest(math.lcm(pwm, prescaler)), pwm) for pwm in choices)
    return min(options, key=lambda option: abs(option.scan - cycles))
