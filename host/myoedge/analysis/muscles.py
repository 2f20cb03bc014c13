"""The channels of a recording that an analysis follows, each cleared of its artefacts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from myoedge.analysis import fatigue
from myoedge.analysis.artefacts import Artefact, described, screen
from myoedge.analysis.levels import is_flat, railed
from myoedge.analysis.trace import SHORTEST, Trace, clearest_channel, emg_channels
from myoedge.dsp.filters import Floats
from myoedge.dsp.measures.bursts import Burst, find_bursts, smooth
from myoedge.dsp.measures.onsets import step_up
from myoedge.errors import InputError
from myoedge.files.channel_names import why_not_emg
from myoedge.files.recording import Recording
from myoedge.files.studies.assumptions import Assumptions, channel_title, sensor_from
from myoedge.messages import Warn, option

Channels = int | str | Sequence[int | str]
"""One or several, by number or name. Text such as "1,2" is several."""

EFFORT_SECONDS = 1.0
"""The Hann window over which effort is averaged."""
ENVELOPE_SECONDS = 0.16
"""The Hann window of the envelope that co-contraction and the mean cycle are taken from."""
ONSET_REACH = 0.2
"""Seconds on either side of a burst's edge, within which the step in the signal is sought."""

_GOOD_RATE = 500.0  # Hz: below it, the top of the EMG's band is missing
_MOST_RAILED = 0.005  # of all the samples
_LEAST_CONTRAST = 2.0  # with less, it is at rest, where any sensor's drift looks like an envelope
_REMEDIES = {"heart": "it is subtracted", "drift": "it is taken for raw EMG; see {sensor}"}


@dataclass(frozen=True, eq=False)
class Muscle:
    """One `channel`, counted from 1. `no_spectrum` says why it has no median frequency."""

    channel: int
    name: str
    unit: str
    trace: Trace
    artefacts: tuple[Artefact, ...]
    no_spectrum: str | None

    @cached_property
    def effort(self) -> Floats:
        """The smoothed amplitude, at each `bursts.STEP`."""
        return smooth(self.trace.level, EFFORT_SECONDS)

    @cached_property
    def envelope(self) -> Floats:
        return smooth(self.trace.level, ENVELOPE_SECONDS)

    @cached_property
    def strongest(self) -> float:
        return float(self.effort.max())

    @cached_property
    def bursts(self) -> list[Burst]:
        """Its own contractions, timed to the sample where the signal has a step."""
        rough, timed = find_bursts(self.trace.activity), list[Burst]()
        ends = [*(each.onset for each in rough[1:]), len(self.trace.values) / self.trace.rate]
        for burst, latest in zip(rough, ends, strict=False):
            earliest, middle = timed[-1].offset if timed else 0.0, burst.middle
            onset = self._edge(burst.onset, earliest, middle, rising=True)
            timed.append(Burst(onset, self._edge(burst.offset, middle, latest, rising=False)))
        return timed

    def _edge(self, near: float, earliest: float, latest: float, rising: bool) -> float:
        trace = self.trace
        first = round(max(near - ONSET_REACH, earliest) * trace.rate)
        part = slice(first, round(min(near + ONSET_REACH, latest) * trace.rate))
        deviations = trace.emg[part] if trace.bipolar else trace.values[part] - trace.floor
        step = None if trace.gaps[part].any() else step_up(deviations[:: 1 if rising else -1])
        if step is None:
            return min(max(near, earliest), latest)
        return (first + (step if rising else len(deviations) - step)) / trace.rate


def open_muscles(
    recording: Recording,
    use: Channels | None,
    sensor: str | None,
    warn: Warn,
    shortest: float = SHORTEST,
) -> list[Muscle]:
    """Those in `use`, or else the clearest channel."""
    stated = sensor or recording.sensor
    if use is None:
        traces = dict([clearest_channel(recording, stated, shortest)])
        if len(emg_channels(recording)) > 1:
            warn(f"channel {min(traces)} is the clearest, so it is used; see {option('use')}")
    else:
        numbers = _numbers(recording, use)
        traces = {n: Trace.of(recording.channel(n), stated, shortest) for n in numbers}
    names = [recording.channel(number).name for number in traces]
    muscles = []
    for (number, trace), name in zip(traces.items(), names, strict=True):
        title = name if names.count(name) == 1 else f"{name} ({number})"
        prefix = f"{title}: " if len(traces) > 1 else ""
        trace, artefacts, doubts = _checked(trace, recording, trusted=sensor is not None)
        for doubt in doubts:
            warn(prefix + doubt)
        no_spectrum = fatigue.refusal(trace, trust=sensor is not None)
        unit = recording.channel(number).unit
        muscles.append(Muscle(number, title, unit, trace, artefacts, no_spectrum))
    return muscles


def assumptions(
    recording: Recording, muscles: Sequence[Muscle], is_chosen: bool, is_sensor_given: bool
) -> Assumptions:
    """What was taken for the input. `is_chosen` says that the user named the channels."""
    used, left_out = [each.channel for each in muscles], {}
    likely = emg_channels(recording)
    for number, reason in enumerate(why_not_emg(recording.channels), start=1):
        if number not in used:
            reason = "less clear" if number in likely else reason
            left_out[channel_title(recording, number)] = "not chosen" if is_chosen else reason
    is_overruled = recording.sensor and not muscles[0].trace.stated
    return Assumptions(
        inputs=tuple(channel_title(recording, number) for number in used),
        sensor=" and ".join(dict.fromkeys(each.trace.sensor for each in muscles)),
        sensor_from=sensor_from(is_sensor_given, [] if is_overruled else [recording]),
        rate=muscles[0].trace.rate,
        left_out=left_out,
    )


def listed_channels(use: Channels) -> list[int | str]:
    if isinstance(use, str):
        return [part.strip() for part in use.split(",")]
    return [int(use)] if isinstance(use, int | np.integer) else list(use)


def _numbers(recording: Recording, use: Channels) -> list[int]:
    is_a_name = isinstance(use, str) and any(each.name == use for each in recording.channels)
    numbers = [recording.number(key) for key in ([str(use)] if is_a_name else listed_channels(use))]
    if not numbers or len(set(numbers)) < len(numbers):
        raise InputError(f"{option('use')} takes one channel or more, each once, not '{use}'")
    return numbers


def _checked(
    trace: Trace, recording: Recording, trusted: bool
) -> tuple[Trace, tuple[Artefact, ...], list[str]]:
    """The trace less its artefacts, those, and what to doubt.

    What the signal plainly is overrules what the recording states, unless that is `trusted`.
    """
    doubts = []
    if flat := is_flat(trace.values):
        doubts.append("the signal is flat; run `myoedge doctor`")
    if trace.gaps.any():
        doubts.append(f"{trace.gaps.sum() / trace.rate:.3g} s are missing, and are left out")
    clean, artefacts = screen(trace)
    if not trusted and trace.stated and trace.bipolar:
        detected, its_artefacts = screen(replace(trace, stated=None))
        if not detected.bipolar and detected.contrast > _LEAST_CONTRAST:
            kind = option("sensor", detected.signal_kind)
            doubts.append(f"the recording says '{trace.stated}', but looks like {kind}")
            clean, artefacts = detected, its_artefacts
    for found, text in described(artefacts, len(trace.values) / trace.rate).items():
        remedy = _REMEDIES.get(found, "that is left out").format(sensor=option("sensor"))
        doubts.append(f"{text}; {remedy}")
    if clean.sensor == "raw" and fatigue.LOWEST_RATE <= clean.rate < _GOOD_RATE:
        doubts.append(f"at {clean.rate:g} Hz, median frequencies read low; 1000 Hz is better")
    if not flat and (clipped := _clipped(clean, recording)) > _MOST_RAILED:
        doubts.append(
            f"{clipped:.1%} of the samples clip at the rail: strong efforts read low, or an "
            "electrode lifted"
        )
    return clean, artefacts, doubts


def _clipped(trace: Trace, recording: Recording) -> float:
    """The share at the converter's ends or, where those are unknown, piled up at the top."""
    if recording.adc:
        return float(np.mean(railed(trace.values, recording.adc.top, trace.bipolar) & ~trace.gaps))
    top = trace.values.max()
    at_top, below = (trace.values == top), (trace.values < top)
    beneath = below & (trace.values > top - 0.1 * np.ptp(trace.values))
    is_piled_up = at_top.sum() > beneath.sum() > 0 and np.ptp(trace.values) > 100 * trace.resolution
    return float(np.mean(at_top & ~trace.gaps)) if is_piled_up else 0.0
