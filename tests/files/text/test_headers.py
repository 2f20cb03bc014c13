"""What headers say of their columns: names, units, kinds and rates."""

import io
import json

import numpy as np
import pandas as pd
import pytest

from ..samples import A, B, X, Y, check, rows


def commented(document):
    return f"# A file format\n# {json.dumps(document)}\n# EndOfHeader\n"


def test_opensignals_says_which_channel_is_emg(load):
    device = {"sensor": ["XYZ", "EMGBITREV", "RAW"], "column": ["nSeq", "DI", "A1", "A2", "A3"]}
    header = commented({"00:01": device | {"label": ["A1", "A2", "A3"], "sampling rate": 1000}})
    recording = load(header + rows("{i}\t0\t{a}\t{b}\t{x}"))
    kinds = [(channel.name, channel.kind) for channel in recording.channels]
    assert kinds == [("A1", "XYZ"), ("A2", "EMG"), ("A3", ""), ("DI", "digital")]


def test_any_json_in_a_header_may_list_the_columns(load):
    header = commented({"SamplingFrequency": "1000", "ColumnLabels": ["SeqN", "Digital0", "EMG1"]})
    check(load(header + rows("{i}\t{b}\t{a}")), 1000, {"EMG1": A, "Digital0": B})


@pytest.mark.parametrize(
    ("heading", "names"),
    [
        ("#1,#2", ["#1", "#2"]),
        ("#a,#b", ["#a", "#b"]),
        ("%MVC,triceps", ["%MVC", "triceps"]),
        ("50%,triceps", ["50%", "triceps"]),
        ("5kg,10kg", ["5kg", "10kg"]),
        ("#biceps,triceps", ["biceps", "triceps"]),
        ("% biceps,triceps", ["biceps", "triceps"]),
        ("C:\\trial.c3d\nR.Biceps Br.(uV):,Triceps:", ["R.Biceps Br. uV", "Triceps"]),
        ("a,b\nmV,no_units", ["a mV", "b"]),
        ("a (mV),b \uff08V\uff09\n-,-", ["a mV", "b V"]),
        ("a,b\n5V,5V", ["a", "b"]),
    ],
)
def test_names_are_kept_as_written(load, heading, names):
    recording = load(f"{heading}\n" + rows("{a},{b}"), 1000)
    check(recording, 1000, dict(zip(names, (A, B), strict=True)))
    assert not recording.warnings


def test_a_line_that_may_have_been_names_is_told(load):
    assert "line 1, 'Left:,Right', does" in load("Left:,Right\n" + rows("{x},{y}"), 50).warnings[0]


def test_unknown_units_beside_a_unit_of_time(load):
    text = "Timestamp\tGSR\tMag\nms\tkOhms\tlocal_flux\n" + rows("{ms}\t{a}\t{b}")
    check(load(text), 500, {"GSR kOhms": A, "Mag local_flux": B})


@pytest.mark.parametrize("times", [1, 2])
def test_a_file_that_went_through_pandas(load, times):
    header = "Application:,Trigno\nLength (seconds):,0.3\nACC X (G),EMG 1 (mV)\n100 Hz,1000 Hz\n"
    text = header + rows("{x},{y}")
    for _ in range(times):
        text = pd.read_csv(io.StringIO(text)).to_csv()
    recording = load(text)
    check(recording, None, {"ACC X G": X, "EMG 1 mV": Y})
    assert [channel.rate for channel in recording.channels] == [100, 1000]


@pytest.mark.parametrize(
    ("heading", "row", "channels"),
    [
        ("emg,", "{a},{i}", {"emg": A}),
        ("biceps,,triceps", "{a},{i},{b}", {"biceps": A, "triceps": B}),
        ("biceps,triceps,", "{a},{b},{i}", {"biceps": A, "triceps": B}),
        ("biceps,Unnamed: 1,triceps", "{a},{ms},{b}", {"biceps": A, "triceps": B}),
    ],
)
def test_the_index_of_pandas_is_no_channel_wherever_it_stands(load, heading, row, channels):
    recording = load(f"{heading}\n{rows(row)}", 500)
    check(recording, 500, channels)
    assert "counts the rows, and is left out" in recording.warnings[-1]


@pytest.mark.parametrize("every", [2, 10, 25])
def test_rows_that_go_on_with_a_slower_sensor_are_whole(load, every):
    lines = rows("{i},{x},{y}").splitlines()
    text = "".join(line + ",0.1,0.9" * (n % every == 1) + "\n" for n, line in enumerate(lines))
    recording = load(text, 250)
    check(recording, 250, {"ch1": X, "ch2": Y})
    assert "go on with 2 more values" in recording.warnings[0]
    named = load("index,x,y,accx,accy\n" + text, 250)
    assert [channel.rate for channel in named.channels] == [250, 250, 250 / every, 250 / every]


@pytest.mark.parametrize("join", ["", ","])
def test_rows_that_ran_together_are_still_gaps(load, join):
    lines, joined = rows("{a},{b}").splitlines(), [n * n for n in range(2, 17)]
    text = "".join(line + (join if n in joined else "\n") for n, line in enumerate(lines))
    assert np.isnan(load("a,b\n" + text, 250).channel("b").values).sum() == len(joined)


@pytest.mark.parametrize("nothing", ["", "NULL"])
def test_labels_may_begin_late(load, nothing):
    text = "Gesture;emg\n" + f"{nothing};5\n" * 1200 + "{0};6\n" * 99 + "{1};6\n" * 99
    labels = load(text.format("grasp", "spread"), 200, labels="auto").channel("Gesture")
    assert labels.classes == ("grasp", "spread")
    assert np.array_equal(labels.values[1199::99], [np.nan, 0, 1], equal_nan=True)
    numbers = load(text.format(7, 3), 200, labels="auto").channel("Gesture")
    assert np.array_equal(numbers.values[1199::99], [np.nan, 7, 3], equal_nan=True)
