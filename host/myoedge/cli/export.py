from pathlib import Path
from typing import Annotated

import typer

from myoedge.cli._shared import Force, Json, emit, note


def command(
    model: Annotated[Path, typer.Argument(help="A model's folder.")],
    format: Annotated[
        str, typer.Option(help="c, onnx, onnx-samples, micropython, arduino or firmware.")
    ],
    output: Annotated[Path, typer.Option("--output", "-o", help="What to write.")],
    name: Annotated[
        str | None, typer.Option(help="The model's name in code. Default: the output's name.")
    ] = None,
    board: Annotated[
        str | None,
        typer.Option(
            help="Whose ADC counts it takes: mega, uno, nano, due, pico or esp32. "
            "Default: those that it was trained on."
        ),
    ] = None,
    pins: Annotated[
        str | None,
        typer.Option(
            help="The pin of each channel, in order, such as A0,A3. "
            "A pico or an esp32 also takes GPIO numbers."
        ),
    ] = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Write a model for use in other programs, with test vectors and a self-check.

    \b
    myoedge export hand --format c -o hand.h
    myoedge export hand --format arduino --board uno --pins A0,A3 -o hand.zip
    myoedge export hand --format micropython --board pico -o hand.py
    """
    from myoedge.export.formats import export_model
    from myoedge.model.model import load_model

    loaded = load_model(model)
    files = export_model(loaded, format, output, name, force, board, pins, note)
    if pins is None and loaded.misfits():
        note(loaded.placement())
    text = "\n".join(f"Wrote {file}" for file in files)
    emit(as_json, {"path": output, "format": format, "files": files}, text)
