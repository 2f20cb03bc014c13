"""Running somebody's graph in onnxruntime, within limits of time and memory."""

import contextlib
import copy
import threading
from dataclasses import dataclass
from functools import cache
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray
from onnx import ModelProto, TensorProto, ValueInfoProto, helper

from myoedge.dsp.filters import Floats
from myoedge.errors import InputError
from myoedge.learn.foreign.graph_file import first_line
from myoedge.notebook import require

MOST_SECONDS = 5.0  # for one block of rows
MOST_MEMORY = 1 << 29
_BLOCK_ROWS = 64
_FLOATS = (TensorProto.FLOAT, TensorProto.DOUBLE, TensorProto.FLOAT16)
_QUIET = 4  # onnxruntime's level of logging; its errors are raised as well


@dataclass(frozen=True)
class Answers:
    """A graph's first output of numbers, and its first of classes, each with a row for each row."""

    numbers: Floats | None
    labels: NDArray[np.str_] | None


class Session:
    """A graph whose one `input` takes rows of `width` features, in any shape of that size."""

    def __init__(self, model: ModelProto, width: int) -> None:
        constants = {each.name for each in model.graph.initializer}
        inputs = [each for each in model.graph.input if each.name not in constants]
        if len(inputs) != 1 or inputs[0].type.tensor_type.elem_type not in _FLOATS:
            raise InputError("it must have one input, of floats, for the rows of features")
        self.input, kind = inputs[0].name, inputs[0].type.tensor_type
        self._dtype = helper.tensor_dtype_to_np_dtype(kind.elem_type)
        sizes = [each.dim_value for each in kind.shape.dim] or [0, 0]  # 0 is any size
        self._is_batched = len(sizes) > 1
        rows, self._shape = (sizes[0], sizes[1:]) if self._is_batched else (1, sizes)
        self._rows, self._is_fixed = rows or _BLOCK_ROWS, rows > 0
        if self._shape == [0]:
            self._shape = [width]
        if (wanted := prod(self._shape)) != width:
            raise InputError(
                f"it takes {wanted or 'an open number of'} features, and the recipe gives {width}; "
                "give `train` the study, recipe and options that `feature_table` had"
            )
        if not 0 < self._rows * width * 8 < MOST_MEMORY:
            raise InputError(f"it is too large: it takes {self._rows} rows at a time")
        self._session = _open(model)

    def run(self, x: Floats) -> Answers:
        blocks = [self._run(x[at : at + self._rows]) for at in range(0, len(x), self._rows)]
        numbers, labels = (
            None if parts[0] is None else np.concatenate(parts)
            for parts in zip(*blocks, strict=True)
        )
        return Answers(numbers, labels)

    def _run(self, x: Floats) -> tuple[Any, Any]:
        import onnxruntime

        rows = self._rows if self._is_fixed else len(x)
        shape = (rows, *self._shape) if self._is_batched else self._shape
        options = onnxruntime.RunOptions()
        timer = threading.Timer(MOST_SECONDS, setattr, (options, "terminate", True))
        timer.start()
        try:
            given = np.resize(x, shape).astype(self._dtype)
            outputs = self._session.run(None, {self.input: given}, options)
        except Exception as error:  # onnxruntime's errors share no other base
            if options.terminate:
                raise InputError(f"it is too slow: a few rows took {MOST_SECONDS:g} s") from None
            if "Available memory" in str(error):
                raise InputError(f"it is too large: it needs over {MOST_MEMORY >> 20} MB") from None
            raise InputError(f"it does not run: {first_line(error)}") from None
        finally:
            timer.cancel()
        numbers = labels = None
        for output in reversed([each for each in outputs if isinstance(each, np.ndarray)]):
            if output.dtype.kind == "f" and output.size and output.size % rows == 0:
                numbers = output.reshape(rows, -1)[: len(x)].astype(np.float64)
            elif output.size == rows:
                labels = output.ravel()[: len(x)].astype(str)
        return numbers, labels


def class_names(model: ModelProto) -> list[int | str]:
    """What a graph of skl2onnx calls the columns of its scores. Empty if it does not say."""
    constants = {each.name: each for each in model.graph.initializer}
    chosen = {node.output[0] for node in model.graph.node if node.op_type == "ArgMax"}
    for node in model.graph.node:
        names: Any = []
        for attribute in node.attribute:
            if attribute.name.startswith("classlabels_"):
                names = names or attribute.strings or attribute.ints
        looks_up = node.op_type == "ArrayFeatureExtractor" and node.input[-1] in chosen
        if looks_up and (table := constants.get(node.input[0])):
            names = table.string_data or table.int32_data or table.int64_data
        if names:
            return [n.decode(errors="replace") if isinstance(n, bytes) else n for n in names]
    return []


def _open(model: ModelProto) -> Any:
    require("onnxruntime", "onnxruntime", "an ONNX network")
    import onnxruntime

    _limit_memory()
    options = onnxruntime.SessionOptions()
    options.log_severity_level, options.intra_op_num_threads = _QUIET, 1
    # Optimising would work out the graph's constants here, where no time limit holds.
    options.graph_optimization_level = onnxruntime.GraphOptimizationLevel.ORT_DISABLE_ALL
    options.add_session_config_entry("session.use_env_allocators", "1")
    try:
        return onnxruntime.InferenceSession(
            _without_dicts(model).SerializeToString(), options, ["CPUExecutionProvider"]
        )
    except Exception as error:
        raise InputError(f"onnxruntime cannot load it: {first_line(error)}") from None


def _without_dicts(model: ModelProto) -> ModelProto:
    """skl2onnx makes a dict of each row's probabilities, which onnxruntime cannot in float64."""
    model = copy.deepcopy(model)
    maps = {node.output[0]: node for node in model.graph.node if node.op_type == "ZipMap"}
    for output in model.graph.output:
        if node := maps.get(output.name):
            output.CopyFrom(ValueInfoProto(name=node.input[0]))
            model.graph.node.remove(node)
    return model


@cache
def _limit_memory() -> None:
    """For the sessions that ask for the process's shared allocator, as only ours are likely to."""
    import onnxruntime

    kind, place = onnxruntime.OrtAllocatorType.ORT_ARENA_ALLOCATOR, onnxruntime.OrtMemType.DEFAULT
    with contextlib.suppress(RuntimeError):  # The program has registered its own.
        onnxruntime.create_and_register_allocator(
            onnxruntime.OrtMemoryInfo("Cpu", kind, 0, place),
            onnxruntime.OrtArenaCfg({"max_mem": MOST_MEMORY}),
        )
