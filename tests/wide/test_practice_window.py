"""The target game as a command, on an emulated board, with and without its window."""

import json
import os

import pytest

import myoedge
from myoedge.dsp.adc import Adc
from myoedge.sim.cued import cued_gestures
from myoedge.training.train import fit_model


@pytest.mark.parametrize("window", ["--window", "--no-window"])
def test_the_simulated_player_hits_targets_through_an_emulated_board(cli, tmp_path, window):
    model = fit_model(cued_gestures(4, Adc()), myoedge.load_recipe("gestures"), jobs=1)
    if window == "--window":  # The board then sends the decisions, and otherwise only predictions.
        model = myoedge.with_outputs(model, vote=3, pin=["7:grip"])
    model.save(tmp_path / "hand")
    options = ("--port", "sim://mega?electrodes=4", "--targets", 2, "--widths", 0.3, "--json")
    environment = os.environ | {"QT_QPA_PLATFORM": "offscreen"}
    done = cli("practice", "hand", *options, window, cwd=tmp_path, env=environment)
    result = json.loads(done.stdout)
    assert (result["completion_rate"], result["lost"], result["simulated"]) == (1, 0, True)
    assert "nothing of a person" in done.stderr and "this computer does" not in done.stderr
    assert len(myoedge.read(tmp_path / result["recording"]).events) == 2


@pytest.mark.parametrize("sensor", ["envelope", "raw"])
def test_a_servos_play_helps_the_simulated_player(cli, tmp_path, sensor):
    """The figures of docs/practice.md, which `-s` prints."""
    port, takes = f"sim://uno?sensor={sensor}", tmp_path / "takes"
    cli("collect", "effort", "--port", port, "--channels", 1, "--sensor", sensor, "-o", takes)
    model = myoedge.train(takes, "effort", jobs=1)
    bare, steadied = (
        myoedge.practice(each, port).scores
        for each in (model, myoedge.with_outputs(model, servo=["6"]))
    )
    print(f"\n{sensor}, bare: {bare}\n{sensor}, with a servo: {steadied}")
    assert steadied.completion_rate >= max(0.75, bare.completion_rate + 0.2)
    assert steadied.overshoot < bare.overshoot / 2
