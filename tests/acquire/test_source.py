"""One live source: any board serves every live verb, and a model runs on the host."""

import json
import os
import pty
import struct
import threading
import time
import tracemalloc
import tty
from contextlib import contextmanager, suppress
from dataclasses import replace

import numpy as np
import pytest
import serial
from typer.testing import CliRunner

from myoedge.acquire.host_model import HostModel
from myoedge.acquire.opening import open_source
from myoedge.acquire.played import played_source
from myoedge.acquire.recorder import record_source
from myoedge.acquire.sketch_port import SketchPort
from myoedge.acquire.source import with_gap
from myoedge.cli import build_app
from myoedge.coach.collect import Collection
from myoedge.coach.protocol import Move, Protocol, Step
from myoedge.coach.session import Acquisition, Job
from myoedge.dsp.adc import Adc
from myoedge.dsp.features import FEATURES
from myoedge.dsp.filters import Chain
from myoedge.dsp.pipeline import Pipeline, RunningPipeline
from myoedge.errors import InputError
from myoedge.files.read import read
from myoedge.hil.adapt_board import adapt_board
from myoedge.link.items import Block, Decision, Prediction
from myoedge.messages import ignore
from myoedge.rules.rules import Rules
from myoedge.rules.state import State
from myoedge.sim.arm import SyntheticArm
from myoedge.sim.sources import ArmSource
from myoedge.training.train import train

MOVES = tuple(Move(name, (Step(name, 1.5),)) for name in ("rest", "grip"))
PROTOCOL = Protocol("two", MOVES, trials=3, rest=0.5, trim="none")
PRINTS = {
    "12 bits": lambda a, b: f"{a},{b}",
    "negative": lambda a, b: f"left:{a - 2048} right:{b - 2048}",
    "volts": lambda a, b: f"{a * 3.3 / 4096:.3f}\t{b * 3.3 / 4096:.3f}",
}


def arm_counts(*poses, seed=0, rate=500, bits=12):
    arm, parts = SyntheticArm(channels=2, rate=rate, adc=Adc(bits, 3.3), seed=seed), []
    for pose, seconds in poses:
        arm.pose(pose)
        parts.append(arm.read(round(seconds * rate)))
    return np.vstack(parts)


def printed(counts, form="12 bits"):
    return "".join(PRINTS[form](*row) + "\r\n" for row in counts.tolist()).encode()


@contextmanager
def board(data, monkeypatch):
    """A pty that sends `data` as fast as it is read, once the sketch's port has been opened."""
    master, slave = pty.openpty()
    tty.setraw(slave)
    os.set_blocking(master, False)
    started, done, read = threading.Event(), threading.Event(), SketchPort.read

    def first_read(sketch):
        started.set()
        return read(sketch)

    def serve(out=data):
        while not done.wait(0.001):
            with suppress(BlockingIOError):
                out = out[os.write(master, out[:4000]) :] if started.is_set() else out

    thread = threading.Thread(target=serve)
    thread.start()
    with monkeypatch.context() as patch:
        patch.setattr(SketchPort, "read", first_read)
        try:
            yield os.ttyname(slave), started
        finally:
            done.set()
            thread.join()
            os.close(master)
            os.close(slave)


def run(*words):
    return CliRunner().invoke(build_app(), list(map(str, words)), catch_exceptions=False)


def assert_as_predict(model, items, recording):
    expected = model.predict(recording, warn=ignore)
    live = [item for item in items if isinstance(item, Prediction)]
    assert [item.index for item in live] == np.rint(expected.times * 500).tolist()
    assert [item.value for item in live] == expected.values.tolist()
    assert [item.confidence for item in live] == np.rint(255 * expected.confidence).tolist()
    return [model.labels[item.value] for item in live]


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    with open_source(ArmSource(Adc(), 2), rate=500, channels=2) as source:
        Collection(source, PROTOCOL, folder).conductor.run()
    return train(folder / "study.csv", "gestures", jobs=1)


@pytest.mark.parametrize("form", PRINTS)
def test_a_board_that_prints_numbers_goes_round_the_whole_loop(form, tmp_path, monkeypatch):
    takes = [("rest", 2.4), ("grip", 1.6)] * 3
    with (
        board(printed(arm_counts(*takes, ("rest", 1)), form), monkeypatch) as (port, _),
        open_source(port, format="text", rate=500) as source,
    ):
        Collection(source, PROTOCOL, tmp_path).conductor.run()
    model = train(tmp_path / "study.csv", "gestures", jobs=1)

    lines = printed(arm_counts(("rest", 1.5), ("grip", 1.6), seed=1), form).split(b"\n")
    lines[400] = b"\xf8\x01"
    with (
        board(b"\n".join(lines), monkeypatch) as (port, _),
        open_source(port, format="text", model=model) as source,
    ):
        items = list(source.stream(3))
    source.read = lambda _: (item for item in items)
    done = record_source(source, tmp_path / "live.edf")
    labels = assert_as_predict(model, items, read(done.path))
    assert (done.samples, done.lost, labels[5], labels[-1]) == (1500, 1, "rest", "grip")

    if form == "volts":
        model.save(tmp_path / "model")
        with board(b"\n".join(lines * 20), monkeypatch) as (port, started):
            started.set()
            job = Job(port, format="text", model=tmp_path / "model", seconds=0.8)
            with Acquisition(job) as scope:
                while scope.running:
                    scope.poll()
                    time.sleep(0.02)
        assert (scope.setup.adc, scope.setup.step) == (None, pytest.approx(0.001))
        assert scope.state.prediction.split()[0] in model.labels

        cued = printed(arm_counts(("rest", 7), ("grip", 3.5), ("rest", 1), seed=2), form)
        with board(cued, monkeypatch) as (port, _):
            adapted = adapt_board(model, port, tmp_path / "new", trials=1, format="text")
        assert (adapted.folder, adapted.flashed) == (tmp_path / "new", None)
        assert adapted.adaptation.after["accuracy"] > 0.9


@pytest.mark.parametrize("seed", range(8))
def test_running_features_are_those_of_the_whole(seed):
    rng = np.random.default_rng(seed)
    window, hop = rng.integers(2, 90, 2).tolist()
    sections = Chain(highpass=20).quantise(1000)
    history, aux = (2, 4)[: seed % 3], seed % 2
    pipeline = Pipeline(1000, 3, sections, tuple(FEATURES), window, hop, seed > 2, 50, history, aux)
    counts, running = rng.integers(0, 1024, (900, 3)), RunningPipeline(pipeline)
    parts = [running.extract(part) for part in np.split(counts, np.sort(rng.choice(900, 40)))]
    for joined, whole in zip(zip(*parts, strict=True), pipeline.extract(counts), strict=True):
        np.testing.assert_array_equal(np.concatenate(joined), whole)


def source_of(counts, sizes):
    source = played_source(ArmSource(Adc(), 2), 500, (1, 2))
    edges = [*range(0, len(counts), sizes)]
    source.read = lambda _: (Block(i, counts[i : i + sizes]) for i in edges)
    return source


def test_decisions_on_the_host_are_the_twins(model):
    counts = arm_counts(*[("rest", 1), ("grip", 1)] * 4, bits=10)
    counts[1200:1500, 0], counts[2600:2800, 1] = 700, 1023
    voting = replace(model.integer, rules=Rules(vote=9, confidence=100))
    source = source_of(counts, 37)
    HostModel(replace(model, integer=voting), decisions=True).follow(source)
    live = [item for item in source.stream() if isinstance(item, Decision)]
    twin = voting.decide(counts).after(voting.predict(counts)[0])
    expected = zip(twin.at.tolist(), twin.state.tolist(), twin.value.tolist(), strict=True)
    assert [(item.index, item.state, item.value) for item in live] == list(expected)
    assert {State.DECIDED, State.UNSURE, State.FLAT, State.RAILED} <= set(twin.state.tolist())


def test_a_model_with_no_integer_form_runs_too(model):
    floats, counts = replace(model, integer=None), arm_counts(("rest", 1), ("grip", 1), bits=10)
    source = source_of(counts, 50)
    HostModel(floats).follow(source)
    assert_as_predict(floats, list(source.stream()), source.recording(counts))


@pytest.mark.parametrize(("form", "why"), [("volts", "another unit"), ("12 bits", "and clip")])
def test_values_off_the_models_scale_are_warned_of(model, form, why, monkeypatch):
    with (
        board(printed(arm_counts(("rest", 0.6)), form), monkeypatch) as (port, _),
        open_source(port, format="text", model=model) as source,
    ):
        list(source.stream(0.5))
    assert why in source.warnings[-1]


def test_memory_stays_flat(model):
    source = source_of(np.tile(arm_counts(("grip", 2), bits=10), (30, 1)), 500)
    HostModel(model, decisions=True).follow(source)
    tracemalloc.start()
    held = [tracemalloc.get_traced_memory()[0] for i in source.stream() if isinstance(i, Block)]
    tracemalloc.stop()
    assert held[-1] - held[9] < 150_000  # those 50 s of counts alone take 400 kB


def test_a_board_that_lacks_the_model_has_it_run_on_the_host(model):
    port = serial.serial_for_url("sim://uno", do_not_open=True)
    with open_source(port, model=model) as source:
        items = list(source.stream(0.6))
    counts = np.vstack([with_gap(item) for item in items if isinstance(item, Block)])
    assert assert_as_predict(model, items, source.recording(counts))
    assert source.warnings == ["the board does not run this model, so this computer does"]


def test_a_model_is_refused_at_another_rate_or_with_too_few_channels(model, monkeypatch):
    for line, rate, why in (b"5,9\n7,2\n", 250, "trained at 500 Hz"), (b"5\n7\n", 500, "sends 1"):
        with (
            board(line * 150, monkeypatch) as (port, _),
            pytest.raises(InputError, match=why),
            open_source(port, format="text", rate=rate, model=model),
        ):
            pass


@pytest.mark.parametrize(
    ("form", "options"),
    [
        ("A{a}B{b}", ["--rate", 500]),
        ("Sample {i}: {a}", ["--rate", 500]),
        ("{micros},{a}", []),
        ("{micros},{a}", ["--rate", 500, "--use", 2]),
        ("{i},{a}", ["--rate", 500, "--channels", 1]),
        ("{faint:.6f}", ["--rate", 500]),
    ],
)
def test_live_text_is_read_as_its_file_is(form, options, tmp_path, monkeypatch):
    text = "".join(
        form.format(i=i, micros=1500 + 2000 * i, a=a, b=b, faint=(a - 2048) * 1e-6) + "\n"
        for i, (a, b) in enumerate(arm_counts(("rest", 0.4)).tolist())
    )
    (tmp_path / "x.txt").write_text(text)
    with board(text.encode(), monkeypatch) as (port, _):
        run("record", "--format", "text", "--port", port, "--seconds", 0.4, *options, "-o",
            tmp_path / "x.edf")  # fmt: skip
    live, file = read(tmp_path / "x.edf").matrix(), read(tmp_path / "x.txt", 500).matrix()
    np.testing.assert_allclose(live[0], file[0], atol=1e-9)
    assert live[1] == 500


@pytest.mark.parametrize("format", ["olimex", "text"])
def test_doctor_analyze_and_collect_take_a_format(format, tmp_path, monkeypatch):
    counts = arm_counts(("rest", 5), ("grip", 3), ("rest", 2), rate=250, bits=10)
    data = printed(counts, "volts")
    if format == "olimex":
        rows = enumerate(counts.tolist())
        data = b"".join(
            struct.pack(">3sB6HB", b"\xa5\x5a\x02", i % 256, *x * 3, 1) for i, x in rows
        )

    def live(*words):
        with board(data, monkeypatch) as (port, _):
            done = run(*words, "--format", format, "--port", port, "--rate", 250, "--json")
        return json.loads(done.stdout)

    findings = live("doctor", "--channels", 2)
    assert findings["checks"][0]["result"] == "pass" and findings["channels"][0]["ratio"] > 3
    assert live("analyze", "--seconds", 9.5)["repetitions"] == 1
    options = "--only", "rest", "--trials", 1, "--rest", 0.5, "-o", tmp_path
    assert live("collect", "gestures", *options)["recorded"] == 1
