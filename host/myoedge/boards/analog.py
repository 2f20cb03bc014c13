"""The analog pins that channels are wired to. Pin A0 is a board's input 1."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, combinations, permutations

from myoedge.boards.facts import Board
from myoedge.errors import InputError
from myoedge.messages import option
from myoedge.stages.integer_model import IntegerModel

Pins = str | Sequence[str]
"""The pin of each channel, in order: "A0,A3" or ["A0", "A3"]."""

_PIN = re.compile(r"A([0-9]{1,2})", re.IGNORECASE)


def pin_names(pins: Pins) -> list[str]:
    return [str(pin).strip() for pin in (pins.split(",") if isinstance(pins, str) else pins)]


def parse_pins(pins: Pins) -> tuple[int, ...]:
    """The inputs, counted from 1, that the pins are: "A0,A3" gives (1, 4)."""
    inputs: list[int] = []
    for name in pin_names(pins) or [""]:
        match = _PIN.fullmatch(name)
        if match is None:
            raise InputError(
                f"'{name}' is not an analog pin; give one for each channel, "
                f"as in {option('pins', 'A0,A3')}"
            )
        number = int(match[1]) + 1
        if number in inputs:
            raise InputError(
                f"{option('pins')} names {pin_name(number)} twice; each channel needs its own"
            )
        inputs.append(number)
    return tuple(inputs)


def pin_name(number: int) -> str:
    """The pin of an input that is counted from 1."""
    return f"A{number - 1}"


def format_pins(inputs: Sequence[int]) -> str:
    """The inputs as `parse_pins` takes them."""
    return ",".join(map(pin_name, inputs))


def pins_option(inputs: Sequence[int]) -> str:
    """For a message: the option that puts channels on these inputs."""
    return option("pins", format_pins(inputs))


def are_pins(names: Sequence[str]) -> bool:
    """Whether these are the names that a recording gives to channels from different pins."""
    return len(set(names)) == len(names) and all(map(_PIN.fullmatch, names))


def first_inputs(count: int) -> tuple[int, ...]:
    """The inputs from pin A0 up."""
    return tuple(range(1, count + 1))


def choose_inputs(
    channels: int | tuple[int, ...] | None, pins: Pins | None
) -> int | tuple[int, ...] | None:
    """The inputs that `pins` are, or without them `channels`: a count, or inputs by number."""
    if pins is None:
        return channels
    inputs = parse_pins(pins)
    if isinstance(channels, int) and channels != len(inputs):
        raise InputError(
            f"{option('channels')} is {channels}, and {option('pins')} names {len(inputs)}; "
            f"leave {option('channels')} out"
        )
    if isinstance(channels, tuple) and channels != inputs:
        raise InputError(
            f"{option('channels', flag='--use')} and {option('pins')} both choose the board's "
            f"pins, as {format_pins(channels)} and {format_pins(inputs)}; leave one out"
        )
    return inputs


def problem(board: Board, inputs: Sequence[int]) -> str | None:
    """Say which of the inputs the board lacks, or None if it has them all."""
    missing = [number for number in inputs if not 1 <= number <= board.max_channels]
    if not missing:
        return None
    return (
        f"it samples pins A0 to {pin_name(board.max_channels)} "
        f"(channels 1 to {board.max_channels}), not {format_pins(missing)}"
    )


def check(board: Board, inputs: Sequence[int]) -> None:
    if why := problem(board, inputs):
        raise InputError(
            f"the {board.title} cannot be wired so: {why}; choose others with {option('pins')}"
        )


def on_pins(model: IntegerModel, pins: Pins | None) -> IntegerModel:
    """The model with its channels on `pins`, which change its hash. None leaves it as it is."""
    if pins is None:
        return model
    return replace(model, inputs=pins_for(len(model.inputs), pins))


def pins_for(channels: int, pins: Pins) -> tuple[int, ...]:
    """The inputs that `pins` are, if they are as many as a model's `channels`."""
    inputs = parse_pins(pins)
    if len(inputs) != channels:
        raise InputError(
            f"the model needs one pin for each of its channels: {channels}, not {len(inputs)}, "
            f"as in {pins_option(first_inputs(channels))}"
        )
    return inputs


def flashed_elsewhere(model: IntegerModel, held: int, pin_count: int) -> str | None:
    """If `held`, a board's model hash, is this model's on other pins, say which to give."""
    if held in (0, model.hash):
        return None
    every, channels = first_inputs(pin_count), len(model.inputs)
    likeliest_first = chain(combinations(every, channels), permutations(every, channels))
    inputs = model.inputs_with_hash(held, likeliest_first)
    if inputs is None:
        return None
    return (
        f"the board holds this model on pins {format_pins(inputs)}, not "
        f"{format_pins(model.inputs)}; give {pins_option(inputs)}, or flash it again"
    )
