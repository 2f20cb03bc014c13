"""Today's host with a board that still holds the firmware of the release."""

import contextlib
import json
import os
import sys

import numpy as np
import pytest

from myoedge.acquire.firmware import firmware_source
from myoedge.boards import facts
from myoedge.boards.settings import Settings
from myoedge.hil.harness import verify
from myoedge.link.calibration import restore
from myoedge.link.device import Device
from myoedge.sim.emulate import emulate
from myoedge.sim.protocol_sim import Serial
from myoedge.sim.sources import Playback
from myoedge.stages.prototypes import Prototypes

from ..wearer import POSES, perform, trained

BUILD = """
import json, sys
import myoedge
from myoedge.dsp.integer_model import IntegerModel
from myoedge.export.firmware import build_firmware
assert myoedge.__file__.startswith(sys.argv[1])
print(build_firmware(sys.argv[2], IntegerModel.from_dict(json.load(sys.stdin))).binary)
"""


@pytest.mark.parametrize("name", ["mega", "due"])
def test_it_still_records_and_runs_its_model(name, run, release):
    adc = facts.board(name).adc
    model, counts = trained().without(Prototypes), perform(POSES, 200, adc)
    environment = os.environ | {"PYTHONPATH": str(release / "host")}
    stored = json.dumps(model.to_dict())
    image = run(sys.executable, "-c", BUILD, release, name, input=stored, env=environment)

    machine = emulate(name, Playback(counts, adc), image=release / image.strip())
    with contextlib.closing(machine), Device(Serial(machine=machine)) as device:
        assert (device.info.version, device.info.steps) == (1, 0)
        recorded = np.vstack([block.values for block in device.blocks(500, 3, 1)])
        np.testing.assert_array_equal(recorded, counts[:500])
        assert not firmware_source(device, Settings.for_model(model)).warnings
        assert not restore(device)
        results = verify(device, Settings.for_model(model), counts)
        assert results.passed, results.table()
