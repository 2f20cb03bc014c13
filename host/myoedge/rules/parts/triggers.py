"""Triggers as they run: the twin of the core's triggers.h."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

from myoedge.dsp.effort import FULL, NO_REST
from myoedge.layout import U16, Member
from myoedge.rules.facts import ModelFacts
from myoedge.rules.parts.drive import Drive
from myoedge.rules.parts.hand import CLOSED, OPEN
from myoedge.rules.parts.part import Bounds, Calls, Cycles, Part, Tables, Tunable, Words, looks_in
from myoedge.rules.rules import Rules
from myoedge.rules.state import Control, State, Window
from myoedge.rules.trigger import LEAST_THRESHOLD, LONGEST, Trigger

STIRRING = 50
"""In thousandths. An effort below this is quiet."""

# In ms. A co-contraction is short if it ends within 500 (Ottobock's AxonMaster). In everyday
# activity, one double pulse in ten has this much quiet on both sides.
_PULSE, _GAP, _BEFORE, _AFTER = 500, 500, 500, 250
_RISE = 200  # to the threshold; for a co-contraction, 80 between the muscles and their smoothing
_HOLD = 1000
_CLASS = 100  # another class often shows for a moment at the start of a gesture
_BOUNCE = 40
_MOST_LOOKS = 0xFFFF


class By(IntEnum):
    """A trigger's `Source`, as a board has it."""

    CLASS = 0
    SQUEEZE = 1
    OPEN = 2
    BOTH = 3
    WAKE = 4
    SWITCH = 5


class To(IntEnum):
    """A trigger's `Action`."""

    NEXT_GRIP = 0
    GRIP = 1
    LOCK = 2


class Phase(IntEnum):
    """A trigger is SPENT until its signal is let go. Past READY, it may be under way."""

    SPENT = 0
    READY = 1
    RISING = 2
    PULSE = 3
    GAP = 4
    AFTER = 5


@dataclass(frozen=True)
class TriggerRules(Words):
    """`number` is a class, or a switch's bit. With no `pulses` it is a hold, which
    counts only while the hand is at `closure`, unless that is 0. Times are in looks."""

    action: U16
    grip: U16
    signal: U16
    number: U16
    pulses: U16
    closure: U16
    threshold: U16
    rise: U16
    length: U16
    gap: U16
    before: U16
    after: U16


def _pulses(trigger: Trigger, rules: Rules) -> int:
    """A signal that is also held for something else must end soon, as a co-contraction must."""
    if trigger.pattern != "once":
        return 2 if trigger.pattern == "double" else 0
    is_also_held = any(t.signal == trigger.signal and t.pattern == "hold" for t in rules.triggers)
    return int(is_also_held or trigger.signal.source == "both")


def times_of(trigger: Trigger, rules: Rules) -> dict[str, int]:
    """In ms, each time that counts for this trigger."""
    usual = _usual_times(trigger, rules)
    return usual | {name: ms for name in usual if (ms := getattr(trigger, name)) is not None}


def _usual_times(trigger: Trigger, rules: Rules) -> dict[str, int]:
    source, pulses = trigger.signal.source, _pulses(trigger, rules)
    if pulses:
        quiet = (_BOUNCE, _BOUNCE) if source == "switch" else (_BEFORE, _AFTER)
        gap = {"gap": _GAP} if pulses > 1 else {}
        return {"length": _PULSE, **gap, "before": quiet[0], "after": quiet[1]}
    if trigger.pattern == "hold":
        return {"length": _HOLD}
    # A class that also closes the hand must choose its grip while that is still open.
    is_urgent = source == "wake" or (rules.hand and trigger.signal in rules.hand.close)
    return {"length": 0 if is_urgent else _BOUNCE if source == "switch" else _CLASS}


def _trigger_rules(trigger: Trigger, rules: Rules, model: ModelFacts) -> TriggerRules:
    signal, hand, pulses = trigger.signal, rules.hand, _pulses(trigger, rules)
    times = {"rise": _RISE, "gap": 0, "before": 0, "after": _BOUNCE} | times_of(trigger, rules)
    is_switch = signal.source == "switch"
    closure = 0
    if hand and hand.open and trigger.pattern == "hold":
        closure = OPEN if signal in hand.open else CLOSED if signal in hand.close else 0
    return TriggerRules(
        action=To[trigger.action.upper()],
        grip=trigger.grip,
        signal=By[signal.source.upper()],
        number=1 << rules.switches.index(signal.number) if is_switch else signal.number,
        pulses=pulses,
        closure=closure,
        threshold=trigger.threshold * FULL // 100,
        **{name: looks_in(ms / 1000, model.pipeline) for name, ms in times.items()},
    )


@dataclass
class _Detector:
    """One trigger as it runs. `rival` is the strength of the strongest other signal."""

    rules: TriggerRules
    strength: int = 0
    rival: int = 0
    time: int = 0
    quiet: int = 0
    phase: Phase = Phase.SPENT
    pulses: int = 0

    def enter(self, phase: Phase) -> None:
        self.phase, self.time = phase, 0

    def take(self, control: Control, active: int, window: Window) -> None:
        signal = self.rules.signal
        if signal == By.CLASS:
            is_decided = control.state == State.DECIDED and control.value == self.rules.number
            self.strength = FULL * is_decided
        elif signal == By.BOTH:
            self.strength = FULL * window.cocontracting
        elif signal == By.WAKE:  # Windows may come faster than looks, and it shows in only one.
            is_unseen = self.phase == Phase.READY and self.strength > 0
            self.strength = FULL * (is_unseen or window.woken)
        else:
            # A pulse is too brief for a gate, so it counts with the effort that one withholds.
            effort = control.value + (window.effort if self.rules.pulses else 0)
            self.strength = max(effort if signal == By.SQUEEZE else -effort, 0)
        self.rival = 0 if self.strength else active

    def is_held(self, counts: bool) -> bool:
        is_let_go = self.strength < self.rules.threshold // 2
        if self.phase == Phase.SPENT:
            if not is_let_go:
                self.time = 0
            if self.time >= self.rules.after:
                self.phase = Phase.READY
        elif is_let_go or not counts:
            self.phase = Phase.READY
        elif self.phase == Phase.READY and self.strength >= self.rules.threshold:
            self.enter(Phase.PULSE)
        return self.phase == Phase.PULSE and self.time >= self.rules.length

    def has_pulsed(self) -> bool:
        rules = self.rules
        any_muscle = rules.signal == By.BOTH  # In a co-contraction, either may come first.
        stirs = max(self.strength, self.rival) >= STIRRING
        self.quiet = 0 if stirs else min(self.quiet + 1, _MOST_LOOKS)
        if self.phase == Phase.SPENT:
            if self.quiet >= rules.before:
                self.phase = Phase.READY
            return False
        if self.phase == Phase.READY:
            if not stirs:
                return False
            self.enter(Phase.RISING if any_muscle or self.strength else Phase.SPENT)
            self.pulses = 0
        if self.phase == Phase.AFTER and self.quiet >= rules.after:
            return True
        longest = self._follow_pulse()
        if self.time > longest or (not any_muscle and self.rival >= rules.threshold):
            self.phase = Phase.SPENT
        return False

    def _follow_pulse(self) -> int:
        """Go on to the next phase if it is time. Return how long this one may last."""
        rules, is_strong = self.rules, self.strength >= self.rules.threshold
        if self.phase == Phase.RISING:
            if is_strong:
                self.phase = Phase.PULSE
            return rules.rise
        if self.phase == Phase.GAP:
            if is_strong:
                self.enter(Phase.PULSE)
            return rules.gap
        if self.phase == Phase.AFTER:
            if is_strong:
                self.phase = Phase.SPENT
            return rules.length + rules.after
        if self.phase == Phase.PULSE and self.strength < rules.threshold // 2:
            self.pulses += 1
            self.enter(Phase.AFTER if self.pulses == rules.pulses else Phase.GAP)
        return rules.length


class Triggers(Part):
    """They come after the vote, and before the `drives` move, which they can hold or take back."""

    header, code_bytes = "triggers.h", 1400

    def __init__(
        self, rules: Rules, model: ModelFacts, drives: Sequence[Drive], closure: Drive | None
    ) -> None:
        self._detectors = [_Detector(_trigger_rules(t, rules, model)) for t in rules.triggers]
        self._model, self._drives, self._closure = model, drives, closure
        self._rest = NO_REST if model.rest is None else model.rest
        self._grips = len(rules.hand.grips) if rules.hand else 1

    def tables(self) -> Tables:
        return {"triggers": [detector.rules for detector in self._detectors]}

    def bounds(self) -> Tunable:
        time = Bounds(0, looks_in(LONGEST / 1000, self._model.pipeline))
        each = dict.fromkeys(("length", "gap", "before", "after"), time)
        each["threshold"] = Bounds(LEAST_THRESHOLD * FULL // 100, FULL)
        return {"triggers": [each] * len(self._detectors)}

    def memory(self) -> list[Member]:
        return [Member("myo_trigger", "triggers", len(self._detectors))]

    def calls(self) -> Calls:
        each = f"parts->triggers, {len(self._detectors)}"
        active = "myo_whole_effort(c, result)" if self._model.directions else "0"
        if self._model.labels:
            active = f"c->state == MYO_DECIDED && c->value != {self._rest} ? MYO_FULL_EFFORT : 0"
        closure = f"parts->drives[{len(self._drives) - 1}].level" if self._closure else 0
        kept = f"rules->drives, parts->drives, {len(self._drives)}" if self._drives else "0, 0, 0"
        return Calls(
            halt=f"myo_triggers_halt(c, {each});",
            look=f"myo_triggers_look(c, rules->triggers, {each}, {closure}, {self._grips});\n"
            f"myo_drives_keep(c, {kept});",
            decide=f"myo_triggers_take(c, rules->triggers, {each}, (uint16_t)({active}), result);",
        )

    def cycles(self) -> Cycles:
        count = len(self._detectors)
        return Cycles(look=60 + 220 * count + 50 * len(self._drives), window=60 + 80 * count)

    def halt(self, control: Control, why: State) -> None:
        self._detectors = [_Detector(detector.rules) for detector in self._detectors]
        control.pending, control.held = False, control.locked

    def decide(self, control: Control, window: Window) -> None:
        if window.cued:  # which is not the wearer's signal
            self.halt(control, State.STARTING)
        else:
            active = FULL if window.cocontracting else self._activity(control, window)
            for detector in self._detectors:
                if detector.rules.signal != By.SWITCH:
                    detector.take(control, active, window)
        if control.locked:
            control.state, control.value = State.LOCKED, 0

    def look(self, control: Control) -> None:
        control.changed = False
        if not control.suspect:
            control.pending = False
            for detector in self._detectors:
                self._follow(control, detector)
        self._keep(control)

    def _activity(self, control: Control, window: Window) -> int:
        if self._model.labels:
            return FULL if control.state == State.DECIDED and control.value != self._rest else 0
        return abs(control.value + window.effort) if self._model.directions else 0

    def _follow(self, control: Control, detector: _Detector) -> None:
        rules = detector.rules
        is_switch = rules.signal == By.SWITCH
        if is_switch:
            detector.strength = FULL if control.switches & rules.number else 0
        detector.time = min(detector.time + 1, _MOST_LOOKS)
        closure = self._closure.level if self._closure else 0
        counts = rules.closure in (0, closure) or control.locked
        if detector.has_pulsed() if rules.pulses else detector.is_held(counts):
            detector.enter(Phase.SPENT)
            self._fire(control, rules)
        if rules.pulses and not is_switch and detector.phase > Phase.READY:
            control.pending = True

    def _fire(self, control: Control, rules: TriggerRules) -> None:
        if rules.pulses:
            control.held = True
        if rules.action == To.LOCK:
            control.locked = not control.locked
        elif control.locked:
            return
        elif rules.action == To.GRIP:
            control.chosen = rules.grip
        else:
            control.chosen = (control.chosen + 1) % self._grips
        control.changed = True

    def _keep(self, control: Control) -> None:
        """Note each level from before any pulses. After a trigger, take the output back there, and
        keep it there while it is locked."""
        is_away = False
        for drive in self._drives:
            if not (control.held or control.pending):
                drive.before = drive.level
            if control.held or control.locked:
                drive.target, drive.speed = drive.before, drive.rules.step
                if not drive.speed:
                    drive.level = drive.before
                is_away = is_away or drive.level != drive.before
        control.held = control.locked or is_away
