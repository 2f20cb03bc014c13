"""Evoked EMG from the stimulus and its own past, after Khodadadi et al. See docs/narx.md."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from msgspec import Meta
from scipy.stats import skew

from myoedge.dsp.filters import Chain, Floats
from myoedge.errors import InputError
from myoedge.features.extractor import Examples, Extractor
from myoedge.features.inputs import default_inputs
from myoedge.features.narx_trials import EVOKED_TRIALS
from myoedge.features.source import EmgSource, SignalOptions
from myoedge.features.target import Target
from myoedge.files.channel_names import is_named_stimulus
from myoedge.files.recording import Recording
from myoedge.files.studies.segment import Segment
from myoedge.learn.fit import ObjectiveFactory, Predictor
from myoedge.learn.narx import ClosedLoop, delayed, free_run, one_step
from myoedge.learn.splits import Mask
from myoedge.messages import Warn, ignore, option
from myoedge.schema import Count

PAPER_DELAYS, MOST_DELAYS = 100, 1000
Delays = Annotated[int, Meta(ge=1, le=MOST_DELAYS)]
_SHORTEST_FILTERED = 0.25  # seconds; in less, a 5 Hz high-pass and a notch never settle
_HIGHEST_LOWPASS = 0.45  # of the rate; nearer the Nyquist frequency, it is left out
_RESPONSE_SHARE = 0.99  # of the energy after a pulse, which the stimulus's delays should span


@dataclass(frozen=True)
class NarxOptions:
    """Delays are in samples. Training takes about `rows` samples at most, in runs of `run`."""

    stimulus_delays: int | Literal["auto"] = "auto"
    emg_delays: int = PAPER_DELAYS
    rows: int = 40_000
    run: int = 400

    def __post_init__(self) -> None:
        counts = (self.emg_delays, self.stimulus_delays)
        if not all(n == "auto" or 1 <= n <= MOST_DELAYS for n in counts):
            raise InputError(f"features.stimulus_delays and emg_delays must be 1 to {MOST_DELAYS}")
        if not 1 <= self.run <= self.rows:
            raise InputError("features.run must be 1 or more, and no more than features.rows")


@dataclass(frozen=True)
class Narx(Extractor):
    """`source` is the EMG. With no `stimulus` channel, it is one pulse of the row's `intensity`.

    `share` of the runs are trained on. A sweep that is not filtered has `level` taken off it.
    Free-running predictions stay within +/- `limit`.
    """

    stimulus: Count | None
    stimulus_delays: Delays = PAPER_DELAYS
    emg_delays: Delays = PAPER_DELAYS
    run: Count = 1
    share: float = 1.0
    level: float | None = None
    limit: Annotated[float, Meta(ge=0)] = 0.0

    Options = NarxOptions
    follows_stimulus = True
    trial_rules = EVOKED_TRIALS
    score_titles: ClassVar[Mapping[str, str]] = {
        "heldout": "held out, free-running",
        "baseline": "linear ARX, free-running",
    }
    off_board = "NARX was trained in floats; export it as ONNX, or train `narx-board` for a Due"

    @classmethod
    def plan_source(
        cls, options: SignalOptions, segments: Sequence[Segment], target: Target, warn: Warn
    ) -> EmgSource:
        """The stimulus is no EMG, but it is read, so there is no warning that it is left out."""
        recordings = [segment.recording for segment in segments]
        use = options.use or default_inputs(recordings, target.channel, ignore)
        return super().plan_source(replace(options, use=use), segments, target, warn)

    @classmethod
    def plan(
        cls,
        options: NarxOptions,
        source: EmgSource,
        target: Target,
        segments: Sequence[Segment],
        warn: Warn,
    ) -> Self:
        if target.kind != "signal":
            raise InputError("features of the kind 'narx' need target.kind = 'signal'")
        stimulus, emg = _roles(segments[0], source.inputs, target.channel, warn)
        unit, chain, level = segments[0].recording.channel(emg).unit, source.chain, None
        if (chain.lowpass or 0) >= _HIGHEST_LOWPASS * source.rate:
            chain = replace(chain, lowpass=None)
        source = replace(source, inputs=(emg,), units=(unit,), chain=chain)
        if max(segment.recording.duration for segment in segments) < _SHORTEST_FILTERED:
            warn(f"trials under {_SHORTEST_FILTERED:g} s are left unfiltered")
            level = float(np.median([source.values(s.recording)[0][0, 0] for s in segments]))
            source = replace(source, chain=Chain())
        draft = cls(source, replace(target, unit=unit), stimulus, level=level)
        pairs = [draft._pair(segment)[0] for segment in segments]
        if not any(pair[:, 0].any() for pair in pairs):
            raise InputError("the stimulus is zero in every training row")
        delays = (
            _delays_to_span(pairs) if options.stimulus_delays == "auto" else options.stimulus_delays
        )
        if options.stimulus_delays == "auto" and delays > PAPER_DELAYS:
            warn(f"the response outlasts {PAPER_DELAYS} delays of the stimulus, so it has {delays}")
        return replace(
            draft,
            stimulus_delays=delays,
            emg_delays=options.emg_delays,
            run=options.run,
            share=min(options.rows / sum(map(len, pairs)), 1.0),
            limit=2 * max(float(np.abs(pair[:, 1]).max()) for pair in pairs),
        )

    @property
    def names(self) -> tuple[str, ...]:
        stimulus = (f"stimulus_{n}" for n in range(self.stimulus_delays))
        return (*stimulus, *(f"emg_{n + 1}" for n in range(self.emg_delays)))

    @property
    def row_noun(self) -> str:
        return "samples"

    @property
    def emg_columns(self) -> Mask:
        return np.zeros(len(self.names), dtype=bool)

    @property
    def feedback(self) -> int:
        return self.emg_delays

    @property
    def objectives(self) -> Mapping[str, ObjectiveFactory]:
        return {"bptt": partial(ClosedLoop, feedback=self.emg_delays)}

    @property
    def suggests_smoothing(self) -> bool:
        return False

    def _pair(self, segment: Segment) -> tuple[Floats, Mask]:
        """Columns of stimulus and processed EMG, and the samples at which the EMG is missing."""
        recording, named = segment.recording, _named_stimulus(segment.recording)
        if named and len(recording.channels) == 1:
            values = replace(self.source, inputs=(named,), units=()).values(recording)[0]
            return np.hstack([values, np.zeros_like(values)]), np.ones(len(values), dtype=bool)
        if stimulus := named or self.stimulus:
            if stimulus in self.source.inputs:
                raise InputError(
                    f"channel {stimulus} of {segment.name} is the stimulus, and this model takes "
                    "it for the EMG; record the channels in the order that it was trained on"
                )
            values, gaps = self.source.values(recording, [stimulus])
        elif "intensity" in segment.numbers:
            values, gaps = self.source.values(recording)
            values = np.hstack([values, segment.numbers["intensity"] * np.eye(len(values), 1)])
        else:
            raise InputError(
                f"{segment.name} has no stimulus; give a channel named 'stimulus', a table of "
                "sweeps headed by their intensity, or a study with an `intensity` column"
            )
        emg = values[:, 0]
        emg = self.source.filtered(emg) if self.level is None else emg - self.level
        return np.column_stack([values[:, 1], emg]), gaps

    def extract(self, segment: Segment, warn: Warn) -> Examples:
        """Only the stimulus and the EMG, which is NaN where missing. `regressors` expands them."""
        pair, gaps = self._pair(segment)
        if gaps.any() and not gaps.all():
            warn(f"{segment.name}: {gaps.sum()} samples are missing, and are not scored")
        pair[gaps, 1] = np.nan
        return Examples(np.arange(len(pair)) / self.source.rate, pair)

    def check(self, segments: Sequence[Segment], warn: Warn) -> None:
        """Nothing is checked: an evoked response may well be flat, or missing."""

    def regressors(self, examples: Examples) -> tuple[Floats, Floats]:
        """The delayed stimulus and the delayed EMG. Side by side, they are the network's input."""
        stimulus, emg = np.nan_to_num(examples.x).T
        before = stimulus[0] if self.level is None else 0  # A sweep starts from rest.
        return delayed(stimulus, self.stimulus_delays, 0, before), delayed(emg, self.emg_delays, 1)

    def for_training(self, segment: Segment, examples: Examples) -> Examples:
        count = len(examples.times)
        runs = math.ceil(count / self.run)
        chosen = np.random.default_rng(0).permutation(runs) < self.share * runs
        rows = np.repeat(chosen, self.run)[:count]
        if self.level is None:  # What came before a continuous recording is not known.
            rows[: self.stimulus_delays] = False
        parts = [part[rows] for part in self.regressors(examples)]
        return Examples(examples.times[rows], np.hstack(parts))

    def truth(self, segment: Segment, times: Floats) -> Floats:
        emg = self.extract(segment, ignore).x[:, 1]
        return emg.take(np.rint(times * self.source.rate).astype(int))

    def measured(self, examples: Examples) -> Floats:
        return examples.x[:, 1]

    def outputs(self, predictor: Predictor, segment: Segment, examples: Examples) -> Floats:
        return free_run(predictor.dense(), self.regressors(examples)[0], self.limit)

    def variants(self, predictors: dict[str, Predictor], examples: Examples) -> dict[str, Floats]:
        names = {"one_step_ahead": "heldout", "linear_one_step_ahead": "baseline"}
        parts = self.regressors(examples)
        return {name: one_step(predictors[key], *parts)[:, 0] for name, key in names.items()}

    def references(
        self, training: Sequence[Segment], segment: Segment, examples: Examples
    ) -> dict[str, Floats]:
        """The last sample, and for sweeps the mean of those at the nearest intensity."""
        predictions = {"repeating_the_last_sample": self.regressors(examples)[1][:, 0]}
        if self.level is not None:
            pairs, count = [self._pair(other)[0] for other in training], len(examples.x)
            apart = np.abs([pair[:, 0].max() - examples.x[:, 0].max() for pair in pairs])
            near = [pairs[i][:count, 1] for i in np.flatnonzero(apart == apart.min())]
            predictions["mean_sweep"] = np.mean(
                [np.pad(y, (0, count - len(y))) for y in near], axis=0
            )
        return predictions

    def signals(self, segment: Segment) -> tuple[Floats, Floats]:
        return self.source.values(segment.recording)[0], self._pair(segment)[0][:, 1:]


def _named_stimulus(recording: Recording) -> int | None:
    names = [channel.name for channel in recording.channels]
    return next((n for n, name in enumerate(names, start=1) if is_named_stimulus(name)), None)


def _roles(
    segment: Segment, inputs: Sequence[int], target: int | None, warn: Warn
) -> tuple[int | None, int]:
    """The channels of the stimulus and of the EMG."""
    recording = segment.recording
    stimulus, every = _named_stimulus(recording), range(1, len(recording.channels) + 1)
    if stimulus is None and "intensity" in segment.numbers:
        return None, target or inputs[0]
    if stimulus is None and target and len(inputs) == 1:
        stimulus = inputs[0]
    if stimulus is None and len(every) == 2:
        skewness = [skew(channel.values, nan_policy="omit") for channel in recording.channels]
        stimulus = 1 + int(np.argmax(np.nan_to_num(np.abs(skewness))))
        warn(
            f"channel {stimulus} looks like the stimulus; if not, give {option('use')} and "
            f"{option('target')}"
        )
    others = [n for n in (*inputs, *every) if n != stimulus]
    if stimulus is None or stimulus == target or not others:
        raise InputError(
            f"NARX needs a stimulus and the EMG that it evoked; say which channels of "
            f"{recording.source} they are, with {option('use')} for the stimulus and "
            f"{option('target')} for the EMG"
        )
    if target is None and len(set(inputs) - {stimulus}) > 1:
        warn(f"channel {others[0]} is taken for the EMG; see {option('target')}")
    return stimulus, target or others[0]


def _delays_to_span(pairs: Sequence[Floats]) -> int:
    """The paper's delays, or up to three times that to span 99% of the response to a pulse."""
    energy = np.zeros(3 * PAPER_DELAYS)
    for stimulus, emg in (pair.T for pair in pairs):
        now = np.arange(len(emg))
        since = now - np.maximum.accumulate(np.where(stimulus != 0, now, -len(energy)))
        within = since < len(energy)
        energy += np.bincount(since[within], emg[within] ** 2, len(energy))
    needed = 1 + int(np.argmax(np.cumsum(energy) >= _RESPONSE_SHARE * energy.sum()))
    return PAPER_DELAYS if needed <= PAPER_DELAYS else 10 * (needed // 10 + 1)
