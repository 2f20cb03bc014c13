"""Give a classifier its prototypes, tune its rejection, and take in a board's calibration."""

from dataclasses import replace

import numpy as np

from myoedge.errors import InputError
from myoedge.learn.fit import Rows
from myoedge.learn.gaussian.discriminant import linear_classifier
from myoedge.learn.gaussian.placement import Placement
from myoedge.learn.gaussian.prototypes import (
    class_levels,
    feature_means,
    quantise_prototypes,
    rejection_limit,
)
from myoedge.model.model import Model
from myoedge.model.results import Scores
from myoedge.stages.integer_model import IntegerModel
from myoedge.stages.prototypes import WHITE_STEPS, Prototypes


def with_prototypes(model: Model, rows: Rows) -> Model:
    """A newly trained model, with a limit that is validated among its training `rows`."""
    integer = model.integer
    if integer is None or model.statistics is None:
        return model
    limit = rejection_limit(rows.x, rows.y, rows.groups, rows.classes)
    familiar = model.statistics
    if rows.placement and rows.placement.ring:  # or it would reject the turns that it tolerates
        familiar = rows.placement.over_turns(familiar)
    prototypes = quantise_prototypes(familiar, limit, integer.pipeline, integer.network)
    prototypes = replace(prototypes, levels=class_levels(model.statistics.means, integer.pipeline))
    model = replace(model, integer=integer.with_stages(prototypes))
    if rows.placement is None:
        return model
    widen = rows.placement.for_any_wearing
    limit = rejection_limit(rows.x, rows.y, rows.groups, rows.classes, widen)
    return _with_relearning(model, rows.placement, limit)


def _with_relearning(model: Model, placement: Placement, limit: float) -> Model:
    assert model.statistics is not None
    integer, wide = model.deployable(), placement.for_any_wearing(model.statistics)
    relearning = quantise_prototypes(wide, limit, integer.pipeline, integer.network)
    prototypes = replace(integer.require_prototypes(), relearning=relearning)
    return replace(model, integer=integer.with_stages(prototypes))


def with_adapted_prototypes(
    model: Model, before: Model, placement: Placement, every_class: bool
) -> Model:
    """An adapted model, with the limit of the model `before` it.

    Unless it was given `every_class`, some means are only estimates, so it rejects less readily.
    """
    integer, old = model.deployable(), before.deployable().stage(Prototypes)
    if old is None or model.statistics is None:
        return model
    limit = old.limit / WHITE_STEPS**2
    familiar = model.statistics if every_class else placement.for_any_wearing(model.statistics)
    new = quantise_prototypes(familiar, limit, integer.pipeline, integer.network)
    new = replace(new, adapted=True)
    model = replace(model, integer=integer.with_stages(new))
    wide_limit = old.for_lesson.limit / WHITE_STEPS**2
    return _with_relearning(model, placement, wide_limit)


def with_calibration(model: Model, calibrated: IntegerModel) -> Model:
    """The whole model for its integer one after `stages.calibration.recalibrated` or `with_means`.

    Flashed, it gives every bit that a board with that calibration gives. Its float predictor and
    its statistics have the new means, and the old scores are dropped.
    """
    if calibrated.is_effort:
        predictor = model.predictor.following(calibrated.stages)
        model = replace(model, predictor=predictor, integer=calibrated)
        return replace(model, scores=Scores(), warnings=(), training=None)
    prototypes = calibrated.require_prototypes()
    if model.statistics is None or not prototypes.calibrated:
        raise InputError("this takes a model with statistics, and a calibration of it")
    means = feature_means(prototypes, calibrated.network)
    statistics = replace(model.statistics, means=means)
    equally_likely = replace(statistics, counts=np.ones_like(statistics.counts))
    prototypes = replace(prototypes, levels=class_levels(means, calibrated.pipeline))
    return replace(
        model,
        predictor=linear_classifier(equally_likely),
        statistics=statistics,
        integer=calibrated.with_stages(prototypes),
        scores=Scores(),
        warnings=(),
        training=None,
    )
