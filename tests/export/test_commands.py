"""`outputs`, `export` and `predict --decide`, on a model trained on real recordings."""

import csv
import json
import runpy
import shutil
import zipfile
from dataclasses import replace

import onnx
import pytest

from myoedge.dsp.adc import Adc
from myoedge.errors import InputError
from myoedge.export import firmware
from myoedge.export.formats import export_model
from myoedge.export.onnx import self_check
from myoedge.files.read import read
from myoedge.hil.harness import run_hil
from myoedge.model.model import load_model
from myoedge.model.outputs import describe, with_outputs
from myoedge.rules.rules import Rules
from myoedge.training.train import train


@pytest.fixture(scope="module")
def model(data):
    quick = {"learn.hidden": 6, "learn.epochs": 5, "learn.copies": 1}
    return train(
        data / "gestures/S1/study.csv", "gestures", use=[1, 3, 5, 7], settings=quick, jobs=1
    )


def test_outputs_are_stored_and_predict_applies_them_only_when_asked(cli, model, data, tmp_path):
    file = data / "gestures/S1/S1_Ramp_C2_R3.csv"
    model.save(tmp_path)
    (tmp_path / "report.html").write_text("kept")
    rules = ["--vote", 5, "--confidence", 0.3, "--pin", "4:flexion,open", "--board", "mega"]
    said = cli("outputs", tmp_path, *rules, "--servo", "6:#2=2000,grip=1000,slew=200", "--json")
    stored = load_model(tmp_path)
    assert json.loads(said.stdout)["hash"] == stored.integer.hash == model.integer.hash
    assert json.loads(said.stdout)["rules_hash"] != model.integer.rules.hash
    assert (tmp_path / "report.html").read_text() == "kept"
    assert "Pin 4: high for flexion, open" in describe(stored.integer)
    assert with_outputs(stored, vote=3).integer.rules.outputs == stored.integer.rules.outputs
    recording = read(file, 1000.0)
    assert (stored.predict(recording).values == model.predict(recording).values).all()

    said = cli("predict", tmp_path, file, "--rate", 1000, "--decide")
    rows = list(csv.DictReader(said.stdout.splitlines()))
    assert list(rows[0].values())[2:] == ["", "starting", "0", "0"]
    flexing = [row for row in rows if row["prediction"] == "flexion"]
    assert len(flexing) > len(rows) / 2 and {row["pin_4"] for row in flexing} == {"1"}
    assert 1800 < int(rows[-1]["servo_6"]) <= 2000


@pytest.mark.parametrize(
    ("rules", "why"),
    [
        ({"pin": ["4:fist"]}, "no class 'fist'"),
        ({"pin": ["grip"]}, "PIN:CLASS"),
        ({"pin": ["1:grip"]}, "serial link"),
        ({"pin": ["4:grip", "4:open"]}, "two outputs"),
        ({"pwm": ["5:grip=300"]}, "0 to 255"),
        ({"pwm": ["5:grip=65535"]}, "0 to 255"),
        ({"pwm": ["5:grip"]}, "CLASS=LEVEL"),
        ({"servo": ["6:grip=90"]}, "500 to 2500"),
        ({"servo": ["6:grip=1000,slew=nan"]}, "slew"),
        ({"servo": ["6:grip=1000,grip=2000"]}, "twice"),
        ({"pwm": ["30:grip=100"], "board": "mega"}, "PWM pins"),
        ({"vote": 0}, "1 to 63"),
        ({"confidence": 60}, "0 to 1"),
        ({"quiet": [2]}, "no channel 2"),
    ],
)
def test_bad_rules_are_refused(rules, why, model):
    with pytest.raises(InputError, match=why):
        with_outputs(model, **rules)


def test_a_regression_takes_values_in_its_unit(model, models):
    angle = replace(model, integer=replace(models["angle"], rules=Rules()), quiet=())
    pin, servo = with_outputs(
        angle, pin=["4:45.5"], servo=["6:120=900,-10=2000"]
    ).integer.rules.outputs
    assert [pin.level(4549), pin.level(4550)] == [0, 1]
    assert [servo.level(value) for value in (-5000, 5500, 99999)] == [2000, 1450, 900]
    with pytest.raises(InputError, match="no vote"):
        with_outputs(angle, vote=3)


def test_hil_verifies_decisions_and_names_a_wrong_rule(model, data, monkeypatch):
    ruled = with_outputs(
        model, vote=5, confidence=0.3, servo=["6:flexion=2000,slew=900,start=1000"]
    )

    def check():
        file = data / "gestures/S1/S1_Ramp_C2_R3.csv"
        return {c.name: c for c in run_hil("mega", None, ruled, file, seconds=0.7).checks}

    assert [found for found in check().values() if found.passed is False] == []
    header = firmware.firmware_header
    monkeypatch.setattr(
        firmware, "firmware_header", lambda *a: header(*a).replace("{1843,", "{1700,")
    )
    failed = [found for found in check().values() if found.passed is False]
    assert [found.name for found in failed] == ["decisions"]
    assert "servo on pin 6" in failed[0].detail


def test_onnx_checks_itself_and_fails_on_a_changed_weight(model, tmp_path):
    (path,) = export_model(model, "onnx", tmp_path / "hand.onnx")
    proto = onnx.load(path)
    snippet = proto.doc_string.partition(":\n")[2].replace("\n    ", "\n")
    assert self_check(path)
    exec(snippet, {"path": path})
    tensor = next(tensor for tensor in proto.graph.initializer if len(tensor.dims) == 2)
    weights = onnx.numpy_helper.to_array(tensor).copy()
    weights[1, 2] += 1e-3
    tensor.CopyFrom(onnx.numpy_helper.from_array(weights, tensor.name))
    onnx.save(proto, path)
    assert not self_check(path)
    with pytest.raises(AssertionError):
        exec(snippet, {"path": path})


def test_an_export_is_for_the_board_that_is_named(cli, model, tmp_path):
    model.save(tmp_path)
    cli(
        "export", tmp_path, "--format", "micropython", "--board", "ESP32", "-o", tmp_path / "a-b.py"
    )
    names = runpy.run_path(tmp_path / "a-b.py")
    assert names["HASH"] == model.integer.on(Adc(12, 3.3)).hash and names["self_check"]()
    assert "__import__('a-b')" in (tmp_path / "a-b_example.py").read_text()
    for format, board, why in [
        ("micropython", "pico", "3 analog pins"),
        ("arduino", "uno", "not A6; .* `pins='A0,A1,A2,A3'`"),
        ("c", "teensy", "no board"),
        ("onnx", "mega", "drop `board`"),
    ]:
        with pytest.raises(InputError, match=why):
            export_model(model, format, tmp_path / "refused", board=board)
    assert not (tmp_path / "refused").exists()


@pytest.mark.parametrize(
    ("format", "board", "pins", "file", "text"),
    [
        ("arduino", "uno", "A0,A1,A5,A3", "hand/src/hand.h", "MYO_FLASH = {0, 1, 5, 3};"),
        (
            "arduino",
            "esp32",
            "A0,33,34,A3",
            "hand/examples/Predict/Predict.ino",
            "36, GPIO 33",
        ),
        ("c", "esp32", "A0,33,34,A3", "hand", "#define HAND_GPIOS 36, 33, 34, 39\n"),
        ("firmware", "uno", "A3,A2,A1,A0", "hand", "MYO_FLASH = {3, 2, 1, 0};"),
        ("micropython", "esp32", "39,A0,32,35", "hand/hand_example.py", "(39, 36, 32, 35)}"),
    ],
)
def test_pins_reach_each_format(format, board, pins, file, text, cli, model, tmp_path):
    model.save(tmp_path)
    options = ["--format", format, "--board", board, "--pins", pins]
    cli("export", tmp_path, *options, "-o", tmp_path / "hand")
    assert text in (tmp_path / file).read_text()


@pytest.mark.parametrize(
    ("format", "board", "pins", "why"),
    [
        ("arduino", "esp32", None, "no analog pin A2"),
        ("arduino", "esp32", "32,33,34,25", "ADC2"),
        ("arduino", "esp32", "32,33,34,A4", "GPIO 32 twice"),
        ("arduino", "esp32", "32,33,34,21", "no analog pin 21"),
        ("arduino", "esp32", "32,33", "4, not 2"),
        ("arduino", "esp32", "", "not an analog pin"),
        ("arduino", None, "32,33,34,35", "need `board="),
        ("c", "mega", "A0,A1,A2,A8", "A0 to A7, not A8"),
        ("firmware", "uno", "A0,A1,A2,A6", "A0 to A5, not A6"),
        ("micropython", None, "A0,A1,A2,A3", "needs `board"),
        ("onnx", None, "A0,A1,A2,A3", "drop `pins`"),
    ],
)
def test_pins_that_cannot_work_are_refused(format, board, pins, why, model, tmp_path):
    with pytest.raises(InputError, match=why):
        export_model(model, format, tmp_path / "refused", board=board, pins=pins)
    assert not (tmp_path / "refused").exists()


def test_nothing_is_written_if_one_file_is_in_the_way(model, tmp_path):
    files = export_model(model, "arduino", tmp_path / "hand")
    (packed,) = export_model(model, "arduino", tmp_path / "hand.zip")
    assert zipfile.ZipFile(packed).namelist() == [f.relative_to(tmp_path).as_posix() for f in files]
    shutil.rmtree(tmp_path / "hand/src")
    files[-1].write_text("mine")
    with pytest.raises(InputError, match="`force=True`"):
        export_model(model, "arduino", tmp_path / "hand")
    assert files[-1].read_text() == "mine" and not (tmp_path / "hand/src").exists()
