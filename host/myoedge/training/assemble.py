"""From a predictor and its rows to a model, for training and adapting alike."""

from dataclasses import replace
from typing import Any

from myoedge.errors import InputError
from myoedge.features.extractor import Extractor
from myoedge.learn.effort import cocontraction, gesture_effort
from myoedge.learn.fit import Predictor
from myoedge.learn.gaussian.statistics import ClassStatistics
from myoedge.learn.mlp import Floats
from myoedge.model.model import Model


def assemble(
    recipe: dict[str, Any],
    extractor: Extractor,
    predictor: Predictor,
    x: Floats,
    y: Floats,
    statistics: ClassStatistics | None,
) -> Model:
    """The model with its integer form, which is scaled to the features `x` of the targets `y`."""
    model = Model(recipe, extractor, predictor, statistics=statistics)
    try:
        integer = extractor.integer(predictor, x)
    except InputError as reason:
        return replace(model, off_board=str(reason))
    classifies_windows = integer.labels and integer.each_window
    if classifies_windows and (effort := gesture_effort(integer.pipeline, integer.labels, x, y)):
        integer = integer.with_stages(effort)
    two_way = integer.facts.directions == 2
    if two_way and (both := cocontraction(integer.pipeline, integer.network, x, y)):
        integer = integer.with_stages(both)
    return replace(model, integer=integer)
