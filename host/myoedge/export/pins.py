"""A model's pins, as firmware/src/wiring.h takes them."""

from collections.abc import Iterable

from myoedge.boards import pins
from myoedge.boards.facts import Board
from myoedge.rules.bridge import Bridge
from myoedge.rules.button import BUILT_IN_LED
from myoedge.rules.output import Wire
from myoedge.rules.rules import Rules


def pin_features(board: Board, rules: Rules) -> list[str]:
    """The firmware's features that these pins need."""
    wires = rules.wires
    needs = {
        "pins": bool(rules.pins or rules.triggers),
        "servos": any(wire.kind == "servo" for wire in wires),
        "pwm_a": pins.pwm_interrupts(board, wires),
    }
    return [name for name, needed in needs.items() if needed]


def lights_own_led(rules: Rules) -> bool:
    """Whether the board's LED shows the grip and the lock, for want of another."""
    return bool(rules.triggers) and rules.led is None


def wiring_source(board: Board, rules: Rules, rate: float) -> str:
    wires, switches = rules.wires, rules.switches
    ports = pins.ports(board)
    servos = [wire.pin for wire in wires if wire.kind == "servo"]

    def place(pin: int) -> str:
        return "Pin{{'{}', {}}}".format(*ports[pin])

    def channel(pin: int) -> str:
        return "Channel{{{}, {}, {}}}".format(place(pin), *board.timers.get(pin, (0, 0)))

    def output(wire: Wire) -> str:
        if isinstance(wire, Bridge):
            two_pwm_pins = str(wire.backward is not None).lower()
            return f"Motor{{{', '.join(map(channel, wire.pins))}, {two_pwm_pins}}}"
        if wire.kind == "servo":
            return f"Servo{{{place(wire.pin)}, {servos.index(wire.pin)}}}"
        return (
            f"Pwm{{{channel(wire.pin)}}}" if wire.kind == "pwm" else f"Plain{{{place(wire.pin)}}}"
        )

    return (
        f"#define FLASHED_PWM_PERIOD {pins.periods(board, rate, wires).pwm}\n"
        f"#define FLASHED_HAS_SWITCHES {int(bool(switches))}\n"
        + _each("WIRING", (f"{number}, {output(wire)}" for number, wire in enumerate(wires)))
        + _each("SERVOS", map(place, servos))
        + _each("SWITCHES", (f"{bit}, {place(pin)}" for bit, pin in enumerate(switches)))
        + _each("LIGHT", [place(BUILT_IN_LED)] if lights_own_led(rules) else [])
    )


def _each(name: str, rows: Iterable[str]) -> str:
    calls = "".join(f" \\\n  EACH({row})" for row in rows)
    return f"#define FLASHED_{name}(EACH){calls}\n"
