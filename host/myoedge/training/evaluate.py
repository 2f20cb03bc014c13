"""Score a saved model on a study. See docs/adapt.md."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from myoedge.errors import InputError
from myoedge.files.studies.segment import Segment
from myoedge.learn.metrics import score, shown
from myoedge.learn.splits import Mask
from myoedge.messages import Warn, Warnings
from myoedge.model.fit_check import FitCheck, familiarity, resting_class
from myoedge.model.model import Model, as_model
from myoedge.model.results import Outcome, breakdown_rows, describe, evidence_lines, score_lines
from myoedge.model.stillness_text import stillness_lines
from myoedge.reprs import counted, short_repr
from myoedge.training.fold import known_outcome
from myoedge.training.plan import StudyLike, load_study
from myoedge.training.recipe import Recipe
from myoedge.training.scoring.continuous import score_continuous
from myoedge.training.scoring.scores import evidence
from myoedge.training.scoring.verdict import judge_wearings
from myoedge.training.splitting.seen import were_trained_on
from myoedge.training.stillness.options import Stillness
from myoedge.training.stillness.scoring import evaluate_stillness


@dataclass(frozen=True, eq=False)
class Evaluation:
    """How `model` did on `segments`, from `evaluate`.

    `scores` is the dict that the command prints as JSON, `outcome` has each window, and
    `fit_check` says whether the model still fits, and why. There may be `warnings`.

    >>> myoedge.evaluate(model, [each[::-1] for each in arrays], labels=labels)
    <Evaluation | 6 recordings, accuracy 100.0%, fits>
    """

    model: Model
    segments: Sequence[Segment]
    outcome: Outcome
    scores: dict[str, Any]
    fit_check: FitCheck
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        verdict = {True: "fits", False: "does not fit", None: "no verdict"}[self.fits]
        recordings = counted(len(self.segments), "recording")
        scored = describe(self.scores, self.model.unit) if self.scores["count"] else ""
        return short_repr(self, recordings, scored, verdict)

    @property
    def fits(self) -> bool | None:
        """Whether the model suits these recordings, or None if they cannot show that."""
        return self.fit_check.finding

    def rows(self) -> dict[str, dict[str, Any]]:
        """Each score under its title."""
        rows = {"all": self.scores}
        if "untrained" in self.scores:
            rows["without what it was trained on"] = self.scores["untrained"]
        rows |= breakdown_rows(self.scores)
        if "heldout" in self.model.scores:
            rows["held out when it was trained"] = self.model.scores["heldout"]
        return rows

    def wearer_rows(self) -> dict[str, str]:
        """What a wearer feels, in words; nothing unless the recordings are continuous."""
        if (wearer := self.scores.get("wearer")) is None:
            return {}
        return {
            "false activations": f"{shown(wearer['false_activations_a_minute'], '.1f')} a minute "
            f"of rest (the class '{wearer['rest']}')",
            "time to a right decision": f"{shown(wearer['seconds_to_decision'], '.2f')} s; "
            f"{wearer['missed']} of {counted(wearer['gestures'], 'gesture')} missed",
            "flicker": f"{shown(wearer['flicker_a_minute'], '.1f')} needless changes a minute",
        }

    def summary(self) -> str:
        """The scores and the verdict, in a few lines."""
        stillness = stillness_lines(self.scores.get("stillness"))
        if not self.scores["count"]:
            return "\n".join([*stillness, self.fit_check.verdict])
        lines = [f"Scored {self.scores['count']} {self.model.extractor.row_noun}"]
        if self.model.labels:
            lines[0] += f", with a balanced accuracy of {self.scores['balanced_accuracy']:.1%}"
        lines += score_lines(self.rows(), self.model.unit) + evidence_lines(self.scores)
        if felt := self.wearer_rows():
            width, vote = max(map(len, felt)), self.scores["wearer"]["vote"]
            lines.append(f"As worn, after a vote of {counted(vote, 'window')}")
            lines += [f"  {title:{width}}  {text}" for title, text in felt.items()]
        return "\n".join([*lines, *stillness, self.fit_check.verdict])


def evaluate(
    model: Model | str | Path,
    study: StudyLike,
    *,
    rate: float | None = None,
    labels: ArrayLike | None = None,
    ignore: str | Iterable[str] | None = None,
) -> Evaluation:
    """Score a model on every row of a study, whatever its `split`, and say whether it still fits.

    Parameters
    ----------
    model
        A `Model`, or its folder. Its integer model is scored, where it has one.
    study, labels
        As for `train`: a study, several, or recordings and their labels.
    rate
        For files that state none, and arrays that are not at the model's rate.
    ignore
        Labels that must start nothing, which give `false_per_hour`. By default, those that the
        model was taught to ignore, or else those that it does not know.

    Examples
    --------
    >>> new = [each[::-1] for each in arrays]  # What it was trained on gives no verdict.
    >>> result = myoedge.evaluate("hand", new, labels=labels)
    >>> result.scores["accuracy"], result.fits
    (1.0, True)
    >>> myoedge.evaluate("hand", new, labels=labels[::-1]).fits
    False
    """
    model, warn = as_model(model), Warnings()
    is_arrays = isinstance(study, np.ndarray) or (
        isinstance(study, Sequence) and any(isinstance(each, np.ndarray) for each in study)
    )
    recipe = Recipe(
        "", features={"kind": model.recipe["features"]["kind"]}, target=model.extractor.target
    )
    still = Stillness.of(model, ignore)
    rate = rate or (model.rate if is_arrays else None)
    given = load_study(study, recipe, rate=rate, warn=warn, labels=labels, still=still)
    if ignore:
        replace(still, wake="").require_in(given)
    own, aside = still.split(given)
    if not own:
        return _of_activity_alone(model, aside, still, warn)
    segments, unknown = _of_known_classes(model, own, warn)
    model.extractor.check(segments, warn)
    outcome, windows, seen = _predicted(model, segments, warn)
    classes = len(model.labels)
    scores: dict[str, Any] = score(outcome.truth, outcome.predicted, classes)
    fit_check, wearings = judge_wearings(model, segments, windows, outcome, seen)
    scores |= {"fits": fit_check.finding, "verdict": fit_check.verdict, "far": fit_check.far}
    scores["fits_by_wearing"] = {name: check.finding for name, check in wearings.items()}
    scores |= evidence(outcome, segments, model.labels) | {"trained_on": float(seen.mean())}
    if seen.any():
        share = f"{seen.mean():.0%} of these {model.extractor.row_noun}"
        warn(f"the model was trained on {share}; they flatter it, and the verdict leaves them out")
        if not seen.all():
            scores["untrained"] = score(outcome.truth[~seen], outcome.predicted[~seen], classes)
    if classes:
        scores["unknown_labels"] = unknown
        scores["by_class"] = {
            label: float(np.mean(outcome.predicted[outcome.truth == number] == number))
            for number, label in enumerate(model.labels)
            if number in outcome.truth
        }
        rest = resting_class(model)
        if rest is not None and (wearer := score_continuous(model, segments, rest)):
            scores["wearer"] = wearer
    scores |= evaluate_stillness(model, given, still, warn)
    if any(segment.recording.synthetic for segment in segments):
        warn("the recordings are synthetic, so the scores say nothing of a real arm")
    return Evaluation(model, segments, outcome, scores, fit_check, tuple(warn))


def _of_activity_alone(
    model: Model, segments: Sequence[Segment], still: Stillness, warn: Warnings
) -> Evaluation:
    """With no row of the model's own, there is no accuracy and no verdict."""
    check = FitCheck(True, "There is no verdict: no row is of rest or of a gesture.", judged=False)
    scores = {"count": 0, "fits": None, "verdict": check.verdict}
    scores |= dict.fromkeys(("accuracy", "balanced_accuracy") if model.labels else ("r2",))
    scores |= evaluate_stillness(model, segments, still, warn)
    nothing = known_outcome(0, *np.zeros((3, 0)))
    return Evaluation(model, segments, nothing, scores, check, tuple(warn))


def _predicted(
    model: Model, segments: Sequence[Segment], warn: Warn
) -> tuple[Outcome, NDArray[np.int8], Mask]:
    """For each row whose truth is known: its outcome, its familiarity, and if it was trained on."""
    outcomes, windows, seen = [], [], []
    for index, segment in enumerate(segments):
        examples = model.extractor.extract(segment, warn)
        if len(examples.times):
            truth = model.extractor.truth(segment, examples.times)
            predicted = model.apply(segment, examples).values
            outcomes.append(known_outcome(index, examples.times, truth, predicted))
            windows.append(familiarity(model, examples.x)[np.isfinite(truth)])
            seen.append(were_trained_on(model, segment, outcomes[-1].times))
    if not any(map(len, windows)):
        raise InputError("no window has a known target, so nothing can be scored")
    return Outcome.join(outcomes), np.concatenate(windows), np.concatenate(seen)


def _of_known_classes(
    model: Model, segments: Sequence[Segment], warn: Warn
) -> tuple[Sequence[Segment], list[str]]:
    """The segments that a classifier could get right, and the labels of the others."""
    if not model.labels:
        return segments, []
    labels = dict.fromkeys(segment.label for segment in segments)
    unknown = [label for label in labels if label and label not in model.labels]
    known = [segment for segment in segments if segment.label not in unknown]
    names, own = (", ".join(map(repr, each)) for each in (unknown, model.labels))
    if not known:
        raise InputError(f"the study has the classes {names}, and the model knows only {own}")
    if unknown:
        left_out = f"{len(segments) - len(known)} of {len(segments)} recordings"
        warn(f"the model does not know {names}, so {left_out} are not scored; it knows {own}")
    return known, unknown
