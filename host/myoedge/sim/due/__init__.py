"""The Due: its real image in Unicorn, among strict models of the SAM3X8E's peripherals."""

import sysconfig
from pathlib import Path

from myoedge import system
from myoedge.boards.facts import Board
from myoedge.errors import DeviceError, ToolchainError
from myoedge.interrupts import signals_held
from myoedge.sim.machine import Event, Grounded
from myoedge.sim.sources import AnalogSource

try:
    from myoedge.sim.due.chip import Chip
    from myoedge.sim.due.monitor import Flash, Monitor
    from myoedge.sim.due.peripheral import ChipFault
    from myoedge.sim.due.pins import DIGITAL
    from myoedge.sim.due.uart import Line
except ModuleNotFoundError as error:
    advice = system.pip_advice("unicorn")
    if sysconfig.get_platform() == "win-arm64":
        advice = "it has no build for ARM64 Python, so use myoedge from an x64 Python"
    raise ToolchainError(f"the emulated Due needs {error.name}; {advice}") from error

ERASING_BAUD = 1200


class DueMachine:
    """Runs a raw `image`. With none, or once erased by 1200 baud, it is in its ROM monitor.

    Whatever would not work on a chip stops it for good, with a DeviceError. So does the watchdog,
    unless `watchdog_resets` is set.
    """

    def __init__(self, board: Board, image: Path | None, source: AnalogSource) -> None:
        self.board, self.source = board, source
        self.events: list[Event] | None = None
        self.seconds = 0.0
        self.grounded: Grounded = None
        self.sampling_since = 0.0
        self._high_before: dict[int, float] = {}  # the last reset
        self.watchdog_resets = False
        self._flash = Flash(image.read_bytes() if image else b"")
        self._line, self._fault = Line(), ""
        self._running: Chip | Monitor | None = None

    @property
    def chip(self) -> Chip:
        """The running chip, for those who want to look at its registers."""
        running = self._powered()
        if isinstance(running, Monitor):
            raise DeviceError("the emulated Due has no firmware; it is in its ROM monitor")
        return running

    @property
    def in_monitor(self) -> bool:
        return isinstance(self._running, Monitor) or not (self._running or self._flash.boots)

    def run(self, seconds: float, received: bytes = b"", baud: int = 0) -> bytes:
        if not self._fault:
            try:
                with signals_held():  # one that was raised in Unicorn's callbacks would be lost
                    return self._run(self.seconds + seconds, received, baud)
            except ChipFault as fault:
                self._fault = str(fault)
        raise DeviceError(f"the emulated {self.board.title} stopped: {self._fault}")

    def high_seconds(self) -> dict[int, float]:
        since = self._running.high_seconds() if isinstance(self._running, Chip) else {}
        return {pin: self._high_before.get(pin, 0.0) + since.get(pin, 0.0) for pin in DIGITAL}

    def reset(self) -> None:
        if isinstance(self._running, Chip):
            self._running.power_down()
            self._high_before = self.high_seconds()
        self._running = None
        self._line.to_board.clear()

    def power_cycle(self) -> None:
        self.reset()  # which is as hard on a page that is being programmed

    def load(self, image: Path) -> None:
        """Put a raw image straight into flash, as a debug probe would, and reset."""
        self.reset()
        self._flash = Flash(image.read_bytes())

    def erase(self) -> None:
        """Press the erase button, then the reset button."""
        self.reset()
        self._flash = Flash()

    def hang(self, interrupts: bool = True) -> None:
        """Freeze the main program, with or without interrupts, until the watchdog resets it."""
        self.chip.hung, self.chip.deaf, self.watchdog_resets = True, not interrupts, True

    def stall(self, seconds: float) -> None:
        self.chip.hung = True
        self.run(seconds)
        self.chip.hung = False

    def close(self) -> None:
        self._running = None

    def _powered(self) -> Chip | Monitor:
        if self._running is None and self._flash.boots:
            self._running = Chip(self, self._flash.data, self._line)
        self._running = self._running or Monitor(self._flash)
        return self._running

    def _run(self, end: float, received: bytes, baud: int) -> bytes:
        if baud == ERASING_BAUD:
            self.erase()
        running = self._powered()
        if isinstance(running, Monitor):
            reply = running.answer(received)
            if running.resets:
                self.reset()
            else:
                running.wait(end - self.seconds)
            self.seconds = end
            return reply
        self._line.baud = baud
        self._line.to_board += received
        while not self.chip.run_until(end):
            if not self.watchdog_resets:
                raise ChipFault(f"the watchdog was not fed for {self.chip.watchdog.period:.3g} s")
            self.seconds = self.chip.now
            self.reset()
        self.seconds, sent = end, bytes(self._line.to_host)
        self._line.to_host.clear()
        return sent
