"""How far a score may be off, from how it varies between trials. Windows are not independent."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import stdtrit

from myoedge.files.studies.segment import Segment
from myoedge.learn.metrics import score
from myoedge.model.results import Outcome
from myoedge.training.splitting.holdout import group_of

_UPPER_QUANTILE = 0.975  # for a 95% interval
_MOST_UNITS = 200  # More are dealt into so many groups, which leaves the variance as it is.


def interval(
    outcome: Outcome, segments: Sequence[Segment], classes: int, by: str = "trial"
) -> dict[str, Any]:
    """The 95% interval of the accuracies or of R2, by the jackknife (Tukey, 1958) and Student's t.

    What is left out in turn is each session or subject, or else each class's part of each trial.
    """
    names: dict[object, int] = {}
    of_segments = [
        names.setdefault(
            (group_of(s, by), (s.subject, s.label) if by == "trial" else ()), len(names)
        )
        for s in segments
    ]
    distinct, units = np.unique(np.array(of_segments)[outcome.segments], return_inverse=True)
    units, count = units % _MOST_UNITS, min(len(distinct), _MOST_UNITS)
    result: dict[str, Any] = {
        "over": "takes" if by == "trial" else f"{by}s",
        "count": len(distinct),
    }
    if count < 2:
        return result
    whole = score(outcome.truth, outcome.predicted, classes)
    without = [
        score(outcome.truth[units != unit], outcome.predicted[units != unit], classes)
        for unit in range(count)
    ]
    for metric in ("accuracy", "balanced_accuracy") if classes else ("r2",):
        error = np.sqrt((count - 1) * np.var([each[metric] for each in without]))
        reach = float(stdtrit(count - 1, _UPPER_QUANTILE) * error)
        if np.isfinite(reach):
            lowest = 0.0 if classes else -np.inf
            result[metric] = [max(whole[metric] - reach, lowest), min(whole[metric] + reach, 1.0)]
    return result
