"""Run a model on this computer, beside a live source whose board cannot."""

import math
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace

import numpy as np

from myoedge.acquire.decisions import decision_at
from myoedge.acquire.source import Items, LiveSource, with_gap
from myoedge.analysis.levels import railed
from myoedge.dsp.features import Ints
from myoedge.dsp.pipeline import Counts, Pipeline, RunningPipeline
from myoedge.errors import InputError
from myoedge.features.extractor import BoardWindows
from myoedge.files.recording import Recording
from myoedge.learn.metrics import decide
from myoedge.learn.mlp import softmax
from myoedge.learn.splits import Mask
from myoedge.link.items import Block, Decision, Prediction
from myoedge.messages import Warn, ignore, option
from myoedge.model.model import Model
from myoedge.rules.controller import Controller
from myoedge.rules.facts import ModelFacts
from myoedge.rules.rules import Rules
from myoedge.stages.integer_model import window_results
from myoedge.stages.stage import Results

_RATE_TOLERANCE = 0.005  # a timer rounds a rate by less
_MOST_CLIPPED = 0.001  # of the samples, as in `predict`
_WATCH_SECONDS = 3.0  # before the range is first judged
_FLOAT_DECIMALS = 4  # kept of a regression that has no integer model
_SURE = 255  # a prediction's greatest confidence


def sliding_windows(model: Model) -> BoardWindows:
    """The model's extractor, if it can decide from the past alone."""
    if model.integer and not model.integer.each_window:
        raise InputError(
            "this model decides once for each movement, which it does live only on a board that "
            "holds it; use `myoedge flash`, or record first and use `myoedge predict`"
        )
    if model.integer and model.integer.follows_stimulus:
        raise InputError(
            "this model follows a stimulus, and not the EMG; `myoedge scope` shows it beside a "
            f"recording, or beside a {option('stimulus')} that a Due plays"
        )
    if (windows := model.extractor.sliding) is None:
        raise InputError(
            f"this model cannot follow a live signal, nor run on a board: {model.off_board}. "
            "Record first, and use `myoedge predict` or `myoedge analyze`"
        )
    return windows


class HostModel:
    """Adds a model's results to blocks: those that `Model.predict` gives for the same samples."""

    def __init__(self, model: Model, decisions: bool = False) -> None:
        self._model, self._windows, self._decisions = model, sliding_windows(model), decisions
        self.labels, self.unit = model.labels, model.unit
        self._decimals = model.integer.decimals if model.integer else _FLOAT_DECIMALS

    def meaning(self, value: int) -> str | float:
        return self.labels[value] if self.labels else value / 10.0**self._decimals

    def follow(self, source: LiveSource) -> None:
        """Have `source` yield results too. The model reads its channels as from a recording."""
        trained, count = self._windows.source, len(source.signals)
        if not math.isclose(source.rate, trained.rate, rel_tol=_RATE_TOLERANCE):
            raise InputError(
                f"the model was trained at {trained.rate:g} Hz, and the {source.title} runs at "
                f"{source.rate:g} Hz; train on recordings from this board"
            )
        trained.matched(source.recording(np.zeros((1, count))), source.warn)  # for its warnings
        needed = max(self._model.channels)
        if count < needed:
            raise InputError(f"the model reads channel {needed}, and the board sends {count}")
        if trained.columns and count not in (trained.columns, needed):
            read_names = ", ".join(source.names[number - 1] for number in self._model.channels)
            source.warn(
                f"the board sends {count} channels, and the training files had {trained.columns}; "
                f"the model reads {read_names}. If that is wrong, give the same "
                f"{option('channels', flag='--use')} as for the recordings"
            )
        pipeline = self._windows.pipeline
        pipeline.filter(np.zeros((1, pipeline.channels), np.int64))  # compiles before samples come
        read = source.read
        source.read, source.model = lambda seconds: self._live(source, read(seconds)), self

    def follow_file(self, source: LiveSource, recording: Recording) -> None:
        """As `follow`, where `source` plays some channels of `recording` on a scale of its own."""
        self._windows.source.matched(recording, source.warn)  # for its warnings
        counts, gaps = self._windows.counts(recording, source.warn)
        pace, read = self._windows.pipeline.rate / source.rate, source.read

        def with_results(blocks: Items) -> Items:
            run, done = _Run(self._model, self._decisions), 0
            with closing(blocks):
                for block in blocks:
                    assert isinstance(block, Block)
                    yield block
                    due = round(block.end * pace)
                    for result in run.results(counts[done:due], gaps[done:due]):
                        yield replace(result, index=round(result.index / pace))
                    done = due

        source.read, source.model = lambda seconds: with_results(read(seconds)), self

    def _live(self, source: LiveSource, items: Items) -> Items:
        run = _Run(self._model, self._decisions)
        watch = _RangeWatch(self._windows.pipeline, source.warn)
        before = np.empty((0, len(source.signals)))  # the sample from which a gap is bridged
        level = None
        try:
            for item in items:
                yield item
                if isinstance(item, Block) and len(item.values):
                    recording = source.recording(np.vstack([before, with_gap(item)]))
                    recording = self._at_own_rate(recording)
                    if level is None:  # One offset serves every block, or their joins would jump.
                        level = self._windows.source.values(recording)[0].mean(axis=0)
                    counts, gaps = self._windows.counts(recording, ignore, level=level)
                    counts, gaps = counts[len(before) :], gaps[len(before) :]
                    watch.add(counts, item.values[:, np.array(self._model.channels) - 1])
                    yield from run.results(counts, gaps)
                    before = item.values[-1:].astype(np.float64)
        finally:
            items.close()
            watch.check()

    def _at_own_rate(self, recording: Recording) -> Recording:
        """So that a timer's rounding of the rate causes no resampling, as on a board."""
        rate = self._windows.source.rate
        return replace(recording, channels=tuple(replace(c, rate=rate) for c in recording.channels))


class _RangeWatch:
    """Warns, as `predict` does, of values that lie off the scale that the model was trained on."""

    def __init__(self, pipeline: Pipeline, warn: Warn) -> None:
        self._pipeline, self._warn = pipeline, warn
        self._samples = self._clipped = 0
        # Two rows, the lowest and the highest so far: each channel's counts, then its values.
        self._extremes = np.empty((0, 2 * pipeline.channels), np.int64)

    def add(self, counts: Ints, values: Counts) -> None:
        pipeline = self._pipeline
        self._samples += len(counts)
        self._clipped += int(railed(counts, pipeline.adc.top, pipeline.bipolar).sum())
        seen = np.vstack([self._extremes, np.hstack([counts[-len(values) :], values])])
        self._extremes = np.array([seen.min(axis=0), seen.max(axis=0)])
        if self._samples >= _WATCH_SECONDS * pipeline.rate:
            self.check()

    def check(self) -> None:
        if not self._samples:
            return
        count_spans, value_spans = np.split(np.ptp(self._extremes, axis=0), 2)
        if self._clipped > _MOST_CLIPPED * self._samples * self._pipeline.channels:
            self._warn("some samples lie at the ends of the model's range or beyond, and clip")
        elif count_spans.max() <= 1 < value_spans.max():
            self._warn(
                "the signal spans one count at most on the model's scale; is it in another unit?"
            )


def _controller(model: Model, pipeline: Pipeline) -> Controller:
    """A model that no board runs has no rules of its own, and its inputs are still watched."""
    if model.integer:
        return model.integer.controller()
    return Controller(Rules(), ModelFacts(pipeline, model.labels, sensors=model.sensors(pipeline)))


class _Run:
    """The state of one stream."""

    def __init__(self, model: Model, decisions: bool) -> None:
        self._model, self._pipeline = model, sliding_windows(model).pipeline
        self._features = RunningPipeline(self._pipeline)
        self._controller = _controller(model, self._pipeline) if decisions else None
        self._stages = model.integer.start() if model.integer else None
        self._samples = 0
        self._last_gap = -self._pipeline.window

    def results(self, counts: Ints, gaps: Mask) -> Iterator[Prediction | Decision]:
        """A window that touches a gap gives nothing."""
        if not len(counts):
            return
        pipeline, first = self._pipeline, self._samples
        self._samples += len(counts)
        indices = np.arange(first, self._samples)
        last_gaps = np.maximum.accumulate(np.where(gaps, indices, self._last_gap))
        self._last_gap = int(last_gaps[-1])
        ends, features = self._features.extract(counts)
        whole = ends - last_gaps[ends - first] >= pipeline.window
        ends, features = ends[whole], features[whole]
        results = self._predict(ends, features)
        votes = window_results(self._stages.votes(ends, results) if self._stages else results)
        decisions = self._controller and self._controller.follow(counts, votes).after(ends)
        efforts, distances, rejected = results.efforts, results.distances, results.rejected
        for row, end in enumerate(ends.tolist()):
            effort = None if efforts is None else int(efforts[row])
            distance = None if distances is None else int(distances[row])
            is_rejected = None if rejected is None else bool(rejected[row])
            value, confidence = int(results.values[row]), int(results.confidence[row])
            digest = int(results.digests[row])
            yield Prediction(end, value, confidence, digest, effort, distance, is_rejected)
            if decisions:
                yield decision_at(decisions, row)

    def _predict(self, ends: Ints, features: Ints) -> Results:
        """From the integer model, or else from the float one, rounded as a `Prediction` is."""
        if self._stages:
            return self._stages.follow(ends, features)
        if not len(ends):
            return Results.of(ends, features)
        outputs = self._model.predictor.outputs(features.astype(np.float64))
        if self._model.labels:
            values, confidence = decide(outputs), softmax(outputs).max(axis=1)
        else:
            values, confidence = decide(outputs) * 10**_FLOAT_DECIMALS, np.ones(len(outputs))
        values, confidence = np.rint([values, _SURE * confidence]).astype(np.int64)
        return replace(Results.of(ends, features), values=values, confidence=confidence)
