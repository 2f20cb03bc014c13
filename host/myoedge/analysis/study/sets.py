"""What is kept of one row of a study once it is analysed: its figures, and not its samples."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from myoedge.analysis.exercise import Analysis
from myoedge.analysis.fatigue import Fatigue
from myoedge.analysis.repetitions import PAIR_FIGURES, Cell, Repetition, Table
from myoedge.dsp.filters import Floats
from myoedge.files.studies.study import Row

FIGURES = (
    "repetition", "onset_s", "offset_s", "duration_s", "channel", "rms", "unit",
    "mean_mvc_percent", "peak_mvc_percent", "mdf_hz", "mdf_slope_hz_s", "fatigued", "prediction",
    "set_number",
)  # fmt: skip
_FAR_ABOVE = 1.5  # times the maximum; a brisk lift can pass a held maximum, but not by so much


@dataclass(frozen=True, eq=False)
class ExerciseSet:
    """One muscle's `repetitions` in one `row`, timed from the start of its file.

    The row is the set of this `number` or, if it marks a phase or a repetition, a part of it, that
    begins with the repetition `first`. `muscle` counts the chosen channels from 0.
    `peak` and `mean` are shares of the `maximum`, which is the wearer's only if `calibrated`.
    """

    row: Row
    cells: dict[str, str]
    repetitions: tuple[Repetition, ...]
    fatigue: Fatigue
    calibrated: bool
    channel: str
    unit: str
    rate: float
    sensor: str
    mains: float | None
    synthetic: bool
    warnings: tuple[str, ...]
    shapes: Floats
    maximum: float
    artefacts: frozenset[str]
    number: int
    first: int
    muscle: int

    @classmethod
    def of(
        cls,
        row: Row,
        study: Path,
        analysis: Analysis,
        start: float,
        number: int,
        muscle: int,
        first: int = 1,
    ) -> "ExerciseSet":
        """The `analysis` began `start` seconds into the file."""
        trace, warnings = analysis.trace, analysis.warnings
        if analysis.calibrated and any(r.peak > _FAR_ABOVE for r in analysis.repetitions):
            warnings += ("effort is far above the maximum; was that a true one?",)
        return cls(
            row=row,
            cells=cells_of(row, study),
            repetitions=tuple(each.shifted(start) for each in analysis.repetitions),
            fatigue=analysis.fatigue,
            calibrated=analysis.calibrated,
            channel=analysis.name,
            unit=analysis.recording.channel(analysis.channel).unit,
            rate=trace.rate,
            sensor=trace.sensor,
            mains=trace.mains if trace.bipolar else None,
            synthetic=analysis.recording.synthetic,
            warnings=warnings,
            shapes=analysis.shapes,
            maximum=analysis.maximum,
            artefacts=frozenset(each.kind for each in analysis.artefacts),
            number=number,
            first=first,
            muscle=muscle,
        )

    @property
    def mdf_slope(self) -> float | None:
        return self.fatigue.trend.slope if self.fatigue.trend else None

    def summary(self) -> dict[str, Any]:
        return {
            "file": self.cells["file"],
            "subject": self.row.subject,
            "session": self.row.session,
            "repetitions": len(self.repetitions),
            "fatigued": self.fatigue.fatigued,
            "mdf_slope": self.mdf_slope,
            "calibrated": self.calibrated,
        }


def whole_sets(parts: Sequence[ExerciseSet]) -> tuple[ExerciseSet, ...]:
    """The first muscle's sets. One of several rows has the cells and the fatigue of its first."""
    sets: dict[int, list[ExerciseSet]] = {}
    for each in parts:
        if not each.muscle:
            sets.setdefault(each.number, []).append(each)
    return tuple(
        replace(
            own[0],
            repetitions=tuple(repetition for each in own for repetition in each.repetitions),
            shapes=np.vstack([each.shapes for each in own]),
        )
        for own in sets.values()
    )


def cells_of(row: Row, study: Path) -> dict[str, str]:
    """A row's cells as they were typed, or would be. A subject or a session has one spelling."""
    named = {"subject": row.subject, "session": row.session}
    if row.written:
        return row.written | {name: text for name, text in named.items() if text}
    named |= {"trial": row.trial, "label": row.label}
    cells = {"file": Path(os.path.relpath(row.file, study.parent)).as_posix()}
    cells |= {name: text for name, text in named.items() if text}
    return cells | {name: f"{value:.15g}" for name, value in row.numbers.items()} | row.notes


def tidy_table(parts: Sequence[ExerciseSet]) -> tuple[list[str], Table]:
    """The headings, and a row for each repetition and muscle: the study's columns, then figures."""
    figures = FIGURES + (PAIR_FIGURES if any(each.muscle for each in parts) else ())
    own = dict.fromkeys(["file", "subject", *(name for each in parts for name in each.cells)])
    headings = {name: f"study_{name}" if name in figures else name for name in own}
    rows: dict[tuple[int, int, int], dict[str, Cell]] = {}
    place = -1
    for each in parts:
        place += not each.muscle  # a row's muscles follow one another
        cells: dict[str, Cell] = {headings[name]: each.cells.get(name) for name in own}
        for number, r in enumerate(each.repetitions, start=each.first):
            has_effort = each.calibrated and r.rms is not None
            rows[place, number, each.muscle] = cells | {
                "repetition": number,
                "onset_s": r.onset if r.active else None,
                "offset_s": r.offset if r.active else None,
                "duration_s": r.duration,
                "channel": each.channel,
                "rms": r.rms,
                "unit": each.unit,
                "mean_mvc_percent": 100 * r.mean if has_effort else None,
                "peak_mvc_percent": 100 * r.peak if has_effort else None,
                "mdf_hz": r.mdf,
                "mdf_slope_hz_s": each.mdf_slope,
                "fatigued": each.fatigue.fatigued,
                "prediction": r.prediction,
                "set_number": each.number,
                **(r.pair_figures() if figures != FIGURES else {}),
            }
    return [*headings.values(), *figures], [rows[key] for key in sorted(rows)]
