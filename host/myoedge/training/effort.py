"""Prepare a study for the recipe `effort`: what is rest, closing and opening."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from myoedge.dsp.filters import Floats
from myoedge.errors import InputError
from myoedge.features.source import EmgSource, SignalOptions
from myoedge.features.target import EFFORT_COLUMN, SETTLING
from myoedge.files.channel_names import has_word
from myoedge.files.studies.segment import Segment
from myoedge.learn.effort import PERCENT
from myoedge.messages import Warn, ignore, option
from myoedge.roles import named_rest, rest_class

_OPENING = r"open(ed|ing)?|exten(d|sion|sor)|release|spread"
_CLOSING = r"clos(e|ed|ing)|flex(ed|ion|or)?|fist|grip|grasp|squeezes?|clench|pinch"
_OWN_CHANNEL = 0.15  # of the largest step between two labels; rest leads none by so much
_LEAST_ANGLE = 0.8  # radians between two contractions' patterns, for them to be of other muscles
_BLOCK = 0.1  # seconds over which a level is averaged
_SHORTEST = 2 * SETTLING  # seconds of a part that is worth keeping
_FLANK = 3  # blocks beside a contraction that are not yet rest
# Shares of the way from the weakest blocks to the strongest.
_RESTING, _CONTRACTING = 0.1, 0.35
# An envelope sensor has a pole of its own, and a second filter would make it late. Other sensors
# get such a pole here. With two poles, a sudden rest would undershoot, and read as effort again.
_ENVELOPE_FILTERS: dict[str, float] = {"lowpass": 0}
_ROUGH_FILTERS: dict[str, float] = {"smooth": 5, "smooth_order": 1}


def with_smoothing(options: SignalOptions) -> SignalOptions:
    """Smooth the signal as much as its sensor needs, unless `options` say how."""
    smoothing = _ENVELOPE_FILTERS if options.sensor == "envelope" else _ROUGH_FILTERS
    return replace(options, filters=smoothing | options.filters)


def names_a_role(label: str) -> bool:
    """Whether a label is a word for rest, for closing or for opening."""
    return named_rest([label]) is not None or has_word(label, f"{_OPENING}|{_CLOSING}")


def effort_roles(segments: Sequence[Segment]) -> dict[str, str]:
    """What each label stands for, in words."""
    efforts = {s.label: s.numbers[EFFORT_COLUMN] for s in segments if s.label}
    full = "closing" if -PERCENT in efforts.values() else "the squeeze"
    roles = {0: "rest, 0%", PERCENT: f"{full}, 100%", -PERCENT: "opening, -100%"}
    return {label: roles[effort] for label, effort in efforts.items()}


def with_efforts(segments: Sequence[Segment], options: SignalOptions, warn: Warn) -> list[Segment]:
    """Give each segment its effort: 0 at rest, 100 closing and -100 opening.

    Recordings with no labels are cut by their level. Trials are made if there are too few.
    """
    if not all(EFFORT_COLUMN in segment.numbers for segment in segments):
        source = EmgSource.plan(options, segments, None, ignore)
        if not any(segment.label for segment in segments):
            segments = _cut_by_level(segments, source, warn)
        efforts = _efforts(segments, source, warn)
        segments = [
            replace(s, numbers=s.numbers | {EFFORT_COLUMN: efforts[s.label]}) for s in segments
        ]
    if stray := {s.numbers[EFFORT_COLUMN] for s in segments} - {0, PERCENT, -PERCENT}:
        raise InputError(f"the column `{EFFORT_COLUMN}` takes 0, 100 or -100, not {min(stray):g}")
    return _in_trials(segments, warn)


def _levels(segment: Segment, source: EmgSource) -> Floats:
    """The mean rectified signal in each block, with a column for each channel."""
    level = np.abs(source.filtered(source.values(segment.recording)[0]))
    size = min(max(round(_BLOCK * source.rate), 1), len(level))
    return np.asarray(
        level[: len(level) // size * size].reshape(-1, size, level.shape[1]).mean(axis=1)
    )


def _efforts(segments: Sequence[Segment], source: EmgSource, warn: Warn) -> dict[str | None, float]:
    """The effort of each label. Only names say which way a contraction goes."""
    if unlabelled := [segment for segment in segments if not segment.label]:
        raise InputError(f"{unlabelled[0].name} has no `label`; label every row, or none")
    labels = list(dict.fromkeys(str(segment.label) for segment in segments))
    if not 2 <= len(labels) <= 3:
        raise InputError(
            f"effort is learnt from rest, a squeeze and perhaps an open hand, and the labels here "
            f"are {', '.join(labels)}; for more, the recipe `gestures` gives each one's effort"
        )
    rest = labels[_rest(labels, segments, source)]
    moves = [label for label in labels if label != rest]
    if len(moves) > len(source.inputs):
        raise InputError(f"one sensor cannot tell {' from '.join(moves)}; leave one of them out")
    ways = {move: has_word(move, _CLOSING) - has_word(move, _OPENING) for move in moves}
    if len(set(ways.values())) < len(moves):
        raise InputError(
            f"which of {' and '.join(moves)} closes the hand? Label them `close` and `open`, or "
            f"give the study a column `{EFFORT_COLUMN}`: 0 at rest, 100 closing and -100 opening"
        )
    if list(ways.values()) == [-1]:
        warn(f"'{moves[0]}' is the only contraction, so it gives 100%, as a squeeze would")
    moves.sort(key=lambda move: -ways[move])
    return dict(zip([rest, *moves], (0.0, PERCENT, -PERCENT), strict=False))


def _rest(labels: Sequence[str], segments: Sequence[Segment], source: EmgSource) -> int:
    """Unless it is named as rest, it is named as no contraction, and is quiet on every channel."""
    takes = [[_levels(s, source) for s in segments if s.label == label] for label in labels]
    levels = np.array([np.median(np.concatenate(each), axis=0) for each in takes])
    rises = levels - levels.min(axis=0)
    # An envelope has an offset, which is no activity.
    rest = rest_class(labels, (levels if source.bipolar else rises).sum(axis=1).tolist())
    if rest is not None and (
        named_rest(labels) is not None
        or (not names_a_role(labels[rest]) and rises[rest].max() < _OWN_CHANNEL * rises.max())
    ):
        return rest
    raise InputError(
        f"there is no rest among the labels {', '.join(labels)}, and effort is measured from it; "
        "record the relaxed arm, and label it `rest`"
    )


def _cut_by_level(segments: Sequence[Segment], source: EmgSource, warn: Warn) -> list[Segment]:
    levels = [_levels(segment, source).sum(axis=1) for segment in segments]
    training = [level for level, s in zip(levels, segments, strict=True) if not s.test] or levels
    low, high = np.percentile(np.concatenate(training), [10, 95])
    parts = []
    for segment, level in zip(segments, levels, strict=True):
        share = (level - low) / max(high - low, np.finfo(float).tiny)
        near_activity = np.convolve(share > _RESTING, np.ones(2 * _FLANK + 1))[_FLANK:-_FLANK] > 0
        labels = np.select([share > _CONTRACTING, ~near_activity], ["squeeze", "rest"], "")
        block, first = max(round(_BLOCK * source.rate), 1) / source.rate, 0
        for label, run in groupby(labels.tolist()):
            last = first + len(list(run))
            if label and (last - first) * block >= _SHORTEST:
                parts.append(replace(_part(segment, first * block, last * block), label=label))
            first = last
    seconds = {
        label: sum(part.recording.duration for part in parts if part.label == label)
        for label in ("rest", "squeeze")
    }
    if not all(seconds.values()):
        raise InputError(
            "no rest and squeeze were found that each last a second; record both, or list them in "
            "a study with the columns `file` and `label`"
        )
    _check_one_contraction(parts, source)
    warn(
        f"with no labels, the quietest {seconds['rest']:.1f} s are taken for rest, and the "
        f"strongest {seconds['squeeze']:.1f} s for a squeeze"
    )
    return parts


def _check_one_contraction(parts: Sequence[Segment], source: EmgSource) -> None:
    """Opening and closing are both strong, and must not both be taken for a squeeze."""
    means = {part: _levels(part, source).mean(axis=0) for part in parts}
    rest = np.median([mean for part, mean in means.items() if part.label == "rest"], axis=0)
    squeezes = [part for part in parts if part.label == "squeeze"]
    rises = np.array([means[part] - rest for part in squeezes])
    patterns = rises / np.linalg.norm(rises, axis=1, keepdims=True)
    cosines = patterns @ patterns.T
    if cosines.min() < np.cos(_LEAST_ANGLE):
        one, other = (squeezes[n] for n in np.unravel_index(cosines.argmin(), cosines.shape))
        raise InputError(
            f"{one.name} and {other.name} are contractions of different muscles, and no label says "
            "which closes the hand; label the takes `rest`, `close` and `open`, or choose one "
            f"muscle with {option('use')}"
        )


def _part(segment: Segment, start: float, end: float) -> Segment:
    recording = segment.recording.crop(start, end)
    return replace(segment, recording=recording, start=segment.start + start)


def _in_trials(segments: Sequence[Segment], warn: Warn) -> list[Segment]:
    """Every effort must be in two trials or more, so that one of them can be held out."""
    groups: dict[float, list[Segment]] = {}
    for segment in segments:
        groups.setdefault(segment.numbers[EFFORT_COLUMN], []).append(segment)
    trials = [{(segment.session, segment.trial) for segment in group} for group in groups.values()]
    if any(segment.test for segment in segments) or len(set.intersection(*trials)) > 1:
        return list(segments)
    parts = []
    for group in groups.values():
        if len(group) == 1:
            whole, seconds = group[0], group[0].recording.duration
            if seconds < 2 * _SHORTEST:
                raise InputError(
                    f"{whole.name} lasts {seconds:g} s; a take needs {2 * _SHORTEST:g}"
                )
            warn("a lone take is scored half against half, which says little of another day")
            group = [_part(whole, 0, seconds / 2), _part(whole, seconds / 2, seconds)]
        parts += [replace(segment, trial=str(n % 2 + 1)) for n, segment in enumerate(group)]
    return parts
