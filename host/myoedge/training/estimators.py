"""scikit-learn estimators around a recipe. See docs/python.md."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from myoedge.errors import InputError
from myoedge.files.given import as_recordings, is_several
from myoedge.files.recording import Recording
from myoedge.files.studies.labelled import labelled_segments
from myoedge.files.studies.segment import Segment
from myoedge.learn.mlp import softmax
from myoedge.messages import Warnings, warn_in_python
from myoedge.model.model import Model
from myoedge.model.prediction import Predictions
from myoedge.notebook import require
from myoedge.stages.network import SUM_BITS
from myoedge.training.plan import recipe_settings
from myoedge.training.recipe import Recipe, load_recipe
from myoedge.training.train import fit_model

try:
    from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
    from sklearn.metrics import accuracy_score, r2_score
    from sklearn.utils.multiclass import check_classification_targets
    from sklearn.utils.validation import check_is_fitted
except ImportError:
    require("sklearn", "scikit-learn", "an estimator")
    raise

_COLUMN = "y"  # where a regressor's segments hold their truth


class _Estimator(BaseEstimator):  # type: ignore[misc]
    def __init__(
        self,
        recipe: str | Path | Recipe = "gestures",
        rate: float | None = None,
        *,
        use: Sequence[int] | None = None,
        window: float | None = None,
        hop: float | None = None,
        sensor: str | None = None,
        mains: float | None = None,
        seed: int | None = None,
        settings: Mapping[str, object] | None = None,
        score_by: str = "trial",
    ) -> None:
        self.recipe = recipe
        self.rate = rate
        self.use = use
        self.window = window
        self.hop = hop
        self.sensor = sensor
        self.mains = mains
        self.seed = seed
        self.settings = settings
        self.score_by = score_by

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = tags.input_tags.allow_nan = True
        tags.input_tags.two_d_array = False
        return tags

    def _recipe(self, **target: object) -> Recipe:
        settings = recipe_settings(
            self.settings, self.use, None, self.window, self.hop, self.sensor, self.mains, self.seed
        )
        return load_recipe(self.recipe, settings | {f"target.{k}": v for k, v in target.items()})

    def _fit(self, recipe: Recipe, X: Any, y: Any, groups: Any, column: str | None) -> None:
        warn = Warnings()
        segments = labelled_segments(_trials(X), self.rate, warn, y, groups, column=column)
        self.model_ = fit_model(segments, recipe)
        for message in (*warn, *self.model_.warnings):
            warn_in_python(message)

    def _predictions(self, X: Any) -> list[Predictions]:
        check_is_fitted(self, "model_")
        recordings = as_recordings(_trials(X), self.rate, self.model_.rate)
        return [self.model_.predict(recording) for recording in recordings]

    def _by_window(self, X: Any, y: Any, weights: Any) -> tuple[Any, Any, Any] | None:
        """Each window's truth, result and weight, if it is scored by window."""
        if self.score_by not in ("trial", "window"):
            raise InputError(f"`score_by` is 'trial' or 'window', not {self.score_by!r}")
        if self.score_by == "trial":
            return None
        values = [each.values for each in self._predictions(X)]
        counts = [len(each) for each in values]
        weights = None if weights is None else np.repeat(weights, counts)
        return np.repeat(y, counts), np.concatenate(values), weights


class Classifier(ClassifierMixin, _Estimator):  # type: ignore[misc]
    """A recipe as a scikit-learn classifier, which gives one class for each trial.

    X is trials by samples by channels, or a list of arrays, recordings or paths. A trial may be
    as short as one window. Once fitted, `model_` is the `Model`, to save, export or flash.

    Parameters
    ----------
    recipe
        A recipe's name, a TOML file or a `Recipe`.
    rate
        Samples a second, for arrays and for files that state none.
    use, window, hop, sensor, mains, seed, settings
        As in `train`.
    score_by
        What `score` counts: each "trial", or each "window" as `train` does.

    Examples
    --------
    >>> from sklearn.model_selection import GroupKFold, cross_val_score
    >>> classifier = myoedge.Classifier("gestures", rate=1000)
    >>> cross_val_score(classifier, arrays, labels, groups=trials, cv=GroupKFold(3))
    array([1., 1., 1.])
    """

    def fit(self, X: Any, y: Any, groups: Any = None) -> Self:
        """Train. Trials that share one of `groups` stay together in the recipe's own validation."""
        if self._recipe().target.kind != "label":
            raise InputError("this recipe predicts a value, so it needs a Regressor")
        check_classification_targets(y)
        classes = np.unique(np.asarray(y))
        labels = [str(label) for label in classes.tolist()]
        if len(labels) < 2:
            raise InputError("a classifier needs two classes or more in `y`")
        self._fit(self._recipe(labels=labels), X, y, groups, None)
        self.classes_ = classes
        return self

    def predict(self, X: Any) -> NDArray[Any]:
        """Each trial's most probable class."""
        shares = self.predict_proba(X)
        return np.asarray(self.classes_[shares.argmax(axis=1)])

    def predict_proba(self, X: Any) -> NDArray[np.float64]:
        """The probability of each of `classes_`: the mean over each trial's windows."""
        check_is_fitted(self, "model_")
        recordings = as_recordings(_trials(X), self.rate, self.model_.rate)
        return np.array([_probabilities(self.model_, each).mean(axis=0) for each in recordings])

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """The share of the trials, or of their windows, that are right: see `score_by`."""
        if (windows := self._by_window(X, y, sample_weight)) is None:
            return float(super().score(X, y, sample_weight))
        truth, numbers, weights = windows
        predicted = self.classes_[numbers.astype(np.int64)]
        return float(accuracy_score(truth, predicted, sample_weight=weights))


class Regressor(RegressorMixin, _Estimator):  # type: ignore[misc]
    """A recipe as a scikit-learn regressor, which gives one number for each trial.

    X and the parameters `recipe`, `rate`, `use`, `window`, `hop`, `sensor`, `mains`, `seed`,
    `settings` and `score_by` are as for `Classifier`. The recipe gives the features and the
    learner, and y takes the place of its target.

    >>> loads = [0.0 if label == "rest" else 5.0 for label in labels]
    >>> myoedge.Regressor(rate=1000).fit(arrays, loads).predict([emg]).round()
    array([5.])
    """

    def fit(self, X: Any, y: Any, groups: Any = None) -> Self:
        """Train. Trials that share one of `groups` stay together in the recipe's own validation."""
        if self._recipe().target.kind == "signal":
            raise InputError("this recipe predicts the EMG itself, and takes no `y`; use `train`")
        self._fit(self._recipe(kind="column", column=_COLUMN), X, y, groups, _COLUMN)
        return self

    def predict(self, X: Any) -> NDArray[np.float64]:
        """The median over each trial's windows."""
        return np.array([each.overall for each in self._predictions(X)])

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """R2 over the trials, or over their windows: see `score_by`."""
        if (windows := self._by_window(X, y, sample_weight)) is None:
            return float(super().score(X, y, sample_weight))
        truth, values, weights = windows
        return float(r2_score(truth, values, sample_weight=weights))


def _probabilities(model: Model, recording: Recording) -> NDArray[np.float64]:
    """Of each class in each window, from the scores of the model that a board would run."""
    segment = Segment(recording)
    examples = model.extractor.extract(segment, warn_in_python)
    model.apply(segment, examples).require_windows()
    if model.integer is None:
        return softmax(model.extractor.outputs(model.predictor, segment, examples))
    scores = model.integer.network.outputs(examples.x.astype(np.int64))
    return softmax(np.ldexp(scores, 1 - SUM_BITS))  # `quantise` halved them


def _trials(X: Any) -> list[Any]:
    if isinstance(X, list | tuple) or is_several(X):
        return list(X)
    raise InputError(
        "X must be trials by samples by channels, or a list of arrays, recordings or paths; a "
        "recipe works out its own features. For one channel, pass X[:, :, None]"
    )
