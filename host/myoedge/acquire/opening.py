"""Open a live source, and settle where its model runs."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import serial

from myoedge.acquire.firmware import firmware_source
from myoedge.acquire.played import played_source, recording_source
from myoedge.acquire.sketches import Sketch
from myoedge.acquire.source import LiveSource
from myoedge.boards import analog, sensors
from myoedge.boards.budget import DEFAULT_BAUD
from myoedge.boards.settings import Settings, Stream
from myoedge.errors import BudgetError, InputError
from myoedge.files.read import read
from myoedge.link.device import Device
from myoedge.link.holding import other_model_or_rules
from myoedge.messages import option
from myoedge.sim.sources import ArmSource
from myoedge.sim.wiring import with_model
from myoedge.stages.integer_model import IntegerModel

if TYPE_CHECKING:
    from myoedge.acquire.host_model import HostModel
    from myoedge.model.model import Model

OUR_FORMAT = "myoedge"
DEFAULT_RATE = 1000.0
Port = str | serial.SerialBase | None


@contextmanager
def open_source(
    port: Port | ArmSource = None,
    *,
    file: str | Path | None = None,
    format: str = OUR_FORMAT,
    board: str | None = None,
    baud: int | None = None,
    rate: float | None = None,
    channels: int | tuple[int, ...] | None = None,
    pins: analog.Pins | None = None,
    sensor: str | None = None,
    model: "Model | IntegerModel | str | Path | None" = None,
    decisions: bool = False,
    lossless: bool = False,
    realtime: bool | None = None,
) -> Iterator[LiveSource]:
    """Open a board, a file or the synthetic arm for live samples.

    Args:
        port: A serial port, `sim://mega`, or an `ArmSource`. By default the only board attached.
        file: A recording to play in place of a board.
        format: What the board runs: myoedge, text, olimex, chords or spikershield.
        board: Insists on one kind of board that runs our firmware.
        baud: By default the format's usual one.
        rate: Samples a second. By default the model's, the sketch's or the file's, or else 1000.
        channels: How many, or their numbers from 1.
        pins: The pin of each channel, such as "A0,A3".
        sensor: raw, olimex, rectified or envelope.
        model: A model or its folder, whose predictions join the stream. It runs on the board if
            that holds it, and otherwise on this computer. An `IntegerModel` must be on the board.
        decisions: Whether the model's decisions, after its vote and input watch, come too.
        lossless: Whether our firmware packs samples as differences.
        realtime: Whether a file, the arm or an emulated board keeps to the clock.

    Example:
        >>> with myoedge.open_source(file="grip.edf", model=model, realtime=False) as source:
        ...     sum(isinstance(item, myoedge.Prediction) for item in source.stream())
        33
    """
    if sensor:
        sensors.sensor(sensor)  # refuses an unknown profile
    folder = Path(model) if isinstance(model, str | Path) else None
    if isinstance(model, str | Path):
        from myoedge.model.model import load_model

        model = load_model(model)
    if file and port:
        raise InputError(f"give a file or {option('port')}, not both")
    has_port = not file and not isinstance(port, ArmSource)
    if format != OUR_FORMAT and not has_port:
        raise InputError(f"{option('format')} is for a board")
    is_ours = has_port and format == OUR_FORMAT
    if board and not is_ours:
        raise InputError(f"{option('board')} is for a board that runs the myoedge firmware")
    if isinstance(model, IntegerModel) and not is_ours:
        raise InputError("an integer model needs the myoedge firmware; give the whole model")
    whole = None if isinstance(model, IntegerModel) else model
    request = _Request(rate, channels, pins, sensor, whole, decisions, lossless, realtime)
    if file:
        yield _open_file(file, request)
        return
    if model and (sensor or (channels and format != "text") or (rate and format == OUR_FORMAT)):
        raise InputError("a model brings its own rate, channels and sensor; leave those out")
    if isinstance(port, ArmSource):
        yield _open_arm(port, request)
        return
    if is_ours:
        integer = model if model is None or isinstance(model, IntegerModel) else model.integer
        opening = _open_firmware(port, board, baud or DEFAULT_BAUD, request, integer, folder)
    else:
        opening = _open_sketch(port, format, baud, request)
    with opening as source:
        yield source


@dataclass(frozen=True)
class _Request:
    """The arguments of `open_source` that say what to sample."""

    rate: float | None
    channels: int | tuple[int, ...] | None
    pins: analog.Pins | None
    sensor: str | None
    model: "Model | None"
    decisions: bool
    lossless: bool
    realtime: bool | None

    @property
    def profile(self) -> str:
        return self.model.extractor.source.sensor if self.model else self.sensor or "raw"

    @property
    def model_rate(self) -> float | None:
        return self.model.extractor.source.rate if self.model else None

    @property
    def inputs(self) -> int | tuple[int, ...] | None:
        """The pins to sample: a model's, in its order."""
        return self.model.inputs(self.pins) if self.model else self.channels

    def raw_settings(self) -> Settings:
        rate = (self.model_rate or DEFAULT_RATE) if self.rate is None else self.rate
        settings = Settings.for_sensor(rate, self.inputs, self.profile, pins=self.pins)
        return replace(settings, lossless=self.lossless)

    def host(self, on_inputs: bool = True) -> "HostModel | None":
        """The model on this computer, reading `inputs`, or else channels as from a file."""
        if self.model is None:
            return None
        from myoedge.acquire.host_model import HostModel  # slow, and `record` needs none of it

        return HostModel(self.model.renumbered() if on_inputs else self.model, self.decisions)


def _open_file(path: str | Path, request: _Request) -> LiveSource:
    if request.pins is not None:
        raise InputError(
            f"{option('pins')} is for a board; choose a file's channels with "
            f"{option('channels', flag='--use')}"
        )
    host, recording, use = request.host(on_inputs=False), read(path, request.rate), request.channels
    use = analog.first_inputs(use) if isinstance(use, int) else use
    source = recording_source(recording, use, request.sensor, request.realtime is not False)
    if host:
        host.follow_file(source, recording)
    return source


def _open_arm(arm: ArmSource, request: _Request) -> LiveSource:
    settings, realtime = request.raw_settings(), bool(request.realtime)
    rate, adc = settings.pipeline.rate, arm.arm.adc
    source = played_source(arm, rate, settings.inputs, adc, request.profile, realtime)
    if host := request.host():
        host.follow(source)
    return source


@contextmanager
def _open_sketch(
    port: Port, format: str, baud: int | None, request: _Request
) -> Iterator[LiveSource]:
    has_pins = format != "text"
    host, channels = request.host(has_pins), request.inputs if has_pins else request.channels
    with Sketch(
        format, port, rate=request.rate, channels=channels, pins=request.pins, baud=baud,
        text_rate=request.model_rate,
    ) as sketch:  # fmt: skip
        source = sketch.source(request.profile)
        if host:
            host.follow(source)
        yield source


@contextmanager
def _open_firmware(
    port: Port,
    board: str | None,
    baud: int,
    request: _Request,
    integer: IntegerModel | None,
    folder: Path | None,
) -> Iterator[LiveSource]:
    only_on_board = integer is not None and not integer.each_window
    host, on_board = None if only_on_board else request.host(), None
    if integer:
        streams = Stream.RAW | Stream.PREDICTIONS
        if request.decisions and (integer.rules.on_board or not request.model):
            streams |= Stream.DECISIONS
        on_board = Settings.for_model(analog.on_pins(integer, request.pins), streams)
        on_board = replace(on_board, lossless=request.lossless)
    raw = request.raw_settings()
    with _device(port, board, baud, on_board, folder, request.pins) as device:
        # Its link may be too full for decisions. Those of detectors do not follow from predictions.
        can_follow = on_board and on_board.model and not on_board.model.gives("detected")
        if on_board and can_follow and host and not _runs_model(device, on_board):
            on_board = replace(on_board, streams=Stream.RAW | Stream.PREDICTIONS)
        if on_board and (not host or _runs_model(device, on_board)):
            source = firmware_source(device, on_board, request.profile, request.realtime)
            lacks_decisions = request.decisions and Stream.DECISIONS not in on_board.streams
            if lacks_decisions and host:
                from myoedge.acquire.decisions import add_decisions  # as slow as the host's model

                add_decisions(source)
        else:
            source = firmware_source(device, raw, request.profile, request.realtime)
            if host:
                host.follow(source)
                source.warn("the board does not run this model, so this computer does")
        yield source


def _device(
    port: Port,
    board: str | None,
    baud: int,
    on_board: Settings | None,
    folder: Path | None,
    pins: analog.Pins | None,
) -> Device:
    """Open a board. An emulated one is given the model, if it has room for it."""
    if on_board and isinstance(port, str) and port.startswith("sim://"):
        with suppress(BudgetError):
            url = with_model(port, folder, pins)
            emulated: Any = serial.serial_for_url(url, do_not_open=True)
            emulated.model = emulated.model or on_board.model
            return Device(cast(serial.SerialBase, emulated), board=board, baud=baud)
    return Device(port, board=board, baud=baud)


def _runs_model(device: Device, settings: Settings) -> bool:
    """Whether the board holds the model and has time for it. On other pins, that is an error."""
    try:
        device.check(settings)
    except BudgetError:
        return False
    model = settings.on(device.board.adc).model
    return model is not None and not other_model_or_rules(device.info, model)
