"""`feature_table`, `train(network=)` and `train(estimator=)`."""

import json
import subprocess

import numpy as np
import pytest
from onnxruntime import InferenceSession
from skl2onnx import to_onnx
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LinearRegression
from sklearn.metrics import log_loss
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import LinearSVC

import myoedge
from myoedge.errors import InputError
from myoedge.export.c import c_header
from myoedge.export.micropython import module
from myoedge.export.onnx import self_check
from myoedge.messages import ignore
from myoedge.training.plan import load_study
from myoedge.training.scoring.scores import score_model

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
STRENGTHS = {"rest": (0.3, 0.3, 0.3), "grip": (1.15, 1, 1), "open": (1, 1.15, 1)}  # often confused
LABELS = list(STRENGTHS) * 4
ARRAYS = [
    np.random.default_rng(seed).normal(size=(1000, 3)) * STRENGTHS[label]
    for seed, label in enumerate(LABELS)
]
OPTIONS = {"rate": 500, "sensor": "raw", "mains": 50}
DATA = {"labels": LABELS, "trials": np.arange(12) // 3, **OPTIONS}


@pytest.fixture(scope="module")
def table():
    return myoedge.feature_table(ARRAYS, "gestures", **DATA)


def with_network(estimator, table, folder, x=None):
    x = table.x if x is None else x
    estimator.fit(x[~table.test], table.y[~table.test])
    (folder / "net.onnx").write_bytes(to_onnx(estimator, x[:1].astype("f")).SerializeToString())
    return myoedge.train(ARRAYS, "gestures", network=folder / "net.onnx", **DATA)


def relu():
    return make_pipeline(StandardScaler(), MLPClassifier((24, 12), max_iter=60, random_state=0))


@pytest.fixture(scope="module")
def own_folder(tmp_path_factory):
    return tmp_path_factory.mktemp("own")


@pytest.fixture(scope="module")
def own(table, own_folder):
    estimator = relu()
    with_network(estimator, table, own_folder).save(own_folder)
    return estimator, myoedge.load_model(own_folder)


def test_the_table_has_the_boards_features_and_holds_out_whole_trials(table, own):
    model = own[1]
    assert (table.names, table.labels) == (model.integer.names, model.labels)
    assert len(set(table.groups)) == 4
    assert set(table.groups[table.test]) == {3}
    assert set(table.groups[~table.test]) == {0, 1, 2}
    counts = model.counts(myoedge.Recording.from_array(ARRAYS[-1], 500))
    features = model.integer.extract(counts)[1]
    np.testing.assert_array_equal(table.x[-len(features) :], features)
    assert table.labels[table.y[-1]] == LABELS[-1]


def test_the_table_tests_every_class_where_each_file_is_a_trial():
    table = myoedge.feature_table(ARRAYS[:9], "gestures", labels=LABELS[:9], **OPTIONS)
    assert set(table.y[table.test]) == set(table.y[~table.test]) == {0, 1, 2}


def test_a_network_is_scored_on_the_tables_test_rows_alone(table, own):
    estimator, model = own
    theirs = estimator.score(table.x[table.test], table.y[table.test])
    assert 0.6 < theirs < 1
    assert model.scores["float"]["accuracy"] == pytest.approx(theirs)
    assert model.scores["heldout"]["accuracy"] >= theirs - 0.015
    assert any("cannot know which trials" in warning for warning in model.warnings)


def test_a_relu_network_is_exact_on_an_emulated_mega(own):
    model = myoedge.with_outputs(own[1], servo=["6:grip=2000,open=1000"])
    results = myoedge.run_hil("mega", model=model, seconds=0.6)
    assert results.passed, results.table()


def test_adapting_says_once_that_it_replaces_the_network(own):
    first = myoedge.adapt(own[1], ARRAYS[:3], labels=LABELS[:3], trust=True)
    assert any("not by your own network" in warning for warning in first.warnings)
    second = myoedge.adapt(first.model, ARRAYS[3:6], labels=LABELS[3:6], trust=True)
    assert not any("your own" in warning for warning in second.warnings)


def test_a_button_that_would_replace_the_network_is_pointed_out(own, cli, tmp_path):
    own[1].save(tmp_path)
    assert "pin 3 has recalibrated" in cli("outputs", tmp_path, "--button", 3).stderr
    assert "your own" not in cli("outputs", tmp_path, "--button", "none").stderr


def test_every_export_of_a_relu_network_checks_itself(own, tmp_path):
    model, names = own[1], {}
    exec(module(model.integer), names)
    assert names["self_check"]()
    main = "int main(void) { static m_state s; return !m_self_check(&s); }"
    (tmp_path / "m.c").write_text(c_header(model.integer, "m") + main)
    subprocess.run("gcc -std=c99 m.c && ./a.out", shell=True, cwd=tmp_path, check=True)
    for kind in ("onnx", "onnx-samples"):
        assert self_check(*myoedge.export_model(model, kind, tmp_path / f"{kind}.onnx"))
    run = InferenceSession(tmp_path / "onnx-samples.onnx").run
    samples = ARRAYS[1].astype(np.float32)
    (confidence,) = run(["confidence"], {"samples": samples})
    np.testing.assert_allclose(confidence, model.predict(samples).confidence)


def test_a_network_that_lacks_its_scaling_is_pointed_out(table, tmp_path):
    scaled = StandardScaler().fit_transform(table.x)
    model = with_network(
        MLPClassifier((8,), solver="lbfgs", random_state=0), table, tmp_path, scaled
    )
    assert any("must hold any scaling" in warning for warning in model.warnings)


def test_a_forest_is_named_stored_as_onnx_and_runs_on_the_host(table, tmp_path):
    forest = RandomForestClassifier(5, random_state=0)
    with_network(forest, table, tmp_path).save(tmp_path)
    (tmp_path / "net.onnx").unlink()
    model = myoedge.load_model(tmp_path)
    assert "TreeEnsembleClassifier" in model.off_board and model.integer is None
    predicted = model.predict(ARRAYS[-1]).values
    np.testing.assert_array_equal(predicted, forest.predict(table.x[-len(predicted) :]))
    assert json.loads((tmp_path / "model.json").read_text())["predictor"]["kind"] == "onnx"


class Spy(ClassifierMixin, BaseEstimator):
    """Knows its training rows by heart, and nothing else."""

    def fit(self, x, y):
        self.known_ = {row.tobytes(): label for row, label in zip(x, y, strict=True)}
        return self

    def predict(self, x):
        return np.array([self.known_.get(row.tobytes(), 0) for row in x])


def test_an_estimator_never_sees_the_rows_that_score_it_and_is_never_pickled(tmp_path):
    model = myoedge.train(ARRAYS, "gestures", estimator=Spy(), **DATA)
    assert model.scores["heldout"]["accuracy"] == pytest.approx(1 / 3)
    assert model.scores["training"]["accuracy"] > 0.35
    assert model.scores["baseline"]["accuracy"] > 0.6
    with pytest.raises(InputError, match="nothing is pickled"):
        model.save(tmp_path / "spy")
    assert not (tmp_path / "spy/model.json").exists()


@pytest.mark.parametrize(
    ("estimator", "widths"),
    [(make_pipeline(StandardScaler(), LinearSVC()), (15, 3)), (relu(), (15, 24, 12, 3))],
)
def test_linear_estimators_and_mlps_reach_the_board(estimator, widths):
    model = myoedge.train(ARRAYS, "gestures", estimator=estimator, **DATA)
    assert model.integer.network.widths == widths and "4 trials" in model.scores["split"]
    assert model.scores["heldout"]["accuracy"] > max(model.scores["float"]["accuracy"] - 0.015, 0.6)
    assert not hasattr(estimator, "classes_")  # Only copies were fitted.


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"estimator": LinearRegression()}, "must be a scikit-learn classifier"),
        ({"estimator": LinearSVC}, "must be a scikit-learn classifier"),
        ({"estimator": LinearSVC(), "network": "net.onnx"}, "not both"),
        ({"estimator": LinearSVC(), "ring": True}, "ring"),
        ({"network": "nothing.onnx"}, "no such file"),
        ({"settings": {"learn.trainer": "network"}}, "model of your own"),
    ],
)
def test_what_cannot_work_is_refused(given, message):
    with pytest.raises(InputError, match=message):
        myoedge.train(ARRAYS, "gestures", jobs=1, **DATA, **given)


@pytest.mark.parametrize("given", [{"protocol": "paper"}, {"ignore": "open"}])
def test_a_trained_network_is_never_scored_as_if_trained_again(own, own_folder, given):
    with pytest.raises(InputError, match="cannot go with"):
        myoedge.train(ARRAYS, "gestures", network=own_folder / "net.onnx", **DATA, **given)


def test_the_classifier_gives_probabilities_and_scores_by_window():
    classifier = myoedge.Classifier(score_by="window", **OPTIONS).fit(ARRAYS[:9], LABELS[:9])
    windows = [array[at : at + 100] for array in ARRAYS[9:] for at in range(0, 1000, 100)]
    truth, shares = np.repeat(LABELS[9:], 10), classifier.predict_proba(windows)
    np.testing.assert_allclose(shares.sum(axis=1), 1)
    assert ((shares > 0.05) & (shares < 0.95)).any(axis=1).mean() > 0.2
    assert log_loss(truth, shares) < 0.7
    assert (classifier.predict(windows) == classifier.classes_[shares.argmax(axis=1)]).all()

    recipe = myoedge.load_recipe("gestures")
    held = load_study(ARRAYS[9:], recipe, rate=500, labels=LABELS[9:], warn=ignore)
    by_window = score_model(classifier.model_, held)["accuracy"]
    assert classifier.score(ARRAYS[9:], LABELS[9:]) == pytest.approx(by_window)
    assert classifier.set_params(score_by="trial").score(ARRAYS[9:], LABELS[9:]) > by_window
