"""Rejection and the board's recalibration on a turned armband; docs/adapt.md has the figures.

The recordings are by Campbell, Eddy, Bateman, Côté-Allard and Scheme (2024). Run with
`-s` to see the figures. Windows are 200 ms every 100 ms, and each figure is a mean over people.
"""

from itertools import combinations

import numpy as np
import pytest

from myoedge.messages import ignore
from myoedge.stages.calibration import Verdict, learn, with_means
from myoedge.training.recipe import load_recipe
from myoedge.training.train import fit_model, load_study

CALIBRATION, TESTS = "trial_1-0", ("trial_2", "trial_3", "trial_4")
HOPS_A_STEP = 4


@pytest.fixture(scope="module")
def people(data):
    recipe = load_recipe("gestures")
    studies = sorted(data.glob("shift/*/study.csv"))
    assert studies
    return [load_study(study, recipe, warn=ignore) for study in studies]


def named(segments, trials):
    return [segment for segment in segments if segment.trial.startswith(trials)]


def windows(model, segments):
    """The features of every scored window, and its class."""
    parts = [model.extractor.extract(each, ignore).x[::HOPS_A_STEP] for each in segments]
    classes = [model.labels.index(segment.label) for segment in segments]
    return np.vstack(parts).astype(np.int64), np.repeat(classes, list(map(len, parts)))


def lesson_windows(model, segments):
    """Each class's features and input faults, as a board sees them."""
    pipeline, features, faults = model.integer.pipeline, [], []
    for segment in sorted(segments, key=lambda each: model.labels.index(each.label)):
        counts = model.counts(segment.recording, warn=ignore)
        ends, rows = pipeline.extract(counts)
        features.append(rows)
        faults.append(model.integer.controller().watch.input_faults(counts, ends))
    return features, faults


def refused(model, features, order):
    return learn(model.integer, [features[number] for number in order]).verdict != Verdict.GOOD


def figures(model, segments):
    flashed, (x, y) = model.integer, windows(model, named(segments, TESTS))
    features, faults = lesson_windows(model, named(segments, CALIBRATION))
    lesson, classes = learn(flashed, features, faults), range(len(model.labels))
    calibrated = flashed if lesson.verdict else with_means(flashed, lesson.means)
    predicted, kept = flashed.results(x)[0], flashed.infer(x).rejected == 0
    wrong_movement = (predicted != y) & (predicted != model.labels.index("rest"))
    swaps = [[{a: b, b: a}.get(n, n) for n in classes] for a, b in combinations(classes, 2)]
    held = [np.array_split(rows, len(classes)) for rows in features]
    return {
        "accuracy": np.mean(predicted == y),
        "wrong movements": np.mean(wrong_movement),
        "wrong movements, rejecting": np.mean(wrong_movement & kept),
        "right and not rejected": np.mean((predicted == y) & kept),
        "accuracy, recalibrated": np.mean(calibrated.results(x)[0] == y),
        "rejected, recalibrated": np.mean(calibrated.infer(x).rejected),
        "good calibrations refused": lesson.verdict != Verdict.GOOD,
        "swaps refused": np.mean([refused(model, features, order) for order in swaps]),
        "one class late refused": refused(model, features, np.roll(classes, 1)),
        "one pose refused": np.mean([refused(model, parts, classes) for parts in held]),
    }


@pytest.mark.parametrize("ring", [False, True])
def test_a_turned_band_is_rejected_and_then_put_right(people, ring):
    recipe = load_recipe("gestures", {"learn.ring": True} if ring else {})
    each = [figures(fit_model(named(one, "training"), recipe), one) for one in people]
    means = {name: np.mean([row[name] for row in each]) for name in each[0]}
    print(f"\nring: {ring}", *(f"{mean:7.1%} {name}" for name, mean in means.items()), sep="\n")
    assert means["accuracy, recalibrated"] >= 0.92
    if ring:  # A turn is familiar to it, so it must go on working.
        assert means["right and not rejected"] >= 0.75
    else:
        assert means["wrong movements, rejecting"] <= 0.10
    assert means["good calibrations refused"] == 0
    assert means["one pose refused"] > 0.9
    assert means["swaps refused"] > 0.75


def test_rejection_costs_few_windows_of_the_same_day(people):
    """Each of the five repetitions is left out in turn, of the model and of its limit."""
    recipe, shares = load_recipe("gestures"), []
    for segments in people:
        training = named(segments, "training")
        for trial in sorted({segment.trial for segment in training}):
            model = fit_model([each for each in training if each.trial != trial], recipe)
            shares.append(
                model.integer.infer(windows(model, named(training, trial))[0]).rejected.mean()
            )
    print(f"\n{np.mean(shares):7.1%} of the same day's windows rejected")
    assert 0 < np.mean(shares) <= 0.05
