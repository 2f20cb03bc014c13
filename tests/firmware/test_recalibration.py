"""Recalibration on the emulated boards, over the link. The wide tests hold the button."""

from dataclasses import replace

import numpy as np
import pytest

from myoedge.acquire.firmware import firmware_source
from myoedge.boards import budget, facts, recalibration
from myoedge.boards.settings import Settings, Stream
from myoedge.errors import BudgetError, InputError
from myoedge.export.firmware import firmware_header
from myoedge.hil import recalibration as hil
from myoedge.hil.capture import capture
from myoedge.link.calibration import calibrated, restore
from myoedge.link.items import Progress
from myoedge.rules.button import NO_BUTTON, Button
from myoedge.rules.output import Output
from myoedge.rules.rules import Rules
from myoedge.stages.calibration import Verdict

from ..wearer import POSES, TOMORROW, at_board, perform, trained


def outcome(items):
    return [item for item in items if isinstance(item, Progress)][-1].outcome


@pytest.mark.parametrize("name", ["uno", "due"])
def test_a_calibration_is_kept_checked_read_back_and_dropped(name, monkeypatch):
    with at_board(name) as wearer:
        settings = Settings.for_model(wearer.model, Stream.PREDICTIONS)
        counts = perform(TOMORROW, 150, wearer.adc)
        with wearer.connected() as device:
            assert outcome(wearer.inject_calibration(device, TOMORROW)) == Verdict.GOOD
            kept = device.connection.describe().calibration
            assert outcome(wearer.inject_calibration(device, POSES[[0, 1, 1]])) == Verdict.ALIKE
        wearer.machine.power_cycle()
        with wearer.connected() as device:
            assert device.info.calibration == kept != 0
            checks = hil.recalibration_checks(device, settings, counts)
            assert [(c.name, c.passed) for c in checks] == [
                ("recalibration", True),
                ("calibration", True),
            ]
            twin = calibrated(device, wearer.model)
            assert not twin.run(counts).rejected[-1]

            source = firmware_source(device, settings)
            assert source.model.hash == twin.hash
            assert f"its own calibration, {kept:08x}" in source.warnings[0]
            as_flashed = capture(device.inject(settings, counts)).predictions.values
            np.testing.assert_array_equal(as_flashed[:, 0], wearer.model.predict(counts)[1])
            assert as_flashed[:, -1].all()  # rejected

            monkeypatch.setattr("myoedge.stages.calibration._MOST_PULL", 3)
            assert not hil.recalibration_checks(device, settings, counts)[0].passed
            assert restore(device)
        wearer.machine.power_cycle()
        assert wearer.calibration() == 0


def test_the_usual_button_makes_way_for_outputs_and_a_chosen_one_does_not():
    model = replace(trained(), rules=Rules(outputs=(Output("pin", 12, (0, 1, 0)),)))
    assert recalibration.plan(model).button == Button(11)
    assert recalibration.plan(model.with_rules(button=Button(NO_BUTTON))) is None
    for button in (Button(12), Button(2, led=12), Button(3, led=3)):
        with pytest.raises(InputError, match="cannot have both"):
            model.with_rules(button=button)
    with pytest.raises(BudgetError, match="pins 2 to 13, not 30"):
        budget.check(facts.UNO, Settings.for_model(model.with_rules(button=Button(30))))


def test_without_room_the_usual_button_is_left_out_and_a_chosen_one_is_refused():
    model = replace(trained(), pipeline=replace(trained().pipeline, window=850))
    budget.check(facts.UNO, Settings.for_model(model, Stream.PREDICTIONS))
    assert "FLASHED_BUTTON" not in firmware_header(model, facts.UNO)
    assert "FLASHED_BUTTON" in firmware_header(model, facts.MEGA)
    assert "without its button" in recalibration.describe(model, facts.UNO)
    with pytest.raises(BudgetError, match=r"recalibrating needs \d+ bytes of RAM"):
        budget.check(facts.UNO, Settings.for_model(model.with_rules(button=Button()), Stream.NONE))
