"""Tuning the five-finger hand on emulated boards, judged by their pins, storage and greetings."""

import contextlib
import json
from dataclasses import replace

import numpy as np
import pytest

import myoedge
from myoedge.boards import facts, tuning
from myoedge.boards.settings import Settings, Stream
from myoedge.boards.upload import upload
from myoedge.coach.jog import STEP
from myoedge.coach.tune_prompt import _keeping, _Prompt
from myoedge.errors import DeviceError, InputError
from myoedge.export.firmware import build_firmware, features, structure
from myoedge.link import tuning as link
from myoedge.link.device import Device
from myoedge.link.items import Decision
from myoedge.link.protocol import Answer, Type, Use
from myoedge.rules.button import Schedule
from myoedge.rules.output import HOLD
from myoedge.sim.arm import SyntheticArm
from myoedge.sim.elbow import unaided_curl
from myoedge.sim.emulate import emulate
from myoedge.sim.protocol_sim import Serial
from myoedge.sim.pty import on_pty
from myoedge.sim.sources import Playback

THUMB, FINGERS = 3, (3, 5, 6, 9, 10)
CHANGES = [
    "servo.thumb.closed=1900",
    "servo.ring.open=2100",
    "grip.power.index=60",
    "hand.speed=400",
    "when.lock.threshold=60",
]


def performed(*steps, adc=facts.UNO.adc):
    arm, parts = SyntheticArm(2, adc=adc, seed=1, gain=facts.UNO.adc.volts / adc.volts), []
    for pose, samples in steps:
        arm.pose(pose)
        parts.append(arm.read(samples))
    return np.vstack(parts)


@contextlib.contextmanager
def powered(model, name="uno"):
    """The wearer squeezes from half a second after each run starts, and then relaxes."""
    adc = facts.board(name).adc
    counts = performed(("rest", 500), ("flexion", 1100), ("rest", 5000), adc=adc)
    with contextlib.closing(emulate(name, Playback(counts, adc), model.integer)) as machine:
        machine.events = []
        yield machine


@pytest.fixture
def uno(five_fingers):
    with powered(five_fingers) as machine:
        yield machine


@pytest.fixture
def folder(five_fingers, tmp_path):
    return five_fingers.save(tmp_path / "hand").parent


@pytest.fixture
def widths(pulses):
    """In microseconds, of a pin's whole pulses since a time."""

    def of(machine, pin, since=0.0):
        start, width = pulses(machine.events, pin)
        return 1e6 * width[(start >= since) & np.isfinite(width)]

    return of


def greeting(machine):
    with Device(Serial(machine=machine)) as device:
        return device.info


def moved(machine, since=0.0):
    edges = (each for each in machine.events if each.kind == "pin" and each.time >= since)
    return {edge.value >> 1 for edge in edges} & set(FINGERS)


@pytest.mark.parametrize("name", ["uno", "mega", "due"])
def test_the_numbers_outlast_the_power_and_are_the_twins(name, five_fingers, folder, widths):
    with powered(five_fingers, name) as machine:
        tuned = myoedge.tune(folder, Serial(machine=machine), set=CHANGES)
        assert not moved(machine)
        assert myoedge.load_model(folder).integer.rules == tuned.integer.rules
        assert tuned.integer.rules == myoedge.with_device(five_fingers, set=CHANGES).integer.rules

        machine.power_cycle()
        machine.run(1.5)
        assert widths(machine, THUMB)[-1] == pytest.approx(1900, abs=4)
        assert widths(machine, 5)[-1] == pytest.approx(1600, abs=4)

        model = tuned.integer.on(machine.board.adc)
        counts = performed(("rest", 700), ("flexion", 300), adc=machine.board.adc)
        with Device(Serial(machine=machine)) as device:
            items = device.inject(Settings.for_model(model, Stream.DECISIONS), counts)
            with pytest.raises(DeviceError, match="other rules"):
                device.inject(Settings.for_model(five_fingers.integer), counts)
    decisions = [item for item in items if isinstance(item, Decision)]
    twin = model.decide(counts).after(np.array([each.index for each in decisions]))
    assert [list(each.levels) for each in decisions] == twin.levels.tolist()
    assert 2100 in twin.levels[:, 3]


def test_a_jog_moves_one_servo_slowly_and_leaving_eases_it_back(five_fingers, uno, widths):
    with myoedge.Tuner(five_fingers, Serial(machine=uno)) as tuner:
        tuner.wait(0.7)
        assert not moved(uno)
        tuner.jog("thumb", 1300)
        tuner.wait(0.7)
        assert widths(uno, THUMB)[-30:] == pytest.approx(1300, abs=4)
        tuner.change("servo.thumb.open=1300")
        with pytest.raises(InputError, match="500 to 2500"):
            tuner.jog("thumb", 2501)
    assert moved(uno) == {THUMB}
    uno.run(0.45)
    pulses = widths(uno, THUMB)
    assert (pulses[0], pulses[-1]) == pytest.approx((1000, 1000), abs=4)
    assert np.abs(np.diff(pulses)).max() <= STEP + 8
    assert not any(event.kind == "stored" for event in uno.events)
    assert greeting(uno).rules == five_fingers.integer.rules.hash


@pytest.mark.parametrize("name", ["uno", "due"])
def test_a_lost_host_leaves_the_servos_limp_and_starts_nothing(name, five_fingers):
    with powered(five_fingers, name) as machine:
        tuner = myoedge.Tuner(five_fingers, Serial(machine=machine))
        tuner.jog("thumb", 1050)
        lost = machine.seconds
        machine.run(1.3)
        assert moved(machine, lost + 0.4) == {THUMB}
        assert not moved(machine, lost + 0.51)
        tuner.close(restart=False)


def test_ctrl_c_switches_the_outputs_off_and_leaves_them_so(five_fingers, uno):
    with (
        pytest.raises(KeyboardInterrupt),
        myoedge.Tuner(five_fingers, Serial(machine=uno)) as tuner,
    ):
        tuner.jog("thumb", 1100)
        since = uno.seconds
        raise KeyboardInterrupt
    uno.run(0.7)
    assert not moved(uno, since + 0.02)


def test_a_board_that_restarts_is_stopped_before_it_moves(five_fingers, uno):
    tuner = myoedge.Tuner(five_fingers, Serial(machine=uno))
    uno.power_cycle()
    with pytest.raises(DeviceError, match="restarted"), tuner:
        tuner.wait(1)
    uno.run(0.7)
    assert not moved(uno)


def test_a_run_takes_a_change_whole_and_without_letting_go(five_fingers, uno, pulses, widths):
    with myoedge.Tuner(five_fingers, Serial(machine=uno)) as tuner:
        tuner.change("hand.speed=400")
        tuner.run()
        tuner.wait(1.3)
        assert tuner.decision.levels == (2000, 2000, 2000, 1000, 1000)
        since, device = uno.seconds - 0.1, tuner.device

        other = myoedge.with_device(tuner.model, set=["servo.thumb.closed=1500"]).integer
        for piece in link.pieces(link.sealed(other, structure(other, facts.UNO)))[:-2]:
            device.command(Type.DRAFT, piece)
        assert device.ask(Type.APPLY, bytes([Use.TRY])) == Answer.MALFORMED
        assert device.ask(Type.APPLY, bytes([Use.SAVE])) == Answer.NOT_NOW
        assert not link.jog(device, [1500] * 5)
        tuner.wait(0.1)
        assert widths(uno, THUMB, since) == pytest.approx(2000, abs=4)

        tuner.change("servo.thumb.closed=1900")
        tuner.wait(0.1)
        assert widths(uno, THUMB)[-1] == pytest.approx(1900, abs=4)
        assert widths(uno, 5, since) == pytest.approx(2000, abs=4)
        starts = pulses(uno.events, 5)[0]
        assert np.diff(starts[starts > since]).max() < 0.021
        since = uno.seconds
    assert np.abs(np.diff(widths(uno, THUMB, since))).max() <= STEP + 8
    assert widths(uno, THUMB)[-1] == pytest.approx(1000, abs=4)
    assert greeting(uno).rules == five_fingers.integer.rules.hash


def test_a_power_cut_leaves_the_old_or_the_new_and_the_calibration(five_fingers, uno, folder):
    class PowerCut(OSError):
        pass

    def run_until_cut(seconds, received=b"", baud=0):
        sent = run(seconds, received, baud)
        if sum(event.kind == "stored" for event in uno.events) >= writes:
            uno.power_cycle()
            raise PowerCut
        return sent

    settings = replace(Settings.for_model(five_fingers.integer, Stream.NONE), calibrated=True)
    lesson = performed(("rest", 600), ("flexion", 600), ("extension", 900))
    with Device(Serial(machine=uno)) as device:
        device.inject(settings, lesson, Schedule(settle=300, windows=30, tick=1, blink=0))
    old, run, saved = greeting(uno), uno.run, (folder / "model.json").read_bytes()
    assert old.calibration
    for writes in (1, 150, 12):  # noqa: B007 - Bytes that an earlier try wrote are skipped.
        uno.events.clear()
        uno.run = run_until_cut
        with pytest.raises(DeviceError):
            myoedge.tune(folder, Serial(machine=uno), set=CHANGES)
        uno.run = run
        held = greeting(uno)
        assert (held.rules, held.calibration) == (old.rules, old.calibration)
        assert (folder / "model.json").read_bytes() == saved
    tuned = myoedge.tune(folder, Serial(machine=uno), set=CHANGES)
    held = greeting(uno)
    assert (held.rules, held.calibration) == (tuned.integer.rules.hash, old.calibration)


@pytest.mark.parametrize(
    "setting",
    [
        "servo.thumb.pin=4",
        "servo.thumb.pin=40",
        "grip.hook.index=100",
        "when.lock=hold squeeze",
        "when.next_grip=pin 7",
        "indicator.buzzer=8",
        "button.pin=2",
        "decide.quiet=[1]",
    ],
)
def test_wiring_and_structure_are_refused_before_the_board_is_reset(setting, folder):
    saved = (folder / "model.json").read_bytes()
    with pytest.raises(InputError, match=r"wiring or the structure.*`myoedge flash`"):
        myoedge.tune(folder, str(folder / "no-such-port"), set=[setting])
    assert (folder / "model.json").read_bytes() == saved


def test_the_board_refuses_numbers_for_other_wiring(five_fingers, uno):
    rewired = myoedge.with_device(five_fingers, set=["servo.thumb.pin=4"])
    with pytest.raises(DeviceError, match=r"other wiring.*myoedge flash --board uno"):
        myoedge.tune(rewired, Serial(machine=uno), set=["servo.thumb.closed=1900"])
    assert not any(event.kind == "stored" for event in uno.events)


def test_a_board_with_other_numbers_is_given_the_models(five_fingers, uno):
    edited = myoedge.with_device(five_fingers, set=CHANGES)
    with pytest.warns(myoedge.MyoedgeWarning, match="other numbers"):
        myoedge.tune(edited, Serial(machine=uno))
    assert greeting(uno).rules == edited.integer.rules.hash


def test_no_other_image_takes_the_numbers_and_flash_drops_them(five_fingers):
    other = myoedge.with_device(five_fingers, set=["servo.thumb.closed=1800"]).integer
    with contextlib.closing(emulate("uno", None, five_fingers.integer, bootloader=True)) as machine:
        myoedge.tune(five_fingers, Serial(machine=machine), set=CHANGES)
        with on_pty(machine) as port:
            upload(build_firmware("uno", other), "uno", port, emulated=True)
        assert greeting(machine).rules == other.rules.hash
        myoedge.flash("uno", machine, five_fingers)  # the very image that they were stored for
        machine.power_cycle()
        assert greeting(machine).rules == five_fingers.integer.rules.hash


def test_a_board_without_room_says_what_it_lacks(hand):
    model = myoedge.with_outputs(hand, servo=["6:grip=2000,rest=1000"]).integer
    assert "more bytes of" in tuning.problem(facts.UNO, model)
    assert "tuning" not in features(model, facts.UNO)
    assert "tuning" in features(model, facts.MEGA)
    assert "tuning" not in features(hand.integer, facts.MEGA)
    with pytest.raises(InputError, match="no outputs to tune"):
        myoedge.tune(hand, "sim://mega")


def test_keep_sets_the_level_of_a_servo_that_is_no_finger_and_its_start(five_fingers, hand):
    gripper = myoedge.with_outputs(five_fingers, servo=["7:0=1000,100=2000,start=1000"], add=True)
    wrist = myoedge.with_outputs(hand, servo=["7:grip=2000,rest=1000,start=1000"])
    for model, stop in ((gripper, "open"), (wrist, "rest")):
        kept = myoedge.with_device(model, set=_keeping(model, "servo_7", stop, 1100))
        (servo,) = kept.integer.rules.outputs
        assert (servo.start, {*servo.levels} - {HOLD}) == (1100, {1100, 2000})
    with pytest.raises(InputError, match="Choose from open, closed"):
        _keeping(five_fingers, "thumb", "pin", 1100)


def test_the_prompt_saves_only_what_came_before_save(cli, folder):
    typed = "jog thumb 1040\n+\n-30\nkeep open\nwobble\njog toe\n+\nsave\nhand.speed=90\n"
    done = cli("tune", folder, "--port", "sim://uno", "--json", input=typed)
    rules = myoedge.load_model(folder).integer.rules
    assert (rules.hand.fingers[0].open, rules.hand.speed) == (1020, None)
    assert json.loads(done.stdout)["rules_hash"] == rules.hash
    for said in ("is no command", "no servo 'toe'", "choose a servo", "--set hand.speed=90"):
        assert said in done.stderr


def test_a_motor_is_off_until_run_and_then_keeps_to_a_new_limit(elbow_model):
    curl = Playback(elbow_model.counts(unaided_curl(3, 3).recording), facts.UNO.adc)
    with contextlib.closing(emulate("uno", curl, elbow_model.integer)) as machine:
        machine.grounded = {7}
        with myoedge.Tuner(elbow_model, Serial(machine=machine)) as tuner:
            prompt = _Prompt(tuner)
            assert "jog" not in prompt.obey("help")
            prompt.obey("motor.elbow.limit=10")
            prompt.obey("motor.elbow.full_at=1")
            tuner.wait(2.5)
            assert not machine.high_seconds().get(5)
            prompt.obey("run")
            tuner.wait(2.5)
            assert "elbow 10% forward" in prompt.obey("show")
            before = machine.high_seconds()[5]
            tuner.wait(0.2)
            assert (machine.high_seconds()[5] - before) / 0.2 == pytest.approx(0.1, abs=0.02)
