"""Whose maximum contraction is whose. One person's is never used for another."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from myoedge.errors import InputError
from myoedge.files.read import read
from myoedge.files.recording import Recording
from myoedge.files.studies.people import name_key
from myoedge.files.studies.resolve import as_study, is_studies
from myoedge.files.studies.study import Row, Study, read_study
from myoedge.messages import Warn, ignore, option

_FOLDERS_UP = 3  # as far as subject/session/file lies below its study


def maximum_takes(
    source: str | Path | Study,
    rate: float | None = None,
    subject: str | None = None,
    session: str | None = None,
    warn: Warn = ignore,
) -> list[Recording]:
    """The recordings of a maximum contraction: one file, or those of one wearing in a study."""
    if not isinstance(source, Study):
        if not is_studies(source):
            return [read(source, rate)]
        source = as_study(source, rate, missing_ok=True)
    study = Study(source.path, source.rows)  # so that the recordings go when the caller is done
    rows = _of_session(study, _of_subject(study, subject, warn), session, warn)
    # A take is trimmed to its steady part, which may miss the peak. But a file can be shared.
    shared = {row.file for row in study.rows if row not in rows}
    return [study.load(replace(r, rate=r.rate or rate), crop=r.file in shared) for r in rows]


def wearer(file: str | Path, warn: Warn) -> tuple[str | None, str | None]:
    """The subject and session of a file, as the `study.csv` beside or above it gives them."""
    file = Path(file).resolve()
    for folder in file.parents[:_FOLDERS_UP]:
        with suppress(InputError):
            rows = read_study(folder / "study.csv", missing_ok=True).rows
            owners = {(row.subject, row.session) for row in rows if row.file.resolve() == file}
            if len(owners) == 1 and any(owner := owners.pop()):
                warn(f"{folder / 'study.csv'} says that this is {wearing(*owner)}")
                return owner
    return None, None


def wearing(subject: str | None, session: str | None) -> str:
    """Such as "subject P1, session 2"."""
    named = {"subject": subject, "session": session}
    return ", ".join(f"{key} {name}" for key, name in named.items() if name) or "no named subject"


def listed_names(names: Iterable[str | None]) -> str:
    return ", ".join(name or "(unnamed)" for name in dict.fromkeys(names))


def _of_subject(study: Study, subject: str | None, warn: Warn) -> Sequence[Row]:
    people = [row.subject for row in study.rows]
    if subject is None:
        if len(set(people)) > 1:
            raise InputError(
                f"{study.path} holds the maxima of {listed_names(people)}; "
                f"say whose recording this is, with {option('subject')}"
            )
        if people[0]:
            warn(f"the recording names no subject, and the maximum is that of {people[0]}")
        return study.rows
    if not any(people):
        warn(f"{study.path} names no subject, and is taken for the maximum of {subject}")
        return study.rows
    if not (own := [row for row in study.rows if _is_same(row.subject, subject)]):
        raise InputError(
            f"{study.path} has no maximum of {subject}, only of {listed_names(people)}"
        )
    return own


def _is_same(one: str | None, other: str | None) -> bool:
    return name_key(one or "") == name_key(other or "")


def _of_session(
    study: Study, rows: Sequence[Row], session: str | None, warn: Warn
) -> Sequence[Row]:
    sessions, whose = [row.session for row in rows], wearing(rows[0].subject, None)
    if own := [row for row in rows if _is_same(row.session, session)]:
        return own
    if session is None and len(set(sessions)) > 1:
        raise InputError(
            f"{study.path} holds maxima of the sessions {listed_names(sessions)} for {whose}; "
            f"say which this is, with {option('session')}"
        )
    if session is not None and any(sessions):
        raise InputError(
            f"{study.path} has no maximum of session {session} for {whose}, only of "
            f"{listed_names(sessions)}; a maximum holds for one wearing of the electrodes"
        )
    warn(
        "only one of the recording and its maximum names a session; effort is right only if the "
        "electrodes stayed on between them"
    )
    return rows
