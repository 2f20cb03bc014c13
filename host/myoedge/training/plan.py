"""From a study and a recipe to the folds that `train` fits, and that `feature_table` lists."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from myoedge.errors import InputError
from myoedge.features.extractor import extractor_class
from myoedge.features.layout import in_one_order
from myoedge.files.given import RecordingLike
from myoedge.files.studies.labelled import labelled_segments
from myoedge.files.studies.people import in_one_spelling
from myoedge.files.studies.resolve import is_studies
from myoedge.files.studies.segment import Segment
from myoedge.files.studies.study import Study
from myoedge.files.studies.trials import open_trials
from myoedge.messages import Warn, warn_in_python
from myoedge.schema import plain
from myoedge.training.effort import names_a_role, with_efforts
from myoedge.training.fold import Fold
from myoedge.training.recipe import Recipe, load_recipe
from myoedge.training.sensor import blaming_sensor, with_sensor
from myoedge.training.splitting.holdout import (
    Division,
    class_stretches,
    folds,
    one_division,
    stretches,
    training_segments,
    unit_of,
)
from myoedge.training.splitting.slices import warn_of_slices
from myoedge.training.stillness.options import Stillness

_SHORTEST_TRIAL = 0.5  # seconds; anything shorter is likely a window that was cut from a trial

StudyLike = (
    Study | Sequence[Segment] | RecordingLike | Sequence[RecordingLike | Study] | Mapping[Any, Any]
)


@dataclass(frozen=True, eq=False)
class Plan:
    """The `segments` in their `divisions`, which `split` describes, and the `final` model's fold.

    The `recipe` has its sensor settled, and `sensor_from` says how.
    """

    recipe: Recipe
    segments: Sequence[Segment]
    divisions: Sequence[Division]
    split: str
    final: Fold
    sensor_from: str


def plan_folds(
    segments: Sequence[Segment],
    recipe: Recipe,
    target: int | str | None,
    by: str,
    warn: Warn,
    once: bool = False,
) -> Plan:
    """With `once`, there is one division, and the final model is that of its training side."""
    if by == "trial" and recipe.target.kind != "effort":  # which halves a lone take, and says so
        warn_of_slices(segments, warn)
    if by == "trial" and recipe.target.kind == "label" and recipe.features.get("kind") == "windows":
        segments = class_stretches(segments, warn)
    if isinstance(target, str):
        recipe = load_recipe(recipe, {"target.channel": _channel_number(segments, target)})
    divisions, split = (one_division if once else folds)(segments, by, warn)
    training = divisions[0][0] if once else training_segments(segments, by)
    recipe, sensor_from = with_sensor(recipe, training, unit_of(by), warn)
    final = Fold.plan(recipe, training, unit_of(by), warn)
    return Plan(recipe, segments, divisions, split, final, sensor_from)


def load_study(
    study: StudyLike,
    recipe: Recipe,
    *,
    rate: float | None = None,
    warn: Warn = warn_in_python,
    labels: ArrayLike | None = None,
    trials: ArrayLike | None = None,
    subjects: ArrayLike | None = None,
    by: str = "trial",
    still: Stillness | None = None,
) -> Sequence[Segment]:
    """Turn whatever `train` takes as a study into segments, as `recipe` needs them.

    Those that `still` covers are given no effort.
    """
    rules = extractor_class(recipe.features.get("kind")).trial_rules
    if recipe.target.kind in ("effort", "channel") and not rules.cut:  # One recording can do.
        rules = replace(rules, suffixes=(*rules.suffixes, ".csv"), cut=lambda whole, _: [whole])
    if recipe.target.kind == "effort":
        rules = replace(rules, is_meant=names_a_role)
    described = any(entries is not None for entries in (labels, trials, subjects))
    segments: Sequence[Segment]
    if described and (_are_segments(study) or is_studies(study)):
        raise InputError("a study has its own `labels`, `trials` and `subjects`; drop them")
    if _are_segments(study):
        segments = study  # type: ignore[assignment]
    elif not described and (is_studies(study) or _are_paths(study)):
        segments = open_trials(
            study, rate, rules, warn, "subject" if by == "subject" else "session"
        )
    else:
        column = _label_column(recipe) if labels is not None or isinstance(study, Mapping) else None
        whole = labelled_segments(study, rate, warn, labels, trials, subjects, column)
        whole = in_one_spelling(whole, warn)
        segments = [part for segment in whole for part in rules.divide(segment)]
        if recipe.target.kind == "label" and not all(segment.label for segment in segments):
            raise InputError("this recipe predicts a class; give `labels`, one for each recording")
        short = all(segment.recording.duration < _SHORTEST_TRIAL for segment in segments)
        if short and trials is None and not rules.brief:
            warn("if these are windows of longer trials, give `trials`, or scores are optimistic")
    segments = in_one_order(segments, warn)
    if recipe.target.kind == "effort":
        own, aside = (still or Stillness()).split(segments)
        with blaming_sensor(recipe, segments):
            return [*(own and with_efforts(own, recipe.signal, warn)), *aside]
    target_is_continuous = recipe.target.kind in ("angle", "channel", "torque")
    if target_is_continuous and not recipe.target.cue.stretch:
        return stretches(segments, warn)
    return segments


def recipe_with(recipe: str | Path | Recipe, settings: Mapping[str, object], warn: Warn) -> Recipe:
    warnings: list[str] = []
    loaded = load_recipe(recipe, settings, warnings)
    for warning in warnings:
        warn(warning)
    return loaded


def recipe_settings(
    settings: Mapping[str, object] | None,
    use: Iterable[int] | None,
    target: int | str | None,
    window: float | None,
    hop: float | None,
    sensor: str | None,
    mains: float | None,
    seed: int | None,
) -> dict[str, object]:
    """`settings`, and those of `train`'s arguments that were given, as settings of a recipe."""
    arguments = {
        "signal.use": list(use) if isinstance(use, Iterable) else use,
        "signal.sensor": sensor,
        "signal.mains": mains,
        "target.channel": 1 if isinstance(target, str) else target,  # until the files are read
        "features.window": window,
        "features.hop": hop,
        "learn.seed": seed,
    }
    given = {key: value for key, value in arguments.items() if value is not None}
    return {key: plain(value) for key, value in {**(settings or {}), **given}.items()}


def _channel_number(segments: Sequence[Segment], name: str) -> int:
    numbers = {segment.recording.number(name) for segment in segments}
    if len(numbers) > 1:
        raise InputError(
            f"'{name}' is channel {min(numbers)} in one file, {max(numbers)} in another"
        )
    return numbers.pop()


def _are_segments(study: object) -> bool:
    return isinstance(study, Sequence) and len(study) > 0 and isinstance(study[0], Segment)


def _are_paths(study: object) -> bool:
    items = study if isinstance(study, list | tuple) and study else [study]
    return all(isinstance(item, str | Path) for item in items)


def _label_column(recipe: Recipe) -> str | None:
    """The study's column that `labels` stand for, or None where they are classes."""
    target = recipe.target
    columns = {"label": None, "column": target.column, "angle": "angle_deg", "torque": "load_kg"}
    if target.kind == "effort":
        return None
    if target.kind not in columns:
        raise InputError(f"the recipe '{recipe.name}' predicts a {target.kind}; drop `labels`")
    return columns[target.kind]
