from pathlib import Path
from typing import Annotated

import typer

from myoedge.cli._shared import Baud, BoardName, Json, Pins, Port, emit, note, warn


def command(
    board: BoardName,
    port: Port = None,
    model: Annotated[Path | None, typer.Option(help="A model to build in.")] = None,
    pins: Pins = None,
    baud: Baud = 250_000,
    as_json: Json = False,
) -> None:
    """Build the firmware, upload it, and read back its build and model hash.

    \b
    myoedge flash --board mega
    myoedge flash --board uno --port /dev/ttyUSB0 --model my-model --pins A0,A3
    """
    from dataclasses import asdict

    from myoedge.hil.flash import flash

    done = flash(board, port, model, note, pins=pins, baud=baud)
    warn(done.warnings)
    held = f"model {done.model:08x}, which reads {done.pins}" if done.model else "no model"
    text = (
        f"The {'emulated ' if done.emulated else ''}{done.board} on {done.port} reports build "
        f"{done.build:08x} and {held} ({done.flash} bytes of flash, {done.ram} of static RAM)"
    )
    emit(as_json, asdict(done), text)
