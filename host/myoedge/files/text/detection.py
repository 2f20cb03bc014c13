"""Work out a table's dialect from a sample of its lines. Headers are outvoted by the rows."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise

import numpy as np

from myoedge.errors import InputError
from myoedge.files.guards.limits import MOST_CHANNELS
from myoedge.files.options import SEPARATORS, Options
from myoedge.files.text import cells, marks
from myoedge.files.text.dialect import WHOLE_LINE, Dialect, Kind, Line, is_comment, split
from myoedge.files.text.printed import Printed
from myoedge.messages import Warn

_LABELLED = re.compile(r"->|[^\W\d][^:=\d]*\d*\s*[:=]\s*[-+.]?\d")
_WRAPPED = re.compile(r"\s*(\[.*\]|\([^()]*\)|\{.*\}|b'.*')[\s,]*")
_PACKED = re.compile(r"b'.*'|[\[(][-+\d.,eE ]+[\])]|-?[\d.]+(?:[,;] ?-?[\d.]+)+")
_ACCOUNTING_NEGATIVE = re.compile(r"\(\d[\d.]*\)|\d[\d.]*-")
_STAMP_THEN_LIST = re.compile(r".*:\d\d\.\d+\]?\s+(-?\d+(?:,-?\d+)+)\s*")
_LONGEST_ROW = 50 * MOST_CHANNELS  # characters
_SHORT_SAMPLE = 100  # lines; of a longer sample, the first half is left out as a possible header
_VOTING_LINES = 150
# Each separator is tried on the last lines, so these are few.
_PROBE_LINES, _PROBE_CHARACTERS = 60, 20_000
_LINES_TO_JUDGE_PRINTING = 9
_LINES_TO_JUDGE_TABS = 30
_ROWS_TO_JUDGE_WIDTH = 10
_ROWS_OF_SETTINGS = 3  # the first rows of numbers may be rates or lengths
_TWO_WIDTHS_SHARE = 0.97
_FEWEST_LONGER_ROWS = 5
_UNLIKE_SHARE = 0.15
_LEAST_LONGER_SHARE, _MOST_LONGER_SHARE = 0.015, 0.75  # with more, the short rows are the damage
_WEIGHT_OF_LEADING_VALUE = 3  # a header's rows start with a word


def detect(sample: Sequence[Line], options: Options, warn: Warn) -> Dialect:
    """Find the dialect of lines that are not empty."""
    body = _likely_rows(sample)
    _refuse_accounting_negatives(body)
    separator, printed = _splitting(sample, body, options, warn)
    rows = [(n, printed.split(line) if printed else split(line, separator)) for n, line in body]
    rows = [(n, row) for n, row in rows if any(map(cells.is_value, row))]
    if not rows:
        raise InputError("it holds no rows of numbers")
    width = _usual_width([row for _, row in rows])
    extra = 0
    if not printed and (widths := _two_widths(sample, separator)):
        width, extra = widths[0], widths[1] - widths[0]
    rows = [(n, row) for n, row in rows if len(row) in (width, width + extra)]
    columns = [[(n, row[i].strip()) for n, row in rows] for i in range(width)]
    kinds = [_kind([cell for _, cell in column]) for column in columns]
    if "number" not in kinds:
        raise InputError(f"it holds no column of numbers; line {rows[0][0]} has only times or text")
    thousands = marks.thousands_marks(columns, kinds, options, warn)
    if not printed:
        for _ in range(width, max(width + extra, _full_width(sample, separator))):
            kinds.append("empty")
            thousands.append("")
    return Dialect(separator, printed, tuple(kinds), tuple(thousands), extra)


def _likely_rows(sample: Sequence[Line]) -> list[Line]:
    rows = [
        (number, line)
        for number, line in sample
        if re.search(r"\d", line) and len(line) < _LONGEST_ROW and not is_comment(line)
    ]
    if len(rows) <= _SHORT_SAMPLE:
        return rows
    return rows[len(rows) // 2 :][-_VOTING_LINES:]


def _refuse_accounting_negatives(body: Sequence[Line]) -> None:
    """A spreadsheet may write -3 as (3) or 3-, which would pass for wording around a 3."""
    marked, bare = [], 0
    for number, line in body:
        row = [cell.strip('"') for cell in re.split(r"[,;\s]+", line) if cell]
        negatives = [cell for cell in row if _ACCOUNTING_NEGATIVE.fullmatch(cell)]
        if all(cell in negatives or cells.is_value(cell) for cell in row):
            marked += [(number, cell) for cell in negatives[:1]]
            bare += not negatives
    if len(marked) > 1 and bare:
        number, cell = marked[0]
        raise InputError(
            f"line {number} has {cell}, which looks like a negative number in an accountant's "
            "format; save the file with a minus sign before each negative number"
        )


def _splitting(
    sample: Sequence[Line], body: list[Line], options: Options, warn: Warn
) -> tuple[str, Printed | None]:
    """Return the separator, and a sketch's wording if the lines are not plainly delimited."""
    if options.separator:
        return options.separator, None
    lines = [line for _, line in body]
    affordable = _PROBE_CHARACTERS * len(lines) // max(1, sum(map(len, lines)))
    probe = lines[-max(1, min(_PROBE_LINES, affordable)) :]
    separator = _separator(probe, options.decimal)
    if _is_printed(probe, separator) or _is_stamped_list(body, options, warn):
        return separator, Printed.learn(lines, odd_forms=True).in_order_of(x for _, x in sample)
    if separator == ",":
        return marks.comma_or_decimal(sample, body, options, warn), None
    return separator, None


def _separator(lines: list[str], decimal: str | None) -> str:
    """The separator that turns most digits into values; of equals, the first."""
    common = [s for s in SEPARATORS.values() if sum(s in line for line in lines) >= len(lines) / 2]
    candidates = [WHOLE_LINE, *common] if decimal == "," else [*common, WHOLE_LINE]
    best = max(candidates, key=lambda separator: round(_share_read(lines, separator), 2))
    if best == "\t" and _tabs_line_columns_up(lines):
        return " "
    return best


def _tabs_line_columns_up(lines: list[str]) -> bool:
    """Whether runs of tabs are padding. Around empty cells, every row would have as many tabs."""
    has_runs = any("\t\t" in line.strip() for line in lines)
    recent = lines[-_LINES_TO_JUDGE_TABS:-1]
    tabs_vary = len({line.count("\t") for line in recent}) > 1
    cells_are_constant = len({len(line.split()) for line in recent}) == 1
    return has_runs and tabs_vary and cells_are_constant


def _share_read(lines: list[str], separator: str) -> float:
    """The share of these lines' digits that end up in values."""
    spaces_may_group = separator in ("\t", ";")
    digits_read = digits = 0
    for line in lines:
        for cell in split(line, separator):
            count = sum(map(str.isdigit, cell))
            digits += count
            if cells.is_value(cell) or (spaces_may_group and cells.GROUPED[" "].fullmatch(cell)):
                digits_read += count
    return digits_read / max(1, digits)


def _is_printed(lines: list[str], separator: str) -> bool:
    recent = lines[-_LINES_TO_JUDGE_PRINTING:]
    mostly_worded = sum(_has_wording(line, separator) for line in recent) > len(recent) / 2
    unread = sum(_share_read([line], separator) < 0.05 for line in recent)
    splitting_fails = unread >= max(len(recent) - 1, len(recent) * 0.75)  # but for a footer
    return mostly_worded or splitting_fails


def _has_wording(line: str, separator: str) -> bool:
    """Whether a line's values come with labels or brackets."""
    if line.lstrip().startswith("[") or _WRAPPED.fullmatch(line):
        return True
    row = [cell.strip()[:500] for cell in split(line, separator)]  # the patterns are not linear
    words = [cell for cell in row if not cells.is_value(cell)]
    if words and len(row) == 2 and cells.clock(row[0]) and re.match(r"\d{3} .*\d", row[1]):
        return True  # Python's logging: 14:03:07,120 - INFO - 291
    return any(
        _LABELLED.search(cell) or _PACKED.fullmatch(cell) or cell.endswith((":", "="))
        for cell in words
    )


def _is_stamped_list(body: list[Line], options: Options, warn: Warn) -> bool:
    """Whether a terminal has put its stamp and a tab before values with commas between them."""
    lists = [(n, match[1]) for n, line in body if (match := _STAMP_THEN_LIST.fullmatch(line))]
    if options.decimal == "," or len(lists) <= len(body) / 2:
        return False
    return marks.comma_or_decimal(lists, lists, options, warn) == ","


def _usual_width(rows: list[list[str]]) -> int:
    """Each row votes with its values, so that a long header cannot outvote a short table."""
    votes: Counter[int] = Counter()
    for row in rows:
        weight = _WEIGHT_OF_LEADING_VALUE if cells.is_value(row[0]) else 1
        votes[len(row)] += weight * sum(map(cells.is_value, row))
    return max(votes, key=lambda width: (votes[width], width))


def _two_widths(sample: Sequence[Line], separator: str) -> tuple[int, int] | None:
    """The two widths, if rows throughout go on with more values, as of a slower sensor.

    Rows that are damaged differ in width, or have values that are unlike those of their column.
    """
    rows = [split(line, separator) for _, line in sample[:-1] if len(line) < _LONGEST_ROW]
    rows = [row for row in rows if row and cells.is_value(row[-1])]
    commonest = Counter(map(len, rows)).most_common(2)
    if len(commonest) < 2 or sum(count for _, count in commonest) < _TWO_WIDTHS_SHARE * len(rows):
        return None
    short, long = sorted(width for width, _ in commonest)
    is_long = [len(row) == long for row in rows]
    turns = sum(not before and after for before, after in pairwise(is_long))
    is_throughout = turns >= max(_FEWEST_LONGER_ROWS, _LEAST_LONGER_SHARE * len(rows))
    if not is_throughout or sum(is_long) > _MOST_LONGER_SHARE * len(rows):
        return None
    may_be_two_rows = long == 2 * short and np.ptp(np.diff(np.flatnonzero(is_long))) > 1
    usual, others = (
        np.array([[*map(cells.number, row[:short])] for row in rows if len(row) == width], float)
        for width in (short, long)
    )
    is_unlike = (others < np.fmin.reduce(usual)) | (others > np.fmax.reduce(usual))
    if may_be_two_rows or is_unlike.mean(axis=0).max() > _UNLIKE_SHARE:
        return None
    return short, long


def _full_width(sample: Sequence[Line], separator: str) -> int:
    """Rows end early where their last cells are empty. The headings and first rows do not."""
    if separator == " ":
        return 0
    heading_width, row_widths = 0, list[int]()
    for _, line in sample:
        row = split(line.rstrip(" " + separator), separator)
        values = sum(map(cells.is_value, row))
        if values > len(row) / 2:
            row_widths.append(len(row))
        elif not row_widths:
            is_heading = row and not values and not is_comment(line)
            heading_width = len(row) if is_heading and row[-1].strip() != "Comment" else 0
        if len(row_widths) == _ROWS_TO_JUDGE_WIDTH:
            return max(heading_width, min(row_widths[_ROWS_OF_SETTINGS:]))
    return heading_width


def _kind(column: list[str]) -> Kind:
    filled = [cell for cell in column if cell.lower() not in cells.MISSING]
    if not filled:
        return "empty"
    if _mostly_converts(filled, partial(cells.number, thousands=" ")):
        return "number"
    return "clock" if _mostly_converts(filled, cells.clock) else "text"


def _mostly_converts(column: list[str], convert: Callable[[str], float | None]) -> bool:
    """A header's rows come first, so each row weighs as much as its number."""
    converted = sum(row for row, cell in enumerate(column, 1) if convert(cell) is not None)
    return converted > sum(range(1, len(column) + 1)) / 2
