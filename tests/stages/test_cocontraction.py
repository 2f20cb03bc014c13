"""Both muscles at once move nothing, whichever starts or ends first."""

import subprocess

import numpy as np
import pytest
from scipy.signal import lfilter

import myoedge
from myoedge.export.c import c_header
from myoedge.export.micropython import module
from myoedge.stages.calibration import recalibrated

RATE = 500
CLOSING, OPENING = np.array([600, 90]), np.array([40, 170])


def envelopes(seconds, closing=(0, 0, 0), opening=(0, 0, 0), gains=(1, 1)):
    """Counts, for each contraction's start, end and strength."""
    rng, times = np.random.default_rng(0), np.arange(round(seconds * RATE)) / RATE
    drive = sum(
        np.outer(strength * np.clip((times - start) / 0.1, 0, 1) * (times < end), pattern)
        for (start, end, strength), pattern in ((closing, CLOSING), (opening, OPENING))
    )
    smooth = lfilter([0.044], [1, -0.956], drive * rng.uniform(0.2, 1.8, drive.shape), axis=0)
    return np.rint(smooth * gains + rng.uniform(8, 12, drive.shape)).clip(0, 1023).astype(np.int64)


def takes(gains=(1, 1)):
    held = {"rest": {}, "squeeze": {"closing": (0, 9, 1)}, "open": {"opening": (0, 9, 1)}}
    return {name: envelopes(3.5, gains=gains, **each)[RATE // 2 :] for name, each in held.items()}


@pytest.fixture(scope="module")
def model():
    trained = myoedge.train(takes(), "effort", rate=RATE, sensor="envelope", jobs=1)
    return myoedge.with_outputs(trained, servo=["6"]).integer


@pytest.mark.parametrize("late", [-0.08, 0, 0.08])
@pytest.mark.parametrize(("closing", "opening"), [(1, 1), (1.2, 0.6), (0.4, 0.7)])
def test_a_cocontraction_moves_nothing_from_its_start_to_its_end(model, late, closing, opening):
    counts = envelopes(4, (1, 2.5, closing), (1 + late, 2.5 + 2 * late, opening))
    results = model.run(counts)
    assert not results.values[results.ends > 1.3 * RATE].any()
    assert results.cocontracting[130:220].all() and not results.cocontracting[300:].any()
    assert set(model.decide(counts).levels[:, 0]) == {0, 1500}


def test_one_muscle_still_moves_the_hand_soon_after(model):
    results = model.run(envelopes(3, closing=(0.5, 1.5, 1), opening=(1.5, 3, 1)))
    seconds = results.ends / RATE
    assert (results.values[(seconds > 0.75) & (seconds < 1.5)] > 700).all()
    assert (results.values[seconds > 1.85] < -700).all()


def test_the_button_carries_it_over_to_another_wearing(model):
    gains = (0.7, 1.8)
    again = recalibrated(model, [model.extract(each)[1] for each in takes(gains).values()])
    squeeze, both = (envelopes(2, (0.5, 2, 1), (0.5, 2, n), gains) for n in (0, 1))
    assert not model.run(squeeze).values[-50:].any()
    assert (again.run(squeeze).values[-50:] > 700).all()
    assert not again.decide(both).value.any()


FOLLOW = """
#include <stdio.h>
#include "m.h"
int main(void) {
  static m_state s;
  uint16_t counts[2];
  m_begin(&s);
  while (fread(counts, sizeof counts, 1, stdin)) {
    if (!m_feed(&s, counts)) continue;
    printf("%d %d %d ", s.result.value, s.result.cocontracting, m_level(&s, 0));
  }
  return !m_self_check(&s);
}
"""


def test_c_and_micropython_equal_the_twin(model, tmp_path):
    rng = np.random.default_rng(1)
    parts = [rng.uniform([0, 0.3, 0], [0.3, 1, 1.3], (2, 3)) for _ in range(15)]
    counts = np.vstack([envelopes(1.2, *part) for part in parts])
    twin = model.run(counts)
    levels = [model.decide(counts, each).after(twin.ends).levels[:, 0] for each in (True, False)]

    (tmp_path / "m.h").write_text(c_header(model, "m"))
    command = ["gcc", "-std=c99", "-Wall", "-Wextra", "-Werror", "-I.", "-xc", "-"]
    subprocess.run(command, input=FOLLOW.encode(), cwd=tmp_path, check=True)
    printed = subprocess.check_output([tmp_path / "a.out"], input=counts.astype("u2").tobytes())
    core = np.array(printed.split(), dtype=int).reshape(-1, 3)
    np.testing.assert_array_equal(
        core, np.column_stack([twin.values, twin.cocontracting, levels[0]])
    )

    names = {}
    exec(module(model), names)
    ported = names["Model"]()
    assert names["self_check"]()
    rows = [(ported.value, ported.level(0)) for row in counts.tolist() if ported.feed(row)]
    np.testing.assert_array_equal(rows, np.column_stack([twin.values, levels[1]]))
