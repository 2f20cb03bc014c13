"""Write a model in another format. See docs/exports.md."""

import contextlib
import io
import zipfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

from myoedge.boards import budget, facts
from myoedge.boards.analog import Pins
from myoedge.boards.settings import Settings, Stream
from myoedge.errors import BudgetError, InputError
from myoedge.export import arduino, micropython
from myoedge.export.c import c_header, identifier
from myoedge.export.firmware import checked_header
from myoedge.export.names import export_name
from myoedge.export.wiring import GPIO_BOARDS, check_micropython_on_pico, wire
from myoedge.features.scale import Scale
from myoedge.files.guards.atomic import refuse_overwrite, replacing
from myoedge.messages import Warn, ignore, option
from myoedge.model.model import Model, as_model
from myoedge.stages.integer_model import IntegerModel

Files = Mapping[Path, str | bytes]


@dataclass(frozen=True)
class Target:
    """What an export is for, and where warnings about it go."""

    board: str | None
    pins: Pins | None
    warn: Warn


def _for_board(model: Model, board: str | None) -> IntegerModel:
    """The integer model for a board's ADC, or with no board for the one that it was trained on."""
    integer = model.deployable()
    if board is None:
        return integer
    if board not in GPIO_BOARDS:
        return integer.on(facts.board(board).adc)
    if (channels := integer.pipeline.channels) > micropython.ANALOG_PINS[board]:
        raise BudgetError(
            f"the model has {channels} channels, and the {board} has "
            f"{micropython.ANALOG_PINS[board]} analog pins; train with fewer, "
            f"as in {option('use', (1, 5))}"
        )
    return integer.on(GPIO_BOARDS[board].adc)


def _scale(model: Model, integer: IntegerModel) -> Scale | None:
    """From the values of the model's training files to the counts that `integer` takes."""
    windows, pipeline = model.extractor.windows, integer.pipeline
    return windows.scale.on(pipeline.adc, pipeline.bipolar) if windows else None


def _c(model: Model, path: Path, name: str, target: Target) -> Files:
    integer = _for_board(model, target.board)
    if target.pins is None:  # the header reads no pin, so the board need not have the model's
        return {path: c_header(integer, name, (), _scale(model, integer))}
    integer, gpios = wire(integer, target.board, target.pins)
    return {path: c_header(integer, name, gpios, _scale(model, integer))}


def _onnx(model: Model, path: Path, name: str, target: Target) -> Files:
    from myoedge.export.onnx import onnx_model

    _refuse_board(target, "features")
    if model.integer and model.integer.gives("detected"):
        target.warn("ONNX leaves out the detectors, so ordinary activity gives gestures there.")
    return {path: onnx_model(model).SerializeToString()}


def _onnx_samples(model: Model, path: Path, name: str, target: Target) -> Files:
    from myoedge.export.onnx_samples.graph import samples_model

    _refuse_board(target, "samples in its training files' unit")
    graph = samples_model(model)
    if (windows := model.extractor.windows) and windows.scale.centred:
        target.warn(
            "This model takes each recording's mean from its samples. In pieces, the graph takes "
            "that of the first, so its results can differ from those of `predict`."
        )
    return {path: graph.SerializeToString()}


def _refuse_board(target: Target, takes: str) -> None:
    if target.board or target.pins is not None:
        given = option("board" if target.board else "pins")
        raise InputError(f"an ONNX model takes {takes}, not a board's counts; drop {given}")


def _refuse_stimulus(model: Model) -> None:
    if model.deployable().follows_stimulus:
        raise InputError(
            "this format's examples feed a model from a sensor, and NARX takes the stimulus; "
            "export it as c, or flash it to a Due"
        )


def _micropython(model: Model, path: Path, name: str, target: Target) -> Files:
    _refuse_stimulus(model)
    integer, board = _for_board(model, target.board), target.board
    if board == "pico":
        check_micropython_on_pico(integer)
    if target.pins is None:
        gpios = micropython.usual_gpios(integer, [board] if board in GPIO_BOARDS else GPIO_BOARDS)
    elif board in GPIO_BOARDS:
        integer, numbers = wire(integer, board, target.pins)
        gpios = {board: numbers}
    else:
        raise InputError(
            f"for MicroPython, {option('pins')} needs {option('board', 'pico')} or esp32"
        )
    if integer.pipeline.adc != micropython.ADC:
        target.warn(
            "The example refuses this model's ADC; "
            f"to run it, add {option('board', 'pico')} or esp32."
        )
    else:
        for each, numbers in gpios.items():
            target.warn(GPIO_BOARDS[each].describe(numbers))
    path = path if path.suffix == ".py" else path / f"{name}.py"
    example = micropython.example(integer, path.stem, gpios)
    return {path: micropython.module(integer), path.with_name(f"{path.stem}_example.py"): example}


def _arduino(model: Model, path: Path, name: str, target: Target) -> Files:
    _refuse_stimulus(model)
    board = target.board
    integer, gpios = wire(_for_board(model, board), board, target.pins)
    if board in facts.BOARDS:
        budget.check(facts.board(board), Settings.for_model(integer, Stream.NONE))
    if board in GPIO_BOARDS:
        GPIO_BOARDS[board].check_sketch(integer, gpios)
        target.warn(GPIO_BOARDS[board].describe(gpios))
    arduino.check_motors(integer, board)
    files = arduino.library(integer, name, gpios, _scale(model, integer))
    if path.suffix.lower() != ".zip":
        return {path / inside: text for inside, text in files.items()}
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for inside, text in files.items():
            archive.writestr(f"{identifier(name)}/{inside}", text)
    return {path: packed.getvalue()}


def _firmware(model: Model, path: Path, name: str, target: Target) -> Files:
    if target.board not in facts.BOARDS:
        raise InputError(f"the firmware's header needs {option('board')} {', '.join(facts.BOARDS)}")
    integer, _ = wire(model.deployable(), target.board, target.pins)
    return {path: checked_header(integer, facts.board(target.board))}


FORMATS: dict[str, Callable[[Model, Path, str, Target], Files]] = {
    "c": _c,
    "onnx": _onnx,
    "onnx-samples": _onnx_samples,
    "micropython": _micropython,
    "arduino": _arduino,
    "firmware": _firmware,
}


def export_model(
    model: Model | str | Path,
    format: str,
    path: str | Path,
    name: str | None = None,
    force: bool = False,
    board: str | None = None,
    pins: Pins | None = None,
    note: Warn = ignore,
) -> list[Path]:
    """Write the model, and return the files. If one of them is in the way, none is written.

    `name` is the model's name in generated code, and by default comes from the path. `board`
    chooses the ADC whose counts it takes. `pins` has the pin of each channel, as in "A0,A3", or
    on a Pico or an ESP32 "26,27". `note` is told what the user should know of the export.

    `model` is a `Model` or its folder. `format` is "c", "arduino", "micropython", "onnx",
    "onnx-samples" or "firmware". `path` is replaced only with `force`.

    >>> [file.name for file in myoedge.export_model(model, "c", "hand.h")]
    ['hand.h']
    """
    model = as_model(model)
    board, boards = board and board.strip().lower(), [*facts.BOARDS, *GPIO_BOARDS]
    if format not in FORMATS:
        raise InputError(f"there is no format '{format}'; choose from {', '.join(FORMATS)}")
    if board not in (None, *boards):
        raise InputError(f"there is no board '{board}'; choose from {', '.join(boards)}")
    name = export_name(format, Path(path), name)
    files = FORMATS[format](model, Path(path), name, Target(board, pins, note))
    if Path(path) not in files and Path(path).is_file():
        raise InputError(f"{path} is a file, and this export is a folder; choose another name")
    for file in files:
        refuse_overwrite(file, force)
    with contextlib.ExitStack() as stack:
        for file, content in files.items():
            draft = stack.enter_context(replacing(file, force))
            draft.write_bytes(content.encode() if isinstance(content, str) else content)
    return list(files)
