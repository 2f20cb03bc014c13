"""Write a model in another format. See docs/exports.md."""

import contextlib
import io
import re
import zipfile
from collections.abc import Callable, Mapping
from pathlib import Path

from myoedge.boards import budget, facts
from myoedge.boards.settings import Settings, Stream
from myoedge.dsp.integer_model import IntegerModel
from myoedge.errors import BudgetError, InputError
from myoedge.export import arduino, micropython
from myoedge.export.c import c_header, identifier
from myoedge.export.firmware import checked_header
from myoedge.files.atomic import refuse_overwrite, replacing
from myoedge.methods.model import Model

Files = Mapping[Path, str | bytes]


def _for_board(model: Model, board: str | None) -> IntegerModel:
    """The integer model for a board's ADC, or with no board for the one that it was trained on."""
    integer = model.deployable()
    if board is None:
        return integer
    if board not in micropython.ANALOG_PINS:
        return integer.on(facts.board(board).adc)
    if (channels := integer.pipeline.channels) > micropython.ANALOG_PINS[board]:
        raise BudgetError(
            f"the model has {channels} channels, and the {board} has "
            f"{micropython.ANALOG_PINS[board]} analog pins; train with fewer, as in --use 1,5"
        )
    return integer.on(micropython.ADC)


def _c(model: Model, path: Path, name: str, board: str | None) -> Files:
    return {path: c_header(_for_board(model, board), name)}


def _onnx(model: Model, path: Path, name: str, board: str | None) -> Files:
    from myoedge.export.onnx import onnx_model

    if board:
        raise InputError("an ONNX model takes features, not a board's counts; drop --board")
    return {path: onnx_model(model).SerializeToString()}


def _micropython(model: Model, path: Path, name: str, board: str | None) -> Files:
    integer = _for_board(model, board)
    path = path if path.suffix == ".py" else path / f"{name}.py"
    return {
        path: micropython.module(integer),
        path.with_name(f"{path.stem}_example.py"): micropython.example(integer, path.stem),
    }


def _arduino(model: Model, path: Path, name: str, board: str | None) -> Files:
    integer = _for_board(model, board)
    if board in facts.BOARDS:
        budget.check(facts.board(board), Settings.for_model(integer, Stream.NONE))
    files = arduino.library(integer, name)
    if path.suffix.lower() != ".zip":
        return {path / inside: text for inside, text in files.items()}
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for inside, text in files.items():
            archive.writestr(f"{identifier(name)}/{inside}", text)
    return {path: packed.getvalue()}


def _firmware(model: Model, path: Path, name: str, board: str | None) -> Files:
    if board not in facts.BOARDS:
        raise InputError(f"the firmware's header needs --board {', '.join(facts.BOARDS)}")
    return {path: checked_header(model.deployable(), facts.board(board))}


FORMATS: dict[str, Callable[[Model, Path, str, str | None], Files]] = {
    "c": _c,
    "onnx": _onnx,
    "micropython": _micropython,
    "arduino": _arduino,
    "firmware": _firmware,
}


def export(
    model: Model,
    format: str,
    path: str | Path,
    name: str | None = None,
    force: bool = False,
    board: str | None = None,
) -> list[Path]:
    """Write the model, and return the files. If one of them is in the way, none is written.

    `name` is the model's name in generated code, and by default comes from the path. `board`
    chooses the ADC whose counts it takes.
    """
    board, boards = board and board.strip().lower(), [*facts.BOARDS, *micropython.ANALOG_PINS]
    if format not in FORMATS:
        raise InputError(f"there is no format '{format}'; choose from {', '.join(FORMATS)}")
    if board not in (None, *boards):
        raise InputError(f"there is no board '{board}'; choose from {', '.join(boards)}")
    if name is None:
        name = re.sub(r"[^A-Za-z0-9]+", "_", Path(path).stem).strip("_")
        name = name if name[:1].isalpha() else f"model_{name}".rstrip("_")
    elif not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name):
        raise InputError(f"the name '{name}' must be a letter, then letters, digits or underscores")
    files = FORMATS[format](model, Path(path), name, board)
    if Path(path) not in files and Path(path).is_file():
        raise InputError(f"{path} is a file, and this export is a folder; choose another name")
    for file in files:
        refuse_overwrite(file, force)
    with contextlib.ExitStack() as stack:
        for file, content in files.items():
            draft = stack.enter_context(replacing(file, force))
            draft.write_bytes(content.encode() if isinstance(content, str) else content)
    return list(files)
