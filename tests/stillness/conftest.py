import numpy as np
import pytest

from myoedge.boards.facts import MEGA
from myoedge.sim.arm import SyntheticArm
from myoedge.sim.cued import cued_gestures, cued_stillness
from myoedge.training.train import train

RATE, CHANNELS = 500, 4
LABELS = ("rest", "flexion", "extension", "pronation")


def _study(seconds=25, **wearing):
    gestures = cued_gestures(CHANNELS, MEGA.adc, rate=RATE, **wearing)
    still = cued_stillness(CHANNELS, MEGA.adc, seconds, RATE, **wearing)
    return [segment for segment in gestures if segment.label in LABELS] + still


@pytest.fixture(scope="session")
def worn():
    """Make the study of a wearing."""
    return _study


@pytest.fixture(scope="session")
def study():
    return _study()


@pytest.fixture(scope="session")
def taught(study):
    return train(study, "gestures", ignore="everyday", wake="snap", jobs=1)


@pytest.fixture(scope="session")
def acted():
    """Make the counts of some poses, each held for so many seconds."""

    def act(*poses, channels=CHANNELS, seed=5, **wearing):
        arm, parts = SyntheticArm(channels, RATE, MEGA.adc, seed=seed, **wearing), []
        for label, seconds in poses:
            arm.pose(label)
            parts.append(arm.read(round(seconds * RATE)))
        return np.vstack(parts)

    return act
