"""Carry a model's detectors over to the one that is adapted from it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from myoedge.errors import InputError
from myoedge.files.studies.segment import Segment
from myoedge.learn.gaussian.statistics import ClassStatistics
from myoedge.messages import Warn
from myoedge.model.model import Model
from myoedge.stages.gate import Gated
from myoedge.stages.integer_model import IntegerModel
from myoedge.stages.prototypes import log_amplitudes
from myoedge.stages.wearing import Wearing
from myoedge.training.stillness.options import Stillness
from myoedge.training.stillness.scoring import evaluate_stillness

_LEAST_CAUGHT = 0.85  # of the very gestures that were adapted to


def own_rows(segments: Sequence[Segment], still: Stillness) -> list[Segment]:
    """Those that a model adapts to. The others only show how its detectors fare."""
    if not (own := still.split(segments)[0]):
        raise InputError(f"adapting needs a gesture, and not only {', '.join(still.labels)}")
    return own


def check_detectors(
    adapted: Model, segments: Sequence[Segment], still: Stillness, warn: Warn
) -> dict[str, Any]:
    """Their scores on the new rows, with a warning if they did not come through the move."""
    if not still.labels:
        return {}
    scores = evaluate_stillness(adapted, segments, still, warn)
    if scores["caught"] is not None and scores["caught"] < _LEAST_CAUGHT:
        warn(
            f"the detectors start only {scores['caught']:.0%} of the new gestures; put the band "
            "back as it was, or collect and train again"
        )
    return scores


def with_detectors_of(new: IntegerModel, old: IntegerModel, seen: ClassStatistics) -> IntegerModel:
    """They see the amplitudes as they were, by the move of the band that the gestures `seen` show.

    One move serves every class: a move for each would draw ordinary activity towards the gestures.
    """
    if (wearing := old.stage(Wearing)) is None:
        return new
    if gestures := [int(n) for n in np.flatnonzero(seen.counts) if n != wearing.rest]:
        levels = log_amplitudes(old.pipeline, np.rint(seen.means[gestures]).astype(np.int64))
        wearing = wearing.moved(old.pipeline, wearing.move_to(levels, gestures))
    return new.with_stages(wearing, *(stage for stage in old.stages if isinstance(stage, Gated)))
