from pathlib import Path
from typing import Annotated

import typer

from myoedge.cli._shared import FileRate, Force, Json, emit, warn


def command(
    model: Annotated[Path, typer.Argument(help="A model's folder.")],
    study: Annotated[list[Path], typer.Argument(help="One study or several. Every row is scored.")],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="A folder or .html file for the report.")
    ] = None,
    rate: FileRate = None,
    vote: Annotated[
        int | None, typer.Option(help="Try a vote of so many windows on continuous recordings.")
    ] = None,
    ignore: Annotated[
        list[str] | None,
        typer.Option(help="Labels that must start nothing. Default: those that it was taught."),
    ] = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Score a saved model on a study, and say whether it still fits.

    \b
    myoedge evaluate hand tuesday/study.csv
    myoedge evaluate hand continuous.csv --vote 9 -o report
    """
    from myoedge.model.model import load_model
    from myoedge.model.outputs import with_outputs
    from myoedge.training.evaluate import evaluate

    loaded = load_model(model)
    if vote is not None:
        loaded = with_outputs(loaded, vote=vote)
    result = evaluate(loaded, study, rate=rate, ignore=ignore)
    text, path = result.summary(), None
    if output:
        from myoedge.views.evaluation import write_evaluation

        path = write_evaluation(result, output, force)
        text += f"\nSaved {path}"
    warn(result.warnings)
    emit(as_json, result.scores | {"warnings": result.warnings, "report": path}, text)
