import re
from pathlib import Path

import pytest

from myoedge import load_model, with_outputs
from myoedge.boards import facts, pins
from myoedge.rules.bridge import Bridge
from myoedge.rules.output import Output

VARIANTS = Path("/usr/share/arduino/hardware/arduino/avr/variants")


@pytest.mark.parametrize(("name", "variant"), [("mega", "mega"), ("uno", "standard")])
def test_the_pins_are_where_arduinos_core_has_them(name, variant):
    text = (VARIANTS / variant / "pins_arduino.h").read_text()
    text = re.sub(r"#if defined\(__AVR_ATmega8__\).*?#else|/\*.*?\*/", "", text, flags=re.S)
    text = re.sub(r"//.*|#.*", "", text)

    def table(what):
        return re.findall(
            r"[\w()]+", re.search(rf"pin_to_{what}_PGM\[\] = {{(.*?)}}", text, re.S)[1]
        )

    board, bits = facts.board(name), re.findall(r"\d", "".join(table("bit_mask")))
    for pin, (port, bit) in pins.ports(board).items():
        assert (table("port")[pin], bits[pin]) == (f"P{port}", str(bit))
    for pin, (timer, unit) in board.timers.items():
        assert table("timer")[pin] == f"TIMER{timer}{'ABC'[unit]}"


@pytest.mark.parametrize(
    ("name", "wired", "why"),
    [
        ("uno", {1: "pin"}, "serial link"),
        ("uno", {14: "pin"}, "pins 2 to 13"),
        ("mega", {13: "pin"}, "LED"),
        ("mega", {20: "pin"}, "pull-up"),
        ("mega", {11: "pwm"}, "PWM pins are 2, 3, 5"),
        ("mega", dict.fromkeys(range(22, 35), "servo"), "12 servos at most"),
        ("uno", {2: "servo", 12: "servo", 5: "pwm", 6: "pwm"}, None),
        ("due", {22: "pin"}, "stimulator"),
        ("due", {6: "servo", 7: "pwm", 53: "pin"}, None),
        ("mega", {6: "servo", 7: "pin", 5: "pwm", 22: "pin"}, None),
    ],
)
def test_what_a_board_cannot_drive_is_named(name, wired, why):
    outputs = [Output(k, pin, (), start=1500 * (k == "servo")) for pin, k in wired.items()]
    found = pins.problem(facts.board(name), outputs)
    assert found is None if why is None else why in found


def test_a_motor_needs_its_pins_and_on_an_uno_the_whole_timer():
    motor, lamp = Bridge("motor", 5, direction=4), Output("pwm", 6, ())
    assert "only PWM timer" in pins.problem(facts.UNO, [motor, lamp])
    assert pins.problem(facts.MEGA, [motor, lamp]) is None
    assert "PWM pins are 5, 6, not 7" in pins.problem(facts.UNO, [Bridge("motor", 5, backward=7)])
    assert "LED" in pins.problem(facts.UNO, [Bridge("motor", 5, direction=13)])
    assert "serial link" in pins.problem(facts.DUE, [motor], switches=[1])


def test_two_pwm_outputs_on_an_uno_get_a_warning(released):
    model, said = load_model(released / "7064d48/models/gripper"), []
    pwm = ["5:0=0,100=255", "6:0=255,100=0"]
    with_outputs(model, pwm=pwm, board="mega", warn=said.append)
    assert not said
    with_outputs(model, pwm=pwm, board="uno", warn=said.append)
    assert "976.6 Hz" in said[0]
