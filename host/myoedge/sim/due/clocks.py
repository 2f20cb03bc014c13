"""The clock tree, the watchdog and the processor's tick."""

import math
from typing import TYPE_CHECKING, ClassVar

from myoedge.sim.due.peripheral import (
    FLASH,
    READ_ONLY,
    SLOW_CLOCK,
    WORD,
    ChipFault,
    Peripheral,
    Registers,
    field,
)

if TYPE_CHECKING:
    from myoedge.sim.due.chip import Chip

RC_OSCILLATOR, CRYSTAL, FASTEST = 4e6, 12e6, 84e6
TIMER_INTERRUPT = 28  # of timer channel 1, and the only one that is modelled
_STATUS = {"MOSCXTS": 1 << 0, "LOCKA": 1 << 1, "MCKRDY": 1 << 3, "MOSCSELS": 1 << 16}
_MAIN, _PLL = 1, 2
_SOURCE_BITS, _PRESCALER_BITS = 0x03, 0x70  # in MCKR
_OSCILLATOR_KEY = 0x37
_FEED = 0xA500_0001  # the watchdog's key, and its restart bit
_WATCHDOG_COUNT = 128 / SLOW_CLOCK  # seconds
_ENABLED_WITH_INTERRUPT = 0b11  # in SysTick's CSR


class PowerManager(Peripheral):
    """Each step must be awaited in SR before the next. Reading SR lets the step's time pass."""

    REGISTERS: ClassVar[Registers] = {
        "PCER0": (0x10, 0xFFFF_FF00),
        "PCER1": (0x100, 0x1FFF),
        "MOR": (0x20, 0x01FF_FF09),
        "PLLAR": (0x28, 0x27FF_3FFF),
        "MCKR": (0x30, 0x73),
        "SR": (0x68, READ_ONLY),
    }

    def __init__(self, chip: "Chip") -> None:
        super().__init__(chip, "PMC", 0x400E_0600)
        self.value["MCKR"] = _MAIN
        self._status = _STATUS["MCKRDY"] | _STATUS["MOSCSELS"]
        self._awaited, self._takes = "", 0.0
        self._main, self._pll = RC_OSCILLATOR, 0.0

    def write_pcer0(self, word: int) -> None:
        self.chip.clocks.update(bit for bit in range(32) if field(word, bit))

    def write_pcer1(self, word: int) -> None:
        self.chip.clocks.update(32 + bit for bit in range(32) if field(word, bit))

    def read_sr(self) -> int:
        if self._takes:
            self.chip.wait(self._takes)
            self._takes = 0.0
        elif self._awaited:
            self._status |= _STATUS[self._awaited]
            self._awaited = ""
        return self._status

    def write_mor(self, word: int) -> None:
        if field(word, 16, 8) != _OSCILLATOR_KEY:
            raise ChipFault("PMC MOR is written without its key")
        if field(word, 24):
            self._step("MOSCSELS", 1)
            self._require(field(word, 0) and self._status & _STATUS["MOSCXTS"], "the crystal runs")
        else:
            self._step("MOSCXTS", 8 * field(word, 8, 8))
            self._require(field(word, 3) and field(word, 0), "both oscillators run")
        self._require(not self._pll, "the PLL is off")
        self._main = CRYSTAL if field(word, 24) else RC_OSCILLATOR
        self._retune(self.value["MCKR"])

    def write_pllar(self, word: int) -> None:
        self._step("LOCKA", 8 * field(word, 8, 6))
        self._require(self._main == CRYSTAL, "the crystal is selected")
        self._require(field(self.value["MCKR"], 0, 2) != _PLL, "the PLL is not in use")
        self._pll = self._main * (field(word, 16, 11) + 1) / (field(word, 0, 8) or math.inf)
        if not (field(word, 29) and 96e6 <= self._pll <= 192e6):
            raise ChipFault("PMC PLLAR needs bit 29 set, and an output of 96 to 192 MHz")

    def write_mckr(self, word: int) -> None:
        self._step("MCKRDY", 1)
        changed, source = word ^ self.value["MCKR"], field(word, 0, 2)
        both_move = changed & _SOURCE_BITS and changed & _PRESCALER_BITS
        self._require(not both_move, "only its source or prescaler moves")
        self._require(source == _MAIN or (source == _PLL and self._pll), "its source runs")
        self._retune(word)

    def _step(self, status: str, slow_clocks: int) -> None:
        if self._awaited:
            raise ChipFault(
                f"wrong clock order: a step was taken without waiting for {self._awaited}"
            )
        self._awaited, self._takes = status, max(slow_clocks, 1) / SLOW_CLOCK
        self._status &= ~_STATUS[status]

    def _require(self, holds: object, what: str) -> None:
        if not holds:
            raise ChipFault(f"wrong clock order: the step to {self._awaited} works only if {what}")

    def _retune(self, mckr: int) -> None:
        source = self._pll if field(mckr, 0, 2) == _PLL else self._main
        hertz = source / (1, 2, 4, 8, 16, 32, 64, 3)[field(mckr, 4, 3)]
        if hertz > FASTEST:
            raise ChipFault(f"wrong clock order: the master clock reaches {hertz / 1e6:g} MHz")
        if hertz != self.chip.hertz and self.chip.clocks:
            raise ChipFault("wrong clock order: the master clock changes under running peripherals")
        for controller in self.chip.flash_controllers:
            controller.check(hertz)
        self.chip.set_clock(hertz)


class Watchdog(Peripheral):
    """It runs from reset, and `bites` is when it next runs out."""

    REGISTERS: ClassVar[Registers] = {"CR": (0x00, 0xFF00_0001), "MR": (0x04, 0x0FFF_AFFF)}

    def __init__(self, chip: "Chip") -> None:
        super().__init__(chip, "WDT", 0x400E_1A50)
        self.value["MR"], self._set = 0x3FFF_2FFF, False
        self.period = 0xFFF * _WATCHDOG_COUNT
        self.bites = chip.now + self.period

    def write_mr(self, word: int) -> None:
        if self._set:
            raise ChipFault("WDT MR takes one write only, and this is the second")
        self._set = True
        resets = field(word, 13) and not field(word, 15)
        self.period = field(word, 0, 12) * _WATCHDOG_COUNT if resets else math.inf
        self.bites = self.chip.now + self.period

    def write_cr(self, word: int) -> None:
        if word != _FEED:
            raise ChipFault("WDT CR is written without its key")
        if self.bites - self.chip.now > field(self.value["MR"], 16, 12) * _WATCHDOG_COUNT + 1e-6:
            raise ChipFault("the watchdog is fed before its window opens")
        self.bites = self.chip.now + self.period


class SystemControl(Peripheral):
    """The Cortex-M3's SysTick timer, vector table and interrupts. `due` is the next tick's time."""

    REGISTERS: ClassVar[Registers] = {
        "CSR": (0x010, 0x7),
        "RVR": (0x014, 0xFF_FFFF),
        "CVR": (0x018, WORD),
        "ISER0": (0x100, 1 << TIMER_INTERRUPT),
        "VTOR": (0xD08, FLASH),
        "SHPR3": (0xD20, 0xF000_0000),
    }

    def __init__(self, chip: "Chip") -> None:
        super().__init__(chip, "SCS", 0xE000_E000)
        self.period = self.due = math.inf

    def write_csr(self, word: int) -> None:
        period = (self.value["RVR"] + 1) * (1 if field(word, 2) else 8) / self.chip.hertz
        ticks = word & _ENABLED_WITH_INTERRUPT == _ENABLED_WITH_INTERRUPT
        self.period = period if ticks else math.inf
        self.due = self.chip.now + self.period

    def read_cvr(self) -> int:
        raise ChipFault("SysTick's count is read, which is not modelled")
