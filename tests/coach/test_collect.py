import os
import pty
import re
import select
import shutil
import signal
import subprocess
import sys
import termios
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
import pytest

import myoedge
from myoedge.acquire.played import played_source
from myoedge.analysis.exercise import analyze
from myoedge.analysis.mechanics import CuedCurl
from myoedge.coach.collect import Collection, collect, trimmed
from myoedge.coach.cues import Conductor, Take
from myoedge.coach.monitor import follow
from myoedge.coach.protocol import Move, Protocol, Step, load_protocol, shipped
from myoedge.dsp.adc import Adc
from myoedge.errors import DeviceError, InputError
from myoedge.files.read import read
from myoedge.files.studies.study import read_study, write_study
from myoedge.link.items import Block
from myoedge.sim.sources import ArmSource
from myoedge.training.calibrate import calibrate
from myoedge.training.train import train

SHORT = Protocol("short", tuple(Move(n, (Step(n, 1.0),)) for n in ("grip", "open")), trials=2)


def arm(seed=0, **options):
    return played_source(ArmSource(Adc(), 2, seed=seed), **options)


class Rig:
    """A conductor that is given each sample's own index as its value."""

    def __init__(self, attended=False):
        feed, self.kept, self.now = arm(realtime=True), [], 0
        takes = [Take(move) for move in SHORT.moves]
        self.conductor = Conductor(feed, takes, 2.0, self._keep, attended)

    def _keep(self, take, counts):
        assert (np.diff(counts[:, 0]) == 1).all()
        self.kept.append((take.move.label, counts[0, 0], len(counts)))

    def play(self, count, lost=0):
        first, self.now = self.now + lost, self.now + lost + count
        self.conductor.push(Block(first, np.arange(first, self.now)[:, None], lost))
        return self.conductor.cue


@pytest.mark.parametrize("most", [3, 100, 9000])
def test_takes_begin_on_the_sample_however_blocks_fall(most):
    rig, rng = Rig(), np.random.default_rng(most)
    while not rig.conductor.finished:
        rig.play(rng.integers(1, most))
    assert rig.kept == [("grip", 2000, 1000), ("open", 5000, 1000)]


def test_start_countdown_redo_and_pause():
    rig = Rig(attended=True)
    press = rig.conductor.press
    assert rig.play(5000).phase == "wait"
    press("go")
    assert (rig.play(500).phase, rig.play(0).left) == ("rest", 1.5)
    assert rig.play(2000).phase == "go"
    press("redo")  # of the take in hand
    assert rig.play(3500).text == "Relax. Next: open"
    press("redo")  # of the one before
    rig.play(5500)
    press("go")  # pauses, and drops the take in hand
    assert rig.play(4000).phase == "wait"
    press("go")
    assert rig.play(3000).phase == "rest"  # the last take can be redone too
    assert rig.play(3000).phase == "done"
    assert rig.kept == [("grip", 9500, 1000), ("grip", 13000, 1000), ("open", 22500, 1000)]


def test_a_take_that_lost_samples_is_made_again_but_not_for_ever():
    rig = Rig()
    rig.play(2500)
    assert "10 samples were lost" in rig.play(500, lost=10).text
    rig.play(3000)
    assert rig.kept == [("grip", 5000, 1000)]
    with pytest.raises(DeviceError, match="lost samples"):
        rig.play(0, lost=20_000)


def test_an_interrupted_study_resumes_and_keeps_every_file(tmp_path):
    def interrupt(cue):
        if cue.take == 3 and cue.phase == "go":
            raise KeyboardInterrupt

    first = collect(arm(), SHORT, tmp_path, display=interrupt)
    assert (first.recorded, first.missing) == (2, 2)
    files = {path: path.read_bytes() for path in tmp_path.glob("recordings/*")}
    lines = first.study.read_text().splitlines()
    first.study.write_text(f"{lines[0]},remark\n{lines[1]},mine\n")  # the user strikes a take out
    second = collect(arm(1), SHORT, tmp_path)
    assert (second.recorded, second.missing) == (3, 0)
    rows = read_study(second.study).rows
    assert [row.file.stem for row in rows] == ["grip-1", "open-1-take2", "grip-2", "open-2"]
    assert rows[0].notes == {"remark": "mine"}
    assert all(path.read_bytes() == content for path, content in files.items())
    assert collect(arm(), SHORT, tmp_path).recorded == 0
    assert collect(arm(), SHORT, tmp_path, subject="P2").recorded == 4

    for feed, protocol, why in (
        (arm(rate=500), SHORT, "`rate` 1000, not 500"),
        (arm(inputs=(1, 2)), SHORT, "A0, not A0,A1"),
        (arm(), replace(SHORT, name="other"), "short, not other"),
    ):
        with pytest.raises(InputError, match=why):
            Collection(feed, protocol, tmp_path)


def test_another_day_adds_a_session_unless_the_last_is_unfinished(tmp_path, monkeypatch):
    def on_day(day, protocol, **options):
        class Calendar(date):
            today = staticmethod(lambda: date(2030, 1, day))

        monkeypatch.setattr(sys.modules[collect.__module__], "date", Calendar)
        source = arm(day)
        done = collect(source, protocol, tmp_path, **options)
        return done.session, done.recorded, any("`session='2'`" in w for w in source.warnings)

    assert on_day(1, SHORT.changed(trials=1)) == ("1", 2, False)
    assert on_day(2, SHORT) == ("1", 2, True)
    assert on_day(2, SHORT) == ("1", 0, False)
    assert on_day(3, SHORT) == ("2", 4, False)
    assert on_day(3, SHORT.changed(trials=1), session="evening") == ("evening", 2, False)
    rows = read_study(tmp_path).rows
    assert [row.session for row in rows] == [*"11112222", "evening", "evening"]
    assert len({row.file for row in rows}) == 10


def test_two_folders_that_each_begin_with_session_1_are_trained_on_as_two_sessions(tmp_path):
    studies = [collect(arm(seed), SHORT, tmp_path / day).study for seed, day in enumerate("ab")]
    model = train(studies, "gestures", by="session", settings={"learn.trainer": "linear"}, jobs=1)
    assert list(model.scores["by_session"]) == ["a/1", "b/1"]


@pytest.mark.parametrize("late", [0.4, 1.0])
def test_reaction_time_is_trimmed(late):
    feed = arm()
    feed.arm.pose("rest")
    waiting = feed.arm.read(round(1000 * late))
    feed.arm.pose("grip")
    counts = np.vstack([waiting, feed.arm.read(2500)])[:, :1]
    assert late + 0.15 < trimmed(feed, counts, "reaction")[0] < late + 0.5


def test_the_curl_keeps_the_torque_recipes_time_and_trains(tmp_path):
    protocol = load_protocol("curl").changed(trials=2, columns={"body_kg": 67, "forearm_m": 0.3})
    cues = []
    study = collect(arm(), protocol, tmp_path, display=cues.append).study
    angles = [cue.angle for cue in cues if cue.take == 1 and cue.phase == "go"]
    assert angles == pytest.approx(CuedCurl().angle(np.arange(len(angles)) * 0.04, 8.0), abs=1.5)
    assert [row.numbers["load_kg"] for row in read_study(study).rows] == [3, 5, 7] * 2
    model = train(study, "torque", settings={"learn.epochs": 10, "learn.folds": 2}, jobs=1)
    assert model.scores["heldout"]["r2"] > 0.7


def test_holds_calibrate_and_analyze_then_gives_each_load(tmp_path):
    model = calibrate(collect(arm(), load_protocol("holds"), tmp_path / "a").study).model
    later = load_protocol("holds").changed(trials=1, loads=[1, 3])
    rows = read_study(collect(arm(1), later, tmp_path / "b").study).rows
    loads = [analyze(row.file, model=model).repetitions[0].prediction for row in rows]
    assert loads == pytest.approx([1, 3], abs=1)


def test_activities_train_and_the_live_monitor_names_them(tmp_path):
    protocol = load_protocol("activities")
    study = collect(arm(), protocol, tmp_path / "a").study
    model = train(study, "activity", settings={"learn.trainer": "lm", "learn.folds": 2}, jobs=1)
    assert len(model.labels) == 5
    assert model.scores["heldout"]["accuracy"] >= 0.8

    moves = protocol.moves[1:]
    feed, heard = arm(1), []
    conductor = Conductor(feed, [Take(move) for move in moves], 1.0, lambda *_: None, True)
    conductor.press("go")
    plain = feed.stream

    def cued(seconds):
        for block in plain(seconds):
            conductor.push(block)
            yield block

    feed.stream = cued
    path = tmp_path / "live.edf"
    final = follow(feed, 23, model=model, path=path, counted=lambda *said: heard.append(said))
    assert [number for number, *_ in heard] == [1, 2, 3, 4]
    for found in ([each for _, each, _ in heard], final.repetitions):
        assert sum(f.prediction == m.label for f, m in zip(found, moves, strict=True)) >= 3
    assert analyze(path, model=model).repetitions == final.repetitions


def test_the_documented_protocol_works_and_labels_stay_text(tmp_path):
    page = (Path(__file__).parents[2] / "docs" / "collect.md").read_text()
    text = re.search(r"```toml\n(.*?)```", page, re.DOTALL)[1].replace('"pinch"', '"=../щипок"')
    (tmp_path / "own.toml").write_text(text, encoding="utf-16")
    protocol = load_protocol(tmp_path / "own.toml").changed(trials=1)
    study = collect(arm(), protocol, tmp_path / "study").study
    row = read_study(study).rows[-1]
    assert (row.label, row.file.parent) == ("=../щипок", tmp_path / "study" / "recordings")
    assert ",=" not in study.read_text(encoding="utf-8")
    assert read(row.file).events[0].label == protocol.moves[-1].steps[0].say


@pytest.mark.parametrize(
    ("text", "why"),
    [
        ("version = 4", "upgrade"),
        ("trials = ", "line 1"),
        ("moves = []", "needs moves"),
        ("[[moves]]\nlabel = 'a'\nsteps = [{say = 'x', second = 2}]", "no setting"),
        ("[[moves]]\nlabel = 'a'\nsteps = [{say = 'x', seconds = -2}]", "0.1 to"),
        ("[[moves]]\nlabel = 'a'\ncolumns = {end = 1}\nsteps = [{say = 'x', seconds = 2}]", "end"),
    ],
)
def test_a_bad_protocol_says_why(tmp_path, text, why):
    (tmp_path / "bad.toml").write_text(text + "\n\n")
    with pytest.raises(InputError, match=why):
        load_protocol(tmp_path / "bad.toml")


def test_shipped_protocols_load():
    assert {"gestures", "curl", "activities", "mvc"} <= {load_protocol(n).name for n in shipped()}


def test_keys_in_a_real_terminal(tmp_path):
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "myoedge", "collect", "gestures", "--port", "sim://mega"]
    command += ["--rest", "1", "-o", str(tmp_path)]
    with subprocess.Popen(command, stdin=theirs, stdout=theirs, stderr=theirs) as process:
        try:
            for cue, key in ((b"Press Space", b" "), (b"[2/21]", b"q"), (b"1 of 21 takes", b"")):
                seen = b""
                while cue not in seen:
                    assert select.select([ours], [], [], 120)[0], seen
                    seen += os.read(ours, 4096)
                os.write(ours, key)
            assert process.wait(60) == 0
        finally:
            process.kill()
    assert termios.tcgetattr(theirs)[3] & termios.ECHO
    assert [row.label for row in read_study(tmp_path / "study.csv").rows] == ["rest"]


def test_a_column_without_a_number_is_refused(cli, tmp_path):
    assert "body_kg=67" in cli("collect", "curl", "--column", "x", "-o", tmp_path, code=2).stderr


@pytest.mark.parametrize("rejected", [1, 2])
def test_a_rejected_take_stays_rejected_after_ctrl_c(tmp_path, rejected):
    def reject_then_interrupt(cue):
        if cue.text.startswith("Again"):
            raise KeyboardInterrupt
        return "redo" if cue.take == rejected + 1 else None

    first = collect(arm(), SHORT, tmp_path, display=reject_then_interrupt)
    assert (first.recorded, first.missing) == (rejected - 1, 5 - rejected)
    assert len(list(tmp_path.glob("recordings/*.edf"))) == rejected
    rows = read_study(collect(arm(1), SHORT, tmp_path).study).rows
    assert [row.file.stem.endswith("take2") for row in rows] == [n == rejected for n in range(1, 5)]


def test_a_redo_that_waits_when_ctrl_c_comes_is_obeyed(tmp_path):
    keys = [KeyboardInterrupt, "redo"]

    def display(cue):
        key = keys.pop(0) if cue.take == 3 and keys else None
        if key is KeyboardInterrupt:
            raise key
        return key

    done = collect(arm(), SHORT, tmp_path, display=display)
    assert done.recorded == len(read_study(done.study).rows) == 1


def test_ctrl_c_does_not_cut_a_rejection_short(tmp_path, monkeypatch):
    reject = Collection._reject

    def interrupted(self, take):
        signal.raise_signal(signal.SIGINT)
        reject(self, take)

    monkeypatch.setattr(Collection, "_reject", interrupted)
    done = collect(arm(), SHORT, tmp_path, display=lambda cue: "redo" if cue.take == 3 else None)
    assert done.recorded == len(read_study(done.study).rows) == 1


def test_a_folder_whose_only_take_was_rejected_says_to_resume(tmp_path):
    keys = ["redo", "quit"]
    collect(
        arm(),
        SHORT,
        tmp_path,
        display=lambda cue: keys.pop(0) if cue.take == 2 or len(keys) == 1 else None,
    )
    with pytest.raises(
        InputError, match=r"1\.edf: this take was rejected.*`myoedge collect` again"
    ):
        myoedge.train(tmp_path, "effort")


def test_a_study_of_loose_files_has_no_sidecar_and_no_rejected_take(tmp_path):
    keys = ["redo"]
    first = tmp_path / "first"
    collect(arm(), SHORT, first, display=lambda cue: keys.pop() if cue.take == 2 and keys else None)
    rows = read_study(first).rows

    def built(folder):
        study = myoedge.build_study(folder, pattern="{label}-*")
        assert "was rejected" in study.warnings[0]
        return sorted(row.file.name for row in study.rows)

    names = [row.file.name for row in rows]
    assert built(shutil.copytree(first / "recordings", tmp_path / "copy")) == sorted(names)
    write_study(first / "study.csv", rows[:-1], force=True)
    assert built(first) == sorted(names[:-1])
