"""Today's host with a board that still holds the firmware of a release."""

import contextlib
import os
import sys

import numpy as np
import pytest

import myoedge
from myoedge.acquire.firmware import firmware_source
from myoedge.boards import facts
from myoedge.boards.settings import Settings
from myoedge.errors import DeviceError
from myoedge.hil.harness import verify
from myoedge.link.calibration import restore
from myoedge.link.device import Device
from myoedge.sim.emulate import emulate
from myoedge.sim.protocol_sim import Serial
from myoedge.sim.sources import Playback

BUILD = """
import sys
import myoedge
from myoedge.export.firmware import build_firmware
assert myoedge.__file__.startswith(sys.argv[1])
print(build_firmware(sys.argv[2], myoedge.load_model(sys.argv[3]).integer).binary)
"""


@pytest.mark.parametrize("name", ["mega", "due"])
def test_it_still_records_and_matches_its_model(name, run, release, released):
    kind = {"c20539b": "gestures", "7064d48": "gestures-effort"}[release.name]
    adc, folder = facts.board(name).adc, released / release.name / "models" / kind
    stored = myoedge.load_model(folder)
    model = stored.integer.on(adc)
    take = myoedge.read(released / release.name / "hand/recordings/grip-1.edf")
    counts = stored.counts(take, adc)
    environment = os.environ | {"PYTHONPATH": str(release / "host")}
    image = run(sys.executable, "-c", BUILD, release, name, folder, env=environment)

    machine = emulate(name, Playback(counts, adc), image=release / image.strip())
    with contextlib.closing(machine), Device(Serial(machine=machine)) as device:
        assert device.info.version < 3
        blocks = device.blocks(stored.rate, counts.shape[1], 0.5)
        recorded = np.vstack([block.values for block in blocks])
        np.testing.assert_array_equal(recorded, counts[: len(recorded)])
        assert len(recorded) == stored.rate / 2
        assert not firmware_source(device, Settings.for_model(model)).warnings
        assert not restore(device)
        results = verify(device, Settings.for_model(model), counts)
        assert results.passed, results.table()
        with pytest.raises(DeviceError, match="other rules"):
            next(device.stream(Settings.for_model(model.with_rules(vote=9)), 1))
        device.close()
        gripper = myoedge.with_outputs(stored, servo=["9:grip=2000,rest=1000"])
        with pytest.raises(DeviceError, match=r"too old to be tuned; run `myoedge flash"):
            myoedge.tune(gripper, device.port, set=["servo.servo_9.slew=900"])
