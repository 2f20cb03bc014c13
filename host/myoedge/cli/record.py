from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from myoedge.cli._live import (
    Arm,
    Baud,
    Board,
    Cap,
    Channels,
    Format,
    Rate,
    Seconds,
    Sensor,
    Stimulus,
    warnings_shown,
)
from myoedge.cli._shared import (
    Force,
    Json,
    Lossless,
    Pins,
    Port,
    Use,
    channel_numbers,
    emit,
    live_line,
    warn,
)

if TYPE_CHECKING:
    from myoedge.acquire.recorder import Recorded


def command(
    output: Annotated[Path, typer.Option("--output", "-o", help="The EDF+ file to write.")],
    port: Port = None,
    rate: Rate = None,
    channels: Channels = None,
    use: Use = None,
    pins: Pins = None,
    seconds: Seconds = None,
    sensor: Sensor = "raw",
    format: Format = "myoedge",
    board: Board = None,
    baud: Baud = None,
    lossless: Lossless = False,
    stimulus: Stimulus = None,
    arm: Arm = False,
    cap: Cap = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Record raw counts to EDF+, as they arrive.

    \b
    myoedge record --channels 2 --seconds 10 -o biceps.edf
    myoedge record --pins A0,A3 --seconds 10 -o two.edf
    myoedge record --port sim://mega --rate 1000 --channels 8 --seconds 5 -o try.edf
    myoedge record --format olimex --seconds 10 -o shield.edf
    myoedge record --port sim://due --stimulus wave.edf --cap 8 --arm -o evoked.edf
    """
    from dataclasses import asdict

    from myoedge.acquire.opening import open_source
    from myoedge.acquire.recorder import record_source
    from myoedge.acquire.stimulation import checked, stimulate
    from myoedge.errors import InputError
    from myoedge.files.guards.atomic import refuse_overwrite
    from myoedge.files.stimulus import read_stimulus

    refuse_overwrite(output, force)
    inputs = channel_numbers(use) or channels
    wave = read_stimulus(stimulus, rate) if stimulus else None
    if wave is None and (arm or cap is not None):
        raise InputError("--arm and --cap go with --stimulus")
    if wave and (format != "myoedge" or lossless):
        raise InputError("--stimulus goes with neither --format nor --lossless")
    if wave:
        checked(wave, arm, cap, seconds)  # before the port is opened
    with (
        open_source(
            port, format=format, board=board, baud=baud, rate=wave.rate if wave else rate,
            channels=inputs, pins=pins, sensor=sensor, lossless=lossless,
        ) as source,
        warnings_shown(source),
        live_line() as show,
    ):  # fmt: skip

        def progress(time: float, lost: int) -> None:
            show(f"{time:.1f} s, {lost} lost. Ctrl-C stops.")

        device = source.device
        if wave and device:
            done = stimulate(
                device, wave, output, source.inputs, arm=arm, cap=cap, seconds=seconds,
                sensor=source.sensor, force=force, progress=progress,
            )  # fmt: skip
        else:
            done = record_source(source, output, seconds, force=force, progress=progress)
        origin = {"emulated": bool(device and device.emulated), "synthetic": source.synthetic}
    warn(done.warnings)
    ending = "" if source.counts_loss else ", or more"
    ending += "".join(f", {word}" for word, true in origin.items() if true)
    loss = {"loss_counted": source.counts_loss, "warnings": [*source.warnings, *done.warnings]}
    emit(as_json, asdict(done) | origin | loss, _summary(done, ending))


def _summary(done: "Recorded", ending: str) -> str:
    text = f"{done.samples} samples a channel at {done.rate:g} Hz, {done.lost} lost{ending}"
    return f"{done.path}: {text}" if done.samples else "nothing was recorded"
