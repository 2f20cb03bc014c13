"""What an emulated board has on its analog pins: a recording, or the synthetic arm."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
from numpy.typing import NDArray

from myoedge.boards.analog import first_inputs, format_pins
from myoedge.dsp.adc import Adc
from myoedge.dsp.filters import Floats
from myoedge.errors import InputError, MissingRateError
from myoedge.features.scale import Scale
from myoedge.files.read import read
from myoedge.files.recording import Channel, Recording
from myoedge.messages import Warn, ignore, option
from myoedge.sim.arm import POSES, SyntheticArm

if TYPE_CHECKING:
    from myoedge.model.model import Model

Counts = NDArray[np.int64]


class AnalogSource(Protocol):
    synthetic: bool

    def start(self, rate: float) -> None:
        """The firmware has begun to sample, at the rate that its registers give."""

    def read(self, scans: int) -> Counts:
        """The next counts, a column for each pin from A0. Pins beyond them rest at mid-supply."""


class ArmSource:
    """The synthetic arm. It rests and makes each gesture in turn, until `pose` first cues it."""

    synthetic = True
    TURN_SECONDS = 2.0

    def __init__(self, adc: Adc, channels: int = 8, **options: Any) -> None:
        self._options = {"channels": channels, "adc": adc, **options}
        self._cued = False
        self.arm = SyntheticArm(**self._options)

    def pose(self, label: str, effort: float = 0.6) -> None:
        self._cued = True
        self.arm.pose(label, effort)

    def follow(self, label: str, times: Floats, efforts: Floats) -> None:
        self._cued = True
        self.arm.follow(label, times, efforts)

    def start(self, rate: float) -> None:
        if rate != self.arm.rate:
            label, self.arm = self.arm.label, SyntheticArm(rate=rate, **self._options)
            self.arm.pose(label)

    def read(self, scans: int) -> Counts:
        turn, active = divmod(int(self.arm.index / self.arm.rate / self.TURN_SECONDS), 2)
        label = list(POSES)[1 + turn % (len(POSES) - 1)] if active else "rest"
        if not self._cued and label != self.arm.label:
            self.arm.pose(label)
        return self.arm.read(scans)


class Playback:
    """Counts played from the top whenever sampling starts, and again whenever they run out.

    Column i goes to channel `inputs[i]`. With a `rate`, they are resampled to the board's own.
    """

    def __init__(
        self,
        counts: Counts,
        adc: Adc,
        inputs: Sequence[int] = (),
        rate: float | None = None,
        synthetic: bool = False,
    ) -> None:
        pins = np.array(inputs or range(1, counts.shape[1] + 1)) - 1
        self._given = np.full((len(counts), pins.max() + 1), adc.middle, dtype=np.int64)
        self._given[:, pins] = counts
        self._counts, self._rate, self._at = self._given, rate, 0
        self.synthetic = synthetic

    def start(self, rate: float) -> None:
        self._counts, self._at = resampled(self._given, self._rate, rate), 0

    def read(self, scans: int) -> Counts:
        self._at += scans
        return self._counts.take(np.arange(self._at - scans, self._at), axis=0, mode="wrap")


def resampled(counts: Counts, rate: float | None, wanted: float) -> Counts:
    """What an ADC at `wanted` Hz would see. A timer's rounding of the rate changes nothing."""
    if rate is None or abs(rate - wanted) <= 0.001 * rate:
        return counts
    channels = tuple(Channel("", "", rate, column.astype(float)) for column in counts.T)
    return np.rint(Recording(channels).matrix(wanted)[0]).astype(np.int64)


def read_whole(path: str | Path, rate: float | None = None) -> tuple[Recording, bool]:
    """Every channel of a file to play, and whether its rate is known."""
    try:
        return read(path, rate), True
    except MissingRateError:
        return read(path, 1000.0), False


def read_input(
    path: str | Path, rate: float | None = None, use: Sequence[int] | None = None
) -> tuple[Recording, float | None]:
    """Read a file to play, and its rate. One that states none is played a row for each scan."""
    recording, known = read_whole(path, rate)
    recording = recording.select(use)
    fastest = max(channel.rate for channel in recording.channels)
    if use is None:  # slower channels beside EMG are motion sensors and the like
        recording = replace(
            recording, channels=tuple(c for c in recording.channels if c.rate == fastest)
        )
    return recording, fastest if known else None


def bridged(recording: Recording) -> Floats:
    """The samples at the fastest channel's rate, with a straight line across each gap."""
    values = recording.matrix(max(channel.rate for channel in recording.channels))[0]
    for column in values.T:
        known = np.isfinite(column)
        if not known.any():
            raise InputError(f"{recording.source} has a channel with no samples")
        column[~known] = np.interp(np.flatnonzero(~known), np.flatnonzero(known), column[known])
    return values


def as_counts(
    recordings: Sequence[Recording], adc: Adc, fitted_to: int | None = None
) -> list[Counts]:
    """Fit recordings into a converter, all by one scale taken from the first `fitted_to` of them.

    Whole numbers that already fit stay as they are. A known converter's counts keep their volts.
    """
    blocks = [bridged(recording) for recording in recordings]
    bipolar = recordings[0].sensor not in ("rectified", "envelope")
    in_range = all(block.min() >= 0 and block.max() <= adc.top for block in blocks)
    whole = all((block == np.rint(block)).all() for block in blocks)
    scale = Scale.unchanged(adc, blocks[0].shape[1])
    if not (in_range and whole):
        scale = Scale.plan(blocks[:fitted_to], blocks[0].shape[1], bipolar, ignore)
        # Nothing is known of the volts, so whatever range the plan chose becomes this converter's.
        scale = replace(scale, adc=replace(scale.adc, volts=adc.volts))
    pairs = zip(blocks, recordings, strict=True)
    return [scale.counts(block, recording.adc, adc, bipolar)[0] for block, recording in pairs]


def file_source(
    path: str | Path,
    adc: Adc,
    rate: float | None = None,
    use: Sequence[int] | None = None,
    inputs: Sequence[int] = (),
    model: "Model | None" = None,
    warn: Warn = ignore,
) -> Playback:
    """Play a file's channels into `inputs`, or else into the pins from A0 up.

    The pins that a `model` reads get the counts that `predict` would give it. By the file's own
    scale, a recording of rest would fill the converter as a firm gesture does.
    """
    recording, rate = read_input(path, rate, use)
    if inputs and len(inputs) != len(recording.channels):
        raise InputError(
            f"{path} has {len(recording.channels)} channels to play, and the pins are "
            f"{format_pins(inputs)}; choose one channel for each with {option('use')}, "
            "or use= in a port"
        )
    counts, played = (
        as_counts([recording], adc)[0],
        list(inputs or first_inputs(len(recording.channels))),
    )
    if model and recording.adc is None and set(model.inputs()) <= set(played):
        columns = [played.index(pin) for pin in model.inputs()]
        own = [recording.channels[column] for column in columns]
        if rate is None:
            own = [replace(channel, rate=model.rate) for channel in own]
        as_trained = model.renumbered().counts(replace(recording, channels=tuple(own)), adc, warn)
        counts = resampled(counts, rate, model.rate)[: len(as_trained)]
        counts[:, columns] = as_trained[: len(counts)]
        rate = rate and model.rate
    return Playback(counts, adc, inputs, rate, recording.synthetic)
