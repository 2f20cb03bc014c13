"""The graph from samples to results, in onnxruntime, against `predict`."""

from dataclasses import dataclass, replace

import numpy as np
import onnx
import pytest
from onnxruntime import InferenceSession

import myoedge
from myoedge.dsp.features import FEATURES
from myoedge.errors import InputError
from myoedge.export.onnx import self_check
from myoedge.export.onnx_samples.graph import samples_model
from myoedge.messages import ignore
from myoedge.model.prototypes import with_calibration
from myoedge.stages import integer_model
from myoedge.stages.calibration import recalibrated
from myoedge.stages.effort_range import EffortRange

RATE, LABELS = 500, ["rest", "grip", "open"] * 3
STRENGTHS = {"rest": (1, 1, 1), "grip": (20, 3, 8), "open": (3, 20, 8)}
EVERY_FEATURE = {"features.names": list(FEATURES), "features.history": [100, 400]}


def volts(labels, seed, offset=0.0):
    strengths = np.repeat([STRENGTHS[label] for label in labels], RATE, axis=0)
    samples = np.random.default_rng(seed).normal(size=strengths.shape) * strengths / 100 + offset
    return samples.astype(np.float32)


def trained(settings=None, offset=0.0, labels=LABELS, recipe="gestures", **options):
    arrays = [volts([label], seed, offset * (1 + seed)) for seed, label in enumerate(LABELS)]
    settings = {"learn.trainer": "linear", "signal.mains": 50} | (settings or {})
    return myoedge.train(
        arrays, recipe, labels=labels, rate=RATE, settings=settings, jobs=1, **options
    )


@pytest.fixture(scope="module")
def hand():
    return trained()


@pytest.fixture(scope="module")
def load():
    settings = {"target.kind": "column", "target.column": "angle_deg", "learn.trainer": "lm"}
    settings |= {"learn.hidden": 3, "learn.epochs": 10, "features.log": False}
    return trained(settings, labels=[0, 50, -20] * 3, sensor="rectified")


@pytest.fixture(scope="module")
def signal():
    """Each gesture, and then far more than the converter spans."""
    samples = volts(["rest", "grip", "open", "grip"], 99)
    samples[-300:] *= 40
    return samples


def run(model, samples, cuts=()):
    session = InferenceSession(samples_model(model).SerializeToString())
    names, state, pieces = [each.name for each in session.get_outputs()], {}, []
    for piece in np.split(samples, cuts):
        *results, state["state"] = session.run(None, {"samples": piece, **state})
        pieces.append(results)
    return dict(zip(names, map(np.concatenate, zip(*pieces, strict=True)), strict=False))


def assert_as_predict(model, samples, cuts=()):
    got, wanted = run(model, samples, cuts), model.predict(samples, warn=ignore)
    assert len(set(wanted.values)) > 1
    np.testing.assert_array_equal(got.pop("label" if model.labels else "prediction"), wanted.values)
    np.testing.assert_array_equal(got.pop("time"), wanted.times)
    for name, values in got.items():
        np.testing.assert_allclose(values, getattr(wanted, name), atol=1e-12, err_msg=name)
    return got


@pytest.mark.parametrize("cuts", [(), (1, 2, 2, 99, 100, 130, 1000)], ids=["whole", "pieces"])
def test_a_classifier_gives_what_predict_gives(hand, signal, cuts):
    got = assert_as_predict(hand, signal, cuts)
    assert 0 < got["rejected"].mean() < 1 and got["effort"].max() > 1


@pytest.mark.parametrize("log", [True, False])
def test_every_feature_with_history(signal, log):
    model = trained(EVERY_FEATURE | {"features.log": log}, window=90, hop=26)
    assert_as_predict(model, signal, (0, 3, 50, 51, 700))


def test_a_regression_and_a_range_of_effort(load, signal):
    assert_as_predict(load, abs(signal), (555,))
    values = load.predict(abs(signal), warn=ignore).values * 10**load.integer.decimals
    ends = EffortRange(*np.percentile(values, [5, 30, 50, 90]).astype(int).tolist())
    assert_as_predict(replace(load, integer=load.integer.with_stages(ends)), abs(signal))


def test_a_calibrated_model(hand, signal):
    takes = [myoedge.Recording.from_array(volts([label], 7), RATE) for label in hand.labels]
    features = [hand.integer.extract(hand.counts(take))[1] for take in takes]
    assert_as_predict(with_calibration(hand, recalibrated(hand.integer, features)), signal)


def test_a_model_that_no_board_runs(signal):
    assert_as_predict(trained({"learn.trainer": "pnn", "learn.spread": 1.0}), signal, (777,))


def test_recordings_with_offsets_of_their_own(signal, tmp_path):
    model, notes = trained(offset=30), []
    assert_as_predict(model, signal + 55)
    myoedge.export_model(model, "onnx-samples", tmp_path / "m.onnx", note=notes.append)
    assert "mean" in notes[0] and self_check(tmp_path / "m.onnx")


def test_it_takes_a_whole_file_or_its_own_channels(signal):
    model = trained(use=[3, 1])
    assert_as_predict(model, signal)
    assert (run(model, signal[:, [2, 0]])["label"] == run(model, signal)["label"]).all()
    with pytest.raises(Exception, match="out of"):
        run(model, signal[:, :1])


def test_windows_that_touch_a_gap_are_left_out(hand, signal):
    samples = signal.copy()
    samples[700:720, 1], samples[1200] = np.nan, np.nan
    got, wanted = run(hand, samples, (710,)), hand.predict(samples, warn=ignore)
    np.testing.assert_array_equal(got["time"], wanted.times)
    assert (got["label"] == wanted.values).mean() > 0.97


def test_the_file_has_standard_operators_and_checks_itself(hand, tmp_path):
    (path,) = myoedge.export_model(hand, "onnx-samples", tmp_path / "m.onnx")
    graph = onnx.load(path)
    assert [each.domain for each in graph.opset_import] == [""] and self_check(path)
    weights = max(graph.graph.initializer, key=lambda each: tuple(each.dims) == (15, 3))
    weights.raw_data = (-onnx.numpy_helper.to_array(weights)).tobytes()
    onnx.save(graph, path)
    assert not self_check(path)


def test_what_it_cannot_compute_is_refused_by_name(load, monkeypatch):
    @dataclass(frozen=True)
    class Newer(EffortRange):
        key = "newer"

    monkeypatch.setattr(integer_model, "ORDER", (*integer_model.ORDER, Newer))
    with pytest.raises(InputError, match="'newer'"):
        samples_model(replace(load, integer=load.integer.with_stages(Newer(0, 0, 0, 9))))
    with pytest.raises(InputError, match="'wavelet'"):
        samples_model(trained(recipe="wavelet"))
