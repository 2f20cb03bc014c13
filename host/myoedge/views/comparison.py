"""An analysed study as text, as a tidy table, and as a report with its figures."""

import csv
from collections.abc import Sequence
from itertools import cycle
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from myoedge.analysis.conditions import CONFIDENCE, MEASURES, Comparison, Estimate
from myoedge.analysis.sets import Cell, tidy_table
from myoedge.analysis.study import StudyAnalysis
from myoedge.files.edf.layout import one_line
from myoedge.files.guards.atomic import refuse_overwrite, remove, replacing
from myoedge.files.guards.spreadsheet import as_text
from myoedge.reprs import counted
from myoedge.views import exercise
from myoedge.views.exercise import REPORT_FILE, TABLE_FILE
from myoedge.views.methods import methods_paragraph

if TYPE_CHECKING:
    from matplotlib.axes import Axes

METHODS_FILE = "methods.txt"
_MARKERS = "os^DvP"  # one fewer than the colours, so that 42 people differ
_LEGEND_ROWS, _LONGEST_NAME = 12, 24
_MOST_LEVEL_NAMES = 6  # of conditions; more are slanted, to fit


def check_folder(folder: Path, force: bool) -> None:
    """Raise if `write_study_report` would replace something."""
    exercise.check_folder(folder, force)
    for name in (METHODS_FILE, *(f"{measure}.svg" for measure in MEASURES)):
        refuse_overwrite(folder / name, force)


def write_study_report(analysis: StudyAnalysis, folder: str | Path, force: bool = False) -> Path:
    """Write an `analysis` into `folder`, and return the report's path.

    Beside `report.html` go `repetitions.csv`, `methods.txt` and an SVG figure for each measure.
    `force` replaces them.

    >>> myoedge.write_study_report(myoedge.analyze_study("loads.csv"), "results").name
    'report.html'
    """
    from myoedge.views.page import Page

    folder = Path(folder)
    check_folder(folder, force)
    _write_table(analysis, folder / TABLE_FILE, force)
    methods = methods_paragraph(analysis)
    with replacing(folder / METHODS_FILE, force) as temporary:
        temporary.write_text(methods + "\n", encoding="utf-8")

    page = Page(f"Study: {analysis.path.resolve().parent.name}/{analysis.path.name}")
    page.text(headline(analysis))
    page.warnings([*analysis.skipped, *analysis.warnings])
    for measure in set(MEASURES) - {each.name for each in analysis.comparisons}:
        remove(folder / f"{measure}.svg")  # of the analysis that this replaces
    for comparison in analysis.comparisons:
        page.heading(comparison.title)
        with page.plot(_caption(analysis, comparison), height=3.2) as axes:
            draw(comparison, analysis.by, analysis.subjects, axes[0])
        with replacing(folder / f"{comparison.name}.svg", force) as temporary:
            temporary.write_text(page.last_svg, encoding="utf-8")
        heading, *rows = _estimates(comparison, analysis.by)
        page.table(heading, rows)
    page.heading("Methods (a draft)")
    page.text(methods)
    page.text("Add what no file says: the muscle, the electrodes and their placing, and the task.")
    page.heading("Sets")
    verdicts = {True: "yes", False: "not shown", None: "not judged"}
    page.table(
        ["file", "subject", analysis.by or "", "repetitions", "fatigue"],
        [
            [s.cells["file"], s.row.subject or "", s.cells.get(analysis.by or "", ""),
             len(s.repetitions), verdicts[s.fatigue.fatigued]]
            for s in analysis.sets
        ],
    )  # fmt: skip
    return page.save(folder / REPORT_FILE, force)


def headline(analysis: StudyAnalysis) -> str:
    people = f" by {counted(len(analysis.subjects), 'subject')}" if analysis.subjects else ""
    skipped = f"; {counted(len(analysis.skipped), 'row')} skipped" if analysis.skipped else ""
    sets = counted(len(analysis.sets), "set")
    return f"{counted(analysis.repetitions, 'repetition')} in {sets}{people}{skipped}."


def as_lines(analysis: StudyAnalysis) -> str:
    """The headline, and the first measure's comparison."""
    first = analysis.comparisons[0]
    rows = [list(map(one_line, row)) for row in _estimates(first, analysis.by)]
    return "\n".join([headline(analysis), "", one_line(first.title), *exercise.aligned(rows)])


def draw(comparison: Comparison, by: str | None, people: Sequence[str], axes: "Axes") -> None:
    """Each person as a line of their own, and beside them the mean with its interval."""
    conditions, people = list(comparison.values), people or [""]
    places, handles = np.arange(len(conditions)), []
    shifts = np.linspace(-0.1, 0.04, len(people))
    for person, shift, marker in zip(people, shifts, cycle(_MARKERS)):
        values = [comparison.values[name].get(person, np.nan) for name in conditions]
        handles += axes.plot(places + shift, values, marker=marker, markersize=4, alpha=0.8)
    names = [_short(person) for person in people]
    if len(people) > 1:
        means = comparison.means.values()
        reach = [each.interval[1] - each.mean if each.interval else np.nan for each in means]
        centres = [each.mean for each in means]
        bars = axes.errorbar(places + 0.15, centres, reach, fmt="_", color="black", capsize=3)
        bars.lines[0].set(markersize=14, markeredgewidth=2)
        axes.legend(
            [*handles, bars],
            [*names, f"mean, {CONFIDENCE:.0%} interval"],
            loc="upper left",
            bbox_to_anchor=(1, 1),
            ncols=len(people) // _LEGEND_ROWS + 1,
        )
    rotation = 45 if len(conditions) > _MOST_LEVEL_NAMES else 0
    axes.set_xticks(places, [_short(name) for name in conditions], rotation=rotation)
    axes.set(xlabel=by or "", ylabel=comparison.title, xlim=(-0.5, len(conditions) - 0.5))


def _short(name: str) -> str:
    """Matplotlib hides a name that starts with an underscore."""
    name = name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 3] + "..."
    return f" {name}" if name.startswith("_") else name


def _caption(analysis: StudyAnalysis, comparison: Comparison) -> str:
    if len(analysis.subjects) < 2:
        return "Means over the sets of one person. An interval takes two people or more."
    caption = (
        f"A line for each person. Black: the mean over people, and its {CONFIDENCE:.0%} interval."
    )
    if comparison.name == "rms":
        caption += " RMS depends on skin and electrodes, so compare it only within one wearing."
    return caption


def _estimates(comparison: Comparison, by: str | None) -> list[list[str]]:
    rows = [[by or "", "people", "mean", f"{CONFIDENCE:.0%} interval"]]
    rows += [[name, *_cells(estimate)] for name, estimate in comparison.means.items()]
    for each in comparison.differences:
        kind = "paired" if each.paired else "between groups"
        rows.append([f"{each.condition} minus {each.reference}, {kind}", *_cells(each.estimate)])
    return rows


def _cells(estimate: Estimate) -> list[str]:
    interval = " to ".join(map(_rounded, estimate.interval)) if estimate.interval else "-"
    return [str(estimate.people), _rounded(estimate.mean), interval]


def _rounded(value: float) -> str:
    return f"{value:.3g}" if abs(value) < 100 else f"{value:.0f}"


def _write_table(analysis: StudyAnalysis, path: Path, force: bool) -> None:
    headings, rows = tidy_table(analysis.sets)
    with (
        replacing(path, force) as temporary,
        temporary.open("w", encoding="utf-8", newline="") as file,
    ):
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(as_text, headings))
        writer.writerows(map(_cell, row) for row in rows)


def _cell(value: Cell) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    return as_text(value) if isinstance(value, str) else f"{value:.7g}"
