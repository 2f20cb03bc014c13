"""The UART, its DMA channels, and the line to the USB bridge."""

import random
from typing import TYPE_CHECKING, ClassVar

from myoedge.boards.costs import BITS_A_BYTE
from myoedge.sim.due.peripheral import (
    READ_ONLY,
    RECEIVING,
    SENDING,
    ChipFault,
    Dma,
    Peripheral,
    Registers,
    field,
)

if TYPE_CHECKING:
    from myoedge.sim.due.chip import Chip

_TOLERANCE = 0.025
# This leaves 92, 86 and 81% of 250000 baud towards the board, beside a stimulus with 1, 2 and 3
# channels at 4 kHz. The bridge's own firmware, run in simavr, left at least 92, 88 and 81%.
_FORWARDING = 9e-6  # seconds that the bridge takes to pass a byte to USB, sending nothing meanwhile
_NO_PARITY = 4 << 9
_STOP_RECEIVING, _STOP_SENDING = 0x24, 0x88  # in CR: each direction's reset and disable bits
_ALL_SENT = 1 << 9  # TXEMPTY, in SR
_RECEIVE_PIN, _SEND_PIN = 8, 9


def bridge_rate(baud: int) -> float:
    """What the ATmega16U2 makes of the rate that the host asks for."""
    return 2e6 / max(round(2e6 / baud), 1)


class Line:
    """The bytes on their way, which outlast a reset. A `baud` of 0 suits any rate."""

    def __init__(self) -> None:
        self.to_board, self.to_host = bytearray(), bytearray()
        self.baud = 0
        self.noise = random.Random(0)


class Uart(Peripheral):
    """The chip must be at a rate that the host could ask for. If the host is at another, as while
    it searches, each end hears junk. Bytes that the bridge has no time to send wait in the host.
    """

    REGISTERS: ClassVar[Registers] = {
        "CR": (0x00, 0x1FC),
        "MR": (0x04, 0xE00),
        "SR": (0x14, READ_ONLY),
        "BRGR": (0x20, 0xFFFF),
        **RECEIVING,
        **SENDING,
    }

    def __init__(self, chip: "Chip", line: Line) -> None:
        super().__init__(chip, "UART", 0x400E_0800, clock=8)
        self._line = line
        self._in, self._out = Dma(self, "R", 1), Dma(self, "T", 1)
        self._receiving = self._sending = False
        self._inside = b""  # one byte in the shift register, and one held for it
        self._sent_until = self._heard_until = chip.now

    def write_cr(self, word: int) -> None:
        self._receiving = bool(field(word, 4) or (self._receiving and not word & _STOP_RECEIVING))
        self._sending = bool(field(word, 6) or (self._sending and not word & _STOP_SENDING))

    def write_ptcr(self, word: int) -> None:
        self._in.control(word)
        self._out.control(word)

    def write_brgr(self, word: int) -> None:
        if self._inside:
            raise ChipFault("baud mismatch: the rate changes while a byte is being sent")

    def read_sr(self) -> int:
        return _ALL_SENT if self._sending and not self._inside else 0

    def catch_up(self) -> None:
        now = self.chip.now
        if self._sending and (self._inside or self._out.left):
            self._send(now)
        else:
            self._sent_until = now
        if self._line.to_board:
            self._receive(now)
        else:
            self._heard_until = now

    def _send(self, now: float) -> None:
        rate = self._rate(_SEND_PIN)
        count = int((now - self._sent_until) * rate / BITS_A_BYTE)
        ready = self._inside + self._out.fetch(count + 2 - len(self._inside))
        sent, self._inside = ready[:count], ready[count:]
        if self.chip.tracing:
            for i, byte in enumerate(sent, start=1):
                self.chip.note("sent", byte, self._sent_until + i * BITS_A_BYTE / rate)
        self._sent_until = self._sent_until + count * BITS_A_BYTE / rate if self._inside else now
        self._line.to_host += self._as_heard(sent, rate)
        self._heard_until += len(sent) * _FORWARDING

    def _receive(self, now: float) -> None:
        line, rate = self._line, self._rate(_RECEIVE_PIN) if self._receiving else 115_200
        pace = (bridge_rate(line.baud) if line.baud else rate) / BITS_A_BYTE
        count = max(int((now - self._heard_until) * pace), 0)
        if self._receiving:
            self._in.store(self._as_heard(bytes(line.to_board[:count]), rate))
        del line.to_board[:count]
        self._heard_until += count / pace

    def _as_heard(self, data: bytes, rate: float) -> bytes:
        if not self._line.baud or _agree(rate, self._line.baud):
            return data
        return self._line.noise.randbytes(len(data))

    def _rate(self, pin: int) -> float:
        """The rate that the registers give, once it is clear that the line would work."""
        if not self.chip.pio["A"].serves(pin, "A"):
            raise ChipFault(f"pin PA{pin} has not been handed to the UART")
        if self.value["MR"] != _NO_PARITY:
            raise ChipFault("the UART has parity on, and the host has not")
        rate = self.chip.hertz / 16 / self.value["BRGR"] if self.value["BRGR"] else 0.0
        if not any(_agree(rate, baud) for baud in self.chip.board.bauds):
            made = " and ".join(f"{bridge_rate(baud):.0f}" for baud in self.chip.board.bauds)
            raise ChipFault(
                f"baud mismatch: the UART is at {rate:.0f}; the USB bridge makes {made}"
            )
        return rate


def _agree(rate: float, baud: int) -> bool:
    return abs(rate / bridge_rate(baud) - 1) <= _TOLERANCE
