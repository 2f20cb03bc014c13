"""How fast Levenberg-Marquardt trains. Each function returns seconds: (ours, the baseline's)."""

from collections.abc import Callable
from time import perf_counter

import numpy as np
from scipy.linalg.blas import dsyrk
from scipy.linalg.lapack import dpotrf
from scipy.optimize import least_squares
from threadpoolctl import threadpool_limits

from myoedge.learn.minimisers import Stopping, minimise
from myoedge.learn.mlp import Floats, Objective, initial_weights

Timed = Callable[[], int]
"""Does some work, and returns how many epochs that was."""


def _race(ours: Timed, baseline: Timed, repeats: int) -> tuple[float, float]:
    """Each side's best time for an epoch, taking turns so that both meet the same load."""

    def per_epoch(run: Timed) -> float:
        start = perf_counter()
        epochs = run()
        return (perf_counter() - start) / epochs

    times = np.min([(per_epoch(ours), per_epoch(baseline)) for _ in range(repeats)], axis=0)
    return float(times[0]), float(times[1])


def _training(objective: Objective, start: Floats, epochs: int) -> Timed:
    rules = Stopping(epochs, min_gradient=0)
    return lambda: len(minimise("lm", objective, start, rules)[1].training) - 1


def lm(epochs: int = 30, repeats: int = 5) -> tuple[float, float]:
    """An epoch of a 2-20-1 network on 1,287 rows, against MINPACK with the same Jacobian.

    On both sides an epoch is one Jacobian and all the steps tried with it, on one thread.
    """
    rng, widths = np.random.default_rng(0), (2, 20, 1)
    x = rng.uniform(-1.7, 1.7, (1287, 2))
    objective = Objective(widths, x, np.sin(2 * x[:, 0]) * np.cos(x[:, 1]))
    start = initial_weights(widths, rng)

    def minpack() -> int:
        fit = least_squares(
            objective.residuals, start, objective.jacobian, method="lm", max_nfev=epochs + 1
        )
        return int(fit.njev or 1)

    with threadpool_limits(1):
        return _race(_training(objective, start, epochs), minpack, repeats)


def narx(rows: int = 20_000, delays: int = 100, repeats: int = 1) -> tuple[float, float]:
    """An epoch of a 200-20-1 network (4,041 weights), against BLAS's J'J and one Cholesky.

    Ours is the mean of two epochs, with their Jacobians and any rejected steps. The baseline is
    handed its Jacobian, whole.
    """
    rng, widths = np.random.default_rng(0), (2 * delays, 20, 1)
    x = rng.normal(size=(rows, widths[0]))
    y = np.tanh(x @ rng.normal(size=widths[0]) / np.sqrt(widths[0])) + 0.1 * rng.normal(size=rows)
    objective, start = Objective(widths, x, y), initial_weights(widths, rng)
    jacobian = rng.normal(size=(rows, objective.size)).T

    def bare() -> int:
        dpotrf(dsyrk(1.0, jacobian, lower=1), lower=1, clean=0, overwrite_a=1)
        return 1

    return _race(_training(objective, start, 2), bare, repeats)
