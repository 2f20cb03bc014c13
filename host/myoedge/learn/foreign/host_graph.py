"""A predictor that is somebody's ONNX graph, kept whole and run by onnxruntime."""

import base64
import binascii
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from myoedge.dsp.filters import Floats
from myoedge.errors import InputError
from myoedge.learn.pnn import FLOOR
from myoedge.learn.predictor import AddNode, Predictor
from myoedge.learn.quantise import FloatNetwork

if TYPE_CHECKING:
    from myoedge.learn.foreign.session import Session

_SURE_LEAD = 10.0  # in log odds, of the class of a graph that gives no scores
_SLIGHT_LEAD = 1e-6


@dataclass(frozen=True, eq=False)
class HostGraph(Predictor):
    """`onnx` is the file in base 64, and `reason` says why no board runs it.

    A classifier's graph calls our class i `names[i]`, and scores it in its column `columns[i]`:
    as one of its `probabilities`, or else in log odds.
    """

    onnx: str
    reason: str
    names: tuple[str, ...] = ()
    columns: tuple[int, ...] = ()
    probabilities: bool = False

    kind = "onnx"

    def outputs(self, x: Floats) -> Floats:
        if not len(x):
            return np.empty((0, len(self.names) or 1))
        answers = _session(self.onnx, len(self.centre)).run(x)
        numbers, labels = answers.numbers, answers.labels
        if numbers is not None and (np.isnan(numbers) | (numbers == np.inf)).any():
            raise InputError("the network gives NaN or infinity for some rows of features")
        if not self.names:
            if numbers is None or numbers.shape[1] != 1 or not np.isfinite(numbers).all():
                raise InputError(
                    "this recipe predicts a value, and the network gives no one number"
                )
            return numbers
        scores = np.zeros((len(x), len(self.names))) if numbers is None else self._scores(numbers)
        if labels is None:
            return scores
        return with_winners(scores, self._classes(labels.tolist()), numbers is None)

    def _scores(self, numbers: Floats) -> Floats:
        if numbers.shape[1] == 1 and len(self.names) == 2:  # that of its second class
            first = 1 - numbers if self.probabilities else np.zeros_like(numbers)
            numbers = np.hstack([first, numbers])
        if numbers.shape[1] != len(self.names):
            raise InputError(
                f"the network gives {numbers.shape[1]} scores, for {len(self.names)} classes"
            )
        numbers = numbers[:, self.columns]
        if self.probabilities:
            return np.log(np.maximum(numbers, FLOOR))
        return np.maximum(numbers, np.finfo(np.float32).min)

    def _classes(self, labels: Sequence[str]) -> list[int]:
        if unknown := set(labels) - set(self.names):
            raise InputError(f"the network gives the class {min(unknown)!r:.40}, which is not ours")
        return [self.names.index(label) for label in labels]

    @property
    def layout(self) -> str:
        return "an ONNX graph"

    def graph(self, op: AddNode, x: str) -> str:
        raise InputError(f"this model is already an ONNX graph, and not ours: {self.reason}")

    def check(self, inputs: int, outputs: int) -> None:
        super().check(inputs, outputs)
        classes = list(range(outputs if outputs > 1 else 0))
        if sorted(self.columns) != classes or len(set(self.names)) != len(classes):
            raise InputError("the predictor needs a name and a column for each class")
        _session(self.onnx, inputs)

    def dense(self) -> FloatNetwork:
        raise InputError(self.reason)


def with_winners(scores: Floats, classes: Sequence[int], is_sure: bool) -> Floats:
    """Scores whose highest is that of each row's class. An SVM's own need not be."""
    rows, lead = np.arange(len(scores)), _SURE_LEAD if is_sure else _SLIGHT_LEAD
    losing = (scores.argmax(axis=1) != classes) | is_sure
    scores = scores.copy()
    scores[rows, classes] = np.where(losing, scores.max(axis=1) + lead, scores[rows, classes])
    return scores


@lru_cache(maxsize=4)
def _session(onnx: str, width: int) -> "Session":
    from myoedge.learn.foreign.graph_file import parse_graph  # onnx is slow to import
    from myoedge.learn.foreign.session import Session

    try:
        return Session(parse_graph(base64.b64decode(onnx, validate=True)), width)
    except (binascii.Error, ValueError):
        raise InputError("the predictor's graph is not in base 64") from None
