"""Make a study of the recordings in some folders. See docs/studies.md."""

import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path, PurePosixPath

import numpy as np

from myoedge.errors import InputError, UnclearStudyError
from myoedge.files.channel_names import has_word, is_named_labels, is_named_other_signal
from myoedge.files.options import with_those_in_force
from myoedge.files.read import read
from myoedge.files.recording import Channel, Recording
from myoedge.files.studies.folder import class_map, recordings_in
from myoedge.files.studies.naming import Columns, guess_columns
from myoedge.files.studies.pattern import by_pattern
from myoedge.files.studies.runs import holds_steps
from myoedge.files.studies.study import (
    READING,
    Row,
    Study,
    likely_slips,
    row_from_cells,
    write_study,
)
from myoedge.files.studies.takes import without_rejected
from myoedge.messages import Warn, Warnings, option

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
    files = recordings_in(given, bool(pattern and PurePosixPath(pattern).suffix), warn)
    files = without_rejected(files, warn)
    columns: Columns = {}
    if pattern:
        files, columns = by_pattern(files, pattern, warn)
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
    stated = {folder: class_map(folder) for folder in {file.parent for file in files}}
    rows = []
    for place, file in enumerate(files):
        cells = {name: column[place] for name, column in columns.items()}
        cells |= {"file": str(file.absolute())} | ({"labels": channel} if channel else {})
        row = row_from_cells(root, options | cells, place + 2)
        row = replace(row, file=file, rate=row.rate or rate, leave_out=tuple(map(str, leave_out)))
        if channel:
            rows.append(replace(row, classes=tuple(names.items())))
        else:
            label = stated[file.parent].get(row.label or "", row.label)
            rows.append(
                replace(row, label=names.get(row.label or "", names.get(label or "", label)))
            )
    for slip in likely_slips(rows):
        warn(slip)
    _warn_of_pooling(rows, warn)
    if output:
        write_study(output, rows, force)
    folder = given[0] if given[0].is_dir() else Path()
    return Study(Path(output or folder / "study.csv"), tuple(rows), tuple(warn))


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
