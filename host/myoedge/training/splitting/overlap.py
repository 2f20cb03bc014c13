"""Find segments that hold the same samples, whatever their files are called."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from itertools import combinations
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from myoedge.dsp.filters import Floats
from myoedge.files.recording import ARRAY_SOURCE, Recording
from myoedge.files.studies.runs import holds_steps
from myoedge.files.studies.segment import Segment

_LEAST_OVERLAP = 0.005  # seconds; less is the rounding of rows that only touch
PROBE = 64  # samples, a power of two; so many never agree by chance
_FEWEST_LEVELS = 4  # in a probe; a signal that lies still agrees with any other that does
_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)  # odd, and its bits are well mixed


def overlapping(segments: Sequence[Segment]) -> Iterator[tuple[Segment, Segment]]:
    """Pairs that share samples: in one file by their times, and between files by their values."""
    files = defaultdict(list)
    for segment in segments:
        files[_origin(segment)].append(segment)
    for parts in files.values():
        for one, other in combinations(parts, 2):
            stop = min(part.start + part.recording.duration for part in (one, other))
            if stop - max(one.start, other.start) > _LEAST_OVERLAP:
                yield one, other
    origins = {segment: origin for origin, parts in files.items() for segment in parts}
    yield from (pair for pair in _copies(segments) if origins[pair[0]] != origins[pair[1]])


def _origin(segment: Segment) -> Hashable:
    """Arrays with no name of their own are not one file, so only their values can be compared."""
    if segment.recording.source in (ARRAY_SOURCE, Recording.source):
        return segment
    return Path(segment.recording.source).absolute(), segment.recording.channels[0].name


def _copies(segments: Sequence[Segment]) -> Iterator[tuple[Segment, Segment]]:
    """Of two stretches that overlap, one starts within the other. So look for each one's start."""
    signals = {s: values for s in segments if len(values := _signal(s)) >= PROBE}
    starts = defaultdict(list)
    for segment, values in signals.items():
        if is_distinctive(values):
            starts[int(probe_hashes(values[:PROBE])[0])].append(segment)
    probes = np.sort(np.array(list(starts), dtype=np.uint64))
    if not len(probes):
        return
    for segment, values in signals.items():
        hashes = probe_hashes(values)
        nearest = probes[np.minimum(np.searchsorted(probes, hashes), len(probes) - 1)]
        places = np.flatnonzero(nearest == hashes)
        for place in places[np.unique(hashes[places], return_index=True)[1]]:
            for other in starts[int(hashes[place])]:
                shared = signals[other][: len(values) - place]
                if np.array_equal(shared, values[place : place + len(shared)], equal_nan=True):
                    yield segment, other


def _signal(segment: Segment) -> Floats:
    """The first channel that is no label."""
    channels = (channel for channel in segment.recording.channels if not holds_steps(channel))
    return next((channel.values for channel in channels), np.empty(0))


def is_distinctive(values: Floats) -> bool:
    """Whether the first `PROBE` samples vary enough that no other recording has the same."""
    return len(np.unique(values[:PROBE])) >= _FEWEST_LEVELS


def probe_hashes(values: Floats) -> NDArray[np.uint64]:
    """A hash of the `PROBE` samples from each place on, made by doubling their length.

    Saved models hold these, so they must not change.
    """
    if len(values) < PROBE:
        return np.empty(0, dtype=np.uint64)
    hashes, length = np.ascontiguousarray(values, dtype=np.float64).view(np.uint64), 1
    while length < PROBE:
        mixed = (hashes ^ (hashes >> np.uint64(32))) * _MULTIPLIER
        hashes = mixed[:-length] * _MULTIPLIER + mixed[length:]
        length *= 2
    return hashes
