"""The graph's inputs and outputs. See docs/exports.md."""

from typing import Any

import numpy as np
from onnx import ModelProto, TensorProto, helper

from myoedge.dsp.effort import FULL
from myoedge.errors import InputError
from myoedge.export.onnx_graph import DOUBLE, INT64, Graph, Value
from myoedge.export.onnx_samples.signal import State, window_features
from myoedge.export.onnx_samples.stages import check_stages, results_of
from myoedge.export.vectors import noise
from myoedge.features.extractor import BoardWindows
from myoedge.messages import ignore
from myoedge.model.model import Model
from myoedge.schema import plain

_TYPES = {"label": INT64, "rejected": TensorProto.BOOL}  # Every other output is float64.
_TEST_WINDOWS = 4
_ABOUT = """\
A myoedge model, from samples to a result for each window. Its metadata has its rate and labels.

    import onnxruntime
    session = onnxruntime.InferenceSession(path)
    first, state = session.run([{result!r}, "next_state"], {{"samples": piece}})
    more, state = session.run([{result!r}, "next_state"], {{"samples": next_piece, "state": state}})
"""


def samples_model(model: Model) -> ModelProto:
    """`samples` is float32, samples by channels, at the model's rate and in its files' unit.

    The outputs are named as the columns of `predict` are, but for a classifier's `label`, which is
    an index into the labels in the metadata. `next_state` is the `state` for the next piece.
    """
    if model.integer:
        check_stages(model.integer)
    if (windows := model.extractor.sliding) is None:
        kind = model.recipe["features"]["kind"]
        raise InputError(
            "the format onnx-samples is for models of sliding windows, and this one has features "
            f"of the kind '{kind}'; export it as onnx, which takes those"
        )
    # The state's size is known only once the graph is built, so it is built twice.
    size = _build(Graph(), model, windows, 0)[1]
    graph = Graph()
    results, _ = _build(graph, model, windows, size)
    tensor = helper.make_tensor_value_info
    outputs = [
        tensor(
            graph("Identity", value, out=name),
            _TYPES.get(name, DOUBLE),
            [size if name == "next_state" else "windows"],
        )
        for name, value in results.items()
    ]
    state = helper.make_optional_type_proto(helper.make_tensor_type_proto(DOUBLE, [size]))
    inputs = [
        tensor("samples", TensorProto.FLOAT, ["samples", "channels"]),
        helper.make_value_info("state", state),
    ]
    metadata = {
        "version": 1,
        "rate": model.rate,
        "channels": model.channels,
        "units": windows.source.units,
        "labels": model.labels,
        "unit": model.unit,
        "scores": plain(model.scores),
        "test_vectors": _vectors(model, windows),
    }
    return graph.model(inputs, outputs, _ABOUT.format(result=outputs[0].name), metadata)


def _build(
    graph: Graph, model: Model, windows: BoardWindows, size: int
) -> tuple[dict[str, Value], int]:
    """The outputs by name, and the size of the state."""
    state = State(graph.optional("state", np.zeros(size)))
    samples = _own_channels(Value(graph, "samples").double(), model.channels)
    ends, features, whole = window_features(samples, windows, state)
    ends, features = (each.op("Compress", whole.boolean(), axis=0) for each in (ends, features))
    results = _results(features, model) | {"time": ends / model.rate}
    return results | {"next_state": state.next()}, state.size


def _own_channels(samples: Value, channels: tuple[int, ...]) -> Value:
    """From all the columns of a file, as `predict` takes them, or else from the model's alone."""
    columns: Any = np.array(channels) - 1
    if len(channels) < max(channels):
        own_alone = samples.length(1).op("Equal", float(len(channels)))
        columns = samples.graph.value("Where", own_alone, np.arange(len(channels)), columns)
    return samples.take(columns, axis=1)


def _results(features: Value, model: Model) -> dict[str, Value]:
    if model.integer is None:
        return _float_results(features, model)
    results = results_of(features, model.integer)
    if not model.labels:
        return {"prediction": results.values / 10.0**model.integer.decimals}
    outputs = {"label": results.values.whole(), "confidence": results.confidence / 255}
    if results.efforts:
        outputs["effort"] = results.efforts / FULL
    if results.rejected:
        outputs["rejected"] = results.rejected.boolean()
    return outputs


def _float_results(features: Value, model: Model) -> dict[str, Value]:
    scores = Value(features.graph, model.predictor.graph(features.graph, features.name))
    if not model.labels:
        value = scores.take(0, axis=1)
        return {"prediction": value.clip(0) if model.extractor.never_negative else value}
    return {
        "label": scores.op("ArgMax", axis=1, keepdims=0),
        "confidence": scores.op("Softmax", axis=1).op("ReduceMax", axes=[1], keepdims=0),
    }


def _vectors(model: Model, windows: BoardWindows) -> dict[str, Any]:
    """A few windows of noise, and what `predict` gives for them."""
    pipeline, scale = windows.pipeline, windows.scale
    counts = noise(pipeline, pipeline.window + (_TEST_WINDOWS - 1) * pipeline.hop)
    samples = np.zeros((len(counts), max(model.channels)), np.float32)
    samples[:, np.array(model.channels) - 1] = (counts - scale.offset) / scale.gain
    expected = model.predict(samples.astype(np.float64), warn=ignore).values
    tolerance = 1e-7 * float(np.abs(expected).max())
    return {"samples": samples.tolist(), "expected": expected.tolist(), "tolerance": tolerance}
