"""Which channels a model reads, at what rate, and through which filters.

The detectors load `scipy.signal`, which is slow, so they are imported only where training plans.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import mode
from typing import Any, Literal

from myoedge.analysis.levels import is_flat
from myoedge.boards.sensors import sensor
from myoedge.dsp.filters import Chain, Floats
from myoedge.errors import InputError
from myoedge.features.inputs import default_inputs, label_channels
from myoedge.features.layout import check_agreement, matched, shared_names
from myoedge.features.resampled import Inputs, Resampled, Survey
from myoedge.files.recording import Recording
from myoedge.files.studies.segment import Segment, some
from myoedge.files.units import volts
from myoedge.learn.splits import Mask
from myoedge.messages import Warn, Warnings, ignore, option
from myoedge.schema import build, plain

_SAME_RATE = 1.001  # Rates within this ratio are one rate, measured by different clocks.
_SLOWEST_SHARE = 0.9  # of a model's rate


@dataclass(frozen=True)
class SignalOptions:
    """A recipe's `[signal]` table. `filters` overrides fields of the sensor's `Chain`; 0 is off."""

    use: tuple[int, ...] | None = None
    rate: float | None = None
    sensor: str = "auto"
    mains: float | Literal["auto"] = "auto"
    filters: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.rate is not None and not 1 <= self.rate <= 1e6:
            raise InputError(f"signal.rate must be 1 Hz to 1 MHz, not {self.rate:g} Hz")
        if self.mains not in ("auto", 0) and not 10 <= float(self.mains) <= 100:
            raise InputError(f"the mains is 50 or 60 Hz, or 0 for no notch, not {self.mains:g}")


@dataclass(frozen=True)
class EmgSource:
    """The EMG channels, counted from 1, with each one's unit, and how they are treated.

    `columns` is how many channels the training files had, if they agreed. `names` are their names,
    by which the inputs are found in other recordings; with none, they go by position.
    """

    inputs: tuple[int, ...]
    units: tuple[str, ...]
    rate: float
    sensor: str
    chain: Chain
    columns: int | None = None
    names: tuple[str, ...] = ()

    @classmethod
    def plan(
        cls, options: SignalOptions, segments: Sequence[Segment], target: int | None, warn: Warn
    ) -> "EmgSource":
        """Settle from the training rows what the recipe leaves open. `target` is not an input."""
        from myoedge.analysis.artefacts import check_artefacts
        from myoedge.analysis.detect import find_mains

        recordings = [segment.recording for segment in segments]
        labels = label_channels(segments)
        if labelled := labels.intersection(options.use or ()):
            raise InputError(
                f"channel {min(labelled)} holds the labels, so it cannot be in {option('use')}"
            )
        inputs = options.use or default_inputs(recordings, target, warn, labels)
        if len(set(inputs)) < len(inputs):
            raise InputError(f"channels {inputs} name one channel twice")
        if target in inputs:
            raise InputError(
                f"channel {target} is the target, so it cannot be in {option('use')} too"
            )
        chosen = [recording.select(inputs) for recording in recordings]
        rates = [options.rate or recording.matrix()[1] for recording in chosen]
        rate = mode(rates)
        if max(rates) > _SAME_RATE * min(rates):
            warn(f"the rates run from {min(rates):g} to {max(rates):g} Hz; all become {rate:g} Hz")
        flat = [n for n in inputs if all(is_flat(r.channel(n).values) for r in recordings)]
        if len(flat) == len(inputs):
            raise InputError(
                f"the signal is flat in every training row; check the leads and {option('use')}"
            )
        for number in flat:
            warn(
                f"channel {number} is flat in every training row; leave it out with {option('use')}"
            )
        channels = [channel for recording in chosen for channel in recording.channels]
        takes = takes_of(segments, inputs)
        name = _sensor_name(options.sensor, takes, warn)
        if warn is not ignore:  # each fold plans again, unheard
            check_artefacts(takes, name, warn)
        mains = find_mains(channels) if options.mains == "auto" else options.mains
        chain = plain(sensor(name).chain(rate, mains or None))
        chain |= {key: value or None for key, value in options.filters.items()}
        units = tuple(channel.unit for channel in chosen[0].channels)
        counts = {len(recording.channels) for recording in recordings}
        columns = counts.pop() if len(counts) == 1 else None
        check_agreement(recordings, inputs, warn)
        filters = build(Chain, chain, "signal.filters")
        return cls(inputs, units, rate, name, filters, columns, shared_names(recordings, inputs))

    def matched(self, recording: Recording, warn: Warn = ignore) -> Recording:
        """The recording with its channels where the training files had them."""
        return matched(recording, self.names, self.inputs, warn)

    def check(self, segments: Sequence[Segment], warn: Warn) -> None:
        """Warn of other columns than in training, and of raw EMG that is flat, as if unplugged."""
        files: dict[str, list[str]] = {}
        for segment in segments:
            naming = Warnings()
            recording, problems = self.matched(segment.recording, naming), list(naming)
            if self.columns and len(recording.channels) not in (self.columns, max(self.inputs)):
                problems.append(
                    f"it has {len(recording.channels)} channels, and the training files had "
                    f"{self.columns}; the model reads {', '.join(map(str, self.inputs))}"
                )
            if (slowest := self.too_slow(recording)) is not None:
                problems.append(
                    f"it is sampled at {slowest:g} Hz and the model works at {self.rate:g} Hz, so "
                    "it lacks frequencies that the model reads"
                )
            surveys = {n: Survey.of(recording.channel(n)) for n in self.inputs}
            flat = [str(n) for n, survey in surveys.items() if survey.is_flat]
            if flat and self.bipolar:
                which = "channel {} is" if len(flat) == 1 else "channels {} are"
                problems.append(f"{which.format(', '.join(flat))} flat; check the leads")
            if any(survey.has_skips for survey in surveys.values()):
                problems.append("it often skips a sample or a few, which are filled in with a line")
            for problem in problems:
                files.setdefault(problem, []).append(segment.name)
        for problem, names in files.items():
            warn(f"{some(names)}: {problem}")

    def too_slow(self, recording: Recording) -> float | None:
        """The rate of a recording's inputs, if resampling cannot make up for it."""
        slowest = min(channel.rate for channel in recording.select(self.inputs).channels)
        return slowest if slowest < _SLOWEST_SHARE * self.rate else None

    @property
    def bipolar(self) -> bool:
        return sensor(self.sensor).bipolar

    def values(self, recording: Recording, extra: Sequence[int] = ()) -> tuple[Floats, Mask]:
        """The inputs, then the `extra` channels, at this rate and in these units.

        Gaps are bridged with a line, and marked in the mask.
        """
        inputs = self.open(recording, extra)
        return inputs.piece(0, len(inputs))

    def open(self, recording: Recording, extra: Sequence[int] = ()) -> Inputs:
        """What gives `values` a piece at a time."""
        channels = self.matched(recording).select([*self.inputs, *extra]).channels
        units = [
            (volts(c.unit), volts(unit)) for c, unit in zip(channels, self.units, strict=False)
        ]
        return Inputs(
            tuple(Resampled(channel, self.rate, recording.source) for channel in channels),
            tuple(given / wanted if given and wanted else 1.0 for given, wanted in units),
        )

    def filtered(self, values: Floats) -> Floats:
        """Run the chain in floats, with a raw signal's offset removed so that it starts quietly."""
        if self.bipolar:
            values = values - values.mean(axis=0)
        return self.chain.apply(values, self.rate)


def takes_of(segments: Sequence[Segment], inputs: Sequence[int]) -> list[Recording]:
    """The `inputs` of each segment, or of the whole recording that it is a run of."""
    wholes = dict.fromkeys(segment.whole or segment for segment in segments)
    return [whole.recording.select(inputs) for whole in wholes]


def sensors_shown(recordings: Sequence[Recording]) -> tuple[str, ...]:
    """The kinds of sensor that takes of the same inputs may be from, the likeliest first."""
    from myoedge.analysis.detect import likely_sensors

    return likely_sensors(list(zip(*(each.channels for each in recordings), strict=True)))


def _sensor_name(asked: str, recordings: Sequence[Recording], warn: Warn) -> str:
    from myoedge.analysis.detect import check_sensor

    stated = sorted({recording.sensor for recording in recordings if recording.sensor})
    channels = [channel for recording in recordings for channel in recording.channels]
    if asked != "auto":
        stated = [asked]
    if len(stated) > 1:
        raise InputError(f"the recordings come from different sensors: {', '.join(stated)}")
    if stated:
        check_sensor(stated[0], channels, warn)
        return stated[0]
    kind = sensors_shown(recordings)[0]
    if kind != "raw":
        warn(f"the signal is taken to be from the sensor '{kind}'; see {option('sensor')}")
    return kind
