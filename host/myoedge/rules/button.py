"""How a wearer recalibrates a board: the button, the cues and their timing. See docs/adapt.md."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from myoedge.dsp.features import Ints
from myoedge.dsp.pipeline import Pipeline
from myoedge.errors import InputError
from myoedge.rules.output import HOLD, Output

NO_BUTTON = 0
BUILT_IN_LED = 13
CUES = ("led", "outputs")
TICKS_A_SECOND = 50
BLINK_SECONDS, REACTION_SECONDS, MEASURE_SECONDS = 0.2, 1.0, 3.0
_FEWEST_WINDOWS = 8  # however long the hop
_LONGEST_TRAVEL = 5.0  # seconds that a cue waits for slow outputs
_DARK_BLINKS = 3  # on each side of a cue's flashes
_USUAL_PINS = (12, 11, 10, 9, 8, 7, 4, 3, 2)  # on every board; 12 lies near a ground pin


@dataclass(frozen=True)
class Button:
    """A button from `pin` to ground, or NO_BUTTON. Steps are cued on the LED at pin `led`, and if
    `cue` is "outputs" also by moving those."""

    pin: int = _USUAL_PINS[0]
    led: int = BUILT_IN_LED
    cue: str = "led"

    @classmethod
    def usual(cls, taken: Sequence[int]) -> "Button":
        """On the first of the usual pins that is not `taken`."""
        return cls(next((pin for pin in _USUAL_PINS if pin not in taken), NO_BUTTON))

    def check(self, taken: Sequence[int], has_outputs: bool) -> None:
        if self.cue not in CUES:
            raise InputError(f"the cue is {' or '.join(CUES)}, not '{self.cue}'")
        if self.pin == NO_BUTTON:
            return
        if self.pin == self.led:
            raise InputError(f"pin {self.pin} cannot have both the button and the LED")
        for what, pin in (("button", self.pin), ("LED", self.led)):
            if pin in taken:
                raise InputError(f"pin {pin} cannot have both the {what} and an output or a switch")
        if self.cue == "outputs" and not has_outputs:
            raise InputError("this model has no outputs to cue with")


@dataclass(frozen=True)
class Schedule:
    """A step's flashes last `blink` ticks each. It then waits `settle` ticks, and learns from
    `windows` windows. A `tick` is so many scans. Without `keep` it is only a rehearsal."""

    settle: int
    windows: int
    tick: int
    blink: int
    keep: bool = True

    @classmethod
    def for_wearer(cls, pipeline: Pipeline, cueing: Sequence[Output] = ()) -> "Schedule":
        """No window that counts begins before the outputs have arrived and the wearer reacted."""
        tick = min(max(round(pipeline.rate / TICKS_A_SECOND), 1), 255)
        travel = min(max(map(_travel_seconds, cueing), default=0), _LONGEST_TRAVEL)
        settle = math.ceil(((travel + REACTION_SECONDS) * pipeline.rate + pipeline.window) / tick)
        measured = MEASURE_SECONDS * pipeline.rate - pipeline.window
        windows = max(int(measured / pipeline.hop) + 1, _FEWEST_WINDOWS)
        return cls(settle, windows, tick, round(BLINK_SECONDS * pipeline.rate / tick))

    def measured(self, steps: int, ends: Ints) -> list[Ints]:
        """Each step's rows of the windows at `ends`, if it begins just before sample 0."""
        rows, last_tick = [], -1
        for step in range(steps):
            cue = (2 * step + 1 + 2 * _DARK_BLINKS) * self.blink
            start = last_tick + (max(cue, 1) + max(self.settle, 1)) * self.tick
            rows.append(np.flatnonzero(ends >= start)[: self.windows])
            if len(rows[-1]) < self.windows:
                raise InputError(f"the samples end before step {step + 1} of the calibration does")
            last_tick = (int(ends[rows[-1][-1]]) + 1) // self.tick * self.tick - 1
        return rows


def _travel_seconds(output: Output) -> float:
    levels = [output.start, *(level for level in output.levels if level != HOLD)]
    return (max(levels) - min(levels)) / output.slew if output.slew else 0.0
