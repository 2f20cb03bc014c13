"""Whether a model still fits: the one rule of evaluate, doctor and scope. See docs/evaluate.md."""

from dataclasses import dataclass

import numpy as np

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
LEAST_RECALL, FEWEST_OF_A_CLASS = 0.5, 10
"""A class that is right less often is named, if it has enough rows to tell: the mean hides it."""
_USUAL_ACCURACY, _USUAL_R2 = 0.9, 0.6  # expected of a model that was never scored


@dataclass(frozen=True)
class FitCheck:
    """`far` is the share of active windows that are far from every class, where that is known.

    Unless it was `judged`, there was too little to go on, and the model `fits` for all we know.
    """

    fits: bool
    verdict: str
    far: float | None = None
    judged: bool = True


def check_fit(model: Model, features: Floats, outcome: Outcome | None = None) -> FitCheck:
    """Judge by the `features` of some windows and, if their truth is known, by their `outcome`."""
    far, reasons = _far_share(model, features), []
    if outcome is not None and (loss := _lost_score(model, outcome)):
        reasons.append(loss)
    if far is not None and far > MOST_FAR:
        reasons.append(f"{far:.0%} of the active windows are unlike any in training")
    if reasons:
        verdict = f"The model no longer fits: {', and '.join(reasons)}. {_advice(model)}."
        return FitCheck(False, verdict, far)
    if outcome is not None and (failing := _failing_classes(model, outcome)):
        verdict = f"The model fits on average, but {', and '.join(failing)}. {_advice(model)}."
        return FitCheck(True, verdict, far)
    if outcome is not None or far is not None:
        return FitCheck(True, "The model fits.", far)
    if model.statistics is None:
        unknown = "Only labelled recordings can tell whether this model fits: `myoedge evaluate`."
    else:
        unknown = "There was too little activity to tell whether the model fits."
    return FitCheck(True, unknown, judged=False)


def resting_class(model: Model) -> int | None:
    """The class that `roles.rest_class` found when the model was trained."""
    return model.integer.rest if model.integer else named_rest(model.labels)


def _far_share(model: Model, features: Floats) -> float | None:
    """A turned band still rests as it did, so windows that are plainly rest are left out."""
    statistics, windows = model.statistics, model.extractor.sliding
    if statistics is None or windows is None or not len(features):
        return None
    distances = _squared_distances(model, statistics, features) / features.shape[1]
    rest = resting_class(model)
    far = distances.min(axis=1) > FAR
    active = far | (distances.argmin(axis=1) != rest)
    if active.sum() * windows.pipeline.hop / windows.pipeline.rate < FEWEST_SECONDS:
        return None
    return float(far[active].mean())


def _squared_distances(model: Model, statistics: ClassStatistics, features: Floats) -> Floats:
    """To each class, as the board measures them: for a ring, that allows for a turn."""
    integer = model.integer
    if integer is None or (prototypes := integer.stage(Prototypes)) is None:
        return statistics.squared_distances(features)
    white = prototypes.whiten(integer.network.inputs(features.astype(np.int64)))
    return np.asarray(squared_distances(white, prototypes.means) / WHITE_STEPS**2)


def _lost_score(model: Model, outcome: Outcome) -> str:
    """How the score has fallen from the held-out one, if by too much."""
    now = score(outcome.truth, outcome.predicted, len(model.labels))
    heldout = model.scores.get("heldout", {})
    if model.labels:
        adapted = model.scores.get("adaptation", {}).get("after", {}).get("balanced_accuracy")
        usual = heldout.get("balanced_accuracy") or min(adapted or 1, _USUAL_ACCURACY)
        if (accuracy := now["balanced_accuracy"]) < usual - MOST_ACCURACY_LOST:
            return f"its balanced accuracy is {accuracy:.0%} where {usual:.0%} was expected"
    elif np.isnan(now["r2"]):  # The truth never varies, so only the error can tell.
        if now["rmse"] > 2 * (usual := heldout.get("rmse") or np.inf):
            return f"its RMS error is {now['rmse']:.3g} where {usual:.3g} was expected"
    elif now["r2"] < (usual := heldout.get("r2") or _USUAL_R2) - MOST_R2_LOST:
        return f"its R2 is {now['r2']:.2f} where {usual:.2f} was expected"
    return ""


def _failing_classes(model: Model, outcome: Outcome) -> list[str]:
    """A phrase for each class that is more often missed than recognised."""
    phrases = []
    for number, label in enumerate(model.labels):
        right = outcome.predicted[outcome.truth == number] == number
        if len(right) >= FEWEST_OF_A_CLASS and right.mean() < LEAST_RECALL:
            phrases.append(f"'{label}' is recognised {right.mean():.0%} of the time")
    return phrases


def _advice(model: Model) -> str:
    if model.statistics is not None:
        return "If the electrodes have been put on again, run `myoedge adapt`"
    if model.labels and model.extractor.sliding:
        return "Train it again with recordings of this session; `myoedge adapt` then works on it"
    return "Train it again, with recordings of this session"
