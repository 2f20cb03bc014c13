"""A study as rows of a recipe's features, for any learner. See docs/guides/own-network.md."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from myoedge.dsp.filters import Floats
from myoedge.learn.splits import Mask
from myoedge.messages import Warnings, warn_in_python
from myoedge.reprs import classes, counted, short_repr
from myoedge.training.foreign import check_no_feedback
from myoedge.training.plan import StudyLike, load_study, plan_folds, recipe_settings, recipe_with
from myoedge.training.recipe import Recipe
from myoedge.training.splitting.holdout import group_of


@dataclass(frozen=True, eq=False)
class FeatureTable:
    """A row of `x` for each window or movement, with its features' `names`.

    `y` is a class's place in `labels`, or else a value. Rows with one number in `groups` are of one
    trial (or session, or subject). Never train or tune on those that are marked `test`.

    >>> table = myoedge.feature_table(arrays, "gestures", labels=labels, trials=trials, rate=1000)
    >>> table.names[:2], table.labels
    (('mav_1', 'wl2_1'), ('rest', 'grip'))
    """

    x: Floats
    y: NDArray[Any]
    groups: NDArray[np.int64]
    test: Mask
    names: tuple[str, ...]
    labels: tuple[str, ...]

    def __repr__(self) -> str:
        return short_repr(
            self,
            f"{counted(len(self.x), 'row')} of {counted(len(self.names), 'feature')}",
            classes(self.labels) if self.labels else "",
            f"{self.test.sum()} to test",
        )


def feature_table(
    study: StudyLike,
    recipe: str | Path | Recipe,
    *,
    use: Iterable[int] | None = None,
    target: int | str | None = None,
    window: float | None = None,
    hop: float | None = None,
    sensor: str | None = None,
    mains: float | None = None,
    settings: Mapping[str, object] | None = None,
    by: str = "trial",
    rate: float | None = None,
    labels: ArrayLike | None = None,
    trials: ArrayLike | None = None,
    subjects: ArrayLike | None = None,
) -> FeatureTable:
    """The rows that `train` fits a model to, and then those that it scores it on.

    For a recipe that a board runs, they are the board's own features, bit for bit. Where the study
    marks no rows `test`, about a quarter of its trials are, and always the same. Give
    `train(..., network=)` the same arguments.

    Parameters
    ----------
    study, recipe, use, target, window, hop, sensor, mains, settings, by, rate
        As in `train`.
    labels, trials, subjects
        As in `train`, for data given directly.

    Examples
    --------
    >>> myoedge.feature_table(arrays, "gestures", labels=labels, trials=trials, rate=1000)
    <FeatureTable | 134 rows of 10 features, rest/grip, 66 to test>
    """
    warn = Warnings()
    settings = recipe_settings(settings, use, target, window, hop, sensor, mains, None)
    recipe = recipe_with(recipe, settings, warn)
    segments = load_study(
        study, recipe, rate=rate, warn=warn, labels=labels, trials=trials, subjects=subjects, by=by
    )
    plan = plan_folds(segments, recipe, target, by, warn, once=True)
    fold, extractor, ((training, held),) = plan.final, plan.final.extractor, plan.divisions
    check_no_feedback(fold)
    extractor.check(plan.segments, warn)
    fold.rows()  # for its refusals

    groups = list(dict.fromkeys(group_of(segment, fold.by) for segment in (*training, *held)))
    parts = []
    for is_test, side in ((False, training), (True, held)):
        for segment in side:
            examples = fold.examples(segment)[0]
            if not is_test:
                examples = extractor.for_training(segment, examples)
            truth = extractor.truth(segment, examples.times)
            known = np.isfinite(truth)
            group = np.full(known.sum(), groups.index(group_of(segment, fold.by)))
            parts.append((examples.x[known], truth[known], group, np.full(known.sum(), is_test)))
    x, y, numbers, test = (np.concatenate(column) for column in zip(*parts, strict=True))
    for message in warn:
        warn_in_python(message)
    names = extractor.target.labels
    return FeatureTable(
        x, y.astype(np.int64) if names else y, numbers, test, extractor.names, names
    )
