"""The tuned AVR kernels, the portable ones and the twin agree, on inputs chosen to hurt."""

import random
from contextlib import closing
from dataclasses import astuple, replace

import numpy as np
import pytest

from myoedge.bench.kernels import _literal, _measure
from myoedge.boards import costs, facts
from myoedge.boards.build import build
from myoedge.boards.settings import Settings, Stream
from myoedge.dsp.biquad import Cascade, Section
from myoedge.dsp.features import FEATURES
from myoedge.dsp.filters import Chain
from myoedge.dsp.pipeline import Pipeline
from myoedge.export.firmware import firmware_header
from myoedge.hil.capture import capture
from myoedge.hil.exactness import Exactness
from myoedge.link.device import Device
from myoedge.sim.emulate import emulate
from myoedge.sim.protocol_sim import Serial

BUILDS = pytest.mark.parametrize(
    ("board", "flags"),
    [(facts.MEGA, ()), (facts.MEGA, ("-DMYO_PORTABLE",)), (facts.DUE, ())],
    ids=["tuned AVR", "portable on AVR", "portable on ARM"],
)
DESIGNED = Chain(20, 50, 450, 10, 3, 3, 5).quantise(1000)


def random_section(rng):
    """Often unstable, so that the states run to their limits."""
    flags = [rng.random() < 0.3 for _ in range(3)]
    d = 0 if flags[1] else rng.randrange(1 << 16)
    return Section(rng.randrange(1 << 16), rng.randrange(1, 1 << rng.randint(4, 26)), d, *flags)


def random_pipeline(rng, adc):
    channels = rng.randint(1, 4)
    sections = [
        rng.choice(DESIGNED) if rng.random() < 0.6 else random_section(rng)
        for _ in range(rng.randint(0, 4))
    ]
    features = rng.sample(FEATURES[: rng.choice([6, len(FEATURES)])], rng.randint(1, 6))
    return Pipeline(
        1000,
        channels,
        tuple(sections),
        tuple(features),
        window=rng.randint(1, 60),
        hop=rng.randint(7, 40),
        log=rng.random() < 0.5,
        threshold=rng.choice([0, 32, 5000, 40000]),
        history=tuple(rng.randint(1, 12) for _ in range(rng.randint(0, 2))),
        aux=rng.randrange(channels) * rng.randint(0, 1),
        bipolar=rng.random() < 0.7,
        adc=adc,
        span=rng.choice([None, adc.volts / 1.5]),
    )


def harsh_counts(seed, pipeline, length=160):
    """Full-scale noise, rail-to-rail steps, a whisper, then silence."""
    rng, adc = np.random.default_rng(seed), pipeline.adc
    shape = (length // 4, pipeline.channels)
    steps = rng.integers(0, 2, shape).repeat(4, axis=0)[: length // 4] * adc.top
    parts = [rng.integers(0, adc.top + 1, shape), steps, adc.middle + rng.integers(-2, 3, shape)]
    return np.vstack([*parts, np.full(shape, adc.middle)])


def assert_equals_twin(device, settings, counts):
    exactness = Exactness(settings)
    exactness.compare(capture(device.inject(settings, counts)), settings.streams, counts)
    checks = exactness.checks()
    assert len(checks) == len(settings.streams)
    assert all(check.passed for check in checks), (settings.pipeline, checks)


@BUILDS
def test_filters_features_and_packing(board, flags):
    rng = random.Random(1)
    image = build(board, flags=flags).binary
    with closing(emulate(board, image=image)) as machine, Device(Serial(machine=machine)) as device:
        for seed in range(40):
            pipeline = random_pipeline(rng, board.adc)
            streams = Stream.RAW | Stream.FILTERED | Stream.FEATURES
            settings = Settings(pipeline, (), streams, lossless=seed % 2 == 1)
            assert costs.cost(board, settings).memory <= board.run_memory
            counts = harsh_counts(seed, pipeline)[: 160 - seed % 7]
            assert_equals_twin(device, settings, counts)


def test_the_filter_of_one_channel_at_a_time():
    """Sketches may call it, though the firmware does not. Each cascade is a channel's."""
    rng = random.Random(2)
    cascades = [(rng.choice(DESIGNED), random_section(rng)) for _ in range(24)]
    configs = [Pipeline(1000, 1, cascade).config().section[:2] for cascade in cascades]
    x = 64 * harsh_counts(0, Pipeline(1000, 2), 40).astype(int) - 32768
    rows = [(which, n, *pair) for which in range(len(cascades)) for n, pair in enumerate(x)]
    table = _literal(np.array([[astuple(section) for section in config] for config in configs]))
    work = """const myo_section* sections = cascades[item[0]];
    for (int i = 0; i < 4 && !item[1]; ++i) myo_section_rest(sections + i % 2, state + i);
    myo_biquads_each(item + 2, 2, 2, sections, state);
    answer = item[3]"""
    setup = f"myo_section cascades[][2] = {table}; myo_section_state state[4];"
    got = _measure(np.array(rows), "int16_t", setup, work)[1]
    expected = [Cascade(cascade, 2)(x)[:, 1] for cascade in cascades]
    np.testing.assert_array_equal(got, np.concatenate(expected))


def test_running_sums_carry_through_every_byte():
    """Rail to rail at every sample: the sums pass 2**24, and the counts 2**8."""
    pipeline = Pipeline(1000, 2, (), FEATURES[:6], window=2000, hop=500)
    counts = np.resize([0, 1023, 1023, 0], (2500, 2))
    with Device("sim://mega") as device:
        assert_equals_twin(device, Settings(pipeline, (), Stream.FEATURES), counts)


@BUILDS
@pytest.mark.parametrize(("hidden", "outputs"), [((), 1), ((13, 6), 4), ((255,), 1)])
def test_networks(board, flags, hidden, outputs, random_model):
    pipeline = Pipeline(1000, 3, (), ("mav", "zc", "mean", "var"), 8, 4, aux=1, adc=board.adc)
    model = random_model(pipeline, hidden, outputs)
    shifts = np.resize([0, 3, 8, 12, 17, 27], model.network.widths[1])
    first = replace(model.network.layers[0], shift=shifts)
    model = model.with_stages(replace(model.network, layers=(first, *model.network.layers[1:])))
    image = build(board, firmware_header(model, board), flags=flags).binary
    with closing(emulate(board, image=image)) as machine, Device(Serial(machine=machine)) as device:
        settings = Settings.for_model(model, Stream.PREDICTIONS)
        assert_equals_twin(device, settings, harsh_counts(0, pipeline))
