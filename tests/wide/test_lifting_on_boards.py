"""Hum, lifted envelopes and co-contractions on the emulated boards, against the twin."""

import numpy as np
import pytest

import myoedge
from myoedge.boards.settings import Settings, Stream
from myoedge.hil.capture import capture
from myoedge.hil.exactness import Exactness
from myoedge.link.device import Device
from myoedge.rules.state import State
from myoedge.sim.protocol_sim import Serial

from ..rules.test_lifting import troubled
from ..stages.test_cocontraction import RATE, envelopes, takes


@pytest.fixture(scope="module", params=["raw", "envelope"])
def model(request):
    rng, given = np.random.default_rng(0), takes()
    if request.param == "raw":
        given = {name: np.rint(rng.normal(512, each / 6)) for name, each in given.items()}
    trained = myoedge.train(given, "effort", rate=RATE, sensor=request.param, jobs=1)
    return myoedge.with_outputs(trained, servo=["6"]).integer


@pytest.mark.parametrize("board", ["uno", "mega", "due"])
def test_a_board_decides_as_the_twin_does(model, board):
    rng, port = np.random.default_rng(0), Serial(f"sim://{board}")
    both = envelopes(3, (0.5, 2, 1), (1, 2.5, 1))
    if not model.sensors.envelopes:
        both = np.rint(rng.normal(512, both / 6)).astype(np.int64).clip(0, 1023)
    counts = np.vstack([both, troubled(rng, RATE, model.sensors.envelopes)[: 30 * RATE, :2]])
    port.model = model
    with Device(port) as device:
        streams = Stream.PREDICTIONS | Stream.DECISIONS
        settings = Settings.for_model(model, streams).on(device.board.adc)
        volts = counts * 5 / 1024 - model.pipeline.bipolar * (5 - device.board.adc.volts) / 2
        counts = np.rint(volts / device.board.adc.volts * (device.board.adc.top + 1))
        counts = counts.clip(0, device.board.adc.top).astype(np.int64)
        exactness = Exactness(settings)
        exactness.compare(capture(device.inject(settings, counts)), streams, counts)
    assert [check.passed for check in exactness.checks()].count(True) >= 2, exactness.checks()
    assert all(check.passed is not False for check in exactness.checks()), exactness.checks()
    assert State.HUM in settings.model.decide(counts).state
    assert settings.model.run(counts).cocontracting.any()
