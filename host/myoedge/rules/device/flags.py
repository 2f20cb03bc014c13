"""One output as a user writes it, such as `6:grip=2000,open=1000`."""

from collections.abc import Sequence
from dataclasses import replace

from myoedge.errors import InputError
from myoedge.messages import Warn, option
from myoedge.rules.facts import ModelFacts
from myoedge.rules.output import HOLD, Output

_OPTIONS = ("slew", "start", "safe", "effort", "play")
_SERVO_TRAVEL = (1000, 2000)  # microseconds that every hobby servo can follow
_FASTEST = 1500  # microseconds a second, at full effort
_PLAY, _ENVELOPE_PLAY = 1 / 8, 1 / 16  # of the travel of an output of the recipe `effort`

Words = dict[str, str]
"""What stands before and after each `=`."""


def parse_output(
    model: ModelFacts, kind: str, text: str, before: Sequence[Output], warn: Warn
) -> Output:
    """Read `text`, which is PIN:... for a `kind` of output, and fill in what it leaves out. It may
    replace one of the outputs `before`, whose name it then keeps."""
    pin, _, rest = text.partition(":")
    earlier = next((o for o in before if (o.kind, str(o.pin)) == (kind, pin.strip())), None)
    name = earlier.name if earlier else ""
    parts = [rest] if rest in model.labels else rest.split(",")
    parts = [part.strip() for part in parts] if rest else []
    try:
        if kind == "pin":
            words = [part for part in parts if part in model.labels or not part.startswith("safe=")]
            (safe,) = [part.removeprefix("safe=") for part in parts if part not in words] or ["off"]
            return replace(pin_output(model, int(pin), words, safe), name=name)
        given = {key.strip(): level.strip() for key, level in (p.rsplit("=", 1) for p in parts)}
        if len(given) < len(parts):
            raise InputError(f"{option(kind, text)} gives something twice")
        options = {k: given.pop(k) for k in _OPTIONS if k in given.keys() - model.labels}
        if earlier and model.directions:
            given, options = _amended(model, earlier, given, options)
        output = replace(level_output(model, kind, int(pin), given, options), name=name)
    except (ValueError, OverflowError):
        what = "CLASS" if model.labels else "VALUE"
        form = f"PIN:{what}" if kind == "pin" else f"PIN:{what}=LEVEL,{what}=LEVEL[,slew=N]"
        if kind != "pin":
            form += "; levels, `start` and `play` are whole numbers"
        raise InputError(f"{option(kind)} '{text}' is not of the form {form}") from None
    if earlier and not model.directions:
        _name_lost_options(earlier, options, warn)
    warn_of_lone_level(model, output, option(kind, text), warn)
    return output


def level_output(model: ModelFacts, kind: str, pin: int, given: Words, options: Words) -> Output:
    """PWM or a servo, with the levels `given` for classes or values."""
    make = _for_classes if model.labels else _for_effort if model.directions else _for_values
    return make(model, kind, pin, given, options)


def pin_output(model: ModelFacts, pin: int, words: list[str], safe: str) -> Output:
    """High for the classes in `words`, or from the one value there."""
    return replace(_switch(model, pin, words), safe=_safe(safe))


def _for_classes(model: ModelFacts, kind: str, pin: int, given: Words, options: Words) -> Output:
    named = {_class(model, word): _level(level) for word, level in given.items()}
    moves = {number: level for number, level in named.items() if level != HOLD}
    is_position, rest = options.get("effort") == "position", model.rest
    if kind != "servo":
        start = 0
    elif is_position and rest in moves and len(moves) > 1:
        start = moves[rest]
    elif is_position and len(set(moves.values())) == 1:
        start = _SERVO_TRAVEL[0]  # One level has no middle.
    else:
        start = (min(moves.values()) + max(moves.values())) // 2
    start = int(options.get("start", start))
    others = start if is_position else HOLD if kind == "servo" else 0
    levels = tuple(named.get(number, others) for number in range(len(model.labels)))
    return _output(kind, pin, levels, (), start, options)


def _for_values(model: ModelFacts, kind: str, pin: int, given: Words, options: Words) -> Output:
    (low, first), (high, last) = sorted((_value(model, k), int(v)) for k, v in given.items())
    start = int(options.get("start", (first + last) // 2 if kind == "servo" else 0))
    return _output(kind, pin, (first, last), (low, high), start, options)


def _for_effort(model: ModelFacts, kind: str, pin: int, given: Words, options: Words) -> Output:
    """A pin alone is enough. A servo starts where rest puts it, so that rest moves nothing."""
    if not given:
        given, defaults = _usual_output(model, kind)
        options = defaults | options
    if options.get("effort") == "position":  # as it does anyway
        options = {key: word for key, word in options.items() if key != "effort"}
    output = _for_values(model, kind, pin, given, options)
    if kind == "servo" and "start" not in options:
        output = replace(output, start=output.level(0))
    if not output.effort and "play" not in options:
        output = replace(output, play=_usual_play(model, output) or None)
    return output


def _usual_play(model: ModelFacts, output: Output) -> int:
    travel = abs(output.levels[1] - output.levels[0])
    return int((_ENVELOPE_PLAY if model.sensors.envelopes else _PLAY) * travel)


def _amended(
    model: ModelFacts, earlier: Output, given: Words, options: Words
) -> tuple[Words, Words]:
    """An effort's output keeps what is not given. What followed from its levels follows anew."""
    kept = _options(earlier)
    if earlier.kind == "servo" and earlier.start != earlier.level(0):
        kept["start"] = str(earlier.start)
    is_speed = (kept | options).get("effort") == "speed"
    play = kept.pop("play", "0")
    was_chosen = not earlier.effort and earlier.play != _usual_play(model, earlier)
    if was_chosen and not is_speed:
        kept["play"] = play
    if earlier.effort and not is_speed and earlier.slew == _FASTEST:
        del kept["slew"]
    ends = zip(earlier.span, earlier.levels, strict=True)
    return given or {str(model.meaning(end)): str(level) for end, level in ends}, kept | options


def _name_lost_options(earlier: Output, options: Words, warn: Warn) -> None:
    if lost := [f"{key}={word}" for key, word in _options(earlier).items() if key not in options]:
        warn(f"{earlier.title} no longer has {','.join(lost)}; to keep that, give it again")


def _options(output: Output) -> Words:
    """Those that are set, as a user would write them. A start is always set, and is left out."""
    words = {
        "slew": output.slew and f"{output.slew:g}",
        "safe": "hold" if output.safe == HOLD else output.safe,
        "effort": output.effort,
        "play": output.play,
    }
    return {key: str(word) for key, word in words.items() if word}


def _usual_output(model: ModelFacts, kind: str) -> tuple[Words, Words]:
    """The levels and options of an effort's output for which only the pin is given."""
    opened, closed = map(str, _SERVO_TRAVEL)
    if kind == "pwm":
        return {"0": "0", "100": "255"}, {}
    if model.directions == 2:
        return {"-100": opened, "100": closed}, {"effort": "speed", "safe": "hold"}
    return {"0": opened, "100": closed}, {"safe": "hold"}


def _output(
    kind: str, pin: int, levels: tuple[int, ...], span: tuple[int, ...], start: int, options: Words
) -> Output:
    effort = options.get("effort")
    slew = float(options.get("slew", _FASTEST if effort == "speed" else 0))
    safe, play = _safe(options.get("safe", "off")), int(options.get("play", 0)) or None
    return Output(kind, pin, levels, span, slew, start, safe, effort, play)


def warn_of_lone_level(model: ModelFacts, servo: Output, written: str, warn: Warn) -> None:
    """A servo with one level never moves, or never comes back. Version 0.1.0 took such rules, so
    only one that is to follow effort, and cannot, is refused."""
    level, *others = set(servo.levels) - {HOLD} or {HOLD}
    if servo.kind != "servo" or others:
        return
    if level == servo.start:
        problem = f"{written} would never move, for it starts at its only level, {level}"
    else:
        problem = f"{written} would move once, for nothing takes it back from {level}"
    far_end, rest = max(_SERVO_TRAVEL, key=lambda end: abs(end - level)), model.rest
    if servo.span:
        advice = "give its two values different levels"
    elif servo.effort == "position":
        advice = f"give it start={far_end}"
    else:
        rest_is_free = rest is not None and servo.levels[rest] == HOLD
        name = model.labels[rest] if rest is not None and rest_is_free else "CLASS"
        advice = f"add a class that moves it back, as in {name}={far_end}"
    if servo.effort and level == servo.start:
        raise InputError(f"{problem}; {advice}")
    warn(f"{problem}; {advice}")


def _safe(word: str) -> int | None:
    return None if word == "off" else _level(word)


def _switch(model: ModelFacts, pin: int, words: list[str]) -> Output:
    if model.labels and words:
        chosen = {_class(model, word) for word in words}
        return Output("pin", pin, tuple(int(n in chosen) for n in range(len(model.labels))))
    if model.per_movement:  # A pin alone pulses for every movement.
        return Output("pin", pin, tuple(int(n != model.rest) for n in range(len(model.labels))))
    (threshold,) = (_value(model, word) for word in words)
    return Output("pin", pin, (0, 1), (threshold - 1, threshold))


def _class(model: ModelFacts, word: str) -> int:
    """By name or, for a name that holds a comma, as #1 for the first."""
    known = {f"#{n + 1}": n for n in range(len(model.labels))}
    known |= {label: n for n, label in enumerate(model.labels)}
    if word not in known:
        raise InputError(f"there is no class '{word}'; choose from {', '.join(model.labels)}")
    return known[word]


def _level(word: str) -> int:
    """A number never means HOLD: one so large is refused as out of range."""
    return HOLD if word == "hold" else min(int(word), HOLD - 1)


def _value(model: ModelFacts, word: str) -> int:
    return model.integer(float(word))
