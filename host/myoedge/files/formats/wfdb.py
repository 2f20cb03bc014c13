"""Read PhysioNet's WFDB records: a header, and files of samples in the same folder."""

import re
from pathlib import Path

from myoedge.errors import InputError
from myoedge.files.formats import optional
from myoedge.files.guards.inputs import note_input
from myoedge.files.guards.limits import backed_by, check_size
from myoedge.files.recording import Channel, Recording
from myoedge.messages import Warnings

_RECORD_LINE = re.compile(r"[-\w]+(?P<segments>/\d+)?\s+\d+(\s+[\d.].*)?")
_SIGNAL_LINE = re.compile(r"\S*\.[A-Za-z]\w*\s+\d+([x:+]\d+)*(\s.*)?")
_PLAIN_NAME = re.compile(r"[-\w]+(\.\w+)?", re.ASCII)
_LONGEST_HEADER = 2**20


def is_wfdb(path: Path, head: bytes) -> bool:
    """A header, or a file of samples that the header of the same name lists."""
    if _is_header(_lines(head), path):
        return True
    header = path.with_suffix(".hea")
    if not header.is_file():
        return False
    lines = _read_lines(header)
    return _is_header(lines, header) and any(line.split()[0] == path.name for line in lines[1:])


def read_wfdb(path: Path) -> Recording:
    library, warnings = optional.require("wfdb", "WFDB"), Warnings()
    header = path.absolute().with_suffix(".hea")
    if not header.is_file():
        raise InputError("it is a WFDB header; give it the ending .hea")
    size = sum(file.stat().st_size for file in _checked_files(header))
    with backed_by(size), optional.damage_reported("WFDB", warnings):
        name = str(header.with_suffix(""))
        stated = library.rdheader(name)
        skew = max(skew or 0 for skew in stated.skew)  # samples that the library pads with
        check_size(((stated.sig_len or 1) + skew) * sum(stated.samps_per_frame), stated.n_sig)
        record = library.rdrecord(name, smooth_frames=False)
        signals = zip(
            record.sig_name, record.units, record.samps_per_frame, record.e_p_signal, strict=True
        )
        channels = tuple(
            Channel(label or f"ch{number}", unit or "", float(record.fs * per_frame), values)
            for number, (label, unit, per_frame, values) in enumerate(signals, 1)
        )
    return Recording(channels, warnings=tuple(warnings))


def _lines(text: bytes) -> list[str]:
    lines = map(str.strip, text.decode("ascii", "ignore").splitlines())  # as the library reads it
    return [line for line in lines if line and not line.startswith("#")]


def _read_lines(header: Path) -> list[str]:
    with header.open("rb") as file:
        return _lines(file.read(_LONGEST_HEADER))


def _is_header(lines: list[str], path: Path) -> bool:
    if not lines or not _RECORD_LINE.fullmatch(lines[0]):
        return False
    return path.suffix.lower() == ".hea" or (
        len(lines) > 1 and bool(_SIGNAL_LINE.fullmatch(lines[1]))
    )


def _checked_files(header: Path) -> list[Path]:
    """The library opens addresses as well as paths, so it gets only plain names of local files."""
    if "::" in str(header):
        raise InputError("it is a WFDB record, whose path may not hold '::'; move or rename it")
    lines = _read_lines(header)
    record = _RECORD_LINE.fullmatch(lines[0]) if lines else None
    if not record or header.stat().st_size > _LONGEST_HEADER:
        raise InputError(f"its WFDB header, {header.name}, is damaged")
    if record["segments"]:
        raise InputError("it is a WFDB record of several segments; read each segment's header")
    names = dict.fromkeys(line.split()[0] for line in lines[1:])
    for name in names:
        if not _PLAIN_NAME.fullmatch(name):
            raise InputError(
                f"it is a WFDB header that names {name!r:.80}; only files beside it are read"
            )
        note_input(header, header.with_name(name))
        if not header.with_name(name).is_file():
            raise InputError(f"it is a WFDB header, and its samples, {name}, are not beside it")
    return [header.with_name(name) for name in names]
