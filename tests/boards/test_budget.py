"""Each limit from both sides: what is accepted runs without loss, and the next step is refused."""

import bisect
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from myoedge.boards import budget, costs
from myoedge.boards.build import build
from myoedge.boards.facts import DUE, MEGA, NANO, UNO
from myoedge.boards.memory import table_room
from myoedge.boards.settings import Settings, Stream
from myoedge.dsp.features import FEATURES
from myoedge.dsp.filters import Chain
from myoedge.dsp.pipeline import Pipeline
from myoedge.errors import BudgetError, DeviceError
from myoedge.export.firmware import build_firmware, firmware_header
from myoedge.hil.capture import capture
from myoedge.link.device import Device
from myoedge.rules.output import Output
from myoedge.rules.rules import Rules
from myoedge.sim.protocol_sim import Serial
from myoedge.sim.sources import Playback

SECTIONS = Chain(20, 50, 150, highpass_order=4).quantise(1000)
BOTH = Stream.RAW | Stream.FILTERED


def pipeline(rate=1000, channels=1, sections=0, features=(), window=1, hop=1):
    return Pipeline(rate, channels, (SECTIONS * 2)[:sections], features, window, hop, log=True)


# board, the limit's name, settings for a growing number, and whether the board too refuses at once
EDGES = {
    "mega ADC": (MEGA, "ADC", lambda n: Settings(pipeline(2000 + n, 3)), True),
    "uno ADC": (UNO, "ADC", lambda n: Settings(pipeline(1000 + 10 * n, 6)), True),
    "mega link": (MEGA, "link", lambda n: Settings(pipeline(500 + n, 3), (), BOTH), False),
    "due link": (DUE, "link", lambda n: Settings(pipeline(1000 + n, 12)), False),
    "mega CPU": (
        MEGA,
        "CPU",
        lambda n: Settings(pipeline(400 + n, 6, 8, FEATURES[:6], 2, 2)),
        False,
    ),
    "mega CPU, roots": (
        MEGA,
        "CPU",
        lambda n: Settings(pipeline(200 + n, 4, 2, FEATURES, 20, 4)),
        False,
    ),
    "mega RAM": (
        MEGA,
        "RAM",
        lambda n: Settings(pipeline(500, 8, 2, FEATURES[:4], 25 * n, 25)),
        True,
    ),
    "uno RAM": (
        UNO,
        "RAM",
        lambda n: Settings(pipeline(500, 4, 2, FEATURES[:6], 25 * n, 25)),
        True,
    ),
    "due RAM": (DUE, "RAM", lambda n: Settings(pipeline(500, 12, 2, FEATURES, 10 * n, 10)), True),
}


def run(device, settings, seconds=1.0):
    """Loud noise is the most work for every kernel."""
    noise = np.random.default_rng(0).integers(0, device.board.adc.top + 1, (500, 12))
    device.port.source = Playback(noise, device.board.adc)
    got = capture(device.stream(settings, seconds))
    return got.lost + got.statuses[-1].dropped_frames + got.statuses[-1].overruns


@pytest.mark.parametrize("edge", EDGES)
def test_both_sides_of_an_edge(edge, monkeypatch):
    board, limit, make, exact = EDGES[edge]
    over = next(n for n in range(1, 3000) if budget.problem(board, make(n).on(board.adc)))
    with Device(f"sim://{board.name}") as device:
        assert run(device, make(over - 1)) == 0
        with pytest.raises(BudgetError, match=limit):
            run(device, make(over))
        # With the budget out of the way, the board shows that the limit is real.
        beyond = make(over if exact else over + 300).on(board.adc)
        monkeypatch.setattr(device, "check", lambda _: costs.cost(board, beyond))
        if exact:
            with pytest.raises(DeviceError, match=r"too fast|too large"):
                run(device, beyond)
        else:
            assert run(device, beyond) > 0


@pytest.mark.parametrize("features", [("rms",), ("std",), ("var",), FEATURES])
def test_the_estimated_load_of_features_that_divide_is_the_boards(features):
    settings = Settings(pipeline(1000, 4, 2, features, 20, 4)).on(MEGA.adc)
    noise = np.random.default_rng(0).integers(0, 1024, (500, 4))
    with Device("sim://mega") as device:
        device.port.source = Playback(noise, MEGA.adc)
        load = capture(device.stream(settings, 0.5)).statuses[-2].cpu_load
    assert costs.cost(MEGA, settings).cpu == pytest.approx(load, abs=0.03)


def test_both_sides_of_the_longest_inference_that_an_unos_queue_bears(random_model, monkeypatch):
    def settings(width):
        model = random_model(pipeline(1000, 4, 0, ("mav",), 100, 100), (width, 20))
        return Settings.for_model(model)

    def lost(width):
        port = Serial("sim://uno")
        port.model = settings(width).model
        with Device(port) as device:
            return run(device, settings(width))

    over = bisect.bisect(range(255), False, 1, key=lambda n: bool(budget.problem(UNO, settings(n))))
    assert lost(over - 1) == 0
    with pytest.raises(BudgetError, match="scans waiting"):
        lost(over)
    monkeypatch.setattr(budget, "problem", lambda *_: None)
    assert lost(255) > 0


CAPACITY = re.findall(
    r"^\| `(mega|uno|nano|due)` \| (\d+) \|(.*)",
    (Path(__file__).parents[2] / "docs/benchmarks.md").read_text(),
    re.MULTILINE,
)


@pytest.mark.parametrize(("name", "baud", "rates"), [*CAPACITY, ("nano", 115_200, CAPACITY[2][2])])
def test_the_documented_capacity_holds_and_is_the_limit(name, baud, rates):
    with Device(f"sim://{name}", baud=int(baud)) as device:
        for channels, rate in zip((1, 2, 4, 6, 8, 12), rates.split("|"), strict=False):
            if rate.strip():
                assert run(device, Settings.for_sensor(int(rate), channels), 0.8) == 0
            with pytest.raises(BudgetError):
                device.check(Settings.for_sensor(int(rate.strip() or 100) + 1, channels))
        assert run(device, Settings.for_sensor(25, 1)) == 0


@pytest.mark.parametrize(
    ("board", "channels", "rate"),
    [(MEGA, 8, 4000), (MEGA, 9, 500), (UNO, 1, 9000), (DUE, 12, 4000), (MEGA, 1, 2)],
)
def test_every_suggested_setting_fits(board, channels, rate):
    with pytest.raises(BudgetError) as refusal:
        budget.check(board, Settings.for_sensor(rate, channels))
    remedies = re.findall(r"`(rate|channels)=(\d+)`", str(refusal.value))
    assert remedies
    for name, value in remedies:
        changed = {"rate": rate, "channels": channels, name: int(value)}
        assert budget.problem(board, Settings.for_sensor(**changed)) is None


def test_the_largest_table_fits_an_unos_flash_and_one_more_neuron_is_refused(random_model):
    slow = Pipeline(25, 1, (), FEATURES, 50, 50)

    def model(width):
        return random_model(slow, (100, width), 2)

    width = next(n for n in range(255, 0, -1) if len(model(n).network.table()) <= UNO.max_table)
    with pytest.raises(BudgetError, match="bytes of flash"):
        build_firmware(UNO, model(width + 1))
    port = Serial("sim://nano")
    port.model = model(width)
    with Device(port) as device:
        assert len(capture(device.stream(Settings.for_model(port.model), 2.5)).predictions.at) == 1


def test_rules_leave_a_nano_less_flash_and_the_budget_says_so_before_a_build(random_model):
    outputs = tuple(Output("servo", pin, (900, 2000), start=900) for pin in (2, 3, 4, 7, 8, 9))

    def model(width):
        plain = random_model(Pipeline(50, 1, (), FEATURES, 100, 100), (100, width), 2)
        return replace(plain, rules=Rules(vote=3, outputs=outputs))

    def lacks_flash(width):
        return "of flash" in (budget.problem(NANO, Settings.for_model(model(width))) or "")

    over = bisect.bisect(range(100), False, 1, key=lacks_flash)
    assert table_room(NANO, model(over)) < NANO.max_table
    image = build(NANO, firmware_header(model(over - 1), NANO))
    assert 0 <= NANO.flash - image.flash < 1500


def test_a_model_that_is_too_large_is_refused_with_a_hop_that_fits(random_model):
    model = random_model(pipeline(1000, 4, 2, FEATURES[:6], 200, 10))
    with pytest.raises(BudgetError, match=r"`hop=\d+`") as refusal:
        build_firmware(UNO, model)
    hop = int(re.search(r"hop=(\d+)", str(refusal.value))[1])
    assert build_firmware(UNO, replace(model, pipeline=replace(model.pipeline, hop=hop))).flash
