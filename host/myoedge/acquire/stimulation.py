"""Play a stimulus on the Due's DAC while recording; see docs/stimulation.md.

The output is only a command signal for a certified, isolated stimulator.
"""

import contextlib
import gc
from collections import deque
from collections.abc import Generator, Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from myoedge import system
from myoedge.acquire.recorder import Progress, Recorded, open_writer, write_all
from myoedge.boards import costs, payloads
from myoedge.boards.budget import MAX_LINK
from myoedge.boards.payloads import Stimulus as Report
from myoedge.boards.settings import Settings
from myoedge.errors import BudgetError, CheckError, DeviceError, InputError
from myoedge.files.stimulus import CHANNEL, FULL_SCALE, Stimulus, codes
from myoedge.link.decoder import Decoder
from myoedge.link.device import Device, check_seconds
from myoedge.link.frames import Frames, encode
from myoedge.link.items import Block, Prediction
from myoedge.link.protocol import (
    MAX_COMMAND,
    STIMULUS_QUEUE,
    Answer,
    StimulusState,
    Type,
    start_payload,
)
from myoedge.messages import option

_HEAD_START = 1024  # codes sent before the run starts
_MOST_CODES = (MAX_COMMAND - payloads.Waveform.size()) // 2
_FRAMING = 16  # bytes of a waveform frame, beside its codes
_REPORT_BYTES = 2300  # a second
_MOST_OF_LINE = 0.95
# The USB bridge sends the board nothing while it passes the board's bytes on. Its firmware takes up
# to 9 us over each; the rest is a margin.
_BRIDGE_SECONDS_A_BYTE = 14e-6
_LONGEST_BURST_MS = 40  # at 115200 baud, frames of samples keep reports up to 30 ms apart
_RESEND_MS = 60
_SILENCE = 0.5  # seconds; the board has long since dropped its enable pin
_UNDER_WAY = (StimulusState.ARMED, StimulusState.PLAYING)
_WHY: dict[int, str] = {
    StimulusState.LINK_LOST: (
        "the board heard nothing from this computer for 90 ms; close busy programs"
    ),
    StimulusState.UNDERRUN: "the waveform did not reach the board in time; check the cable",
    StimulusState.OVER_CAP: "the board was sent a value above the cap",
}


def waveform_frame(heard: int, index: int, part: NDArray[np.int64]) -> bytes:
    head = bytes([Type.WAVEFORM, 0]) + payloads.Waveform(heard, index).pack()
    return b"\0" + encode(head + part.astype("<u2").tobytes())


def reports(frames: Frames) -> list[Report]:
    heard = frames.payloads(Type.STIMULUS)
    return [Report.unpack(each) for each in heard if len(each) >= Report.size()]


def stimulate(
    device: Device,
    stimulus: Stimulus,
    path: str | Path,
    channels: int | tuple[int, ...] = 1,
    *,
    arm: bool = False,
    cap: float | None = None,
    seconds: float | None = None,
    sensor: str = "raw",
    force: bool = False,
    progress: Progress | None = None,
) -> Recorded:
    """Record `channels` at the stimulus's rate, with the stimulus as the last channel.

    Nothing plays unless `arm` is true and no value exceeds `cap` volts. A stimulus that is cut
    short is never resumed: what was played is saved, and CheckError says why it stopped.
    """
    wave, top = checked(stimulus, arm, cap, seconds)
    settings = Settings.for_sensor(stimulus.rate, channels, sensor).on(device.board.adc)
    player = Player(device, settings, wave)
    cost = device.check(settings)
    writer = open_writer(device, settings, Path(path), sensor, force, [CHANNEL])
    gc.freeze()  # a full collection can outlast the board's patience
    try:
        with contextlib.closing(player.blocks(top)) as blocks:
            done = write_all(blocks, writer, cost.rate, progress)
    finally:
        gc.unfreeze()
    if done.samples < len(wave) and not done.interrupted:
        kept = f"{path} holds what was played" if done.samples else "Nothing was recorded"
        raise CheckError(
            f"the stimulus stopped after {done.samples / cost.rate:.2f} s: {player.why}. {kept}"
        )
    return done


def _link_share(device: Device, settings: Settings) -> float:
    """How much of the line from the board the samples and the stimulus's reports take."""
    samples = costs.cost(device.board, settings, device.baud).link
    return samples + costs.BITS_A_BYTE * _REPORT_BYTES / device.baud


def _remedies(device: Device, settings: Settings) -> str:
    def fits(rate: float, channels: int) -> bool:
        smaller = Settings.for_sensor(rate, channels).on(device.board.adc)
        return _link_share(device, smaller) <= MAX_LINK

    if settings.model:
        return "a higher baud rate, or a model with a lower signal.rate"
    rate, channels = settings.pipeline.rate, settings.pipeline.channels
    fewer = (option("channels", n) for n in range(channels, 0, -1) if fits(rate, n))
    slower = (
        f"a stimulus of {hertz} Hz"
        for hertz in range(int(rate) // 100 * 100, 0, -100)
        if fits(hertz, channels)
    )
    return ", or ".join([*islice(fewer, 1), *islice(slower, 1)])


def checked(
    stimulus: Stimulus, arm: bool, cap: float | None, seconds: float | None = None
) -> tuple[NDArray[np.int64], int]:
    """The DAC's codes and the cap's, if this stimulus may be played."""
    if arm is not True:
        raise InputError(
            f"a stimulus plays only with {option('arm', True)}, on every run. The output is a "
            "command signal for a certified, isolated stimulator: never connect it to a person"
        )
    if cap is None or not 0 < cap <= FULL_SCALE:
        raise InputError(f"a stimulus needs {option('cap')}, above 0 and at most {FULL_SCALE:g} V")
    check_seconds(seconds)
    volts = stimulus.volts[: None if seconds is None else max(round(seconds * stimulus.rate), 1)]
    if not volts.size or not np.isfinite(volts).all():
        raise InputError("the stimulus is empty or has gaps")
    wave, top = codes(np.clip(volts, -1, 2 * FULL_SCALE)), int(codes(cap))
    if wave.min() < 0 or wave.max() > top:
        remedy = system.command("myoedge", "stimulus", "--peak", f"{cap:g}")
        raise InputError(
            f"the stimulus spans {volts.min():.3g} to {volts.max():.3g} V, outside 0 to the cap of "
            f"{cap:g} V. Make one that fits: {remedy}"
        )
    return wave, top


class Player:
    """Answers the board's reports with more of the waveform, and joins it to the samples.

    With a model in the settings, its predictions gather in `predictions` for the caller to take.
    """

    def __init__(self, device: Device, settings: Settings, wave: NDArray[np.int64]) -> None:
        if device.board.family != "sam":
            raise InputError(f"the {device.board.title} has no DAC; a stimulus needs a Due")
        rate = device.check(settings).rate
        if _link_share(device, settings) > MAX_LINK:
            raise BudgetError(
                f"beside a stimulus, {settings.pipeline.channels} x {rate:g} Hz is too much for "
                f"the link at {device.baud} baud. Use {_remedies(device, settings)}"
            )
        self.report = Report(0, 0, 0, StimulusState.UNARMED)
        self.predictions: deque[Prediction] = deque()
        # A model reads each code some time after it has played, so those must stay in the ring.
        self._lead = STIMULUS_QUEUE // 2 if settings.model else STIMULUS_QUEUE
        self._device, self._settings, self._wave = device, settings, wave
        self._decoder = Decoder(settings.pipeline.channels, device.board.adc.bits)
        self._waiting: deque[Block] = deque()  # until the board confirms that it played them
        self._sent = self._moved_at = self._given = 0
        line = device.baud / costs.BITS_A_BYTE
        bridge_busy = _link_share(device, settings) * line * _BRIDGE_SECONDS_A_BYTE
        self._pace = line * min(_MOST_OF_LINE, 1 - bridge_busy)  # bytes a second

    @property
    def why(self) -> str:
        """Why it was cut short, if it was."""
        return _WHY.get(self.report.state, "the board was reset or unplugged, or fell silent")

    def blocks(self, cap: int) -> Generator[Block, None, None]:
        device, length = self._device, len(self._wave)
        try:
            self._command(Type.STOP)
            device.connection.pending()
            self._command(Type.ARM, payloads.Arm(length, cap).pack())
            while self.report.received < min(length, _HEAD_START):
                if not self._exchange() or self.report.state != StimulusState.ARMED:
                    return
            cost = device.check(self._settings)
            self._command(Type.START, start_payload(self._settings, cost, stimulating=True))
            while self._exchange() and self.report.state in _UNDER_WAY:
                yield from self._confirmed(last=False)
        except OSError:
            pass  # unplugged; the caller sees that the recording is short
        finally:
            device.connection.last_command(Type.STOP, attempts=4)
        for frames in device.connection.pending():
            self._keep(frames)
        yield from self._confirmed(last=True)

    def _command(self, kind: Type, payload: bytes = b"") -> None:
        """Unlike `Device.command`, this lets the OSError of an unplugged port through."""
        answer = self._device.connection.command(kind, payload)
        if answer != Answer.DONE:
            raise DeviceError(f"the board refused to {kind.name.lower()}: {answer.name.lower()}")

    def _keep(self, frames: Frames) -> None:
        items = self._decoder.decode(frames)
        self._waiting += (item for item in items if isinstance(item, Block))
        self.predictions += (item for item in items if isinstance(item, Prediction))

    def _exchange(self) -> bool:
        """Wait for a report and answer it. Return False if none comes."""
        deadline = self._device.clock() + _SILENCE
        while True:
            last_look = self._device.clock() > deadline
            frames = self._device.connection.read()
            heard = reports(frames)
            if heard:
                self._answer(heard[-1])
            self._keep(frames)
            if heard or last_look:
                return bool(heard)

    def _answer(self, report: Report) -> None:
        """Send no faster than the bridge does: a queued echo would reach the board too late."""
        before, self.report = self.report, report
        if report.received != before.received or report.received >= self._sent:
            self._moved_at = report.time
        elif (report.time - self._moved_at) % 2**32 > _RESEND_MS:
            self._sent, self._moved_at = report.received, report.time
        self._sent = max(self._sent, report.received)
        milliseconds = min((report.time - before.time) % 2**32, _LONGEST_BURST_MS)
        room = int(self._pace * milliseconds / 1000)
        end, frames = min(len(self._wave), report.played + self._lead), b""
        while not frames or (self._sent < end and room - len(frames) > 2 * _FRAMING):
            fits = max(room - len(frames) - _FRAMING - 1, 0) // 2
            part = self._wave[self._sent : min(end, self._sent + min(fits, _MOST_CODES))]
            frames += waveform_frame(report.time, self._sent, part)
            self._sent += len(part)
        self._device.port.write(frames)

    def _confirmed(self, last: bool) -> Iterator[Block]:
        played = self.report.played
        while self._waiting and (last or self._waiting[0].end <= played):
            block = self._waiting.popleft()
            if block.index < played:
                values = block.values[: played - block.index]
                self._given = block.index + len(values)
                beside = self._wave[block.index : self._given]
                yield replace(block, values=np.column_stack([values, beside]))
        if last and self.report.state == StimulusState.FINISHED and self._given < played:
            nothing = np.empty((0, self._decoder.channels + 1), dtype=np.int32)
            yield Block(played, nothing, played - self._given, "lost")
