"""The prompt of `myoedge tune`."""

import re
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from threading import Event

from myoedge.coach.readout import level_of
from myoedge.coach.tune import Tuner
from myoedge.errors import InputError
from myoedge.model.device import device_table, device_toml
from myoedge.model.model import Model
from myoedge.rules.state import State

NUDGE = 10  # microseconds
_SERVO_HELP = f"""\
jog SERVO [PULSE]  choose a servo, and move it slowly
+  -  +50  1800    move it by {NUDGE} µs, by so many, or to there
keep closed        make its pulse the servo's level for `closed`, `open` or a class
grip NAME          close the fingers into a grip
"""
_HELP = """\
KEY=VALUE          change a number that `show` lists, as in hand.speed=200 or motor.elbow.limit=40
run                let the muscles drive the outputs; changes then act at once
stop               switch the outputs off
show               print the rules, and what a run is doing
save               stop, and store the numbers on the board and in the model
quit               ease any servos to their start, and restart the board with what was saved
Ctrl-C             switch the outputs off at once, and leave them off"""
_TENDING_SECONDS = 0.04


def converse(tuner: Tuner, ask: Callable[[], str], say: Callable[[str], None]) -> None:
    """Obey each line that `ask` gives, until it is `quit` or there are no more."""
    prompt = _Prompt(tuner)
    say(f"The outputs are off until you move them.\n{prompt.obey('help')}")
    while True:
        try:
            with _tended(tuner):
                line = ask().strip()
        except EOFError:
            return
        if line in ("quit", "exit", "q"):
            return
        try:
            if line:
                say(prompt.obey(line))
        except InputError as error:
            say(f"error: {error}")


class _Prompt:
    def __init__(self, tuner: Tuner) -> None:
        self._tuner, self._servo = tuner, ""

    def obey(self, line: str) -> str:
        """Carry out a line, and return what to say."""
        tuner = self._tuner
        word, _, rest = (part.strip() for part in line.partition(" "))
        if word == "jog":
            return self._choose(rest)
        if word == "grip" and not rest.startswith("="):
            tuner.grip(rest)
            return ", ".join(f"{n} {tuner.servos.pulse(n)}" for n in tuner.servos.names)
        if word == "keep":
            servo = self._chosen()
            return self._change(*_keeping(tuner.model, servo, rest, tuner.servos.pulse(servo)))
        if "=" in line:
            return self._change(line)
        if re.fullmatch(r"[-+]|[-+]?[0-9]{1,6}", line):
            return self._jog(self._chosen(), line)
        if line == "run":
            tuner.run()
            return "Running"
        if line == "stop":
            tuner.stop()
            return "The outputs are off"
        if line == "save":
            tuner.save()
            return "Saved on the board and in the model. The outputs are off"
        if line == "show":
            return device_toml(tuner.model) + self._doing()
        if line in ("help", "?"):
            return _SERVO_HELP + _HELP if tuner.servos.names else _HELP
        raise InputError(f"{line!r:.60} is no command; `help` lists them")

    def _choose(self, text: str) -> str:
        servos = self._tuner.servos
        given = None if text in servos.names else re.fullmatch(r"(.*\S)\s+([-+]?[0-9]{1,6})", text)
        name = given[1] if given else text
        self._servo = ""  # so that after a slip, + does not move the one before
        reply = self._jog(name, given[2] if given else "+0")
        self._servo = name
        return reply

    def _chosen(self) -> str:
        if not self._servo:
            raise InputError("choose a servo first, with `jog SERVO`")
        return self._servo

    def _jog(self, servo: str, amount: str) -> str:
        pulse = int(f"{amount}{NUDGE}" if amount in "+-" else amount)
        if amount[0] in "+-":
            pulse += self._tuner.servos.pulse(servo)
        self._tuner.jog(servo, pulse)
        return f"{servo} is at {pulse} µs"

    def _change(self, *settings: str) -> str:
        self._tuner.change(*settings)
        state = "in force, and not saved yet" if self._tuner.running else "not saved yet"
        return f"{', '.join(settings)}: {state}"

    def _doing(self) -> str:
        tuner, rules = self._tuner, self._tuner.model.deployable().rules
        unsaved = f"\nNot saved: {', '.join(tuner.unsaved)}" if tuner.unsaved else ""
        if (decision := tuner.decision) is None:
            return f"\n{'Running' if tuner.running else 'Not running'}{unsaved}"
        facts = [State(decision.state).name.lower()]
        facts += [f"grip {rules.hand.grips[decision.grip].name}"] if rules.hand else []
        levels = zip(rules.wires, decision.levels, strict=True)
        facts += [f"{wire.name} {level_of(wire, level).text}" for wire, level in levels]
        return f"\nRunning: {', '.join(facts)}{unsaved}"


def _keeping(model: Model, servo: str, stop: str, pulse: int) -> list[str]:
    """The settings that put a servo's `stop` at this pulse. A start that was there goes with it."""
    keys, prefix = device_table(model)["servo"][servo], f"servo.{_key(servo)}"
    levels = keys.get("levels", [keys.get("open"), keys.get("closed")])
    stops = levels if isinstance(levels, dict) else {"open": levels[0], "closed": levels[1]}
    if stop not in stops:
        raise InputError(f"keep it as which of {servo}'s levels? Choose from {', '.join(stops)}")
    if "levels" not in keys:
        return [f"{prefix}.{stop}={pulse}"]
    start = [f"{prefix}.start={pulse}"] if keys["start"] == stops[stop] else []
    if isinstance(levels, dict):
        return [f"{prefix}.levels.{_key(stop)}={pulse}", *start]
    return [f"{prefix}.levels={list((stops | {stop: pulse}).values())}", *start]


def _key(name: str) -> str:
    return name if re.fullmatch(r"[\w-]+", name) else f'"{name}"'


@contextmanager
def _tended(tuner: Tuner) -> Iterator[None]:
    """Another thread tends the board while this one waits for the user."""
    done = Event()

    def tend() -> None:
        while not done.wait(_TENDING_SECONDS):
            tuner.tend()

    with ThreadPoolExecutor(1) as pool:
        tending = pool.submit(tend)
        try:
            yield
        finally:
            done.set()
            tending.result()
