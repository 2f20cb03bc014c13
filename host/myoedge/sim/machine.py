"""What every emulated board offers."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Protocol

from myoedge.boards.facts import Board
from myoedge.sim.sources import AnalogSource

Grounded = int | Collection[int] | None


def grounded_pins(grounded: Grounded) -> Collection[int]:
    return (grounded,) if isinstance(grounded, int) else grounded or ()


@dataclass(frozen=True)
class Event:
    """Something that the chip did: a `conversion` of an analog pin, a byte `sent`, the start of a
    write by which something is `stored`, or a change of a numbered `pin`, whose value is twice its
    number plus its new level."""

    time: float
    kind: str
    value: int


class Machine(Protocol):
    """A chip that runs only when told to. `events` fills while it is a list rather than None.

    `grounded` is the numbered pin, or the pins, that a button or switch joins to ground. The ADC's
    run began at about `sampling_since` seconds.
    """

    board: Board
    source: AnalogSource
    seconds: float
    events: list[Event] | None
    grounded: Grounded
    sampling_since: float

    def run(self, seconds: float, received: bytes = b"", baud: int = 0) -> bytes:
        """Let time pass while `received` arrives at `baud` (0 suits any). Return what was sent."""

    def high_seconds(self) -> dict[int, float]:
        """How long each numbered pin has been high in all. Its rise over a time gives a duty."""

    def reset(self) -> None:
        """Press the reset button."""

    def power_cycle(self) -> None:
        """Cut the power and bring it back. A write to storage that is under way is left torn."""

    def hang(self, interrupts: bool = True) -> None:
        """Freeze the main program, with or without interrupts, until a watchdog acts."""

    def stall(self, seconds: float) -> None:
        """Let time pass in which the main program stands still, and interrupts go on."""

    def close(self) -> None: ...
