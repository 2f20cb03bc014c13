"""How a model's decisions steer the cursor of the target game."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

from myoedge.coach.fitts import DIRECTIONS, HOME, Course, Point
from myoedge.coach.readout import Readout
from myoedge.dsp.effort import FULL
from myoedge.errors import InputError
from myoedge.files.channel_names import has_word
from myoedge.messages import option
from myoedge.rules.output import HOLD
from myoedge.stages.effort_range import EffortRange
from myoedge.stages.integer_model import IntegerModel

if TYPE_CHECKING:
    from myoedge.model.model import Model

SQUEEZE, OPEN = "squeeze", "open"
"""The two moves of a model of effort."""
_FIXED_EFFORT = 0.5  # for a classifier that gives none
_OPPOSITES = (
    ("flex(ion)?|left", "exten(d|sion)|right"),
    ("open(ed)?|spread|up", "grip|grasp|fist|closed?|down"),
    ("pronat(e|ion)", "supinat(e|ion)"),
)


@dataclass(frozen=True)
class Travel:
    """The output at `place` goes from the level `rest` to `full` as a move gets stronger."""

    place: int
    rest: int
    full: int

    @classmethod
    def of(cls, model: IntegerModel, move: str) -> Self | None:
        """That of the first servo or PWM whose level follows the effort of `move`."""
        for place, output in enumerate(model.rules.outputs):
            if output.effort == "position":
                rest, full = output.start, output.level(model.labels.index(move))
            elif output.span and not output.effort and output.kind != "pin":
                rest, full = output.level(0), output.level(FULL if move == SQUEEZE else -FULL)
            else:
                continue
            if full not in (rest, HOLD):
                return cls(place, rest, full)
        return None

    def share(self, readout: Readout) -> float:
        """How far the output has gone, from 0 to 1."""
        level = readout.levels[self.place].value
        return min(max((level - self.rest) / (self.full - self.rest), 0), 1)


@dataclass(frozen=True)
class Steering:
    """`moves` has the class for each direction. If `positional`, effort is the cursor's place, and
    otherwise its speed: with one move there would be no way back. That place is an output's
    `travel` if the model has one, so that the cursor is as steady, and as slow, as the output."""

    moves: dict[str, str]
    labels: tuple[str, ...]
    speed: float
    positional: bool
    travel: Travel | None = None

    @classmethod
    def of(cls, model: "Model", course: Course) -> Self:
        integer = model.integer
        effort_range = integer.stage(EffortRange) if integer else None
        if effort_range:
            choices = [OPEN, SQUEEZE] if effort_range.two_way else [SQUEEZE]
        elif model.labels:
            choices = _gestures(model)
        else:
            raise InputError(
                "the cursor is steered by gestures or by effort, and this model gives neither; "
                "train one with the recipe `gestures` or `effort`"
            )
        moves = _parse(course.directions, choices) if course.directions else _usual(choices)
        has_effort = bool(effort_range or (integer and integer.gives("efforts")))
        positional = len(moves) == 1 and has_effort
        travel = Travel.of(integer, *moves.values()) if integer and positional else None
        return cls(moves, model.labels, course.speed, positional, travel)

    def command(self, readout: Readout) -> Point | None:
        """For the `Game`. A class with no direction is still, as is an unsure or rejected one."""
        if not readout.is_following:
            return None
        if self.travel:
            (way,) = self.moves
            (x, y), share = DIRECTIONS[way], self.travel.share(readout)
            return x * share, y * share
        if readout.value is None:
            return HOME
        signed = SQUEEZE if readout.value > 0 else OPEN
        move = self.labels[readout.value] if self.labels else signed
        direction = next((way for way, name in self.moves.items() if name == move), None)
        if direction is None:
            return HOME
        effort = min(abs(readout.effort or 0), 1) if readout.has_effort else _FIXED_EFFORT
        x, y = DIRECTIONS[direction]
        size = effort if self.positional else effort * self.speed
        return x * size, y * size


def _gestures(model: "Model") -> list[str]:
    """Every class but rest."""
    from myoedge.model.fit_check import resting_class  # slow, and a scope with no model needs none

    rest = resting_class(model)
    return [label for place, label in enumerate(model.labels) if place != rest]


def _usual(moves: list[str]) -> dict[str, str]:
    """Opposite gestures share an axis, and the others follow in order. Two axes take four."""
    if len(moves) == 1:
        return {"right": moves[0]}
    ordered: list[str] = []
    for patterns in _OPPOSITES:
        free = [move for move in moves if move not in ordered]
        first, second = (next((m for m in free if has_word(m, p)), None) for p in patterns)
        if first and second and first != second:
            ordered += [first, second]
    ordered += [move for move in moves if move not in ordered]
    return dict(zip(DIRECTIONS, ordered[: 4 if len(ordered) >= 4 else 2], strict=False))


def _parse(text: str, choices: list[str]) -> dict[str, str]:
    moves: dict[str, str] = {}
    for part in text.split(","):
        direction, _, move = (word.strip() for word in part.partition("="))
        if direction not in DIRECTIONS or not move:
            raise InputError(
                f"{option('directions')} takes DIRECTION=CLASS,... with {', '.join(DIRECTIONS)}; "
                f"not '{part}'"
            )
        if move not in choices:
            raise InputError(f"'{move}' cannot steer; choose from {', '.join(choices)}")
        if direction in moves or move in moves.values():
            raise InputError(f"{option('directions')} names a direction or a class twice: '{part}'")
        moves[direction] = move
    return moves
