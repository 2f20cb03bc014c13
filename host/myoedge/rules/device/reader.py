"""Rules from the table of a device file. Each mistake is named by its key."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, replace
from typing import Any

from myoedge.errors import InputError
from myoedge.messages import Warn
from myoedge.rules.button import BUILT_IN_LED, NO_BUTTON, Button
from myoedge.rules.device.flags import level_output, pin_output, warn_of_lone_level
from myoedge.rules.device.motors import motor_from
from myoedge.rules.device.sections import (
    ButtonKeys,
    DecideKeys,
    DeviceKeys,
    FingerKeys,
    HandKeys,
    IndicatorKeys,
    LevelKeys,
    Named,
    Percent,
    PinKeys,
    TriggerKeys,
)
from myoedge.rules.device.signals import parse_signal
from myoedge.rules.facts import ModelFacts
from myoedge.rules.hand import Finger, Grip, Hand
from myoedge.rules.output import Output
from myoedge.rules.parts.hand import settings_of
from myoedge.rules.parts.triggers import times_of
from myoedge.rules.rules import Rules
from myoedge.rules.trigger import Action, Signal, Trigger, with_wake_lock
from myoedge.schema import Table, build

OUTPUT_KINDS = ("servo", "pwm", "pin")
ONLY_GRIP = "whole"
"""The grip of a hand that names none."""
_MOVES, _ACTIONS = ("close", "open"), ("next_grip", "lock", "grip")


def rules_from(table: Table, model: ModelFacts, channels: Sequence[int], warn: Warn) -> Rules:
    """`channels` are the numbers by which the user knows the model's."""
    keys = build(DeviceKeys, table)
    fingers = tuple(
        Finger("servo", name=name, **asdict(build(FingerKeys, entry, f"servo.{name}")))
        for name, entry in keys.servo.items()
        if _is_finger(entry)
    )
    hand = _hand(keys, fingers, model)
    indicator = keys.indicator or IndicatorKeys()
    rules = Rules(
        outputs=_outputs(keys, [kind for kind in table if kind in OUTPUT_KINDS], model, warn),
        hand=hand,
        triggers=_with_wake(list(_triggers(keys.when, hand, model)), model),
        led=None if indicator.led == BUILT_IN_LED else indicator.led,
        buzzer=indicator.buzzer,
        motors=tuple(motor_from(name, entry, model) for name, entry in keys.motor.items()),
    )
    if keys.stagger is not None:
        rules = replace(rules, stagger=keys.stagger)
    if keys.decide:
        rules = _with_decide(rules, keys.decide, model, channels)
    if keys.button:
        rules = _with_button(rules, keys.button)
    rules.check(model)
    _refuse_idle_settings(rules, model)
    return rules


def confidence_level(share: float) -> int:
    """From 0 to 1, as a board has it."""
    if not 0 <= share <= 1:
        raise InputError(f"the confidence must be 0 to 1, not {share:g}")
    return math.ceil(share * 255 - 1e-9)


def quiet_places(numbers: Sequence[int], channels: Sequence[int]) -> tuple[int, ...]:
    """The places among a model's `channels` of those with these numbers."""
    if unknown := set(numbers) - set(channels):
        listed = ", ".join(map(str, channels))
        raise InputError(f"the model has no channel {min(unknown)}; it has {listed}")
    return tuple(place for place, number in enumerate(channels) if number in numbers)


@contextmanager
def _under(key: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{key}: {error}") from None


def _is_finger(entry: object) -> bool:
    return not (isinstance(entry, dict) and entry.keys() & {"levels", "values"})


def _outputs(
    keys: DeviceKeys, kinds: Sequence[str], model: ModelFacts, warn: Warn
) -> tuple[Output, ...]:
    outputs = [
        replace(_output(kind, entry, f"{kind}.{name}", model, warn), name=name)
        for kind in kinds
        for name, entry in getattr(keys, kind).items()
        if kind != "servo" or not _is_finger(entry)
    ]
    names = [output.name for output in outputs]
    if unknown := [name for name in keys.order if name not in names]:
        raise InputError(f"order names '{unknown[0]}'; choose from {', '.join(names)}")
    order = [*keys.order, *names]
    return tuple(sorted(outputs, key=lambda output: order.index(output.name)))


def _output(kind: str, entry: object, key: str, model: ModelFacts, warn: Warn) -> Output:
    if kind == "pin":
        pin = build(PinKeys, entry, key)
        words = [str(each) for each in _listed(pin.high)]
        if not model.labels and not isinstance(pin.high, float):
            raise InputError(f"{key}.high must be the value from which it is high, such as 45")
        if not words:
            raise InputError(f"{key}.high needs a class; choose from {', '.join(model.labels)}")
        with _under(key):
            return pin_output(model, pin.pin, words, str(pin.safe))
    given = build(LevelKeys, entry, key)
    options = {k: str(v) for k, v in vars(given).items() if k not in ("pin", "levels", "values")}
    options = {name: word for name, word in options.items() if getattr(given, name) is not None}
    levels = _levels(given, key, model)
    with _under(key):
        output = level_output(model, kind, given.pin, levels, options)
    warn_of_lone_level(model, output, key, warn)
    return output


def _levels(given: LevelKeys, key: str, model: ModelFacts) -> dict[str, str]:
    if model.labels:
        is_by_class = isinstance(given.levels, dict) and set(given.levels.values()) - {"hold"}
        if given.values or not isinstance(given.levels, dict) or not is_by_class:
            raise InputError(
                f"{key}.levels needs a level for one class or more, as in "
                f"{{ {model.labels[-1]} = ... }}, and no `values`"
            )
        return {label: str(level) for label, level in given.levels.items()}
    if isinstance(given.levels, dict) or not len(given.levels) == len(set(given.values)) == 2:
        raise InputError(
            f"{key} needs two `values` of the model and their `levels`, as in values = [0, 100]"
        )
    return dict(zip(map(repr, given.values), map(str, given.levels), strict=False))


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _hand(keys: DeviceKeys, fingers: tuple[Finger, ...], model: ModelFacts) -> Hand | None:
    if not fingers:
        needs: dict[str, object] = {"[grip]": keys.grip, "[hand]": keys.hand}
        needs |= {f"when.{move}": move in keys.when for move in _MOVES}
        if idle := [key for key, is_given in needs.items() if is_given]:
            raise InputError(
                f"{idle[0]} is for a hand, and there is no finger; list each under [servo], as in "
                "thumb = { pin = 3, open = 1000, closed = 2000 }"
            )
        return None
    if not (model.labels or model.directions):
        raise InputError(
            f"servo.{fingers[0].name} is a finger, which takes a model of effort or of gestures; "
            "give it `values` and `levels` in place of `open` and `closed`"
        )
    moves = {move: keys.when[move] for move in _MOVES if move in keys.when}
    if model.directions and not moves:
        moves = dict(zip(_MOVES, ("squeeze", "open")[: model.directions], strict=False))
    if not moves.get("close"):
        example = "squeeze" if model.directions else model.labels[-1]
        raise InputError(f'when.close is missing; it says what closes the hand, as in "{example}"')
    close, opening = (_moves(moves.get(move, []), f"when.{move}", model) for move in _MOVES)
    grips = [_grip(name, entry, fingers) for name, entry in keys.grip.items()]
    settings = asdict(keys.hand or HandKeys())
    if settings["effort"] is None:
        settings["effort"] = bool(model.directions or model.gives_effort)
    whole = Grip(ONLY_GRIP, (100,) * len(fingers))
    return Hand(fingers, tuple(grips or [whole]), close, opening, **settings)


def _moves(value: object, key: str, model: ModelFacts) -> tuple[Signal, ...]:
    signals = []
    for text in build(tuple[str, ...], value, key):
        pattern, signal = parse_signal(text, model, key)
        if pattern != "once" or signal.source not in ("class", "squeeze", "open"):
            raise InputError(
                f"{key} is {text!r:.60}, and takes a plain effort or class, which moves the hand "
                "for as long as it lasts. With no when.open, relaxing opens it"
            )
        signals.append(signal)
    return tuple(dict.fromkeys(signals))


def _grip(name: str, entry: object, fingers: Sequence[Finger]) -> Grip:
    closes, names = build(Named, entry, f"grip.{name}"), [finger.name for finger in fingers]
    if unknown := [each for each in closes if each not in names]:
        raise InputError(f"grip.{name}.{unknown[0]} is no finger; choose from {', '.join(names)}")
    percent: Any = Percent
    return Grip(name, tuple(build(percent, closes.get(n, 0), f"grip.{name}.{n}") for n in names))


def _triggers(when: Named, hand: Hand | None, model: ModelFacts) -> Iterator[Trigger]:
    """A grip is chosen by its own name, or under `grip` if that name is one of our words."""
    grips = [grip.name for grip in hand.grips] if hand else []
    by_name = {key: value for key, value in when.items() if key not in (*_MOVES, *_ACTIONS)}
    by_name |= build(Named, when.get("grip", {}), "when.grip")
    if unknown := [name for name in by_name if name not in grips]:
        choices = ", ".join([*_MOVES, "next_grip", "lock", *grips])
        raise InputError(f"there is no setting when.{unknown[0]}; choose from {choices}")
    given: list[tuple[str, Action, int, object]] = [
        ("when.next_grip", "next_grip", 0, when.get("next_grip", [])),
        ("when.lock", "lock", 0, when.get("lock", [])),
        *((f"when.{name}", "grip", n, by_name.get(name, [])) for n, name in enumerate(grips)),
    ]
    for key, action, grip, value in given:
        for entry in _listed(value):
            keys = asdict(
                build(TriggerKeys, entry if isinstance(entry, dict) else {"on": entry}, key)
            )
            pattern, signal = parse_signal(keys.pop("on"), model, key)
            yield Trigger(action, signal, pattern, grip, **keys)


def _with_wake(triggers: list[Trigger], model: ModelFacts) -> tuple[Trigger, ...]:
    every = with_wake_lock(triggers) if model.wakes else triggers
    return tuple(sorted(every, key=lambda trigger: _ACTIONS.index(trigger.action)))


def _with_decide(
    rules: Rules, keys: DecideKeys, model: ModelFacts, channels: Sequence[int]
) -> Rules:
    with _under("decide.quiet"):
        quiet = quiet_places(keys.quiet, channels)
    rules = replace(
        rules, vote=keys.vote, confidence=confidence_level(keys.confidence), quiet=quiet
    )
    rules = replace(rules, saturation=keys.saturation)
    with _under("decide.reject"):
        return replace(rules, reject=0 if keys.reject == "off" else keys.reject)


def _with_button(rules: Rules, keys: ButtonKeys) -> Rules:
    pin = NO_BUTTON if keys.pin == "none" else keys.pin
    button = replace(Button.usual(rules.pins), cue=keys.cue)
    button = replace(button, pin=button.pin if pin is None else pin, led=keys.led or button.led)
    with _under("button"):
        return replace(rules, button=button)


def _refuse_idle_settings(rules: Rules, model: ModelFacts) -> None:
    """A number that changes nothing would send its tuner astray."""
    if hand := rules.hand:
        counting = settings_of(hand, rules, model)
        for name in ("play", "linger"):
            if getattr(hand, name) is not None and name not in counting:
                raise InputError(
                    f"hand.{name} is for a hand that closes as far as the effort says, and has no "
                    "when.open; drop one of them"
                )
    for trigger in rules.triggers:
        counting = times_of(trigger, rules)
        for name in ("gap", "before", "after"):
            if getattr(trigger, name) is not None and name not in counting:
                key = rules.key_of(trigger)
                raise InputError(
                    f"{key}.{name} is for pulses; this one takes {', '.join(counting)}"
                )
