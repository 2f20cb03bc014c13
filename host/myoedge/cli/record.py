from pathlib import Path
from typing import Annotated

import typer

from myoedge.cli._shared import (
    Baud,
    Force,
    Json,
    Lossless,
    Port,
    Sensor,
    Use,
    channel_numbers,
    emit,
    live_line,
    warn,
)


def command(
    output: Annotated[Path, typer.Option("--output", "-o", help="The EDF+ file to write.")],
    port: Port = None,
    rate: Annotated[float, typer.Option(help="Samples a second, on each channel.")] = 1000.0,
    channels: Annotated[int, typer.Option(help="How many, from pin A0 up.")] = 1,
    use: Use = None,
    seconds: Annotated[float | None, typer.Option(help="Until Ctrl-C if left out.")] = None,
    sensor: Sensor = "raw",
    board: Annotated[str | None, typer.Option(help="Only to insist on one kind.")] = None,
    baud: Baud = 250_000,
    lossless: Lossless = False,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Record raw counts to EDF+, as they arrive.

    \b
    myoedge record --channels 2 --seconds 10 -o biceps.edf
    myoedge record --port sim://mega --rate 1000 --channels 8 --seconds 5 -o try.edf
    """
    from dataclasses import asdict, replace

    from myoedge.boards.settings import Settings
    from myoedge.files.atomic import refuse_overwrite
    from myoedge.link.device import Device
    from myoedge.link.recorder import record

    refuse_overwrite(output, force)
    settings = Settings.for_sensor(rate, channel_numbers(use) or channels, sensor)
    with Device(port, board=board, baud=baud) as device, live_line() as show:
        warn(device.warnings)
        done = record(
            device,
            replace(settings, lossless=lossless),
            output,
            seconds,
            sensor=sensor,
            force=force,
            progress=lambda time, lost: show(f"{time:.1f} s, {lost} lost. Ctrl-C stops."),
        )
        origin = {"emulated": device.emulated, "synthetic": device.synthetic}
    kind = "".join(f", {word}" for word, true in origin.items() if true)
    text = f"{output}: {done.samples} samples a channel at {done.rate:g} Hz, {done.lost} lost{kind}"
    emit(as_json, asdict(done) | origin, text if done.samples else "nothing was recorded")
