"""Results as small HTML tables, for a notebook. Whatever they are given stays text."""

from collections.abc import Iterable, Sequence
from typing import Any

from myoedge.analysis.exercise import Analysis
from myoedge.files.recording import Recording
from myoedge.model.model import Model
from myoedge.model.results import Scores, describe
from myoedge.views import exercise
from myoedge.views.page import escape, table_html

_MOST_ROWS = 12


def recording(recording: Recording) -> str:
    rows = [
        (number, channel.name, channel.unit, f"{channel.rate:g}", len(channel.values))
        for number, channel in enumerate(recording.channels, 1)
    ]
    header = ("channel", "name", "unit", "Hz", "samples")
    return _card(recording, header, rows, recording.warnings)


def model(model: Model) -> str:
    lines = [*model.placement().splitlines(), *model.warnings]
    if "heldout" not in model.scores:
        return _card(model, (), (), lines)
    return _scores_card(model, model.scores, lines)


def scores(scores: Scores) -> str:
    return _scores_card(scores, scores, ())


def analysis(analysis: Analysis) -> str:
    header, *rows = exercise.table(analysis) or [[]]
    return _card(analysis, header, rows, [*exercise.verdicts(analysis), *analysis.warnings])


def checks(results: object, checks: Iterable[Any]) -> str:
    verdicts = {True: "pass", False: "FAIL", None: ""}
    failures_first = sorted(checks, key=lambda check: check.passed is not False)
    rows = [(verdicts[check.passed], check.name, check.detail) for check in failures_first]
    return _card(results, (), rows, ())


def _scores_card(thing: object, scores: Scores, lines: Iterable[str]) -> str:
    rows = [(title, describe(score, scores.unit)) for title, score in scores.rows().items()]
    return _card(thing, (), rows, [f"Scored on {scores['split']}.", *lines])


def _card(
    thing: object, header: Sequence[str], rows: Sequence[Sequence[object]], lines: Iterable[str]
) -> str:
    """The repr as a title, the first rows of a table, then lines of text."""
    parts = [f"<b>{escape(repr(thing)[1:-1])}</b>", table_html(header, rows[:_MOST_ROWS])]
    if len(rows) > _MOST_ROWS:
        lines = [f"and {len(rows) - _MOST_ROWS} more rows", *lines]
    parts += [f"<p>{escape(line)}</p>" for line in lines]
    return f"<div>{''.join(parts)}</div>"
