"""The settings that a board is checked with, and the counts that it is given."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from myoedge.acquire.opening import DEFAULT_RATE
from myoedge.boards import budget
from myoedge.boards.analog import first_inputs
from myoedge.boards.settings import Settings, Stream
from myoedge.dsp.features import Ints
from myoedge.dsp.pipeline import Pipeline
from myoedge.errors import InputError
from myoedge.files.read import read
from myoedge.link.device import Device
from myoedge.messages import Warn
from myoedge.model.model import Model
from myoedge.sim.sources import ArmSource, as_counts, read_input, read_whole, resampled
from myoedge.stages.integer_model import IntegerModel
from myoedge.stages.movements import PULSE_HOPS, Movements, then_rest

DEFAULT_SECONDS = 5.0
_PULSES_SECONDS, _PULSE_EVERY, _WIDEST_PULSE = 2.0, 250, 100
_ARM_SCANS = 100  # read at a time, so that the synthetic arm can change its pose between reads
_CYCLE_HOPS, _WORKING_HOPS = 50, 24
_RESTING, _WORKING = 0.25, 4.0  # times the level at which a movement starts


def input_for_model(
    model: Model,
    settings: Settings,
    path: str | Path | None,
    rate: float | None,
    seconds: float | None,
    progress: Callable[[str], None],
    warn: Warn,
) -> Ints:
    """The model's channels of the file at `path`, or else of a synthetic signal."""
    pipeline = settings.pipeline
    if path:
        recording, has_rate = read_whole(path, rate)
        if not has_rate:
            progress(f"{path} states no rate, so it is played a row for each scan")
            recording = read(path, pipeline.rate)
        model.extractor.source.matched(recording, lambda text: warn(f"{path}: {text}"))
        return model.counts(recording, pipeline.adc, warn)
    if settings.model and settings.model.follows_stimulus:
        return _pulses(pipeline, round((seconds or _PULSES_SECONDS) * pipeline.rate))
    if settings.model and not settings.model.each_window:
        return _bursts(settings.model, round((seconds or DEFAULT_SECONDS) * pipeline.rate))
    return _arm_counts(pipeline, model.channels, seconds)


def settings_and_input(
    device: Device,
    path: str | Path | None,
    rate: float | None,
    channels: int | tuple[int, ...] | None,
    seconds: float | None,
) -> tuple[Settings, Ints]:
    """With no model: settings that suit the board and any file, and the counts for them."""
    board = device.board
    recording, known_rate = read_input(path, rate) if path else (None, None)
    if rate is None:
        rate = min(max(known_rate or DEFAULT_RATE, budget.MIN_RATE), board.max_rate)
    most = len(recording.channels) if recording else board.usual_channels
    settings = _default_settings(device, rate, channels, most)
    first_few = first_inputs(settings.pipeline.channels)
    if recording is None:
        return settings, _arm_counts(settings.pipeline, first_few, seconds)
    counts = as_counts([recording.select(first_few)], board.adc)[0]
    return settings, resampled(counts, known_rate, rate)


def _default_settings(
    device: Device, rate: float, channels: int | tuple[int, ...] | None, most: int
) -> Settings:
    """The raw sensor's filters and the classic features, on as many channels as fit."""
    candidates = range(most, 0, -1) if channels is None else [channels]
    for count in candidates:
        plain = Settings.for_sensor(rate, count, streams=Stream.FILTERED)
        window, hop = max(round(rate / 5), 1), max(round(rate / 10), 1)
        pipeline = replace(
            plain.pipeline, features=("mav", "wl", "zc", "ssc"), window=window, hop=hop
        )
        settings = Settings(pipeline, plain.inputs).on(device.board.adc)
        if device.fits(settings):
            break
    device.check(settings)
    return settings


def _arm_counts(pipeline: Pipeline, electrodes: Sequence[int], seconds: float | None) -> Ints:
    """The synthetic arm's gestures in quick turns, at `electrodes` that are counted from 1."""
    sensor = "raw" if pipeline.bipolar else "rectified"
    arm = ArmSource(pipeline.adc, max(electrodes), sensor=sensor)
    arm.TURN_SECONDS = 0.5
    arm.start(pipeline.rate)
    wanted = max(round((seconds or DEFAULT_SECONDS) * pipeline.rate), 2 * pipeline.window)
    counts = np.vstack([arm.read(_ARM_SCANS) for _ in range(math.ceil(wanted / _ARM_SCANS))])
    return counts[:wanted, np.array(electrodes) - 1]


def _pulses(pipeline: Pipeline, samples: int) -> Ints:
    """For a model that follows a stimulus: pulses of any height, brief and smooth in turn."""
    rng, codes = np.random.default_rng(0), np.zeros(samples + _PULSE_EVERY)
    for number, start in enumerate(range(1, samples, _PULSE_EVERY)):
        shape = np.hanning(_WIDEST_PULSE if number % 2 else 1)
        codes[start : start + len(shape)] = rng.uniform(0, pipeline.adc.top) * shape
    return codes[:samples, None].astype(np.int64)


def _bursts(model: IntegerModel, samples: int) -> Ints:
    """For a model of movements: noise that is well above its floor and well below it, in turn."""
    pipeline, movements = model.pipeline, model.stage(Movements)
    assert movements is not None
    floor = movements.floor / (pipeline.hop * pipeline.channels) * 256 / pipeline.gain
    works = np.arange(samples) // pipeline.hop % _CYCLE_HOPS < _WORKING_HOPS
    strength = floor * np.where(works, _WORKING, _RESTING)[:, None]
    noise = strength * np.random.default_rng(0).normal(size=(samples, pipeline.channels))
    counts = pipeline.adc.middle + noise if pipeline.bipolar else np.abs(noise)
    return np.asarray(np.clip(np.rint(counts), 0, pipeline.adc.top), dtype=np.int64)


def to_last_decision(model: IntegerModel, counts: Ints) -> tuple[Ints, int]:
    """`counts`, with rest added if they stop within a movement, and how many hold the first one."""
    rested = then_rest(model.pipeline, counts)
    ends = model.extract(rested)[0]
    if not len(ends):
        raise InputError(
            "this model decides once for each movement, and the input has none that is as strong "
            "as those of training, so there would be nothing to check"
        )
    pulse = (PULSE_HOPS + 1) * model.pipeline.hop
    needed = len(counts) if ends[-1] < len(counts) else ends[-1] + pulse
    return rested[:needed], int(ends[0]) + pulse
