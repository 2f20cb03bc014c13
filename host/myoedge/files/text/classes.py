"""A column of text that holds a class for each row, read as the classes' numbers."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from myoedge.files.channel_names import is_named_labels
from myoedge.files.columns.column import Column
from myoedge.files.text.cells import number
from myoedge.files.text.dialect import Dialect

_NO_CLASS = ("null", "nan", "na", "n/a", "#n/a")  # how programs write an empty cell


class ClassColumn:
    """Rewrites lines with a number for each class, so that they parse as any others do."""

    def __init__(self, index: int, dialect: Dialect) -> None:
        self._index, self._original = index, dialect
        self._numbers: dict[str, int] = {}
        kinds = list(dialect.kinds)
        kinds[index] = "number"
        self.dialect = replace(dialect, kinds=tuple(kinds))

    @classmethod
    def find(
        cls, wanted: str | None, columns: Sequence[Column], dialect: Dialect
    ) -> "ClassColumn | None":
        """The column of this name or, for `auto`, the first that is named as labels.

        It holds text, or nothing in the first rows: labels may begin late.
        """
        if wanted is None or dialect.printed:
            return None
        for kind in "text", "empty":
            for index, column in enumerate(columns):
                is_guessed = wanted == "auto" and is_named_labels(column.name)
                is_wanted = is_guessed or column.name.casefold() == wanted.casefold()
                if is_wanted and dialect.kinds[index] == kind:
                    return cls(index, dialect)
        return None

    def numbered(self, lines: Iterable[str]) -> Iterator[str]:
        kinds, separator = self.dialect.kinds, self.dialect.separator
        for line in lines:
            cells = self._original.split(line)
            if len(cells) <= self._index or not (name := cells[self._index].strip()):
                yield line
                continue
            if name.lower() in _NO_CLASS:
                cells[self._index] = "nan"
            else:
                cells[self._index] = str(self._numbers.setdefault(name, len(self._numbers)))
            is_text = [kind == "text" for kind in kinds] + [False] * len(cells)
            # Other text is never read, and may hold the separator.
            kept = ("text" if text else cell for cell, text in zip(cells, is_text, strict=False))
            yield separator.join(f'"{cell}"' if separator in cell else cell for cell in kept)

    def put_last(self, columns: Sequence[Column]) -> list[Column]:
        """Name its classes, and move it so that the signals keep their numbers."""
        place, classes = self._index + 1, tuple(self._numbers)
        numbers = [number(name) for name in classes]
        if None not in numbers:  # what began late was a column of numbers after all
            lookup = np.array([*numbers, np.nan], np.float64)
            return [
                replace(c, values=lookup[np.nan_to_num(c.values, nan=-1).astype(int)])
                if c.place == place
                else c
                for c in columns
            ]
        own = [replace(column, classes=classes) for column in columns if column.place == place]
        return [column for column in columns if column.place != place] + own
