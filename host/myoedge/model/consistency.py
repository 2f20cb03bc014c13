"""Whether the parts of a model agree with each other. Each check raises InputError if not."""

from collections.abc import Sequence

import numpy as np

from myoedge.errors import InputError
from myoedge.features.extractor import Extractor
from myoedge.learn.gaussian.statistics import ClassStatistics
from myoedge.rules.sensors import Band
from myoedge.stages.integer_model import IntegerModel


def check_statistics(statistics: ClassStatistics, extractor: Extractor) -> None:
    features, classes = len(extractor.names), len(extractor.target.labels)
    if not classes or not extractor.sliding:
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
    if (windows := extractor.windows) is None:
        raise InputError("only the kinds that run on a board have an integer model")
    if integer.feature_stages != extractor.stages:
        key = (*extractor.stages, *integer.feature_stages)[0].key
        raise InputError(f"integer.{key} differs from features.{key}")
    if integer.pipeline != windows.pipeline.on(integer.pipeline.adc):
        raise InputError("integer.pipeline differs from features.pipeline")
    if (integer.labels, integer.unit) != (extractor.target.labels, extractor.target.unit):
        raise InputError("the integer model and features.target differ in labels or unit")


def check_quiet(quiet: Sequence[Band], extractor: Extractor) -> None:
    windows = extractor.windows
    channels = windows.pipeline.channels if windows else 0
    if len(quiet) not in (0, channels):
        raise InputError("quiet needs a band for each channel of the integer model")
    for band in quiet:
        if band and (len(band) != 2 or band[0] > band[1]):
            raise InputError(f"a quiet band is a low and a high level, not {list(band)}")
