"""The recipe `effort`, a gesture's effort, and the rules that keep a grip through a fault."""

import csv
import io
from dataclasses import replace

import numpy as np
import onnxruntime
import pytest

import myoedge
from myoedge.coach.fit_watch import check_recordings
from myoedge.dsp.adc import Adc
from myoedge.errors import InputError
from myoedge.export.onnx import onnx_model
from myoedge.files.studies.segment import Segment
from myoedge.messages import ignore
from myoedge.model.outputs import with_outputs
from myoedge.model.predict import write_csv
from myoedge.rules.output import HOLD
from myoedge.rules.rules import Rules
from myoedge.rules.sensors import Sensors
from myoedge.rules.state import State, WindowResults
from myoedge.sim.arm import SyntheticArm
from myoedge.sim.cued import cued_gestures
from myoedge.training.adapting.adapt import adapt
from myoedge.training.scoring.scores import warn_of_scores
from myoedge.training.train import fit_model


def held(arm, *parts):
    """Counts for each part's pose, effort and seconds."""
    return np.vstack([arm.drive(np.full(round(1000 * s), e), pose) for pose, e, s in parts])


def trained(arm, *poses, **options):
    takes = {"rest": held(arm, ("rest", 0, 3))}
    takes |= {pose: held(arm, (pose, 0.6, 2.5))[500:] for pose in poses}
    return myoedge.train(takes, "effort", rate=1000, jobs=1, **options)


@pytest.fixture(scope="module")
def gripper():
    return with_outputs(trained(SyntheticArm(1, sensor="envelope"), "flexion"), servo=["6"])


@pytest.mark.parametrize("sensor", ["raw", "rectified", "envelope"])
def test_one_take_of_each_gives_a_proportional_effort(sensor):
    model = trained(SyntheticArm(1, sensor=sensor), "flexion")
    assert model.extractor.source.sensor == sensor and model.unit == "%"
    arm = SyntheticArm(1, sensor=sensor, seed=1)
    rest, light, medium, firm = (
        model.predict(held(arm, ("flexion", effort, 2)), warn=ignore).values[30:]
        for effort in (0, 0.25, 0.4, 0.7)
    )
    assert not rest.any()
    assert 0 < light.mean() < medium.mean() - 15 < 75
    assert np.median(firm) == firm.max() == 100


def test_the_doctor_finds_that_rest_has_drifted(gripper, tmp_path):
    arm = SyntheticArm(1, sensor="envelope", seed=1)
    counts = held(arm, ("rest", 0, 3), ("flexion", 0.6, 3))

    def finding(offset):
        np.savetxt(tmp_path / "today.csv", counts + offset, fmt="%d")
        return myoedge.check_files([tmp_path / "today.csv"], rate=1000, model=gripper).checks[-1]

    assert finding(0).result == "pass"
    drifted = finding(counts[4000:].mean() // 2)
    assert drifted.result == "fail" and "Rest gives about 6" in drifted.detail


def test_a_moment_of_rest_before_a_squeeze_is_no_drift(gripper):
    counts = held(SyntheticArm(1, sensor="envelope", seed=1), ("rest", 0, 0.4), ("flexion", 0.6, 3))
    check = check_recordings(gripper, [myoedge.Recording.from_array(counts, 1000)])
    assert check.verdict.startswith("Rest gives 0% effort")


def test_a_squeeze_that_passes_for_both_muscles_is_not_blamed_on_quantising():
    scores = {"heldout": {"r2": 0.85}, "float": {"r2": 0.98}, "chosen": {"trainer": "effort"}}
    warn_of_scores(scores, (warnings := []).append)
    assert len(warnings) == 1 and "both muscles at once" in warnings[0]


def test_the_dead_band_widens_with_the_resting_noise():
    quiet, noisy = (trained(SyntheticArm(1, noise=n), "flexion") for n in (0.001, 0.025))
    quiet_band, noisy_band = (
        (m.predictor.range.high - m.predictor.range.low)
        / (m.predictor.range.close - m.predictor.range.low)
        for m in (quiet, noisy)
    )
    assert noisy_band > 1.5 * quiet_band


def test_two_sensors_open_and_close_and_every_form_agrees(tmp_path):
    arm = SyntheticArm(2)
    trained(arm, "extension", "flexion").save(tmp_path)
    model = with_outputs(myoedge.load_model(tmp_path), servo=["6"])
    parts = [("rest", 0, 1), ("flexion", 0.7, 0.5), ("rest", 0, 1), ("extension", 0.7, 1.5)]
    counts = held(arm, *parts)
    whole, floats = (model.predict(counts, integer, ignore).values for integer in (True, False))
    assert (whole.min(), whole.max()) == (-100, 100)
    assert np.abs(whole - floats)[30:].max() < 1  # At power-on, both filters ring at once.
    features = model.integer.pipeline.extract(counts)[1].astype(np.float32)
    session = onnxruntime.InferenceSession(onnx_model(model).SerializeToString())
    np.testing.assert_allclose(session.run(None, {"features": features})[0][:, 0], floats, 0, 1e-3)
    at = np.array([990, 1900, 2490, 3990])
    assert model.integer.decide(counts).after(at).levels[:, 0].tolist() == [1500, 2000, 2000, 1000]


def test_a_recording_with_no_labels_is_cut_by_its_level(data):
    recording = myoedge.read(data / "fatigue/bursts.csv", 1000)
    model = myoedge.train(recording.crop(0, recording.duration / 2), "effort", jobs=1)
    effort = model.predict(recording, warn=ignore).values[30:]
    rises = np.diff((effort > 50)[(effort == 0) | (effort > 50)].astype(int)) == 1
    assert rises.sum() == 9, "the contractions that its authors count"


@pytest.mark.parametrize(
    ("poses", "message"),
    [
        (["rest"], "the labels here are rest"),
        (["flexion", "extension"], "one sensor cannot tell"),
        (["flexion", "extension", "grip"], "the recipe `gestures`"),
    ],
)
def test_a_study_that_cannot_give_an_effort_is_refused(poses, message):
    with pytest.raises(InputError, match=message):
        trained(SyntheticArm(1), *poses)


def test_a_squeeze_that_is_lost_in_noise_is_refused():
    with pytest.raises(InputError, match="squeeze"):
        trained(SyntheticArm(1, gain=0), "flexion")


def test_a_named_target_is_learnt_as_a_force(data):
    whole = myoedge.read(data / "grip/recording_force_v7.mat", 200)
    halves = whole.crop(0, whole.duration / 2), whole.crop(whole.duration / 2)
    study = [Segment(halves[0]), Segment(halves[1], trial="2", test=True, start=whole.duration / 2)]
    model = myoedge.train(study, "effort", target="Force", jobs=1)
    assert len(model.channels) == 8 and not model.integer.is_effort
    assert model.scores["heldout"]["r"] ** 2 > 0.9
    with pytest.raises(InputError, match="Farce"):
        myoedge.train(study, "effort", target="Farce", jobs=1)


def test_a_clipped_envelope_keeps_the_grip_until_it_has_lasted_too_long(gripper):
    counts = held(SyntheticArm(1, sensor="envelope", gain=6), ("rest", 0, 1), ("flexion", 1, 1))
    counts = np.vstack([counts, np.full((11_000, 1), 1023)])
    assert (counts[1500:] == 1023).all()
    decided = gripper.integer.decide(counts).after(np.array([2000, 10_000, 12_900]))
    assert decided.state.tolist() == [State.DECIDED, State.DECIDED, State.RAILED]
    assert decided.levels[:, 0].tolist() == [2000] * 3
    as_raw = replace(gripper.integer, sensors=Sensors(gripper.quiet)).decide(counts)
    assert as_raw.after(np.array([2000])).state[0] == State.RAILED


@pytest.mark.parametrize(("stuck", "state"), [(0, State.FLAT), (1023, State.RAILED)])
@pytest.mark.parametrize("safe", ["hold", "off", "1234"])
def test_a_broken_wire_leaves_the_output_in_its_safe_state(gripper, stuck, state, safe):
    quiet = replace(gripper, quiet=((0, 2000),), integer=replace(gripper.integer, rules=Rules()))
    model = with_outputs(quiet, servo=[f"6:safe={safe}"]).integer
    counts = held(SyntheticArm(1, sensor="envelope"), ("flexion", 0.3, 2))
    counts[1000:] = stuck
    decided = model.decide(counts).after(np.array([999, 1200, 1999]))
    before, *after = decided.levels[:, 0]
    assert 1200 < before < 1900 and decided.state.tolist() == [State.DECIDED, state, state]
    wanted = {"hold": before, "off": 0, "1234": 1234}[safe]
    assert after == pytest.approx([wanted] * 2, abs=25 if safe == "hold" else 0)


@pytest.mark.parametrize("ends", [(1000, 2000), (1900, 1100)])
def test_play_hides_jitter_and_still_reaches_both_ends(gripper, ends):
    rule = "6:0={},100={},play=100".format(*ends)
    model = with_outputs(gripper, servo=[rule]).integer
    jitter = np.random.default_rng(0).integers(-90, 91, 100)
    efforts = np.concatenate([[0] * 50, 500 + jitter, [1000] * 5, [0] * 5])
    counts = np.arange(10 * len(efforts))[:, None] % 2 + 300
    at = np.arange(9, len(counts), 10)
    levels = (
        model.controller().follow(counts, WindowResults(at, efforts, 0 * at)).after(at).levels[:, 0]
    )
    assert np.abs(levels - np.interp(efforts, [0, 1000], ends))[40:].max() <= 101
    moves = np.diff(levels[49:150]) * np.sign(ends[1] - ends[0])
    assert moves.min() == 0 and np.count_nonzero(moves) < 10
    assert levels[[49, 150, 155]].tolist() == [ends[0], ends[1], ends[0]]


def test_a_weak_raw_sensors_offset_moves_nothing_at_power_on():
    arm, offset = SyntheticArm(1, gain=0.1), -175  # about 1.65 V on a 5 V board
    takes = {"rest": held(arm, ("rest", 0, 3)), "squeeze": held(arm, ("flexion", 0.6, 2))}
    model = myoedge.train({k: v + offset for k, v in takes.items()}, "effort", rate=1000, jobs=1)
    decided = with_outputs(model, servo=["6"]).integer.decide(held(arm, ("rest", 0, 1)) + offset)
    assert set(decided.levels[:, 0]) == {0, 1000}


def test_a_fault_from_power_on_gives_nothing_to_hold(gripper):
    assert not gripper.integer.decide(np.full((1000, 1), 1023)).levels.any()


@pytest.fixture(scope="module")
def hand():
    recipe = myoedge.load_recipe("gestures", {"learn.trainer": "linear"})
    kept = [s for s in cued_gestures(4, Adc(), 2) if s.label in ("rest", "flexion", "extension")]
    return fit_model(kept, recipe)


def test_a_gesture_has_an_effort_in_the_table_and_in_onnx(hand):
    arm = SyntheticArm(4, seed=1)
    counts = held(arm, ("rest", 0, 1), ("flexion", 0.3, 1), ("flexion", 0.65, 1))
    predictions, table = hand.predict(counts, integer=False, warn=ignore), io.StringIO()
    write_csv(hand, [("arm", predictions)], table)
    heading, *rows = csv.reader(io.StringIO(table.getvalue()))
    effort = np.array([float(row[-1]) for row in rows])
    assert heading[-1] == "effort" and not effort[5:30].any()
    assert 0.2 < effort[45:70].mean() < 0.6 and 0.8 < effort[85:].mean() < 1.3
    features = hand.integer.pipeline.extract(counts)[1].astype(np.float32)
    session = onnxruntime.InferenceSession(onnx_model(hand).SerializeToString())
    np.testing.assert_allclose(session.run(["effort"], {"features": features})[0], effort, 0, 0.02)


@pytest.mark.parametrize("poses", [("rest", "flexion", "extension"), ("rest", "flexion")])
def test_effort_stays_right_after_adapting_to_another_gain(hand, poses):
    def effort(model, gain):
        counts = held(SyntheticArm(4, seed=1, gain=gain), ("flexion", 0.45, 3))
        return model.predict(counts, warn=ignore).effort[10:].mean()

    arm = SyntheticArm(4, seed=2, gain=0.5)
    adapted = adapt(hand, {pose: held(arm, (pose, 0.6, 3))[300:] for pose in poses}).model
    assert effort(hand, 0.5) < 0.6 * effort(hand, 1)
    assert effort(adapted, 0.5) == pytest.approx(effort(hand, 1), rel=0.2)


def test_outputs_take_a_gestures_effort_as_position_or_speed(hand):
    servos = [
        "6:flexion=2000,effort=position",
        "7:flexion=2000,extension=1000,slew=400,effort=speed",
    ]
    model = with_outputs(hand, servo=servos, pin=["4:flexion,safe=hold"]).integer
    assert model.rules.outputs[0].safe == HOLD and model.require_prototypes().tolerance == 0
    assert with_outputs(hand, servo=servos, reject=1).integer.require_prototypes().tolerance == 100
    travel = {}
    for effort in 0.3, 0.65:
        counts = held(
            SyntheticArm(4, seed=1), ("rest", 0, 1), ("flexion", effort, 1), ("rest", 0, 1)
        )
        levels = model.decide(counts).after(np.arange(3000)).levels[:, 1:]
        assert levels[900].tolist() == [1000, 1500] and levels[-1, 0] == 1000
        travel[effort] = np.array([levels[1300:2000, 0].mean() - 1000, levels[-1, 1] - 1500])
    assert (travel[0.3] > 50).all() and (travel[0.65] > 1.5 * travel[0.3]).all()


@pytest.mark.parametrize("mode", ["speed", "position"])
def test_rest_takes_a_servo_to_its_own_level(hand, mode):
    model = with_outputs(hand, servo=[f"6:flexion=2000,rest=1100,effort={mode}"]).integer
    counts = held(SyntheticArm(4, seed=1), ("rest", 0, 1), ("flexion", 0.7, 1.2), ("rest", 0, 1))
    before, closed, after = model.decide(counts).after(np.array([990, 2190, 3190])).levels[:, 0]
    assert before == after == 1100 and closed > 1800


@pytest.mark.parametrize(
    ("rule", "start", "message"),
    [("6:flexion=2000", 2000, "never move"), ("6:flexion=2000,start=900", 900, "move once")],
)
def test_a_servo_with_one_level_is_as_released_but_gets_a_warning(hand, rule, start, message):
    with pytest.warns(myoedge.MyoedgeWarning, match=f"{message}.*rest=1000"):
        (servo,) = with_outputs(hand, servo=[rule]).integer.rules.outputs
    assert servo.start == start and sorted(servo.levels) == [2000, HOLD, HOLD]


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ({"servo": ["6:flexion=2000,effort=fast"]}, "position or speed"),
        ({"servo": ["6:flexion=2000,safe=100"]}, "from 500 to 2500"),
        ({"pwm": ["6:flexion=200,effort=speed"]}, "speed is for a servo"),
        ({"servo": ["6:flexion=2000,effort=speed"]}, "never move.*rest=1000"),
        ({"servo": ["6:flexion=1000,effort=position"]}, "never move.*start=2000"),
        ({"servo": ["6:flexion=2000,rest=1000,play=50"]}, "`play` is for a regression"),
        ({"servo": ["6:flexion=2000,effort=position,play=-1"]}, "0 to 500"),
        ({"servo": ["6"]}, "is not of the form"),
        ({"pin": ["4:safe=hold"]}, "is not of the form"),
    ],
)
def test_a_rule_that_cannot_work_is_refused(hand, rule, message):
    with pytest.raises(InputError, match=message):
        with_outputs(hand, **rule)
