"""The figures of docs/activity.md and docs/wavelet.md for the recipes that run on a board.

With `-s`, it prints them.
"""

import contextlib
import csv
from collections import Counter

import numpy as np
import pytest

import myoedge
from myoedge.boards import facts
from myoedge.coach.readout import Readouts
from myoedge.messages import ignore
from myoedge.sim.emulate import emulate
from myoedge.sim.sources import Playback
from myoedge.stages.movements import then_rest
from myoedge.training.train import fit_model, load_study

from .test_score_figures import hold


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def load_of_an_uno(model, pins):
    results = myoedge.run_hil("uno", model=model, pins=pins, seconds=5)
    assert results.passed
    return results.figures["cpu_load"]


@pytest.fixture(scope="module")
def curls(data):
    recipe = myoedge.load_recipe("activity-board")
    return fit_model(load_study(data / "curls/study.csv", recipe, warn=ignore), recipe)


def test_six_grasps_as_a_board_decides_them(data):
    accuracies = []
    for person in ("female_1", "female_2", "male_1"):
        model = myoedge.train(data / f"grasps/{person}.mat", "wavelet-board", rate=500, jobs=1)
        board, right = model.integer, []
        for trial in (each for each in model.training.segments if each.test):
            counts = then_rest(board.pipeline, model.counts(trial.recording, warn=ignore))
            right.append([board.labels[n] for n in board.predict(counts)[1]] == [trial.label])
        assert np.mean(right) == pytest.approx(model.scores["heldout"]["accuracy"])
        assert "uno" not in model.misfits()
        accuracies.append(np.mean(right))
    print("\nsix grasps:", np.round(accuracies, 3))
    assert np.mean(accuracies) >= 0.93
    hold("an Uno's load", load_of_an_uno(model, "A0,A1"), 0.18, 0.02)


def test_curls_are_counted_to_within_one(curls, data):
    lifts = (row for row in rows(data / "curls/study.csv") if row["label"] == "concentric")
    wanted = Counter(data / "curls" / row["file"] for row in lifts)
    for row in rows(data / "repetitions/counts.csv"):
        wanted[data / "repetitions" / row["file"]] = int(row["repetitions"])
    errors = [len(curls.predict(file, warn=ignore)) - count for file, count in wanted.items()]
    print("\ncounted, less the truth:", errors)
    assert len(errors) == 15 and max(map(abs, errors)) <= 1


def test_a_model_of_phases_is_poor_at_whole_repetitions(curls, data):
    files = sorted({data / "curls" / row["file"] for row in rows(data / "curls/study.csv")})
    classes = np.concatenate([curls.predict(file, warn=ignore).predicted for file in files])
    hold("concentric, of all", [np.sum(classes == "concentric"), len(classes)], [114, 154], 2)


def test_curls_leave_an_uno_room(curls):
    hold("an Uno's load", load_of_an_uno(curls, "A0"), 0.23, 0.02)


def test_an_uno_alone_pulses_a_pin_for_each_curl(curls, data, pulses):
    model = myoedge.with_outputs(curls, pin=["7:concentric,eccentric"])
    integer = model.deployable("A0")
    counts = model.counts(myoedge.read(data / "curls/A321_15_11.csv"), warn=ignore)
    with contextlib.closing(emulate("uno", Playback(counts, facts.UNO.adc), integer)) as machine:
        machine.events = []
        machine.run(len(counts) / model.rate)
    zero = min(event.time for event in machine.events if event.kind == "conversion")
    start, width = pulses(machine.events, 7)
    assert len(start) == 7
    assert start - zero == pytest.approx(integer.predict(counts)[0] / model.rate, abs=0.015)
    assert width == pytest.approx(0.2, abs=0.015)


@pytest.mark.parametrize("board", ["mega", "due"])
def test_other_boards_equal_the_twin(curls, board):
    model = myoedge.with_outputs(curls, pin=["7:concentric,eccentric"])
    results = myoedge.run_hil(board, model=model, seconds=2)
    assert results.passed and results.figures["predictions"] == 1


def test_a_board_is_followed_live(curls, data):
    port = f"sim://uno?input={data / 'curls/A321_15_11.csv'}"
    with myoedge.open_source(port, model=curls, pins="A0", decisions=True) as source:
        readouts = Readouts(source, curls)
        headlines = {readouts.push(item).headline for item in source.stream(5)}
    assert headlines == {"No movement yet", "1: concentric"}
