"""Rules as the table of a device file, from which `reader` makes the very same rules."""

import math
from collections.abc import Sequence
from itertools import compress
from typing import Any

from myoedge.rules.button import NO_BUTTON
from myoedge.rules.device.motors import motor_table
from myoedge.rules.device.reader import ONLY_GRIP
from myoedge.rules.device.sections import VERSIONS
from myoedge.rules.device.signals import signal_text
from myoedge.rules.facts import ModelFacts
from myoedge.rules.hand import Grip, Hand
from myoedge.rules.output import HOLD, Output
from myoedge.rules.rules import Rules
from myoedge.rules.trigger import Trigger
from myoedge.schema import Table, without_defaults


def table_of(rules: Rules, model: ModelFacts, channels: Sequence[int]) -> Table:
    """What is usual is left out. `channels` are the numbers by which the user knows the model's."""
    outputs: dict[str, Table] = {}
    for finger in rules.hand.fingers if rules.hand else ():
        outputs.setdefault("servo", {})[finger.name] = _keys(finger, "kind", "name")
    for output in rules.outputs:
        outputs.setdefault(output.kind, {})[output.name] = _output(output, model)
    order = [output.name for output in rules.outputs]
    is_mixed = order != [name for kind in outputs.values() for name in kind if name in order]
    table = {
        "version": VERSIONS.version,
        "stagger": without_defaults(rules).get("stagger"),
        "order": order if is_mixed else None,
        **outputs,
        "motor": {motor.name: motor_table(motor, model) for motor in rules.motors},
        **(_hand(rules.hand, model) if rules.hand else {}),
        "when": _when(rules, model),
        "indicator": _given({"led": rules.led, "buzzer": rules.buzzer}),
        "decide": _decide(rules, channels),
    }
    if button := rules.button:
        pin = "none" if button.pin == NO_BUTTON else button.pin
        table["button"] = {"pin": pin, **_keys(button, "pin")}
    return _given(table)


def _given(table: Table) -> Table:
    return {key: value for key, value in table.items() if value not in (None, {}, [])}


def _keys(value: object, *left_out: str) -> Table:
    return {key: each for key, each in without_defaults(value).items() if key not in left_out}


def _level(level: int | None) -> int | str | None:
    return "hold" if level == HOLD else level


def _output(output: Output, model: ModelFacts) -> Table:
    values = [model.meaning(end) for end in output.span]
    if output.kind == "pin":
        high = values[1] if values else list(compress(model.labels, output.levels))
        return _given({"pin": output.pin, "high": high, "safe": _level(output.safe)})
    by_class = dict(zip(model.labels, map(_level, output.levels), strict=False))
    has_usual_play = model.directions and not output.effort  # so 0 has to be said
    return _given(
        {
            "pin": output.pin,
            "values": values,
            "levels": by_class or list(output.levels),
            "start": output.start or None,
            "slew": output.slew or None,
            "safe": _level(output.safe),
            "effort": output.effort,
            "play": output.play or (0 if has_usual_play else None),
        }
    )


def _hand(hand: Hand, model: ModelFacts) -> Table:
    names = [finger.name for finger in hand.fingers]
    grips = {
        grip.name: {name: n for name, n in zip(names, grip.closes, strict=True) if n}
        for grip in hand.grips
    }
    is_usual = hand.grips == (Grip(ONLY_GRIP, (100,) * len(names)),)
    settings = _keys(hand, "fingers", "grips", "close", "open", "effort")
    if not hand.effort and model.gives_effort:
        settings["effort"] = False
    return {"grip": None if is_usual else grips, "hand": settings}


def _when(rules: Rules, model: ModelFacts) -> Table:
    when: dict[str, list[Any]] = {}
    if hand := rules.hand:
        for move, signals in (("close", hand.close), ("open", hand.open)):
            when[move] = [signal_text("once", signal, model) for signal in signals]
    grips: dict[str, list[Any]] = {}
    for trigger in rules.triggers:
        if hand and trigger.action == "grip":
            grips.setdefault(hand.grips[trigger.grip].name, []).append(_trigger(trigger, model))
        else:
            when.setdefault(trigger.action, []).append(_trigger(trigger, model))
    return _given(_lone(when) | {"grip": _lone(grips)})


def _lone(lists: dict[str, list[Any]]) -> Table:
    return {key: items[0] if len(items) == 1 else items for key, items in lists.items()}


def _trigger(trigger: Trigger, model: ModelFacts) -> str | Table:
    text = signal_text(trigger.pattern, trigger.signal, model)
    numbers = _keys(trigger, "action", "signal", "pattern", "grip")
    return {"on": text, **numbers} if numbers else text


def _decide(rules: Rules, channels: Sequence[int]) -> Table:
    """A vote of 1 is usual, but it is all that makes a model without outputs decide."""
    is_implied = rules.vote == 1 and (rules.wires or rules.triggers)
    return _given(
        {
            "vote": None if is_implied else rules.vote,
            "confidence": math.floor(rules.confidence / 0.255) / 1000 or None,
            "reject": "off" if rules.reject == 0 else rules.reject,
            "quiet": [channels[place] for place in rules.quiet],
            "saturation": None if rules.saturation == "auto" else rules.saturation,
        }
    )
