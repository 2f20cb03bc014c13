"""Read a workbook's sheet as lines of tab-separated text, so that one parser serves both."""

import datetime
import re
import warnings as python_warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from myoedge.errors import InputError, MyoedgeError
from myoedge.files.formats import optional
from myoedge.files.guards.limits import check_size, check_unpacked
from myoedge.files.options import Options
from myoedge.files.recording import Recording
from myoedge.files.text.reader import read_lines
from myoedge.messages import Warn

_FEWEST_TABLE_ROWS = 10
_MOST_ROWS = 2**20  # of any sheet


def is_zip(path: Path, head: bytes) -> bool:
    """A workbook is a zip archive. `lines` refuses the other kinds."""
    return head.startswith(b"PK\x03\x04")


def read_xlsx(path: Path, options: Options, warn: Warn) -> Recording:
    rows = lines(path, options.sheet, warn, options.how_to_give("sheet"))
    return read_lines(rows, options, warn, size=0)


def library() -> Any:
    return optional.require("openpyxl", "xlsx")


def lines(path: Path, sheet: str | None, warn: Warn, sheet_option: str = "") -> Iterator[str]:
    """Yield the rows of the chosen sheet, or of the first that holds a table.

    `sheet_option` is how the user can give `sheet`, where there is a way.
    """
    openpyxl = library()
    try:
        _check_archive(path)
        with path.open("rb") as file, python_warnings.catch_warnings(action="ignore"):
            sheets = openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets
            for each in sheets:
                each.reset_dimensions()  # some programs state them wrongly
            yield from _rows(_choose(sheets, sheet, warn, sheet_option))
    except (MyoedgeError, MemoryError):
        raise
    except Exception as error:  # openpyxl has no error type of its own for a damaged file
        raise InputError(f"the workbook is damaged ({error})") from error
    yield ""


def _check_archive(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError("it is a zip archive but not an xlsx workbook; unpack or export it")
        check_unpacked(sum(member.file_size for member in archive.infolist()))


def _rows(sheet: Any) -> Iterator[str]:
    """Each is as wide as any before it. A lone cell far out stands for all the empty ones."""
    width = 0
    for number, row in enumerate(sheet.values, 1):
        if number > _MOST_ROWS:
            raise InputError(f"the workbook is damaged (a sheet has over {_MOST_ROWS:,} rows)")
        width = max(width, len(row))
        check_size(number * width)
        yield "\t".join(map(_text, row)) + "\t" * (width - max(len(row), 1))


def _choose(sheets: list[Any], wanted: str | None, warn: Warn, sheet_option: str) -> Any:
    names = ", ".join(f"'{sheet.title}'" for sheet in sheets)
    if wanted is not None:
        for number, sheet in enumerate(sheets, 1):
            if str(wanted) in (sheet.title, str(number)):
                return sheet
        raise InputError(f"it has no sheet {wanted!r}, only {names}")
    if not sheets:
        raise InputError("it has no sheet of cells")
    chosen = next((sheet for sheet in sheets if _has_table(_rows(sheet))), sheets[0])
    if len(sheets) > 1:
        advice = f"; choose another with {sheet_option}" if sheet_option else ""
        warn(f"sheet '{chosen.title}' is read, of {names}{advice}")
    return chosen


def _has_table(rows: Iterator[str]) -> bool:
    """Whether a sheet has more than a few notes."""
    filled = 0
    for row in rows:
        if re.search(r"\d", row):
            filled += 1
        if filled >= _FEWEST_TABLE_ROWS:
            return True
    return False


def _text(cell: object) -> str:
    if cell is None:
        return ""
    if isinstance(cell, datetime.timedelta):
        cell = (datetime.datetime.min + abs(cell)).time()
    if isinstance(cell, float) and len(str(cell).partition(".")[2]) == 3:
        return f"{cell}0"  # so that the point cannot be taken for a thousands mark
    text = " ".join(str(int(cell) if isinstance(cell, bool) else cell).split())
    return '"' + text.replace('"', '""') + '"' if '"' in text else text
