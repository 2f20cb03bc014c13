"""Prepare a study for the recipe `effort`: its sensor, and what is rest, closing and opening."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from myoedge.analysis.detect import unipolar_kind
from myoedge.dsp.filters import Floats
from myoedge.errors import InputError
from myoedge.features.source import EmgSource, SignalOptions
from myoedge.features.target import EFFORT_COLUMN, SETTLING
from myoedge.files.channel_names import has_word
from myoedge.files.recording import Channel
from myoedge.files.studies.segment import Segment
from myoedge.learn.effort import PERCENT
from myoedge.messages import Warn, ignore, option
from myoedge.roles import named_rest

_OPENING = r"open(ed|ing)?|exten(d|sion|sor)|release|spread"
_BLOCK = 0.1  # seconds over which a level is averaged
_SHORTEST = 2 * SETTLING  # seconds of a part that is worth keeping
_FLANK = 3  # blocks beside a contraction that are not yet rest
# Shares of the way from the weakest blocks to the strongest.
_RESTING, _CONTRACTING = 0.1, 0.35
# An envelope sensor has a pole of its own, and a second filter would make it late. Other sensors
# get such a pole here. With two poles, a sudden rest would undershoot, and read as effort again.
_ENVELOPE_FILTERS: dict[str, float] = {"lowpass": 0}
_ROUGH_FILTERS: dict[str, float] = {"smooth": 5, "smooth_order": 1}


def suited_to_sensor(
    options: SignalOptions, segments: Sequence[Segment], warn: Warn
) -> SignalOptions:
    """Name the sensor, and smooth its signal as much as it needs, unless `options` say how."""
    options = _with_sensor_name(options, segments, warn)
    is_envelope = EmgSource.plan(options, segments, None, ignore).sensor == "envelope"
    smoothing = _ENVELOPE_FILTERS if is_envelope else _ROUGH_FILTERS
    return replace(options, filters=smoothing | options.filters)


def _with_sensor_name(
    options: SignalOptions, segments: Sequence[Segment], warn: Warn
) -> SignalOptions:
    """Name the sensor where neither the recipe nor the files do: a high-pass ruins an envelope."""
    if options.sensor != "auto" or any(segment.recording.sensor for segment in segments):
        return options
    inputs = EmgSource.plan(options, segments, None, ignore).inputs
    kind = unipolar_kind([_joined([s.recording.channel(n) for s in segments]) for n in inputs])
    if kind is None:
        return options
    warn(f"the signal is taken to be from the sensor '{kind}'; see {option('sensor')}")
    return replace(options, sensor=kind)


def _joined(takes: Sequence[Channel]) -> Channel:
    """End to end, the liveliest first: rest alone is noise, whatever the sensor."""
    values = sorted((take.values for take in takes), key=lambda take: -float(np.nanstd(take)))
    return replace(takes[0], values=np.concatenate(values))


def with_efforts(segments: Sequence[Segment], options: SignalOptions, warn: Warn) -> list[Segment]:
    """Give each segment its effort: 0 at rest, 100 closing and -100 opening.

    Recordings with no labels are cut by their level. Trials are made if there are too few.
    """
    if not all(EFFORT_COLUMN in segment.numbers for segment in segments):
        options = _with_sensor_name(options, segments, ignore)
        source = EmgSource.plan(options, segments, None, ignore)
        if not any(segment.label for segment in segments):
            segments = _cut_by_level(segments, source, warn)
        efforts = _efforts(segments, source)
        segments = [
            replace(s, numbers=s.numbers | {EFFORT_COLUMN: efforts[s.label]}) for s in segments
        ]
    if stray := {s.numbers[EFFORT_COLUMN] for s in segments} - {0, PERCENT, -PERCENT}:
        raise InputError(f"the column `{EFFORT_COLUMN}` takes 0, 100 or -100, not {min(stray):g}")
    return _in_trials(segments, warn)


def _levels(segment: Segment, source: EmgSource) -> Floats:
    """The mean rectified signal in each block, summed over the channels."""
    level = np.abs(source.filtered(source.values(segment.recording)[0])).sum(axis=1)
    size = min(max(round(_BLOCK * source.rate), 1), len(level))
    return np.asarray(level[: len(level) // size * size].reshape(-1, size).mean(axis=1))


def _efforts(segments: Sequence[Segment], source: EmgSource) -> dict[str | None, float]:
    """The effort of each label. Rest is so named, or else the weakest; opening comes second."""
    if unlabelled := [segment for segment in segments if not segment.label]:
        raise InputError(f"{unlabelled[0].name} has no `label`; label every row, or none")
    labels = list(dict.fromkeys(str(segment.label) for segment in segments))
    if not 2 <= len(labels) <= 3:
        raise InputError(
            f"effort is learnt from rest, a squeeze and perhaps an open hand, and the labels here "
            f"are {', '.join(labels)}; for more, the recipe `gestures` gives each one's effort"
        )

    def level(label: str) -> float:
        parts = [_levels(segment, source) for segment in segments if segment.label == label]
        return float(np.median(np.concatenate(parts)))

    place = named_rest(labels)
    rest = min(labels, key=level) if place is None else labels[place]
    moves = sorted((n for n in labels if n != rest), key=lambda name: has_word(name, _OPENING))
    if len(moves) > len(source.inputs):
        raise InputError(f"one sensor cannot tell {' from '.join(moves)}; leave one of them out")
    return dict(zip([rest, *moves], (0.0, PERCENT, -PERCENT), strict=False))


def _cut_by_level(segments: Sequence[Segment], source: EmgSource, warn: Warn) -> list[Segment]:
    levels = [_levels(segment, source) for segment in segments]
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
    warn(
        f"with no labels, the quietest {seconds['rest']:.1f} s are taken for rest, and the "
        f"strongest {seconds['squeeze']:.1f} s for a squeeze"
    )
    return parts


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
