import csv
import io
from dataclasses import replace

import numpy as np
import onnxruntime
import pytest

import myoedge
from myoedge.design.stimulus import rossler
from myoedge.errors import InputError
from myoedge.export.onnx import onnx_model
from myoedge.files.read import read
from myoedge.files.recording import Channel, Recording
from myoedge.files.studies.segment import Segment
from myoedge.sim.muscle import Muscle
from myoedge.training.train import train

SMALL = {"features.emg_delays": 30}
QUICK = SMALL | {"learn.epochs": 2}


def write_run(path, names, seconds=8, rate=1000):
    """The stimulus is the first column, and the EMG the second."""
    volts = rossler(rate, seconds)
    table = np.c_[np.arange(len(volts)) / rate, volts, Muscle(rate).respond(volts)]
    np.savetxt(path, table, "%.5f", ",", header=f"time,{names}", comments="")
    return path


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return write_run(tmp_path_factory.mktemp("narx") / "run.csv", "stimulus,biceps")


@pytest.fixture(scope="module")
def synthetic(run):
    return train(run, "narx", settings=SMALL | {"features.stimulus_delays": 30}, jobs=1)


@pytest.fixture(scope="module")
def evoked(data):
    return train(data / "evoked" / "sweeps.csv", "narx", settings={"learn.epochs": 150}, jobs=1)


def test_real_sweeps_are_predicted_free_running(evoked):
    held = [s.name.rpartition("#")[2] for s in evoked.training.segments if s.test]
    assert held == [f"sweep{n}" for n in range(4, 41, 4)]
    scores, others = evoked.scores, evoked.scores["others"]
    assert scores["heldout"]["r"] >= 0.9 > scores["baseline"]["r"]
    assert others["one_step_ahead"]["r"] > others["repeating_the_last_sample"]["r"]
    assert others["repeating_the_last_sample"]["r"] == pytest.approx(0.961, abs=0.001)
    assert others["mean_sweep"]["r"] == pytest.approx(0.994, abs=0.001)


def test_intensities_left_out_are_scored_beside_an_interpolation(evoked, data):
    table = np.loadtxt(data / "evoked" / "sweeps.csv", delimiter=",")[:, 1:]
    intensities, sweeps, trained = table[0], table[1:], np.arange(1, 42) % 4 != 0
    levels, errors = np.unique(intensities[trained]), []
    for i in range(1, len(levels) - 1, 3):
        low, high = (
            sweeps[:, trained & (intensities == levels[n])].mean(1) for n in (i - 1, i + 1)
        )
        share = np.interp(levels[i], levels[[i - 1, i + 1]], [0, 1])
        errors.append(sweeps[:, intensities == levels[i]] - (low + share * (high - low))[:, None])
    others = evoked.scores["others"]
    line, network = others["interpolation_at_those_intensities"], others["at_intensities_left_out"]
    assert line["mse"] == pytest.approx(np.mean(np.hstack(errors) ** 2))
    assert network["count"] == line["count"]
    assert 0.9 < network["r"] < evoked.scores["heldout"]["r"]


def test_predict_reports_the_residual_of_each_sweep(evoked, data, cli, tmp_path):
    evoked.save(tmp_path)
    path = data / "evoked" / "sweeps.csv"
    done = cli("predict", tmp_path, path)
    rows = [row for row in csv.DictReader(io.StringIO(done.stdout)) if row["file"].endswith("p20")]
    said, residual = np.array([[row["prediction"], row["residual"]] for row in rows], float).T
    np.testing.assert_allclose(said + residual, np.loadtxt(path, delimiter=",")[1:, 20], atol=1e-8)
    assert f"residual {np.sqrt(np.mean(residual**2)):.3g} RMS" in done.stderr


def test_a_study_may_name_sweeps_and_intensities(data, tmp_path):
    path = data / "evoked" / "sweeps.csv"
    for heading, cell in (("", ""), (",intensity", ",{}")):
        rows = [
            f"{path},{n},{n},{'test' if n == 30 else 'train'}{cell.format(n)}"
            for n in range(28, 34)
        ]
        (tmp_path / "study.csv").write_text("\n".join([f"file,use,trial,split{heading}", *rows]))
        training = train(tmp_path, "narx", settings=QUICK, jobs=1).training
        assert [s.numbers["intensity"] for s in training.segments if s.test] == [30 if cell else 5]


def test_a_free_run_never_sees_the_emg(synthetic, run):
    assert synthetic.scores["heldout"]["r"] > 0.9 > synthetic.scores["baseline"]["r"]
    recording = read(run)
    both, alone = synthetic.predict(recording), synthetic.predict(recording.select(["stimulus"]))
    np.testing.assert_array_equal(both.values, alone.values)
    assert np.isnan(alone.measured).all()


def test_the_linear_model_competes_free_running_and_loses(synthetic):
    errors = {entry["trainer"]: entry["validation_error"] for entry in synthetic.scores["sweep"]}
    assert errors["bptt"] < errors["linear"]  # One step ahead, the linear model would win.
    assert synthetic.scores["chosen"]["trainer"] == "bptt"


def test_a_fold_that_stops_early_does_not_cut_the_saved_networks_training_short(run):
    brief = {"learn.trainer": "bptt", "learn.hidden": 3, "learn.epochs": 30, "learn.patience": 1}
    validated, unstopped = (
        train(run, "narx", settings=SMALL | brief | {"learn.folds": folds}, jobs=1)
        for folds in (1, 0)
    )
    assert validated.training.fit.curve.best < 30
    assert validated.scores["heldout"] == unstopped.scores["heldout"]


def test_a_changed_muscle_shows_in_the_residual(synthetic, run):
    stimulus, emg = read(run).channels
    sizes = []
    for values in (emg.values, np.roll(emg.values, 5)):
        found = synthetic.predict(Recording((stimulus, replace(emg, values=values))))
        sizes.append(np.std(found.measured - found.values))
    assert sizes[1] > 2 * sizes[0]


def test_gaps_are_not_scored(synthetic, run):
    stimulus, emg = read(run).channels
    holed = replace(emg, values=np.where(np.arange(8000) // 100 == 9, np.nan, emg.values))
    remarks = []
    found = synthetic.predict(Recording((stimulus, holed)), warn=remarks.append)
    assert np.isfinite(found.values).all()
    assert np.isnan(found.measured).sum() == 100
    assert "100 samples are missing" in remarks[0]


def test_onnx_runs_free_when_its_output_is_fed_back(synthetic, run):
    session = onnxruntime.InferenceSession(onnx_model(synthetic).SerializeToString())
    recording = read(run).crop(4, 4.5)
    played = recording.channel("stimulus").values
    stimulus, past, said = np.full(30, played[0]), np.zeros(30), []
    for volts in played:
        stimulus = np.r_[volts, stimulus[:-1]]
        features = np.r_[stimulus, past].astype(np.float32)[None]
        said.append(session.run(None, {"features": features})[0].item())
        past = np.r_[said[-1], past[:-1]]
    np.testing.assert_allclose(said, synthetic.predict(recording).values, atol=1e-5)
    with pytest.raises(InputError, match="cannot run on a board: NARX"):
        synthetic.deployable()


def test_the_papers_network_trains_at_full_size(tmp_path):
    path = write_run(tmp_path / "run.csv", "stimulus,biceps", rate=4000)
    model = train(path, "narx-paper", settings={"learn.epochs": 1, "features.rows": 600}, jobs=1)
    assert sum(layer.size for layer in model.predictor.layers) == 4041
    curve = model.training.fit.curve
    assert curve.training[1] < curve.training[0]


@pytest.mark.parametrize("roles", [{}, {"use": [1], "target": 2}, {"target": 2}, {"use": [2]}])
def test_the_stimulus_is_found_without_a_name(roles, tmp_path):
    path = write_run(tmp_path / "run.csv", "a,b")
    extractor = train(path, "narx", settings=QUICK, jobs=1, **roles).extractor
    assert (extractor.stimulus, extractor.source.inputs) == (1, (2,))


def test_what_cannot_be_modelled_is_refused(synthetic, run):
    noise = np.random.default_rng(0).normal(size=1000)
    emg, flat = Channel("biceps", "", 1000, noise), Channel("stimulus", "", 1000, 0 * noise)
    for channels, message in (((emg,), "needs a stimulus"), ((flat, emg), "stimulus is zero")):
        with pytest.raises(InputError, match=message):
            train([Segment(Recording(channels), trial=n) for n in "ab"], "narx")
    with pytest.raises(InputError, match="in the order"):
        synthetic.predict(Recording((emg, flat)))
    with pytest.raises(InputError, match="must be 1 to"):
        train(run, "narx", settings={"features.emg_delays": 0})


def test_a_lone_recording_is_cut_and_its_stimulus_is_not_called_left_out(synthetic):
    assert any("cut into 12 rows" in warning for warning in synthetic.warnings)
    assert not any("left out" in warning for warning in synthetic.warnings)


def test_scores_are_titled_free_running_after_saving(synthetic, tmp_path):
    synthetic.save(tmp_path)
    titles = list(myoedge.load_model(tmp_path).scores.rows())
    assert titles[:2] == ["held out, free-running", "linear ARX, free-running"]
