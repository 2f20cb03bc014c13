"""Every number that a device file can set is one that a board lets `tune` set, and no other."""

import re
import tomllib

import numpy as np
import pytest

from myoedge.messages import ignore
from myoedge.resources import bundled
from myoedge.rules.controller import Controller
from myoedge.rules.device.reader import rules_from

HAND = """
stagger = <0 1000>
[servo]
thumb = { pin = 3, open = <500 2500>, closed = <500 2500>, lag = <0 80> }
index = { pin = 5, open = <500 2500>, closed = <500 2500>, lead = <0 40>, lag = <0 40> }
wrist = { pin = 9, LEVELS, start = <500 2500>, slew = <2 10000>, safe = <500 2500|"hold"|"off"> }
[pwm]
fan = { pin = 6, DUTIES, slew = <2 10000|0>, safe = <0 255|"hold"|"off">, play = <0 500> }
[pin]
lamp = { pin = 4, high = HIGH, safe = <0 1|"hold"|"off"> }
[grip]
power = { thumb = <0 100>, index = <0 100> }
pinch = { thumb = <0 100> }
[hand]
speed = <5 900>
play = <0 40>
linger = <0 10000>
safe = <"hold"|"open"|"off">
[when]
close = "SIGNAL"
next_grip = { on = "hold pin 7", length = <0 10000> }
[when.lock]
on = "double SIGNAL"
threshold = <10 100>
gap = <0 10000>
before = <0 10000>
after = <0 10000>
"""
WORDS = {
    "two": {
        "LEVELS": "values = [<-9000 0>, <1 9000>], levels = [<500 2500>, <500 2500>]",
        "DUTIES": "values = [<-100 0>, <1 100>], levels = [<0 255>, <0 255>]",
        "HIGH": "<-100 100>",
        "SIGNAL": "squeeze",
    },
    "classes": {
        "LEVELS": 'levels = { grip = <500 2500>, rest = <500 2500>, open = <500 2500|"hold"> }',
        "DUTIES": 'levels = { grip = <0 255>, open = <0 255|"hold"> }, effort = "position"',
        "HIGH": '<"grip"|"open">',
        "SIGNAL": "grip",
        "after = <0 10000>": "after = <0 10000>\n[decide]\nconfidence = <0 1>",
    },
}


def controller_of(text, model):
    return Controller(rules_from(tomllib.loads(text), model, (1, 2), ignore), model)


def drawn(kind, rng):
    """Each <LOW HIGH|WORD> becomes a word, an end, or a number between the ends."""
    text = HAND
    for name, words in WORDS[kind].items():
        text = text.replace(name, words)
    text, *rest = text.split("<")
    for choices, _, after in (part.partition(">") for part in rest):
        choice = str(rng.choice(choices.split("|")))
        if " " in choice:
            low, high = map(int, choice.split())
            choice = rng.choice([low, high, rng.integers(low, high + 1)])
        text += f"{choice}{after}"
    return text


@pytest.mark.parametrize("kind", WORDS)
def test_any_numbers_are_within_the_same_bounds_and_change_no_fixed_word(kind, facts):
    rng = np.random.default_rng(0)
    first, *others = (controller_of(drawn(kind, rng), facts[kind]) for _ in range(150))
    for other in others:
        assert other.bounds() == first.bounds()
        assert [part.calls() for part in other.parts] == [part.calls() for part in first.parts]
        for word, flashed, bounds in zip(other.words(), first.words(), first.bounds(), strict=True):
            assert word in bounds if bounds else word == flashed


def test_no_kernel_reads_its_table_from_flash_by_itself():
    """In a tunable image the table is in RAM, which on an AVR only `myo_rule` knows."""
    kernels = (bundled("firmware") / "lib/myoedge/src/myoedge/rules").glob("*.h")
    text = "".join(path.read_text() for path in kernels)
    assert "myo_rule(rules->" in text
    assert not re.findall(r"myo_(?:flash|take)\w+\([^;]*->.*", text)


def test_the_watch_and_what_a_trigger_does_are_fixed(facts):
    text = drawn("two", np.random.default_rng(0))
    controller = controller_of(text, facts["two"])
    assert not controller.watch.bounds()
    other = controller_of(text.replace("double squeeze", "double open"), facts["two"])
    pairs = zip(controller.words(), other.words(), controller.bounds(), strict=True)
    assert any(one != another and bounds is None for one, another, bounds in pairs)
