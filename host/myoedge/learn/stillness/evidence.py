"""Fit the detectors' networks. Validation on everyday activity chose the constants."""

from collections.abc import Callable, Sequence

import numpy as np

from myoedge.dsp.features import Ints
from myoedge.errors import InputError
from myoedge.learn.gaussian.discriminant import network_classifier
from myoedge.learn.mlp import Floats
from myoedge.learn.quantise import quantise, quantise_sums
from myoedge.learn.stillness.takes import Role, Take
from myoedge.stages.detectors import EVEN_ODDS, LOG_ODDS, WAKE_STEPS
from myoedge.stages.network import Network

Amplitudes = Callable[[Ints], Ints]
"""From features to logarithms of amplitudes: as many for each channel in turn."""

_OCTAVE = 256
_LOG_STEPS = _OCTAVE / np.log(2)
_IGNORED_ROWS, _ROWS_A_CLASS = 5000, 400  # which also sets the prior odds of a gesture
_WEAKEST = 1.5 * _OCTAVE  # Further below its repetition's peak, a gesture is not yet under way.
_STRENGTH, _GAIN = 0.2, 0.1  # deviations of the log of all gains together, and of each alone
_DECAY = 0.0005

_WAKE_AFTER = 3  # steps from the wake gesture's peak to its decision
_WAKE_SHRINKAGE = 0.05
_BUSY_SHARE, _BUSY_GAIN = 0.3, 0.5  # of wake gestures that are made during activity, so scaled
_WAKE_SPAN, _WAKE_EVEN = 15, 0.7  # log odds from all else to the gesture, and the share that is 0


def gesture_network(
    takes: Sequence[Take], amplitudes: Amplitudes, channels: int, classes: int, rest: int, seed: int
) -> Network:
    """It tells each gesture from the class `rest`, which here is everything else."""
    rng, inputs, targets = np.random.default_rng(seed), [], []
    for role in dict.fromkeys(take.role for take in takes):
        parts = [amplitudes(take.features[take.inside]) for take in takes if take.role == role]
        if role >= 0:
            parts = [_under_way(part) for part in parts if len(part)]
        count = _IGNORED_ROWS if role == Role.IGNORED else _ROWS_A_CLASS
        inputs.append(_drawn(np.vstack(parts), count, rng))
        targets.append(np.full(count, role if role >= 0 else rest))
    x = np.vstack(inputs)
    x = x + _other_gains(x, channels, rng)
    mlp, _ = network_classifier(x, np.concatenate(targets), classes, rng, _DECAY)
    return quantise(mlp, np.rint(x).astype(np.int64))[0]


def wake_network(
    takes: Sequence[Take], amplitudes: Amplitudes, channels: int, spacing: int, seed: int
) -> tuple[Network, int]:
    """The network of the stage `Wake`, and its evidence at rest.

    It is a matched filter: the wake gesture's mean course, whitened by the covariance of all else.
    """
    rng = np.random.default_rng(seed)
    at_rest = [take.features[take.inside] for take in takes if take.role == Role.REST]
    quiet = np.rint(amplitudes(np.vstack(at_rest)).mean(axis=0))
    wakes: list[Floats] = []
    ignored: list[Floats] = []
    others: list[Floats] = []
    for take in takes:
        own = amplitudes(take.features)
        courses = _courses(own - quiet, spacing)
        if take.role == Role.WAKE:
            peak = np.flatnonzero(take.inside)[_level(own[take.inside]).argmax()]
            nearby = peak + _WAKE_AFTER * spacing + np.arange(-(spacing // 2), spacing // 2 + 1)
            wakes.append(courses[nearby[nearby < len(courses)]])
        else:
            (ignored if take.role == Role.IGNORED else others).append(courses[take.scored])
    if not any(map(len, wakes)):
        raise InputError("the wake gesture's recordings must go on for 0.5 s after it")
    activity = _drawn(np.vstack(ignored or others), _IGNORED_ROWS, rng)
    null = np.vstack([activity, _drawn(np.vstack(others), 4 * _ROWS_A_CLASS, rng)])
    null += _other_gains(null[:, 0], channels, rng)[:, None]
    gestures = _drawn(np.vstack(wakes), len(activity), rng)
    busy = slice(round(_BUSY_SHARE * len(gestures)))
    gestures[busy] = _together(gestures[busy], activity[busy] + np.log2(_BUSY_GAIN) * _OCTAVE)

    null = null.reshape(len(null), -1)
    rise, covariance = gestures.mean(axis=0).ravel() - null.mean(axis=0), np.cov(null.T)
    covariance += _WAKE_SHRINKAGE * covariance.diagonal().mean() * np.eye(len(rise))
    weights = np.linalg.solve(covariance, rise)
    weights *= _WAKE_SPAN * LOG_ODDS / max(weights @ rise, 1.0)  # 1 is a deviation of all else
    resting = EVEN_ODDS - _WAKE_EVEN * _WAKE_SPAN * LOG_ODDS - weights @ null.mean(axis=0)
    return quantise_sums(weights.reshape(WAKE_STEPS, -1), quiet), round(resting)


def _level(amplitudes: Ints) -> Floats:
    """The logarithm of each row's sum."""
    return np.asarray(_OCTAVE * np.log2(np.exp2(amplitudes / _OCTAVE).sum(axis=1)))


def _under_way(amplitudes: Ints) -> Ints:
    level = _level(amplitudes)
    return np.asarray(amplitudes[level > level.max() - _WEAKEST])


def _drawn(rows: Ints | Floats, count: int, rng: np.random.Generator) -> Floats:
    return rows[np.resize(rng.permutation(len(rows)), count)].astype(np.float64)


def _other_gains(rows: Floats, channels: int, rng: np.random.Generator) -> Floats:
    """What another strength, and another gain on each channel, add to each row."""
    gains = rng.normal(0, _STRENGTH, (len(rows), 1)) + rng.normal(0, _GAIN, (len(rows), channels))
    return np.asarray(_LOG_STEPS * np.repeat(gains, rows.shape[1] // channels, axis=1))


def _courses(amplitudes: Floats, spacing: int) -> Floats:
    """By window, step back and amplitude. Before the first window they are 0."""
    padded = np.vstack([np.zeros_like(amplitudes[:1]), amplitudes])
    rows = np.arange(1, len(padded))[:, None] - spacing * np.arange(WAKE_STEPS)
    return np.asarray(padded[np.maximum(rows, 0)])


def _together(one: Floats, other: Floats) -> Floats:
    """The amplitudes of two signals at once, whose powers add."""
    return np.asarray(_OCTAVE / 2 * np.logaddexp2(2 * one / _OCTAVE, 2 * other / _OCTAVE))
