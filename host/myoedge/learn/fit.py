"""From rows to a trained predictor: choose on validation data, then train."""

from dataclasses import replace
from typing import Any

import numpy as np

from myoedge.learn.metrics import decide
from myoedge.learn.narx import free_running_error
from myoedge.learn.predictor import Predictor
from myoedge.learn.rows import ObjectiveFactory, Rows
from myoedge.learn.splits import Mask, validation_folds
from myoedge.learn.trainers import BASELINE, TRAINERS, Fit, Learner, train_one
from myoedge.learn.workers import in_parallel

__all__ = [
    "BASELINE", "Fit", "Learner", "ObjectiveFactory", "Predictor", "Rows", "fit", "in_parallel",
]  # fmt: skip


def fit(learner: Learner, rows: Rows, validation: Mask | None = None, jobs: int = 1) -> Fit:
    """Train. Unless `validation` marks the rows, whole trials are set aside to stop and choose."""
    if learner.trainer == ("auto",) and not rows.classes:
        learner = replace(learner, trainer=("lm",))
    placement = rows.placement
    if learner.trainer == ("auto",) and placement and placement.envelope and not placement.ring:
        # A ring's network has no such contest: no validation trial is turned.
        learner = replace(learner, trainer=("linear", "auto"), decay=BASELINE.decay)
    candidates = learner.candidates()
    sweeping = len(candidates) > 1
    stops_early = learner.folds > 0 and TRAINERS[learner.trainer[0]].iterative
    if validation is not None:
        folds = [validation]
    elif sweeping or stops_early:
        labels = rows.y if rows.classes else np.zeros(len(rows.y))
        folds = validation_folds(rows.groups, labels.astype(np.int64), max(learner.folds, 1))
    else:
        folds = []
    if not folds:
        return train_one(learner, candidates[0], rows)

    tasks = [(learner, candidate, rows, fold) for candidate in candidates for fold in folds]
    results = in_parallel(_validate, tasks, jobs if sweeping else 1)
    runs = [results[i : i + len(folds)] for i in range(0, len(results), len(folds))]
    errors = [float(np.mean([error for _, error in run])) for run in runs]
    ranking = np.argsort(errors, kind="stable")
    best_of: dict[str, Fit] = {}
    for i in ranking:
        trainer = candidates[i]["trainer"]
        if trainer not in best_of:
            fits = [fitted for fitted, _ in runs[i]]
            refits = validation is None and (learner.refit or not TRAINERS[trainer].iterative)
            best_of[trainer] = _refit(learner, fits, rows) if refits else fits[0]
    winner = ranking[0]
    if learner.margin and len(folds) > 1:
        # The one-standard-error rule (Breiman et al., 1984): a lead within the noise is no lead.
        noise = np.std([error for _, error in runs[winner]], ddof=1) / np.sqrt(len(folds))
        as_good = (i for i in ranking if errors[i] <= errors[winner] + learner.margin * noise)
        winner = next((i for i in as_good if TRAINERS[candidates[i]["trainer"]].linear), winner)
    best = best_of[candidates[winner]["trainer"]]
    if sweeping:
        sweep = [c | {"validation_error": e} for c, e in zip(candidates, errors, strict=True)]
        best = replace(best, sweep=sweep)
    if len(best_of) > 1:
        best = replace(best, rivals={name: best_of[name].predictor for name in learner.trainer})
    return best


def validation_error(learner: Learner, rows: Rows) -> float:
    """The mean error of the learner's first candidate, with every trial set aside once."""
    labels = rows.y if rows.classes else np.zeros(len(rows.y))
    folds = validation_folds(rows.groups, labels.astype(np.int64), most=5)
    return float(np.mean([_validate(learner, learner.candidates()[0], rows, f)[1] for f in folds]))


def _validate(
    learner: Learner, candidate: dict[str, Any], rows: Rows, fold: Mask
) -> tuple[Fit, float]:
    """Train without a fold. Return the share of its rows missed, or its mean squared error."""
    held = rows.where(fold)
    fitted = train_one(learner, candidate, rows.where(~fold), held)
    if rows.feedback:
        return fitted, free_running_error(fitted.predictor.dense(), held.x, held.y, rows.feedback)
    errors = decide(fitted.predictor.outputs(held.x)) - held.y
    return fitted, float(np.mean(errors != 0 if rows.classes else errors**2))


def _refit(learner: Learner, fits: list[Fit], rows: Rows) -> Fit:
    """Train on every row, for as long as the slowest fold went on improving.

    A network that runs free gets every epoch. Its fold lacks whole strengths of stimulus, and so
    stops improving long before a network that has them all.
    """
    kept = [fitted.curve.best for fitted in fits if fitted.curve]
    epochs = learner.epochs if rows.feedback else max([*kept, 1])
    final = train_one(replace(learner, epochs=epochs), fits[0].chosen, rows)
    return replace(final, curve=fits[0].curve)
