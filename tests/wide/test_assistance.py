"""The figures of docs/motor.md, which `-s` prints: emulated boards assist the synthetic elbow."""

import contextlib

import numpy as np
import pytest

from myoedge.boards import facts
from myoedge.sim.elbow import ENDS, HOLDS, LOWERS, RESTS, RISES, Setup, assisted_curl, unaided_trace
from myoedge.sim.emulate import emulate

TORQUE_FOR_GAIN_1 = 12 / 0.6  # N m at full duty


@pytest.fixture(scope="module")
def curl(assisting):
    model, scale = assisting

    def curl(setup, board="uno", closed=(7,)):
        with contextlib.closing(emulate(board, model=model.on(facts.board(board).adc))) as machine:
            machine.grounded = closed
            return assisted_curl(machine, model, scale, setup)

    return curl


def swing(trace):
    return np.ptp(trace.between(HOLDS + 0.5, LOWERS).degrees)


@pytest.mark.parametrize("load", [0, 1.5, 3])
def test_more_gain_saves_more_effort_and_nothing_runs_away(load, curl):
    unaided = unaided_trace(Setup(load))
    efforts = [unaided.between(RISES, RESTS).effort.mean()]
    for gain in (0.25, 0.5, 1, 2):
        trace = curl(Setup(load, gain * TORQUE_FOR_GAIN_1))
        efforts.append(trace.between(RISES, RESTS).effort.mean())
        print(
            f"\n{load} kg, gain {gain}: saves {1 - efforts[-1] / efforts[0]:.0%}, swings "
            f"{swing(trace):.0f} ({swing(unaided):.0f} unaided), up to {trace.degrees.max():.0f}"
        )
        assert efforts[-1] < efforts[-2]
        assert not trace.between(RESTS + 0.5, ENDS).duty.any()
        assert trace.degrees.max() < 125
        if gain <= 1:
            assert swing(trace) < 15


@pytest.mark.parametrize("board", ["uno", "mega", "due"])
def test_each_board_stops_when_the_wearer_lets_go_despite_a_strong_ripple(board, curl):
    trace = curl(Setup(1.5, TORQUE_FOR_GAIN_1, ripple=100, lets_go=True), board)
    last = trace.time[trace.duty > 0][-1]
    print(f"\n{board}: stops {last - LOWERS:.2f} s later; swings {swing(trace):.0f} degrees")
    assert LOWERS < last < LOWERS + 0.5


@pytest.mark.parametrize("closed", [(), (7, 8)])
def test_an_open_enable_switch_or_a_closed_stop_allows_no_drive(closed, curl):
    assert not curl(Setup(1.5, TORQUE_FOR_GAIN_1), closed=closed).duty.any()
