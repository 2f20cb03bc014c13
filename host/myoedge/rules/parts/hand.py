"""A hand as it runs: the twin of the core's hand.h."""

import math
from dataclasses import dataclass

from myoedge.dsp.effort import FULL
from myoedge.layout import U16, Member
from myoedge.rules.facts import ModelFacts
from myoedge.rules.hand import FASTEST, MOST_LINGER, MOST_OFFSET, MOST_PLAY, SLOWEST, Finger, Hand
from myoedge.rules.output import HOLD, LEVELS, Output, between
from myoedge.rules.parts.drive import Drive
from myoedge.rules.parts.part import Bounds, Calls, Cycles, Part, Tables, Tunable, Words, looks_in
from myoedge.rules.rules import MOST_STAGGER, Rules
from myoedge.rules.state import Control, State

TRAVEL = 1024
OPEN, CLOSED = TRAVEL, 2 * TRAVEL
"""The closure is driven as a servo is, between these levels."""
EMPTY = OPEN + TRAVEL // 20
"""Up to here, a hand holds nothing."""
_STAYING_SPEED, _FOLLOWING_SPEED = 150, 500  # percent a second, with and without a signal to open
_PLAY, _ENVELOPE_PLAY = 12, 6  # percent
_LINGER = 1500  # ms: the quiet before a double pulse, and a second in which to begin it


@dataclass(frozen=True)
class HandRules(Words):
    """In looks: before a relaxed hand opens, and from one finger's first pulse to the next's."""

    linger: U16
    stagger: U16


@dataclass(frozen=True)
class FingerRules(Words):
    """It leaves its `open` level at the closure `begins`, `gain` 256ths as fast as the hand."""

    open: U16
    begins: U16
    gain: U16


def _usual_settings(hand: Hand, rules: Rules, model: ModelFacts) -> dict[str, int]:
    if hand.open:
        return {"speed": _STAYING_SPEED}
    # With one signal, the wearer has to relax before pulsing it, and must not drop the cup.
    pulses_lock = any(
        t.action == "lock" and t.pattern == "double" and t.signal in hand.close
        for t in rules.triggers
    )
    play = {"play": _ENVELOPE_PLAY if model.sensors.envelopes else _PLAY} if hand.effort else {}
    return {"speed": _FOLLOWING_SPEED, **play, "linger": _LINGER if pulses_lock else 0}


def settings_of(hand: Hand, rules: Rules, model: ModelFacts) -> dict[str, int]:
    """Each setting that counts for this hand."""
    usual = _usual_settings(hand, rules, model)
    return usual | {name: n for name in usual if (n := getattr(hand, name)) is not None}


def closure_of(hand: Hand, rules: Rules, model: ModelFacts) -> Output:
    """The hand as one servo."""
    settings = settings_of(hand, rules, model)
    span: tuple[int, ...] = ()
    effort = None if not hand.effort else "speed" if hand.open else "position"
    if model.labels:
        ends = {s.number: CLOSED for s in hand.close} | {s.number: OPEN for s in hand.open}
        levels = tuple(ends.get(n, HOLD if hand.open else OPEN) for n in range(len(model.labels)))
    else:
        is_reversed = hand.close[0].source == "open"
        levels = (CLOSED, OPEN) if is_reversed else (OPEN, CLOSED)
        span = (
            -FULL if hand.open or is_reversed else 0,
            FULL if hand.open or not is_reversed else 0,
        )
        effort = "speed" if hand.open else None
    return Output(
        "servo",
        0,
        levels,
        span,
        slew=settings["speed"] * TRAVEL / 100,
        start=OPEN,
        safe={"hold": HOLD, "open": OPEN, "off": None}[hand.safe],
        effort=effort,
        play=settings.get("play", 0) * TRAVEL // 100 or None,
    )


class Closure(Drive):
    """Its travel is never tuned: the fingers' is."""

    def bounds(self) -> dict[str, Bounds]:
        slowest, fastest = (self._step(speed * TRAVEL / 100) for speed in (SLOWEST, FASTEST))
        return {
            "step": Bounds(slowest, fastest),
            "play": Bounds(0, MOST_PLAY * TRAVEL // 100),
            "safe": Bounds(OPEN, OPEN, also=(0, HOLD)),
        }

    def class_bounds(self) -> Bounds | None:
        return None

    def line_bounds(self) -> dict[str, Bounds]:
        return {}


def _finger_rules(finger: Finger) -> FingerRules:
    lag, lead = (percent * TRAVEL // 100 for percent in (finger.lag, finger.lead))
    return FingerRules(finger.open, OPEN + lag, _gain(lag + lead))


def _gain(offset: int) -> int:
    return math.ceil(256 * TRAVEL / (TRAVEL - offset))


class Grasp(Part):
    """Keeps a hand from opening when it should not, before its `closure` moves. That is the last of
    the drives."""

    header, code_bytes = "hand.h", 450

    def __init__(self, hand: Hand, rules: Rules, model: ModelFacts, closure: Drive) -> None:
        linger = settings_of(hand, rules, model).get("linger", 0)
        times = (looks_in(ms / 1000, model.pipeline) for ms in (linger, rules.stagger))
        self.rules, self._pipeline = HandRules(*times), model.pipeline
        self._closure, self._place, self._linger = closure, len(rules.outputs), 0
        self._freed = False  # A trigger has let it go, and it has not closed since.

    def tables(self) -> Tables:
        return {"hand": [self.rules]}

    def bounds(self) -> Tunable:
        most = {"linger": MOST_LINGER, "stagger": MOST_STAGGER}
        looks = {name: looks_in(ms / 1000, self._pipeline) for name, ms in most.items()}
        return {"hand": [{name: Bounds(0, n) for name, n in looks.items()}]}

    def memory(self) -> list[Member]:
        return [Member("myo_hand", "hand", 1)]

    def calls(self) -> Calls:
        closure = f"parts->drives + {self._place}"
        return Calls(look=f"myo_hand_grasp(c, rules->hand, parts->hand, {closure});")

    def cycles(self) -> Cycles:
        return Cycles(look=50)

    def look(self, control: Control) -> None:
        closure = self._closure
        if control.held:
            self._linger, self._freed = 0, True
        elif control.pending:
            closure.target = max(closure.target, closure.before)
        elif closure.target >= closure.level:
            self._freed = self._freed and closure.target == closure.level
            if not self._freed:
                self._linger = self.rules.linger
        elif self._linger:
            self._linger -= 1
            closure.target = closure.level


class Fingers(Part):
    """Their levels come first among those of the outputs, and the closure's is the very last."""

    header, code_bytes = "hand.h", 450

    def __init__(self, hand: Hand, stagger: int) -> None:
        self._fingers = [_finger_rules(finger) for finger in hand.fingers]
        self._grips = [list(map(Finger.level, hand.fingers, grip.closes)) for grip in hand.grips]
        self._stagger, self._started = stagger, 0

    def tables(self) -> Tables:
        return {"fingers": self._fingers, "grips": [n for grip in self._grips for n in grip]}

    def bounds(self) -> Tunable:
        pulse, offset = Bounds(*LEVELS["servo"]), MOST_OFFSET * TRAVEL // 100
        finger = {
            "open": pulse,
            "begins": Bounds(OPEN, OPEN + offset),
            "gain": Bounds(_gain(0), _gain(offset)),
        }
        count = len(self._fingers)
        return {"fingers": [finger] * count, "grips": [pulse] * count * len(self._grips)}

    def memory(self) -> list[Member]:
        return []

    def calls(self) -> Calls:
        closure = "parts->levels[sizeof parts->levels / sizeof *parts->levels - 1]"
        place = (
            "myo_hand_place(c, rules->hand, rules->fingers, rules->grips, parts->hand,\n"
            f"               {closure}, parts->levels, {len(self._fingers)});"
        )
        return Calls(halt=place, look=place)

    def cycles(self) -> Cycles:
        return Cycles(look=150 + 280 * len(self._fingers))

    def halt(self, control: Control, why: State) -> None:
        self.look(control)

    def look(self, control: Control) -> None:
        closure = control.levels[-1]
        if not closure:
            self._started = 0
        else:
            is_due = control.running >= self._started * self._stagger
            self._started = min(self._started + is_due, len(self._fingers))
            if closure <= EMPTY:
                control.grip = control.chosen
        grip = self._grips[control.grip]
        for place, (finger, closed) in enumerate(zip(self._fingers, grip, strict=True)):
            part = min(max(closure - finger.begins, 0) * finger.gain >> 8, TRAVEL)
            level = between(finger.open, closed, part, TRAVEL)
            control.levels[place] = level if place < self._started else 0
