"""Read delimited or printed text: find each table, its header and its rows."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice, pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from myoedge.errors import InputError, NoSignalError
from myoedge.files.columns.assemble import assemble
from myoedge.files.columns.column import Column
from myoedge.files.guards.limits import check_estimate
from myoedge.files.options import Options
from myoedge.files.recording import Channel, Recording
from myoedge.files.text import decoding, edges, oddities, plain
from myoedge.files.text.body import Body, is_blank
from myoedge.files.text.classes import ClassColumn
from myoedge.files.text.detection import detect
from myoedge.files.text.dialect import Dialect, is_comment
from myoedge.files.text.header import headings
from myoedge.files.text.sections import sections
from myoedge.messages import Warn

# The dialect is worked out from this much of a table's top, counting only lines with digits.
_SAMPLE_LINES = 1000
_SAMPLE_CHARACTERS = 200_000
_FEWEST_SAMPLE_LINES = 3  # however long they are
_MOST_HEADER_LINES = 50_000
# A batch is large enough for NumPy to be quick, and small beside the finished columns.
_BATCH_CHARACTERS = 100_000
_FEWEST_BATCH_LINES = 50
_JSON_LIST = re.compile(r'\s*"[^"]*"\s*:\s*\[\s*')
_JSON_NUMBERS = re.compile(r"\s*(\[|-?\d)")
_NO_SIGNAL = "it holds no samples of a signal"


def read_text(path: Path, options: Options, warn: Warn) -> Recording:
    """A plain CSV is read as it stands. Only for other files is the layout worked out."""
    may_be_plain = (
        not options.encoding and options.separator in (None, ",") and options.decimal != ","
    )
    if may_be_plain and (table := plain.read_plain(path, options.on_disk)):
        heading, dialect, values = table
        columns = _with_values(headings.describe([heading], dialect, []), values, warn)
        oddities.warn_of_strays(columns, warn)
        channels = assemble(oddities.without_lengths(columns, warn), options, warn)
        if not channels:
            raise NoSignalError(_NO_SIGNAL)
        return Recording(tuple(channels), synthetic=headings.SYNTHETIC in heading)
    lines = decoding.lines(path, warn, options.encoding, options.how_to_give("encoding"))
    return read_lines(lines, options, warn, path.stat().st_size)


def read_lines(lines: Iterable[str], options: Options, warn: Warn, size: int) -> Recording:
    """Read the lines of a file of about `size` characters, or 0 if that is not known."""
    channels: list[Channel] = []
    metadata: dict[str, str] = {}
    synthetic = False
    for section, section_lines in sections(oddities.without_line_numbers(iter(lines), warn)):
        if section.title == "Events":
            warn(f"the table of events at line {section.first_line} is left out")
        elif columns := _table(section.first_line, section_lines, options, warn, size, metadata):
            synthetic |= any(headings.SYNTHETIC in column.name for column in columns)
            channels += assemble(columns, options, warn)
    if not channels:
        raise NoSignalError(_NO_SIGNAL)
    return Recording(tuple(channels), synthetic=synthetic, metadata=metadata)


def _table(
    first_line: int,
    lines: Iterator[str],
    options: Options,
    warn: Warn,
    size: int,
    metadata: dict[str, str],
) -> list[Column]:
    """Read one table's columns. There are none if the lines hold no table."""
    head = _head(lines)
    sample = [(n, line) for n, line in enumerate(head, first_line) if not is_blank(line)]
    if not any(re.search(r"\d", line) for _, line in sample):
        return []
    for (number, line), (_, below) in pairwise(sample):
        if _JSON_LIST.fullmatch(line) and _JSON_NUMBERS.match(below):
            raise InputError(
                f"line {number} opens a list of JSON amid other text; leave only the JSON"
            )
    for _, line in sample[-2:]:
        if separator := oddities.long_row_separator(line):
            return oddities.rows_as_channels(chain(head, lines), separator, warn)

    dialect = detect(sample, options, warn)
    start = edges.first_row(sample, dialect, warn)
    header = [line for _, line in sample[:start]]
    rows = [line for _, line in sample[start:]]
    if _is_one_sentence(rows, dialect):
        return []
    line_size = sum(len(line) + 1 for line in rows) / len(rows)
    check_estimate(size / line_size * dialect.kinds.count("number"))

    described = headings.describe(header, dialect, dialect.split(rows[len(rows) // 2]))
    classes = ClassColumn.find(options.labels, described, dialect)
    body = Body(classes.dialect if classes else dialect, header, options, size)
    first_row_line = sample[start][0]
    remaining: Iterator[str] = chain(head[first_row_line - first_line :], lines)
    if classes:
        remaining = classes.numbered(remaining)
    batch_lines = max(_FEWEST_BATCH_LINES, int(_BATCH_CHARACTERS / line_size))
    _add_rows(body, first_row_line, remaining, batch_lines, warn)

    columns = _with_values(described, body.finish(warn), warn)
    columns = _without_unnamed_extras(columns, dialect, warn)
    if header and not any(column.name for column in columns):
        columns = headings.named_beside_an_index(header[-1], dialect, columns)
    if not any(column.name for column in columns):
        if header and headings.has_a_cell_for_each(header[-1], dialect):
            number, line = sample[start - 1]
            warn(
                f"line {number}, {line[:40]!r}, does not look like names, so the columns have none"
            )
        columns = oddities.without_names(columns, warn, metadata)
    elif header:
        columns = oddities.without_lengths(columns, warn)
    oddities.warn_of_strays(columns, warn)
    return classes.put_last(columns) if classes else columns


def _without_unnamed_extras(columns: list[Column], dialect: Dialect, warn: Warn) -> list[Column]:
    """Values that only some rows have are a slower channel if a heading names them."""
    extras = [c for c in columns if dialect.kinds[c.place - 1] == "empty" and not c.name]
    if not dialect.extra or not extras:
        return columns
    rows = max(column.count for column in extras)
    warn(f"{rows} rows go on with {dialect.extra} more values, which have no name and are left out")
    return [column for column in columns if column not in extras]


def _head(lines: Iterator[str]) -> list[str]:
    """Take enough lines to get well past the header."""
    head: list[str] = []
    rows = characters = 0
    for line in lines:
        head.append(line)
        if re.search(r"\d", line) and not is_comment(line):
            rows += 1
            characters += len(line)
        enough_text = characters > _SAMPLE_CHARACTERS and rows >= _FEWEST_SAMPLE_LINES
        if rows >= _SAMPLE_LINES or enough_text:
            break
        if len(head) > _MOST_HEADER_LINES:
            raise InputError(f"its first {_MOST_HEADER_LINES:,} lines hold no table of numbers")
    return head


def _is_one_sentence(rows: list[str], dialect: Dialect) -> bool:
    """Whether the only row is words with a number among them."""
    has_labels = dialect.printed is not None and any(dialect.printed.names)
    return len(rows) == 1 and ("text" in dialect.kinds or has_labels)


def _add_rows(body: Body, number: int, lines: Iterator[str], batch_lines: int, warn: Warn) -> None:
    """Add the lines from line `number` on, but for a last one that is cut off or a count."""
    first = number
    batch = list(islice(lines, batch_lines))
    while following := list(islice(lines, batch_lines)):
        if len(following) < batch_lines:
            batch += following  # so that the last line has enough rows before it to be judged by
        else:
            body.add(number, batch)
            number += len(batch)
            batch = following
    if edges.ends_mid_row(batch, body.dialect):
        warn(edges.cut_off((number + len(batch) - 1, batch[-1])))
        batch.pop()
    while batch and not batch[-1]:  # what follows the last line end
        batch.pop()
    last = number + len(batch) - 1
    if batch and edges.ends_with_a_count(batch, body.dialect, rows=last - first):
        warn(f"line {last}, {batch.pop().strip()!r}, is not a row of samples, and is left out")
    body.add(number, batch)


def _with_values(
    described: list[Column], values: dict[int, NDArray[np.float64]], warn: Warn
) -> list[Column]:
    """Give each column its place and values, and leave out those of text."""
    columns = []
    for index, column in enumerate(described):
        placed = replace(column, place=index + 1)
        if index in values:
            columns.append(replace(placed, values=values[index]))
        else:
            warn(f"{placed.title} holds text, and is left out")
    return columns
