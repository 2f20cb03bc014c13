"""What a table's header says of its columns: names, units and rates."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, filterfalse

from myoedge.files.channel_names import is_named_emg, is_named_time
from myoedge.files.columns.column import Column
from myoedge.files.columns.roles import counts_rows
from myoedge.files.columns.seconds import unit_of
from myoedge.files.guards.spreadsheet import from_text
from myoedge.files.text import cells
from myoedge.files.text.dialect import Dialect, split
from myoedge.files.text.header import embedded, rates

SYNTHETIC = "[synthetic]"

_UNIT = re.compile(
    rf"[(\[]?(?:{cells.UNIT}|(?:milli|micro|[mu])?(?:volts?|sec(?:ond)?s?)|min|hz|counts?|adc|bits?"
    r"|a\.?u\.?|raw|deg(?:rees)?|rad|[mc]?m|N[. ]?mm?|W|-|\S{1,3}/s\S{0,2}|[hms:.]{5,12})[)\]]?",
    re.IGNORECASE,
)
_BRACKETED = re.compile(r"^[(\[](.*)[)\]]$")
_NO_UNIT = re.compile(r"no[ _]?units?|unitless|none|n/?a|-", re.IGNORECASE)
# A mark that opens a comment, and not a name such as `#1` or `%MVC`.
_COMMENT_MARK = re.compile(
    r"^\s*(#+(?![#\d])|%(?! ?(?:[MR]VI?[CE]|rms|max|of ))|//)\s*", re.IGNORECASE
)
_NAME_AND_UNIT = re.compile(
    r"(.*\S)\s*[(\[\uff08]([^()\[\]]{1,12})[)\]\uff09]|(.*\S)\s*[,/]\s*(\S+)"
)
_LABVIEW_KEYS = ("Samples", "Y_Unit_Label", "X_Dimension", "X0", "Delta_X", "***End_of_Header***")
# LabChart puts a key where the name and the unit of the time column belong.
_LABCHART_TIME = {"ChannelTitle=": "time", "UnitName=": "s"}
_TIME_HEADING = re.compile(r"time[^()]*\(s\)", re.IGNORECASE)
_NO_PERIOD = re.compile(r"Delta_X([\t,]+1([.,]0+)?)+[\t,]*")  # LabVIEW's default, for no waveform
_LINES_WITH_HEADINGS = 10  # names, units and rates stand this near above the samples
_LONGEST_LONE_NAME = 40  # a longer line over a single column is a title
_NOT_A_LONE_NAME = re.compile(r": |\.\.\.|[!=`]|^[^A-Za-z#]*\d$")  # a message, or a cut-off row


@dataclass
class _Headings:
    """An entry for each column."""

    names: list[str]
    units: list[str]
    rates: list[float | None]


def describe(header: Sequence[str], dialect: Dialect, example: list[str]) -> list[Column]:
    """Return a column, as yet without values, for each cell of a row such as `example`."""
    width = len(dialect.kinds)
    header = [line for line in header if not _NO_PERIOD.fullmatch(line)]
    headings = _from_rows(header[-_LINES_WITH_HEADINGS:], dialect)
    if dialect.printed and any(name for name, n in dialect.printed.keys if n >= 0):
        headings.names, headings.units = _names_and_units(dialect.printed.names)
    kinds = [""] * width
    for i, listed in enumerate(embedded.columns(header, width - dialect.kinds.count("empty"))):
        headings.names[i], kinds[i] = listed
    if units := _labview_row("Y_Unit_Label", header, dialect, headings.names):
        headings.units = units
    if periods := _labview_row("Delta_X", header, dialect, headings.names):
        headings.rates = [rates.from_period(cells.number(period)) for period in periods]

    settings = [line for line in header if not _TIME_HEADING.match(line)]
    file_rate = None if any(headings.rates) else rates.stated(settings)
    mention = rates.mentioned(settings)
    example = example + [""] * width
    return [
        Column(
            headings.names[i],
            headings.units[i] or cells.unit_of(example[i]),
            headings.rates[i] or file_rate,
            clock=kind == "clock",
            in_turns=bool(dialect.printed and dialect.printed.in_turns),
            printed=bool(dialect.printed),
            mention=mention,
            kind=kinds[i],
        )
        for i, kind in enumerate(dialect.kinds)
    ]


def _from_rows(lines: Sequence[str], dialect: Dialect) -> _Headings:
    """Sort the header's rows into those of rates, of units and of words; take names from these."""
    width = len(dialect.kinds)
    headings = _Headings([""] * width, [""] * width, [None] * width)
    word_rows: list[list[str]] = []
    for row in _heading_rows(lines, dialect):
        filled = [x for x, kind in zip(row, dialect.kinds, strict=True) if x and kind != "text"]
        if filled and all(map(rates.is_in_hertz, filled)):
            headings.rates = [rates.in_hertz(cell) for cell in row]
        elif filled and all(map(_is_quantity, filled)) and (word_rows or filled[0].endswith("s")):
            continue  # ranges, or Delsys' periods, which are rounded
        elif word_rows and _are_units(row, filled, above=word_rows[-1]):
            headings.units = [
                "" if _NO_UNIT.fullmatch(x) else _BRACKETED.sub(r"\1", x) for x in row
            ]
        else:
            word_rows.append(row)
    if name_rows := [i for i, row in enumerate(word_rows) if _names_columns(row, dialect)]:
        last = name_rows[-1]
        names, units_in_names = _names_and_units(word_rows[last])
        headings.names = _told_apart(names, word_rows[:last][-2:])
        headings.units = [a or b for a, b in zip(headings.units, units_in_names, strict=True)]
    return headings


def _is_quantity(cell: str) -> bool:
    return bool(cells.unit_of(cell)) and cells.is_value(cell)


def _are_units(row: list[str], filled: list[str], above: list[str]) -> bool:
    """Most are units that we know, or a unit of time stands under a name of time."""
    unknown = sum(not (_UNIT.fullmatch(cell) or _NO_UNIT.fullmatch(cell)) for cell in filled)
    times = (cell for name, cell in zip(above, row, strict=True) if is_named_time(name))
    names_each = sum(map(bool, above)) >= len(filled)
    return unknown <= len(filled) // 4 or (
        names_each and any(_UNIT.fullmatch(cell) and unit_of("", cell) for cell in times)
    )


def _heading_rows(lines: Sequence[str], dialect: Dialect) -> Iterator[list[str]]:
    """Yield the lines that fit the table's columns, but for LabVIEW's and LabChart's settings."""
    for line in lines:
        if not (row := _cells(line, dialect)):
            continue
        key = row[0]
        if key in _LABCHART_TIME:
            yield [_LABCHART_TIME[key], *row[1:]]
        elif key not in _LABVIEW_KEYS and not key.endswith("="):
            yield row


def has_names(line: str, dialect: Dialect) -> bool:
    row = _cells(line, dialect)
    return bool(row) and _names_columns(row, dialect)


def has_a_cell_for_each(line: str, dialect: Dialect) -> bool:
    """Whether a line could head the columns, though it may not look like names."""
    row = _cells(line, dialect)
    filled = [cell for cell, kind in zip(row, dialect.kinds, strict=False) if kind != "empty"]
    return (
        len(filled) > 1 and all(filled) and dialect.separator != " " and not rates.is_setting(line)
    )


def named_beside_an_index(line: str, dialect: Dialect, columns: list[Column]) -> list[Column]:
    """`emg,` may be a title that a spreadsheet padded. Over row numbers, it is pandas' heading."""
    row = _cells(line, dialect)
    if len(row) != 2 or len(columns) != 2 or row[1] or not counts_rows(columns[1]):
        return columns
    if not _names_columns(row[::-1], dialect):
        return columns
    names, units = _names_and_units(row)
    return [replace(columns[0], name=names[0], unit=units[0] or columns[0].unit), columns[1]]


def _cells(line: str, dialect: Dialect) -> list[str]:
    """Split a header line into a cell for each column. Nothing, if it has too many."""
    width = len(dialect.kinds)
    if not re.match(r"([#%])\w.*[,;\t] ?\1\w", line):  # where other names start so too
        line = _COMMENT_MARK.sub("", line)
    if dialect.printed:
        line = re.sub(rf"^{cells.CLOCK}\s*->", "time,", line)
        if dialect.kinds[0] == "clock" and 0 < line.count(",") == width - 2 and "time," not in line:
            line = f"time,{line}"  # the sketch's headings, without the monitor's stamp
    splits = [] if dialect.printed else [split(line, dialect.separator)]
    if dialect.printed or dialect.separator == " ":
        spaced = re.findall(r"[^\s,]+(?: [(\[].*?[)\]])?", line)
        splits = [spaced, re.split(r"\s*[,;\t]\s*|\s{2,}", line.strip()), *splits]
        splits = [pieces for pieces in splits if len(pieces) == width]
    for pieces in splits:
        row = [_unquoted(cell) for cell in pieces]
        if all(cell.endswith(":") for cell in row if cell) and _may_be_names(row[:width]):
            row = [cell.removesuffix(":").rstrip() for cell in row]  # a setting's value has none
        if any(row[:width]) and not any(cell and cell != "Comment" for cell in row[width:]):
            return (row + [""] * width)[:width]
    return []


def _may_be_names(row: list[str]) -> bool:
    """A lone `Subject:` is a setting that was left blank, and `Data:` only opens the table."""
    return all(row[:2]) if len(row) > 1 else is_named_emg("".join(row))


def _unquoted(cell: str) -> str:
    return from_text(re.sub(r"^(['\"])(.*)\1$", r"\2", cell.strip()).strip())


def _names_columns(row: list[str], dialect: Dialect) -> bool:
    """Tell a row of names from a title, a setting or the rest of a row that was cut off."""
    names = [cell for cell, kind in zip(row, dialect.kinds, strict=True) if kind != "empty"]
    filled = [name for name in names if name]
    # A third may be blank, and in any table the first: pandas does not name its index.
    blanks_allowed = max(len(names) // 3, 0 if names[0] else 1)
    if not filled or len(names) - len(filled) > blanks_allowed:
        return False
    if len(names) > 1 and _TIME_HEADING.fullmatch(row[0]):
        return True
    if rates.is_setting(" ".join(row)) or row[0].endswith(":"):
        return False
    first = filled[0]
    if len(names) == 1:
        return len(first) <= _LONGEST_LONE_NAME and not _NOT_A_LONE_NAME.search(first)
    if _is_quantity(first) or re.fullmatch(r"#\d+", first):  # `50%` and `5 kg` are no samples here
        return not any(map(cells.is_value, filterfalse(_is_quantity, filled)))
    if cells.number(first) is not None or not any(map(str.isalpha, first)):
        return False
    # `e5` before numbers is the end of a row that was cut off; before words it is an electrode.
    may_be_exponent = cells.number(first.lstrip("eE")) is not None
    words_follow = all(name[0].isalpha() and cells.number(name) is None for name in filled[1:])
    return not may_be_exponent or (len(filled) > 1 and words_follow)


def _names_and_units(row: list[str]) -> tuple[list[str], list[str]]:
    """Split headings such as `EMG (mV)`, `Time [s]` and `Time,s`."""
    names, units = list(row), [""] * len(row)
    for i, match in enumerate(map(_NAME_AND_UNIT.fullmatch, row)):
        if match and _UNIT.fullmatch(unit := match[2] or match[4]):
            names[i], units[i] = match[1] or match[3], unit
    return names, units


def _told_apart(names: list[str], above: list[list[str]]) -> list[str]:
    """Put the sensor or marker, from a row above, before names that occur twice."""
    repeated = {name for name, count in Counter(names).items() if count > 1} - {"", "X_Value"}
    for row in above:
        # A group heads its own column and the blank ones after it.
        groups: Iterator[str] = accumulate(row, lambda left, cell: cell or left)
        full_names = [
            f"{group} {name}".strip() if name in repeated else name
            for group, name in zip(groups, names, strict=True)
        ]
        if len(set(full_names)) > len(set(names)):
            return full_names
    return names


def _labview_row(key: str, header: Sequence[str], dialect: Dialect, names: list[str]) -> list[str]:
    """Return a LabVIEW setting for each column. The header has none for the time columns."""
    for line in header:
        if line.startswith(key):
            values = iter([cell for cell in split(line, dialect.separator)[1:] if cell])
            return ["" if name == "X_Value" else next(values, "") for name in names]
    return []
