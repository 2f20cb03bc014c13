import shutil

import numpy as np
import pandas as pd
import pytest

import myoedge
from myoedge.errors import InputError
from myoedge.files.studies.people import name_key

LOADS = {"light": 1, "middling": 2, "heavy": 4}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("loads"), np.random.default_rng(0)
    rows = []
    for trial in 1, 2:
        for label, kg in LOADS.items():
            file = folder / f"{label}_{trial}.edf"
            myoedge.write(myoedge.Recording.from_array(kg * rng.normal(size=1000), 1000), file)
            rows.append({"file": file, "label": label, "trial": trial, "Load (kg)": kg})
    pd.DataFrame(rows).to_csv(folder / "study.csv", index=False)
    return folder


FORMS = {
    "path": lambda folder: folder / "study.csv",
    "folder": str,
    "list of one": lambda folder: [myoedge.read_study(folder)],
    "data frame": lambda folder: pd.read_csv(folder / "study.csv"),
    "columns": lambda folder: pd.read_csv(folder / "study.csv").to_dict("list"),
    "rows": lambda folder: pd.read_csv(folder / "study.csv").to_dict("records"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_function_takes_every_form_of_a_study(folder, form, tmp_path):
    study = FORMS[form](folder)
    model = myoedge.train(study, "gestures", jobs=1)
    assert [each.overall for each in myoedge.predict(model, study)] == 2 * list(LOADS)
    assert len(myoedge.evaluate(model, study).segments) == 6
    assert myoedge.calibrate(study, feature="MAV").lines["MAV"].r2 > 0.99
    myoedge.write_bids(study, tmp_path / "bids")
    assert len(list(tmp_path.rglob("*.edf"))) == 6


def test_a_list_of_recordings_is_read_as_their_folder_is(folder):
    study = myoedge.as_study(sorted(folder.glob("*.edf")))
    assert {(row.label, row.trial) for row in study.rows} == {(n, t) for n in LOADS for t in "12"}


@pytest.mark.parametrize("given", [[], 7, {"file": 1}, {"file": ["a", "b"], "label": ["x"]}])
def test_what_is_no_study_is_refused(given):
    with pytest.raises(InputError):
        myoedge.as_study(given)


def test_each_study_may_be_a_person(folder):
    table = pd.read_csv(folder / "study.csv")
    people = [table[table.trial == trial] for trial in (1, 2)]
    model = myoedge.train(people, "gestures", by="subject", jobs=1)
    assert list(model.scores["by_subject"]) == ["1", "2"]


@pytest.mark.parametrize(
    "names", [("Anna", "anna"), ("S01", "s_1"), ("Ann Lee", "ann-lee"), ("\uff302", "P2\u200b")]
)
def test_one_name_in_two_spellings_is_one_person(folder, names):
    study = myoedge.as_study({"file": sorted(folder.glob("*.edf"))[:2], "subject": names})
    assert [row.subject for row in study.rows] == [names[0]] * 2
    assert "taken for one subject" in study.warnings[0]


def test_other_names_stay_apart():
    assert len(set(map(name_key, ["1-11", "11-1", "111", "P1", "P10", "Zoë", "Zoe"]))) == 7


def test_one_recording_under_two_subjects_is_named(folder, tmp_path):
    file = folder / "light_1.edf"
    for other in file, shutil.copy(file, tmp_path):
        table = {"file": [file, other], "subject": ["ann", "ben"]}
        assert "not two people" in myoedge.as_study(table).warnings[0]
        assert not myoedge.as_study(table | {"start": [0, 0.5], "end": [0.5, 1]}).warnings
