"""Cut takes from the files of a study's rows, and deal the rows into folds."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from myoedge.errors import InputError
from myoedge.features.extractor import Examples
from myoedge.files.recording import Recording
from myoedge.files.studies.segment import Segment
from myoedge.learn.stillness.takes import Role, Take
from myoedge.messages import ignore
from myoedge.model.model import Model
from myoedge.training.splitting.holdout import FOLDS, group_of
from myoedge.training.stillness.options import Stillness

_MEMORY = 1.0  # seconds before a row, in which a detector comes to be as it would on a board
_EARLY, _LATE = 0.3, 1.0  # seconds before and after a gesture's row in which a decision is its own
_LONG_ACTIVITY = 20  # seconds in one file, from which it is validated in stretches


class Takes:
    """The takes of a study's rows. Each file's features are worked out once."""

    def __init__(self, model: Model, segments: Sequence[Segment], still: Stillness) -> None:
        self._model = model
        self._roles = {segment: still.role(segment, model) for segment in segments}
        self._files: dict[Hashable, list[Segment]] = defaultdict(list)
        for segment in segments:
            self._files[_file_of(segment)].append(segment)
        self._examples: dict[Hashable, Examples] = {}

    def recording(self, segment: Segment) -> Recording:
        """The one whose samples a take's `ends` count."""
        return _surroundings(self._files[_file_of(segment)][0])[0]

    def of(self, segment: Segment) -> Take:
        """It reaches into no row on the other side of the study's `split`."""
        file, role, rate = _file_of(segment), self._roles[segment], self._model.rate
        if file not in self._examples:
            whole = Segment(self.recording(segment))
            self._examples[file] = self._model.extractor.extract(whole, ignore)
        examples, seconds = self._examples[file], segment.recording.duration
        window = self._model.deployable().pipeline.window / rate
        others = [other for other in self._files[file] if other is not segment]
        first, last = _free_span(segment, [other for other in others if other.test != segment.test])
        before, after = _free_span(segment, [o for o in others if _is_brief(self._roles[o])])
        times = examples.times + _surroundings(segment)[1] - segment.start + 0.5 / rate
        rows = (times > max(first + window, -_MEMORY)) & (times < min(last, seconds + _LATE))
        times = times[rows]
        if _is_brief(role):
            begins = 0.0
            scored = (times > max(before, -_EARLY)) & (times < after)
        else:  # The wearer may still be letting go of a gesture.
            begins = max(before + _LATE, 0)
            scored = (times > begins) & (times < seconds)
        inside = (times > begins + window - 1 / rate) & (times < seconds)
        ends = np.rint(examples.times[rows] * rate).astype(np.int64)
        return Take(role, ends, times, examples.x[rows].astype(np.int64), inside, scored)


def _is_brief(role: int) -> bool:
    return role not in (Role.IGNORED, Role.REST)


def _surroundings(segment: Segment) -> tuple[Recording, float]:
    """The longest recording that the row is known to lie in, and where that begins in its file."""
    if segment.file is not None:
        return segment.file, 0.0
    whole = segment.whole or segment
    return whole.recording, whole.start


def _file_of(segment: Segment) -> Hashable:
    if segment.file is None:
        return segment.whole or segment
    return segment.file.source, tuple(channel.name for channel in segment.file.channels)


def _free_span(segment: Segment, others: Sequence[Segment]) -> tuple[float, float]:
    """From the end of the last of `others` before it to the start of the next, in its own time."""
    seconds = segment.recording.duration
    spans = [(other.start - segment.start, other.recording.duration) for other in others]
    ends = [min(start + length, 0) for start, length in spans if start < 0]
    starts = [max(start, seconds) for start, _ in spans if start > 0]
    return max(ends, default=-np.inf), min(starts, default=np.inf)


def in_folds(segments: Sequence[Segment], still: Stillness, by: str) -> list[list[Segment]]:
    """Neighbouring trials stay together, and so do the stretches of an activity, for what follows
    within seconds is too much alike to validate on."""
    groups: dict[str | None, dict[Hashable, None]] = defaultdict(dict)
    for segment in segments:
        groups[segment.label][group_of(segment, by)] = None
    activity = replace(still, wake="")
    ignored = {segment.label for segment in segments if activity.covers(segment)}
    fewest = min(groups.keys() - ignored, key=lambda label: (len(groups[label]), str(label)))
    count = min(len(groups[fewest]), FOLDS)
    if count < 2:
        raise InputError(
            f"'{fewest}' is in one {by} of the training rows; thresholds are set on one that is "
            "held out, so record another"
        )
    folds: list[list[Segment]] = [[] for _ in range(count)]
    activities: dict[Hashable, list[Segment]] = defaultdict(list)
    for segment in segments:
        if by == "trial" and segment.label in ignored:
            activities[_file_of(segment)].append(segment)
    long = [rows for rows in activities.values() if _seconds(rows) >= _LONG_ACTIVITY]
    for rows in long:
        for fold, stretch in zip(folds, _stretches(rows, count), strict=True):
            fold += stretch
    dealt = {segment for rows in long for segment in rows}
    every_group = list(dict.fromkeys(group_of(segment, by) for segment in segments))
    for segment in segments:
        order = list(groups[segment.label]) if by == "trial" else every_group
        if segment not in dealt:
            folds[order.index(group_of(segment, by)) * count // len(order)].append(segment)
    return folds


def _seconds(segments: Sequence[Segment]) -> float:
    return sum(segment.recording.duration for segment in segments)


def _stretches(segments: Sequence[Segment], count: int) -> list[list[Segment]]:
    """The rows of one file, cut into `count` stretches of equal time."""
    stretches: list[list[Segment]] = [[] for _ in range(count)]
    bounds, passed = np.linspace(0, _seconds(segments), count + 1), 0.0
    for segment in sorted(segments, key=lambda each: each.start):
        seconds = segment.recording.duration
        own = np.clip(bounds - passed, 0, seconds).tolist()
        for stretch, (start, end) in zip(stretches, pairwise(own), strict=True):
            if end - start > 0.01:
                part = segment.recording.crop(start, end)
                whole = segment.whole or segment
                stretch.append(
                    replace(segment, recording=part, start=segment.start + start, whole=whole)
                )
        passed += seconds
    return stretches
