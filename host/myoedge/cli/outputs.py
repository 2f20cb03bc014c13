from pathlib import Path
from typing import Annotated

import typer

from myoedge import system
from myoedge.cli._shared import Json, channel_numbers, emit, warn
from myoedge.errors import InputError


def _factor(reject: str | None) -> float | None:
    if reject is None:
        return None
    try:
        return float({"off": "0", "on": "1"}.get(reject, reject))
    except ValueError:
        raise InputError(f"--reject takes a factor such as 1.5, or off, not '{reject}'") from None


def command(
    model: Annotated[Path, typer.Argument(help="A model's folder.")],
    device: Annotated[
        Path | None, typer.Option(help="A device file, whose rules replace all the earlier ones.")
    ] = None,
    setting: Annotated[
        list[str] | None,
        typer.Option("--set", help="Change one key of that file: servo.thumb.closed=1900."),
    ] = None,
    toml: Annotated[bool, typer.Option("--toml", help="Print the rules as a device file.")] = False,
    pin: Annotated[
        list[str] | None, typer.Option(help="PIN:CLASS,... is high for them; PIN:VALUE from it up.")
    ] = None,
    pwm: Annotated[
        list[str] | None, typer.Option(help="PIN:CLASS=DUTY,... or two VALUE=DUTY; 0 to 255.")
    ] = None,
    servo: Annotated[
        list[str] | None, typer.Option(help="Like --pwm, in pulses of 500 to 2500 microseconds.")
    ] = None,
    vote: Annotated[
        int | None, typer.Option(help="A class needs more than half of so many windows.")
    ] = None,
    confidence: Annotated[
        float | None, typer.Option(help="0 to 1. A window that is less sure does not vote.")
    ] = None,
    reject: Annotated[
        str | None,
        typer.Option(help="Reject windows beyond so many times the trained limit (1), or off."),
    ] = None,
    quiet: Annotated[
        str | None, typer.Option(help="Channels that never count as flat, such as 1,5.")
    ] = None,
    button: Annotated[
        str | None, typer.Option(help="The pin of the button that recalibrates, or none.")
    ] = None,
    led: Annotated[int | None, typer.Option(help="The pin of its LED, if not the board's.")] = None,
    cue: Annotated[
        str | None, typer.Option(help="led, or outputs: then they move to show each class too.")
    ] = None,
    board: Annotated[str | None, typer.Option(help="Refuse what this board cannot do.")] = None,
    add: Annotated[bool, typer.Option("--add", help="Keep the outputs on other pins.")] = False,
    clear: Annotated[bool, typer.Option("--clear", help="Drop the earlier rules first.")] = False,
    as_json: Json = False,
) -> None:
    """Set, or show, what a flashed model does with its pins. The rules are stored in the model.

    A device file holds any rule: fingers, grips and a lock too. The other options are short for the
    simpler ones. Add slew=N to a PWM or servo output to limit it to N a second, and effort=position
    or effort=speed to follow a gesture's effort. With play=N, it ignores a jitter of N levels.
    During a fault an output is off, unless it has safe=hold or safe=LEVEL. For the recipe `effort`,
    a pin alone is enough, and whatever you leave out stays as it was on that pin.

    \b
    myoedge outputs hand --device hand.toml --board uno
    myoedge outputs hand --vote 5 --confidence 0.6 --pin 4:grip --pin 7:open
    myoedge outputs hand --servo 6:grip=2000,open=1000,slew=800
    myoedge outputs hand --servo 6:grip=2000,open=1000,slew=2000,effort=speed,safe=hold
    myoedge outputs hand --button 2 --cue outputs
    myoedge outputs elbow --servo 6:0=1000,120=2000 --board uno
    """
    from dataclasses import asdict, replace

    from myoedge.boards import facts, recalibration
    from myoedge.messages import Warnings
    from myoedge.model.button import with_button
    from myoedge.model.device import device_toml, keep_rules, with_device
    from myoedge.model.earlier_rules import name_dropped
    from myoedge.model.model import load_model
    from myoedge.model.outputs import describe, with_outputs
    from myoedge.rules.released import as_control
    from myoedge.rules.rules import Rules

    loaded = before = load_model(model)
    rule_warnings = Warnings()
    if clear:
        loaded = replace(loaded, integer=replace(loaded.deployable(), rules=Rules()))
    if device or setting:
        loaded = with_device(loaded, device, set=setting or (), warn=rule_warnings)
    # The button is set aside, so that one command can move both it and an output.
    chosen = loaded.deployable().button
    loaded = replace(loaded, integer=loaded.deployable().with_rules(button=None))
    if pin or pwm or servo or any(rule is not None for rule in (vote, confidence, reject, quiet)):
        loaded = with_outputs(
            loaded,
            pin=pin or (),
            pwm=pwm or (),
            servo=servo or (),
            vote=vote,
            confidence=confidence,
            quiet=channel_numbers(quiet),
            board=board,
            add=add,
            reject=_factor(reject),
            warn=rule_warnings,
        )
    elif board:
        with_outputs(loaded, board=board)
    if chosen or any(setting is not None for setting in (button, led, cue)):
        loaded = with_button(
            loaded, button, led=led, cue=cue, board=board, base=chosen, warn=rule_warnings
        )
    integer = loaded.deployable()
    lines = [describe(integer, loaded.channels), loaded.placement()]
    if line := recalibration.describe(integer, facts.board(board) if board else None):
        lines.append(line)
    warnings, replaced = Warnings(), Warnings()
    name_dropped(before, loaded, warnings, changes=False)
    name_dropped(before, loaded, replaced)
    if warnings and not clear and (pin or pwm or servo) and not add:
        warnings("an output replaces all the earlier ones, unless you give --add")
    if integer.rules != before.deployable().rules:
        if warnings or (replaced and not setting):
            back = system.command(
                "myoedge", "outputs", model, "--device", keep_rules(before, model)
            )
            lines.append(f"To go back to the earlier rules: {back}")
        loaded.update(model)
        flash = system.command("myoedge", "flash", "--board", board or "BOARD", "--model", model)
        lines.append(f"Saved. To use it: {flash}")
    warn(every_warning := [*rule_warnings, *warnings])
    plan = recalibration.plan(integer)
    result = {
        "hash": integer.hash,
        "rules_hash": integer.rules.hash,
        "control": as_control(integer.rules, integer.facts),
        "button": asdict(plan.button) if plan else None,
        "toml": device_toml(loaded),
        "warnings": every_warning,
        "misfits": loaded.misfits(),
    }
    emit(as_json, result, device_toml(loaded).rstrip() if toml else "\n".join(lines))
