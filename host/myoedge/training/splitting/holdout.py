"""Which segments a model is trained on, and which it is scored on."""

import re
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import replace
from itertools import compress

from myoedge.errors import InputError
from myoedge.files.studies.people import natural_order
from myoedge.files.studies.segment import Segment
from myoedge.learn.splits import group_folds
from myoedge.messages import Warn
from myoedge.reprs import counted
from myoedge.training.splitting.overlap import overlapping

MOST_IN_TURN, FOLDS = 12, 5  # With more groups than the first, they are dealt into folds.
_PARTS = 4  # of which `one_division` holds one out
_STRETCHES, _SHORTEST_STRETCH = 5, 4.0  # seconds
_FEWEST_CLASS_STRETCHES, _SHORTEST_CLASS_STRETCH = 3, 1.5  # seconds
Division = tuple[list[Segment], list[Segment]]


def stretches(segments: Sequence[Segment], warn: Warn) -> Sequence[Segment]:
    """Cut a study that is one long recording into consecutive trials."""
    whole, seconds = segments[0], segments[0].recording.duration / _STRETCHES
    if len(segments) > 1 or seconds < _SHORTEST_STRETCH:
        return segments
    warn(
        f"the one recording is cut into {_STRETCHES} trials of {seconds:.1f} s; "
        "separate recordings give a score that is more to be trusted"
    )
    return _cut(whole, _STRETCHES)


def class_stretches(segments: Sequence[Segment], warn: Warn) -> Sequence[Segment]:
    """Cut a study with one long trial of each class into consecutive trials."""
    trials = {(segment.label, group_of(segment, "trial")) for segment in segments}
    one_trial_each = len(trials) == len({segment.label for segment in segments}) > 1
    shortest = min(segment.recording.duration for segment in segments)
    count = min(_STRETCHES, int(shortest / _SHORTEST_CLASS_STRETCH))
    if not one_trial_each or count < _FEWEST_CLASS_STRETCHES or any(s.test for s in segments):
        return segments
    warn(
        f"each class has one recording, which is split in time into {count} trials; "
        "separate recordings give a score that is more to be trusted"
    )
    return [part for segment in segments for part in _cut(segment, count)]


def _cut(segment: Segment, count: int) -> list[Segment]:
    seconds = segment.recording.duration / count
    return [
        replace(
            segment,
            recording=segment.recording.crop(n * seconds, (n + 1) * seconds),
            trial=str(n + 1),
            start=segment.start + n * seconds,
            trial_start=segment.start + n * seconds,
        )
        for n in range(count)
    ]


def group_of(segment: Segment, by: str) -> Hashable:
    """What a segment is held out with. Trials are counted anew in each session, and sessions for
    each subject."""
    if by == "subject":
        return segment.subject
    if by == "session":
        return segment.subject, segment.session
    return segment.session, segment.trial


def unit_of(by: str) -> str:
    """What a split holds out whole."""
    if by not in ("trial", "session", "later", "subject"):
        raise InputError(f"split by 'trial', 'session', 'later' or 'subject', not by '{by}'")
    return "session" if by == "later" else by


def training_segments(segments: Sequence[Segment], by: str) -> list[Segment]:
    """The segments that are not marked `test`, each of which must have what `by` names."""
    by = unit_of(by)
    training = [segment for segment in segments if not segment.test]
    if not training:
        raise InputError("every row of the study is marked `test`, so none is left to train on")
    if by != "trial" and any(getattr(segment, by) is None for segment in training):
        raise InputError(f"to split by {by}, give every row a `{by}`, or a study for each {by}")
    return training


def folds(segments: Sequence[Segment], by: str, warn: Warn) -> tuple[list[Division], str]:
    """Return pairs of training and held-out segments, and a few words on how they were chosen.

    Rows marked `test` are never trained on. Splitting by session or subject leaves them out.
    """
    training, test = training_segments(segments, by), [s for s in segments if s.test]
    if test and by == "trial":
        _check_apart(training, test, warn)
        return [(training, test)], f"the {counted(len(test), 'row')} marked test"
    in_time_order, by = by == "later", unit_of(by)
    _check_overlap(training, by, warn)
    if in_time_order:
        return _later_sessions(training)
    groups = [group_of(segment, by) for segment in training]
    if len(set(groups)) < 2:
        advice = "record another"
        if by == "trial":
            advice += ", or cut it into rows with `start`, `end` and `trial`"
        raise InputError(f"the study has one {by}, so none can be held out; {advice}")
    most = MOST_IN_TURN if len(set(groups)) <= MOST_IN_TURN else FOLDS
    masks = group_folds(groups, [segment.label for segment in training], most)
    divisions = [
        (list(compress(training, ~held)), list(compress(training, held))) for held in masks
    ]
    if len(masks) < len(set(groups)):
        return divisions, f"{len(set(groups))} {by}s, left out in {len(masks)} folds"
    return divisions, f"each of {len(masks)} {by}s, left out in turn"


def one_division(segments: Sequence[Segment], by: str, warn: Warn) -> tuple[list[Division], str]:
    """As `folds`, for a model that cannot be trained again for each fold.

    Where no rows are marked `test`, it holds out about a quarter of the groups, always the same.
    """
    divisions, split = folds(segments, by, warn)
    if len(divisions) == 1:
        return divisions, split
    if by == "later":
        return divisions[-1:], "the last session, from those before it"
    training = training_segments(segments, by)
    groups = [group_of(segment, by) for segment in training]
    labels = [segment.label for segment in training]
    rarest = min(Counter(label for _, label in set(zip(groups, labels, strict=True))).values())
    parts = min(_PARTS, rarest) if rarest > 1 else _PARTS  # so that every class is held out
    held = group_folds(groups, labels, parts)[-1]
    division = list(compress(training, ~held)), list(compress(training, held))
    count = len(set(compress(groups, held)))
    return [division], f"the {count} of {len(set(groups))} {by}s that `feature_table` marks test"


def _later_sessions(segments: Sequence[Segment]) -> tuple[list[Division], str]:
    """Score each subject's nth session with a model of everybody's sessions before the nth."""
    people = dict.fromkeys(segment.subject for segment in segments)
    orders = {
        subject: _in_time_order([str(s.session) for s in segments if s.subject == subject])
        for subject in people
    }
    longest = max(orders.values(), key=len)
    if len(longest) < 2:
        raise InputError("no subject has a second session, so none is later; record another")
    places = {segment: orders[segment.subject].index(str(segment.session)) for segment in segments}
    divisions = [
        ([s for s in segments if places[s] < n], [s for s in segments if places[s] == n])
        for n in range(1, len(longest))
    ]
    return divisions, f"each later session, from those before it, in the order {', '.join(longest)}"


def _in_time_order(sessions: Sequence[str]) -> list[str]:
    """Sorted where the names differ in one number or in an ISO date, and otherwise as listed."""
    names = list(dict.fromkeys(sessions))
    undated = [re.sub(r"(\d{4})-(\d\d)-(\d\d)", r"\1\2\3", name) for name in names]
    keys = dict(zip(names, map(natural_order, undated), strict=True))
    has_one_form = len({tuple(words for words, _ in key) for key in keys.values()}) == 1
    varying = sum(len(set(column)) > 1 for column in zip(*keys.values(), strict=False))
    return sorted(names, key=lambda name: keys[name]) if has_one_form and varying == 1 else names


def _check_apart(training: Sequence[Segment], test: Sequence[Segment], warn: Warn) -> None:
    for pair in overlapping([*training, *test]):
        seen, held = sorted(pair, key=lambda segment: segment.test)
        if held.test and not seen.test:
            copied = "" if seen.recording.source == held.recording.source else f" ({seen.name})"
            warn(
                f"{held.name} is in both a training{copied} and a test row, "
                "so scores are optimistic"
            )
            return
    shared = {(s.subject, s.session, s.trial, s.label) for s in training}
    for held in test:
        if (held.subject, held.session, held.trial, held.label) in shared:
            warn(f"trial {held.trial} has both training and test rows, so scores may be optimistic")
            return


def _check_overlap(segments: Sequence[Segment], by: str, warn: Warn) -> None:
    """Warn, once of each kind, of samples that are in two folds or have two labels."""
    in_two_groups = with_two_labels = ""
    for one, other in overlapping(segments):
        same = f"{one.name} and {other.name} cover the same samples"
        if group_of(one, by) != group_of(other, by):
            in_two_groups = in_two_groups or f"{same} in different {by}s, so scores are optimistic"
        if one.label != other.label:
            with_two_labels = with_two_labels or f"{same} with different labels; see `start`, `end`"
    for message in filter(None, (in_two_groups, with_two_labels)):
        warn(message)
