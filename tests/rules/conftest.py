import tomllib

import numpy as np
import pytest

from myoedge.dsp.pipeline import Pipeline
from myoedge.rules.controller import Controller
from myoedge.rules.device.reader import rules_from
from myoedge.rules.facts import ModelFacts
from myoedge.rules.state import WindowResults

PIPELINE = Pipeline(1000, 2, (), ("mav",), 60, 10)


@pytest.fixture(scope="session")
def facts():
    """Of a model of each kind that drives a hand."""
    labels = ("rest", "grip", "open", "flexion")
    return {
        "one": ModelFacts(PIPELINE, unit="%", decimals=1, directions=1),
        "two": ModelFacts(PIPELINE, unit="%", decimals=1, directions=2, sees_cocontraction=True),
        "classes": ModelFacts(PIPELINE, labels, rest=0, gives_effort=True),
        "woken": ModelFacts(PIPELINE, labels, rest=0, wakes=True),
    }


@pytest.fixture(scope="session")
def parse(facts):
    """The rules of a device file's text."""

    def parse(text, kind="two"):
        return rules_from(tomllib.loads(text), facts[kind], (1, 2), pytest.fail)

    return parse


@pytest.fixture(scope="session")
def perform(facts, parse):
    """The decisions at each ms, for steps of (ms, value), each perhaps with words for what else
    holds then: a field of `WindowResults`, "switch" or "railed"."""

    def perform(text, kind, *steps):
        lengths = [step[0] for step in steps]
        values = np.repeat([step[1] for step in steps], lengths)

        def where(word):
            return np.repeat([int(word in step[2:]) for step in steps], lengths)

        counts = np.random.default_rng(0).integers(400, 600, (len(values), 2))
        counts[where("railed") == 1] = 1023
        ends = np.arange(PIPELINE.window - 1, len(values), PIPELINE.hop)
        flags = {word: where(word)[ends] for word in ("woken", "cocontracting", "cued")}
        effort = 1000 if facts[kind].labels else 0  # A regression's is what a gate withholds.
        results = WindowResults(ends, values[ends], 0 * ends + 255, 0 * ends + effort, **flags)
        controller = Controller(parse(text, kind), facts[kind])
        return controller.follow(counts, results, where("switch")).after(np.arange(len(values)))

    return perform
