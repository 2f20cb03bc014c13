"""The float model as ONNX: features in, prediction out, and the pipeline in the metadata."""

import json
from pathlib import Path
from typing import Any

import numpy as np
from onnx import ModelProto, TensorProto, helper

from myoedge import system
from myoedge.dsp.effort import FULL, MOST
from myoedge.dsp.pipeline import Pipeline
from myoedge.errors import ToolchainError
from myoedge.export.onnx_graph import Graph
from myoedge.learn.predictor import AddNode
from myoedge.model.model import Model
from myoedge.schema import plain
from myoedge.stages.effort import GestureEffort, activity_columns

TOLERANCE = 1e-7
_ABOUT = """\
A myoedge model. Its metadata holds the pipeline that makes its features. To check it:

    import json, numpy, onnxruntime
    session = onnxruntime.InferenceSession(path)
    test = json.loads(session.get_modelmeta().custom_metadata_map["test_vectors"])
    got = session.run(None, {"features": numpy.float32(test["features"])})[0]
    assert abs(got - test["expected"]).max() <= test["tolerance"]
"""


def onnx_model(model: Model) -> ModelProto:
    """`features` is float32 of shape (rows, inputs). The sums, and so the outputs, are float64.

    A regression gives `prediction`. A classifier gives `scores`, `probabilities` and `label`,
    which is an index into the labels in the metadata, and then any `effort`.
    """
    op = Graph()
    predictor, classes = model.predictor, len(model.labels)
    values = predictor.graph(op, op("Cast", "features", to=TensorProto.DOUBLE))
    names = [op("Identity", values, out="scores" if classes else "prediction")]
    if classes:
        names.append(op("Softmax", values, out="probabilities", axis=1))
    effort = model.integer.stage(GestureEffort) if model.integer else None
    tensor = helper.make_tensor_value_info
    outputs = [tensor(name, TensorProto.DOUBLE, ["rows", classes or 1]) for name in names]
    if classes:
        label = op("ArgMax", values, out="label", axis=1, keepdims=0)
        outputs.append(tensor(label, TensorProto.INT64, ["rows"]))
        if effort:
            _add_effort(op, effort, model.deployable().pipeline, label)
            outputs.append(tensor("effort", TensorProto.DOUBLE, ["rows"]))

    features = tensor("features", TensorProto.FLOAT, ["rows", len(predictor.centre)])
    metadata = {
        "version": 1,
        "pipeline": {"kind": model.recipe["features"]["kind"], **plain(model.extractor)},
        "features": model.extractor.names,
        "labels": model.labels,
        "unit": model.unit,
        "scores": plain(model.scores),
        "test_vectors": _vectors(model),
    }
    return op.model([features], outputs, _ABOUT, metadata)


def _add_effort(op: AddNode, effort: GestureEffort, pipeline: Pipeline, label: str) -> None:
    """`GestureEffort.efforts` without its rounding, as a share of 1."""
    features = op("Cast", "features", to=TensorProto.DOUBLE)
    amplitudes = op("Gather", features, np.array(activity_columns(pipeline)), axis=1)
    if pipeline.log:
        amplitudes = op("Exp", op("Mul", amplitudes, np.log(2) / 256))
    activity = op("Div", op("ReduceSum", amplitudes, [1], keepdims=0), 2.0**effort.shift)
    spans = np.array(effort.activities) - effort.resting
    slopes = np.where(spans > 0, np.array(effort.usual) / np.maximum(spans, 1), 0) / FULL
    line = op("Mul", op("Sub", activity, float(effort.resting)), op("Gather", slopes, label))
    op("Clip", line, 0.0, MOST / FULL, out="effort")


def _vectors(model: Model) -> dict[str, Any]:
    """Rows of features like those of training, and the float model's outputs for them."""
    predictor = model.predictor
    features = predictor.typical_rows(8).astype(np.float32)
    expected = predictor.outputs(features.astype(np.float64))
    tolerance = TOLERANCE * float(np.abs(expected).max())
    return {"features": features.tolist(), "expected": expected.tolist(), "tolerance": tolerance}


def self_check(path: str | Path) -> bool:
    """Whether onnxruntime gives an exported model's own test vectors."""
    try:
        from onnxruntime import InferenceSession
    except ImportError as error:
        advice = system.pip_advice("onnxruntime")
        raise ToolchainError(f"this check needs onnxruntime ({error}); {advice}") from None

    session = InferenceSession(str(path))
    test = json.loads(session.get_modelmeta().custom_metadata_map["test_vectors"])
    given = session.get_inputs()[0].name
    got = session.run(None, {given: np.array(test[given], dtype=np.float32)})[0]
    return bool(np.abs(got - test["expected"]).max() <= test["tolerance"])
