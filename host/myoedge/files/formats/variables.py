"""Find the signals among named variables, at any depth: MAT, HDF5, JSON and NumPy files."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myoedge.errors import NoSignalError
from myoedge.files.channel_names import is_named_time
from myoedge.files.columns import roles
from myoedge.files.columns.assemble import assemble
from myoedge.files.columns.column import Column
from myoedge.files.formats.settings import (
    FEWEST_SAMPLES,
    Surroundings,
    Table,
    is_setting,
    is_text,
    last_part,
    numeric,
    plain,
)
from myoedge.files.guards.limits import check_size
from myoedge.files.kinds import DIGITAL
from myoedge.files.options import Options
from myoedge.files.recording import Channel, Event, Recording
from myoedge.files.stored import MOST_KEPT, TemporaryStore, joined, pieces
from myoedge.messages import Warn

_COUNTER = re.compile(r"index|nseq")
_WIDEST_RATIO_OF_RATES = 1000  # between the fastest signal of a file and its slowest
_MOST_NAMED = 10  # in one warning

_NamedColumn = tuple[str, Column]
"""A column, and the dotted name of the array that it comes from."""


def from_variables(variables: dict[str, Any], options: Options, warn: Warn) -> Recording:
    """A matrix's longest axis is time. Its rows or columns are named `emg[1]`, `emg[2]`..."""
    named_columns = list(_columns("", variables, Surroundings(), options.on_disk, warn))
    if not named_columns:
        raise NoSignalError("it holds no array of numbers")
    short = _short_arrays(named_columns)
    if short:
        more = f" and {len(short) - _MOST_NAMED} more" if len(short) > _MOST_NAMED else ""
        names = ", ".join(sorted(short)[:_MOST_NAMED])
        warn(f"too short to be signals, and left out: {names}{more}")
    named_columns = [item for item in named_columns if item[0] not in short]
    check_size(0, len(named_columns))
    for name, shape in {name: column.array_shape for name, column in named_columns}.items():
        if shape:
            warn(
                f"'{name}' has {len(shape)} axes, {' x '.join(map(str, shape))}; the longest is "
                "read as time and the others as channels, though one of them may count trials"
            )
    times = [item for item in named_columns if _is_time(*item, options)]
    signals = [item for item in named_columns if item not in times]
    unused = dict.fromkeys(column for _, column in times)
    channels: list[Channel] = []
    for name, group in groupby(signals, key=lambda item: item[0]):
        columns = _with_times(name, [column for _, column in group], times)
        if _COUNTER.fullmatch(last_part(name)) and roles.counts_rows(columns[-1]):
            roles.warn_of_skips(columns[-1], warn)
            warn(f"'{name}' counts the rows, and is left out")
            continue
        for column in columns:
            unused.pop(column, None)
        channels += assemble(columns, options, warn)
    for column in unused:
        warn(f"'{column.name}' is not the time of any signal, and is left out")
    if not channels:
        raise NoSignalError("it holds no signal")
    channels.sort(key=lambda channel: channel.kind == DIGITAL)
    synthetic = np.array_equal(variables.get("synthetic", 0), 1)
    return Recording(tuple(channels), _events(variables.get("events")), synthetic=synthetic)


def unpacked(array: NDArray[Any]) -> Any:
    """An array as `from_variables` takes it: its fields by name, its text as strings."""
    if array.dtype.names:
        return {name: unpacked(array[name]) for name in array.dtype.names}
    if array.dtype.kind in "mM" and array.size:
        seconds = ((array - array.flat[0]) / np.timedelta64(1, "s")).ravel()
        return Table([Column(unit="s", values=seconds)])
    if array.dtype.kind in "SUO":
        texts = [x.decode(errors="replace") if isinstance(x, bytes) else x for x in array.flat]
        return texts[0] if len(texts) == 1 else texts
    return np.squeeze(array)


def _is_time(name: str, column: Column, options: Options) -> bool:
    """Whether a whole array holds time. `assemble` finds time among the columns of one."""
    if column.name != name and not column.name.startswith(f"{name}["):
        return False
    if options.time_column is not None:
        return str(options.time_column).casefold() == name.casefold()
    is_named_so = last_part(name) in ("t", "ts") or is_named_time(name.rpartition(".")[2])
    return column.clock or (is_named_so and roles.is_time_by_name(column))


def _short_arrays(named_columns: list[_NamedColumn]) -> set[str]:
    longest = max(len(column.values) for _, column in named_columns)
    enough = min(longest, max(FEWEST_SAMPLES, longest / _WIDEST_RATIO_OF_RATES))
    return {name for name, column in named_columns if len(column.values) < enough}


def _with_times(name: str, columns: list[Column], times: list[_NamedColumn]) -> list[Column]:
    """Put time before an array's columns: one each, or one for all. Its own struct's is best."""
    fitting = [item for item in times if len(item[1].values) == len(columns[0].values)]
    siblings = [item for item in fitting if _parent(item[0]) == _parent(name)]
    own = [time for _, time in siblings or fitting]
    if len(own) == len(columns):
        return [column for pair in zip(own, columns, strict=True) for column in pair]
    return own[:1] + columns


def _parent(name: str) -> str:
    return name.rpartition(".")[0]


def _columns(
    name: str, value: Any, around: Surroundings, on_disk: bool, warn: Warn
) -> Iterator[_NamedColumn]:
    """Yield each signal with the name of its array."""
    value = plain(value)
    if isinstance(value, dict):
        around = around.within(value)
        for key, item in value.items():
            if not is_setting(key, item):
                yield from _columns(f"{name}.{key}".strip("."), item, around, on_disk, warn)
    elif isinstance(value, Table):
        columns = [replace(c, name=_within(name, c.name)) for c in value.columns]
        if not all(column.name.startswith("[") for column in value.columns):
            around = replace(around, struct={}, further=())  # its columns have names of their own
        yield from ((name, column) for column in around.describe(name, columns))
    elif (array := numeric(value)) is not None:
        if array.size > 1:
            described = around.describe(name, _split(name, array, on_disk))
            yield from ((name, column) for column in described)
    elif is_text(value):
        if np.size(value) >= FEWEST_SAMPLES:
            warn(f"'{name}' holds text, and is left out")
    elif isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object):
        around = replace(around, struct={})
        for number, item in enumerate(value if isinstance(value, list) else value.flat, 1):
            yield from _columns(f"{name}[{number}]", item, around, on_disk, warn)
    elif getattr(value, "size", 0) > 1:
        warn(f"'{name}' is not a full array of real numbers, and is left out")


def _within(table: str, column: str) -> str:
    if column.startswith("["):
        return (table or "data") + column
    return f"{table}.{column}".strip(".")


def _split(name: str, array: NDArray[Any], on_disk: bool) -> list[Column]:
    """With `on_disk`, a large array is not copied in memory, but to a temporary file."""
    shape = array.shape if array.ndim > 2 else ()
    array = np.moveaxis(array, int(np.argmax(array.shape)), -1)
    check_size(array.size, array.size // array.shape[-1])
    columns, store = [], TemporaryStore()
    for place, index in enumerate(np.ndindex(array.shape[:-1]), 1):
        numbers = array[index]
        if on_disk and array.size > MOST_KEPT:
            values = joined([store.add(_floats(numbers[a:b])) for a, b in pieces(len(numbers))])
        else:
            values = _floats(numbers)
        suffix = "".join(f"[{i + 1}]" for i in index)
        columns.append(Column(name + suffix, values=values, place=place, array_shape=shape))
    return columns


def _floats(numbers: NDArray[Any]) -> NDArray[np.float64]:
    """The reader's own array where that will do, for a copy would double the memory."""
    with np.errstate(invalid="ignore"):
        values = np.require(numbers, np.float64, ["C", "ALIGNED", "WRITEABLE", "ENSUREARRAY"])
    values[np.isinf(values)] = np.nan
    return values


def _events(table: Any) -> tuple[Event, ...]:
    """The events as `convert` writes them."""
    try:
        columns = [np.atleast_1d(table[key]) for key in ("onset", "duration", "label")]
        return tuple(
            Event(float(onset), float(duration), str(label))
            for onset, duration, label in zip(*columns, strict=True)
        )
    except (TypeError, LookupError, ValueError):
        return ()
