"""The rows that a trainer learns from, and their z-scores."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from myoedge.dsp.pipeline import Pipeline
from myoedge.learn.gaussian.placement import Placement
from myoedge.learn.mlp import Floats, Mlp, Objective
from myoedge.learn.predictor import Predictor
from myoedge.learn.splits import Mask


class ObjectiveFactory(Protocol):
    """Makes the loss of a network of `widths` on standardised rows."""

    def __call__(
        self, widths: Sequence[int], x: Floats, y: Floats, *, decay: float
    ) -> Objective: ...


@dataclass(frozen=True, eq=False)
class Rows:
    """Inputs, targets and the trial of each row. With `classes`, `y` holds class numbers.

    Each row of `jitter` is one standard deviation of a change to `x` that leaves `y` as it is.
    The last `feedback` columns of `x` are earlier values of `y`, and so share its scale;
    candidates are then compared as they will run, on their own outputs.
    `placement` is for classes of windows: how putting the electrodes on again changes `x`.
    `rest` is the number of their class of rest, if they have one.
    A trainer that is named in `objectives` minimises that loss.
    `pipeline` is what made `x`, if a board can.
    `foreign` is what the trainers `network` and `estimator` call: somebody else's model.
    """

    x: Floats
    y: Floats
    groups: NDArray[np.int64]
    classes: int = 0
    jitter: Floats | None = None
    feedback: int = 0
    objectives: Mapping[str, ObjectiveFactory] = field(default_factory=dict)
    pipeline: Pipeline | None = None
    placement: Placement | None = None
    rest: int | None = None
    foreign: "Callable[[Rows], Predictor] | None" = None

    def where(self, mask: Mask) -> "Rows":
        return replace(self, x=self.x[mask], y=self.y[mask], groups=self.groups[mask])


@dataclass(frozen=True, eq=False)
class Scaler:
    """Z-scores of the inputs and of a regression's target, by the training rows."""

    centre: Floats
    scale: Floats
    varies: Mask
    y_centre: float
    y_scale: float

    @classmethod
    def fit(cls, rows: Rows) -> "Scaler":
        varies = np.ptp(rows.x, axis=0) != 0
        centre, scale = rows.x.mean(axis=0), np.where(varies, rows.x.std(axis=0), 1)
        y_centre, y_scale = (0.0, 1.0) if rows.classes else (rows.y.mean(), rows.y.std() or 1.0)
        earlier_y = slice(len(centre) - rows.feedback, None)
        centre[earlier_y], scale[earlier_y] = y_centre, y_scale
        return cls(centre, scale, varies, y_centre, y_scale)

    def standardise(self, rows: Rows) -> tuple[Floats, Floats]:
        return (rows.x - self.centre) / self.scale, (rows.y - self.y_centre) / self.y_scale

    def network(self, layers: list[Floats]) -> Mlp:
        """Change layers that were fitted to z-scores into a network in the rows' own units."""
        first_weights = layers[0][:, :-1]
        first_weights[:, ~self.varies] = 0  # What never varied in training must not matter later.
        layers[-1] *= self.y_scale
        layers[-1][:, -1] += self.y_centre
        return Mlp(self.centre, self.scale, tuple(layers))
