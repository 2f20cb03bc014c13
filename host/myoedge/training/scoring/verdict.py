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

_TRAINED_ON = "There is no verdict: the model was trained on these recordings."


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
        checks[name] = check
    if len(checks) == 1:
        return next(iter(checks.values())), checks
    judged = [check for check in checks.values() if check.judged]
    verdict = "\n".join(f"{name}: {check.verdict}" for name, check in checks.items())
    far = max((check.far for check in checks.values() if check.far is not None), default=None)
    return FitCheck(all(check.fits for check in judged), verdict, far, bool(judged)), checks
