"""The rules: all that a user sets on a model, as one value with a hash of its own."""

import json
import zlib
from collections import Counter
from dataclasses import dataclass

from myoedge.errors import InputError
from myoedge.rules.button import Button
from myoedge.rules.facts import ModelFacts
from myoedge.rules.output import Output, Wire
from myoedge.schema import Table, without_defaults

MAX_OUTPUTS, MAX_VOTE, MIN_RATE = 16, 63, 50
LEAST_REJECT, MOST_REJECT = 0.5, 10  # Below the first, nearly every window is rejected.


@dataclass(frozen=True)
class Rules:
    """A class wins with more than half of the last `vote` windows. A window abstains if its
    confidence is below `confidence` (0 to 255), or if it is further from every class than `reject`
    times the limit that training found; 0 rejects none. The channels in `quiet`, counted from 0,
    never count as flat. The `button` is the usual one unless it is given.

    With nothing but a button set, a board only predicts, and pays nothing for the rules.
    """

    vote: int | None = None
    confidence: int = 0
    outputs: tuple[Output, ...] = ()
    quiet: tuple[int, ...] = ()
    reject: float | None = None
    button: Button | None = None

    def __post_init__(self) -> None:
        if self.vote is None and (self.confidence or self.outputs or self.quiet):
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
        if len(self.wires) > MAX_OUTPUTS:
            raise InputError(f"a model drives {MAX_OUTPUTS} outputs at most")
        pins = Counter(self.pins)
        if twice := [pin for pin, count in pins.items() if count > 1]:
            raise InputError(f"pin {twice[0]} is given two outputs")
        if self.button:
            self.button.check(self.pins, bool(self.wires))

    @property
    def on_board(self) -> bool:
        """Whether a board runs them, and so makes decisions."""
        return self.vote is not None

    @property
    def wires(self) -> tuple[Wire, ...]:
        """Every pin that they drive, in the order of the levels."""
        return self.outputs

    @property
    def pins(self) -> tuple[int, ...]:
        """Every pin that they take, but for the button's and its LED's."""
        return tuple(wire.pin for wire in self.wires)

    @property
    def votes(self) -> int:
        return 1 if self.vote is None else self.vote

    @property
    def reject_factor(self) -> float:
        """Unless it is set, an output that follows effort switches rejection off: a light gesture
        lies as far from its class as an unknown one."""
        if self.reject is not None:
            return self.reject
        return 0 if any(output.effort for output in self.outputs) else 1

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
        if self.on_board and model.pipeline.rate < MIN_RATE:
            raise InputError(f"watching the inputs takes {MIN_RATE} samples a second or more")
        follows_effort = any(output.effort for output in self.outputs)
        if model.per_movement:
            if self.votes > 1:
                raise InputError("this model decides once for each movement, so there is no vote")
            if follows_effort:
                raise InputError("this model decides once for each movement, and gives no effort")
            if self.button:
                raise InputError("this model decides once for each movement, and has no button")
        if classes and follows_effort and not model.gives_effort:
            raise InputError("this model gives no effort for outputs to follow; train it again")
