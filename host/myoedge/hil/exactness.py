"""Compare each stage of a board with the twin, and name the fault in the first that differs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from myoedge.boards.settings import Settings, Stream
from myoedge.dsp.features import Ints
from myoedge.hil.capture import Capture, Rows
from myoedge.hil.results import Check
from myoedge.stages.stage import Results

STAGES = {
    Stream.RAW: ("samples", "the ADC or the link changes them"),
    Stream.FILTERED: ("filters", "a filter coefficient or the input scale is wrong"),
    Stream.FEATURES: ("features", "a window or feature setting is wrong"),
    Stream.PREDICTIONS: ("predictions", "a network weight or bias is wrong"),
    Stream.DECISIONS: ("decisions", "a rule for the vote, the inputs or an output is wrong"),
}


@dataclass
class Tally:
    compared: int = 0
    wrong: int = 0
    missing: int = 0
    first: str = ""
    cause: str = ""


class Exactness:
    """Adds up the comparisons of any number of runs with the same settings."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._tallies: dict[Stream, Tally] = {}

    def compare(self, got: Capture, streams: Stream, counts: Ints, since: int = 0) -> None:
        """Compare what `streams` gave with the twin's results for `counts`, and no further.

        No window should have come that ends before the sample `since`.
        """
        pipeline, model = self._settings.pipeline, self._settings.model
        samples = np.arange(len(counts))
        channels = [f"channel {number}" for number in self._settings.inputs]
        if Stream.RAW in streams:
            self._add(Stream.RAW, got.raw, Rows(samples, counts), channels, len(counts))
        if Stream.FILTERED in streams:
            filtered = Rows(samples, pipeline.filter(counts).astype(np.int64))
            self._add(Stream.FILTERED, got.filtered, filtered, channels, len(counts))
        if not streams & (Stream.FEATURES | Stream.PREDICTIONS | Stream.DECISIONS):
            return
        windows = _since(since, *pipeline.extract(counts))
        if Stream.FEATURES in streams:
            self._add(Stream.FEATURES, got.features, windows, pipeline.names, len(counts))
        if Stream.PREDICTIONS in streams and model:
            # The stages begin again after the windows that a recalibration took.
            predicted = model.infer(windows.values, windows.at) if since else model.run(counts)
            parts = _prediction_parts(predicted)
            results = _since(since, predicted.ends, np.column_stack(list(parts.values())))
            self._add(Stream.PREDICTIONS, got.predictions, results, list(parts), len(counts))
        if Stream.DECISIONS in streams and model:
            twin = model.decide(counts).after(windows.at)
            rows = [twin.state, twin.value, twin.levels, twin.grip, twin.locked]
            decided = Rows(windows.at, np.column_stack(rows))
            columns = ["the state", "the decision", *(o.title for o in self._settings.outputs)]
            columns += ["the grip", "the lock"]
            self._add(Stream.DECISIONS, got.decisions, decided, columns, len(counts))

    def checks(self) -> list[Check]:
        checks, blamed = [], False
        for stream, (name, usual_cause) in STAGES.items():
            if (tally := self._tallies.get(stream)) is None:
                continue
            detail = f"{tally.compared} values equal the host's"
            if tally.wrong:
                cause = "as follows from the stage before" if blamed else tally.cause or usual_cause
                detail = (
                    f"{tally.wrong} of {tally.compared} values differ, first {tally.first}: {cause}"
                )
                blamed = True
            elif not tally.compared:
                detail = "nothing came that could be compared"
            if tally.missing:
                detail += f"; {tally.missing} never came"
            passed = tally.compared > 0 and not tally.wrong and not tally.missing
            checks.append(Check(name, passed, detail, tally.wrong))
        return checks

    def _add(self, stream: Stream, got: Rows, twin: Rows, names: Sequence[str], end: int) -> None:
        tally = self._tallies.setdefault(stream, Tally())
        at, board_rows, twin_rows = np.intersect1d(got.at, twin.at, return_indices=True)
        tally.missing += (len(twin.at) - len(at)) * len(names)
        if strays := int((got.at < end).sum()) - len(at):
            tally.wrong += strays * len(names)
            tally.compared += strays * len(names)
            tally.first = tally.first or "at a sample where no window or movement ends"
        if not len(at):
            return
        board, host = got.values[board_rows], twin.values[twin_rows]
        tally.compared += host.size
        wrong = np.argwhere(board != host)
        tally.wrong += len(wrong)
        if len(wrong) and not tally.first:
            row, column = wrong[0]
            tally.first = (
                f"{names[column]} at sample {at[row]} "
                f"(board {board[row, column]}, host {host[row, column]})"
            )
            tally.cause = _swaps(board, host, names) if stream == Stream.RAW else ""


def _since(first: int, ends: Ints, features: Ints) -> Rows:
    return Rows(ends[ends >= first], features[ends >= first])


def _prediction_parts(results: Results) -> dict[str, Ints]:
    """By name, each column that a `Capture` has of a prediction, as the twin computes it."""
    parts = {
        "the result": results.values,
        "the confidence": results.confidence,
        "the outputs' digest": results.digests,
        "the effort": results.efforts,
        "the distance": results.distances,
        "the rejection": results.rejected,
    }
    return {name: column for name, column in parts.items() if column is not None}


def _swaps(board: Ints, host: Ints, names: Sequence[str]) -> str:
    """Say which channels carry another's signal, if any do."""
    same = np.array([(host == column[:, None]).all(axis=0) for column in board.T])
    moved = [
        f"{names[i]} carries {names[row.argmax()]}"
        for i, row in enumerate(same)
        if row.any() and not row[i]
    ]
    return f"channels are swapped: {', '.join(moved)}" if moved else ""
