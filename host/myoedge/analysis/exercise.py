"""Follow an exercise: repetitions, effort and fatigue. See docs/analyze.md."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from myoedge.analysis import fatigue
from myoedge.analysis.artefacts import Artefact, screen
from myoedge.analysis.levels import is_flat
from myoedge.analysis.maximum import maximum_takes, wearer
from myoedge.analysis.muscles import EFFORT_SECONDS, Channels, Muscle, assumptions, open_muscles
from myoedge.analysis.repetitions import (
    Cycle,
    Repetition,
    cycle_shapes,
    find_cycles,
    leader,
    measure,
    pair_scales,
)
from myoedge.analysis.trace import Trace
from myoedge.dsp.filters import Floats
from myoedge.dsp.measures.bursts import Burst, smooth
from myoedge.errors import InputError
from myoedge.files.given import RecordingLike, as_recording, as_recordings, is_several
from myoedge.files.recording import Recording
from myoedge.files.studies.assumptions import Assumptions
from myoedge.files.studies.study import is_study
from myoedge.messages import Warn, Warnings, option
from myoedge.notebook import view
from myoedge.reprs import counted, short_repr

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


class SpanPredictor(Protocol):
    """What an analysis needs of a trained model."""

    @property
    def unit(self) -> str: ...

    def predict_spans(
        self, recording: Recording, spans: Sequence[tuple[float, float]], warn: Warn
    ) -> list[str | float | None]: ...


@dataclass(frozen=True, eq=False)
class Analysis:
    """The `repetitions` and `fatigue` in the `trace` of a `recording`'s `channel`, of this `name`.

    `maximum` is the amplitude that counts as full effort: that of a maximum contraction if
    `calibrated`, and otherwise this recording's strongest. `unit` is the predictions', and
    `warnings` say what to doubt. The trace is cleared of its `artefacts`. `shapes` has a row for
    each repetition: its envelope in normalised time. With several muscles, this is the first, and
    `others` are the rest, in the same repetitions. `assumed` is the account of what was taken
    for what.

    >>> myoedge.analyze(curls, rate=1000).to_data_frame()["onset_s"].round().tolist()
    [2.0, 6.0, 10.0]
    """

    recording: Recording
    channel: int
    trace: Trace
    repetitions: tuple[Repetition, ...]
    fatigue: fatigue.Fatigue
    maximum: float
    calibrated: bool
    unit: str
    warnings: tuple[str, ...]
    name: str = ""
    artefacts: tuple[Artefact, ...] = ()
    shapes: Floats = field(default_factory=lambda: np.empty((0, 0)))
    others: tuple["Analysis", ...] = ()
    assumed: Assumptions | None = None

    @property
    def muscles(self) -> tuple["Analysis", ...]:
        """This one, and the `others`."""
        return (self, *self.others)

    def __repr__(self) -> str:
        verdicts = {True: "fatigued", False: "no fatigue found", None: "fatigue not judged"}
        return short_repr(
            self,
            self.recording.source,
            f"channel {self.channel}",
            counted(len(self.repetitions), "repetition"),
            verdicts[self.fatigue.fatigued],
            counted(len(self.warnings), "warning") if self.warnings else "",
        )

    def _repr_html_(self) -> str:
        return str(view("cards", "analysis", self))

    def plot(self) -> "Figure":
        """Draw the EMG, the effort and the median frequency, and return the Matplotlib figure."""
        figure: Figure = view("plots", "analysis", self)
        return figure

    def to_data_frame(self) -> "DataFrame":
        """Return a row for each repetition and muscle, with the columns of `repetitions.csv`."""
        return view("frames", "analysis", self)

    def summary(self) -> dict[str, Any]:
        """What `analyze --json` prints."""
        several = {"muscles": [each._figures() for each in self.muscles]} if self.others else {}
        assumed = self.assumed and self.assumed.to_dict()
        return self._figures() | several | {"assumed": assumed, "warnings": self.warnings}

    def _figures(self) -> dict[str, Any]:
        line, ends = self.fatigue.trend, self.fatigue.ends or (None, None)
        return {
            "repetitions": len(self.repetitions),
            "fatigued": self.fatigue.fatigued,
            "mdf_slope": line and line.slope,
            "mdf_slope_interval": line and line.interval(),
            "mdf_start": ends[0],
            "mdf_end": ends[1],
            "reason": self.fatigue.reason,
            "channel": self.channel,
            "sensor": self.trace.sensor,
            "synthetic": self.recording.synthetic,
            "maximum": self.maximum,
            "calibrated": self.calibrated,
            "contractions": [asdict(repetition) for repetition in self.repetitions],
            "artefacts": [asdict(artefact) for artefact in self.artefacts],
        }


def analyze(
    source: RecordingLike,
    *,
    use: Channels | None = None,
    sensor: str | None = None,
    maximum: RecordingLike | Sequence[RecordingLike] | float | None = None,
    model: SpanPredictor | None = None,
    rate: float | None = None,
    subject: str | None = None,
    session: str | None = None,
) -> Analysis:
    """Count an exercise's repetitions, and measure its effort and fatigue.

    Parameters
    ----------
    source
        A recording, a file's path, or an array of samples by channels.
    use
        One channel or several, by number or name. By default, the clearest.
    sensor
        "raw", "olimex", "rectified" or "envelope". By default it is detected.
    maximum
        What counts as full effort: one or more recordings, arrays or files of a maximum
        contraction, a folder that `collect mvc` wrote, or the `maximum` of an earlier analysis.
    model
        A `Model`, which gives each repetition's class or load.
    rate
        Samples a second, for arrays and for files that state none.
    subject, session
        Whose maximum to take from a folder. By default, a `study.csv` that lists the file says.

    Examples
    --------
    >>> len(myoedge.analyze(curls, rate=1000).repetitions)
    3
    """
    if isinstance(model, str | Path):
        raise InputError("`model` must be a Model; open its folder with myoedge.load_model")
    if isinstance(source, str | Path) and is_study(source):
        raise InputError(f"{source} is a study; give it to myoedge.analyze_study")
    if (subject or session) and not (isinstance(maximum, str | Path) and is_study(maximum)):
        raise InputError(
            f"{option('subject')} and {option('session')} choose among the maxima of a study; "
            f"give one with {option('maximum', flag='--mvc')}"
        )
    recording = as_recording(source, rate)
    warn = Warnings()
    for message in recording.warnings:
        warn(message)
    muscles = open_muscles(recording, use, sensor, warn)
    maxima: list[float | None] = [None] * len(muscles)
    if isinstance(maximum, float | int | np.integer | np.floating):
        if len(muscles) > 1:
            raise InputError("each muscle has its own maximum; give `maximum` a recording of them")
        if not 0 < float(maximum) < np.inf:
            raise InputError(f"`maximum` must be an amplitude above 0, not {maximum:g}")
        maxima = [float(maximum)]
    elif maximum is not None:
        if isinstance(maximum, str | Path):
            if is_study(maximum) and not (subject and session):
                owner, wearing = wearer(recording.source, warn)
                if subject in (None, owner):
                    subject, session = owner, session or wearing
            takes = maximum_takes(maximum, rate, subject, session, warn)
        else:
            given: Any = maximum if is_several(maximum) else [maximum]
            takes = list(as_recordings(given, rate))
        maxima = list(strongest(takes, recording, muscles))
    analysis = analyze_cycles(recording, muscles, None, maxima, model, warn)
    assumed = assumptions(recording, muscles, use is not None, sensor is not None)
    trials = f"a repetition is a contraction of {leader(muscles).name}"
    return replace(analysis, assumed=replace(assumed, trials=trials))


def analyze_cycles(
    recording: Recording,
    muscles: Sequence[Muscle],
    cycles: Sequence[Cycle] | None,
    maxima: Sequence[float | None],
    model: SpanPredictor | None,
    warn: Warnings,
) -> Analysis:
    """Measure the `muscles` in these `cycles`, or in all that are found."""
    is_whole = cycles is None
    cycles = find_cycles(muscles) if cycles is None else cycles
    spans = [cycle.span for cycle in cycles]
    predicted = predictions(model, recording, spans, warn) if model else [None] * len(spans)
    measured = [
        [replace(each, prediction=prediction) for each in measure(muscles, cycle, maxima)]
        for cycle, prediction in zip(cycles, predicted, strict=True)
    ]
    is_one_hold = is_whole and not cycles and not all(is_flat(m.trace.values) for m in muscles)
    if is_one_hold:
        warn("no contraction stands out from rest: it is all rest, or all one hold")
    _check_pairs(muscles, maxima, warn)
    analyses = []
    for i, (muscle, maximum) in enumerate(zip(muscles, maxima, strict=True)):
        repetitions = tuple(row[i] for row in measured)
        whole = Repetition(0.0, len(muscle.trace.values) / muscle.trace.rate, 0.0, 0.0)
        analysis = Analysis(
            recording=recording,
            channel=muscle.channel,
            trace=muscle.trace,
            repetitions=repetitions,
            fatigue=judged(muscle, [whole] if is_one_hold else repetitions),
            maximum=maximum or muscle.strongest,
            calibrated=maximum is not None,
            unit=model.unit if model else "",
            warnings=tuple(warn),
            name=muscle.name,
            artefacts=muscle.artefacts,
            shapes=cycle_shapes(muscle, spans),
        )
        analyses.append(analysis)
    return replace(analyses[0], others=tuple(analyses[1:]))


def judged(muscle: Muscle, repetitions: Sequence[Repetition]) -> fatigue.Fatigue:
    """Whether the muscle tires over these."""
    if muscle.no_spectrum:
        return fatigue.Fatigue(None, f"Fatigue is not judged: {muscle.no_spectrum}.")
    active = {Burst(r.onset, r.offset): r.mdf for r in repetitions if r.active}
    if len(active) < fatigue.FEWEST_POINTS:
        return fatigue.judge(muscle.trace, list(active))
    return fatigue.judge_points([(burst.middle, mdf) for burst, mdf in active.items() if mdf])


def _check_pairs(muscles: Sequence[Muscle], maxima: Sequence[float | None], warn: Warn) -> None:
    advice = f"see {option('maximum', flag='--mvc')}"
    for other, maximum in zip(muscles[1:], maxima[1:], strict=True):
        if not pair_scales(muscles[0], other, maxima[0], maximum):
            warn(
                f"{muscles[0].name} and {other.name} differ in unit or sensor, so they have no "
                f"co-contraction or symmetry; {advice}"
            )
        elif not (maxima[0] and maximum):
            warn(
                "co-contraction and symmetry compare amplitudes as recorded, which depend on "
                f"each sensor's gain and place; {advice}"
            )


def strongest(
    takes: Sequence[Recording], like: Recording, muscles: Sequence[Muscle]
) -> list[float]:
    """Each muscle's greatest amplitude in a maximum contraction, on the channel of its name."""
    return [_strongest(takes, like, muscle, is_alone=len(muscles) == 1) for muscle in muscles]


def _strongest(
    takes: Sequence[Recording], like: Recording, muscle: Muscle, is_alone: bool
) -> float:
    wanted, best = like.channel(muscle.channel), 0.0
    for take in takes:
        names = [each.name for each in take.channels]
        is_named = names.count(wanted.name) == 1
        is_missing = len(names) < muscle.channel and not is_alone
        if not is_named and ((take.adc and like.adc) or is_missing):
            raise InputError(
                f"{take.source} has no channel {wanted.name}; record the maximum there"
            )
        same = take.channel(wanted.name if is_named else min(muscle.channel, len(names)))
        if (same.unit, take.adc, take.sensor) != (wanted.unit, like.adc, like.sensor):
            raise InputError(
                f"{take.source} and {like.source} differ in unit, board or sensor profile; "
                "record the maximum as you record the exercise"
            )
        trace, _ = screen(Trace.of(same, muscle.trace.sensor))
        best = max(best, float(smooth(trace.level, EFFORT_SECONDS).max()))
    if best <= 1e-9 * np.abs(muscle.trace.values).max():
        raise InputError("the recording of the maximum is flat")
    return best


def predictions(
    model: SpanPredictor, recording: Recording, bursts: Sequence[Burst], warn: Warn
) -> list[str | float | None]:
    """For each burst, the commonest class or the median value of the model's windows in it."""
    return model.predict_spans(recording, [(each.onset, each.offset) for each in bursts], warn)
