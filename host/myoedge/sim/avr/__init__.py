"""The Mega, Uno and Nano in simavr, which runs as a process of its own."""

import contextlib
import hashlib
import shutil
import struct
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from myoedge import system
from myoedge.boards.facts import Board
from myoedge.boards.pins import ports
from myoedge.errors import DeviceError, ToolchainError
from myoedge.files.guards.atomic import replacing
from myoedge.messages import option
from myoedge.resources import cache_dir
from myoedge.sim.machine import Event, Grounded, grounded_pins
from myoedge.sim.sources import AnalogSource

_BOOTLOADERS = Path("/usr/share/arduino/hardware/arduino/avr/bootloaders")
_STOCK = {
    "atmega2560": "stk500v2/stk500boot_v2_mega2560.hex",
    # Debian's build of Optiboot overruns the flash. This older one speaks the same protocol.
    "atmega328p": "atmega/ATmegaBOOT_168_atmega328.hex",
}
_RESET, _TRACING, _HANG, _DEAF, _GO_ON, _FREEZE, _POWER_CUT = 1, 2, 4, 8, 16, 32, 64
_TIMING_PINS = 128
_SENT, _NEED_INPUT, _TRACE, _HIGH_CYCLES = range(4)
_PORTS = 12
_SCANS, _PINS = 32, 8
_EVENTS = ("conversion", "sent", "pin", "stored")


def stock_bootloader(board: Board) -> Path:
    path = _BOOTLOADERS / _STOCK[board.mcu]
    if not path.is_file():
        advice = system.tool_advice("bootloaders")
        raise ToolchainError(f"the stock bootloader is missing; {advice}")
    return path


def _simavr_headers() -> Path | None:
    """Where they are, if there is also a compiler for the runner."""
    if system.current() == "windows" or not shutil.which("c++"):
        return None
    roots = (Path(root) / "include/simavr" for root in ("/usr", "/usr/local", "/opt/homebrew"))
    return next((root for root in roots if root.is_dir()), None)


def _runner_path() -> Path:
    paths = sorted(Path(__file__).parent.glob("*.[ch]*"))
    sources = b"".join(path.read_bytes() for path in paths if path.is_file())
    return cache_dir() / f"avr-runner-{hashlib.sha256(sources).hexdigest()[:16]}"


def require_simavr() -> None:
    """Raise unless an AVR can be emulated here."""
    if not _runner_path().is_file() and _simavr_headers() is None:
        raise ToolchainError(
            f"emulating this board needs simavr; {system.tool_advice('simavr')}. "
            f"The emulated Due ({option('board', 'due')}, or sim://due) runs without it"
        )


def runner() -> Path:
    """The emulator's program, compiled on first use."""
    require_simavr()
    here, program, headers = Path(__file__).parent, _runner_path(), _simavr_headers()
    if program.is_file() or headers is None:
        return program
    with replacing(program, force=True) as draft:
        command = ["c++", "-O2", "-std=c++17", "-Wall", "-Wextra", "-isystem", str(headers)]
        command += [str(here / "runner.cpp"), f"-L{headers.parents[1] / 'lib'}", "-lsimavr"]
        done = subprocess.run([*command, "-o", str(draft)], capture_output=True, text=True)
        if done.returncode:
            raise ToolchainError(f"the AVR emulator did not compile:\n{done.stderr}")
        draft.chmod(0o755)
    return program


class AvrMachine:
    """Runs an Intel HEX `image`. With `bootloader`, every reset starts in the stock one.

    `sketch_rate` is for an image that starts conversions in software, so many a second on each pin.
    """

    def __init__(
        self,
        board: Board,
        image: Path | None,
        source: AnalogSource,
        bootloader: bool = False,
        sketch_rate: float | None = None,
    ) -> None:
        self.board, self.source, self.bootloader = board, source, bootloader
        self.events: list[Event] | None = None
        self.seconds = 0.0
        self.grounded: Grounded = None
        self.sampling_since = 0.0
        self._high_seconds: dict[int, float] = {}
        self._flags = _RESET
        self._numbers = {
            8 * (ord(at) - ord("A")) + bit: pin for pin, (at, bit) in ports(board).items()
        }
        self._places = {pin: at for at, pin in self._numbers.items()}
        period = round(board.clock_hz / sketch_rate) if sketch_rate else 0
        command = [str(runner()), board.mcu, str(period), str(image or "")]
        if bootloader:
            command.append(str(stock_bootloader(board)))
        self._log = tempfile.TemporaryFile()  # noqa: SIM115 - closed with the machine
        # In a session of its own, so that Ctrl-C reaches only the host, which then closes it.
        self._process = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            start_new_session=True,
        )
        self._in_step = True

    def run(self, seconds: float, received: bytes = b"", baud: int = 0) -> bytes:
        if not self._in_step:
            raise BrokenPipeError("the emulated board was interrupted")
        self._in_step = False
        cycles = round(seconds * self.board.clock_hz)
        flags = self._flags | (_TRACING if self.events is not None else 0)
        grounded = sum(1 << self._places[pin] for pin in set(grounded_pins(self.grounded)))
        request = struct.pack("4I", flags, cycles, baud, len(received))
        self._write(request + grounded.to_bytes(_PORTS, "little") + received)
        while True:
            kind, size = struct.unpack("2I", self._read(8))
            payload = self._read(size)
            if kind == _SENT:
                self._flags, self._in_step = 0, True
                self.seconds += cycles / self.board.clock_hz
                return payload
            if kind == _NEED_INPUT:
                self._supply(*struct.unpack("2I", payload))
            elif kind == _HIGH_CYCLES:
                high, hertz = memoryview(payload).cast("Q"), self.board.clock_hz
                self._high_seconds = {pin: high[at] / hertz for pin, at in self._places.items()}
            elif self.events is not None:
                self.events += filter(None, map(self._event, memoryview(payload).cast("Q")))

    def high_seconds(self) -> dict[int, float]:
        waiting, self._flags = self._flags, _TIMING_PINS
        self.run(0)
        self._flags = waiting
        return self._high_seconds

    def reset(self) -> None:
        self._flags = _RESET | self._flags & _POWER_CUT

    def power_cycle(self) -> None:
        self._flags = _POWER_CUT

    def hang(self, interrupts: bool = True) -> None:
        self._flags |= _HANG if interrupts else _HANG | _DEAF

    def stall(self, seconds: float) -> None:
        self.hang()
        self.run(seconds)
        self._flags = _GO_ON

    def freeze(self, seconds: float, baud: int = 0) -> bytes:
        """Let time pass in which no code runs, not even interrupts. Return what was sent."""
        self._flags |= _FREEZE
        return self.run(seconds, baud=baud)

    def close(self) -> None:
        self._process.kill()
        self._process.communicate()
        self._log.close()

    def _event(self, word: int) -> Event | None:
        kind, value = _EVENTS[word >> 8 & 255], word & 255
        if kind == "pin":
            if value >> 1 not in self._numbers:
                return None
            value = self._numbers[value >> 1] << 1 | value & 1
        return Event((word >> 16) / self.board.clock_hz, kind, value)

    def _supply(self, period: int, fresh: int) -> None:
        if fresh:
            self.sampling_since = self.seconds
            self.source.start(self.board.clock_hz / period)
        given = self.source.read(_SCANS)[:, :_PINS]
        counts = np.full((_SCANS, _PINS), self.board.adc.middle, dtype=np.uint16)
        counts[:, : given.shape[1]] = given
        self._write(counts.tobytes())

    def _write(self, data: bytes) -> None:
        assert self._process.stdin
        with contextlib.suppress(BrokenPipeError):  # the read that follows says why
            self._process.stdin.write(data)
            self._process.stdin.flush()

    def _read(self, size: int) -> bytes:
        assert self._process.stdout
        data = self._process.stdout.read(size)
        if len(data) < size:
            self._process.wait()
            self._log.seek(0)
            log_lines = self._log.read().decode(errors="replace").strip().splitlines()
            raise DeviceError(
                f"the emulated {self.board.title} stopped: {' '.join(log_lines[-2:])}"
            )
        return data
