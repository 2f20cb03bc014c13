"""An evoked response beside a model's prediction of it, for the scope. See docs/narx.md."""

from abc import ABC, abstractmethod
from collections import deque
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy.signal import sosfilt

from myoedge.acquire.source import LiveSource, with_gap
from myoedge.dsp.filters import Floats
from myoedge.files.recording import Recording
from myoedge.link.items import Block, Item, Prediction

if TYPE_CHECKING:
    from myoedge.model.model import Model

SECONDS = 1.0


@dataclass(frozen=True, eq=False)
class Response:
    """The last `SECONDS` of the EMG, filtered as in training. NaN marks what is missing."""

    measured: Floats
    predicted: Floats
    unit: str


class Responses(ABC):
    def __init__(self, source: LiveSource, model: "Model") -> None:
        self._rate, nothing = source.rate, np.full(round(SECONDS * source.rate), np.nan)
        self._shown = Response(nothing, nothing, model.unit)

    def push(self, item: Item) -> Response:
        if isinstance(item, Block):
            old, (measured, predicted) = self._shown, self._of(item)
            kept = slice(-len(old.measured), None)
            measured, predicted = np.r_[old.measured, measured], np.r_[old.predicted, predicted]
            self._shown = Response(measured[kept], predicted[kept], old.unit)
        return self._shown

    @abstractmethod
    def _of(self, block: Block) -> tuple[Floats, Floats]:
        """What was measured and predicted for a block, and for the gap before it."""


class RecordedResponses(Responses):
    """Of the file that `source` plays."""

    def __init__(self, source: LiveSource, model: "Model", recording: Recording) -> None:
        super().__init__(source, model)
        self._whole = model.predict(recording, warn=source.warn)

    def _of(self, block: Block) -> tuple[Floats, Floats]:
        whole, times = self._whole, np.arange(block.index - block.lost, block.end) / self._rate
        assert whole.measured is not None
        measured = np.interp(times, whole.times, whole.measured)
        return measured, np.interp(times, whole.times, whole.values)


class LiveResponses(Responses):
    """Of a board that sends its predictions ahead of the samples that they belong to."""

    def __init__(self, source: LiveSource, model: "Model") -> None:
        super().__init__(source, model)
        stages = model.extractor.source.chain.stages(source.rate)
        passes_all = np.array([[1.0, 0, 0, 1, 0, 0]])
        self._sos = np.vstack([passes_all, *(sos for _, sos in stages)])
        self._filter = np.zeros((len(self._sos), 2))
        self._level: float | None = None
        self._waiting: deque[Prediction] = deque()
        self._scale = 10.0 ** model.deployable().decimals
        if model.unit != (unit := source.signals[0].unit):
            source.warn(
                f"the model predicts in '{model.unit}' and the board measures in '{unit}', so "
                "only the shapes can be compared"
            )

    def push(self, item: Item) -> Response:
        if isinstance(item, Prediction):
            self._waiting.append(item)
        return super().push(item)

    def _of(self, block: Block) -> tuple[Floats, Floats]:
        measured, first = with_gap(block)[:, 0], block.index - block.lost
        if len(block.values):
            if self._level is None:
                self._level = float(block.values[0, 0])
            centred = block.values[:, 0] - self._level
            measured[block.lost :], self._filter = sosfilt(self._sos, centred, zi=self._filter)
        predicted = np.full(len(measured), np.nan)
        while self._waiting and self._waiting[0].index < block.end:
            if (each := self._waiting.popleft()).index >= first:
                predicted[each.index - first] = each.value / self._scale
        return measured, predicted
