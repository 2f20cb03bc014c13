"""Reading an ONNX file that anyone may have written. It is never allowed to reach other files."""

from collections.abc import Iterator
from math import prod
from pathlib import Path

import onnx
from google.protobuf.message import DecodeError, Message
from onnx import ModelProto, NodeProto, SparseTensorProto, TensorProto

from myoedge.errors import InputError

MOST_BYTES = 64 << 20
MOST_NODES = 20_000
MOST_VALUES = 16 << 20  # in one constant


def read_graph(path: str | Path) -> ModelProto:
    """The graph in a file, or an InputError that names the file and its fault."""
    path = Path(path)
    if not path.is_file():
        raise InputError(f"{path}: no such file; a network is an ONNX file")
    try:
        _check_size(path.stat().st_size)
        return parse_graph(path.read_bytes())
    except (InputError, OSError) as error:
        raise InputError(f"{path}: {error}") from None


def parse_graph(data: bytes) -> ModelProto:
    _check_size(len(data))
    if data.startswith((b"PK\x03\x04", b"\x80")):
        raise InputError(
            "it is a pickle or an archive, and is never opened; write the network as ONNX, with "
            "`torch.onnx.export` or `skl2onnx.to_onnx`"
        )
    model = ModelProto()
    try:
        model.ParseFromString(data)
    except (DecodeError, RecursionError):
        raise InputError("it is damaged, or is not an ONNX file") from None
    if not model.graph.node:
        raise InputError("it holds no graph, so it is damaged, or is not an ONNX file")
    _check_parts(model)
    try:
        onnx.checker.check_model(model)
    except (onnx.checker.ValidationError, ValueError) as error:
        raise InputError(f"its graph is damaged: {first_line(error)}") from None
    return model


def first_line(error: Exception) -> str:
    """Of a library's message, which may quote any bytes of the file."""
    line = str(error).strip().partition("\n")[0][:300]
    return "".join(each if each.isprintable() else "?" for each in line)


def _check_size(size: int) -> None:
    if size > MOST_BYTES:
        raise InputError(f"it is too large: {size >> 20} MB, where the most is {MOST_BYTES >> 20}")


def _check_parts(model: ModelProto) -> None:
    nodes = 0
    for part in _parts(model):
        nodes += isinstance(part, NodeProto)
        if nodes > MOST_NODES:
            raise InputError(f"it is too large: it has over {MOST_NODES} operators")
        if isinstance(part, TensorProto) and (part.data_location or part.external_data):
            raise InputError(
                "it keeps its weights in another file (external data), which is never opened; "
                "write it as one file, as `torch.onnx.export(..., external_data=False)` does"
            )
        if isinstance(part, TensorProto | SparseTensorProto) and prod(part.dims) > MOST_VALUES:
            raise InputError(f"it is too large: a constant has over {MOST_VALUES} values")
    if model.functions:  # A few that call each other can stand for any number of operators.
        raise InputError("it defines functions of its own; expand them with `onnx.inliner`")


def _parts(message: Message) -> Iterator[Message]:
    """Every message within it, however deep: a tensor may lie in an attribute or a subgraph."""
    waiting = [message]
    while waiting:
        yield (part := waiting.pop())
        for field, value in part.ListFields():
            if field.message_type is not None:
                waiting += [value] if isinstance(value, Message) else value
