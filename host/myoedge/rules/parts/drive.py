"""From a decision to the level of a pin, PWM or a servo: the twin of the core's drive.h."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

from myoedge.dsp.effort import FULL
from myoedge.dsp.pipeline import Pipeline
from myoedge.layout import U16, Member
from myoedge.rules.output import EFFORT_MODES, HOLD, LEVELS, MOST_PLAY, MOST_SLEW, Output, between
from myoedge.rules.parts.part import (
    ANY_WORD,
    Bounds,
    Calls,
    Cycles,
    Part,
    Tables,
    Tunable,
    Wide,
    Words,
    look_samples,
    looks_in,
    wide,
)
from myoedge.rules.rules import MAX_OUTPUTS, MOST_STAGGER
from myoedge.rules.state import Control, Doubt, Mark, State, Window

LEASH = 100
"""Microseconds that a servo may move, while a sudden signal has yet to show that it is no hum."""


class Mode(IntEnum):
    """What effort sets, in the order of `EFFORT_MODES`."""

    NO_EFFORT = 0
    POSITION = 1
    SPEED = 2


@dataclass(frozen=True)
class DriveRules(Words):
    """`step` is the slew limit in 256ths of a level for each look, or 0 for none. Only a servo has
    a `start`. `safe` is its level in a fault, or 0 for off. It comes on `delay` looks late."""

    step: U16
    start: U16
    safe: U16
    mode: U16
    play: U16
    delay: U16


@dataclass(frozen=True)
class Line(Words):
    """From the level `first` at the value `low` to `last` at `high`, and level beyond them. With
    `shift`, the values' span is within 15 bits."""

    first: U16
    last: U16
    low: Wide
    high: Wide
    shift: U16


class Drive:
    """One output as it runs."""

    def __init__(self, output: Output, pipeline: Pipeline, delay: int = 0) -> None:
        self.output, self._pipeline = output, pipeline
        self.rules = DriveRules(
            step=self._step(output.slew),
            start=output.start,
            safe=output.safe or 0,
            mode=EFFORT_MODES.index(output.effort),
            play=output.play or 0,
            delay=delay,
        )
        self.level = self.target = self.before = self.sound = output.start
        self.speed, self.fraction, self.on = self.rules.step, 0, False

    def bounds(self) -> dict[str, Bounds]:
        kind = self.output.kind
        bounds = {"safe": Bounds(*LEVELS[kind], also=(0, HOLD))}
        if kind != "pin":
            bounds |= {"step": Bounds(0, self._step(MOST_SLEW)), "play": Bounds(0, MOST_PLAY)}
        if kind == "servo":
            latest = looks_in(MAX_OUTPUTS * MOST_STAGGER / 1000, self._pipeline)
            bounds |= {"start": Bounds(*LEVELS[kind]), "delay": Bounds(0, latest)}
        return bounds

    def class_bounds(self) -> Bounds | None:
        return Bounds(*LEVELS[self.output.kind], also=(HOLD,))

    def line_bounds(self) -> dict[str, Bounds]:
        """Its values must also pass `myo_line_valid`."""
        levels = dict.fromkeys(("first", "last"), Bounds(*LEVELS[self.output.kind]))
        return levels | {"low": ANY_WORD, "high": ANY_WORD, "shift": Bounds(0, 15)}

    def _step(self, slew: float) -> int:
        step = int(256 * slew * look_samples(self._pipeline) / self._pipeline.rate)
        return max(step, 1) if slew else 0

    def halt(self, why: State) -> int:
        safe = 0 if why == State.STARTING else self.rules.safe
        if safe != HOLD:
            self.on = safe != 0
            if safe or not self.rules.start:
                self.level = safe
        self.target = self.before = self.level
        return self.level if self.on else 0

    def move(self, control: Control) -> int:
        if not self.on or self._is_frozen(control):
            self.target = self.level
        reach, self.fraction = divmod(self.fraction + self.speed, 256)
        self._go(control, self.level + min(max(self.target - self.level, -reach), reach))
        return self._shown(control)

    def aim(self, control: Control) -> int:
        if not (control.held or self._is_frozen(control)):
            if control.state != State.DECIDED:
                wanted = HOLD if self.rules.start or control.hold else 0
            elif self.output.span:
                wanted = self._aim_at_value(control.value)
            else:
                wanted = self._aim_at_class(self.output.level(control.value), control.effort)
            self.target = self.level if wanted == HOLD else wanted
            if not self.rules.step:
                self._go(control, self.target)
        return self._shown(control)

    def _go(self, control: Control, level: int) -> None:
        if control.doubt & Doubt.LEASHED and self.rules.start:
            lowest, highest = (
                min(self.level, self.sound - LEASH),
                max(self.level, self.sound + LEASH),
            )
            level = min(max(level, lowest), highest)
        self.level = level

    def _is_frozen(self, control: Control) -> bool:
        """An output that is to hold stops as soon as an input is suspect, so that it holds the
        level from before the fault, and not one that the fault gave it."""
        return control.suspect if self.rules.safe == HOLD else bool(control.doubt & Doubt.STOPPED)

    def _shown(self, control: Control) -> int:
        if not self.on:
            self.on = control.state.is_on and control.running >= self.rules.delay
        return self.level if self.on else 0

    def _aim_at_class(self, level: int, effort: int) -> int:
        effort, start = min(effort, FULL), self.rules.start
        if self.rules.mode == Mode.SPEED:
            self.speed = self.rules.step * effort // FULL
        if self.rules.mode != Mode.POSITION or level == HOLD:
            return level
        return self._within_play(between(start, level, effort, FULL), start, level)

    def _aim_at_value(self, value: int) -> int:
        if self.rules.mode == Mode.SPEED:
            whole = abs(self.output.span[value > 0])
            self.speed = self.rules.step * min(abs(value), whole) // whole
            return self.output.levels[value > 0]
        wanted = self.output.level(value)
        return self._within_play(wanted, *self.output.levels) if value else wanted

    def _within_play(self, wanted: int, first: int, last: int) -> int:
        play = min(self.rules.play, abs(wanted - first) // 2, abs(wanted - last) // 2)
        return min(max(self.target, wanted - play), wanted + play)


class Drives(Part):
    """Their levels are the last, from the place `first` on."""

    header, code_bytes = "drive.h", 1750

    def __init__(self, drives: Sequence[Drive], first: int) -> None:
        self.drives, self._first = drives, first
        self._outputs = [drive.output for drive in drives]

    def tables(self) -> Tables:
        return {
            "drives": [drive.rules for drive in self.drives],
            "class_levels": [n for each in self._outputs if not each.span for n in each.levels],
            "lines": [_line(each) for each in self._outputs if each.span],
        }

    def bounds(self) -> Tunable:
        by_class = [drive for drive in self.drives if not drive.output.span]
        return {
            "drives": [drive.bounds() for drive in self.drives],
            "class_levels": [each.class_bounds() for each in by_class for _ in each.output.levels],
            "lines": [drive.line_bounds() for drive in self.drives if drive.output.span],
        }

    def memory(self) -> list[Member]:
        return [Member("myo_drive", "drives", len(self.drives))]

    def calls(self) -> Calls:
        count, first = len(self.drives), self._outputs[0]
        aims = (
            "0, 0, rules->lines" if first.span else f"rules->class_levels, {len(first.levels)}, 0"
        )
        running = f"parts->drives, parts->levels + {self._first}, {count}"
        mark = f"if (c->mark) myo_drives_mark(c, parts->drives, {count});\n"
        lines = [n for n, each in enumerate(self.drives) if each.output.span and each.line_bounds()]
        checks = (f"myo_line_valid(rules->drives + {n}, rules->lines + {n})" for n in lines)
        return Calls(
            begin=f"myo_drives_begin(rules->drives, parts->drives, {count});",
            halt=f"{mark}myo_drives_halt(rules->drives, {running}, why);",
            look=f"{mark}myo_drives_move(c, rules->drives, {running});",
            decide=f"{mark}myo_drives_aim(c, rules->drives, {aims}, {running});",
            check=" && ".join(checks),
        )

    def cycles(self) -> Cycles:
        divisions = sum(1 for each in self._outputs if each.span or each.effort)
        return Cycles(look=150 * len(self.drives), window=200 * len(self.drives) + 1100 * divisions)

    def halt(self, control: Control, why: State) -> None:
        self._mark(control)
        control.levels[self._first :] = [drive.halt(why) for drive in self.drives]

    def look(self, control: Control) -> None:
        self._mark(control)
        control.levels[self._first :] = [drive.move(control) for drive in self.drives]

    def decide(self, control: Control, window: Window) -> None:
        self._mark(control)
        control.levels[self._first :] = [drive.aim(control) for drive in self.drives]

    def _mark(self, control: Control) -> None:
        """`sound` is a drive's level from before an input began to go wrong."""
        for drive in self.drives if control.mark else ():
            if control.mark & Mark.NOTE:
                drive.sound = drive.level
            if control.mark & Mark.GO_BACK and not control.locked:
                drive.level = drive.target = drive.sound
        control.mark = Mark.NONE


def _line(output: Output) -> Line:
    (first, last), (low, high) = output.levels, output.span
    return Line(first, last, wide(low), wide(high), output.shift)
