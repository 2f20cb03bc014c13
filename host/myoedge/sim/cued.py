"""A small gesture study from the synthetic arm."""

from typing import Any

from myoedge.dsp.adc import Adc
from myoedge.files.recording import Channel, Recording
from myoedge.files.studies.segment import Segment
from myoedge.roles import EVERYDAY
from myoedge.sim.arm import POSES, SNAP, SyntheticArm


def cued_gestures(
    channels: int,
    adc: Adc,
    trials: int = 3,
    seconds: float = 1.5,
    rate: float = 1000.0,
    **wearing: Any,
) -> list[Segment]:
    """Every pose, held once in each trial. The last trial is marked for testing.

    `wearing` goes to `SyntheticArm`.
    """
    arm, segments = SyntheticArm(channels, rate, adc, **wearing), []
    for trial in range(1, trials + 1):
        for label in POSES:
            arm.pose(label)
            arm.read(round(0.3 * rate))  # the arm is still getting there
            recording = _recorded(arm, seconds)
            segments.append(Segment(recording, label, str(trial), test=trial == trials))
    return segments


def cued_stillness(
    channels: int, adc: Adc, seconds: float = 30, rate: float = 1000.0, **wearing: Any
) -> list[Segment]:
    """So many `seconds` of everyday activity, and four snaps."""
    arm, segments = SyntheticArm(channels, rate, adc, **wearing), []
    for trial in range(1, 5):
        arm.pose(SNAP)
        segments.append(Segment(_recorded(arm, 1.5), SNAP, str(trial)))
    arm.pose(EVERYDAY)
    return [*segments, Segment(_recorded(arm, seconds), EVERYDAY, "1")]


def _recorded(arm: SyntheticArm, seconds: float) -> Recording:
    counts = arm.read(round(seconds * arm.rate)).astype(float)
    columns = tuple(Channel(f"A{i}", "", arm.rate, values) for i, values in enumerate(counts.T))
    return Recording(columns, adc=arm.adc, sensor="raw", synthetic=True)
