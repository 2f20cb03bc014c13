"""An emulated board that assists the synthetic elbow. tests/wide/test_assistance.py has more."""

import contextlib

import numpy as np
import pytest

from myoedge.analysis.mechanics import Arm
from myoedge.boards import facts
from myoedge.sim.elbow import ENDS, LOWERS, RISES, Setup, assisted_curl, unaided_trace
from myoedge.sim.emulate import emulate


def test_the_muscle_holds_the_static_torque():
    held = unaided_trace(Setup(load_kg=2)).between(LOWERS - 1, LOWERS)
    assert held.degrees == pytest.approx(90, abs=2)
    assert 30 * held.effort.mean() == pytest.approx(Arm().torque(2, 90), rel=0.03)


def test_a_motor_lowers_the_effort_and_stops_when_the_wearer_lets_go(assisting):
    model, scale = assisting
    setup = Setup(load_kg=1.5, motor_torque=20, lets_go=True)
    with contextlib.closing(emulate("uno", model=model.on(facts.UNO.adc))) as machine:
        machine.grounded = 7
        curl = assisted_curl(machine, model, scale, setup)
    lift, unaided = curl.between(RISES, LOWERS), unaided_trace(setup).between(RISES, LOWERS)
    assert lift.effort.mean() < 0.7 * unaided.effort.mean()
    assert np.abs(lift.degrees - lift.wanted).max() < 20
    assert not curl.between(0, RISES).duty.any()
    assert not curl.between(LOWERS + 0.5, ENDS).duty.any()
    assert curl.degrees[-1] < 1
