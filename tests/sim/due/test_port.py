"""The Due's image on the emulated chip."""

import numpy as np
import pytest

from myoedge.boards.build import build
from myoedge.boards.facts import DUE
from myoedge.boards.settings import Settings
from myoedge.hil.capture import capture
from myoedge.link.device import Device
from myoedge.sim.emulate import emulate
from myoedge.sim.sources import Playback


@pytest.fixture
def device():
    with Device("sim://due") as device:
        yield device


def distinct(device, scans):
    """Play a signal of its own into each of the 12 pins."""
    counts = np.random.default_rng(0).integers(0, 4096, (scans, 12))
    device.port.source = Playback(counts, DUE.adc)
    return counts


@pytest.mark.parametrize(
    ("rate", "inputs"),
    [(1000, tuple(range(1, 13))), (4000, (1, 2)), (25, (12, 1, 9, 8, 3)), (4000, (7,))],
)
def test_each_channel_is_its_pin_and_nothing_is_lost(device, rate, inputs):
    counts = distinct(device, 2 * rate)
    events = device.port.machine.events = []
    got = capture(device.stream(Settings.for_sensor(rate, inputs), 2))
    assert got.lost == 0
    assert np.array_equal(got.raw.values, counts[:, np.array(inputs) - 1])
    times = [e.time for e in events if e.kind == "conversion" and e.value == inputs[0] - 1]
    assert np.diff(times) == pytest.approx(1 / rate, abs=1e-9)
    sent = np.diff([event.time for event in events if event.kind == "sent"])
    assert np.median(sent) == pytest.approx(10 / 250_000)


def test_a_second_run_starts_clean(device):
    counts = distinct(device, 100)
    for channels in (5, 3, 12):
        got = capture(device.stream(Settings.for_sensor(1000, channels), 0.1))
        assert np.array_equal(got.raw.values, counts[:, :channels])


def test_an_overrun_is_an_exact_gap(device):
    """The main loop is held up for longer than the ring lasts, with the watchdog out of the way."""
    counts, items = distinct(device, 1500), []
    chip = device.port.machine.chip
    for item in device.stream(Settings.for_sensor(1000, 12), 1.5):
        if not items:
            chip.watchdog.period, chip.watchdog.bites = 10.0, chip.now + 10
            chip.hung = True
            device.pause(0.4)
            chip.hung = False
        items.append(item)
    got = capture(items)
    assert 350 < got.lost == got.statuses[-1].overruns < 450
    assert np.array_equal(got.raw.values, counts[got.raw.at])


@pytest.mark.parametrize(("interrupts", "within"), [(True, 0.2), (False, 0.06)])
def test_the_watchdog_ends_a_hang(interrupts, within):
    machine = emulate("due")
    assert machine.run(0.1)
    assert not machine.run(0.5)
    before = machine.chip
    machine.hang(interrupts)
    machine.run(within)
    assert machine.chip is not before


def test_1200_baud_erases_it():
    machine = emulate("due")
    machine.run(0, baud=1200)
    machine.reset()
    assert machine.run(0.1) == b""
    assert machine.run(0.1, b"w400E0940,4#") == (0x285E0A60).to_bytes(4, "little")


def test_the_image_starts_with_its_vectors():
    stack, reset = np.frombuffer(build("due").binary.read_bytes(), "<u4", 2)
    assert stack == 0x20070000 + DUE.ram
    assert reset & 1
    assert 0x80000 < reset < 0x80000 + DUE.flash
