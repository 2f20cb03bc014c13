"""Sliding-window features from the board's integer twin: the kind of model that deploys."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self

import numpy as np
from numpy.typing import NDArray

from myoedge.dsp.adc import Adc
from myoedge.dsp.features import AMPLITUDES, Ints
from myoedge.dsp.filters import Floats
from myoedge.dsp.pipeline import MAX_WINDOW, Pipeline, RunningPipeline
from myoedge.errors import InputError
from myoedge.features.extractor import Examples, Extractor, Piece
from myoedge.features.scale import Scale
from myoedge.features.source import EmgSource
from myoedge.features.target import Target
from myoedge.files.recording import Recording
from myoedge.files.stored import pieces
from myoedge.files.studies.segment import Segment
from myoedge.learn.fit import Predictor
from myoedge.learn.gaussian.placement import Placement
from myoedge.learn.splits import Mask
from myoedge.messages import Warn, Warnings, ignore
from myoedge.rules.rules import MIN_RATE
from myoedge.schema import Count
from myoedge.stages.integer_model import IntegerModel

_SIGNAL_STEPS = 64  # in one count of a 10-bit converter
_LOG_STEPS = 256  # of a logarithmic feature, in one doubling
_MOST_CLIPPED = 0.001  # the share of samples that may clip with no warning
_RAW_FEATURES = ("mav", "wl2", "cross", "zc", "ssc")
_ENVELOPE_FEATURES = ("mav", "wl", "mean")  # its level as a logarithm and as it is, and its ripple


@dataclass(frozen=True)
class WindowOptions:
    """Times are in ms; see docs/recipes.md."""

    names: tuple[str, ...] = ("mav",)
    window: float = 200.0
    hop: float = 25.0
    log: bool = True
    threshold: float = 0.0
    history: tuple[float, ...] = ()
    angle: bool = False
    stride: float = 50.0
    jitter: float = 0.0

    def __post_init__(self) -> None:
        if not self.names:
            raise InputError("features.names needs a feature")
        if min(self.window, self.hop, self.stride, *self.history) <= 0:
            raise InputError("the window, hop, stride and history must each be above 0 ms")


@dataclass(frozen=True)
class Windows(Extractor):
    """`stride` is the hop between training windows, in samples. `gain_jitter` is the deviation of
    the natural logarithm of each channel's gain, by which copies of them vary."""

    pipeline: Pipeline
    scale: Scale
    stride: Count
    gain_jitter: float

    Options = WindowOptions

    @classmethod
    def plan(
        cls,
        options: WindowOptions,
        source: EmgSource,
        target: Target,
        segments: Sequence[Segment],
        warn: Warn,
    ) -> Self:
        aux = [target.channel] if options.angle and target.channel else []
        emg, per_ms = len(source.inputs), source.rate / 1000
        recordings = [segment.recording for segment in segments]
        not_counts = [source.values(r, aux)[0] for r in recordings if r.adc is None]
        if not_counts:
            scale = Scale.plan(not_counts, emg, source.bipolar, warn)
            if source.bipolar and source.chain.highpass:
                scale = scale.around_own_levels(not_counts, emg)
        else:
            scale = Scale.unchanged(recordings[0].adc or Adc(), emg + len(aux))
        for name, ms in (("window", options.window), ("hop", options.hop)):
            if ms * per_ms > MAX_WINDOW:
                most = MAX_WINDOW // per_ms
                raise InputError(f"a {name} of {ms:g} ms is too long; the most is {most:.0f} ms")
        if options.hop * per_ms < 0.99:
            warn(f"a hop of {options.hop:g} ms is under one sample, so it is {1 / per_ms:.3g} ms")
        hop, window = (max(round(ms * per_ms), 1) for ms in (options.hop, options.window))
        whole_hops = options.window % options.hop == 0
        hop_is_close = abs(hop - options.hop * per_ms) <= 0.1 * hop
        if whole_hops and hop_is_close:
            window = hop * round(options.window / options.hop)  # A board keeps least for that.
        if window < 2 and source.rate < MIN_RATE:
            raise InputError(
                f"the rate, {source.rate:g} Hz, is too low to follow a muscle or to drive an "
                f"output; record at {MIN_RATE} Hz or more, with no long delay in the sketch"
            )
        if window < 2:
            raise InputError(f"a window of {options.window:g} ms holds fewer than two samples")
        shifts = [round(np.log2(ms * per_ms / hop + 1)) for ms in options.history]
        steps_per_count = _SIGNAL_STEPS if source.bipolar else _SIGNAL_STEPS / 2
        names = options.names
        if names == ("auto",):
            names = _RAW_FEATURES if source.bipolar else _ENVELOPE_FEATURES
        pipeline = Pipeline(
            source.rate,
            emg + len(aux),
            source.chain.quantise(source.rate),
            tuple(name for name in names if name != "cross" or emg > 1),
            window,
            hop,
            options.log,
            round(options.threshold * steps_per_count),
            tuple(max(shift, 1) for shift in shifts),
            len(aux),
            source.bipolar,
            scale.adc,
        )
        if not pipeline.features:
            raise InputError("the feature 'cross' needs two channels or more")
        stride = max(round(options.stride * per_ms), 1)
        return cls(source, target, pipeline, scale, stride, options.jitter)

    @property
    def names(self) -> tuple[str, ...]:
        return self.pipeline.names

    @property
    def channels(self) -> tuple[int, ...]:
        """The EMG channels, then the angle's if it is an input."""
        if self.pipeline.aux and self.target.channel:
            return (*self.source.inputs, self.target.channel)
        return self.source.inputs

    @property
    def windows(self) -> Self:
        return self

    @property
    def sliding(self) -> Self:
        return self

    def check_settings(self) -> None:
        super().check_settings()
        pipeline, scale = self.pipeline, self.scale
        if pipeline.rate != self.source.rate:
            raise InputError("features.pipeline and features.source differ in rate")
        if not pipeline.channels == len(self.channels) == len(scale.gain) == len(scale.offset):
            raise InputError(
                "features.pipeline, source and scale differ in their number of channels"
            )
        if pipeline.adc != scale.adc:
            raise InputError("features.pipeline and features.scale differ in their converter")

    def counts(
        self, recording: Recording, warn: Warn, adc: Adc | None = None, level: Floats | None = None
    ) -> tuple[NDArray[np.int64], Mask]:
        """Counts of `adc`, or of the model's own converter, and the samples that bridge gaps.

        `level` is the EMG's offset, for a centred scale; by default it is the recording's mean.
        """
        counts, gaps = zip(*self.count_pieces(recording, warn, adc, level), strict=True)
        return np.concatenate(counts), np.concatenate(gaps)

    def count_pieces(
        self, recording: Recording, warn: Warn, adc: Adc | None = None, level: Floats | None = None
    ) -> Iterator[tuple[Ints, Mask]]:
        """As `counts`, a piece at a time."""
        source, name, emg = self.source, recording.source, len(self.source.inputs)
        inputs, wanted = source.open(recording, self.channels[emg:]), adc or self.scale.adc
        length, centre = len(inputs), self.scale.centred and recording.adc is None
        if centre and level is None:
            totals = [inputs.piece(*piece)[0][:, :emg].sum(axis=0) for piece in pieces(length)]
            level = np.sum(totals, axis=0) / length
        clipped, extreme_counts, extreme_values = 0, [], []
        for piece in pieces(length):
            values, gaps = inputs.piece(*piece)
            if centre and level is not None:
                values[:, :emg] -= level
            counts, share = self.scale.counts(values, recording.adc, wanted, source.bipolar)
            clipped += round(share * counts.size)
            extreme_counts += [counts.min(axis=0), counts.max(axis=0)]
            extreme_values += [values.min(axis=0), values.max(axis=0)]
            yield counts, gaps
        if (share := clipped / (length * len(self.channels))) > _MOST_CLIPPED:
            warn(f"{name}: {share:.1%} of the samples lie beyond the model's range, and clip")
        elif np.ptp(extreme_counts, axis=0).max() <= 1 and np.ptp(extreme_values, axis=0).any():
            warn(f"{name} spans one count at most on the model's scale; is it in another unit?")
        if recording.sensor not in (None, source.sensor):
            warn(f"{name} is from the sensor '{recording.sensor}', not '{source.sensor}'")

    def pieces(self, segment: Segment, warn: Warn) -> Iterator[Piece]:
        """Follow a segment in constant memory. The warnings come after the last piece."""
        window, rate = self.pipeline.window, self.pipeline.rate
        running, samples, last_gap, left_out = RunningPipeline(self.pipeline), 0, -1, 0
        for counts, gaps in self.count_pieces(segment.recording, warn):
            ends, features = running.extract(counts)
            missing = np.append(last_gap, samples + np.flatnonzero(gaps))
            whole = missing[np.searchsorted(missing, ends, "right") - 1] <= ends - window
            samples, last_gap = samples + len(counts), missing[-1]
            left_out += int(np.sum(~whole))
            if samples >= window:  # A piece holds the longest window, so no other is passed over.
                yield Piece(counts, ends, features, whole)
        if samples < window:
            raise InputError(
                f"{segment.name} lasts {1000 * samples / rate:.0f} ms, which is shorter than "
                f"one window of {1000 * window / rate:.0f} ms"
            )
        if left_out:
            warn(f"{segment.name}: {left_out} windows touch a gap, and are left out")

    def extract(self, segment: Segment, warn: Warn) -> Examples:
        if segment.whole is not None:
            return self._of_run(segment, segment.whole, warn)
        parts = [piece.examples(self.pipeline.rate) for piece in self.pieces(segment, warn)]
        times, rows = [part.times for part in parts], [part.x for part in parts]
        return Examples(np.concatenate(times), np.concatenate(rows))

    def _of_run(self, run: Segment, whole: Segment, warn: Warn) -> Examples:
        """The windows of the whole recording whose last sample is in this run of a label."""
        examples, warnings = _of_whole(self, whole)
        for message in warnings:
            warn(message)
        times = examples.times + whole.start - run.start
        middles = times + 0.5 / self.pipeline.rate  # safe from rounding
        within = (middles > 0) & (middles < run.recording.duration)
        return Examples(times, examples.x).where(within)

    def for_training(self, segment: Segment, examples: Examples) -> Examples:
        examples = self._at_stride(segment, examples)
        if segment.whole is None:
            return examples
        # A window that reaches back into another trial would show that trial to the model.
        begins = segment.start + examples.times - (self.pipeline.window - 1.5) / self.pipeline.rate
        return examples.where(begins > segment.trial_start)

    def _at_stride(self, segment: Segment, examples: Examples) -> Examples:
        if self.pipeline.history or self.stride % self.pipeline.hop == 0:
            return examples.where(slice(None, None, max(self.stride // self.pipeline.hop, 1)))
        at_stride = replace(self, pipeline=replace(self.pipeline, hop=self.stride))
        return at_stride.extract(segment, ignore)

    @property
    def emg_columns(self) -> Mask:
        return np.array([each.channel < len(self.source.inputs) for each in self.pipeline.columns])

    @property
    def jitter(self) -> Floats | None:
        """Electrodes never sit twice alike. In logarithms, a gain adds to the amplitudes."""
        if not self.pipeline.log:
            return None
        steps = np.zeros((self.pipeline.channels, len(self.names)))
        for column, (feature, channel, _) in enumerate(self.pipeline.columns):
            if feature in AMPLITUDES:  # The variance goes with the square of the gain.
                steps[channel, column] = 2 if feature == "var" else 1
        return steps * (self.gain_jitter * _LOG_STEPS / float(np.log(2)))

    def placement(self, ring: bool) -> Placement:
        channels = len(self.source.inputs)
        gains = replace(self, gain_jitter=1.0).jitter
        if gains is None:
            gains = np.zeros((channels, len(self.names)))
        per_channel = int(self.emg_columns.sum()) // channels
        own = enumerate(self.pipeline.columns[:per_channel])
        between = tuple(place for place, column in own if column.feature == "cross")
        return Placement(gains[:channels], per_channel, ring, not self.source.bipolar, between)

    @property
    def never_negative(self) -> bool:
        """As a load is."""
        return (self.target.kind, self.target.column) == ("column", "load_kg")

    def outputs(self, predictor: Predictor, segment: Segment, examples: Examples) -> Floats:
        outputs = predictor.outputs(examples.x)
        return np.maximum(outputs, 0) if self.never_negative else outputs

    def integer(self, predictor: Predictor, x: Floats) -> IntegerModel:
        stages, decimals = predictor.stages(x.astype(np.int64), never_negative=self.never_negative)
        labels, unit = self.target.labels, self.target.unit
        return IntegerModel(self.pipeline, tuple(stages), self.channels, labels, unit, decimals)

    def signals(self, segment: Segment) -> tuple[Floats, Floats]:
        counts, emg = self.counts(segment.recording, ignore)[0], len(self.source.inputs)
        filtered = self.pipeline.filter(counts).astype(np.float64) * (256 / self.pipeline.gain)
        return counts[:, :emg].astype(np.float64), filtered[:, :emg]


@lru_cache(maxsize=2)  # The runs of a recording come in turn, each at the hop and at the stride.
def _of_whole(extractor: Windows, whole: Segment) -> tuple[Examples, Warnings]:
    warnings = Warnings()
    return extractor.extract(whole, warnings), warnings
