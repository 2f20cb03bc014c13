"""Turn a table's columns into channels: set time and counters aside, and find each one's rate."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from myoedge.errors import MissingRateError
from myoedge.files.columns import roles, timing
from myoedge.files.columns.column import Column
from myoedge.files.guards.limits import check_size
from myoedge.files.kinds import DIGITAL
from myoedge.files.options import Options
from myoedge.files.recording import Channel
from myoedge.files.stored import TemporaryStore, view
from myoedge.messages import Warn, option

Rows = NDArray[np.intp] | None
"""The rows that hold a column's samples, if it fills only every so many."""

_EMPTY_BY_DESIGN = ("", "Comment", "X_Value")  # LabVIEW writes the last two even when unused
_FEWEST_SAMPLES = 10  # fewer values beside a long table are not a signal
_SPARSE_FACTOR = 20  # a column is sparse if the fullest has this many times its values
_SLOWER_SHARE = 0.55  # a channel at half the table's rate fills half its rows, give or take one


def assemble(columns: Sequence[Column], options: Options, warn: Warn) -> list[Channel]:
    """Return the channels. Each ends with its last value; an empty cell before that is a gap."""
    check_size(0, len(columns))
    columns = _without_notes(_without_empty(columns, warn), warn)
    times = roles.time_columns(columns, options, warn)
    counters = roles.counter_columns([c for c in columns if c not in times], options, warn)
    signals = [c for c in columns if c not in times and c not in counters and not c.clock]
    signals.sort(key=lambda column: column.kind == DIGITAL)  # channel 1 should be a signal
    channels, store, total = [], TemporaryStore(), 0
    examined: dict[tuple[Column, bytes], timing.Timing] = {}  # signals may share their stamps
    for number, column in enumerate(signals, 1):
        time = roles.time_of(column, columns, times)
        values, rows = _samples(column, time, warn)
        if time is None:
            grid = timing.Timing(_rate_without_time(column, rows, counters, options, warn))
        else:
            key = (time, b"" if rows is None else rows.tobytes())
            if key not in examined or column.rate not in (None, examined[key].rate):
                examined[key] = timing.examine(_stamps_of(column, time, rows), options, warn)
            grid = examined[key]
        name = column.name or f"ch{number}"
        if column.count < len(column.values) and (gaps := np.isnan(values)).any():
            missing, first = np.count_nonzero(gaps), int(gaps.argmax()) + 1
            warn(f"'{name}' lacks {missing} samples, marked as gaps; first sample {first}")
        values = grid.apply(values, options)
        check_size(total := total + len(values))  # gaps may make far more than the file holds
        if not isinstance(column.values, np.ndarray):  # what came from the disk goes back there
            values = store.add(values)
        about = column.classes, column.kind, column.array_shape
        channels.append(Channel(name, column.unit, grid.rate, values, *about))
    used = {time for time, _ in examined}
    accounted_for = {*signals, *counters, *used}
    for column in columns:
        if signals and column.name and column not in accounted_for:
            warn(f"{column.title} is taken for time, but not used, and is left out")
    return channels


def _without_empty(columns: Sequence[Column], warn: Warn) -> list[Column]:
    kept = []
    for column in columns:
        if column.count:
            kept.append(column)
        elif column.name not in _EMPTY_BY_DESIGN:
            warn(f"{column.title} is empty, and is left out")
    return kept


def _without_notes(columns: Sequence[Column], warn: Warn) -> list[Column]:
    """A few numbers beside a long table are markers or sums, and would cut every channel short."""
    most = max((column.count for column in columns), default=0)
    table_has_names = any(column.name for column in columns)
    kept = []
    for column in columns:
        is_sparse = _SPARSE_FACTOR * column.count < most
        lacks_a_name = table_has_names and not column.name
        declared_a_signal = table_has_names and column.rate
        too_few = column.count < _FEWEST_SAMPLES and not declared_a_signal
        if is_sparse and (lacks_a_name or too_few):
            warn(f"{column.title} has only {column.count} values, and is left out")
        else:
            kept.append(column)
    return kept


def _samples(column: Column, time: Column | None, warn: Warn) -> tuple[NDArray[np.float64], Rows]:
    """Return the values, and their rows if the column fills only every so many rows."""
    if column.in_turns:
        warn("values are printed on separate lines; a rate is that of each channel")
        return _present(column)
    values = column.without_empty_end()
    if time is not None:
        stamps = len(time.without_padding())
        only_zeros_follow = not np.nan_to_num(values[stamps:]).any()
        if only_zeros_follow:
            values = view(values, slice(max(stamps, 1)))
    if _FEWEST_SAMPLES <= column.count <= _SLOWER_SHARE * len(values):
        present, rows = _present(column)
        strides = np.diff(rows)
        is_regular = strides.min() >= 2 and strides.max() <= strides.min() + 1
        if is_regular:
            warn(
                f"{column.title} has a value every {strides.mean():.4g} rows, "
                "and is read as a slower channel"
            )
            return present, rows
    return values, None


def _present(column: Column) -> tuple[NDArray[np.float64], NDArray[np.intp]]:
    """The values of the cells that hold one, and their rows."""
    values = np.asarray(column.values)
    rows = np.flatnonzero(~np.isnan(values))
    return values[rows], rows


def _stamps_of(signal: Column, time: Column, rows: Rows) -> Column:
    """The time of a signal's samples. A stated rate is that of the table's rows."""
    if rows is None:
        return replace(time, values=time.without_padding(), rate=signal.rate)
    return replace(time, values=np.asarray(time.values)[rows], rate=None)


def _rate_without_time(
    column: Column,
    rows: Rows,
    counters: list[Column],
    options: Options,
    warn: Warn,
) -> float:
    rate = timing.stated_rate(column.rate, options, warn)
    if rate is None and (rate := column.mention):
        warn(
            f"'{rate:g} Hz' in the header is taken for the rate; "
            f"give {option('rate')} if that is wrong"
        )
    if rate is None:
        unnamed = [counter for counter in counters if not counter.name]
        message = f"it does not state its sample rate; give it with {option('rate')}"
        if unnamed:
            message += (
                f", or if {unnamed[0].title} is time, give {options.how_to_give('time_unit')}"
            )
        raise MissingRateError(message)
    return rate if rows is None or column.in_turns else rate / float(np.diff(rows).mean())
