"""From a window's result to a decision: the twin of the core's vote.h."""

from collections import Counter, deque
from dataclasses import dataclass

from myoedge.dsp.effort import FULL, NO_REST
from myoedge.layout import U16, Member
from myoedge.rules.facts import ModelFacts
from myoedge.rules.parts.part import Bounds, Calls, Cycles, Part, Tables, Tunable, Words
from myoedge.rules.parts.watch import timing
from myoedge.rules.state import Control, State, Window

HOLD_FAULTS = 2
"""Pins and PWM keep their levels through rejected windows for this many `FAULT_SECONDS`."""


@dataclass(frozen=True)
class VoteRules(Words):
    """The confidence that a ballot needs, looks of hold, and the class that takes full effort."""

    confidence: U16
    hold: U16
    rest: U16


class ClassVote(Part):
    """A class wins with more than half of the last `size` windows."""

    header, code_bytes = "vote.h", 400

    def __init__(self, model: ModelFacts, size: int, confidence: int) -> None:
        rest = NO_REST if model.rest is None else model.rest
        self.rules = VoteRules(confidence, HOLD_FAULTS * timing(model.pipeline)[1], rest)
        self._size = size
        self._ballots: deque[int | None] = deque(maxlen=size)

    def tables(self) -> Tables:
        return {"vote": [self.rules]}

    def bounds(self) -> Tunable:
        return {"vote": [{"confidence": Bounds(0, 255)}]}

    def memory(self) -> list[Member]:
        return [Member("myo_vote", "vote", 1), Member("uint8_t", "ballots", self._size)]

    def calls(self) -> Calls:
        return Calls(
            halt="memset(parts->ballots, MYO_NO_VOTE, sizeof parts->ballots);",
            decide="myo_vote_class(c, rules->vote, parts->vote, parts->ballots, "
            f"{self._size}, result);",
        )

    def cycles(self) -> Cycles:
        return Cycles(window=400 + 15 * self._size)

    def halt(self, control: Control, why: State) -> None:
        self._ballots.clear()

    def decide(self, control: Control, window: Window) -> None:
        is_sure = window.confidence >= self.rules.confidence and not window.rejected
        ballot = window.value if is_sure else None
        self._ballots.append(ballot)
        winner, count = Counter(self._ballots).most_common(1)[0]
        if winner is not None and 2 * count > self._size:
            control.state, control.value, control.hold = State.DECIDED, winner, self.rules.hold
        elif window.rejected:
            control.state, control.value = State.REJECTED, 0
        else:
            control.state, control.value, control.hold = State.UNSURE, 0, 0
        if ballot == control.value:  # An outvoted window's effort is another class's.
            control.effort = FULL if ballot == self.rules.rest else window.effort


class ValueVote(Part):
    """Each window of a regression decides alone. It is rejected only during a recalibration."""

    header, code_bytes = "vote.h", 400

    def tables(self) -> Tables:
        return {}

    def memory(self) -> list[Member]:
        return []

    def calls(self) -> Calls:
        return Calls(decide="myo_vote_value(c, result);")

    def cycles(self) -> Cycles:
        return Cycles(window=400)

    def decide(self, control: Control, window: Window) -> None:
        control.state = State.REJECTED if window.rejected else State.DECIDED
        control.value = 0 if window.rejected else window.value
