"""The rule of docs/adapt.md, on the recordings that chose its limits.

With the electrodes unmoved, 1 to 23% of the windows of `shift` are far, and 22 to 38% of those of
`gestures`. With the band turned, 71 to 97% are, but 35% for one person.
"""

from dataclasses import replace

import myoedge
from myoedge.files.studies.segment import load_segments
from myoedge.messages import ignore
from myoedge.model.fit_check import MOST_FAR


def trained(segments):
    segments = [replace(segment, test=False) for segment in segments]
    return myoedge.train(
        segments, "gestures", settings={"learn.trainer": "linear"}, hop=100, jobs=1
    )


def test_the_same_day_fits_and_a_turned_band_does_not(data):
    same, turned = [], []
    for person in range(10):
        segments = load_segments(myoedge.read_study(data / f"shift/P{person}"), ignore)
        before = [s for s in segments if s.session == "before"]
        model = trained([s for s in before if s.trial < "training-3"])
        same.append(myoedge.evaluate(model, [s for s in before if s.trial >= "training-3"]))
        turned.append(myoedge.evaluate(model, [s for s in segments if s.session == "after"]))
    for person in range(1, 7):
        segments = load_segments(myoedge.read_study(data / f"gestures/S{person}"), ignore)
        model = trained([s for s in segments if not s.test])
        same.append(myoedge.evaluate(model, [s for s in segments if s.test]))
    for results in same, turned:
        print([round(result.fit_check.far, 2) for result in results])
    assert all(result.fits for result in same)
    assert not any(result.fits for result in turned)
    assert sum(result.fit_check.far > MOST_FAR for result in turned) >= 9
