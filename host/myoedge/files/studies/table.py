"""A study's cells, however a spreadsheet saved them."""

import csv
import math
import re
import unicodedata
import zipfile
from collections.abc import Iterator, Mapping
from itertools import chain, repeat
from pathlib import Path
from typing import Any

from myoedge.errors import InputError, NotAStudyError
from myoedge.files.formats import xlsx
from myoedge.files.guards.limits import MOST_STUDY_BYTES
from myoedge.files.guards.spreadsheet import from_text
from myoedge.files.text import cells, decoding
from myoedge.files.text.dialect import split
from myoedge.messages import Warn

_ALIASES = {
    "filename": "file", "file_name": "file", "start_s": "start", "end_s": "end", "rate_hz": "rate",
    "sample_rate": "rate", "sampling_rate": "rate", "start_time": "start", "end_time": "end",
    "start_time_s": "start", "end_time_s": "end",
}  # fmt: skip
_UNITS = {"start": r"s", "end": r"s", "rate": r"Hz"}
_LEFT_OUT = ("-", "na", "n/a", "nan", "none", "null")
_MOST_TITLE_LINES = 100


def read(path: Path, warn: Warn) -> list[tuple[int, dict[str, str]]]:
    """Return each row's line number, and its filled cells under their columns' plain names."""
    if path.stat().st_size > MOST_STUDY_BYTES:
        raise InputError(f"a study may have {MOST_STUDY_BYTES >> 20} MB; is this a recording?")
    if zipfile.is_zipfile(path):
        lines = list(xlsx.lines(path, None, warn))
    else:
        lines = list(decoding.lines(path, warn))
    heading_index, separator, names = _heading(lines)
    rows: list[tuple[int, dict[str, str]]] = []
    for line, raw, is_last in _records(lines, heading_index + 1, separator):
        row = [
            _clean(name, cell) for name, cell in zip(chain(names, repeat("")), raw, strict=False)
        ]
        repeats_heading = [column_name(cell) for cell in row] == names
        if not any(row) or repeats_heading:
            continue
        is_comment = row[0].startswith("#") and not (path.parent / row[0]).is_file()
        if is_comment:
            continue
        if any(row[len(names) :]):
            raise InputError(
                f"line {line} has {len(row)} cells under {len(names)} headings; "
                f"put quotes around a cell that holds {separator!r}"
            )
        if is_last and raw[-1].count("\n") > 1:
            raise InputError(f"line {line} opens a quote that never closes")
        filled = {name: cell for name, cell in zip(names, row, strict=False) if name and cell}
        gives_units = not rows and "file" not in filled and not any(map(cells.is_value, row))
        if not gives_units:
            rows.append((line, filled))
    return rows


def of_memory(table: Any) -> list[tuple[int, dict[str, str]]]:
    """As `read`, for a data frame, a dict of columns or a list of rows. Rows count from 1."""
    if hasattr(table, "columns"):
        table = {heading: list(table[heading]) for heading in table.columns}
    if isinstance(table, Mapping):
        try:
            table = [
                dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)
            ]
        except (TypeError, ValueError):
            raise InputError(
                "each column of a table is a list, with a cell for every row"
            ) from None
    rows = []
    for number, row in enumerate(table, start=1):
        if not isinstance(row, Mapping):
            raise InputError(f"row {number} of the table is not a dict")
        named = {column_name(str(heading)): _as_text(cell) for heading, cell in row.items()}
        rows.append((number, {n: text for n, cell in named.items() if (text := _clean(n, cell))}))
    return rows


def _as_text(cell: object) -> str:
    if isinstance(cell, list | tuple):
        return ",".join(map(str, cell))
    text = f"{cell:.15g}" if isinstance(cell, float) else str(cell)
    is_missing = not isinstance(cell, str) and text in ("None", "nan", "<NA>")
    return "" if is_missing else text


def _records(lines: list[str], skip: int, separator: str) -> Iterator[tuple[int, list[str], bool]]:
    """Yield each CSV record's first line number, its cells, and whether it ends the file."""
    with_ends = (f"{line}\n" for line in lines[skip:])
    reader = csv.reader(with_ends, delimiter=separator, skipinitialspace=True)
    first_line = skip + 1
    try:
        for record in reader:
            last_line = skip + reader.line_num
            yield first_line, record, last_line == len(lines)
            first_line = last_line + 1
    except csv.Error as error:
        raise InputError(
            f"line {first_line} cannot be read ({error}); look for a stray quote"
        ) from None


def quantity(name: str, cell: str) -> float | None:
    """Return a cell's number, or None. Times may be written as minutes and seconds."""
    text = cell.removesuffix(_UNITS.get(name, "")).strip()
    if name in _UNITS and cells.unit_of(text):
        return None
    if name == "rate" and re.fullmatch(r"[1-9]\d?[.,]\d{3}", text):
        raise InputError(
            f"`rate` {cell!r} may have a decimal or a thousands mark; leave the mark out"
        )
    value = cells.number(text, " " if " " in text else "")
    if value is None and name in ("start", "end"):
        value = cells.clock(text)
    return value if value is not None and math.isfinite(value) else None


def _heading(lines: list[str]) -> tuple[int, str, list[str]]:
    """Find the line that names the columns. Titles and comments may come before it."""
    candidates = []
    for index, line in enumerate(lines[:_MOST_TITLE_LINES]):
        separator = max(",;\t|", key=line.count)
        names = [column_name(cell) for cell in split(line, separator)]
        if "file" in names:
            candidates.append((index, separator, names))
    if not candidates:
        raise NotAStudyError("it is not a study, as it has no column named `file`")
    index, separator, names = max(candidates, key=lambda each: sum(map(bool, each[2])))
    for name in names:
        if name and names.count(name) > 1:
            raise InputError(f"line {index + 1} has two columns named `{name}`")
    return index, separator, names


def column_name(heading: str) -> str:
    """`Load (kg)` becomes `load_kg`."""
    name = re.sub(r"\W+", "_", unicodedata.normalize("NFC", heading).lower()).strip("_")
    return _ALIASES.get(name, name)


def _clean(name: str, cell: str) -> str:
    text = from_text(cell.strip())
    if formula := re.fullmatch(r'="(.*)"', text):  # how Excel is told to keep leading zeros
        text = formula[1]
    if name == "time_column" and text.lower() == "none":
        return "none"
    if name not in ("file", "label", "subject") and text.lower() in _LEFT_OUT:
        return ""
    return text if name == "file" else unicodedata.normalize("NFC", text)
