"""The figures of the manual for evoked EMG, which `-s` prints."""

import numpy as np
import pytest

import myoedge
from myoedge.boards import costs
from myoedge.boards.facts import DUE
from myoedge.boards.settings import Settings
from myoedge.files.recording import Channel, Recording
from myoedge.sim.muscle import Muscle

from .test_score_figures import hold, scores


@pytest.fixture(scope="module")
def evoked(cli, tmp_path_factory):
    """The recording of the manual's example, and one of a waveform that training never sees."""
    folder = tmp_path_factory.mktemp("evoked")
    for name, options in ("seen", ("--seconds", 6)), ("unseen", ("--seconds", 3, "--peak", 6)):
        wave = folder / f"{name}-wave.edf"
        cli("stimulus", *options, "-o", wave)
        armed = ("--stimulus", wave, "--cap", 8, "--arm")
        cli("record", "--port", "sim://due", *armed, "-o", folder / f"{name}.edf")
    return folder


def test_the_example_on_the_emulator(evoked):
    model = myoedge.train(evoked / "seen.edf", "narx", jobs=1)
    hold("NARX and ARX", [model.scores[key]["r"] for key in ("heldout", "baseline")], [0.99, 0.34])
    unseen = model.predict(evoked / "unseen.edf")
    hold("unseen", np.corrcoef(unseen.values, unseen.measured)[0, 1], 0.91, 0.03)


def test_real_sweeps(data):
    trained = scores(data / "evoked/sweeps.csv", "narx")
    hold("NARX and ARX", [trained[key]["r"] for key in ("heldout", "baseline")], [0.994, 0.797])
    left_out = ("at_intensities_left_out", "interpolation_at_those_intensities")
    hold("left out", [trained["others"][key]["r"] for key in left_out], [0.988, 0.984])


def test_the_papers_training_drifts_when_it_runs_free(data):
    trained = scores(data / "evoked/sweeps.csv", "narx-paper", settings={"learn.epochs": 40})
    hold("one step ahead", trained["others"]["one_step_ahead"]["r"], 0.991)
    hold("free-running", trained["heldout"]["r"], 0.140, 0.2)


def test_the_whole_stimulus_through_the_synthetic_muscle(tmp_path):
    volts = myoedge.rossler()
    counts = np.rint(2048 + Muscle().respond(volts) * 4096 / 3.3)
    channels = Channel("A0", "count", 4000, counts), Channel("stimulus", "V", 4000, volts)
    myoedge.write(Recording(channels), tmp_path / "whole.edf")
    settings = {"learn.trainer": "bptt", "learn.folds": 0}
    trained = scores(tmp_path / "whole.edf", "narx", settings=settings)
    hold("NARX and ARX", [trained[key]["r"] for key in ("heldout", "baseline")], [0.992, 0.305])


@pytest.mark.parametrize(
    ("real", "r", "loads"), [(True, 0.994, [0.39, 0.81]), (False, 0.988, [0.42, 0.89])]
)
def test_integers_on_the_due(data, evoked, real, r, loads):
    study = data / "evoked/sweeps.csv" if real else evoked / "seen.edf"
    model = myoedge.train(study, "narx-board", jobs=1)
    hold("integers and floats", [model.scores[key]["r"] for key in ("heldout", "float")], [r, r])
    results = myoedge.run_hil("due", model=model, seconds=1)
    assert results.passed
    budget = costs.cost(DUE, Settings.for_model(model.integer)).cpu
    hold("CPU by instructions and by budget", [results.figures["cpu_load"], budget], loads)
