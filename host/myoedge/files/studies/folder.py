"""Which files of a folder are recordings, and what the others say of them."""

import json
import os
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from myoedge.errors import InputError, MissingRateError, UnclearStudyError
from myoedge.files.edf.sidecar import Sidecar
from myoedge.files.guards.limits import MOST_STUDY_BYTES
from myoedge.files.read import read
from myoedge.files.readers import READERS
from myoedge.files.studies.segment import some
from myoedge.files.studies.study import is_study
from myoedge.messages import Warn

_SUFFIXES = tuple(suffix for reader in READERS for suffix in reader.suffixes)
_EDF_SUFFIXES = (".edf", ".bdf")
_COMPANIONS = {".json": _EDF_SUFFIXES, ".dat": (".hea",)}  # read with the file beside them
_NOTES = (".txt", ".log", ".csv", ".tsv", ".xlsx")  # which hold words as often as samples
_DOCUMENTS = ("readme", "license", "licence", "notes", "metadata")


def recordings_in(paths: Sequence[Path], any_suffix: bool, warn: Warn) -> list[Path]:
    """The files that are named, and the recordings at any depth of the folders."""
    files: dict[Path, Path] = {}
    for path in paths:
        if not path.exists():
            raise InputError(f"{path}: no such file or folder")
        found = [path]
        if path.is_dir():
            found = [file for file in sorted(path.rglob("*")) if _is_recording(file, path)]
            found = [file for file in found if any_suffix or file.suffix.lower() in _SUFFIXES]
            found = found if any_suffix else _without_strays(_without_sidecars(found), warn)
        for file in found:
            files.setdefault(file.resolve(), Path(os.path.normpath(file)))
    if not files:
        raise UnclearStudyError(f"{some(map(str, paths))} holds no study.csv, and no recordings")
    return _without_sidecars(list(files.values()))


def _without_sidecars(files: Sequence[Path]) -> list[Path]:
    edfs = [file for file in files if file.suffix.lower() in _EDF_SUFFIXES]
    sidecars = [sidecar for edf in edfs for sidecar in Sidecar.candidates(edf)]
    beside = {file for sidecar in sidecars for file in (sidecar.json, sidecar.events)}
    return [file for file in files if file not in beside]


def _is_recording(file: Path, folder: Path) -> bool:
    is_hidden = any(part.startswith((".", "~$", "__")) for part in file.relative_to(folder).parts)
    if is_hidden or not file.is_file() or file.stem.lower() in _DOCUMENTS:
        return False
    if any(file.with_suffix(main).exists() for main in _COMPANIONS.get(file.suffix.lower(), ())):
        return False
    return file.name != "model.json" and file.stem != "study" and not is_study(file)


def _without_strays(files: Sequence[Path], warn: Warn) -> list[Path]:
    """Leave out notes and settings: JSON beside other formats, and odd files with no signal."""
    suffixes = Counter(file.suffix.lower() for file in files)
    usual = max(suffixes, key=lambda suffix: (suffixes[suffix], suffix != ".json"), default="")
    strays = [
        file
        for file in files
        if (suffix := file.suffix.lower()) != usual
        and (suffix == ".json" or (suffix in _NOTES and not _holds_signal(file)))
    ]
    if strays:
        warn(f"{some(map(str, strays))}: it is not taken for a recording, and is left out")
    return [file for file in files if file not in strays]


def _holds_signal(file: Path) -> bool:
    try:
        read(file)
    except InputError as error:
        return isinstance(error, MissingRateError)
    return True


def class_map(folder: Path) -> dict[str, str]:
    """The names of a folder's numbered classes, as LibEMG saves them beside its recordings."""
    for path in sorted(folder.glob("*.json")):
        try:
            if path.stat().st_size > MOST_STUDY_BYTES or b"class_map" not in path.read_bytes():
                continue
            names = json.loads(path.read_bytes())["class_map"]
            return {key: name for key, name in names.items() if isinstance(name, str) and name}
        except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
            continue
    return {}
