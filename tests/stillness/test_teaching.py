"""`train --ignore --wake`, `evaluate` and `adapt`, on the synthetic arm and on one person."""

import csv
import io
import json
from dataclasses import replace

import numpy as np
import pytest

import myoedge
from myoedge.acquire.host_model import _Run
from myoedge.errors import InputError
from myoedge.link.items import Decision
from myoedge.model.device import with_device
from myoedge.model.earlier_rules import name_dropped
from myoedge.rules.rules import Rules
from myoedge.rules.state import State
from myoedge.stages.detectors import Detector
from myoedge.stages.gate import EffortGate
from myoedge.training.stillness.options import Stillness
from myoedge.training.stillness.takes import Takes, in_folds

STORY = (("rest", 1), ("flexion", 1.5), ("everyday", 8), ("rest", 1), ("extension", 1.5))


def started(model, counts):
    """The classes that are decided, in turn, but for rest."""
    decisions = model.deployable().decide(counts)
    values = decisions.value[decisions.state == State.DECIDED]
    changes = values[np.diff(values, prepend=-1) != 0]
    return [model.labels[value] for value in changes if model.labels[value] != "rest"]


def test_activity_starts_nothing_and_gestures_do(taught, study, acted):
    plain = myoedge.train([s for s in study if s.label in taught.labels], "gestures", jobs=1)
    plain = myoedge.with_outputs(plain, reject=0)  # as it is when an output follows effort
    assert len(started(plain, acted(*STORY))) > 2
    assert started(taught, acted(*STORY)) == ["flexion", "extension"]
    name_dropped(taught, plain, (warnings := []).append)
    assert "only the earlier model was taught what to ignore" in warnings[0]
    before, after = (myoedge.evaluate(each, study, ignore="everyday") for each in (plain, taught))
    assert before.scores["false_per_hour"] > 300
    assert (after.scores["false_per_hour"], after.scores["caught"]) == (0, 1)


def test_the_wake_gesture_locks_and_unlocks_and_starts_nothing(taught, acted):
    snap = (("snap", 2),)
    counts = acted(("rest", 1), *snap, ("flexion", 1.5), ("rest", 1), *snap, ("extension", 1.5))
    assert started(taught, counts) == ["extension"]
    assert taught.deployable().run(counts).woken.sum() == 2


def test_no_change_of_the_rules_loses_the_lock_or_the_decisions(taught, tmp_path):
    rules = taught.deployable().rules
    assert [trigger.action for trigger in rules.triggers] == ["lock"]
    assert replace(taught.deployable(), rules=Rules()).rules == rules
    (tmp_path / "d.toml").write_text(
        "version = 1\n[servo]\nhand = { pin = 6, open = 1000, closed = 2000 }\n"
        '[when]\nclose = "flexion"\nopen = "extension"\n'
    )
    with_device(taught, tmp_path / "d.toml").save(tmp_path / "m")
    loaded = myoedge.load_model(tmp_path / "m").deployable()
    assert (loaded.hash, loaded.rules.triggers) == (taught.deployable().hash, rules.triggers)


def test_a_live_signal_is_decided_as_on_a_board(taught, acted):
    counts, run = acted(*STORY), _Run(taught, decisions=True)
    pieces = np.array_split(counts, 37)
    items = [item for piece in pieces for item in run.results(piece, np.zeros(len(piece), bool))]
    live = [item for item in items if isinstance(item, Decision)]
    board = taught.deployable().decide(counts).after(np.array([item.index for item in live]))
    assert [item.value for item in live] == board.value.tolist()


def test_caution_trades_false_activations_against_gestures(taught):
    curve = taught.scores["stillness"]["curve"]
    assert curve[0]["delay_s"] < curve[-3]["delay_s"]
    assert curve[0]["caught"] > curve[-1]["caught"]
    detector = taught.deployable().stage(Detector)
    assert detector.with_caution(1).gate.start == detector.gate.start + 256


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"ignore": "walk"}, "none of the study's rows is labelled 'walk'; its labels are rest"),
        ({"ignore": "rest"}, "rest starts nothing as it is"),
        ({"ignore": "everyday,"}, "take labels of the study"),
        ({"wake": "rest"}, "a brief movement"),
        ({"caution": 1}, "needs"),
        ({"ignore": "everyday", "caution": float("nan")}, "from -3 to 5"),
    ],
)
def test_bad_settings_are_refused(study, arguments, message):
    with pytest.raises(InputError, match=message):
        myoedge.train(study, "gestures", jobs=1, **arguments)


def test_activity_that_is_not_ignored_is_pointed_out(study):
    warnings = []
    Stillness().set_aside(study, warnings.append)
    assert "'everyday' is learnt as a movement" in warnings[0]


def test_it_needs_rest(study):
    moving = [s for s in study if s.label not in ("rest", "snap")]
    with pytest.raises(InputError, match="needs a class of rest"):
        myoedge.train(moving, "gestures", ignore="everyday", jobs=1)


def test_folds_share_no_window_and_never_see_a_test_row(taught, study):
    still = Stillness.of(taught)
    whole = study[-1].recording
    early, late = (
        replace(study[-1], recording=whole.crop(a, b), start=a, file=whole, test=a > 0)
        for a, b in ((0, 21), (21, 25))
    )
    folds = in_folds([*(s for s in study[:-1] if not s.test), early], still, "trial")
    takes = Takes(taught, [*(s for fold in folds for s in fold), late], still)
    parts = [takes.of(s) for fold in folds for s in fold if s.label == "everyday"]
    assert len(parts) == len(folds) == 2
    assert max(part.ends.max() for part in parts) < 21 * 500
    window = taught.deployable().pipeline.window
    assert parts[0].ends[parts[0].inside].max() <= parts[1].ends[parts[1].inside].min() - window


def test_a_forgotten_ignore_is_named(study):
    with pytest.raises(InputError, match="for it to start nothing, give `ignore="):
        myoedge.train([replace(s, test=False) for s in study], "gestures", jobs=1)


def test_activity_alone_can_be_evaluated(taught, study, tmp_path):
    result = myoedge.evaluate(taught, study[-1:])
    assert (result.scores["false_per_hour"], result.scores["caught"]) == (0, None)
    assert result.fits is None
    assert "0 in 0.4 minutes of everyday" in result.summary()
    assert "Staying still" in myoedge.write_evaluation(result, tmp_path).read_text()


def test_adapting_carries_the_detectors_over(taught, worn, acted):
    wearing = {"turn": 90, "gains": (1.5, 0.8), "seed": 3}
    counts = acted(*STORY, **wearing | {"seed": 4})
    assert started(taught, counts) != ["flexion", "extension"]
    adapted = myoedge.adapt(taught, worn(5, **wearing))
    assert started(adapted.model, counts) == ["flexion", "extension"]
    assert adapted.after["stillness"]["wake"]["caught"] == 1
    assert adapted.model.deployable().rules == taught.deployable().rules


def test_a_model_whose_detectors_start_nothing_does_not_fit(taught, worn):
    again = [segment for segment in worn(5, seed=3) if segment.label in taught.labels]
    assert myoedge.evaluate(taught, again).fit_check.verdict == "The model fits."
    integer = taught.deployable()
    deaf = replace(taught, integer=integer.with_stages(integer.stage(Detector).with_caution(99)))
    result = myoedge.evaluate(deaf, again)
    assert result.scores["accuracy"] > 0.9
    assert result.fits is False
    assert "a board would start only 0 of the" in result.fit_check.verdict


def test_an_effort_ignores_activity_and_stays_proportional(study, acted):
    rows = [s for s in study if s.label in ("rest", "flexion", "everyday")]
    model = myoedge.train(rows, "effort", use=[1], ignore="everyday", jobs=1)
    integer = model.deployable()
    activity = acted(("everyday", 10))[:, :1]
    assert integer.without(EffortGate).decide(activity).value.max() > 100
    assert integer.decide(activity).value.max() == 0
    efforts = integer.decide(acted(("rest", 1), ("flexion", 1), ("rest", 1))[:, :1]).value
    assert (efforts.max(), efforts[-1]) == (1000, 0)
    assert ((efforts > 0) & (efforts < 300)).any()
    with pytest.raises(InputError, match="double pulse"):
        myoedge.train([*rows, *study[-5:-1]], "effort", use=[1], wake="snap", ignore="everyday")


def test_a_real_person_from_the_command_line(data, cli, tmp_path):
    person, model = data / "everyday/P3", tmp_path / "m"
    flags = ("--recipe", "gestures", "--ignore", "everyday", "--wake", "snap", "--jobs", 1)
    trained = cli("train", person / "study-with-snap.csv", *flags, "-o", model, "--json")
    scores = json.loads(trained.stdout)
    assert scores["false_per_hour"] <= 25
    assert scores["caught"] >= 0.9
    assert "False activations against the share caught" in (model / "report.html").read_text()

    def decided(name):
        table = cli("predict", model, person / f"test/{name}.csv", "--rate", 200, "--decide")
        return list(csv.DictReader(io.StringIO(table.stdout)))

    assert {row["prediction"] for row in decided("everyday_write")} == {"", "rest"}
    assert {row["prediction"] for row in decided("open_11")} == {"", "rest", "open"}
    assert [decided("snap_11")[row]["locked"] for row in (0, -1)] == ["0", "1"]


def test_collect_adds_activity_and_a_wake_gesture_to_a_protocol():
    protocol = myoedge.load_protocol("gestures").changed(["rest", "grip"], trials=2)
    taught = protocol.with_stillness(100, "tap")
    labels = [move.label for move, _ in taught.takes()]
    assert labels == ["rest", "grip", "tap", "everyday", "rest", "grip", *["tap"] * 9]
    assert taught.moves[-1].seconds == 100
    assert taught.then.endswith("-o model --ignore everyday --wake tap")
    with pytest.raises(InputError, match="for the recipes `gestures` and `effort`"):
        myoedge.load_protocol("curl").with_stillness(100)
