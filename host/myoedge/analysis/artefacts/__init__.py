"""What is in a channel and is not the muscle. Every command finds it here. See docs/doctor.md."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy import ndimage

from myoedge.analysis.artefacts import baseline, hum, rails
from myoedge.analysis.artefacts.heartbeats import find_beats, without_beats
from myoedge.analysis.artefacts.masks import runs_of
from myoedge.analysis.levels import is_flat
from myoedge.analysis.trace import Trace
from myoedge.dsp.filters import LARGEST
from myoedge.errors import InputError
from myoedge.files.recording import Recording
from myoedge.files.studies.segment import some
from myoedge.learn.splits import Mask
from myoedge.messages import Warn

Kind = Literal["rail", "knock", "lifted", "dead", "heart", "drift"]

WHAT_IT_IS: dict[Kind, str] = {
    "rail": "the signal is at the rail, as when an electrode lifts or a lead is pulled",
    "knock": "the signal leaps towards the rail and settles, as when an electrode is knocked",
    "lifted": "hum or a steady level replaces the EMG, as when an electrode lifts",
    "dead": "the signal is dead, as when a wire comes loose",
    "heart": "the heart's beat (ECG) is in the signal",
    "drift": "the baseline drifts, with no resting level such as an envelope has",
}

_STRETCHES: tuple[tuple[Kind, Callable[[Trace], Mask]], ...] = (
    ("rail", rails.at_rails),
    ("knock", rails.knocks),
    ("lifted", hum.humming),
    ("lifted", rails.too_steady),
    ("dead", baseline.dead),
)
_MARGIN = 0.05  # seconds, left out on either side
_MOST_SPANS = 3  # that a message lists


@dataclass(frozen=True)
class Artefact:
    """One `kind` of it, from `onset` to `offset` in seconds. A heartbeat has a `height`."""

    kind: Kind
    onset: float
    offset: float
    height: float | None = None


def screen(trace: Trace) -> tuple[Trace, tuple[Artefact, ...]]:
    """Return the trace without its artefacts, and those. What cannot be mended becomes a gap."""
    if is_flat(trace.values):
        return trace, ()
    artefacts: list[Artefact] = []
    for kind, find in _STRETCHES:
        spoilt = find(trace)
        if not spoilt.any():
            continue
        spoilt = ndimage.maximum_filter1d(spoilt, 2 * round(_MARGIN * trace.rate) + 1)
        artefacts += [Artefact(kind, a / trace.rate, b / trace.rate) for a, b in runs_of(spoilt)]
        trace = trace.without(spoilt)
        if is_flat(trace.values):
            return trace, tuple(artefacts)
    if len(beats := find_beats(trace.values, trace.rate, trace.gaps)):
        values, spoilt = without_beats(trace.values, trace.rate, beats)
        first, last = (beats[[0, -1]] / trace.rate).tolist()
        pulses = trace.values - values
        smaller, taller = sorted([float(pulses.max()), -float(pulses.min())])
        artefacts.append(Artefact("heart", first, last, taller))
        trace = replace(trace, values=values).without(spoilt)
        if smaller > taller / 4 and not trace.stated and not trace.bipolar:
            trace = replace(trace, stated="raw")  # an envelope's pulses go only upwards
    if baseline.is_drift(trace):
        artefacts.append(Artefact("drift", 0.0, len(trace.values) / trace.rate))
        trace = replace(trace, stated="raw")
    return trace, tuple(artefacts)


def described(artefacts: Sequence[Artefact], duration: float) -> dict[Kind, str]:
    """For each kind, what it is and when, in a recording of this `duration`."""
    times: dict[Kind, list[str]] = {}
    for each in artefacts:
        until = "on" if each.offset >= duration - _MARGIN else f"to {each.offset:.1f} s"
        start = f"{each.onset:.1f} s" if until == "on" else f"{each.onset:.1f}"
        times.setdefault(each.kind, []).append(f"{start} {until}")
    texts = {}
    for kind, spans in times.items():
        more = f" and {len(spans) - _MOST_SPANS} more times" if len(spans) > _MOST_SPANS else ""
        when = (
            "" if kind in ("heart", "drift") else f"from {', '.join(spans[:_MOST_SPANS])}{more}, "
        )
        texts[kind] = when + WHAT_IT_IS[kind]
    return texts


def check_artefacts(recordings: Iterable[Recording], sensor: str, warn: Warn) -> None:
    """Warn once for each channel and kind of artefact, naming the recordings."""
    names: dict[tuple[str, Kind], list[str]] = {}
    for recording in recordings:
        for channel in recording.channels:
            values = np.where(np.abs(channel.values) <= LARGEST, channel.values, np.nan)
            with suppress(InputError):  # too short to tell
                for each in screen(Trace.of(replace(channel, values=values), sensor))[1]:
                    names.setdefault((channel.name, each.kind), []).append(recording.source)
    for (channel_name, kind), files in names.items():
        warn(f"on {channel_name} of {some(files)}, {WHAT_IT_IS[kind]}; run `myoedge doctor`")
