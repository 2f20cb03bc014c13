"""A short job for each dependency, at exactly the oldest version that pyproject.toml allows."""

import json
import os
import re
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from packaging.version import Version

import myoedge
from myoedge.boards.facts import DUE
from myoedge.sim.cued import cued_gestures

ROOT = Path(__file__).resolve().parents[2]


def lower_bounds():
    """The oldest version of each package that a user of this system may get."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    lines = list(project["dependencies"])
    for extra, packages in project["optional-dependencies"].items():
        if extra not in ("dev", "biopac"):  # bioread needs a newer NumPy; its pin is its bound
            lines += packages
    requirements = [each for each in map(Requirement, lines) if each.name != "myoedge"]
    bounds, unbounded = {}, {each.name for each in requirements}
    for requirement in requirements:
        for limit in requirement.specifier:
            if limit.operator == ">=":
                unbounded.discard(requirement.name)
                if requirement.marker is None or requirement.marker.evaluate():
                    bounds[canonicalize_name(requirement.name)] = Version(limit.version)
    assert not unbounded, f"pyproject.toml gives no lower bound for {sorted(unbounded)}"
    return bounds


@pytest.fixture(scope="module")
def python(installed, run, tmp_path_factory):
    """Run this checkout in the old environment's Python, with LSL kept on loopback."""
    pins = [f"{name}=={version}" for name, version in lower_bounds().items()]

    def install(folder):
        run(sys.executable, "-m", "venv", folder)
        run(folder / "bin" / "pip", "install", "--no-compile", *pins)

    folder = installed("lower-bounds", (pins, sys.version), install)
    variables = {
        "PYTHONPATH": str(ROOT / "host"),
        "NUMBA_CACHE_DIR": str(folder / "numba"),
        "MYOEDGE_CACHE": str(tmp_path_factory.mktemp("cache")),  # so that the old SCons builds
        "QT_QPA_PLATFORM": "offscreen",
        "LSLAPICFG": str(ROOT / "tests" / "link" / "lsl_loopback.cfg"),
    }

    def python(*arguments):
        return run(folder / "bin" / "python", *arguments, env=os.environ | variables, timeout=600)

    return python


def test_the_installed_versions_are_the_lower_bounds(python):
    listed = json.loads(python("-m", "pip", "list", "--format", "json"))
    versions = {canonicalize_name(each["name"]): Version(each["version"]) for each in listed}
    bounds = lower_bounds()
    assert {name: versions[name] for name in bounds} == bounds


@pytest.fixture(scope="module")
def command(python):
    return lambda *arguments: python("-m", "myoedge", *arguments)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    rows = ["file,label,trial,rate"]
    for take in cued_gestures(2, DUE.adc, seconds=0.8):
        name = f"{take.label}-{take.trial}.csv"
        np.savetxt(folder / name, take.recording.matrix()[0], "%d", ",")
        rows.append(f"{name},{take.label},{take.trial},1000")
    (folder / "study.csv").write_text("\n".join(rows))
    return folder / "study.csv"


@pytest.fixture(scope="module")
def model(command, study):
    command("train", study, "--recipe", "gestures", "--jobs", 2, "-o", study.parent / "model")
    return study.parent / "model"


@pytest.fixture(scope="module")
def recording(command, tmp_path_factory):
    path = tmp_path_factory.mktemp("recording") / "arm.edf"
    command("record", "--port", "sim://due", "--channels", 2, "--seconds", 1, "-o", path)
    return path


def test_help_covers_every_command(python):
    every_help = (
        "from typer.main import get_command; from typer.testing import CliRunner;"
        "from myoedge.cli import build_app; app = build_app();"
        "[print(CliRunner().invoke(app, [verb, '--help'], catch_exceptions=False).output)"
        " for verb in get_command(app).commands]"
    )
    assert "Train a model" in python("-m", "myoedge", "--help")
    assert "--recipe" in python("-c", every_help)


def test_the_emulated_due_records(recording):
    assert myoedge.read(recording).matrix()[0].shape == (1000, 2)


def test_training_learns_and_writes_its_report(model):
    scores = myoedge.load_model(model).scores
    assert scores["heldout"]["accuracy"] > 0.6
    assert re.search("<svg|<img", (model / "report.html").read_text("utf-8"))


def test_predictions_equal_those_of_the_pinned_versions(command, cli, model, recording):
    predictions = command("predict", model, recording)
    assert len(predictions.splitlines()) > 5
    assert predictions == cli("predict", model, recording).stdout


def test_the_onnx_export_passes_its_self_check(python, command, model, tmp_path):
    command("export", model, "--format", "onnx", "-o", tmp_path / "model.onnx")
    check = "import sys; from myoedge.export.onnx import self_check; print(self_check(sys.argv[1]))"
    assert python("-c", check, tmp_path / "model.onnx") == "True\n"


def test_wavelet_features_train(command, study, tmp_path):
    options = ("--recipe", "wavelet", "--jobs", 1, "--json", "-o", tmp_path / "model")
    assert json.loads(command("train", study, *options))["heldout"]["accuracy"] > 0.3


def test_a_spreadsheet_keeps_the_counts(command, recording, tmp_path):
    command("convert", recording, "-o", tmp_path / "arm.xlsx")
    command("convert", tmp_path / "arm.xlsx", "-o", tmp_path / "back.csv")
    back = myoedge.read(tmp_path / "back.csv").matrix()[0]
    assert np.array_equal(back, myoedge.read(recording).matrix()[0])


def test_hdf5_pandas_and_scikit_learn(python, tmp_path):
    program = """
import sys, h5py, numpy as np, myoedge
from sklearn.model_selection import cross_val_score
trials = np.random.default_rng(0).normal(size=(12, 600, 2)) * np.tile([5, 50], 6)[:, None, None]
with h5py.File(sys.argv[1], "w") as file:
    file.create_dataset("emg", data=trials[0], compression="gzip")
print(myoedge.read(sys.argv[1], 1000).to_data_frame().shape)
print(cross_val_score(myoedge.Classifier(rate=1000), trials, ["rest", "fist"] * 6, cv=2).min())
"""
    assert python("-c", program, tmp_path / "x.h5") == "(600, 3)\n1.0\n"


def test_the_scope_draws(command, recording):
    shown = json.loads(command("scope", recording, "--seconds", 1, "--json"))
    assert shown["samples"] == 1000 and shown["frames"] > 0


def test_lsl_carries_the_counts(python, recording):
    received = json.loads(python(Path(__file__).with_name("lsl_listener.py"), recording))
    played = myoedge.read(recording).matrix()[0].tolist() * 2  # it plays again when it runs out
    assert len(received) == 200
    assert any(played[start : start + 200] == received for start in range(1000))


def test_the_emlearn_baseline_runs(command):
    (result,) = json.loads(command("bench", "inference", "--json"))["results"]
    assert result["baseline"] > result["ours"] > 0
