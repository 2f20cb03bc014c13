"""An exercise as text, as a CSV table and as a one-page report."""

import csv
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from myoedge.analysis.exercise import Analysis
from myoedge.analysis.fatigue import Fatigue
from myoedge.analysis.muscles import EFFORT_SECONDS
from myoedge.analysis.repetitions import CYCLE_PERCENT, PAIR_FIGURES, Cell, Repetition, Table
from myoedge.dsp.measures.bursts import STEP, smooth
from myoedge.errors import InputError
from myoedge.files.edf.layout import one_line
from myoedge.files.guards.atomic import refuse_overwrite, replacing
from myoedge.files.guards.spreadsheet import as_text
from myoedge.messages import option
from myoedge.reprs import counted

if TYPE_CHECKING:
    from matplotlib.axes import Axes

TABLE_FILE, REPORT_FILE = "repetitions.csv", "report.html"
COLUMNS = (
    "repetition", "onset_s", "offset_s", "peak_share", "mean_share", "mdf_hz", "prediction",
    "channel", "rms", "unit",
)  # fmt: skip


def headline(analysis: Analysis) -> str:
    count, recording = len(analysis.repetitions), analysis.recording
    names = ", ".join(f"{each.channel} ({one_line(each.name)})" for each in analysis.muscles)
    channels = "channels" if analysis.others else "channel"
    origin = ", synthetic" if recording.synthetic else ""
    repetitions = counted(count, "repetition")
    return f"{repetitions} in {recording.duration:.0f} s on {channels} {names}{origin}."


def verdicts(analysis: Analysis) -> list[str]:
    """Each muscle's fatigue, and how each other one compares with the first, on average."""
    if not analysis.others:
        return [analysis.fatigue.reason]
    lines = [f"{one_line(each.name)}: {each.fatigue.reason}" for each in analysis.muscles]
    for other in analysis.others:
        figures = [(r.cocontraction, r.symmetry, r.lag) for r in other.repetitions]
        known = ([x for x in column if x is not None] for column in zip(*figures, strict=True))
        if words := _pair_words(*(float(np.mean(each)) if each else None for each in known)):
            pair = one_line(f"{other.name} against {analysis.name}")
            lines.append(f"{pair}, on average: {', '.join(words)}.")
    return lines


def _pair_words(
    cocontraction: float | None = None, symmetry: float | None = None, lag: float | None = None
) -> list[str]:
    words = []
    if cocontraction is not None and symmetry is not None:
        words += [f"co-contraction {cocontraction:.0f}%", f"symmetry index {symmetry:+.0f}%"]
    if lag is not None:
        words.append(f"starts {1000 * abs(lag):.0f} ms {'earlier' if lag < 0 else 'later'}")
    return words


def effort_note(analysis: Analysis) -> str:
    if analysis.calibrated:
        return "Effort is a share of the maximum contraction."
    maximum = option("maximum", flag="--mvc")
    return f"Effort is a share of this recording's strongest moment; see {maximum}."


def prediction_text(repetition: Repetition, unit: str) -> str:
    value = repetition.prediction
    return f"{value:.3g} {unit}".strip() if isinstance(value, float) else one_line(value or "-")


def announcement(number: int, repetition: Repetition, unit: str, calibrated: bool) -> str:
    """One line for a muscle in a repetition that has just ended."""
    muscle = f", {one_line(repetition.channel)}" if repetition.channel else ""
    length = f"{repetition.duration:.1f} s" if repetition.duration else "no burst"
    parts = [f"Repetition {number}{muscle}: {length}"]
    if calibrated:
        parts.append(f"{repetition.peak:.0%} of maximum")
    if repetition.mdf:
        parts.append(f"{repetition.mdf:.0f} Hz")
    if repetition.prediction is not None:
        parts.append(prediction_text(repetition, unit))
    parts += _pair_words(repetition.cocontraction, repetition.symmetry, repetition.lag)
    return ", ".join(parts)


def tidy_table(analysis: Analysis) -> tuple[list[str], Table]:
    """The headings, and a row for each repetition and muscle."""
    rows = []
    for number, muscle, r in _each(analysis):
        row: dict[str, Cell] = {
            "repetition": number,
            "onset_s": r.onset if r.active else None,
            "offset_s": r.offset if r.active else None,
            "peak_share": r.peak,
            "mean_share": r.mean,
            "mdf_hz": r.mdf,
            "prediction": r.prediction,
            "channel": muscle.name,
            "rms": r.rms,
            "unit": analysis.recording.channel(muscle.channel).unit,
        }
        rows.append(row | (r.pair_figures() if analysis.others else {}))
    return [*COLUMNS, *(PAIR_FIGURES if analysis.others else ())], rows


def table(analysis: Analysis) -> list[list[str]]:
    """For a reader: a heading, then the rows. Columns with nothing in them are left out."""

    def shown(value: float | None, style: str) -> str:
        return "-" if value is None else format(value, style)

    rows = [
        {
            "#": f"{number}",
            "channel": one_line(r.channel or "-"),
            "onset s": shown(r.onset if r.active else None, ".2f"),
            "offset s": shown(r.offset if r.active else None, ".2f"),
            "peak effort": f"{r.peak:.0%}",
            "mean effort": f"{r.mean:.0%}",
            "median Hz": shown(r.mdf, ".0f"),
            "order": shown(r.order, "d"),
            "co-contraction %": shown(r.cocontraction, ".0f"),
            "symmetry %": shown(r.symmetry, "+.0f"),
            "model": prediction_text(r, analysis.unit),
        }
        for number, _, r in _each(analysis)
    ]
    if not rows:
        return []
    names = [name for name in rows[0] if any(row[name] != "-" for row in rows)]
    return [names, *([row[name] for name in names] for row in rows)]


def _each(analysis: Analysis) -> Iterator[tuple[int, Analysis, Repetition]]:
    for i in range(len(analysis.repetitions)):
        for muscle in analysis.muscles:
            yield i + 1, muscle, muscle.repetitions[i]


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.rjust, row, widths)).rstrip() for row in rows]


def as_lines(analysis: Analysis) -> str:
    rows = table(analysis)
    lines = aligned(rows)
    if rows:
        lines += [effort_note(analysis), ""]
    account = [analysis.assumed.text(), ""] if analysis.assumed else []
    return "\n".join([*account, *lines, headline(analysis), *verdicts(analysis)])


def check_folder(folder: Path, force: bool) -> None:
    """Raise if `save` would replace something."""
    if folder.is_file():
        name = option("folder", flag="-o")
        raise InputError(f"{folder} is a file; {name} names a folder for the table and the report")
    for name in (TABLE_FILE, REPORT_FILE):
        refuse_overwrite(folder / name, force)


def save(analysis: Analysis, folder: str | Path, force: bool = False) -> tuple[Path, Path]:
    """Write the table and the report into `folder`, and return their paths."""
    folder = Path(folder)
    check_folder(folder, force)
    write_table(folder / TABLE_FILE, *tidy_table(analysis), force)
    return folder / TABLE_FILE, _report(analysis, folder / REPORT_FILE, force)


def write_table(path: Path, headings: Sequence[str], rows: Table, force: bool) -> None:
    with (
        replacing(path, force) as temporary,
        temporary.open("w", encoding="utf-8", newline="") as file,
    ):
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(as_text, headings))
        writer.writerows([_cell(row.get(name)) for name in headings] for row in rows)


def _cell(value: Cell) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    return as_text(value) if isinstance(value, str) else f"{value:.8g}"


def _report(analysis: Analysis, path: Path, force: bool) -> Path:
    from myoedge.views.page import Page

    page = Page(f"Exercise: {Path(analysis.recording.source).name}")
    page.text(" ".join([headline(analysis), *verdicts(analysis)]))
    if analysis.assumed:
        page.table((), analysis.assumed.rows().items())
    page.warnings(analysis.warnings)
    caption = f"Repetitions are shaded. {effort_note(analysis)}"
    if any(each.artefacts for each in analysis.muscles):
        caption += " Artefacts are left out."
    rows = panels(analysis)
    with page.plot(caption, rows, height=1.55 * rows, sharex=True) as axes:
        draw(analysis, axes)
    if len(analysis.repetitions) > 1:
        caption = "Each repetition, and their mean cycle in a band of one SD."
        columns = 3 if _has_spectrum(analysis) else 2
        with page.plot(caption, columns=columns, height=2.3) as axes:
            _draw_repetitions(analysis, axes)
    if cells := table(analysis):
        page.table(cells[0], cells[1:])
    return page.save(path, force)


def panels(analysis: Analysis) -> int:
    """How many axes `draw` needs."""
    return len(analysis.muscles) + 1 + _has_spectrum(analysis)


def _has_spectrum(analysis: Analysis) -> bool:
    return any(each.fatigue.times for each in analysis.muscles)


def draw(analysis: Analysis, axes: Sequence["Axes"]) -> None:
    """Each muscle's EMG with its repetitions shaded, their effort, and any median frequencies."""
    from myoedge.views.page import GREY, trace

    efforts = axes[len(analysis.muscles)]
    for i, muscle in enumerate(analysis.muscles):
        signal, colour = muscle.trace, f"C{i}"
        shown = np.where(signal.gaps, np.nan, signal.emg if signal.bipolar else signal.values)
        trace(axes[i], np.arange(len(shown)) / signal.rate, shown, color=GREY, linewidth=0.5)
        unit = analysis.recording.channel(muscle.channel).unit or "as recorded"
        axes[i].set_ylabel(f"{muscle.name if analysis.others else 'EMG'}\n({unit})")
        spans = [(r.onset, r.duration) for r in muscle.repetitions if r.duration]
        whole_height = axes[i].get_xaxis_transform()
        axes[i].broken_barh(spans, (0, 1), transform=whole_height, color=colour, alpha=0.15, lw=0)
        effort = 100 * smooth(signal.level, EFFORT_SECONDS) / (muscle.maximum or 1)
        effort[~signal.present] = np.nan
        trace(efforts, (np.arange(len(effort)) + 0.5) * STEP, effort, color=colour)
        if muscle.fatigue.times:
            _draw_fatigue(muscle.fatigue, axes[-1], colour, is_first=not i)
    efforts.set(ylabel=_effort_label(analysis), ylim=(0, max(105, efforts.get_ylim()[1])))
    axes[-1].set(xlabel="Time (s)", xlim=(0, len(analysis.trace.values) / analysis.trace.rate))


def _effort_label(analysis: Analysis) -> str:
    return "Effort\n(%MVC)" if analysis.calibrated else "Effort\n(% of strongest)"


def _draw_fatigue(fatigue: Fatigue, axes: "Axes", colour: str, is_first: bool) -> None:
    axes.plot(fatigue.times, fatigue.frequencies, "o", color=colour, markersize=3.5)
    axes.set_ylabel("Median\nfrequency (Hz)")
    if fatigue.trend:
        middle, level = np.mean(fatigue.times), np.mean(fatigue.frequencies)
        times = np.array([fatigue.times[0], middle, fatigue.times[-1]])
        axes.plot(times, level + fatigue.trend.slope * (times - middle), color=colour)
        low, high = (level + slope * (times - middle) for slope in fatigue.trend.interval())
        band = axes.fill_between(times, low, high, color=colour, alpha=0.15, linewidth=0)
        if is_first:
            axes.legend([band], ["95% interval of the slope"], loc="lower left")


def _draw_repetitions(analysis: Analysis, axes: Sequence["Axes"]) -> None:
    """Effort and any median frequency against the repetition, and last the mean cycle."""
    numbers, lines = np.arange(len(analysis.repetitions)) + 1, []
    for i, muscle in enumerate(analysis.muscles):
        style: Any = {"color": f"C{i}", "marker": "o", "markersize": 3}
        lines += axes[0].plot(numbers, [100 * r.mean for r in muscle.repetitions], **style)
        if _has_spectrum(analysis):
            axes[1].plot(numbers, [r.mdf or np.nan for r in muscle.repetitions], **style)
            axes[1].set_ylabel("Median frequency (Hz)")
        shapes = 100 * muscle.shapes / (muscle.maximum or 1)
        mean, sd = shapes.mean(axis=0), shapes.std(axis=0, ddof=1)
        axes[-1].plot(CYCLE_PERCENT, mean, color=f"C{i}")
        axes[-1].fill_between(CYCLE_PERCENT, mean - sd, mean + sd, color=f"C{i}", alpha=0.15, lw=0)
    for each in axes[:-1]:
        each.set_xlabel("Repetition (number)")
        each.locator_params(axis="x", integer=True)
    for each in (axes[0], axes[-1]):
        each.set(ylabel=_effort_label(analysis).replace("\n", " "))
        each.set_ylim(0, 1.05 * each.get_ylim()[1])
    axes[-1].set(xlabel="Normalised time (%)", xlim=(0, 100))
    if analysis.others:
        axes[0].legend(lines, [f" {each.name}" for each in analysis.muscles])
