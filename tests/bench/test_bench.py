import json
import subprocess
import sys


def test_the_kernels_meet_their_cycle_counts(cli):
    """Emulated cycles are exact, so unlike seconds they can be tested."""
    biquad, inference = json.loads(cli("bench", "biquad", "inference", "--json").stdout)["results"]
    assert biquad["ours"] <= 836
    assert biquad["details"]["a_channel_of_eight"] <= 780
    assert biquad["ratio"] >= 6
    assert biquad["details"]["integer_ratio"] >= 1.6
    assert inference["ours"] <= 11_500
    assert inference["ratio"] >= 15
    assert inference["details"]["integer_ratio"] >= 3
    assert inference["details"]["table_ram"] == 0 < inference["details"]["baseline_table_ram"]


def test_an_unknown_benchmark_is_refused(cli):
    assert "choose from biquad" in cli("bench", "fft", code=2).stderr


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "myoedge", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip().split(".")[0] for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "numba", "scipy", "PySide6", "pyqtgraph", "matplotlib"}
