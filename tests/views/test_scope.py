"""The scope runs in a real window on a virtual screen, and xdotool presses its keys."""

import gc
import json
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import numpy as np
import pytest

from myoedge.acquire.released import file_feed
from myoedge.coach.fitts import Scene, Target
from myoedge.coach.readout import HandPose, Level, Readout
from myoedge.coach.response import Response
from myoedge.coach.session import Acquisition, Job, Setup, State
from myoedge.dsp.adc import Adc
from myoedge.errors import DeviceError, ToolchainError
from myoedge.files.edf.writer import EdfWriter
from myoedge.files.read import read
from myoedge.files.studies.study import read_study
from myoedge.link.items import Block
from myoedge.views.scope import show
from myoedge.views.scope.traces import Traces

SETUP = Setup("test", 1000.0, ["A0", "A1"], Adc(), "raw", True, ())


def until(condition):
    deadline = time.monotonic() + 120
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return result


def seconds_in(path):
    """From the number and length of the records in a file that is being written."""
    header = path.read_bytes() if path.exists() else b""
    return int(header[236:244] or 0) * float(header[244:252] or 0)


@contextmanager
def window(screen, folder, *arguments):
    def xdotool(*words):
        done = subprocess.run(["xdotool", *words], env=screen, capture_output=True, text=True)
        return done.stdout.split()

    command = [sys.executable, "-m", "myoedge", *map(str, arguments), "--json"]
    with subprocess.Popen(command, cwd=folder, env=screen, stdout=subprocess.PIPE) as process:
        try:
            found = until(lambda: xdotool("search", "--onlyvisible", "--name", "myoedge scope"))
            xdotool("windowfocus", "--sync", found[0])
            yield process, lambda key: xdotool("key", key)
        finally:
            process.kill()


@pytest.fixture
def played(tmp_path):
    counts = np.random.default_rng(0).integers(0, 1024, (3000, 8))
    with EdfWriter(tmp_path / "in.edf", rate=1000, names=list("abcdefgh"), adc=Adc()) as writer:
        writer.write(counts)
    return counts


def test_a_frozen_window_costs_no_sample(screen, tmp_path, played):
    path = tmp_path / "out.edf"
    options = ("--port", "sim://mega?input=in.edf", "--channels", 8, "-o", path)
    with window(screen, tmp_path, "scope", *options) as (process, press):
        until(lambda: seconds_in(path) >= 1)
        process.send_signal(signal.SIGSTOP)
        frozen_at = seconds_in(path)
        until(lambda: seconds_in(path) >= frozen_at + 5)  # more than the display's queue holds
        process.send_signal(signal.SIGCONT)
        press("3")
        until(lambda: "\t3" in (tmp_path / "out_events.tsv").read_text())
        press("r")
        press("r")
        (second,) = until(lambda: list(tmp_path.glob("scope-*.edf")))
        until(lambda: seconds_in(second))
        press("q")
        result = json.loads(process.communicate(timeout=60)[0])
    assert (process.returncode, result["lost"], len(result["files"])) == (0, 0, 2)
    assert result["frames"] > 0
    recording = read(path)
    values = recording.matrix()[0]
    assert len(values) == result["files"][0]["samples"] > 6000
    assert (values == np.resize(played, values.shape)).all()
    assert [event.label for event in recording.events] == ["3"]


def test_collect_cues_in_the_window_and_a_killed_window_keeps_the_takes(screen, tmp_path):
    options = ("gestures", "--port", "sim://mega", "--rest", 0.5, "--scope", "-o", "hand")
    with window(screen, tmp_path, "collect", *options) as (process, press):
        press("space")
        until((tmp_path / "hand" / "study.csv").exists)
        process.kill()
        process.communicate(timeout=60)  # ends once the sampling process has let go of stdout too
    assert read_study(tmp_path / "hand" / "study.csv").rows[0].label == "rest"


def test_what_the_window_shows(monkeypatch):
    monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")
    from myoedge.views.scope.window import Window, application

    class Source:
        setup, running = SETUP, True
        servo = Level("servo 6", "1500 µs", 0.5)
        readout = Readout(1999, 0, "<b>grip</b>", "Decided", "", 1, 0.4, (servo,), True)
        state = State(samples=2000, lost=7, readout=readout)

        def poll(self):
            counts = np.full((2000, 2), 512)
            counts[1500, 1] = 1023
            return [Block(0, counts)]

    app, shown = application(), Window(Source())
    shown.refresh()
    assert (shown.loss.text(), shown.clipping.text()) == ("7 lost", "CLIPPING A1")
    assert shown.decision.headline.text() == "<b>grip</b>"
    gauges = [(label.text(), bar.value()) for label, bar in shown.decision.gauges]
    assert gauges == [("effort: 40%", 400), ("servo 6: 1500 µs", 500)]
    for lanes in (shown.raw, shown.filtered, shown.envelope):
        (_, quiet), (times, spiked) = (curve.getData() for curve in lanes.curves)
        assert np.nanstd(quiet) < 1e-6
        assert times[np.nanargmax(spiked)] == pytest.approx(-0.45, abs=0.07)
    assert shown.response.plot.scene() is None
    Source.state = State(response=Response(np.array([1.0, 2]), np.array([3.0, 4]), "mV"))
    Source.poll = lambda _: [Block(2000, np.full((10, 2), 512))]
    shown.refresh()
    assert shown.response.plot.scene() is not None
    assert shown.response.measured.getData()[1].tolist() == [1, 2]
    assert shown.response.predicted.getData()[1].tolist() == [3, 4]
    shown.close()
    app.processEvents()


def test_the_hand_is_drawn_from_its_servos_with_its_grip_and_lock(monkeypatch):
    monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")
    from myoedge.views.scope.hand import HandView
    from myoedge.views.scope.widgets import AMBER, BLUE
    from myoedge.views.scope.window import application

    def rows_in(colour, pose):
        view.draw(pose)
        image = view.grab().toImage()
        pixels = np.frombuffer(image.constBits(), np.uint32).reshape(image.height(), -1)
        return np.flatnonzero((pixels & 0xFFFFFF == int(colour[1:], 16)).any(axis=1))

    _, view = application(), HandView()
    view.resize(250, 400)
    tips = [rows_in(BLUE, HandPose({"index": n}, "pinch", False))[0] for n in (0, 0.4, 1)]
    assert tips[0] < tips[1] < tips[2]
    assert not len(rows_in(BLUE, HandPose({"index": None}, "pinch", False)))
    assert [len(rows_in(AMBER, HandPose({}, "pinch", lock))) > 0 for lock in (0, 1)] == [
        False,
        True,
    ]


def test_the_game_draws_its_cursor_and_target_and_space_starts(monkeypatch):
    monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")
    from PySide6 import QtCore, QtGui

    from myoedge.views.scope.widgets import AMBER, BLUE
    from myoedge.views.scope.window import Window, application

    sent = []

    class Source:
        setup, running, send = SETUP, True, staticmethod(sent.append)
        state = State(scene=Scene((-0.5, 0), Target("up", 0.6, 0.3), 0, "Go", (("up", "open"),)))

        def poll(self):
            return [Block(0, np.full((2000, 2), 512))]

    app, shown = application(), Window(Source(), game=True)
    gc.collect()  # of the plots that the game leaves out
    shown.refresh()
    image = shown.arena.grab().toImage()
    pixels = np.frombuffer(image.constBits(), np.uint32).reshape(image.height(), -1)
    (cursor_y, cursor_x), (target_y, target_x) = (
        np.argwhere(pixels == QtGui.QColor(colour).rgb()).mean(axis=0) for colour in (BLUE, AMBER)
    )
    assert (cursor_y - target_y) / (target_x - cursor_x) == pytest.approx(0.6 / 0.5, rel=0.1)
    for text in " r":
        modifiers = QtCore.Qt.KeyboardModifier.NoModifier
        shown.keyPressEvent(QtGui.QKeyEvent(QtCore.QEvent.Type.KeyPress, 0, modifiers, text))
    assert sent == ["go"]
    shown.close()
    app.processEvents()


def test_traces_find_the_hum_remove_it_and_leave_gaps_empty():
    time = np.arange(4000)[:, None] / 1000
    counts = np.rint(512 + 100 * np.sin(2 * np.pi * np.array([60, 170]) * time)).astype(int)
    traces = Traces(SETUP, span=2)
    traces.add(Block(0, counts))
    hertz, power = traces.spectrum()
    assert (list(hertz[power.argmax(axis=0)]), traces.notch) == ([60, 170], 60)
    assert traces.picture().envelope[-1] == pytest.approx([0, 200 / np.pi], abs=2)
    traces.add(Block(4500, counts[:500], lost=500))
    picture = traces.picture()
    assert picture.times[np.isnan(picture.filtered[:, 0])][[0, -1]] == pytest.approx(
        [-1, -0.5], abs=0.01
    )


def test_a_file_plays_to_its_end_without_an_emulator(tmp_path, played, data):
    job = Job(file=tmp_path / "in.edf", seconds=0.5, output=tmp_path / "copy.edf")
    with Acquisition(job) as source:
        until(lambda: source.poll() == [] and not source.running)
    assert (read(tmp_path / "copy.edf").matrix()[0] == played[:500]).all()
    feed = file_feed(data / "curls/A321_15_10.csv", realtime=False)
    counts = np.vstack([block.values for block in feed.stream()])[:, 0]
    emg = read(data / "curls/A321_15_10.csv").channel("EMG 1").values
    assert np.corrcoef(counts, emg)[0, 1] > 0.99


def test_errors_reach_the_user(monkeypatch, tmp_path):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    with pytest.raises(ToolchainError, match="needs a screen"):
        show(Job("sim://mega"))
    with pytest.raises(DeviceError, match="no port"):
        Acquisition(Job(str(tmp_path / "none")))
