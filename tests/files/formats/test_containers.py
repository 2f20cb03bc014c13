"""NumPy, HDF5 and MAT 7.3."""

from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io

from myoedge.errors import InputError
from myoedge.files.read import read

from ..samples import COUNTS, T, check

COLUMNS = {"emg[1]": COUNTS[:, 0], "emg[2]": COUNTS[:, 1]}


def test_numpy(tmp_path):
    np.save(tmp_path / "x.npy", COUNTS.T.astype(">i2"))
    assert np.array_equal(read(tmp_path / "x.npy", 200).matrix()[0], COUNTS)
    np.save(tmp_path / "x.npy", np.rec.fromarrays([T, *COUNTS.T], names="time,a,b"))
    check(read(tmp_path / "x.npy"), 200, {"a": COUNTS[:, 0], "b": COUNTS[:, 1]})
    np.savez_compressed(tmp_path / "x.npz", emg=COUNTS, fs=200, names=["a", "b"])
    check(read(tmp_path / "x.npz"), 200, {"a": COUNTS[:, 0], "b": COUNTS[:, 1]})


class Touches:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_pickles_are_not_loaded(tmp_path):
    pickled = np.array([Touches(tmp_path / "ran")])
    np.save(tmp_path / "x.npy", pickled)
    with pytest.raises(InputError, match="pickled"):
        read(tmp_path / "x.npy", 200)
    np.savez(tmp_path / "x.npz", about=pickled, emg=COUNTS)
    recording = read(tmp_path / "x.npz", 200)
    check(recording, 200, COLUMNS)
    assert "'about' holds pickled" in recording.warnings[0] and not (tmp_path / "ran").exists()


def test_no_array_goes_without_a_warning(tmp_path):
    others = {"pose": ["fist"] * 400, "time": T[:100], "spectrum": T * 1j, "gains": [1, 2]}
    np.savez(tmp_path / "x.npz", emg=COUNTS, **others)
    recording = read(tmp_path / "x.npz", 200)
    check(recording, 200, COLUMNS)
    assert all(name in str(recording.warnings) for name in others)


def test_hdf5_attributes_and_order(tmp_path):
    with h5py.File(tmp_path / "x.h5", "w") as file:
        file.attrs["sampling rate"] = 200
        file["ch10"], file["ch2"] = COUNTS[:, 1], COUNTS[:, 0]
        file["ch2"].attrs["units"] = "mV"
    check(read(tmp_path / "x.h5"), 200, {"ch2 mV": COUNTS[:, 0], "ch10": COUNTS[:, 1]})


def test_hdf5_opens_no_other_file(tmp_path):
    other, raw = str(tmp_path / "other.h5"), tmp_path / "raw"
    with h5py.File(other, "w") as file:
        file["private"] = T
    raw.write_bytes(T.tobytes())
    layout = h5py.VirtualLayout(T.shape, float)
    layout[:] = h5py.VirtualSource(other, "private", T.shape)
    with h5py.File(tmp_path / "x.h5", "w") as file:
        file["emg"], file["loop"] = COUNTS, file["/"]
        file["linked"], file["soft"] = h5py.ExternalLink(other, "private"), h5py.SoftLink("/linked")
        file.create_dataset("stored", T.shape, float, external=[(str(raw), 0, T.nbytes)])
        file.create_virtual_dataset("virtual", layout)
    recording = read(tmp_path / "x.h5", 200)
    check(recording, 200, COLUMNS)
    assert len(recording.warnings) == 5


def test_hdf5_that_claims_too_much_is_refused_unread(tmp_path):
    with h5py.File(tmp_path / "x.h5", "w") as file:
        file.create_dataset("emg", (10**12,), "i2", chunks=(1000,))
    with pytest.raises(InputError, match="the limit is"):
        read(tmp_path / "x.h5", 200)


def test_mat_7_3_with_a_struct_and_a_cell(tmp_path):
    def store(name, values, kind):
        file[name] = np.transpose(values)
        file[name].attrs["MATLAB_class"] = np.bytes_(kind)
        return file[name].ref

    with h5py.File(path := tmp_path / "x.mat", "w", userblock_size=512) as file:
        store("trial/data", COUNTS, "int64")
        store("trial/Fs", [[200.0]], "double")
        names = [store(f"#refs#/{x}", np.uint16([[*x.encode()]]), "char") for x in ("aa", "b")]
        store("trial/names", np.array([names], h5py.ref_dtype), "cell")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    check(read(path), 200, {"aa": COUNTS[:, 0], "b": COUNTS[:, 1]})


def test_a_mat_7_3_file_that_matlab_wrote():
    folder = Path(scipy.io.__file__).parent / "matlab/tests/data"
    old = (folder / "testhdf5_7.4_GLNX86.mat").read_bytes()
    assert old.startswith(b"MATLAB 7.0")  # as the first releases of version 7.3 called it
    values = read(folder / "testhdf5_7.4_GLNX86.mat", 100).channel("testdouble").values
    assert np.allclose(values, np.arange(9) * np.pi / 4)


def test_a_third_axis_is_named(tmp_path):
    np.save(tmp_path / "x.npy", np.zeros((5, 2, 750)))
    recording = read(tmp_path / "x.npy", 500)
    assert "3 axes, 5 x 2 x 750" in recording.warnings[0]
    assert [channel.array_shape for channel in recording.channels] == [(5, 2, 750)] * 10


@pytest.mark.parametrize("terms", [{"mode": "r"}, {"mode": "a"}, {"mode": "r", "locking": False}])
def test_hdf5_that_this_process_holds_open(tmp_path, terms):
    with h5py.File(path := tmp_path / "x.h5", "w") as file:
        file.create_dataset("emg", data=COUNTS, chunks=True)
        check(read(path, 200), 200, COLUMNS)  # not yet flushed
    with h5py.File(path, **terms) as file:
        check(read(path, 200), 200, COLUMNS)
        assert np.array_equal(file["emg"], COUNTS)


def test_hdf5_that_was_never_written_is_no_flat_signal(tmp_path):
    with h5py.File(tmp_path / "x.h5", "w") as file:
        file["emg"] = COUNTS
        file.create_dataset("force", (400,), "f4")
        file.create_dataset("grip", (400,), "f4", chunks=(100,))[:100] = 1
    recording = read(tmp_path / "x.h5", 200)
    check(recording, 200, COLUMNS | {"grip": np.arange(400) < 100})
    assert "part of 'grip' was never written" in recording.warnings[1]
    assert "'force' is declared, but was never written" in recording.warnings[0]


def test_opensignals_hdf5_has_only_its_samples(tmp_path):
    with h5py.File(tmp_path / "x.h5", "w") as file:
        device = file.create_group("00:07:80:00:00:01")
        device.attrs.update({"sampling rate": 200, "channels": [1, 2], "device name": "plux"})
        device["digital/digital_1"], device["raw/nSeq"] = np.zeros((400, 1)), np.arange(400) % 16
        device["support/level_10/channel_1/mean"] = COUNTS[::10, 0]
        for n, sensor in enumerate(["EMG", "XYZ"], 1):
            device[f"raw/channel_{n}"] = COUNTS[:, n - 1 : n]
            device[f"raw/channel_{n}"].attrs.update(label=f"CH{n}", sensor=sensor)
    recording = read(tmp_path / "x.h5")
    check(recording, 200, {"CH1": COUNTS[:, 0], "CH2": COUNTS[:, 1], "digital_1": np.zeros(400)})
    assert [channel.kind for channel in recording.channels] == ["EMG", "XYZ", "digital"]
