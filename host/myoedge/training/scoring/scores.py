"""The scores of a given model or of a training, and the warnings that they call for."""

from collections.abc import Sequence
from itertools import takewhile
from pathlib import Path
from typing import Any

import numpy as np

from myoedge.errors import InputError
from myoedge.files.studies.segment import Segment
from myoedge.learn.metrics import score
from myoedge.learn.trainers import TRAINERS
from myoedge.messages import Warn, warn_in_python
from myoedge.model.model import Model
from myoedge.model.results import NO_EMG, TITLES, Outcome, Training, describe
from myoedge.training.fold import known_outcome
from myoedge.training.scoring.interval import interval

_LEAST_LEAD = 0.001  # of accuracy or R2; less does not show in a printed score
_MOST_QUANTISING_LOSS = 0.01
_MOST_GENTLE_LOSS = 0.02  # Two linear models differ by less from one repetition to the next.


def model_outcome(
    model: Model, segments: Sequence[Segment], warn: Warn = warn_in_python
) -> Outcome:
    """The truth and the model's prediction, for each row of `segments` whose truth is known."""
    outcomes = []
    for index, segment in enumerate(segments):
        examples = model.extractor.extract(segment, warn)
        truth = model.extractor.truth(segment, examples.times)
        predicted = model.apply(segment, examples).values
        outcomes.append(known_outcome(index, examples.times, truth, predicted))
    if not any(len(outcome.truth) for outcome in outcomes):
        raise InputError("no window has a known target, so nothing can be scored")
    return Outcome.join(outcomes)


def score_model(
    model: Model, segments: Sequence[Segment], warn: Warn = warn_in_python
) -> dict[str, Any]:
    """Score a model on every segment, with the integer model where there is one.

    The keys are those of `Model.scores["heldout"]`.
    """
    outcome = model_outcome(model, segments, warn)
    return score(outcome.truth, outcome.predicted, len(model.labels))


def breakdown(outcome: Outcome, segments: Sequence[Segment], classes: int) -> dict[str, Any]:
    """`by_session` and `by_subject`, where segments have them: a score under each one's name.

    A regression also has `by_file`, for the files in which the truth varies.
    """
    several_subjects = len({segment.subject for segment in segments}) > 1

    def session_name(segment: Segment) -> str | None:
        if several_subjects and segment.subject and segment.session:
            return f"{segment.subject}/{segment.session}"
        return segment.session

    groupings = {
        "by_session": [session_name(segment) for segment in segments],
        "by_subject": [segment.subject for segment in segments],
    }
    if not classes:
        groupings["by_file"] = _file_names(segments)
    scores: dict[str, Any] = {}
    for key, names in groupings.items():
        row_names = np.array(names, dtype=object)[outcome.segments]
        for name in dict.fromkeys(filter(None, names)):
            if (rows := row_names == name).any():
                entry = score(outcome.truth[rows], outcome.predicted[rows], classes)
                if key != "by_file" or np.isfinite(entry["r2"]):
                    scores.setdefault(key, {})[name] = entry
    return scores


def _file_names(segments: Sequence[Segment]) -> list[str | None]:
    """Each one's path, without the folders that they all share."""
    paths = [Path(segment.recording.source.partition("#")[0]).parts for segment in segments]
    levels = zip(*(parts[:-1] for parts in paths), strict=False)
    shared = len(list(takewhile(lambda names: len(set(names)) == 1, levels)))
    return ["/".join(parts[shared:]) for parts in paths]


def evidence(
    outcome: Outcome, segments: Sequence[Segment], labels: Sequence[str], by: str = "trial"
) -> dict[str, Any]:
    """What a score rests on: its parts, its `interval`, and a classifier's `unscored_labels`."""
    scores = breakdown(outcome, segments, len(labels))
    scores["interval"] = interval(outcome, segments, len(labels), by)
    if labels:
        scores["unscored_labels"] = [
            name for n, name in enumerate(labels) if n not in outcome.truth
        ]
    return scores


def _best_without_emg(scores: dict[str, dict[str, Any]]) -> dict[str, Any]:
    """Take out the scores that read no EMG. Return the best, and its name if it had rivals."""
    blind = {name: scores.pop(name) for name in list(scores) if name.startswith(NO_EMG)}
    if not blind:
        return {}
    best = max(blind, key=lambda name: blind[name].get("accuracy", -blind[name].get("mse", 0)))
    named = {"best_without_emg": best.removeprefix(NO_EMG)} if len(blind) > 1 else {}
    return {"without_emg": blind[best]} | named


def training_scores(training: Training, labels: Sequence[str], by: str = "trial") -> dict[str, Any]:
    """The score of each of a training's outcomes, laid out as `Model.scores`."""
    if not len(training.outcomes["heldout"].truth):
        raise InputError("every held-out window touches a gap, so nothing can be scored")

    def score_each(outcomes: dict[str, Outcome]) -> dict[str, Any]:
        return {name: score(o.truth, o.predicted, len(labels)) for name, o in outcomes.items()}

    others = score_each(training.outcomes)
    scores = {name: others.pop(name) for name in TITLES if name in others}
    scores |= _best_without_emg(others)
    scores |= {"others": others, "chosen": training.fit.chosen, "sweep": training.fit.sweep}
    scores |= evidence(training.outcomes["heldout"], training.segments, labels, by)
    if training.paper_fit:
        paper = score_each(training.paper)
        scores["paper"] = paper.pop("test") | paper
        scores["paper"] |= {"optimistic": True, "sweep": training.paper_fit.sweep}
    return scores


def warn_of_scores(scores: dict[str, Any], warn: Warn) -> None:
    """Warn of a model that fails to beat a simpler one, or that quantising has spoilt."""
    metric = "accuracy" if "accuracy" in scores["heldout"] else "r2"
    heldout = scores["heldout"][metric]  # NaN, which warns of nothing, if the truth never varies
    if unscored := scores.get("unscored_labels"):
        warn(f"no held-out row is of {', '.join(unscored)}, so the scores say nothing of them")
    if metric == "r2" and heldout < 0:
        warn("R2 is below 0: on new trials, a constant would be closer than this model")

    trainer = TRAINERS[scores["chosen"]["trainer"]]
    if trainer.fades_to_rest and scores["baseline"][metric] - heldout > _MOST_GENTLE_LOSS:
        warn(
            "allowing for gentle gestures has a cost here: plain LDA has "
            f"{describe(scores['baseline'])}; learn.trainer=linear gives that model"
        )

    rivals = {}
    if not trainer.linear:
        rivals["baseline"] = "its linear baseline"
    if "without_emg" in scores:
        rivals["without_emg"] = (
            f"{scores.get('best_without_emg', 'the same model')} without the EMG"
        )
    perfect = metric == "accuracy" and heldout == 1
    for name, rival in rivals.items():
        if not perfect and heldout - scores[name][metric] < _LEAST_LEAD:
            warn(f"the model does no better than {rival}, which has {describe(scores[name])}")

    if "float" in scores and scores["float"][metric] - heldout > _MOST_QUANTISING_LOSS:
        if scores["chosen"]["trainer"] == "effort":  # whose floats lack only this step
            warn(
                "some of a contraction passes for both muscles at once, which gives no effort; "
                "move each sensor to where only its own muscle is felt, and collect again"
            )
        else:
            remedy = "; try a larger learn.decay" if "decay" in trainer.swept else ""
            warn(f"quantising cost more than a point of the score{remedy}")
