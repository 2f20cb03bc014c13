"""Set the button with which a board recalibrates a model. See docs/adapt.md."""

from dataclasses import replace

from myoedge import system
from myoedge.boards import budget, facts, pins, recalibration
from myoedge.boards.settings import Settings, Stream
from myoedge.errors import InputError
from myoedge.messages import Warn, on_command_line, option, warn_in_python
from myoedge.model.model import Model
from myoedge.rules.button import NO_BUTTON, Button


def with_button(
    model: Model,
    pin: int | str | None = None,
    *,
    led: int | None = None,
    cue: str | None = None,
    board: str | None = None,
    base: Button | None = None,
    warn: Warn = warn_in_python,
) -> Model:
    """Return the model with its button on `pin`, or with "none" without one.

    The LED on the pin `led` cues each class, and if `cue` is "outputs", so do those. What is not
    given stays, or is as in `base`.
    What `board`, or else every board, cannot do is refused. `warn` is told if the button would set
    aside a network of the user's own.

    >>> myoedge.with_button(model, 2).integer.button
    Button(pin=2, led=13, cue='led')
    """
    integer = model.deployable()
    button = base or integer.button or Button.usual(integer.rules.pins)
    if pin is not None:
        button = replace(button, pin=_pin_number(pin))
    if button.pin == NO_BUTTON and (led is not None or cue is not None):
        raise InputError(f"there is no button to cue for; give {option('button')} a pin")
    if led is not None:
        button = replace(button, led=led)
    if cue is not None:
        button = replace(button, cue=cue)
    integer = integer.with_rules(button=button)
    if button.pin == NO_BUTTON:
        return replace(model, integer=integer)
    if recalibration.plan(integer) is None:
        integer.require_prototypes()
    if board:
        wanted = facts.board(board)
        settings = Settings.for_model(integer, Stream.PREDICTIONS)
        budget.check(wanted, settings.on_first_pins().on(wanted.adc))
    elif why := pins.button_problem(facts.MEGA, button):  # which has every pin that another has
        raise InputError(f"no board can have this button and LED (mega: {why})")
    model = replace(model, integer=integer)
    warn_of_button(model, facts.board(board) if board else None, warn)
    return model


def warn_of_button(model: Model, board: facts.Board | None, warn: Warn) -> None:
    """Say so if a press would leave the user's own classifier unused."""
    if not (model.foreign and model.labels):
        return
    integer = model.deployable()
    if plan := recalibration.plan_on(board, integer) if board else recalibration.plan(integer):
        remove = (
            system.command("myoedge", "outputs", "MODEL", "--button", "none")
            if on_command_line()
            else 'with_button(model, "none")'
        )
        warn(
            f"once the button on pin {plan.button.pin} has recalibrated a board, it decides by "
            f"the nearest class mean and not by your own {model.foreign}, until the button is "
            f"held for 5 s; `{remove}` takes the button away"
        )


def _pin_number(pin: int | str) -> int:
    if pin == "none":
        return NO_BUTTON
    if not str(pin).isdecimal() or int(pin) == NO_BUTTON:
        raise InputError(f"{option('button')} takes a pin from 2 up, or none; not '{pin}'")
    return int(pin)
