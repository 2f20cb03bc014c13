"""What the variables of a MAT, HDF5, JSON or NumPy file state about its signals."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myoedge.files.channel_names import is_named_emg, is_named_time
from myoedge.files.columns.column import Column
from myoedge.files.kinds import stated_kind
from myoedge.files.text import cells
from myoedge.files.text.header.rates import in_hertz

Struct = dict[str, Any]

FEWEST_SAMPLES = 16  # a shorter array beside longer ones holds settings
_LONGEST_SETTING = 1000  # a longer array is a signal, whatever its name

_SAMPLE_RATE = (
    r"(emg_?)?(f_?s|sr|srate|sfreq|f?samp\w*(rate|freq\w*)|fsamp(le)?|samples_?per_?s\w*)"
    r"(_?(in_)?(hz|emg))?"
)
# Beside a signal, even these words mean its rate.
_RATE = rf"{_SAMPLE_RATE}|(emg_?)?(rate|s?freq(uency)?)(_?(hz|emg))?|hz"
_PERIOD = r"isi|dt|interval(_ms)?"
_CHANNEL_NAMES = r"(chan|ch_|col)\w*(names?|labels?|titles?)|channels|columns|sources|muscles"
_NAMES = rf"names?|labels?|titles?|{_CHANNEL_NAMES}"
_UNITS = r"units?"
_KIND = r"sensor"
_KINDS = r"channel_kinds"
_SETTINGS = rf"__\w+|events|synthetic|isi\w*|{_KINDS}|{_UNITS}|{_PERIOD}|{_RATE}"
_ANY_SIGNAL = r"|data|values?|samples?|signals?|y"  # a name that says nothing
# The names of sections that are about the signals, and not a filter, a camera or the person.
_HEADER = r"info|header|hdr|meta\w*|param\w*|settings|config"
_ABOUT_SIGNALS = rf"{_HEADER}|devices?|recording|acquisition|sampling|adc|daq|sensor|emg|setup"


@dataclass(frozen=True)
class Table:
    """A variable whose rows are known to be samples. Its columns' names follow its own."""

    columns: list[Column]


@dataclass(frozen=True)
class Surroundings:
    """What is stated around a variable.

    `struct` is the one that holds it. `further` also has those around that, and their sections:
    the structs in them that hold no signal. `mention` is the one rate that sections state.
    """

    struct: Struct = field(default_factory=dict)
    further: tuple[Struct, ...] = ()
    rates: NDArray[Any] | None = None
    mention: float | None = None

    def within(self, struct: Struct) -> "Surroundings":
        others = {key: item for key, item in struct.items() if not _holds_signal(item)}
        sections = [found for key, item in others.items() for found in _structs(key, item)]
        relevant = [each for key, each in sections if re.fullmatch(_ABOUT_SIGNALS, _key(key))]
        mentioned = _all_rates(_sample_rate, (each for _, each in sections))
        mentioned = mentioned or _all_rates(_rates, relevant)
        mention = self.mention
        if mentioned:
            mention = mentioned.pop() if len(mentioned) == 1 else None
        rates = _rates(struct)
        further = (struct, *relevant, *self.further)
        return Surroundings(struct, further, self.rates if rates is None else rates, mention)

    def describe(self, name: str, columns: list[Column]) -> Iterator[Column]:
        """Give the columns of the array `name` their rates, names, units and kind."""
        count, struct, rates, last = len(columns), self.struct, self.rates, last_part(name)
        is_own = "" in struct  # the key "" marks a struct of this one array's settings
        says_nothing = re.fullmatch(_ANY_SIGNAL, last)
        names, units = (_texts(_setting(struct, key), count) for key in (_NAMES, _UNITS))
        if says_nothing or is_named_emg(last):
            for further in self.further:
                if not any(names):
                    names = _texts(_setting(further, _CHANNEL_NAMES), count)
                if not any(units):
                    units = _texts(_setting(further, _UNITS), count)
        # Beside `emg`, a lone name or label is more likely the person's or the gesture's.
        if count == 1 and not is_own and not says_nothing:
            names = [""]
        kind = stated_kind(_setting(struct, _KIND)) if is_own else ""
        kinds = _texts(_setting(struct, _KINDS), count)
        is_time = last in ("t", "ts") or is_named_time(last)
        for n, column in enumerate(columns):
            column = replace(column, kind=kinds[n] or kind, mention=self.mention)
            if rates is not None and len(rates) in (1, count):
                column = replace(column, rate=float(rates[n % len(rates)]))
            if is_own or not is_time:
                column = replace(column, name=names[n] or column.name, unit=units[n] or column.unit)
            yield column


def is_setting(key: str, value: Any) -> bool:
    """Whether a variable describes the signals, and is not one."""
    array = numeric(value)
    if re.fullmatch(_NAMES, _key(key)):
        if array is not None:  # the channels' numbers
            is_short_list = array.ndim == 1 and array.size <= _LONGEST_SETTING
            return is_short_list and bool((array[1:] > array[:-1]).all())
        return is_text(value) and np.size(value) <= _LONGEST_SETTING
    if re.fullmatch(_KIND, _key(key)):
        return isinstance(value, str)
    if not re.fullmatch(_SETTINGS, _key(key)):
        return False
    return key.startswith("__") or array is None or array.size <= _LONGEST_SETTING


def last_part(name: str) -> str:
    """A dotted name's last part, in lower case."""
    return name.rpartition(".")[2].lower()


def numeric(value: object) -> NDArray[Any] | None:
    if isinstance(value, int | float | np.number | np.ndarray):
        array = np.asarray(value)
        return array if array.dtype.kind in "biuf" and array.size else None
    return None


def is_text(value: object) -> bool:
    if isinstance(value, list | np.ndarray):
        items = value if isinstance(value, list) else value.flat
        return all(isinstance(item, str) for item in items)
    return isinstance(value, str)


def plain(value: Any) -> Any:
    """One of SciPy's structs as a dictionary. Anything else stays as it is."""
    if hasattr(value, "_fieldnames"):
        return {key: getattr(value, key) for key in value._fieldnames}
    return value


def _key(name: str) -> str:
    return re.sub(r"\W+", "_", re.sub(r"[)\]]$", "", name.lower()))


def _setting(struct: Struct, pattern: str) -> Any:
    return next((v for key, v in struct.items() if re.fullmatch(pattern, _key(key))), None)


def _holds_signal(value: Any) -> bool:
    value = plain(value)
    if isinstance(value, Table):
        return any(len(column.values) >= FEWEST_SAMPLES for column in value.columns)
    if isinstance(value, dict):
        return any(_holds_signal(item) for key, item in value.items() if not is_setting(key, item))
    if isinstance(value, list) or getattr(value, "dtype", None) == np.dtype(object):
        return any(map(_holds_signal, value if isinstance(value, list) else value.flat))
    return (array := numeric(value)) is not None and array.size >= FEWEST_SAMPLES


def _structs(key: str, value: Any) -> Iterator[tuple[str, Struct]]:
    """The structs in a value, itself included, each with its key."""
    value = plain(value)
    if isinstance(value, dict):
        yield key, value
        for inner, item in value.items():
            yield from _structs(inner, item)
    elif isinstance(value, list):
        for item in value:
            yield from _structs(key, item)


def _all_rates(
    rates_of: Callable[[Struct], NDArray[Any] | None], structs: Iterable[Struct]
) -> set[float]:
    return {float(rate) for rates in map(rates_of, structs) if rates is not None for rate in rates}


def _as_rates(stated: Any) -> NDArray[Any] | None:
    """Numbers, a text such as `2 kHz`, or a struct of a `value` and a `unit`."""
    if isinstance(stated, dict):
        stated = f"{stated.get('value')} {_setting(stated, _UNITS) or ''}"
    if isinstance(stated, str):
        stated = in_hertz(stated.strip()) or cells.number(stated)
    rates = numeric(stated)
    return rates.ravel() if rates is not None and (np.isfinite(rates) & (rates > 0)).all() else None


def _sample_rate(struct: Struct) -> NDArray[Any] | None:
    return _as_rates(_setting(struct, _SAMPLE_RATE))


def _rates(struct: Struct) -> NDArray[Any] | None:
    """The rate that a struct states, in one of its fields or in its header."""
    rates = _sample_rate(struct)
    if rates is None:
        rates = _as_rates(_setting(struct, _RATE))
    period = numeric(_setting(struct, _PERIOD))
    if rates is None and period is not None and period.size == 1 and period > 0:
        in_ms = str(struct.get("isi_units")) == "ms" or "interval_ms" in struct
        rates = _as_rates((1000 if in_ms else 1) / period)
    if rates is None and isinstance(header := _setting(struct, _HEADER), dict):
        return _rates(header)
    return rates


def _texts(value: Any, count: int) -> list[str]:
    """A text for each of `count` channels, if that is what the value holds."""
    items = list(value) if isinstance(value, list) or getattr(value, "ndim", 0) == 1 else [value]
    texts = [item.strip() if isinstance(item, str) else "" for item in items]
    return texts if len(texts) == count else [""] * count
