"""A lifted electrode is a fault and no squeeze: hum on a raw sensor, and an envelope that rises."""

import subprocess
from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

import myoedge
from myoedge.dsp.adc import Adc
from myoedge.dsp.pipeline import Pipeline
from myoedge.errors import InputError
from myoedge.export.c import c_header
from myoedge.export.micropython import module
from myoedge.rules.controller import Controller
from myoedge.rules.facts import ModelFacts
from myoedge.rules.output import HOLD, Output
from myoedge.rules.rules import Rules
from myoedge.rules.sensors import Sensors
from myoedge.rules.state import State, WindowResults
from myoedge.sim.arm import SyntheticArm

SERVO = Output("servo", 6, (1000, 2000), (30, 300), start=1000, safe=HOLD)
RULES = Rules(outputs=(SERVO,))


def facts_of(rate, channels, envelopes):
    window, hop = round(0.06 * rate), round(0.01 * rate)
    pipeline = Pipeline(rate, channels, (), ("mav",), window, hop, bipolar=not envelopes)
    return ModelFacts(pipeline, sensors=Sensors(envelopes=envelopes))


def as_counts(signal):
    return np.clip(np.rint(signal), 0, 1023).astype(np.int64).reshape(len(signal), -1)


def results_of(pipeline, counts):
    """The value is the mean amplitude of the loudest channel, which follows any fault at once."""
    amplitudes = np.abs(counts - pipeline.adc.middle * pipeline.bipolar) >> pipeline.adc.bits - 10
    ends = np.arange(pipeline.window - 1, len(counts), pipeline.hop)
    means = lfilter(np.ones(pipeline.window), pipeline.window, amplitudes, axis=0)
    return WindowResults(ends, means[ends].max(axis=1).astype(int), 0 * ends)


def follow(signal, rate=1000, envelopes=False, rules=RULES):
    """The state and the pulse at each sample."""
    counts = as_counts(signal)
    facts = facts_of(rate, counts.shape[1], envelopes)
    found = Controller(rules, facts).follow(counts, results_of(facts.pipeline, counts))
    found = found.after(np.arange(len(counts)))
    return found.state, found.levels[:, 0]


def hum(rate, seconds, hertz, amplitude, harmonics=(), rise=0.0, phase=0.0):
    times = np.arange(round(seconds * rate)) / rate
    angle = 2 * np.pi * hertz * times + phase
    wave = sum(share * np.sin(n * angle) for n, share in enumerate([1, *harmonics], 1))
    return amplitude * wave * np.minimum((times + 1e-9) / (rise + 1e-9), 1)


def resting(rate, seconds, channels=1, level=512):
    return np.random.default_rng(0).normal(level, 1.5, (round(seconds * rate), channels))


@pytest.mark.parametrize("rate", [200, 250, 360, 500, 1000, 2000])
@pytest.mark.parametrize("hertz", [49.5, 50, 60, 60.4])
def test_hum_is_a_fault_before_a_resting_servo_has_moved_150_us(rate, hertz):
    kinds = [
        (40, (), 0),
        (200, (0, 0.33), 0),
        (300, (0.3, 0.2), 0.1),
        (450, (), 0),
        (3000, (), 0.03),
    ]
    for number, (amplitude, harmonics, rise) in enumerate(kinds):
        signal = resting(rate, 3, channels=3)
        signal[rate : 2 * rate, number % 3] += hum(
            rate, 1, hertz, amplitude, harmonics, rise, number
        )
        state, pulse = follow(signal, rate)
        assert set(state[rate * 3 // 2 : 2 * rate]) <= {State.HUM, State.RAILED}, amplitude
        assert pulse.max() < 1150 and (pulse[rate * 3 // 2 :] == 1000).all(), amplitude
        assert state[-1] == State.DECIDED


def test_hum_among_working_muscles_is_found_and_the_grip_stays():
    signal = np.random.default_rng(0).normal(512, 120, (3000, 8))
    signal[1000:, 5] = 512 + hum(1000, 2, 60, 100)
    state, pulse = follow(signal)
    assert (state[1800:] == State.HUM).all() and pulse[1800:].min() > 1200


def test_no_output_moves_while_hum_is_likely():
    signal = resting(1000, 2)
    signal[1000:, 0] += hum(1000, 1, 50, 400, rise=0.5)
    state, duty = follow(signal, rules=Rules(outputs=(Output("pwm", 5, (0, 255), (0, 255)),)))
    fault = np.argmax(state == State.HUM)
    assert duty[fault - 1] == duty[fault - 50] > 0 and not duty[fault:].any()


@pytest.mark.parametrize("sensor", ["raw", "envelope"])
def test_a_sound_signal_gives_what_it_gave_without_these_detectors(sensor):
    arm = SyntheticArm(2, sensor=sensor)
    counts = np.vstack([arm.drive(np.full(1500, effort), "grip") for effort in (0, 0.6, 0, 1, 0.2)])
    facts = facts_of(1000, 2, sensor == "envelope")
    rules, results = Rules(outputs=(replace(SERVO, slew=1500),)), results_of(facts.pipeline, counts)
    new, old = (Controller(rules, replace(facts, lifting=each)) for each in (True, False))
    np.testing.assert_array_equal(*(each.follow(counts, results).levels for each in (new, old)))


def test_hum_that_the_sensors_had_in_training_is_no_fault():
    def takes(hum):
        arm = SyntheticArm(1, hum=hum)
        return {name: arm.drive(np.full(3000, e), "grip") for name, e in (("rest", 0), ("on", 0.8))}

    def states(model, hum):
        return set(model.integer.decide(takes(hum)["rest"]).state)

    clean, humming = (myoedge.train(takes(n), "effort", rate=1000, jobs=1) for n in (0.001, 0.05))
    assert State.HUM in states(clean, 0.05)
    assert State.HUM not in states(humming, 0.07)
    assert State.HUM in states(humming, 0.3)


def smoothed(*parts, tau=44):
    """An envelope sensor's output at 1 kHz, from parts of (ms, level or levels)."""
    drive = np.concatenate([np.broadcast_to(level, ms) for ms, level in parts])
    keep = np.exp(-1 / tau)
    envelope = lfilter([1 - keep], [1, -keep], drive - drive[0]) + drive[0]
    return envelope + np.random.default_rng(0).normal(0, 1, len(drive))


def squeeze(ms, level):
    """It gathers pace for 150 ms, and wavers."""
    times = np.arange(ms)
    return ms, level * np.minimum(times / 150, 1) ** 2 * (1 + 0.1 * np.sin(times / 90))


@pytest.mark.parametrize("rate", [100, 500, 1000])
@pytest.mark.parametrize(("level", "tau"), [(1300, 44), (1100, 15), (4000, 100), (1300, 200)])
def test_a_step_to_the_rail_is_a_fault_and_the_servo_goes_back(rate, level, tau):
    signal = smoothed((1003, 10), (2000, level), (2000, 10), tau=tau)[:: 1000 // rate]
    state, pulse = follow(signal, rate, envelopes=True)
    assert (state[rate * 8 // 5 : 3 * rate] == State.RAILED).all()
    assert (pulse[rate * 8 // 5 :] < 1050).all() and state[-1] == State.DECIDED
    assert tau > 100 or pulse.max() < 1150


@pytest.mark.parametrize(("level", "ripple", "tau"), [(615, 0, 44), (700, 15, 44), (350, 4, 300)])
def test_a_steady_plateau_is_a_fault_and_the_servo_goes_back(level, ripple, tau):
    signal = smoothed((1000, 10), (7000, level), (4000, 10), tau=tau)
    signal[1000:8000] += hum(1000, 7, 50, ripple)
    state, pulse = follow(signal, envelopes=True)
    since = 2600 if tau < 100 else 6500
    assert (state[since:8000] == State.FLAT).all() and state[-1] == State.DECIDED
    assert (pulse[since:8000] < 1050).all()


def test_an_electrode_that_lifts_during_a_squeeze_keeps_the_cup():
    state, pulse = follow(smoothed((500, 10), squeeze(2000, 250), (1000, 1500)), envelopes=True)
    assert state[-1] == State.RAILED and pulse[-1] == pytest.approx(pulse[2500], abs=60)


@pytest.mark.parametrize(
    ("choice", "squeezed", "lifted"),
    [("auto", 2000, 1000), ("squeeze", 2000, 2000), ("fault", 1000, 1000)],
)
def test_the_rules_choose_between_a_hard_squeeze_and_a_lifted_electrode(choice, squeezed, lifted):
    rules = replace(RULES, saturation=choice)
    for part, wanted in (squeeze(3000, 1500), squeezed), ((3000, 1500), lifted):
        state, pulse = follow(smoothed((1000, 10), part), envelopes=True, rules=rules)
        assert pulse[-1] == wanted
        assert state[-1] == (State.DECIDED if wanted == 2000 else State.RAILED)


@pytest.mark.parametrize(("height", "ms"), [(300, 10), (1023, 20), (600, 40)])
def test_a_spike_at_rest_is_ignored(height, ms):
    signal = np.tile([0.0, 1], 1500)
    signal[1500 : 1500 + ms] = height
    state, pulse = follow(signal, envelopes=True)
    assert (state[500:] == State.DECIDED).all() and (pulse[1520 + ms :] == 1000).all()


def test_the_choice_is_in_the_device_file_and_plateaus_of_training_are_no_fault(tmp_path):
    takes = {"rest": smoothed((3000, 10)), "on": smoothed((3000, 600))}
    model = myoedge.train(takes, "effort", rate=1000, sensor="envelope", jobs=1)
    model = myoedge.with_outputs(model, servo=["6"])
    states = model.integer.decide(as_counts(smoothed((500, 10), (5000, 600)))).state
    assert set(states) == {State.STARTING, State.DECIDED}
    (tmp_path / "d.toml").write_text('version = 1\n[decide]\nsaturation = "fault"\n')
    chosen = myoedge.with_device(model, tmp_path / "d.toml")
    assert chosen.integer.rules.saturation == "fault"
    with pytest.raises(InputError, match="saturation"):
        module(chosen.integer)


FOLLOW = """
#include <stdio.h>
#include "m.h"
int main(void) {
  static m_state s;
  int32_t row[5];  // three counts, whether a window ends here, and its value
  m_begin(&s);
  while (fread(row, sizeof row, 1, stdin)) {
    const uint16_t counts[3] = {(uint16_t)row[0], (uint16_t)row[1], (uint16_t)row[2]};
    m_rules_sample(&s.control, &s.parts, counts);
    s.result.value = row[4];
    if (row[3]) m_rules_decide(&s.control, &s.parts, &s.result);
    const int32_t out[4] = {s.control.state, m_level(&s, 0), m_level(&s, 1), m_level(&s, 2)};
    fwrite(out, sizeof out, 1, stdout);
  }
}
"""


def troubled(rng, rate, envelopes):
    """A minute of three channels, with every kind of trouble in turn, at random strengths."""
    signal = resting(rate, 60, 3, 12 if envelopes else 512)
    for number, start in enumerate(range(rate, 58 * rate, 2 * rate)):
        ms, strength = rng.choice([30, 300, 1800, 1800]), rng.choice([20, 90, 400, 700, 2500])
        length = ms * rate // 1000
        parts = [hum(rate, 2, rng.uniform(48, 62), strength, (0, 0.3), rng.choice([0, 0.3]))]
        if envelopes:
            steps = smoothed((1, 0), (2000, strength), tau=rng.choice([1, 20, 44, 90]))
            shapes = steps, steps, smoothed((1, 0), squeeze(2000, strength))
            parts += [each[np.arange(2 * rate) * 1000 // rate] for each in shapes]
        else:
            parts += [parts[0] + rng.normal(0, strength / 4, 2 * rate), rng.normal(0, 50, 2 * rate)]
        signal[start : start + length, rng.integers(3)] += parts[number % len(parts)][:length]
    return as_counts(signal)


@pytest.mark.parametrize(
    ("rate", "bits", "choice"),
    [
        (1000, 10, None),
        (200, 16, None),
        (500, 10, "auto"),
        (250, 14, "fault"),
        (100, 12, "squeeze"),
    ],
)
def test_the_core_equals_the_twin_after_every_sample(rate, bits, choice, random_model, tmp_path):
    rng, facts = np.random.default_rng(rate), facts_of(rate, 3, envelopes=bool(choice))
    outputs = SERVO, replace(SERVO, pin=7, name="b", slew=4000, safe=None)
    rules = Rules(outputs=(*outputs, Output("pwm", 5, (0, 255), (0, 300))))
    model = replace(random_model(facts.pipeline, outputs=1), sensors=facts.sensors)
    model = replace(model, rules=replace(rules, saturation=choice or "auto")).on(Adc(bits, 5.0))
    counts = troubled(rng, rate, bool(choice)) << bits - 10
    results, controller = results_of(model.pipeline, counts), model.controller()
    twin = []
    for piece in np.array_split(np.arange(len(counts)), 7):
        rows = np.isin(results.ends, piece)
        part = WindowResults(results.ends[rows], results.values[rows], results.confidence[rows])
        found = controller.follow(counts[piece], part).after(piece)
        twin.append(np.column_stack([found.state, found.levels]))
    twin = np.vstack(twin)
    assert rate == 100 or State.HUM in twin[:, 0]

    rows = np.zeros((len(counts), 5), np.int32)
    rows[:, :3], rows[results.ends, 3], rows[results.ends, 4] = counts, 1, results.values
    (tmp_path / "m.h").write_text(c_header(model, "m"))
    command = ["gcc", "-std=c99", "-Wall", "-Wextra", "-Werror", "-I.", "-xc", "-"]
    subprocess.run(command, input=FOLLOW.encode(), cwd=tmp_path, check=True)
    printed = subprocess.check_output([tmp_path / "a.out"], input=rows.tobytes())
    np.testing.assert_array_equal(np.frombuffer(printed, np.int32).reshape(-1, 4), twin)
