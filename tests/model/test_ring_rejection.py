import numpy as np
import pytest

import myoedge
from myoedge.messages import ignore
from myoedge.training.recipe import load_recipe
from myoedge.training.train import fit_model, load_study


@pytest.fixture(scope="module")
def wearings(data):
    segments = load_study(data / "shift/P0/study.csv", load_recipe("gestures"), warn=ignore)
    names = ("training", "trial_1")
    return [[each for each in segments if each.trial.startswith(name)] for name in names]


def rejected(model, segments):
    return np.mean(np.concatenate([model.predict(s, warn=ignore).rejected for s in segments]))


def test_only_a_ring_finds_a_turned_band_familiar(wearings):
    before, turned = wearings
    plain = fit_model(before, load_recipe("gestures"))
    ring = fit_model(before, load_recipe("gestures", {"learn.ring": True}))
    assert rejected(ring, turned) < 0.2 < 0.6 < rejected(plain, turned)
    assert myoedge.evaluate(ring, turned).fits
    assert not myoedge.evaluate(plain, turned).fits


def test_the_command_switches_rejection_off(wearings, cli, tmp_path):
    before, turned = wearings
    fit_model(before, load_recipe("gestures")).save(tmp_path)
    cli("outputs", tmp_path, "--reject", "off")
    model = myoedge.load_model(tmp_path)
    features = model.extractor.extract(turned[0], ignore).x.astype(np.int64)
    assert model.integer.require_prototypes().tolerance == 0
    assert not model.integer.infer(features).rejected.any()
