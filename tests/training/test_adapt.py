"""`adapt` and `ring`, on the synthetic arm. The figures on real arms are in tests/wide."""

import json
from dataclasses import replace

import numpy as np
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

import myoedge
from myoedge.errors import CheckError, InputError
from myoedge.files.recording import Recording
from myoedge.files.studies.segment import Segment, load_segments
from myoedge.learn.gaussian.discriminant import linear_classifier
from myoedge.learn.gaussian.statistics import ClassStatistics
from myoedge.messages import ignore
from myoedge.training.recipe import load_recipe
from myoedge.training.scoring.scores import score_model
from myoedge.training.train import fit_model

RATE = 200
STRENGTHS = {
    "rest": [1, 1, 1, 1, 1, 1, 1, 1],
    "flex": [20, 12, 3, 2, 2, 2, 3, 6],
    "extend": [2, 2, 6, 14, 20, 8, 2, 2],
    "fist": [12, 20, 20, 4, 6, 20, 20, 4],
}


def hold(label, seed=0, turn=0, gain=1.0, like=None, **fields):
    """Three seconds of noise whose strength round the ring is that of a gesture."""
    rng = np.random.default_rng([seed, *label.encode()])
    emg = rng.normal(size=(3 * RATE, 8)) * np.roll(STRENGTHS[like or label], turn) * gain
    return Segment(Recording.from_array(emg, RATE), label, str(seed), **fields)


def repetition(seed, **options):
    return [hold(label, seed, **options) for label in STRENGTHS]


def trained(**settings):
    return fit_model(repetition(1) + repetition(2), load_recipe("gestures", settings))


def accuracy(model, **options):
    return score_model(model, repetition(9, **options))["accuracy"]


@pytest.fixture(scope="module")
def model():
    return trained()


@pytest.mark.parametrize(("labels", "turn"), [(["flex"], -2), (["fist"], 2), (list(STRENGTHS), 3)])
def test_a_turn_is_found_from_some_classes_or_all(model, labels, turn):
    result = myoedge.adapt(model, [hold(label, 5, turn, 0.8) for label in labels])
    assert result.turn == pytest.approx(turn, abs=0.2)
    assert accuracy(model, turn=turn) < 0.8 < 0.97 < accuracy(result.model, turn=turn, gain=0.8)
    assert "second half" in result.summary()


def flipped(segments):
    return [changed(segment, lambda emg: emg[:, ::-1]) for segment in segments]


def test_a_band_on_the_other_way_up_is_recognised(model):
    result = myoedge.adapt(model, flipped(repetition(5, turn=1)))
    assert result.flipped and "other way up" in result.summary()
    assert score_model(result.model, flipped(repetition(9, turn=1)))["accuracy"] > 0.97
    assert not myoedge.adapt(model, repetition(5, turn=3)).flipped


def test_flipping_the_features_equals_flipping_the_channels(model):
    upright, reversed_ = (
        ClassStatistics.of(x := model.extractor.extract(each, ignore).x, np.zeros(len(x)), 1)
        for each in (hold("flex"), *flipped([hold("flex")]))
    )
    found = model.extractor.placement(False).flipped(upright)
    np.testing.assert_allclose(found.means, reversed_.means, atol=2)  # of rounding
    np.testing.assert_allclose(found.covariance.diagonal(), reversed_.covariance.diagonal(), 0.5)


def test_rules_and_pins_stay_and_the_result_adapts_again(model, tmp_path):
    wired = replace(model, integer=model.deployable("A8,A9,A10,A11,A12,A13,A14,A15"))
    wired = myoedge.with_outputs(wired, pin=["7:fist"], vote=3)
    myoedge.adapt(wired, repetition(5, turn=2)).model.save(tmp_path)
    again = myoedge.adapt(tmp_path, repetition(6, turn=4))
    assert again.turn == pytest.approx(2, abs=0.2)
    assert again.model.integer.rules == wired.integer.rules
    assert again.model.integer.inputs == wired.integer.inputs
    assert accuracy(again.model, turn=4) > 0.97


def test_rows_marked_test_are_only_scored_unless_there_are_no_others(model):
    new, marked = repetition(5, turn=2), repetition(6, turn=-2, test=True)
    alone, beside = myoedge.adapt(model, new), myoedge.adapt(model, new + marked)
    assert beside.model.integer.hash == alone.model.integer.hash
    assert beside.after == score_model(alone.model, marked)
    assert myoedge.adapt(model, marked).turn == pytest.approx(-2, abs=0.2)


def changed(segment, change):
    values = change(segment.recording.matrix()[0].copy())
    return replace(segment, recording=Recording.from_array(values, RATE))


@pytest.mark.parametrize(
    ("segments", "message"),
    [
        ([changed(hold("flex"), lambda emg: emg * (np.arange(8) != 2))], "channel 3 is flat"),
        ([changed(hold("flex"), lambda emg: np.clip(20 * emg, -60, 60))], "is clipped"),
        ([hold("flex", like="rest")], "hardly stronger than 'rest'"),
        ([hold("flex", like="fist")], "'flex' looks like 'fist'"),
        ([hold("flex", like="fist"), hold("fist", like="flex"), hold("extend")], "looks like"),
        ([hold("flex"), hold("fist"), hold("extend", like="fist")], "wrong gesture"),
    ],
)
def test_bad_data_are_refused(model, segments, message):
    with pytest.raises(CheckError, match=message):
        myoedge.adapt(model, segments)


def test_trusted_labels_are_learnt(model):
    swapped = [hold("flex", like="fist"), hold("fist", like="flex"), hold("extend"), hold("rest")]
    assert myoedge.adapt(model, swapped, trust=True).after["accuracy"] > 0.9


def test_what_cannot_be_adapted_is_told_what_to_do(model):
    with pytest.raises(InputError, match=r"earlier myoedge.*myoedge train"):
        myoedge.adapt(replace(model, statistics=None), repetition(5))
    with pytest.raises(InputError, match="no class 'point'"):
        myoedge.adapt(model, [hold("point", like="flex")])
    with pytest.raises(InputError, match="too little of 'flex'"):
        myoedge.adapt(model, [changed(hold("flex"), lambda emg: emg[:100])])


def test_the_command_keeps_the_old_model(model, cli, tmp_path):
    before = model.save(tmp_path / "old").read_bytes()
    np.savetxt(tmp_path / "flex.csv", hold("flex", turn=2).recording.matrix()[0], delimiter=",")
    (tmp_path / "new.csv").write_text(f"file,label,rate\nflex.csv,flex,{RATE}\n")
    done = cli("adapt", "old", "new.csv", "-o", "new", "--json", cwd=tmp_path)
    assert json.loads(done.stdout)["classes"] == ["flex"]
    assert accuracy(myoedge.load_model(tmp_path / "new"), turn=2) > 0.97
    assert (tmp_path / "old/model.json").read_bytes() == before


def test_the_command_names_the_rules_of_a_model_that_it_replaces(model, cli, tmp_path):
    model.save(tmp_path / "old")
    myoedge.with_outputs(model, pin=["7:fist"]).save(tmp_path / "new")
    np.savetxt(tmp_path / "flex.csv", hold("flex").recording.matrix()[0], delimiter=",")
    (tmp_path / "new.csv").write_text(f"file,label,rate\nflex.csv,flex,{RATE}\n")
    done = cli("adapt", "old", "new.csv", "-o", "new", "--force", "--json", cwd=tmp_path)
    dropped = [text for text in json.loads(done.stdout)["warnings"] if "dropped" in text]
    assert any("fist" in text and text in done.stderr for text in dropped)


def test_turning_the_features_equals_turning_the_channels(model):
    straight = hold("flex")
    turned = changed(straight, lambda emg: np.roll(emg, 3, axis=1))
    windows = replace(model.extractor, scale=replace(model.extractor.scale, offset=(512.0,) * 8))
    x, expected = (windows.extract(segment, print).x for segment in (straight, turned))
    assert np.array_equal(x @ windows.placement(True).turning(3), expected)


def test_the_linear_classifier_agrees_with_scikit_learn():
    rng = np.random.default_rng(0)
    y = rng.choice(3, 3000, p=[0.6, 0.3, 0.1])
    x = (rng.normal(size=(3000, 4)) + np.eye(4)[y]) @ rng.normal(0, 100, (4, 4))
    ours = linear_classifier(ClassStatistics.of(x, y, 3)).outputs(x).argmax(axis=1)
    assert np.mean(ours == LinearDiscriminantAnalysis().fit(x, y).predict(x)) > 0.97


def test_a_ring_tolerates_a_turn(data):
    rows = load_segments(myoedge.read_study(data / "shift/P0/study.csv"), print)
    before = [row for row in rows if row.session == "before"]
    after = [row for row in rows if row.trial.startswith("trial_1")]
    plain, ring = (
        fit_model(before, load_recipe("gestures", {"learn.ring": r})) for r in (False, True)
    )
    assert score_model(ring, after)["accuracy"] > score_model(plain, after)["accuracy"] + 0.1
    assert score_model(ring, before)["accuracy"] > 0.85
    assert "mega" not in ring.misfits()


def test_a_ring_needs_channels_all_the_way_round():
    with pytest.raises(InputError, match="4 channels or more"):
        trained(**{"learn.ring": True, "signal.use": [1, 5]})
    for use, warns in ([1, 2, 3, 4], True), ([2, 4, 6, 8], False):
        ring = trained(**{"learn.ring": True, "signal.use": use, "learn.trainer": "linear"})
        assert any("all the way round" in warning for warning in ring.warnings) == warns


def test_released_recipes_and_settings_still_mean_the_network(tmp_path):
    path, network = tmp_path / "mine.toml", load_recipe("gestures-network")
    path.write_text('base = "gestures"')
    assert (load_recipe(path).learn, load_recipe(path).features) == (
        network.learn,
        network.features,
    )
    path.write_text('version = 2\nbase = "gestures"')
    assert load_recipe(path).learn.trainer == ("auto",)
    assert load_recipe("gestures", {"learn.hidden": 8}).learn == replace(network.learn, hidden=(8,))
