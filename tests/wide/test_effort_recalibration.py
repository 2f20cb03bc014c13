"""Effort through a recalibration on the emulated boards."""

import numpy as np
import pytest

import myoedge
from myoedge.boards.settings import Settings, Stream
from myoedge.hil.recalibration import recalibration_checks
from myoedge.learn.effort import gesture_effort
from myoedge.link.calibration import calibrated
from myoedge.stages.calibration import Verdict
from myoedge.stages.effort import GestureEffort

from ..firmware.test_recalibration import outcome
from ..wearer import PIPELINE, POSES, TOMORROW, at_board, perform
from ..wearer import trained as classifier


@pytest.mark.parametrize(("name", "channels"), [("uno", 1), ("due", 2)])
def test_the_board_learns_rest_and_squeeze_again_as_the_twin_does(name, channels):
    poses = np.array([[0.01, 0.01], [0.2, 0.04], [0.03, 0.15]])[: channels + 1, :channels]
    takes = {
        label: perform([pose], 1500)
        for label, pose in zip(("rest", "close", "open"), poses, strict=False)
    }
    trained = myoedge.train(takes, "effort", rate=500, hop=50, window=100, sensor="raw", jobs=1)
    with at_board(name, myoedge.with_outputs(trained, servo=["6"]).integer) as wearer:
        settings = Settings.for_model(wearer.model, Stream.PREDICTIONS)
        counts = perform([*(0.4 * poses), poses[0]], 300, wearer.adc, seed=2)
        with wearer.connected() as device:
            assert outcome(wearer.inject_calibration(device, 0.4 * poses)) == Verdict.GOOD
            only_rest = 0.4 * poses[[0] * len(poses)]
            assert outcome(wearer.inject_calibration(device, only_rest)) == Verdict.ALIKE
        wearer.machine.power_cycle()
        with wearer.connected() as device:
            checks = recalibration_checks(device, settings, counts)
            assert [check.passed for check in checks] == [True, True], checks
            twin = calibrated(device, wearer.model)
    ends, after, _ = twin.predict(counts)
    before, step = wearer.model.predict(counts)[1], np.where(ends % 300 >= 100, ends // 300, -1)
    assert not after[step == 0].any()
    assert before[step == 1].mean() < 700 and after[step == 1].mean() > 900
    assert channels == 1 or after[step == 2][2:].mean() < -900  # Both were at work for a moment.


def test_a_gestures_effort_stays_right_after_a_calibration_on_the_board():
    ends, x = PIPELINE.extract(perform(POSES, 3000))
    effort = gesture_effort(PIPELINE, classifier().labels, x, ends // 3000)
    model = classifier().with_stages(effort)
    with at_board("uno", model) as wearer, wearer.connected() as device:
        assert outcome(wearer.inject_calibration(device, TOMORROW)) == Verdict.GOOD
        device.info = device.connection.describe()
        settings = Settings.for_model(model, Stream.PREDICTIONS)
        checks = recalibration_checks(device, settings, perform(TOMORROW, 150))
        assert [check.passed for check in checks] == [True, True], checks
        twin = calibrated(device, model)

    def grip(model, poses):
        features = PIPELINE.extract(perform(poses[1:2], 2000, seed=3))[1]
        return (
            model.stage(GestureEffort)
            .efforts(PIPELINE, features, np.ones(len(features), int))
            .mean()
        )

    assert grip(model, TOMORROW) < 0.7 * grip(model, POSES)
    assert grip(twin, TOMORROW) == pytest.approx(grip(model, POSES), rel=0.1)


def test_the_button_asks_for_rest_and_then_a_squeeze(pulses):
    poses = np.array([[0.01], [0.2]])
    takes = {"rest": perform(poses[:1], 1500), "squeeze": perform(poses[1:], 1500)}
    trained = myoedge.train(takes, "effort", rate=500, sensor="raw", jobs=1)
    with at_board("uno", myoedge.with_outputs(trained, servo=["6"]).integer) as wearer:

        def widths(pose, seconds=0.6):
            wearer.pose = pose
            wearer.machine.run(seconds)
            return 1e6 * pulses(wearer.machine.events, 6)[1][-11:-1]

        assert widths(0.4 * poses[1]).mean() < 1600
        widths(0.4 * poses[0])
        wearer.hold(1.2)
        for step, pose in enumerate(0.4 * poses, start=1):
            assert wearer.await_light() == step
            assert widths(pose, 3.2) == pytest.approx(1000, abs=2.01), "still, while it learns"
        assert widths(0.4 * poses[1], 1).mean() > 1900
        assert widths(0.4 * poses[0]) == pytest.approx(1000, abs=2.01)
