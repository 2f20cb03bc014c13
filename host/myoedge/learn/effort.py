"""Learn effort: that of a classifier's gestures, and that of the recipe `effort`."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace
from typing import Self

import numpy as np

from myoedge.dsp.effort import FULL, NO_REST
from myoedge.dsp.features import LIMIT, Ints
from myoedge.dsp.pipeline import Pipeline
from myoedge.errors import InputError
from myoedge.learn.mlp import Floats, Mlp
from myoedge.learn.predictor import AddNode
from myoedge.learn.quantise import BANG
from myoedge.roles import rest_class
from myoedge.stages.cocontraction import (
    BALANCE,
    MOST_CHANNELS,
    MOST_HOLD,
    MOST_WAIT,
    SHARES,
    Cocontraction,
)
from myoedge.stages.effort import GestureEffort, activity_columns
from myoedge.stages.effort_range import MOST_DRIVE, EffortRange
from myoedge.stages.network import Layer, Network
from myoedge.stages.stage import Stage

PERCENT = 100.0
DECIMALS = 1  # of a percentage, so that the integer value is in thousandths
_STRONGEST = 95  # the percentile of a class's activity that has full effort
_ACTIVITY_BITS = 12  # for the strongest window, which leaves room for 16 times the gain
_MOST_WEIGHT = 127
_WAIT, _HOLD = 0.1, 0.8  # seconds. Ottobock's AxonMaster lets two muscles start 0.08 apart.
_THRESHOLDS = range(3, 9)  # of a co-contraction. The first is about the dead band.
# The share of the windows of the wearer's own contractions that may pass for one; and at the last.
_MOST_MISTAKEN, _MOST_MISTAKEN_AT_LAST = 0.01, 0.15
_LEAST_ANGLE = 0.1  # radians between two contractions' patterns; less is the same contraction


def gesture_effort(
    pipeline: Pipeline, labels: Sequence[str], x: Floats, y: Floats
) -> GestureEffort | None:
    """From training windows `x` and their classes `y`. None if no feature is an amplitude."""
    columns = activity_columns(pipeline)
    if columns is None:
        return None
    amplitudes = 2 ** (x[:, columns] / 256) if pipeline.log else x[:, columns]
    shift = max(int(amplitudes.sum(axis=1).max()).bit_length() - _ACTIVITY_BITS, 0)
    means = np.array([x[y == number].mean(axis=0) for number in range(len(labels))])
    effort = GestureEffort(shift, NO_REST, (), ()).at(pipeline, means)
    rest = rest_class(labels, effort.activities)
    floor = 0 if rest is None else effort.activities[rest]
    activity, usual = effort.activity(pipeline, x.astype(np.int64)), []
    for number, typical in enumerate(effort.activities):
        strongest = max(np.percentile(activity[y == number], _STRONGEST), typical, floor + 1)
        usual.append(round(FULL * max(typical - floor, 0) / (strongest - floor)))
    return replace(effort, rest=NO_REST if rest is None else rest, usual=tuple(usual))


@dataclass(frozen=True, eq=False)
class Proportional(Mlp):
    """A weighted sum of amplitudes, the drive, which `range` turns into a percentage of effort."""

    range: EffortRange

    kind = "effort"

    def outputs(self, x: Floats) -> Floats:
        opened, low, high, closed = astuple(self.range)
        drive = super().outputs(x)
        closing = (np.clip(drive, high, closed) - high) / (closed - high)
        opening = (low - np.clip(drive, opened, low)) / max(low - opened, 1)
        return np.asarray(PERCENT * (closing - opening))

    def graph(self, op: AddNode, x: str) -> str:
        opened, low, high, closed = map(float, astuple(self.range))
        drive = super().graph(op, x)
        closing = op("Sub", op("Clip", drive, high, closed), high)
        opening = op("Sub", low, op("Clip", drive, opened, low))
        up, down = PERCENT / (closed - high), PERCENT / max(low - opened, 1)
        return op("Sub", op("Mul", closing, up), op("Mul", opening, down))

    def stages(self, features: Ints, never_negative: bool = False) -> tuple[Sequence[Stage], int]:
        return [self.network(), self.range], DECIMALS

    def following(self, stages: Sequence[Stage]) -> Self:
        ranges = [stage for stage in stages if isinstance(stage, EffortRange)]
        return replace(self, range=ranges[0]) if ranges else self

    def typical_rows(self, count: int) -> Floats:
        """Its scale is only that of the board's arithmetic."""
        return np.abs(super().typical_rows(count)) * self.range.close

    def network(self) -> Network:
        """The drive in integers. `fit_proportional` leaves nothing to round."""
        weights = self.layers[0][:, :-1]
        shift = _sum_shift(weights[0] / np.abs(weights).max() * _MOST_WEIGHT)
        whole = np.rint(weights * 2**shift).astype(np.int64)
        layer = Layer(whole, np.zeros(1, np.int64), np.array([shift]))
        input_shift = np.rint(np.log2(self.scale)).astype(np.int64)
        return Network(np.zeros_like(input_shift), input_shift, (layer,))


def fit_proportional(pipeline: Pipeline, x: Floats, y: Floats) -> Proportional:
    """From windows `x` at rest (`y` is 0), closing (above 0) and perhaps opening (below 0).

    The drive is scaled for the converter's whole range, so that any later calibration fits it.
    """
    if pipeline.features != ("mav",) or pipeline.log:
        raise InputError("effort takes the one feature 'mav', with features.log = false")
    if not (y == 0).any() or not (y > 0).any():
        raise InputError("effort needs a second or more of rest, and as much of a squeeze")
    rest = x[y == 0]
    held = [_held(x[rows], rest.mean(axis=0)) for rows in (y > 0, y < 0) if rows.any()]
    weights = _weights([windows.mean(axis=0) - rest.mean(axis=0) for windows in held])
    scale = 2.0 ** (LIMIT * pipeline.window // (MOST_DRIVE + 1)).bit_length()
    layer = np.append(weights / 2 ** _sum_shift(weights), 0)
    at_rest, *contractions = (part / scale @ layer[:-1] for part in (rest, *held))
    levels = (at_rest.min(), at_rest.mean(), at_rest.max(), *(c.mean() for c in contractions))
    ends = EffortRange.of(*(round(level) for level in levels))
    if ends is None:
        raise InputError(
            "the squeeze does not stand clear of the noise at rest; keep still while resting, "
            "squeeze harder, and check the electrodes with `myoedge doctor`"
        )
    return Proportional(np.zeros(len(weights)), np.full(len(weights), scale), (layer[None],), ends)


def cocontraction(
    pipeline: Pipeline, network: Network, x: Floats, y: Floats
) -> Cocontraction | None:
    """For a two-way effort with this `network`, from the windows that it was fitted to.

    None if the wearer's own contractions would pass for co-contractions.
    """
    opens = network.layers[0].weights[0] < 0
    if pipeline.channels > MOST_CHANNELS or not opens.any():
        return None
    most = LIMIT * pipeline.window * int(max(opens.sum(), (~opens).sum()))
    stage = Cocontraction(
        openers=sum(1 << int(channel) for channel in np.flatnonzero(opens)),
        shift=(most // (LIMIT + 1)).bit_length(),
        threshold=_THRESHOLDS[0],
        wait=min(round(_WAIT * pipeline.rate / pipeline.hop), MOST_WAIT),
        hold=min(max(round(_HOLD * pipeline.rate / pipeline.hop), 1), MOST_HOLD),
        levels=(),
    )
    rest = x[y == 0]
    steps = [rest, *(_held(x[rows], rest.mean(axis=0)) for rows in (y > 0, y < 0))]
    stage = stage.at([windows.astype(np.int64) for windows in steps])
    weaker, stronger, whole = stage.unmixed(np.vstack(steps[1:]).astype(np.int64))
    for threshold in _THRESHOLDS if whole > 0 else ():
        both = (SHARES * weaker > threshold * whole) & (BALANCE * weaker > stronger)
        if both.mean() <= (
            _MOST_MISTAKEN_AT_LAST if threshold == _THRESHOLDS[-1] else _MOST_MISTAKEN
        ):
            return replace(stage, threshold=threshold)
    return None


def _held(windows: Floats, rest: Floats) -> Floats:
    """The windows in which a contraction is under way: a take may start late, or end early."""
    rise = (windows - rest).sum(axis=1)
    strongest = np.percentile(rise, _STRONGEST)
    return np.asarray(windows[rise >= min(strongest / 2, strongest)])


def _weights(patterns: Sequence[Floats]) -> Floats:
    """Whole numbers that favour the closing pattern, and any opening one as much against it."""
    rises = [np.maximum(pattern, 0) for pattern in patterns]
    if not all(rise.any() for rise in rises):
        raise InputError(
            "the squeeze is no stronger than rest; check the labels and the electrodes"
        )
    weights, *opening = (rise / np.linalg.norm(rise) for rise in rises)
    if opening:
        weights = weights - opening[0]
        if np.linalg.norm(weights) < _LEAST_ANGLE:
            raise InputError(
                "opening and closing look alike; put a sensor on each side of the forearm, or "
                "record only rest and a squeeze"
            )
    whole = np.rint(_MOST_WEIGHT * weights / np.abs(weights).max())
    return np.asarray(np.where(whole == BANG, BANG + 1, whole))


def _sum_shift(weights: Floats) -> int:
    """Keeps the weighted sum of 15-bit inputs within 15 bits."""
    return round(float(np.abs(weights).sum())).bit_length()
