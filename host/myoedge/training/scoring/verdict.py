"""Whether a model fits a study: judged for each wearing, on what the model was not trained on."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from myoedge.files.studies.segment import Segment
from myoedge.learn.splits import Mask
from myoedge.model.fit_check import FitCheck, judge_fit
from myoedge.model.model import Model
from myoedge.model.results import Outcome
from myoedge.training.stillness.options import Stillness
from myoedge.training.stillness.scoring import score_stillness

_TRAINED_ON = "There is no verdict: the model was trained on these recordings."
_LOST_CAUGHT, _WEAK_CAUGHT = 0.6, 0.8  # shares of the gestures that a model's detectors start


def judge_wearings(
    model: Model,
    segments: Sequence[Segment],
    windows: NDArray[np.int8],
    outcome: Outcome,
    seen: Mask,
) -> tuple[FitCheck, dict[str, FitCheck]]:
    """The verdict on all, and that on each session of each subject. Rows that were `seen` in
    training can count against the model, and never for it."""
    several_people = len({segment.subject for segment in segments}) > 1
    names = [
        ", ".join(
            f"{column} {name}"
            for column, name in (("subject", several_people and s.subject), ("session", s.session))
            if name
        )
        or "unnamed"
        for s in segments
    ]
    of_rows, checks = np.array(names)[outcome.segments], {}
    for name in dict.fromkeys(of_rows.tolist()):
        own = of_rows == name
        is_new = (own & ~seen).any()
        rows = own & ~seen if is_new else own
        check = judge_fit(model, windows[rows], outcome.where(rows))
        if check.fits and not is_new:
            check = replace(check, verdict=_TRAINED_ON, judged=False)
        elif check.finding:
            worn = [segments[index] for index in np.unique(outcome.segments[rows])]
            check = _with_detectors(model, worn, check)
        checks[name] = check
    if len(checks) == 1:
        return next(iter(checks.values())), checks
    judged = [check for check in checks.values() if check.judged]
    verdict = "\n".join(f"{name}: {check.verdict}" for name, check in checks.items())
    far = max((check.far for check in checks.values() if check.far is not None), default=None)
    return FitCheck(all(check.fits for check in judged), verdict, far, bool(judged)), checks


def _with_detectors(model: Model, worn: Sequence[Segment], check: FitCheck) -> FitCheck:
    """Detectors lose a wearing sooner than the classifier does, and a board then starts nothing."""
    if not (model.integer and model.integer.gives("detected")):
        return check
    scores = score_stillness(model, worn, Stillness.of(model), "")
    if scores["caught"] is None or scores["caught"] >= _WEAK_CAUGHT:
        return check
    started = round(scores["caught"] * scores["gestures"])
    fault = f"a board would start only {started} of the {scores['gestures']} gestures"
    advice = "Put the electrodes back as they were, or collect and train again"
    if model.labels and "adaptation" not in model.scores:
        advice = "If the electrodes have been put on again, run `myoedge adapt`"
    if scores["caught"] < _LOST_CAUGHT:
        return replace(check, fits=False, verdict=f"The model does not fit: {fault}. {advice}.")
    return replace(check, verdict=f"The model fits on average, but {fault}. {advice}.")
