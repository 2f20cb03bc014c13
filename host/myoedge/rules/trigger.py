"""What the wearer does on purpose, to change the grip or to lock the outputs."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from myoedge.errors import InputError
from myoedge.rules.facts import ModelFacts

Source = Literal["class", "squeeze", "open", "both", "wake", "switch"]
Pattern = Literal["once", "double", "hold"]
Action = Literal["next_grip", "grip", "lock"]
LEAST_THRESHOLD, LONGEST = 10, 10_000  # percent, and ms


@dataclass(frozen=True)
class Signal:
    """The class `number`, an effort to squeeze or to open, both muscles at once, the wake gesture,
    or a switch from the pin `number` to ground."""

    source: Source
    number: int = 0

    def check(self, model: ModelFacts) -> None:
        is_there = {
            "class": 0 <= self.number < len(model.labels),
            "squeeze": model.directions > 0,
            "open": model.directions > 1,
            "both": model.sees_cocontraction,
            "wake": model.wakes,
            "switch": True,
        }
        if not is_there[self.source]:
            raise InputError(f"the rules follow the signal '{self.source}', which this model lacks")


@dataclass(frozen=True)
class Trigger:
    """A `pattern` of a signal, and its `action`: the next grip, the one numbered `grip`, or a lock.

    A pulse of effort passes `threshold` percent. The times are in ms: `length` is the longest
    pulse, or how long a hold takes; then the longest `gap` between pulses, and the quiet `before`
    and `after` them. None is the usual time for the pattern and the signal.
    """

    action: Action
    signal: Signal
    pattern: Pattern = "once"
    grip: int = 0
    threshold: int = 50
    length: int | None = None
    gap: int | None = None
    before: int | None = None
    after: int | None = None

    def __post_init__(self) -> None:
        times = (self.length, self.gap, self.before, self.after)
        if not LEAST_THRESHOLD <= self.threshold <= 100:
            raise InputError(f"a trigger's threshold is {LEAST_THRESHOLD} to 100 percent")
        if not all(0 <= (ms or 0) <= LONGEST for ms in times):
            raise InputError(f"a trigger's times are up to {LONGEST} ms")


def with_wake_lock(triggers: Sequence[Trigger]) -> tuple[Trigger, ...]:
    """A wake gesture locks, unless it is given another job."""
    if any(trigger.signal.source == "wake" for trigger in triggers):
        return tuple(triggers)
    return (*triggers, Trigger("lock", Signal("wake")))
