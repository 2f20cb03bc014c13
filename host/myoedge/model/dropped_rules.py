"""Name the rules that are lost when one model replaces another."""

from collections.abc import Sequence

from myoedge.messages import Warn
from myoedge.rules.button import NO_BUTTON
from myoedge.rules.device.words import Described, Rule, describe_rules
from myoedge.stages.integer_model import IntegerModel


def name_losses(
    old: Described, new: Described, warn: Warn, why: str = "", changes: bool = True
) -> None:
    """Warn of each rule that has gone, and with `changes` of each that is now another."""
    for key, rule in old.items():
        if key not in new:
            warn(f"dropped an earlier rule{why}. {rule.text}")
        elif changes and rule.setting != new[key].setting:
            warn(f"replaced an earlier rule{why}. {rule.text}. It is now: {new[key].text}")


def rules_set(model: IntegerModel | None, channels: Sequence[int]) -> Described:
    """Each rule that a user has set on a model, which reads these `channels` of a file."""
    if model is None:
        return {}
    given, rules = model.rules, describe_rules(model.rules, model.facts)
    if given.votes > 1:
        rules["vote"] = Rule(f"A vote of {given.votes} windows", given.votes)
    if level := given.confidence:
        rules["confidence"] = Rule(f"A confidence of {level / 255:.2f} or more", level)
    for number in (channels[place] for place in given.quiet):
        rules[f"quiet {number}"] = Rule(f"Quiet: channel {number} never counts as flat")
    if (choice := given.saturation) != "auto":
        rules["saturation"] = Rule(f"An envelope on its rail is a {choice}", choice)
    if (factor := given.reject) is not None:
        text = f"Rejection at {factor:g} times the limit" if factor else "No rejection"
        rules["reject"] = Rule(text, factor)
    if button := model.button:
        where = f"The button on pin {button.pin}, with the LED on {button.led} and cue {button.cue}"
        rules["button"] = Rule("No button" if button.pin == NO_BUTTON else where, button)
    return rules
