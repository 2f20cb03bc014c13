"""The test vectors that the C and MicroPython exports carry, as the twin computes them.

The inputs come from a small generator, so that only the expected results take flash.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from myoedge.dsp.features import Ints
from myoedge.dsp.pipeline import Pipeline
from myoedge.errors import InputError
from myoedge.stages.integer_model import IntegerModel

MOST_VECTORS = 16
_MOST_SAMPLES = 2000  # that the kept windows span, so that a self-check is quick
_START_SECONDS = 0.2  # the rules decide nothing at first, so a model with rules skips this long
_FILLING_SAMPLES = 400  # so that the delay lines of NARX are in use
_BURST_HOPS = 24  # of the one movement that checks a model of movements; as many follow to end it


@dataclass(frozen=True)
class Vectors:
    """After `skipped` windows, each gives a result and the checksum of all windows so far."""

    skipped: int
    rows: list[tuple[int, int]]


def checksum(numbers: Iterable[int], total: int = 0) -> int:
    """16 bits that any change to one byte of one number alters."""
    for number in numbers:
        total = (total * 31 + (number & 0xFFFF) + 7 * (number >> 16 & 0xFFFF)) & 0xFFFF
    return total


def noise(pipeline: Pipeline, samples: int, steady: bool = False) -> Ints:
    """Xorshift noise (Marsaglia, 2003), as `myo_noise_next` makes it.

    Unless it is `steady`, its strength on each channel steps from full scale down to 1/32 of it.
    """
    adc, state = pipeline.adc, 1
    counts = np.empty((samples, pipeline.channels), dtype=np.int64)
    for n, channel in np.ndindex(counts.shape):
        state ^= state << 7 & 0xFFFF
        state ^= state >> 9
        state ^= state << 8 & 0xFFFF
        fall = ((0 if steady else n >> 7) + channel) % 6
        lift = adc.middle - (adc.middle >> fall) if pipeline.bipolar else 0
        counts[n, channel] = (state >> (16 - adc.bits + fall)) + lift
    return counts


def burst_samples(model: IntegerModel) -> int:
    """How long the noise lasts for a model of movements; 0 for any other."""
    return 0 if model.each_window else _BURST_HOPS * model.pipeline.hop


def _test_signal(model: IntegerModel) -> tuple[Ints, int]:
    """The counts of a self-check, and how many of their results it skips."""
    pipeline = model.pipeline
    if burst := burst_samples(model):  # as `myo_noise_burst` makes it
        counts = noise(pipeline, 2 * burst, steady=True)
        counts[burst:] = pipeline.adc.middle if pipeline.bipolar else 0
        return counts, 0
    kept = min(max(_MOST_SAMPLES // pipeline.hop, 2), MOST_VECTORS)
    skipped = (
        math.ceil(_START_SECONDS * pipeline.rate / pipeline.hop) if model.rules.on_board else 0
    )
    if model.follows_stimulus:
        skipped = _FILLING_SAMPLES
    return noise(pipeline, pipeline.window + (skipped + kept - 1) * pipeline.hop), skipped


def vectors(model: IntegerModel, lifting: bool = True) -> Vectors:
    """The checksum covers each window's features, confidence, digest, effort and decision.

    `lifting` is as in `ModelFacts`.
    """
    counts, skipped = _test_signal(model)
    results = model.run(counts)
    if not len(results.ends):
        raise InputError(
            "full-scale noise starts no movement in this model, so an export could not check "
            "itself; train it with a lower features.floor"
        )
    values, columns = results.values, [results.features, results.confidence, results.digests]
    if results.efforts is not None:
        columns.append(results.efforts)
    if model.rules.on_board:
        decided = model.decide(counts, lifting=lifting).after(results.ends)
        columns += [decided.state, decided.value, decided.levels]
    rows, total = [], 0
    for value, numbers in zip(values.tolist(), np.column_stack(columns).tolist(), strict=True):
        rows.append((value, total := checksum(numbers, total)))
    return Vectors(skipped, rows[skipped:])
