"""What commas and points mean: a separator, a decimal mark or a mark of thousands."""

import re
from collections.abc import Sequence
from itertools import islice, pairwise

from myoedge.errors import InputError
from myoedge.files.options import Options
from myoedge.files.text import cells
from myoedge.files.text.dialect import WHOLE_LINE, Kind, Line, is_comment, split
from myoedge.messages import Warn, Warnings, option

_BANNER = re.compile(r"(?i)[.!:]\s*$|ready|start|begin|setup|init|connect|^ok\b|done")
_INTEGERS = re.compile(r"-?\d+(?:,\d+(?:[eE][+-]?\d+)?)?")
_ONLY_INTEGERS_AND_COMMAS = re.compile(r"[-+\d,eE\s]*")
_LETTER = re.compile(r"[^\W\deE]|[#%]")  # or another sign of a heading; `e` is an exponent's
_ROWS_TO_JUDGE_PAIRS = 20
_ROWS_FOR_DECIMAL_MARKS = 50  # the last of the sample, well past any header
_FEW_THOUSANDS = 50  # 1.023 beside 987 may be counts; 512.345 beside 987 is hardly that


def comma_or_decimal(sample: Sequence[Line], body: list[Line], options: Options, warn: Warn) -> str:
    """Is `1,25` two columns or one number? Return the separator: a comma, or `WHOLE_LINE`."""
    rows = [(n, line.strip()) for n, line in body if _ONLY_INTEGERS_AND_COMMAS.fullmatch(line)]
    if options.decimal == "." or len(rows) <= len(body) / 2:
        return ","
    number, example = next(((n, line) for n, line in rows if "," in line), rows[0])
    headings = [line for _, line in sample if _LETTER.search(line)]
    if headings and _names_each_part(headings[-1], example):
        return ","

    give_point = options.how_to_give("decimal", "point")
    parts = [line.split(",") for _, line in rows]
    has_decimals = _zeros_show_decimals(parts)
    if not all(_INTEGERS.fullmatch(line) for _, line in rows):
        if has_decimals:
            raise InputError(
                f"line {number}, {example[:40]!r}, seems to use commas both between columns and as "
                f"decimal marks; save it with another separator, or give {give_point}"
            )
        return ","
    if has_decimals:
        warn(
            f"line {number}, {example!r}, is read as one number with a decimal comma; "
            f"for two columns give {give_point}"
        )
        return WHOLE_LINE
    if _are_two_columns([row for row in parts if len(row) == 2]):
        return ","

    give_comma = options.how_to_give("decimal", "comma")
    ambiguity = f"line {number}, {example!r}, may be two columns or one number with a decimal comma"
    if _names_one_column(headings):
        raise InputError(f"{ambiguity}; give {option('separator', 'comma')} or {give_comma}")
    warn(f"{ambiguity}; it is read as two, unless you give {give_comma}")
    return ","


def _names_each_part(heading: str, row: str) -> bool:
    has_decimal_comma = re.search(r"\d,\d+ ", heading)  # as in the setting `0,5 ms`
    return len(split(heading, ",")) == len(row.split(",")) and not has_decimal_comma


def _names_one_column(headings: list[str]) -> bool:
    names = [line for line in headings if not _BANNER.search(line)]
    return bool(names) and not is_comment(names[-1]) and len(names[-1].split()) == 1


def _zeros_show_decimals(rows: list[list[str]]) -> bool:
    """No integer is written as in `1,05` or `-0,5`, unless all are padded with zeros."""
    zero_after_comma = any(re.match(r"0\d", cell) for row in rows for cell in row[1:])
    is_padded = any(re.match(r"-?0\d", row[0]) for row in rows)
    has_minus_zero = any(row[0] == "-0" for row in rows)
    return (zero_after_comma and not is_padded) or has_minus_zero


def _are_two_columns(pairs: list[list[str]]) -> bool:
    first_rises = all(float(before[0]) < float(after[0]) for before, after in pairwise(pairs))
    # Decimals have a fixed length, or else no zero at their end.
    lengths_vary = len({len(second) for _, second in pairs}) > 1
    ends_in_zero = any(re.search(r"\d0$", second) for _, second in pairs)
    return len(pairs) > _ROWS_TO_JUDGE_PAIRS and (first_rises or (lengths_vary and ends_in_zero))


def thousands_marks(
    columns: list[list[Line]], kinds: Sequence[Kind], options: Options, warn: Warn
) -> list[str]:
    """Return the mark that groups thousands in each column, or an empty string."""
    decimal_marks = {
        mark
        for column in columns
        for _, cell in column[-_ROWS_FOR_DECIMAL_MARKS:]
        for mark in ",."
        if re.fullmatch(rf"-?\d+[{mark}]\d+", cell) and not cells.GROUPED[mark].fullmatch(cell)
    }
    warnings = Warnings()
    marks = [
        _thousands_mark(column, options, decimal_marks, warnings) if kind == "number" else ""
        for column, kind in zip(columns, kinds, strict=True)
    ]
    # Where no column shows the decimal mark, one example of the ambiguity is enough.
    for message in islice(warnings, None if decimal_marks else 1):
        warn(message)
    return marks


def _thousands_mark(
    column: list[Line], options: Options, decimal_marks: set[str], warn: Warn
) -> str:
    """`decimal_marks` are those that some cell of the table shows beyond doubt."""
    if any(cells.GROUPED[" "].fullmatch(cell) for _, cell in column):
        return " "
    for mark in ",.":
        marked = [(n, cell) for n, cell in column if mark in cell]
        if not marked or not all(cells.GROUPED[mark].fullmatch(cell) for _, cell in marked):
            continue
        if options.decimal:
            groups_thousands = mark != options.decimal
        elif sure_marks := {cells.grouping(cell) for _, cell in marked} - {""}:
            groups_thousands = mark in sure_marks
        else:
            groups_thousands = _guess_thousands(mark, marked, column, options, decimal_marks, warn)
        if groups_thousands:
            return mark
    return ""


def _guess_thousands(
    mark: str,
    marked: list[Line],
    column: list[Line],
    options: Options,
    decimal_marks: set[str],
    warn: Warn,
) -> bool:
    """Whether `mark` groups thousands in cells such as `1,023`, which can be read both ways."""
    number, example = marked[0]
    ambiguity = f"in line {number}, {example!r} may have a decimal or a thousands mark"
    if decimal_marks and mark not in decimal_marks:
        give = options.how_to_give("decimal")
        warn(f"{ambiguity}; it is read as thousands, unless you give {give}")
        return True
    all_are_small = all(abs(cells.number(cell) or 0) < _FEW_THOUSANDS for _, cell in marked)
    has_hundreds = any(re.fullmatch(r"-?\d{3}", cell) for _, cell in column)
    if all_are_small and has_hundreds:
        give = f"{option('decimal', 'point')} or {options.how_to_give('decimal', 'comma')}"
        raise InputError(f"{ambiguity}; give {give}")
    if mark == "," and not decimal_marks:
        give = options.how_to_give("decimal", "point")
        warn(f"{ambiguity}; it is read as decimal, unless you give {give}")
    return False
