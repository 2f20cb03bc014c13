"""Whether a model still fits: the one rule of evaluate, doctor and scope. See docs/adapt.md."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from myoedge.learn.gaussian.statistics import ClassStatistics
from myoedge.learn.metrics import score
from myoedge.learn.mlp import Floats
from myoedge.model.model import Model
from myoedge.model.results import Outcome
from myoedge.roles import named_rest
from myoedge.stages.prototypes import WHITE_STEPS, Prototypes, squared_distances

FAR = 2.0
"""A squared Mahalanobis distance for each feature, where training windows average 1."""
MOST_FAR = 0.6
"""The share of the windows with any activity that may be far from every class."""
FEWEST_SECONDS = 1.5
"""Of activity, below which no share is judged: a change of gesture is briefly far from all."""
MOST_ACCURACY_LOST, MOST_R2_LOST = 0.18, 0.3
LEAST_ACCURACY, LEAST_R2 = 0.6, 0.3
"""Below these a model is of no use, however it scored when it was trained."""
LOST_RECALL, WEAK_RECALL = 0.25, 0.5
"""The mean hides one class. A model that has lost one does not fit, and a weak one is named."""
FEWEST_ROWS = 10
"""Of a class for its recall to be judged, and of all classes for a model to be said to fit."""
_USUAL_ACCURACY, _USUAL_R2 = 0.9, 0.6  # expected of a model that was never scored
_ROWS_AT_ONCE = 4096


class Window(IntEnum):
    """Plainly rest, near to a class of movement, or far from every class."""

    INACTIVE, NEAR, FAR = range(3)


@dataclass(frozen=True)
class FitCheck:
    """`far` is the share of active windows that are far from every class, where that is known.

    Unless it was `judged`, there was too little to go on, and the model `fits` for all we know.
    """

    fits: bool
    verdict: str
    far: float | None = None
    judged: bool = True

    @property
    def finding(self) -> bool | None:
        """Whether it fits, or None where there is no verdict."""
        return self.fits if self.judged else None


def check_fit(model: Model, features: Floats, outcome: Outcome | None = None) -> FitCheck:
    """Judge by the `features` of some windows and, if their truth is known, by their `outcome`."""
    return judge_fit(model, familiarity(model, features), outcome)


def judge_fit(model: Model, windows: NDArray[np.int8], outcome: Outcome | None) -> FitCheck:
    """As `check_fit`, from the `familiarity` of each window."""
    far = _far_share(model, windows)
    changes = [] if outcome is None else _lost_score(model, outcome)
    if far is not None and far > MOST_FAR:
        changes.append(f"{far:.0%} of the active windows are unlike any in training")
    if changes:
        verdict = f"The model no longer fits: {', and '.join(changes)}. {_advice(model)}."
        return FitCheck(False, verdict, far)
    if outcome is not None:
        return _by_scores(model, outcome, far)
    if far is not None:
        return FitCheck(True, "The model fits, as far as signals with no labels can tell.", far)
    if model.statistics is None:
        unknown = "Only labelled recordings can tell whether this model fits: `myoedge evaluate`."
    else:
        unknown = "There was too little activity to tell whether the model fits."
    return FitCheck(True, unknown, judged=False)


def _by_scores(model: Model, outcome: Outcome, far: float | None) -> FitCheck:
    """For a model that scores about as it did in training, which may have been poorly."""
    if faults := _low_score(model, outcome) + _classes_below(LOST_RECALL, model, outcome):
        verdict = f"The model does not fit: {', and '.join(faults)}. {_advice(model)}."
        return FitCheck(False, verdict, far)
    if lack := _lacking_evidence(model, outcome):
        return FitCheck(True, f"There is no verdict: {lack}.", far, judged=False)
    if weak := _classes_below(WEAK_RECALL, model, outcome):
        verdict = f"The model fits on average, but {', and '.join(weak)}. {_advice(model)}."
        return FitCheck(True, verdict, far)
    return FitCheck(True, "The model fits.", far)


def _lacking_evidence(model: Model, outcome: Outcome) -> str:
    if unscored := [repr(label) for n, label in enumerate(model.labels) if n not in outcome.truth]:
        return f"no new recording is of {', '.join(unscored)}"
    if not np.ptp(outcome.truth):
        return "the true value never varies"
    roles = set(model.scores.get("assumed", {}).get("roles", {}).values())
    if model.extractor.target.kind == "effort" and len(np.unique(outcome.truth)) < len(roles):
        return "the new recordings lack one of rest, closing and opening"
    if len(outcome.truth) < FEWEST_ROWS:
        return f"only {len(outcome.truth)} new {model.extractor.row_noun} were scored"
    return ""


def _low_score(model: Model, outcome: Outcome) -> list[str]:
    now = score(outcome.truth, outcome.predicted, len(model.labels))
    if not model.labels:
        return [f"its R2 is only {now['r2']:.2f}"] if now["r2"] < LEAST_R2 else []
    halfway_from_chance = (1 + 1 / len(model.labels)) / 2
    if (accuracy := now["balanced_accuracy"]) < max(LEAST_ACCURACY, halfway_from_chance):
        return [f"its balanced accuracy is only {accuracy:.0%}"]
    return []


def resting_class(model: Model) -> int | None:
    """The class that `roles.rest_class` found when the model was trained."""
    return model.integer.rest if model.integer else named_rest(model.labels)


def familiarity(model: Model, features: Floats) -> NDArray[np.int8]:
    """The `Window` that each row of features is. All are inactive if the model cannot tell."""
    windows = np.full(len(features), Window.INACTIVE, dtype=np.int8)
    if model.statistics is None or model.extractor.sliding is None:
        return windows
    for start in range(0, len(features), _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        distances = _squared_distances(model, model.statistics, features[rows]) / features.shape[1]
        windows[rows][distances.argmin(axis=1) != resting_class(model)] = Window.NEAR
        windows[rows][distances.min(axis=1) > FAR] = Window.FAR
    return windows


def _far_share(model: Model, windows: NDArray[np.int8]) -> float | None:
    """A turned band still rests as it did, so windows that are plainly rest are left out."""
    active, sliding = windows[windows != Window.INACTIVE], model.extractor.sliding
    if sliding is None or len(active) * sliding.pipeline.hop / model.rate < FEWEST_SECONDS:
        return None
    return float(np.mean(active == Window.FAR))


def _squared_distances(model: Model, statistics: ClassStatistics, features: Floats) -> Floats:
    """To each class, as the board measures them: for a ring, that allows for a turn."""
    integer = model.integer
    if integer is None or (prototypes := integer.stage(Prototypes)) is None:
        return statistics.squared_distances(features)
    white = prototypes.whiten(integer.network.inputs(features.astype(np.int64)))
    return np.asarray(squared_distances(white, prototypes.means) / WHITE_STEPS**2)


def _lost_score(model: Model, outcome: Outcome) -> list[str]:
    """How the score has fallen from the held-out one, if by too much."""
    now = score(outcome.truth, outcome.predicted, len(model.labels))
    heldout = model.scores.get("heldout", {})
    if model.labels:
        adapted = model.scores.get("adaptation", {}).get("after", {}).get("balanced_accuracy")
        usual = heldout.get("balanced_accuracy") or min(adapted or 1, _USUAL_ACCURACY)
        if (accuracy := now["balanced_accuracy"]) < usual - MOST_ACCURACY_LOST:
            return [f"its balanced accuracy is {accuracy:.0%} where {usual:.0%} was expected"]
    elif np.isnan(now["r2"]):  # The truth never varies, so only the error can tell.
        if now["rmse"] > 2 * (usual := heldout.get("rmse") or np.inf):
            return [f"its RMS error is {now['rmse']:.3g} where {usual:.3g} was expected"]
    elif now["r2"] < (usual := heldout.get("r2") or _USUAL_R2) - MOST_R2_LOST:
        return [f"its R2 is {now['r2']:.2f} where {usual:.2f} was expected"]
    return []


def _classes_below(recall: float, model: Model, outcome: Outcome) -> list[str]:
    """A phrase for each class that is recognised less often than `recall`."""
    phrases = []
    for number, label in enumerate(model.labels):
        right = outcome.predicted[outcome.truth == number] == number
        if len(right) >= FEWEST_ROWS and right.mean() < recall:
            phrases.append(f"'{label}' is recognised {right.mean():.0%} of the time")
    return phrases


def _advice(model: Model) -> str:
    if model.statistics is not None:
        return "If the electrodes have been put on again, run `myoedge adapt`"
    if model.labels and model.extractor.sliding:
        return "Train it again with recordings of this session; `myoedge adapt` then works on it"
    return "Train it again, with recordings of this session"
