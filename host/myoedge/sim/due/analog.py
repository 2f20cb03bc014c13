"""The timer, and the ADC and DAC that it triggers."""

import math
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from numpy.typing import NDArray

from myoedge.sim.due.peripheral import (
    READ_ONLY,
    RECEIVING,
    SENDING,
    WORD,
    ChipFault,
    Dma,
    Peripheral,
    Registers,
    field,
)
from myoedge.sim.due.pins import ANALOG, DIGITAL, STIMULUS_ENABLE

if TYPE_CHECKING:
    from myoedge.sim.due.chip import Chip

PIN_OF_CHANNEL = {7 - pin: pin for pin in range(8)} | {10 + i: 8 + i for i in range(4)}
_TIOA0 = 0b0011  # in either converter's MR: triggered, and by timer channel 0
PULSES = 0x0089_C000  # in CMR: a waveform that counts to RC, rises at RA and falls at RC
START = 0b101  # in CCR: enable the clock, and trigger
_RC_COMPARE = 0x10  # in SR and IER
_FIFO_CODES = 4
_CONVERSION = 20  # ADC clocks


class Timer(Peripheral):
    """Channel 0 pulses TIOA0, and channel 1 counts freely. Its RC compare is `due` at a time."""

    REGISTERS: ClassVar[Registers] = {
        "CCR0": (0x00, 0x7),
        "CMR0": (0x04, PULSES | 0x3),
        "RA0": (0x14, WORD),
        "RC0": (0x1C, WORD),
        "CCR1": (0x40, 0x5),
        "CMR1": (0x44, 0x3),
        "CV1": (0x50, READ_ONLY),
        "RC1": (0x5C, WORD),
        "SR1": (0x60, READ_ONLY),
        "IER1": (0x64, _RC_COMPARE),
    }

    def __init__(self, chip: "Chip") -> None:
        super().__init__(chip, "TC0", 0x4008_0000)
        self._counting_since = self.due = math.inf

    def clock_of(self, register: str) -> int:
        return 27 + int(register[-1])

    def write_ccr0(self, word: int) -> None:
        self.chip.adc.catch_up()
        mode, rise, top = (self.value[name] for name in ("CMR0", "RA0", "RC0"))
        if field(word, 1):
            self.chip.adc.pulse(math.inf, 1.0)
        elif word == START:
            if mode & PULSES != PULSES or not 0 < rise < top:
                raise ChipFault(
                    "timer channel 0 is started with settings that give TIOA0 no pulses"
                )
            self.chip.adc.pulse(self.chip.now + rise / self._hertz(mode), top / self._hertz(mode))

    def write_ccr1(self, word: int) -> None:
        if word == START:
            self._counting_since = self.chip.now

    def read_cv1(self) -> int:
        counted = max(self.chip.now - self._counting_since, 0)
        return int(counted * self._hertz(self.value["CMR1"])) & WORD

    def write_rc1(self, word: int) -> None:
        if self.due > self.chip.now:  # or else the last compare still waits to be read
            counts = (word - self.read_cv1()) & WORD
            self.due = self.chip.now + counts / self._hertz(self.value["CMR1"])

    def read_sr1(self) -> int:
        if self.due > self.chip.now + 1e-9:
            return 0
        self.due = math.inf
        return _RC_COMPARE

    def _hertz(self, mode: int) -> float:
        return self.chip.hertz / (2 << 2 * field(mode, 0, 2))


class Converter(Peripheral):
    """The ADC. Each pulse converts the enabled channels in the order of their numbers."""

    REGISTERS: ClassVar[Registers] = {
        "CR": (0x00, 0x2),
        "MR": (0x04, 0x300F_FF0F),
        "CHER": (0x10, 0x3CFF),
        "CHDR": (0x14, 0xFFFF),
        "LCDR": (0x20, READ_ONLY),
        "EMR": (0x40, 1 << 24),
        **RECEIVING,
    }

    def __init__(self, chip: "Chip") -> None:
        super().__init__(chip, "ADC", 0x400C_0000, clock=37)
        self._dma = Dma(self, "R", 2)
        self._channels: list[int] = []
        self._unread = b""  # a result that nothing has taken, which DMA would take first
        self._first, self._period, self._pulses, self._spacing = math.inf, 1.0, 0, 0.0

    def write_cher(self, word: int) -> None:
        self._channels = [n for n in range(16) if n in self._channels or field(word, n)]

    def write_chdr(self, word: int) -> None:
        self._channels = [n for n in self._channels if not field(word, n)]

    def write_cr(self, word: int) -> None:
        if word and self._channels:
            self._unread = self._words(np.full((1, 12), self.chip.board.adc.middle))[-2:]

    def read_lcdr(self) -> int:
        word, self._unread = self._unread, b""
        return int.from_bytes(word, "little")

    def write_ptcr(self, word: int) -> None:
        self._dma.control(word)
        if self._dma.left:
            self._dma.store(self._unread)
            self._unread = b""

    def pulse(self, first: float, period: float) -> None:
        """TIOA0 will rise at `first`, and then once every `period`."""
        self._first, self._period, self._pulses = first, period, 0
        if first == math.inf:
            return
        if field(self.value["MR"], 0, 4) != _TIOA0 or not self._channels:
            raise ChipFault("timer channel 0 runs, but the ADC is not set to convert on its pulses")
        hertz = self.chip.hertz / 2 / (field(self.value["MR"], 8, 8) + 1)
        self._spacing = _CONVERSION / hertz
        if not 1e6 <= hertz <= 20e6:
            raise ChipFault(f"the ADC clock is {hertz / 1e6:g} MHz, outside 1 to 20")
        if len(self._channels) * self._spacing >= period:
            raise ChipFault("the ADC is triggered again before its scan is over")
        for channel in self._channels:
            port, bit = ANALOG[PIN_OF_CHANNEL[channel]]
            if field(self.chip.pio[port].pulled_up, bit):
                raise ChipFault(f"pin A{PIN_OF_CHANNEL[channel]} is sampled with its pull-up on")
        self.chip.note_sampling()
        self.chip.inputs.start(round(1 / period, 9), self.chip.dac.triggered)

    def catch_up(self) -> None:
        since = self.chip.now - self._first - len(self._channels) * self._spacing
        count = int(since / self._period) + 1 - self._pulses if since >= 0 else 0
        if count <= 0:
            return
        times = [self._first + (self._pulses + i) * self._period for i in range(count)]
        self._pulses += count
        codes, (port, bit) = self.chip.dac.convert(times), DIGITAL[STIMULUS_ENABLE]
        enabled = field(self.chip.pio[port].high, bit)
        words = self._words(self.chip.inputs.read(count, codes if enabled else [0] * count))
        self._unread = words[-2:] if 2 * self._dma.left < len(words) else b""
        self._dma.store(words)
        if self.chip.tracing:
            for time in times:
                for i, channel in enumerate(self._channels):
                    self.chip.note("conversion", PIN_OF_CHANNEL[channel], time + i * self._spacing)

    def _words(self, counts: NDArray[np.int64]) -> bytes:
        words = counts[:, [PIN_OF_CHANNEL[channel] for channel in self._channels]]
        if self.value["EMR"]:
            words |= [channel << 12 for channel in self._channels]
        return words.astype("<u2").tobytes()


class Dac(Peripheral):
    """DAC0. DMA keeps a FIFO of four codes full, and each pulse converts the oldest."""

    REGISTERS: ClassVar[Registers] = {
        "CR": (0x00, 0x1),
        "MR": (0x04, 0x3F00_FF0F),
        "CHER": (0x10, 0x1),
        "CDR": (0x20, 0xFFF),
        "ACR": (0x94, 0x30F),
        **SENDING,
    }

    def __init__(self, chip: "Chip") -> None:
        super().__init__(chip, "DACC", 0x400C_8000, clock=38)
        self._dma = Dma(self, "T", 2)
        self._fifo: list[int] = []
        self.code = 0

    @property
    def triggered(self) -> bool:
        return field(self.value["MR"], 0, 4) == _TIOA0

    def write_cr(self, word: int) -> None:
        if word:
            self.value.update(MR=0, CHER=0, ACR=0)
            self._fifo.clear()

    def write_cdr(self, word: int) -> None:
        self._fifo.append(word)

    def write_ptcr(self, word: int) -> None:
        self._dma.control(word)

    def catch_up(self) -> None:
        self.chip.adc.catch_up()
        while not field(self.value["MR"], 0) and self._fill(_FIFO_CODES):  # free-running
            self._output(self.chip.now)
        self._fill(_FIFO_CODES)

    def convert(self, times: list[float]) -> list[int]:
        """The code on the pin after each of these pulses. With an empty FIFO it stays."""
        if not self.triggered:
            return [self.code] * len(times)
        self._fill(_FIFO_CODES + len(times))
        return [self._output(time) if self._fifo else self.code for time in times]

    def _fill(self, size: int) -> bool:
        if len(self._fifo) < size and self._dma.left:
            self._fifo += memoryview(self._dma.fetch(size - len(self._fifo))).cast("H")
        return bool(self._fifo)

    def _output(self, time: float) -> int:
        if not self.value["CHER"] or not field(self.value["MR"], 8, 8):
            raise ChipFault("the DAC converts with its channel off, or with no refresh")
        self.code = self._fifo.pop(0) & 0xFFF
        self.chip.note("dac", self.code, time)
        return self.code
