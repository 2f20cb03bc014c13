"""What a hand does for its wearer. firmware/test_hand_core.py holds the C to the same."""

import numpy as np
import pytest

from myoedge.rules.state import State

FINGERS = """
[servo]
thumb = { pin = 3, open = 1000, closed = 2000 }
index = { pin = 5, open = 1000, closed = 2000 }
ring = { pin = 9, open = 2000, closed = 1000 }
"""
GRIPS = f"""{FINGERS}
[grip]
power = {{ thumb = 100, index = 100, ring = 100 }}
pinch = {{ thumb = 70, index = 70 }}
point = {{ ring = 100 }}
[when]
"""
HAND = GRIPS + 'next_grip = "double open"\nlock = "double squeeze"\n'
GESTURES = GRIPS + 'close = "grip"\nopen = "open"\n'
OPEN, POWER, PINCH = [1000, 1000, 2000], [2000, 2000, 1000], [1700, 1700, 2000]
REST, SQUEEZE, SPREAD = (1000, 0), (1000, 1000), (1500, -1000)
HALF = (1000, 330)  # too gentle for a pulse


def double(value, *words):
    return (200, value, *words), (200, 0), (200, value, *words), REST


def test_effort_sets_the_speed_and_the_hand_stays_where_it_is_left(perform):
    levels = perform(HAND, "two", REST, HALF, REST, SQUEEZE, REST, SPREAD).levels
    assert levels[1999, 0] == pytest.approx(1000 + 0.33 * 1500, abs=25)
    assert np.ptp(levels[2020:3000], axis=0).max() == 0
    assert (levels[4999].tolist(), levels[-1].tolist()) == (POWER, OPEN)


def test_servos_start_one_after_another_and_again_after_going_off(perform):
    text = HAND + "[hand]\nsafe = 'off'"
    levels = perform(text, "two", REST, (400, 0, "railed"), (2000, 0)).levels
    for since in 0, 1400:
        starts = since + (levels[since:] > 0).argmax(axis=0)
        assert np.diff(starts).tolist() == [pytest.approx(100, abs=12)] * 2
    assert not levels[1399].any()


def test_a_finger_leads_or_lags(perform):
    text = FINGERS.replace("pin = 3,", "pin = 3, lag = 40,").replace(
        "pin = 9,", "pin = 9, lead = 50,"
    )
    thumb, index, ring = perform(text, "two", REST, SQUEEZE).levels[900:].T
    share = (index - 1000) / 1000
    np.testing.assert_allclose(thumb, 1000 + 1000 * np.clip((share - 0.4) / 0.6, 0, 1), atol=4)
    np.testing.assert_allclose(ring, 2000 - 1000 * np.clip(share / 0.5, 0, 1), atol=4)


def test_a_double_pulse_steps_through_the_grips(perform):
    done = perform(HAND, "two", REST, *double(-1000), SQUEEZE, SPREAD, REST, *double(-1000) * 2)
    assert done.levels[3599].tolist() == PINCH
    assert done.grip[np.flatnonzero(np.diff(done.grip)) + 1].tolist() == [1, 2, 0]


@pytest.mark.parametrize("closing", [SQUEEZE, HALF])
def test_a_change_of_grip_never_drops_what_the_hand_holds(perform, closing):
    done = perform(HAND, "two", REST, closing, REST, *double(-1000), SPREAD, SQUEEZE)
    assert np.ptp(done.levels[2100:4600], axis=0).max() == 0
    assert done.grip[4599] == 0
    assert done.levels[-1].tolist() == PINCH


def test_a_lock_holds_the_hand_where_it_was_until_it_comes_again(perform):
    locking = (REST, HALF, REST, *double(1000))
    done = perform(
        HAND, "two", *locking, SPREAD, SQUEEZE, REST, *double(-1000), *double(1000), SPREAD
    )
    before = done.levels[2999]
    assert done.levels[3600, 0] > before[0]
    assert (done.levels[4599:11300] == before).all()
    assert (done.state[4599:9700] == State.LOCKED).all()
    assert not done.value[4599:9700].any()
    assert done.locked[[3500, 4599, 9700, 11299]].tolist() == [0, 1, 1, 0]
    assert done.levels[-1].tolist() == OPEN
    assert not done.grip.any()


@pytest.mark.parametrize(
    "steps",
    [
        (HALF, (300, 0), *double(1000)),
        (*double(1000)[:3], (200, 0), (200, 1000), REST),
        (*double(1000)[:3], (150, 0), HALF),
        ((600, 1000), (200, 0), (200, 1000), REST),
        ((200, 1000), (200, 0), (600, 1000), REST),
        ((200, 1000), (600, 0), (200, 1000), REST),
        ((200, 1000), (200, -1000), (200, 1000), REST),
        double(400),
        double(1000, "cued"),
    ],
    ids=["no quiet", "triple", "busy after", "long", "long second", "slow", "mixed", "weak", "cue"],
)
def test_what_is_not_quite_a_double_pulse_is_none(perform, steps):
    assert not perform(HAND, "two", REST, *steps).locked.any()


@pytest.mark.parametrize("lock", ["double squeeze", "hold squeeze"])
def test_one_sensor_closes_locks_and_lets_go(perform, lock):
    trigger = ((700, 0), *double(1000)) if lock == "double squeeze" else ((1300, 1000), REST)
    text = f'{FINGERS}[when]\nlock = "{lock}"'
    done = perform(text, "one", REST, (600, 1000), *trigger, (4000, 0), *trigger)
    unlocking = len(done.at) - sum(step[0] for step in trigger)
    assert (done.levels[1400:unlocking] == POWER).all()
    assert done.locked[unlocking]
    assert (done.levels[-1].tolist(), done.locked[-1]) == (OPEN, 0)


def test_one_sensor_sets_how_far_and_relaxing_opens_at_once(perform):
    levels = perform(FINGERS, "one", REST, (500, 500), (300, 0)).levels
    assert levels[1499, 0] == pytest.approx(1500, abs=125)
    assert levels[-1].tolist() == OPEN


def test_holding_open_counts_only_once_the_hand_is_open(perform):
    text = GRIPS + 'next_grip = "hold open"'
    assert not perform(text, "two", REST, SQUEEZE, SPREAD, REST).grip.any()
    assert perform(text, "two", REST, SQUEEZE, (9000, -1000), REST).grip[-1] == 1


@pytest.mark.parametrize(("lead", "length", "grip"), [(80, 300, 1), (300, 300, 0), (80, 700, 0)])
def test_a_cocontraction_is_short_and_has_both_muscles_together(perform, lead, length, grip):
    both = (lead, 1000), (length, 0, "cocontracting")
    done = perform(GRIPS + 'next_grip = "both"', "two", REST, *both, REST)
    assert done.grip[-1] == grip
    assert (done.levels[-1].tolist() == OPEN) == bool(grip)


def test_a_class_chooses_a_grip_unless_it_only_flickers(perform):
    text = GESTURES + 'point = "flexion"'
    assert not perform(text, "classes", REST, (50, 3), REST).grip.any()
    done = perform(text, "classes", REST, (300, 3), REST, (1000, 1))
    assert done.levels[-1].tolist() == [1000, 1000, 1000]


def test_a_class_may_both_choose_its_grip_and_close_it(perform):
    text = GRIPS + 'close = ["grip", "flexion"]\nopen = "open"\npower = "grip"\npinch = "flexion"'
    levels = perform(text, "classes", REST, (1000, 3), (1000, 2), (1000, 1)).levels
    assert (levels[1999].tolist(), levels[-1].tolist()) == (PINCH, POWER)


def test_a_switch_is_debounced_and_can_be_pressed_or_held(perform):
    text = GRIPS + 'next_grip = "pin 7"\nlock = "hold pin 7"'
    bouncing = ((3, 0, "switch"), (5, 0)) * 3
    press, hold = ((*bouncing, (ms, 0, "switch"), *bouncing, REST) for ms in (200, 1500))
    done = perform(text, "two", REST, *press, *hold)
    assert (done.grip[-1], done.locked[-1]) == (1, 1)
    stuck = perform(text, "two", (3000, 0, "switch"), REST)
    assert not (stuck.grip.any() or stuck.locked.any())


def test_a_wake_gesture_locks_without_being_asked_to(perform):
    snap = (10, 0, "woken")
    done = perform(GESTURES, "woken", REST, snap, (1000, 1), snap, (1000, 1))
    assert (done.levels[2009].tolist(), done.levels[-1].tolist()) == (OPEN, POWER)


def test_a_lock_outlasts_a_fault_and_never_closes_a_hand_that_it_opened(perform):
    steps = (REST, SQUEEZE, REST, *double(1000), (500, 0, "railed"), (2000, 0))
    for safe, levels in ("hold", POWER), ("open", OPEN):
        done = perform(f'{HAND}[hand]\nsafe = "{safe}"', "two", *steps)
        assert (done.levels[5000:] == levels).all()
        assert done.locked[4600:].all()


def test_the_led_and_the_buzzer_tell_the_grip_and_the_lock(perform):
    text = HAND + "[indicator]\nled = 7\nbuzzer = 8"
    done = perform(text, "two", REST, *double(-1000), REST, *double(1000), REST)
    led, buzzer = done.levels[:, 3:].T
    assert (np.diff(led[:3600]) == 1).sum() == (np.diff(buzzer[:3600]) == 1).sum() == 2
    assert (led[-1], buzzer[-1]) == (1, 0)
    assert buzzer[3600:].sum() == pytest.approx(800, abs=16)
