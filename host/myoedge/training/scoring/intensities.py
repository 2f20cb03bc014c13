"""NARX where it can lose: at intensities of stimulus that it never saw. See docs/narx.md."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from myoedge.files.studies.segment import Segment
from myoedge.learn.fit import Fit, fit
from myoedge.learn.mlp import Floats
from myoedge.model.results import Outcome
from myoedge.training.fold import Fold
from myoedge.training.recipe import Recipe

_FEWEST_INTENSITIES = 4
_LEFT_OUT_EVERY = 3  # so that each has both of its neighbours to be interpolated from


def left_out_intensities(
    recipe: Recipe, final: Fold, fitted: Fit, segments: Sequence[Segment]
) -> dict[str, Outcome]:
    """Train again without every third intensity, and predict those beside an interpolation.

    The result is empty unless the segments are sweeps at several intensities.
    """
    are_sweeps = all("intensity" in segment.numbers for segment in segments)
    if not final.extractor.follows_stimulus or not are_sweeps:
        return {}
    intensities = sorted({segment.numbers["intensity"] for segment in final.training})
    if len(intensities) < _FEWEST_INTENSITIES:
        return {}
    left_out = intensities[1:-1:_LEFT_OUT_EVERY]
    training = [s for s in final.training if s.numbers["intensity"] not in left_out]
    held = [s for s in segments if s.numbers["intensity"] in left_out]
    fold = final.without(recipe, training, held)
    # No setting is chosen again, and it trains for as many epochs as it may.
    learner = replace(recipe.learn, trainer=(fitted.chosen["trainer"],))
    learner = replace(learner, folds=0) if learner.refit else learner
    predictor = fit(learner, fold.rows()).predictor
    network, interpolated = [], []
    for segment in held:
        free_running = fold.extractor.outputs(predictor, segment, fold.examples(segment)[0])[:, 0]
        network.append(fold.outcome(segment, free_running, segments))
        interpolated.append(fold.outcome(segment, _interpolation(fold, segment), segments))
    return {
        "at_intensities_left_out": Outcome.join(network),
        "interpolation_at_those_intensities": Outcome.join(interpolated),
    }


def _interpolation(fold: Fold, segment: Segment) -> Floats:
    """A straight line, sample by sample, between the mean sweeps of the nearest intensities."""
    wanted, count = segment.numbers["intensity"], len(fold.examples(segment)[1])
    seen = [other.numbers["intensity"] for other in fold.training]
    below, above = max(i for i in seen if i < wanted), min(i for i in seen if i > wanted)

    def mean_sweep(intensity: float) -> Floats:
        own = [s for s in fold.training if s.numbers["intensity"] == intensity]
        sweeps = [np.nan_to_num(fold.examples(s)[1][:count]) for s in own]
        return np.asarray(np.mean([np.pad(y, (0, count - len(y))) for y in sweeps], axis=0))

    share = (wanted - below) / (above - below)
    return (1 - share) * mean_sweep(below) + share * mean_sweep(above)
