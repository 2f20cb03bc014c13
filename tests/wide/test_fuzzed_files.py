"""Seeded damage to a file of each format. It must be read or refused, quickly, in little memory.

A child process does the reading, so that a crash is seen, and a cap on memory harms nothing else.
"""

import json
import os
import random
import struct
import subprocess
import sys

import numpy as np
import openpyxl
import pytest
from scipy.io import savemat, wavfile

import myoedge

from ..files.samples import COUNTS, T, rows
from ..files.writers import DEC, c3d, xdf, xdf_stream

SEED = int(os.environ.get("FUZZ_SEED", 0))
TRIALS = 400
READ_EACH = """
import resource, sys, time, warnings
from pathlib import Path
import myoedge.errors, myoedge.files.read, scipy.io, pyxdf, openpyxl
resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
warnings.simplefilter("error", RuntimeWarning)
for path in sys.argv[1:]:
    print(path, end=" ", flush=True)
    start, outcome = time.process_time(), "read"
    try:
        recording = myoedge.read(path, 200 if int(Path(path).stem) % 2 else None)
        assert all(0 < channel.rate < float("inf") for channel in recording.channels)
    except myoedge.errors.InputError as error:
        outcome = "memory" if "computer's memory" in str(error) else "refused"
    print(outcome if time.process_time() - start < 5 else "slow", flush=True)
"""
EXTREMES = [
    *(struct.pack(f"<{code}", value) for code, value in [("h", -1), ("i", -1), ("i", 2**31 - 1)]),
    *(struct.pack(f"<{code}", value) for code in "fd" for value in (np.nan, np.inf, 1e30, 1e-30)),
    *(bytes(4), b"\xff", b"\0\0\0\x10", b"99999999", b"-1", b"1e308", b"1e-300", b"nan", b"0"),
    *(b"\n", b",", b'"', b"[", b"{", b"\t", b":", b"#", b"."),
]


def edf(path):
    myoedge.write(myoedge.Recording.from_array(COUNTS, 200), path)


def workbook(path):
    book = openpyxl.Workbook()
    for row in [["time (s)", "a"], *zip(T[:30], COUNTS[:30, 0].tolist(), strict=True)]:
        book.active.append(row)
    book.save(path)


NESTED = {"s": {"emg": COUNTS[:40], "info": {"fs": 200}}, "c": np.array([T[:20], "x"], object)}
LABCHART = {"data": COUNTS[:40, 0], "titles": ["a", "b"], "datastart": [1, 21], "dataend": [20, 40]}
EVENTS = {"EVENT_TIMES": [[0.0, 1.0]], "EVENT_LABELS": ["go"], "TRIAL_ACTUAL_START_FIELD": [1, 0]}
DEVICE = {"sensor": ["EMG"], "column": ["nSeq", "DI", "A1"], "sampling rate": 1000}
WAVERING = 50 + T + np.random.default_rng(0).uniform(0, 0.004, len(T)) + (T > 1)
ORIGINALS = {
    "integers.c3d": c3d(COUNTS, **EVENTS),
    "floats.c3d": c3d(COUNTS, floats=True, processor=DEC),
    "x.xdf": xdf(xdf_stream(1, "EMG", WAVERING, T, 200), xdf_stream(2, "Cues", [51], [1], 0)),
    "x.edf": edf,
    "x.wav": lambda path: wavfile.write(path, 200, COUNTS.astype("i2")),
    "nested.mat": lambda path: savemat(path, NESTED),
    "labchart.mat": lambda path: savemat(path, LABCHART | {"samplerate": [200.0, 200.0]}),
    "version4.mat": lambda path: savemat(path, {"emg": T[:40], "fs": 200.0}, format="4"),
    "x.npy": lambda path: np.save(path, COUNTS[:40]),
    "x.npz": lambda path: np.savez(path, emg=COUNTS[:40], fs=200),
    "x.xlsx": workbook,
    "olimex.bin": b"".join(b"\xa5\x5a\2" + bytes([n]) + b"\2\0" * 6 + b"\0" for n in range(99)),
    "lists.json": json.dumps({"about": {"fs": 200}, "t": [*T[:30]], "data": COUNTS[:30].tolist()}),
    "lines.json": rows('{{"t": {t}, "emg": [{a}, {b}], "pose": "fist"}}', 40),
    "plain.csv": "time (s),a,b\n" + rows("{t},{a},{b}", 60),
    "header.txt": f"# {json.dumps({'00': DEVICE})}\n" + rows("{i}\t0\t{a}", 60),
    "numbered.csv": ",Title,x\n0,a (mV),b (mV)\n1,100 Hz,200 Hz\n"
    + "".join(f"{n},{a},{b}\n" for n, (a, b) in enumerate(COUNTS[:40], 2)),
    "stalled.csv": "t,a\n" + "".join(f"{t:.2f},5\n" for t in WAVERING),
    "monitor.txt": rows("14:03:{t:06.3f} -> raw:{a},env:{b}", 60),
    "semicolons.csv": "Zeit;EMG\nms;mV\n" + rows("{ms};{x}", 60).replace(".", ","),
}


def damaged(content, rng):
    """Most changes fall where a file says what it holds: in its first bytes that are not zero."""
    content = bytearray(content)
    telling = [place for place, byte in enumerate(content) if byte][:400]
    for _ in range(rng.choice([1, 1, 2, 5])):
        place = rng.choice(telling) if rng.random() < 0.7 else rng.randrange(len(content) + 1)
        piece = rng.choice([rng.randbytes(1), rng.choice(EXTREMES)])
        match rng.randrange(10):
            case 0:
                del content[place:]
            case 1:
                del content[place : place + rng.randrange(1, 20)]
            case 2:
                content[place:place] = piece
            case _:
                content[place : place + len(piece)] = piece
    return content


@pytest.mark.parametrize("name", ORIGINALS)
def test_damage_is_read_or_refused(name, tmp_path):
    original, content = tmp_path / name, ORIGINALS[name]
    if callable(content):
        content(original)
    else:
        original.write_bytes(content.encode() if isinstance(content, str) else content)
    assert myoedge.read(original, 200).channels
    rng, paths = random.Random(f"{name} {SEED}"), []
    for trial in range(TRIALS):
        paths.append(original.with_stem(str(trial)))
        paths[-1].write_bytes(damaged(original.read_bytes(), rng))
    done = subprocess.run(
        [sys.executable, "-c", READ_EACH, *paths], capture_output=True, text=True, timeout=900,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
    )  # fmt: skip
    lines = done.stdout.splitlines()
    assert done.returncode == 0, f"{lines[-1:]}\n{done.stderr[-1500:]}"
    assert [line for line in lines if not line.endswith((" read", " refused"))] == []
    assert len(lines) == TRIALS
