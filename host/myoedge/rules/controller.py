"""The rules as they run on a model, look by look and window by window."""

import struct
from collections.abc import Iterator, Mapping

import numpy as np

from myoedge.dsp.features import Ints
from myoedge.dsp.pipeline import Counts
from myoedge.layout import Member
from myoedge.rules.facts import ModelFacts
from myoedge.rules.parts.angle import AngleWatch
from myoedge.rules.parts.drive import Drive, Drives
from myoedge.rules.parts.hand import Closure, Fingers, Grasp, closure_of
from myoedge.rules.parts.indicator import Indicator
from myoedge.rules.parts.motor import Motors
from myoedge.rules.parts.part import Bounds, Part, Tables, Words, looks_in
from myoedge.rules.parts.triggers import Triggers
from myoedge.rules.parts.vote import ClassVote, ValueVote
from myoedge.rules.parts.watch import Watch
from myoedge.rules.rules import Rules
from myoedge.rules.sensors import Saturation
from myoedge.rules.state import Control, Decisions, State, WindowResults

_MOST_LOOKS = 0xFFFF


class Controller:
    """The twin of the C that `export/rules.py` writes from the same `parts`.

    It starts from rest, and each call goes on from the one before, so a recording gives the same
    decisions however it is divided.
    """

    def __init__(self, rules: Rules, model: ModelFacts) -> None:
        self.rules, self.watch = (
            rules,
            Watch(model, rules.quiet, Saturation[rules.saturation.upper()]),
        )
        self.parts = [self.watch, *_parts(rules, model)]
        self.control = Control([0] * (len(rules.wires) + bool(rules.hand)))  # and its closure
        self._halt(State.STARTING)

    def tables(self) -> Tables:
        return {name: rows for part in self.parts for name, rows in part.tables().items() if rows}

    def table_bytes(self) -> bytes:
        """The tables in turn, as a little-endian processor holds them."""
        return b"".join(
            row.pack() if isinstance(row, Words) else struct.pack("<H", row)
            for rows in self.tables().values()
            for row in rows
        )

    def words(self) -> list[int]:
        return [word for (word,) in struct.iter_unpack("<H", self.table_bytes())]

    def bounds(self) -> list[Bounds | None]:
        """Those within which each of `words` can be tuned, or None if it is fixed."""
        declared = {name: rows for part in self.parts for name, rows in part.bounds().items()}
        found: list[Bounds | None] = []
        for name, rows in self.tables().items():
            for row, bounds in zip(rows, declared.get(name, [None] * len(rows)), strict=True):
                for field in row.word_names() if isinstance(row, Words) else [""]:
                    found.append(bounds.get(field) if isinstance(bounds, Mapping) else bounds)
        return found

    def memory(self) -> list[Member]:
        """Arrays of single bytes come last, so that no chip pads between them."""
        arrays = [Member("uint16_t", "levels", max(len(self.control.levels), 1))]
        arrays += [array for part in self.parts for array in part.memory()]
        return sorted(
            (array for array in arrays if array.count), key=lambda array: array.c_type == "uint8_t"
        )

    def follow(
        self, counts: Counts, results: WindowResults, switches: Ints | None = None
    ) -> Decisions:
        """Take the next counts, and the results of the windows that end among them.

        For each count, `switches` has a bit for each of `Rules.switches` that is closed.
        """
        first = self.watch.samples
        seen, windows = self.watch.inspect(counts), results.by_sample()
        rows = [self._row(-1)]
        for sample in sorted(seen.keys() | windows.keys()):
            if finding := seen.get(sample):
                finding.tell(self.control)
                if finding.is_look:
                    closed = 0 if switches is None else switches[sample - first]
                    self._look(finding.fault, counts[sample - first], closed)
            if sample in windows and not self.control.wait:
                for part in self.parts:
                    part.decide(self.control, windows[sample])
            if sample in windows or seen[sample].is_look:
                rows.append(self._row(sample))
        table = np.array(rows, dtype=np.int64)
        at, state, value, grip, locked = table.T[:5]
        return Decisions(at, state, value, table[:, 5 : 5 + len(self.rules.wires)], grip, locked)

    def _look(self, fault: int, counts: Counts, switches: int) -> None:
        control = self.control
        control.switches = int(switches)
        for part in self.parts:
            found = part.watch(control, counts)
            fault = fault or found
        if fault:
            self._halt(State(fault))
        elif control.wait:
            control.wait -= 1
        else:
            control.hold = max(control.hold - 1, 0)
            control.running = min(control.running + control.state.is_on, _MOST_LOOKS)
            for part in self.parts:
                part.look(control)

    def _halt(self, why: State) -> None:
        control = self.control
        control.state, control.wait = why, self.watch.rules.wait
        control.value = control.running = control.hold = 0
        for part in self.parts:
            part.halt(control, why)

    def _row(self, at: int) -> list[int]:
        control = self.control
        return [at, control.state, control.value, control.grip, control.locked, *control.levels]


def _stagger(rules: Rules, model: ModelFacts) -> int:
    return looks_in(rules.stagger / 1000, model.pipeline)


def drives_of(rules: Rules, model: ModelFacts) -> list[Drive]:
    """One for each of `Rules.outputs`. Their servos start after the fingers."""
    servos = [wire.pin for wire in rules.wires if wire.kind == "servo"]
    delays = {pin: place * _stagger(rules, model) for place, pin in enumerate(servos)}
    return [Drive(each, model.pipeline, delays.get(each.pin, 0)) for each in rules.outputs]


def _motor_parts(rules: Rules, model: ModelFacts) -> Iterator[Part]:
    angle = None
    if joint := model.sensors.joint:
        resets = rules.switch_bits(motor.enable for motor in rules.motors)
        yield (angle := AngleWatch(model.pipeline, joint, resets))
    yield Motors(rules, model, rules.wires.index(rules.motors[0]), angle)


def _parts(rules: Rules, model: ModelFacts) -> Iterator[Part]:
    """Those that follow the watch, in the order in which they act."""
    hand, wires, drives = rules.hand, rules.wires, drives_of(rules, model)
    closure = Closure(closure_of(hand, rules, model), model.pipeline) if hand else None
    drives += [closure] if closure else []
    yield ClassVote(model, rules.votes, rules.confidence) if model.labels else ValueVote()
    if rules.triggers:
        yield Triggers(rules, model, drives, closure)
    if hand and closure:
        yield Grasp(hand, rules, model, closure)
    if rules.motors:
        yield from _motor_parts(rules, model)
    if drives:
        yield Drives(drives, len(wires) - len(rules.outputs))
    if hand:
        yield Fingers(hand, _stagger(rules, model))
    if rules.triggers:
        places = {wire.pin: place for place, wire in enumerate(wires)}
        yield Indicator(model, places.get(rules.led or 0), places.get(rules.buzzer or 0))
