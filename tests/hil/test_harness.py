"""The harness itself: it passes what is right, and catches and names what is wrong."""

import json
import re
import subprocess
import sys
from contextlib import closing
from xml.etree import ElementTree

import numpy as np
import pytest

from myoedge.boards.build import build
from myoedge.boards.facts import MEGA
from myoedge.boards.settings import Settings
from myoedge.export.firmware import firmware_header
from myoedge.hil.harness import run_hil, verify
from myoedge.link.device import Device
from myoedge.sim.arm import SyntheticArm
from myoedge.sim.cued import cued_gestures
from myoedge.sim.emulate import emulate
from myoedge.sim.protocol_sim import Serial
from myoedge.training.train import train


@pytest.fixture(scope="module")
def model():
    return train(cued_gestures(4, MEGA.adc, seconds=0.8), "gestures", jobs=1)


def one_more(found):
    return found[1] + str(int(found[2]) ^ 1 << (6 if "{" in found[1] else 0))


@pytest.mark.parametrize(
    ("pattern", "change", "check", "named"),
    [
        (r"(\{\{)(\d+)", one_more, "filters", "a filter coefficient"),
        (r"(neuron 3: [^\n]*\n +)(\d+)", one_more, "predictions", "a network weight"),
        (r"\{0, 1, 2, 3\}", "{0, 2, 1, 3}", "samples", "swapped: channel 2 carries channel 3"),
    ],
    ids=["coefficient", "weight", "channels"],
)
def test_a_fault_in_the_image_is_caught_and_named(model, pattern, change, check, named):
    header, changes = re.subn(pattern, change, firmware_header(model.integer, MEGA), count=1)
    assert changes == 1
    with (
        closing(emulate(MEGA, image=build(MEGA, header).binary)) as machine,
        Device(Serial(machine=machine)) as device,
    ):
        counts = SyntheticArm(4).drive(np.linspace(0, 1, 500))
        results = verify(device, Settings.for_model(model.integer), counts)
    first = results.failures[0]
    assert (first.name, named in first.detail) == (check, True), results.table()
    assert results.to_dict()["mismatches"] > 0
    suite = ElementTree.fromstring(results.junit())
    assert named in suite.find(f"testcase[@name='{check}']/failure").get("message")


def test_a_slow_clock_fails_the_rate_check(model):
    port = Serial("sim://mega")
    port.clock = lambda: Serial.clock(port) * 1.02
    with Device(port) as device:
        settings = Settings(model.integer.pipeline)
        results = verify(device, settings, SyntheticArm(4).read(2000))
    assert [check.name for check in results.failures] == ["sample rate"]
    assert results.figures["rate"] == pytest.approx(1000 / 1.02, abs=2)


@pytest.mark.parametrize("board", ["uno", "due"])
def test_a_model_from_the_mega_runs_on_the_other_boards(model, board):
    results = run_hil(board, model=model, seconds=2)
    assert results.passed, results.table()
    assert (results.figures["samples"], results.figures["predictions"]) == (2000, 73)


def test_flash_then_hil_through_simulate_as_on_a_physical_board(cli, model, tmp_path):
    model.save(tmp_path / "model")
    command = [sys.executable, "-m", "myoedge", "simulate", "--board", "mega"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as simulator:
        try:
            where = ("--port", simulator.stdout.readline().strip(), "--model", tmp_path / "model")
            assert "the board holds no model" in cli("hil", *where, code=1).stdout
            flashed = json.loads(cli("flash", "--board", "mega", *where, "--json").stdout)
            done = cli("hil", *where, "--seconds", 1, "--json", "--junit", tmp_path / "hil.xml")
        finally:
            simulator.terminate()
    assert flashed["model"] == model.integer.hash
    result = json.loads(done.stdout)
    assert (result["passed"], result["emulated"], result["mismatches"]) == (True, True, 0)
    assert (result["samples"], result["predictions"]) == (1000, 33)
    assert ElementTree.parse(tmp_path / "hil.xml").getroot().get("failures") == "0"


def test_a_minute_of_real_gestures_on_the_mega(data):
    folder = data / "gestures/S1"
    model = train(folder / "study.csv", "gestures", jobs=1)
    results = run_hil("mega", None, model, folder / "S1_Ramp_C6_R3.csv", rate=1000, seconds=60)
    figures = results.to_dict()
    assert results.passed, results.table()
    assert (figures["samples"], figures["lost"], figures["mismatches"]) == (60_000, 0, 0)
    assert (figures["baud"], figures["predictions"]) == (250_000, 2393)
    assert figures["bits_per_sample"] <= 10.8
    assert figures["cpu_load"] <= 0.6
    assert figures["latency_ms"] <= 10
