"""What a user who has no checkout gets."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


def test_the_wheel_runs_the_demo_outside_the_checkout(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    installed = tmp_path / "site packages"
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(installed)

    def python(*arguments):
        variables = {**os.environ, "PYTHONPATH": str(installed)}
        variables["MYOEDGE_CACHE"] = str(tmp_path / "cache")
        command = [sys.executable, *arguments]
        done = subprocess.run(command, cwd=tmp_path, env=variables, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    where = python("-c", "from myoedge.resources import bundled; print(bundled('firmware'))")
    assert Path(where.strip()).is_relative_to(installed)
    assert "passed" in python("-m", "myoedge", "demo", "-o", "demo")
