"""From evidence to a decision that starts late and ends late: the twin of the core's gate.h."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from myoedge.dsp.effort import FULL
from myoedge.dsp.features import Ints
from myoedge.errors import InputError
from myoedge.rules.rules import Rules
from myoedge.stages.stage import CCode, Member, Results, Shape, Stage, Table, Work

SHUT = -1
"""In place of a kind of evidence: none may open the gate, or none has."""
MOST_EVIDENCE = 0x3FFF
WHOLE_RATE = 256
EFFORT_EVIDENCE = 4
"""Steps of evidence in a thousandth of full effort."""
_OWN_WORDS = 3  # of a gate's memory, before its levels


class Evidence(NamedTuple):
    """A row for each window: the `values` of each kind, and the one kind that may open the gate."""

    values: Ints
    candidates: Ints


@dataclass
class GateState:
    """Whether it `is_open`, for which `kind` it last was, and the windows of pause `left`."""

    levels: list[int] = field(default_factory=list)
    is_open: bool = False
    kind: int = 0
    left: int = 0


@dataclass(frozen=True)
class Gate:
    """Each window moves a level `rate` 256ths of the way to its evidence. The gate opens for a kind
    whose level reaches `start`, and shuts once that is below `release`.

    It then stays shut for `pause` windows; but with `repeats`, not to the same kind.
    """

    rate: int
    start: int
    release: int
    pause: int = 0
    repeats: bool = True

    def __post_init__(self) -> None:
        levels_fit = 0 < self.release <= self.start <= MOST_EVIDENCE
        if not (levels_fit and 0 < self.rate <= WHOLE_RATE and 0 <= self.pause <= 0xFFFF):
            raise InputError("a detector's smoothing, thresholds or pause are out of range")

    def smooth(self, values: Ints, state: GateState) -> Ints:
        """The levels after each row of `values`."""
        kept, pulls = WHOLE_RATE - self.rate, np.clip(values, 0, MOST_EVIDENCE) * self.rate
        state.levels = state.levels or [0] * values.shape[1]
        levels = np.empty_like(pulls)
        for kind, level in enumerate(state.levels):
            levels[:, kind] = [level := (level * kept + p) >> 8 for p in pulls[:, kind].tolist()]
            state.levels[kind] = level
        return levels

    def follow(self, levels: Ints, candidates: Ints, state: GateState) -> Ints:
        """The kind that it is open for after each row, or SHUT."""
        kinds = []
        for row, candidate in zip(levels.tolist(), candidates.tolist(), strict=True):
            if not state.is_open:
                state.left = max(state.left - 1, 0)
            elif row[state.kind] < self.release:
                state.is_open, state.left = False, self.pause
            is_due = not state.is_open and candidate != SHUT and row[candidate] >= self.start
            if is_due and (not state.left or (self.repeats and candidate == state.kind)):
                state.is_open, state.kind = True, candidate
            kinds.append(state.kind if state.is_open else SHUT)
        return np.array(kinds, dtype=np.int64)

    def run(self, evidence: Evidence, results: Results, state: GateState) -> tuple[Ints, Results]:
        """The kinds, and the results with the levels in their digests."""
        levels = self.smooth(evidence.values, state)
        digests = (results.digests + levels.sum(axis=1)) & 0xFFFF
        return self.follow(levels, evidence.candidates, state), replace(results, digests=digests)

    def seconds(self, hop: float) -> float:
        """The time constant of its smoothing, for windows that are `hop` seconds apart."""
        return hop * WHOLE_RATE / self.rate

    def table(self, name: str) -> Table:
        words = [self.rate, self.start, self.release, self.pause, int(self.repeats)]
        return Table(name, "uint16_t", [("rate, start, release, pause, repeats", words)])


def gate_memory(name: str, kinds: int) -> Member:
    return Member("uint16_t", name, _OWN_WORDS + kinds)


def zeroed(*members: str) -> str:
    """C that puts these arrays of the state at rest."""
    return "\n".join(f"memset(state->{name}, 0, sizeof state->{name});" for name in members)


@dataclass(frozen=True, eq=False)
class Gated(Stage):
    """A stage that finds evidence and passes it through a `gate`.

    It was taught that the study's labels in `ignored` start nothing.
    """

    gate: Gate
    ignored: tuple[str, ...]

    step: ClassVar[int]
    """What one step of `caution` adds to the gate's `start`."""
    highest_start: ClassVar[int] = MOST_EVIDENCE

    def start(self, shape: Shape) -> Any:
        return GateState()

    def completed(self, rules: Rules) -> Rules:
        """Only the rules act on a gate, so a board always runs them."""
        return replace(rules, vote=rules.votes)

    @abstractmethod
    def evidence(self, results: Results, state: Any) -> Evidence:
        """For the next rows, which have been through the stages before it."""

    def with_caution(self, steps: float) -> Self:
        """Slower to start, or with negative steps quicker."""
        start = round(self.gate.start + steps * self.step)
        start = min(max(start, self.gate.release), self.highest_start)
        return replace(self, gate=replace(self.gate, start=start))


@dataclass(frozen=True, eq=False)
class EffortGate(Gated):
    """The rules get an effort only once it has been firm for a moment, and then until it is let go.

    Its kinds are closing and opening. It follows the range, so a calibration carries it over.
    What it withholds goes to the rules as `efforts`, for triggers that count pulses.
    """

    key, kernel, code_bytes = "effort_gate", "gate.h", 600
    gives = ("detected",)
    step = EFFORT_EVIDENCE * FULL // 10
    highest_start = EFFORT_EVIDENCE * FULL * 95 // 100  # A level only nears a full effort.

    def check(self, shape: Shape) -> None:
        if shape.classes:
            raise InputError("only a regression has a gate on its effort")

    def describe(self, hop: float) -> str:
        start, release = (n / EFFORT_EVIDENCE / FULL for n in (self.gate.start, self.gate.release))
        return (
            f"An effort counts once it averages {start:.0%} over {self.gate.seconds(hop):.2g} s, "
            f"and until that is under {release:.0%}"
        )

    def evidence(self, results: Results, state: object) -> Evidence:
        efforts = results.values
        directions = np.select([efforts > 0, efforts < 0], [0, 1], SHUT)
        return Evidence(EFFORT_EVIDENCE * np.column_stack([efforts, -efforts]), directions)

    def run(self, results: Results, shape: Shape, state: GateState) -> Results:
        evidence = self.evidence(results, state)
        kinds, results = self.gate.run(evidence, results, state)
        return replace(results, detected=np.where(kinds == evidence.candidates, results.values, 0))

    def votes(self, ends: Ints, results: Results, state: GateState) -> Results:
        assert results.detected is not None
        passed = np.where(results.detected, results.values, 0)  # An earlier stage may have voted.
        return replace(results, values=passed, efforts=results.values - passed)

    def tables(self, shape: Shape) -> Sequence[Table]:
        return [self.gate.table("effort_gate")]

    def state(self, shape: Shape) -> Sequence[Member]:
        return [gate_memory("effort_gate", 2)]

    def work(self, shape: Shape) -> Work:
        return Work({"neuron": 4})

    def c_code(self, shape: Shape, name: str, recalibrates: bool) -> CCode:
        return CCode(
            f"myo_effort_gate_run({name}_effort_gate, state->effort_gate, result);",
            begin=zeroed("effort_gate"),
            vote="*vote = *result;\nmyo_effort_gate_vote(state->effort_gate, vote);",
        )
