"""A small file that claims to be huge is refused before anything large is allocated."""

import io
import struct
import tracemalloc
import zipfile

import h5py
import numpy as np
import openpyxl
import pytest
from scipy.io import savemat

from myoedge.errors import InputError
from myoedge.files.read import read

from .writers import mat, mat_array, mat_element, xdf, xdf_stream

MANY = 400_000_000  # under the limit for a file that does hold them


def hdf5_unwritten(path):
    with h5py.File(path, "w") as file:
        file.create_dataset("emg", (MANY // 8, 8), "i2", chunks=(1000, 8))[0] = 1


def hdf5_with_one_huge_chunk(path):
    with h5py.File(path, "w") as file:
        file.create_dataset("emg", (100,), "i2", chunks=(MANY,), maxshape=(None,))


def npy_header(shape):
    header = io.BytesIO()
    fields = {"descr": "|i1", "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(header, fields)
    return header.getvalue()


def npz_of_zeros(path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in "abc":
            archive.writestr(f"{name}.npy", npy_header((4_000_000,)) + bytes(4_000_000))


def labchart_with_overlaps(path):
    ones = np.ones(4000)
    tables = {"datastart": ones, "dataend": 1e5 * ones, "samplerate": ones}
    savemat(path, {"data": np.zeros(100_000, "i2"), "titles": ["a"] * 4000, **tables})


def workbook_with_far_cells(path):
    book = openpyxl.Workbook()
    book.active["XFD1"] = book.active["A1000000"] = 1
    book.save(path)


def wfdb_header(path):
    path.write_text(f"x 1 200 {MANY}\nx.dat 16\n")
    path.with_suffix(".dat").write_bytes(bytes(100))


def nested(depth):
    array = mat_array(6, (1, 1), mat_element(9, bytes(8)))
    for _ in range(depth):
        array = mat_array(1, (1, 1), array)
    return array


NO_FIELDS = mat_element(5, struct.pack("<I", 32)) + mat_element(1, b"")
PAUSE = [*range(30), 4_000_000, 4_000_001, 4_000_002]
CLAIMS = {
    "unwritten.h5": hdf5_unwritten,
    "chunk.h5": hdf5_with_one_huge_chunk,
    "shape.npy": npy_header((MANY,)),
    "zeros.npz": npz_of_zeros,
    "cell.mat": mat(mat_array(1, (1, 1), mat_array(1, (20_000, 20_000)))),
    "struct.mat": mat(mat_array(2, (3000, 3000), NO_FIELDS)),
    "text.mat": mat(mat_array(4, (1, MANY), mat_element(4, b""))),
    "element.mat": mat(mat_array(6, (1, 1), struct.pack("<II", 9, 2**31))),
    "type.mat": mat(mat_array(6, (1, 1), mat_element(8, bytes(8)))),
    "deep.mat": mat(nested(300)),
    "unpacks.mat": mat(struct.pack("<II", 14, 2**31)),
    "version4.mat": struct.pack("<5i", 0, MANY, 1, 0, 2) + b"a\0" + bytes(80),
    "name.mat": struct.pack("<5i", 0, 1, 1, 0, 2**31 - 1) + bytes(80),
    "overlaps.mat": labchart_with_overlaps,
    "count.xdf": xdf(xdf_stream(1, "EMG", [0], [0], claimed=MANY)),
    "pause.xdf": xdf(xdf_stream(1, "EMG", [*range(30), MANY], range(31), rate=1)),
    "far.xlsx": workbook_with_far_cells,
    "x.hea": wfdb_header,
    "pause.csv": ("time (ms)" + ",emg" * 100 + "\n").encode()
    + "".join(f"{time}{',5' * 100}\n" for time in PAUSE).encode(),
}


@pytest.mark.parametrize("name", CLAIMS)
def test_a_large_claim_is_refused_in_little_memory(tmp_path, name):
    path, content = tmp_path / name, CLAIMS[name]
    path.write_bytes(content) if isinstance(content, bytes) else content(path)
    assert path.stat().st_size < 400_000
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=r"claims|damaged|over 64 deep"):
            read(path, 1000)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 250e6


def test_a_signal_beside_constants_may_be_packed_tightly(tmp_path):
    emg = np.random.default_rng(0).integers(-20, 20, 1_000_000, "i1")
    np.savez_compressed(tmp_path / "x.npz", emg=emg, pins=np.zeros((10, len(emg)), "i1"))
    assert len(read(tmp_path / "x.npz", 1000).channels) == 11
