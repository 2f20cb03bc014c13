"""Whole recalibrations with the button, on each emulated board with no host attached."""

from dataclasses import replace

import numpy as np
import pytest

from myoedge import load_model, train
from myoedge.boards import facts, recalibration
from myoedge.boards.settings import Settings, Stream
from myoedge.boards.upload import upload
from myoedge.export.firmware import build_firmware
from myoedge.hil.capture import capture
from myoedge.hil.flash import flash
from myoedge.link.calibration import calibrated
from myoedge.rules.button import Button, Schedule
from myoedge.rules.output import HOLD, Output
from myoedge.rules.rules import Rules
from myoedge.sim.cued import cued_gestures
from myoedge.sim.pty import on_pty
from myoedge.sim.sources import ArmSource
from myoedge.stages.calibration import learn

from ..wearer import BUTTON, LED, PIPELINE, POSES, TOMORROW, at_board, perform, trained

EVERY_BOARD = pytest.mark.parametrize("name", ["mega", "uno", "due"])
OUTPUTS = (Output("pin", 4, (0, 1, 0)), Output("servo", 6, (HOLD, 2000, 1000), (), 2000, 1500))


def with_outputs(cue):
    return replace(trained(), rules=Rules(3, 0, OUTPUTS, button=Button(cue=cue)))


def accuracy(model, poses):
    ends, classes, _ = model.predict(perform(poses, 1000, model.pipeline.adc, seed=99))
    return (classes == ends // 1000)[ends % 1000 >= 100].mean()


@EVERY_BOARD
def test_the_button_puts_a_model_right_and_a_long_press_undoes_it(name, pulses):
    with at_board(name, with_outputs("led")) as wearer:
        machine = wearer.machine
        wearer.pose = TOMORROW[1]
        machine.run(0.6)
        assert not len(pulses(machine.events, 4)[0])  # today's grip is not recognised
        wearer.hold(1.2)
        wearer.follow(TOMORROW)
        assert not len(pulses(machine.events, 4)[0])
        machine.run(0.6)

        machine.power_cycle()
        wearer.pose = TOMORROW[1]
        machine.run(0.6)
        assert len(pulses(machine.events, 4)[0]) == 1
        with wearer.connected() as device:
            assert accuracy(calibrated(device, wearer.model), TOMORROW) == 1

        machine.run(0.2)
        wearer.hold(5.5)
        machine.run(0.2)
        machine.power_cycle()
        assert wearer.calibration() == 0


@pytest.mark.parametrize("name", ["mega", "due"])
def test_outputs_cue_each_class_within_their_limits_whatever_the_wearer_does(name, pulses):
    with at_board(name, with_outputs("outputs")) as wearer:
        machine = wearer.machine
        with wearer.connected() as device:
            wearer.inject_calibration(device, TOMORROW)
            before = device.connection.describe().calibration
        wearer.pose = TOMORROW[0]
        machine.run(0.5)
        wearer.hold(1.2)
        machine.events.clear()
        shown = []
        for _ in range(3):
            wearer.await_light()
            machine.run(1)
            rises = [e.time for e in wearer.events("pin") if e.value == 6 << 1 | 1]
            falls = [e.time for e in wearer.events("pin", rises[0]) if e.value == 6 << 1]
            widths = 1e6 * (np.array(falls) - rises[: len(falls)])
            shown.append(widths[-1])
        np.testing.assert_allclose(shown, [1500, 2000, 1000], atol=3)
        assert np.abs(np.diff(widths)).max() <= 2000 * 0.024 + 3  # three looks between pulses

        machine.run(3.2)  # the wearer only ever rested
        since = machine.seconds
        machine.run(1)
        assert sum(e.value == LED << 1 | 1 for e in wearer.events("pin", since)) >= 10
        assert wearer.calibration() == before != 0


@pytest.mark.parametrize(
    ("name", "trouble"),
    [("mega", "flat"), ("mega", "overrun"), ("uno", "overrun"), ("due", "press")],
)
def test_trouble_ends_a_recalibration_and_the_led_flickers(name, trouble):
    with at_board(name) as wearer:
        machine = wearer.machine
        machine.run(0.3)
        wearer.hold(1.2)
        assert wearer.await_light() == 1
        if trouble == "flat":
            wearer.pose = [0.1, 0, 0.1]
        elif trouble == "press":
            wearer.hold(0.2)
        else:
            machine.stall(0.5)
        machine.run(0.4)
        since = machine.seconds
        machine.run(1)
        assert sum(e.value == LED << 1 | 1 for e in wearer.events("pin", since)) >= 10
        assert not wearer.events("stored")


def test_a_stuck_button_asks_for_nothing():
    with at_board("due") as wearer:
        with wearer.connected() as device:
            wearer.inject_calibration(device, TOMORROW)
        before = wearer.calibration()
        wearer.machine.run(0.2)
        wearer.hold(15.5)
        wearer.machine.grounded = BUTTON  # and at power-on
        wearer.machine.power_cycle()
        wearer.machine.run(5.5)
        wearer.machine.grounded = None
        since = wearer.machine.seconds
        wearer.machine.run(1.5)
        assert not wearer.events("pin", since)
        assert wearer.calibration() == before != 0


@EVERY_BOARD
def test_a_power_cut_during_any_write_leaves_the_old_or_the_new(name):
    class PowerCut(Exception):
        pass

    with at_board(name) as wearer:
        machine, run = wearer.machine, wearer.machine.run

        def means_after(poses, writes=None):
            def run_until_cut(seconds, received=b"", baud=0):
                sent = run(0.001, received, baud)
                if len(wearer.events("stored")) == writes:
                    raise PowerCut
                return sent + (
                    run_until_cut(seconds - 0.001, b"", baud) if seconds > 0.001 else b""
                )

            with wearer.connected() as device:
                machine.events.clear()
                machine.run = run_until_cut
                try:
                    wearer.inject_calibration(device, poses)
                except PowerCut:
                    machine.power_cycle()
                machine.run = run
                device.port.close()
            with wearer.connected() as device:
                return calibrated(device, wearer.model).require_prototypes().means.tolist()

        means_after(TOMORROW)
        old = means_after(POSES * 0.7)
        # Bytes that an earlier try wrote are skipped, so each try's second write is further on.
        for tries in range(1, 80):
            means = means_after(TOMORROW * 1.3, writes=tries if name == "due" else 2)
            if means != old:
                break
        assert tries > 3
        assert means == means_after(TOMORROW * 1.3)


def test_what_the_button_learns_is_the_twins_to_the_bit():
    with at_board("mega") as wearer:
        wearer.machine.run(0.3)
        wearer.hold(1.2)
        wearer.follow(TOMORROW)
        wearer.machine.run(0.6)
        counts, schedule = np.vstack(wearer.given), recalibration.plan(wearer.model).schedule
        with wearer.connected() as device:
            means = calibrated(device, wearer.model).require_prototypes().means
    ends, features = PIPELINE.extract(counts)
    starts = range(750, 850, schedule.tick)  # the ticks about the button's release
    twins = ([features[rows] for rows in schedule.measured(3, ends - start)] for start in starts)
    assert any((learn(wearer.model, steps).means == means).all() for steps in twins)


def test_flashing_the_same_model_again_drops_its_calibration():
    with at_board("mega", bootloader=True) as wearer:
        with wearer.connected() as device:
            wearer.inject_calibration(device, TOMORROW)
        assert wearer.calibration()
        other = replace(trained(), labels=("rest", "fist", "open"))
        with on_pty(wearer.machine) as path:  # as `pio run -t upload` does: the EEPROM stays
            upload(build_firmware("mega", other), facts.MEGA, path, emulated=True)
        assert wearer.calibration() == 0
        steps = []
        flash("mega", wearer.machine, trained().with_rules(vote=5), steps.append)
        assert any("keeps its calibration" in step for step in steps)
        assert wearer.calibration()


@pytest.mark.parametrize(("name", "channels"), [("uno", 3), ("due", 4)])
def test_the_commands_on_a_serial_device(name, channels, cli, tmp_path):
    old, new = tmp_path / "old", tmp_path / "new"
    train(cued_gestures(channels, facts.MEGA.adc, seconds=0.8), "gestures", jobs=1).save(old)
    shown = cli("outputs", old, "--servo", "6:#2=2000", "--button", 2, "--cue", "outputs").stdout
    assert "A button from pin 2 to ground" in shown
    assert "both the button and an output" in cli("outputs", old, "--pin", "2:#2", code=2).stderr
    cli("outputs", old, "--pin", "2:#2", "--button", 3, "--board", name)
    model = load_model(old).integer
    assert model.button == Button(3, cue="outputs")

    with at_board(name, model) as wearer:
        arm, parts = ArmSource(wearer.adc, channels, seed=5), []
        for label in (*model.labels, model.labels[-1]):
            arm.pose(label)
            parts.append(arm.read(625))
        counts, schedule = np.vstack(parts), Schedule(settle=400, windows=9, tick=1, blink=0)
        with wearer.connected() as device:
            device.inject(Settings.for_model(model, Stream.PREDICTIONS), counts, schedule)
        assert wearer.calibration()
        with on_pty(wearer.machine) as path:
            cli("adapt", old, "--port", path, "--read", "-o", new)
        with wearer.connected() as device:
            settings = replace(Settings.for_model(model, Stream.PREDICTIONS), calibrated=True)
            board = capture(device.inject(settings, counts[:1000])).predictions.values
    twin = load_model(new).integer.on(wearer.adc)
    np.testing.assert_array_equal(board[:, :2].T, twin.predict(counts[:1000])[1:])
    np.testing.assert_array_equal(board[:, 2], twin.run(counts[:1000]).digests)
