"""The pins of an H-bridge."""

from dataclasses import dataclass, field

from myoedge.errors import InputError
from myoedge.rules.output import Wire

FULL_DUTY = 1000
"""A bridge's level is a signed duty, from minus this to plus this."""


def duty_of(level: int) -> int:
    """The signed duty of a level, which holds it in 16 bits of two's complement."""
    return (level ^ 0x8000) - 0x8000


@dataclass(frozen=True)
class Bridge(Wire):
    """Of the kind "motor". Either `pin` has the PWM and `direction` is high to run backward, or
    `pin` has it to run forward and `backward` to run backward."""

    direction: int | None = field(default=None, kw_only=True)
    backward: int | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.direction is None) == (self.backward is None):
            raise InputError(
                f"{self.name} takes `pwm` and `direction`, or `forward` and `backward`"
            )
        if len(set(self.pins)) < 2:
            raise InputError(f"{self.name} needs two pins, and has pin {self.pin} twice")

    @property
    def pins(self) -> tuple[int, ...]:
        return tuple(pin for pin in (self.pin, self.direction, self.backward) if pin is not None)

    @property
    def pwm_pins(self) -> tuple[int, ...]:
        return (self.pin,) if self.backward is None else (self.pin, self.backward)
