"""Where each board's numbered pins are on its chip, and which of them can be outputs."""

from collections.abc import Sequence

from myoedge.boards.facts import Board
from myoedge.errors import BudgetError
from myoedge.rules.button import BUILT_IN_LED, Button
from myoedge.rules.output import Wire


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


def problem(board: Board, outputs: Sequence[Wire]) -> str | None:
    """Say why the board cannot drive these outputs, or None if it can."""
    timers = board.timers
    first: dict[int, Wire] = {}
    for output in outputs:
        if why := _pin_problem(board, output.pin):
            return why
        if output.kind == "pin":
            continue
        if output.pin not in timers:
            return f"its PWM and servo pins are {', '.join(map(str, timers))}, not {output.pin}"
        other = first.setdefault(timers[output.pin][0], output)
        if other.kind != output.kind:
            return (
                f"its pins {other.pin} and {output.pin} share a timer, so both must be PWM or "
                "both servos"
            )
    return None


def check(board: Board, outputs: Sequence[Wire]) -> None:
    if why := problem(board, outputs):
        raise BudgetError(
            f"the {board.title} cannot drive these outputs: {why}. `myoedge outputs` sets them"
        )
