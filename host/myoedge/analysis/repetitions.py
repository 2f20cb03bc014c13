"""Find the repetitions of one muscle or several, and measure each muscle in each.

Co-contraction is the index of Falconer and Winter 1985, Electromyogr. Clin. Neurophysiol. 25.
Symmetry is that of Robinson, Herzog and Nigg 1987, J. Manipulative Physiol. Ther.
"""

from bisect import bisect, bisect_left, insort
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from operator import attrgetter

import numpy as np

from myoedge.analysis import fatigue
from myoedge.analysis.muscles import EFFORT_SECONDS, ENVELOPE_SECONDS, Muscle
from myoedge.dsp.filters import Floats
from myoedge.dsp.measures.bursts import Burst, smooth

CYCLE_PERCENT = np.linspace(0, 100, 51)
PAIR_FIGURES = ("onset_order", "onset_lag_s", "cocontraction_percent", "symmetry_percent")

Cell = str | float | bool | None
Table = list[dict[str, Cell]]

_middle = attrgetter("middle")
_CLEAR = 1 / 3  # of the best contrast among the muscles
_OWN_CYCLE = 0.75  # of the period: so far from every repetition, a burst is another one


@dataclass(frozen=True)
class Repetition:
    """One muscle in one repetition. Times are in seconds, and `rms` is in the recording's unit.

    `peak` and `mean` are shares of the maximum, and `mdf` is in Hz. A muscle that was not `active`
    has no onset of its own, and is measured over the whole repetition.

    With several muscles, `channel` names this one, and `order` is 1 for the first to start. Each
    but the first is compared with the first: it starts `lag` seconds later, and `cocontraction`
    and `symmetry` are in percent.
    """

    onset: float
    offset: float
    peak: float
    mean: float
    mdf: float | None = None
    prediction: str | float | None = None
    rms: float | None = None
    active: bool = True
    channel: str | None = None
    order: int | None = None
    lag: float | None = None
    cocontraction: float | None = None
    symmetry: float | None = None

    @property
    def duration(self) -> float | None:
        return round(self.offset - self.onset, 3) if self.active else None

    def pair_figures(self) -> dict[str, Cell]:
        """For a table."""
        values = (self.order, self.lag, self.cocontraction, self.symmetry)
        return dict(zip(PAIR_FIGURES, values, strict=True))

    def shifted(self, seconds: float) -> "Repetition":
        onset, offset = round(self.onset + seconds, 3), round(self.offset + seconds, 3)
        return replace(self, onset=onset, offset=offset)


@dataclass(frozen=True)
class Cycle:
    """The `span` of a repetition, and in it each muscle's own burst, or None.

    If the user `marked` it, every muscle is measured over the span.
    """

    span: Burst
    bursts: tuple[Burst | None, ...]
    marked: bool = False


def leader(muscles: Sequence[Muscle]) -> Muscle:
    """The first whose contractions are clear. Repetitions are counted on it."""
    return next(iter(_clear(muscles)), muscles[0])


def find_cycles(muscles: Sequence[Muscle]) -> list[Cycle]:
    """The leader's bursts, and those of other muscles that fill a hole in its rhythm."""
    anchors = list(leader(muscles).bursts)
    for muscle in _clear(muscles)[1:]:
        period = _period(anchors)
        for burst in muscle.bursts:
            if all(_is_apart(burst, anchors[i], period) for i in _neighbours(anchors, burst)):
                insort(anchors, burst, key=_middle)
    owned = zip(*(_shared_out(muscle.bursts, anchors) for muscle in muscles), strict=True)
    return [
        Cycle(_joined([anchor, *filter(None, own)]), own)
        for anchor, own in zip(anchors, owned, strict=True)
    ]


def marked_cycles(muscles: Sequence[Muscle], spans: Sequence[Burst]) -> list[Cycle]:
    """A muscle's own burst is the first that starts within the marks. It gives only the order."""

    def first_within(muscle: Muscle, span: Burst) -> Burst | None:
        earliest = span.onset - ENVELOPE_SECONDS / 2
        place = bisect_left(muscle.bursts, earliest, key=lambda burst: burst.onset)
        return next((b for b in muscle.bursts[place : place + 1] if b.onset < span.offset), None)

    if len(muscles) == 1:
        return [Cycle(span, (None,), marked=True) for span in spans]
    return [Cycle(s, tuple(first_within(m, s) for m in muscles), marked=True) for s in spans]


def measure(
    muscles: Sequence[Muscle], cycle: Cycle, maxima: Sequence[float | None]
) -> list[Repetition]:
    """One for each muscle. One with no maximum takes its own strongest moment for it."""
    own = zip(muscles, cycle.bursts, maxima, strict=True)
    measured = [_alone(muscle, cycle, burst, maximum) for muscle, burst, maximum in own]
    if len(muscles) == 1:
        return measured
    onsets = sorted(burst.onset for burst in cycle.bursts if burst)
    for i, (muscle, burst) in enumerate(zip(muscles, cycle.bursts, strict=True)):
        order = onsets.index(burst.onset) + 1 if burst else None
        measured[i] = replace(measured[i], channel=muscle.name, order=order)
    first, first_burst = measured[0], cycle.bursts[0]
    for i, (other, burst) in enumerate(zip(measured[1:], cycle.bursts[1:], strict=True), start=1):
        if first_burst and burst:
            other = replace(other, lag=round(burst.onset - first_burst.onset, 3))
        scales = pair_scales(muscles[0], muscles[i], maxima[0], maxima[i])
        if scales and first.rms is not None and other.rms is not None:
            shared = _cocontraction(
                _envelope(muscles[0], cycle.span) / scales[0],
                _envelope(muscles[i], cycle.span) / scales[1],
            )
            symmetry = _symmetry(first.rms / scales[0], other.rms / scales[1])
            other = replace(other, cocontraction=shared, symmetry=symmetry)
        measured[i] = other
    return measured


def pair_scales(
    first: Muscle, other: Muscle, first_maximum: float | None, other_maximum: float | None
) -> tuple[float, float] | None:
    """What makes two amplitudes comparable: their maxima, or else one unit and kind of sensor."""
    if first_maximum and other_maximum:
        return first_maximum, other_maximum
    is_alike = (first.unit, first.trace.bipolar) == (other.unit, other.trace.bipolar)
    return (1.0, 1.0) if is_alike else None


def cycle_shapes(muscle: Muscle, spans: Sequence[Burst]) -> Floats:
    """For each span, a row with the envelope at `CYCLE_PERCENT` of it."""
    envelopes = (_envelope(muscle, span) for span in spans)
    rows = [np.interp(CYCLE_PERCENT, np.linspace(0, 100, len(each)), each) for each in envelopes]
    return np.reshape(rows, (len(spans), len(CYCLE_PERCENT)))


def _alone(muscle: Muscle, cycle: Cycle, own: Burst | None, maximum: float | None) -> Repetition:
    trace, burst = muscle.trace, cycle.span if cycle.marked or own is None else own
    part = burst.steps(len(trace.level))
    # What lies beyond the user's marks is another phase, and must not be smoothed into this one.
    effort = smooth(trace.level[part], EFFORT_SECONDS) if cycle.marked else muscle.effort[part]
    full, active = maximum or muscle.strongest or 1.0, cycle.marked or own is not None
    return Repetition(
        onset=round(burst.onset, 3),
        offset=round(burst.offset, 3),
        peak=float(effort.max()) / full,
        mean=float((trace.level[part] if cycle.marked else effort).mean()) / full,
        mdf=fatigue.frequency(trace, burst) if active and not muscle.no_spectrum else None,
        rms=trace.rms(burst),
        active=active,
    )


def _envelope(muscle: Muscle, span: Burst) -> Floats:
    return muscle.envelope[span.steps(len(muscle.envelope))]


def _cocontraction(first: Floats, other: Floats) -> float | None:
    """Twice the area that the envelopes share, over the sum of their areas."""
    steps = min(len(first), len(other))
    total = float(first[:steps].sum() + other[:steps].sum())
    return 200 * float(np.minimum(first[:steps], other[:steps]).sum()) / total if total else None


def _symmetry(first: float, other: float) -> float | None:
    """The difference over the mean."""
    return 200 * (first - other) / (first + other) if first + other else None


def _clear(muscles: Sequence[Muscle]) -> list[Muscle]:
    active = [muscle for muscle in muscles if muscle.bursts]
    if len(active) < 2:
        return active
    best = max(muscle.trace.contrast for muscle in active)
    return [muscle for muscle in active if muscle.trace.contrast >= _CLEAR * best]


def _shared_out(bursts: Sequence[Burst], anchors: Sequence[Burst]) -> list[Burst | None]:
    """For each anchor, the muscle's bursts that belong to it, as one.

    A burst belongs to the anchor that it overlaps most. One that lasts through two is no part of
    either. Those between anchors all go the same way, so that an antagonist keeps its place.
    """
    owned: list[list[Burst]] = [[] for _ in anchors]
    between = []
    for burst in bursts if anchors else ():
        overlaps = {i: _overlap(burst, anchors[i]) for i in _neighbours(anchors, burst)}
        covered = [i for i in overlaps if burst.onset < anchors[i].middle < burst.offset]
        best = max(overlaps, key=lambda i: overlaps[i])
        if overlaps[best] > min(burst.seconds, anchors[best].seconds) / 4:
            owned[best] += [burst] if len(covered) < 2 else []
        else:
            between.append((bisect(anchors, burst.middle, key=_middle), burst))
    leads, period = _leads(between, anchors), _period(anchors)
    for place, burst in between:
        i = place if leads else place - 1
        if 0 <= i < len(anchors) and not _is_apart(burst, anchors[i], period):
            owned[i].append(burst)
    return [_joined(own) if own else None for own in owned]


def _leads(between: Sequence[tuple[int, Burst]], anchors: Sequence[Burst]) -> bool:
    """Whether such bursts come before their anchor. Each has the place of the next anchor."""
    places = [place for place, _ in between]
    if (0 in places) != (len(anchors) in places):
        return 0 in places
    inner = [(place, burst) for place, burst in between if 0 < place < len(anchors)]
    to_next = sum(anchors[place].onset - burst.offset for place, burst in inner)
    return to_next < sum(burst.onset - anchors[place - 1].offset for place, burst in inner)


def _neighbours(anchors: Sequence[Burst], burst: Burst) -> range:
    place = bisect(anchors, burst.middle, key=_middle)
    return range(max(place - 2, 0), min(place + 2, len(anchors)))


def _period(anchors: Sequence[Burst]) -> float:
    if len(anchors) < 2:
        return 3 * sum(each.seconds for each in anchors)
    intervals = [b.middle - a.middle for a, b in pairwise(anchors)]
    return float(np.quantile(intervals, 0.5, method="lower"))


def _is_apart(burst: Burst, anchor: Burst, period: float) -> bool:
    is_far = abs(burst.middle - anchor.middle) >= _OWN_CYCLE * period
    return is_far and _overlap(burst, anchor) <= 0


def _joined(bursts: Sequence[Burst]) -> Burst:
    return Burst(min(each.onset for each in bursts), max(each.offset for each in bursts))


def _overlap(one: Burst, other: Burst) -> float:
    return min(one.offset, other.offset) - max(one.onset, other.onset)
