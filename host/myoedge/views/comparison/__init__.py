"""An analysed study as text, and as a report with its tables and figures."""

from pathlib import Path

from myoedge.analysis.study import StudyAnalysis
from myoedge.analysis.study.conditions import MEASURES, Comparison
from myoedge.analysis.study.sets import tidy_table
from myoedge.files.edf.layout import one_line
from myoedge.files.guards.atomic import refuse_overwrite, remove, replacing
from myoedge.reprs import counted
from myoedge.views import exercise
from myoedge.views.comparison.tables import differences_table, rounded_table, summary_table
from myoedge.views.exercise import REPORT_FILE, TABLE_FILE, write_table
from myoedge.views.methods import methods_paragraph

METHODS_FILE, SUMMARY_FILE, DIFFERENCES_FILE = "methods.txt", "summary.csv", "differences.csv"
_FIGURE_FILES = [f"{name}.svg" for name in (*MEASURES, "by_repetition", "cycle", "sessions")]


def check_folder(folder: Path, force: bool) -> None:
    """Raise if `write_study_report` would replace something."""
    exercise.check_folder(folder, force)
    for name in (METHODS_FILE, SUMMARY_FILE, DIFFERENCES_FILE, *_FIGURE_FILES):
        refuse_overwrite(folder / name, force)


def write_study_report(analysis: StudyAnalysis, folder: str | Path, force: bool = False) -> Path:
    """Write an `analysis` into `folder`, and return the report's path.

    Beside `report.html` go `repetitions.csv`, `summary.csv`, `differences.csv`, `methods.txt` and
    each figure as SVG. `force` replaces them.

    >>> myoedge.write_study_report(myoedge.analyze_study("loads.csv"), "results").name
    'report.html'
    """
    from myoedge.views.comparison.figures import figures
    from myoedge.views.page import Page

    folder = Path(folder)
    check_folder(folder, force)
    methods = methods_paragraph(analysis)
    texts = {METHODS_FILE: methods + "\n"}

    page = Page(f"Study: {analysis.path.resolve().parent.name}/{analysis.path.name}")
    page.text(headline(analysis))
    if analysis.assumed:
        page.table((), analysis.assumed.rows().items())
    page.warnings([*analysis.skipped, *analysis.warnings])
    for figure in figures(analysis):
        page.heading(figure.heading)
        texts[f"{figure.name}.svg"] = figure.add_to(page)
        for comparison in figure.comparisons:
            page.text(_title(analysis, comparison))
            heading, *rows = rounded_table(comparison, analysis.design)
            page.table(heading, rows)
    page.heading("Methods (a draft)")
    page.text(methods)
    page.text("Add what no file says: the muscle, the electrodes and their placing, and the task.")
    page.heading("Sets")
    sets = _sets(analysis)
    page.table(sets[0], sets[1:])

    write_table(folder / TABLE_FILE, *tidy_table(analysis.parts), force)
    write_table(folder / SUMMARY_FILE, *summary_table(analysis), force)
    write_table(folder / DIFFERENCES_FILE, *differences_table(analysis), force)
    for name, text in texts.items():
        with replacing(folder / name, force) as temporary:
            temporary.write_text(text, encoding="utf-8")
    for name in _FIGURE_FILES:
        if name not in texts:
            remove(folder / name)  # of the analysis that this replaces
    return page.save(folder / REPORT_FILE, force)


def headline(analysis: StudyAnalysis) -> str:
    people = f" by {counted(len(analysis.subjects), 'subject')}" if analysis.subjects else ""
    skipped = f"; {counted(len(analysis.skipped), 'row')} skipped" if analysis.skipped else ""
    measured = counted(analysis.repetitions, "marked row" if analysis.marked else "repetition")
    return f"{measured} in {counted(len(analysis.sets), 'set')}{people}{skipped}."


def as_lines(analysis: StudyAnalysis) -> str:
    """What was assumed, the headline, and the first measure's comparison for each muscle."""
    lines = [analysis.assumed.text(), ""] if analysis.assumed else []
    lines.append(headline(analysis))
    for comparison in analysis.comparisons:
        if comparison.name == analysis.comparisons[0].name:
            rows = [list(map(one_line, row)) for row in rounded_table(comparison, analysis.design)]
            lines += ["", one_line(_title(analysis, comparison)), *exercise.aligned(rows)]
    return "\n".join(lines)


def _title(analysis: StudyAnalysis, comparison: Comparison) -> str:
    return comparison.title + (f", {comparison.channel}" if analysis.design.muscles > 1 else "")


def _sets(analysis: StudyAnalysis) -> list[list[object]]:
    """A heading, and a row for each set, condition and muscle."""
    factors = analysis.design.factors
    verdicts = {True: "yes", False: "not shown", None: "not judged"}
    counts: dict[tuple[object, ...], int] = {}
    for each in analysis.parts:
        levels = (each.cells.get(name, "") for name in factors)
        who = (each.number, each.cells["file"], each.row.subject or "")
        row = (*who, *levels, each.channel, verdicts[each.fatigue.fatigued])
        counts[row] = counts.get(row, 0) + len(each.repetitions)
    heading: list[object] = [
        "set",
        "file",
        "subject",
        *factors,
        "channel",
        "fatigue",
        "repetitions",
    ]
    return [heading, *([*row, count] for row, count in counts.items())]
