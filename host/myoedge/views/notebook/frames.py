"""Results as pandas tables."""

from typing import TYPE_CHECKING, Any, cast

import numpy as np

from myoedge.analysis.exercise import Analysis
from myoedge.analysis.repetitions import PAIR_FIGURES, Table
from myoedge.analysis.study import StudyAnalysis
from myoedge.analysis.study.sets import FIGURES, tidy_table
from myoedge.files.recording import Recording
from myoedge.model.prediction import Predictions
from myoedge.model.results import Scores
from myoedge.notebook import require
from myoedge.views import exercise

if TYPE_CHECKING:
    from pandas import DataFrame


def recording(recording: Recording, rate: float | None) -> "DataFrame":
    values, rate = recording.matrix(rate)
    frame = _frame(values, columns=[channel.name for channel in recording.channels])
    frame.insert(0, "time", np.arange(len(values)) / rate, allow_duplicates=True)
    return frame


def predictions(predictions: Predictions) -> "DataFrame":
    columns = {"time": predictions.times, "prediction": predictions.predicted}
    if predictions.confidence is not None:
        columns["confidence"] = predictions.confidence
    if predictions.effort is not None:
        columns["effort"] = predictions.effort
    if predictions.measured is not None:
        columns["measured"] = predictions.measured
        columns["residual"] = predictions.measured - predictions.values
    return _frame(columns)


def scores(scores: Scores) -> "DataFrame":
    rows = scores.rows()
    frame = _frame(list(rows.values()), index=list(rows), columns=list(scores["heldout"]))
    return frame.rename_axis("score")


def analysis(analysis: Analysis) -> "DataFrame":
    return _repetitions(*exercise.tidy_table(analysis))


def study_analysis(analysis: StudyAnalysis) -> "DataFrame":
    headings, rows = tidy_table(analysis.parts)
    frame = _repetitions(headings, rows)
    own = [each.row for each in analysis.parts]
    numeric = {n for row in own for n in row.numbers} - {n for row in own for n in row.notes}
    for name in numeric - {*FIGURES, *PAIR_FIGURES}:
        numbers = {row.cells.get(name): row.row.numbers.get(name) for row in analysis.parts}
        frame[name] = [numbers[cast(str | None, row[name])] for row in rows]
    return frame


def _repetitions(headings: list[str], rows: Table) -> "DataFrame":
    """A measure is a column of numbers even if it is empty."""
    measures = {"onset_s", "offset_s", "duration_s", "rms", "mdf_hz", "mdf_slope_hz_s"}
    measures |= {"mean_mvc_percent", "peak_mvc_percent", *PAIR_FIGURES}
    known = [name for name in headings if name in measures and not _is_text(name, rows)]
    return _frame(rows, columns=headings).astype(dict.fromkeys(known, float))


def _is_text(name: str, rows: Table) -> bool:
    return any(isinstance(row[name], str) for row in rows)


def _frame(data: object, **options: Any) -> "DataFrame":
    require("pandas", "pandas", "to_data_frame()")
    from pandas import DataFrame

    return DataFrame(data, **options)
