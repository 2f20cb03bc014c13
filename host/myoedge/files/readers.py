"""The table of readers. A new format is a module in `formats` and a row in `READERS`."""

import codecs
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from myoedge.errors import InputError, NoSignalError
from myoedge.files.columns.timing import stated_rate
from myoedge.files.edf.reader import is_edf, open_edf
from myoedge.files.formats import (
    biopac,
    c3d,
    hdf5,
    json_document,
    mat,
    numpy_arrays,
    optional,
    packets,
    wav,
    wfdb,
    xdf,
    xlsx,
)
from myoedge.files.options import Options
from myoedge.files.recording import Recording
from myoedge.files.text.reader import read_text
from myoedge.messages import Warn

HEAD_BYTES = 4096

ReadFunction = Callable[[Path, Options, Warn], Recording]


@dataclass(frozen=True)
class Reader:
    """One format.

    `recognises` gets the path and the file's first `HEAD_BYTES` bytes. `read` raises `InputError`
    with a message that leaves out the path. `needs` names the optional packages that it imports.
    `suffixes` only tell which files of a folder to try.
    """

    name: str
    recognises: Callable[[Path, bytes], bool]
    read: ReadFunction
    needs: tuple[str, ...] = ()
    suffixes: tuple[str, ...] = ()


def _without_options(read: Callable[[Path], Recording]) -> ReadFunction:
    """Adapt the reader of a format that states everything, so that a given rate is not used."""

    def read_and_check_rate(path: Path, options: Options, warn: Warn) -> Recording:
        recording = read(path)
        if not recording.channels:
            raise NoSignalError("it holds no channel")
        for channel in recording.channels:
            if isinstance(channel.values, np.ndarray):  # and not `Stored`
                channel.values[np.isinf(channel.values)] = np.nan
        stated_rate(max(channel.rate for channel in recording.channels), options, warn)
        return recording

    return read_and_check_rate


READERS = (
    Reader("EDF", is_edf, _without_options(open_edf), suffixes=(".edf", ".bdf")),
    Reader("WAV", wav.is_wav, _without_options(wav.open_wav), suffixes=(".wav",)),
    Reader("MAT", mat.is_mat, mat.read_mat, suffixes=(".mat",)),
    Reader("HDF5", hdf5.is_hdf5, hdf5.read_hdf5, ("h5py",), (".h5", ".hdf5")),
    Reader("NumPy", numpy_arrays.is_npy, numpy_arrays.read_npy, suffixes=(".npy",)),
    Reader("NumPy archive", numpy_arrays.is_npz, numpy_arrays.read_npz, suffixes=(".npz",)),
    Reader("XDF", xdf.is_xdf, _without_options(xdf.read_xdf), ("pyxdf",), (".xdf",)),
    Reader("WFDB", wfdb.is_wfdb, _without_options(wfdb.read_wfdb), ("wfdb",), (".hea",)),
    Reader("xlsx", xlsx.is_zip, xlsx.read_xlsx, ("openpyxl",), (".xlsx",)),
    Reader(
        "Olimex",
        lambda path, head: packets.is_olimex(head),
        lambda path, options, warn: packets.read_olimex(path, options.rate),
    ),
    Reader("C3D", c3d.is_c3d, c3d.read_c3d, suffixes=(".c3d",)),
    Reader(
        "Biopac", biopac.is_biopac, _without_options(biopac.read_biopac), ("bioread",), (".acq",)
    ),
    Reader("JSON", json_document.is_json, json_document.read_json, suffixes=(".json",)),
    Reader(
        "text",
        lambda path, head: True,
        read_text,
        suffixes=(".csv", ".tsv", ".txt", ".log", ".lvm", ".dat"),
    ),
)
"""The first that recognises a file reads it. Text has no signature, so it stays last."""

_PICKLE = "a Python pickle, which could run code and is not loaded; save it with numpy.savez"
# The first bytes of formats that have no reader. A format that gains one leaves this table.
_REFUSED = {
    b"\xd0\xcf\x11\xe0": "an old Excel workbook, or one with a password; save it as xlsx or CSV",
    b"\x1f\x8b": "compressed with gzip; unpack it first",
    b"BZh9": "compressed with bzip2; unpack it first",
    b"\xfd7zXZ": "compressed with xz; unpack it first",
    b"7z\xbc\xaf": "a 7-Zip archive; unpack it first",
    b"Rar!": "a RAR archive; unpack it first",
    b"PAR1\x15": "a Parquet table; export it as CSV",
    b"ARROW1": "an Arrow or Feather table; export it as CSV",
    b"SQLite format": "an SQLite database; export the table as CSV",
    b"GDF 1.": "a GDF file; export it as EDF",
    b"GDF 2.": "a GDF file; export it as EDF",
    b"\0\0\0\x64\0\0\0\x1f": "MNE's FIF; export it as EDF",
    b"Brain Vision Data Exchange": "part of a BrainVision recording; export that as EDF",
    b"BrainVision Data Exchange": "part of a BrainVision recording; export that as EDF",
    b"<?xml": "an XML document; export its samples as CSV",
    b"\x89PNG": "a picture, not a recording",
    b"\xff\xd8\xff\xe0": "a picture, not a recording",
    b"\x80\x04\x95": _PICKLE,
    b"\x80\x05\x95": _PICKLE,
    b"TDSm": "a TDMS file; export it as LabVIEW text or CSV",
    b"{\\rtf": "rich text; save it as plain text",
    b"<!DOCTYPE": "a web page, not a recording; download the raw file",
    b"version https://git-lfs": "a Git LFS pointer; fetch the file with `git lfs pull`",
    b"%PDF": "a PDF document, not a recording",
    b"POLY SAMPLE FILE": "TMSi's Poly5; export it as EDF or CSV",
}
# The same, for signatures that stand further in.
_REFUSED_AT = {
    (16, b"datx"): "Delsys' HPF; export it as CSV, MAT or C3D with the Delsys File Utility",
    (2, b"(C) CED 87"): "a Spike2 file; export it as MAT or text",
    (257, b"ustar"): "a tar archive; unpack it, or export from the program that wrote it",
}


def reader_for(path: Path) -> Reader:
    """Return the reader of a file, with all that it needs installed."""
    with path.open("rb") as file:
        head = file.read(HEAD_BYTES)
    for signature, description in _REFUSED.items():
        if head.removeprefix(codecs.BOM_UTF8).lstrip(b"\r\n").startswith(signature):
            raise InputError(f"it is {description}")
    for (offset, signature), description in _REFUSED_AT.items():
        if head.startswith(signature, offset) and 0 in head:
            raise InputError(f"it is {description}")
    reader = next(reader for reader in READERS if reader.recognises(path, head))
    for package in reader.needs:
        optional.require(package, reader.name)
    return reader
