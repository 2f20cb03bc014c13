import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings. Tests that need it skip without it, except in CI."""
    folder = Path(os.environ.get("MYOEDGE_DATA", ROOT.parent / "shared" / "data")).resolve()
    if not folder.is_dir():
        message = f"no real recordings at {folder}; point MYOEDGE_DATA at them"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(message)
    return folder


@pytest.fixture(scope="session")
def cli():
    """Run the command as a user would, and check its exit code."""

    def run(*args, code=0, **options):
        command = [sys.executable, "-m", "myoedge", *map(str, args)]
        done = subprocess.run(command, capture_output=True, text=True, timeout=600, **options)
        assert "Traceback" not in done.stderr, done.stderr
        assert done.returncode == code, done.stdout + done.stderr
        return done

    return run
