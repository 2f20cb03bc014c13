"""Every repetition of a whole study. See docs/analyze.md."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from myoedge.analysis.exercise import SpanPredictor
from myoedge.analysis.maximum import listed_names
from myoedge.analysis.muscles import Channels
from myoedge.analysis.study.conditions import (
    Comparison,
    Design,
    compare,
    factor_columns,
    in_one_spelling,
)
from myoedge.analysis.study.reader import ALONE_SECONDS, Reader, Rows, by_recording
from myoedge.analysis.study.sets import ExerciseSet, cells_of, whole_sets
from myoedge.boards import sensors
from myoedge.errors import InputError
from myoedge.files.studies.assumptions import Assumptions
from myoedge.files.studies.people import shared_recordings
from myoedge.files.studies.resolve import StudySource, as_study, is_studies
from myoedge.files.studies.segment import some
from myoedge.files.studies.study import Study
from myoedge.messages import Warn, Warnings, ignore, option
from myoedge.notebook import view
from myoedge.reprs import counted, short_repr

if TYPE_CHECKING:
    from pandas import DataFrame

_NO_DESIGN = Design((), False, {}, ())


@dataclass(frozen=True, eq=False)
class StudyAnalysis:
    """The `sets` of the study at `path`, and why any row was `skipped`.

    `parts` has each row's figures for each muscle. If the rows were `marked`, each was measured as
    it stands. `comparisons` set the conditions of the `design` side by side, one for each measure
    and muscle; `by` names its factors. `assumed` and `warnings` say what to doubt.

    >>> myoedge.analyze_study("loads.csv").by
    'load_kg'
    """

    path: Path
    sets: tuple[ExerciseSet, ...]
    skipped: tuple[str, ...]
    by: str | None
    comparisons: tuple[Comparison, ...]
    warnings: tuple[str, ...]
    parts: tuple[ExerciseSet, ...] = ()
    design: Design = _NO_DESIGN
    marked: bool = False
    assumed: Assumptions | None = None

    def __post_init__(self) -> None:
        if not self.parts and self.sets:  # made with the fields of an earlier release
            factors = self.by.split(",") if self.by else []
            object.__setattr__(self, "parts", self.sets)
            object.__setattr__(self, "design", Design.of(self.sets, factors, ignore))

    def __repr__(self) -> str:
        return short_repr(
            self,
            str(self.path),
            counted(len(self.sets), "set"),
            counted(self.repetitions, "repetition"),
            f"{len(self.skipped)} skipped" if self.skipped else "",
        )

    @property
    def repetitions(self) -> int:
        """How many there are in all."""
        return sum(len(each.repetitions) for each in self.sets)

    @property
    def subjects(self) -> list[str]:
        """The people who are compared, in the study's order."""
        compared = {each.row.subject for each in self.design.every}
        names = (each.row.subject for each in self.sets)
        return list(dict.fromkeys(name for name in names if name and name in compared))

    def to_data_frame(self) -> "DataFrame":
        """Return a row for each repetition and muscle, with the columns of `repetitions.csv`."""
        return view("frames", "study_analysis", self)

    def summary(self) -> dict[str, Any]:
        """What `analyze STUDY --json` prints."""
        return {
            "repetitions": self.repetitions,
            "subjects": self.subjects,
            "sets": [each.summary() for each in self.sets],
            "skipped": self.skipped,
            "by": self.by,
            "marked": self.marked,
            "n_counts": self.design.units,
            "assumed": self.assumed and self.assumed.to_dict(),
            "comparisons": [each.summary() for each in self.comparisons],
            "warnings": self.warnings,
        }


def analyze_study(
    study: StudySource,
    *,
    maximum: str | Path | Study | None = None,
    by: str | Sequence[str] | None = None,
    marked: bool = False,
    use: Channels | None = None,
    sensor: str | None = None,
    model: SpanPredictor | None = None,
    rate: float | None = None,
    progress: Callable[[str], None] = ignore,
) -> StudyAnalysis:
    """Analyse each row of a study, and compare its conditions across people, or one person's sets.

    A row that cannot be analysed is named in `skipped`. One recording is in memory at a time.

    Parameters
    ----------
    study
        Whatever `as_study` takes.
    maximum
        A study of maximum contractions, matched by `subject` and `session`. For a study of one
        person, it may be one file.
    by
        The column that holds the condition, or two, such as group and time. By default, the first
        that varies within a person.
    marked
        Measure each row from its `start` to its `end`, and look for no repetitions.
    use, sensor, model, rate
        As in `analyze`. Without `use`, a person keeps one channel through a session.
    progress
        Takes a line of text for each recording.

    Examples
    --------
    >>> myoedge.analyze_study("loads.csv")
    <StudyAnalysis | loads.csv, 4 sets, ...>
    """
    if sensor:
        sensors.sensor(sensor)
    resolved, warn = as_study(study, rate, missing_ok=True), Warnings()
    for message in resolved.warnings:
        warn(message)
    cells = [cells_of(row, resolved.path) for row in resolved.rows]
    factors = factor_columns(cells, by, warn)
    reader = Reader(resolved.path, _maxima(maximum, resolved), use, sensor, model, factors, warn)
    recordings = by_recording(resolved.rows)
    marked = marked or _are_phases(reader, recordings, warn)
    for number, rows in enumerate(recordings, start=1):
        reader.read(rows, marked)
        counts = [
            len(reader.parts[place][0].repetitions) for place in rows if place in reader.parts
        ]
        outcome = counted(sum(counts), "mark" if marked else "repetition") if counts else "skipped"
        progress(f"[{number}/{len(recordings)}] {cells[min(rows)]['file']}: {outcome}")
    skipped = [f"{cells[n]['file']} is skipped: {why}" for n, why in sorted(reader.failed.items())]
    if not reader.parts:
        raise InputError(f"no row of {resolved.path} could be analysed. {skipped[0]}")
    parts = [each for place in sorted(reader.parts) for each in reader.parts[place]]
    numbers = {n: i for i, n in enumerate(dict.fromkeys(each.number for each in parts), start=1)}
    parts = [replace(each, number=numbers[each.number]) for each in parts]
    for factor in factors:
        parts = in_one_spelling(parts, factor, warn)
    _pass_on_warnings(parts, warn)
    design = Design.of(_independent(parts, warn), factors, warn)
    return StudyAnalysis(
        path=resolved.path,
        sets=whole_sets(parts),
        skipped=tuple(skipped),
        by=",".join(factors) or None,
        comparisons=compare(design, warn),
        warnings=tuple(warn),
        parts=tuple(parts),
        design=design,
        marked=marked,
        assumed=_account(reader.assumed, design, marked),
    )


def _are_phases(reader: Reader, recordings: Sequence[Rows], warn: Warn) -> bool:
    """Whether every row is a short mark, and those of the first file are less than repetitions."""
    every = [row for rows in recordings for row in rows.values()]
    if any(row.end is None or row.end - (row.start or 0) >= ALONE_SECONDS for row in every):
        return False
    for rows in (each for each in recordings if len(each) > 1):
        with suppress(InputError, OSError):
            if are_phases := reader.are_phases(rows):
                warn(
                    "the rows are shorter than the repetitions, so each is measured from its "
                    f"`start` to its `end`, as with {option('marked', True)}"
                )
            return are_phases
    return False


def _independent(parts: Sequence[ExerciseSet], warn: Warn) -> list[ExerciseSet]:
    """Without the rows that give another person the samples of an earlier one."""
    rows = [each.row for each in parts if not each.muscle]
    copies = {copy for _, copy in shared_recordings(rows)}
    if names := [f"{p.cells['file']} of {p.row.subject}" for p in parts if p.row in copies]:
        warn(f"{some(names)}: the samples are another subject's, so they are in no comparison")
    if not any(row.subject for row in rows):
        warn("the study has no `subject` column, so it is taken for one person's")
    return [each for each in parts if each.row not in copies]


def _account(each_file: Sequence[Assumptions], design: Design, marked: bool) -> Assumptions:
    inputs = tuple(dict.fromkeys(name for each in each_file for name in each.inputs))
    left_out = {n: why for each in each_file for n, why in each.left_out.items() if n not in inputs}
    sets = counted(len({each.number for each in design.every}), "set")
    trials = "each row is measured as marked" if marked else "repetitions are found in the EMG"
    trials += f", in {sets}; intervals are over {design.units}"
    if len(rates := sorted({f"{each.rate:g}" for each in each_file}, key=float)) > 1:
        trials += f"; each file keeps its own rate, from {rates[0]} to {rates[-1]} Hz"
    roles = {
        level if factor == "label" else f"{factor} {level}": "compared" if n else "the reference"
        for i, factor in enumerate(design.factors)
        for n, level in enumerate(design.levels(i))
    }
    return replace(
        each_file[0],
        inputs=inputs,
        left_out=left_out,
        sensor=" and ".join(dict.fromkeys(each.sensor for each in each_file)),
        trials=trials,
        roles=roles,
    )


def _maxima(maximum: str | Path | Study | None, study: Study) -> str | Path | Study | None:
    """The maxima, read once. Those that name nobody cannot serve several people."""
    if maximum is None:
        return None
    if not isinstance(maximum, Study) and not Path(maximum).exists():
        raise InputError(f"{maximum}: no such file")
    if not isinstance(maximum, Study) and is_studies(maximum):
        maximum = as_study(maximum, missing_ok=True)
    people = [row.subject for row in study.rows]
    is_named = isinstance(maximum, Study) and any(row.subject for row in maximum.rows)
    if len(set(people)) > 1 and not is_named:
        raise InputError(
            f"the study has the subjects {listed_names(people)}, and each needs their own maximum; "
            f"give {option('maximum', flag='--mvc')} a study with a `subject` column"
        )
    return maximum


def _pass_on_warnings(sets: Iterable[ExerciseSet], warn: Warn) -> None:
    files: dict[str, list[str]] = {}
    nothing = f"a row holds no repetition, so it is not in the table; see {option('marked', True)}"
    for each in sets:
        doubts = [] if each.repetitions or each.muscle else [nothing]
        for message in (*each.warnings, *doubts):
            files.setdefault(message, []).append(each.cells["file"])
    for message, names in files.items():
        warn(f"{some(names)}: {message}")
