"""The watch tells an envelope's broken wire from a muscle that relaxes."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

from myoedge.dsp.pipeline import Pipeline
from myoedge.errors import InputError
from myoedge.rules.controller import Controller
from myoedge.rules.facts import ModelFacts
from myoedge.rules.output import HOLD, Output
from myoedge.rules.parts.drive import Drive
from myoedge.rules.rules import Rules
from myoedge.rules.sensors import Sensors
from myoedge.rules.state import Control, State, WindowResults

PIPELINE = Pipeline(1000, 1, (), ("mav",), 60, 10, False, bipolar=False)
SERVO = Output("servo", 6, (1000, 2000), (30, 430), start=1000, safe=HOLD)
QUIET, NOT_QUIET = ((0, 736),), ((),)
CUT = 1000


def follow(signal, quiet=QUIET, rate=1000):
    """The state and the pulse at each sample, where the value is the mean count of 60 ms."""
    pipeline = replace(PIPELINE, rate=rate, window=60 * rate // 1000, hop=rate // 100)
    counts = np.clip(np.round(signal), 0, 1023).astype(np.int64)[:, None]
    ends = np.arange(pipeline.window - 1, len(counts), pipeline.hop)
    means = lfilter(np.ones(pipeline.window), pipeline.window, counts[:, 0])[ends].astype(int)
    controller = Controller(
        Rules(outputs=(SERVO,)), ModelFacts(pipeline, sensors=Sensors(quiet, True))
    )
    found = controller.follow(counts, WindowResults(ends, means, 0 * ends)).after(
        np.arange(len(counts))
    )
    return found.state, found.levels[:, 0]


def broken(rng, cut, tau, level=300, rest=13):
    """Rest, a squeeze, and from `cut` a fall to 0. The pin has noise throughout."""
    squeeze = np.interp(np.arange(cut), [300, 500], [rest, level])
    fall = level * np.exp(-np.arange(1, 801) / tau)
    return np.concatenate([squeeze, fall]) + rng.integers(-1, 3, cut + 800)


@pytest.mark.parametrize("quiet", [QUIET, NOT_QUIET])
@pytest.mark.parametrize(("rest", "tau"), [(13, 0.01), (13, 3), (13, 5), (0, 0.01), (0, 3)])
@pytest.mark.parametrize("level", [150, 400])
def test_a_servo_holds_through_a_noisy_break_whenever_it_comes(quiet, rest, tau, level):
    rng = np.random.default_rng(0)
    for cut in range(CUT, CUT + 8):
        state, pulse = follow(broken(rng, cut, tau, level, rest), quiet)
        assert state[cut] == State.DECIDED and (state[cut + 180 :] == State.FLAT).all()
        # Until the fall shows, it takes up to a fifth off the window's mean; a count is 2.5 µs.
        assert pulse[cut] > 1250 and pulse[cut:].min() >= pulse[cut] - 2.5 * level / 5


def test_a_spike_does_not_end_the_fault_and_a_mended_wire_does():
    signal = np.concatenate([broken(np.random.default_rng(0), CUT, 3), np.full(500, 13)])
    signal[CUT + 100 : CUT + 700 : 101] = signal[CUT + 400 : CUT + 408] = 25
    state, pulse = follow(signal)
    assert (state[CUT + 300 : CUT + 800] == State.FLAT).all() and pulse[
        CUT : CUT + 800
    ].min() > 1600
    assert (state[-150:] == State.DECIDED).all() and pulse[-1] == 1000


@pytest.mark.parametrize("rate", [100, 1000])
@pytest.mark.parametrize("hertz", [3.6, 10, 20])
@pytest.mark.parametrize(("rest", "noise"), [(0, 0), (0, 2), (6, 2), (13, 0.3), (30, 15)])
def test_letting_go_at_once_is_no_fault(rate, hertz, rest, noise):
    rng, keep = np.random.default_rng(0), np.exp(-2 * np.pi * hertz / 1000)
    drive = np.concatenate([np.repeat([0, peak], [500, 301]) for peak in [*range(50, 900, 90), 0]])
    envelope = lfilter([1 - keep], [1, -keep], drive * abs(rng.normal(size=len(drive))))
    signal = (envelope + rng.normal(rest, noise, len(drive)))[:: 1000 // rate]
    state, pulse = follow(signal, rate=rate)
    assert set(state) == {State.STARTING, State.DECIDED}
    assert pulse[np.arange(1, 11) * 801 * rate // 1000 + rate * 4 // 10].max() < 1050


def test_a_value_of_zero_has_no_play():
    servo = Output("servo", 6, (1000, 2000), (-1000, 1000), start=1500, play=200)
    for value, level in ((2, 1701), (0, 1500), (-2, 1699)):
        drive = Drive(servo, PIPELINE)
        drive.aim(Control([], State.DECIDED, 1000))
        assert drive.aim(Control([], State.DECIDED, value)) == level


def test_play_with_speed_is_refused_for_that_reason():
    with pytest.raises(InputError, match="effort=speed sets a speed"):
        Output("servo", 6, (1000, 2000), (-1000, 1000), 900, 1500, effort="speed", play=50)
