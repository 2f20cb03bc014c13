"""The converter that turns a pin's voltage into counts."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Adc:
    """Counts run from 0 to `top`, and 2**bits counts span `volts`."""

    bits: int = 10
    volts: float = 5.0

    @property
    def top(self) -> int:
        return (1 << self.bits) - 1

    @property
    def middle(self) -> int:
        return 1 << (self.bits - 1)
