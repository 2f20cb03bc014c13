import tracemalloc

import numpy as np
import pytest
from scipy.optimize import approx_fprime, least_squares

from myoedge.learn import mlp
from myoedge.learn.minimisers import MINIMISERS, Stopping, minimise
from myoedge.learn.mlp import Mlp, Objective, initial_weights, softmax, split_layers

SHAPES = [(3, 1), (3, 5, 1), (3, 4, 2, 1), (3, 4), (3, 5, 4)]


def problem(widths, rows=40, **options):
    rng = np.random.default_rng(sum(widths))
    x = rng.normal(size=(rows, widths[0]))
    y = rng.integers(widths[-1], size=rows).astype(float) if widths[-1] > 1 else np.sin(x[:, 0])
    weights = rng.normal(0, 0.6, len(initial_weights(widths, rng)))
    return Objective(widths, x, y, **options), weights, x


def outputs(weights, widths, x):
    layers = tuple(split_layers(weights, widths))
    return Mlp(np.zeros(widths[0]), np.ones(widths[0]), layers).outputs(x)


@pytest.mark.parametrize("widths", SHAPES)
def test_derivatives_match_finite_differences(widths):
    objective, weights, x = problem(widths, decay=0.01, linearity=4)
    slope = approx_fprime(weights, objective.value, 1e-7)
    assert objective.gradient(weights)[1] == pytest.approx(slope, abs=1e-4)
    assert objective.normal_equations(weights)[1] == pytest.approx(slope, abs=1e-4)
    for k in range(widths[-1]):
        numeric = approx_fprime(weights, lambda w, k=k: outputs(w, widths, x)[:, k], 1e-7)
        assert objective.jacobian(weights, k) == pytest.approx(numeric, abs=1e-5)


def test_weights_that_change_in_place_are_run_again():
    objective, weights, x = problem((3, 5, 1))
    objective.value(weights)
    weights[0] += 1
    errors = outputs(weights, (3, 5, 1), x)[:, 0] - np.sin(x[:, 0])
    assert objective.residuals(weights) == pytest.approx(errors)


def gauss_newton(objective, weights, x):
    widths = objective.widths
    jacobians = np.stack([objective.jacobian(weights, k) for k in range(widths[-1])], axis=1)
    curvature = np.ones((len(x), 1, 1))
    if widths[-1] > 1:
        p = softmax(outputs(weights, widths, x))
        curvature = p[:, :, None] * (np.eye(widths[-1]) - p[:, None, :])
    return np.einsum("nki,nkl,nlj->ij", jacobians, curvature, jacobians, optimize=True)


@pytest.mark.parametrize("widths", SHAPES)
@pytest.mark.parametrize("block_bytes", [1 << 20, 2000])
def test_blocks_add_up_to_the_whole_matrix(widths, block_bytes, monkeypatch):
    monkeypatch.setattr(mlp, "BLOCK_BYTES", block_bytes)
    monkeypatch.setattr(mlp, "_CURVATURE_TERMS", 1e12)
    objective, weights, x = problem(widths, decay=0.01)
    whole = gauss_newton(objective, weights, x) + np.diag(objective.penalty)
    assert np.tril(objective.normal_equations(weights)[0]) == pytest.approx(np.tril(whole))


def test_sampled_curvature_is_near_the_whole():
    objective, weights, x = problem((3, 5, 4), rows=10_000)
    whole = np.tril(gauss_newton(objective, weights, x))
    error = np.linalg.norm(np.tril(objective.normal_equations(weights)[0]) - whole)
    assert 0 < error < 0.1 * np.linalg.norm(whole)


def test_memory_does_not_grow_with_rows(monkeypatch):
    monkeypatch.setattr(mlp, "BLOCK_BYTES", 1 << 20)
    peaks = []
    for rows in (3000, 60_000):
        objective, weights, _ = problem((4, 20, 1), rows)
        tracemalloc.start()
        minimise("lm", objective, weights, Stopping(epochs=2))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]


@pytest.mark.parametrize("trainer", MINIMISERS)
def test_every_trainer_reaches_minpacks_minimum(trainer):
    rng, widths = np.random.default_rng(1), (2, 2, 1)
    x, true = rng.normal(size=(300, 2)), np.array([1.5, 0.2, 0.3, -0.4, 1.2, -0.5, 1, -0.8, 0.1])
    objective = Objective(widths, x, outputs(true, widths, x)[:, 0] + rng.normal(0, 0.1, 300))
    start = true + rng.normal(0, 0.3, 9)
    reference = least_squares(objective.residuals, start, objective.jacobian, method="lm")
    weights, curve = minimise(trainer, objective, start, Stopping())
    assert objective.value(weights) == pytest.approx(reference.cost, rel=1e-4)
    assert curve.training[-1] == pytest.approx(np.mean(objective.residuals(weights) ** 2))


@pytest.mark.parametrize("trainer", MINIMISERS)
def test_early_stopping_keeps_the_best_epoch(trainer):
    rng, widths = np.random.default_rng(2), (2, 12, 1)
    seen, held = (Objective(widths, rng.normal(size=(30, 2)), rng.normal(size=30)) for _ in "ab")
    start = initial_weights(widths, rng)
    weights, curve = minimise(trainer, seen, start, Stopping(), held)
    assert (curve.stopped, len(curve.validation)) == ("validation", curve.best + 7)
    assert held.error(weights) == min(curve.validation)
    assert minimise(trainer, seen, start, Stopping(min_epochs=15), held)[1].best >= 15


@pytest.mark.parametrize(
    ("rules", "reason"),
    [(Stopping(epochs=1), "epochs"), (Stopping(), "gradient"), (Stopping(min_gradient=0), "mu")],
)
def test_the_other_stopping_rules(rules, reason):
    objective, weights, _ = problem((3, 1))
    assert minimise("lm", objective, weights, rules)[1].stopped == reason
