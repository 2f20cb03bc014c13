"""Find, by their names, the channels that a model was trained on."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from myoedge.boards.analog import are_pins
from myoedge.errors import InputError
from myoedge.files.recording import Channel, Recording
from myoedge.files.studies.segment import Segment, some
from myoedge.messages import Warn, ignore

_NUMBERED = re.compile(r"ch\d+")  # what readers call a channel that has no name


def names_of(recording: Recording) -> tuple[str, ...]:
    return tuple(channel.name for channel in recording.channels)


def shared_names(recordings: Sequence[Recording], inputs: Collection[int]) -> tuple[str, ...]:
    """The first recording's names, or none if the others name their `inputs` otherwise."""
    spellings = {tuple(r.channel(n).name.casefold() for n in inputs) for r in recordings}
    return names_of(recordings[0]) if len(spellings) == 1 else ()


def matched(
    recording: Recording, names: Sequence[str], needed: Collection[int], warn: Warn = ignore
) -> Recording:
    """The recording with its channels in the order of `names`, if it has those that are `needed`.

    Otherwise it stays as it is, to be read by position. So does one with the same number of pins:
    a sensor may be moved to another pin, and a pin's name says nothing of the muscle.
    """
    given = [name.casefold() for name in names_of(recording)]
    wanted = {n: names[n - 1].casefold() for n in needed if n <= len(names)}
    if all(given[n - 1 : n] == [name] for n, name in wanted.items()):
        return recording
    trained = ", ".join(names[n - 1] for n in wanted)
    found = [n for n, name in wanted.items() if given.count(name) == 1]
    moved = [n for n in found if given.index(wanted[n]) != n - 1]
    same_wiring = are_pins(names) and len(given) == len(names)
    if len(found) == len(wanted) and not same_wiring:
        warn(f"its channels are in another order; {trained} are found by name")
        by_name = dict(zip(given, recording.channels, strict=True))
        ordered = [by_name.get(name.casefold()) or _absent(name, recording) for name in names]
        return replace(recording, channels=tuple(ordered))
    both_named = _name_muscles(names) and _name_muscles(names_of(recording))
    if both_named and moved:
        raise InputError(
            f"{recording.source} has the channels {', '.join(names_of(recording))}, "
            f"and the model reads {trained}"
        )
    if both_named or len(found) == len(wanted):
        read = ", ".join(c.name for n, c in enumerate(recording.channels, 1) if n in wanted)
        warn(f"its channels are taken by position: {read} in place of {trained}")
    return recording


def in_one_order(segments: Sequence[Segment], warn: Warn) -> list[Segment]:
    """Put the channels of a study's segments in the order of the first that is trained on."""
    first = next((segment for segment in segments if not segment.test), segments[0])
    names = names_of(first.recording)
    reordered: dict[Segment, Segment] = {}

    def reorder(segment: Segment) -> Segment:
        if segment not in reordered:
            recording = matched(segment.recording, names, range(1, len(names) + 1))
            whole = segment.whole and reorder(segment.whole)
            file = segment.file and matched(segment.file, names, range(1, len(names) + 1))
            reordered[segment] = replace(segment, recording=recording, whole=whole, file=file)
        return reordered[segment]

    def is_shuffled(segment: Segment) -> bool:
        own = [name.casefold() for name in names_of(segment.recording)]
        wanted = [name.casefold() for name in names]
        return own != wanted and set(wanted) <= set(own) and len(own) == len(set(own))

    if are_pins(names):
        return list(segments)
    if shuffled := [segment.recording.source for segment in segments if is_shuffled(segment)]:
        warn(f"{some(shuffled)}: its channels are matched by name with {first.recording.source}")
    return [reorder(segment) if is_shuffled(segment) else segment for segment in segments]


def check_agreement(recordings: Sequence[Recording], inputs: Sequence[int], warn: Warn) -> None:
    """Warn of files whose inputs have other names than the first's, and so go by position."""
    names, first = names_of(recordings[0]), recordings[0].source
    for other in recordings[1:]:
        is_another_file = other.source.partition("#")[0] != first.partition("#")[0]
        pairs = [(names[n - 1], other.channel(n).name) for n in inputs]
        differing = [(one, two) for one, two in pairs if one.casefold() != two.casefold()]
        is_matrix_row = "[" in names[inputs[0] - 1]  # named after its variable, not its muscle
        both_named = _name_muscles(names) and _name_muscles(names_of(other))
        if differing and is_another_file and both_named and not is_matrix_row:
            warn(
                f"{other.source} has '{differing[0][1]}' where {first} has '{differing[0][0]}'; "
                "channels are matched by position"
            )
            return


def _name_muscles(names: Sequence[str]) -> bool:
    """Whether somebody chose these names, which then say what each channel is."""
    return not are_pins(names) and not all(map(_NUMBERED.fullmatch, names))


def _absent(name: str, recording: Recording) -> Channel:
    first = recording.channels[0]
    return Channel(name, "", first.rate, np.broadcast_to(np.nan, len(first.values)))
