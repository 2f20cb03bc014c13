"""The trials to train on: a study's rows, or those of files that hold many and need no study."""

import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from myoedge.errors import InputError, NotAStudyError
from myoedge.files.channel_names import is_named_labels
from myoedge.files.read import read
from myoedge.files.recording import Channel, Recording
from myoedge.files.studies.folder import recordings_in
from myoedge.files.studies.resolve import (
    StudySource,
    as_study,
    from_names,
    is_studies,
    of_study,
    one_or_several,
    study_names,
)
from myoedge.files.studies.segment import Segment, load_segments, pass_on_warnings
from myoedge.files.studies.study import is_study, read_study
from myoedge.files.studies.takes import without_rejected
from myoedge.messages import Warn, Warnings

_MATRIX_ROW = re.compile(r"(?P<label>.+?)_ch(?P<channel>\d+)\[(?P<trial>\d+)\]", re.IGNORECASE)
_TABLES = (".csv", ".tsv", ".txt", ".xlsx")


def divide(segment: Segment) -> list[Segment]:
    """The labelled trials that an unlabelled segment holds, or else the segment itself."""
    if segment.label:
        return [segment]
    return _matrix_rows(segment) or [segment]


@dataclass(frozen=True)
class TrialRules:
    """How files become trials where no study lists them.

    `divide` finds the trials within a segment. `suffixes` are those of the files to take from a
    folder. `cut` makes trials of a lone recording, which without it is refused. `brief` trials are
    short by nature, and not windows that were cut from longer ones. With `cut`, files are
    read whole and unlabelled, unless their names or a channel give a label that `is_meant`.
    """

    divide: Callable[[Segment], list[Segment]] = divide
    suffixes: tuple[str, ...] = (".mat",)
    cut: Callable[[Segment, Warn], list[Segment]] | None = None
    brief: bool = False
    is_meant: Callable[[str], bool] | None = None


def open_trials(
    given: StudySource, rate: float | None, rules: TrialRules, warn: Warn, each: str = "session"
) -> list[Segment]:
    """The rows of whatever `as_study` takes, or the trials in files or folders of them."""
    items = one_or_several(given)
    files = [_files_of_trials(item, rate, rules, warn) for item in items]
    if not any(files):
        segments = load_segments(as_study(given, rate, needs_labels=True, each=each), warn)
    elif len(items) == 1 or not any(map(is_studies, items)):
        paths = files[0] if len(items) == 1 else [Path(item) for item in items]
        segments = _labelled(items, rate, rules, warn) or _whole_files(paths, rate, rules, warn)
    else:
        names = study_names([Path(getattr(item, "path", item)) for item in items])
        return [
            trial
            for item, name in zip(items, names, strict=True)
            for trial in of_study(open_trials(item, rate, rules, warn), name, each)
        ]
    study_has_split = any(segment.test for segment in segments)
    trials = [
        replace(trial, test=segment.test) if study_has_split else trial
        for segment in segments
        for trial in rules.divide(segment)
    ]
    if len(trials) == 1 and rules.cut:
        return rules.cut(trials[0], warn)
    return trials


def _files_of_trials(given: Any, rate: float | None, rules: TrialRules, warn: Warn) -> list[Path]:
    """The files that `given` stands for, if they are to be read whole and not as a study."""
    if not isinstance(given, str | os.PathLike) or is_study(path := Path(given)):
        return []
    files = [path]
    if path.is_dir():
        files = [file for file in sorted(path.iterdir()) if file.suffix.lower() in rules.suffixes]
        if rules.cut and not files:
            files = recordings_in([path], False, warn)
        files = without_rejected(files, warn)
    if not files or rules.cut:
        return files
    if files[0].suffix.lower() in _TABLES or not files[0].is_file():
        return []
    return files if len(rules.divide(Segment(read(files[0], rate)))) > 1 else []


def _labelled(
    paths: Sequence[str | Path], rate: float | None, rules: TrialRules, warn: Warn
) -> list[Segment]:
    """The rows of the study that `myoedge study` makes of these, if its labels are meant."""
    if rules.is_meant is None:
        return []
    try:
        study = from_names(paths, rate, needs_labels=True)
    except InputError:  # If a file is at fault, reading it whole will say so.
        return []
    if not any(row.labels or rules.is_meant(row.label or "") for row in study.rows):
        return []
    segments = load_segments(study, warnings := Warnings())
    is_named_channel = is_named_labels(study.rows[0].labels or "")
    if not is_named_channel and not any(rules.is_meant(each.label or "") for each in segments):
        return []
    for message in warnings:
        warn(message)
    return segments


def _whole_files(
    files: Sequence[Path], rate: float | None, rules: TrialRules, warn: Warn
) -> list[Segment]:
    """A file that holds many trials is one person's."""
    segments = [
        Segment(_read(file, rate), trial=file.name, subject=None if rules.is_meant else file.stem)
        for file in files
    ]
    pass_on_warnings(segments, warn)
    return segments


def _read(file: Path, rate: float | None) -> Recording:
    """Text that is no recording may have been meant as a study, so say why it is neither."""
    try:
        return read(file, rate)
    except InputError as error:
        if file.suffix.lower() not in _TABLES:
            raise
        try:
            read_study(file)
        except NotAStudyError as other:
            raise InputError(f"{other}. Nor does it read as a recording: {error}") from None
        raise


def _matrix_rows(segment: Segment) -> list[Segment]:
    """Matrices named `<label>_ch<N>`, with a trial a row. The last third of each is for testing."""
    matrices: dict[str, dict[int, dict[int, Channel]]] = {}
    for channel in segment.recording.channels:
        if match := _MATRIX_ROW.fullmatch(channel.name):
            trial = matrices.setdefault(match["label"], {}).setdefault(int(match["trial"]), {})
            trial[int(match["channel"])] = channel
    if len(matrices) < 2:
        return []
    return [
        replace(
            segment,
            recording=part_of(
                segment.recording, [trial[n] for n in sorted(trial)], f"{label}[{i}]"
            ),
            label=label,
            trial=str(i),
            test=3 * i > 2 * max(trials),
        )
        for label, trials in matrices.items()
        for i, trial in trials.items()
    ]


def part_of(recording: Recording, channels: Sequence[Channel], name: str) -> Recording:
    """Some of a recording's channels, named `file#name`."""
    return replace(recording, channels=tuple(channels), source=f"{recording.source}#{name}")
