"""Whether a board can recalibrate a model, and what that takes. See docs/adapt.md."""

from dataclasses import dataclass, replace

from myoedge.boards import costs, pins
from myoedge.boards.facts import Board
from myoedge.boards.memory import code_bytes, round_up, rules_bytes, sizeof, table_bytes
from myoedge.boards.settings import Settings, Stream
from myoedge.rules.button import NO_BUTTON, Button, Schedule
from myoedge.rules.controller import Controller
from myoedge.rules.rules import Rules
from myoedge.stages.calibration import Learner, learner_of
from myoedge.stages.integer_model import IntegerModel

_DUE_BANK = 262_144  # its image must leave the other, which it programs, empty
# The flash for its code, and more to learn classes' means. Measured on the Uno and rounded up.
_CODE_BYTES, _MEANS_CODE_BYTES = 3400, 2000


@dataclass(frozen=True)
class Plan:
    """A calibration is `steps` times `step_bytes`, then a tail that concerns effort.

    While it is made, the watch of `controller` finds bad input.
    """

    button: Button
    schedule: Schedule
    learner: Learner
    controller: Controller

    @property
    def steps(self) -> int:
        return len(self.learner.steps)

    @property
    def step_bytes(self) -> int:
        return 2 * len(self.learner.flashed.means[0])

    @property
    def tail_bytes(self) -> int:
        return 2 * len(self.learner.flashed.tail)

    @property
    def size(self) -> int:
        return self.steps * self.step_bytes + self.tail_bytes

    def memory(self, board: Board, model: IntegerModel) -> int:
        """The bytes of the run's memory that it works in."""
        own_watch = 1 if model.rules.on_board else rules_bytes(board, self.controller)  # never 0
        parts = [sizeof(board, "recalibration::State"), own_watch]
        if words := self.learner.lesson_words:
            parts += [4 * words, sizeof(board, "myo_lesson"), sizeof(board, "myo_judging")]
        if self.tail_bytes:  # a step and a verdict follow the tail
            parts += [
                self.learner.tallies * sizeof(board, "myo_tally"),
                2 * self.learner.tail_words + 2,
            ]
        return round_up(sum(round_up(size, board.alignment) for size in parts), 4)


def plan(model: IntegerModel) -> Plan | None:
    """How the model is recalibrated on a board that has room; None if it never is."""
    rules, pipeline = model.rules, model.pipeline
    button = model.button or Button.usual(rules.pins)
    if (learner := learner_of(model)) is None or button.pin == NO_BUTTON:
        return None
    schedule = Schedule.for_wearer(pipeline, rules.outputs if button.cue == "outputs" else ())
    if not (rules.on_board or pipeline.bipolar):  # A new wearing may lie still at a new level.
        rules = Rules(quiet=tuple(range(pipeline.channels)))
    facts = replace(model.facts, lifting=model.rules.on_board)
    return Plan(button, schedule, learner, Controller(rules, facts))


def problem(board: Board, model: IntegerModel) -> str | None:
    """Say what the board lacks to follow the model's plan; None if nothing, or if it has none."""
    if (wanted := plan(model)) is None:
        return None
    if why := pins.button_problem(board, wanted.button):
        return why
    capacity = board.storage // 2 - sizeof(board, "store::Header")
    if wanted.size > capacity:
        return f"a calibration needs {wanted.size} bytes of storage, and it keeps {capacity}"
    needs = costs.cost(board, Settings.for_model(model, Stream.NONE).on(board.adc))
    memory = needs.memory + wanted.memory(board, model)
    if memory > board.run_memory:
        return f"recalibrating needs {memory} bytes of RAM, and {board.run_memory} are free"
    if (left := flash_left(board, model, wanted)) < 0:
        return f"recalibrating needs {-left} more bytes of flash than the model leaves"
    return None


def flash_left(board: Board, model: IntegerModel, followed: Plan | None) -> int:
    """The bytes that an image which writes to storage could still grow by."""
    used = code_bytes(model) + table_bytes(model)
    if followed:
        learner = followed.learner
        used += _CODE_BYTES + _MEANS_CODE_BYTES * bool(learner.lesson_words)
        used += sum(len(table.data) for table in learner.tables)
        used += 0 if model.rules.on_board else followed.controller.watch.code_bytes
    return min(board.flash, _DUE_BANK) - used


def plan_on(board: Board, model: IntegerModel) -> Plan | None:
    """The plan that the board's image follows. Without room for it, the model runs without."""
    return None if problem(board, model) else plan(model)


def describe(model: IntegerModel, board: Board | None = None) -> str:
    """A line on the button, or nothing for a model that is never recalibrated."""
    if (wanted := plan(model)) is None:
        return ""
    if board and (why := problem(board, model)):
        return (
            f"The {board.title} runs this model without its button: {why}. "
            "Fewer channels or features, or a longer hop, make room"
        )
    button = wanted.button
    cues = f"the LED on pin {button.led}" + (" and the outputs" if button.cue == "outputs" else "")
    return (
        f"A button from pin {button.pin} to ground recalibrates it, cued by {cues}, in the order "
        + ", ".join(wanted.learner.steps)
    )
