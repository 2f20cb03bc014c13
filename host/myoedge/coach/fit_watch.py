"""Whether a model fits signals that have no labels: recordings, or a live source as it comes."""

import math
from collections import deque
from collections.abc import Iterable

import numpy as np

from myoedge.acquire.host_model import sliding_windows
from myoedge.acquire.source import LiveSource, with_gap
from myoedge.coach.trial import as_wired
from myoedge.dsp.filters import Floats
from myoedge.files.recording import Recording
from myoedge.files.studies.segment import Segment
from myoedge.link.items import Block
from myoedge.messages import ignore
from myoedge.model.fit_check import FitCheck, check_fit
from myoedge.model.model import Model

_LOOK_SECONDS, _LOOKS_KEPT = 2.0, 8
_REST_SECONDS, _LEAST_REST_SECONDS = 2.0, 0.2
_QUIET_SHARE = 0.25  # of the way from a recording's lowest level to its highest
_MOST_AT_REST, _LEAST_CONTRACTION = 2, 50  # percent of effort


def check_recordings(model: Model, recordings: Iterable[Recording]) -> FitCheck:
    """Between them, they hold rest and a contraction."""
    features = np.vstack([_features(model, each) for each in recordings])
    if model.integer and model.integer.is_effort and len(features):
        return _check_effort(model, features)
    return check_fit(model, features)


def _check_effort(model: Model, features: Floats) -> FitCheck:
    """The quietest stretch is taken for rest, which must ask for no effort."""
    hop = model.deployable().pipeline.hop / model.rate
    stretch = np.ones(_rest_windows(features.sum(axis=1), hop))
    levels, efforts = (
        np.convolve(each, stretch, "valid") / len(stretch)
        for each in (features.sum(axis=1), np.abs(model.predictor.outputs(features)).ravel())
    )
    rest, contraction = efforts[levels.argmin()], efforts.max()
    if rest > _MOST_AT_REST:
        advice = "recalibrate with the button, or train again with today's recordings"
        premise = f"if the quietest {len(stretch) * hop:.1f} s were rest"
        return FitCheck(False, f"Rest gives about {rest:.0f}% effort, {premise}: {advice}.")
    verdict = f"Rest gives {rest:.0f}% effort, and the strongest contraction {contraction:.0f}%"
    if contraction < _LEAST_CONTRACTION:
        return FitCheck(True, f"{verdict}; if that was a firm one, recalibrate.", judged=False)
    return FitCheck(True, f"{verdict}.")


def _rest_windows(levels: Floats, hop: float) -> int:
    """How many windows to judge rest by. A take of a squeeze has only a moment of it."""
    is_quiet = levels <= levels.min() + _QUIET_SHARE * np.ptp(levels)
    runs = np.flatnonzero(np.diff(is_quiet, prepend=False, append=False)).reshape(-1, 2)
    clear_of_its_ends = max(np.diff(runs).max() / 2, _LEAST_REST_SECONDS / hop)
    return math.ceil(min(_REST_SECONDS / hop, len(levels) / 4, clear_of_its_ends))


class FitWatch:
    """Give it each block. `check` is the latest verdict, on a quarter of a minute or so."""

    def __init__(self, source: LiveSource, model: Model) -> None:
        self._source, self._model = source, as_wired(model, source)
        self._parts: list[Floats] = []
        self._looks: deque[Floats] = deque(maxlen=_LOOKS_KEPT)
        self._samples = round(_LOOK_SECONDS * source.rate) + sliding_windows(model).pipeline.window
        # Whatever is slow the first time must be so before the samples start to come.
        silence = source.recording(np.zeros((self._samples, len(source.signals))))
        self.check = check_fit(self._model, _features(self._model, silence)[:0])

    def push(self, block: Block) -> None:
        self._parts.append(with_gap(block))
        if sum(map(len, self._parts)) < self._samples:
            return
        recording, self._parts = self._source.recording(np.vstack(self._parts)), []
        self._looks.append(_features(self._model, recording))
        if (check := check_fit(self._model, np.vstack(self._looks))).judged:
            self.check = check


def _features(model: Model, recording: Recording) -> Floats:
    return model.extractor.extract(Segment(recording), ignore).x
