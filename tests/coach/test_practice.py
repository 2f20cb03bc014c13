"""The target game, with a simulated player and the synthetic arm in the loop."""

from dataclasses import replace

import numpy as np
import pytest

import myoedge
from myoedge.coach.fitts import Course
from myoedge.coach.practice import NO_PERSON, practice
from myoedge.coach.readout import Level, Readout
from myoedge.coach.steering import Steering, Travel
from myoedge.dsp.adc import Adc
from myoedge.errors import InputError
from myoedge.rules.state import State
from myoedge.sim.arm import SyntheticArm
from myoedge.sim.sources import ArmSource

SHORT = Course(targets=4, distances=(0.4, 0.6), widths=(0.3,), timeout=5)


def arm(**options):
    return ArmSource(Adc(), 4, seed=1, **options)


def test_gestures_reach_targets_on_two_axes_and_the_recording_holds_them(hand, tmp_path):
    played = practice(hand, arm(), SHORT, path=tmp_path / "game.edf")
    assert played.directions == {
        "left": "flexion",
        "right": "extension",
        "up": "open",
        "down": "grip",
    }
    assert played.scores.completion_rate == 1 and played.warnings == (NO_PERSON,)
    recording = myoedge.read(played.recording)
    assert len(recording.events) == 4
    for event, attempt in zip(recording.events, played.attempts, strict=True):
        target = attempt.target
        assert event.label == f"target {target.direction} {target.distance} 0.3 hit"
        assert event.onset == pytest.approx(attempt.onset)
        assert attempt.time > (target.distance - 0.15) / SHORT.speed
        moving = recording.crop(event.onset + 0.3, event.onset + attempt.time)
        assert hand.predict(moving).overall == played.directions[target.direction]


def test_a_model_that_confuses_left_and_right_misses(hand):
    swap = {"flexion": "extension", "extension": "flexion"}
    labels = tuple(swap.get(label, label) for label in hand.labels)
    extractor = replace(hand.extractor, target=replace(hand.extractor.target, labels=labels))
    wrong = replace(hand, extractor=extractor, integer=replace(hand.integer, labels=labels))
    course = replace(SHORT, targets=1, timeout=3, directions="left=flexion,right=extension")
    assert practice(hand, arm(), course).scores.completion_rate == 1
    assert practice(wrong, arm(), course).scores.completion_rate == 0


@pytest.mark.parametrize(("poses", "control"), [(1, "position"), (2, "speed")])
def test_effort_steers_on_one_axis(poses, control):
    trainee = SyntheticArm(4, 500, sensor="envelope")
    names = ("rest", "flexion", "extension")[: 1 + poses]
    takes = {name: trainee.drive(np.full(1500, 0.6), name)[250:] for name in names}
    model = myoedge.train(takes, "effort", rate=500, use=(1, 3)[:poses], jobs=1)
    played = practice(model, arm(sensor="envelope"), replace(SHORT, targets=2, timeout=10))
    assert (played.control, played.scores.completion_rate) == (control, 1)
    assert len({attempt.target.direction for attempt in played.attempts}) == poses


def test_ctrl_c_keeps_the_recording_and_scores_no_unfinished_target(hand, tmp_path):
    def interrupt(scene):
        if scene.target:
            raise KeyboardInterrupt

    played = practice(hand, arm(), path=tmp_path / "a.edf", display=interrupt, realtime=False)
    assert played.scores.completion_rate is None and "after 0 of 12" in played.warnings[-1]
    assert myoedge.read(played.recording).duration >= 1


@pytest.mark.parametrize(
    ("directions", "why"),
    [
        ("north=grip", "DIRECTION=CLASS"),
        ("left=rest", "cannot steer"),
        ("left=grip,right=grip", "twice"),
    ],
)
def test_wrong_directions_are_refused(hand, directions, why):
    with pytest.raises(InputError, match=why):
        Steering.of(hand, Course(directions=directions))


@pytest.fixture(scope="module")
def gripper():
    trainee = SyntheticArm(4, 500, sensor="envelope")
    takes = {name: trainee.drive(np.full(1500, 0.6), name)[250:] for name in ("rest", "flexion")}
    return myoedge.train(takes, "effort", rate=500, use=(1,), jobs=1)


def test_a_servo_s_play_steadies_the_cursor(gripper):
    course = Course(targets=1, distances=(0.5,), widths=(0.15,), dwell=3.9, timeout=4)
    bare, steadied = (
        practice(model, arm(sensor="envelope"), course)
        for model in (gripper, myoedge.with_outputs(gripper, servo=["6"]))
    )
    assert 2 * steadied.scores.overshoot < bare.scores.overshoot
    assert "no play steadied" in bare.warnings[-1] and steadied.warnings == (NO_PERSON,)


def test_the_cursor_stands_where_a_reversed_servo_does(gripper):
    model = myoedge.with_outputs(gripper, servo=["6:0=1800,100=1000"])
    levels = (Level("servo 6", "1600 µs", 0.55, 1600),)
    readout = Readout(0, State.DECIDED, "", "", value=900, effort=0.9, levels=levels)
    assert Steering.of(model, Course()).command(readout) == (0.25, 0)


def test_the_cursor_follows_the_output_of_its_one_gesture(hand):
    model = myoedge.with_outputs(hand, pin=["7:grip"], pwm=["5:grip=200,effort=position"])
    assert Steering.of(model, Course(directions="up=grip")).travel == Travel(1, 0, 200)
    assert Steering.of(model, Course(directions="up=open")).travel is None
