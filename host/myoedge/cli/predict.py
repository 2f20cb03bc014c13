import sys
from pathlib import Path
from typing import Annotated

import typer

from myoedge.cli._shared import FileRate, note, warn


def command(
    model: Annotated[Path, typer.Argument(help="A model's folder.")],
    files: Annotated[list[Path], typer.Argument(help="Recordings.")],
    rate: FileRate = None,
    floats: Annotated[
        bool, typer.Option("--float", help="Use the float model, not the one that a board runs.")
    ] = False,
    studies: Annotated[
        bool, typer.Option("--study", help="The files are studies: predict for each of their rows.")
    ] = False,
) -> None:
    """Print a model's predictions as CSV, a row for each window.

    \b
    myoedge predict hand new.edf > predictions.csv
    """
    from myoedge.methods.model import load_model
    from myoedge.methods.predict import predict_files, residuals, write_csv

    loaded, remarks = load_model(model), list[str]()
    results = predict_files(loaded, files, remarks.append, rate, not floats, studies)
    warn(dict.fromkeys(remarks))
    write_csv(loaded, results, sys.stdout)
    for line in residuals(loaded, results):
        note(line)
