"""Tables that lie on their side, and numbers in a table that are not samples."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice

import numpy as np

from myoedge.errors import InputError
from myoedge.files.channel_names import is_named_time
from myoedge.files.columns.column import Column
from myoedge.files.guards.limits import MOST_CHANNELS, check_size
from myoedge.files.stored import view
from myoedge.files.text import cells
from myoedge.files.text.dialect import is_comment, split
from myoedge.messages import Warn

_SIDEWAYS = "the table is {} wide and {} long: each row is a channel"
_MOST_LIKELY_CHANNELS = 64  # an unnamed table that is wider than this and than long is sideways
_ROWS_TO_JUDGE_HEADINGS = 10
_LINES_TO_JUDGE_NUMBERING = 100
_LINE_NUMBER = re.compile(r'^"?(?:(\d{1,12})|Unnamed: 0)?"?([,;\t])')  # or what heads it
_ROWS_TO_JUDGE_LENGTHS = 20  # in a shorter table, a sample may equal the length by chance
_ROWS_TO_JUDGE_STRAYS = 100
_ROWS_PER_STRAY = 500  # more large values than this are part of the signal
_STRAY_FACTOR = 50  # two numbers run into one are about a hundred times too large, or more


def without_line_numbers(lines: Iterator[str], warn: Warn, times: int = 3) -> Iterator[str]:
    """pandas and R number all lines but the first, even of a header. Undo that, a few `times`."""
    top = list(islice(lines, _LINES_TO_JUDGE_NUMBERING))
    matches = [match for line in top if (match := _LINE_NUMBER.match(line))]
    numbers = [match[1] for match in matches]
    first = int(numbers[1:2] == ["1"])
    counting = [None, *map(str, range(first, first + len(numbers) - 1))]
    if len(numbers) <= _ROWS_TO_JUDGE_HEADINGS or numbers != counting:
        return chain(top, lines)
    rows = [split(match.string, match[2])[1:] for match in matches[1:]]
    usual = sum(map(cells.is_value, rows[-2]))
    header_is_numbered = any(
        sum(map(cells.is_value, row)) < usual and None in map(cells.number, row) for row in rows[:2]
    )
    if not header_is_numbered:
        return chain(top, lines)
    warn("every line, even of the header, starts with its number, which is left out")
    bare = (_LINE_NUMBER.sub("", line, count=1) for line in chain(top, lines))
    return without_line_numbers(bare, warn, times - 1) if times > 1 else bare


def long_row_separator(line: str) -> str | None:
    """Return the separator of a line that has more cells than a file may have channels."""
    if is_comment(line):
        return None
    for separator in "\t;, ":
        if len(split(line, separator)) > MOST_CHANNELS:
            return separator
    return None


def rows_as_channels(lines: Iterable[str], separator: str, warn: Warn) -> list[Column]:
    """Read each long line as a channel, which may start with its name."""
    columns: list[Column] = []
    for line in lines:
        row = split(line.strip().strip("[],;"), separator)
        if len(row) < 3 or is_comment(line) or not any(map(cells.is_value, row[:100])):
            continue
        name = row.pop(0).strip() if cells.number(row[0]) is None else ""
        values = np.array([cells.number(cell) for cell in row], np.float64)
        values[np.isinf(values)] = np.nan
        columns.append(Column(name, values=values, place=len(columns) + 1))
        check_size(len(columns) * len(values), len(columns))
    if not columns:
        raise InputError(f"its lines have over {MOST_CHANNELS:,} cells, which are not numbers")
    warn(_SIDEWAYS.format(max(len(c.values) for c in columns), len(columns)))
    return columns


def without_lengths(columns: list[Column], warn: Warn) -> list[Column]:
    """Biopac's exports state each channel's length in a row above the samples."""
    top = [column.values[0] for column in columns if len(column.values) > _ROWS_TO_JUDGE_LENGTHS]
    stated = {value for value in top if not np.isnan(value)}
    if stated != {len(columns[0].values) - 1} or any(c.values[1] in stated for c in columns):
        return columns
    if len(columns) == 1 and np.nanmax(columns[0].values[1:]) >= top[0]:
        return columns
    warn("the first row gives the number of samples, and is left out")
    return _without_first_row(columns)


def warn_of_strays(columns: list[Column], warn: Warn) -> None:
    """A serial link that loses a line end runs two numbers into one."""
    for column in columns:
        if len(column.values) < _ROWS_TO_JUDGE_STRAYS or is_named_time(column.name):
            continue
        if limit := _limit_of_strays(column):
            strays = np.flatnonzero(np.abs(column.values) > limit)
            warn(
                f"{column.title} has {len(strays)} values over {_STRAY_FACTOR} times the size of "
                f"the rest, first {column.values[strays[0]]:.10g} at sample {strays[0] + 1}; "
                "they are kept"
            )


def _limit_of_strays(column: Column) -> float:
    """The size beyond which a value is a stray, or 0 if the column has none."""
    sizes = np.array(column.values)
    np.abs(sizes, out=sizes)
    sizes[np.isnan(sizes)] = 0
    rank = len(sizes) - 2 - len(sizes) // _ROWS_PER_STRAY
    sizes.partition(rank)
    limit = _STRAY_FACTOR * float(sizes[rank])
    return limit if sizes[rank:].max() > limit else 0.0


def without_names(columns: list[Column], warn: Warn, metadata: dict[str, str]) -> list[Column]:
    """Tables with no names may lie on their side, or have numbers for headings."""
    length = len(columns[0].values)
    if len(columns) > max(length, _MOST_LIKELY_CHANNELS):
        warn(_SIDEWAYS.format(len(columns), length))
        rows = np.array([column.values for column in columns]).T
        return [replace(columns[0], values=row, place=n) for n, row in enumerate(rows, 1)]
    if length < _ROWS_TO_JUDGE_HEADINGS:
        return columns
    if len(columns) > 1:
        return _without_numeric_headings(columns, warn, metadata)
    if columns[0].values[0] == 0 and _starts_apart(columns[0]):
        warn("the first value, 0, may be a heading; it is kept as a sample")
    return columns


def _without_numeric_headings(
    columns: list[Column], warn: Warn, metadata: dict[str, str]
) -> list[Column]:
    """pandas heads unnamed columns 0, 1, 2..., and a column of row numbers with nothing or 0."""
    top = np.array([column.values[0] for column in columns])
    first_column = columns[0].values
    steps = np.diff(first_column[1:_ROWS_TO_JUDGE_HEADINGS])
    has_index = steps[0] > 0 and np.allclose(steps, steps[0], rtol=1e-3)
    # A row of only 0 and 1 tells nothing if the samples are like that too.
    can_tell = len(top) > 2 or any(map(_starts_apart, columns))
    if can_tell and np.array_equal(top, np.arange(len(top))):
        all_count_on = all(column.values[1] == column.values[0] + steps[0] for column in columns)
        is_heading = not all_count_on
    else:
        starts_twice = top[0] == 0 and first_column[1] == 0
        is_heading = has_index and (np.isnan(top[0]) or starts_twice)
    if not is_heading:
        return columns
    warn("the first row does not fit the others, and is taken for headings")
    metadata["headings"] = ",".join(f"{value:g}" for value in (top[1:] if has_index else top))
    return _without_first_row(columns)


def _without_first_row(columns: list[Column]) -> list[Column]:
    return [replace(column, values=view(column.values, slice(1, None))) for column in columns]


def _starts_apart(column: Column) -> bool:
    """Whether a column's first value is unlike the samples after it."""
    first, rest = column.values[0], column.values[1:1000]
    mean_step = np.nan_to_num(np.abs(np.diff(rest))).mean()
    any_is_near = (np.abs(rest - first) <= 1.5 * mean_step).any()
    any_is_whole = (rest % 1 == 0).any()
    return not (any_is_near and any_is_whole)
