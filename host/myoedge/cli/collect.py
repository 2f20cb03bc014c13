from pathlib import Path
from typing import Annotated

import typer

from myoedge.cli._live import Baud, Board, Channels, Format, Rate, Sensor, warnings_shown
from myoedge.cli._shared import Json, Pins, Port, Use, channel_numbers, emit, note, warn
from myoedge.errors import InputError

_PROTOCOLS = ["activities", "curl", "effort", "gestures", "holds", "mvc"]


def command(
    protocol: Annotated[
        str,
        typer.Argument(
            help=f"{', '.join(_PROTOCOLS)}, or a TOML file.", autocompletion=lambda: _PROTOCOLS
        ),
    ],
    output: Annotated[
        Path, typer.Option("--output", "-o", help="The study's folder. An unfinished one resumes.")
    ],
    port: Port = None,
    channels: Channels = None,
    use: Use = None,
    pins: Pins = None,
    rate: Rate = None,
    sensor: Sensor = "raw",
    only: Annotated[str, typer.Option(help="Some of the moves, such as rest,grip.")] = "",
    trials: Annotated[int | None, typer.Option(help="How many times to make each move.")] = None,
    rest: Annotated[float | None, typer.Option(help="Seconds between takes.")] = None,
    everyday: Annotated[
        float, typer.Option(help="Seconds of ordinary activity, for `train --ignore`. Try 120.")
    ] = 0,
    wake: Annotated[
        str | None, typer.Option(help="A brief gesture, such as snap, for `train --wake`.")
    ] = None,
    loads: Annotated[str, typer.Option(help="In kg, such as 0,1,2.5.")] = "",
    subject: Annotated[str | None, typer.Option(help="A code for the person.")] = None,
    session: Annotated[
        str | None,
        typer.Option(help="This wearing of the electrodes. Default: 1, then 2 on another day."),
    ] = None,
    column: Annotated[
        list[str] | None, typer.Option(help="A number for every row, as in body_kg=67.")
    ] = None,
    scope: Annotated[bool, typer.Option("--scope", help="Cue in the scope's window.")] = False,
    format: Format = "myoedge",
    board: Board = None,
    baud: Baud = None,
    as_json: Json = False,
) -> None:
    """Cue a person through a protocol, and record a study that `train` takes.

    \b
    myoedge collect gestures --channels 2 --only rest,grip,open -o hand
    myoedge collect gestures --channels 8 --everyday 120 --wake snap -o hand
    myoedge collect curl --port sim://mega --loads 1,2,3 --column body_kg=67 -o curls
    """
    import re
    from dataclasses import asdict

    from myoedge.acquire.opening import open_source
    from myoedge.coach.collect import collect
    from myoedge.coach.protocol import load_protocol
    from myoedge.coach.session import Job
    from myoedge.system import quote
    from myoedge.training.recipe import parse_settings
    from myoedge.views import terminal

    try:
        kilograms = [float(load) for load in loads.split(",") if loads]
    except ValueError:
        raise InputError(f"'{loads}' is not a list of loads; give kg, as in 0,1,2.5") from None
    if wrong := [text for text in column or () if "=" not in text]:
        raise InputError(f"'{wrong[0]}' gives no number; write a column as in body_kg=67")
    labels = [label.strip() for label in only.split(",") if only]
    warnings: list[str] = []
    try:
        plan = load_protocol(protocol, warnings)
    finally:  # a wrong encoding can be why the protocol is refused
        warn(warnings)
    plan = plan.changed(labels, trials, rest, kilograms, parse_settings(column or ()))
    plan = plan.with_stillness(everyday, wake)
    inputs = channel_numbers(use) or channels
    if plan.advice:
        note(plan.advice)
    if scope:
        from myoedge.views.scope import show

        job = Job(
            port, rate=rate, channels=inputs, sensor=sensor, protocol=plan, output=output,
            subject=subject, pins=pins, baud=baud, format=format, board=board, session=session,
        )  # fmt: skip
        done = show(job, warn=warn).study
        assert done is not None
    else:
        attended = terminal.attended()
        with (
            open_source(
                port, format=format, board=board, baud=baud, rate=rate, channels=inputs, pins=pins,
                sensor=sensor, realtime=attended,
            ) as source,
            warnings_shown(source),
            terminal.display() as cues,
        ):  # fmt: skip
            note(f"Recording from the {source.title}.")
            if attended:
                note(terminal.KEYS)
            done = collect(source, plan, output, subject, cues, attended, session)
    warn(done.warnings)
    paths = {"{study}": done.study, "{folder}": output}
    then = "Next: " + re.sub("{study}|{folder}", lambda field: quote(paths[field[0]]), plan.then)
    text = (
        f"{done.study} has {done.takes - done.missing} of {done.takes} takes, {done.recorded} new, "
        f"in session {done.session}"
    )
    if not done.missing and not done.recorded:
        text += "\nIf the electrodes have been put on again, name a new session with --session."
    text += f"\n{'Run the same command to go on.' if done.missing else then}"
    emit(as_json, asdict(done), text)
