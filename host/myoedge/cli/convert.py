from pathlib import Path
from typing import Annotated

import typer

from myoedge.cli._shared import FileRate, Force, Json, Use, channel_numbers, emit, warn
from myoedge.errors import InputError


def command(
    file: Annotated[Path, typer.Argument(help="A recording, or with --bids a study.")],
    target: Annotated[Path | None, typer.Argument(help="The same as --output.")] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="X.csv, X.xlsx, X.edf or X.mat; with --bids a folder."),
    ] = None,
    use: Use = None,
    rate: FileRate = None,
    bids: Annotated[bool, typer.Option("--bids", help="Write a study as BIDS-EMG.")] = False,
    task: Annotated[str, typer.Option(help="For BIDS: the task's name.")] = "emg",
    mains: Annotated[float | None, typer.Option(min=1, help="For BIDS: 50 or 60 Hz.")] = None,
    placement: Annotated[str, typer.Option(help="For BIDS: how electrodes were placed.")] = "n/a",
    reference: Annotated[str, typer.Option(help="For BIDS: Bipolar, or an electrode.")] = "n/a",
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Write a recording in another format, with its counts unchanged, or a study as BIDS.

    \b
    myoedge convert biceps.edf -o biceps.xlsx
    myoedge convert study.csv --bids -o dataset --task curls --mains 50
    """
    from myoedge.files.guards.atomic import refuse_overwrite
    from myoedge.files.options import reading
    from myoedge.files.read import read
    from myoedge.files.studies.bids import Description, write_bids
    from myoedge.files.studies.resolve import as_study
    from myoedge.files.write import write

    if (path := output or target) is None or (output and target):
        raise InputError("name one file to write, as in -o biceps.csv")
    if bids:
        about = Description(task, mains, placement, reference)
        with reading(rate=rate):
            warnings = write_bids(as_study(file, rate), path, about, force)
    else:
        refuse_overwrite(path, force)
        recording = read(file, rate, resample="gaps").select(channel_numbers(use))
        warnings = [*recording.warnings, *write(recording, path, force)]
    warn(warnings)
    emit(as_json, {"path": path, "warnings": warnings}, f"wrote {path}")
