"""No rule is dropped without a word."""

import json
from dataclasses import replace

import pytest
from typer.testing import CliRunner

import myoedge
from myoedge.cli import build_app
from myoedge.messages import command_line
from myoedge.model.button import with_button
from myoedge.rules.output import HOLD
from myoedge.sim.arm import SyntheticArm
from myoedge.stages.effort import GestureEffort

SERVO = "6:grip=2000,open=1000,slew=800,safe=hold"


def trained(*poses):
    arm, takes = SyntheticArm(2, 500), {}
    for pose in poses:
        arm.pose(pose)
        takes[pose] = [arm.read(600)[150:] for _ in range(2)]
    return myoedge.train(takes, "gestures", rate=500, jobs=1, settings={"learn.hidden": 0})


@pytest.fixture(scope="module")
def plain():
    return trained("rest", "grip", "open")


@pytest.fixture
def folder(plain, tmp_path):
    ruled = myoedge.with_outputs(plain, pin=["7:open"], servo=[SERVO], vote=5, quiet=[2], reject=2)
    return with_button(ruled, 2).save(tmp_path / "hand").parent


@pytest.fixture
def run(monkeypatch):
    """Run a verb, with `train` giving the model `new`. Return its warnings."""

    def run(*words, new=None):
        monkeypatch.setattr("myoedge.training.train.train", lambda *_, **__: new)
        monkeypatch.setattr("myoedge.views.report.write_report", lambda *_: "report.html")
        with command_line():
            done = CliRunner().invoke(
                build_app(), [*map(str, words), "--json"], catch_exceptions=False
            )
        warnings = json.loads(done.stdout).get("warnings", [])
        assert all(warning in done.stderr for warning in warnings)
        return "\n".join(warning for warning in warnings if not new or warning not in new.warnings)

    return run


def retrain(folder):
    return "train", "study.csv", "--recipe", "gestures", "-o", folder, "--force"


def test_rules_follow_their_classes_into_another_order(folder, run):
    assert not run(*retrain(folder), new=trained("open", "rest", "grip"))
    integer = myoedge.load_model(folder).integer
    assert integer.labels == ("open", "rest", "grip")
    pin, servo = integer.rules.outputs
    assert (pin.levels, servo.levels, servo.safe) == ((1, 0, 0), (1000, HOLD, 2000), HOLD)
    assert (integer.rules.vote, integer.rules.quiet) == (5, (1,))
    assert (integer.require_prototypes().tolerance, integer.button.pin) == (200, 2)


def test_rules_for_other_classes_are_named_as_they_go(folder, run):
    warnings = run(*retrain(folder), new=trained("rest", "grip"))
    assert not myoedge.load_model(folder).integer.rules.on_board
    for words in (
        "Pin 7: high for open",
        "grip = 2000",
        "vote of 5",
        "channel 2",
        "button",
        "2 times",
    ):
        assert words in warnings


def test_only_the_output_that_cannot_be_kept_goes(plain, tmp_path, run):
    ruled = myoedge.with_outputs(plain, pin=["7:open"], pwm=["5:grip=255,effort=position"])
    ruled.save(tmp_path)
    effortless = replace(plain, integer=plain.integer.without(GestureEffort))
    warnings = run(*retrain(tmp_path), new=effortless)
    assert "PWM on pin 5" in warnings and "Pin 7" not in warnings
    assert [o.pin for o in myoedge.load_model(tmp_path).integer.rules.outputs] == [7]


def test_a_damaged_model_is_replaced_with_a_warning(plain, folder, run):
    (folder / "model.json").write_text("{")
    assert "cannot be read" in run(*retrain(folder), new=plain)
    assert myoedge.load_model(folder).integer.hash == plain.integer.hash


def test_outputs_names_what_it_drops_and_can_add(folder, run):
    assert not run("outputs", folder, "--vote", 3)
    assert not run("outputs", folder, "--add", "--pin", "4:grip")
    warnings = run("outputs", folder, "--pin", "7:open")
    assert "servo on pin 6" in warnings and "Pin 4" in warnings and "Pin 7" not in warnings
    warnings = run("outputs", folder, "--clear")
    assert "Pin 7" in warnings and "vote of 3" in warnings and "button" in warnings


def test_a_rule_that_becomes_another_is_named_unless_that_was_asked(plain, folder, run):
    assert not run("outputs", folder, "--add", "--servo", SERVO.replace("2000", "1100"))
    warnings = run(*retrain(folder), "--servo", SERVO, new=plain)
    assert warnings.startswith("replaced") and "Pin 7" not in warnings
    assert warnings.index("grip = 1100") < warnings.index("grip = 2000")


def test_outputs_warns_of_a_servo_that_cannot_move(folder, run):
    warnings = run("outputs", folder, "--add", "--servo", "6:grip=2000")
    assert "never move" in warnings and "--add" not in warnings


def test_saving_over_a_model_names_the_rules_that_go(plain, folder):
    said = []
    myoedge.load_model(folder).save(folder, force=True, warn=said.append)
    assert not said
    with pytest.warns(myoedge.MyoedgeWarning) as caught:
        myoedge.with_outputs(plain, pin=["7:grip"], vote=5).save(folder, force=True)
    text = "\n".join(str(warning.message) for warning in caught)
    assert "high for open. It is now: Pin 7: high for grip" in text
    assert "dropped an earlier rule. The servo on pin 6" in text and "vote" not in text


def test_an_option_that_a_new_rule_leaves_out_is_named(plain):
    ruled, warnings = myoedge.with_outputs(plain, servo=[SERVO]), []
    myoedge.with_outputs(ruled, servo=["6:grip=1900,open=1100,slew=500"], warn=warnings.append)
    assert warnings == ["the servo on pin 6 no longer has safe=hold; to keep that, give it again"]


def effort_after(rules, *poses):
    arm, takes = SyntheticArm(2, 500), {}
    for pose in ("rest", *poses):
        arm.pose(pose, 0.6 * (pose != "rest"))
        takes[pose] = arm.read(1200)[200:]
    model = myoedge.train(takes, "effort", rate=500, jobs=1)
    for rule in rules:
        model = myoedge.with_outputs(model, servo=[rule])
    (servo,) = model.integer.rules.outputs
    return servo


def test_an_efforts_output_keeps_what_is_not_given():
    servo = effort_after(["6", "6:0=1900,100=1100"], "flexion")
    assert (servo.levels, servo.start, servo.safe, servo.play) == ((1900, 1100), 1900, HOLD, 100)
    servo = effort_after(["6:0=1900,80=1100,safe=1500", "6:play=200", "6:slew=900"], "flexion")
    assert (servo.span, servo.levels, servo.safe) == ((0, 800), (1900, 1100), 1500)
    assert (servo.play, servo.slew) == (200, 900)
    servo = effort_after(["6:play=0", "6:safe=off"], "flexion")
    assert (servo.play, servo.safe) == (None, None)


def test_new_end_stops_keep_two_sensors_control_of_speed():
    rules = ["6", "6:-100=1900,100=1100"]
    servo = effort_after(rules, "flexion", "extension")
    assert (servo.levels, servo.effort, servo.safe) == ((1900, 1100), "speed", HOLD)
    servo = effort_after([*rules, "6:effort=position"], "flexion", "extension")
    assert (servo.levels, servo.effort, servo.slew, servo.play) == ((1900, 1100), None, 0, 100)
