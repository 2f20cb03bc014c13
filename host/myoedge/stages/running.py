"""The twin of a model's stages on a signal that comes in pieces."""

from collections.abc import Sequence
from dataclasses import fields

import numpy as np

from myoedge.dsp.features import Ints
from myoedge.dsp.pipeline import Counts, RunningPipeline
from myoedge.stages.stage import Results, Shape, Stage


class RunningStages:
    """Stages from rest. How their input is divided makes no difference.

    Give it either counts, with `feed`, or features that were computed elsewhere, with `follow`.
    """

    def __init__(self, stages: Sequence[Stage], shape: Shape) -> None:
        self._stages, self._shape = stages, shape
        self._pipeline = RunningPipeline(shape.pipeline)
        self._last_end: int | None = None
        self._states = [stage.start(shape) for stage in stages]

    def feed(self, counts: Counts) -> tuple[Results, Results]:
        """The results that these counts complete, and what the rules get for each window."""
        signal = self._pipeline.filter(counts)
        for stage, state in zip(self._stages, self._states, strict=True):
            stage.sample(signal, state)
        ends, features = self._pipeline.windows(signal)
        results = self._run(ends, features)
        return results, self.votes(ends, results)

    def votes(self, ends: Ints, results: Results) -> Results:
        """What the rules get for the windows at `ends`, which have just given these `results`."""
        for stage, state in zip(self._stages, self._states, strict=True):
            results = stage.votes(ends, results, state)
        return results

    def follow(self, ends: Ints, features: Ints) -> Results:
        """The results of the next windows. Where one is missing, the stages start from rest."""
        parts = []
        previous = ends[:1] - self._shape.pipeline.hop if self._last_end is None else self._last_end
        after_gaps = np.flatnonzero(np.diff(ends, prepend=previous) != self._shape.pipeline.hop)
        for number, rows in enumerate(np.split(np.arange(len(ends)), after_gaps)):
            if number:
                self._states = [stage.start(self._shape) for stage in self._stages]
            parts.append(self._run(ends[rows], features[rows]))
        if len(ends):
            self._last_end = int(ends[-1])
        return _joined(parts)

    def _run(self, ends: Ints, features: Ints) -> Results:
        results = Results.of(ends, features)
        for stage, state in zip(self._stages, self._states, strict=True):
            results = stage.run(results, self._shape, state)
        return results


def _joined(parts: Sequence[Results]) -> Results:
    if len(parts) == 1:
        return parts[0]
    given = [each.name for each in fields(Results) if getattr(parts[0], each.name) is not None]
    return Results(**{name: np.concatenate([getattr(p, name) for p in parts]) for name in given})
