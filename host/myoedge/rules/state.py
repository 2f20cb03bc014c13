"""What a board makes of each window, what it then decides, and the state that it is in."""

from dataclasses import dataclass
from enum import IntEnum, IntFlag
from typing import NamedTuple

import numpy as np

from myoedge.dsp.features import Ints


class State(IntEnum):
    """From STARTING to LATE, and from HUM on, every output is off or in its safe state.

    While windows are REJECTED, outputs stay where they are; pins and PWM go off after the hold.
    While they are LOCKED, there is no decision.
    """

    DECIDED = 0
    UNSURE = 1
    STARTING = 2
    FLAT = 3
    RAILED = 4
    LATE = 5
    REJECTED = 6
    LOCKED = 7
    HUM = 8
    JUMPED = 9

    @property
    def is_on(self) -> bool:
        """Whether the outputs follow the decisions, and are not halted."""
        return self != State.STARTING and not self.is_fault

    @property
    def is_fault(self) -> bool:
        return self in (State.FLAT, State.RAILED, State.LATE, State.HUM, State.JUMPED)


class Doubt(IntFlag):
    """What the watch asks of the outputs while an input may be going wrong.

    While GUARDED, they keep the levels that they last noted. While LEASHED, servos stay near
    those, and while STOPPED nothing moves.
    """

    NONE = 0
    GUARDED = 1
    LEASHED = 2
    STOPPED = 4


class Mark(IntFlag):
    """What the outputs do before they next move: NOTE their levels, or GO_BACK to those."""

    NONE = 0
    NOTE = 1
    GO_BACK = 2


@dataclass
class Control:
    """What the parts of the rules share as they run: the twin of `myo_control`.

    `levels` has what each output's pin shows.
    """

    levels: list[int]
    state: State = State.STARTING
    value: int = 0
    effort: int = 0
    wait: int = 0
    running: int = 0
    hold: int = 0
    suspect: bool = False
    doubt: int = Doubt.NONE
    mark: int = Mark.NONE
    switches: int = 0
    grip: int = 0
    chosen: int = 0
    locked: bool = False
    pending: bool = False
    held: bool = False
    changed: bool = False


class Window(NamedTuple):
    """One window's result."""

    value: int
    confidence: int
    effort: int
    rejected: bool
    woken: bool
    cocontracting: bool
    cued: bool


@dataclass(frozen=True)
class WindowResults:
    """The result of each window on its own, before any vote. `ends` are their last samples.

    Those from `efforts` on are as in the core's `myo_result`, and None where a model gives none.
    """

    ends: Ints
    values: Ints
    confidence: Ints
    efforts: Ints | None = None
    rejected: Ints | None = None
    woken: Ints | None = None
    cocontracting: Ints | None = None
    cued: Ints | None = None

    def by_sample(self) -> dict[int, Window]:
        _, *columns = vars(self).values()
        filled = (np.zeros_like(self.ends) if each is None else each for each in columns)
        rows = map(Window._make, zip(*(each.tolist() for each in filled), strict=True))
        return dict(zip(self.ends.tolist(), rows, strict=True))


@dataclass(frozen=True)
class Decisions:
    """The state after each sample in `at`, with a column of `levels` for each output.

    `value` is the decided class or number, and 0 unless the state is DECIDED. `grip` is the
    number of the one that the hand is in, and `locked` is 0 or 1, even during a fault.
    """

    at: Ints
    state: Ints
    value: Ints
    levels: Ints
    grip: Ints
    locked: Ints

    def after(self, samples: Ints) -> "Decisions":
        rows = np.searchsorted(self.at, samples, side="right") - 1
        _, *columns = vars(self).values()
        return Decisions(samples, *(column[rows] for column in columns))
