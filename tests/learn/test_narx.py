import numpy as np
import pytest
from scipy import signal
from scipy.optimize import approx_fprime

from myoedge.learn.mlp import Mlp, initial_weights
from myoedge.learn.narx import ClosedLoop, delayed, free_run, one_step


def test_delays_start_from_rest():
    values = np.array([1.0, 2, 3])
    assert delayed(values, 2).tolist() == [[1, 0], [2, 1], [3, 2]]
    assert delayed(values, 2, first=1).tolist() == [[0, 0], [1, 0], [2, 1]]


def test_a_linear_model_runs_free_as_scipy_filters():
    u, b, a = np.random.default_rng(0).normal(size=9000), [0.5, -0.2, 0.1], [1.2, -0.5]
    arx = Mlp(np.zeros(5), np.ones(5), (np.array([[*b, *a, 0]]),))
    expected = signal.lfilter(b, [1, -a[0], -a[1]], u)
    np.testing.assert_allclose(free_run(arx, delayed(u, 3), 100)[:, 0], expected, atol=1e-12)


def test_an_unstable_model_stays_within_its_limit():
    arx = Mlp(np.zeros(2), np.ones(2), (np.array([[1.0, 3.0, 0]]),))
    assert free_run(arx, delayed(np.ones(2000), 1), 7).max() == 7


@pytest.mark.parametrize("seed", range(3))
def test_a_free_run_is_its_own_one_step_prediction(seed):
    rng = np.random.default_rng(seed)
    layers = rng.normal(size=(4, 8)), rng.normal(size=(1, 5))
    network = Mlp(rng.normal(size=7), rng.uniform(1, 3, 7), layers)
    inputs = delayed(rng.normal(size=5000), 4)
    out = free_run(network, inputs, 100)
    np.testing.assert_allclose(one_step(network, inputs, delayed(out[:, 0], 3, 1)), out, atol=1e-10)


@pytest.mark.parametrize("seed", range(3))
def test_the_gradient_through_time_matches_differences(seed):
    rng = np.random.default_rng(seed)
    u, y = rng.normal(size=(2, 80))
    x, widths = np.hstack([delayed(u, 3), delayed(y, 4, 1)]), [7, 3, 1]
    weights = 20 * initial_weights(widths, rng, 0.1)

    whole = ClosedLoop(widths, x, y, 4)
    network = Mlp(np.zeros(7), np.ones(7), tuple(whole.layers(weights)))
    np.testing.assert_allclose(whole.residuals(weights) + y, free_run(network, x[:, :3], 99)[:, 0])

    kept = np.r_[:30, 40:55, 70]  # three runs
    runs = ClosedLoop(widths, x[kept], y[kept], 4, 0.01, whole.basis)
    starts = [0, 30, 45]
    first = network.outputs(x[kept][starts])[:, 0]
    np.testing.assert_allclose((runs.residuals(weights) + y[kept])[starts], first)
    value, gradient = runs.gradient(weights)
    assert value == pytest.approx(runs.value(weights))
    np.testing.assert_allclose(gradient, approx_fprime(weights, runs.value, 1e-7), atol=1e-3)
