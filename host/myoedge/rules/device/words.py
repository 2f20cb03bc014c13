"""The outputs, the hand and the triggers in sentences."""

from dataclasses import asdict, dataclass
from itertools import compress

from myoedge.rules.device.motors import motor_text
from myoedge.rules.device.signals import signal_text
from myoedge.rules.facts import ModelFacts
from myoedge.rules.hand import Finger, Hand
from myoedge.rules.output import HOLD, Output, Wire
from myoedge.rules.parts.hand import settings_of
from myoedge.rules.parts.triggers import times_of
from myoedge.rules.rules import Rules
from myoedge.rules.trigger import Trigger

_TIMES = {"gap": "up to {} ms apart", "before": "{} ms of quiet before", "after": "{} after"}
_SAFE = {"hold": "holds", "open": "opens", "off": "goes off"}


@dataclass(frozen=True)
class Rule:
    """`setting` is equal for two rules that do the same, whatever the order of their classes."""

    text: str
    setting: object = None


Described = dict[str, Rule]
"""By what each governs."""


def describe_rules(rules: Rules, model: ModelFacts) -> Described:
    texts: dict[str, str] = {}
    if hand := rules.hand:
        texts |= {f"pin {finger.pin}": _finger(finger) for finger in hand.fingers}
        for grip in hand.grips:
            closing = zip(hand.fingers, grip.closes, strict=True)
            fingers = ", ".join(
                f"{finger.name} {percent}%" for finger, percent in closing if percent
            )
            texts[f"grip {grip.name}"] = f"The grip {grip.name}: {fingers or 'every finger open'}"
        texts["hand"] = _hand(hand, rules, model)
    for trigger in rules.triggers:
        cause = signal_text(trigger.pattern, trigger.signal, model)
        texts[f"when {cause}"] = f'"{cause}" {_action(trigger, rules)}: {_timing(trigger, rules)}'
    for name, pin in (("LED", rules.led), ("buzzer", rules.buzzer)):
        if pin is not None:
            texts[f"pin {pin}"] = f"The {name} on pin {pin} tells the grip and the lock"
    texts |= {f"pin {motor.pin}": motor_text(motor, model) for motor in rules.motors}
    described = {key: Rule(text, text) for key, text in texts.items()}
    for output in rules.outputs:
        described[f"pin {output.pin}"] = Rule(_output(model, output), _setting(model, output))
    return described


def _title(wire: Wire) -> str:
    title = wire.title.capitalize().replace("pwm", "PWM")
    return f"{title}, {wire.name}" if wire.is_named else title


def _finger(finger: Finger) -> str:
    text = f"{_title(finger)}: open at {finger.open}, closed at {finger.closed}"
    offsets = {"leads": finger.lead, "lags": finger.lag}
    return text + "".join(f"; {verb} by {percent}%" for verb, percent in offsets.items() if percent)


def _hand(hand: Hand, rules: Rules, model: ModelFacts) -> str:
    close, opening = (
        " or ".join(f'"{signal_text("once", signal, model)}"' for signal in signals)
        for signals in (hand.close, hand.open)
    )
    settings = settings_of(hand, rules, model)
    text = f"The hand closes on {close} and opens on {opening}"
    if not opening:
        delay = f"{settings['linger']} ms after" if settings["linger"] else "when"
        text = f"The hand closes on {close} and opens {delay} you relax"
    if hand.effort:
        text += "; effort sets its speed" if opening else "; effort sets how far"
    if settings.get("play"):
        text += f"; a play of {settings['play']}%"
    return f"{text}; at most {settings['speed']}% a second; on a fault it {_SAFE[hand.safe]}"


def _action(trigger: Trigger, rules: Rules) -> str:
    if trigger.action == "grip" and rules.hand:
        return f"chooses the grip {rules.hand.grips[trigger.grip].name}"
    return "locks and unlocks" if trigger.action == "lock" else "steps to the next grip"


def _timing(trigger: Trigger, rules: Rules) -> str:
    times = times_of(trigger, rules)
    length = times.pop("length")
    parts = [f"up to {length} ms long" if times else f"after {length} ms" if length else "at once"]
    parts += [_TIMES[name].format(ms) for name, ms in times.items()]
    if trigger.signal.source in ("squeeze", "open"):
        parts.insert(0, f"over {trigger.threshold}%")
    return ", ".join(parts)


def _output(model: ModelFacts, output: Output) -> str:
    if output.kind == "pin" and output.span:
        what = f"high from {model.meaning(output.span[1])} {model.unit}".rstrip()
    elif output.kind == "pin":
        what = "high for " + ", ".join(compress(model.labels, output.levels))
    else:
        keys = [f"{model.meaning(end)} {model.unit}".rstrip() for end in output.span]
        pairs = zip(keys or model.labels, output.levels, strict=True)
        what = ", ".join(f"{key} {'holds' if n == HOLD else f'= {n}'}" for key, n in pairs)
        if output.start:
            what += f"; starts at {output.start}"
        if output.slew:
            what += f"; at most {output.slew:g} a second"
    if output.effort:
        what += f"; effort sets its {output.effort}"
    if output.play:
        what += f"; a play of {output.play}"
    if output.safe:
        what += f"; on a fault {'holds' if output.safe == HOLD else f'goes to {output.safe}'}"
    return f"{_title(output)}: {what}"


def _setting(model: ModelFacts, output: Output) -> object:
    """The output, with its levels by the names of classes or by values in the model's unit."""
    keys = model.labels or [model.meaning(end) for end in output.span]
    levels = dict(zip(keys, output.levels, strict=True))
    if output.kind == "pin" and output.span:
        del levels[keys[0]]  # which lies one step below the threshold, however fine the steps are
    return asdict(output) | {"levels": levels, "span": None}
