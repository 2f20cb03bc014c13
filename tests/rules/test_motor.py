"""A motor's rules: its limits in the twin, the core against the twin, and its device file."""

import subprocess
import tomllib
from dataclasses import replace

import numpy as np
import pytest

from myoedge.dsp.pipeline import Pipeline
from myoedge.errors import InputError
from myoedge.export.c import core_source
from myoedge.export.rules import rules_headers, rules_source
from myoedge.rules.controller import Controller
from myoedge.rules.device.reader import rules_from
from myoedge.rules.device.text import as_toml
from myoedge.rules.device.writer import table_of
from myoedge.rules.facts import ModelFacts
from myoedge.rules.rules import Rules
from myoedge.rules.sensors import Joint, Muscle, Sensors
from myoedge.rules.state import State, WindowResults
from myoedge.schema import build

PIPELINE = Pipeline(1000, 2, (), ("mav",), 60, 10)
ZERO, A_DEGREE = 200, 5  # counts
JOINT = Joint((ZERO - 512) * 32, (ZERO + 90 * A_DEGREE - 512) * 32, 0, 130)
SENSORS = Sensors(muscle=Muscle(0, 3600, 4500), joint=JOINT)
TORQUE = ModelFacts(replace(PIPELINE, aux=1), unit="N m", decimals=3, sensors=SENSORS)
TURNED = replace(JOINT, at_0=-JOINT.at_0 - 32, at_90=-JOINT.at_90 - 32)
MODELS = {
    "torque": TORQUE,
    "turned": replace(TORQUE, sensors=replace(SENSORS, joint=TURNED)),
    "effort": ModelFacts(PIPELINE, unit="%", decimals=1, directions=2),
    "classes": ModelFacts(PIPELINE, ("rest", "grip", "open"), rest=0),
}
ELBOW = "[motor.elbow]\npwm = 5\ndirection = 4\nfull_at = 6\nlimit = 60\nangle = [5, 120]\n"
RAM = "[motor.ram]\nforward = 5\nbackward = 6\nlimit = 80\n"
GRIPS = RAM + "duty = { grip = 70, open = -30 }\n"
SWITCHES = 'enable = "pin 7"\nstop_forward = "pin 8"\nstop_backward = "pin 9"\n'
ENABLED, AT_FRONT, AT_BACK = 1, 2, 4
USUAL = {"effort": 1000, "degrees": 45, "switches": 0, "railed": 0, "cued": 0, "rejected": 0}


def parse(text, kind):
    return rules_from(tomllib.loads(text), MODELS[kind], (1, 2), pytest.fail)


def inputs(kind, steps):
    """For each ms: the counts, the switches, and a window's result."""
    lengths = [step["ms"] for step in steps]
    each = {key: np.repeat([(USUAL | s)[key] for s in steps], lengths) for key in [*USUAL, "value"]}
    counts = np.random.default_rng(0).integers(400, 600, (sum(lengths), 2))
    counts[each["railed"] == 1, 0] = 1023
    if MODELS[kind].pipeline.aux:
        angle = np.rint(ZERO + A_DEGREE * each["degrees"])
        counts[:, 1] = 1023 - angle if kind == "turned" else angle
    return counts, each


def run(text, kind, *steps):
    """The duty in percent, and the state, at each ms."""
    counts, each = inputs(kind, steps)
    ends = np.arange(PIPELINE.window - 1, len(counts), PIPELINE.hop)
    value, effort, rejected, cued = (each[k][ends] for k in ("value", "effort", "rejected", "cued"))
    results = WindowResults(ends, value, 0 * ends + 255, effort, rejected, cued=cued)
    controller = Controller(parse(text, kind), MODELS[kind])
    found = controller.follow(counts, results, each["switches"]).after(np.arange(len(counts)))
    return found.levels[:, -1].astype(np.int16) / 10, found.state


def step(ms, value, **others):
    return {"ms": ms, "value": value, **others}


def sweep(first, last, ms, value, **others):
    return [step(1, value, degrees=each, **others) for each in np.linspace(first, last, ms)]


@pytest.mark.parametrize(
    ("value", "effort", "wanted"),
    [(3000, 1000, 30), (3000, 500, 15), (90_000, 1000, 60), (6000, 0, 0), (-3000, 1000, 0)],
)
def test_a_torque_drives_forward_and_only_as_far_as_the_muscle_works(value, effort, wanted):
    duty, _ = run(ELBOW, "torque", step(1000, value, effort=effort))
    assert duty[-1] == np.abs(duty).max() == wanted


def test_the_duty_rises_at_its_slew_and_pauses_before_it_reverses():
    duty, _ = run(RAM + "slew = 100\npause = 300", "effort", step(1500, 1000), step(1500, -500))
    assert duty[1499] == 80
    assert duty[-1] == -40
    assert np.diff(np.abs(duty)).max() == pytest.approx(0.8)
    assert np.flatnonzero(duty > 0)[-1] < 1520
    assert 300 < np.flatnonzero(duty < 0)[0] - np.flatnonzero(duty > 0)[-1] < 330


def test_classes_have_their_own_duties():
    duty, _ = run(GRIPS, "classes", step(1000, 1), step(500, 0), step(500, 2))
    assert duty[[999, 1499, 1999]].tolist() == [70, 0, -30]


def test_after_its_run_time_it_waits_until_the_wearer_relaxes():
    flicker, rest, squeeze = step(100, 0), step(400, 0), step(1000, 1000)
    steps = step(3000, 1000), flicker, squeeze, rest, squeeze
    duty, _ = run(RAM + "run_time = 2", "effort", *steps)
    assert np.count_nonzero(duty[:4500]) == pytest.approx(2000, abs=10)
    assert duty[-1] == 80


@pytest.mark.parametrize(
    ("switches", "forward", "backward"),
    [(0, 0, 0), (ENABLED, 80, -80), (ENABLED | AT_FRONT, 0, -80), (ENABLED | AT_BACK, 80, 0)],
)
def test_switches_stop_it_within_a_look(switches, forward, backward):
    for value, wanted in ((1000, forward), (-1000, backward)):
        steps = step(1000, value, switches=ENABLED), step(100, value, switches=switches)
        duty, _ = run(RAM + SWITCHES, "effort", *steps)
        assert abs(duty[999]) == 80
        assert set(duty[1008:]) == {wanted}


@pytest.mark.parametrize(("why", "ms"), [("railed", 16), ("cued", 10), ("rejected", 10)])
def test_a_suspect_input_a_fault_and_a_recalibration_give_no_drive(why, ms):
    duty, _ = run(ELBOW, "torque", step(1000, 6000), step(1000, 6000, **{why: 1}))
    assert duty[999] == 60
    assert not duty[1000 + ms :].any()


def test_a_lock_gives_no_drive():
    steps = step(1000, 6000), step(100, 6000, switches=1), step(1000, 6000)
    duty, state = run(ELBOW + '[when]\nlock = "pin 7"', "torque", *steps)
    assert duty[999] == 60
    assert state[-1] == State.LOCKED
    assert not duty[1060:].any()


@pytest.mark.parametrize("kind", ["torque", "turned"])
def test_the_drive_fades_to_nothing_at_the_end_of_the_range(kind):
    duty, state = run(ELBOW, kind, step(1000, 6000, degrees=0), *sweep(0, 130, 1300, 6000))
    assert duty[999] == duty[2050] == 60
    assert duty[2150] == pytest.approx(25, abs=5)
    assert not duty[2208:].any()
    assert State.JUMPED not in state


@pytest.mark.parametrize("kind", ["torque", "turned"])
def test_an_angle_that_jumps_stops_it_until_it_is_back(kind):
    away, nearer, back = (step(1000, 6000, degrees=each) for each in (20, 38, 42))
    duty, state = run(ELBOW, kind, step(1000, 6000), away, nearer, back)
    assert set(state[1008:3000]) == {State.JUMPED}
    assert not duty[1008:3000].any()
    assert duty[999] == duty[-1] == 60


def test_the_enable_switch_resets_a_jump_but_not_a_sensor_that_reads_impossibly_low():
    for degrees, wanted in ((20, 60), (-35, 0)):
        after = (step(1000, 6000, degrees=degrees, switches=each) for each in (ENABLED, 0, ENABLED))
        duty, _ = run(ELBOW + SWITCHES, "torque", step(1000, 6000, switches=ENABLED), *after)
        assert not duty[1008:3000].any()
        assert duty[-1] == wanted


FOLLOW = """
#include <stdio.h>
int main(void) {
  static myo_control c;
  static m_parts parts;
  int32_t n[8];
  m_rules_begin(&c, &parts);
  while (fread(n, sizeof n, 1, stdin)) {
    const uint16_t counts[2] = {(uint16_t)n[0], (uint16_t)n[1]};
    myo_result r = {.value = n[4], .confidence = 255, .effort = (uint16_t)n[5], .rejected = n[6],
                    .cued = n[7]};
    c.switches = (uint8_t)n[2];
    m_rules_sample(&c, &parts, counts);
    if (n[3]) m_rules_decide(&c, &parts, &r);
    const int32_t row[2] = {c.state, (int16_t)parts.levels[sizeof parts.levels / 2 - 1]};
    fwrite(row, sizeof row, 1, stdout);
  }
}
"""


@pytest.mark.parametrize(
    ("kind", "text"), [("torque", ELBOW), ("turned", ELBOW), ("effort", RAM), ("classes", GRIPS)]
)
def test_the_core_equals_the_twin_after_every_sample(kind, text, tmp_path):
    rng, steps, degrees = np.random.default_rng(1), [], 45
    text += f'run_time = 0.6\n{SWITCHES}[when]\nlock = "hold pin 10"\n'
    text += "[motor.last]\npwm = 2\ndirection = 3\nslew = 900\n" * (kind == "effort")
    values = [0, 1, 2] if kind == "classes" else [0, 300, -700, 2500, 5000, 2**30, -(2**31)]
    for _ in range(150):
        chances = {"railed": 0.04, "cued": 0.04, "rejected": 0.04}
        others = {name: int(rng.random() < chance) for name, chance in chances.items()}
        others["effort"] = rng.choice([0, 400, 1000, 1000])
        others["switches"] = rng.choice([1, 1, 1, 1, 1, 1, 0, 3, 5])
        first = degrees + rng.choice([0] * 20 + [-60, -12, 12])
        degrees = rng.uniform(60, 135)
        first = np.clip(first, -30, 150)
        steps += sweep(first, degrees, rng.choice([50, 200, 700]), rng.choice(values), **others)
    steps += [step(1500, values[1], degrees=degrees, switches=9)]
    duty, state = run(text, kind, *steps)
    assert {State.DECIDED, State.RAILED, State.LOCKED} <= set(state)
    assert (State.JUMPED in state) == bool(MODELS[kind].sensors.joint)
    assert len(set(duty)) > 10

    controller, seen = Controller(parse(text, kind), MODELS[kind]), set()
    source = "".join(core_source(header, seen) for header in rules_headers(controller))
    source += rules_source(controller, "m") + FOLLOW
    command = "gcc -std=c99 -Wall -Wextra -pedantic -Werror -fsanitize=undefined"
    command += " -fno-sanitize-recover -xc -"
    subprocess.run(command.split(), input=source.encode(), cwd=tmp_path, check=True)
    counts, each = inputs(kind, steps)
    at = np.arange(len(counts))
    ends = (at >= PIPELINE.window - 1) & (at % PIPELINE.hop == PIPELINE.hop - 1)
    results = (each[key] for key in ("value", "effort", "rejected", "cued"))
    rows = np.column_stack([counts, each["switches"], ends, *results]).astype(np.int32)
    printed = subprocess.check_output([tmp_path / "a.out"], input=rows.tobytes())
    core = np.frombuffer(printed, np.int32).reshape(-1, 2)
    np.testing.assert_array_equal(core[:, 0], state)
    np.testing.assert_array_equal(core[:, 1] / 10, duty)


@pytest.mark.parametrize(("kind", "text"), [("torque", ELBOW), ("effort", RAM), ("classes", GRIPS)])
def test_it_comes_back_the_same_from_a_device_file_and_from_storage(kind, text):
    rules = parse(f"{text}{SWITCHES}slew = 90\npause = 500\nrun_time = 2.5", kind)
    assert parse(as_toml(table_of(rules, MODELS[kind], (1, 2))), kind).hash == rules.hash
    assert build(Rules, rules.to_dict()) == rules


@pytest.mark.parametrize(
    ("kind", "text", "why"),
    [
        ("torque", ELBOW + "backward = 6", "`pwm` and `direction`, or"),
        ("torque", ELBOW.replace("full_at = 6", ""), "full_at is missing"),
        ("torque", ELBOW.replace("60", "160"), "motor.elbow.limit is 1 to 100"),
        ("torque", ELBOW.replace("5, 120", "120, 5"), "least and the most"),
        ("torque", ELBOW + "pause = 0", "pause is 50 to"),
        ("torque", ELBOW + 'enable = "yes"', "switch to ground"),
        ("torque", ELBOW + 'enable = "pin 4"', "pin 4 cannot have both"),
        ("torque", ELBOW + 'enable = "pin 7"\nstop_forward = "pin 7"', "pin of its own"),
        ("torque", ELBOW + "[pin.lamp]\npin = 4\nhigh = 1.0", "pin 4 is given two"),
        ("torque", ELBOW + "duty = { grip = 10 }", "is for classes"),
        ("effort", RAM + "angle = [0, 90]", "reads an angle sensor"),
        ("effort", RAM + '[button]\ncue = "outputs"', "never moves to cue"),
        ("classes", RAM, "needs a `duty`"),
        ("classes", RAM + "duty = { rest = 10 }", "would drive at rest"),
        ("classes", RAM + "duty = { grip = 90 }", "beyond its limit"),
        ("classes", RAM + "duty = { fist = 10 }", "no class"),
    ],
)
def test_a_mistake_is_named(kind, text, why):
    with pytest.raises(InputError, match=why):
        parse(text, kind)


def test_its_numbers_can_be_tuned_but_not_its_switches():
    def tunes(old, new):
        flashed, other = (Controller(parse(text, "torque"), TORQUE) for text in (old, new))
        words = zip(other.words(), flashed.words(), flashed.bounds(), strict=True)
        return all(word in bounds if bounds else word == was for word, was, bounds in words)

    changed = ELBOW.replace("60", "100").replace("120", "90").replace("at = 6", "at = 100")
    assert tunes(ELBOW, changed + "slew = 2000\npause = 50\nrun_time = 300")
    assert not tunes(ELBOW + 'enable = "pin 7"', ELBOW + 'stop_forward = "pin 7"')


def test_a_model_that_never_noted_its_resting_muscle_is_refused():
    stored = replace(TORQUE, sensors=Sensors())
    with pytest.raises(InputError, match=r"relaxed arm\. Train it again"):
        rules_from(tomllib.loads(ELBOW), stored, (1, 2), pytest.fail)
