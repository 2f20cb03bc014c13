"""The first release's readers, which add their warnings to a list. New code passes a `Warn`."""

import inspect
import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from myoedge.files.columns import timing
from myoedge.files.columns.assemble import assemble as assemble_columns
from myoedge.files.columns.column import Column
from myoedge.files.formats import mat, xlsx
from myoedge.files.kinds import DIGITAL
from myoedge.files.options import Advice, Options
from myoedge.files.studies import table
from myoedge.files.text import body, decoding, detection, oddities, reader
from myoedge.files.text.dialect import Dialect
from myoedge.files.text.header import embedded
from myoedge.messages import command_line, option

Result = TypeVar("Result")

with command_line():
    NO_RATE = f"it does not state its sample rate; give it with {option('rate')}"
_RELEASED_NAMES = {"warn": "warnings", "encoding_option": "option"}
_READING_FLAG = re.compile(r"(?<= )--(?:encoding|separator|decimal|time-column|time-unit|sheet)\b")


def _taking_a_list(function: Callable[..., Result]) -> Callable[..., Result]:
    today = inspect.signature(function)
    released = today.replace(
        parameters=[
            parameter.replace(name=_RELEASED_NAMES.get(name, name), annotation=parameter.empty)
            for name, parameter in today.parameters.items()
        ]
    )

    def call(*arguments: Any, **keywords: Any) -> Result:
        given = released.bind(*arguments, **keywords)
        given.apply_defaults()
        given.arguments["warnings"] = given.arguments["warnings"].append
        return function(*given.args)

    call.__signature__ = released  # type: ignore[attr-defined]
    return call


assemble = _taking_a_list(assemble_columns)
detect = _taking_a_list(detection.detect)
examine = _taking_a_list(timing.examine)
read_lines = _taking_a_list(reader.read_lines)
read_mat = _taking_a_list(mat.read_mat)
read_study_table = _taking_a_list(table.read)
rows_as_channels = _taking_a_list(oddities.rows_as_channels)
sheet_lines = _taking_a_list(xlsx.lines)
stated_rate = _taking_a_list(timing.stated_rate)
text_lines = _taking_a_list(decoding.lines)
warn_of_strays = _taking_a_list(oddities.warn_of_strays)
without_lengths = _taking_a_list(oddities.without_lengths)
without_names = _taking_a_list(oddities.without_names)


def signals_first(columns: list[Column], header: Sequence[str]) -> list[Column]:
    """Put OpenSignals' digital pins last. Today `assemble` does, by each column's kind."""
    digital = {name for name, kind in embedded.columns(header, len(columns)) if kind == DIGITAL}
    return sorted(columns, key=lambda column: column.name in digital)


class Body:
    def __init__(self, dialect: Dialect, header: Iterable[str]) -> None:
        self.dialect = dialect
        self._body = body.Body(dialect, header, Options())

    def add(self, first: int, batch: Sequence[str]) -> None:
        self._body.add(first, batch)

    def finish(self, warnings: list[str]) -> dict[int, NDArray[np.float64]]:
        return self._body.finish(warnings.append)


def reworded(message: str, advice: Advice) -> str:
    """Fit a message that names flags to where it is shown. New code calls `messages.option`."""
    if advice == "columns":
        return re.sub(
            r"(?<= )--([a-z-]+)",
            lambda flag: f"the study's column `{flag[1].replace('-', '_')}`",
            message,
        )
    if advice == "convert" and _READING_FLAG.search(message):
        return f"{message} (in `myoedge convert`; then use the file that it writes)"
    return message
