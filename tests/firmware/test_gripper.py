"""A trained gripper's servo pulses on each emulated board, with no host attached."""

import contextlib

import numpy as np
import pytest

import myoedge
from myoedge.boards import facts
from myoedge.rules.state import State
from myoedge.sim.arm import SyntheticArm
from myoedge.sim.emulate import emulate
from myoedge.sim.sources import Playback


@pytest.mark.parametrize(
    ("name", "sensor"), [("uno", "envelope"), ("mega", "raw"), ("due", "rectified")]
)
def test_the_servo_rests_follows_a_step_and_holds_through_a_broken_wire(name, sensor, pulses):
    adc = facts.board(name).adc
    arm = SyntheticArm(1, sensor=sensor)
    takes = {"rest": arm.drive(np.zeros(4000)), "squeeze": arm.drive(np.full(3000, 0.6))[500:]}
    trained = myoedge.train(takes, "effort", rate=1000, sensor=sensor, jobs=1)
    model = myoedge.with_outputs(trained, servo=["6"]).integer.on(adc)
    gain = trained.integer.pipeline.adc.volts / adc.volts  # the same volts at the pin
    arm = SyntheticArm(1, adc=adc, sensor=sensor, seed=1, gain=gain)
    step, cut = 700, 1200
    counts = arm.drive(np.repeat([0, 0.6], [step, 1000]))
    counts[cut:] = 0
    if sensor == "envelope":  # it falls in a few milliseconds, and the pin has some noise
        after = np.arange(1, len(counts) - cut + 1)
        counts[cut:, 0] = counts[cut - 1, 0] * np.exp(-after / 3) + (after % 3 == 0)
    twin = model.decide(counts).after(np.arange(len(counts)))
    with contextlib.closing(emulate(name, Playback(counts, adc), model)) as machine:
        machine.events = []
        machine.run(1.7)
    zero = min(event.time for event in machine.events if event.kind == "conversion")
    start, width = pulses(machine.events, 6)
    whole = np.isfinite(width)
    at, width = ((start[whole] - zero) * 1000).astype(int), width[whole] * 1e6

    slack = 3
    for sample, pulse in zip(at, width, strict=True):
        assert np.abs(twin.levels[sample - 24 : sample + 1, 0] - pulse).min() <= slack
    assert np.diff(at).max() <= 21 and at[0] < 350 and at[-1] > 1650
    assert width[at < step] == pytest.approx(1000, abs=slack)
    assert at[width >= 1900][0] + 2 - step <= 250
    assert twin.state[-1] > State.STARTING
    assert width[at > cut] == pytest.approx(twin.levels[cut - 1, 0], abs=100)
