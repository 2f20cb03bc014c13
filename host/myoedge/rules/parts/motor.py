"""Motors as they run: the twin of the core's motor.h."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from myoedge.dsp.effort import FULL
from myoedge.layout import U16, Member
from myoedge.rules.bridge import FULL_DUTY, duty_of
from myoedge.rules.facts import ModelFacts
from myoedge.rules.motor import RANGES, Motor
from myoedge.rules.parts.angle import AngleWatch
from myoedge.rules.parts.part import (
    ANY_WORD,
    Bounds,
    Calls,
    Cycles,
    Part,
    Tables,
    Tunable,
    Words,
    look_samples,
    looks_in,
)
from myoedge.rules.rules import Rules
from myoedge.rules.state import Control, Doubt, State, Window

PERCENT = FULL_DUTY // 100
FADE_SHIFT = 4
_FADE = 5  # percent of duty for each degree left of the range, so that it does not hammer its end
_RELAXED_SECONDS = 0.25  # with no request, after which the run time starts afresh
_MOST_LOOKS = 0xFFFF


@dataclass(frozen=True)
class MotorRules(Words):
    """A value of `full`, less `shift` bits, asks for the duty `limit`, which is approached by
    `step` a look. Times are in looks, and switches are bits. From either end of the range, `low`
    or `high`, the duty may be `fade` 16ths for each count."""

    full: U16
    shift: U16
    limit: U16
    step: U16
    pause: U16
    run_time: U16
    relaxed: U16
    enable: U16
    stop_forward: U16
    stop_backward: U16
    low: U16
    high: U16
    fade: U16


@dataclass
class _Running:
    """In looks: of drive since the wearer relaxed, with no request, and left of the pause."""

    wanted: int = 0
    ran: int = 0
    idle: int = 0
    pausing: int = 0
    backward: bool = False


class Motors(Part):
    """Their levels are from the place `first` on. Without an `angle`, they have no range."""

    header, code_bytes = "motor.h", 1100

    def __init__(
        self, rules: Rules, model: ModelFacts, first: int, angle: AngleWatch | None
    ) -> None:
        self._model, self._first, self._angle = model, first, angle
        self._rules = [self._numbers(motor, rules) for motor in rules.motors]
        self._duties = [[PERCENT * duty for duty in motor.duties] for motor in rules.motors]
        self._running = [_Running() for _ in rules.motors]
        self._is_torque = not (model.labels or model.directions)

    def _numbers(self, motor: Motor, rules: Rules) -> MotorRules:
        model, pipeline = self._model, self._model.pipeline
        most = RANGES["full_at"][1]
        shift = max(model.integer(most).bit_length() - 16, 0)
        low = high = fade = 0
        if self._angle:
            low, high = self._angle.positions(motor.angle)
            fade = math.ceil((_FADE * PERCENT << FADE_SHIFT) / self._angle.counts_a_degree)
        return MotorRules(
            full=max(model.integer(motor.full_at or most) >> shift, 1),
            shift=shift,
            limit=PERCENT * motor.limit,
            step=self._step(motor.slew),
            pause=self._looks(motor.pause / 1000),
            run_time=self._looks(motor.run_time),
            relaxed=looks_in(_RELAXED_SECONDS, pipeline),
            enable=rules.switch_bits([motor.enable]),
            stop_forward=rules.switch_bits([motor.stop_forward]),
            stop_backward=rules.switch_bits([motor.stop_backward]),
            low=low,
            high=high,
            fade=min(fade, 0xFFFF),
        )

    def _step(self, slew: float) -> int:
        pipeline = self._model.pipeline
        return max(int(PERCENT * slew * look_samples(pipeline) / pipeline.rate), 1)

    def _looks(self, seconds: float) -> int:
        return min(looks_in(seconds, self._model.pipeline) + 1, _MOST_LOOKS)

    def tables(self) -> Tables:
        duties = [duty & 0xFFFF for motor in self._duties for duty in motor]
        return {"motors": self._rules, "duties": duties}

    def bounds(self) -> Tunable:
        """The switches are fixed, and so is the duty at rest."""

        def within(key: str, word: Callable[[float], int]) -> Bounds:
            low, high, _ = RANGES[key]
            return Bounds(word(low), word(high))

        motor = {
            "full": Bounds(1, 0xFFFF),
            "limit": Bounds(PERCENT, FULL_DUTY),
            "step": within("slew", self._step),
            "pause": within("pause", lambda ms: self._looks(ms / 1000)),
            "run_time": within("run_time", self._looks),
        }
        if self._angle:
            motor |= {"low": ANY_WORD, "high": ANY_WORD}
        classes = range(len(self._model.labels))
        duties = [None if number == self._model.rest else ANY_WORD for number in classes]
        return {"motors": [motor] * len(self._rules), "duties": duties * len(self._rules)}

    def memory(self) -> list[Member]:
        return [Member("myo_motor", "motors", len(self._rules))]

    def calls(self) -> Calls:
        halt, look, decide = [], [], []
        angle = "&parts->angle->position" if self._angle else "0"
        effort = "result->effort" if self._is_torque else "MYO_FULL_EFFORT"
        for n in range(len(self._rules)):
            rules = f"rules->motors + {n}"
            running = f"parts->motors + {n}, parts->levels + {self._first + n}"
            wanted = f"myo_motor_for_value({rules}, c->value, {effort})"
            if classes := len(self._model.labels):
                wanted = f"(int16_t)myo_rule(rules->duties[{n * classes} + c->value])"
            elif self._is_torque:
                wanted = f"c->value < 0 ? 0 : {wanted}"
            halt.append(f"myo_motor_halt({running});")
            look.append(f"myo_motor_move(c, {rules}, {running}, {angle});")
            decide.append(f"myo_motor_aim(c, result, {running},\n              {wanted});")
        return Calls(halt="\n".join(halt), look="\n".join(look), decide="\n".join(decide))

    def cycles(self) -> Cycles:
        return Cycles(look=300 * len(self._rules), window=1700 * len(self._rules))

    def halt(self, control: Control, why: State) -> None:
        for n, motor in enumerate(self._running):
            motor.wanted = control.levels[self._first + n] = 0

    def decide(self, control: Control, window: Window) -> None:
        is_asked = control.state == State.DECIDED and not window.cued
        for n, motor in enumerate(self._running):
            motor.wanted = self._wanted(n, control.value, window.effort) if is_asked else 0
            if not motor.wanted:
                control.levels[self._first + n] = 0

    def _wanted(self, n: int, value: int, effort: int) -> int:
        """A torque counts as far as its muscle works, and that muscle only ever pulls forward."""
        if self._model.labels:
            return self._duties[n][value]
        rules = self._rules[n]
        duty = min(abs(value) >> rules.shift, rules.full) * rules.limit // rules.full
        if self._is_torque:
            return 0 if value < 0 else duty * min(effort, FULL) // FULL
        return -duty if value < 0 else duty

    def look(self, control: Control) -> None:
        for n, (rules, motor) in enumerate(zip(self._rules, self._running, strict=True)):
            before = abs(duty_of(control.levels[self._first + n]))
            motor.idle = 0 if motor.wanted else min(motor.idle + 1, rules.relaxed)
            if motor.idle == rules.relaxed:
                motor.ran = 0
            rise = 0 if control.doubt & Doubt.LEASHED else rules.step
            duty = min(abs(motor.wanted), before + rise, self._most(control, rules, motor))
            if duty:
                motor.backward, motor.pausing = motor.wanted < 0, rules.pause
                motor.ran += 1
            elif motor.pausing and not before:
                motor.pausing -= 1
            control.levels[self._first + n] = (-duty if motor.backward else duty) & 0xFFFF

    def _most(self, control: Control, rules: MotorRules, motor: _Running) -> int:
        """The duty that is allowed in the wanted direction."""
        backward = motor.wanted < 0
        stop = rules.stop_backward if backward else rules.stop_forward
        if control.suspect or control.locked or control.pending:
            return 0
        if control.switches & (rules.enable | stop) != rules.enable:
            return 0
        if motor.ran >= rules.run_time or (motor.pausing and backward != motor.backward):
            return 0
        if not self._angle:
            return rules.limit
        position = self._angle.position
        room = position - rules.low if backward else rules.high - position
        return min(max(room, 0) * rules.fade >> FADE_SHIFT, rules.limit)
