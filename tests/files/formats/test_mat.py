from pathlib import Path

import numpy as np
import pytest
import scipy.io
from scipy.io import loadmat, savemat

from myoedge.errors import InputError
from myoedge.files.formats import mat_structure
from myoedge.files.read import read

from ..samples import COUNTS, N, T, X, Y, check

LAYOUTS = {
    "columns": ({"emg": COUNTS, "Fs": 200}, ["emg[1]", "emg[2]"]),
    "rows": ({"emg": COUNTS.T.astype("i2"), "t": T, "gains": [1, 2]}, ["emg[1]", "emg[2]"]),
    "time inside": ({"m": np.column_stack([T, COUNTS])}, ["m[2]", "m[3]"]),
    "struct": (
        {"s": {"data": COUNTS, "info": {"SampleRate": 200}, "labels": ["bi", "tri"]}},
        ["bi", "tri"],
    ),
    "cells": ({"c": np.array([*COUNTS.T, "x"], object), "fs": 200}, ["c[1]", "c[2]"]),
    "biopac": ({"data": COUNTS, "isi": 5, "isi_units": "ms"}, ["data[1]", "data[2]"]),
    "delsys": (
        {"Data": COUNTS.T, "Time": [T, T], "Fs": [200, 200], "Channels": ["a", "b"]},
        ["a", "b"],
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_mat(tmp_path, layout):
    variables, names = LAYOUTS[layout]
    savemat(tmp_path / "x.mat", variables)
    recording = read(tmp_path / "x.mat")
    assert [channel.name for channel in recording.channels] == names
    assert np.array_equal(recording.matrix()[0], COUNTS) and recording.matrix()[1] == 200


def test_mat_of_version_4_and_7_3(tmp_path):
    path = tmp_path / "x.mat"
    savemat(path, {"emg": COUNTS.astype(float)}, format="4")
    assert np.array_equal(read(path, 200).matrix()[0], COUNTS)
    path.write_bytes(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + bytes(500))
    with pytest.raises(InputError, match=r"MAT 7\.3 file is damaged"):
        read(path)


@pytest.mark.parametrize(
    ("variables", "expected"),
    [
        ({"data": np.c_[np.arange(N) / 1000, X]}, {"data[2]": X}),
        ({"zeit": np.arange(N) / 1000, "x": X}, {"x": X}),
        ({"fs": "1000", "x": X}, {"x": X}),
        (
            {"data": np.r_[X, Y], "titles": ["x", "-", "y"], "samplerate": [1000, 0, 1000]}
            | {"datastart": [1, -1, N + 1], "dataend": [N, -1, 2 * N]},
            {"x": X, "y": Y},
        ),
    ],
    ids=["time in the matrix", "time in German", "rate as text", "labchart"],
)
def test_mat_layouts(tmp_path, variables, expected):
    savemat(tmp_path / "a.mat", variables)
    check(read(tmp_path / "a.mat"), 1000, expected)


def test_an_object_does_not_hide_the_arrays_beside_it(data):
    path = data / "grip/recording_force_v2.mat"
    recording, stored = read(path, 200), loadmat(path)
    assert np.array_equal(recording.select(["emg"]).matrix()[0], stored["emg"])
    assert np.array_equal(recording.channel("Force").values, stored["Force"][:, 0])
    assert "objects" in recording.warnings[0]


def test_labchart_counts_are_scaled_and_its_comments_kept(tmp_path):
    places = {"datastart": [1, 401], "dataend": [400, 800], "samplerate": [200, 200]}
    scaling = {"scaleunits": [0.5, 0.25], "scaleoffset": [4, 0]}
    texts = {"titles": ["a", "b"], "unittext": ["V", "mV"], "unittextmap": [2, 1]}
    comments = {"com": [[-1, 1, 100, 1, 2]], "comtext": ["rest", "go"], "tickrate": 200}
    data = {"data": COUNTS.T.ravel().astype("i2")}
    savemat(tmp_path / "x.mat", data | places | scaling | texts | comments)
    recording = read(tmp_path / "x.mat")
    check(recording, 200, {"a mV": (COUNTS[:, 0] + 4) / 2, "b V": COUNTS[:, 1] / 4})
    assert [(event.onset, event.label) for event in recording.events] == [(0.5, "go")]


def test_a_mat_file_of_other_software(tmp_path, load):
    about = {"sampfreq": 200, "sources": ["Biceps", "Triceps"], "units": ["uV", "uV"]}
    savemat(tmp_path / "x.mat", {"block": {"data": COUNTS, "first": 0.001}} | about)
    content = b"A recorder's export".ljust(116) + (tmp_path / "x.mat").read_bytes()[116:]
    check(load(content), 200, {"Biceps uV": COUNTS[:, 0], "Triceps uV": COUNTS[:, 1]})


def test_the_check_passes_what_matlab_wrote():
    folder = Path(scipy.io.__file__).parent / "matlab/tests/data"
    paths = [*folder.glob("test*_[67].[1-5]*_GLNX86.mat"), *folder.glob("test*_6.1_SOL2.mat")]
    paths = [path for path in paths if "hdf5" not in path.name]
    assert len(paths) > 50
    for path in paths:
        mat_structure.check(path)
    for name in "complex", "sparsecomplex", "stringarray", "multi":
        mat_structure.check_version_4(folder / f"test{name}_4.2c_SOL2.mat")
