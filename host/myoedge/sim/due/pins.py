"""The four parallel I/O controllers, and where the Due's numbered pins are on them."""

from typing import TYPE_CHECKING, ClassVar

from myoedge.boards.facts import DUE
from myoedge.boards.pins import ports
from myoedge.sim.due.peripheral import READ_ONLY, WORD, Peripheral, Registers, field

if TYPE_CHECKING:
    from myoedge.sim.due.chip import Chip

DIGITAL = ports(DUE)
STIMULUS_ENABLE = 22
_FIRST_CLOCK = 11  # port A's
ANALOG = [("A", bit) for bit in (16, 24, 23, 22, 6, 4, 3, 2)] + [("B", n) for n in range(17, 21)]


class Pio(Peripheral):
    """A numbered pin counts as high only while it is driven high, as if it had a pull-down.

    Outputs work without the controller's clock. Inputs need it, and read high only while they are
    pulled up and no button joins them to ground.
    """

    REGISTERS: ClassVar[Registers] = {
        "PER": (0x00, WORD),
        "PDR": (0x04, WORD),
        "OER": (0x10, WORD),
        "ODR": (0x14, WORD),
        "SODR": (0x30, WORD),
        "CODR": (0x34, WORD),
        "PDSR": (0x3C, READ_ONLY),
        "PUDR": (0x60, WORD),
        "PUER": (0x64, WORD),
        "ABSR": (0x70, WORD),
    }

    def __init__(self, chip: "Chip", letter: str) -> None:
        super().__init__(chip, f"PIO{letter}", 0x400E_0E00 + 0x200 * "ABCD".index(letter))
        self._input_clock = _FIRST_CLOCK + "ABCD".index(letter)
        self.pulled_up = self._own = WORD
        self.high = self._driven = self._level = 0
        self._numbers = {bit: pin for pin, (port, bit) in DIGITAL.items() if port == letter}
        self._falls_less_rises = dict.fromkeys(self._numbers, 0.0)

    def high_seconds(self) -> dict[int, float]:
        now, ended = self.chip.now, self._falls_less_rises
        return {pin: ended[bit] + now * field(self.high, bit) for bit, pin in self._numbers.items()}

    def serves(self, bit: int, peripheral: str) -> bool:
        """Whether a pin has been handed to its peripheral A or B."""
        return not field(self._own, bit) and "AB"[field(self.value["ABSR"], bit)] == peripheral

    def clock_of(self, register: str) -> int | None:
        return self._input_clock if register == "PDSR" else None

    def read_pdsr(self) -> int:
        grounded = sum(1 << bit for bit, pin in self._numbers.items() if pin in self.chip.grounded)
        return self.high | self.pulled_up & ~self._driven & ~grounded

    def write_puer(self, word: int) -> None:
        self.pulled_up |= word

    def write_per(self, word: int) -> None:
        self._change(self._own | word, self._driven, self._level)

    def write_pdr(self, word: int) -> None:
        self._change(self._own & ~word, self._driven, self._level)

    def write_oer(self, word: int) -> None:
        self._change(self._own, self._driven | word, self._level)

    def write_odr(self, word: int) -> None:
        self._change(self._own, self._driven & ~word, self._level)

    def write_sodr(self, word: int) -> None:
        self._change(self._own, self._driven, self._level | word)

    def write_codr(self, word: int) -> None:
        self._change(self._own, self._driven, self._level & ~word)

    def write_pudr(self, word: int) -> None:
        self.pulled_up &= ~word

    def _change(self, own: int, driven: int, level: int) -> None:
        high = own & driven & level
        if high != self.high:
            self.chip.adc.catch_up()  # a pin gates the stimulus
            for bit, pin in self._numbers.items():
                if field(high ^ self.high, bit):
                    self.chip.note("pin", pin << 1 | field(high, bit))
                    self._falls_less_rises[bit] += self.chip.now * (-1 if field(high, bit) else 1)
        self._own, self._driven, self._level, self.high = own, driven, level, high
