"""The gate and the counts, against their definitions and SciPy."""

import numpy as np
import pytest
from scipy import signal, stats

from myoedge.errors import InputError
from myoedge.learn.stillness.counting import count
from myoedge.learn.stillness.takes import Role, Take
from myoedge.learn.stillness.tuning import GESTURES, Heard, tune
from myoedge.stages.detectors import EVEN_ODDS, LOG_ODDS
from myoedge.stages.gate import SHUT, Evidence, Gate, GateState

HOP = 0.025


def take(role, windows):
    every = np.ones(windows, bool)
    return Take(role, np.arange(windows), HOP * np.arange(windows), None, every, every)


def kinds(gate, levels, candidates):
    return gate.follow(np.array(levels), np.array(candidates), GateState()).tolist()


def test_smoothing_is_one_pole():
    values = np.random.default_rng(0).integers(0, 4000, (300, 2))
    exact = signal.lfilter([0.25], [1, -0.75], values, axis=0)
    assert np.abs(Gate(64, 2, 1).smooth(values, GateState()) - exact).max() < 4


def test_it_opens_at_start_and_shuts_below_release():
    levels = [[9], [10], [5], [4], [9], [10]]
    assert kinds(Gate(256, 10, 5), levels, [0] * 6) == [SHUT, 0, 0, SHUT, SHUT, 0]


def test_only_the_candidate_opens_it_and_none_takes_it_over():
    assert kinds(Gate(256, 10, 5), [[20, 20]] * 3, [SHUT, 1, 0]) == [SHUT, 1, 1]


def test_the_pause_keeps_out_a_rebound_and_lets_a_gesture_repeat():
    rebound = [[10, 0], [0, 10], [0, 10], [0, 10]]
    assert kinds(Gate(256, 10, 5, 2), rebound, [0, 1, 1, 1]) == [0, SHUT, SHUT, 1]
    again = [[10], [0], [10]]
    assert kinds(Gate(256, 10, 5, 2), again, [0] * 3) == [0, SHUT, 0]
    assert kinds(Gate(256, 10, 5, 2, repeats=False), again, [0] * 3) == [0, SHUT, SHUT]


@pytest.mark.parametrize("numbers", [(0, 9, 5), (257, 9, 5), (9, 4, 5), (9, 9, 0), (9, 1 << 14, 5)])
def test_a_gate_that_cannot_work_is_refused(numbers):
    with pytest.raises(InputError, match="out of range"):
        Gate(*numbers)


def test_counts_and_their_intervals():
    activity = np.full(2400, SHUT)
    activity[[10, 11, 12, 500, 501]] = [1, 1, 2, 1, 1]
    played = [
        (take(Role.IGNORED, 2400), activity),
        (take(Role.REST, 3), np.array([SHUT, 1, SHUT])),  # which would dilute the rate
        (take(1, 4), np.array([SHUT, SHUT, 1, 1])),
        (take(1, 4), np.array([1, SHUT, 2, SHUT])),
        (take(2, 4), np.array([SHUT, 1, SHUT, SHUT])),
    ]
    found = count(played, HOP)
    assert (found.false_activations, found.gestures) == (3, 3)
    assert (found.minutes, found.false_per_hour, found.delay_s) == pytest.approx((1, 180, HOP))
    assert (found.caught, found.also_another) == pytest.approx((2 / 3, 2 / 3))
    assert found.false_share == 5 / 2400
    garwood = stats.chi2.ppf([0.025, 0.975], [6, 8]) / 2
    assert found.false_per_hour_interval == pytest.approx(60 * garwood)
    assert found.caught_interval == pytest.approx(tuple(stats.binomtest(2, 3).proportion_ci()))


def test_a_quiet_minute_proves_little():
    found = count([(take(Role.IGNORED, 2400), np.full(2400, SHUT))], HOP)
    assert found.false_per_hour_interval == pytest.approx((0, 221.3), abs=0.1)
    assert found.caught is None


def heard(role, log_odds):
    values = (EVEN_ODDS + LOG_ODDS * np.array(log_odds, float)).astype(np.int64)[:, None]
    return Heard(take(role, len(values)), Evidence(values, np.zeros(len(values), np.int64)))


def test_the_threshold_lies_between_the_activity_and_the_gestures():
    def start(activity, gesture):
        peaks = heard(Role.IGNORED, ([-3] * 400 + [activity] * 40) * 5)
        return (tune([peaks, heard(0, [gesture] * 40)], GESTURES, HOP).start - EVEN_ODDS) / LOG_ODDS

    assert 3.5 < start(3.5, 8) < 8
    assert -3 < start(-3, 1.5) < 1.5


def test_a_gesture_that_wavers_gets_more_hysteresis():
    def release(dip):
        return tune([heard(0, [6] * 40 + [dip] * 40 + [6] * 40)], GESTURES, HOP).release

    assert release(3) == EVEN_ODDS
    assert release(-0.5) == EVEN_ODDS - LOG_ODDS
