"""What the scope says that a board does."""

from dataclasses import replace

import numpy as np
import pytest

from myoedge.acquire.decisions import add_decisions
from myoedge.acquire.host_model import HostModel
from myoedge.acquire.played import played_source
from myoedge.coach.readout import Readouts
from myoedge.dsp.adc import Adc
from myoedge.link.items import Block, Decision, Prediction, Progress
from myoedge.link.protocol import Outcome, Phase
from myoedge.model.outputs import with_outputs
from myoedge.rules.state import State
from myoedge.sim.arm import SyntheticArm
from myoedge.sim.sources import Playback


@pytest.fixture(scope="module")
def counts():
    """Extension, during which one input is on its rail from sample 1000 to 1500."""
    counts = SyntheticArm(4, 500, seed=1).drive(np.full(2500, 0.5), "extension")
    counts[1000:1500, 2] = 1023
    return counts


@pytest.fixture(scope="module")
def wired(hand):
    servo = "6:extension=2000,start=1000,slew=300,effort=speed,safe=hold"
    return with_outputs(hand, vote=3, pin=["7:extension"], servo=[servo])


def played(counts):
    return played_source(Playback(counts, Adc()), 500, (1, 2, 3, 4), length=len(counts) / 500)


def on_host(model, counts):
    source = played(counts)
    HostModel(model, decisions=True).follow(source)
    return source


def as_a_board(model, counts, lag):
    """Predictions alone, which come `lag` samples after their window's last, or before it."""
    items = [i for i in on_host(model, counts).stream() if not isinstance(i, Decision)]
    items.sort(key=lambda item: item.end if isinstance(item, Block) else item.index + lag)
    source = played(counts)
    source.model, source.read = model.integer, lambda _: (item for item in items)
    add_decisions(source)
    return source


def decided(source, model):
    readouts = Readouts(source, model)
    pairs = [(item, readouts.push(item)) for item in source.stream()]
    return [readout for item, readout in pairs if isinstance(item, Decision)]


@pytest.mark.parametrize("lag", [None, -60, 60])
def test_levels_that_are_worked_out_here_are_the_twins(wired, counts, lag):
    source = on_host(wired, counts) if lag is None else as_a_board(wired, counts, lag)
    live = [[d.index, d.state, d.value, *d.levels] for d in source.stream() if type(d) is Decision]
    twin = wired.integer.decide(counts).after(wired.integer.predict(counts)[0])
    assert live == np.column_stack([twin.at, twin.state, twin.value, twin.levels]).tolist()
    assert len(set(twin.levels[:, 1])) > 10


@pytest.mark.parametrize("kind", ["rules", "no rules", "released", "floats"])
def test_no_gesture_is_shown_while_an_input_is_railed(hand, wired, counts, kind):
    released = replace(hand, integer=replace(hand.integer, stages=(hand.integer.network,)))
    models = {"rules": wired, "no rules": hand, "released": released}
    model = models.get(kind, replace(hand, integer=None))
    readouts = decided(on_host(model, counts), model)
    railed = [readout for readout in readouts if 1100 < readout.index < 1500]
    assert {(r.headline, r.value, r.effort) for r in railed} == {
        ("Stopped: railed input", None, None)
    }
    assert readouts[-1].headline == "extension" and "no pin is driven" in readouts[-1].origin
    if kind in ("rules", "no rules"):
        assert 0.4 < readouts[-1].effort < 1
    else:
        assert not readouts[-1].has_effort
    if kind == "rules":
        assert readouts[-1].levels[0].text == "high"
        ((pin, servo),) = {readout.levels for readout in railed}
        assert pin.text == "low" and servo.text.endswith("µs")  # It holds.


def test_effort_is_the_decided_gestures_and_nothing_stale_or_cued_is_shown(wired, counts):
    readouts = Readouts(on_host(wired, counts), wired)
    readouts.push(Prediction(99, 1, 255, 0, 400))
    readouts.push(Prediction(124, 2, 255, 0, 900))  # outvoted
    assert readouts.push(Decision(99, State.DECIDED, 1, (0, 1500))).effort == 0.4
    assert readouts.push(Decision(124, State.DECIDED, 1, (0, 1500))).effort == 0.4
    assert readouts.push(Decision(149, State.REJECTED, 0, (0, 1500))).headline == "Rejected"
    assert readouts.push(Decision(174, 99, 1, (0, 0))).headline == "Stopped"
    assert readouts.push(Block(900, counts[:20], lost=700)).headline == "No decision"
    readouts.push(Progress(950, Phase.CUEING, 1, 0))
    cued = readouts.push(Decision(974, State.DECIDED, 1, (0, 1500)))
    assert (cued.headline, cued.is_following) == ("Recalibrating", False)
    readouts.push(Progress(990, Phase.IDLE, 1, Outcome.FAULT))
    assert "recalibration failed" in readouts.push(Decision(999, State.UNSURE, 0, (0, 0))).origin
