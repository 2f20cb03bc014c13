"""Where each board's numbered pins are on its chip, and which of them can be outputs."""

from collections.abc import Sequence

from myoedge.boards.facts import Board
from myoedge.errors import BudgetError
from myoedge.rules.button import BUILT_IN_LED, Button
from myoedge.rules.output import Wire

_PORTS = {  # from pin 0
    "atmega328p": "D0 D1 D2 D3 D4 D5 D6 D7 B0 B1 B2 B3 B4 B5",
    "atmega2560": """
        E0 E1 E4 E5 G5 E3 H3 H4 H5 H6 B4 B5 B6 B7 J1 J0 H1 H0 D3 D2 D1 D0 A0 A1 A2 A3 A4 A5 A6 A7
        C7 C6 C5 C4 C3 C2 C1 C0 D7 G2 G1 G0 L7 L6 L5 L4 L3 L2 L1 L0 B3 B2 B1 B0""",
    "at91sam3x8e": """
        A8 A9 B25 C28 C26 C25 C24 C23 C22 C21 C29 D7 D8 B27 D4 D5 A13 A12 A11 A10 B12 B13 B26 A14
        A15 D0 D1 D2 D3 D6 D9 A7 D10 C1 C2 C3 C4 C5 C6 C7 C8 C9 A19 A20 C19 C18 C17 C16 C15 C14
        C13 C12 B21 B14""",
}
TIMERS = {
    "atmega328p": {5: (0, 1), 6: (0, 0)},
    "atmega2560": {2: (3, 1), 3: (3, 2), 5: (3, 0), 6: (4, 0), 7: (4, 1), 8: (4, 2)}
    | {44: (5, 2), 45: (5, 1), 46: (5, 0)},
    "at91sam3x8e": {6: (7, 0), 7: (6, 0), 8: (5, 0), 9: (4, 0)},
}
"""The pins that can pulse: a timer that sampling leaves free, and its compare unit."""
_TAKEN = {
    **dict.fromkeys((0, 1), "carries the serial link"),
    13: "has the LED, which lights while the board starts",
    **dict.fromkeys((20, 21), "has a pull-up resistor, and so is high while the board starts"),
}


def ports(board: Board) -> dict[int, tuple[str, int]]:
    """The port's letter and the bit, for each numbered pin."""
    return {pin: (at[0], int(at[1:])) for pin, at in enumerate(_PORTS[board.mcu].split())}


def _pin_problem(board: Board, pin: int) -> str | None:
    pins = ports(board)
    taken = _TAKEN | ({22: "enables the stimulator"} if board.family == "sam" else {})
    if pin not in pins:
        return f"it has pins 2 to {max(pins)}, not {pin}"
    return f"its pin {pin} {taken[pin]}; choose another" if pin in taken else None


def button_problem(board: Board, button: Button) -> str | None:
    """Say why the board cannot have this button and its LED, or None if it can."""
    led_problem = None if button.led == BUILT_IN_LED else _pin_problem(board, button.led)
    return _pin_problem(board, button.pin) or led_problem


def problem(board: Board, outputs: Sequence[Wire]) -> str | None:
    """Say why the board cannot drive these outputs, or None if it can."""
    timers = TIMERS[board.mcu]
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
