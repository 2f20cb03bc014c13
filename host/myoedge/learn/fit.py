"""From rows to a trained predictor: standardise, choose on validation data, train."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any, TypeVar

import numpy as np
from joblib import Parallel, delayed
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from myoedge.errors import InputError
from myoedge.learn.linear import inverse_line, lda, ridge
from myoedge.learn.metrics import decide
from myoedge.learn.mlp import Floats, Mlp, Objective, initial_weights
from myoedge.learn.pnn import Pnn
from myoedge.learn.splits import Mask, validation_folds
from myoedge.learn.trainers import TRAINERS, Curve, Stopping, minimise

Predictor = Mlp | Pnn
T = TypeVar("T")
MAX_LM_WEIGHTS = 12_000
_THREADED_WEIGHTS = 2000  # Below this, BLAS threads cost more than they save.


@dataclass(frozen=True)
class Learner:
    """A recipe's `[learn]` table; see docs/recipes.md. A list of several values is a sweep."""

    trainer: tuple[str, ...] = ("lm",)
    hidden: tuple[int, ...] = (16,)
    decay: tuple[float, ...] = (0.0,)
    spread: tuple[float, ...] = (0.2, 0.35, 0.5, 0.7, 1.0, 1.5)
    epochs: int = 1000
    min_epochs: int = 0
    patience: int = 6
    min_gradient: float = 1e-7
    folds: int = 1
    refit: bool = False
    copies: int = 1
    start: float = 1.0
    linearity: float = 1.0
    seed: int = 0

    def __post_init__(self) -> None:
        trainers = (*TRAINERS, "pnn", "linear", "inverse")
        lists = (self.trainer, self.hidden, self.decay, self.spread)
        sizes = (self.epochs, self.patience, self.start, self.linearity, *self.spread)
        counts = (self.folds, self.seed, *self.decay)
        problems = {
            "a [learn] list is empty": not all(lists),
            f"learn.trainer must be one of {', '.join(trainers)}": set(self.trainer) - {*trainers},
            "learn.hidden must be 0 to 1000": not all(0 <= n <= 1000 for n in self.hidden),
            "learn.epochs, patience, start, linearity and spread must be above 0": min(sizes) <= 0,
            "learn.decay, folds and seed cannot be negative": min(counts) < 0,
            "learn.copies must be 1 to 100": not 1 <= self.copies <= 100,
        }
        for message, found in problems.items():
            if found:
                raise InputError(message)

    def candidates(self) -> list[dict[str, Any]]:
        """Every combination of the swept settings that bear on each trainer."""
        found = []
        for trainer in self.trainer:
            names = {"pnn": ["spread"], "linear": ["decay"], "inverse": []}
            swept = names.get(trainer, ["hidden", "decay"])
            for values in product(*(getattr(self, name) for name in swept)):
                found.append({"trainer": trainer, **dict(zip(swept, values, strict=True))})
        return found


BASELINE = Learner(trainer=("linear",), decay=(1e-6,))
"""Ridge regression, or shrinkage LDA for classes."""


@dataclass(frozen=True, eq=False)
class Rows:
    """Inputs, targets and the trial of each row. With `classes`, `y` holds class numbers.

    Each row of `jitter` is one standard deviation of a change to `x` that leaves `y` as it is.
    The last `feedback` columns of `x` are the past of `y`, newest first.
    """

    x: Floats
    y: Floats
    groups: NDArray[np.int64]
    classes: int = 0
    jitter: Floats | None = None
    feedback: int = 0

    def where(self, mask: Mask) -> "Rows":
        return replace(self, x=self.x[mask], y=self.y[mask], groups=self.groups[mask])


@dataclass(frozen=True, eq=False)
class Fit:
    """`sweep` has each candidate's validation error, and `rivals` each swept trainer's best.

    `curve` is in the target's unit squared, or in cross-entropy.
    """

    predictor: Predictor
    chosen: dict[str, Any]
    curve: Curve | None = None
    sweep: list[dict[str, Any]] = field(default_factory=list)
    rivals: dict[str, Predictor] = field(default_factory=dict)


def in_parallel(function: Callable[..., T], tasks: Iterable[Sequence[Any]], jobs: int) -> list[T]:
    """Call `function` with each task's arguments, in `jobs` processes (-1: one per core)."""
    tasks = list(tasks)
    pool = Parallel(n_jobs=jobs if len(tasks) > 1 else 1, max_nbytes=None)
    return list(pool(delayed(function)(*task) for task in tasks))


def fit(learner: Learner, rows: Rows, validation: Mask | None = None, jobs: int = 1) -> Fit:
    """Train. Unless `validation` marks the rows, whole trials are set aside to stop and choose."""
    candidates = learner.candidates()
    sweeping = len(candidates) > 1
    folds = [] if validation is None else [validation]
    if not folds and (sweeping or (learner.folds and learner.trainer[0] in TRAINERS)):
        labels = rows.y.astype(np.int64) * bool(rows.classes)
        folds = validation_folds(rows.groups, labels, max(learner.folds, 1))
    if not folds:
        return _train(learner, candidates[0], rows)

    tasks = [(learner, candidate, rows, fold) for candidate in candidates for fold in folds]
    done = in_parallel(_validate, tasks, jobs if sweeping else 1)
    runs = [done[i : i + len(folds)] for i in range(0, len(done), len(folds))]
    errors = [float(np.mean([error for _, error in run])) for run in runs]
    finals: dict[str, Fit] = {}
    for i in np.argsort(errors, kind="stable"):
        if candidates[i]["trainer"] not in finals:
            fits = [found for found, _ in runs[i]]
            again = validation is None and (learner.refit or not fits[0].curve)
            finals[candidates[i]["trainer"]] = _refit(learner, fits, rows) if again else fits[0]
    sweep = [c | {"validation_error": e} for c, e in zip(candidates, errors, strict=True)]
    rivals = {name: finals[name].predictor for name in learner.trainer if len(finals) > 1}
    return replace(next(iter(finals.values())), sweep=sweep if sweeping else [], rivals=rivals)


def _validate(
    learner: Learner, candidate: dict[str, Any], rows: Rows, fold: Mask
) -> tuple[Fit, float]:
    """Train without a fold. Return the share of its rows missed, or its mean squared error."""
    held = rows.where(fold)
    found = _train(learner, candidate, rows.where(~fold), held)
    if rows.feedback and found.curve and candidate["trainer"] == "bptt":
        return found, found.curve.validation[found.curve.best]
    miss = decide(found.predictor.outputs(held.x)) - held.y
    return found, float(np.mean(miss != 0 if rows.classes else miss**2))


def _refit(learner: Learner, fits: list[Fit], rows: Rows) -> Fit:
    """Train on every row, for as long as the slowest fold went on improving."""
    epochs = max([found.curve.best for found in fits if found.curve] + [1])
    final = _train(replace(learner, epochs=epochs), fits[0].chosen, rows)
    return replace(final, curve=fits[0].curve)


def _jittered(z: Floats, jitter: Floats, copies: int, rng: np.random.Generator) -> Floats:
    """Copies of the rows, moved at random in opposite pairs so that their mean stays put."""
    moves = rng.normal(size=((copies + 1) // 2, len(z), len(jitter))) @ jitter
    return (z + np.concatenate([moves, -moves])[:copies]).reshape(-1, z.shape[1])


def _train(learner: Learner, chosen: dict[str, Any], rows: Rows, held: Rows | None = None) -> Fit:
    trainer, classes = chosen["trainer"], rows.classes
    if trainer == ("inverse" if classes else "pnn"):
        raise InputError(
            f"the trainer '{trainer}' cannot learn {'classes' if classes else 'values'}"
        )
    constant = np.ptp(rows.x, axis=0) == 0
    centre, scale = rows.x.mean(axis=0), np.where(constant, 1, rows.x.std(axis=0))
    middle, size = (0.0, 1.0) if classes else (rows.y.mean(), rows.y.std() or 1.0)
    if rows.feedback:
        centre[-rows.feedback :], scale[-rows.feedback :] = middle, size
    z, y = (rows.x - centre) / scale, (rows.y - middle) / size
    if trainer == "pnn":
        members = np.eye(classes)[y.astype(int)]
        return Fit(Pnn(centre, scale, z, members, chosen["spread"]), chosen)

    curve = None
    if trainer == "inverse":
        layers = [inverse_line(z, y)]
    elif trainer == "linear":
        layers = [lda(z, y, classes) if classes else ridge(z, y, chosen["decay"])]
    else:
        rng = np.random.default_rng(learner.seed)
        widths = [n for n in (z.shape[1], chosen["hidden"], classes or 1) if n]
        weights = initial_weights(widths, rng, learner.start)
        if trainer == "lm" and len(weights) > MAX_LM_WEIGHTS:
            raise InputError(
                f"Levenberg-Marquardt takes up to {MAX_LM_WEIGHTS} weights, not {len(weights)}; "
                "use fewer hidden units, or the trainer 'bfgs'"
            )
        if rows.jitter is not None and rows.jitter.any():
            z, y = (
                _jittered(z, rows.jitter / scale * ~constant, learner.copies, rng),
                np.tile(y, learner.copies),
            )
        if trainer == "bptt" and rows.feedback:
            from myoedge.learn.narx import ClosedLoop

            objective: Objective = ClosedLoop(widths, z, y, rows.feedback, chosen["decay"])
        else:
            objective = Objective(widths, z, y, chosen["decay"], learner.linearity)
        check = None
        if held:
            z = (held.x - centre) / scale * ~constant
            check = objective.on(z, (held.y - middle) / size)
        rules = Stopping(learner.epochs, learner.patience, learner.min_gradient, learner.min_epochs)
        with threadpool_limits(1) if len(weights) < _THREADED_WEIGHTS else nullcontext():
            weights, curve = minimise(trainer, objective, weights, rules, check)
        layers = objective.layers(weights)
        curve.training = [float(error * size**2) for error in curve.training]
        curve.validation = [float(error * size**2) for error in curve.validation]
    layers[0][:, :-1][:, constant] = 0  # What never varied in training must not matter later.
    layers[-1] *= size
    layers[-1][:, -1] += middle
    return Fit(Mlp(centre, scale, tuple(layers)), chosen, curve)
