from dataclasses import replace

import numpy as np
import pytest

from myoedge.dsp.adc import Adc
from myoedge.dsp.pipeline import Pipeline
from myoedge.errors import InputError
from myoedge.files.read import read
from myoedge.rules.controller import Controller
from myoedge.rules.facts import ModelFacts
from myoedge.rules.output import HOLD, Output
from myoedge.rules.rules import Rules
from myoedge.rules.sensors import Sensors, quiet_bands
from myoedge.rules.state import State, WindowResults
from myoedge.schema import build
from myoedge.sim.arm import SyntheticArm
from myoedge.sim.sources import as_counts

ONE = Pipeline(1000, 1, (), ("mav",), 100, 25)


def noise(samples, strength=20.0, level=512, seed=0):
    values = level + strength * np.random.default_rng(seed).normal(size=(samples, 1))
    return np.clip(np.rint(values), 0, 1023).astype(np.int64)


def run(control, counts, pipeline=ONE, values=0, confidence=255, quiet=()):
    ends = np.arange(pipeline.window - 1, len(counts), pipeline.hop)
    results = (np.resize(given, len(ends)) for given in (values, confidence))
    model = ModelFacts(pipeline, ("a", "b", "c"), sensors=Sensors(quiet))
    return Controller(control, model).follow(counts, WindowResults(ends, *results)), ends


def faults(counts, pipeline=ONE, quiet=()):
    return set(run(Rules(), counts, pipeline, quiet=quiet)[0].state) & {State.FLAT, State.RAILED}


@pytest.mark.parametrize("vote", [1, 2, 5, 8])
def test_a_class_needs_more_than_half_of_the_votes(vote):
    rng = np.random.default_rng(vote)
    values, sure = np.repeat(rng.integers(0, 3, 100), 3), rng.integers(80, 256, 300)
    found, ends = run(Rules(vote, 120), noise(7000), values=values, confidence=sure)
    found = found.after(ends)
    first = np.argmax(found.state != State.STARTING)
    assert 250 <= ends[first] + 8 < 290
    for n in range(first, len(ends)):
        last = slice(max(n + 1 - vote, first), n + 1)
        tally = np.bincount(values[last][sure[last] >= 120], minlength=1)
        wanted = (State.DECIDED, tally.argmax()) if tally.max() > vote / 2 else (State.UNSURE, 0)
        assert (found.state[n], found.value[n]) == wanted


def test_a_regression_maps_to_a_line_within_its_range():
    output = Output("servo", 6, (2000, 1000), (-100_000, 500_000), start=1500)
    values = np.linspace(-2e5, 6e5, 999).astype(int)
    levels = [output.level(value) for value in values.tolist()]
    assert np.abs(levels - np.interp(values, output.span, output.levels)).max() < 0.6


def test_a_servo_slews_holds_and_resumes_where_it_was():
    control = Rules(outputs=(Output("servo", 6, (2500, HOLD), slew=300, start=1000),))
    counts = noise(4000)
    counts[2000:2300] = 0
    found, _ = run(control, counts, values=[0] * 46 + [1] * 10 + [0] * 200)
    levels = found.after(np.arange(4000)).levels[:, 0]
    assert levels[1200] - levels[400] == pytest.approx(0.8 * 300, abs=1)
    assert np.ptp(levels[1260:1490]) == 0 and not levels[2200:2500].any()
    assert set(np.diff(levels[levels > 0])) == {0, 2, 3}


@pytest.mark.parametrize("rate", [50, 256, 1000, 2148, 4000])
@pytest.mark.parametrize(
    ("count", "fault"), [(0, State.RAILED), (1015, State.RAILED), (512, State.FLAT)]
)
def test_a_fault_shows_within_160_ms(rate, count, fault):
    for start in range(rate, rate + 9):
        counts = noise(2 * rate)
        counts[start:] = count
        found, _ = run(Rules(), counts, replace(ONE, rate=rate, window=rate // 10))
        assert 0.09 < (found.at[found.state == fault][0] - start) / rate <= 0.16


def test_a_quiet_rest_is_not_flat_and_brief_clipping_is_not_railed():
    assert not faults(noise(60_000, strength=0.35))  # most samples are the very same count
    strong = noise(20_000, strength=500)
    assert np.isin(strong, (0, 1023)).mean() > 0.3 and not faults(strong)
    envelope = noise(3000, 3, 700)
    envelope[1000:1120] = envelope[1300:1420] = 1023
    assert not faults(envelope, replace(ONE, bipolar=False))


def test_no_real_gesture_recording_is_a_fault(data):
    for person in ("S3", "S4"):  # the quietest
        files = [
            read(path, 1000.0) for path in sorted((data / "gestures" / person).glob("*R1.csv"))
        ]
        assert len(files) == 7
        assert not any(faults(c, replace(ONE, channels=8)) for c in as_counts(files, Adc()))


def test_a_sensor_that_lay_still_in_training_may_do_so_at_that_level_only():
    pipeline, arm = replace(ONE, bipolar=False), SyntheticArm(1, sensor="envelope")
    resting = np.vstack([arm.read(3000), np.zeros((500, 1), int)])
    quiet = quiet_bands(pipeline, [resting, noise(3000, 9, 400)])
    assert faults(resting, pipeline) == {State.FLAT} and not faults(resting, pipeline, quiet)
    assert faults(np.full((500, 1), 400), pipeline, quiet) == {State.FLAT}
    on_due = pipeline.on(Adc(12, 3.3))
    assert not faults(resting * 4 * 50 // 33, on_due, quiet)
    assert quiet_bands(ONE, [noise(3000, 2), noise(30)]) == ((),)


def test_a_goniometer_may_stand_still():
    counts = np.hstack([noise(900), np.zeros((900, 1), int)])
    assert not faults(counts, replace(ONE, channels=2, aux=1))


def test_rules_have_a_hash_of_their_own_and_leave_the_models(random_model):
    plain = random_model(ONE)
    ruled = replace(plain, rules=Rules(3, 9, (Output("pwm", 5, (0, 9, HOLD)),), (0,)))
    assert build(Rules, ruled.rules.to_dict()) == ruled.rules
    assert ruled.rules.hash != plain.rules.hash
    assert ruled.hash == plain.hash
    assert replace(plain, sensors=Sensors(((1, 2),))).hash != plain.hash
    with pytest.raises(InputError, match="a level for each class"):
        replace(plain, rules=Rules(outputs=(Output("pin", 5, (0, 1)),)))
