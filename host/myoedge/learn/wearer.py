"""What the wearer of a device feels, from its decisions and the cues. See docs/adapt.md."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

UNKNOWN = -1
"""In place of a cue that is not known."""
RELEASE_SECONDS = 1.0  # that a person may take to let go of a gesture, once told to rest

Classes = NDArray[np.int64]


@dataclass(frozen=True)
class WearerScores:
    """Rates are for each minute: of rest for false activations, and of all the time for flicker.

    `seconds_to_decision` is the median over the gestures that were not `missed`. What cannot be
    measured is NaN.
    """

    false_activations_a_minute: float
    seconds_to_decision: float
    flicker_a_minute: float
    gestures: int
    missed: int
    minutes: float
    rest_minutes: float


def wearer_scores(
    recordings: Sequence[tuple[Classes, Classes]], rest: int, hop: float
) -> WearerScores:
    """Each recording is its cues and its decisions, one of each every `hop` seconds."""
    false_activations = flickers = gestures = windows = rest_windows = 0
    delays = []
    for cues, decisions in recordings:
        changes = np.append(False, decisions[1:] != decisions[:-1])
        for start, end in _spans(cues):
            cue, decided, changed = cues[start], decisions[start:end], changes[start:end]
            if cue == UNKNOWN:
                continue
            windows += end - start
            called_for = 1 if start else 0
            flickers += max(int(changed.sum()) - called_for, 0)
            if cue == rest:
                rest_windows += end - start
                begins = changed & (decided != rest)
                if start:
                    releasing = np.arange(end - start) * hop < RELEASE_SECONDS
                    begins &= ~(releasing & (decided == cues[start - 1]))
                else:
                    begins[0] = decided[0] != rest
                false_activations += int(begins.sum())
            elif start:  # A gesture that the recording begins in has no known start.
                gestures += 1
                if (decided == cue).any():
                    delays.append(hop * int(np.argmax(decided == cue)))
    minutes, rest_minutes = windows * hop / 60, rest_windows * hop / 60
    return WearerScores(
        false_activations / rest_minutes if rest_minutes else np.nan,
        float(np.median(delays)) if delays else np.nan,
        flickers / minutes if minutes else np.nan,
        gestures,
        gestures - len(delays),
        minutes,
        rest_minutes,
    )


def _spans(cues: Classes) -> Iterator[tuple[int, int]]:
    """Where each cue starts and ends."""
    if len(cues):
        yield from pairwise([0, *(np.flatnonzero(np.diff(cues)) + 1).tolist(), len(cues)])
