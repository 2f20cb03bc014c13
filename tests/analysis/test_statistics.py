import csv
import json
import shutil

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.meta_analysis import effectsize_smd

from myoedge.analysis.study import analyze_study
from myoedge.analysis.study.estimates import difference
from myoedge.errors import InputError
from myoedge.views.comparison import write_study_report
from myoedge.views.comparison.tables import differences_table, summary_table


def write(path, sizes, seed):
    """A burst of 1 s for each size, every 2 s from 1 s on, at 500 Hz."""
    steps = np.repeat([0, *(each for size in sizes for each in (size, 0))], 500)
    rng = np.random.default_rng(seed)
    np.save(path, (steps + 0.01) * rng.normal(size=len(steps)))
    return str(path)


def frame(table):
    headings, rows = table
    return pd.DataFrame(rows, columns=headings)


def assert_agrees(row, test):
    interval = (row["difference_ci_low"], row["difference_ci_high"])
    assert interval == pytest.approx(tuple(test.confidence_interval()), rel=1e-4)
    assert row["p"] == pytest.approx(test.pvalue, rel=1e-3)


def test_hedges_g_has_its_published_values():
    after, before = [10, 12, 15, 8, 11], [14, 18, 16, 12, 13]
    paired = difference("a", "b", dict(enumerate(after)), dict(enumerate(before)))
    assert paired.effect_size == pytest.approx(-1.0851, abs=1e-4)  # MATLAB's meanEffectSize
    groups = difference("a", "b", dict(enumerate(after[:4])), dict(enumerate(before, 9)))
    moments = [(np.mean(x), np.std(x, ddof=1), len(x)) for x in (after[:4], before)]
    assert groups.effect_size == pytest.approx(effectsize_smd(*moments[0], *moments[1])[0], 1e-3)


def test_two_factors_agree_with_scipy_on_the_tidy_table(tmp_path):
    rng, rows = np.random.default_rng(0), []
    for person in range(7):
        for week in (10, 2):
            size = rng.uniform(1, 2) + (person < 3) * week / 10
            file = write(tmp_path / f"{person}-{week}.npy", [size] * 2, len(rows))
            group = "Treated" if person < 3 else "control" if week == 10 else "Control"
            rows.append({"file": file, "subject": f"P{person}", "group": group, "week": week})
    analysis = analyze_study(rows, by="group,week", rate=500)
    means = analysis.to_data_frame().groupby(["subject", "week"])["rms"].mean().unstack()
    assert set(analysis.to_data_frame()["group"]) == {"Treated", "control"}
    treated, control = means[:3], means[3:]

    summary = frame(summary_table(analysis)).query("measure == 'rms'")
    assert summary["condition"].tolist() == [
        "Treated, 2",
        "Treated, 10",
        "control, 2",
        "control, 10",
    ]
    last = summary.iloc[-1]
    assert (last["group"], last["week"], last["n"]) == ("control", "10", 4)
    assert (last["mean"], last["sd"]) == pytest.approx((control[10].mean(), control[10].std()))
    interval = stats.ttest_1samp(control[10], 0).confidence_interval()
    assert (last["ci_low"], last["ci_high"]) == pytest.approx(tuple(interval))

    differences = frame(differences_table(analysis)).query("measure == 'rms'")
    tests = [
        stats.ttest_rel(treated[10], treated[2]),
        stats.ttest_rel(control[10], control[2]),
        stats.ttest_ind(control[2], treated[2], equal_var=False),
        stats.ttest_ind(control[10], treated[10], equal_var=False),
        stats.ttest_ind(control[10] - control[2], treated[10] - treated[2], equal_var=False),
    ]
    for (_, row), test in zip(differences.iterrows(), tests, strict=True):
        assert_agrees(row, test)
    with pytest.raises(InputError, match="one column or two"):
        analyze_study(rows, by="group,week,subject", rate=500)


def test_one_patients_sets_are_the_units_and_their_sessions_are_drawn(tmp_path):
    rows = [
        {
            "file": write(tmp_path / f"{n}.npy", [1 + n / 5] * 3, n),
            "subject": name,
            "session": n // 3,
        }
        for n, name in enumerate(["Anna", "anna", "ANNA "] * 2)
    ]
    analysis = analyze_study(rows, rate=500)
    table = analysis.to_data_frame()
    assert analysis.subjects == table["subject"].unique().tolist() == ["Anna"]
    write_study_report(analysis, tmp_path / "out")
    summary = pd.read_csv(tmp_path / "out/summary.csv").query("measure == 'rms'")
    assert summary[["n", "n_counts"]].to_numpy().tolist() == [[3, "sets"]] * 2
    sets = table.groupby("set_number")["rms"].mean().to_numpy()
    assert_agrees(summary.iloc[1], stats.ttest_ind(sets[3:], sets[:3], equal_var=False))
    for name, words in (
        ("sessions", "Session"),
        ("by_repetition", "Median frequency (Hz)"),
        ("cycle", "Normalised time (%)"),
    ):
        assert words in (tmp_path / f"out/{name}.svg").read_text()


def test_one_recording_is_not_three_people(tmp_path):
    file = write(tmp_path / "a.npy", [1, 1], 0)
    files = [file, file, str(shutil.copy(file, tmp_path / "b.npy"))]
    analysis = analyze_study({"file": files, "subject": ["A", "B", "C"]}, rate=500)
    assert analysis.subjects == ["A"]
    assert [(each.n, each.interval) for each in analysis.comparisons[0].means.values()] == [
        (1, None)
    ]
    assert any("another subject's" in warning for warning in analysis.warnings)


def test_marks_are_measured_as_they_stand_in_any_order(tmp_path):
    files = [write(tmp_path / f"{n}.npy", [1, 3], n) for n in range(2)]
    marks = [(3.1, 3.9), (2.2, 2.8), (1.0, 2.0), (3.5, 3.504), (4.5, 9), (20, 21)]
    rows = [{"file": file, "start": a, "end": b} for a, b in marks for file in files]
    analysis = analyze_study(rows, marked=True, rate=500)
    table = analysis.to_data_frame()
    assert table["file"].tolist() == files * 5
    assert table["onset_s"].tolist()[::2] == [start for start, _ in marks[:5]]
    assert table["rms"].tolist()[:6:2] == pytest.approx([3, 0.01, 1], rel=0.15)
    assert (len(analysis.sets), len(analysis.skipped)) == (2, 2)
    assert any("beyond" in warning for warning in analysis.warnings)


def test_real_phases_are_all_kept_and_paired_within_twelve_sets(cli, data, tmp_path):
    result = json.loads(cli("analyze", data / "curls/study.csv", "-o", tmp_path, "--json").stdout)
    assert (len(result["sets"]), result["marked"]) == (12, True)
    assert "of 12 sets" in result["methods"]
    marks = list(csv.DictReader((data / "curls/study.csv").read_text().splitlines()))
    table = pd.read_csv(tmp_path / "repetitions.csv")
    assert table["label"].tolist() == [row["label"] for row in marks]
    assert table["onset_s"].tolist() == [float(row["start"]) for row in marks]
    sets = table.groupby(["file", "label"])["rms"].mean().unstack()
    row = pd.read_csv(tmp_path / "summary.csv").query("measure == 'rms'").iloc[1]
    assert (row["label"], row["n"]) == ("eccentric", 12)
    assert_agrees(row, stats.ttest_rel(sets["eccentric"], sets["concentric"]))
