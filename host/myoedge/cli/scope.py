from pathlib import Path
from typing import Annotated

import typer

from myoedge.cli._live import (
    Arm,
    Baud,
    Board,
    Cap,
    Channels,
    Format,
    Model,
    Rate,
    Seconds,
    Sensor,
    Stimulus,
)
from myoedge.cli._shared import Force, Json, Pins, Port, Use, channel_numbers, emit, note, warn
from myoedge.errors import InputError


def command(
    file: Annotated[Path | None, typer.Argument(help="A recording, in place of a board.")] = None,
    port: Port = None,
    channels: Channels = None,
    use: Use = None,
    pins: Pins = None,
    rate: Rate = None,
    sensor: Sensor = None,
    model: Model = None,
    mains: Annotated[
        float | None, typer.Option(help="The notch: 50, 60, or 0 for none. Default: detect it.")
    ] = None,
    span: Annotated[float, typer.Option(help="The seconds on show.")] = 5.0,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Record to this EDF+ file from the start.")
    ] = None,
    seconds: Seconds = None,
    format: Format = "myoedge",
    board: Board = None,
    baud: Baud = None,
    stimulus: Stimulus = None,
    arm: Arm = False,
    cap: Cap = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Watch the signals live in a window. R records, M sets a marker, Q quits.

    \b
    myoedge scope --channels 2
    myoedge scope --port sim://mega --model hand-model
    myoedge scope --format text --rate 1000 --model hand-model
    myoedge scope biceps.edf
    myoedge scope --port sim://due --model muscle --stimulus wave.edf --cap 8 --arm
    """
    from dataclasses import asdict

    from myoedge.coach.session import Job
    from myoedge.views.scope import show

    if file and port:
        raise InputError("give a file or --port, not both")
    inputs = channel_numbers(use) or channels
    job = Job(
        port, file, rate, inputs, sensor, model, seconds, output=output, force=force, pins=pins,
        baud=baud, format=format, board=board, stimulus=stimulus, arm=arm, cap=cap,
    )  # fmt: skip
    note(f"Opening {file or port or 'the board'}")
    done = show(job, mains, span, warn)
    lines = [
        f"{each.path}: {each.samples} samples a channel, {each.lost} lost" for each in done.files
    ]
    result = {
        "samples": done.samples,
        "lost": done.lost,
        "frames": done.frames,
        "files": [asdict(each) for each in done.files],
    }
    emit(as_json, result, "\n".join(lines) or f"{done.samples} samples shown, {done.lost} lost")
