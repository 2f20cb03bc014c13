"""The watch on a motor's angle sensor: the twin of the core's angle.h."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from myoedge.dsp.pipeline import Counts, Pipeline
from myoedge.layout import U16, Member
from myoedge.rules.parts.part import Calls, Cycles, Part, Tables, Words, look_samples
from myoedge.rules.sensors import Joint
from myoedge.rules.state import Control, State

_FASTEST = 600  # degrees a second; brisk curls reached 230
JUMP, NEAR = 10, 5  # degrees
_BELOW_TRAINING = 20  # degrees; a sensor that has lost its supply reads lower


@dataclass(frozen=True)
class AngleRules(Words):
    """A position is a count, with the bits of `invert` flipped so that it rises with the angle.
    It is followed by `step` a look. A count that is over `jump` away, or under `least`, is a
    fault until it is `near` again, or a switch in `resets` closes."""

    invert: U16
    step: U16
    jump: U16
    near: U16
    least: U16
    resets: U16


class AngleWatch(Part):
    """The sensor is on the last channel. `position` is the last that could be trusted."""

    header, code_bytes = "angle.h", 300

    def __init__(self, pipeline: Pipeline, joint: Joint, resets: int) -> None:
        self._pipeline, self._joint = pipeline, joint
        self.counts_a_degree = abs(self._count(1) - self._count(0))
        step = _FASTEST * look_samples(pipeline) / pipeline.rate
        step, jump, near = (
            min(math.ceil(degrees * self.counts_a_degree), 0xFFFF)
            for degrees in (step, max(JUMP, step), NEAR)
        )
        invert = pipeline.adc.top if joint.at_90 < joint.at_0 else 0
        least = self._position(joint.least - _BELOW_TRAINING)
        self.rules = AngleRules(invert, step, jump, near, least, resets)
        self.position = self._closed = 0
        self._is_known = self._jumped = False

    def _count(self, degrees: float) -> float:
        joint, pipeline = self._joint, self._pipeline
        signal = joint.at_0 + (joint.at_90 - joint.at_0) * degrees / 90
        return (signal + pipeline.zero) * 256 / pipeline.gain

    def _position(self, degrees: float) -> int:
        top = self._pipeline.adc.top
        count = min(max(round(self._count(degrees)), 0), top)
        return top - count if self._joint.at_90 < self._joint.at_0 else count

    def positions(self, degrees: Sequence[float]) -> list[int]:
        """Those at the ends of a range, or with none, of training's."""
        return [self._position(end) for end in degrees or (self._joint.least, self._joint.most)]

    def tables(self) -> Tables:
        return {"angle": [self.rules]}

    def memory(self) -> list[Member]:
        return [Member("myo_angle", "angle", 1)]

    def calls(self) -> Calls:
        count = f"counts[{self._pipeline.channels - 1}]"
        found = f"myo_angle_look(c, rules->angle, parts->angle, {count})"
        return Calls(watch=f"if ({found} && !fault) fault = MYO_JUMPED;")

    def cycles(self) -> Cycles:
        return Cycles(look=150)

    def watch(self, control: Control, counts: Counts) -> int:
        rules, seen = self.rules, int(counts[-1]) ^ self.rules.invert
        closed = control.switches & rules.resets
        if closed & ~self._closed:
            self._is_known = False
        self._closed = closed
        if not self._is_known:
            self.position = seen
        away = seen - self.position
        self._jumped = seen < rules.least or abs(away) > (
            rules.near if self._jumped else rules.jump
        )
        if self._jumped:
            return State.JUMPED
        self.position += min(max(away, -rules.step), rules.step)
        self._is_known = True
        return 0
