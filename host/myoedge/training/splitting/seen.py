"""Recognise the samples that a model was trained on, whatever their files are called by now.

A model keeps one mark for each second: the least of that second's `overlap.probe_hashes`.
"""

from collections.abc import Iterable

import numpy as np

from myoedge.dsp.filters import Floats
from myoedge.files.studies.segment import Segment
from myoedge.learn.splits import Mask
from myoedge.model.model import Model
from myoedge.training.splitting.overlap import PROBE, is_distinctive, probe_hashes

_MARK_SECONDS, _MARK_DIGITS = 1.0, 12  # hexadecimal
_MARK_SHIFT = np.uint64(64 - 4 * _MARK_DIGITS)


def marks_of(model: Model, segments: Iterable[Segment]) -> str:
    """For `Model.trained_on`."""
    marks = []
    for segment in segments:
        values, rate = _summed_inputs(model, segment)
        hashes, step = probe_hashes(values), max(round(_MARK_SECONDS * rate), 1)
        for start in range(0, len(hashes), step):
            place = start + int(hashes[start : start + step].argmin())
            if is_distinctive(values[place:]):
                marks.append(f"{hashes[place] >> _MARK_SHIFT:0{_MARK_DIGITS}x}")
    return "".join(marks)


def were_trained_on(model: Model, segment: Segment, times: Floats) -> Mask:
    """For each of these seconds into a segment, whether it lies near one of the model's marks."""
    if not model.trained_on:
        return np.zeros(len(times), dtype=bool)
    text, (values, rate) = model.trained_on, _summed_inputs(model, segment)
    digits = (text[start : start + _MARK_DIGITS] for start in range(0, len(text), _MARK_DIGITS))
    marks = np.sort(np.array([int(each, 16) for each in digits], dtype=np.uint64))
    hashes = probe_hashes(values) >> _MARK_SHIFT
    nearest = marks[np.minimum(np.searchsorted(marks, hashes), len(marks) - 1)]
    found, reach = np.flatnonzero(nearest == hashes) / rate, _MARK_SECONDS + PROBE / rate
    return np.searchsorted(found, times + reach, "right") > np.searchsorted(found, times - reach)


def _summed_inputs(model: Model, segment: Segment) -> tuple[Floats, float]:
    """One signal for all the inputs, of which any one may lie flat, and its rate."""
    source = model.extractor.source
    first, *others = source.matched(segment.recording).select(source.inputs).channels
    total = np.array(first.values, dtype=np.float64)
    for channel in others:
        if len(channel.values) == len(total):
            total += channel.values
    return total, first.rate
