"""How a segment becomes rows of features. Each kind of recipe has one `Extractor`."""

import pkgutil
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Protocol, Self

import numpy as np

from myoedge.dsp.adc import Adc
from myoedge.dsp.features import Ints
from myoedge.dsp.filters import Floats
from myoedge.dsp.pipeline import Pipeline
from myoedge.errors import InputError
from myoedge.features.scale import Scale
from myoedge.features.source import EmgSource, SignalOptions
from myoedge.features.target import Target
from myoedge.files.recording import Recording
from myoedge.files.studies.segment import Segment
from myoedge.files.studies.trials import TrialRules
from myoedge.learn.fit import ObjectiveFactory, Predictor
from myoedge.learn.gaussian.placement import Placement
from myoedge.learn.splits import Mask
from myoedge.messages import Warn
from myoedge.stages.integer_model import IntegerModel
from myoedge.stages.stage import Stage

KINDS = {
    "windows": "myoedge.features.windows:Windows",
    "samples": "myoedge.features.samples:Samples",
    "movement": "myoedge.features.movement:Movement",
    "board-movement": "myoedge.features.board_movement:BoardMovement",
    "narx": "myoedge.features.narx:Narx",
    "board-narx": "myoedge.features.board_narx:BoardNarx",
    "wavelet": "myoedge.features.wavelet:Wavelet",
}
"""A recipe's `features.kind`, and the class that does it."""


@dataclass(frozen=True, eq=False)
class Examples:
    """A row of features for each time, in seconds into the segment."""

    times: Floats
    x: Floats

    def where(self, rows: Mask | slice) -> "Examples":
        return Examples(self.times[rows], self.x[rows])


@dataclass(frozen=True, eq=False)
class Piece:
    """The next `counts` of a recording, and the `ends` and `features` of the windows that they
    complete. Those that are `whole` touch no gap."""

    counts: Ints
    ends: Ints
    features: Ints
    whole: Mask

    def examples(self, rate: float) -> Examples:
        return Examples(self.ends / rate, self.features.astype(np.float64)).where(self.whole)


class BoardInput(Protocol):
    """What a board takes from a recording, and the pipeline that it goes through."""

    @property
    def source(self) -> EmgSource: ...

    @property
    def pipeline(self) -> Pipeline: ...

    @property
    def scale(self) -> Scale: ...

    def counts(
        self, recording: Recording, warn: Warn, adc: Adc | None = None
    ) -> tuple[Ints, Mask]: ...


class BoardWindows(BoardInput, Protocol):
    """The windows that a board computes from a recording's EMG: `windows.Windows`."""

    def counts(
        self, recording: Recording, warn: Warn, adc: Adc | None = None, level: Floats | None = None
    ) -> tuple[Ints, Mask]: ...

    def count_pieces(self, recording: Recording, warn: Warn) -> Iterator[tuple[Ints, Mask]]: ...

    def pieces(self, segment: Segment, warn: Warn) -> Iterator[Piece]: ...

    def placement(self, ring: bool) -> Placement:
        """How these features change when the electrodes are put on again."""


@dataclass(frozen=True)
class Extractor(ABC):
    """A subclass adds its settings as fields, which `model.json` stores.

    It defines `Options` (the dataclass of a recipe's `[features]` table), `plan`, `names` and
    `extract`. The other methods have defaults.
    """

    source: EmgSource
    target: Target

    Options: ClassVar[type]
    off_board: ClassVar[str] = ""
    """Why a board cannot compute these features."""
    trial_rules: ClassVar[TrialRules] = TrialRules()
    """How files become trials where no study lists them."""
    score_titles: ClassVar[Mapping[str, str]] = {}
    """Titles to show in place of those in `model.results.TITLES`."""
    span_label: ClassVar[str | None] = None
    """A label with which `extract` takes a whole segment as one example."""
    follows_stimulus: ClassVar[bool] = False
    """Whether it is also scored at intensities of stimulus that it never saw."""

    @classmethod
    def plan_target(cls, target: Target, segments: Sequence[Segment], warn: Warn) -> Target:
        """Settle the target. Its channel, if it has one, is then not among the source's inputs."""
        return target.plan(segments, warn)

    @classmethod
    def plan_source(
        cls, options: SignalOptions, segments: Sequence[Segment], target: Target, warn: Warn
    ) -> EmgSource:
        """Settle the channels that are read, their rate and their filters."""
        return EmgSource.plan(options, segments, target.channel, warn)

    @classmethod
    @abstractmethod
    def plan(
        cls,
        options: Any,
        source: EmgSource,
        target: Target,
        segments: Sequence[Segment],
        warn: Warn,
    ) -> Self:
        """Settle every setting, from the training rows alone."""

    @property
    @abstractmethod
    def names(self) -> tuple[str, ...]:
        """A name for each column of features."""

    @abstractmethod
    def extract(self, segment: Segment, warn: Warn) -> Examples:
        """The rows that are scored and predicted. Raises InputError if the segment is too short."""

    @property
    def channels(self) -> tuple[int, ...]:
        """Those of a file that it reads, counted from 1."""
        return self.source.inputs

    @property
    def windows(self) -> BoardInput | None:
        """Those that a board computes for it, if a board can."""
        return None

    @property
    def sliding(self) -> BoardWindows | None:
        """Its `windows`, if each is a row of features. It can then follow a live signal."""
        return None

    @property
    def stages(self) -> tuple[Stage, ...]:
        """Those with which a board makes its features out of the `windows`."""
        return ()

    @property
    def never_negative(self) -> bool:
        """Whether a value below 0 is taken as 0."""
        return False

    @property
    def scalogram(self) -> tuple[str, Sequence[float]] | None:
        """The wavelet and the scales for a report to plot."""
        return None

    def check_settings(self) -> None:
        """Raise InputError unless the stored settings agree with each other."""
        source, labels = self.source, self.target.labels
        if not source.inputs or len(set(source.inputs)) < len(source.inputs):
            raise InputError("features.source.inputs must name one channel or more, each once")
        if len(source.units) != len(source.inputs):
            raise InputError("features.source needs a unit for each of its inputs")
        source.chain.check(source.rate)
        if self.target.kind == "label":
            if len(labels) < 2 or len(set(labels)) < len(labels):
                raise InputError("a classifier needs two labels or more, all different")
        elif labels:
            raise InputError("only a classifier has labels")

    def check(self, segments: Sequence[Segment], warn: Warn) -> None:
        """Warn of recordings that are unfit to train on, to score or to predict from."""
        self.source.check(segments, warn)

    def for_training(self, segment: Segment, examples: Examples) -> Examples:
        """The rows to train on, given those of `extract`."""
        return examples

    def truth(self, segment: Segment, times: Floats) -> Floats:
        """What should be predicted. Rows where it is NaN are left out."""
        matched = replace(segment, recording=self.source.matched(segment.recording))
        return self.target.values(matched, times)

    def outputs(self, predictor: Predictor, segment: Segment, examples: Examples) -> Floats:
        """Run a predictor over a segment. One that feeds on its own outputs overrides this."""
        return predictor.outputs(examples.x)

    def measured(self, examples: Examples) -> Floats | None:
        """The truth, if the recording itself holds it, so that predictions have a residual."""
        return None

    def variants(self, predictors: dict[str, Predictor], examples: Examples) -> dict[str, Floats]:
        """Other ways to run the `heldout` and `baseline` predictors, by name, to be scored too."""
        return {}

    def references(
        self, training: Sequence[Segment], segment: Segment, examples: Examples
    ) -> dict[str, Floats]:
        """Predictions of further baselines, by name, to be scored beside the model's."""
        return {}

    @property
    def row_noun(self) -> str:
        """What a message calls the rows of features."""
        return "windows"

    @property
    def emg_columns(self) -> Mask:
        """The features that come from the EMG. With none, no model is trained without them."""
        return np.ones(len(self.names), dtype=bool)

    @property
    def jitter(self) -> Floats | None:
        """See `learn.fit.Rows`."""
        return None

    @property
    def feedback(self) -> int:
        """See `learn.fit.Rows`."""
        return 0

    @property
    def objectives(self) -> Mapping[str, ObjectiveFactory]:
        """See `learn.fit.Rows`."""
        return {}

    @property
    def suggests_smoothing(self) -> bool:
        """Whether the report suggests a cut-off for smoothing the rectified EMG."""
        return self.source.sensor != "envelope"

    def board_features(self, examples: Examples) -> Ints:
        """What the integer model takes for these rows."""
        return examples.x.astype(np.int64)

    def integer(self, predictor: Predictor, x: Floats) -> IntegerModel:
        """Quantise with the training rows `x`, or raise InputError with the reason why not."""
        raise InputError(self.off_board)

    def signals(self, segment: Segment) -> tuple[Floats, Floats]:
        """The EMG before and after processing, a column a channel at `source.rate`, to plot."""
        raw = self.source.values(segment.recording)[0]
        return raw, self.source.filtered(raw)


def warn_of_gaps(segment: Segment, gaps: Mask, warn: Warn) -> None:
    """For an extractor that reads across gaps, and so leaves no row out."""
    if gaps.any():
        warn(f"{segment.name}: {gaps.mean():.1%} of its samples are missing, and are bridged")


def extractor_class(kind: object) -> type[Extractor]:
    if not isinstance(kind, str) or kind not in KINDS:
        raise InputError(f"features.kind must be one of {', '.join(KINDS)}, not {kind!r}")
    extractor: type[Extractor] = pkgutil.resolve_name(KINDS[kind])
    return extractor
