"""The watch on a board's inputs: the twin of the core's watch.h."""

import math
from collections.abc import Collection
from dataclasses import astuple, dataclass

import numpy as np
from numpy.typing import NDArray

from myoedge.dsp.features import Ints
from myoedge.dsp.pipeline import Counts, Pipeline
from myoedge.layout import U16, Member
from myoedge.rules.facts import ModelFacts
from myoedge.rules.parts.envelope import SATURATION_SECONDS, Envelope, Mask
from myoedge.rules.parts.part import Calls, Cycles, Part, Tables, Words
from myoedge.rules.sensors import ANYWHERE, RAIL_SHIFT, Band
from myoedge.rules.state import State

LOOKS_A_SECOND = 125
FAULT_SECONDS = 0.15


@dataclass(frozen=True)
class WatchRules(Words):
    """Samples to a look; then looks that make a fault, to wait after one, and of saturation."""

    look: U16
    fault: U16
    wait: U16
    saturation: U16


@dataclass(frozen=True)
class InputRules(Words):
    """A channel's lowest and highest count off the rails, and those at which it may lie still."""

    low: U16
    high: U16
    quiet_low: U16
    quiet_high: U16


@dataclass(frozen=True)
class Looks:
    """At each sample in `at`: whether an input is `flat` or `railed`, or may be about to be."""

    at: Ints
    flat: Mask
    railed: Mask
    suspect: Mask


def look_samples(pipeline: Pipeline) -> int:
    """Samples from one look to the next."""
    return min(max(round(pipeline.rate / LOOKS_A_SECOND), 1), 255)


def looks_in(seconds: float, pipeline: Pipeline) -> int:
    """The whole looks in so long."""
    return int(seconds * pipeline.rate / look_samples(pipeline))


def timing(pipeline: Pipeline) -> tuple[int, int, int]:
    """Samples from one look to the next, looks that make a fault, and looks to wait after one."""
    every, span = look_samples(pipeline), min(looks_in(FAULT_SECONDS, pipeline), 255)
    return every, span, span + math.ceil(pipeline.window / every)


def _input_rules(pipeline: Pipeline, channel: int, quiet: Band) -> InputRules:
    top, is_emg = pipeline.adc.top, channel < pipeline.channels - pipeline.aux
    rail = top >> RAIL_SHIFT
    low = rail if is_emg and pipeline.bipolar else 0
    if is_emg and not quiet:
        return InputRules(low, top - rail, quiet_low=1, quiet_high=0)
    counts = ((end + pipeline.zero) * 256 // pipeline.gain for end in quiet or ANYWHERE)
    return InputRules(low, top - rail, *(min(max(count, 0), top) for count in counts))


class Watch(Part):
    """Looks at the inputs as a board does, from rest. Each call goes on from the one before.

    The channels in `quiet`, counted from 0, never count as flat.
    """

    header = "watch.h"

    def __init__(self, model: ModelFacts, quiet: Collection[int] = ()) -> None:
        pipeline, sensors = model.pipeline, model.sensors
        every, span, wait = timing(pipeline)
        wait += looks_in(model.settling / 1000, pipeline)
        saturation = looks_in(SATURATION_SECONDS, pipeline) if sensors.envelopes else 0
        self.rules = WatchRules(every, span, wait, saturation)
        self.inputs = [_input_rules(pipeline, *each) for each in enumerate(model.bands(quiet))]
        self._limits = np.array([astuple(each) for each in self.inputs], dtype=np.int64)
        self._envelopes = [Envelope(each.high, saturation) for each in self.inputs if saturation]
        self.samples, self._scores = 0, [0] * pipeline.channels
        self._last = np.full(pipeline.channels, -1)  # each one's count; at first, one that none has
        self._since = np.zeros(pipeline.channels, np.int64)  # the sample at which it took that

    def tables(self) -> Tables:
        return {"watch": [self.rules], "inputs": self.inputs}

    def memory(self) -> list[Member]:
        return [
            Member("myo_input", "inputs", len(self.inputs)),
            Member("myo_envelope", "envelopes", len(self._envelopes)),
        ]

    def calls(self) -> Calls:
        envelopes = "parts->envelopes" if self._envelopes else "0"
        return Calls(
            watch="fault = myo_watch_look(c, rules->watch, rules->inputs, parts->inputs, "
            f"{envelopes}, counts, {len(self.inputs)});"
        )

    def cycles(self) -> Cycles:
        channels = len(self.inputs)
        look = 330 + 75 * channels + 130 * len(self._envelopes)
        return Cycles(sample=90 + 24 * channels, look=look)

    def input_faults(self, counts: Counts, ends: Ints) -> Ints:
        """FLAT, RAILED or 0 at each of `ends`, as `myo_watch_fault` tells a calibration."""
        low, high, quiet_low, quiet_high = self._limits.T
        every = self.rules.look
        looks = (ends + 1) // every * every - 1
        seen = np.where(looks[:, None] < 0, 0, counts[looks])
        still = (looks[:, None] - _last_changes(counts)[ends]) // every + 1
        at_rail = (seen < low) | (seen > high)
        flat = ~at_rail & (still >= self.rules.fault) & ((seen < quiet_low) | (seen > quiet_high))
        return np.select([flat.any(axis=1), at_rail.any(axis=1)], [State.FLAT, State.RAILED])

    def inspect(self, counts: Counts) -> Looks:
        """Take the next samples."""
        low, high, quiet_low, quiet_high = self._limits.T
        first, every = self.samples, self.rules.look
        rows = np.arange(every - 1 - first % every, len(counts), every)
        seen, still = counts[rows], self._still(counts, rows)
        self.samples += len(counts)
        at_rail = (seen < low) | (seen > high)
        may_be_still = (quiet_low <= seen) & (seen <= quiet_high)
        jumped = np.zeros(seen.shape, dtype=bool)
        at_bottom = np.zeros(seen.shape, dtype=np.int64)
        for channel, envelope in enumerate(self._envelopes):
            found = envelope.look(seen[:, channel], still[:, channel] == 1)
            saturated, jumped[:, channel], at_bottom[:, channel] = found
            at_rail[:, channel] &= ~saturated
            may_be_still[:, channel] |= saturated
        broken = jumped & (quiet_high <= high)  # unless it may be still anywhere
        may_be_still &= ~broken
        scores, stuck = self._rail_scores(at_rail), np.where(may_be_still, 0, still)
        flat = (stuck >= self.rules.fault) | (broken & (at_bottom >= self.rules.fault))
        railed = scores == self.rules.fault
        suspect = jumped | (scores > 1) | (stuck > 1)
        return Looks(rows + first, *np.any([flat, railed, suspect], axis=2))

    def _still(self, counts: Counts, rows: Ints) -> Ints:
        """For each of `rows` and each channel, the looks that have found it at that very count."""
        if not len(counts):
            return np.zeros(counts.shape, np.int64)
        changes = _last_changes(counts)[np.append(rows, -1)].astype(np.int64)
        goes_on = (changes == 0) & (counts[0] == self._last)
        since = np.where(goes_on, self._since, changes + self.samples)
        self._last, self._since = counts[-1].astype(np.int64), since[-1]
        return np.asarray((rows[:, None] + self.samples - since[:-1]) // self.rules.look + 1)

    def _rail_scores(self, at_rail: Mask) -> Ints:
        """A look off the rails undoes two on them."""
        scores = np.zeros(at_rail.shape, dtype=np.int64)
        for channel, score in enumerate(self._scores):
            if not (score or at_rail[:, channel].any()):
                continue
            for look, railed in enumerate(at_rail[:, channel].tolist()):
                score = min(score + 1, self.rules.fault) if railed else max(score - 2, 0)
                scores[look, channel] = score
            self._scores[channel] = score
        return scores


def _last_changes(counts: Counts) -> NDArray[np.int32]:
    """For each sample and channel, the sample at which it took that count."""
    changes = np.zeros(counts.shape, dtype=np.int32)
    changes[1:] = (counts[1:] != counts[:-1]) * np.arange(1, len(counts))[:, None]
    return np.maximum.accumulate(changes, axis=0)
