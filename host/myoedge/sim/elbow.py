"""A synthetic elbow with a motor, for a board to assist. It proves nothing about a person.

The forearm is a damped pendulum between two end stops. Its wearer follows a curl: they supply the
torque that it takes, less the help that they have lately felt, and correct what they see of their
error. The synthetic arm makes the muscle's EMG, to which the motor's PWM adds a ripple.
"""

import math
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from myoedge.analysis.mechanics import GRAVITY, Arm
from myoedge.boards.pins import periods
from myoedge.dsp.filters import Floats
from myoedge.features.scale import Scale
from myoedge.files.recording import Channel, Recording
from myoedge.files.studies.segment import Segment
from myoedge.sim.arm import SyntheticArm
from myoedge.sim.machine import Machine
from myoedge.sim.sources import Counts
from myoedge.stages.integer_model import IntegerModel

RISES, HOLDS, LOWERS, RESTS, ENDS = 1.0, 3.0, 5.0, 7.0, 8.0
"""The seconds at which each part of the curl begins."""
TOP = 90.0  # degrees
_END_STOP = math.radians(145)
_STRONGEST = 30.0  # N m, of the muscle
_DAMPING, _ROTOR = 0.4, 0.03  # N m s and kg m^2, of the joint and the geared motor
_MUSCLE_SPEED, _MOTOR_SPEED = 5.0, 6.0  # radians a second at which each one's torque falls to 0
_STIFFNESS, _VISCOSITY = 5.0, 0.5  # N m for each radian of error, and each radian a second
_REACTION, _ACTIVATION, _FEELING = 0.06, 0.04, 0.25  # seconds: a delay, and two lags
_ANGLE_NOISE = 0.1  # degrees
_SAMPLED_AT = 0.25  # of a PWM period, for the first scan
_STEP = 0.016  # seconds over which the board's duty is measured


@dataclass(frozen=True)
class Setup:
    """The motor gives `motor_torque` N m at full duty, and adds `ripple` counts to the EMG while
    its PWM is high. A wearer who `lets_go` relaxes at the top, and does not lower the load."""

    load_kg: float = 1.0
    motor_torque: float = 0.0
    ripple: float = 10.0
    lets_go: bool = False
    seed: int = 0


class Trace(NamedTuple):
    """For each sample: `effort` is the muscle's activation, and both it and `duty` are 0 to 1."""

    time: Floats
    degrees: Floats
    wanted: Floats
    effort: Floats
    duty: Floats

    def between(self, start: float, end: float) -> "Trace":
        return Trace(*(each[(start <= self.time) & (self.time < end)] for each in self))


class Elbow:
    """One curl, as the EMG in counts and the angle in degrees. The caller sets `duty`."""

    def __init__(self, setup: Setup, rate: float = 1000.0, pwm_hertz: float = 20_000.0) -> None:
        self.duty, self._setup, self._rate = 0.0, setup, rate
        self._pwm_periods = pwm_hertz / rate  # in a scan
        self._emg = SyntheticArm(1, rate, seed=setup.seed)
        self._noise = np.random.default_rng(setup.seed)
        arm = Arm()
        self._weight = float(arm.torque(setup.load_kg, 90))  # N m, when the forearm is level
        self._inertia = (setup.load_kg + arm.weight / GRAVITY / 3) * arm.forearm_m**2 + _ROTOR
        self._corrections = deque([0.0] * round(_REACTION * rate))
        self._angle = self._speed = self._effort = self._felt = 0.0
        self._rows: list[Floats] = []

    def trace(self) -> Trace:
        return Trace(*np.vstack(self._rows).T)

    def read(self, scans: int) -> Floats:
        index = self._emg.index + np.arange(scans)
        self._rows.append(rows := np.array([self._move(at / self._rate) for at in index.tolist()]))
        moved = Trace(*rows.T)
        is_high = (index * self._pwm_periods + _SAMPLED_AT) % 1 < abs(self.duty)
        emg = self._emg.drive(moved.effort)[:, 0] + self._setup.ripple * (is_high - abs(self.duty))
        return np.column_stack([emg, moved.degrees + self._noise.normal(0, _ANGLE_NOISE, scans)])

    def _move(self, time: float) -> tuple[float, ...]:
        """A row of the trace, a sample later."""
        step, wanted = 1 / self._rate, _curl(time)
        motor = self.duty * self._setup.motor_torque * (1 - self._speed / _MOTOR_SPEED)
        self._felt += (motor - self._felt) * step / _FEELING
        self._effort += (self._intent(time) / _STRONGEST - self._effort) * step / _ACTIVATION
        against = self._weight * math.sin(self._angle) + _DAMPING * self._speed
        muscle = self._effort * _STRONGEST * _force_at(self._speed)
        self._speed += (muscle + motor - against) * step / self._inertia
        self._angle += self._speed * step
        if not 0 <= self._angle <= _END_STOP:
            self._angle, self._speed = min(max(self._angle, 0), _END_STOP), 0.0
        return time, math.degrees(self._angle), math.degrees(wanted), self._effort, self.duty

    def _intent(self, time: float) -> float:
        """The torque that the wearer asks of the muscle, which can only pull."""
        wanted = _curl(time)
        pace = (_curl(time + 1 / self._rate) - wanted) * self._rate
        error = _STIFFNESS * (wanted - self._angle) + _VISCOSITY * (pace - self._speed)
        self._corrections.append(error)
        needed = self._weight * math.sin(wanted) + _DAMPING * pace - self._felt
        torque = needed / _force_at(pace) + self._corrections.popleft()
        is_working = RISES <= time < (LOWERS if self._setup.lets_go else RESTS)
        return min(max(torque, 0), _STRONGEST) if is_working else 0.0


def _force_at(speed: float) -> float:
    """Hill's relation, as a line: a muscle is weaker as it shortens, and stronger if stretched."""
    return min(max(1 - speed / _MUSCLE_SPEED, 0), 1.5)


def _curl(time: float) -> float:
    """In radians."""
    share = min((time - RISES) / (HOLDS - RISES), (RESTS - time) / (RESTS - LOWERS))
    share = min(max(share, 0), 1)
    return math.radians(TOP) * share * share * (3 - 2 * share)


def unaided_trace(setup: Setup) -> Trace:
    """The same curl with the motor off."""
    elbow = Elbow(setup)
    elbow.read(round(1000 * ENDS))
    return elbow.trace()


def unaided_curl(load_kg: float, seed: int = 0, rate: float = 1000.0) -> Segment:
    """A trial for the recipe `torque`."""
    emg, angle = Elbow(Setup(load_kg, seed=seed), rate).read(round(ENDS * rate)).T
    channels = Channel("biceps", "", rate, emg), Channel("angle", "deg", rate, angle)
    recording = Recording(channels, synthetic=True)
    return Segment(recording, trial=f"{load_kg:g} kg, {seed}", numbers={"load_kg": load_kg})


class _Sensors:
    """An elbow's signals on A0 and A1."""

    synthetic = True

    def __init__(self, elbow: Elbow, scale: Scale, machine: Machine) -> None:
        self._elbow, self._scale, self._adc = elbow, scale, machine.board.adc

    def start(self, rate: float) -> None:
        pass

    def read(self, scans: int) -> Counts:
        return self._scale.counts(self._elbow.read(scans), None, self._adc, True)[0]


def assisted_curl(machine: Machine, model: IntegerModel, scale: Scale, setup: Setup) -> Trace:
    """Reset a board that holds `model`, and let its pins drive the elbow through one curl.

    The model is one of `unaided_curl`s, with their `scale`, and its motor has a direction pin.
    """
    (motor,), board = model.rules.motors, machine.board
    scan, pwm = periods(board, model.pipeline.rate, model.rules.wires)
    elbow = Elbow(setup, board.clock_hz / scan, board.clock_hz / pwm)
    machine.source = _Sensors(elbow, scale, machine)
    machine.reset()
    machine.run(_STEP)
    before = machine.high_seconds()
    for _ in range(round(ENDS / _STEP)):
        machine.run(_STEP)
        after = machine.high_seconds()
        on, backward = ((after.get(pin, 0) - before.get(pin, 0)) / _STEP for pin in motor.pins)
        elbow.duty, before = -on if backward > 0.5 else on, dict(after)
    return elbow.trace()
