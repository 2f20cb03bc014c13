"""The figures of docs/training.md for a new day and a new wearer, and those of docs/activity.md.

With `-s`, it prints them.
"""

import pytest

import myoedge
from myoedge.model.results import summary


def scores(study, recipe, **options):
    trained = myoedge.train(study, recipe, jobs=1, **options).scores
    print(summary(trained))
    return trained


def test_a_new_wearer(data):
    people = [data / f"gestures/S{number}" for number in range(1, 7)]
    heldout = scores(people, "gestures", by="subject")["heldout"]
    assert heldout["accuracy"] == pytest.approx(0.622, abs=0.01)


@pytest.mark.parametrize(("by", "balanced"), [("session", 0.647), ("later", 0.612)])
def test_a_new_day(data, by, balanced):
    days = sorted((data / "days").glob("user_1_*"))
    heldout = scores(days, "gestures", by=by, rate=500)["heldout"]
    assert heldout["balanced_accuracy"] == pytest.approx(balanced, abs=0.01)


@pytest.mark.parametrize(
    ("settings", "least"), [({}, 0.985), ({"features.parts": 0, "features.duration": False}, 0.96)]
)
def test_the_phases_of_curls(data, settings, least):
    assert scores(data / "curls", "activity", settings=settings)["heldout"]["accuracy"] > least
