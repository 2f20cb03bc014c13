"""Decisions that are made a block at a time equal those of the whole recording."""

from itertools import pairwise

import numpy as np
import pytest

from myoedge.dsp.pipeline import Pipeline
from myoedge.rules.controller import Controller
from myoedge.rules.facts import ModelFacts
from myoedge.rules.output import HOLD, Output
from myoedge.rules.rules import Rules
from myoedge.rules.sensors import Sensors
from myoedge.rules.state import State, WindowResults

PIPELINE = Pipeline(250, 2, (), ("mav",), 30, 5, bipolar=False)
OUTPUTS = (
    Output("servo", 6, (900, HOLD, 2100), (), 1500, 1500, HOLD, "speed"),
    Output("pwm", 5, (255, 0, 99), (), 700, safe=40, effort="position"),
)


def controller(rules, envelopes):
    sensors = Sensors(((0, 900), ()), envelopes)
    return Controller(rules, ModelFacts(PIPELINE, ("a", "b", "c"), sensors=sensors))


def in_blocks(running, counts, results, cuts):
    rows = []
    for first, last in pairwise([0, *cuts, len(counts)]):
        within = (first <= results.ends) & (results.ends < last)
        given = (column for column in vars(results).values() if column is not None)
        part = WindowResults(*(column[within] for column in given))
        rows.append(table(running.follow(counts[first:last], part).after(part.ends)))
    return np.vstack(rows)


def table(decisions):
    return np.column_stack([decisions.at, decisions.state, decisions.value, decisions.levels])


def random_results(rng, samples):
    ends = np.arange(PIPELINE.window - 1, samples, PIPELINE.hop)
    values = rng.integers(0, 3, len(ends)).repeat(7)[: len(ends)]
    confidence, efforts = rng.integers(0, [[256], [1500]], (2, len(ends)))
    return WindowResults(ends, values, confidence, efforts, rng.random(len(ends)) < 0.1)


def spells(rng, samples):
    """Noise, stillness, swells that clip and wires that break, for a moment or for 12 s."""
    parts = []
    while sum(map(len, parts)) < samples:
        length = rng.choice([1, 3, 30, 45, 200, 3000], p=[0.2, 0.2, 0.2, 0.2, 0.18, 0.02])
        noise, swell = (
            rng.integers(300, 303, length),
            np.minimum(600 + 20 * np.arange(length), 1023),
        )
        still = np.full(length, rng.choice([0, 30, 500, 1023]))
        parts.append([noise, noise, swell, still][rng.integers(4)])
    return np.concatenate(parts)[:samples]


@pytest.mark.parametrize("envelope", [True, False])
@pytest.mark.parametrize("seed", range(5))
def test_any_division_into_blocks_gives_the_same_decisions(seed, envelope):
    rng, samples = np.random.default_rng(seed), 8000
    rules = Rules(3, 30, OUTPUTS)
    counts = np.column_stack([spells(rng, samples), spells(rng, samples)])
    results = random_results(rng, samples)
    cuts = rng.integers(0, samples, 100)
    cuts = np.sort([0, *cuts, *cuts[:10], *cuts[:30] + 1])  # with empty blocks, and single samples
    whole = controller(rules, envelope).follow(counts, results).after(results.ends)
    assert len(set(whole.state)) > 3
    np.testing.assert_array_equal(
        in_blocks(controller(rules, envelope), counts, results, cuts), table(whole)
    )


def test_a_quiet_envelopes_cut_wire_is_never_forgotten():
    rng, samples = np.random.default_rng(0), 7500
    counts = rng.integers(300, 303, (samples, 2))
    counts[500:, 0] = 0
    running, results = controller(Rules(), True), random_results(rng, samples)
    at, state, _ = in_blocks(running, counts, results, range(100, samples, 100)).T
    assert (state[at > 550] == State.FLAT).all()
