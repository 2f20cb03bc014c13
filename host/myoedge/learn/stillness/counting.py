"""Count false activations and the gestures that were caught, each with an interval."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from myoedge.dsp.features import Ints
from myoedge.learn.stillness.takes import Role, Take
from myoedge.stages.gate import SHUT

_TAIL = 0.025  # on each side of an interval
_HOUR = 3600


@dataclass(frozen=True)
class Counts:
    """Of `minutes` that must start nothing, and of `gestures` that must.

    A false activation can last long, so `false_share` is the part of the time that they took.
    `caught` is the share of the gestures that were decided, a median of `delay_s` after their rows
    began, and `also_another` the share that set off another. Intervals are exact and of 95%:
    Garwood's for the rate, which takes events as independent, and Clopper and Pearson's for the
    share. What there was nothing to measure on is None.
    """

    false_activations: int
    minutes: float
    false_per_hour: float | None
    false_per_hour_interval: tuple[float, float] | None
    false_share: float | None
    gestures: int
    caught: float | None
    caught_interval: tuple[float, float] | None
    also_another: float | None
    delay_s: float | None


def starts(kinds: Ints) -> Ints:
    """The kind that starts in each window, or SHUT."""
    return np.where(np.diff(kinds, prepend=SHUT) != 0, kinds, SHUT)


def count(played: Iterable[tuple[Take, Ints]], hop: float) -> Counts:
    """Each take comes with the gesture that was decided in each window, or SHUT. They are `hop`
    seconds apart. Where no take is ignored activity, rest takes its place."""
    played = list(played)
    still = Role.IGNORED if any(take.role == Role.IGNORED for take, _ in played) else Role.REST
    false = wrong = windows = gestures = confused = 0
    delays = []
    for take, kinds in played:
        started = starts(kinds)[take.scored]
        if take.role == still:
            false += int(np.sum(started != SHUT))
            wrong += int(np.sum(kinds[take.scored] != SHUT))
            windows += len(started)
        elif take.role >= 0:
            gestures += 1
            confused += bool(np.any((started != SHUT) & (started != take.role)))
            if len(decided := take.times[take.scored & (kinds == take.role)]):
                delays.append(max(float(decided[0]), 0.0))
    hours = windows * hop / _HOUR
    return Counts(
        false,
        60 * hours,
        false / hours if hours else None,
        _rate_interval(false, hours) if hours else None,
        wrong / windows if windows else None,
        gestures,
        len(delays) / gestures if gestures else None,
        _share_interval(len(delays), gestures) if gestures else None,
        confused / gestures if gestures else None,
        float(np.median(delays)) if delays else None,
    )


def _rate_interval(events: int, hours: float) -> tuple[float, float]:
    from scipy.special import gammaincinv

    least = gammaincinv(events, _TAIL) if events else 0
    return float(least / hours), float(gammaincinv(events + 1, 1 - _TAIL) / hours)


def _share_interval(some: int, every: int) -> tuple[float, float]:
    from scipy.special import betaincinv

    least = betaincinv(some, every - some + 1, _TAIL) if some else 0
    most = betaincinv(some + 1, every - some, 1 - _TAIL) if some < every else 1
    return float(least), float(most)
