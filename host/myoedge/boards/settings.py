"""What a board is asked to do in one run."""

from dataclasses import dataclass, replace
from enum import IntFlag
from typing import Self

from myoedge.boards import analog, sensors
from myoedge.dsp.adc import Adc
from myoedge.dsp.pipeline import Pipeline
from myoedge.errors import InputError
from myoedge.rules.output import Wire
from myoedge.stages.integer_model import IntegerModel


class Stream(IntFlag):
    """The kinds of frame that a run sends, beside its status.

    >>> myoedge.Stream.RAW in myoedge.Stream.RAW | myoedge.Stream.PREDICTIONS
    True
    """

    NONE = 0
    RAW = 1
    FILTERED = 2
    FEATURES = 4
    PREDICTIONS = 8
    DECISIONS = 16


@dataclass(frozen=True)
class Settings:
    """`inputs` are channels counted from 1, so 1 is pin A0; by default the first few.

    With a `model`, the board must hold that model, and runs its pipeline. `lossless` packs raw
    frames as differences whenever that is shorter. `first_index` is the first sample's index on
    the wire, where it wraps at 2**32.

    `pipeline` is what the board computes, and `streams` is what it sends. A model runs as it was
    flashed, or if `calibrated` under any calibration that the board has made since.

    >>> myoedge.Settings.for_sensor(1000, pins="A0,A3").inputs
    (1, 4)
    """

    pipeline: Pipeline
    inputs: tuple[int, ...] = ()
    streams: Stream = Stream.RAW
    model: IntegerModel | None = None
    lossless: bool = False
    first_index: int = 0
    calibrated: bool = False

    def __post_init__(self) -> None:
        inputs = self.inputs or analog.first_inputs(self.pipeline.channels)
        if len(set(inputs)) != len(inputs) or len(inputs) != self.pipeline.channels:
            raise InputError(f"inputs {inputs} are not {self.pipeline.channels} different channels")
        if Stream.PREDICTIONS in self.streams and self.model is None:
            raise InputError("predictions need a model")
        if Stream.DECISIONS in self.streams and not (self.model and self.model.rules.on_board):
            raise InputError("decisions need a model with rules; `myoedge outputs` sets them")
        if Stream.FEATURES in self.streams and not self.pipeline.features:
            raise InputError("streaming features needs a pipeline that has some")
        object.__setattr__(self, "inputs", inputs)

    @classmethod
    def for_sensor(
        cls,
        rate: float,
        channels: int | tuple[int, ...] | None = None,
        sensor: str = "raw",
        mains: float | None = 50.0,
        streams: Stream = Stream.RAW,
        *,
        pins: analog.Pins | None = None,
    ) -> Self:
        """Sample a number of channels, the listed ones, `pins` or else A0, for a sensor profile."""
        profile = sensors.sensor(sensor)
        channels = analog.choose_inputs(channels, pins)
        if channels is None:
            channels = 1
        inputs = () if isinstance(channels, int) else channels
        count = channels if isinstance(channels, int) else len(channels)
        pipeline = Pipeline(rate, count, bipolar=profile.bipolar)
        if Stream.FILTERED in streams:
            pipeline = replace(pipeline, sections=profile.chain(rate, mains).quantise(rate))
        return cls(pipeline, inputs, streams)

    @classmethod
    def for_model(
        cls, model: IntegerModel, streams: Stream = Stream.RAW | Stream.PREDICTIONS
    ) -> Self:
        return cls(model.pipeline, model.inputs, streams, model)

    @property
    def outputs(self) -> tuple[Wire, ...]:
        return self.model.rules.wires if self.model else ()

    @property
    def switches(self) -> tuple[int, ...]:
        return self.model.rules.switches if self.model else ()

    def on_first_pins(self) -> Self:
        """The settings with their channels on the pins from A0 up."""
        inputs = analog.first_inputs(self.pipeline.channels)
        return replace(self, inputs=inputs, model=self.model and replace(self.model, inputs=inputs))

    def on(self, adc: Adc) -> Self:
        """The settings for a board's converter: a model is rescaled, anything else fills it."""
        if self.model is not None:
            return replace(self, pipeline=self.pipeline.on(adc), model=self.model.on(adc))
        return replace(self, pipeline=replace(self.pipeline, adc=adc))
