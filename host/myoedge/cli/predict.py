import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

from myoedge.cli._shared import FileRate, Json, emit, note, warn
from myoedge.errors import InputError
from myoedge.messages import Warnings


def command(
    model: Annotated[Path, typer.Argument(help="A model's folder.")],
    files: Annotated[list[Path], typer.Argument(help="Recordings, or studies.")],
    rate: FileRate = None,
    floats: Annotated[
        bool, typer.Option("--float", help="Use the float model, not the one that a board runs.")
    ] = False,
    studies: Annotated[
        bool, typer.Option("--study", help="The files are studies: predict for each of their rows.")
    ] = False,
    decide: Annotated[
        bool, typer.Option("--decide", help="Reject, vote and drive outputs as a board does.")
    ] = False,
    reject: Annotated[
        bool, typer.Option("--reject", help="Give no class to a window that is far from them all.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Print a model's predictions as CSV, a row for each window.

    \b
    myoedge predict hand new.edf > predictions.csv
    """
    from myoedge.model.decisions import write_decisions
    from myoedge.model.model import load_model
    from myoedge.model.predict import (
        as_lists,
        predict_files,
        predict_pieces,
        read_segments,
        rejecting,
        residuals,
        write_csv,
    )
    from myoedge.model.prediction import Predictions

    loaded, warnings = load_model(model), Warnings()
    if reject:
        loaded = rejecting(loaded)
    if decide:
        if floats:
            raise InputError("a board decides from the integer model; drop --float or --decide")
        if as_json:
            raise InputError("--decide prints CSV; drop --json")
        segments = read_segments(loaded, files, warnings, rate, studies)
        write_decisions(loaded, segments, sys.stdout, warnings)
        return warn(warnings)
    lines: list[str] = []
    if loaded.integer and loaded.integer.gives("detected"):
        lines.append("Each window stands alone here; --decide leaves out what must start nothing.")
    if as_json:
        results = predict_files(loaded, files, warnings, rate, not floats, studies)
        warn(warnings)
        about = {"unit": loaded.unit, "warnings": list(warnings)}
        emit(True, {"results": as_lists(loaded, results, reject), **about}, "")
        lines += residuals(loaded, results)
    else:

        def noting_residuals() -> Iterator[tuple[str, Predictions]]:
            segments = read_segments(loaded, files, warnings, rate, studies)
            for result in predict_pieces(loaded, segments, warnings, not floats):
                lines.extend(residuals(loaded, [result]))
                yield result

        try:
            write_csv(loaded, noting_residuals(), sys.stdout, reject)
        finally:  # They concern the rows that were printed, even if a later file fails.
            warn(warnings)
    for line in lines:
        note(line)
