"""Whether the parts of a model agree with each other. Each check raises InputError if not."""

from collections.abc import Sequence

import numpy as np

from myoedge.errors import InputError
from myoedge.features.board_movement import BoardMovement, board_windows
from myoedge.features.extractor import Extractor
from myoedge.features.windows import Windows
from myoedge.learn.fit import Predictor
from myoedge.learn.gaussian.statistics import ClassStatistics
from myoedge.learn.mlp import Mlp
from myoedge.learn.pnn import Pnn
from myoedge.rules.sensors import Band
from myoedge.stages.integer_model import IntegerModel
from myoedge.stages.movements import Movements

_LARGEST_WEIGHT = 1e150  # The product of two such still fits a float.


def check_extractor(extractor: Extractor) -> None:
    source, labels = extractor.source, extractor.target.labels
    if not source.inputs or len(set(source.inputs)) < len(source.inputs):
        raise InputError("features.source.inputs must name one channel or more, each once")
    if len(source.units) != len(source.inputs):
        raise InputError("features.source needs a unit for each of its inputs")
    source.chain.check(source.rate)
    if extractor.target.kind == "label":
        if len(labels) < 2 or len(set(labels)) < len(labels):
            raise InputError("a classifier needs two labels or more, all different")
    elif labels:
        raise InputError("only a classifier has labels")
    if windows := board_windows(extractor):
        _check_windows(windows)
    if isinstance(extractor, BoardMovement):
        extractor.movements.check_pipeline(extractor.pipeline)


def _check_windows(windows: Windows) -> None:
    pipeline, scale = windows.pipeline, windows.scale
    if pipeline.rate != windows.source.rate:
        raise InputError("features.pipeline and features.source differ in rate")
    if not pipeline.channels == len(windows.inputs) == len(scale.gain) == len(scale.offset):
        raise InputError("features.pipeline, source and scale differ in their number of channels")
    if pipeline.adc != scale.adc:
        raise InputError("features.pipeline and features.scale differ in their converter")


def check_predictor(predictor: Predictor, extractor: Extractor) -> None:
    """It must take the extractor's features, and give a score for each class or one value."""
    inputs, outputs = len(extractor.names), len(extractor.target.labels) or 1
    if not predictor.centre.shape == predictor.scale.shape == (inputs,):
        raise InputError(f"the predictor needs a centre and a scale for each of {inputs} features")
    if (predictor.scale <= 0).any():
        raise InputError("the predictor's scales must be above 0")
    if isinstance(predictor, Mlp):
        _check_mlp(predictor, inputs, outputs)
    else:
        _check_pnn(predictor, inputs, outputs)


def _check_mlp(mlp: Mlp, inputs: int, outputs: int) -> None:
    width = inputs
    for number, layer in enumerate(mlp.layers, start=1):
        if layer.shape[1:] != (width + 1,):
            raise InputError(f"each neuron of layer {number} needs {width} weights and a bias")
        if abs(layer).max() > _LARGEST_WEIGHT:
            raise InputError(f"layer {number} has a weight beyond {_LARGEST_WEIGHT:g}")
        width = len(layer)
    if not mlp.layers or width != outputs:
        raise InputError(f"the predictor's last layer must have {outputs} outputs")


def _check_pnn(pnn: Pnn, inputs: int, outputs: int) -> None:
    rows = len(pnn.patterns)
    if pnn.patterns.shape != (rows, inputs) or pnn.members.shape != (rows, outputs):
        raise InputError(f"each pattern of the PNN needs {inputs} features and {outputs} classes")
    if pnn.members.min() < 0 or not 1 / _LARGEST_WEIGHT < pnn.spread < _LARGEST_WEIGHT:
        raise InputError("the PNN's members or spread are out of range")


def check_statistics(statistics: ClassStatistics, extractor: Extractor) -> None:
    features, classes = len(extractor.names), len(extractor.target.labels)
    if not classes or not isinstance(extractor, Windows):
        raise InputError("only a classifier of windows has statistics")
    if statistics.means.shape != (classes, features) or statistics.counts.shape != (classes,):
        raise InputError(f"the statistics need {features} means and a count for each class")
    if statistics.covariance.shape != (features, features):
        raise InputError(f"the statistics need a covariance of {features} by {features}")
    if statistics.counts.min() < 1:
        raise InputError("the statistics need a window or more of each class")
    try:
        np.linalg.cholesky(statistics.covariance)
    except np.linalg.LinAlgError:
        raise InputError("the statistics' covariance is not positive definite") from None


def check_integer(integer: IntegerModel, extractor: Extractor) -> None:
    """A board must compute the features that were trained on, and mean the same by its results."""
    if (windows := board_windows(extractor)) is None:
        raise InputError("only the kinds 'windows' and 'board-movement' have an integer model")
    movements = extractor.movements if isinstance(extractor, BoardMovement) else None
    if integer.stage(Movements) != movements:
        raise InputError("integer.movements differs from features.movements")
    if integer.pipeline != windows.pipeline.on(integer.pipeline.adc):
        raise InputError("integer.pipeline differs from features.pipeline")
    if (integer.labels, integer.unit) != (extractor.target.labels, extractor.target.unit):
        raise InputError("the integer model and features.target differ in labels or unit")


def check_quiet(quiet: Sequence[Band], extractor: Extractor) -> None:
    windows = board_windows(extractor)
    channels = windows.pipeline.channels if windows else 0
    if len(quiet) not in (0, channels):
        raise InputError("quiet needs a band for each channel of the integer model")
    for band in quiet:
        if band and (len(band) != 2 or band[0] > band[1]):
            raise InputError(f"a quiet band is a low and a high level, not {list(band)}")
