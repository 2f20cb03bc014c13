"""Check everything from the compiler to the electrodes. See docs/doctor.md."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import asdict, dataclass, field, replace
from importlib.util import find_spec
from pathlib import Path
from shutil import which
from typing import TYPE_CHECKING, Any, Literal

from myoedge import system
from myoedge.acquire.opening import OUR_FORMAT, Port, open_source
from myoedge.acquire.source import LiveSource
from myoedge.analysis.quality import Quality, check_signals
from myoedge.boards import facts
from myoedge.boards.analog import Pins, first_inputs
from myoedge.boards.build import build
from myoedge.coach.cues import Conductor, Display, Take
from myoedge.coach.protocol import Move, Step
from myoedge.dsp.filters import Floats
from myoedge.errors import DeviceError, ToolchainError
from myoedge.files.read import read
from myoedge.link.device import Device
from myoedge.link.ports import open_port
from myoedge.link.protocol import FIRST_BAUD
from myoedge.messages import Warnings, option

if TYPE_CHECKING:
    from myoedge.model.fit_check import FitCheck
    from myoedge.model.model import Model

_TRIAL = Move(
    "rest, then a contraction",
    (Step("Relax completely", 3.0, effort=0.0), Step("Contract firmly, and hold", 3.0, effort=0.8)),
    pose="grip",
)
_REST = 2.0  # seconds before the trial
Result = Literal["pass", "note", "fail"]


@dataclass(frozen=True)
class Check:
    """A `note` is worth knowing, and no failure."""

    name: str
    result: Result
    detail: str


@dataclass
class Findings:
    checks: list[Check] = field(default_factory=list)
    channels: list[Quality] = field(default_factory=list)
    synthetic: bool = False

    @property
    def passed(self) -> bool:
        failed = any(check.result == "fail" for check in self.checks)
        return not failed and all(channel.passed for channel in self.channels)

    def summary(self) -> dict[str, Any]:
        """What `doctor --json` prints."""
        channels = [asdict(channel) | {"passed": channel.passed} for channel in self.channels]
        return asdict(self) | {"passed": self.passed, "channels": channels}


def check_files(
    paths: Sequence[str | Path],
    use: Sequence[int] | None = None,
    sensor: str | None = None,
    rate: float | None = None,
    *,
    model: "Model | None" = None,
) -> Findings:
    """Check the channels of recordings that between them hold rest and a contraction.

    `paths` are the files, `use` their channels, `sensor` the profile if it is known, and `rate` is
    for files that state none. A `model` is checked for whether it still fits them.

    >>> len(myoedge.check_files(["grip.edf"]).channels)
    2
    """
    recordings = [read(path, rate) for path in paths]
    notes = [text for each in recordings for text in each.warnings]
    synthetic = any(recording.synthetic for recording in recordings)
    if model and not use:
        naming, use = Warnings(), model.extractor.source.inputs
        recordings = [model.extractor.source.matched(each, naming) for each in recordings]
        notes += naming
    if model:
        sensor = sensor or model.extractor.source.sensor
    checks = [Check("file", "note", text) for text in notes]
    channels = check_signals(recordings, use, sensor)
    if not (use or recordings[0].adc) and len({each.passed for each in channels}) > 1:
        advice = f"each channel is judged as EMG; choose some with {option('use')}"
        checks.append(Check("file", "note", advice))
    if model:
        from myoedge.coach.fit_watch import check_recordings  # slow, and seldom needed

        checks.append(_model_check(check_recordings(model, recordings)))
    return Findings(checks, channels, synthetic)


def _model_check(fit: "FitCheck") -> Check:
    if not fit.judged:
        return Check("model", "note", fit.verdict)
    return Check("model", "pass" if fit.fits else "fail", fit.verdict)


def _try_model(
    source: LiveSource, model: "Model", display: Display | None, attended: bool
) -> Check:
    from myoedge.coach.fit_watch import check_recordings  # slow, and seldom needed
    from myoedge.coach.trial import as_wired, try_model

    if model.integer and model.integer.is_effort:
        if (take := _rest_and_contraction(source, display, attended)) is None:
            return Check("model", "fail", "stopped before the model was checked")
        return _model_check(check_recordings(as_wired(model, source), [source.recording(take)]))
    if not model.labels:
        return Check("model", "note", "a regression needs a study to be judged: `myoedge evaluate`")
    if (result := try_model(source, model, display, attended)) is None:
        return Check("model", "fail", "stopped before the model was checked")
    check = _model_check(result.fit_check)
    return replace(
        check, detail=f"{result.scores['accuracy']:.0%} of windows right. {check.detail}"
    )


def _rest_and_contraction(
    feed: LiveSource, display: Display | None, attended: bool
) -> Floats | None:
    takes: list[Floats] = []
    conductor = Conductor(feed, [Take(_TRIAL)], _REST, lambda _, x: takes.append(x), attended)
    conductor.run(display)
    return takes[-1] if takes else None


def check_source(
    feed: LiveSource,
    display: Display | None = None,
    attended: bool = False,
    model: "Model | None" = None,
) -> list[Quality]:
    """Ask for rest and a contraction, and judge each channel. Empty if the user stops first.

    What a `model` reads beside the EMG, such as an angle, is not judged.
    """
    if (take := _rest_and_contraction(feed, display, attended)) is None:
        return []
    judged = first_inputs(len(feed.signals))
    if model and len(model.channels) > len(model.extractor.source.inputs):
        from myoedge.coach.trial import as_wired  # slow, and seldom needed

        judged = as_wired(model, feed).extractor.source.inputs
    qualities = check_signals([feed.recording(take)], judged)
    return [replace(each, channel=feed.inputs[each.channel - 1]) for each in qualities]


def check_board(
    port: str | None,
    channels: int | tuple[int, ...] | None = None,
    rate: float | None = None,
    sensor: str = "raw",
    board: str | None = None,
    display: Display | None = None,
    attended: bool = False,
    checked: Callable[[Check], None] = lambda _: None,
    *,
    pins: Pins | None = None,
    baud: int | None = None,
    format: str = OUR_FORMAT,
    model: "Model | None" = None,
) -> Findings:
    """Check the port, firmware, toolchain and channels. `checked` is told of each as it is done.

    `port`, `channels`, `rate`, `sensor`, `board`, `pins`, `baud` and `format` are as in
    `open_source`. `display` shows the cues, and `attended` says that somebody is at the keyboard.
    A `model` brings its own channels and sensor, and each of its gestures is asked for and scored.

    >>> len(myoedge.check_board("sim://mega", channels=1).channels)
    1
    """
    findings, target = Findings(), facts.board(board) if board else facts.MEGA

    def add(name: str, result: Result, detail: str) -> None:
        if (check := Check(name, result, detail)) not in findings.checks:
            findings.checks.append(check)
            checked(check)

    with ExitStack() as stack:
        source, stage = None, "sketch"
        opened: Port = port
        try:
            if format == OUR_FORMAT:
                stage = "port"
                opened = stack.enter_context(open_port(port, FIRST_BAUD))
                add(stage, "pass", f"{opened.port} opens")
                stage = "firmware"
            opening = open_source(
                opened, format=format, board=board, baud=baud, rate=rate, channels=channels,
                pins=pins, sensor=None if model else sensor, model=model, realtime=attended,
            )  # fmt: skip
            source = stack.enter_context(opening)
            add(stage, "pass", _description(source))
            for message in source.warnings:
                add("link", "note", message)
        except (DeviceError, ToolchainError) as error:
            add(stage, "fail", str(error))

        if format == OUR_FORMAT:
            _check_toolchain(target, source.device if source else None, add)
        if not find_spec("pyqtgraph"):
            advice = system.pip_advice("pyqtgraph", "PySide6-Essentials")
            add("toolchain", "note", f"`scope` needs Qt; {advice}")

        if source:
            try:
                findings.channels = check_source(source, display, attended, model)
                if not findings.channels:
                    add("signal", "fail", "stopped before the channels were checked")
                elif model and all(channel.passed for channel in findings.channels):
                    check = _try_model(source, model, display, attended)
                    add(check.name, check.result, check.detail)
                elif model:
                    add("model", "note", "it is checked once every channel passes")
            except DeviceError as error:
                add("link", "fail", str(error))
            for message in source.warnings:
                add("link", "note", message)
            findings.synthetic = source.synthetic
    return findings


def _description(source: LiveSource) -> str:
    if (device := source.device) is None:
        return f"{source.title} sends {', '.join(source.names)} at {source.rate:g} Hz"
    title = f"emulated {device.board.title}" if device.emulated else device.board.title
    held = f"model {device.info.model:08x}" if device.info.model else "no model"
    return f"{title}, {device.baud} baud, {held}"


def _check_toolchain(
    board: facts.Board, device: Device | None, add: Callable[[str, Result, str], None]
) -> None:
    """Build the firmware for the device, or without one for `board`."""
    board = device.board if device else board
    try:
        image = build(board)
        add("toolchain", "pass", f"builds the firmware for the {board.title}")
        if device and device.info.build != image.build_id:
            add("firmware", "note", "it is from another release; `myoedge flash` updates it")
    except ToolchainError as error:
        add("toolchain", "fail", str(error))
    if not which(uploader := board.uploader):
        add("toolchain", "note", f"{uploader} is not on PATH, so `flash` must download it")
