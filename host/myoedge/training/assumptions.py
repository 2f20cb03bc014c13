"""The account of what a training assumed."""

from collections.abc import Sequence
from pathlib import Path

from myoedge.features.inputs import label_channels, reasons_to_leave_out
from myoedge.files.studies.assumptions import Assumptions, channel_title
from myoedge.files.studies.segment import Segment, some
from myoedge.messages import option
from myoedge.roles import named_rest
from myoedge.training.effort import effort_roles
from myoedge.training.fold import Fold
from myoedge.training.recipe import Recipe
from myoedge.training.splitting.holdout import group_of
from myoedge.training.stillness.options import Stillness


def assumptions_of(
    recipe: Recipe, fold: Fold, rest: int | None, sensor_from: str, still: Stillness
) -> Assumptions:
    """Of the `fold` that the saved model is trained on, in which the class `rest` was found."""
    source, first = fold.extractor.source, fold.training[0].recording
    return Assumptions(
        tuple(channel_title(first, number) for number in source.inputs),
        source.sensor,
        sensor_from,
        source.rate,
        {channel_title(first, n): reason for n, reason in _left_out(recipe, fold).items()},
        _trials(fold.training, fold.by),
        _roles(fold, rest) | still.roles,
    )


def _left_out(recipe: Recipe, fold: Fold) -> dict[int, str]:
    extractor, labels = fold.extractor, label_channels(fold.training)
    recordings, target = [segment.recording for segment in fold.training], extractor.target
    reasons = {} if recipe.signal.use else reasons_to_leave_out(recordings, target.channel, labels)
    reasons |= dict.fromkeys(labels, "the labels")
    if target.channel:
        reasons[target.channel] = "the target"
        if target.kind == "torque":
            is_input = not extractor.emg_columns.all()
            reasons[target.channel] = "the angle" + ", an input beside the EMG" * is_input
    numbers = range(1, len(recordings[0].channels) + 1)
    unused = f"not in {option('use')}"
    return {n: reasons.get(n) or unused for n in numbers if n not in extractor.source.inputs}


def _trials(segments: Sequence[Segment], by: str) -> str:
    """How many there are, and what the first is made of."""
    groups = [group_of(segment, "trial") for segment in segments]
    first = [s for s, group in zip(segments, groups, strict=True) if group == groups[0]]
    if first[0].whole and not first[0].whole.trial:
        made_of = "the first run of each label"
    else:
        made_of = some(_part_of_file(segment, segments) for segment in first)
    text = f"{len(set(groups))} to train on; the first is {made_of}"
    for column in ("subject", "session") if by == "trial" else ():
        if (count := len({getattr(segment, column) for segment in segments})) > 1:
            return f"{text}. They mix {count} {column}s; see {option('by', column)}"
    return text


def _part_of_file(segment: Segment, every: Sequence[Segment]) -> str:
    source, end = segment.recording.source, segment.start + segment.recording.duration
    if sum(other.recording.source == source for other in every) == 1:
        return Path(source).name
    return f"{Path(source).name} from {segment.start:.4g} to {end:.4g} s"


def _roles(fold: Fold, rest: int | None) -> dict[str, str]:
    labels = fold.extractor.target.labels
    if fold.extractor.target.kind == "effort":
        return effort_roles(fold.training)
    named = named_rest(labels)
    roles = dict.fromkeys(labels, "classes, of which none is rest")
    if (place := named if rest is None else rest) is not None:
        roles = dict.fromkeys(labels, "movement")
        roles[labels[place]] = "rest, by its name" if place == named else "rest, as the quietest"
    return roles
