"""A hand: its fingers, its grips, and the signals that close and open it."""

from dataclasses import dataclass
from typing import Literal

from myoedge.errors import InputError
from myoedge.rules.facts import ModelFacts
from myoedge.rules.output import LEVELS, Wire, between
from myoedge.rules.trigger import Signal

MAX_GRIPS = 16
MOST_OFFSET = 80
"""Percent of the hand's travel that a finger's lead and lag may take, together."""
SLOWEST, FASTEST = 5, 900
"""Percent of the travel a second."""
MOST_PLAY, MOST_LINGER = 40, 10_000  # percent, and ms


@dataclass(frozen=True)
class Finger(Wire):
    """A servo's pulses when it is `open` and `closed`. It starts when the hand has closed by `lag`
    percent, and has arrived when that has `lead` percent to go."""

    open: int
    closed: int
    lead: int = 0
    lag: int = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        low, high = LEVELS["servo"]
        if self.kind != "servo" or not (low <= self.open <= high and low <= self.closed <= high):
            raise InputError(f"{self.name} is a servo, with pulses from {low} to {high} µs")
        if min(self.lead, self.lag) < 0 or self.lead + self.lag > MOST_OFFSET:
            raise InputError(f"servo.{self.name}: lead and lag add up to {MOST_OFFSET} at most")

    def level(self, percent: int) -> int:
        return between(self.open, self.closed, percent, 100)


@dataclass(frozen=True)
class Grip:
    """How far each finger `closes`, in percent."""

    name: str
    closes: tuple[int, ...]


@dataclass(frozen=True)
class Hand:
    """Any of `close` closes it in its grip, which at power-on is the first of `grips`.

    With signals that `open` it, it stays where it is left, and `effort` sets how fast it goes.
    Without, it opens when the wearer relaxes, and `effort` sets how far it closes, give or take
    `play` percent. It then waits `linger` ms before it opens. `speed` is its fastest, in percent
    a second. None is the usual value. In a fault it holds, opens, or goes off, as `safe` says.
    """

    fingers: tuple[Finger, ...]
    grips: tuple[Grip, ...]
    close: tuple[Signal, ...]
    open: tuple[Signal, ...] = ()
    effort: bool = True
    speed: int | None = None
    play: int | None = None
    linger: int | None = None
    safe: Literal["hold", "open", "off"] = "hold"

    def __post_init__(self) -> None:
        if not (self.fingers and self.close and 1 <= len(self.grips) <= MAX_GRIPS):
            raise InputError(
                f"a hand needs a finger, a signal to close, and 1 to {MAX_GRIPS} grips"
            )
        for grip in self.grips:
            in_range = all(0 <= percent <= 100 for percent in grip.closes)
            if len(grip.closes) != len(self.fingers) or not in_range:
                raise InputError(f"grip.{grip.name} needs 0 to 100 percent for each finger")
        if set(self.close) & set(self.open):
            raise InputError("when.close and when.open name the same signal; each needs its own")
        if self.speed is not None and not SLOWEST <= self.speed <= FASTEST:
            raise InputError(f"hand.speed is {SLOWEST} to {FASTEST} percent a second")
        if not (0 <= (self.play or 0) <= MOST_PLAY and 0 <= (self.linger or 0) <= MOST_LINGER):
            raise InputError(f"hand.play is up to {MOST_PLAY} percent, and linger {MOST_LINGER} ms")

    def check(self, model: ModelFacts) -> None:
        for signal in (*self.close, *self.open):
            signal.check(model)
            if signal.source not in ("class", "squeeze", "open"):
                raise InputError("only a class or an effort can close or open a hand")
        if self.effort and not (model.directions or model.gives_effort):
            raise InputError("this model gives no effort for a hand to follow; train it again")
