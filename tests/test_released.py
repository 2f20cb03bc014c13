"""What earlier releases offered and stored still works."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import myoedge

# What a board reports if the release flashed it with this model.
FLASHED_HASHES = {
    "c20539b/models/angle": 0x8A520DFD,
    "c20539b/models/gestures": 0x67EFDBD9,
    "c20539b/models/load": 0x05E4D2F0,
    "7064d48/models/activity-board": 0xA3361C6F,
    "7064d48/models/adapted": 0xA7D89350,
    "7064d48/models/gestures": 0x50AE2F13,
    "7064d48/models/gestures-effort": 0x8463E1FC,
    "7064d48/models/gripper": 0xDEBAE2E9,
    "7064d48/models/torque": 0x341F2F41,
    "7064d48/models/two-sites": 0xC6B25179,
    "7064d48/models/wavelet-board": 0xF1DBC363,
}


def test_every_promise_of_a_release_is_kept(released_check):
    done = subprocess.run([sys.executable, released_check], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize("name", FLASHED_HASHES)
def test_a_stored_model_keeps_its_hash(released, name):
    assert myoedge.load_model(released / name).integer.hash == FLASHED_HASHES[name]


@pytest.mark.parametrize("name", ["gestures", "gestures-effort", "gripper"])
def test_new_rules_leave_a_stored_model_its_hash(released, name, tmp_path):
    name = f"7064d48/models/{name}"
    before = myoedge.load_model(released / name)
    assert before.integer.rules == before.integer.released.migrated()
    rejecting = {"reject": 2} if before.labels else {}
    output = "7:grip" if before.labels else "7:50"
    myoedge.with_outputs(before, pin=[output], add=True, **rejecting).save(tmp_path)
    after = myoedge.load_model(tmp_path).integer
    assert after.hash == FLASHED_HASHES[name]
    assert after.rules.hash != before.integer.rules.hash


def test_ci_fails_without_the_files_of_the_releases(tmp_path):
    tests = tmp_path / "checkout" / "tests"
    tests.mkdir(parents=True)
    for name in ("conftest.py", "test_released.py"):
        shutil.copy(Path(__file__).with_name(name), tests)
    command = [sys.executable, "-m", "pytest", tests, "-k", "every_promise"]
    done = subprocess.run(command, env=os.environ | {"CI": "1"}, capture_output=True, text=True)
    assert done.returncode == 1
    assert "no files of earlier releases" in done.stdout
