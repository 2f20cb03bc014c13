import csv
import json
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy import stats

from myoedge.analysis.exercise import analyze
from myoedge.analysis.study import analyze_study
from myoedge.analysis.study.conditions import Comparison
from myoedge.errors import InputError
from myoedge.views.methods import methods_paragraph

GAINS = {"=A1": 1.0, "<b>$2$": 4.0, "_3": 2.0}
SHARES = {"light": (0.2, 0.3, 0.25), "heavy": (0.5, 0.7, 0.8)}


def write(path, size, count):
    """Bursts of 2 s at 130 Hz, with an RMS of `size`, every 3 s from 1 s on."""
    wave = np.sqrt(2) * size * np.sin(2 * np.pi * 130 * np.arange(1000) / 500)
    values = np.concatenate([np.zeros(500), *[np.r_[wave, np.zeros(500)]] * count])
    np.savetxt(path, values + np.random.default_rng(0).normal(0, 0.002, len(values)), "%.4f")


def table(path, rows):
    with path.open("w", newline="") as file:
        csv.writer(file).writerows(rows)
    return path


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    (folder / "mvc").mkdir()
    rows = [["file", "subject", "session", "condition", "code", "rms", "rate"]]
    maxima = [["file", "subject", "session", "rate"]]
    for i, (person, gain) in enumerate(GAINS.items()):
        for session, strength in ((1, gain), (2, 3 * gain)):
            write(folder / f"mvc/{i}-{session}.csv", strength, 1)
            maxima.append([f"{i}-{session}.csv", person, session, 500])
        for name, shares in SHARES.items():
            write(folder / f"{name}{i}.csv", gain * shares[i], 3)
            rows.append([f"{name}{i}.csv", person, 1, name, "007", "@x", 500])
    (folder / "broken.csv").write_text("nothing here\n")
    rows[2:2] = [[name, "_3", 1, "light", "", "", 500] for name in ("broken.csv", "gone.csv")]
    table(folder / "study.csv", rows)
    table(folder / "mvc/study.csv", maxima)
    return folder


def test_a_study_becomes_a_table_a_report_and_methods(folder, cli, tmp_path):
    done = cli("analyze", folder / "study.csv", "--mvc", folder / "mvc", "-o", tmp_path, "--json")
    result = json.loads(done.stdout)
    assert (result["repetitions"], result["by"]) == (18, "condition")
    assert [text.split()[0] for text in result["skipped"]] == ["broken.csv", "gone.csv"]
    assert "[8/8] heavy2.csv: 3 repetitions" in done.stderr

    rows = list(csv.DictReader((tmp_path / "repetitions.csv").read_text().splitlines()))
    first = [rows[0][name] for name in ("file", "subject", "code", "study_rms")]
    assert first == ["light0.csv", "'=A1", "007", "'@x"]
    for row in rows:
        person = int(row["file"][-5])
        share, gain = SHARES[row["condition"]][person], list(GAINS.values())[person]
        assert float(row["peak_mvc_percent"]) == pytest.approx(100 * share, rel=0.01)
        assert float(row["rms"]) == pytest.approx(share * gain, rel=0.04)
        assert float(row["mdf_hz"]) == pytest.approx(130, abs=2)
        assert float(row["onset_s"]) == pytest.approx(3 * int(row["repetition"]) - 2, abs=0.1)

    words = "".join(ElementTree.parse(tmp_path / "mean_mvc_percent.svg").getroot().itertext())
    assert all(person in words for person in GAINS)
    report = (tmp_path / "report.html").read_text()
    assert "<b>" not in report
    assert "gone.csv" in report
    methods = (tmp_path / "methods.txt").read_text()
    assert all(fact in methods for fact in ("500 Hz", "3 participants", "%MVC", "paired"))
    assert "low-pass" not in methods  # at this rate there is none


def test_intervals_are_over_people_and_agree_with_scipy():
    before, after = [1.0, 2.5, 2.0, 4.0], [2.0, 3.0, 4.5, 4.2]
    for names, test in (("abcd", stats.ttest_rel), ("efgh", None)):
        values = {
            "x": dict(zip("abcd", before, strict=True)),
            "y": dict(zip(names, after, strict=True)),
        }
        (difference,) = Comparison("m", "M", values).differences
        expected = test(after, before) if test else stats.ttest_ind(after, before, equal_var=False)
        assert difference.paired is bool(test)
        assert difference.estimate.interval == pytest.approx(tuple(expected.confidence_interval()))


def test_one_file_gets_its_own_wearers_maximum(folder):
    path, maxima = folder / "light0.csv", folder / "mvc"
    assert analyze(path, maximum=maxima, rate=500).maximum == pytest.approx(1, rel=0.01)
    values = np.loadtxt(path)
    later = analyze(values, maximum=maxima, rate=500, subject="=A1", session="2")
    assert later.maximum == pytest.approx(3, rel=0.01)
    for whose, words in (
        ({}, "say whose"),
        ({"subject": "=A1"}, "say which"),
        ({"subject": "Z"}, "no maximum of Z"),
        ({"subject": "=A1", "session": "9"}, "no maximum of session 9"),
    ):
        with pytest.raises(InputError, match=words):
            analyze(values, maximum=maxima, rate=500, **whose)


def test_nobody_borrows_a_maximum(folder):
    rows = [["file", "subject", "session"], ["light0.csv", "=A1", 1], ["light1.csv", "new", 1]]
    study = table(folder / "two.csv", rows)
    result = analyze_study(study, maximum=folder / "mvc", rate=500)
    frame = result.to_data_frame()
    assert frame["mean_mvc_percent"].isna().tolist() == [False] * 3 + [True] * 3
    assert any("no maximum of new" in warning for warning in result.warnings)
    assert "normalised in 1 of the 2 sets" in methods_paragraph(result)
    with pytest.raises(InputError, match="each needs their own maximum"):
        analyze_study(study, maximum=folder / "mvc/0-1.csv", rate=500)


def test_segments_share_out_their_files_repetitions(folder):
    rows = [["file", "start", "end"], ["light0.csv", 0, 3.5], ["light0.csv", 3.5, 10]]
    result = analyze_study(table(folder / "parts.csv", rows), rate=500)
    assert [[round(r.onset) for r in each.repetitions] for each in result.sets] == [[1], [4, 7]]
    assert "not normalised" in methods_paragraph(result)
