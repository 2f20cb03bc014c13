"""The figures of docs/stillness.md, which `pytest -s` prints. Each is a mean over seven people."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest

import myoedge
from myoedge.errors import InputError
from myoedge.files.studies.segment import Segment, load_segments
from myoedge.messages import ignore
from myoedge.model.device import with_device
from myoedge.stages.calibration import recalibrated
from myoedge.stages.gate import EffortGate
from myoedge.training.stillness.options import Stillness
from myoedge.training.stillness.scoring import score_stillness

PEOPLE = [f"P{number}" for number in range(1, 8)]
FIGURES = ("false_per_hour", "caught", "also_another", "delay_s", "false_share")


@pytest.fixture(scope="module")
def people(data):
    """Each person's training rows, and a row for each file of the other half."""
    halves = []
    for person in PEOPLE:
        folder = data / "everyday" / person
        training = load_segments(myoedge.read_study(folder / "study-with-snap.csv"), ignore)
        files = sorted((folder / "test").glob("*.csv"))
        test = [Segment(myoedge.read(f, 200), *f.stem.split("_")) for f in files]
        halves.append((training, test))
    return halves


@pytest.fixture(scope="module")
def models(people):
    return [
        myoedge.train(training, "gestures", ignore="everyday", wake="snap", sensor="raw", jobs=1)
        for training, _ in people
    ]


def scaled(segments, gain):
    """As the armband would give them, which clips."""

    def of(recording):
        channels = (
            replace(c, values=np.clip(gain * c.values, -128, 127)) for c in recording.channels
        )
        return replace(recording, channels=tuple(channels))

    return [replace(s, recording=of(s.recording), file=s.file and of(s.file)) for s in segments]


def stillness(model, segments):
    return score_stillness(model, segments, Stillness(("everyday",), Stillness.of(model).wake), "")


def means(title, scores):
    found = {key: float(np.nanmean(np.array([s[key] for s in scores], float))) for key in FIGURES}
    false = sum(each["false_activations"] for each in scores)
    print(title, {key: round(value, 3) for key, value in found.items()}, f"{false} in all")
    return found


def test_gestures_and_the_wake_gesture(people, models):
    scores = [stillness(model, test) for model, (_, test) in zip(models, people, strict=True)]
    gestures, wake = means("gestures", scores), means("wake", [each["wake"] for each in scores])
    print("each person:", [(each["false_per_hour"], each["caught"]) for each in scores])
    for points in zip(*(each["curve"] for each in scores), strict=True):
        print("caution", *(np.mean([p[k] for p in points]) for k in ("caution", *FIGURES[:2])))
    assert gestures["false_per_hour"] <= 25
    assert gestures["caught"] >= 0.9
    assert gestures["also_another"] <= 0.1
    assert wake["false_per_hour"] <= 3
    assert wake["caught"] >= 0.85


@pytest.mark.parametrize("gain", [0.8, 1.3])
def test_another_amplitude(people, models, gain):
    scores = defaultdict(list)
    for model, (training, test) in zip(models, people, strict=True):
        lesson = scaled([s for s in training if s.label in model.labels and int(s.trial) > 7], gain)
        features = [
            np.vstack([model.extractor.extract(s, ignore).x for s in lesson if s.label == label])
            for label in model.labels
        ]
        button = recalibrated(model.deployable(), [rows.astype(np.int64) for rows in features])
        adapted = myoedge.adapt(model, lesson, trust=True).model
        ways = {"as trained": model, "adapt": adapted, "button": replace(model, integer=button)}
        for way, each in ways.items():
            scores[way].append(stillness(each, scaled(test, gain)))
    for way, each in scores.items():
        found = means(f"gain {gain}, {way}", each)
        means("  wake", [one["wake"] for one in each])
        assert found["caught"] >= 0.85
        assert way == "as trained" or found["false_per_hour"] <= 40


def sensors_over(training, labels):
    """For each movement, the channel that it raises most above the others' and rest."""

    def level(label):
        values = np.vstack([s.recording.matrix()[0] for s in training if s.label == label])
        return np.abs(values).mean(axis=0)

    levels = {label: level(label) for label in labels}
    return [int((2 * levels[n] - sum(levels.values())).argmax()) + 1 for n in labels]


@pytest.mark.parametrize("moves", [("close",), ("flexion", "extension")])
def test_effort_and_the_double_pulse(people, moves, tmp_path):
    (tmp_path / "d.toml").write_text(
        "version = 1\n[servo]\nhand = { pin = 6, open = 1000, closed = 2000 }\n"
        '[when]\nclose = "squeeze"\nlock = "double squeeze"\n'
    )
    scores, locks, minutes = defaultdict(list), defaultdict(int), 0
    for halves in people:
        training, test = ([s for s in h if s.label in ("rest", "everyday", *moves)] for h in halves)
        use = sensors_over(training, moves)
        try:
            model = myoedge.train(
                training, "effort", use=use, sensor="raw", ignore="everyday", jobs=1
            )
        except InputError as refusal:
            print("left out:", refusal)
            continue
        plain = replace(model, integer=model.deployable().without(EffortGate))
        activities = [s.recording for s in test if s.label == "everyday"]
        minutes += sum(recording.duration for recording in activities) / 60
        for way, each in {"plain": plain, "taught": model}.items():
            evaluation = myoedge.evaluate(each, test, ignore="everyday")
            scores[way].append(evaluation.scores["stillness"])
            locking = with_device(each, tmp_path / "d.toml").deployable()
            for recording in activities:
                locked = locking.decide(each.counts(recording, warn=ignore)).locked
                locks[way] += np.count_nonzero(np.diff(locked))
    assert locks["taught"] == locks["plain"]
    plain, taught = (means(f"{len(moves)} sensors, {way}", each) for way, each in scores.items())
    print(f"false double pulses in {minutes:.0f} minutes:", dict(locks))
    assert taught["false_per_hour"] < plain["false_per_hour"] / 4
    assert taught["caught"] >= 0.8
    assert len(scores["taught"]) >= 6
    assert locks["plain"] / minutes * 60 <= 12


def test_another_session_of_five_other_people(data, tmp_path):
    names = ("rest", "flexion", "extension", "radial", "ulnar", "pronation", "supination", "fist")
    ignored, scores = names[3:7], defaultdict(list)

    def session(folder):
        rows = "".join(f"{folder / f'{number}.txt'},9,200\n" for number in range(1, 8))
        (tmp_path / "study.csv").write_text(f"file,labels,rate\n{rows}")
        segments = load_segments(myoedge.read_study(tmp_path / "study.csv"), ignore)
        return [replace(segment, label=names[int(segment.label)]) for segment in segments]

    for person in sorted(path for path in (data / "continuous").iterdir() if path.is_dir()):
        first, later = session(person / "1"), session(person / "2")
        model = myoedge.train(first, "gestures", ignore=ignored, sensor="raw", jobs=1)
        scores["its own session"].append(model.scores["stillness"])
        lesson = [[s for s in later if s.label == label][1] for label in model.labels]
        held = [model.extractor.extract(s, ignore).x[40:140].astype(np.int64) for s in lesson]
        button = replace(model, integer=recalibrated(model.deployable(), held))
        ways = {"as trained": model, "adapt": myoedge.adapt(model, lesson, trust=True).model}
        for way, each in (ways | {"button": button}).items():
            others = [segment for segment in later if segment not in lesson]
            scores[way].append(score_stillness(each, others, Stillness(ignored), ""))
    found = {way: means(way, each) for way, each in scores.items()}
    for way in "adapt", "button":
        assert found[way]["caught"] > found["as trained"]["caught"] + 0.1
        assert found[way]["false_per_hour"] <= 25
