"""Carry a model's rules over to the one that replaces it, and name those that are dropped."""

from dataclasses import replace

from myoedge.errors import InputError
from myoedge.messages import Warn, ignore, option
from myoedge.model.dropped_rules import name_losses, rules_set
from myoedge.model.model import Model
from myoedge.rules.device.reader import rules_from
from myoedge.rules.device.writer import table_of
from myoedge.stages.calibration import learner_of
from myoedge.stages.effort_range import EffortRange


def _with_rules_of(model: Model, earlier: Model) -> Model:
    old, new = earlier.integer, model.integer
    if old is None or new is None or not _predict_alike(model, earlier):
        return model
    rules = old.rules
    keeps_effort = not new.labels or new.gives("efforts")
    outputs = tuple(output for output in rules.outputs if keeps_effort or not output.effort)
    lost = {"wake": not new.facts.wakes, "both": not new.facts.sees_cocontraction}
    triggers = tuple(each for each in rules.triggers if not lost.get(each.signal.source))
    can_cue = rules.button and (rules.button.cue != "outputs" or outputs or rules.hand)
    rules = replace(
        rules,
        outputs=outputs,
        triggers=triggers,
        led=rules.led if triggers else None,
        buzzer=rules.buzzer if triggers else None,
        quiet=tuple(place for place in rules.quiet if earlier.channels[place] in model.channels),
        reject=rules.reject if new.gives("rejected") else None,
        saturation=rules.saturation if new.sensors.envelopes else "auto",
        button=rules.button if can_cue and learner_of(new) else None,
    )
    table = table_of(rules, old.facts, earlier.channels)  # by names, and in the model's unit
    rules = rules_from(table, new.facts, model.channels, ignore)
    if rules.vote is None:  # Training may have given it rules of its own.
        rules = replace(rules, vote=new.rules.vote)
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
    had, has = (each.integer and each.integer.gives("detected") for each in (earlier, model))
    if had and not has:
        warn(f"only the earlier model was taught what to ignore; see {option('ignore')}")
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
