"""The short, strict path: a line of names over lines of numbers, with commas between them."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from myoedge.files.guards.limits import LONG_TEXT, LONGEST_LINE, check_estimate, check_size
from myoedge.files.text.dialect import Dialect, Kind, split
from myoedge.files.text.growing import GrowingTable
from myoedge.files.text.header import headings

_BATCH_CHARACTERS = 100_000
_OTHER_SEPARATORS = "\t;|"
_NUMBER_CHARACTERS = b"0123456789+-.eE, \n"


def read_plain(
    path: Path, on_disk: bool = False
) -> tuple[str, Dialect, dict[int, NDArray[np.float64]]] | None:
    """Return the heading, the dialect and each column's values. None if anything is irregular.

    The file must be UTF-8 and have two columns or more. Every line has every cell, and a line end.
    """
    size = path.stat().st_size
    is_long = size > LONG_TEXT
    try:
        with path.open(encoding="utf-8-sig") as file:
            heading = file.readline(LONGEST_LINE).removesuffix("\n")
            width = len(split(heading, ","))
            kinds: list[Kind] = ["number"] * width
            dialect = Dialect(",", None, tuple(kinds), ("",) * width)
            if width < 2 or not _is_heading(heading, dialect):
                return None
            if is_long and _has_other_characters(path):
                return None
            table = GrowingTable(width, on_disk and is_long)
            while text := file.read(_BATCH_CHARACTERS) + file.readline(LONGEST_LINE):
                block = dialect.scan(text) if is_long and '"' not in text else None
                if block is None:
                    block = _numbers(text, width)
                if block is None or not np.isfinite(block).all():
                    return None
                if not table.rows:
                    check_estimate(block.size * size / (len(heading) + len(text)))
                table.add(block)
                check_size(table.rows * width, width)
    except ValueError:  # a byte that is not UTF-8, or a cell that is not a number
        return None
    if not table.rows:
        return None
    return heading, dialect, dict(enumerate(table.columns()))


def _is_heading(line: str, dialect: Dialect) -> bool:
    is_simple = line.isprintable() and not any(mark in line for mark in _OTHER_SEPARATORS)
    all_are_words = all(name.strip()[:1].isalpha() for name in dialect.split(line))
    return is_simple and all_are_words and headings.has_names(line, dialect)


def _has_other_characters(path: Path) -> bool:
    """Looking is ten times quicker than parsing up to a damaged line, and then starting again."""
    with path.open("rb") as file:
        file.readline(LONGEST_LINE)
        while block := file.read(_BATCH_CHARACTERS):
            if block.translate(None, _NUMBER_CHARACTERS + b"\r"):
                return True
    return False


def _numbers(text: str, width: int) -> NDArray[np.float64] | None:
    if (
        not text.endswith("\n")
        or text.isspace()
        or text.encode().translate(None, _NUMBER_CHARACTERS)
    ):
        return None
    lines = text.splitlines()
    block = np.loadtxt(lines, delimiter=",", comments=None, ndmin=2)
    return block if block.shape == (len(lines), width) else None
