"""Settle the kind of sensor. Where the signal could be either of two, validation chooses."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from myoedge.analysis.detect import check_sensor, levels_among_raw
from myoedge.errors import InputError
from myoedge.features.source import sensors_shown, takes_of
from myoedge.files.studies.assumptions import sensor_from
from myoedge.files.studies.segment import Segment
from myoedge.learn.fit import BASELINE, validation_error
from myoedge.messages import Warn, Warnings, ignore, option
from myoedge.training.effort import with_smoothing
from myoedge.training.fold import Fold, plan_source
from myoedge.training.recipe import Recipe

# To overrule the likelier kind, the other must leave at most this share of its validation error,
_MOST_ERROR_LEFT = 0.5
_LEAST_GAIN = 0.02  # and gain so much accuracy or R2.


def with_sensor(
    recipe: Recipe, training: Sequence[Segment], by: str, warn: Warn
) -> tuple[Recipe, str]:
    """The recipe with its sensor named, and a few words on how that is known."""
    source, is_given = plan_source(recipe, training), recipe.signal.sensor != "auto"
    kind, how = source.sensor, sensor_from(is_given, (each.recording for each in training))
    if is_given or any(segment.recording.sensor for segment in training):
        return _for_sensor(recipe, kind), how
    takes = takes_of(training, source.inputs)
    if levels := levels_among_raw(list(zip(*(take.channels for take in takes), strict=True))):
        # Validation would favour whatever tells the classes apart, even an accelerometer.
        names = ", ".join(f"{source.inputs[n]} '{takes[0].channels[n].name}'" for n in levels)
        warn(
            f"some inputs are raw EMG and others are levels ({names}), and all are treated as "
            f"'{kind}'; leave out what is no muscle with {option('use')}, or see {option('sensor')}"
        )
        return _for_sensor(recipe, kind), f"{how}, though the inputs are of two kinds"
    if len(kinds := sensors_shown(takes)) > 1:
        errors = {each: _error(_for_sensor(recipe, each), training, by) for each in kinds}
        better, worse = sorted(kinds, key=lambda each: errors[each])
        is_clear = errors[worse] - errors[better] >= _LEAST_GAIN
        if not is_clear or (better != kind and errors[better] > _MOST_ERROR_LEFT * errors[worse]):
            warn(
                f"the signal could be '{kinds[0]}' or '{kinds[1]}', and is taken to be the first; "
                f"settle it with {option('sensor')}"
            )
            return _for_sensor(recipe, kind), f"{how}, though not plainly"
        kind, how = better, f"which validates better than {worse}"
    if kind != "raw":
        warn(f"the signal is taken to be from the sensor '{kind}'; see {option('sensor')}")
    return _for_sensor(recipe, kind), how


@contextmanager
def blaming_sensor(recipe: Recipe, training: Sequence[Segment]) -> Iterator[None]:
    """Where training fails on a signal that contradicts its sensor, name that as the cause."""
    try:
        yield
    except InputError:
        source = plan_source(recipe, training)
        contradictions, takes = Warnings(), takes_of(training, source.inputs)
        check_sensor(source.sensor, [c for take in takes for c in take.channels], contradictions)
        for message in contradictions:
            raise InputError(f"nothing could be learnt: {message}") from None
        raise


def _for_sensor(recipe: Recipe, kind: str) -> Recipe:
    signal = replace(recipe.signal, sensor=kind)
    return replace(
        recipe, signal=with_smoothing(signal) if recipe.target.kind == "effort" else signal
    )


def _error(recipe: Recipe, training: Sequence[Segment], by: str) -> float:
    """A linear model's share of misses or of variance on validation trials. 1 if it has none."""
    try:
        rows = Fold.plan(replace(recipe, learn=BASELINE), training, by, ignore).rows()
    except InputError:
        return 1.0
    error = validation_error(BASELINE, rows)
    return min(error if rows.classes else error / float(np.var(rows.y)), 1.0)
