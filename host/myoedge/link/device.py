"""A board that runs the myoedge firmware, real or emulated.

with Device("sim://mega") as device:
    for block in device.blocks(rate=1000, channels=2, seconds=5):
        print(block.index, block.lost, block.values.mean(axis=0))
"""

import contextlib
import math
import time
from collections.abc import Generator, Iterator
from dataclasses import replace
from typing import Self

import numpy as np
import serial

from myoedge.boards import analog, budget, costs, facts
from myoedge.boards.settings import Settings, Stream
from myoedge.dsp.pipeline import Counts
from myoedge.errors import DeviceError, InputError
from myoedge.link.connection import Connection
from myoedge.link.decoder import Decoder
from myoedge.link.frames import Frames
from myoedge.link.holding import other_model, other_model_or_rules
from myoedge.link.items import Block, Item, Status
from myoedge.link.ports import emulation, open_port
from myoedge.link.protocol import (
    FIRST_BAUD,
    MAX_COMMAND,
    Answer,
    Hello,
    Type,
    schedule_payload,
    start_payload,
)
from myoedge.messages import option
from myoedge.rules.button import Schedule

SILENCE_SECONDS = 1.5
"""A running board sends a status every 0.4 s at least, so this long a silence means it is gone."""
_STORING_SECONDS = 2.0  # the longest that an EEPROM takes over a step of a calibration


class Device:
    """Opens `port`, or the only board attached, and moves to `baud` if that works.

    If it does not, the link stays at 115200 until a run needs more, and then tries the other rates.

    `board` is needed only to tell a Nano from an Uno, or to insist on one kind. A stream that loses
    its board tries for `patience` seconds to get it back. `warnings` lists what was worked around.

    >>> with myoedge.Device("sim://mega") as device:
    ...     sum(len(block.values) for block in device.blocks(rate=1000, channels=2, seconds=0.2))
    200
    """

    def __init__(
        self,
        port: str | serial.SerialBase | None = None,
        *,
        board: str | facts.Board | None = None,
        baud: int = budget.DEFAULT_BAUD,
        patience: float = 60.0,
    ) -> None:
        self.patience, self._wanted_baud = patience, baud
        self._refused: set[int] = set()  # baud rates
        self._sampling = False
        self.decoder = Decoder(1, 10)
        self.connection = Connection(port)
        self.port, self.clock = self.connection.port, self.connection.clock
        self.warnings: list[str] = list(getattr(self.port, "warnings", ()))  # an emulator's
        try:
            with self._port_errors():
                self.info: Hello = self.connection.greet()
                self.board = self._identify(board or getattr(self.port, "board", None))
                self._settle()
        except BaseException:
            self.port.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Leave the board as it is after power-on: a flashed model runs again."""
        self.connection.last_command(Type.RELEASE, attempts=2)
        self.port.close()

    @property
    def baud(self) -> int:
        return self.port.baudrate

    @property
    def emulated(self) -> bool:
        return emulation(self.port) is not None

    @property
    def synthetic(self) -> bool:
        """Whether the signal is known to come from no person."""
        return emulation(self.port) == "synthetic"

    def pause(self, seconds: float) -> None:
        """Sleep by the board's clock, which on a sim:// port is not the host's."""
        getattr(self.port, "sleep", time.sleep)(seconds)

    def check(self, settings: Settings) -> costs.Cost:
        """What a run would cost, with its true rate. Raises BudgetError if it cannot work."""
        if settings.model:
            self._check_pins(settings.on(self.board.adc))
        fits = self.fits(settings)
        baud = self.baud
        if not fits and self._refused and not self._sampling:
            baud = max([baud, *self._spare_bauds()])  # so the advice is the most that can work
        return budget.check(self.board, settings.on(self.board.adc), baud, self._refused)

    def fits(self, settings: Settings) -> bool:
        """Whether a run can work. After a refused baud rate, this moves to one that carries it."""
        settings = settings.on(self.board.adc)
        if budget.problem(self.board, settings, self.baud) is None:
            return True
        if self._refused and not self._sampling:
            for baud in self._spare_bauds():
                if budget.problem(self.board, settings, baud) is None and self._move_to(baud):
                    self._warn(f"this run needs a faster link; using {baud} baud")
                    return True
        return False

    def blocks(
        self,
        rate: float,
        channels: int | tuple[int, ...] | None = None,
        seconds: float | None = None,
        *,
        pins: analog.Pins | None = None,
    ) -> Iterator[Block]:
        """Raw counts in blocks, for `seconds` or until the caller stops."""
        items = self.stream(Settings.for_sensor(rate, channels, pins=pins), seconds)
        return (item for item in items if isinstance(item, Block))

    def stream(
        self, settings: Settings, seconds: float | None = None
    ) -> Generator[Item, None, None]:
        """Sample, and yield whatever `settings` stream, until `seconds` have come or are lost.

        After a reset or an unplugging the stream goes on. That gap's length comes from the host's
        clock, and the board's filters and windows start again from rest.
        """
        cost = self.check(settings)
        total = samples_in(seconds, cost.rate)
        return self._stream(self._prepare(settings), cost, total)

    def inject(
        self, settings: Settings, counts: Counts, recalibration: Schedule | None = None
    ) -> list[Item]:
        """Have the board process `counts` in place of its ADC's, at the link's pace.

        With a `recalibration`, it begins one to that schedule just before the first of them.
        """
        settings = self._prepare(settings)
        settings.pipeline.scale(counts)  # refuses a wrong shape or range
        step = (MAX_COMMAND - 4) // (2 * settings.pipeline.channels)
        items: list[Item] = []
        with self._port_errors():
            self._start(settings, costs.cost(self.board, settings, self.baud), injected=True)
            if recalibration:
                self._do(Type.RECALIBRATE, schedule_payload(recalibration))
            work = _STORING_SECONDS if recalibration else 0.0
            for first in range(0, len(counts), step):
                index = ((settings.first_index + first) % 2**32).to_bytes(4, "little")
                scans = counts[first : first + step].astype("<u2").tobytes()
                self._do(Type.INJECT, index + scans, work)
                items += self._pending()
            self._do(Type.STOP)
        return items + self._pending()

    def command(self, kind: Type, payload: bytes = b"", work: float = 0.0) -> None:
        """Send one of the protocol's commands, of a `kind` and with a `payload`, between runs.

        `work` is the seconds that the board may take over it, beyond the usual.
        """
        with self._port_errors():
            self._do(kind, payload, work)

    def ask(self, kind: Type, payload: bytes = b"") -> Answer:
        """Send a command of a `kind`, with a `payload`, that may be refused. Return the answer."""
        with self._port_errors():
            return self.connection.command(kind, payload)

    def received(self) -> list[Frames]:
        """The frames that have come outside a stream. It does not wait for any."""
        with self._port_errors():
            return self.connection.arrived()

    def require_model(self, settings: Settings) -> None:
        """Raise unless the board holds the model of `settings` on its pins, with any rules."""
        settings = settings.on(self.board.adc)
        self._check_pins(settings)
        if settings.model and (why := other_model(self.info, settings.model)):
            raise DeviceError(why)

    def _stream(
        self, settings: Settings, cost: costs.Cost, total: float
    ) -> Generator[Item, None, None]:
        # Where each stream of samples has come to, by its blocks' `filtered`.
        kinds = ((False, Stream.RAW), (True, Stream.FILTERED))
        ends = {filtered: 0 for filtered, stream in kinds if stream in settings.streams}
        with self._port_errors():
            self._start(settings, cost)
        reason, self._sampling = "lost", True
        try:
            while min(ends.values(), default=self.decoder.position) < total:
                heard_at = self.clock()
                items, fault = self._listen()
                if fault:
                    reason = f"{fault}, length from the host's clock"
                    self._recover(settings, cost, reason, heard_at, total)
                    if self.decoder.position >= total:
                        break
                for item in items:
                    if isinstance(item, Block) and ends.get(item.filtered, total) < total:
                        ends[item.filtered] = item.end
                        yield item.before(total)
                    elif not isinstance(item, Block) and item.index < total:
                        yield item
            for filtered, end in ends.items():  # The board was still away at the end.
                if end < total:
                    nothing = np.empty((0, settings.pipeline.channels), dtype=np.int32)
                    yield Block(int(total), nothing, int(total) - end, reason, filtered)
        finally:
            self._sampling = False
            self.connection.last_command(Type.STOP, attempts=4)
        yield from (item for item in self._pending() if isinstance(item, Status))

    def _listen(self) -> tuple[list[Item], str]:
        """Wait for the next items, or say why none will come."""
        silence = 0.0
        while silence < SILENCE_SECONDS:
            before = self.clock()
            try:
                frames = self.connection.read()
            except OSError:
                return [], "unplugged"
            if items := self.decoder.decode(frames):
                return items, ""
            silence += min(self.clock() - before, 0.1)  # a paused host is not a silent board
        return [], "board reset"

    def _recover(
        self, settings: Settings, cost: costs.Cost, reason: str, since: float, total: float
    ) -> None:
        """Start the run again where the host's clock says that it should be, unless it is over."""
        position, before = self.decoder.position, self.info

        def due() -> int:
            return position + max(round((self.clock() - since) * cost.rate), 1)

        while (resumed := due()) < total:
            try:
                self.port.close()
                self.pause(0.1)
                open_port(self.port, FIRST_BAUD)
                self.info = self.connection.greet()
                if (self.info.board, self.info.model) != (before.board, before.model):
                    raise InputError(f"another board or model has appeared on {self.port.port}")
                self._sampling = False
                self._settle()
                if settings.calibrated and self.info.calibration != before.calibration:
                    raise InputError(f"the board on {self.port.port} was recalibrated meanwhile")
                cost = self.check(settings)
                self._sampling = True
                resumed = due()
                moved = replace(settings, first_index=settings.first_index + resumed)
                self._do(Type.START, start_payload(moved, cost))
                break
            except (DeviceError, OSError) as error:
                if self.clock() - since > self.patience:
                    raise DeviceError(
                        f"the board did not come back within {self.patience:g} s: {error}"
                    ) from error
        self.decoder.interrupted(reason, resumed)

    def _identify(self, asked: str | facts.Board | None) -> facts.Board:
        matching = [board for board in facts.BOARDS.values() if board.wire_id == self.info.board]
        if not matching:
            raise DeviceError(f"{self.port.port} has a board that is too new; upgrade myoedge")
        if asked is not None and facts.board(asked) not in matching:
            raise DeviceError(
                f"the board on {self.port.port} is an {matching[0].title}; "
                f"use {option('board', matching[0].name)}"
            )
        return facts.board(asked or matching[0])

    def _settle(self) -> None:
        """Stop whatever runs, and agree on a baud rate."""
        self.board.check_baud(self._wanted_baud)
        self._do(Type.STOP)
        if self.info.steps:  # until it was stopped, its button could change the calibration
            self.info = self.connection.describe()
        self._refused.clear()
        if not self._move_to(self._wanted_baud):
            faster = ", or a faster rate if a run needs it" if self._spare_bauds() else ""
            self._warn(f"{self._wanted_baud} baud does not work here; using {self.baud}{faster}")

    def _spare_bauds(self) -> list[int]:
        return [baud for baud in self.board.bauds if baud > self.baud and baud not in self._refused]

    def _move_to(self, baud: int) -> bool:
        with self._port_errors():
            moved = self.connection.change_baud(baud)
        self.connection.pending()
        if not moved:
            self._refused.add(baud)
        return moved

    def _warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)

    def _check_pins(self, settings: Settings) -> None:
        """Refuse a model that the board holds on other pins, and say which those are."""
        assert settings.model
        if why := analog.flashed_elsewhere(settings.model, self.info.model, self.info.channels):
            raise DeviceError(why)
        if settings.model.hash == self.info.model and analog.problem(self.board, settings.inputs):
            # A Nano greets as an Uno, but only a Nano is ever flashed for A6 or A7.
            same_chip = (each for each in facts.BOARDS.values() if each.wire_id == self.info.board)
            self.board = max(same_chip, key=lambda each: each.max_channels)

    def _prepare(self, settings: Settings) -> Settings:
        settings = settings.on(self.board.adc)
        if settings.model and (why := other_model_or_rules(self.info, settings.model)):
            raise DeviceError(why)
        return settings

    def _start(self, settings: Settings, cost: costs.Cost, injected: bool = False) -> None:
        pipeline = settings.pipeline
        self._do(Type.STOP)
        self.connection.pending()  # all that comes from now on belongs to the new run
        self.decoder = Decoder(
            pipeline.channels,
            self.info.adc_bits,
            len(pipeline.names),
            settings.first_index,
            self.info.clock,
        )
        self._do(Type.START, start_payload(settings, cost, injected))

    def _do(self, kind: Type, payload: bytes = b"", work: float = 0.0) -> None:
        answer = self.connection.command(kind, payload, work=work)
        if answer != Answer.DONE:
            why = answer.name.lower().replace("_", " ")
            if answer in (Answer.UNKNOWN, Answer.MALFORMED):  # such as a feature that it lacks
                why += "; its firmware may be older than this myoedge, so run `myoedge flash`"
            raise DeviceError(f"the board refused the {kind.name.lower()} command: {why}")

    def _pending(self) -> list[Item]:
        return [
            item for frames in self.connection.pending() for item in self.decoder.decode(frames)
        ]

    @contextlib.contextmanager
    def _port_errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise DeviceError(f"{self.port.port} went away ({error}); check the cable") from error


def check_seconds(seconds: float | None) -> None:
    if seconds is not None and not 0 < seconds < math.inf:
        raise InputError(f"the duration must be above 0 seconds, not {seconds:g}")


def samples_in(seconds: float | None, rate: float) -> float:
    """How many samples a stream of that length has. With None, there is no end to them."""
    check_seconds(seconds)
    return math.inf if seconds is None else max(round(seconds * rate), 1)
