"""Write a model in another format."""

import re
from collections.abc import Callable
from pathlib import Path

from myoedge.errors import InputError
from myoedge.files.atomic import replacing
from myoedge.methods.model import Model


def _write(path: Path, content: bytes, force: bool) -> None:
    with replacing(path, force) as temporary:
        temporary.write_bytes(content)


def _c(model: Model, path: Path, name: str, force: bool) -> None:
    from myoedge.export.c import c_header

    _write(path, c_header(model.deployable(), name).encode(), force)


def _onnx(model: Model, path: Path, name: str, force: bool) -> None:
    from myoedge.export.onnx import onnx_model

    _write(path, onnx_model(model).SerializeToString(), force)


FORMATS: dict[str, Callable[[Model, Path, str, bool], None]] = {"c": _c, "onnx": _onnx}


def export(
    model: Model, format: str, path: str | Path, name: str | None = None, force: bool = False
) -> None:
    """`name` is the model's name in generated code, and by default comes from the path."""
    if format not in FORMATS:
        raise InputError(f"there is no format '{format}'; choose from {', '.join(FORMATS)}")
    if name is None:
        name = re.sub(r"[^A-Za-z0-9]+", "_", Path(path).stem).strip("_")
        name = name if name[:1].isalpha() else f"model_{name}".rstrip("_")
    elif not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name):
        raise InputError(f"the name '{name}' must be a letter, then letters, digits or underscores")
    FORMATS[format](model, Path(path), name, force)
