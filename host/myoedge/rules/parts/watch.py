"""The watch on a board's inputs: the twin of the core's watch.h."""

import math
from collections.abc import Collection
from dataclasses import astuple, dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from myoedge.dsp.features import Ints
from myoedge.dsp.pipeline import Counts, Pipeline
from myoedge.layout import U16, Member
from myoedge.rules.facts import ModelFacts
from myoedge.rules.parts.envelope import SATURATION_SECONDS, Envelope, Mask
from myoedge.rules.parts.hum import LIKELY_SCORE, Hum, hum_rules
from myoedge.rules.parts.part import Calls, Cycles, Part, Tables, Words, look_samples, looks_in
from myoedge.rules.parts.rise import RISE_FINDING, Rise, rise_rules
from myoedge.rules.sensors import ANYWHERE, RAIL_SHIFT, Band, Saturation
from myoedge.rules.state import Control, Doubt, Mark, State

FAULT_SECONDS = 0.15
STOP_LOOKS = 4
"""So many on a rail, or of a raw signal at one count, stop even outputs that do not hold."""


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


class Finding(NamedTuple):
    """What the watch makes of one sample. Between looks, it only adds to the `doubt`.

    If an input `began` to change in a way that may prove a fault, outputs note their levels.
    """

    is_look: bool
    began: bool
    doubt: int
    suspect: bool = False
    fault: int = 0
    goes_back: bool = False

    def tell(self, control: Control) -> None:
        if self.began and not control.doubt & Doubt.GUARDED:
            control.mark |= Mark.NOTE
        if self.goes_back:
            control.mark |= Mark.GO_BACK
        if self.is_look:
            control.doubt, control.suspect = self.doubt, self.suspect
        else:
            control.doubt |= self.doubt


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

    def __init__(
        self, model: ModelFacts, quiet: Collection[int] = (), on_rail: Saturation = Saturation.AUTO
    ) -> None:
        pipeline, sensors = model.pipeline, model.sensors
        every, span, wait = timing(pipeline)
        wait += looks_in(model.settling / 1000, pipeline)
        saturation = looks_in(SATURATION_SECONDS, pipeline) if sensors.envelopes else 0
        self.rules = WatchRules(every, span, wait, saturation)
        self.inputs = [_input_rules(pipeline, *each) for each in enumerate(model.bands(quiet))]
        self._limits = np.array([astuple(each) for each in self.inputs], dtype=np.int64)
        self._envelopes = [Envelope(each.high, saturation) for each in self.inputs if saturation]
        self._lifting, self._emg = model.lifting, pipeline.channels - pipeline.aux
        self._rises, self._hum = [], None
        if model.lifting and sensors.envelopes:
            rise = rise_rules(pipeline, sensors.steady, on_rail, span, wait)
            self._rises = [Rise(rise, each.quiet_high > each.high) for each in self.inputs]
        rejects_hum = sensors.envelopes and model.labels  # which is unlike any class
        if (
            model.lifting
            and not rejects_hum
            and (hum := hum_rules(pipeline, sensors.hum, sensors.envelopes))
        ):
            self._hum = Hum(hum, self._emg, every)
        self.code_bytes = 1000 + 1700 * bool(self._rises) + 1300 * bool(self._hum)
        self.samples, self._scores = 0, [0] * pipeline.channels
        self._last = np.full(pipeline.channels, -1)  # each one's count; at first, one that none has
        self._since = np.zeros(pipeline.channels, np.int64)  # the sample at which it took that

    @property
    def headers(self) -> list[str]:
        """Those that it needs beside its own."""
        return ["rise.h"] * bool(self._rises) + ["hum.h"] * bool(self._hum)

    def tables(self) -> Tables:
        hum, rise = [self._hum.rules] if self._hum else [], [r.rules for r in self._rises[:1]]
        return {"watch": [self.rules], "inputs": self.inputs, "hum": hum, "rise": rise}

    def memory(self) -> list[Member]:
        return [
            Member("myo_input", "inputs", len(self.inputs)),
            Member("myo_envelope", "envelopes", len(self._envelopes)),
            Member("myo_rise", "rises", len(self._rises)),
            Member("myo_hum", "hum", 1 if self._hum else 0),
            Member("uint16_t", "ring", self._hum.rules.ring if self._hum else 0),
        ]

    def calls(self) -> Calls:
        inputs, each = "rules->inputs, parts->inputs", f"counts, {len(self.inputs)}"
        envelopes = "parts->envelopes" if self._envelopes else "0"
        watch = f"fault = myo_watch_look(c, rules->watch, {inputs}, {envelopes}, {each});"
        if self._rises:
            rises = (
                f"myo_rises_look(c, rules->rise, {inputs}, parts->rises,\n    {envelopes}, {each}"
            )
            watch = (
                f"uint8_t doubt = 0;\nconst uint8_t lifted = {rises}, &doubt);\n{watch}\n"
                "fault = myo_watch_add(c, lifted, fault, doubt);"
            )
        if not self._hum:
            return Calls(watch=watch)
        hum = "rules->hum, parts->hum"
        return Calls(
            begin=f"myo_hum_begin({hum});",
            sample=f"myo_hum_sample(c, {hum}, parts->ring, parts->inputs, counts, {self._emg});",
            watch=f"{watch}\nfault = myo_hum_look(c, {hum}, fault);",
        )

    def cycles(self) -> Cycles:
        channels = len(self.inputs)
        sample = 90.0 + 24 * channels
        look = 330 + 75 * channels + 130 * len(self._envelopes) + 380 * len(self._rises)
        if self._hum:
            rules = self._hum.rules
            sample += (200 + (90 + 25 * self._emg) / rules.scan) / rules.tick
            look += 60
        return Cycles(sample=sample, look=look)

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

    def inspect(self, counts: Counts) -> dict[int, Finding]:
        """Take the next samples. Give a finding for each look, and each new trial for hum."""
        first, every = self.samples, self.rules.look
        rows = np.arange(every - 1 - first % every, len(counts), every)
        rises = np.zeros((len(rows), len(self.inputs)), RISE_FINDING)
        for channel, rise in enumerate(self._rises):
            rises[:, channel] = rise.follow(counts[rows, channel])
        fault, suspect, stops = self._inspect_wires(counts, rows, rises["excused"])
        fault = np.where(lifted := rises["fault"].max(axis=1), lifted, fault)
        doubt = np.bitwise_or.reduce(rises["doubt"], axis=1) | stops * Doubt.STOPPED
        marks = np.bitwise_or.reduce(rises["mark"], axis=1)
        began, goes_back = marks & Mark.NOTE > 0, marks & Mark.GO_BACK > 0
        findings = {}
        if self._hum:
            hum = self._hum.follow(counts)
            counted = hum["sudden"] | (not self._hum.rules.envelopes)
            leash = hum["sudden"] * int(Doubt.GUARDED | Doubt.LEASHED)
            for row in np.flatnonzero(hum["began"] & counted).tolist():
                findings[first + row] = Finding(False, True, int(leash[row]))
            hum, counted = hum[rows], counted[rows]
            is_likely = hum["humming"] | (hum["score"] >= LIKELY_SCORE)
            doubt = doubt | leash[rows] | is_likely * int(Doubt.GUARDED | Doubt.STOPPED)
            fault = np.where(fault, fault, hum["humming"] * State.HUM)
            began, goes_back = began | hum["began"] & counted, goes_back | hum["humming"] & counted
        columns = began, doubt, suspect | (doubt & Doubt.STOPPED > 0), fault, goes_back
        for at, *found in zip(*(each.tolist() for each in (rows + first, *columns)), strict=True):
            findings[at] = Finding(True, *found)
        self.samples += len(counts)
        return findings

    def _inspect_wires(self, counts: Counts, rows: Ints, excused: Mask) -> tuple[Ints, Mask, Mask]:
        """At each look: FLAT, RAILED or 0, whether that may come, and whether it is likely to."""
        low, high, quiet_low, quiet_high = self._limits.T
        seen, still = counts[rows], self._still(counts, rows)
        at_rail = (seen < low) | (seen > high)
        may_be_still = (quiet_low <= seen) & (seen <= quiet_high)
        jumped = np.zeros(seen.shape, dtype=bool)
        at_bottom = np.zeros(seen.shape, dtype=np.int64)
        for channel, envelope in enumerate(self._envelopes):
            found = envelope.look(seen[:, channel], still[:, channel] == 1, excused[:, channel])
            saturated, jumped[:, channel], at_bottom[:, channel] = found
            at_rail[:, channel] &= ~saturated
            may_be_still[:, channel] |= saturated
        broken = jumped & (quiet_high <= high)  # unless it may be still anywhere
        may_be_still &= ~broken
        scores, stuck = self._rail_scores(at_rail), np.where(may_be_still, 0, still)
        flat = (stuck >= self.rules.fault) | (broken & (at_bottom >= self.rules.fault))
        railed = scores == self.rules.fault
        suspect = jumped | (scores > 1) | (stuck > 1)
        stops = (scores >= STOP_LOOKS) | (broken if self._envelopes else stuck >= STOP_LOOKS)
        fault = np.select([railed.any(axis=1), flat.any(axis=1)], [State.RAILED, State.FLAT])
        return fault, np.any(suspect, axis=1), np.any(stops, axis=1) & self._lifting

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
