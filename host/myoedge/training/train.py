"""The one path from a study and a recipe to a scored model.

`train` takes these steps, and each can be called alone: `recipe.load_recipe`, `plan.load_study`,
`holdout.folds`, `fit_model`, then `scores.score_model` and `scores.warn_of_scores`.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from myoedge import messages
from myoedge.errors import InputError
from myoedge.files.studies.segment import Segment
from myoedge.learn.fit import Fit, Learner, Rows, fit, in_parallel
from myoedge.learn.metrics import decide
from myoedge.learn.splits import random_split
from myoedge.messages import Warnings, option
from myoedge.model.model import Model
from myoedge.model.prototypes import with_prototypes
from myoedge.model.results import Outcome, Scores, Training
from myoedge.reprs import counted
from myoedge.training.assistance import with_assistance
from myoedge.training.assumptions import assumptions_of
from myoedge.training.fold import Fold
from myoedge.training.foreign import Foreign
from myoedge.training.pins import on_recorded_pins
from myoedge.training.plan import StudyLike, load_study, plan_folds, recipe_settings, recipe_with
from myoedge.training.recipe import Recipe
from myoedge.training.scoring.intensities import left_out_intensities
from myoedge.training.scoring.pairs import score_pairs
from myoedge.training.scoring.scores import training_scores, warn_of_scores
from myoedge.training.sensor import blaming_sensor, with_sensor
from myoedge.training.splitting.holdout import (
    Division,
    training_segments,
    unit_of,
)
from myoedge.training.splitting.seen import marks_of
from myoedge.training.stillness.fitting import with_detectors
from myoedge.training.stillness.options import Stillness
from myoedge.training.stillness.scoring import with_headline
from myoedge.training.watching import with_sensors

_FEWEST_PAPER_ROWS = 7  # so that 15% of them is a row


def train(
    study: StudyLike,
    recipe: str | Path | Recipe,
    *,
    use: Iterable[int] | None = None,
    target: int | str | None = None,
    window: float | None = None,
    hop: float | None = None,
    sensor: str | None = None,
    mains: float | None = None,
    seed: int | None = None,
    settings: Mapping[str, object] | None = None,
    by: str = "trial",
    protocol: str = "heldout",
    rate: float | None = None,
    pairs: bool = False,
    jobs: int = -1,
    progress: Callable[[str], None] = messages.ignore,
    labels: ArrayLike | None = None,
    trials: ArrayLike | None = None,
    subjects: ArrayLike | None = None,
    ring: bool = False,
    ignore: str | Iterable[str] | None = None,
    wake: str | None = None,
    caution: float = 0.0,
    network: str | Path | None = None,
    estimator: Any = None,
    announce: Callable[[str], None] = messages.ignore,
) -> Model:
    """Train a model, and score it on trials (or sessions, or subjects) that it never saw.

    Parameters
    ----------
    study
        Whatever `as_study` takes, or a file or folder of many trials. Or the data
        itself: a list of arrays (samples by channels), recordings or paths; an array of trials by
        samples by channels; a dict from each label to such a list; or one recording or array.
    recipe
        A name such as "gestures", a TOML file, or a `Recipe`.
    use, target
        The channels to read, and the one to predict, counted from 1. `target` may be a name.
    window, hop
        In milliseconds.
    sensor, mains, seed
        Override the recipe's sensor profile, mains frequency and random seed.
    settings
        Override any part of the recipe, as in {"learn.hidden": 8}.
    by
        What is held out: "trial", "session" or "subject". "later" scores each session with a
        model of those before it.
    ring
        The channels go round the limb, evenly and in order. The model then tolerates a turn.
    ignore
        Labels that must start nothing, such as that of ordinary activity. They become no class.
    wake
        The label of a brief gesture that locks and unlocks the device.
    caution
        From -3 to 5. Higher gives fewer false activations, and misses more gestures.
    network
        An ONNX file that was trained on `feature_table`, in place of the recipe's trainer. It is
        scored on the rows that the table marks `test`.
    estimator
        A scikit-learn estimator, in place of the recipe's trainer. A copy is fitted in each fold.
    protocol
        "paper" adds the optimistic score of a random 70/15/15 split.
    rate
        Samples a second, for arrays and for files that state none.
    pairs
        Adds the score of a model for each pair of classes.
    jobs
        How many processes to use; -1 is one for each core.
    progress, announce
        Take a line of text at each step, and the account of what was assumed before training.
    labels
        For data given directly: each recording's class, or each sample's if there is one
        recording. For a recipe that predicts a load or an angle, each recording's number.
    trials, subjects
        One for each recording. Recordings of one trial are held out together; by default each is
        a trial of its own.

    Examples
    --------
    >>> myoedge.train(arrays, "gestures", labels=labels, trials=trials, rate=1000, jobs=1)
    <Model | gestures, rest/grip, 2 channels, 1000 Hz, held-out accuracy 100.0%>
    """
    if protocol not in ("heldout", "paper"):
        raise InputError(f"the protocol is 'heldout' or 'paper', not '{protocol}'")
    warn = Warnings()
    settings = recipe_settings(settings, use, target, window, hop, sensor, mains, seed)
    if ring:
        settings["learn.ring"] = True
    recipe = recipe_with(recipe, settings, warn)
    if pairs and recipe.target.kind != "label":
        raise InputError(f"{option('pairs')} compares classes, and this recipe predicts a value")

    still = Stillness.given(ignore, wake, caution)
    if foreign := Foreign.given(network, estimator, recipe):
        foreign.refuse(recipe, pairs, protocol, still)
        recipe, jobs = foreign.as_trainer(recipe), 1  # Other processes would need it pickled.
    segments = load_study(
        study, recipe, rate=rate, warn=warn, labels=labels, trials=trials, subjects=subjects, by=by,
        still=still,
    )  # fmt: skip
    segments, aside = still.set_aside(segments, warn)
    plan = plan_folds(segments, recipe, target, by, warn, once=network is not None)
    recipe, segments, divisions, split = plan.recipe, plan.segments, plan.divisions, plan.split
    final = foreign.in_fold(plan.final, recipe.learn.seed) if foreign else plan.final
    unmarked, unit = final.training, final.by
    scores_final = divisions[0][0] == unmarked  # as it does where rows are marked `test`
    scored = _scored_folds(recipe, final, divisions, scores_final)
    final.extractor.check(segments, warn)

    rows = [fold.rows() for fold in (scored if scores_final else [*scored, final])]
    assumed = assumptions_of(recipe, final, rows[-1].rest, plan.sensor_from, still)
    announce(assumed.text())
    tested = counted(len(scored[0].held), "recording") if scores_final else split
    progress(f"Training on {len(rows[-1].y)} {final.extractor.row_noun}; testing on {tested}")
    with blaming_sensor(recipe, unmarked):
        fits = _fit_each(recipe.learn, rows, jobs)
    model = _final_model(recipe, final, rows[-1], fits[-1])

    outcomes = _heldout_outcomes(recipe, zip(scored, rows, fits, strict=False), segments)
    if by == "later" and len(scored) > 1:
        later = [segment for fold in scored for segment in fold.held]
        first = scored[0].model(recipe, rows[0], fits[0])
        outcomes["from_the_first_session_alone"] = _outcome(first, scored[0], later, segments)
    outcomes |= left_out_intensities(recipe, final, fits[-1], segments)
    outcomes["training"] = _outcome(model, final, unmarked, segments)
    training = Training(segments, fits[-1], outcomes)
    if protocol == "paper":
        training = _with_paper_protocol(training, recipe.learn, rows[-1], jobs)
    scores = training_scores(training, model.labels, unit)
    scores |= {"split": split, "assumed": assumed.to_dict()}
    if pairs:
        progress("Training a model for each pair of classes")
        scores["pairs"] = score_pairs(recipe.learn, scored, jobs)
    if aside:
        progress(f"Teaching it that {', '.join(still.labels)} must start nothing")
        refit = partial(_refitted, recipe, final)
        model, stillness = with_detectors(model, [*segments, *aside], still, refit, final.by, warn)
        scores |= with_headline(stillness)

    warn_of_scores(scores, warn)
    if foreign:
        foreign.warn_of(model, scores, warn)
    if any(segment.recording.synthetic for segment in segments):
        warn("the recordings are synthetic, so the scores say nothing of a real arm")
    return replace(model, scores=Scores(scores), warnings=tuple(warn), training=training)


def fit_model(
    segments: Sequence[Segment], recipe: Recipe, *, by: str = "trial", jobs: int = 1
) -> Model:
    """The model that `train` gives, without its scores. Segments marked `test` are left out.

    Whole trials (or what `by` names) are set aside to stop training and choose settings.
    """
    warn = Warnings()
    training, by = training_segments(segments, by), unit_of(by)
    recipe, _ = with_sensor(recipe, training, by, warn)
    fold = Fold.plan(recipe, training, by, warn)
    fold.extractor.check(training, warn)
    rows = fold.rows()
    model = _final_model(recipe, fold, rows, fit(recipe.learn, rows, jobs=jobs))
    return replace(model, warnings=tuple(warn))


def _scored_folds(
    recipe: Recipe, final: Fold, divisions: Sequence[Division], scores_final: bool
) -> list[Fold]:
    if scores_final:
        scored = [replace(final, held=divisions[0][1])]
    else:
        scored = [final.without(recipe, training, held) for training, held in divisions]
    for fold in scored:  # Bad input is refused before any time goes into training.
        for segment in fold.held:
            fold.examples(segment)
    return scored


def _fit_each(learner: Learner, rows: Sequence[Rows], jobs: int) -> list[Fit]:
    """The processes go to the folds, or with one fold to its sweep."""
    if len(rows) == 1:
        return [fit(learner, rows[0], jobs=jobs)]
    return in_parallel(fit, [(learner, fold_rows) for fold_rows in rows], jobs)


def _final_model(recipe: Recipe, fold: Fold, rows: Rows, fitted: Fit) -> Model:
    """The fold's model, with what a board needs besides: its pins, prototypes and quiet bands."""
    model = on_recorded_pins(fold.model(recipe, rows, fitted), fold.training, fold.warn)
    model = replace(with_prototypes(model, rows), trained_on=marks_of(model, fold.training))
    if model.integer is None or model.integer.follows_stimulus:  # which reads no sensor
        return model
    counts = [model.counts(segment.recording, warn=messages.ignore) for segment in fold.training]
    return with_assistance(with_sensors(model, counts), fold.training, counts)


def _refitted(recipe: Recipe, final: Fold, training: list[Segment]) -> Model:
    """A model from some of the final one's segments, on the same features."""
    fold = replace(final, training=training)
    rows = fold.rows()
    return with_prototypes(fold.model(recipe, rows, fit(recipe.learn, rows)), rows)


def _heldout_outcomes(
    recipe: Recipe, fitted_folds: Iterable[tuple[Fold, Rows, Fit]], segments: Sequence[Segment]
) -> dict[str, Outcome]:
    """The outcomes of the model and its rivals, each pooled over the folds."""
    parts = defaultdict(list)
    for fold, rows, fitted in fitted_folds:
        for name, outcome in fold.outcomes(recipe, rows, fitted, segments):
            parts[name].append(outcome)
    return {name: Outcome.join(outcomes) for name, outcomes in parts.items()}


def _outcome(
    model: Model, fold: Fold, scored: Sequence[Segment], segments: Sequence[Segment]
) -> Outcome:
    """What the fold's model predicts for those of the `segments` that are `scored`."""
    outcomes = []
    for segment in scored:
        examples, _ = fold.examples(segment)
        outcomes.append(fold.outcome(segment, model.apply(segment, examples).values, segments))
    return Outcome.join(outcomes)


def _with_paper_protocol(training: Training, learner: Learner, rows: Rows, jobs: int) -> Training:
    if len(rows.y) < _FEWEST_PAPER_ROWS:
        raise InputError(
            f"a 70/15/15 split needs {_FEWEST_PAPER_ROWS} rows or more, not {len(rows.y)}"
        )
    parts = random_split(len(rows.y), learner.seed)
    seen = ~parts["test"]
    fitted = fit(learner, rows.where(seen), parts["validation"][seen], jobs)
    predicted = decide(fitted.predictor.outputs(rows.x))
    paper = {
        name: Outcome(rows.groups[part], np.full(part.sum(), np.nan), rows.y[part], predicted[part])
        for name, part in parts.items()
    }
    return replace(training, paper_fit=fitted, paper=paper)
