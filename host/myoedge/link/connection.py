"""First contact with a board, the choice of baud rate, and commands that are retried."""

import contextlib
from collections import deque

import serial

from myoedge import system
from myoedge.boards.facts import BOARDS, DUE
from myoedge.errors import DeviceError
from myoedge.link.frames import Deframer, Frames, encode
from myoedge.link.ports import clock_of, open_port, set_baud
from myoedge.link.protocol import FIRST_BAUD, MAX_COMMAND, Answer, Hello, Type, parse_hello

BOOT_SECONDS = 2.5
"""Longer than any stock bootloader waits. A byte sent in that time would hold a Mega in it."""
STALE_SECONDS = 0.25
"""No stock bootloader leaves this soon. What comes earlier was kept by the USB bridge."""
_ANSWER_SECONDS = 0.25
_ATTEMPTS = 12
_MOST_JUNK = 64  # bytes that a USB bridge may send after a reset
_MOST_WAITING = 100_000  # reads that are kept while nobody takes them
_NO_COMMAND = 0xFF  # a type that no firmware knows
_BAUDS = sorted({baud for board in BOARDS.values() for baud in board.bauds})


class Connection:
    """A serial port with myoedge firmware behind it. Errors of the port itself are OSError.

    Frames that arrive while a command waits for its answer are kept for `read`.
    """

    def __init__(self, port: str | serial.SerialBase | None) -> None:
        self._deframer = Deframer()
        self._waiting: deque[Frames] = deque(maxlen=_MOST_WAITING)
        self._sequence = self._heard = 0
        self.retries = 0
        self.port = open_port(port, FIRST_BAUD)
        self.clock = clock_of(self.port)

    def read(self) -> Frames:
        """The frames that have come, after a short wait if there are none."""
        return self._waiting.popleft() if self._waiting else self._receive(4096)

    def pending(self) -> list[Frames]:
        """Take the frames that came during commands."""
        frames = list(self._waiting)
        self._waiting.clear()
        return frames

    def arrived(self) -> list[Frames]:
        """Take those, and any that the port holds."""
        return [*self.pending(), self._receive(0)]

    def command(
        self, kind: int, payload: bytes = b"", attempts: int = _ATTEMPTS, work: float = 0.0
    ) -> Answer:
        """Send a command until it is answered. The board carries it out only once.

        `work` is the seconds that it may take over that, beyond the usual.
        """
        self._sequence = self._sequence % 255 + 1
        head = bytes([kind, self._sequence])
        answer = self._ask(head + payload, Type.ANSWER, head, attempts, work)
        if answer is None or len(answer) < 3:
            raise self._no_answer()
        return Answer(answer[2]) if answer[2] in list(Answer) else Answer.UNKNOWN

    def last_command(self, kind: Type, attempts: int) -> None:
        """Send a command that ends something, to a board that may have gone already."""
        with contextlib.suppress(DeviceError, OSError):
            if self.port.is_open:
                self.command(kind, attempts=attempts)

    def describe(self, attempts: int = _ATTEMPTS) -> Hello:
        payload = self._ask(bytes([Type.DESCRIBE, 0]), Type.HELLO, b"", attempts)
        if payload is None:
            raise self._no_answer()
        return parse_hello(payload)

    def greet(self) -> Hello:
        """Listen for the greeting that follows a reset; only then ask, at each baud rate.

        The USB bridge may hand over a greeting from before the reset. Answering that one would
        hold a Mega in its bootloader, so an early greeting counts only from a board without one.
        """
        self._set_port(FIRST_BAUD)
        deadline = self.clock() + STALE_SECONDS
        while early := self._await(Type.HELLO, b"", deadline - self.clock()):
            if early[1:2] == bytes([DUE.wire_id]) or getattr(self.port, "starts_at_once", False):
                return parse_hello(early)
            if self.clock() > deadline:
                break
        return self._find(BOOT_SECONDS - STALE_SECONDS)

    def _find(self, listen_seconds: float) -> Hello:
        self._heard = 0
        greeting = self._await(Type.HELLO, b"", listen_seconds)
        heard = self._heard
        for baud in _BAUDS:  # a board that did not reset may still be at an earlier host's rate
            if greeting is None and self._set_port(baud):
                greeting = self._ask(bytes([Type.DESCRIBE, 0]), Type.HELLO, b"", 3)
        if greeting is not None:
            return parse_hello(greeting)
        if heard > _MOST_JUNK:
            raise DeviceError(
                f"{self.port.port} is sending, but not myoedge frames: it runs another sketch. "
                "Run `myoedge flash`, or read that sketch with "
                f"`{system.command('myoedge', 'record', '--format')}`"
            )
        raise DeviceError(
            f"nothing answers on {self.port.port}. Check that it is the board's port "
            "(`myoedge ports`), and run `myoedge flash` to put the firmware on it"
        )

    def change_baud(self, baud: int) -> bool:
        """Move both ends to `baud`. If that rate does not work, both end at the first rate."""
        before = self.port.baudrate
        if baud == before:
            return True
        if not (self._set_port(baud) and self._set_port(before)):
            return False
        try:
            if self.command(Type.SET_BAUD, baud.to_bytes(4, "little"), 3) == Answer.DONE:
                # The board changes once it has answered, so wait, for a frame that never comes.
                self._await(Type.HELLO, b"never", 0.02)
                self._set_port(baud)
                for _ in range(3):  # full-length commands that do nothing: they must get through
                    self.command(_NO_COMMAND, bytes(i * 37 % 256 for i in range(MAX_COMMAND)), 2)
                return True
        except DeviceError:
            self._set_port(baud)
            with contextlib.suppress(DeviceError):
                self.command(Type.RELEASE, attempts=3)
            self._set_port(FIRST_BAUD)
            self._find(BOOT_SECONDS)  # a board that heard nothing goes back within a second
            self.command(Type.STOP)
        return False

    def _no_answer(self) -> DeviceError:
        return DeviceError(f"the board on {self.port.port} stopped answering; check its cable")

    def _set_port(self, baud: int) -> bool:
        if not set_baud(self.port, baud):
            return False
        self._deframer.feed(b"\0")  # whatever came at the old rate ends here
        return True

    def _receive(self, at_least: int) -> Frames:
        data = self.port.read(max(self.port.in_waiting, at_least))  # type: ignore[attr-defined]
        self._heard += len(data)
        return self._deframer.feed(data)

    def _ask(
        self, body: bytes, kind: Type, head: bytes, attempts: int, work: float = 0.0
    ) -> bytes | None:
        for attempt in range(attempts):
            if attempt:
                self.retries += 1
            self.port.write(b"\0" + encode(body))  # the zero ends any junk that the board holds
            reply = self._await(kind, head, _ANSWER_SECONDS + work)
            if reply is not None:
                return reply
        return None

    def _await(self, kind: Type, head: bytes, seconds: float) -> bytes | None:
        deadline = self.clock() + seconds
        while True:
            last_look = self.clock() > deadline  # read once more, in case this process was paused
            frames = self._receive(1)
            if len(frames.starts):
                self._waiting.append(frames)
                for payload in frames.payloads(kind):
                    if payload.startswith(head):
                        return payload
            if last_look:
                return None
