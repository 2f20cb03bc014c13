"""Give a trained model its detectors, with gates that are tuned on folds of the training rows."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from myoedge.errors import InputError
from myoedge.files.studies.segment import Segment
from myoedge.learn.gaussian.prototypes import class_levels
from myoedge.learn.stillness import tuning
from myoedge.learn.stillness.evidence import gesture_network, wake_network
from myoedge.learn.stillness.takes import Role, Take
from myoedge.learn.stillness.tuning import Heard, Search, tune
from myoedge.messages import Warn, option
from myoedge.model.model import Model
from myoedge.stages.detectors import LONGEST_STEP, Detector, Wake
from myoedge.stages.gate import EffortGate, Gated
from myoedge.stages.integer_model import IntegerModel
from myoedge.stages.wearing import Wearing, in_256ths
from myoedge.training.recipe import load_recipe
from myoedge.training.stillness.options import Stillness
from myoedge.training.stillness.scoring import (
    hear,
    hop_of,
    score_gates,
    score_stillness,
    together,
    warn_of_stillness,
)
from myoedge.training.stillness.takes import Takes, in_folds

_WAKE_SPACING = 0.1  # seconds between the windows that the wake gesture is told by
_SEARCHES: dict[type[Gated], Search] = {
    Detector: tuning.GESTURES,
    EffortGate: tuning.EFFORT,
    Wake: tuning.WAKE,
}


def check_teachable(model: Model, still: Stillness) -> None:
    integer, asked = model.integer, option("ignore" if still.ignored else "wake")
    if integer and integer.is_effort:
        if still.wake:
            raise InputError(
                f"{option('wake')} is for the recipe `gestures`; with one or two sensors, lock "
                'with a double pulse, as in lock = "double squeeze" in a device file'
            )
    elif not (integer and integer.gives("efforts") and model.statistics):
        raise InputError(
            f"{asked} takes a model that a board runs on each window, with an amplitude among its "
            "features, as the recipes `gestures` and `effort` give"
        )
    elif integer.rest is None:
        raise InputError(f"{asked} needs a class of rest beside the gestures; label it 'rest'")


def with_detectors(
    model: Model,
    segments: Sequence[Segment],
    still: Stillness,
    refit: Callable[[list[Segment]], Model],
    by: str,
    warn: Warn,
) -> tuple[Model, dict[str, Any]]:
    """The model with its detectors, and their scores on the folds of the training `segments`.

    `refit` trains the same model on some of them. A fold is scored by a model, detectors and gates
    that all come from the other folds. Rows marked `test` that hold every role are scored instead.
    """
    check_teachable(model, still)
    model.extractor.check(segments, warn)
    if load_recipe(model.recipe).learn.ring:
        warn(f"the detectors do not share the tolerance of {option('ring')}; adapt after a turn")
    if not still.ignored:
        warn(f"with no {option('ignore')}, nothing says what ordinary activity sets off")
    folds = in_folds([segment for segment in segments if not segment.test], still, by)
    tested = [segment for segment in segments if segment.test]
    source = Takes(model, [*(segment for fold in folds for segment in fold), *tested], still)
    takes = [[source.of(segment) for segment in fold] for fold in folds]
    final = _with_untuned(model, [take for fold in takes for take in fold], still)
    rivals = []
    for number in range(len(folds)):
        rival = refit(still.split(_without(folds, number))[0])
        rivals.append(_with_untuned(rival, _without(takes, number), still))

    hop, scores = hop_of(final), {}
    for kind, search in _SEARCHES.items():
        if (stage := final.stage(kind)) is None:
            continue
        heard = [hear(rival, kind, held) for rival, held in zip(rivals, takes, strict=True)]

        def tuned(parts: list[Heard], stage: Gated = stage, search: Search = search) -> Gated:
            return replace(stage, gate=tune(parts, search, hop))

        held_out = [(tuned(_without(heard, n)), held) for n, held in enumerate(heard)]
        stage = tuned(_without(heard, None)).with_caution(still.caution)
        final = final.with_stages(stage)
        scores[kind] = score_gates(held_out, stage, hop, still.caution)
    model = replace(model, integer=final)
    roles = {still.role(segment, model) for segment in tested}
    if Role.IGNORED in roles and max(roles) >= 0 and (Role.WAKE in roles or not still.wake):
        result = score_stillness(model, tested, still, "the rows marked test")
    else:
        result = together(scores, still, f"{len(folds)} folds of the training rows, in turn")
    warn_of_stillness(result, warn)
    return model, result


def _without(folds: Sequence[list[Any]], left_out: int | None) -> list[Any]:
    return [each for number, fold in enumerate(folds) if number != left_out for each in fold]


def _with_untuned(model: Model, takes: Sequence[Take], still: Stillness) -> IntegerModel:
    """With detectors that are fitted to `takes`, and the usual gates."""
    integer = model.deployable()
    pipeline, hop, rest = integer.pipeline, hop_of(integer), integer.rest
    gates = {kind: search.gate(hop, search.smoothing[0]) for kind, search in _SEARCHES.items()}
    if integer.is_effort:
        return integer.with_stages(EffortGate(gates[EffortGate], still.ignored))
    assert model.statistics is not None
    assert rest is not None
    takes = [take for take in takes if take.inside.any()]
    names = {Role.REST: model.labels[rest]} | ({Role.WAKE: still.wake} if still.wake else {})
    for role in names.keys() - {take.role for take in takes}:
        raise InputError(f"there is too little of '{names[role]}'; record it again, for longer")
    levels = np.reshape(class_levels(model.statistics.means, pipeline), (len(model.labels), -1))
    wearing = Wearing.of(pipeline, in_256ths(levels), rest)
    amplitudes, seed = partial(wearing.amplitudes, pipeline), load_recipe(model.recipe).learn.seed
    network = gesture_network(takes, amplitudes, pipeline.channels, len(model.labels), rest, seed)
    integer = integer.with_stages(wearing, Detector(gates[Detector], still.ignored, network, rest))
    if not still.wake:
        return integer
    spacing = min(max(round(_WAKE_SPACING / hop), 1), LONGEST_STEP)
    network, resting = wake_network(takes, amplitudes, pipeline.channels, spacing, seed)
    wake = Wake(gates[Wake], still.ignored, network, still.wake, spacing, resting)
    return integer.with_stages(wake)
