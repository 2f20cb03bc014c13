"""Memory and time on long recordings. With `-s`, it prints the figures of docs/benchmarks.md."""

import os
import shutil
import subprocess
import sys
from typing import NamedTuple

import numpy as np
import pytest
from scipy.io import savemat, wavfile

from myoedge.dsp.adc import Adc
from myoedge.files.edf.writer import EdfWriter

RATE, MINUTE = 1000, 60_000
NAMES = [f"ch{number}" for number in range(1, 9)]
PREDICT_MB, ANALYZE_MB, ANALYZE_SECONDS = 400, 500, 10
EVALUATE_MB = 450
TRIES = 3  # Even CPU time is longer on a busy machine, and a first run compiles the parser.
# A child's peak starts from its parent's size, so a small process stands between.
MEASURE = """
import resource, subprocess, sys
subprocess.run([sys.executable, "-m", "myoedge", *sys.argv[1:]], check=True)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_maxrss / 1024, usage.ru_utime + usage.ru_stime, file=sys.stderr)
"""


def counts(strength, seed=0):
    noise = np.random.default_rng(seed).normal(size=(len(strength), len(NAMES)))
    hum = 4 * np.sin(2 * np.pi * 50 / RATE * np.arange(len(strength)))
    return np.rint(512 + strength[:, None] * noise + hum[:, None]).astype(int)


CURLS = counts(np.where(np.arange(MINUTE) % 5000 >= 3000, 60, 4))


def record(path, block, repeats=1):
    with EdfWriter(path, rate=RATE, names=NAMES, adc=Adc()) as writer:
        for _ in range(repeats):
            writer.write(block[:-50])
            writer.gap(50)


class Usage(NamedTuple):
    mb: float
    seconds: float


def run(folder, *words):
    """Run a command, whose output goes to `out` and `err`."""
    with (folder / "out").open("w") as out:
        done = subprocess.run(
            [sys.executable, "-c", MEASURE, *words], cwd=folder, stdout=out, text=True,
            stderr=subprocess.PIPE, env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        )  # fmt: skip
    assert done.returncode == 0, done.stderr
    (folder / "err").write_text(done.stderr)
    peak, seconds = map(float, done.stderr.splitlines()[-1].split())
    print(f"{' '.join(words)}: {peak:.0f} MB, {seconds:.1f} s of CPU")
    return Usage(peak, seconds)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, rows = tmp_path_factory.mktemp("memory"), ["file,label,trial"]
    for trial in range(4):
        for label, strength in ("rest", 4), ("grip", 60):
            record(folder / f"{label}{trial}.edf", counts(np.full(3000, strength), trial))
            rows.append(f"{label}{trial}.edf,{label},{trial}")
    (folder / "study.csv").write_text("\n".join(rows))
    run(folder, "train", "study.csv", "--recipe", "gestures", "--jobs", "1", "-o", "hand")
    record(folder / "hour.edf", CURLS, 60)
    yield folder
    shutil.rmtree(folder)


def write_table(path, heading, form, block=CURLS, end="\n", minutes=60):
    """`form` lays out each row from its `time`, `cells` and `label`."""
    cells = [",".join(map(str, row)) for row in block.tolist()]
    with path.open("w", newline=end) as table:
        table.write(heading and heading.format(names=",".join(NAMES)) + "\n")
        for n in range(minutes * MINUTE):
            label = "grip" if n % 5000 >= 3000 else "rest"
            table.write(form.format(time=n / RATE, cells=cells[n % MINUTE], label=label) + "\n")


def write_counts(path):
    write_table(path, "time,{names}", "{time:.3f},{cells}")


def write_damaged(path):
    write_counts(path)
    text = path.read_bytes().replace(b"\n3000.000,", b"\n3000.000,x")
    path.write_bytes(text.replace(b"\n3100.000,", b"\nlost "))


VOLTS = CURLS * 5 / 1023
WRITERS = {
    "counts.csv": write_counts,
    "bare.csv": lambda path: write_table(path, "", "{cells}"),
    "labelled-crlf.csv": lambda path: write_table(
        path, "time,{names},label", "{time:.3f},{cells},{label}", VOLTS.round(6), "\r\n"
    ),
    "every-digit.csv": lambda path: write_table(path, "time,{names}", "{time},{cells}", VOLTS),
    "converted.csv": lambda path: run(path.parent, "convert", "hour.edf", path.name),
    "damaged.csv": write_damaged,
    "counts.wav": lambda path: wavfile.write(path, RATE, np.tile(CURLS.astype("i2"), (60, 1))),
    "volts.mat": lambda path: savemat(path, {"emg": np.tile(VOLTS, (60, 1)), "fs": RATE}),
}


@pytest.fixture(scope="module", params=["hour.edf", *WRITERS])
def hour(folder, request):
    """The arguments that name an hour's recording. Only one is on the disk at a time."""
    name = request.param
    if name in WRITERS:
        WRITERS[name](folder / name)
    yield [name, "--rate", str(RATE)] if name == "bare.csv" else [name]
    if name in WRITERS:
        (folder / name).unlink()


def test_predicting_an_hour(folder, hour):
    assert run(folder, "predict", "hand", *hour).mb <= PREDICT_MB
    assert (folder / "out").read_text().rsplit("\n", 2)[1].split(",")[1].startswith("3599.9")


def test_analyzing_an_hour(folder, hour):
    for _ in range(TRIES):
        usage = run(folder, "analyze", *hour)
        assert usage.mb <= ANALYZE_MB
        if usage.seconds <= ANALYZE_SECONDS:
            break
    assert usage.seconds <= ANALYZE_SECONDS
    assert "720 repetitions in 3600 s" in (folder / "out").read_text()
    assert ("first line 3000002" in (folder / "err").read_text()) == (hour == ["damaged.csv"])


def test_predicting_ten_hours_takes_no_more_than_one(folder):
    record(folder / "ten.edf", CURLS, 600)
    hour, ten = (run(folder, "predict", "hand", file).mb for file in ("hour.edf", "ten.edf"))
    assert max(hour, ten) <= PREDICT_MB
    assert ten <= 1.1 * hour
    assert (folder / "out").read_text().rsplit("\n", 2)[1].startswith("ten.edf,35999.949,grip,")


def test_deciding_for_an_hour(folder):
    assert run(folder, "predict", "hand", "hour.edf", "--decide").mb <= PREDICT_MB


@pytest.mark.parametrize("name", ["half.csv", "half.mat", "half.edf"])
def test_evaluating_half_an_hour(folder, name):
    """As rows that follow each other, or with a label on every sample."""
    path, table = folder / name, f"file,labels,classes\n{name},label,0=rest;1=grip\n"
    gripping = np.arange(30 * MINUTE) % 5000 >= 3000
    if name == "half.csv":
        form = "{time:.3f},{cells},{label}"
        write_table(path, "time,{names},label", form, minutes=30)
    elif name == "half.mat":
        channels = dict(zip(NAMES, np.tile(CURLS.T.astype(float), 30), strict=True))
        savemat(path, channels | {"label": gripping.astype(float), "fs": RATE})
    else:
        record(path, CURLS, 30)
        rows = (
            f"{name},rest,{t},{t + 3}\n{name},grip,{t + 3},{t + 5}\n" for t in range(0, 1795, 5)
        )
        table = "file,label,start,end\n" + "".join(rows)
    (folder / "half-study.csv").write_text(table)
    assert run(folder, "evaluate", "hand", "half-study.csv").mb <= EVALUATE_MB
    assert "As worn" in (folder / "out").read_text()
    path.unlink()
