"""The figures of docs/analyze.md on real recordings, which `-s` prints."""

from collections import Counter

import pytest

import myoedge

from .test_movement_figures import rows
from .test_score_figures import hold


def test_curls_are_counted(data):
    def counted(files):
        return [len(myoedge.analyze(file).repetitions) for file in files]

    phases = Counter(data / "curls" / row["file"] for row in rows(data / "curls/study.csv"))
    hold("12 sets", counted(phases), [count // 2 for count in phases.values()], 0)
    others = [data / "repetitions" / row["file"] for row in rows(data / "repetitions/counts.csv")]
    hold("other people", sorted(counted(others)), [9, 16, 25], 0)


@pytest.mark.parametrize(
    ("name", "documented", "within"),
    [("bursts", [0.35, -0.01, 0.71], 0.005), ("fatigue", [-0.144, -0.177, -0.111], 0.0005)],
)
def test_the_trend_of_the_median_frequency(data, name, documented, within):
    found = myoedge.analyze(data / f"fatigue/{name}.csv").summary()
    print(f"\n{name}: from {found['mdf_start']} to {found['mdf_end']} Hz")
    trend = [found["mdf_slope"], *found["mdf_slope_interval"]]
    hold("Hz/s, and its interval", trend, documented, within)
