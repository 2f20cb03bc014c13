from pathlib import Path
from typing import Annotated

import typer

from myoedge.cli import _reading
from myoedge.cli._shared import FileRate, Json, emit, warn


def command(
    file: Annotated[Path, typer.Argument(help="A recording: text, xlsx, WAV, MAT, EDF or BDF.")],
    rate: FileRate = None,
    encoding: _reading.Encoding = None,
    separator: _reading.Separator = None,
    decimal: _reading.DecimalMark = None,
    time_column: _reading.TimeColumn = None,
    time_unit: _reading.TimeUnit = None,
    sheet: _reading.Sheet = None,
    as_json: Json = False,
) -> None:
    """Show what is in a file, as read.

    \b
    myoedge info biceps.edf
    myoedge info serial_log.txt --rate 1000 --json
    """
    from myoedge.files.read import read
    from myoedge.files.summary import as_table, summarize

    recording = read(
        file, rate, encoding=encoding, separator=separator, decimal=decimal,
        time_column=time_column, time_unit=time_unit, sheet=sheet, resample="none",
        advice="options",
    )  # fmt: skip
    summary = summarize(recording)
    warn(recording.warnings)
    emit(as_json, summary, as_table(summary))
