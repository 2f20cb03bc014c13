"""Play continuous recordings through a model's vote, as a board would, beside their cues."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from myoedge.dsp.features import Ints
from myoedge.files.studies.segment import Segment
from myoedge.learn.wearer import UNKNOWN, Classes, wearer_scores
from myoedge.messages import ignore
from myoedge.model.model import Model
from myoedge.rules.state import State
from myoedge.stages.integer_model import window_results

_TOUCHING_SAMPLES = 1.5  # rows this near follow each other, whatever the rounding of their times


def score_continuous(model: Model, segments: Sequence[Segment], rest: int) -> dict[str, Any] | None:
    """`WearerScores`, the `vote` and the `rest` class; or None if no recording is continuous."""
    stretches = _stretches(segments)
    if model.integer is None or not model.integer.each_window or not stretches:
        return None
    pipeline = model.deployable().pipeline
    played = [_cues_and_decisions(model, stretch, rest) for stretch in stretches]
    scores = wearer_scores(played, rest, pipeline.hop / pipeline.rate)
    return asdict(scores) | {"vote": model.integer.rules.votes, "rest": model.labels[rest]}


def _stretches(segments: Sequence[Segment]) -> list[list[Segment]]:
    """The runs of each recording with a label for each sample, and rows that follow each other."""
    runs: dict[Segment, list[Segment]] = {}
    files: dict[tuple[str, str], list[list[Segment]]] = {}
    for segment in sorted(segments, key=lambda each: each.start):
        if segment.whole is not None:
            runs.setdefault(segment.whole, []).append(segment)
            continue
        recording = segment.recording
        chains = files.setdefault((recording.source, recording.channels[0].name), [])
        if chains and _follows(segment, chains[-1][-1]):
            chains[-1].append(segment)
        else:
            chains.append([segment])
    rows = [chain for chains in files.values() for chain in chains if len(chain) > 1]
    return [*runs.values(), *rows]


def _follows(segment: Segment, before: Segment) -> bool:
    gap = segment.start - before.start - before.recording.duration
    return abs(gap) * before.recording.channels[0].rate < _TOUCHING_SAMPLES


def _cues_and_decisions(model: Model, stretch: list[Segment], rest: int) -> tuple[Classes, Classes]:
    """One of each for every window. While the board decides nothing, it rests."""
    parts = stretch if stretch[0].whole is None else [stretch[0].whole]
    ends, decided = (
        np.concatenate(each) for each in zip(*_played(model, parts, rest), strict=True)
    )
    times = parts[0].start + (ends + 0.5) / model.rate  # the half is safe from rounding
    cues = np.full(len(ends), UNKNOWN)
    for segment in stretch:
        within = (times > segment.start) & (times < segment.start + segment.recording.duration)
        cues[within] = model.labels.index(str(segment.label))
    return cues, decided


def _played(model: Model, parts: Sequence[Segment], rest: int) -> Iterator[tuple[Ints, Classes]]:
    """The last sample of each window and the decision at it, a piece at a time."""
    integer, windows = model.deployable(), model.extractor.sliding
    assert windows is not None
    controller, stages = integer.controller(), integer.start()
    for part in parts:
        for counts, _ in windows.count_pieces(part.recording, ignore):
            results, votes = stages.feed(counts)
            decisions = controller.follow(counts, window_results(votes)).after(results.ends)
            yield results.ends, np.where(decisions.state == State.DECIDED, decisions.value, rest)
