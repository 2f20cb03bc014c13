"""The table of trainers. A new trainer is a function, and an entry in `TRAINERS`."""

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass, field
from itertools import product
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from myoedge.errors import InputError
from myoedge.learn.effort import fit_proportional
from myoedge.learn.gaussian.discriminant import balanced, curved_classifier, with_turns
from myoedge.learn.gaussian.gentle import gentle_classifier
from myoedge.learn.linear import inverse_line, lda, ridge
from myoedge.learn.minimisers import MINIMISERS, Curve, Stopping, minimise
from myoedge.learn.mlp import Floats, Objective, initial_weights
from myoedge.learn.pnn import Pnn
from myoedge.learn.predictor import Predictor
from myoedge.learn.rows import Rows, Scaler
from myoedge.messages import option

MAX_LM_WEIGHTS = 12_000
_THREADED_WEIGHTS = 2000  # Below this, BLAS threads cost more than they save.

Chosen = dict[str, Any]
"""A trainer's name under `trainer`, and one value of each setting that it sweeps."""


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
    ring: bool = False
    margin: float = 0.0

    def __post_init__(self) -> None:
        if not all((self.trainer, self.hidden, self.decay, self.spread)):
            raise InputError("a [learn] list is empty")
        if not set(self.trainer) <= set(TRAINERS):
            raise InputError(f"learn.trainer must be one of {', '.join(TRAINERS)}")
        if not all(0 <= units <= 1000 for units in self.hidden):
            raise InputError("learn.hidden must be 0 to 1000")
        if min(self.epochs, self.patience, self.start, self.linearity, *self.spread) <= 0:
            raise InputError("learn.epochs, patience, start, linearity and spread must be above 0")
        if min(self.folds, self.seed, self.margin, *self.decay) < 0:
            raise InputError("learn.decay, folds, margin and seed cannot be negative")
        if not 1 <= self.copies <= 100:
            raise InputError("learn.copies must be 1 to 100")

    @property
    def fades_to_rest(self) -> bool:
        return any(TRAINERS[name].fades_to_rest for name in self.trainer)

    def candidates(self) -> list[dict[str, Any]]:
        """Every combination of the swept settings that bear on each trainer."""
        candidates = []
        for trainer in self.trainer:
            swept = TRAINERS[trainer].swept
            for values in product(*(getattr(self, name) for name in swept)):
                candidates.append({"trainer": trainer, **dict(zip(swept, values, strict=True))})
        return candidates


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


@dataclass(frozen=True)
class Trainer:
    """`train` takes the settings, the training rows and any rows that are held out to stop on.

    `swept` are the settings of `Learner` that bear on it. One that is `iterative` stops on
    validation rows. One that is `linear` need not beat the linear baseline. One that
    `fades_to_rest` needs a class of rest, and so does its adaptation.
    """

    train: Callable[[Learner, Chosen, Rows, Rows | None], Fit]
    swept: tuple[str, ...] = ()
    learns: tuple[str, ...] = ("classes", "values")
    iterative: bool = False
    linear: bool = False
    fades_to_rest: bool = False


def train_one(learner: Learner, chosen: Chosen, rows: Rows, held: Rows | None = None) -> Fit:
    """Train with the `chosen` settings. A network stops when it no longer improves on `held`."""
    name, task = chosen["trainer"], "classes" if rows.classes else "values"
    if task not in TRAINERS[name].learns:
        raise InputError(f"the trainer '{name}' cannot learn {task}")
    return TRAINERS[name].train(learner, chosen, rows, held)


def _linear(learner: Learner, chosen: Chosen, rows: Rows, held: Rows | None) -> Fit:
    scaler, z, y = _prepared(rows, learner.seed)
    layer = lda(z, y, rows.classes) if rows.classes else ridge(z, y, chosen["decay"])
    return Fit(scaler.network([layer]), chosen)


def _inverse(learner: Learner, chosen: Chosen, rows: Rows, held: Rows | None) -> Fit:
    scaler, z, y = _prepared(rows, learner.seed)
    return Fit(scaler.network([inverse_line(z, y)]), chosen)


def _pnn(learner: Learner, chosen: Chosen, rows: Rows, held: Rows | None) -> Fit:
    scaler, z, y = _prepared(rows, learner.seed)
    members = np.eye(rows.classes)[y.astype(int)]
    return Fit(Pnn(scaler.centre, scaler.scale, z, members, chosen["spread"]), chosen)


def _effort(learner: Learner, chosen: Chosen, rows: Rows, held: Rows | None) -> Fit:
    if rows.pipeline is None:
        raise InputError("the trainer 'effort' learns an effort from sliding windows")
    return Fit(fit_proportional(rows.pipeline, rows.x, rows.y), chosen)


def _auto(learner: Learner, chosen: Chosen, rows: Rows, held: Rows | None) -> Fit:
    placement = rows.placement
    if placement and (placement.ring or placement.envelope):
        network, curve = curved_classifier(rows.x, rows.y, rows.classes, placement, learner.seed)
        return Fit(network, chosen, curve)
    return _linear(learner, BASELINE.candidates()[0], rows, held)


def _gentle(learner: Learner, chosen: Chosen, rows: Rows, held: Rows | None) -> Fit:
    placement = rows.placement
    if placement is None or not placement.gains.any():
        raise InputError(
            "the trainer 'gentle' learns classes from windows that have an amplitude, such as "
            "'mav', with features.log = true"
        )
    if placement.ring:
        raise InputError("the trainer 'gentle' cannot learn a ring; use the trainer 'auto'")
    if rows.rest is None:
        raise InputError("the trainer 'gentle' needs a class of rest; label it 'rest'")
    network = gentle_classifier(rows.x, rows.y, rows.classes, rows.rest, placement, learner.seed)
    return Fit(network, chosen)


def _network(learner: Learner, chosen: Chosen, rows: Rows, held: Rows | None) -> Fit:
    trainer, rng = chosen["trainer"], np.random.default_rng(learner.seed)
    scaler, z, y = _prepared(rows, learner.seed)
    widths = [width for width in (z.shape[1], chosen["hidden"], rows.classes or 1) if width]
    weights = initial_weights(widths, rng, learner.start)
    if trainer == "lm" and len(weights) > MAX_LM_WEIGHTS:
        raise InputError(
            f"Levenberg-Marquardt takes up to {MAX_LM_WEIGHTS} weights, not {len(weights)}; "
            "use fewer hidden units, or the trainer 'bfgs'"
        )
    if rows.jitter is not None and rows.jitter.any() and not _is_ring(rows):
        z = _jittered(z, rows.jitter / scaler.scale * scaler.varies, learner.copies, rng)
        y = np.tile(y, learner.copies)
    if trainer in rows.objectives:
        objective = rows.objectives[trainer](widths, z, y, decay=chosen["decay"])
    else:
        objective = Objective(widths, z, y, chosen["decay"], learner.linearity)
    validation = None
    if held is not None:
        held_z, held_y = scaler.standardise(held)
        validation = objective.on(held_z * scaler.varies, held_y)
    rules = Stopping(learner.epochs, learner.patience, learner.min_gradient, learner.min_epochs)
    with threadpool_limits(1) if len(weights) < _THREADED_WEIGHTS else nullcontext():
        weights, curve = minimise(trainer, objective, weights, rules, validation)
    curve.training = [float(error * scaler.y_scale**2) for error in curve.training]
    curve.validation = [float(error * scaler.y_scale**2) for error in curve.validation]
    return Fit(scaler.network(objective.layers(weights)), chosen, curve)


def _foreign(learner: Learner, chosen: Chosen, rows: Rows, held: Rows | None) -> Fit:
    if rows.foreign is None:
        name = chosen["trainer"]
        raise InputError(f"the trainer '{name}' is for a model of your own; give {option(name)}")
    return Fit(rows.foreign(rows), chosen)


def _is_ring(rows: Rows) -> bool:
    return rows.placement is not None and rows.placement.ring


def _prepared(rows: Rows, seed: int) -> tuple[Scaler, Floats, Floats]:
    """The scaler, the inputs and the targets. A ring's rows come at other turns and gains too."""
    if rows.placement and _is_ring(rows):
        rng = np.random.default_rng(seed)
        x, y = balanced(rows.x, rows.y, rng)
        x = with_turns(x, y, rows.classes, rows.placement, rng)
        rows = Rows(x, y, np.zeros(len(y), dtype=np.int64), rows.classes)
    scaler = Scaler.fit(rows)
    return scaler, *scaler.standardise(rows)


def _jittered(z: Floats, jitter: Floats, copies: int, rng: np.random.Generator) -> Floats:
    """Copies of the rows, moved at random in antithetic pairs so that their mean stays put."""
    moves = rng.normal(size=((copies + 1) // 2, len(z), len(jitter))) @ jitter
    return (z + np.concatenate([moves, -moves])[:copies]).reshape(-1, z.shape[1])


FOREIGN = ("network", "estimator")
"""The trainers that stand for a model of the user's own."""

TRAINERS = {
    **dict.fromkeys(MINIMISERS, Trainer(_network, ("hidden", "decay"), iterative=True)),
    "pnn": Trainer(_pnn, ("spread",), learns=("classes",)),
    "linear": Trainer(_linear, ("decay",), linear=True),
    "gentle": Trainer(_gentle, learns=("classes",), linear=True, fades_to_rest=True),
    "inverse": Trainer(_inverse, learns=("values",), linear=True),
    "auto": Trainer(_auto),
    "effort": Trainer(_effort, learns=("values",), linear=True),
    **dict.fromkeys(FOREIGN, Trainer(_foreign)),
}
"""By the names that a recipe's `learn.trainer` takes."""

BASELINE = Learner(trainer=("linear",), decay=(1e-6,))
"""Ridge regression, or shrinkage LDA for classes."""
