"""A row of features for each movement that a board finds, from its integer twin."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from myoedge.dsp.features import Ints
from myoedge.dsp.filters import Floats
from myoedge.dsp.pipeline import Pipeline
from myoedge.dsp.wavelet_bank import MAX_LEVELS
from myoedge.errors import InputError
from myoedge.features.extractor import Examples, Extractor, warn_of_gaps
from myoedge.features.scale import Scale
from myoedge.features.source import EmgSource
from myoedge.features.target import Target
from myoedge.features.windows import WindowOptions, Windows
from myoedge.files.studies.segment import Segment, some
from myoedge.learn.fit import Predictor
from myoedge.learn.mlp import Mlp, dense_network
from myoedge.learn.quantise import FloatNetwork, quantise
from myoedge.learn.splits import Mask
from myoedge.messages import Warn, ignore
from myoedge.roles import named_rest
from myoedge.stages.integer_model import IntegerModel
from myoedge.stages.movements import (
    HOP_SECONDS,
    MAX_PARTS,
    SHORTEST_HOPS,
    Movements,
    Span,
    hop_levels,
    most_hops,
    smoothed,
    then_rest,
)

_ABOVE_REST = 1.5  # times the rest class's usual peak; a movement ends at 3/4 of the floor
_COARSEST_SCALE = 4096  # at which `quantise` still keeps every bit of a feature
_HIGHEST_FLOOR = 0.8  # of the weakest class's usual peak


@dataclass(frozen=True)
class BoardMovementOptions:
    """`longest` and `part` are in ms. `floor` is a share of the weakest class's usual peak."""

    floor: float = 0.5
    longest: float = 10_000.0
    repetitions: bool = True
    levels: int = 0
    parts: int = 0
    part: float = 1000.0
    envelope: bool = False
    duration: bool = False

    def __post_init__(self) -> None:
        if not 0 < self.floor < 1:
            raise InputError("features.floor is a share, above 0 and below 1")
        hop = 1000 * HOP_SECONDS
        if not (SHORTEST_HOPS * hop <= self.longest < np.inf and hop <= self.part <= self.longest):
            raise InputError(
                f"features.longest must be {SHORTEST_HOPS * hop:g} ms or more, "
                f"and features.part from {hop:g} ms up to that"
            )
        if not (0 <= self.levels <= MAX_LEVELS and 0 <= self.parts <= MAX_PARTS):
            raise InputError(f"features.levels is 0 to {MAX_LEVELS}, and parts 0 to {MAX_PARTS}")


@dataclass(frozen=True)
class BoardMovement(Extractor):
    """Each recording is taken as a board would take it from power-on, with rest after it."""

    pipeline: Pipeline
    scale: Scale
    movements: Movements

    Options = BoardMovementOptions
    span_label = "movement"

    @classmethod
    def plan(
        cls,
        options: BoardMovementOptions,
        source: EmgSource,
        target: Target,
        segments: Sequence[Segment],
        warn: Warn,
    ) -> Self:
        if not target.labels:
            raise InputError("a board gives each movement a class, so target.kind must be 'label'")
        if options.levels and not source.bipolar:
            raise InputError(f"wavelet features need raw EMG, not the sensor '{source.sensor}'")
        hop_ms = 1000 * HOP_SECONDS
        hops = WindowOptions(("mav",), window=hop_ms, hop=hop_ms, log=False)
        windows = Windows.plan(hops, source, target, segments, warn)
        pipeline, longest = windows.pipeline, round(options.longest / hop_ms)
        if longest > most_hops(pipeline):
            longest = most_hops(pipeline)
            warn(f"at {source.rate:g} Hz, a movement is decided after {longest * HOP_SECONDS:g} s")
        movements = Movements(
            _floor(windows, segments, options.floor),
            longest,
            options.repetitions,
            options.levels,
            options.parts,
            min(round(options.part / hop_ms), longest),
            options.envelope,
            options.duration,
        )
        movements.check_pipeline(pipeline)
        return cls(source, target, pipeline, windows.scale, movements)

    @property
    def windows(self) -> Windows:
        """The hops that movements are found in."""
        return Windows(self.source, self.target, self.pipeline, self.scale, self.pipeline.hop, 0.0)

    @property
    def stages(self) -> tuple[Movements]:
        return (self.movements,)

    def check_settings(self) -> None:
        self.windows.check_settings()
        self.movements.check_pipeline(self.pipeline)

    @property
    def names(self) -> tuple[str, ...]:
        return self.movements.names(self.pipeline.channels)

    @property
    def row_noun(self) -> str:
        return "movements"

    @property
    def emg_columns(self) -> Mask:
        return np.arange(len(self.names)) < len(self.names) - self.movements.duration

    def check(self, segments: Sequence[Segment], warn: Warn) -> None:
        """Also say where a labelled row is not taken as a board would take it."""
        super().check(segments, warn)
        labelled = [segment for segment in segments if segment.label]
        missed, divided = [], []
        for segment in labelled:
            counts = _counts(self.windows, segment, ignore)
            found = len(self.movements.find(self._levels(counts)))
            if not found and named_rest([segment.label or ""]) is None:
                missed.append(segment.name)
            elif found > 1 and self._is_one_movement(segment, counts):
                divided.append(segment.name)
        if missed:
            warn(
                f"in {len(missed)} of {len(labelled)} rows ({some(missed)}) a board would find no "
                "movement and decide nothing; each is taken whole here"
            )
        if divided:
            warn(
                f"in {len(divided)} of {len(labelled)} rows ({some(divided)}) a board would find "
                "several movements; only the largest is taken here"
            )

    def extract(self, segment: Segment, warn: Warn) -> Examples:
        counts, hop = _counts(self.windows, segment, warn), self.pipeline.hop
        spans = self.movements.find(self._levels(counts))
        if spans and self._is_one_movement(segment, counts):
            spans = [max(spans, key=lambda span: span.area)]
        elif not spans and (segment.label or named_rest(self.target.labels) is not None):
            hops = len(counts) // hop
            spans = [Span(list(range(min(hops, self.movements.longest))), hops)]
        elif not spans:
            warn(f"{segment.name}: there is no movement in it as strong as those of training")
        rows = self.movements.features(self.pipeline, then_rest(self.pipeline, counts), spans)
        ends = np.array([min((span.end + 1) * hop, len(counts)) - 1 for span in spans])
        return Examples(ends / self.pipeline.rate, rows.astype(np.float64))

    def _levels(self, counts: Ints) -> Ints:
        return hop_levels(self.pipeline, then_rest(self.pipeline, counts))

    def _is_one_movement(self, segment: Segment, counts: Ints) -> bool:
        return bool(segment.label) and len(counts) <= self.movements.longest * self.pipeline.hop

    def integer(self, predictor: Predictor, x: Floats) -> IntegerModel:
        network, _ = quantise(_evened(predictor.dense()), x.astype(np.int64))
        inputs, labels = self.source.inputs, self.target.labels
        return IntegerModel(self.pipeline, (*self.stages, network), inputs, labels)

    def signals(self, segment: Segment) -> tuple[Floats, Floats]:
        return self.windows.signals(segment)


def _evened(mlp: FloatNetwork) -> Mlp:
    """The same classifier, with its inputs rescaled so that each has weights of a like size.

    Rest lies so far from the other classes that the weights on the level would otherwise leave
    none of the 8 bits for the features that tell those classes apart.
    """
    first = mlp.layers[0].copy()
    sizes = np.maximum(np.abs(first[:, :-1]).max(axis=0), 1e-12)
    factors = np.maximum(np.minimum(sizes.max() / sizes, _COARSEST_SCALE / mlp.scale), 1)
    first[:, :-1] *= factors
    layers = (first, *mlp.layers[1:])
    return dense_network(mlp.centre, mlp.scale * factors, layers, mlp.activations)


def _counts(windows: Windows, segment: Segment, warn: Warn) -> Ints:
    counts, gaps = windows.counts(segment.recording, warn)
    if len(counts) < windows.pipeline.hop:
        raise InputError(
            f"{segment.name} lasts {1000 * len(counts) / windows.pipeline.rate:.0f} ms, which is "
            f"shorter than one hop of {1000 * HOP_SECONDS:g} ms"
        )
    warn_of_gaps(segment, gaps, warn)
    return counts


def _floor(windows: Windows, segments: Sequence[Segment], share: float) -> int:
    """A share of the weakest class's usual peak, raised to clear any class that is named rest."""
    peaks: dict[str, list[int]] = {}
    for segment in segments:
        levels = hop_levels(windows.pipeline, _counts(windows, segment, ignore))
        peaks.setdefault(segment.label or "", []).append(max(smoothed(levels)))
    usual = [float(np.median(each)) for each in peaks.values()]
    rest = named_rest(list(peaks))
    resting = usual.pop(rest) if rest is not None and len(usual) > 1 else 0.0
    clear_of_rest = min(_ABOVE_REST * resting, _HIGHEST_FLOOR * min(usual))
    return max(round(max(share * min(usual), clear_of_rest)), 2)
