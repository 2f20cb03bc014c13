"""One column of a table or matrix, before it is known to be a signal, time or a counter."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from myoedge.files.stored import pieces, view


@dataclass(frozen=True, eq=False)
class Column:
    """`rate` is what the header states, and `place` counts the table's columns from 1.

    A `clock` column held times of day. A `printed` one was picked out of a sketch's wording,
    and with `in_turns` the columns came on separate lines.
    `mention` is a frequency in the header that may or may not be the rate.
    `classes`, `kind` and `array_shape` are as in `Channel`. Long `values` may be `Stored`.
    """

    name: str = ""
    unit: str = ""
    rate: float | None = None
    values: NDArray[np.float64] = field(default_factory=lambda: np.empty(0))
    place: int = 0
    clock: bool = False
    printed: bool = False
    in_turns: bool = False
    mention: float | None = None
    classes: tuple[str, ...] = ()
    kind: str = ""
    array_shape: tuple[int, ...] = ()

    @property
    def title(self) -> str:
        return f"column '{self.name}'" if self.name else f"column {self.place}"

    @cached_property
    def count(self) -> int:
        """How many of its cells hold a value."""
        parts = (self.values[start:stop] for start, stop in pieces(len(self.values)))
        return len(self.values) - sum(int(np.count_nonzero(np.isnan(part))) for part in parts)

    def without_padding(self) -> NDArray[np.float64]:
        """A time column's values, without the empty cells or zeros that fill up the table."""
        return self._up_to_last(lambda values: (values != 0) & ~np.isnan(values))

    def without_empty_end(self) -> NDArray[np.float64]:
        return self._up_to_last(lambda values: ~np.isnan(values))

    def _up_to_last(
        self, is_wanted: Callable[[NDArray[np.float64]], NDArray[np.bool_]]
    ) -> NDArray[np.float64]:
        """The values up to the last that is wanted, or all of them if none is."""
        for start, stop in reversed(list(pieces(len(self.values)))):
            wanted = is_wanted(self.values[start:stop])
            if wanted.any():
                return view(self.values, slice(stop - int(wanted[::-1].argmax())))
        return self.values
