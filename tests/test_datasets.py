"""Public recordings, from a server on loopback."""

import json
import re
from dataclasses import replace
from pathlib import Path

import pytest

from myoedge import InputError, datasets, read_study
from myoedge.cli import bench
from myoedge.errors import DownloadError
from myoedge.files.studies.segment import load_segments
from myoedge.messages import ignore

from .mirror import serving

FIFTH = "R_0_C_4.csv"  # of shift/P0/training


@pytest.fixture(autouse=True)
def server(data):
    with serving(data) as server:
        yield server


def files(folder):
    return sorted(path.name for path in folder.rglob("*") if path.is_file())


@pytest.mark.parametrize(
    ("name", "studies"), [("gestures", 6), ("efforts", 3), ("shift", 10), ("curls", 1)]
)
def test_the_studies_are_those_that_our_figures_come_from(name, studies, data, tmp_path):
    def rows(study, folder, subjects):
        return [
            replace(row, file=row.file.relative_to(folder), subject=subjects and row.subject)
            for row in read_study(study).rows
        ]

    whole = datasets.fetch(name, tmp_path)
    references = sorted((data / name).rglob("study.csv"))
    assert len(references) == studies
    for reference in references:
        ours, subjects = tmp_path / reference.relative_to(data), name == "gestures"
        assert rows(ours, tmp_path, subjects) == rows(reference, data, subjects)
    assert len(read_study(whole).rows) == sum(len(read_study(each).rows) for each in references)
    assert len({row.subject for row in read_study(whole).rows}) == studies


def test_continuous_recordings_are_labelled_by_their_cues(data, tmp_path):
    rows = read_study(datasets.fetch("continuous", tmp_path)).rows
    assert len({(row.subject, row.session) for row in rows}) == 15
    assert len(files(tmp_path)) == len(list(data.glob("continuous/*/*/*.txt"))) + 6  # the studies
    study = read_study(datasets.fetch("continuous/12378/1", tmp_path))
    segments = load_segments(replace(study, rows=study.rows[::6]), ignore)
    assert {segment.label for segment in segments} == {"rest", "flexion", "fist"}


def test_only_what_is_missing_or_damaged_is_fetched_and_the_credit_is_always_printed(
    server, data, tmp_path, capsys
):
    folder = datasets.fetch("shift/P0/training", tmp_path).parent
    assert len(server.asked) == 25
    (folder / FIFTH).write_text("1,2,3")
    server.asked.clear()
    capsys.readouterr()
    datasets.fetch("shift/P0/training", tmp_path)
    assert [Path(path).name for path in server.asked] == [FIFTH]
    assert (folder / FIFTH).read_bytes() == (data / "shift/P0/training" / FIFTH).read_bytes()
    printed = capsys.readouterr()
    assert "Campbell, Eddy, Bateman, Côté-Allard and Scheme 2024" in printed.err
    assert not printed.out


@pytest.mark.parametrize(
    ("fault", "cause"), [("gone", "404"), ("changed", "wrong hash"), ("cut", "broke off")]
)
def test_a_failed_download_leaves_only_whole_files_and_resumes(server, fault, cause, tmp_path):
    server.faults[FIFTH] = fault
    with pytest.raises(DownloadError, match=f"{FIFTH}.*{cause}"):
        datasets.fetch("shift/P0/training", tmp_path)
    assert files(tmp_path) == [f"R_0_C_{number}.csv" for number in range(4)]
    server.faults.clear()
    server.asked.clear()
    assert len(read_study(datasets.fetch("shift/P0/training", tmp_path)).rows) == 25
    assert len(server.asked) == 21


def test_ctrl_c_leaves_no_part_of_a_file(tmp_path, monkeypatch):
    def interrupted(*_, **__):
        yield b"1,2,"
        raise KeyboardInterrupt

    monkeypatch.setattr("requests.Response.iter_content", interrupted)
    with pytest.raises(KeyboardInterrupt):
        datasets.fetch("gestures/S1", tmp_path)
    assert not files(tmp_path)


def test_marks_that_are_not_the_authors_are_refused(server, tmp_path):
    server.faults["rep_indexes_corrected.txt"] = "changed"
    with pytest.raises(DownloadError, match="wrong hash"):
        datasets.fetch("curls", tmp_path)
    assert not files(tmp_path)


@pytest.mark.parametrize("name", ["grasps", "gestures/S7", "gestures/../shift", "", "curls/A321"])
def test_an_unknown_name_is_refused_with_the_known_ones(name, server, tmp_path):
    with pytest.raises(InputError, match=r"choose from (gestures|curls)"):
        datasets.fetch(name, tmp_path)
    assert not server.asked


def test_the_page_runs_as_written_and_bench_finds_what_it_fetched(run_guide, tmp_path, monkeypatch):
    monkeypatch.setenv("MYOEDGE_CACHE", str(tmp_path / "cache"))
    monkeypatch.delenv("MYOEDGE_DATA", raising=False)
    done = run_guide("datasets.md")
    assert "Scheme and Englehart 2013" in done.stderr
    scores = json.loads((tmp_path / "s1-model/model.json").read_text())["scores"]
    assert scores["heldout"]["accuracy"] > 0.85

    page = (Path(__file__).parents[1] / "docs/datasets.md").read_text()
    names = {}
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], names)
    assert len(read_study(names["study"]).rows) == 65

    monkeypatch.setattr(
        "myoedge.bench.run.run_bench", lambda _, data, note: seen.append(data) or []
    )
    seen = []

    bench.command()
    assert list(seen[0].glob("gestures/*/study.csv"))
