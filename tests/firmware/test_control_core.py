"""The core's rules equal their twin after every sample, on results that sit on its limits."""

import subprocess
from dataclasses import replace

import numpy as np
import pytest

from myoedge.dsp.pipeline import Pipeline
from myoedge.export.c import c_header
from myoedge.rules.output import HOLD, Output
from myoedge.rules.rules import Rules
from myoedge.rules.state import State, WindowResults

PIPELINE = Pipeline(1000, 2, (), ("mav",), 30, 10)
SAMPLES, CONFIDENCE = 30_000, 120
SERVO = {"slew": 333, "start": 1500}
CONTROLS = {
    "classes": Rules(
        4,
        CONFIDENCE,
        (
            Output("pin", 4, (1, 0, 1)),
            Output("pwm", 5, (255, HOLD, 10), slew=700),
            Output("servo", 6, (900, 2100, HOLD), **SERVO),
        ),
    ),
    "regression": Rules(
        outputs=(
            Output("pwm", 5, (0, 255), (-9, 100)),
            Output("servo", 6, (2400, 600), (-70_000, 90), **SERVO),
        )
    ),
}
FOLLOW = """
#include <stdio.h>
#include "m.h"
int main(void) {
  static m_state s;
  int32_t row[5];  // two counts, whether a window ends here, its value and its confidence
  m_begin(&s);
  while (fread(row, sizeof row, 1, stdin)) {
    const uint16_t counts[2] = {(uint16_t)row[0], (uint16_t)row[1]};
    m_rules_sample(&s.control, &s.parts, counts);
    s.result.value = row[3];
    s.result.confidence = (uint8_t)row[4];
    if (row[2]) m_rules_decide(&s.control, &s.parts, &s.result);
    printf("%d %d", s.control.state, s.control.value);
    for (uint8_t i = 0; i < M_OUTPUTS; ++i) printf(" %d", m_level(&s, i));
    puts("");
  }
}
"""


def troubled_counts(rng):
    """Noise with spells, about as long as a fault takes, that are flat or flicker by a rail."""
    counts = rng.integers(400, 600, (SAMPLES, 2))
    spells = [[700], [14], [15], [1008], [1009], [0] * 16 + [500] * 8, [1023] * 48 + [500] * 8]
    for number, start in enumerate(range(500, SAMPLES - 500, 701)):
        spell = spells[number % len(spells)]
        length = rng.integers(130, 170) if len(spell) == 1 else 450
        counts[start : start + length, rng.integers(2)] = np.resize(spell, length)
    return counts


@pytest.mark.parametrize("name", CONTROLS)
def test_the_core_equals_the_twin_after_every_sample(name, random_model, tmp_path):
    control, rng = CONTROLS[name], np.random.default_rng(0)
    model = replace(random_model(PIPELINE, outputs=3 if name == "classes" else 1), rules=control)
    counts = troubled_counts(rng)
    ends = np.arange(PIPELINE.window - 1, SAMPLES, PIPELINE.hop)
    lowest, highest = (0, 2) if name == "classes" else (-20, 110)
    values = rng.integers(lowest, highest + 1, len(ends))
    values = np.repeat(values, rng.integers(1, 9, len(ends)))[: len(ends)]
    confidence = rng.choice([CONFIDENCE - 1, CONFIDENCE, 255, 255], len(ends))
    twin = (
        model.controller()
        .follow(counts, WindowResults(ends, values, confidence))
        .after(np.arange(SAMPLES))
    )
    assert {State.DECIDED, State.FLAT, State.RAILED} <= set(twin.state)

    rows = np.zeros((SAMPLES, 5), np.int32)
    rows[:, :2] = counts
    rows[ends, 2:] = np.column_stack([np.ones(len(ends)), values, confidence])
    (tmp_path / "m.h").write_text(c_header(model, "m"))
    command = ["gcc", "-std=c99", "-I.", "-xc", "-", "-o", "follow"]
    subprocess.run(command, input=FOLLOW.encode(), cwd=tmp_path, check=True)
    printed = subprocess.check_output([tmp_path / "follow"], input=rows.tobytes())
    core = np.array(printed.split(), dtype=np.int64).reshape(SAMPLES, -1)
    np.testing.assert_array_equal(core, np.column_stack([twin.state, twin.value, twin.levels]))
