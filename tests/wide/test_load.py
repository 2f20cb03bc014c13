"""The load on an emulated Mega and its link. Unlike seconds, cycles and bits can be tested."""

import random

import numpy as np
import pytest

from myoedge import run_bench, run_hil, train
from myoedge.bench import streaming
from myoedge.boards import costs
from myoedge.boards.facts import MEGA
from myoedge.boards.facts import board as board_named
from myoedge.boards.settings import Settings, Stream
from myoedge.dsp.features import FEATURES
from myoedge.dsp.filters import Chain
from myoedge.dsp.pipeline import Pipeline
from myoedge.export.firmware import build_firmware
from myoedge.hil.capture import capture
from myoedge.link.device import Device
from myoedge.sim.cued import cued_gestures
from myoedge.sim.protocol_sim import Serial
from myoedge.sim.sources import Playback


def test_the_whole_firmware_meets_its_loads():
    pipeline, hand = run_bench(["pipeline", "hand"])
    assert pipeline.details["network"] == (40, 16, 7)
    assert pipeline.ours <= 0.45
    assert pipeline.ours < hand.ours <= 0.53
    assert max(row.details["latency_ms"] for row in (pipeline, hand)) <= 10


def test_the_detectors_and_five_servos_leave_room():
    (still,) = run_bench(["still"])
    assert still.ours <= 0.7


@pytest.mark.parametrize(("board", "channels"), [("mega", 8), ("uno", 4), ("due", 8)])
def test_each_board_holds_its_network(board, channels):
    """Prints the figures of "What each board holds"."""
    facts = board_named(board)
    model = train(cued_gestures(channels, facts.adc), "gestures-network", jobs=1)
    results, image = run_hil(board, None, model), build_firmware(facts, model.deployable())
    needs = costs.cost(
        facts, Settings.for_model(model.deployable(), Stream.RAW | Stream.PREDICTIONS)
    )
    load, bits = results.figures["cpu_load"], results.figures["bits_per_sample"]
    print(
        f"{board}: CPU load {load:.1%}, {bits:.1f} bits a sample, "
        f"{image.flash} B of flash, {needs.memory} of {facts.run_memory} B for a run"
    )
    assert results.passed


def test_the_wire_format_meets_its_sizes(data):
    row = streaming.wire(data)
    assert max(row.ours, row.details["lossless_on_noise"]) <= 10.8
    assert (row.details["lossless_on"], row.details["lossless"] <= 7.5) == ("gestures", True)


def random_settings(rng, random_model):
    """One in five has a network."""
    rate, sections = rng.choice([250, 500, 1000, 2000]), Chain(20, 50, 450, 10, 3, 3, 5)
    pipeline = Pipeline(
        rate,
        rng.randint(1, min(8, 8000 // rate)),
        tuple(rng.sample(sections.quantise(1000), rng.randint(0, 4))),
        tuple(rng.sample(FEATURES[: rng.choice([6, len(FEATURES)])], rng.randint(1, 5))),
        window=rng.randint(20, 200),
        hop=rng.randint(15, 50),
        log=rng.random() < 0.5,
    )
    if rng.random() < 0.2:
        model = random_model(pipeline, (rng.randint(4, 24),), rng.randint(1, 7))
        return Settings.for_model(model, Stream.RAW | Stream.PREDICTIONS)
    streams = rng.choice([Stream.RAW, Stream.FEATURES, Stream.RAW | Stream.FEATURES])
    return Settings(pipeline, (), streams, lossless=rng.random() < 0.3)


def test_the_estimated_load_is_within_four_points(random_model):
    rng, errors = random.Random(0), []
    noise = np.random.default_rng(0).normal(512, 30, (2000, 8)).astype(int)
    while len(errors) < 70:
        settings = random_settings(rng, random_model)
        estimate = costs.cost(MEGA, settings)
        if estimate.cpu > 0.85 or estimate.link > 0.9 or estimate.memory > MEGA.run_memory:
            continue
        port = Serial("sim://mega")
        port.model, port.source = settings.model, Playback(noise, MEGA.adc)
        with Device(port) as device:
            errors.append(estimate.cpu - capture(device.stream(settings, 1)).statuses[-2].cpu_load)
    print(f"estimates less loads: {min(errors):+.3f} to {max(errors):+.3f}")
    assert np.abs(errors).max() <= 0.04
