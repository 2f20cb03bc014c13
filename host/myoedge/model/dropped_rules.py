"""Name the rules that are lost when one model replaces another."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass

from myoedge.dsp.button import NO_BUTTON
from myoedge.dsp.control.output import Output
from myoedge.dsp.control.quiet import ANYWHERE
from myoedge.dsp.control.rules import Control
from myoedge.messages import Warn
from myoedge.model.output_text import describe_output
from myoedge.stages.integer_model import IntegerModel
from myoedge.stages.prototypes import USUAL_TOLERANCE, Prototypes


@dataclass(frozen=True)
class Rule:
    """`setting` is equal for two rules that do the same, whatever the order of their classes."""

    text: str
    setting: object = None


Rules = dict[str, Rule]
"""By what each governs."""


def name_losses(old: Rules, new: Rules, warn: Warn, why: str = "", changes: bool = True) -> None:
    """Warn of each rule that has gone, and with `changes` of each that is now another."""
    for key, rule in old.items():
        if key not in new:
            warn(f"dropped an earlier rule{why}. {rule.text}")
        elif changes and rule.setting != new[key].setting:
            warn(f"replaced an earlier rule{why}. {rule.text}. It is now: {new[key].text}")


def rules_set(model: IntegerModel | None, channels: Sequence[int]) -> Rules:
    """Each rule that a user has set on a model, which reads these `channels` of a file."""
    if model is None:
        return {}
    control, rules = model.control or Control(), {}
    for output in control.outputs:
        rules[f"pin {output.pin}"] = Rule(describe_output(model, output), _setting(model, output))
    if control.vote > 1:
        rules["vote"] = Rule(f"A vote of {control.vote} windows", control.vote)
    if level := control.confidence:
        rules["confidence"] = Rule(f"A confidence of {level / 255:.2f} or more", level)
    for number in quiet_channels(model, channels):
        rules[f"quiet {number}"] = Rule(f"Quiet: channel {number} never counts as flat")
    prototypes = model.stage(Prototypes)
    if prototypes and prototypes.tolerance != USUAL_TOLERANCE:
        factor = prototypes.tolerance / USUAL_TOLERANCE
        text = f"Rejection at {factor:g} times the limit" if factor else "No rejection"
        rules["reject"] = Rule(text, factor)
    if button := model.button:
        where = f"The button on pin {button.pin}, with the LED on {button.led} and cue {button.cue}"
        rules["button"] = Rule("No button" if button.pin == NO_BUTTON else where, button)
    return rules


def quiet_channels(model: IntegerModel, channels: Sequence[int]) -> list[int]:
    """Those of the model's `channels` that never count as flat."""
    bands = zip(channels, (model.control or Control()).quiet, strict=False)
    return [number for number, band in bands if tuple(band) == ANYWHERE]


def _setting(model: IntegerModel, output: Output) -> object:
    """The output, with its levels by the names of classes or by values in the model's unit."""
    keys = model.labels or [model.meaning(end) for end in output.span]
    levels = dict(zip(keys, output.levels, strict=True))
    if output.kind == "pin" and output.span:
        del levels[keys[0]]  # which lies one step below the threshold, however fine the steps are
    return asdict(output) | {"levels": levels, "span": None}
