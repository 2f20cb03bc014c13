"""The shipped recipes, on real recordings where there are any."""

import json
from dataclasses import replace

import numpy as np
import pytest

from myoedge.analysis.mechanics import Arm, CuedCurl
from myoedge.files.read import read
from myoedge.files.recording import Channel, Recording
from myoedge.files.studies.segment import Segment
from myoedge.learn.fit import Rows, fit
from myoedge.model.model import load_model
from myoedge.sim import arm as synthetic
from myoedge.training.recipe import load_recipe
from myoedge.training.train import train


@pytest.mark.parametrize(("use", "least"), [(None, 0.935), ((1, 5), 0.77)])
def test_gestures(data, use, least):
    studies = [data / f"gestures/S{n}/study.csv" for n in range(1, 7)]
    models = [train(study, "gestures", use=use) for study in studies]
    integer, floats = ([m.scores[key]["accuracy"] for m in models] for key in ("heldout", "float"))
    assert np.mean(integer) >= least
    assert integer == pytest.approx(floats, abs=0.005)
    assert models[0].extractor.source.chain.notch == 60
    assert "mega" not in models[0].misfits()


def test_four_channels_of_gestures_fit_every_board(data):
    assert train(data / "gestures/S1/study.csv", "gestures", use=(1, 2, 3, 4)).misfits() == {}


def test_angle_from_the_emg_alone(data):
    model = train(data / "elbow/study.csv", "angle", use=[1], target=2, jobs=1)
    assert model.integer.inputs == (1,)
    assert model.scores["heldout"]["r2"] >= max(0.72, model.scores["baseline"]["r2"])
    assert model.scores["heldout"]["r2"] == pytest.approx(model.scores["float"]["r2"], abs=0.005)


def test_one_long_recording_is_cut_into_trials(data):
    model = train([Segment(read(data / "elbow/curl_0g_7.txt", 1000))], "angle", jobs=1)
    assert model.scores["split"] == "each of 5 trials, left out in turn"
    assert model.scores["heldout"]["r2"] > 0.72
    assert any("cut into 5 trials" in warning for warning in model.warnings)


def test_torque_drives_a_motor_on_the_mega(data, cli, tmp_path):
    done = cli("train", data / "elbow/study.csv", "--recipe", "torque", "-o", tmp_path, "--json")
    scores, model = json.loads(done.stdout), load_model(tmp_path)
    assert scores["heldout"]["r2"] > max(0.4, scores["without_emg"]["r2"])
    assert (model.integer.inputs, model.integer.unit) == ((1, 2), "N m")
    motor = ("pwm=5", "direction=4", "full_at=6", "limit=60")
    cli("outputs", tmp_path, *(f"--set=motor.elbow.{key}" for key in motor))
    model, recording = load_model(tmp_path), data / "elbow/curl_900g_5.txt"
    light, heavy = (model.counts(read(f, 1000)) for f in (data / "elbow/curl_0g.txt", recording))
    carried = np.column_stack([np.resize(light[25_500:, 0], len(heavy)), heavy[:, 1]])
    duties = [model.integer.decide(each).levels.max() for each in (carried, light, heavy)]
    assert model.integer.predict(carried)[1].max() > 1000, "the angle alone predicts over 1 N m"
    assert duties[0] == 0
    assert 150 < duties[1] < duties[2] <= 600
    hil = ("hil", "--board", "mega", "--model", tmp_path, "--input", recording, "--rate", 1000)
    checked = json.loads(cli(*hil, "--seconds", 3, "--json").stdout)
    assert checked["passed"]
    assert checked["predictions"] > 100


def test_torque_as_the_paper_has_it_needs_no_emg(data):
    files = [read(data / f"elbow/curl_900g_{n}.txt", 1000) for n in ("5", "2_with_stops")]
    segments = [Segment(file.crop(1, 2.839), trial=file.source) for file in files]
    model = train(segments, "torque-paper", use=[1], protocol="paper", jobs=1)
    assert model.scores["paper"]["mse"] <= 1e-9
    assert model.scores["without_emg"]["r2"] > 0.99999
    assert any("without the EMG" in warning for warning in model.warnings)
    most = 0.25 * 9.8 * (2.268 + 0.1 / 2)
    found = model.predict(segments[0]).values
    assert (found[0], found[-1]) == pytest.approx((most, -most / 2), abs=0.01)


def test_emg_model_sweeps_the_hidden_units(data):
    model = train(data / "elbow/study.csv", "emg-model-paper", hop=100, protocol="paper")
    sweep = model.scores["sweep"]
    assert [entry["hidden"] for entry in sweep] == [10, 20, 30, 40, 50, 60]
    assert model.predictor.widths[1] == min(sweep, key=lambda e: e["validation_error"])["hidden"]
    assert model.scores["paper"]["r2"] > model.scores["heldout"]["r2"] > 0
    with pytest.warns(UserWarning, match="load_kg is taken as 0"):
        model.predict(read(data / "elbow/curl_0g.txt", 1000))


def test_emg_model_saves_a_network_only_for_a_clear_lead():
    def chosen(bend, **changes):
        rng, files = np.random.default_rng(0), np.repeat(np.arange(5), 80)
        x = rng.uniform(-1, 1, (len(files), 2))
        shifts = np.array([0, 0.1, -0.1, 0.9, -0.6])  # as electrodes differ between files
        y = x[:, 0] + bend * x[:, 1] ** 2 + shifts[files]
        learner = replace(load_recipe("emg-model").learn, hidden=(4,), **changes)
        return fit(learner, Rows(x, y, files)).chosen["trainer"]

    assert chosen(1, margin=0) == "lm"
    assert chosen(1) == "linear"
    assert chosen(4) == "lm"


@pytest.mark.parametrize("recipe", ["angle", "torque", "emg-model"])
def test_the_linear_model_competes(recipe):
    assert "linear" in load_recipe(recipe).learn.trainer
    assert "linear" not in load_recipe("emg-model-paper").learn.trainer


def test_activity_on_real_curls(data):
    scores = train(data / "curls/study.csv", "activity").scores
    assert scores["split"] == "each of 12 trials, left out in turn"
    assert list(scores["others"]) == ["lm", "rprop", "pnn", "linear"]
    assert min(s["accuracy"] for s in [scores["heldout"], *scores["others"].values()]) >= 0.94


def biceps(effort, seed):
    arm = synthetic.Arm(1, seed=seed)
    channel = Channel("EMG", "", 1000.0, arm.drive(effort)[:, 0].astype(float))
    return Recording((channel,), adc=arm.adc, synthetic=True, source=f"synthetic {seed}")


def test_the_five_activities_on_the_synthetic_arm():
    rng, segments = np.random.default_rng(0), []
    for trial in range(10):
        for degrees, back in [(0, False), (90, False), (160, False), (90, True), (160, True)]:
            angle = np.radians(np.linspace(0, degrees, rng.integers(1200, 2000)))
            effort = rng.uniform(0.35, 0.6) * (np.sin(angle) + 0.1 * angle)
            effort = np.append(effort, 0.6 * effort[::-1] if back else [])
            recording = biceps(effort, len(segments))
            segments.append(Segment(recording, f"{degrees} {back}", str(trial), test=trial > 5))
    model = train(segments, "activity", jobs=1)
    assert min(score["accuracy"] for score in model.scores["others"].values()) >= 0.9
    assert any("synthetic" in warning for warning in model.warnings)


def test_torque_follows_the_cue_when_no_channel_has_the_angle():
    angle, segments = CuedCurl().angle(np.arange(8000) / 1000, 8), []
    assert angle[[1000, 2500, 4000, 6000]] == pytest.approx([0, 45, 90, 45])
    for trial, load in enumerate([3, 5, 7, 3, 5, 7, 4]):
        recording = biceps(Arm().torque(load, angle) / 30, trial)
        segments.append(Segment(recording, None, str(trial), None, load == 4, {"load_kg": load}))
    model = train(segments, "torque", jobs=1)
    assert model.integer.inputs == (1,)
    assert model.scores["heldout"]["r2"] > 0.9
    assert any("follows the cue" in warning for warning in model.warnings)
