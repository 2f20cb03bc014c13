"""Notice trials that are only slices of one hold, and so share all but their noise."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from myoedge.files.studies.people import natural_order
from myoedge.files.studies.segment import Segment
from myoedge.messages import Warn

_TOUCHING = 0.005  # seconds between rows that follow each other
_FEWEST_FILES = 8  # of a class, to tell how alike neighbours are
_MOST_RATIO = 0.5  # of the squared steps between neighbours to what independent trials give


def warn_of_slices(segments: Sequence[Segment], warn: Warn) -> None:
    """Warn once, of rows that carry on one another, or of files that are like their neighbours."""
    classes = defaultdict(list)
    for segment in segments:
        if segment.label and not segment.whole:
            classes[segment.subject, segment.session, segment.label].append(segment)
    ratios = []
    for own in classes.values():
        own.sort(key=lambda segment: (natural_order(segment.recording.source), segment.start))
        neighbours = [(a, b) for a, b in pairwise(own) if (a.trial, a.test) != (b.trial, b.test)]
        if joined := next((pair for pair in neighbours if _follows(*pair)), None):
            return warn(
                f"{joined[1].name} carries straight on from the row before, with the same label; "
                "slices of one hold need one `trial`, or scores are optimistic"
            )
        are_files = len({each.recording.source.partition("#")[0] for each in own}) == len(own)
        if are_files and len(neighbours) + 1 >= _FEWEST_FILES:
            ratios.append(_von_neumann_ratio(own, neighbours))
    if ratios and np.median(ratios) < _MOST_RATIO:
        warn(
            "files of a class are far more like the next one than like the others, so they may be "
            "slices of one hold; those need one `trial`, or scores are optimistic"
        )


def _follows(one: Segment, other: Segment) -> bool:
    is_same_file = one.recording.source == other.recording.source
    return is_same_file and abs(other.start - one.start - one.recording.duration) < _TOUCHING


def _von_neumann_ratio(every: Sequence[Segment], pairs: Sequence[tuple[Segment, Segment]]) -> float:
    """Of the channels' log amplitudes, scaled so that independent trials give about 1."""
    count = min(len(segment.recording.channels) for segment in every)
    with np.errstate(all="ignore"):
        levels = {
            s: np.log(
                [np.std(c.values[np.isfinite(c.values)]) for c in s.recording.channels[:count]]
            )
            for s in every
        }
        steps = np.mean([(levels[other] - levels[one]) ** 2 for one, other in pairs], axis=0)
        ratios = steps / (2 * np.var(list(levels.values()), axis=0, ddof=1))
    known = ratios[np.isfinite(ratios)]
    return float(np.median(known)) if len(known) else 1.0
