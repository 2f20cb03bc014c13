from pathlib import Path
from typing import Annotated

import typer

from myoedge.cli._shared import BoardName, Json, Port, emit, note


def command(
    board: BoardName,
    port: Port = None,
    model: Annotated[Path | None, typer.Option(help="A model to build in.")] = None,
    as_json: Json = False,
) -> None:
    """Build the firmware, upload it, and read back its build and model hash.

    \b
    myoedge flash --board mega
    myoedge flash --board uno --port /dev/ttyUSB0 --model my-model
    """
    from dataclasses import asdict

    from myoedge.hil.flash import flash
    from myoedge.methods.model import load_model

    done = flash(board, port, load_model(model).deployable() if model else None, note)
    held = f"model {done.model:08x}" if done.model else "no model"
    text = (
        f"The {'emulated ' if done.emulated else ''}{done.board} on {done.port} reports build "
        f"{done.build:08x} and {held} ({done.flash} bytes of flash, {done.ram} of static RAM)"
    )
    emit(as_json, asdict(done), text)
