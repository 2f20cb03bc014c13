"""Carry a model's rules over to the one that replaces it, and name those that are dropped."""

from dataclasses import replace

from myoedge.errors import InputError
from myoedge.messages import Warn
from myoedge.model.dropped_rules import name_losses, rules_set
from myoedge.model.model import Model
from myoedge.rules.output import Output
from myoedge.stages.calibration import learner_of
from myoedge.stages.effort_range import EffortRange
from myoedge.stages.integer_model import IntegerModel


def _with_rules_of(model: Model, earlier: Model) -> Model:
    old, new = earlier.integer, model.integer
    if old is None or new is None or not _predict_alike(model, earlier):
        return model
    rules = old.rules
    outputs = tuple(
        _translated(output, old, new)
        for output in rules.outputs
        if not (output.effort and new.labels and not new.gives("efforts"))
    )
    quiet = {earlier.channels[place] for place in rules.quiet}
    can_cue = rules.button and (rules.button.cue != "outputs" or outputs)
    rules = replace(
        rules,
        outputs=outputs,
        quiet=tuple(place for place, number in enumerate(model.channels) if number in quiet),
        reject=rules.reject if new.gives("rejected") else None,
        button=rules.button if can_cue and learner_of(new) else None,
    )
    return replace(model, integer=replace(new, rules=rules))


def carry_rules(model: Model, earlier: Model, warn: Warn) -> Model:
    """`model` with every rule of `earlier` that suits it; none unless they predict the same thing.

    Classes are matched by name. Where each channel lies still is the new training's finding.
    """
    try:
        return _with_rules_of(model, earlier)
    except InputError as error:  # which must not cost the training
        warn(f"the earlier rules do not suit the new model: {error}")
        return model


def name_dropped(earlier: Model, model: Model, warn: Warn, changes: bool = True) -> None:
    """Warn of each rule of `earlier` that `model` lacks or, with `changes`, has otherwise."""
    old, new = (rules_set(each.integer, each.channels) for each in (earlier, model))
    if old:
        alike = _predict_alike(model, earlier)
        why = "" if alike else ", as the new model has other classes or values"
        name_losses(old, new, warn, why, changes)


def _predict_alike(model: Model, earlier: Model) -> bool:
    if model.labels or earlier.labels:
        return set(model.labels) == set(earlier.labels)
    return _quantity(model) == _quantity(earlier)


def _quantity(model: Model) -> tuple[object, ...]:
    """What a regression's values mean."""
    effort = model.integer.stage(EffortRange) if model.integer else None
    target = model.extractor.target
    return target.kind, target.column, model.unit, effort and effort.two_way


def _translated(output: Output, old: IntegerModel, new: IntegerModel) -> Output:
    """The same output, in the new model's order of classes or its integer values."""
    if new.labels:
        levels = dict(zip(old.labels, output.levels, strict=True))
        return replace(output, levels=tuple(levels[label] for label in new.labels))
    low, high = (round(end * 10.0 ** (new.decimals - old.decimals)) for end in output.span)
    return replace(output, span=(high - 1 if output.kind == "pin" else low, high))
