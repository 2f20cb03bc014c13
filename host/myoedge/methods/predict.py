"""Predictions as a table."""

import csv
from collections.abc import Iterable
from pathlib import Path
from typing import TextIO

from myoedge.files.read import read
from myoedge.files.spreadsheet import as_text
from myoedge.files.study import read_study
from myoedge.methods.model import Model, Prediction
from myoedge.methods.segment import Segment, Warn, load_segments, pass_on_warnings


def predict_files(
    model: Model,
    paths: Iterable[str | Path],
    warn: Warn,
    rate: float | None = None,
    integer: bool = True,
    studies: bool = False,
) -> list[tuple[str, Prediction]]:
    """Predict for each recording, or with `studies` for each row of each study."""
    results = []
    for path in paths:
        if studies:
            segments = load_segments(read_study(path), warn)
        else:
            pass_on_warnings(segments := [Segment(read(path, rate))], warn)
        results += [(s.recording.source, model.predict(s, integer, warn)) for s in segments]
    return results


def write_csv(model: Model, results: Iterable[tuple[str, Prediction]], out: TextIO) -> None:
    """Write `file,time,prediction`, then a classifier's `confidence` or a regression's `unit`."""
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(["file", "time", "prediction", "confidence" if model.labels else "unit"])
    labels, unit = [as_text(label) for label in model.labels], as_text(model.unit)
    for file, found in results:
        if found.confidence is None:
            cells = [(f"{value:.10g}", unit) for value in found.values]
        else:
            pairs = zip(found.values, found.confidence, strict=True)
            cells = [(labels[int(value)], f"{sure:.3f}") for value, sure in pairs]
        rows = zip(found.times.round(6), cells, strict=True)
        writer.writerows((as_text(file), f"{time:.12g}", *rest) for time, rest in rows)
