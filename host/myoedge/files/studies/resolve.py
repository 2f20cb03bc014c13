"""Whatever is given as a study, made into one. Every command and function takes it this way."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from myoedge.errors import InputError, NotAStudyError
from myoedge.files.studies import table as study_table
from myoedge.files.studies.build import build_study
from myoedge.files.studies.people import Part, in_one_spelling, warn_of_shared_recordings
from myoedge.files.studies.study import Study, is_study, read_study, study_of_cells
from myoedge.files.studies.takes import STUDY_FILE
from myoedge.messages import Warnings

StudySource = Study | str | Path | Sequence[Any] | Mapping[str, Any] | Any
"""What `as_study` takes. `Any` is for a data frame."""
_NEVER_STUDIES = (".mat", ".edf", ".bdf", ".wav", ".npy", ".npz", ".c3d", ".xdf", ".h5", ".acq")


def as_study(
    given: StudySource,
    rate: float | None = None,
    *,
    missing_ok: bool = False,
    needs_labels: bool = False,
    each: str = "session",
) -> Study:
    """Return the study that a path, a folder, a table or a list of those stands for.

    Parameters
    ----------
    given
        A `Study`; the path of its table; a folder, with a `study.csv` or with recordings whose
        names show their classes; a list of such recordings; a data frame, a dict of columns or a
        list of rows, with a `file` column; or a list of studies.
    rate
        Samples a second, for rows and files that state none.
    missing_ok
        A file that does not exist is an error only when its row is loaded.
    needs_labels
        Refuse recordings whose names show no classes. Otherwise each is a row with no label.
    each
        What each of several studies is: a "session", or a "subject".

    Examples
    --------
    >>> myoedge.as_study({"file": ["1kg.edf", "2kg.edf"], "load_kg": [1, 2]})
    <Study | the table, 2 rows>
    """
    items = one_or_several(given)
    if not items:
        raise InputError("the list of studies is empty")
    if len(items) > 1 and all(_is_path(item) and not is_studies(item) for item in items):
        study = from_names(items, rate, needs_labels)
    else:
        studies = [_one(item, rate, missing_ok, needs_labels) for item in items]
        study = studies[0] if len(studies) == 1 else _joined(studies, each)
    warn = Warnings()
    for message in study.warnings:
        warn(message)
    rows = in_one_spelling([replace(row, rate=row.rate or rate) for row in study.rows], warn)
    warn_of_shared_recordings(rows, warn)
    return replace(study, rows=tuple(rows), warnings=tuple(warn))


def one_or_several(given: Any) -> list[Any]:
    """The items of a list, unless they are the rows of one table."""
    return list(given) if isinstance(given, list | tuple) and not is_table(given) else [given]


def is_studies(given: object) -> bool:
    """Whether this is a study or several, and not a recording or several."""
    if isinstance(given, Study) or is_table(given):
        return True
    if isinstance(given, str | os.PathLike):
        return Path(given).is_dir() or is_study(Path(given))
    return isinstance(given, list | tuple) and bool(given) and is_studies(given[0])


def is_table(given: Any) -> bool:
    """Whether this is a data frame, a dict of columns or a list of rows, with a `file` column."""
    if isinstance(given, list | tuple):
        if not given or not isinstance(given[0], Mapping):
            return False
        given = given[0]
        if not any(map(_is_path, given.values())):  # a dict of columns, in a list of studies
            return False
    headings = given if isinstance(given, Mapping) else getattr(given, "columns", ())
    return any(study_table.column_name(str(heading)) == "file" for heading in headings)


def _is_path(given: object) -> bool:
    return isinstance(given, str | os.PathLike)


def _one(given: Any, rate: float | None, missing_ok: bool, needs_labels: bool) -> Study:
    if isinstance(given, Study):
        return given
    if is_table(given):
        return study_of_cells(Path("the table"), study_table.of_memory(given), missing_ok)
    if not _is_path(given):
        raise InputError(
            f"a study is a path, a folder, a table with a `file` column or a list of those, "
            f"and not {type(given).__name__}"
        )
    if Path(given).is_dir() and not is_study(given):
        return from_names([given], rate, needs_labels)
    if Path(given).is_file() and Path(given).suffix.lower() in _NEVER_STUDIES:
        raise NotAStudyError(
            f"{given} is one recording, not a study; list your recordings in a CSV with the "
            "columns `file` and `label`"
        )
    return read_study(given, missing_ok)


def from_names(paths: Sequence[str | Path], rate: float | None, needs_labels: bool) -> Study:
    """The study that `myoedge study` makes of folders or recordings, with a word on that."""
    study = build_study(paths, rate=rate, needs_labels=needs_labels)
    if not (labels := ", ".join(dict.fromkeys(row.label for row in study.rows if row.label))):
        return study
    if Path(paths[0]).is_dir():
        made = f"{paths[0]} holds no {STUDY_FILE}, so one is made of its files"
    else:
        made = "a study is made of the files' names"
    return replace(study, warnings=(*study.warnings, f"{made}, with the classes {labels}"))


def _joined(studies: Sequence[Study], each: str) -> Study:
    names = study_names([study.path for study in studies])
    owners: dict[object, str] = {}
    rows = []
    for study, name in zip(studies, names, strict=True):
        for row in study.rows:
            owner = owners.setdefault((row.file.resolve(), row.start or 0, row.use), name)
            if owner != name:
                raise InputError(
                    f"{row.file} is in the studies {owner} and {name}, so it could be both "
                    "trained on and scored; keep it in one"
                )
        rows += [replace(row, table=study.path) for row in of_study(study.rows, name, each)]
    warnings = tuple(message for study in studies for message in study.warnings)
    return Study(studies[0].path, tuple(rows), warnings)


def of_study(parts: Iterable[Part], name: str, each: str) -> list[Part]:
    """Mark what comes from the study `name`, so that no two studies share a session.

    Subjects keep their names, since one person may be in several studies.
    """
    return [
        replace(part, subject=name)
        if each == "subject" and not part.subject
        else replace(part, session=f"{name}/{part.session}" if part.session else name)
        for part in parts
    ]


def study_names(paths: Sequence[Path]) -> list[str]:
    """A short name for each: `monday` for monday/study.csv, `monday.csv` for that file."""
    full = [path.resolve() for path in paths]
    if not all(path.exists() or path.name == STUDY_FILE for path in full):  # tables in memory
        return [str(number) for number in range(1, len(paths) + 1)]
    full = [path.parent if path.name == STUDY_FILE else path for path in full]
    for path, resolved in zip(paths, full, strict=True):
        if full.count(resolved) > 1:
            raise InputError(f"the study {path} is given twice")
    if len({path.anchor for path in full}) > 1:  # on Windows, on two drives
        return [path.as_posix() for path in full]
    shared = os.path.commonpath([path.parent for path in full])
    return [path.relative_to(shared).as_posix() for path in full]
