"""Rejection from training to `predict`, `outputs` and `adapt`, and a calibration as a model."""

import csv
import io

import numpy as np
import pytest

import myoedge
from myoedge.errors import InputError
from myoedge.files.given import as_recording
from myoedge.files.studies.segment import Segment
from myoedge.messages import ignore
from myoedge.model.outputs import describe, write_decisions
from myoedge.model.predict import rejecting, write_csv
from myoedge.model.prototypes import with_calibration
from myoedge.rules.state import State
from myoedge.stages.calibration import recalibrated

LABELS = ["rest", "grip", "open"]
POSES = np.array([[1, 1, 1, 1], [12, 6, 2, 1], [1, 3, 12, 5]])
TURNED, STRANGE = np.roll(POSES, 1, axis=1), [12, 1, 1, 12]


def held(pose, seed):
    return np.random.default_rng(seed).normal(size=(2000, 4)) * pose


def each_pose(poses, seed):
    return [held(pose, seed + number) for number, pose in enumerate(poses)]


@pytest.fixture(scope="module")
def model():
    arrays = [array for trial in range(4) for array in each_pose(POSES, 10 * trial)]
    trials = np.repeat(range(4), 3)
    return myoedge.train(arrays, "gestures", labels=LABELS * 4, trials=trials, rate=500, jobs=1)


def predict(model, array):
    return model.predict(array, warn=ignore)


def recording(array):
    return as_recording(array, 500, 500)


def table(model, array, reject):
    write_csv(model, [("a", predict(model, array))], out := io.StringIO(), reject)
    return list(csv.DictReader(io.StringIO(out.getvalue())))


def test_a_strange_pose_is_rejected_but_only_loses_its_class_when_asked(model):
    assert predict(model, held(POSES[1], 99)).rejected.mean() < 0.15
    assert (predict(model, held(STRANGE, 99)).distance > 1).all()
    assert all(row["prediction"] in LABELS for row in table(model, held(STRANGE, 99), False))
    rows = table(model, held(STRANGE, 99), True)
    assert list(rows[0])[-2:] == ["distance", "effort"]
    assert {(row["prediction"], row["effort"]) for row in rows} == {("", "0.000")}


def test_decisions_reject_with_no_rules_until_that_is_switched_off(model, tmp_path):
    def last_state(model):
        write_decisions(model, [Segment(recording(held(STRANGE, 9)))], out := io.StringIO(), ignore)
        return State[out.getvalue().split()[-1].split(",")[3].upper()]

    assert last_state(model) == State.REJECTED
    myoedge.with_outputs(model, reject=0).save(tmp_path / "off")
    off = myoedge.load_model(tmp_path / "off")
    assert last_state(off) == State.DECIDED
    assert "No window is rejected" in describe(off.integer)
    assert last_state(rejecting(off)) == State.REJECTED
    with pytest.raises(InputError, match="factor"):
        myoedge.with_outputs(model, reject=float("nan"))


def test_an_adapted_model_accepts_the_new_wearing_and_its_limit_does_not_creep(model):
    once = myoedge.adapt(model, each_pose(TURNED, 50), labels=LABELS).model
    twice = myoedge.adapt(once, each_pose(TURNED, 60), labels=LABELS).model
    assert predict(once, held(TURNED[1], 99)).rejected.mean() < 0.15
    assert predict(once, held(STRANGE, 99)).rejected.all()
    assert (
        twice.integer.require_prototypes().usual_limit
        == once.integer.require_prototypes().usual_limit
    )


def test_a_calibration_becomes_a_model_that_saves_and_predicts_the_same(model, tmp_path):
    counts = [model.counts(recording(array), warn=ignore) for array in each_pose(TURNED, 50)]
    integer = recalibrated(model.integer, [model.integer.pipeline.extract(c)[1] for c in counts])
    with_calibration(model, integer).save(tmp_path / "new")
    new = myoedge.load_model(tmp_path / "new")
    np.testing.assert_array_equal(new.integer.predict(counts[1]), integer.predict(counts[1]))
    for label, array in zip(LABELS, each_pose(TURNED, 70), strict=True):
        assert set(predict(new, array).predicted) == {label}
        assert set(new.predict(array, integer=False, warn=ignore).predicted) == {label}
