"""What the names of files, and the files beside them, say of a study."""

import json

import numpy as np
import pytest

import myoedge


def study_of(folder, names, **options):
    rng = np.random.default_rng(0)
    for name in names:
        (folder / name).parent.mkdir(exist_ok=True)
        np.savetxt(folder / f"{name}.csv", rng.normal(size=(40, 2)), "%.3f", ",")
    return myoedge.build_study(folder, rate=200, **options)


def cells(study, *columns):
    return {tuple(getattr(row, column) for column in columns) for row in study.rows}


@pytest.mark.parametrize(
    ("form", "labels"),
    [
        ("{label}_{trial}", ["finger1", "finger2", "rest"]),
        ("{label}_{trial}", ["finger1", "finger2"]),
        ("{label}_{trial}", ["finger_1", "finger_2", "rest"]),
        ("{label}_{trial}", ["2kg", "4kg", "rest"]),
        ("{trial}-{label}", ["finger1", "finger2", "rest"]),
        ("{label}_rep{trial}", ["finger1", "finger2", "rest"]),
        ("emg_{label}_{trial}", ["मुट्ठी", "आराम", "กำมือ"]),
        ("{label}_{trial}", ["flex", "flex+", "✊"]),
    ],
)
def test_no_two_classes_become_one(tmp_path, form, labels):
    names = [form.format(label=label, trial=trial) for label in labels for trial in "12"]
    expected = {(label, trial) for label in labels for trial in "12"}
    assert cells(study_of(tmp_path, names), "label", "trial") == expected


def test_numbers_that_could_be_either_are_refused_or_named(tmp_path):
    assert "for classes" in study_of(tmp_path, ["finger1", "finger2", "rest"]).warnings[0]
    with pytest.raises(myoedge.InputError, match="what the numbers"):
        study_of(tmp_path, ["finger1_2"])


def test_slices_of_a_hold_stay_in_one_trial(tmp_path):
    names = [f"{c}/{c}_{hold}_{part}" for c in ("up", "down") for hold in "01" for part in "012"]
    study = study_of(tmp_path, names)
    assert cells(study, "trial") == {("0",), ("1",)}
    assert "slices" in study.warnings[0]


@pytest.mark.parametrize(
    "pattern",
    ["trial{trial}_{label}.csv", "{label}_{trial}", "{label}{trial}", "{subject}_{label}_{trial}"],
)
def test_a_label_may_hold_the_separator_of_a_pattern(tmp_path, pattern):
    expected = {(label, trial) for label in ("fist", "wrist_up") for trial in ("1", "12")}
    stem = pattern.removesuffix(".csv")
    names = [stem.format(subject="ann", label=label, trial=trial) for label, trial in expected]
    study = study_of(tmp_path, names, pattern=pattern)
    assert cells(study, "label", "trial") == expected
    assert not study.warnings


def test_other_files_settle_a_pattern_or_the_doubt_is_named(tmp_path):
    study = study_of(tmp_path, ["ann_lee_fist", "ben_fist"], pattern="{subject}_{label}")
    assert cells(study, "subject", "label") == {("ann_lee", "fist"), ("ben", "fist")}
    study = study_of(tmp_path, ["cem_wrist_up"], pattern="{subject}_{label}")
    assert "several ways" in study.warnings[0]


def test_notes_are_left_out_and_a_map_of_classes_is_read(tmp_path):
    (tmp_path / "details.json").write_text(json.dumps({"class_map": {"0": "Close", "1": "Open"}}))
    (tmp_path / "protocol.txt").write_text("Sit still.\nThen make a fist.\n")
    study = study_of(tmp_path, [f"C_{c}_R_{r}_emg" for c in "01" for r in "01"])
    assert cells(study, "label") == {("Close",), ("Open",)}
    assert "details.json and 1 more" in study.warnings[0]
    (tmp_path / "C_1_R_2_emg.csv").write_text("damaged\n")
    with pytest.raises(myoedge.InputError, match="C_1_R_2"):
        myoedge.build_study(tmp_path, rate=200)


def test_a_name_in_two_cases_is_one_class(tmp_path):
    study = study_of(tmp_path, ["Rest_1", "rest_2", "fist_1", "fist_2"])
    assert cells(study, "label") == {("Rest",), ("fist",)}
