"""What a board would decide on recordings, as CSV. See docs/standalone.md."""

import csv
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import TextIO

import numpy as np

from myoedge.dsp.filters import Floats
from myoedge.files.guards.spreadsheet import as_text
from myoedge.files.studies.segment import Segment
from myoedge.messages import Warn
from myoedge.model.model import Model
from myoedge.rules.state import Decisions, State
from myoedge.stages.integer_model import IntegerModel, window_results
from myoedge.stages.movements import then_rest


def write_decisions(model: Model, segments: Iterable[Segment], out: TextIO, warn: Warn) -> None:
    """Write `file,time,prediction,state` and each output's level, for every window or movement.

    Each segment is taken as a board would take it from power-on.
    """
    integer = model.deployable()
    heading = ["file", "time", "prediction", "state"]
    heading += [as_text(wire.name) for wire in integer.rules.wires]
    rows = (
        row
        for segment in segments
        for times, decisions in _decided(model, segment, warn)
        for row in _rows(integer, as_text(segment.recording.source), times, decisions)
    )
    first = list(islice(rows, 1))  # A file that cannot be read leaves no heading.
    csv.writer(out, lineterminator="\n").writerows(chain([heading], first, rows))


def _decided(model: Model, segment: Segment, warn: Warn) -> Iterator[tuple[Floats, Decisions]]:
    """The windows' times and the decisions at them, a piece at a time where that can be."""
    integer = model.deployable()
    if not integer.each_window:
        counts = then_rest(integer.pipeline, model.counts(segment.recording, warn=warn))
        ends = integer.extract(counts)[0]
        yield ends / integer.pipeline.rate + segment.start, integer.decide(counts).after(ends)
        return
    if (windows := model.extractor.sliding) is None or segment.whole is not None:
        times = model.predict(segment, warn=warn).times
        ends = np.rint((times - segment.start) * integer.pipeline.rate).astype(np.int64)
        yield times, integer.decide(model.counts(segment.recording, warn=warn)).after(ends)
        return
    controller, stages = integer.controller(), integer.start()
    for piece in windows.pieces(segment, warn):
        results = stages.follow(piece.ends, piece.features)
        decisions = controller.follow(piece.counts, window_results(results))
        ends = piece.ends[piece.whole]
        yield ends / integer.pipeline.rate + segment.start, decisions.after(ends)


def _rows(
    model: IntegerModel, file: str, times: Floats, decisions: Decisions
) -> Iterator[list[object]]:
    columns = (times.round(6), decisions.state, decisions.value, decisions.levels)
    for time, state, value, levels in zip(*(each.tolist() for each in columns), strict=True):
        meaning = model.meaning(value) if state == State.DECIDED else ""
        cell = as_text(meaning) if isinstance(meaning, str) else f"{meaning:.10g}"
        yield [file, f"{time:.12g}", cell, State(state).name.lower(), *levels]
