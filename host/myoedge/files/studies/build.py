"""Make a study of the recordings in some folders. See docs/studies.md."""

import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path, PurePosixPath

import numpy as np

from myoedge.errors import InputError, UnclearStudyError
from myoedge.files.channel_names import has_word, is_named_labels, is_named_other_signal
from myoedge.files.edf.sidecar import Sidecar
from myoedge.files.options import with_those_in_force
from myoedge.files.read import read
from myoedge.files.recording import Channel, Recording
from myoedge.files.studies.naming import Columns, guess_columns, pattern_regex
from myoedge.files.studies.runs import holds_steps
from myoedge.files.studies.segment import some
from myoedge.files.studies.study import (
    READING,
    Row,
    Study,
    is_study,
    row_from_cells,
    write_study,
)
from myoedge.files.studies.takes import without_rejected
from myoedge.messages import Warn, Warnings, option

_SUFFIXES = (
    ".csv", ".tsv", ".txt", ".log", ".lvm", ".dat", ".xlsx", ".edf", ".bdf", ".mat", ".wav",
    ".json", ".npy", ".npz", ".h5", ".hdf5", ".c3d", ".xdf", ".hea", ".acq",
)  # fmt: skip
_EDF_SUFFIXES = (".edf", ".bdf")
_COMPANIONS = {".json": _EDF_SUFFIXES, ".dat": (".hea",)}  # read with the file beside them
_DOCUMENTS = ("readme", "license", "licence", "notes", "metadata")
_REFINED_WORDS = "relabels?|restimulus"  # cues that were moved to where the muscles acted


def build_study(
    paths: str | Path | Iterable[str | Path],
    output: str | Path | None = None,
    *,
    pattern: str | None = None,
    labels: str | int | None = None,
    rate: float | None = None,
    classes: Mapping[str, str] | None = None,
    leave_out: Iterable[str] = (),
    force: bool = False,
    needs_labels: bool = True,
) -> Study:
    """Make a study from folders and file names. What was guessed is in its `warnings`.

    Parameters
    ----------
    paths
        Folders, which are searched to any depth, or recordings.
    output
        Where to write the study, if anywhere. `force` replaces a file that is there.
    pattern
        How paths end, such as "{subject}/{label}_{trial}.csv". By default it is guessed.
    labels
        The channel that holds a class for each sample, by name or number.
    rate
        Samples a second, for files that state none.
    classes
        A name for each label, such as {"0": "rest"}.
    leave_out
        Classes to ignore.
    needs_labels
        Refuse names that show no classes. Otherwise each file is then a row with no label.

    Examples
    --------
    >>> myoedge.build_study(["1kg.edf", "2kg.edf"], pattern="{label}.edf")
    <Study | study.csv, 2 rows, 1kg/2kg>
    """
    given = [Path(paths)] if isinstance(paths, str | Path) else [Path(path) for path in paths]
    warn, names = Warnings(), {str(key): name for key, name in (classes or {}).items()}
    files = _recordings_in(given, any_suffix=bool(pattern and PurePosixPath(pattern).suffix))
    files = without_rejected(files, warn)
    columns: Columns = {}
    if pattern:
        files, columns = _by_pattern(files, pattern, warn)
    root = Path(os.path.commonpath([file.absolute().parent for file in files]))
    recordings = [read(file, rate, labels=str(labels or "auto")) for file in files]

    channel = None if labels is None else str(labels)
    if channel is None and "label" not in columns:
        channel = _guess_label_channel(recordings, warn)
    if not pattern:
        below = [PurePosixPath(file.absolute().relative_to(root).as_posix()) for file in files]
        try:
            columns = guess_columns(below, channel is not None, warn)
        except UnclearStudyError as error:
            if needs_labels:
                raise
            warn(f"the files get no labels: {error}")
    if channel is not None:
        for recording in recordings:
            recording.channel(channel)  # refuses a file that lacks it
        columns.pop("label", None)

    options = {
        name: str(value) for name, value in with_those_in_force({}).items() if name in READING
    }
    rows = []
    for place, file in enumerate(files):
        cells = {name: column[place] for name, column in columns.items()}
        cells |= {"file": str(file.absolute())} | ({"labels": channel} if channel else {})
        row = row_from_cells(root, options | cells, place + 2)
        row = replace(row, file=file, rate=row.rate or rate, leave_out=tuple(map(str, leave_out)))
        if channel:
            rows.append(replace(row, classes=tuple(names.items())))
        else:
            rows.append(replace(row, label=names.get(row.label or "", row.label)))
    _warn_of_pooling(rows, warn)
    if output:
        write_study(output, rows, force)
    folder = given[0] if given[0].is_dir() else Path()
    return Study(Path(output or folder / "study.csv"), tuple(rows), tuple(warn))


def _recordings_in(paths: Sequence[Path], any_suffix: bool) -> list[Path]:
    files: dict[Path, Path] = {}
    for path in paths:
        if not path.exists():
            raise InputError(f"{path}: no such file or folder")
        found = [path]
        if path.is_dir():
            found = [file for file in sorted(path.rglob("*")) if _is_recording(file, path)]
            found = [file for file in found if any_suffix or file.suffix.lower() in _SUFFIXES]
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


def _by_pattern(files: list[Path], pattern: str, warn: Warn) -> tuple[list[Path], Columns]:
    regex = pattern_regex(pattern)
    matches = {}
    for file in files:
        path = Path(os.path.normpath(file.absolute()))
        # Without its suffix first, so that a pattern's last cell does not take that in.
        bare = regex.search(path.with_suffix("").as_posix())
        if match := bare or regex.search(path.as_posix()):
            matches[file] = match
    if not matches:
        raise InputError(f"no file fits {option('pattern', pattern)}; one is {files[0]}")
    if others := [str(file) for file in files if file not in matches]:
        warn(f"{some(others)}: it does not fit the pattern, and is left out")
    return list(matches), {name: [m[name] for m in matches.values()] for name in regex.groupindex}


def _guess_label_channel(recordings: Sequence[Recording], warn: Warn) -> str | None:
    """The channel that steps between whole numbers in some recording, if that is plain."""
    candidates = []
    for first in recordings[0].channels:
        with suppress(InputError):  # Some recording lacks it.
            channels = [recording.channel(first.name) for recording in recordings]
            is_named = is_named_labels(first.name)
            if _holds_classes(channels, is_named) and (
                is_named or not is_named_other_signal(first.name)
            ):
                candidates.append(first.name)
    if len(candidates) in (0, len(recordings[0].channels)):
        return None
    named = [name for name in candidates if is_named_labels(name)]
    likeliest = [name for name in named if has_word(name, _REFINED_WORDS)] or named or candidates
    if len(likeliest) > 1:
        raise UnclearStudyError(
            f"the classes could be in any of the channels {', '.join(likeliest)}; "
            f"make a study with {option('labels')}"
        )
    warn(f"the classes are taken from channel '{likeliest[0]}'; see {option('labels')}")
    return likeliest[0]


def _holds_classes(channels: Sequence[Channel], is_named: bool) -> bool:
    """A name allows one class a file. With none, it must change within most of the files."""
    if not all(map(holds_steps, channels)):
        return False
    levels = [np.unique(channel.values[np.isfinite(channel.values)]) for channel in channels]
    every = np.unique(np.concatenate(levels))
    changes_in_most = 2 * sum(len(own) > 1 for own in levels) > len(levels)
    if channels[0].classes:  # Each file numbers its own.
        return len({name for channel in channels for name in channel.classes}) > 1
    return len(every) > 1 and not (every % 1).any() and (is_named or changes_in_most)


def _warn_of_pooling(rows: Sequence[Row], warn: Warn) -> None:
    people = {row.subject for row in rows}
    if len(people) > 1:
        warn(
            f"the study holds {len(people)} people, and one model will be trained on them all; "
            "a study for each does better, and holding out by subject scores a new person"
        )
