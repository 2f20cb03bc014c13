"""pyserial's handler for URLs such as `sim://mega?input=arm.csv`; docs/emulators.md lists options.

Emulated time passes only while the host reads, so results do not depend on how busy the PC is.
"""

import math
import time
from typing import Any
from urllib.parse import unquote

import serial

from myoedge.boards import facts
from myoedge.boards.costs import BITS_A_BYTE
from myoedge.boards.pins import ports
from myoedge.errors import InputError
from myoedge.link.connection import BOOT_SECONDS
from myoedge.messages import Warnings
from myoedge.sim.avr import AvrMachine
from myoedge.sim.emulate import emulate
from myoedge.sim.machine import Machine
from myoedge.sim.presses import Press, parse_presses
from myoedge.sim.sources import AnalogSource, ArmSource
from myoedge.sim.wiring import wired
from myoedge.stages.integer_model import IntegerModel

_ARM_OPTIONS: dict[str, Any] = {
    **dict.fromkeys(("sensor", "fault"), str),
    **dict.fromkeys(("seed", "person"), int),
    **dict.fromkeys(("gain", "mains", "hum", "drift", "noise", "fatigue", "turn"), float),
    "gains": lambda text: [float(number) for number in text.split(",")],
}
_OPTIONS: dict[str, Any] = _ARM_OPTIONS | {
    "electrodes": int,
    "input": str,
    "rate": float,
    "use": lambda text: [int(number) for number in text.split(",")],
    "pins": str,
    "model": str,
    "press": parse_presses,
    "boot": int,
    "stale": int,
    "realtime": int,
}
_BRIDGE_BYTES = 128  # what the 16U2 keeps while no host reads
_SHORTEST_STEP, _LONGEST_STEP = 0.001, 0.02  # seconds that the board runs at a time
_PRESS_STEP = 0.002


def _parse(url: str) -> tuple[facts.Board, dict[str, Any]]:
    name, _, query = url.partition("://")[2].partition("?")
    options = {}
    for key, _, value in (pair.partition("=") for pair in query.split("&") if pair):
        if key not in _OPTIONS:
            raise InputError(f"{url} has no option '{key}'; choose from {', '.join(_OPTIONS)}")
        try:
            options[key] = _OPTIONS[key](unquote(value))
        except ValueError:
            raise InputError(f"{url}: '{value}' is no value for {key}") from None
    return facts.board(name.strip("/")), options


class Serial(serial.SerialBase):
    """A serial port with an emulated board behind it. Opening it resets the board.

    `model` may be set before it is opened, and `source`, `presses` and `realtime` at any time. A
    `machine` that is given outlives the port. `warnings` concern the file that is played.
    """

    def __init__(
        self, url: str | None = None, *args: Any, machine: Machine | None = None, **kwargs: Any
    ) -> None:
        self.machine, self._borrowed = machine, machine is not None
        self.model: IntegerModel | None = None
        self.warnings = Warnings()
        self.presses: list[Press] = []
        self._received, self._to_send = bytearray(), bytearray()
        self._seconds = self._behind = 0.0
        super().__init__(None, *args, **kwargs)
        self.port = f"sim://{machine.board.name}" if machine else url
        if machine:
            self._source = machine.source

    @property
    def port(self) -> str | None:
        return self._url

    @port.setter
    def port(self, url: str | None) -> None:
        self._url = self._port = self.name = url
        if url is None:
            return
        self.board, options = _parse(url)
        self.realtime, self._boot = bool(options.get("realtime")), bool(options.get("boot"))
        self._stale = bool(options.get("stale"))
        self.presses = options.get("press", [])
        if lacking := [each.pin for each in self.presses if each.pin not in ports(self.board)]:
            raise InputError(f"{url}: the {self.board.title} has no pin {lacking[0]} to press")
        model = None
        if "model" in options:
            from myoedge.model.model import load_model

            model = load_model(options["model"])
        path, rate, use, pins = map(options.get, ("input", "rate", "use", "pins"))
        played, held = wired(self.board, path, rate, use, pins, model, self.warnings)
        self.model = held or self.model
        if played:
            self._source = played
        else:
            arm = {key: value for key, value in options.items() if key in _ARM_OPTIONS}
            electrodes, most = options.get("electrodes"), self.board.max_channels
            if electrodes is not None and not 1 <= electrodes <= most:
                raise InputError(f"{url}: the {self.board.title} takes 1 to {most} electrodes")
            self._source = ArmSource(self.board.adc, electrodes or most, **arm)

    @property
    def source(self) -> AnalogSource:
        return self._source

    @source.setter
    def source(self, source: AnalogSource) -> None:
        self._source = source
        if self.machine:
            self.machine.source = source

    def open(self) -> None:
        if self.machine is None:
            self.machine = emulate(self.board, self._source, self.model, bootloader=self._boot)
        kept = b""
        if self._stale:  # the board has had power for a while, and nobody heard it greet
            self.machine.reset()
            kept = self.machine.run(BOOT_SECONDS if self._boot else 0.5)[:_BRIDGE_BYTES]
        self.machine.reset()
        self._received = bytearray(kept)
        self._to_send.clear()
        self.is_open = True

    @property
    def starts_at_once(self) -> bool:
        """Whether this is an AVR without a bootloader, which no real board is."""
        return isinstance(self.machine, AvrMachine) and not self.machine.bootloader

    def close(self) -> None:
        self.is_open = False
        if self.machine and not self._borrowed:
            self.machine.close()
            self.machine = None

    def clock(self) -> float:
        return self._seconds

    def sleep(self, seconds: float) -> None:
        """Let the board run, as it would while the host slept."""
        if self.is_open and self.machine:
            sent, self._to_send = bytes(self._to_send), bytearray()
            self._run(self.machine, seconds, sent)
        self._seconds += seconds
        if self.realtime:  # after a pause, catch up a little but do not race
            self._behind = max(self._behind, time.monotonic() - self._seconds - 0.5)
            time.sleep(max(self._behind + self._seconds - time.monotonic(), 0))

    def _run(self, machine: Machine, seconds: float, sent: bytes) -> None:
        steps = max(math.ceil(seconds / _PRESS_STEP), 1) if self.presses else 1
        for step in range(steps):
            if self.presses:
                now = machine.seconds - machine.sampling_since
                machine.grounded = {pin for pin, start, end in self.presses if start <= now < end}
            self._received += machine.run(seconds / steps, b"" if step else sent, self.baudrate)

    def freeze(self, seconds: float) -> None:
        """Hold up an AVR's code and interrupts, while its timers and ADC go on."""
        if not isinstance(self.machine, AvrMachine):
            raise InputError("only an emulated AVR that is open can be frozen")
        self._received += self.machine.freeze(seconds, self.baudrate)
        self._seconds += seconds

    def read(self, size: int = 1) -> bytes:
        if not self.is_open:
            raise serial.PortNotOpenError
        left = float("inf") if self.timeout is None else self.timeout or _SHORTEST_STEP
        while len(self._received) < size and left > 1e-9:
            needed = (size - len(self._received)) * BITS_A_BYTE / self.baudrate
            step = min(left, max(needed, _SHORTEST_STEP), _LONGEST_STEP)
            self.sleep(step)
            left -= step
        data = bytes(self._received[:size])
        del self._received[:size]
        return data

    def write(self, data: Any) -> int:
        if not self.is_open:
            raise serial.PortNotOpenError
        self._to_send += data
        return len(data)

    @property
    def in_waiting(self) -> int:
        return len(self._received)

    def reset_input_buffer(self) -> None:
        self._received.clear()

    def reset_output_buffer(self) -> None:
        self._to_send.clear()

    def _reconfigure_port(self) -> None:
        """Every read uses the settings of the moment, and there are no control lines."""

    _update_dtr_state = _update_rts_state = _update_break_state = _reconfigure_port
