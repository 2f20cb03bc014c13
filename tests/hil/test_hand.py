"""The five-finger hand of the shared device file, worked by the synthetic arm on each board."""

import numpy as np
import pytest

import myoedge
from myoedge.coach.readout import Readouts
from myoedge.export.firmware import build_firmware
from myoedge.files.edf.writer import EdfWriter
from myoedge.sim.arm import SyntheticArm

OPEN, PINCH = [1000, 1000, 1000, 2000, 2000], [1700, 1700, 1000, 2000, 2000]


def double(pose):
    return [(pose, 0.3), ("rest", 0.3), (pose, 0.3), ("rest", 1)]


NEXT_GRIP = [("rest", 1.1), *double("extension")]
CLOSE_AND_LOCK = [("flexion", 1), ("rest", 0.9), *double("flexion")]
TRY_TO_OPEN = [("extension", 0.8)]


def perform(arm, steps):
    for pose, seconds in steps:
        arm.pose(pose)
        yield arm.read(round(1000 * seconds))


@pytest.fixture(scope="module")
def hand(five_fingers):
    return five_fingers


@pytest.fixture(scope="module")
def take(tmp_path_factory):
    arm, path = SyntheticArm(2, seed=1), tmp_path_factory.mktemp("hand") / "take.edf"
    with EdfWriter(path, rate=1000, names=["A0", "A1"], adc=arm.adc) as writer:
        writer.write(np.vstack(list(perform(arm, NEXT_GRIP + CLOSE_AND_LOCK + TRY_TO_OPEN))))
    return path


def test_it_changes_grip_closes_and_stays_locked(hand, take):
    with myoedge.open_source(file=take, model=hand, decisions=True, realtime=False) as source:
        readouts = Readouts(source, hand)
        shown = {each.index // 100: each for each in map(readouts.push, source.stream())}
    assert [level.value for level in shown[29].levels] == OPEN
    assert [level.value for level in shown[75].levels] == PINCH
    pose = shown[75].hand
    assert (pose.grip, pose.locked, shown[75].headline) == ("pinch", True, "Locked")
    assert pose.fingers == {"thumb": 0.7, "index": 0.7, "middle": 0, "ring": 0, "little": 0}


@pytest.mark.parametrize("board", ["uno", "mega", "due"])
def test_each_board_does_the_same(board, hand, take):
    results = myoedge.run_hil(board, None, hand, take, seconds=7.5)
    assert results.passed, results.table()
    assert {"decisions", "pulses"} <= {check.name for check in results.checks if check.passed}
    load, spare = results.figures["cpu_load"], build_firmware(board, hand.integer).spare
    print(f"{board}: CPU load {load:.1%}, {spare} B of stack spare")
    assert load <= 0.35
    assert spare >= 100
