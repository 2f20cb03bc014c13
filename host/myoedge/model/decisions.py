"""What a board would decide on recordings, as CSV. See docs/standalone.md."""

import csv
from collections.abc import Iterable, Iterator
from typing import Any, TextIO

import numpy as np

from myoedge.dsp.filters import Floats
from myoedge.errors import InputError
from myoedge.files.guards.spreadsheet import as_text
from myoedge.files.studies.segment import Segment
from myoedge.messages import Warn
from myoedge.model.model import Model
from myoedge.rules.bridge import FULL_DUTY, duty_of
from myoedge.rules.state import Decisions, State
from myoedge.stages.integer_model import IntegerModel, window_results
from myoedge.stages.movements import then_rest
from myoedge.stages.narx import ONLY_PREDICTS


def write_decisions(model: Model, segments: Iterable[Segment], out: TextIO, warn: Warn) -> None:
    """Write `file,time,prediction,state` and each output's level, for every window or movement.
    The `grip` and `locked` follow, where the rules have them.

    Each segment is taken as a board would take it from power-on.
    """
    integer = model.deployable()
    for motor in integer.rules.motors:
        if motor.enable is not None:
            warn(f"every switch is taken as open, so {motor.key}.enable allows no drive")
    tables = (
        _columns(integer, segment.recording.source, times, decisions)
        for segment in segments
        for times, decisions in decided(model, segment, warn)
    )
    writer = csv.writer(out, lineterminator="\n")
    for number, columns in enumerate(tables):  # A file that cannot be read leaves no heading.
        if not number:
            writer.writerow(map(as_text, columns))
        writer.writerows(zip(*columns.values(), strict=True))


def decided(model: Model, segment: Segment, warn: Warn) -> Iterator[tuple[Floats, Decisions]]:
    """The windows' times and the decisions at them, a piece at a time where that can be."""
    integer = model.deployable()
    if integer.follows_stimulus:
        raise InputError(ONLY_PREDICTS)
    if not integer.each_window:
        recorded = model.counts(segment.recording, warn=warn)
        counts = then_rest(integer.pipeline, recorded)
        results, votes = integer.start().feed(counts)
        counts[len(recorded) :: 2] ^= 1  # The watch would suspect a sensor that lay so still.
        decisions = integer.controller().follow(counts, window_results(votes))
        yield results.ends / integer.pipeline.rate + segment.start, decisions.after(results.ends)
        return
    if (windows := model.extractor.sliding) is None or segment.whole is not None:
        times = model.predict(segment, warn=warn).times
        ends = np.rint((times - segment.start) * integer.pipeline.rate).astype(np.int64)
        yield times, integer.decide(model.counts(segment.recording, warn=warn)).after(ends)
        return
    controller, stages = integer.controller(), integer.start()
    for piece in windows.pieces(segment, warn):
        votes = stages.votes(piece.ends, stages.follow(piece.ends, piece.features))
        decisions = controller.follow(piece.counts, window_results(votes))
        ends = piece.ends[piece.whole]
        yield ends / integer.pipeline.rate + segment.start, decisions.after(ends)


def _columns(
    model: IntegerModel, file: str, times: Floats, decisions: Decisions
) -> dict[str, list[Any]]:
    rules, states = model.rules, decisions.state.tolist()
    meanings = map(model.meaning, decisions.value.tolist())
    cells = (as_text(each) if isinstance(each, str) else f"{each:.10g}" for each in meanings)
    columns: dict[str, list[Any]] = {
        "file": [as_text(file)] * len(times),
        "time": [f"{time:.12g}" for time in times.round(6).tolist()],
        "prediction": [c if s == State.DECIDED else "" for c, s in zip(cells, states, strict=True)],
        "state": [State(state).name.lower() for state in states],
    }
    columns |= dict(
        zip((wire.name for wire in rules.wires), decisions.levels.T.tolist(), strict=True)
    )
    for motor in rules.motors:
        columns[motor.name] = [f"{100 * duty_of(n) / FULL_DUTY:g}" for n in columns[motor.name]]
    if rules.hand:
        columns["grip"] = [as_text(rules.hand.grips[grip].name) for grip in decisions.grip.tolist()]
    if rules.locks:
        columns["locked"] = decisions.locked.tolist()
    return columns
