import re

import pandas as pd
import pytest

from ..mirror import serving


def test_the_guide_runs_and_has_its_figures(run_guide, data, tmp_path, pytestconfig, monkeypatch):
    with serving(data):
        run_guide("guides/rehabilitation-study.md")
    page = (pytestconfig.rootpath / "docs/guides/rehabilitation-study.md").read_text()
    summary = pd.read_csv(tmp_path / "results/summary.csv").query("measure == 'rms'")
    for row in summary.itertuples():
        spread = f"{row.sd:.3f} | {row.ci_low:.3f} to {row.ci_high:.3f}"
        assert f"| {row.label} | {row.n} | {row.mean:.3f} | {spread} |" in page
    assert f"{row.difference_ci_high:.3f} | {row.effect_size:.2f} |" in page

    patient = pd.read_csv(tmp_path / "progress/repetitions.csv")
    assert len(patient) == 2 * 2 * 3 * 2  # sessions, sets, repetitions, muscles
    assert patient["mean_mvc_percent"].between(0, 100).all()
    assert (tmp_path / "progress/sessions.svg").is_file()

    monkeypatch.chdir(tmp_path)
    names = {}
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], names)
    assert names["table"]["rms"].mean() == pytest.approx(0.3, abs=0.03)
