"""The AVR images on avr8js, which shares no code with simavr or with our additions to that."""

import json
import os
import runpy
import subprocess
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from myoedge import Device, Settings, Stream, train
from myoedge.boards.facts import MEGA, UNO
from myoedge.boards.pins import ports
from myoedge.export.firmware import build_firmware
from myoedge.hil.harness import verify
from myoedge.hil.pulses import pulse_check, pulses_on
from myoedge.link.items import Block
from myoedge.sim.cued import cued_gestures
from myoedge.sim.emulate import emulate
from myoedge.sim.machine import Event
from myoedge.sim.protocol_sim import Serial
from myoedge.sim.sources import ArmSource, Playback

AVR8JS = "avr8js@0.21.1"
CHANNELS = 8
SCANS_SUPPLIED = 4000


class Avr8js:
    """As much of a `Machine` as a serial port needs. It starts from reset, once."""

    def __init__(self, modules, board, model, folder):
        flash, image = folder / "flash.bin", build_firmware(board, model).binary
        subprocess.run(["avr-objcopy", "-I", "ihex", "-O", "binary", image, flash], check=True)
        self.board, self.seconds, self.events = board, 0.0, None
        self.source, self._playing = ArmSource(board.adc, board.max_channels), None
        self._pins = {place: pin for pin, place in ports(board).items()}
        self._node = subprocess.Popen(
            ["node", Path(__file__).with_name("avr8js_chip.js"), board.mcu, flash],
            env=os.environ | {"NODE_PATH": str(modules)},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )

    def run(self, seconds, received=b"", baud=0):
        request = {"cycles": round(seconds * MEGA.clock_hz), "received": list(received)}
        if self.source is not self._playing:
            request["scans"] = self.source.read(SCANS_SUPPLIED).tolist()
            self._playing = self.source
        print(json.dumps(request), file=self._node.stdin, flush=True)
        answer = json.loads(self._node.stdout.readline())
        self.seconds += seconds
        if self.events is not None:
            self.events += [self._event(*each) for each in answer["events"]]
        return bytes(answer["sent"])

    def _event(self, cycle, *what):
        if len(what) == 1:
            return Event(cycle / self.board.clock_hz, "conversion", what[0])
        return Event(cycle / self.board.clock_hz, "pin", self._pins[what[:2]] << 1 | what[2])

    def reset(self):
        pass

    def close(self):
        self._node.communicate()


@pytest.fixture
def modules(installed, run):
    def install(folder):
        run("npm", "install", "--prefix", folder, "--ignore-scripts", "--no-audit", AVR8JS)

    return installed("avr8js", AVR8JS, install) / "node_modules"


def test_every_stage_of_the_mega_equals_the_twin(modules, tmp_path):
    takes = cued_gestures(CHANNELS, MEGA.adc, seconds=0.8)
    model = train(takes, "gestures", jobs=1).deployable()
    unseen = [take.recording.matrix()[0][:500] for take in takes if take.test]
    counts = np.vstack(unseen).astype(np.int64)[:SCANS_SUPPLIED]

    machine = Avr8js(modules, MEGA, model, tmp_path)
    with closing(machine), Device(Serial(machine=machine)) as device:
        results = verify(device, Settings.for_model(model), counts)

    print(results.table())
    assert results.passed
    passed = {check.name for check in results.checks if check.passed}
    assert {"samples", "filters", "features", "predictions", "loss", "CPU load"} <= passed
    assert results.figures["lost"] == 0
    assert results.figures["predictions"] >= len(model.pipeline.extract(counts)[0]) > 10


@pytest.mark.parametrize("board", [UNO, MEGA], ids=["uno", "mega"])
@pytest.mark.parametrize("emulator", ["avr8js", "simavr"])
def test_servos_are_steady_at_every_phase_of_the_other_interrupts(
    board, emulator, modules, tmp_path
):
    """At 990 Hz the scans drift past the edges, while the link is busy both ways."""
    quick = runpy.run_path(str(Path(__file__).parents[1] / "firmware/test_pins.py"))
    model = quick["servo_model"](board.name)
    model = replace(model, pipeline=replace(model.pipeline, rate=990))
    counts = quick["signal"](model, (3000, 0), (1000, 1))
    settings = Settings.for_model(model, Stream.RAW | Stream.PREDICTIONS | Stream.DECISIONS)
    if emulator == "avr8js":
        machine, seconds = Avr8js(modules, board, model, tmp_path), 4
    else:
        machine, seconds = emulate(board, model=model), 20
    with closing(machine), Device(Serial(machine=machine), baud=500_000) as device:
        device.port.source = Playback(counts, board.adc)
        assert device.baud == 500_000
        machine.events, lost = [], 0
        for item in device.stream(settings, seconds):
            lost += item.lost if isinstance(item, Block) else 0
            device.port.write(bytes(24))
        events, end = machine.events, machine.seconds
        check = pulse_check(device, machine, settings, counts[:2000])
    assert check.passed, check.detail
    assert lost == 0
    times = [each.time for each in events if each.kind == "conversion" and each.value == 0]
    assert np.ptp(np.diff(times)) < (
        2e-6 if emulator == "avr8js" else 1e-9
    )  # it waits for an instruction
    servos = [output for output in model.rules.outputs if output.kind == "servo"]
    errors = [pulses_on(events, each.pin, end)[1][:-1] * 1e6 - each.start for each in servos]
    spread, worst = max(map(np.ptp, errors)), np.abs(np.concatenate(errors)).max()
    print(f"{sum(map(len, errors))} pulses: spread {spread:.2f} us, error {worst:.2f} us; {check}")
    assert spread <= 8
    assert worst <= 8
