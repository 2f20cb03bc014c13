"""Effort, safe states and saturation: the C core and the MicroPython module equal the twin."""

import subprocess
from dataclasses import astuple, replace

import numpy as np
import pytest

from myoedge.dsp.effort import MOST
from myoedge.dsp.pipeline import Pipeline
from myoedge.export.c import c_header, core_source
from myoedge.export.micropython import module
from myoedge.learn.effort import gesture_effort
from myoedge.rules.output import HOLD, Output
from myoedge.rules.rules import Rules
from myoedge.rules.sensors import Sensors
from myoedge.rules.state import State
from myoedge.stages.effort_range import EffortRange

FOLLOW = """
#include <stdio.h>
#include "m.h"
int main(void) {
  static m_state s;
  uint16_t counts[2];
  if (!m_self_check(&s)) return 1;
  m_begin(&s);
  while (fread(counts, sizeof counts, 1, stdin)) {
    if (!m_feed(&s, counts)) continue;
    printf("%d %d %d ", s.result.value, s.result.effort, s.control.state);
    for (uint8_t i = 0; i < M_OUTPUTS; ++i) printf("%d ", m_level(&s, i));
  }
}
"""
RANGES = """
#include <stdio.h>
int main(void) {
  int16_t n[6];
  while (fread(n, sizeof n, 1, stdin)) {
    myo_effort_range r = {0, 0, 0, 0};
    myo_effort_range_of(&r, n[0], n[1], n[2], n[3], n[4], n[5]);
    printf("%d %d %d %d ", r.open, r.low, r.high, r.close);
  }
}
"""


def run_c(source, data, folder):
    command = [
        "gcc",
        "-std=c99",
        "-fsanitize=undefined",
        "-fno-sanitize-recover",
        "-I.",
        "-xc",
        "-",
    ]
    subprocess.run(command, input=source.encode(), cwd=folder, check=True)
    printed = subprocess.check_output([folder / "a.out"], input=data.tobytes())
    return np.array(printed.split(), dtype=np.int64)


def envelopes(rng, samples=9000):
    """Smooth swells that clip, one of them for too long, and wires that break high and low."""
    knots = np.arange(0, samples, 80)
    levels = rng.choice([30, 30, 150, 400, 700, 1300], (2, len(knots)))
    levels[0, 70:104] = 1300
    smooth = np.column_stack([np.interp(np.arange(samples), knots, row) for row in levels])
    counts = np.clip(smooth + rng.integers(-1, 2, smooth.shape), 0, 1023).astype(np.int64)
    for number, start in enumerate(range(200, 5400, 330)):
        counts[start : start + rng.integers(4, 70), number % 2] = (0, 1023, 300)[number % 3]
    return counts


def model_for(kind, random_model, counts):
    pipeline = Pipeline(
        250, 2, (), ("mav", "wl"), 30, 5, kind == "log", history=(2,), bipolar=False
    )
    features = pipeline.extract(counts)[1]
    model = random_model(pipeline, (), 1 if kind == "range" else 3)
    layer = model.network.layers[0]
    centre, shift = np.median(features, axis=0).astype(int), np.log2(features.std(axis=0) / 99)
    network = replace(model.network, centre=centre, shift=shift.astype(int), gain=1 << 24, offset=0)
    model = model.with_stages(replace(network, layers=(replace(layer, bias=layer.bias * 0),)))
    values = model.predict(counts)[1]
    if kind == "range":
        ends = EffortRange(*np.percentile(values, [10, 40, 55, 90]).astype(int).tolist())
        model = model.with_stages(ends)
        outputs = (
            Output("servo", 6, (900, 2100), (-700, 1000), 1500, 1500, HOLD, "speed"),
            Output("pwm", 5, (0, 255), (-500, 1000), safe=40, play=30),
            Output("pin", 4, (0, 1), (99, 100), safe=HOLD),
        )
    else:
        labels = ("a", "rest", "b") if kind == "log" else ("a", "b", "c")
        effort = gesture_effort(pipeline, labels, features[:60].repeat(3, 0), np.arange(180) % 3)
        spread = tuple(n * k // 4 for n, k in zip(effort.activities, (4, 1, 2), strict=True))
        effort = replace(effort, usual=(400, 0, 900), activities=spread)
        model = model.with_stages(effort)
        if kind == "linear":  # rest is so named, though training took no class for it
            model = replace(model, labels=("rest", "b", "c"))
        outputs = (
            Output("servo", 6, (900, HOLD, 2100), (), 1500, 1500, HOLD, "speed"),
            Output("servo", 7, (600, HOLD, 2400), (), 0, 1000, 1234, "position", 150),
            Output("pwm", 5, (255, 0, 99), (), 700, effort="position"),
        )
    rules = Rules(3 if model.labels else 1, 0, outputs)
    return replace(model, rules=rules, sensors=Sensors(((0, 900), ()), envelopes=True))


def falls(rng):
    """Falls of every speed and height, to a bottom with noise and spikes or to just above it."""
    parts = []
    for number in range(150):
        level, tau = rng.choice([25, 40, 70, 200, 600, 1100]), rng.uniform(0.1, 2.2)
        length = rng.choice([6, 20, 50]) if number > 75 else rng.choice([6, 12])
        floor = rng.choice([0, 0, 6, 13]) + rng.integers(0, rng.choice([1, 3]), length)
        spikes = 20 * (rng.random(length) < 0.03)
        parts += [level + rng.integers(0, 3, rng.integers(2, 70))]
        parts += [level * np.exp(-np.arange(1, length + 1) / tau) + floor + spikes]
    counts = np.minimum(np.concatenate(parts), 1023).astype(np.int64)
    return np.column_stack([counts, 300 + rng.integers(0, 9, len(counts))])


@pytest.mark.parametrize("kind", ["log", "linear", "range"])
def test_both_exports_equal_the_twin(kind, random_model, tmp_path):
    rng = np.random.default_rng(0)
    counts = envelopes(rng)
    model = model_for(kind, random_model, counts)
    counts = np.vstack([falls(rng), counts])
    ends, features = model.pipeline.extract(counts)
    values = model.results(features)[0]
    efforts = model.infer(features).efforts if model.labels else 0 * values
    decided = model.decide(counts).after(ends)
    twin = np.column_stack([values, efforts, decided.state, decided.levels])
    assert {State.DECIDED, State.FLAT, State.RAILED} <= set(decided.state)
    assert len(set(efforts if model.labels else values)) > 50 and efforts.max() <= MOST
    assert len(set(decided.levels[:, 0])) > 50

    (tmp_path / "m.h").write_text(c_header(model, "m"))
    core = run_c(FOLLOW, counts.astype(np.uint16), tmp_path)
    np.testing.assert_array_equal(core.reshape(twin.shape), twin)

    names = {}
    exec(module(model), names)
    assert names["self_check"]()
    own, rows = names["Model"](), []
    for scan in counts.tolist():
        if own.feed(scan):
            rows.append([own.value, own.effort, own.state, *map(own.level, range(3))])
    decided = model.decide(counts, lifting=False).after(ends)
    twin = np.column_stack([values, efforts, decided.state, decided.levels])
    np.testing.assert_array_equal(rows, twin)


def test_the_core_sets_a_range_as_the_twin_does(tmp_path):
    rng = np.random.default_rng(0)
    rest = rng.integers(-2000, 2000, 2000)
    reach = (2 ** rng.uniform(0, [[11], [11], [14.8], [14.8]], (4, 2000))).astype(int) - 1
    columns = [rest - reach[0], rest, rest + reach[1], rest + reach[2], rest - reach[3], rest % 2]
    cases = np.column_stack(columns)
    twin = [EffortRange.of(*case[:4], case[4] if case[5] else None) for case in cases.tolist()]
    assert 500 < twin.count(None) < 1500
    core = run_c(core_source() + RANGES, cases.astype(np.int16), tmp_path).reshape(-1, 4)
    np.testing.assert_array_equal(core, [astuple(ends) if ends else (0,) * 4 for ends in twin])
