"""Tell the columns that hold time, or count the rows, from those that hold a signal."""

import re
from itertools import dropwhile, takewhile

import numpy as np
from numpy.typing import NDArray

from myoedge.errors import InputError
from myoedge.files import channel_names
from myoedge.files.columns.column import Column
from myoedge.files.columns.seconds import EARLIEST_EPOCH, ROWS_TO_JUDGE, unit_of
from myoedge.files.options import Options
from myoedge.messages import Warn, option

_TIME_SYMBOL = re.compile(  # the whole of a name, or of a field's name after its struct's
    r"(.*\.)?(t|ts|x|x_value|date|s|ms|us|secs?|seconds?|t[ _](s|ms|us|sec))(\s*[\[(].*)?",
    re.IGNORECASE,
)
_AXIS = re.compile(r"\bx$", re.IGNORECASE)
_COUNTER = re.compile(
    r"(sample|packet|row|frame|field|line|muestra|amostra)?"
    r"[ _]?(s|index|idx|number|num|no\.?|nr\.?|id|count(er)?|#)?"
    r"|n|i|n?seqn?( #\d+)?|unnamed: \d+",
    re.IGNORECASE,
)
_NAMED_BY_PANDAS = re.compile(r"Unnamed: \d+")  # a column that had no name when pandas read it
_SIGNAL = r"ch|chan|channel|adc|raw|env|envelope|val|values?|sig|signals?|volts?|voltage|data"
_ANALOG_PIN = re.compile(r"a\d+", re.IGNORECASE)
_FEWEST_STEPS = 8  # a signal can rise for fewer by chance
_LARGEST_INDEX = 1e8  # a column that starts higher holds timestamps


def time_columns(columns: list[Column], options: Options, warn: Warn) -> list[Column]:
    """Find the columns of time: the one asked for, those named so, or one that behaves so."""
    if options.time_column is not None:
        wanted = str(options.time_column).casefold()
        chosen = [c for c in columns if wanted in (c.name.casefold(), str(c.place))]
        if not chosen and wanted != "none":
            raise InputError(
                f"it has no column {options.time_column!r} for {option('time_column')}"
            )
        return chosen[:1]
    times = [column for column in columns if column.clock or is_time_by_name(column)]
    others = [column for column in columns if column not in times]
    for time in times:
        if not (time.clock or _says_time(time.name) or unit_of(time.name, time.unit)):
            warn(f"{time.title} rises steadily, and is taken for time; {_if_signal(options)}")
    # A time of day says when a line arrived, so a board's own stamps beside it are worth finding.
    if any(not time.clock for time in times) or len(others) < 2:
        return times
    for column in others:
        if not _name_allows_time(column, is_first=column is others[0]):
            continue
        # Whole numbers that skip are pandas' index in first place, and elsewhere may be millis.
        is_counter = counts_rows(column) or (column is columns[0] and _is_index(column, columns))
        if _rises_steadily(column) and (options.time_unit or not is_counter):
            warn(f"{column.title} rises steadily, and is taken for time; {_if_signal(options)}")
            return [*times, column]
    return times


def counter_columns(columns: list[Column], options: Options, warn: Warn) -> list[Column]:
    """Find the columns that number the rows, and say if they skip."""
    if options.time_column == "none":
        return []
    if frames := _vicon_frames(columns):
        warn("columns 'Frame' and 'Sub Frame' count the rows, and are left out")
        return frames
    counters = [column for column in columns if _is_counter(column, columns)]
    for counter in counters:
        warn_of_skips(counter, warn)
    leaves_no_signal = len(counters) == len(columns) or all(map(counts_rows, columns))
    if leaves_no_signal:
        return []
    for counter in counters:
        is_usual_index = counter is columns[0] and not counter.name and columns[1].name
        if not is_usual_index:
            warn(f"{counter.title} counts the rows, and is left out; {_if_signal(options)}")
    return counters


def time_of(signal: Column, columns: list[Column], times: list[Column]) -> Column | None:
    """Each signal has the time columns before it, if the table is laid out so; else any."""
    time_precedes_signals = columns[0] in times and columns[-1] not in times
    if len(times) > 1 and time_precedes_signals:
        leftward = reversed(columns[: columns.index(signal)])
        past_signals = dropwhile(lambda column: column not in times, leftward)
        nearest = list(takewhile(lambda column: column in times, past_signals))
        return _finest(nearest[::-1])
    return _finest(times) if times else None


def _finest(times: list[Column]) -> Column:
    """The time that moves in most rows; of equals, not a time of day."""
    if len(times) == 1:
        return times[0]
    return max(times, key=lambda time: (np.count_nonzero(_steps(time) > 0), not time.clock))


def _if_signal(options: Options) -> str:
    return f"if it is a signal, give {options.how_to_give('time_column', 'none')}"


def _steps(column: Column) -> NDArray[np.float64]:
    """The first steps of a column: enough to tell what kind it is."""
    values = column.without_padding()[:ROWS_TO_JUDGE]
    return np.diff(values[~np.isnan(values)])


def _says_time(name: str) -> bool:
    return channel_names.is_named_time(name) or bool(_TIME_SYMBOL.fullmatch(name))


def _says_signal(name: str) -> bool:
    return (
        channel_names.is_named_emg(name)
        or channel_names.is_named_other_signal(name)
        or channel_names.has_word(name, _SIGNAL)
        or bool(_ANALOG_PIN.match(name))
    )


def is_time_by_name(column: Column) -> bool:
    """A name is not enough: `Acc X` and `Tempo` may be signals that seldom change."""
    unit = unit_of(column.name, column.unit)
    if not unit and not _says_time(column.name) and not _AXIS.search(column.name):
        return False
    steps = _steps(column)
    rises, falls = int(np.count_nonzero(steps > 0)), int(np.count_nonzero(steps < 0))
    first_word = "".join(channel_names.words(column.name)[:1])
    if first_word.startswith("time") and channel_names.is_named_time(first_word):
        seldom_falls = falls <= len(steps) / 5
        return seldom_falls
    may_be_an_axis = not unit and _AXIS.search(column.name)
    rises_enough = rises > len(steps) / 2 if may_be_an_axis else rises > 0
    return rises_enough and falls <= rises / 4


def _name_allows_time(column: Column, is_first: bool) -> bool:
    """A column with a name that does not say time can be time only as the table's first."""
    if not column.name:
        return True
    starts_mat_matrix = column.name.endswith("[1]") and not column.rate
    is_named_signal = _says_signal(column.name) and not starts_mat_matrix
    return is_first and not is_named_signal and not _COUNTER.fullmatch(column.name)


def _rises_steadily(column: Column) -> bool:
    """Whether a column with no telling name climbs as only time does."""
    steps = _steps(column)
    if len(steps) < _FEWEST_STEPS:
        return False
    rises = steps > 0
    hardly_falls = np.mean(steps < 0) <= 0.01
    if not (rises.any() and hardly_falls):
        return False
    if (column.values[:10] > EARLIEST_EPOCH).any():
        return True
    without_pauses = np.clip(steps, 0, 5 * np.median(steps[rises]))
    slopes = [quarter.mean() for quarter in np.array_split(without_pauses, 4)]
    rises_often = np.mean(rises) > 0.2
    keeps_its_slope = max(slopes) < 1.5 * min(slopes)
    return bool(rises_often and keeps_its_slope)


def _vicon_frames(columns: list[Column]) -> list[Column]:
    """Vicon numbers its rows with two columns, `Frame` and `Sub Frame`."""
    frames = [column for column in columns if column.name.lower() in ("frame", "sub frame")]
    if len(frames) != 2:
        return []
    steps = _steps(frames[0])
    seldom_falls = np.count_nonzero(steps < 0) <= len(steps) / 10
    return frames if seldom_falls else []


def _is_counter(column: Column, columns: list[Column]) -> bool:
    may_count = bool(_COUNTER.fullmatch(column.name)) if column.name else column is columns[0]
    return _is_index(column, columns) or (may_count and counts_rows(column))


def counts_rows(column: Column) -> bool:
    """Whether a column goes up by one a row. It may wrap round, as a packet counter does."""
    values = column.without_padding()[:ROWS_TO_JUDGE]
    steps = np.diff(values)
    steps = steps[~np.isnan(steps)]
    if len(steps) < 2:
        return False
    counts_or_wraps = np.mean((steps == 1) | (steps < 0)) > 0.9
    mostly_counts = np.mean(steps == 1) > 0.75
    # One that wraps at the end of a byte is no time, however many packets were lost.
    is_byte = np.nanmin(values) >= 0 and np.nanmax(values) in (254, 255) and steps.min() < -200
    wraps_a_byte = is_byte and np.mean(np.isin(steps % 256, (1, 2, 3, 4))) > 0.9
    return bool((counts_or_wraps and mostly_counts) or wraps_a_byte)


def _is_index(column: Column, columns: list[Column]) -> bool:
    """pandas heads its row numbers with nothing. They skip where rows were filtered out."""
    others = [other for other in columns if other is not column]
    alone_is_unnamed = not column.name and bool(others) and all(other.name for other in others)
    if not (alone_is_unnamed or _NAMED_BY_PANDAS.fullmatch(column.name)) or column.printed:
        return False
    steps = _steps(column)
    rises_by_whole_numbers = ((steps >= 1) & (steps % 1 == 0)).all()
    starts_low = column.values[0] < _LARGEST_INDEX
    return bool(len(steps) > _FEWEST_STEPS and rises_by_whole_numbers and starts_low)


def warn_of_skips(counter: Column, warn: Warn) -> None:
    values = np.asarray(counter.values)
    steps = np.diff(values)
    steps %= np.nanmax(values) - np.nanmin(values) + 1
    skips = np.flatnonzero(steps > 1)
    if len(skips):
        warn(
            f"{counter.title} skips {np.sum(steps[skips] - 1):.0f} numbers in {len(skips)} "
            f"places, first after sample {skips[0] + 1}; the samples are kept as they are"
        )
