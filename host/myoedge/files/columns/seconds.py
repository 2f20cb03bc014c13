"""Turn a time column into seconds: find its unit, and fill in the stamps that it lacks."""

import math
import re

import numpy as np
from numpy.typing import NDArray

from myoedge.files.columns.column import Column
from myoedge.files.options import TIME_UNITS, Options
from myoedge.messages import Warn, option

Floats = NDArray[np.float64]

ROWS_TO_JUDGE = 20_000  # enough to tell what a column holds, and quick on a long file
EARLIEST_EPOCH, _LATEST_EPOCH = 9e8, 4e9  # Unix time, from 1998 to 2096
_EARLIEST_DAY, _LATEST_DAY = 20_000, 80_000  # a spreadsheet's dates, from 1954 to 2119
_HOUR, _DAY = 3600, 86400
_LONGEST_LIKELY_PERIOD = 0.0999  # seconds; a signal is seldom sampled at 10 Hz or less
_LONGEST_SURE_PERIOD = 0.0101  # steps of up to 0.01 can only be seconds
_FEWEST_STEPS_TO_JUDGE = 10
_GARBLED_STEPS = 2  # a stamp that is out of order by less may be jitter
_GARBLED_SHARE = 0.01  # if more are out of order, that is how the clock runs
_LONGEST_PAUSE_AT_AN_END = 100  # times the length of the rest
_UNITS = ("s", "ms", "us", "ns")
_SPELLINGS = {
    "ms": r"ms|m ?secs?|millis(ec(ond)?s?)?",
    "us": r"[uµμ]s|[uµμ]secs?|micros(ec(ond)?s?)?",
    "ns": r"ns|nanos(ec(ond)?s?)?",
    "s": r"s|secs?|seconds?|sekunden?",
    "min": r"minutes?|(?<=time )min|^min $",
}


def unit_of(name: str, unit: str) -> str | None:
    """Return the unit of time that a heading names, as in `Time_sec` or `timeMs`."""
    if "/" in unit:  # a speed
        return None
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|[\W_]+", " ", f"{name} {unit}").lower()
    for symbol, spellings in _SPELLINGS.items():
        if re.search(rf"\b({spellings})\b", words):
            return symbol
    return None


def in_seconds(time: Column, rate: float | None, options: Options, warn: Warn) -> Floats:
    """Return seconds from the first sample. A `rate` that is known helps to tell the unit."""
    values = np.asarray(time.values)
    missing = np.isnan(values)
    if missing.all():
        return np.zeros(len(values))
    if missing.any():
        warn(f"{time.title} lacks {missing.sum()} stamps; they are estimated")
        values = _filled_in(values, np.flatnonzero(~missing))
    values = _without_garbled(time.title, values, warn)
    if time.clock:  # a time of day wraps at midnight, and one without hours at the hour
        values = np.unwrap(values, period=_DAY if values.max() >= _HOUR else _HOUR)
        return np.asarray(values - values[0])
    unit = options.time_unit or unit_of(time.name, time.unit)
    unit = unit or _likely_unit(time.title, values, rate, options, warn)
    times: Floats = values - values[0]
    times *= TIME_UNITS[unit]
    return times


def _filled_in(values: Floats, rows: NDArray[np.intp]) -> Floats:
    """Interpolate between the `rows` that have stamps, and extrapolate before the first."""
    filled = np.interp(np.arange(len(values)), rows, values[rows])
    if len(rows) > 1:
        first = rows[0]
        filled[:first] -= np.arange(first, 0, -1) * np.median(np.diff(filled[first:]))
    return np.asarray(filled)


def _without_garbled(title: str, values: Floats, warn: Warn) -> Floats:
    """Replace the odd stamp that lies far outside those on both sides of it, which agree."""
    steps = np.diff(values)
    if len(steps) < _FEWEST_STEPS_TO_JUDGE or not (steps > 0).any():
        return values
    margin = _GARBLED_STEPS * np.median(steps[steps > 0], overwrite_input=True)
    before, own, after = values[:-2], values[1:-1], values[2:]
    is_outside = (own < before - margin) | (own > after + margin)
    # At an end there is only one side, where a long step forward may be a pause.
    longest_pause = _LONGEST_PAUSE_AT_AN_END * max(values[-2] - values[1], margin)
    first, last = (not -margin <= step <= longest_pause for step in (steps[0], steps[-1]))
    garbled = np.concatenate([[False], is_outside & (before <= after), [False]])
    garbled[0], garbled[-1] = first and not garbled[1], last and not garbled[-2]
    rows = np.flatnonzero(garbled)
    if not 0 < len(rows) <= 1 + _GARBLED_SHARE * len(values):
        return values
    warn(
        f"{title} has {len(rows)} garbled stamps, first at sample {rows[0] + 1}; they are estimated"
    )
    mended, step = values.copy(), np.median(steps)
    for row in rows:
        mended[row] = mended[row - 1] + step if row else values[1] - step
    return mended


def _likely_unit(
    title: str, values: Floats, rate: float | None, options: Options, warn: Warn
) -> str:
    steps = np.diff(values[:ROWS_TO_JUDGE])
    rises = steps > 0
    if not rises.any():
        return "s"
    step = float(np.median(steps[rises]) * np.mean(rises))  # a row's share, where stamps repeat
    if unit := _unit_of_dates(values[0], step):
        return unit
    if rate:
        return min(_UNITS, key=lambda unit: abs(math.log(step * TIME_UNITS[unit] * rate)))
    unit = _unit_of_step(step, steps)
    if unit != "s" or step > _LONGEST_SURE_PERIOD:
        warn(
            f"{title} has no unit and steps by {step:.4g}; it is read as {unit}, which makes "
            f"{1 / (step * TIME_UNITS[unit]):.5g} Hz; if that is wrong, "
            f"give {option('rate')} or {options.how_to_give('time_unit')}"
        )
    return unit


def _unit_of_dates(first: float, step: float) -> str | None:
    """Return the unit in which the first stamp is a date of our time, if there is one."""
    for unit in _UNITS:
        is_unix_time = EARLIEST_EPOCH < first * TIME_UNITS[unit] < _LATEST_EPOCH
        if is_unix_time and step * TIME_UNITS[unit] < 10:
            return unit
    if _EARLIEST_DAY < first < _LATEST_DAY and step < 1e-6:
        return "days"
    return None


def _unit_of_step(step: float, steps: Floats) -> str:
    """Return the unit that makes the likeliest rate."""
    is_slow_logger = step < 0.15
    is_wavering_computer = step < 0.24 and len(np.unique(np.round(steps / step, 3))) > 5
    if is_slow_logger or is_wavering_computer:
        return "s"
    if step < 240:  # a sketch's delay(100) is far more common than 10 kHz
        return "ms"
    return "us" if step * TIME_UNITS["us"] < _LONGEST_LIKELY_PERIOD else "ns"
