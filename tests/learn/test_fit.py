import numpy as np
import pytest
from scipy import stats

from myoedge.errors import InputError
from myoedge.learn.fit import BASELINE, Learner, Rows, fit
from myoedge.learn.metrics import confusion, decide, score
from myoedge.learn.mlp import softmax
from myoedge.learn.splits import group_folds, random_split, validation_folds


def blobs(count, seed=0):
    """Three Gaussian classes with one covariance, and each row's true class probabilities."""
    rng = np.random.default_rng(seed)
    means, covariance = np.array([[0, 0], [2, 10], [3, -10]]), np.array([[1, 6], [6, 100]])
    y = rng.choice(3, count, p=[0.5, 0.3, 0.2])
    x = means[y] + rng.multivariate_normal([0, 0], covariance, count)
    logs = np.array([stats.multivariate_normal(m, covariance).logpdf(x) for m in means]).T
    rows = Rows(x, y.astype(float), np.arange(count) % 5, 3)
    return rows, softmax(logs + np.log([0.5, 0.3, 0.2]))


def wave(count=300):
    rng = np.random.default_rng(0)
    x = rng.uniform(-3, 3, (count, 2))
    return Rows(x, 50 * np.sin(2 * x[:, 0]) + 900 + rng.normal(0, 2, count), np.arange(count) % 5)


def test_ridge_is_least_squares():
    rows = wave()
    design = np.column_stack([rows.x, np.ones(len(rows.x))])
    expected = design @ np.linalg.lstsq(design, rows.y)[0]
    assert fit(BASELINE, rows).predictor.outputs(rows.x)[:, 0] == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("learner", [BASELINE, Learner(hidden=(0,)), Learner(hidden=(4,))])
def test_classifiers_find_the_true_probabilities(learner):
    rows, truth = blobs(6000)
    assert np.abs(softmax(fit(learner, rows).predictor.outputs(rows.x)) - truth).mean() < 0.015


def test_pnn_sums_a_gaussian_on_every_row():
    rows, new = blobs(60)[0], blobs(9, seed=1)[0].x
    pnn = fit(Learner(trainer=("pnn",), spread=(0.4,)), rows).predictor
    kernels = stats.norm.pdf(new[:, None], rows.x, 0.4 * rows.x.std(axis=0)).prod(axis=2)
    density = np.array([kernels[:, rows.y == k].sum(axis=1) for k in range(3)]).T
    assert np.exp(pnn.outputs(new)) == pytest.approx(density / density.sum(axis=1, keepdims=True))
    assert np.isfinite(pnn.outputs(new * 1e6)).all()


def test_a_sweep_chooses_on_validation_rows_and_repeats_in_any_number_of_processes():
    rows, learner = wave(), Learner(hidden=(1, 8), folds=2, refit=True)
    one, two = (fit(learner, rows, jobs=jobs) for jobs in (1, 2))
    assert one.chosen["hidden"] == 8
    assert one.sweep[1]["validation_error"] < 10 < one.sweep[0]["validation_error"]
    assert np.array_equal(one.predictor.outputs(rows.x), two.predictor.outputs(rows.x))


def test_validation_rows_are_not_trained_on():
    rows, learner = wave(), Learner(hidden=(4,), epochs=5, min_epochs=5)
    held = rows.groups == 0
    spoilt = Rows(rows.x + 9 * held[:, None], rows.y - 500 * held, rows.groups)
    outputs = [fit(learner, r, held).predictor.outputs(rows.x) for r in (rows, spoilt)]
    assert np.array_equal(*outputs)


def test_an_input_that_never_varied_has_no_effect():
    rows = wave()
    rows.x[:, 1] = 7
    predictor = fit(Learner(hidden=(4,), epochs=5), rows).predictor
    assert np.array_equal(predictor.outputs(rows.x), predictor.outputs(rows.x * [1, 100]))


def test_jitter_makes_a_model_ignore_that_direction():
    rng = np.random.default_rng(0)
    y = rng.integers(2, size=400).astype(float)
    x = y[:, None] + rng.normal(size=(400, 2)) * [0.1, 0.2]
    learner, moved = Learner(hidden=(0,), decay=(1e-3,), copies=4), x + np.array([1.5, 0])
    found = [
        decide(fit(learner, Rows(x, y, np.arange(400) % 5, 2, jitter)).predictor.outputs(moved))
        for jitter in (None, np.array([[2.0, 0]]))
    ]
    assert np.mean(found[0] == y) < 0.6 < 0.95 < np.mean(found[1] == y)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"trainer": ("adam",)}, "one of lm"),
        ({"trainer": ("pnn",)}, "cannot learn values"),
        ({"hidden": ()}, "empty"),
        ({"spread": ()}, "empty"),
        ({"decay": (-1,)}, "negative"),
    ],
)
def test_impossible_settings_are_refused(settings, words):
    with pytest.raises(InputError, match=words):
        fit(Learner(**settings), wave())


@pytest.mark.parametrize("seed", range(20))
def test_folds_keep_groups_whole_and_every_class_in_training(seed):
    rng = np.random.default_rng(seed)
    label_of = rng.permutation(np.repeat(np.arange(5), rng.integers(2, 6, 5)))
    groups = np.repeat(np.arange(len(label_of)), 4)
    folds = group_folds(groups.tolist(), label_of[groups].tolist(), int(rng.integers(2, 13)))
    assert (np.sum(folds, axis=0) == 1).all()
    for fold in folds:
        assert not set(groups[fold]) & set(groups[~fold])
        assert set(label_of[groups[~fold]]) == set(range(5))


def test_one_trial_of_a_class_is_validated_on_stretches_of_it():
    labels = np.repeat([0, 1], 10)
    first, second = validation_folds(labels, labels, 2)
    assert np.flatnonzero(first).tolist() == [0, 1, 10, 11]
    assert np.flatnonzero(second).tolist() == [2, 3, 12, 13]


def test_the_papers_split():
    assert [part.sum() for part in random_split(1839, 0).values()] == [1287, 276, 276]


def test_scores():
    truth, said = np.array([0.0, 0, 0, 1]), np.array([0.0, 0, 1, 1])
    assert confusion(truth, said, 2).tolist() == [[2, 1], [0, 1]]
    expected = {"accuracy": 0.75, "balanced_accuracy": 5 / 6, "count": 4}
    assert score(truth, said, 2) == pytest.approx(expected)
    found = score(truth, said)
    assert (found["r2"], found["r"]) == pytest.approx((-1 / 3, stats.pearsonr(truth, said)[0]))
    assert np.isnan(score(np.ones(4), said)["r2"])
