"""The rules as they run on a model, look by look and window by window."""

import numpy as np

from myoedge.dsp.pipeline import Counts
from myoedge.rules.facts import ModelFacts
from myoedge.rules.parts.drive import Drive, Drives
from myoedge.rules.parts.part import Memory, Part, Tables
from myoedge.rules.parts.vote import ClassVote, ValueVote
from myoedge.rules.parts.watch import Watch
from myoedge.rules.rules import Rules
from myoedge.rules.state import Control, Decisions, State, WindowResults

CONTROL_BYTES = 16  # a myo_control
_MOST_LOOKS = 0xFFFF


class Controller:
    """The twin of the C that `export/rules.py` writes from the same `parts`.

    It starts from rest, and each call goes on from the one before, so a recording gives the same
    decisions however it is divided.
    """

    def __init__(self, rules: Rules, model: ModelFacts) -> None:
        self.rules, self.watch = rules, Watch(model, rules.quiet)
        self.parts: list[Part] = [self.watch]
        if model.labels:
            self.parts.append(ClassVote(model, rules.votes, rules.confidence))
        else:
            self.parts.append(ValueVote())
        if rules.outputs:
            self.parts.append(Drives([Drive(each, model.pipeline) for each in rules.outputs]))
        self.control = Control([0] * len(rules.wires))
        self._halt(State.STARTING)

    def tables(self) -> Tables:
        return {name: rows for part in self.parts for name, rows in part.tables().items() if rows}

    def memory(self) -> list[Memory]:
        """Arrays of single bytes come last, so that no chip pads between them."""
        arrays = [Memory("uint16_t", "levels", max(len(self.control.levels), 1), 2)]
        arrays += [array for part in self.parts for array in part.memory()]
        return sorted((array for array in arrays if array.count), key=lambda array: array.size % 2)

    def size(self) -> int:
        """The bytes of a board's `myo_control` and parts."""
        return CONTROL_BYTES + sum(array.count * array.size for array in self.memory())

    def follow(self, counts: Counts, results: WindowResults) -> Decisions:
        """Take the next counts, and the results of the windows that end among them."""
        seen, windows = self.watch.inspect(counts), results.by_sample()
        faults = np.select([seen.railed, seen.flat], [State.RAILED, State.FLAT])
        findings = zip(faults.tolist(), seen.suspect.tolist(), strict=True)
        looks = dict(zip(seen.at.tolist(), findings, strict=True))
        rows = [self._row(-1)]
        for at in sorted(looks.keys() | windows.keys()):
            if at in looks:
                self._look(*looks[at])
            if at in windows and not self.control.wait:
                for part in self.parts:
                    part.decide(self.control, windows[at])
            rows.append(self._row(at))
        table = np.array(rows, dtype=np.int64)
        return Decisions(table[:, 0], table[:, 1], table[:, 2], table[:, 3:])

    def _look(self, fault: int, suspect: bool) -> None:
        control = self.control
        control.suspect = suspect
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
        return [at, self.control.state, self.control.value, *self.control.levels]
