"""Levenberg-Marquardt, resilient propagation, conjugate gradient and quasi-Newton."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotrs

from myoedge.learn.mlp import Floats, Objective

MU_START, MU_DOWN, MU_UP, MU_MAX = 1e-3, 0.1, 10.0, 1e10
_MU_MIN = 1e-20
_STEP_UP, _STEP_DOWN, _STEP_MAX = 1.2, 0.5, 50  # Rprop's published values
_STEP_START, _STEP_MIN = 0.02, 1e-12
_LBFGS_MEMORY = 30  # past steps from which the curvature is estimated


@dataclass(frozen=True)
class Stopping:
    """Stop after `epochs`, after `patience` epochs with no better validation error, or when the
    gradient of the mean loss is shorter than `min_gradient`.

    No epoch before `min_epochs` is kept.
    """

    epochs: int = 1000
    patience: int = 6
    min_gradient: float = 1e-7
    min_epochs: int = 0


@dataclass
class Curve:
    """The error before training and after each epoch; the epoch that was kept; why it ended."""

    training: list[float] = field(default_factory=list)
    validation: list[float] = field(default_factory=list)
    best: int = 0
    stopped: str = ""


class _Run:
    """Applies the stopping rules and keeps the best weights, whichever trainer makes the steps."""

    def __init__(self, objective: Objective, validation: Objective | None, rules: Stopping) -> None:
        self.objective, self.validation, self.rules = objective, validation, rules
        self.curve, self.weights = Curve(), np.empty(0)

    def goes_on(self, weights: Floats, value: float) -> bool:
        curve, epoch = self.curve, len(self.curve.training)
        curve.training.append(self.objective.error_from(value, weights))
        if self.validation:
            curve.validation.append(self.validation.error(weights))
        early = epoch <= self.rules.min_epochs
        improved = not self.validation or curve.validation[-1] < curve.validation[curve.best]
        if early or improved:
            curve.best, self.weights = epoch, weights.copy()
        if epoch - curve.best >= self.rules.patience:
            curve.stopped = "validation"
        elif epoch >= self.rules.epochs:
            curve.stopped = "epochs"
        return not curve.stopped

    def is_flat(self, gradient: Floats) -> bool:
        if np.sqrt(gradient @ gradient) < self.rules.min_gradient * self.objective.rows:
            self.curve.stopped = "gradient"
        return bool(self.curve.stopped)


def _levenberg_marquardt(run: _Run, weights: Floats) -> None:
    """Marquardt (1963), as Hagan and Menhaj (1994) apply it to networks."""
    objective, mu = run.objective, MU_START
    value = objective.value(weights)
    while run.goes_on(weights, value):
        matrix, gradient = objective.normal_equations(weights)
        if run.is_flat(gradient):
            return
        while True:
            step = damped_step(matrix, gradient, mu * objective.damping)
            if step is not None and (tried := objective.value(weights - step)) < value:
                weights, value, mu = weights - step, tried, max(mu * MU_DOWN, _MU_MIN)
                break
            mu *= MU_UP
            if mu > MU_MAX:
                run.curve.stopped = "mu"
                return
        del matrix  # Free it before the next one is made.


def damped_step(matrix: Floats, gradient: Floats, damping: Floats) -> Floats | None:
    """Solve (matrix + diag(damping)) step = gradient. None if rounding leaves it indefinite."""
    damped = matrix.copy(order="F")
    damped.T.flat[:: len(damped) + 1] += damping
    factor, failed = dpotrf(damped, lower=1, clean=0, overwrite_a=1)
    return None if failed else np.asarray(dpotrs(factor, gradient, lower=1)[0], dtype=np.float64)


def _rprop(run: _Run, weights: Floats) -> None:
    """iRprop- (Igel and Husken, 2000), a form of Riedmiller and Braun's Rprop (1993).

    A weight's step grows while its slope keeps its sign, and halves when it flips.
    """
    steps, previous = np.full(len(weights), _STEP_START), np.zeros(len(weights))
    while True:
        value, gradient = run.objective.gradient(weights)
        if not run.goes_on(weights, value) or run.is_flat(gradient):
            return
        agreement = gradient * previous
        factors = np.select([agreement > 0, agreement < 0], [_STEP_UP, _STEP_DOWN], 1)
        steps = np.clip(steps * factors, _STEP_MIN, _STEP_MAX)
        previous = np.where(agreement < 0, 0, gradient)
        weights = weights - np.sign(previous) * steps


def _scipy(method: str, run: _Run, weights: Floats) -> None:
    """SciPy's Polak-Ribiere conjugate gradient, or its L-BFGS-B (Byrd et al., 1995)."""
    from scipy.optimize import minimize

    rows = run.objective.rows

    def mean_loss(at: Floats) -> tuple[float, Floats]:
        value, gradient = run.objective.gradient(at)
        return value / rows, gradient / rows

    def after_epoch(intermediate_result: Any) -> None:
        if not run.goes_on(intermediate_result.x, intermediate_result.fun * rows):
            raise StopIteration

    if run.goes_on(weights, run.objective.value(weights)):
        options = {"maxiter": run.rules.epochs, "gtol": run.rules.min_gradient}
        if method == "L-BFGS-B":
            options |= {"ftol": 0, "maxcor": _LBFGS_MEMORY}
        minimize(mean_loss, weights, jac=True, method=method, callback=after_epoch, options=options)  # type: ignore[call-overload]
        run.curve.stopped = run.curve.stopped or "gradient"


MINIMISERS: dict[str, Callable[[_Run, Floats], None]] = {
    "lm": _levenberg_marquardt,
    "rprop": _rprop,
    "cg": partial(_scipy, "CG"),
    "bfgs": partial(_scipy, "L-BFGS-B"),
    "bptt": partial(_scipy, "L-BFGS-B"),  # on the loss that the rows bring; see `rows.Rows`
}


def minimise(
    trainer: str,
    objective: Objective,
    weights: Floats,
    rules: Stopping,
    validation: Objective | None = None,
) -> tuple[Floats, Curve]:
    """Train from `weights`. Return those of the best validation error, or else the last."""
    run = _Run(objective, validation, rules)
    MINIMISERS[trainer](run, weights)
    return run.weights, run.curve
