import json
from dataclasses import replace

import numpy as np
import pytest

import myoedge
from myoedge.acquire.opening import open_source
from myoedge.coach.doctor import check_files
from myoedge.coach.fit_watch import FitWatch
from myoedge.coach.trial import try_model
from myoedge.dsp.adc import Adc
from myoedge.errors import InputError
from myoedge.files.studies.segment import load_segments
from myoedge.link.items import Block
from myoedge.messages import ignore
from myoedge.sim.cued import cued_gestures
from myoedge.sim.sources import ArmSource
from myoedge.training.evaluate import evaluate

LINEAR = {"settings": {"learn.trainer": "linear"}, "hop": 100, "jobs": 1}


@pytest.fixture(scope="module")
def shift(data):
    segments = load_segments(myoedge.read_study(data / "shift/P0"), ignore)
    early = [s for s in segments if s.trial in ("training-0", "training-1", "training-2")]
    later = [s for s in segments if s.trial == "training-4"]
    turned = [s for s in segments if s.trial == "trial_2-0"]
    return myoedge.train(early, "gestures", **LINEAR), later, turned


def test_a_turned_band_does_not_fit_with_labels_or_without(shift, tmp_path):
    model, later, turned = shift
    for segments, fits in (later, True), (turned, False):
        result = evaluate(model, segments)
        right = [model.predict(s).values == model.labels.index(s.label) for s in segments]
        assert result.scores["accuracy"] == np.concatenate(right).mean()
        assert result.fits is fits
        assert evaluate(replace(model, statistics=None), segments).fits is fits
        findings = check_files([s.recording.source for s in segments], rate=200, model=model)
        assert findings.checks[-1].result == ("pass" if fits else "fail")
    assert "myoedge adapt" in result.summary()


def test_familiar_windows_with_wrong_answers_do_not_fit(shift):
    model, later, _ = shift
    swapped = [replace(s, label=o.label) for s, o in zip(later, later[::-1], strict=True)]
    result = evaluate(model, swapped)
    assert result.fit_check.far < 0.2
    assert not result.fits


def test_a_class_that_the_mean_hides_is_named(shift):
    model, later, _ = shift
    assert evaluate(model, later).scores["verdict"] == "The model fits."
    modest = replace(model, scores={"heldout": {"balanced_accuracy": 0.85}})
    lost = replace(later[1], label=later[0].label)
    result = evaluate(modest, [lost, *later[1:]])
    assert result.fits is False
    assert f"'{lost.label}' is recognised" in result.scores["verdict"]
    weak = evaluate(modest, [lost, lost, *later])
    assert weak.fits
    assert f"but '{lost.label}' is recognised" in weak.scores["verdict"]


def test_unknown_classes_are_named(shift):
    model, later, _ = shift
    result = evaluate(model, [replace(later[0], label="wave"), *later[1:]])
    assert result.scores["unknown_labels"] == ["wave"]
    assert any("'wave'" in text and "1 of 5" in text for text in result.warnings)
    with pytest.raises(InputError, match="classes 'wave', and the model knows only"):
        evaluate(model, [replace(later[0], label="wave")])


def test_the_command_scores_each_session_and_reports(shift, cli, data, tmp_path):
    shift[0].save(tmp_path / "model")
    done = cli("evaluate", tmp_path / "model", data / "shift/P0", "-o", tmp_path / "r", "--json")
    result = json.loads(done.stdout)
    assert result["by_session"]["before"]["accuracy"] > 0.95
    assert result["by_session"]["after"]["accuracy"] < result["accuracy"] < 0.85
    assert result["fits"] is False
    assert "session after" in (tmp_path / "r/report.html").read_text()


def test_a_regression_fits_until_its_signal_changes():
    noise, loads = np.random.default_rng(0).normal, [1.0, 2.0, 3.0, 4.0] * 2
    arrays = [noise(0, load, 1500) for load in loads]
    model = myoedge.train(arrays, "load", labels=loads, rate=1000, jobs=1)
    arrays = [noise(0, load, 1500) for load in loads]
    assert evaluate(model, arrays[:1], labels=loads[:1]).fits is not True
    assert evaluate(model, arrays, labels=loads).scores["r2"] > 0.9
    assert evaluate(model, arrays, labels=loads).fits
    assert not evaluate(model, [each / 3 for each in arrays], labels=loads).fits


def test_a_vote_calms_a_continuous_recording_however_it_is_labelled(data, tmp_path):
    def study(name, files):
        rows = [f"{data}/continuous/12378/1/{n}.txt,9,200\n" for n in files]
        (tmp_path / name).write_text("".join(["file,labels,rate\n", *rows]))
        return load_segments(myoedge.read_study(tmp_path / name), ignore)

    runs = study("s.csv", [1, 2])
    model = myoedge.train(runs, "gestures", **LINEAR)
    plain = evaluate(model, runs).scores["wearer"]
    voted = evaluate(myoedge.with_outputs(model, vote=9), runs).scores["wearer"]
    assert (plain["rest"], plain["missed"], voted["vote"]) == ("0", 0, 9)
    assert voted["flicker_a_minute"] < plain["flicker_a_minute"]
    assert voted["seconds_to_decision"] == pytest.approx(
        plain["seconds_to_decision"] + 0.4, abs=0.2
    )
    rows = evaluate(model, [replace(run, whole=None) for run in runs]).scores["wearer"]
    assert rows.pop("rest") == plain.pop("rest")
    assert rows == pytest.approx(plain, rel=0.1)


@pytest.mark.parametrize(("turn", "fits"), [(0, True), (45, False)])
def test_a_live_arm_is_judged_with_cues_and_without(turn, fits):
    model = myoedge.train(cued_gestures(4, Adc(), seconds=1.0), "gestures", **LINEAR)
    with open_source(ArmSource(Adc(), 4, seed=1, turn=turn), model=model) as source:
        watch = FitWatch(source, model)
        for item in source.stream(13):
            if isinstance(item, Block):
                watch.push(item)
        assert (watch.check.judged, watch.check.fits) == (True, fits)
        assert try_model(source, model).fits is fits
