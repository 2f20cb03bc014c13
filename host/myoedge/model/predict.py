"""Predictions for files, studies and arrays, and as a table."""

import csv
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from typing import Any, TextIO

import numpy as np
from numpy.typing import NDArray

from myoedge.files.given import RecordingLike, as_recording, as_recordings, is_several
from myoedge.files.guards.spreadsheet import as_text
from myoedge.files.read import open_recording, read
from myoedge.files.recording import Recording
from myoedge.files.studies.resolve import StudySource, as_study, is_studies
from myoedge.files.studies.segment import Segment, load_segments, pass_on_warnings
from myoedge.learn.metrics import score, shown
from myoedge.messages import Warn, warn_in_python
from myoedge.model.model import Model, as_model
from myoedge.model.prediction import Predictions


def predict(
    model: Model | str | Path,
    source: RecordingLike | Sequence[RecordingLike] | StudySource,
    rate: float | None = None,
    *,
    integer: bool = True,
    warn: Warn = warn_in_python,
) -> Any:
    """Return the `Predictions` for one recording, or a list of them for several or a study.

    Parameters
    ----------
    model
        A `Model`, or its folder.
    source
        A recording, a path or an array of samples by channels; a list or 3-D array of those; or
        whatever `as_study` takes. A file of many trials or sweeps counts as several.
    rate
        For files that state none, and arrays that are not at the model's rate.
    integer
        Use the integer model that a board runs, where there is one.
    warn
        Takes each warning. By default they go to Python's `warnings`.

    Examples
    --------
    >>> myoedge.predict("hand", "grip.edf").overall
    'grip'
    >>> [each.overall for each in myoedge.predict(model, arrays[:2])]
    ['rest', 'grip']
    """
    model, several = as_model(model), True
    if is_studies(source):
        segments = load_segments(as_study(source, rate), warn)
    else:
        given: Any = source
        if several := is_several(given):
            segments = [Segment(each) for each in as_recordings(given, rate, model.rate)]
        else:
            segments = [Segment(as_recording(given, rate, model.rate))]
        pass_on_warnings(segments, warn)
    results = [model.predict(part, integer, warn) for part in _trials(model, segments, warn)]
    return results if several or len(results) > 1 else results[0]


def predict_files(
    model: Model,
    paths: Iterable[str | Path],
    warn: Warn,
    rate: float | None = None,
    integer: bool = True,
    studies: bool = False,
) -> list[tuple[str, Predictions]]:
    """Predict for each recording, or with `studies` for each row of each study."""
    parts = read_segments(model, paths, warn, rate, studies)
    return [(part.recording.source, model.predict(part, integer, warn)) for part in parts]


def predict_pieces(
    model: Model, segments: Iterable[Segment], warn: Warn, integer: bool = True
) -> Iterator[tuple[str, Predictions]]:
    """Predict for each segment. A model of windows goes a piece at a time, in constant memory."""
    for segment in segments:
        file = segment.recording.source
        if (windows := model.extractor.sliding) and segment.whole is None:
            running = model.integer.start() if model.integer else None
            for piece in windows.pieces(segment, warn):
                yield file, model.apply(segment, piece.examples(model.rate), integer, running)
        else:
            yield file, model.predict(segment, integer, warn)


def read_segments(
    model: Model,
    paths: Iterable[str | Path],
    warn: Warn,
    rate: float | None = None,
    studies: bool = False,
) -> Iterator[Segment]:
    """Each recording, trial or row of a study, with a warning where it does not suit the model."""
    for path in paths:
        if studies or is_studies(path):
            segments = load_segments(as_study(path, rate), warn)
        else:
            pass_on_warnings(segments := [Segment(open_for(model, path, rate))], warn)
        yield from _trials(model, segments, warn)


def open_for(model: Model, path: str | Path, rate: float | None = None) -> Recording:
    """A recording, whose samples stay on the disk if the model can take them in pieces."""
    return (open_recording if model.extractor.sliding else read)(path, rate)


def _trials(model: Model, segments: Iterable[Segment], warn: Warn) -> list[Segment]:
    divide = model.extractor.trial_rules.divide
    parts = [part for segment in segments for part in divide(segment)]
    model.extractor.check(parts, warn)
    return parts


def rejecting(model: Model) -> Model:
    """The model with its rejection on, or an error that says why it has none."""
    integer = model.deployable()
    if integer.require_prototypes().tolerance:
        return model
    return replace(model, integer=integer.with_rules(reject=1))


def _left_out(predicted: Predictions, reject: bool) -> NDArray[np.bool_]:
    if reject and predicted.rejected is not None:
        return predicted.rejected
    return np.zeros(len(predicted), dtype=bool)


def as_lists(
    model: Model, results: Iterable[tuple[str, Predictions]], reject: bool = False
) -> list[dict[str, object]]:
    """What `predict --json` prints for each recording. Labels are as they were written.

    With `reject`, a rejected window's prediction is None.
    """
    return [
        {
            "file": file,
            "time": predicted.times.round(6),
            "prediction": [
                None if left_out else model.labels[int(value)] if model.labels else value
                for value, left_out in zip(
                    predicted.values, _left_out(predicted, reject), strict=True
                )
            ],
            "confidence": predicted.confidence,
            "measured": predicted.measured,
            "effort": predicted.effort,
            "distance": predicted.distance,
            "rejected": predicted.rejected,
        }
        for file, predicted in results
    ]


def write_csv(
    model: Model, results: Iterable[tuple[str, Predictions]], out: TextIO, reject: bool = False
) -> None:
    """Write `file,time,prediction`, then a classifier's `confidence` or a regression's `unit`.

    A model of the EMG adds what was `measured`, and the `residual`: that less the prediction.
    A classifier adds its `effort`, if it gives one. With `reject`, `distance` comes before that,
    and a rejected window has no prediction and no effort.
    """
    writer = csv.writer(out, lineterminator="\n")
    results = iter(results)
    first = list(islice(results, 1))  # One model gives the same columns throughout.
    has_measured = any(predictions.measured is not None for _, predictions in first)
    more = ["measured", "residual"] if has_measured else []
    if reject:
        more.append("distance")
    if any(predictions.effort is not None for _, predictions in first):
        more.append("effort")
    writer.writerow(["file", "time", "prediction", "confidence" if model.labels else "unit", *more])
    labels, unit = [as_text(label) for label in model.labels], as_text(model.unit)
    for file, predicted in chain(first, results):
        if predicted.measured is not None:
            cells: Iterable[tuple[str, ...]] = (
                (f"{value:.10g}", unit, _number(real), _number(real - value))
                for value, real in zip(predicted.values, predicted.measured, strict=True)
            )
        elif predicted.confidence is None:
            cells = [(f"{value:.10g}", unit) for value in predicted.values]
        else:
            pairs = zip(predicted.values, predicted.confidence, strict=True)
            cells = [(labels[int(value)], f"{sure:.3f}") for value, sure in pairs]
        left_out = _left_out(predicted, reject)
        if reject and predicted.distance is not None:
            distances = zip(cells, predicted.distance, left_out, strict=True)
            cells = [
                ("" if is_out else label, sure, f"{distance:.3f}")
                for (label, sure), distance, is_out in distances
            ]
        if predicted.effort is not None:
            efforts = zip(cells, np.where(left_out, 0, predicted.effort), strict=True)
            cells = [(*row, f"{effort:.3f}") for row, effort in efforts]
        name, rows = as_text(file), zip(predicted.times.round(6).tolist(), cells, strict=True)
        writer.writerows((name, f"{time:.12g}", *rest) for time, rest in rows)


def _number(value: float) -> str:
    return "" if math.isnan(value) else f"{value:.10g}"


def residuals(model: Model, results: Iterable[tuple[str, Predictions]]) -> Iterator[str]:
    """A line on how far each recording lies from a model of the EMG. It diagnoses nothing."""
    for file, predicted in results:
        if predicted.measured is not None and (known := np.isfinite(predicted.measured)).any():
            fit = score(predicted.measured[known], predicted.values[known])
            size = f"{fit['rmse']:.3g} {model.unit}".rstrip()
            line = f"{file}: R {shown(fit['r'])}, residual {size} RMS"
            usual = model.scores.get("heldout", {}).get("rmse")
            yield line if usual is None else f"{line}; held-out trials had {usual:.3g}"
