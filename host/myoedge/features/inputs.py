"""Which channels of a study are inputs, where the user names none, and why each other is not."""

from collections.abc import Collection, Sequence

import numpy as np

from myoedge.analysis.levels import is_flat
from myoedge.errors import InputError
from myoedge.files.channel_names import NOT_NAMED, is_named_emg, why_not_emg
from myoedge.files.recording import Channel, Recording
from myoedge.files.studies.runs import holds_steps
from myoedge.files.studies.segment import Segment
from myoedge.messages import Warn, option

_STEPPED = "keeps one value for long stretches, as labels do"
_MOST_UNLIKE = 10.0  # times, between the strongest swings of two muscles on one kind of sensor


def default_inputs(
    recordings: Sequence[Recording], target: int | None, warn: Warn, labels: Collection[int] = ()
) -> tuple[int, ...]:
    """The EMG channels among all but the target and those that hold `labels`."""
    first = recordings[0]
    reasons = reasons_to_leave_out(recordings, target, labels)
    inputs = tuple(number for number, reason in reasons.items() if not reason)
    _refuse_stacked_arrays(first, inputs)
    titles = {number: f"{number} '{first.channel(number).name}'" for number in reasons}
    is_marked = any(c.kind == "EMG" or is_named_emg(c.name) for c in first.select(inputs).channels)
    not_emg = [titles[n] for n, reason in reasons.items() if reason not in ("", _STEPPED)]
    if not_emg and not is_marked:
        warn(f"left out as not EMG, by name or rate: {', '.join(not_emg)}; see {option('use')}")
    elif doubts := [
        titles[n] for n in reasons if reasons[n] == NOT_NAMED and not holds_steps(first.channel(n))
    ]:
        warn(f"left out, since others are named EMG: {', '.join(doubts)}; see {option('use')}")
    for number, reason in reasons.items():
        if reason == _STEPPED:
            warn(f"channel {titles[number]} {_STEPPED}, and is left out; see {option('use')}")
    return inputs


def reasons_to_leave_out(
    recordings: Sequence[Recording], target: int | None, labels: Collection[int] = ()
) -> dict[int, str]:
    """For each channel but the target and the `labels`: why it is no input, or else nothing."""
    from myoedge.analysis.trace import emg_channels  # slow to import; predicting needs none

    first = recordings[0]
    for other in recordings:
        if len(other.channels) != len(first.channels):
            raise InputError(
                f"{first.source} has {len(first.channels)} channels and {other.source} has "
                f"{len(other.channels)}; choose the same ones from each with {option('use')}"
            )
    numbers = [n for n in range(1, len(first.channels) + 1) if n != target and n not in labels]
    if not numbers:
        raise InputError(f"{first.source} has no channel besides the target")
    takes = {number: [recording.channel(number) for recording in recordings] for number in numbers}
    reasons = dict(zip(numbers, why_not_emg(first.select(numbers).channels), strict=True))
    emg = [numbers[n - 1] for n in emg_channels(first.select(numbers))] or numbers
    # Other variables beside a matrix of EMG are often made from it, and are no more electrodes.
    doubts = [n for n in numbers if reasons[n] == NOT_NAMED and "[" not in takes[emg[0]][0].name]
    alike = [number for number in doubts if _is_like(takes[number], takes[emg[0]])]
    inputs = [*emg, *alike]
    stepped = [number for number in inputs if _looks_like_labels(takes[number])]
    reasons |= dict.fromkeys(inputs, "")
    return reasons if stepped == inputs else reasons | dict.fromkeys(stepped, _STEPPED)


def label_channels(segments: Sequence[Segment]) -> set[int]:
    """The numbers of the channels that a study names in `labels`."""
    return {
        number
        for segment in segments
        for number, channel in enumerate(segment.recording.channels, 1)
        if channel.name == segment.label_channel
    }


def _is_like(takes: Sequence[Channel], emg: Sequence[Channel]) -> bool:
    """Whether both are raw EMG of one unit, rate and size. Any slow signal is like an envelope."""
    from myoedge.analysis.detect import likely_sensors

    if (takes[0].unit, takes[0].rate) != (emg[0].unit, emg[0].rate) or all(map(holds_steps, takes)):
        return False
    swing, usual = (max(np.nanstd(take.values) for take in each) for each in (takes, emg))
    is_as_large = usual / _MOST_UNLIKE < swing < usual * _MOST_UNLIKE
    return bool(is_as_large) and likely_sensors([takes]) == likely_sensors([emg]) == ("raw",)


def _looks_like_labels(channels: Sequence[Channel]) -> bool:
    """Steps within recordings or between them. One value throughout is only a dead channel."""
    if not all(map(holds_steps, channels)):
        return False
    return not is_flat(np.concatenate([channel.values for channel in channels]))


def _refuse_stacked_arrays(recording: Recording, inputs: Sequence[int]) -> None:
    """An array of three axes may hold trials or a grid of electrodes, and does not say which."""
    shapes = [recording.channel(number).array_shape for number in inputs]
    for shape in filter(None, set(shapes)):
        short_axes = [size for size in sorted(shape)[:-1] if size > 1]
        if len(short_axes) > 1 and shapes.count(shape) >= np.prod(short_axes):
            raise InputError(
                f"{recording.source} holds an array with the axes {' x '.join(map(str, shape))}. "
                f"The {max(shape)} are samples, but which axis is trials and which is channels? "
                "Save a file for each trial, or give each a row of a study, with its channels in "
                f"the column `use`. If all {len(inputs)} are electrodes, give {option('use')}"
            )
