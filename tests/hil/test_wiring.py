"""Channels on pins of the user's choosing, from recording to a flashed board."""

import json
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from typer.testing import CliRunner

from myoedge.acquire.released import open_live
from myoedge.boards.analog import on_pins
from myoedge.boards.facts import BOARDS, MEGA
from myoedge.boards.settings import Settings
from myoedge.cli import build_app
from myoedge.coach.monitor import monitor
from myoedge.coach.session import Job
from myoedge.coach.session.run import opened
from myoedge.dsp.filters import Chain
from myoedge.dsp.pipeline import Pipeline
from myoedge.errors import BudgetError, DeviceError, InputError
from myoedge.files.read import read
from myoedge.hil.flash import flash
from myoedge.hil.harness import run_hil
from myoedge.link.connection import Connection
from myoedge.link.device import Device
from myoedge.model.outputs import with_outputs
from myoedge.rules.output import Output
from myoedge.rules.rules import Rules
from myoedge.sim.arm import SyntheticArm
from myoedge.sim.cued import cued_gestures
from myoedge.sim.emulate import emulate
from myoedge.sim.protocol_sim import Serial
from myoedge.sim.sources import Playback
from myoedge.stages.integer_model import IntegerModel
from myoedge.stages.network import Layer, Network
from myoedge.training.pins import on_recorded_pins
from myoedge.training.train import train

SHUFFLED = "A3,A0,A5,A1"


@pytest.fixture(scope="module")
def segments():
    return cued_gestures(8, MEGA.adc, seconds=0.6)


@pytest.fixture(scope="module")
def model(segments):
    return train(segments, "gestures", use=(1, 3, 5, 7), jobs=1)


@pytest.fixture(scope="module")
def folder(model, tmp_path_factory):
    return model.save(tmp_path_factory.mktemp("model")).parent


@pytest.fixture(scope="module")
def arm_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("input") / "arm.csv"
    np.savetxt(path, SyntheticArm(8).drive(np.linspace(0, 1, 500)), "%d", ",")
    return path


def named(segments, *names):
    """The segments as if their first channels had been recorded under these names."""

    def rename(recording):
        pairs = zip(recording.channels, names, strict=False)
        return replace(recording, channels=tuple(replace(c, name=name) for c, name in pairs))

    return [replace(each, recording=rename(each.recording)) for each in segments]


def run(*words):
    """A verb's output, from this process, which is quicker than a new one."""
    done = CliRunner().invoke(build_app(), list(map(str, words)), catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done


def test_a_model_passes_hil_on_other_pins(folder, arm_file):
    where = ("--board", "uno", "--pins", SHUFFLED, "--model", folder, "--input", arm_file)
    result = json.loads(run("hil", *where, "--json").stdout)
    assert (result["samples"], result["mismatches"]) == (500, 0) and result["predictions"]


def test_the_due_takes_pins_in_any_order(model):
    results = run_hil("due", model=model, pins="A11,A0,A8,A3", seconds=0.4)
    assert results.passed, results.table()


def test_a_model_whose_pins_the_board_lacks_is_told_which_to_use(model):
    with pytest.raises(BudgetError, match=r"A0 to A5.*not A6\. Use `pins='A0,A1,A2,A3'") as refusal:
        run_hil("uno", model=model)
    assert "neurons" not in str(refusal.value)
    assert model.misfits() == {}
    assert "A0,A2,A4,A6" in model.placement()
    assert "on the uno with `pins='A0,A1,A2,A3'`" in model.placement()
    with_outputs(model, pin=[f"4:{model.labels[0]}"], board="uno")


def test_without_pins_a_model_keeps_its_hash(model):
    assert model.integer.inputs == (1, 3, 5, 7)
    assert model.deployable().hash == model.deployable("A0,A2,A4,A6").hash == model.integer.hash
    assert model.deployable(SHUFFLED).hash != model.integer.hash


def test_a_played_file_feeds_the_pins_of_the_model(folder, arm_file):
    options = ("--model", folder, "--pins", SHUFFLED, "--seconds", 0.5, "--baud", 500000)
    printed = run("stream", "--port", f"sim://uno?input={arm_file}", *options, "--jsonl").stdout
    lines = [json.loads(line) for line in printed.splitlines()]
    samples = np.vstack([line["values"] for line in lines if line["type"] == "samples"])
    assert (samples == np.loadtxt(arm_file, delimiter=",")[:, ::2]).all()


@pytest.mark.parametrize("given", [None, "A0,A1,A2,A3"])
def test_a_board_that_was_flashed_for_other_pins_says_which(model, folder, given):
    port = f"sim://uno?model={folder}&pins={SHUFFLED}"
    advice = f"give `pins='{SHUFFLED}'`"
    with pytest.raises(DeviceError, match=advice), open_live(port, model=model.integer, pins=given):
        pass
    with (
        pytest.raises(DeviceError, match=advice),
        opened(Job(port, model=folder, pins=given)) as feed,
    ):
        feed.stream()
    (check,) = run_hil(port=port, model=model, pins=given).checks
    assert not check.passed and advice in check.detail


def test_a_model_reads_the_pins_that_its_study_was_recorded_on(segments):
    wired = named(segments, "A2", "A5")
    model = train(wired, "gestures", jobs=1)
    assert model.deployable().inputs == (3, 6)
    assert "A2,A5" in model.placement()
    assert len(model.predict(wired[0]).values)
    quiet = with_outputs(model, quiet=[2]).integer.rules.quiet
    assert quiet == (1,)
    live = monitor("sim://uno", 1.1, model=model).recording
    assert [channel.name for channel in live.channels] == ["A2", "A5"]

    plain, warnings = replace(model, integer=model.deployable("A0,A1")), []
    mixed = wired[:2] + named(segments[2:], "A0", "A4")
    assert on_recorded_pins(plain, mixed, warnings.append).integer.inputs == (1, 2)
    assert "A0,A4 and A2,A5" in warnings[0]


def test_a_live_analysis_gives_the_model_its_channels_from_the_pins(model, arm_file):
    port = f"sim://uno?input={arm_file}&use=1,3,5,7&pins={SHUFFLED}"
    analysis = monitor(port, 1.1, model=model, pins=SHUFFLED, use=5)
    followed = analysis.recording.channel(analysis.channel)
    assert followed.name == "A5"
    assert (followed.values[:500] == np.loadtxt(arm_file, delimiter=",")[:, 4]).all()
    with pytest.raises(BudgetError, match="pins='A0,A1,A2,A3'"):
        monitor("sim://uno", 1.1, model=model)


def test_record_takes_pins_in_order(arm_file, tmp_path):
    port, path = f"sim://uno?input={arm_file}", tmp_path / "a.edf"
    run("record", "--port", port, "--pins", "A4,A1", "--seconds", 0.2, "-o", path)
    recording = read(path)
    assert [channel.name for channel in recording.channels] == ["A4", "A1"]
    assert (recording.matrix()[0] == np.loadtxt(arm_file, delimiter=",")[:200, [4, 1]]).all()


def test_pins_that_cannot_be_meant_are_refused(model, arm_file):
    with pytest.raises(InputError, match="channels: 4, not 2"):
        model.deployable("A0,A1")
    with pytest.raises(InputError, match="`channels` is 3"):
        Settings.for_sensor(1000, 3, pins="A0,A1")
    with pytest.raises(InputError, match="`channels` and `pins`"):
        Settings.for_sensor(1000, (1, 5), pins="A0,A1")
    with pytest.raises(InputError, match="8 channels to play"):
        Serial(f"sim://uno?input={arm_file}&pins=A0,A1")
    with pytest.raises(InputError, match=r"A0 to A5.*not A7"):
        Serial(f"sim://uno?input={arm_file}&use=1&pins=A7")
    with pytest.raises(BudgetError, match=r"A0 to A5.*not A7. Use `pins='A0,A1'`, or `board="):
        run_hil("uno", pins="A0,A7")


@pytest.mark.parametrize("board", ["uno", "due"])
def test_a_board_reads_its_pins_with_no_host(board, pulses):
    """The class is the stronger of two channels, and pin 7 is high for the first."""
    pipeline = Pipeline(1000, 2, Chain(highpass=20).quantise(1000), ("mav",), 50, 25, log=True)
    layer = Layer(np.array([[8, -8], [-8, 8]]), np.zeros(2, int), np.zeros(2, int))
    network = Network(np.zeros(2, int), np.zeros(2, int), (layer,))
    control = Rules(outputs=(Output("pin", 7, (1, 0)),))
    model = IntegerModel(pipeline, (network,), (1, 2), ("first", "second"), rules=control)
    adc = BOARDS[board].adc
    for strong, weak, high in [(5, 2, True), (2, 5, False)]:
        swings = np.full(6, 0.02)
        swings[[strong, weak]] = 0.1, 0.01
        noise = np.random.default_rng(0).normal(size=(500, 6)) * swings
        source = Playback(np.rint(adc.middle * (1 + noise)).astype(int), adc)
        with closing(emulate(board, source, on_pins(model, "A5,A2"))) as machine:
            machine.events = []
            machine.run(0.5)
        assert bool(len(pulses(machine.events, 7)[0])) == high


def test_flash_refuses_before_it_uploads(model):
    with pytest.raises(InputError, match="`pins` goes with `model`"):
        flash("uno", "sim://uno", pins="A0")
    with pytest.raises(InputError, match="not 500000"):
        flash("due", "sim://due", baud=500_000, progress=pytest.fail)
    with pytest.raises(BudgetError, match="not A7"):
        flash("uno", "sim://uno", model.integer, pins="A0,A1,A2,A7")


@pytest.mark.parametrize(
    "verb",
    [
        "record --seconds 0.1 -o a.edf",
        "stream --seconds 0.1 --jsonl",
        "hil --seconds 0.3",
        "collect gestures --only rest --trials 1 --rest 0.5 -o study",
        "doctor",
        "analyze --seconds 1.1",
    ],
    ids=lambda verb: verb.split()[0],
)
def test_a_live_verb_takes_pins_and_a_baud_rate_and_warns(verb, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(Connection, "change_baud", lambda self, baud: False)
    sampled, stream = set(), Device.stream

    def noted(device, settings, *more):
        sampled.add(settings.inputs)
        return stream(device, settings, *more)

    monkeypatch.setattr(Device, "stream", noted)
    options = ["--port", "sim://uno", "--pins", "A3", "--baud", "500000"]
    done = run(*verb.split(), *options)
    assert done.output.count("500000 baud does not work here") == 1, done.output
    assert sampled == {(4,)}


def test_the_scope_takes_pins_and_a_baud_rate():
    with opened(Job("sim://uno", pins="A3,A1", baud=500_000)) as feed:
        assert (feed.names, feed.device.baud) == (["A3", "A1"], 500_000)
