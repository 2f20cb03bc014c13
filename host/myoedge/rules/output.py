"""One output: a pin, PWM or a servo, and the level that each decision asks of it."""

from dataclasses import dataclass, field

from myoedge.dsp.adc import Number
from myoedge.errors import InputError

LEVELS = {"pin": (0, 1), "pwm": (0, 255), "servo": (500, 2500)}
"""What each kind of output takes: low or high, a duty in 256ths, a pulse in microseconds."""
HOLD = 0xFFFF
"""In place of a level: stay where you are."""
EFFORT_MODES = (None, "position", "speed")
LEAST_SLEW, MOST_SLEW = 2, 10_000  # levels a second
MOST_PLAY = 500  # It has narrowed to this in the middle of a servo's longest travel.


@dataclass(frozen=True)
class Wire:
    """A digital pin that the rules drive, and how. Unless it is given a `name`, it has one such as
    servo_6."""

    kind: str
    pin: int
    name: str = field(default="", kw_only=True)

    def __post_init__(self) -> None:
        object.__setattr__(self, "name", self.name or f"{self.kind}_{self.pin}")

    @property
    def pins(self) -> tuple[int, ...]:
        return (self.pin,)

    @property
    def pwm_pins(self) -> tuple[int, ...]:
        return self.pins if self.kind == "pwm" else ()

    @property
    def is_named(self) -> bool:
        return self.name != f"{self.kind}_{self.pin}"

    @property
    def title(self) -> str:
        return f"pin {self.pin}" if self.kind == "pin" else f"the {self.kind} on pin {self.pin}"


@dataclass(frozen=True)
class Output(Wire):
    """`levels` has one for each class, or for a regression those at the two ends of `span`.

    `span` is in the model's integer values. `slew` is in levels a second, and 0 for no limit.
    `start` is a servo's first pulse. `safe` is the level during a fault, or HOLD; None is off.

    With the `effort` "position", an output goes from `start` towards a class's level as far as the
    effort says. With "speed", a servo goes all the way, at that share of `slew`; for a regression,
    the value's sign says towards which end.

    An output that follows a value or a position moves only when that is over `play` levels away,
    which hides a signal's jitter. The play narrows towards the ends of its travel, to reach them.
    A regression's value of 0, which is rest for an effort, has none.
    """

    levels: tuple[int, ...]
    span: tuple[int, ...] = ()
    slew: Number = 0.0
    start: int = 0
    safe: int | None = None
    effort: str | None = None
    play: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "slew", float(self.slew))
        if self.kind not in LEVELS:
            raise InputError(f"an output is one of {', '.join(LEVELS)}, not '{self.kind}'")
        low, high = LEVELS[self.kind]
        given = [level for level in self.levels if level != HOLD or self.span]
        if self.kind == "servo":
            given.append(self.start)
        if self.safe not in (None, HOLD):
            given.append(self.safe)
        for level in given:
            if not low <= level <= high:
                raise InputError(f"{self.title} takes levels from {low} to {high}, not {level}")
        if self.start and self.kind != "servo":
            raise InputError(f"{self.title} starts off; only a servo takes `start`")
        if self.slew and (self.kind == "pin" or not LEAST_SLEW <= self.slew <= MOST_SLEW):
            raise InputError(
                f"{self.title}: `slew` is for PWM and servos, from {LEAST_SLEW} to {MOST_SLEW} "
                "a second"
            )
        if len(self.span) not in (0, 2):
            raise InputError(f"{self.title}: a range of values has two ends")
        if self.span and not -(2**29) <= self.span[0] < self.span[1] < 2**29:
            raise InputError(f"{self.title}: the range of values is empty, or far too wide")
        self._check_effort()
        self._check_play()

    def _check_effort(self) -> None:
        if self.effort not in EFFORT_MODES:
            raise InputError(f"{self.title}: `effort` is position or speed, not '{self.effort}'")
        if self.effort and self.kind == "pin":
            raise InputError(f"{self.title} is high or low, so it cannot follow effort")
        if self.effort == "position" and self.span:
            raise InputError(f"{self.title} follows the model's value already; drop `effort`")
        if self.effort == "speed" and not (self.kind == "servo" and self.slew):
            raise InputError(f"{self.title}: speed is for a servo, and `slew` is its fastest")
        if self.effort == "speed" and self.span:
            low, high = self.span
            if not -(2**15) < low < 0 < high < 2**15:
                raise InputError(
                    f"{self.title}: effort=speed needs a value on each side of 0, and near it, "
                    "as in -100=1000,100=2000"
                )

    def _check_play(self) -> None:
        if self.play is None:
            return
        if self.effort == "speed":
            raise InputError(
                f"{self.title}: `play` steadies a position, and effort=speed sets a speed; drop one"
            )
        if self.kind == "pin" or not (self.effort or self.span):
            raise InputError(
                f"{self.title}: `play` is for a regression's level, or effort=position"
            )
        if not 0 <= self.play <= MOST_PLAY:
            raise InputError(f"{self.title}: `play` is 0 to {MOST_PLAY} levels, not {self.play}")

    @property
    def shift(self) -> int:
        """Brings a regression's span within 15 bits."""
        return max((self.span[1] - self.span[0]).bit_length() - 15, 0)

    def level(self, value: int) -> int:
        """The level for a class, or on a regression's line."""
        if not self.span:
            return self.levels[value]
        (low, high), (first, last) = self.span, self.levels
        part = min(max(value, low), high) - low
        return between(first, last, part >> self.shift, (high - low) >> self.shift)


def between(first: int, last: int, part: int, whole: int) -> int:
    """The level that lies `part` in `whole` of the way from `first` to `last`."""
    return (first * (whole - part) + last * part + whole // 2) // whole
