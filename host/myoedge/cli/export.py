from pathlib import Path
from typing import Annotated

import typer

from myoedge.cli._shared import Force, Json, emit, warn


def command(
    model: Annotated[Path, typer.Argument(help="A model's folder.")],
    format: Annotated[str, typer.Option(help="c, onnx, micropython or arduino.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="What to write.")],
    name: Annotated[
        str | None, typer.Option(help="The model's name in code. Default: the output's name.")
    ] = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Write a model for use in other programs.

    \b
    myoedge export hand --format c -o hand.h
    """
    from myoedge.export.formats import export
    from myoedge.methods.model import load_model

    loaded = load_model(model)
    export(loaded, format, output, name, force)
    if loaded.off_board:
        warn([f"this model cannot run on a board: {loaded.off_board}"])
    emit(as_json, {"path": output, "format": format}, f"Wrote {output}")
