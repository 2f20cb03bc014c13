"""Note what a motor must know of a torque model: its muscle at rest, and its angle's scale."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from myoedge.dsp.filters import Floats
from myoedge.dsp.pipeline import Counts, Pipeline
from myoedge.files.studies.segment import Segment
from myoedge.model.model import Model
from myoedge.rules.sensors import Joint, Muscle
from myoedge.stages.integer_model import IntegerModel

_AMPLITUDES = ("mav", "rms", "wl")  # The first that the model has is used.
_REST, _STRONG = 5, 90  # percentiles of the windows
_REST_MARGIN = 2.5  # A muscle is relaxed up to so many times its resting amplitude,
_SHARE_OF_STRONG = 10  # and up to one part in so many of a strong one, however silent its rest.
_LEAST_SPAN = 1.5  # times the relaxed amplitude, or else training had no rest or no work
_LEAST_DEGREES = 10  # of movement, to find the angle's scale


def with_assistance(model: Model, segments: Sequence[Segment], counts: Sequence[Counts]) -> Model:
    """A model of torque, with what its training `segments` and their `counts` show."""
    integer, target = model.deployable(), model.extractor.target
    if target.kind != "torque":
        return model
    pipeline, joint = integer.pipeline, None
    if pipeline.aux:
        times = (np.arange(len(each)) / pipeline.rate for each in counts)
        degrees = np.concatenate(list(map(target.degrees, segments, times)))
        joint = _joint(pipeline, np.concatenate(counts), degrees)
    sensors = replace(integer.sensors, muscle=_muscle(integer, counts), joint=joint)
    return replace(model, integer=replace(integer, sensors=sensors))


def _muscle(model: IntegerModel, counts: Sequence[Counts]) -> Muscle | None:
    """Of several, the one whose amplitude rises most surely with the torque."""
    pipeline = model.pipeline
    feature = next((name for name in _AMPLITUDES if name in pipeline.features), None)
    if not (feature and pipeline.log):
        return None
    results = [model.run(each) for each in counts]
    features = np.concatenate([each.features for each in results])
    torque = np.concatenate([each.values for each in results])
    likeness = {
        place: np.corrcoef(features[:, place], torque)[0, 1]
        for place, column in enumerate(pipeline.columns)
        if column.feature == feature and not column.age
        if np.ptp(features[:, place]) and np.ptp(torque)
    }
    if not likeness:
        return None
    column = max(likeness, key=likeness.__getitem__)
    rest, strong = np.percentile(features[:, column], [_REST, _STRONG])
    relaxed = max(rest + _times(_REST_MARGIN), strong - _times(_SHARE_OF_STRONG))
    if likeness[column] <= 0 or strong < relaxed + _times(_LEAST_SPAN):
        return None
    return Muscle(column, round(relaxed), round(strong))


def _times(factor: float) -> float:
    """What a factor adds to a logarithmic feature."""
    return 256 * math.log2(factor)


def _joint(pipeline: Pipeline, counts: Counts, degrees: Floats) -> Joint | None:
    known = np.isfinite(degrees)
    degrees, signal = degrees[known], pipeline.scale(counts)[known, -1]
    if np.ptp(degrees) < _LEAST_DEGREES or not np.ptp(signal):
        return None
    slope, at_0 = np.polyfit(degrees, signal, 1)
    least, most = math.floor(degrees.min()), math.ceil(degrees.max())
    return Joint(round(at_0), round(at_0 + 90 * slope), least, most)
