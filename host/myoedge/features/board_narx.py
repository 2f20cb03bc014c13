"""NARX as a Due runs it, on the 12-bit codes of the stimulus. See docs/narx.md."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Self

import numpy as np
from msgspec import Meta

from myoedge.boards.facts import DUE
from myoedge.dsp.adc import Adc
from myoedge.dsp.features import Ints
from myoedge.dsp.filters import Floats
from myoedge.dsp.pipeline import Pipeline
from myoedge.errors import InputError
from myoedge.features.extractor import Examples
from myoedge.features.narx import PAPER_DELAYS, Narx, NarxOptions
from myoedge.features.scale import Scale
from myoedge.features.source import EmgSource
from myoedge.features.target import Target
from myoedge.files.recording import Recording
from myoedge.files.stimulus import FULL_SCALE
from myoedge.files.studies.segment import Segment
from myoedge.learn.predictor import Predictor
from myoedge.learn.quantise_narx import quantise_narx
from myoedge.learn.splits import Mask
from myoedge.messages import Warn, option
from myoedge.stages.integer_model import IntegerModel
from myoedge.stages.narx import TAPS, TOP, padded

_DAC_GAIN = TOP / FULL_SCALE
_FEWEST_CODES = 128  # for the strongest stimulus, or the DAC's scale is too coarse for it
_HEADROOM = 1.5
_DELAYS_A_SECOND = 2 * PAPER_DELAYS * DUE.max_rate  # that a Due can take through 20 units


@dataclass(frozen=True)
class BoardNarx(Narx):
    """The stimulus's code is `gain` times its value, plus `zero`. If the model `follows_dac`, that
    is the code which a Due plays for it."""

    gain: Annotated[float, Meta(gt=0)] = _DAC_GAIN
    zero: Annotated[int, Meta(ge=0, le=TOP)] = 0
    follows_dac: bool = True

    @classmethod
    def plan(
        cls,
        options: NarxOptions,
        source: EmgSource,
        target: Target,
        segments: Sequence[Segment],
        warn: Warn,
    ) -> Self:
        if source.rate > DUE.max_rate:
            warn(f"a Due samples at {DUE.max_rate} Hz at most, so the model works at that rate")
            source = replace(source, rate=float(DUE.max_rate))
        planned = super().plan(options, source, target, segments, warn)
        if options.stimulus_delays == "auto":
            planned = planned._within_time(warn)
        return planned._scaled_to(segments, warn)

    def _within_time(self, warn: Warn) -> Self:
        """With no more delays than a Due has time for. Those of the EMG give way first."""
        room = int(_DELAYS_A_SECOND / self.source.rate) // TAPS * TAPS
        emg = min(self.emg_delays, max(room - padded(self.stimulus_delays), TAPS))
        stimulus = min(self.stimulus_delays, room - padded(emg))
        if (stimulus, emg) != (self.stimulus_delays, self.emg_delays):
            warn(
                f"at {self.source.rate:g} Hz a Due has time for {stimulus} delays of the stimulus "
                f"and {emg} of the EMG; {option('set', 'signal.rate=HZ')} with a lower rate gives "
                "it more"
            )
        return replace(self, stimulus_delays=stimulus, emg_delays=emg)

    def _scaled_to(self, segments: Sequence[Segment], warn: Warn) -> Self:
        values = np.concatenate([self._pair(segment)[0][:, 0] for segment in segments])
        low, high = min(values.min(), 0), max(values.max(), 0)
        in_volts = self.stimulus and segments[0].recording.channel(self.stimulus).unit == "V"
        if in_volts and low * _DAC_GAIN > -0.5 and _FEWEST_CODES <= high * _DAC_GAIN < TOP + 0.5:
            return self
        gain = float(TOP / (_HEADROOM * (high - low)))
        zero = round(-_HEADROOM * low * gain)
        warn(
            f"the stimulus is no command of 0 to {FULL_SCALE:g} V, so the board takes it as codes: "
            f"{gain:.4g} times its value, plus {zero}"
        )
        return replace(self, gain=gain, zero=zero, follows_dac=False)

    @property
    def windows(self) -> Self:
        return self

    @property
    def pipeline(self) -> Pipeline:
        """It passes on every sample of the stimulus as it is."""
        return Pipeline(self.source.rate, 1, features=("mean",), bipolar=False, adc=DUE.adc)

    @property
    def scale(self) -> Scale:
        return Scale(DUE.adc, (self.gain,), (float(self.zero),))

    def extract(self, segment: Segment, warn: Warn) -> Examples:
        examples = super().extract(segment, warn)
        self._warn_of_clipping(examples.x[:, :1], segment.name, warn)
        return examples

    def counts(self, recording: Recording, warn: Warn, adc: Adc | None = None) -> tuple[Ints, Mask]:
        """The codes of the stimulus. Sweeps follow one another."""
        trials = self.trial_rules.divide(Segment(recording))
        values = np.vstack([self._pair(trial)[0][:, :1] for trial in trials])
        self._warn_of_clipping(values, recording.source, warn)
        codes = self.scale.counts(values, None, adc or DUE.adc, bipolar=False)[0]
        return codes, np.zeros(len(codes), dtype=bool)

    def _warn_of_clipping(self, values: Floats, name: str, warn: Warn) -> None:
        if self.scale.counts(values, None, DUE.adc, bipolar=False)[1]:
            low, high = -self.zero / self.gain, (TOP - self.zero) / self.gain
            warn(f"{name}: the stimulus is clipped to the model's range, {low:.3g} to {high:.3g}")

    def board_features(self, examples: Examples) -> Ints:
        codes = self.scale.counts(examples.x[:, :1], None, DUE.adc, bipolar=False)[0]
        return self.pipeline.scale(codes).astype(np.int64)

    def integer(self, predictor: Predictor, x: Floats) -> IntegerModel:
        if not self.limit:
            raise InputError("the EMG is zero throughout")
        stage, decimals = quantise_narx(
            predictor.dense(),
            self.stimulus_delays,
            self.limit,
            self.gain,
            self.zero,
            holds_first=self.level is None,
        )
        unit = self.target.unit
        return IntegerModel(self.pipeline, (stage,), self.source.inputs, (), unit, decimals)
