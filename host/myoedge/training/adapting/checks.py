"""Refuse calibration data that would spoil a model. docs/adapt.md lists the rules."""

from collections.abc import Sequence
from itertools import permutations

import numpy as np
from numpy.typing import NDArray

from myoedge.analysis.levels import is_flat
from myoedge.errors import CheckError, InputError
from myoedge.files.studies.segment import Segment, some
from myoedge.learn.gaussian.adaptation import Comparison
from myoedge.messages import Warn, ignore, option
from myoedge.model.model import Model
from myoedge.training.splitting.overlap import overlapping

_MOST_CLIPPED = 0.5  # of one channel's samples. In a strong gesture, an armband may clip a quarter.
_MOST_CLIPPED_OVERALL = 0.25  # of all channels' samples
_LEAST_CLIPPED_SPAN = 1 / 8  # of the converter's range. A smaller signal just has few levels.
_STRONG_GESTURE = 1.0  # the natural logarithm of its amplitude over that of rest
_LEAST_EFFORT = 0.2  # of that logarithm in training
_RELABELLING_MARGIN = 2.3  # Other labels must fit 1 + this / classes times better to be believed,
_RELABELLING_GAIN = 15.0  # and by this much squared distance.
_ENVELOPE_LENIENCE = 2.0  # Levels alone change more between wearings.
_SAME_GESTURE = 0.15  # of two classes' distance in training
_CLOSE_GESTURE = 0.6
_RIVAL = 2.5  # A close gesture is taken for the other if it fits that so many times better,
_DISTINCT = 4.0  # unless it lies so many deviations from it,
_ODD_ONE_OUT = 7.0  # and its misfit is under so many times the median.


def check_rates(model: Model, segments: Sequence[Segment]) -> None:
    """Refuse recordings whose features are not those that the model's board would compute."""
    source = model.extractor.source
    for segment in segments:
        if rate := source.too_slow(source.matched(segment.recording)):
            raise InputError(
                f"{segment.name} is sampled at {rate:g} Hz and the model works at {model.rate:g} "
                f"Hz; record the new wearing at {model.rate:g} Hz, or train a model at {rate:g} Hz"
            )


def apart_from(fitted: Sequence[Segment], tested: Sequence[Segment], warn: Warn) -> list[Segment]:
    """Those of `tested` that share no samples with what is `fitted`."""
    pairs = overlapping([*fitted, *tested]) if tested else ()
    shared = {each for pair in pairs if pair[0].test != pair[1].test for each in pair}
    if left_out := [segment.name for segment in tested if segment in shared]:
        warn(f"{some(left_out)}: it is both adapted to and marked test, so it is no test")
    return [segment for segment in tested if segment not in shared]


def check_signals(model: Model, segments: Sequence[Segment]) -> None:
    """Raise CheckError for a channel that is flat or clipped."""
    bipolar, top = model.extractor.source.bipolar, model.deployable().pipeline.adc.top
    counts = [model.counts(s.recording, warn=ignore).astype(np.float64) for s in segments]
    only_one_class = len({segment.label for segment in segments}) == 1
    for segment, block in zip(segments, counts, strict=True):
        inputs = model.extractor.source.inputs
        shares = [_clipped_share(channel, top, bipolar) for channel in block.T[: len(inputs)]]
        if max(shares) > _MOST_CLIPPED or np.mean(shares) > _MOST_CLIPPED_OVERALL:
            raise CheckError(
                f"{segment.name}: channel {inputs[np.argmax(shares)]} is clipped in "
                f"{max(shares):.0%} of its samples; turn the sensor's gain down, and record again"
            )
    for column, number in enumerate(model.extractor.source.inputs):
        may_lie_still = not bipolar or bool(model.quiet and model.quiet[column])
        flat = [s for s, b in zip(segments, counts, strict=True) if is_flat(b[:, column])]
        never_moves = is_flat(np.concatenate(counts)[:, column], counts=True)
        if may_lie_still:
            faulty = never_moves and not only_one_class and _varied_in_training(model, column)
        else:
            faulty = never_moves or bool(flat)
        if faulty:
            raise CheckError(
                f"{(flat or segments)[0].name}: channel {number} is flat; "
                "check the sensor's power and its wire, and record again"
            )
    if all(is_flat(channel) for channel in np.concatenate(counts).T):
        raise CheckError(f"{segments[0].name}: every channel is flat; check the sensors' power")


def _clipped_share(counts: NDArray[np.float64], top: int, bipolar: bool) -> float:
    """The sensor may clip before the converter does, so its own extremes count."""
    highest, lowest = counts.max(), counts.min()
    if highest < top and highest - lowest < _LEAST_CLIPPED_SPAN * top:
        return 0.0
    return float(np.mean((counts == highest) | ((counts == lowest) & bipolar)))


def _varied_in_training(model: Model, column: int) -> bool:
    assert model.statistics is not None
    columns = model.deployable().pipeline.columns
    own = [each.feature != "cross" and each.channel == column for each in columns]
    spans = np.ptp(model.statistics.means, axis=0)
    return bool((spans**2 > model.statistics.covariance.diagonal())[own].any())


def check_gestures(comparison: Comparison, labels: Sequence[str], warn: Warn) -> None:
    """Raise CheckError for a class that is plainly another, at whatever turn of the band."""
    fault = (
        _too_weak(comparison, labels)
        or _mislabelled(comparison, labels, warn)
        or _repeated(comparison, labels)
    )
    if fault:
        raise CheckError(
            f"wrong gesture: {fault}. Record it again, or give {option('trust', True)} "
            "if the labels are right"
        )


def _too_weak(comparison: Comparison, labels: Sequence[str]) -> str | None:
    rest = comparison.rest
    if rest is None:
        return None
    old = comparison.placement.levels(comparison.old.means)
    new = comparison.placement.levels(comparison.new.means)
    floor = new[rest] if rest in comparison.given else old[rest]
    for gesture in comparison.gestures:
        usual = old[gesture] - old[rest]
        if usual > _STRONG_GESTURE and new[gesture] - floor < _LEAST_EFFORT * usual:
            return f"'{labels[gesture]}' is hardly stronger than '{labels[rest]}'"
    return None


def _margin(comparison: Comparison) -> float:
    return _RELABELLING_MARGIN * (_ENVELOPE_LENIENCE if comparison.placement.envelope else 1)


def _mislabelled(comparison: Comparison, labels: Sequence[str], warn: Warn) -> str | None:
    """Compare the labels as given with the best assignment of labels, each at its best turn."""
    as_given, (seen_as, best) = comparison.misfit(), comparison.likeliest_labels()
    pairs = [pair for pair in zip(comparison.given, seen_as, strict=True) if pair[0] != pair[1]]
    likeness = " and ".join(f"'{labels[said]}' looks like '{labels[seen]}'" for said, seen in pairs)
    # The more labels may change, the more a fit gains by chance.
    margin = _margin(comparison) / len(seen_as) * np.sqrt(max(len(pairs) / 2, 1))
    if as_given > (1 + margin) * best and as_given - best > _RELABELLING_GAIN:
        return likeness
    if as_given > (1 + margin / 3) * best and as_given - best > _RELABELLING_GAIN / 3:
        warn(f"{likeness}; if that is what was recorded, record again")
    return None


def _repeated(comparison: Comparison, labels: Sequence[str]) -> str | None:
    """Find one gesture under two labels."""
    whitening = comparison.old.whitening()
    old, new = comparison.old.means @ whitening.T, comparison.new.means @ whitening.T
    misfits = comparison.misfits(np.array([comparison.turn()]))[0]
    usual = np.median(misfits[np.arange(len(misfits)), comparison.given])
    for (row, one), (_, other) in permutations(enumerate(comparison.given), 2):
        before, now = np.linalg.norm(old[one] - old[other]), np.linalg.norm(new[one] - new[other])
        own, rival = misfits[row, one], misfits[row, other]
        is_rival = own > _RIVAL * rival and own - rival > _RELABELLING_GAIN
        is_made_anew = now >= _DISTINCT and own <= _ODD_ONE_OUT * usual
        close = now < _CLOSE_GESTURE * before and not comparison.placement.envelope
        if now < _SAME_GESTURE * before or (close and is_rival and not is_made_anew):
            return f"'{labels[one]}' and '{labels[other]}' look like the same gesture"
    return None
