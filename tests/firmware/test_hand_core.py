"""The core's triggers, hand and indicator equal their twins after every sample."""

import subprocess
import tomllib

import numpy as np
import pytest

from myoedge.dsp.pipeline import Pipeline
from myoedge.export.c import core_source
from myoedge.export.rules import rules_headers, rules_source
from myoedge.rules.controller import Controller
from myoedge.rules.device.reader import rules_from
from myoedge.rules.facts import ModelFacts
from myoedge.rules.state import State, WindowResults

HAND = """
indicator = { led = 11, buzzer = 12 }
grip = { power = { a = 100, b = 100 }, pinch = { a = 70 }, point = { b = 35 } }
servo.a = { pin = 3, open = 600, closed = 2400, lag = 33 }
servo.b = { pin = 5, open = 2000, closed = 1000, lead = 21, lag = 5 }
"""
CASES = {
    "two sensors": (
        {"directions": 2, "sees_cocontraction": True},
        """
        servo.c = { pin = 6, values = [-1000, 1000], levels = [900, 2100], slew = 900 }
        pwm.d = { pin = 9, values = [0, 1000], levels = [0, 255] }
        when.next_grip = ["double open", "hold open", "pin 7"]
        when.lock = ["double squeeze", "hold pin 7", "hold both"]
        when.pinch = { on = "both", before = 200 }
        """,
    ),
    "one sensor": (
        {"directions": 1},
        """
        hand.safe = "open"
        when.lock = "double squeeze"
        when.next_grip = ["hold squeeze", "double pin 7"]
        """,
    ),
    "classes": (
        {
            "labels": ("rest", "grip", "open", "flexion"),
            "rest": 0,
            "gives_effort": True,
            "wakes": True,
        },
        """
        decide.vote = 3
        hand.safe = "off"
        pin.c = { pin = 6, high = "grip" }
        when = { close = "grip", open = "open", next_grip = "flexion", point = "double open" }
        """,
    ),
}
FOLLOW = """
#include <stdio.h>
int main(void) {
  static myo_control c;
  static m_parts parts;
  int32_t n[9];
  m_rules_begin(&c, &parts);
  while (fread(n, sizeof n, 1, stdin)) {
    const uint16_t counts[2] = {(uint16_t)n[0], (uint16_t)n[1]};
    myo_result r = {.value = n[4], .confidence = 255, .effort = (uint16_t)n[5], .woken = n[6],
                    .cocontracting = n[7], .cued = n[8]};
    c.switches = (uint8_t)n[2];
    m_rules_sample(&c, &parts, counts);
    if (n[3]) m_rules_decide(&c, &parts, &r);
    int32_t head[4] = {c.state, c.value, c.grip, c.locked};
    fwrite(head, sizeof head, 1, stdout);
    for (int i = 0; i < OUTPUTS; ++i) fwrite(&(int32_t){parts.levels[i]}, 4, 1, stdout);
  }
}
"""
SAMPLES = 60_000


def spells(rng, choices, idle=0):
    """Bursts of one of `choices`, alone, in pairs or held, with pauses of every length."""
    parts = []
    while sum(map(len, parts)) < SAMPLES:
        value = rng.choice(choices)
        for _ in range(rng.choice([1, 2, 2, 2, 3])):
            parts += [
                [value] * rng.choice([2, 30, 50, 50, 120, 400]),
                [0] * rng.choice([20, 50, 120]),
            ]
        parts.append([0] * (rng.choice([10, 130, 200, 500]) + idle))
    return np.concatenate(parts)[:SAMPLES]


@pytest.mark.parametrize("hop", [1, 3])
@pytest.mark.parametrize("name", CASES)
def test_the_core_equals_the_twin_after_every_sample(name, hop, tmp_path):
    rng, pipeline = np.random.default_rng(hop), Pipeline(250, 2, (), ("mav",), 15, hop)
    model = ModelFacts(pipeline, **CASES[name][0])
    rules = rules_from(tomllib.loads(HAND + CASES[name][1]), model, (1, 2), pytest.fail)
    counts = rng.integers(400, 600, (SAMPLES, 2))
    counts[spells(rng, [1], idle=9000) == 1] = 1023
    values = spells(rng, [1, 2, 3] if model.labels else [1000, 900, 300, -1000, -600, 7])
    both = (values == 7) & model.sees_cocontraction
    if not model.labels:
        values = np.convolve(np.where(both, 0, values), np.ones(8) / 8, "same").astype(int)
        values = values if model.directions == 2 else abs(values)
    efforts, woken = rng.integers(0, 1500, SAMPLES), rng.random(SAMPLES) < 0.001 * model.wakes
    if not model.labels:  # A gate withholds the first of a stretch of effort.
        efforts = np.where(np.roll(values, 5) == 0, values, 0)
        values = values - efforts
    results = np.column_stack([values, efforts, woken, both, spells(rng, [1], idle=20_000)])
    switches, ends = spells(rng, [1], idle=1500), np.arange(pipeline.window - 1, SAMPLES, hop)

    controller = Controller(rules, model)
    value, effort, *flags = results[ends].T
    windows = WindowResults(ends, value, 0 * ends + 255, effort, None, *flags)
    twin = controller.follow(counts, windows, switches).after(np.arange(SAMPLES))
    assert {State.DECIDED, State.RAILED, State.LOCKED} <= set(twin.state)
    assert set(twin.grip) == {0, 1, 2}
    assert np.count_nonzero(np.diff(twin.locked)) > 3

    seen = set()
    source = "".join(core_source(header, seen) for header in rules_headers(controller))
    source += rules_source(controller, "m") + FOLLOW
    checks = [
        "-Wall",
        "-Wextra",
        "-pedantic",
        "-Werror",
        "-fsanitize=undefined",
        "-fno-sanitize-recover",
    ]
    command = ["gcc", "-std=c99", *checks, f"-DOUTPUTS={len(rules.wires)}", "-xc", "-"]
    subprocess.run(command, input=source.encode(), cwd=tmp_path, check=True)
    rows = np.column_stack([counts, switches, np.isin(np.arange(SAMPLES), ends), results])
    printed = subprocess.check_output([tmp_path / "a.out"], input=rows.astype(np.int32).tobytes())
    core = np.frombuffer(printed, np.int32).reshape(SAMPLES, -1)
    expected = np.column_stack([twin.state, twin.value, twin.grip, twin.locked, twin.levels])
    np.testing.assert_array_equal(core, expected)
