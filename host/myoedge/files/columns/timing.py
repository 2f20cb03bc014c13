"""What a time column says: the rate, and what must be done if the samples are not evenly spaced."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from myoedge.errors import InputError, MissingRateError
from myoedge.files.columns import pauses
from myoedge.files.columns.column import Column
from myoedge.files.columns.seconds import Floats, in_seconds
from myoedge.files.options import Options
from myoedge.files.stored import pieces
from myoedge.messages import Warn, option

_SAME_RATE = 0.02  # a stated rate and that of the stamps agree within this, as two clocks do
_SHORTEST_LOSS_ON_ARRIVAL = 0.5  # seconds; a computer's stamps cannot show less
# Gaps may stretch a channel to this many times its samples, or to this many samples.
_MOST_STRETCH, _SAMPLES_ALWAYS_ALLOWED = 20, 5_000_000
_LONGEST_STRIDE = 1e12  # so that the sum of strides fits 64 bits


@dataclass(frozen=True, eq=False)
class Timing:
    """`places` puts each sample on the even grid. `exact` has the fractions, if they matter."""

    rate: float
    places: NDArray[np.int64] | None = None
    exact: Floats | None = None

    def apply(self, values: Floats, options: Options) -> Floats:
        """Return the values on an even grid, as far as `options.resample` allows."""
        if self.places is None or options.resample == "none":
            return values
        places = self.places[: len(values)]
        if places[-1] > max(_MOST_STRETCH * len(values), _SAMPLES_ALWAYS_ALLOWED):
            raise InputError(
                f"its time jumps so far that {len(values):,} samples would span {places[-1]:,}; "
                f"split the file, or give {option('rate')} and "
                f"{options.how_to_give('time_column', 'none')}"
            )
        values = values[: len(places)]
        even = np.full(places[-1] + 1, np.nan)
        if self.exact is None or options.resample != "linear":
            even[places] = values
            return even
        for start, stop in pieces(len(places)):  # all at once would take three copies more
            some = places[start:stop]
            even[some] = np.interp(some, self.exact[: len(values)], values)
        return even


def stated_rate(stated: float | None, options: Options, warn: Warn) -> float | None:
    """A rate that the file states holds. The option is for files that state none."""
    if stated and options.rate and not math.isclose(stated, options.rate, rel_tol=1e-3):
        warn(f"the file states {stated:g} Hz, so {options.rate:g} Hz is not used")
    return stated or options.rate


def examine(time: Column, options: Options, warn: Warn) -> Timing:
    """Find the rate of a time column, and warn of whatever is wrong with it."""
    known = stated_rate(time.rate, options, warn)
    times = in_seconds(time, known, options, warn)
    steps = np.diff(times)
    rising = steps > 0
    rises_needed = 2 if len(steps) > 1 else 1
    if np.count_nonzero(rising) < rises_needed:
        if not known:
            raise MissingRateError(
                f"{time.title} hardly moves, so it gives no rate; give it with {option('rate')}"
            )
        warn(f"{time.title} hardly moves; the samples are taken to be at {known:g} Hz")
        return Timing(known)

    usual = float(np.median(steps[rising], overwrite_input=True))
    wander = _span_about(np.linspace(0, times[-1], len(times)), times)
    halts = pauses.find(times, steps)
    has_stalls = (halts.lost < steps[halts.rows] / 2).any()
    if has_stalls or not rising.all():
        timing, fault = _on_arrival(steps, usual, halts)
    elif not _is_even(steps, usual, wander):
        timing, fault = _with_skips(times, steps, usual) or _uneven(times, steps, usual)
    else:
        precision = wander / times[-1]
        timing = Timing(_round(len(steps) / times[-1], precision))
        fault = _spread(steps) if np.ptp(steps) > 0.1 * usual else ""
        if time.rate and _is_from_rounded_period(time.rate, timing.rate, precision):
            known = timing.rate

    if known and math.isclose(known, timing.rate, rel_tol=_SAME_RATE):
        timing = Timing(known, timing.places)
    elif known:
        warn(f"{time.title} suggests {timing.rate:g} Hz, but {known:g} Hz is used")
        timing = Timing(known)
    unit_may_be_wrong = not (known or time.clock or options.time_unit)
    if timing.rate < 2 and unit_may_be_wrong:
        warn(
            f"{time.title} gives only {timing.rate:g} Hz; "
            f"if its unit is wrong, give {options.how_to_give('time_unit')}"
        )
    if fault:
        warn(f"time in {time.title} {fault}; {_remedy(timing, options)}")
    return timing


def _span_about(line: Floats, times: Floats) -> float:
    """The range of the times' distance from a line, which is overwritten to save memory."""
    return float(np.ptp(np.subtract(times, line, out=line)))


def _is_even(steps: Floats, usual: float, wander: float) -> bool:
    """Whether rising stamps are an even clock's, rounded. `wander` is their span about its line."""
    stays_within_a_step = wander <= 1.05 * usual
    # Rounding makes long steps again and again. Only one or two are skipped rows.
    long_steps = np.count_nonzero(steps > 1.5 * usual)
    return stays_within_a_step and long_steps not in (1, 2)


def _is_from_rounded_period(stated: float, measured: float, precision: float) -> bool:
    """Whether a header's rate is off because its period is rounded, as LabVIEW's is to 1 us."""
    error = abs(stated / measured - 1)
    stamps_can_tell = error > 2 * precision + 1e-5
    return stated % 1 != 0 and stamps_can_tell and error < _SAME_RATE


def whole_strides(steps: Floats, usual: float) -> Floats | None:
    """Each step in periods, if the stamps are those of an even clock with rows missing."""
    strides = np.maximum(np.round(steps / usual), 1)
    parts = (slice(start, stop) for start, stop in pieces(len(steps)))
    all_on_the_grid = all(np.abs(steps[p] / usual - strides[p]).max() < 0.15 for p in parts)
    most_rows_are_there = np.mean(strides == 1) > 0.8
    return strides if all_on_the_grid and most_rows_are_there else None


def _with_skips(times: Floats, steps: Floats, usual: float) -> tuple[Timing, str] | None:
    strides = whole_strides(steps, usual)
    if strides is None or not (skips := strides > 1).any():
        return None
    places = _places(strides)
    fault = (
        f"skips {places[-1] - len(steps)} samples in {np.count_nonzero(skips)} places, "
        f"first after sample {np.argmax(skips) + 1}"
    )
    rounding = _span_about(places * (times[-1] / places[-1]), times)
    return Timing(_round(places[-1] / times[-1], rounding / times[-1]), places), fault


def _uneven(times: Floats, steps: Floats, usual: float) -> tuple[Timing, str]:
    """Time that always moves on, but by no fixed step."""
    is_pause = steps > max(pauses.PAUSE_STEPS * usual, pauses.SHORTEST_PAUSE)
    rate = _round(1 / float(steps[~is_pause].mean()), 1e-6)
    places = _places(np.where(is_pause, np.round(steps * rate), 1))
    # Each stretch between pauses is spread over its own places.
    ends = np.flatnonzero(np.append(True, is_pause) | np.append(is_pause, True))
    exact = np.interp(times, times[ends], places[ends])
    return Timing(rate, places, exact), _spread(steps) + _pauses(steps[is_pause])


def _on_arrival(steps: Floats, usual: float, halts: pauses.Pauses) -> tuple[Timing, str]:
    """Time that repeats, stalls or goes back says when rows arrived, not when they were sampled."""
    is_loss = halts.lost > _SHORTEST_LOSS_ON_ARRIVAL
    rows, lost = halts.rows[is_loss], halts.lost[is_loss]
    is_reset = steps < -pauses.PAUSE_STEPS * usual
    elapsed = np.where(is_reset, usual, steps)
    elapsed[rows] -= lost
    rate = _rate_of_bunches(steps, elapsed, usual)

    faults = []
    if repeats := np.count_nonzero(steps == 0):
        faults.append(f"repeats in {repeats} of {len(steps) + 1} rows")
    if (backward := steps < 0).any():
        faults.append(
            f"goes backward {np.count_nonzero(backward)} times, by up to {-steps.min():.4g} s, "
            f"first after sample {backward.argmax() + 1}"
        )
    if stalls := np.count_nonzero(halts.lost < steps[halts.rows] / 2):
        faults.append(f"stalls {stalls} times and then catches up")
    fault = f"{' and '.join(faults)}, with steps of up to {steps.max():.4g} s{_pauses(lost)}"
    if backward.any() or not len(rows):
        return Timing(rate), fault
    strides = np.ones(len(steps))
    strides[rows] += np.round(lost * rate)
    return Timing(rate, _places(strides)), fault


def _rate_of_bunches(steps: Floats, elapsed: Floats, usual: float) -> float:
    """Rows over the time that `elapsed` in their steps."""
    duration = max(float(elapsed.sum()), usual)
    rate = len(steps) / duration
    # The first and last bunch may be partial. Leaving them out refines the rate from the span.
    changes = np.flatnonzero(steps)
    inner = elapsed[changes[0] + 1 : changes[-1] + 1]
    if math.isclose(rate * inner.sum(), len(inner), rel_tol=0.1 + 0.8 / len(changes)):
        rate = len(inner) / float(inner.sum())
    return _round(rate, float(np.quantile(steps[steps > 0], 0.9, method="lower")) / duration)


def _places(strides: Floats) -> NDArray[np.int64]:
    """The running sum of the strides, from 0."""
    places = np.zeros(len(strides) + 1, np.int64)
    np.minimum(strides, _LONGEST_STRIDE, out=places[1:], casting="unsafe")
    return np.cumsum(places, out=places)


def _spread(steps: Floats) -> str:
    return f"is uneven, with steps of {steps.min() * 1e3:.4g} to {steps.max() * 1e3:.4g} ms"


def _pauses(seconds: Floats) -> str:
    return f" and {len(seconds)} pauses of {seconds.sum():.4g} s in all" if len(seconds) else ""


def _remedy(timing: Timing, options: Options) -> str:
    gaps = timing.places is not None and timing.places[-1] >= len(timing.places)
    marked = ", and the missing ones are marked as gaps" if gaps else ""
    if timing.exact is not None and options.resample != "gaps":
        return (
            f"for use, samples are resampled to {timing.rate:g} Hz by linear interpolation{marked}"
        )
    return (
        f"samples are not resampled but taken in file order, evenly at {timing.rate:g} Hz{marked}"
    )


def _round(rate: float, tolerance: float) -> float:
    """Return the roundest rate that the precision of the stamps allows."""
    allowed = rate * min(max(tolerance, 1e-9), 1e-3)
    roundest_first = (float(f"{rate:.{decimals}e}") for decimals in range(13))
    return next(rounded for rounded in roundest_first if abs(rounded - rate) <= allowed)
