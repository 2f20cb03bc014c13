"""Commands that run at once, are pointed at their own input, or cannot finish writing."""

import errno
import os
import resource
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import myoedge
from myoedge.acquire.played import played_source
from myoedge.cli import build_app
from myoedge.coach.protocol import Move, Protocol, Step
from myoedge.coach.session.job import Job
from myoedge.coach.session.run import Run
from myoedge.dsp.adc import Adc
from myoedge.errors import DeviceError, InputError
from myoedge.files.edf.writer import EdfWriter
from myoedge.files.guards import locks
from myoedge.files.guards.atomic import all_or_nothing, remove, replacing
from myoedge.files.studies.study import Row, write_study
from myoedge.link.items import Block
from myoedge.messages import command_line
from myoedge.model import storage
from myoedge.sim.sources import ArmSource

TRAIN = "train d/study.csv --recipe gestures --jobs 1 -o hand"


def run(line):
    """A command, in this process."""
    with command_line():
        build_app()(line.split(), standalone_mode=False)


def contents(folder="."):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def elsewhere(function, *arguments):
    """Another thread is kept out as another process is."""
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(function, *arguments).result()


@contextmanager
def files_of_at_most(size):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    rng = np.random.default_rng(0)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("made"))
        for label, strength in (("rest", 3), ("grip", 60)):
            for trial in (1, 2, 3):
                emg = np.rint(strength * rng.normal(size=(1500, 2)))
                myoedge.write(myoedge.Recording.from_array(emg, 1000), f"d/{label}/{trial}.edf")
        run("study d -o d/study.csv")
        run(TRAIN)
        return contents()


@pytest.fixture
def work(made, tmp_path, monkeypatch):
    """The working folder holds a study, `d`, and its model, `hand`."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(locks, "WAIT", 0)
    for path, content in made.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)


def test_outputs_that_are_added_at_once_are_all_kept(work, monkeypatch):
    def slowly(*arguments):
        time.sleep(0.2)
        write(*arguments)

    write = storage.write_model
    monkeypatch.setattr("myoedge.model.model.write_model", slowly)
    monkeypatch.setattr(locks, "WAIT", 60)
    lines = ["outputs hand --add --pin 4:grip", "outputs hand/model.json --add --pin 7:rest"]
    # The threads share the environment that each command sets and restores.
    with command_line(), ThreadPoolExecutor(2) as pool:
        list(pool.map(run, lines))
    assert {output.pin for output in myoedge.load_model("hand").integer.rules.outputs} == {4, 7}


@pytest.mark.parametrize("line", [f"{TRAIN} --force", "outputs hand --vote 3"])
def test_a_model_that_is_being_changed_is_refused(work, line):
    with storage.locked_model("hand"), pytest.raises(InputError, match="another myoedge command"):
        elsewhere(run, line)


def test_a_folder_that_is_being_collected_into_is_refused(work):
    protocol = Protocol("short", (Move("grip", (Step("grip", 1.0),)),), trials=2)
    rivals = [lambda: collect("Bo"), lambda: run("study d -o takes/study.csv --force")]

    def collect(subject, display=None):
        source = played_source(ArmSource(Adc(), 2, seed=0))
        return myoedge.collect(source, protocol, "takes", subject, display)

    def meanwhile(*_):
        while rivals:
            with pytest.raises(InputError, match="another myoedge command is writing takes"):
                elsewhere(rivals.pop())

    collect("Al", meanwhile)
    assert not rivals
    collect("Bo")
    assert [row.subject for row in myoedge.read_study("takes").rows] == ["Al", "Al", "Bo", "Bo"]


def test_a_recording_that_is_being_made_is_refused(work):
    with EdfWriter("x.edf", rate=100, names=["a"]), pytest.raises(InputError, match="another"):
        elsewhere(run, "convert d/rest/1.edf -o x.edf --force")


def test_a_lock_holds_between_processes_until_its_owner_is_killed(tmp_path):
    code = "import sys; from myoedge.files.guards.locks import locked\n"
    code += "with locked(sys.argv[1]): print(flush=True); input()"
    (tmp_path / "link").symlink_to(tmp_path)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code, tmp_path / "link/x"], **pipes) as owner:
        owner.stdout.readline()
        with pytest.raises(InputError, match="another"), locks.locked(tmp_path / "x", wait=0):
            pass
        owner.kill()
    with locks.locked(tmp_path / "x", wait=0):
        assert [path.name for path in tmp_path.iterdir()] == ["link"]


def test_nothing_is_written_that_would_not_open(work):
    before, model = contents(), myoedge.load_model("hand")
    recording = myoedge.read("d/rest/1.edf")
    no_values = replace(recording.channels[0], values=np.full(9, np.nan))
    for write in (
        lambda: replace(model, off_board="it is on one").update("hand"),
        lambda: write_study("d/study.csv", [], force=True),
        lambda: write_study("d/study.csv", [Row(Path("d/rest/1.edf"), start=2, end=1)], force=True),
        lambda: myoedge.write(replace(recording, channels=(no_values,)), "x.csv"),
    ):
        with pytest.raises(InputError, match="would not open again"):
            write()
    with suppress(InputError):
        myoedge.with_outputs(model, vote=5.0).update("other.json")
        assert myoedge.load_model("other.json").integer.rules.vote == 5
        Path("other.json").unlink()
    assert contents() == before


def test_the_options_for_reading_are_not_those_for_reading_back(work):
    Path("in.csv").write_text("a;b\n" + "".join(f"{n % 7},5;{n % 5},25\n" for n in range(50)))
    run("convert in.csv -o out.csv --rate 100 --separator semicolon --decimal comma")
    assert myoedge.read("out.csv").channels[0].values[1] == 1.5


@pytest.mark.parametrize(
    "line",
    [
        "study d -o d/rest/1.edf",
        "study d -o d/rest/1.json",
        "study d -o link/rest/1.edf",
        "convert d/rest/1.edf -o link/rest/1.edf",
        "export hand --format c -o hand/model.json",
        "record --port sim://due?input=d/rest/1.edf --seconds 0.1 -o d/rest/1.edf",
    ],
)
def test_no_command_writes_over_what_it_reads(work, line):
    before = contents("d") | contents("hand")
    Path("link").symlink_to("d")
    with pytest.raises(InputError, match=r"being read|that the study lists"):
        run(f"{line} --force")
    assert contents("d") | contents("hand") == before


@pytest.mark.parametrize(
    "line",
    [
        TRAIN,
        "adapt hand d/study.csv --trust -o new",
        "export hand --format arduino -o new",
        "convert d/rest/1.edf -o new.edf",
        "convert d/study.csv --bids -o new",
        "frontend -o new",
        "stimulus --seconds 1 -o new.edf",
    ],
)
def test_a_failure_of_the_last_write_leaves_all_that_was_there(work, line, monkeypatch):
    def counting(source, path):
        renamed.append(Path(path))
        if len(renamed) == last:
            raise OSError(errno.ENOSPC, "No space left on device")
        return real(source, path)

    real, renamed, last = Path.replace, [], 0
    if line != TRAIN:
        run(line)
    monkeypatch.setattr(Path, "replace", counting)
    monkeypatch.setattr(Path, "rename", counting)
    run(f"{line} --force")
    last, renamed = len(renamed), []
    for path in set(contents()) - set(contents("d")):
        if path.suffix not in (".json", ".edf"):
            path.write_text("earlier")
    before = contents()
    with pytest.raises((OSError, InputError), match="No space"):
        run(f"{line} --force")
    assert {p: c for p, c in contents().items() if "unfinished" not in p.name} == before


def test_a_model_is_not_replaced_without_its_report(work):
    before = contents()
    size = 2 * len(before[Path("hand/model.json")])
    with files_of_at_most(size), pytest.raises(OSError, match=r"report\.html"):
        run(f"{TRAIN} --force --window 100")
    assert contents() == before


def test_a_model_is_never_written_in_place(work):
    before, model = contents(), myoedge.load_model("hand")
    with files_of_at_most(1000), pytest.raises(OSError, match="too large"):
        model.update("hand")
    assert contents() == before


@pytest.mark.parametrize("links", [True, False])
def test_files_are_put_back_with_links_or_without(tmp_path, links, monkeypatch):
    def no_links(*_):
        raise OSError(errno.EPERM, "Operation not permitted")

    if not links:
        monkeypatch.setattr(Path, "hardlink_to", no_links)
    for name in "ab":
        (tmp_path / name).write_text(name)
    before = contents(tmp_path)
    with pytest.raises(KeyboardInterrupt), all_or_nothing():
        for text in ("once", "twice"):
            with replacing(tmp_path / "a") as draft:
                draft.write_text(text)
        remove(tmp_path / "b")
        raise KeyboardInterrupt
    assert contents(tmp_path) == before


@pytest.mark.parametrize("trouble", ["disk", "board", "no samples"])
def test_a_recording_that_fails_leaves_the_earlier_one_and_keeps_its_own_samples(work, trouble):
    before, counts = contents("d"), np.arange(20_000)[:, None] % 1000
    with (
        pytest.raises((InputError, DeviceError)),
        files_of_at_most(10_000 if trouble == "disk" else 10**9),
        EdfWriter("d/rest/1.edf", rate=1000, names=["a"], force=True) as writer,
    ):
        writer.write(counts[: 0 if trouble == "no samples" else None])
        raise DeviceError("unplugged")
    after = contents("d")
    assert {path: after[path] for path in before} == before
    if trouble == "no samples":
        assert after == before
    else:
        kept = myoedge.read("d/rest/1-unfinished.edf").channels[0].values
        np.testing.assert_array_equal(kept[:2000], counts[:2000, 0])


def test_a_window_whose_board_is_lost_leaves_the_earlier_recording(work, monkeypatch):
    def unplugged(seconds):
        yield Block(0, np.zeros((900, len(source.names)), np.int64), 0)
        raise DeviceError("unplugged")

    before, source = contents(), played_source(ArmSource(Adc(), 2, seed=0))
    monkeypatch.setattr(type(source), "stream", staticmethod(unplugged))
    job = Job(None, output=Path("d/rest/1.edf"), force=True)
    with pytest.raises(DeviceError), closing(Run(job, source)) as window:
        list(window.blocks())
    assert before.items() < contents().items()


def test_a_recording_that_ends_well_takes_the_place_of_the_earlier_one(work):
    before = contents()
    with EdfWriter("d/rest/1.edf", rate=100, names=["a"], metadata={"k": "v"}, force=True) as new:
        new.mark("go")
        new.write(np.arange(100)[:, None])
    assert contents().keys() == before.keys()
    recording = myoedge.read(new.path)
    assert (recording.metadata, recording.warnings) == ({"k": "v"}, ())
    assert "go" in Path("d/rest/1_events.tsv").read_text()


def test_workers_end_with_their_parent():
    code = """
import os, time
from myoedge.learn.workers import in_parallel
in_parallel(lambda: (os.write(1, b"working\\n"), time.sleep(600)), [(), ()], 2)
"""
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "start_new_session": True}
    with subprocess.Popen([sys.executable, "-c", code], **options) as parent:
        try:
            assert parent.stdout.readline() == b"working\n"
            parent.kill()
            parent.communicate(timeout=60)  # The pipe ends when no worker holds it any more.
        finally:
            with suppress(ProcessLookupError):
                os.killpg(parent.pid, signal.SIGKILL)
