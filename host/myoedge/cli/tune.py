from pathlib import Path
from typing import Annotated

import typer

from myoedge import system
from myoedge.cli._shared import Json, Pins, Port, emit, note, warn


def _ask() -> str:
    typer.echo("tune> ", nl=False, err=True)
    return input()


def command(
    model: Annotated[Path, typer.Argument(help="The folder of the model that the board holds.")],
    port: Port = None,
    setting: Annotated[
        list[str] | None,
        typer.Option("--set", help="Change and save a key, unprompted: servo.thumb.closed=1900."),
    ] = None,
    pins: Pins = None,
    as_json: Json = False,
) -> None:
    """Change levels, speeds, thresholds and grips on a board and in its model, without flashing.

    Without --set, a prompt lets you jog a servo to find its stops, and try each change before you
    save it. Connecting resets the board, so put down whatever the hand holds.

    \b
    myoedge tune hand --port /dev/ttyACM0
    myoedge tune hand --set servo.thumb.closed=1900 --set hand.speed=200
    """
    from myoedge.coach.tune import Tuner, tune
    from myoedge.coach.tune_prompt import converse
    from myoedge.model.device import device_toml
    from myoedge.model.model import load_model

    warnings: list[str] = []

    def warn_now(message: str) -> None:
        warnings.append(message)
        warn([message])

    if setting:
        saved = tune(model, port, set=setting, pins=pins, warn=warn_now)
        text = f"Saved on the board and in {model}: {', '.join(setting)}"
    else:
        with Tuner(model, port, pins=pins, warn=warn_now) as tuner:
            try:
                converse(tuner, _ask, note)
            finally:
                if tuner.unsaved:
                    again = [word for each in tuner.unsaved for word in ("--set", each)]
                    again += ["--port", port] if port else []
                    again += ["--pins", pins] if pins else []
                    note(f"Not saved. To save: {system.command('myoedge', 'tune', model, *again)}")
        saved, text = load_model(model), "The board runs its saved numbers"
    integer = saved.deployable(pins)
    result = {
        "hash": integer.hash,
        "rules_hash": integer.rules.hash,
        "toml": device_toml(saved),
        "warnings": warnings,
    }
    emit(as_json, result, text)
