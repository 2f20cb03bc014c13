"""What passes between a display and the process that samples for it."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from myoedge.acquire.opening import OUR_FORMAT
from myoedge.acquire.recorder import Recorded
from myoedge.acquire.source import LiveSource
from myoedge.boards.analog import Pins
from myoedge.coach.collect import Collected
from myoedge.coach.cues import Cue
from myoedge.coach.fitts import Course, Scene
from myoedge.coach.practice import Practised
from myoedge.coach.protocol import Protocol
from myoedge.coach.readout import Readout
from myoedge.coach.response import Response
from myoedge.dsp.adc import Adc
from myoedge.files.edf.layout import COUNT


@dataclass(frozen=True)
class Job:
    """Samples come from `file`, or else from `port`. What is None, the file or the model settles.

    With a `protocol`, a study is collected into the folder `output`. Without, an `output` is
    recorded to from the start. With a `course`, the model steers a cursor to its targets.
    A `stimulus` plays beside a model of evoked EMG, if it is under the `cap` and `arm` is true.
    """

    port: str | None = None
    file: Path | None = None
    rate: float | None = None
    channels: int | tuple[int, ...] | None = None
    sensor: str | None = None
    model: Path | None = None
    seconds: float | None = None
    protocol: Protocol | None = None
    output: Path | None = None
    subject: str | None = None
    force: bool = False
    pins: Pins | None = None
    baud: int | None = None
    format: str = OUR_FORMAT
    board: str | None = None
    session: str | None = None
    course: Course | None = None
    stimulus: Path | None = None
    arm: bool = False
    cap: float | None = None


@dataclass(frozen=True)
class Setup:
    """What a display needs to know before the first sample.

    One step of a block's integers is worth `step` in `unit`.
    """

    title: str
    rate: float
    names: list[str]
    adc: Adc | None
    sensor: str
    synthetic: bool
    warnings: tuple[str, ...]
    step: float = 1.0
    unit: str = "counts"

    @classmethod
    def of(cls, source: LiveSource) -> Self:
        setup = cls(
            source.title, source.rate, source.names, source.adc, source.sensor, source.synthetic,
            tuple(source.warnings),
        )  # fmt: skip
        scales = set(zip(source.steps.tolist(), (s.unit for s in source.signals), strict=True))
        if len(scales) > 1:
            return replace(setup, unit="steps")
        step, unit = scales.pop()
        return setup if unit == COUNT else replace(setup, step=step, unit=unit or "units")


@dataclass(frozen=True)
class State:
    """All that has happened, so that the latest one is enough.

    `recording` is the open file and its seconds, and `markers` are the latest ones' sample indices
    and labels. `remark` tells of a key that could not be obeyed, and `warnings` are the
    source's, with the verdict on a model while it does not fit. `readout` is what a model has
    decided, and `prediction` its latest window's result, before any vote, rejection or fault.
    A game has a `scene`, and at its end is `practised`. A model of evoked EMG has a `response`.
    """

    samples: int = 0
    lost: int = 0
    prediction: str = ""
    recording: tuple[Path, float] | None = None
    markers: tuple[tuple[int, str], ...] = ()
    cue: Cue | None = None
    remark: str = ""
    files: tuple[Recorded, ...] = ()
    study: Collected | None = None
    frames: int = 0  # drawn by the display, which fills this in
    warnings: tuple[str, ...] = ()
    readout: Readout | None = None
    scene: Scene | None = None
    practised: Practised | None = None
    response: Response | None = None
