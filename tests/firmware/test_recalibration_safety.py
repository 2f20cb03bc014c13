"""A recalibration moves nothing, and serves only the model that it was made for."""

from dataclasses import replace

import numpy as np

from myoedge.boards import facts
from myoedge.boards.upload import upload
from myoedge.export.firmware import build_firmware
from myoedge.rules.button import Button
from myoedge.rules.output import Output
from myoedge.rules.rules import Rules
from myoedge.sim.pty import on_pty

from ..wearer import POSES, TOMORROW, at_board, trained

SERVO = 6


def another_model():
    """Its calibration has the size of `trained()`'s, so only the hash tells the two apart."""
    servo = Output("servo", SERVO, (1500, 2000, 1000), start=1500)
    rules = Rules(outputs=(servo,), button=Button(cue="led"))
    return replace(trained(), labels=("rest", "fist", "open"), rules=rules)


def test_a_servo_holds_still_while_the_wearer_recalibrates(pulses):
    with at_board("uno", another_model()) as wearer:
        machine = wearer.machine

        def widths(since):
            starts, lengths = pulses(machine.events, SERVO)
            return 1e6 * lengths[starts >= since][:-1]  # The last may not have ended.

        wearer.pose = POSES[2]
        machine.run(0.6)
        assert abs(widths(0)[-1] - 1000) < 3
        wearer.pose = POSES[1]
        wearer.hold(1.2)
        since = machine.seconds
        wearer.pose = POSES[2]
        assert wearer.await_light() == 1
        wearer.pose = POSES[0]
        machine.run(1)
        assert len(widths(since)) > 50
        np.testing.assert_allclose(widths(since), 2000, atol=3)


def test_the_calibration_of_another_model_is_not_used():
    with at_board("uno", bootloader=True) as wearer:
        with wearer.connected() as device:
            wearer.inject_calibration(device, TOMORROW)
        assert wearer.calibration() != 0
        with on_pty(wearer.machine) as path:  # as `pio run -t upload` does: the EEPROM stays
            upload(build_firmware("uno", another_model()), facts.UNO, path, emulated=True)
        with wearer.connected() as device:
            assert device.info.model == another_model().hash != trained().hash
            assert device.info.calibration == 0
