"""The edges of each rule in docs/standalone.md. firmware/test_control_core.py holds C to these."""

import numpy as np
import pytest

from myoedge.dsp.pipeline import Pipeline
from myoedge.rules.controller import Controller
from myoedge.rules.facts import ModelFacts
from myoedge.rules.output import Output
from myoedge.rules.rules import Rules
from myoedge.rules.state import State, WindowResults

PIPELINE = Pipeline(1000, 1, (), ("mav",), 100, 25)
LOOK = 8  # samples from one look at the input to the next
SAMPLES = 3000
ENDS = np.arange(99, SAMPLES, 25)


def noise():
    return np.random.default_rng(0).integers(400, 600, (SAMPLES, 1))


def each_sample(control, counts, values=0, confidence=255):
    results = (np.broadcast_to(given, ENDS.shape) for given in (values, confidence))
    controller = Controller(control, ModelFacts(PIPELINE, ("a", "b")))
    return controller.follow(counts, WindowResults(ENDS, *results)).after(np.arange(SAMPLES))


def railed_from_1000_to_1400():
    counts = noise()
    counts[1000:1400] = 0
    return counts


@pytest.mark.parametrize(("confidence", "state"), [(119, State.UNSURE), (120, State.DECIDED)])
def test_a_window_votes_from_the_confidence_limit_up(confidence, state):
    assert each_sample(Rules(confidence=120), noise(), 1, confidence).state[-1] == state


def test_with_no_winner_a_pin_and_pwm_are_off_and_a_servo_stays():
    servo = Output("servo", 6, (2000, 1000), start=1500)
    control = Rules(1, 120, (Output("pin", 4, (1, 1)), Output("pwm", 5, (200, 90)), servo))
    levels = each_sample(control, noise(), 0, np.where(ENDS < 1000, 255, 0)).levels
    assert (levels[990].tolist(), levels[-1].tolist()) == ([1, 200, 2000], [0, 0, 2000])


def test_after_a_fault_a_window_and_150_ms_of_good_input_must_come():
    decided = each_sample(Rules(), railed_from_1000_to_1400())
    back = 1400 + np.argmax(decided.state[1400:] == State.DECIDED)
    assert 100 + 150 - 2 * LOOK <= back - 1400 <= 100 + 150 + LOOK + 25


def test_votes_from_before_a_fault_do_not_count_after_it():
    decided = each_sample(Rules(vote=9), railed_from_1000_to_1400(), np.where(ENDS < 1400, 1, 2))
    assert decided.value[990] == 1
    assert set(decided.value[1400:]) == {0, 2}
    assert np.sum(decided.state[ENDS[ENDS > 1400]] == State.UNSURE) == 4


def test_pwm_slews_up_from_off_after_a_fault():
    control = Rules(outputs=(Output("pwm", 5, (255, 0), slew=500),))
    levels = each_sample(control, railed_from_1000_to_1400()).levels[:, 0]
    assert (levels[990], levels[1300], levels[-1]) == (255, 0, 255)
    assert np.diff(levels).max() == 500 * LOOK / 1000


@pytest.mark.parametrize("slew", [20, 130, 900])
def test_a_slew_limit_holds_both_ways(slew):
    control = Rules(outputs=(Output("servo", 6, (2500, 500), slew=slew, start=1500),))
    levels = each_sample(control, noise(), (ENDS > 1300).astype(int)).levels[:, 0]
    assert levels[1200] - levels[400] == pytest.approx(0.8 * slew, rel=0.02, abs=1)
    assert levels[1600] - levels[2400] == pytest.approx(0.8 * slew, rel=0.02, abs=1)


@pytest.mark.parametrize(
    ("count", "railed"), [(14, True), (16, False), (1007, False), (1009, True)]
)
def test_the_rails_are_a_64th_of_the_range(count, railed):
    counts = noise()
    counts[LOOK - 1 :: LOOK] = count
    assert (each_sample(Rules(), counts).state[-1] == State.RAILED) == railed


@pytest.mark.parametrize(("looks_on_the_rail", "railed"), [(2, False), (3, True)])
def test_time_off_the_rails_counts_back_twice_as_fast(looks_on_the_rail, railed):
    counts = noise()
    counts[np.arange(SAMPLES) // LOOK % (looks_on_the_rail + 1) > 0] = 1023
    assert (State.RAILED in each_sample(Rules(), counts).state) == railed


@pytest.mark.parametrize(("samples", "flat"), [(135, False), (152, True)])
def test_an_input_is_flat_after_150_ms_and_not_much_sooner(samples, flat):
    for start in range(1000, 1000 + LOOK):
        counts = noise()
        counts[start : start + samples] = 700
        assert (State.FLAT in each_sample(Rules(), counts).state) == flat
