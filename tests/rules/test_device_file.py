"""A device file gives rules, they print as one, and a mistake is named by its key."""

import json
import re
import shutil
import tomllib
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import myoedge
from myoedge.errors import InputError
from myoedge.messages import ignore
from myoedge.model.earlier_rules import carry_rules
from myoedge.rules.device.reader import rules_from
from myoedge.rules.device.text import as_toml, with_setting
from myoedge.rules.device.writer import table_of

FINGERS = """
[servo]
thumb = { pin = 5, open = 1000, closed = 2000 }
index = { pin = 6, open = 2000, closed = 1000 }
"""
GRIPS = FINGERS + "[grip]\npower = { thumb = 100, index = 100 }\npinch = { thumb = 70 }\n[when]\n"
HAND = GRIPS + 'next_grip = "double open"\nlock = "double squeeze"\n'
EVERYTHING = """
stagger = 0
order = ["lamp", "wrist", "bell"]
servo.thumb = { pin = 3, open = 1000, closed = 2000, lead = 5, lag = 20 }
servo.wrist = { pin = 6, levels = { grip = 2000, open = 1000 }, slew = 800.5, effort = "speed" }
pwm.fan = { pin = 5, levels = { grip = 255, rest = "hold" }, safe = 40 }
pin = { lamp = { pin = 4, high = "grip" }, bell = { pin = 9, high = ["open"], safe = "hold" } }
grip = { open = {}, "key grip" = { thumb = 50 } }
hand = { speed = 100, effort = false, safe = "open" }
indicator = { led = 10, buzzer = 11 }
decide = { vote = 5, confidence = 0.6, reject = "off", quiet = 2 }
button = { pin = 2, cue = "outputs" }
[when]
close = ["GRIP", "flexion"]
open = "open"
lock = [{ on = "double pin 7", gap = 300 }, "long flexion"]
"key grip" = "flexion"
grip.open = "hold pin 7"
"""


def printed_and_read(rules, model):
    text = as_toml(table_of(rules, model, (1, 2)))
    return rules_from(tomllib.loads(text), model, (1, 2), ignore)


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("", "one"),
        ("decide.vote = 1", "one"),
        ('button.pin = "none"', "one"),
        (FINGERS, "one"),
        (HAND, "two"),
        (HAND.replace("double open", "Double\u00a0open"), "two"),
        ('when.lock = "pin 2"\npin.a = { pin = 4, high = 12.5 }', "two"),
        ("servo.a = { pin = 6, values = [0, 75.5], levels = [2000, 900], play = 0 }", "one"),
        ("", "woken"),
        (EVERYTHING, "classes"),
    ],
)
def test_the_round_trip_changes_nothing(text, kind, parse, facts):
    rules = parse(text, kind)
    again = printed_and_read(rules, facts[kind])
    assert (again, again.hash) == (rules, rules.hash)


@settings(derandomize=True, deadline=None, max_examples=40)
@given(
    st.lists(
        st.text('aA #1"\\\n\x7f握', min_size=1, max_size=4)
        | st.sampled_from(["pin 8", "double a", "a", "both"]),
        min_size=4,
        max_size=4,
        unique=True,
    ),
    st.integers(0, 255),
)
def test_any_names_of_classes_and_any_confidence_come_back(parse, facts, labels, confidence):
    rules = replace(parse(EVERYTHING, "classes"), confidence=confidence)
    assert printed_and_read(rules, replace(facts["classes"], labels=tuple(labels))) == rules


def test_the_rules_of_every_released_model_come_back(released, tmp_path):
    models = [myoedge.load_model(each) for each in released.glob("*/models/*")]
    ruled = [model for model in models if model.integer and model.integer.rules.on_board]
    assert len(ruled) >= 7
    for model in ruled:
        (tmp_path / "rules.toml").write_text(myoedge.device_toml(model))
        again = myoedge.with_device(model, tmp_path / "rules.toml", warn=ignore).integer
        assert (again.rules, again.hash) == (model.integer.rules, model.integer.hash)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            HAND.replace("closed = 2000", "clsed = 2000"),
            "servo.thumb.clsed; choose from pin, open, closed",
        ),
        (
            HAND.replace("closed = 2000", "closed = 180"),
            "servo.thumb.closed must be .* 500 .* 2500",
        ),
        (HAND.replace(", closed = 2000", ""), "servo.thumb.closed is missing"),
        (HAND.replace("pin = 6", "pin = 5"), "pin 5 is given two outputs, thumb and index"),
        (HAND.replace("index = {", "time = {").replace("index", "time"), "called 'time'"),
        (
            HAND.replace("thumb = 70", "tumb = 70"),
            "grip.pinch.tumb is no finger; choose from thumb, index",
        ),
        (HAND.replace("thumb = 70", "thumb = 170"), "grip.pinch.thumb must be .* at most 100"),
        (
            HAND.replace("double open", "triple open"),
            'when.next_grip .* choose from "squeeze", "open"',
        ),
        (HAND.replace("double open", "open"), 'when.next_grip .* put "double" or "hold"'),
        (HAND.replace("double open", "double squeeze"), "when.next_grip and when.lock"),
        (HAND.replace("double open", "pin 5"), "pin 5 cannot have both a switch and thumb"),
        (
            HAND.replace("next_grip", "next"),
            "when.next; choose from close, open, next_grip, lock, power",
        ),
        (HAND.replace("[grip]", "[grips]"), "no setting grips; choose from .*grip"),
        (HAND + 'close = "double squeeze"', "when.close .* takes a plain effort"),
        (HAND + 'open = "open"', "when.close is missing"),
        (HAND + "[hand]\nlinger = 500", "hand.linger is for a hand that"),
        (HAND + "[button]\npin = 6", "button: pin 6 cannot have both"),
        (HAND + "[decide]\nquiet = [7]", "decide.quiet: .* no channel 7; it has 1, 2"),
        (FINGERS + '[when]\nnext_grip = "double open"', "when.next_grip needs two grips"),
        (FINGERS + "[indicator]\nled = 7", r"\[when\] sets neither"),
        ('when.lock = { on = "hold open", gap = 9 }', "when.lock.gap is for pulses"),
        ("grip.a = {}", "there is no finger; list each under"),
        ("pwm.a = { pin = 5, levels = [0, 255] }", "pwm.a needs two `values`"),
        ("pwm.a = { pin = 5, values = [0, 1], levels = [0, 256] }", "pwm.a: .* 0 to 255"),
    ],
)
def test_a_mistake_names_the_key_and_what_would_work(text, words, parse):
    with pytest.raises(InputError, match=words):
        parse(text)


def test_a_second_sensors_signal_is_refused_with_the_remedy(parse):
    with pytest.raises(InputError, match=r"when.next_grip .* a second sensor"):
        parse(HAND, "one")


@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.data())
def test_any_value_at_any_key_is_taken_or_refused_in_words(facts, data):
    def keys(table):
        for key, value in table.items():
            yield f'"{key}"'
            yield from (
                (f'"{key}".{each}' for each in keys(value)) if isinstance(value, dict) else ()
            )

    table = tomllib.loads(EVERYTHING)
    key = data.draw(st.sampled_from(list(keys(table))))
    values = [
        "",
        "-1",
        "0",
        "1e300",
        "nan",
        "true",
        "x",
        "[]",
        "{}",
        "[[1]]",
        "{a=1}",
        "2026-01-01",
    ]
    try:
        changed = with_setting(table, f"{key}={data.draw(st.sampled_from(values))}")
        rules = rules_from(changed, facts["classes"], (1, 2), ignore)
    except InputError:
        return
    assert printed_and_read(rules, facts["classes"]) == rules


def test_the_command_sets_prints_and_keeps_a_way_back(cli, released, tmp_path):
    model = shutil.copytree(released / "7064d48/models/two-sites", tmp_path / "model")
    for path in model, model / "model.json":
        path.chmod(0o755)
    first, device = myoedge.load_model(model), tmp_path / "hand.toml"
    device.write_text(HAND)
    way_back = re.search(r"--device (\S+)", cli("outputs", model, "--device", device).stdout)[1]
    said = json.loads(cli("outputs", model, "--set", "servo.thumb.closed=1900", "--json").stdout)
    assert said["hash"] == first.integer.hash
    expected = tomllib.loads(HAND.replace("closed = 2000", "closed = 1900"))
    expected["when"] |= {"close": "squeeze", "open": "open"}
    assert tomllib.loads(cli("outputs", model, "--toml").stdout) == expected | {"version": 1}

    take = released / "7064d48/two-sites/recordings/squeeze-1.edf"
    heading, *_, last = cli("predict", model, take, "--decide").stdout.splitlines()
    assert heading == "file,time,prediction,state,thumb,index,grip,locked"
    assert last.endswith("1900,1000,power,0")

    saved = (model / "model.json").read_bytes()
    for text, words in ((HAND.replace("= 70", "= 700"), "grip.pinch"), ("version = 2", "newer")):
        device.write_text(text)
        assert words in cli("outputs", model, "--device", device, code=2).stderr
    assert "--add" in cli("outputs", model, "--servo", 6, code=2).stderr
    assert (model / "model.json").read_bytes() == saved
    assert (
        "grips"
        in cli("export", model, "--format", "micropython", "-o", tmp_path / "m.py", code=2).stderr
    )

    hand = myoedge.load_model(model)
    bare = replace(first, integer=replace(first.integer, rules=type(hand.integer.rules)()))
    assert carry_rules(bare, hand, pytest.fail).integer.rules == hand.integer.rules
    cli("outputs", model, "--device", way_back)
    assert myoedge.load_model(model).integer.rules == first.integer.rules
