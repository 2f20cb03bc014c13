"""What makes PWM: the PWM controller's channels 4 to 7, and the three channels of TC2."""

import math
from functools import partial
from typing import TYPE_CHECKING, ClassVar

from myoedge.sim.due.analog import PULSES, START
from myoedge.sim.due.peripheral import WORD, ChipFault, Peripheral, Registers, field
from myoedge.sim.due.pins import DIGITAL

if TYPE_CHECKING:
    from myoedge.sim.due.chip import Chip

_PWM_PINS = {4: 9, 5: 8, 6: 7, 7: 6}  # PC21 to PC24 are PWML4 to PWML7
_TIOA_PINS = {0: 5, 1: 3, 2: 11}  # PC25, PC28 and PD7 are TIOA6 to TIOA8


class Train:
    """Pulses on a numbered pin, while that is handed to its peripheral B."""

    def __init__(self, chip: "Chip", pin: int) -> None:
        self.pin, self._chip = pin, chip
        self._start = chip.now  # of the period in which the next pulse may rise
        self._falls, self._high = -math.inf, 0.0  # when the last pulse ends, and the total by then
        self._fall_noted = True

    @property
    def high_seconds(self) -> float:
        return self._high - max(self._falls - self._chip.now, 0)

    def catch_up(self, period: float, delay: float, width: float, since: float) -> None:
        """From the time `since`, each period has had a pulse of `width` after a `delay`."""
        chip, (port, bit) = self._chip, DIGITAL[self.pin]
        pulsing, now = width > 0 and chip.pio[port].serves(bit, "B"), chip.now
        self._start += max(math.ceil((since - self._start - delay) / period), 0) * period
        count = max(math.floor((now - self._start - delay) / period) + 1, 0)
        if pulsing and count:
            for number in range(count) if chip.tracing else (count - 1,):
                self._note_fall()
                rises = self._start + number * period + delay
                chip.note("pin", self.pin << 1 | 1, rises)
                self._falls, self._fall_noted = rises + width, False
            self._high += count * width
        self._start += count * period
        if self._falls <= now:
            self._note_fall()

    def stop(self) -> None:
        self._high, self._falls = self.high_seconds, min(self._falls, self._chip.now)
        self._note_fall()

    def _note_fall(self) -> None:
        if not self._fall_noted:
            self._chip.note("pin", self.pin << 1, self._falls)
        self._fall_noted = True


class Pulser(Peripheral):
    """A peripheral with a train for each channel that runs."""

    def __init__(self, chip: "Chip", name: str, base: int, clock: int | None = None) -> None:
        super().__init__(chip, name, base, clock)
        self.trains: dict[int, Train] = {}
        self._caught_up = chip.now

    def shape(self, channel: int) -> tuple[float, float, float]:
        """A channel's period, the delay of its pulse and the width, in seconds."""
        raise NotImplementedError

    def catch_up(self) -> None:
        for channel, train in self.trains.items():
            train.catch_up(*self.shape(channel), self._caught_up)
        self._caught_up = self.chip.now

    def power_down(self) -> None:
        self.catch_up()
        for train in self.trains.values():
            train.stop()


class Pwm(Pulser):
    """Left-aligned: a low side is high for the first CDTY counts of every CPRD.

    CDTYUPD becomes CDTY when a period starts.
    """

    REGISTERS: ClassVar[Registers] = {"ENA": (0x04, 0xF0)} | {
        f"{name}{channel}": (0x200 + 0x20 * channel + 4 * i, 0xFFFF if i else 0x7)
        for channel in _PWM_PINS
        for i, name in enumerate(("CMR", "CDTY", "CDTYUPD", "CPRD"))
    }

    def __init__(self, chip: "Chip") -> None:
        super().__init__(chip, "PWM", 0x4009_4000, clock=36)

    def write_ena(self, word: int) -> None:
        for channel in (n for n in _PWM_PINS if field(word, n) and n not in self.trains):
            if not self.value[f"CPRD{channel}"]:
                raise ChipFault(f"PWM channel {channel} is enabled with no period")
            self.value[f"CDTYUPD{channel}"] = self.value[f"CDTY{channel}"]
            self.trains[channel] = Train(self.chip, _PWM_PINS[channel])

    def shape(self, channel: int) -> tuple[float, float, float]:
        count = (1 << self.value[f"CMR{channel}"]) / self.chip.hertz
        duty, period = self.value[f"CDTYUPD{channel}"], self.value[f"CPRD{channel}"]
        if duty >= period:
            raise ChipFault(f"PWM channel {channel} has a duty that is not below its period")
        return period * count, 0.0, duty * count


class PwmTimer(Pulser):
    """TC2. A channel counts to RC, and its TIOA rises at RA and falls at RC."""

    REGISTERS: ClassVar[Registers] = {
        f"{name}{channel}": (0x40 * channel + offset, bits)
        for channel in _TIOA_PINS
        for name, offset, bits in (
            ("CCR", 0x00, START),
            ("CMR", 0x04, PULSES),
            ("RA", 0x14, WORD),
            ("RC", 0x1C, WORD),
        )
    }

    def __init__(self, chip: "Chip") -> None:
        super().__init__(chip, "TC2", 0x4008_8000)
        for channel in _TIOA_PINS:
            setattr(self, f"write_ccr{channel}", partial(self._start, channel))

    def clock_of(self, register: str) -> int:
        return 33 + int(register[-1])

    def shape(self, channel: int) -> tuple[float, float, float]:
        count, rise, top = (
            2 / self.chip.hertz,
            self.value[f"RA{channel}"],
            self.value[f"RC{channel}"],
        )
        if rise in (0, top):
            raise ChipFault(f"TC2 channel {channel} has RA at 0 or at RC, which is not modelled")
        return top * count, min(rise, top) * count, (top - rise) * count

    def _start(self, channel: int, word: int) -> None:
        if word != START or self.value[f"CMR{channel}"] != PULSES:
            raise ChipFault(f"TC2 channel {channel} is started with settings that give no pulses")
        self.trains[channel] = Train(self.chip, _TIOA_PINS[channel])
