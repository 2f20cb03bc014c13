from dataclasses import replace

import numpy as np
import pytest

from myoedge.dsp.adc import Adc
from myoedge.dsp.features import FEATURES
from myoedge.dsp.filters import Chain
from myoedge.dsp.pipeline import Pipeline
from myoedge.files.read import read
from myoedge.rules.output import HOLD, Output
from myoedge.rules.rules import Rules
from myoedge.rules.sensors import Sensors
from myoedge.sim.sources import as_counts
from myoedge.stages.prototypes import Prototypes

RAW = Chain(highpass=20, notch=50).quantise(1000)
SMOOTH = Chain(highpass=5, lowpass=450, smooth=3, highpass_order=3, smooth_order=3).quantise(1000)
AWKWARD = ('a "b" */ \\', "??/\n$name", "握る")


@pytest.fixture(scope="session")
def models(random_model):
    """Between them: every feature and kind of section, history, aux channels and both ADCs."""
    names = ("mav", "wl2", "cross", "zc", "ssc")
    hand = random_model(Pipeline(1000, 8, RAW, names, 200, 25, True, 64), (16,), 7)

    every = Pipeline(1000, 3, RAW, FEATURES, 70, 20, True, 32, (1, 3), aux=1).on(Adc(12, 3.3))
    voting = replace(random_model(every, (6, 5), 3, seed=2), labels=AWKWARD)
    outputs = (
        Output("pin", 4, (0, 1, 1)),
        Output("pwm", 7, (255, HOLD, 10), slew=700),
        Output("servo", 6, (900, 2100, HOLD), slew=3000, start=1500),
    )
    voting = replace(voting, rules=Rules(4, 20, outputs), sensors=Sensors(((), (-300, 300), ())))
    voting = voting.with_stages(_prototypes(voting))

    sparse = Pipeline(1000, 2, SMOOTH, ("mav", "std", "var"), 30, 45, history=(2,), bipolar=False)
    angle = replace(random_model(sparse, (4,), 1, seed=3), unit="°", decimals=2)
    values = angle.predict(_counts(angle, np.random.default_rng(0).normal(size=(2000, 2))))[1]
    low, middle, high = np.percentile(values, [10, 50, 90]).astype(int).tolist()
    outputs = (
        Output("pin", 4, (0, 1), (middle - 1, middle)),
        Output("servo", 6, (2400, 600), (low - 40_000, high), start=1500),
    )
    angle = replace(angle, rules=Rules(outputs=outputs))

    linear = random_model(Pipeline(250, 1, (), ("mean", "rms"), 64, 64), (), 1, seed=4)
    return {"hand": hand, "voting": voting, "angle": angle, "linear": linear}


def _prototypes(model):
    """Random ones, whose limit lies among the distances of `trial`."""
    rng, count = np.random.default_rng(5), model.network.widths[0]
    weights = np.tril(rng.integers(-127, 32, (count, count)))
    means = rng.integers(-99, 99, (3, count))
    return Prototypes(weights, rng.integers(12, 16, count), means, (9,) * 6, limit=2_230_000)


def _counts(model, values):
    adc = model.pipeline.adc
    return np.clip(np.rint(adc.middle * (1 + values / 4)), 0, adc.top).astype(np.int64)


@pytest.fixture(scope="session")
def trial(data):
    """For a model: a real contraction, then full-scale abuse, a railed and a flat input, and more.

    Returns the counts, and a row of all that the twin gives for each window.
    """
    real = read(data / "gestures/S1/S1_Ramp_C2_R3.csv", 1000.0)

    def make(model, lifting=True):
        pipeline, rng = model.pipeline, np.random.default_rng(0)
        counts = as_counts([real], pipeline.adc)[0][:, : pipeline.channels].copy()
        counts[1000:1100] = rng.integers(0, 2, (100, pipeline.channels)) * pipeline.adc.top
        counts[1100:1200] = (np.arange(100) // 25 % 2 * pipeline.adc.top)[:, None]
        counts[1900:2100, 0] = pipeline.adc.middle + 1
        ends, features = pipeline.extract(counts)
        columns = [ends, *model.results(features), model.infer(features).digests, features]
        if model.rules.on_board:
            decided = model.decide(counts, lifting).after(ends)
            columns += [decided.state, decided.value, decided.levels]
        return counts, np.column_stack(columns).tolist()

    return make
