"""The rules: all that a user sets on a model, as one value with a hash of its own."""

import json
import zlib
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import combinations
from typing import Literal

from myoedge.errors import InputError
from myoedge.rules.button import Button
from myoedge.rules.facts import ModelFacts
from myoedge.rules.hand import Hand
from myoedge.rules.motor import Motor
from myoedge.rules.output import Output, Wire
from myoedge.rules.trigger import Trigger
from myoedge.schema import Table, without_defaults

MAX_OUTPUTS, MAX_VOTE, MIN_RATE = 16, 63, 50
MAX_TRIGGERS, MAX_SWITCHES, MOST_STAGGER = 20, 8, 1000
LEAST_REJECT, MOST_REJECT = 0.5, 10  # Below the first, nearly every window is rejected.
COLUMNS = ("file", "time", "prediction", "state", "grip", "locked")
"""Those of `predict --decide` that are no output's."""
_LONGEST_NAME = 40


@dataclass(frozen=True)
class Rules:
    """A class wins with more than half of the last `vote` windows. A window abstains if its
    confidence is below `confidence` (0 to 255), or if it is further from every class than `reject`
    times the limit that training found; 0 rejects none. The channels in `quiet`, counted from 0,
    never count as flat, and `saturation` says what an envelope on its rail is. The `button`
    is the usual one unless it is given.

    Servos get their first pulses `stagger` ms apart, so that they do not sink the supply together.
    The `triggers` change the grip of the `hand` or lock every output, and the pins `led` and
    `buzzer` then say so.

    With nothing but a button set, a board only predicts, and pays nothing for the rules.
    """

    vote: int | None = None
    confidence: int = 0
    outputs: tuple[Output, ...] = ()
    quiet: tuple[int, ...] = ()
    reject: float | None = None
    button: Button | None = None
    stagger: int = 100
    hand: Hand | None = None
    triggers: tuple[Trigger, ...] = ()
    led: int | None = None
    buzzer: int | None = None
    saturation: Literal["auto", "squeeze", "fault"] = "auto"
    motors: tuple[Motor, ...] = ()

    def __post_init__(self) -> None:
        if self.vote is None and (self.confidence or self.quiet or self.wires or self.triggers):
            object.__setattr__(self, "vote", 1)
        if self.reject is not None:
            object.__setattr__(self, "reject", round(float(self.reject), 2))
        if not 1 <= self.votes <= MAX_VOTE:
            raise InputError(f"the vote takes 1 to {MAX_VOTE} windows, not {self.vote}")
        if not 0 <= self.confidence <= 255:
            raise InputError("the confidence must be 0 to 255")
        if self.reject and not LEAST_REJECT <= self.reject <= MOST_REJECT:
            raise InputError(
                f"the limit for rejection takes a factor of {LEAST_REJECT:g} to {MOST_REJECT:g}, "
                f"or 0 for no rejection, not {self.reject:g}"
            )
        if not 0 <= self.stagger <= MOST_STAGGER:
            raise InputError(f"stagger is 0 to {MOST_STAGGER} ms")
        self._check_wiring()
        self._check_triggers()

    def _check_wiring(self) -> None:
        if len(self.wires) > MAX_OUTPUTS or len(self.switches) > MAX_SWITCHES:
            raise InputError(
                f"a model has {MAX_OUTPUTS} outputs and {MAX_SWITCHES} switches at most"
            )
        for first, second in combinations(self.wires, 2):
            if shared := set(first.pins) & set(second.pins):
                both = "" if first.name == second.name else f", {first.name} and {second.name}"
                raise InputError(
                    f"pin {min(shared)} is given two outputs{both}; each needs its own"
                )
            if first.name == second.name:
                raise InputError(f"two outputs are called '{first.name}'; each needs its own name")
        for wire in self.wires:
            if shared := set(wire.pins) & set(self.switches):
                raise InputError(f"pin {min(shared)} cannot have both a switch and {wire.name}")
            if wire.name in COLUMNS:
                raise InputError(f"no output can be called '{wire.name}', which a column has")
        grips = [grip.name for grip in self.hand.grips] if self.hand else []
        for name in [wire.name for wire in self.wires] + grips:
            if not (name.strip() and name.isprintable() and len(name) <= _LONGEST_NAME):
                raise InputError(f"a name is 1 to {_LONGEST_NAME} characters, not {name!r:.60}")
        if self.button:
            self.button.check(self.pins, bool(self.wires))
            if self.motors and self.button.cue == "outputs":
                raise InputError('a motor never moves to cue a recalibration; use the cue "led"')

    def _check_triggers(self) -> None:
        grips = len(self.hand.grips) if self.hand else 0
        moves = (*self.hand.close, *self.hand.open) if self.hand else ()
        if len(self.triggers) > MAX_TRIGGERS:
            raise InputError(f"a model has {MAX_TRIGGERS} triggers at most")
        if not self.triggers and (self.led, self.buzzer) != (None, None):
            raise InputError("[indicator] tells of the grip and the lock, and [when] sets neither")
        for trigger in self.triggers:
            if trigger.action != "lock" and not (grips > 1 and 0 <= trigger.grip < grips):
                raise InputError(f"{self.key_of(trigger)} needs two grips or more under [grip]")
            is_effort = trigger.signal.source in ("squeeze", "open")
            moves_too = is_effort or (trigger.signal in moves and trigger.action != "grip")
            if trigger.pattern == "once" and moves_too:
                raise InputError(
                    f"{self.key_of(trigger)} would happen whenever that moves an output; put "
                    '"double" or "hold" before it'
                )
            if trigger.signal.source == "wake" and trigger.pattern != "once":
                raise InputError(f'{self.key_of(trigger)}: the wake gesture is just "wake"')
        for first, second in combinations(self.triggers, 2):
            patterns = {first.pattern, second.pattern}
            if first.signal == second.signal and not (len(patterns) == 2 and "hold" in patterns):
                raise InputError(
                    f"{self.key_of(first)} and {self.key_of(second)} would happen together; make "
                    'one of them a "hold", or give it another signal'
                )

    def key_of(self, trigger: Trigger) -> str:
        """Where a device file has it."""
        if trigger.action == "grip" and self.hand and 0 <= trigger.grip < len(self.hand.grips):
            return f"when.{self.hand.grips[trigger.grip].name}"
        return f"when.{trigger.action}"

    @property
    def on_board(self) -> bool:
        """Whether a board runs them, and so makes decisions."""
        return self.vote is not None

    @property
    def wires(self) -> tuple[Wire, ...]:
        """Every pin that they drive, in the order of the levels."""
        told = {"led": self.led, "buzzer": self.buzzer}
        indicators = [Wire("pin", pin, name=name) for name, pin in told.items() if pin is not None]
        fingers = self.hand.fingers if self.hand else ()
        return (*fingers, *indicators, *self.motors, *self.outputs)

    @property
    def switches(self) -> tuple[int, ...]:
        """The pins that they read, each with a switch to ground."""
        signals = (trigger.signal for trigger in self.triggers)
        pins = {signal.number for signal in signals if signal.source == "switch"}
        return tuple(sorted(pins.union(*(motor.switches for motor in self.motors))))

    def switch_bits(self, pins: Iterable[int | None]) -> int:
        """Those of `Control.switches` for these pins."""
        return sum({1 << self.switches.index(pin) for pin in pins if pin is not None})

    @property
    def locks(self) -> bool:
        return any(trigger.action == "lock" for trigger in self.triggers)

    @property
    def follows_effort(self) -> bool:
        return any(each.effort for each in (*self.outputs, self.hand) if each)

    @property
    def pins(self) -> tuple[int, ...]:
        """Every pin that they take, but for the button's and its LED's."""
        return (*(pin for wire in self.wires for pin in wire.pins), *self.switches)

    @property
    def votes(self) -> int:
        return 1 if self.vote is None else self.vote

    @property
    def reject_factor(self) -> float:
        """Unless it is set, an output that follows effort switches rejection off: a light gesture
        lies as far from its class as an unknown one."""
        if self.reject is not None:
            return self.reject
        return 0 if self.follows_effort else 1

    def to_dict(self) -> Table:
        """As they are stored and hashed. What is at its default is left out."""
        return dict(without_defaults(self))

    @property
    def hash(self) -> int:
        """The 32-bit identity that a flashed board reports, beside that of the model."""
        return zlib.crc32(json.dumps(self.to_dict(), sort_keys=True).encode())

    def check(self, model: ModelFacts) -> None:
        """Raise unless they suit this model."""
        classes = len(model.labels)
        if not classes and (self.votes > 1 or self.confidence):
            raise InputError("a regression has no vote or confidence; smooth an output with `slew`")
        shape = (classes, 0) if classes else (2, 2)
        if any((len(output.levels), len(output.span)) != shape for output in self.outputs):
            raise InputError(
                "an output needs a level for each class, or two and a span for a regression"
            )
        if len(model.sensors.quiet) not in (0, model.pipeline.channels):
            raise InputError("quiet needs a band for each channel of the integer model")
        if not set(self.quiet) <= set(range(model.pipeline.channels)):
            raise InputError("`quiet` names a channel that the model lacks")
        if self.saturation != "auto" and not model.sensors.envelopes:
            raise InputError(
                "`saturation` is for envelope sensors; a raw one on its rail is a fault"
            )
        if self.on_board and model.pipeline.rate < MIN_RATE:
            raise InputError(f"watching the inputs takes {MIN_RATE} samples a second or more")
        if self.hand:
            self.hand.check(model)
        for motor in self.motors:
            motor.check(model)
        for trigger in self.triggers:
            trigger.signal.check(model)
        if model.per_movement:
            if self.votes > 1:
                raise InputError("this model decides once for each movement, so there is no vote")
            if self.follows_effort:
                raise InputError("this model decides once for each movement, and gives no effort")
            if self.button:
                raise InputError("this model decides once for each movement, and has no button")
        if classes and self.follows_effort and not model.gives_effort:
            raise InputError("this model gives no effort for outputs to follow; train it again")
