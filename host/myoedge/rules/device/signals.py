"""A signal or a trigger in words, such as "double open" or "hold pin 7"."""

import re

from myoedge.errors import InputError
from myoedge.rules.facts import ModelFacts
from myoedge.rules.trigger import Pattern, Signal

_PATTERNS: dict[str, Pattern] = {"double": "double", "hold": "hold", "long": "hold"}
_OTHER_WORDS = {"close": "squeeze", "co-contraction": "both", "cocontraction": "both"}


def _signals(model: ModelFacts) -> dict[str, Signal]:
    """By name. A class keeps its own, even if that is one of our words."""
    signals = [Signal("squeeze"), Signal("open")][: model.directions]
    signals += [Signal("both")] * model.sees_cocontraction + [Signal("wake")] * model.wakes
    named: dict[str, Signal] = {signal.source: signal for signal in signals}
    return named | {label: Signal("class", n) for n, label in enumerate(model.labels)}


def _find(text: str, model: ModelFacts) -> Signal | None:
    named = _signals(model)
    if text in named:
        return named[text]
    word = " ".join(text.casefold().split())
    alike = [s for name, s in named.items() if name.casefold() in (word, _OTHER_WORDS.get(word))]
    if len(alike) == 1:
        return alike[0]
    if pin := re.fullmatch(r"pin ?([0-9]{1,2})", word):
        return Signal("switch", int(pin[1]))
    numbered = {f"#{n + 1}": Signal("class", n) for n in range(len(model.labels))}
    return numbered.get(word)


def _parse(text: str, model: ModelFacts) -> tuple[Pattern, Signal] | None:
    if signal := _find(text, model):
        return "once", signal
    first, _, rest = re.sub(r"\s", " ", text.strip(), count=1).partition(" ")
    if first.casefold() in _PATTERNS and (signal := _find(rest.strip(), model)):
        return _PATTERNS[first.casefold()], signal
    return None


def parse_signal(text: str, model: ModelFacts, key: str) -> tuple[Pattern, Signal]:
    """`key` is where the device file has it."""
    if parsed := _parse(text, model):
        return parsed
    choices = ", ".join(f'"{name}"' for name in [*_signals(model), "pin 7"])
    word = text.strip().rpartition(" ")[2].casefold()
    remedy = ""
    if model.directions == 1 and _OTHER_WORDS.get(word, word) in ("open", "both"):
        remedy = ". That takes a second sensor, and training with an open hand too"
    elif model.directions and _OTHER_WORDS.get(word, word) == "both":
        remedy = ". Train the model again, and it will know both muscles at once"
    raise InputError(
        f"{key} is {text!r:.60}, which this model does not give; choose from {choices}, alone or "
        f'after "double" or "hold"{remedy}'
    )


def signal_text(pattern: Pattern, signal: Signal, model: ModelFacts) -> str:
    prefix = "" if pattern == "once" else f"{pattern} "
    if signal.source != "class":
        return prefix + (f"pin {signal.number}" if signal.source == "switch" else signal.source)
    text = prefix + model.labels[signal.number]
    is_clear = _parse(text, model) == (pattern, signal)
    return text if is_clear else f"{prefix}#{signal.number + 1}"
