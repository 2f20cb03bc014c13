"""How a table's lines split into cells, and what each column holds."""

import csv
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from myoedge.files.text import cells
from myoedge.files.text.printed import Printed

Line = tuple[int, str]
"""A line's number, counted from 1, and its text."""
Kind = Literal["number", "clock", "text", "empty"]
WHOLE_LINE = "\n"
"""The separator of a file with one column."""

_COMPILER_BYTES = 2**29  # of address space, with a margin
_SPREADSHEET_ERROR = re.compile(r"#(N/A|NV|[A-Z/0]+!)")


@dataclass(frozen=True)
class Dialect:
    """`kinds` and `thousands` have an entry for each column. Some rows lack the last `extra`."""

    separator: str
    printed: Printed | None
    kinds: tuple[Kind, ...]
    thousands: tuple[str, ...]
    extra: int = 0

    def split(self, line: str) -> list[str]:
        return self.printed.split(line) if self.printed else split(line, self.separator)

    def scan(self, text: str) -> NDArray[np.float64] | None:
        """Parse whole lines with compiled code, which is slow to load. None if it declines them."""
        if self.printed or any(self.thousands) or "clock" in self.kinds or not _compiler_fits():
            return None
        from myoedge.files.text.scanner import scan

        return scan(text, self.separator, [kind == "text" for kind in self.kinds])

    def converters(self) -> list[Callable[[str], float | None]]:
        return [
            cells.clock if kind == "clock" else partial(cells.number, thousands=mark)
            for kind, mark in zip(self.kinds, self.thousands, strict=True)
        ]


@cache
def _compiler_fits() -> bool:
    """Where memory runs out while numba loads, it may hang, and says nothing of the cause."""
    try:
        np.empty(_COMPILER_BYTES, np.uint8)  # never written to, so it costs nothing
    except MemoryError:
        return False
    return True


def split(line: str, separator: str) -> list[str]:
    """Split a line, minding quotes. A space stands for any run of white space."""
    if separator == WHOLE_LINE:
        return [line]
    if '"' in line and len(line) < csv.field_size_limit():
        text = " ".join(line.split()) if separator == " " else line
        return next(csv.reader([text], delimiter=separator, skipinitialspace=True), [])
    return line.split() if separator == " " else line.split(separator)


def is_comment(line: str) -> bool:
    text = line.lstrip(' "')
    return text.startswith(("#", "%", "//")) and not _SPREADSHEET_ERROR.match(text)
