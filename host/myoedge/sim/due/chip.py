"""A SAM3X8E from one reset to the next: its processor and peripherals, and the passing of time.

One instruction takes one cycle of the master clock. Peripherals do their work when next looked at.
"""

import math
from collections.abc import Callable, Collection

from myoedge.sim.due.analog import Converter, Dac, Timer
from myoedge.sim.due.clocks import (
    RC_OSCILLATOR,
    TIMER_INTERRUPT,
    PowerManager,
    SystemControl,
    Watchdog,
)
from myoedge.sim.due.cpu import Cpu
from myoedge.sim.due.flash import FlashController, StorageController
from myoedge.sim.due.inputs import Inputs
from myoedge.sim.due.peripheral import WORD, ChipFault
from myoedge.sim.due.pins import Pio
from myoedge.sim.due.pwm import Pwm, PwmTimer
from myoedge.sim.due.uart import Line, Uart
from myoedge.sim.machine import Event, Machine, grounded_pins

_SYSTICK, _TIMER = 15, 16 + TIMER_INTERRUPT  # their places in the vector table
_SLICE = 0.001  # the longest that code runs before we look at the time, in seconds
_MASKED_SLICE = 50  # the same in instructions, while a tick waits for interrupts to be allowed


class Chip:
    """While `hung`, the main program stands still; if `deaf`, no interrupt is taken either."""

    def __init__(self, machine: Machine, flash: bytearray, line: Line) -> None:
        self.board, self._machine = machine.board, machine
        self.hung = self.deaf = False
        self.storage = StorageController(self, flash)
        self.cpu = Cpu(bytes(flash), self.read, self.write, self.storage)
        self.hertz, self._base = RC_OSCILLATOR, machine.seconds
        self.clocks: set[int] = set()  # the peripherals that have theirs
        self.inputs = Inputs(machine.board, lambda: machine.source)

        self.flash_controllers = [FlashController(self, "EFC0", 0x400E_0A00), self.storage]
        self.pio = {letter: Pio(self, letter) for letter in "ABCD"}
        self.watchdog, self.system = Watchdog(self), SystemControl(self)
        self.uart, self.adc, self.dac = Uart(self, line), Converter(self), Dac(self)
        self.timer, self.pulsers = Timer(self), (Pwm(self), PwmTimer(self))
        self.peripherals = [
            *self.flash_controllers,
            *self.pio.values(),
            *(PowerManager(self), self.watchdog, self.system),
            *(self.uart, self.timer, self.adc, self.dac, *self.pulsers),
        ]
        self._registers = {
            peripheral.base + offset: peripheral.accessors(name)
            for peripheral in self.peripherals
            for name, (offset, _) in peripheral.REGISTERS.items()
        }

    @property
    def now(self) -> float:
        return self._base + self.cpu.instructions / self.hertz

    @property
    def tracing(self) -> bool:
        return self._machine.events is not None

    @property
    def grounded(self) -> Collection[int]:
        return grounded_pins(self._machine.grounded)

    def high_seconds(self) -> dict[int, float]:
        high = {pin: time for pio in self.pio.values() for pin, time in pio.high_seconds().items()}
        for train in (train for pulser in self.pulsers for train in pulser.trains.values()):
            high[train.pin] += train.high_seconds
        return high

    def note_sampling(self) -> None:
        self._machine.sampling_since = self.now

    def note(self, kind: str, value: int, time: float | None = None) -> None:
        if self._machine.events is not None:
            self._machine.events.append(Event(self.now if time is None else time, kind, value))

    def wait(self, seconds: float) -> None:
        self._base += max(seconds, 0)

    def set_clock(self, hertz: float) -> None:
        self._base, self.hertz = self.now - self.cpu.instructions / hertz, hertz

    def read(self, address: int) -> int:
        return self._register(address)[0]()

    def write(self, address: int, word: int) -> None:
        self._register(address)[1](word)

    def run_until(self, end: float) -> bool:
        """Return False, early, if the watchdog runs out."""
        cpu, system = self.cpu, self.system
        while (now := self.now + 1e-9) < min(end, self.watchdog.bites):
            compare = self.timer.due if self._timer_interrupts else math.inf
            interrupt = math.inf if self.deaf else min(system.due, compare)
            if now < interrupt:
                left = min(end, interrupt, self.watchdog.bites) - self.now
                if cpu.asleep or self.hung:
                    self.wait(left)
                else:
                    cpu.run(math.ceil(min(left, _SLICE) * self.hertz))
            elif cpu.masked and not self.hung:
                cpu.run(_MASKED_SLICE)
            elif compare <= now:
                self._interrupt(_TIMER, "timer")
            else:
                system.due += (1 + (now - system.due) // system.period) * system.period
                self._interrupt(_SYSTICK, "tick")
        self.uart.catch_up()
        self.dac.catch_up()
        for pulser in self.pulsers:
            pulser.catch_up()
        return now < self.watchdog.bites

    def power_down(self) -> None:
        self.storage.power_down()
        for pulser in self.pulsers:
            pulser.power_down()
        for pio in self.pio.values():
            pio.write_odr(WORD)

    @property
    def _timer_interrupts(self) -> bool:
        return bool(self.timer.value["IER1"] and self.system.value["ISER0"])

    def _interrupt(self, number: int, name: str) -> None:
        """Handlers never nest here, so a servo's edge waits for a tick that a chip interrupts."""
        handler = self.cpu.vector(self.system.value["VTOR"], number)
        if not self.cpu.interrupt(handler, int(self.system.period * self.hertz)):
            raise ChipFault(f"the {name}'s handler had not returned when the next tick came")

    def _register(self, address: int) -> tuple[Callable[[], int], Callable[[int], None]]:
        if address not in self._registers:
            raise ChipFault(f"unknown register {address:#010x}")
        return self._registers[address]
