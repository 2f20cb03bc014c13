"""Somebody else's model in place of the recipe's trainer. See docs/guides/own-network.md."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from myoedge.errors import InputError
from myoedge.learn.predictor import Predictor
from myoedge.learn.rows import Rows
from myoedge.learn.trainers import Learner
from myoedge.messages import Warn, option
from myoedge.model.model import Model
from myoedge.model.results import describe
from myoedge.training.fold import Fold
from myoedge.training.recipe import Recipe
from myoedge.training.stillness.options import Stillness

if TYPE_CHECKING:
    from onnx import ModelProto

_FAR_WORSE = 0.2  # of accuracy or R2, on its training rows, than the baseline on unseen ones


@dataclass(frozen=True)
class Foreign:
    """A `graph` that was read from `path`, or else an `estimator` to be fitted."""

    graph: "ModelProto | None" = None
    path: str | Path = ""
    estimator: Any = None

    @classmethod
    def given(cls, network: str | Path | None, estimator: Any, recipe: Recipe) -> "Foreign | None":
        """Whatever is wrong with it is refused here, before any recording is read."""
        if network is None and estimator is None:
            return None
        from myoedge.learn.foreign.estimator import check_estimator  # onnx is slow to import
        from myoedge.learn.foreign.graph_file import read_graph

        if network is not None and estimator is not None:
            raise InputError("give `network` or `estimator`, and not both")
        if network is None:
            check_estimator(estimator, recipe.target.kind == "label")
            return cls(estimator=estimator)
        if not isinstance(network, str | Path):
            raise InputError(
                f"`network` is the path of an ONNX file, not a {type(network).__name__}"
            )
        return cls(read_graph(network), network)

    @property
    def is_trained(self) -> bool:
        return self.graph is not None

    @property
    def name(self) -> str:
        """That of its argument, and of its trainer."""
        return "network" if self.is_trained else "estimator"

    def refuse(self, recipe: Recipe, pairs: bool, protocol: str, still: Stillness) -> None:
        """Raise for an option that takes a training of ours, or that trains the model again."""
        asked = {option("ring"): recipe.learn.ring, option("pairs"): pairs}
        if self.is_trained:
            asked[option("protocol", "paper")] = protocol == "paper"
            asked[option("ignore" if still.ignored else "wake")] = bool(still.labels)
        for what in filter(asked.get, asked):
            raise InputError(
                f"{what} trains the model in a way of its own, so it cannot go with "
                f"{option(self.name)}"
            )

    def as_trainer(self, recipe: Recipe) -> Recipe:
        return replace(recipe, learn=Learner((self.name,), seed=recipe.learn.seed))

    def in_fold(self, fold: Fold, seed: int) -> Fold:
        check_no_feedback(fold)
        return replace(fold, foreign=partial(self._predictor, fold.extractor.target.labels, seed))

    def _predictor(self, labels: Sequence[str], seed: int, rows: Rows) -> Predictor:
        from myoedge.learn.foreign.estimator import fit_estimator
        from myoedge.learn.foreign.network import from_graph

        if self.graph is None:
            return fit_estimator(self.estimator, rows, seed)
        try:
            return from_graph(self.graph, rows, labels)
        except InputError as error:
            raise InputError(f"{self.path}: {error}") from None

    def warn_of(self, model: Model, scores: dict[str, Any], warn: Warn) -> None:
        if model.off_board and model.extractor.windows:
            warn(f"this model runs only on a computer: {model.off_board}")
        if not self.is_trained:
            return
        warn(
            "myoedge cannot know which trials the network was trained on; the held-out scores are "
            "honest only if it saw none of the rows that `feature_table` marks `test`"
        )
        metric = "accuracy" if model.labels else "r2"
        if scores["training"][metric] < scores["baseline"][metric] - _FAR_WORSE:
            warn(
                f"even on the training rows the network has only {describe(scores['training'])}; "
                "its graph must hold any scaling of the features, and `train` must have the "
                "options that `feature_table` had"
            )


def check_no_feedback(fold: Fold) -> None:
    if fold.extractor.feedback:
        raise InputError(
            "this recipe feeds a model's own outputs back to it, so it takes only our trainers"
        )
