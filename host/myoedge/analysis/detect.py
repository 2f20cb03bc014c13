"""What several channels show together: the mains, the kind of sensor, and which is an angle.

`Trace` judges each channel. This module pools its verdicts.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from myoedge.analysis.levels import is_flat
from myoedge.analysis.trace import Trace
from myoedge.boards.sensors import sensor
from myoedge.dsp.filters import LARGEST
from myoedge.dsp.measures.spectra import MAINS
from myoedge.errors import InputError
from myoedge.files.channel_names import is_named_angle
from myoedge.files.recording import Channel, Recording
from myoedge.messages import Warn, option

DEFAULT_MAINS = 50.0

_MOST_CHANNELS, _MOST_SECONDS = 64, 60.0  # more take longer, and say nothing new
_SHORTEST_SECONDS = 0.2  # a study's segments may be this short
_PLAIN_SHARE = 0.8  # of the takes or inputs, that must agree for a kind of sensor to be plain
_MOST_INPUTS, _MOST_TAKES = 16, 5  # that are looked at for the kind of sensor
# Between the levels of two takes, in standard deviations of the liveliest.
_DOUBTFUL_STEP, _CLEAR_STEP = 1.0, 3.0
_ALIKE_SWINGS = 2.0  # Raw EMG swings by more than this factor more in a contraction than at rest.
_STEADY_PARTS = 8  # of a take, whose swings are compared
_LEAST_CORRELATION = 0.5  # of the takes' levels and swings, where both come from the effort
_LEAST_HUMMING = 0.03  # share of the channels; noise alone seems to hum in under 1% of them


def find_mains(channels: Sequence[Channel]) -> float:
    """The frequency at which most of the channels hum, or `DEFAULT_MAINS` if next to none does."""
    verdicts = [trace.mains for trace in _excerpts(channels)]
    humming = [hertz for hertz in verdicts if hertz]
    if not humming or len(humming) < _LEAST_HUMMING * len(verdicts):
        return DEFAULT_MAINS
    return max(MAINS, key=humming.count)


def unipolar_kind(channels: Sequence[Channel]) -> str | None:
    """`envelope` or `rectified`, whichever is commoner, if every channel is one of the two."""
    kinds = Counter[str]()
    for trace in _excerpts(channels):
        if sensor(trace.signal_kind).bipolar:
            return None
        kinds[trace.signal_kind] += 1
    return kinds.most_common(1)[0][0] if kinds else None


def likely_sensors(inputs: Sequence[Sequence[Channel]]) -> tuple[str, ...]:
    """The kinds of sensor that these may be from, the likeliest first. One kind means it is plain.

    Each input has a channel from each take. At rest an envelope is only noise, which looks raw,
    so the takes are judged together, and by the liveliest of them.
    """
    step = len(inputs) // _MOST_INPUTS + 1
    evidence = [each for takes in inputs[::step] if (each := _sensors_of_input(takes))]
    if not evidence:
        return ("raw",)
    firsts = Counter(kinds[0] for kinds in evidence)
    unipolar = [kind for kind, _ in firsts.most_common() if kind != "raw"]
    likeliest = unipolar[0] if 2 * firsts["raw"] < len(evidence) else "raw"
    others = [
        kind for kinds in evidence for kind in kinds if (kind == "raw") != (likeliest == "raw")
    ]
    if len(others) <= (1 - _PLAIN_SHARE) * len(evidence):
        return (likeliest,)
    return likeliest, Counter(others).most_common(1)[0][0]


def levels_among_raw(inputs: Sequence[Sequence[Channel]]) -> list[int]:
    """The places of the inputs that are levels, if others are plainly raw EMG."""
    evidence = [_sensors_of_input(takes) for takes in inputs[:_MOST_INPUTS]]
    levels = [place for place, kinds in enumerate(evidence) if kinds and kinds[0] != "raw"]
    return levels if ("raw",) in evidence else []


def _sensors_of_input(takes: Sequence[Channel]) -> tuple[str, ...]:
    """As `likely_sensors`, for one input; nothing if it is flat, or is only noise."""
    moments = {take: pair for take in takes if (pair := _level_and_swing(take))}
    if not moments:
        return ()
    liveliest = sorted(moments, key=lambda take: -moments[take][1])
    traces = list(_excerpts(liveliest[: min(len(liveliest) // 4 + 1, _MOST_TAKES)]))
    kinds = [trace.signal_kind for trace in traces]
    unipolar = [kind for kind in kinds if not sensor(kind).bipolar]
    kind = Counter(unipolar or ["envelope"]).most_common(1)[0][0]
    if kinds and len(unipolar) >= _PLAIN_SHARE * len(kinds):
        return (kind,)
    # Raw EMG swings about one level whatever the effort, though that level may drift.
    levels, swings = np.transpose(list(moments.values()))
    step = np.ptp(levels) / swings.max()
    swings_alike = swings.max() < _ALIKE_SWINGS * swings.min()
    if step <= _DOUBTFUL_STEP:
        if unipolar:
            return "raw", kind
        is_noise = len(moments) > 1 and swings_alike and all(map(_is_steady, traces))
        return () if is_noise else ("raw",)
    follows_effort = swings_alike or np.corrcoef(levels, swings)[0, 1] > _LEAST_CORRELATION
    is_positive = levels.min() > -swings.max()
    return (kind, "raw") if step > _CLEAR_STEP and follows_effort and is_positive else ("raw", kind)


def _is_steady(trace: Trace) -> bool:
    parts = [part.std() for part in np.array_split(trace.values, _STEADY_PARTS) if len(part)]
    return bool(max(parts) < _ALIKE_SWINGS * min(parts))


def _level_and_swing(channel: Channel) -> tuple[float, float] | None:
    values = channel.values[: round(_MOST_SECONDS * channel.rate)]
    values = values[np.abs(values) <= LARGEST]
    if not len(values) or is_flat(values):
        return None
    return float(values.mean()), float(values.std())


def contrary_kind(stated: str, channels: Sequence[Channel]) -> str | None:
    """The likeliest kind of sensor, if `stated` is of the other polarity.

    `channels` are those of every take. An input is known by its name.
    """
    inputs: dict[str, list[Channel]] = {}
    for channel in channels:
        inputs.setdefault(channel.name, []).append(channel)
    if not any(map(_level_and_swing, channels)):
        return None
    likeliest, *others = likely_sensors(list(inputs.values()))
    if sensor(likeliest).bipolar == sensor(stated).bipolar or (others and likeliest == "raw"):
        return None
    return likeliest


def check_sensor(stated: str, channels: Sequence[Channel], warn: Warn) -> None:
    """Warn if the signal contradicts the sensor profile, whose filters would then ruin it."""
    if kind := contrary_kind(stated, channels):
        warn(
            f"the signal is treated as '{stated}', but looks like '{kind}'; "
            f"see {option('sensor', kind)}"
        )


def is_slow(channel: Channel) -> bool:
    """Whether it varies as an envelope or an angle does."""
    return unipolar_kind([channel]) == "envelope"


def angle_channels(recording: Recording) -> list[int]:
    """The channels named as an angle, or else the slow ones. Counted from 1."""
    channels = dict(enumerate(recording.channels, start=1))
    named = [number for number, channel in channels.items() if is_named_angle(channel.name)]
    return named or [number for number, channel in channels.items() if is_slow(channel)]


def _excerpts(channels: Sequence[Channel]) -> Iterator[Trace]:
    """The start of each channel that is long enough, or of an even sample of many."""
    step = len(channels) // _MOST_CHANNELS + 1
    step |= 1  # an even step would meet the same few electrodes in every recording
    for channel in channels[::step]:
        values = channel.values[: round(_MOST_SECONDS * channel.rate)]
        excerpt = replace(channel, values=np.where(np.abs(values) <= LARGEST, values, np.nan))
        with suppress(InputError):
            yield Trace.of(excerpt, shortest=_SHORTEST_SECONDS)
