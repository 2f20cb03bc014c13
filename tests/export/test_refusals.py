"""An export holds all that its user needs, and refuses what could not work."""

import re

import numpy as np
import pytest

import myoedge
from myoedge.errors import InputError
from myoedge.sim.arm import SyntheticArm


@pytest.fixture(scope="module")
def takes():
    """In volts, with an offset for each channel."""
    arm, takes = SyntheticArm(2), {}
    for pose in "rest", "grip":
        arm.pose(pose)
        takes[pose] = [(arm.read(800)[200:] - [500, 530]) / 200 for _ in range(2)]
    return takes


@pytest.fixture(scope="module")
def model(takes):
    return myoedge.train(takes, "gestures", rate=1000, jobs=1, settings={"learn.hidden": 0})


@pytest.mark.parametrize(("board", "adc"), [(None, None), ("due", myoedge.Adc(12, 3.3))])
def test_the_header_turns_samples_into_the_counts_that_predict_takes(
    board, adc, model, takes, tmp_path
):
    (path,) = myoedge.export_model(model, "c", tmp_path / "m.h", board=board)
    gains, offsets, centred = (
        np.array(re.search(f"M_INPUT_{name} (.*)", path.read_text())[1].split(","), float)
        for name in ("GAINS", "OFFSETS", "CENTRED")
    )
    samples = takes["rest"][0]
    counts = np.rint((samples - centred * samples.mean(axis=0)) * gains + offsets)
    np.testing.assert_array_equal(
        counts, model.counts(myoedge.Recording.from_array(samples, 1000), adc)
    )


@pytest.mark.parametrize(
    ("format", "path", "name"),
    [
        ("arduino", "Servo", None),
        ("arduino", "servo.zip", "hand"),
        ("arduino", "hand", "Arduino"),
        ("c", "string.h", None),
        ("micropython", "machine.py", "hand"),
        ("micropython", "folder", "array"),
    ],
)
def test_no_name_hides_a_library(format, path, name, model, tmp_path):
    with pytest.raises(InputError, match="would hide the library"):
        myoedge.export_model(model, format, tmp_path / path, name)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("board", "pin"), [("esp32", 6), ("esp32", 3), ("esp32", 34), ("pico", 26)]
)
def test_a_pin_that_the_board_needs_is_no_output(board, pin, model, tmp_path):
    wired = myoedge.with_outputs(model, pin=[f"{pin}:grip"])
    pins = "32,33" if board == "esp32" else "26,27"
    with pytest.raises(InputError, match=f"cannot use GPIO {pin} for an output"):
        myoedge.export_model(wired, "arduino", tmp_path / "hand", board=board, pins=pins)


def test_micropython_on_a_pico_is_refused_what_it_cannot_keep_up_with(model, tmp_path):
    with pytest.raises(InputError, match=r"about 710 Hz .* 2 x 1000 Hz"):
        myoedge.export_model(model, "micropython", tmp_path / "hand.py", board="pico")
