"""A score or a verdict says no more than its evidence."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import myoedge
from myoedge.errors import InputError
from myoedge.files.studies.segment import Segment
from myoedge.model.results import Outcome, describe, summary
from myoedge.training.scoring.interval import interval
from myoedge.training.splitting.holdout import folds

RATE = 200
GAINS = {"rest": (2, 2), "grip": (60, 6), "open": (6, 60)}
LINEAR = {"settings": {"learn.trainer": "linear"}, "hop": 100, "jobs": 1}


def take(label, rng, looks_like=None, seconds=2, rate=RATE, **more):
    values = rng.normal(size=(seconds * rate, 2)) * GAINS[looks_like or label]
    recording = replace(myoedge.Recording.from_array(values, rate), source=str(rng.random()))
    return Segment(recording, label, **more)


def wearing(seed, trials="1", **more):
    rng = np.random.default_rng(seed)
    return [take(label, rng, trial=trial, **more) for trial in trials for label in GAINS]


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    trained = myoedge.train(wearing(0, "12"), "gestures", **LINEAR)
    return myoedge.load_model(trained.save(tmp_path_factory.mktemp("model")))


def test_what_was_trained_on_gives_no_verdict_even_under_another_name(model):
    assert myoedge.evaluate(model, wearing(1)).fits is True
    cropped = [replace(s, recording=s.recording.crop(0.3, None)) for s in wearing(0)]
    for study in wearing(0), cropped:
        result = myoedge.evaluate(model, study)
        assert (result.fits, result.scores["trained_on"]) == (None, 1)


@pytest.mark.parametrize("sessions", [("1", "2"), (None, None)])
def test_the_training_session_does_not_hide_a_poor_one(model, sessions):
    today = wearing(1, session=sessions[1])
    today[2] = take("open", np.random.default_rng(2), looks_like="grip", session=sessions[1])
    result = myoedge.evaluate(model, wearing(0, "12", session=sessions[0]) + today)
    assert result.scores["accuracy"] > 0.85
    assert result.scores["untrained"]["accuracy"] == pytest.approx(2 / 3)
    assert result.fits is False


def test_each_subject_is_judged_apart(model):
    poor = [replace(s, label="rest") if s.label == "open" else s for s in wearing(2, subject="ben")]
    result = myoedge.evaluate(model, wearing(1, "1234", subject="ann") + poor)
    assert result.scores["fits_by_wearing"] == {"subject ann": True, "subject ben": False}
    assert result.fits is False


def test_a_model_that_was_never_good_does_not_fit(model):
    poor = replace(model, scores={"heldout": {"accuracy": 0.5, "balanced_accuracy": 0.5}})
    rng = np.random.default_rng(1)
    study = [take(label, rng, looks_like=like) for label in GAINS for like in (label, "rest")]
    study += [take("rest", rng, looks_like="grip")]
    assert "does not fit: its balanced accuracy is only" in myoedge.evaluate(poor, study).summary()


def test_rest_alone_gives_no_verdict(model):
    result = myoedge.evaluate(model, wearing(1)[:1])
    assert result.fits is None
    assert result.scores["unscored_labels"] == ["grip", "open"]
    trained = myoedge.train(wearing(0) + wearing(1, "2", test=True)[:1], "gestures", **LINEAR)
    assert "say nothing of them: grip, open" in summary(trained.scores)


def test_uneven_classes_show_their_balanced_accuracy():
    assert describe({"accuracy": 0.8, "balanced_accuracy": 0.6}).endswith("balanced 60.0%")


def test_the_interval_is_students_over_takes_of_one_length():
    shares, windows = np.array([0.5, 0.7, 0.6, 0.8, 0.65, 0.55]), 20
    wrong = np.concatenate([np.arange(windows) >= round(share * windows) for share in shares])
    zeros = np.zeros(len(wrong))
    outcome = Outcome(np.repeat(np.arange(6), windows), zeros, zeros, wrong.astype(float))
    expected = stats.ttest_1samp(shares, 0).confidence_interval()
    assert interval(outcome, wearing(0, "12"), 2)["accuracy"] == pytest.approx(expected)


def test_a_torque_must_beat_the_formula_that_reads_no_emg():
    rng, loads = np.random.default_rng(0), np.array([0.0, 1.0, 3.0])
    angle = 45 - 40 * np.cos(np.arange(4 * RATE) / 60)
    study = [
        Segment(
            replace(
                myoedge.Recording.from_array(np.column_stack([rng.normal(size=800), angle]), RATE),
                source=f"curls/{kg:g}.csv",
            ),
            trial=str(kg),
            numbers={"load_kg": kg},
        )
        for kg in loads
    ]
    settings = {"target.degrees_per_unit": 1, "learn.trainer": "linear"}
    trained = myoedge.train(study, "torque", use=[1], target=2, settings=settings, jobs=1)
    times = trained.training.outcomes["heldout"].times
    lever = 0.32 * 9.8 * np.sin(np.radians(angle[np.rint(times * RATE).astype(int)]))
    misses = np.repeat(loads - (loads.sum() - loads) / 2, len(times) // 3) * lever
    assert trained.scores["without_emg"]["mse"] == pytest.approx(np.mean(misses**2))
    assert list(trained.scores["by_file"]) == ["0.csv", "1.csv", "3.csv"]


@pytest.mark.parametrize(
    ("listed", "order"),
    [
        (["day10", "day1", "day2"], ["day1", "day2", "day10"]),
        (["2024-02-01", "2023-12-30", "2024-01-15"], ["2023-12-30", "2024-01-15", "2024-02-01"]),
        (["30.1", "2.2", "1.3"], ["30.1", "2.2", "1.3"]),
        (["monday", "tuesday", "friday"], ["monday", "tuesday", "friday"]),
    ],
)
def test_later_sessions_are_scored_from_earlier_ones_alone(listed, order):
    study = [s for seed, name in enumerate(listed) for s in wearing(seed, session=name)]
    divisions, _ = folds(study, "later", print)
    sessions = [[{s.session for s in side} for side in division] for division in divisions]
    assert sessions == [[set(order[:1]), {order[1]}], [set(order[:2]), {order[2]}]]


@pytest.mark.parametrize("days", [2, 3])
def test_the_saved_model_learns_from_every_session_and_the_scored_ones_do_not(days):
    study = [s for day in range(days) for s in wearing(day, session=str(day))]
    swapped = {"rest": "rest", "grip": "open", "open": "grip"}
    study[3:] = [replace(segment, label=swapped[segment.label]) for segment in study[3:]]
    trained = myoedge.train(study, "gestures", by="later", **LINEAR)
    assert trained.scores["by_session"]["1"]["accuracy"] == pytest.approx(1 / 3)
    assert myoedge.evaluate(trained, study).scores["trained_on"] == 1
    if days == 3:
        alone = trained.scores["others"]["from_the_first_session_alone"]
        assert alone["accuracy"] == pytest.approx(1 / 3)


def test_adapt_scores_no_row_that_it_fitted(model):
    today = wearing(1)
    result = myoedge.adapt(model, today + [replace(s, test=True, trial="2") for s in today])
    assert "second half" in result.scored_on
    assert any("it is no test" in warning for warning in result.warnings)
    assert myoedge.evaluate(result.model, today).fits is None


def test_adapt_scores_the_second_half_with_a_model_of_the_first(model):
    """The gestures swap places in the second half alone, so only a model that saw it is right."""
    rng = np.random.default_rng(1)
    first = {"grip": (20, 20), "open": (20, 20)}
    second = {"grip": (6, 60), "open": (60, 6)}
    study = {
        n: np.vstack([rng.normal(size=(600, 2)) * h[n] for h in (first, second)]) for n in first
    }
    result = myoedge.adapt(model, study, trust=True)
    halves = {label: values[600:] for label, values in study.items()}
    assert myoedge.evaluate(result.model, halves, rate=RATE).scores["accuracy"] > 0.8
    assert result.after["accuracy"] < 0.1


def test_a_slower_rate_is_refused_by_adapt_and_named_by_evaluate(model):
    slow = wearing(1, rate=100)
    with pytest.raises(InputError, match="sampled at 100 Hz"):
        myoedge.adapt(model, slow)
    assert any("sampled at 100 Hz" in each for each in myoedge.evaluate(model, slow).warnings)
