"""A scikit-learn estimator, fitted, as a predictor that is stored without a pickle."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from myoedge.dsp.filters import Floats
from myoedge.errors import InputError
from myoedge.learn.foreign.graph_file import first_line, parse_graph
from myoedge.learn.foreign.host_graph import with_winners
from myoedge.learn.foreign.layers import Chain
from myoedge.learn.foreign.network import as_network, compared_rows, difference, from_graph
from myoedge.learn.mlp import Mlp
from myoedge.learn.pnn import FLOOR
from myoedge.learn.predictor import AddNode, Predictor
from myoedge.learn.quantise import FloatNetwork
from myoedge.learn.rows import Rows, Scaler
from myoedge.notebook import require

_MOST_CHANGED = 0.01  # of the rows, by the conversion to ONNX, which rounds a tree's thresholds


@dataclass(frozen=True, eq=False)
class InMemory(Predictor):
    """An `estimator` that has no ONNX form, and so cannot be saved, for this `reason`."""

    estimator: Any
    classes: int
    reason: str = ""

    kind = "estimator"

    def outputs(self, x: Floats) -> Floats:
        if not len(x):
            return np.empty((0, self.classes or 1))
        predicted = np.ravel(self.estimator.predict(x))
        if not self.classes:
            return np.asarray(predicted[:, None], dtype=np.float64)
        has_shares = hasattr(self.estimator, "predict_proba")
        shares = self.estimator.predict_proba(x) if has_shares else np.ones((len(x), self.classes))
        scores = np.log(np.maximum(shares, FLOOR))
        return with_winners(scores, predicted.astype(int).tolist(), not has_shares)

    @property
    def layout(self) -> str:
        return type(self.estimator).__name__

    def graph(self, op: AddNode, x: str) -> str:
        raise InputError(self.reason)

    def dense(self) -> FloatNetwork:
        raise InputError(self.reason)

    def to_dict(self) -> dict[str, Any]:
        raise InputError(f"this model cannot be saved, as nothing is pickled: {self.reason}")


def check_estimator(estimator: Any, classifies: bool) -> None:
    require("sklearn", "scikit-learn", "an estimator")
    from sklearn.base import is_classifier, is_regressor

    wanted = "classifier" if classifies else "regressor"
    try:
        suits = is_classifier(estimator) if classifies else is_regressor(estimator)
    except (AttributeError, TypeError):
        suits = False
    if not suits:
        raise InputError(
            f"for this recipe, `estimator` must be a scikit-learn {wanted}, not {estimator!r:.60}"
        )


def fit_estimator(estimator: Any, rows: Rows, seed: int) -> Predictor:
    """Fit a copy. The predictor is our own layers if it can be, or else ONNX, or else the copy."""
    scaler = Scaler.fit(rows)
    fitted = InMemory(scaler.centre, scaler.scale, _fitted(estimator, rows, seed), rows.classes)
    x = compared_rows(rows)
    wanted = fitted.outputs(x)
    line = _as_line(fitted, scaler)
    if line and difference(line.outputs(x), wanted) < np.inf:
        return line
    try:
        converted = _through_onnx(fitted.estimator, rows)
        if _share_changed(converted.outputs(x), wanted) <= _MOST_CHANGED:
            return converted
        why = "its ONNX form gives other results"
    except InputError as error:
        why = str(error)
    reason = f"this {fitted.layout} has no ONNX form ({why})"
    return InMemory(scaler.centre, scaler.scale, fitted.estimator, rows.classes, reason)


def _fitted(estimator: Any, rows: Rows, seed: int) -> Any:
    """Where it leaves them open, the recipe's seed and the trials are given to it."""
    from sklearn.base import clone

    copy = clone(estimator)
    settings = copy.get_params()
    unseeded = [k for k, value in settings.items() if k.endswith("random_state") and value is None]
    copy.set_params(**dict.fromkeys(unseeded, seed))
    splits_by_group = "Group" in type(settings.get("cv")).__name__
    groups = {"groups": rows.groups} if splits_by_group else {}
    copy.fit(rows.x, rows.y.astype(np.int64) if rows.classes else rows.y, **groups)
    return copy


def _as_line(fitted: InMemory, scaler: Scaler) -> Mlp | None:
    """Its scores as one layer, if a step in each feature shows them to be linear in all."""
    score = getattr(fitted.estimator, "decision_function" if fitted.classes else "predict", None)
    if score is None:
        return None
    steps = np.diag(scaler.scale)
    try:
        points = np.vstack([np.zeros(len(steps)), steps, -steps, steps.sum(axis=0)])
        scores = np.reshape(score(scaler.centre + points), (len(points), -1))
    except ValueError:  # It takes no such features, as if they are negative.
        return None
    slopes = (scores[1 : len(steps) + 1] - scores[0]).T / scaler.scale
    if not np.allclose(scores - scores[0], points @ slopes.T, atol=1e-9 * abs(scores).max()):
        return None
    chain = Chain(slopes, scores[0] - slopes @ scaler.centre)
    return as_network(chain, scaler, range(fitted.classes))


def _through_onnx(estimator: Any, rows: Rows) -> Predictor:
    require("skl2onnx", "skl2onnx", "an estimator that is not linear")
    from skl2onnx import to_onnx

    try:
        with warnings.catch_warnings(action="ignore"):
            data = to_onnx(estimator, rows.x[:1].astype(np.float32)).SerializeToString()
    except Exception as error:  # Its converters raise whatever they meet.
        raise InputError(f"skl2onnx: {first_line(error)}") from None
    return from_graph(parse_graph(data), rows)


def _share_changed(outputs: Floats, wanted: Floats) -> float:
    if wanted.shape[1] > 1:
        return float(np.mean(outputs.argmax(axis=1) != wanted.argmax(axis=1)))
    return float(np.mean(abs(outputs - wanted) > _MOST_CHANGED * wanted.std()))
