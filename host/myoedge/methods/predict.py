"""Predictions as a table."""

import csv
import math
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TextIO

import numpy as np

from myoedge.files.read import read
from myoedge.files.spreadsheet import as_text
from myoedge.files.study import read_study
from myoedge.learn.metrics import score
from myoedge.methods.model import Model, Prediction
from myoedge.methods.segment import Segment, Warn, load_segments, pass_on_warnings
from myoedge.methods.trials import divide


def predict_files(
    model: Model,
    paths: Iterable[str | Path],
    warn: Warn,
    rate: float | None = None,
    integer: bool = True,
    studies: bool = False,
) -> list[tuple[str, Prediction]]:
    """Predict for each recording, or with `studies` for each row of each study."""
    segments = read_segments(paths, warn, rate, studies)
    parts = (part for s in segments for part in divide(s, bool(model.extractor.feedback)))
    return [(part.recording.source, model.predict(part, integer, warn)) for part in parts]


def read_segments(
    paths: Iterable[str | Path], warn: Warn, rate: float | None = None, studies: bool = False
) -> Iterator[Segment]:
    for path in paths:
        if studies:
            segments = load_segments(read_study(path), warn)
        else:
            pass_on_warnings(segments := [Segment(read(path, rate))], warn)
        yield from segments


def write_csv(model: Model, results: Iterable[tuple[str, Prediction]], out: TextIO) -> None:
    """Write `file,time,prediction`, then a classifier's `confidence` or a regression's `unit`.

    NARX adds what was `measured`, and the `residual`: that less the prediction.
    """
    writer = csv.writer(out, lineterminator="\n")
    more = ["measured", "residual"] * bool(model.extractor.feedback)
    writer.writerow(["file", "time", "prediction", "confidence" if model.labels else "unit", *more])
    labels, unit = [as_text(label) for label in model.labels], as_text(model.unit)
    for file, found in results:
        if found.measured is not None:
            cells: Iterable[tuple[str, ...]] = (
                (f"{value:.10g}", unit, _number(real), _number(real - value))
                for value, real in zip(found.values, found.measured, strict=True)
            )
        elif found.confidence is None:
            cells = [(f"{value:.10g}", unit) for value in found.values]
        else:
            pairs = zip(found.values, found.confidence, strict=True)
            cells = [(labels[int(value)], f"{sure:.3f}") for value, sure in pairs]
        rows = zip(found.times.round(6), cells, strict=True)
        writer.writerows((as_text(file), f"{time:.12g}", *rest) for time, rest in rows)


def _number(value: float) -> str:
    return "" if math.isnan(value) else f"{value:.10g}"


def residuals(model: Model, results: Iterable[tuple[str, Prediction]]) -> Iterator[str]:
    """A line on how far each recording lies from a model of the EMG. It diagnoses nothing."""
    for file, found in results:
        if found.measured is not None and (known := np.isfinite(found.measured)).any():
            fit = score(found.measured[known], found.values[known])
            size = f"{fit['rmse']:.3g} {model.unit}".rstrip()
            usual = f"held-out trials had {model.scores['heldout']['rmse']:.3g}"
            yield f"{file}: R {fit['r']:.3f}, residual {size} RMS; {usual}"
