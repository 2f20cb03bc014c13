"""The figures of docs/adapt.md, with the integer model: `pytest -s tests/wide/test_adapting.py`.

Each protocol has a validation form, on which the method was chosen, and which scores none of the
test's windows. MYOEDGE_VALIDATE=1 runs those instead, and only prints.
"""

import os
import re
from collections import defaultdict
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.io import loadmat

from myoedge.files.recording import Recording
from myoedge.files.studies.runs import label_runs
from myoedge.files.studies.segment import Segment, cut_at_runs, load_segments
from myoedge.files.studies.study import read_study
from myoedge.learn.metrics import score
from myoedge.messages import ignore
from myoedge.model.prototypes import with_calibration
from myoedge.stages.calibration import Verdict, learn, with_means
from myoedge.training.adapting.adapt import adapt
from myoedge.training.recipe import load_recipe
from myoedge.training.scoring.scores import model_outcome
from myoedge.training.train import fit_model

VALIDATE = bool(os.environ.get("MYOEDGE_VALIDATE"))
REACTION = 1.0  # seconds after each cue of `continuous` that are not scored
GESTURES = load_recipe("gestures")
RING = load_recipe("gestures", {"learn.ring": True})
ENVELOPE = load_recipe("gestures", {"signal.sensor": "envelope"})


def accuracy(model, segments, skip=0.0, key="accuracy"):
    outcome = model_outcome(model, segments, ignore)
    kept = outcome.times >= skip
    return score(outcome.truth[kept], outcome.predicted[kept], len(model.labels))[key]


def report(title, scores, floors):
    """Print the mean of each score, and hold it to its floor."""
    means = {name: np.mean(values) for name, values in scores.items()}
    print(f"\n{title}", *(f"  {name}: {mean:.1%}" for name, mean in means.items()), sep="\n")
    if not VALIDATE:
        assert not {name: means[name] for name, floor in floors.items() if means[name] < floor}


@cache
def rows_of(study):
    return [replace(segment, test=False) for segment in load_segments(read_study(study), ignore)]


def trials(segments, *prefixes):
    return [segment for segment in segments if segment.trial.startswith(prefixes)]


def runs_of(emg, cues, rate):
    """A segment for each run of a cue. A gesture and the rest before it are one trial."""
    channel = Recording.from_array(cues.reshape(-1, 1), rate).channels[0]
    runs, repetitions, numbers = label_runs(channel, "cues", ignore), defaultdict(int), []
    rest = runs[0].label
    for run, following in zip(runs, [*runs[1:], runs[-2]], strict=True):
        gesture = following.label if run.label == rest else run.label
        numbers.append(repetitions[gesture] + 1)
        repetitions[run.label] += 1
    return cut_at_runs(Segment(Recording.from_array(emg, rate)), runs, numbers)


def split_at(segments, repetitions):
    early = [segment for segment in segments if int(segment.trial) <= repetitions]
    return early, [segment for segment in segments if segment not in early]


@cache
def continuous_session(folder):
    segments = []
    for gesture in range(1, 8):
        text = (folder / f"{gesture}.txt").read_text(errors="replace").replace(" ", "")
        whole_lines = re.findall(rf"^(?:-?\d+,){{8}}[0{gesture}]$", text, re.MULTILINE)
        table = np.loadtxt(whole_lines, delimiter=",")
        segments += runs_of(table[:, :8], table[:, 8], 200)
    return segments


def continuous_people(data):
    return sorted(path for path in (data / "continuous").iterdir() if path.is_dir())


@cache
def day(data, person, number):
    variables = loadmat(data / f"days/user_{person}_day_{number}_posture_1.mat")
    return runs_of(variables["emg"].astype(float), variables["relabel"], 500)


def after_reaction(segments):
    """Each run as a recording of its own, from when the wearer has followed the cue."""
    return [
        Segment(each.recording.crop(REACTION, each.recording.duration), each.label, each.trial)
        for each in segments
        if each.recording.duration > 2 * REACTION
    ]


def test_a_turned_band(data):
    scores = defaultdict(list)
    for person in range(10):
        rows = rows_of(data / f"shift/P{person}/study.csv")
        old, new = trials(rows, "training"), trials(rows, "trial_1-0")
        test = trials(rows, *(["trial_1-1"] if VALIDATE else ["trial_2", "trial_3", "trial_4"]))
        extension = [segment for segment in new if segment.label == "extension"]
        for name, recipe in ("plain", GESTURES), ("ring", RING):
            model = fit_model(old, recipe)
            scores[f"{name}, nothing"].append(accuracy(model, test))
            scores[f"{name}, one gesture"].append(accuracy(adapt(model, extension).model, test))
            scores[f"{name}, each class"].append(accuracy(adapt(model, new).model, test))
        scores["from scratch, each class"].append(accuracy(fit_model(new, GESTURES), test))
    floors = {"ring, nothing": 0.80, "ring, one gesture": 0.91, "ring, each class": 0.945}
    report("shift", scores, floors)


@pytest.mark.parametrize("prepare", [after_reaction, list], ids=["trimmed", "as cued"])
def test_another_session(data, prepare):
    scores = defaultdict(list)
    for person in continuous_people(data):
        for before, after in [(2, 1), (3, 1)] if VALIDATE else [(1, 2), (1, 3)]:
            model = fit_model(prepare(continuous_session(person / str(before))), GESTURES)
            new, test = split_at(continuous_session(person / str(after)), 1)
            new = prepare(new)
            scores["nothing"].append(accuracy(model, test, REACTION))
            scores["adapted"].append(accuracy(adapt(model, new).model, test, REACTION))
            scores["from scratch"].append(accuracy(fit_model(new, GESTURES), test, REACTION))
    report(f"continuous, {prepare.__name__}", scores, {"adapted": 0.88})


def test_a_band_on_the_other_way_up(data):
    scores = defaultdict(list)
    for before, after in (1, 2), (2, 1):
        old = after_reaction(continuous_session(data / f"flipped/{before}"))
        model = fit_model(old, GESTURES)
        new, test = split_at(continuous_session(data / f"flipped/{after}"), 1)
        result = adapt(model, new)
        assert result.flipped
        scores[f"{before} to {after}, nothing"].append(accuracy(model, test, REACTION))
        scores[f"{before} to {after}, adapted"].append(accuracy(result.model, test, REACTION))
        lesson = learn(model.integer, class_windows(model, after_reaction(new)))
        assert lesson.verdict == Verdict.GOOD
        relearnt = with_calibration(model, with_means(model.integer, lesson.means, lesson.tail))
        scores[f"{before} to {after}, button"].append(accuracy(relearnt, test, REACTION))
    report("flipped", scores, dict.fromkeys(("1 to 2, adapted", "1 to 2, button"), 0.86))


def class_windows(model, segments):
    """The features of each class's first segment."""
    firsts = [next(each for each in segments if each.label == label) for label in model.labels]
    return [model.extractor.extract(each, ignore).x.astype(np.int64) for each in firsts]


def test_a_ring_costs_nothing_where_the_band_is_put_back_right(data):
    scores = defaultdict(list)
    for person in continuous_people(data):
        before, *later = (2, 1, 3) if VALIDATE else (1, 2, 3)
        for name, recipe in ("plain", GESTURES), ("ring", RING):
            model = fit_model(after_reaction(continuous_session(person / str(before))), recipe)
            for session in later:
                test = continuous_session(person / str(session))
                scores[name].append(accuracy(model, test, REACTION))
    report("continuous, not adapted", scores, {"ring": np.mean(scores["plain"]) - 0.01})


def test_another_day(data):
    scores = defaultdict(list)
    for person in 1, 2:
        model = fit_model(day(data, person, 1), ENVELOPE)
        for number in (2, 3, 4, 5) if VALIDATE else (6, 7, 8):
            new, test = split_at(day(data, person, number), 2)
            models = {
                "nothing": model,
                "adapted": adapt(model, new).model,
                "from scratch": fit_model(new, ENVELOPE),
            }
            for name, each in models.items():
                scores[name].append(accuracy(each, test, key="balanced_accuracy"))
    report("days", scores, {"adapted": 0.83})


def one_wearing(data):
    """For each data set and person: its name, the sensor, and segments to train and to score."""
    for person in range(1, 7):
        rows = rows_of(data / f"gestures/S{person}/study.csv")
        train, test = (["1"], ["2"]) if VALIDATE else (["1", "2"], ["3", "4"])
        yield "gestures", "raw", trials(rows, *train), trials(rows, *test)
    for person in range(10):
        rows = rows_of(data / f"shift/P{person}/study.csv")
        train, test = ["trial_1", "trial_2"], ["trial_3", "trial_4"]
        if VALIDATE:
            train, test = ["training-0", "training-1", "training-2"], ["training-3", "training-4"]
        yield "shift", "raw", trials(rows, *train), trials(rows, *test)
    for person in continuous_people(data):
        runs = after_reaction(continuous_session(person / ("1" if VALIDATE else "2")))
        yield "continuous", "raw", *split_at(runs, 3)
    for person in 1, 2:
        yield "days", "envelope", *split_at(day(data, person, 1 if VALIDATE else 6), 5)


def test_the_default_recipe_against_its_baseline(data):
    scores = defaultdict(list)
    for name, sensor, train, test in one_wearing(data):
        for trainer in "auto", "linear":
            recipe = load_recipe("gestures", {"signal.sensor": sensor, "learn.trainer": trainer})
            scores[f"{name}, {trainer}"].append(accuracy(fit_model(train, recipe), test))
    for trainer in "auto", "linear":
        sets = [np.mean(values) for name, values in scores.items() if name.endswith(trainer)]
        scores[f"mean, {trainer}"] = sets
    report("one wearing", scores, {"mean, auto": np.mean(scores["mean, linear"])})
