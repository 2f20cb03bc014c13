"""Find the signals among named variables, at any depth: MAT, HDF5, JSON and NumPy files."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myoedge.errors import NoSignalError
from myoedge.files.channel_names import is_named_emg, is_named_time
from myoedge.files.columns import roles
from myoedge.files.columns.assemble import assemble
from myoedge.files.columns.column import Column
from myoedge.files.guards.limits import check_size
from myoedge.files.kinds import DIGITAL, stated_kind
from myoedge.files.options import Options
from myoedge.files.recording import Channel, Event, Recording
from myoedge.files.stored import MOST_KEPT, TemporaryStore, joined, pieces
from myoedge.files.text import cells
from myoedge.files.text.header.rates import in_hertz
from myoedge.messages import Warn

_SAMPLE_RATE = re.compile(
    r"(emg_?)?(f_?s|sr|srate|sfreq|f?samp\w*(rate|freq\w*)|fsamp(le)?|samples_?per_?s\w*)"
    r"(_?(in_)?(hz|emg))?"
)
# Beside a signal, even these words mean its rate.
_RATE = re.compile(rf"{_SAMPLE_RATE.pattern}|(emg_?)?(rate|s?freq(uency)?)(_?(hz|emg))?|hz")
_CHANNEL_NAMES = re.compile(
    r"(chan|ch_|col)\w*(names?|labels?|titles?)|channels|columns|sources|muscles"
)
_NAMES = re.compile(rf"names?|labels?|titles?|{_CHANNEL_NAMES.pattern}")
_UNITS = re.compile(r"units?")
_KIND = re.compile(r"sensor")
_PERIOD = re.compile(r"isi|dt|interval(_ms)?")
_ANY_SIGNAL = re.compile(r"|data|values?|samples?|signals?|y")  # a name that says nothing
_SETTINGS = re.compile(rf"__\w+|units?|events|synthetic|isi\w*|{_PERIOD.pattern}|{_RATE.pattern}")
_COUNTER = re.compile(r"index|nseq")
_FEWEST_SAMPLES = 16  # a shorter array beside longer ones holds settings
_WIDEST_RATIO_OF_RATES = 1000  # between the fastest signal of a file and its slowest
_LONGEST_SETTING = 1000  # a longer array is a signal, whatever its name

_MOST_NAMED = 10  # in one warning

_NamedColumn = tuple[str, Column]
"""A column, and the dotted name of the array that it comes from."""


@dataclass(frozen=True)
class _Around:
    """What is stated around a variable.

    `struct` is the one that holds it. `further` has the settings of those around that, and of
    their sections: the structs that hold no signal. `mention` is a rate in one of those.
    """

    struct: dict[str, Any] = field(default_factory=dict)
    further: tuple[dict[str, Any], ...] = ()
    rates: NDArray[Any] | None = None
    mention: float | None = None

    def within(self, struct: dict[str, Any]) -> "_Around":
        sections = [section for item in struct.values() for section in _sections(item)]
        stated = (_rate_in(_setting(section, _SAMPLE_RATE)) for section in sections)
        mentioned = {float(rate) for rates in stated if rates is not None for rate in rates}
        mention = self.mention if not mentioned else min(mentioned) if len(mentioned) == 1 else None
        rates = _rates(struct)
        further = (struct, *sections, *self.further)
        return _Around(struct, further, self.rates if rates is None else rates, mention)


@dataclass(frozen=True)
class Table:
    """A variable whose rows are known to be samples. Its columns' names follow its own."""

    columns: list[Column]


def from_variables(variables: dict[str, Any], options: Options, warn: Warn) -> Recording:
    """A matrix's longest axis is time. Its rows or columns are named `emg[1]`, `emg[2]`..."""
    named_columns = list(_columns("", variables, _Around(), options.on_disk, warn))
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
        if _COUNTER.fullmatch(_last(name)) and roles.counts_rows(columns[-1]):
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
    is_named_so = _last(name) in ("t", "ts") or is_named_time(name.rpartition(".")[2])
    return column.clock or (is_named_so and roles.is_time_by_name(column))


def _short_arrays(named_columns: list[_NamedColumn]) -> set[str]:
    longest = max(len(column.values) for _, column in named_columns)
    enough = min(longest, max(_FEWEST_SAMPLES, longest / _WIDEST_RATIO_OF_RATES))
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


def _last(name: str) -> str:
    return name.rpartition(".")[2].lower()


def _numeric(value: object) -> NDArray[Any] | None:
    if isinstance(value, int | float | np.number | np.ndarray):
        array = np.asarray(value)
        return array if array.dtype.kind in "biuf" and array.size else None
    return None


def _key(name: str) -> str:
    return re.sub(r"\W+", "_", re.sub(r"[)\]]$", "", name.lower()))


def _setting(struct: dict[str, Any], pattern: re.Pattern[str] | str) -> Any:
    return next((v for key, v in struct.items() if re.fullmatch(pattern, _key(key))), None)


def is_setting(key: str, value: Any) -> bool:
    """Whether a variable describes the signals, and is not one."""
    array = _numeric(value)
    if _NAMES.fullmatch(_key(key)):
        if array is not None:  # the channels' numbers
            is_short_list = array.ndim == 1 and array.size <= _LONGEST_SETTING
            return is_short_list and bool((array[1:] > array[:-1]).all())
        return _is_text(value) and np.size(value) <= _LONGEST_SETTING
    if _KIND.fullmatch(_key(key)):
        return isinstance(value, str)
    if not _SETTINGS.fullmatch(_key(key)):
        return False
    return key.startswith("__") or array is None or array.size <= _LONGEST_SETTING


def _is_text(value: object) -> bool:
    if isinstance(value, list | np.ndarray):
        items = value if isinstance(value, list) else value.flat
        return all(isinstance(item, str) for item in items)
    return isinstance(value, str)


def _fields(value: Any) -> Any:
    """One of SciPy's structs as a dictionary. Anything else stays as it is."""
    if hasattr(value, "_fieldnames"):
        return {key: getattr(value, key) for key in value._fieldnames}
    return value


def _holds_signal(value: Any) -> bool:
    value = _fields(value)
    if isinstance(value, Table):
        return any(len(column.values) >= _FEWEST_SAMPLES for column in value.columns)
    if isinstance(value, dict):
        return any(_holds_signal(item) for key, item in value.items() if not is_setting(key, item))
    if isinstance(value, list) or getattr(value, "dtype", None) == np.dtype(object):
        return any(map(_holds_signal, value if isinstance(value, list) else value.flat))
    return (array := _numeric(value)) is not None and array.size >= _FEWEST_SAMPLES


def _sections(value: Any) -> Iterator[dict[str, Any]]:
    """The structs in a value, itself included, if it holds no signal."""
    value = _fields(value)
    if isinstance(value, dict | list) and not _holds_signal(value):
        if isinstance(value, dict):
            yield value
        for item in value.values() if isinstance(value, dict) else value:
            yield from _sections(item)


def _rate_in(stated: Any) -> NDArray[Any] | None:
    if isinstance(stated, str):
        stated = in_hertz(stated.strip()) or cells.number(stated)
    rates = _numeric(stated)
    is_valid = rates is not None and (np.isfinite(rates) & (rates > 0)).all()
    return rates.ravel() if rates is not None and is_valid else None


def _rates(struct: dict[str, Any]) -> NDArray[Any] | None:
    """The rate that a struct states, in one of its fields or in a struct of settings."""
    rates = _rate_in(_setting(struct, _RATE))
    period = _numeric(_setting(struct, _PERIOD))
    if rates is None and period is not None and period.size == 1 and period > 0:
        in_ms = str(struct.get("isi_units")) == "ms" or "interval_ms" in struct
        rates = _rate_in((1000 if in_ms else 1) / period)
    if rates is None:
        inner = _setting(struct, r"info|header|hdr|meta\w*|param\w*|settings|config")
        return _rates(inner) if isinstance(inner, dict) else None
    return rates


def _columns(
    name: str, value: Any, around: _Around, on_disk: bool, warn: Warn
) -> Iterator[_NamedColumn]:
    """Yield each signal with the name of its array."""
    value = _fields(value)
    if isinstance(value, dict):
        around = around.within(value)
        for key, item in value.items():
            if not is_setting(key, item):
                yield from _columns(f"{name}.{key}".strip("."), item, around, on_disk, warn)
    elif isinstance(value, Table):
        columns = [replace(c, name=_within(name, c.name)) for c in value.columns]
        if not all(column.name.startswith("[") for column in value.columns):
            around = replace(around, struct={}, further=())  # its columns have names of their own
        yield from ((name, column) for column in _described(name, columns, around))
    elif (array := _numeric(value)) is not None:
        if array.size > 1:
            described = _described(name, _split(name, array, on_disk), around)
            yield from ((name, column) for column in described)
    elif _is_text(value):
        if np.size(value) >= _FEWEST_SAMPLES:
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
    with np.errstate(invalid="ignore"):
        values = np.array(numbers, np.float64)
    values[np.isinf(values)] = np.nan
    return values


def _described(name: str, columns: list[Column], around: _Around) -> Iterator[Column]:
    """Give an array's columns the rates, names, units and kind that are stated around it."""
    count, struct, rates = len(columns), around.struct, around.rates
    is_own = "" in struct  # the key "" marks a struct of this one array's settings
    names, units = (_texts(_setting(struct, key), count) for key in (_NAMES, _UNITS))
    if _ANY_SIGNAL.fullmatch(_last(name)) or is_named_emg(_last(name)):
        for further in around.further:
            if not any(names):
                names = _texts(_setting(further, _CHANNEL_NAMES), count)
            if not any(units):
                units = _texts(_setting(further, _UNITS), count)
    # Beside `emg`, a lone name or label is more likely the person's or the gesture's.
    if count == 1 and not is_own and not _ANY_SIGNAL.fullmatch(_last(name)):
        names = [""]
    kind = stated_kind(_setting(struct, _KIND)) if is_own else ""
    is_time = _last(name) in ("t", "ts") or is_named_time(_last(name))
    for n, column in enumerate(columns):
        column = replace(column, kind=kind, mention=around.mention)
        if rates is not None and len(rates) in (1, count):
            column = replace(column, rate=float(rates[n % len(rates)]))
        if is_own or not is_time:
            column = replace(column, name=names[n] or column.name, unit=units[n] or column.unit)
        yield column


def _texts(value: Any, count: int) -> list[str]:
    """A text for each of `count` channels, if that is what the value holds."""
    items = list(value) if isinstance(value, list) or getattr(value, "ndim", 0) == 1 else [value]
    texts = [item.strip() if isinstance(item, str) else "" for item in items]
    return texts if len(texts) == count else [""] * count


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
