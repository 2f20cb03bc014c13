"""The firmware's timing, by the emulator's own trace rather than by what the board says."""

from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from myoedge.boards import costs
from myoedge.boards.facts import MEGA
from myoedge.boards.settings import Settings, Stream
from myoedge.dsp.features import FEATURES
from myoedge.dsp.filters import Chain
from myoedge.dsp.pipeline import Pipeline
from myoedge.hil.capture import capture
from myoedge.link.device import Device
from myoedge.link.frames import Deframer, encode
from myoedge.link.protocol import Type
from myoedge.sim.protocol_sim import Serial
from myoedge.sim.sources import Playback

SECTIONS = Chain(highpass=20, notch=50).quantise(1000)
GESTURES = Pipeline(1000, 8, SECTIONS, ("mav", "wl", "wl2", "zc", "ssc"), 200, 25, log=True)
RAMP = (np.arange(4000)[:, None] * 7 + np.arange(8) * 100) % 1024


@pytest.fixture
def traced(random_model):
    port = Serial("sim://mega")
    port.model = random_model(GESTURES, (16,), 7)
    with Device(port) as device:
        port.machine.events = []
        yield device, port


def times(port, kind):
    return np.array([event.time for event in port.machine.events if event.kind == kind])


def test_sending_commands_and_inference_never_move_a_conversion(traced):
    device, port = traced
    with closing(device.stream(Settings.for_model(port.model), 1.0)) as stream:
        for _ in stream:
            port.write(encode(bytes([Type.DESCRIBE, 0])) + b"\xff" * 200 + b"\0")
    gaps = np.diff(times(port, "conversion")) * MEGA.clock_hz
    assert len(gaps) > 8000
    assert set(np.rint(gaps)) == {2000}


def test_the_reported_latency_is_what_the_wire_shows(traced):
    device, port = traced
    got = capture(device.stream(Settings.for_model(port.model), 1.5))
    scans, deframer, waits = times(port, "conversion")[::8], Deframer(), []
    for event in (event for event in port.machine.events if event.kind == "sent"):
        for payload in deframer.feed(bytes([event.value])).payloads(Type.PREDICTION):
            waits.append(event.time - scans[int.from_bytes(payload[:4], "little")])
    assert max(waits) == pytest.approx(got.statuses[-1].latency, abs=0.0002)
    assert max(waits) < 0.010


def overloaded(settings, monkeypatch, baud=250_000):
    """Run settings that the budget would refuse."""
    port = Serial("sim://mega")
    port.source = Playback(RAMP, MEGA.adc)
    with Device(port, baud=baud) as device:
        monkeypatch.setattr(device, "check", lambda _: costs.cost(MEGA, settings))
        got = capture(device.stream(settings, 2.0))
    assert np.array_equal(got.raw.values, RAMP[got.raw.at])
    assert len(got.raw.at) + got.lost == 2000
    return got


def test_a_full_link_drops_whole_frames_and_counts_them(monkeypatch):
    settings = Settings.for_sensor(1000, 8, streams=Stream.RAW)
    got = overloaded(replace(settings, streams=Stream.RAW | Stream.FILTERED), monkeypatch, 115_200)
    missing = (2000 - len(got.raw.at)) / 16 + (2000 - len(got.filtered.at)) / 15
    assert 50 < missing <= got.statuses[-1].dropped_frames + 2
    assert got.statuses[-1].overruns == 0


def test_a_full_cpu_skips_scans_and_counts_them(monkeypatch):
    heavy = Pipeline(1000, 8, SECTIONS * 4, FEATURES, 100, 50)
    got = overloaded(Settings(heavy), monkeypatch)
    status = next(s for s in reversed(got.statuses) if s.index <= got.raw.at[-1] - 16)
    assert status.overruns == status.index - np.sum(got.raw.at < status.index) > 100
    assert status.cpu_load > 0.98
