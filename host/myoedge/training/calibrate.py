"""Dorgham's calibration: a line from load to each EMG feature, and the best one inverted."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.stats import linregress

from myoedge.analysis.maximum import wearing
from myoedge.analysis.mechanics import GRAVITY, Arm
from myoedge.dsp.filters import Floats
from myoedge.errors import InputError
from myoedge.features.source import EmgSource
from myoedge.files.given import RecordingLike, as_recording
from myoedge.files.recording import Recording
from myoedge.files.studies.assumptions import Assumptions
from myoedge.files.studies.resolve import StudySource, as_study
from myoedge.files.studies.segment import Segment, load_segments, pass_on_warnings
from myoedge.files.studies.study import Row, Study
from myoedge.messages import Warn, Warnings, option
from myoedge.model.model import Model
from myoedge.model.results import Scores, describe, evidence_lines
from myoedge.reprs import short_repr
from myoedge.training.recipe import load_recipe
from myoedge.training.sensor import with_sensor
from myoedge.training.train import train

_TIE = 1.1  # times the least error; a few trials cannot rank features more finely
_GOOD_R2 = 0.9  # Below it, over a tenth of the feature's variance is not the load's.

# MAV comes before IEMG, which is a multiple of it, so that it wins their tie.
FEATURES: dict[str, Callable[[Floats, float], Any]] = {
    "MAV": lambda x, count: np.abs(x).mean(),
    "IEMG": lambda x, count: np.abs(x).mean() * count,
    "VAR": lambda x, count: x.var(ddof=1),
    "RMS": lambda x, count: np.sqrt(np.mean(x**2)),
    "STD": lambda x, count: x.std(ddof=1),
}


@dataclass(frozen=True)
class Line:
    """feature = slope * kilograms + intercept, fitted to `values`."""

    slope: float
    intercept: float
    r2: float
    values: tuple[float, ...] = ()

    @classmethod
    def fit(cls, loads: Sequence[float], values: Sequence[float]) -> "Line":
        fit = linregress(loads, values)
        r2 = float(np.nan_to_num(fit.rvalue) ** 2)
        return cls(float(fit.slope), float(fit.intercept), r2, tuple(values))

    def load(self, value: float) -> float:
        """The kilograms that give this value of the feature."""
        return (value - self.intercept) / self.slope


def best(lines: Mapping[str, Line]) -> str:
    """The feature with the highest R2; the first of them in a tie. That is the paper's choice."""
    return max(lines, key=lambda name: round(lines[name].r2, 9))


@dataclass(frozen=True, eq=False)
class Calibration:
    """A line from load to each EMG feature, fitted to the `segments` of a study.

    `lines` are in the files' own unit, and `model` is that of the chosen `feature` as a board
    computes it. IEMG is summed over `samples` samples. Torque is for `arm` at `angle` degrees.
    It holds for one `subject`, and one `session` of theirs.

    >>> calibration = myoedge.calibrate("loads.csv")
    >>> round(calibration.estimate("3kg.edf")["load_kg"])
    3
    """

    lines: dict[str, Line]
    feature: str
    samples: float
    arm: Arm
    angle: float
    segments: Sequence[Segment]
    model: Model
    subject: str | None = None
    session: str | None = None

    def __repr__(self) -> str:
        fit = f"R2 {self.lines[self.feature].r2:.3f}"
        return short_repr(self, f"load from {self.feature}", f"at {self.angle:g} degrees", fit)

    def estimate(self, recording: RecordingLike) -> dict[str, Any]:
        """The load that a recording shows, with its force and the torque at the elbow.

        It may be a path, or an array at the model's rate.
        """
        recording = as_recording(recording, array_rate=self.model.rate)
        value = _features(self.model.extractor.source, recording, self.samples)[self.feature]
        load = max(self.lines[self.feature].load(value), 0.0)
        return {
            "file": recording.source,
            "value": value,
            "load_kg": load,
            "force_n": GRAVITY * load,
            "torque_nm": float(self.arm.torque(load, self.angle)),
        }

    def results(self, others: Sequence[Recording] = ()) -> dict[str, Any]:
        """The fits and scores, and an estimate for each row of the study and each of `others`."""
        rows = [
            self.estimate(s.recording) | {"true_kg": s.numbers["load_kg"]} for s in self.segments
        ]
        warn, unknown = Warnings(), [Segment(recording) for recording in others]
        pass_on_warnings(unknown, warn)
        self.model.extractor.check(unknown, warn)
        return self.model.scores | {
            "r2": self.lines[self.feature].r2,
            "subject": self.subject,
            "session": self.session,
            "body_kg": self.arm.body_kg,
            "angle_deg": self.angle,
            "arm_weight_n": self.arm.weight,
            "estimates": rows + [self.estimate(recording) for recording in others],
            "warnings": [*self.model.warnings, *warn],
        }


def calibrate(
    study: StudySource,
    *,
    use: Sequence[int] | None = None,
    angle: float | None = None,
    feature: str | None = None,
    sensor: str | None = None,
    window: float | None = None,
    body_kg: float | None = None,
    forearm_m: float | None = None,
    posture: str = "hanging",
    rate: float | None = None,
    subject: str | None = None,
    session: str | None = None,
) -> Calibration:
    """Calibrate on a study's `load_kg` column, from the rows held at `angle` degrees.

    Parameters
    ----------
    study
        Whatever `as_study` takes.
    use
        The one channel to read, as in [1].
    angle
        By default, the study's nearest to 90.
    feature
        "MAV", "IEMG", "VAR", "RMS" or "STD". By default, the one whose model validates best.
    sensor, window, rate
        As in `train`.
    body_kg, forearm_m, posture
        For the torque at the elbow. The upper arm is "hanging" or "level".
    subject, session
        Whose rows to use. A study of several needs them, as a line holds for one wearing.

    Examples
    --------
    >>> myoedge.calibrate("loads.csv", feature="RMS")
    <Calibration | load from RMS, at 90 degrees, R2 ...>
    """
    warn = Warnings()
    study = as_study(study, rate)
    chosen = wearings(study, subject, session)
    if len(chosen) > 1:
        raise InputError(
            f"a calibration holds for one wearing of the electrodes, and {study.path} has "
            f"{'; '.join(wearing(*each) for each in chosen)}. Choose with {option('subject')} and "
            f"{option('session')}"
        )
    ((subject, session),) = chosen
    own = [row for row in study.rows if row.subject == subject]
    study = replace(study, rows=tuple(row for row in own if row.session == session))
    segments, angle = _at_angle(load_segments(study, warn, rate), angle, warn)
    training = [segment for segment in segments if not segment.test]
    for segment in segments:
        if "load_kg" not in segment.numbers:
            raise InputError(f"{segment.name} has no number in the study's `load_kg` column")
    loads = [segment.numbers["load_kg"] for segment in training]
    if len(set(loads)) < 3:
        raise InputError(f"a calibration needs 3 different loads or more, not {len(set(loads))}")
    options = replace(load_recipe("load").signal, use=tuple(use or ()), sensor=sensor or "auto")
    recipe = replace(load_recipe("load"), signal=options)
    recipe, sensor_from = with_sensor(recipe, training, "trial", warn)
    sensor = recipe.signal.sensor
    source = EmgSource.plan(recipe.signal, training, None, warn)
    if len(source.inputs) > 1:
        raise InputError(f"a calibration reads one channel; choose it with {option('use')}")
    samples = float(np.median([len(source.values(s.recording)[0]) for s in training]))
    table = [_features(source, segment.recording, samples) for segment in training]
    lines = {name: Line.fit(loads, [row[name] for row in table]) for name in FEATURES}

    def trained(rows: Sequence[Segment], name: str) -> Model:
        settings = {"features.names": name.replace("IEMG", "MAV").lower()}
        return train(rows, "load", use=use, sensor=sensor, window=window, settings=settings, jobs=1)

    errors = {} if feature else _validation_errors(lines, lambda name: trained(training, name))
    feature = feature.upper() if feature else _least_error(errors)
    if feature not in lines:
        raise InputError(f"there is no feature '{feature}'; choose from {', '.join(FEATURES)}")
    if lines[feature].slope <= 0:
        raise InputError(f"{feature} does not rise with the load; check the channel and `load_kg`")
    if lines[feature].r2 < _GOOD_R2:
        warn(f"R2 is only {lines[feature].r2:.2f}, so the estimates are rough")

    given = {"body_kg": body_kg, "forearm_m": forearm_m}
    body = {name: value for name, value in given.items() if value is not None}
    body |= _stated(given.keys() - body.keys(), study.rows, own)
    arm = Arm(**body, posture=posture)  # type: ignore[arg-type]
    if len(body) < len(given):
        warn(
            f"torque assumes a body of {arm.body_kg:g} kg and a forearm of {arm.forearm_m:g} m; "
            f"see {option('body_kg')} and {option('forearm_m')}"
        )
    model = trained(segments, feature)
    fits = {"feature": feature, "loads": loads, "lines": {n: asdict(v) for n, v in lines.items()}}
    fits["validation_rmse"] = errors
    fits["assumed"] = model.scores["assumed"] | {"sensor_from": sensor_from}
    for warning in model.warnings:
        warn(warning)
    model = replace(model, scores=Scores(model.scores | fits), warnings=tuple(warn))
    return Calibration(lines, feature, samples, arm, angle, segments, model, subject, session)


def wearings(
    study: Study, subject: str | None = None, session: str | None = None
) -> list[tuple[str | None, str | None]]:
    """Each subject and session of a study, or those of them that are asked for."""
    every = list(dict.fromkeys((row.subject, row.session) for row in study.rows))
    chosen = [
        (who, when) for who, when in every if subject in (None, who) and session in (None, when)
    ]
    if not chosen:
        known = "; ".join(wearing(*each) for each in every)
        raise InputError(f"{study.path} has no rows of {wearing(subject, session)}, only: {known}")
    return chosen


def model_folders(
    folder: Path, chosen: Sequence[tuple[str | None, str | None]]
) -> dict[tuple[str | None, str | None], Path]:
    """Where each wearing's model goes: `folder`, or for several a folder each within it."""
    if len(chosen) == 1:
        return {chosen[0]: folder}
    names: list[str] = []
    for each in chosen:
        name = re.sub(r"\W+", "-", "-".join(filter(None, each))).strip("-")[:60] or "unnamed"
        while name.casefold() in map(str.casefold, names):
            name += "_"
        names.append(name)
    return {each: folder / name for each, name in zip(chosen, names, strict=True)}


def _validation_errors(
    lines: Mapping[str, Line], trained: Callable[[str], Model]
) -> dict[str, float]:
    """For each feature that rises with the load, the board's RMS error on trials left out.

    A line through whole recordings cannot show how much a feature swings from window to window.
    """
    rising = [name for name, line in lines.items() if line.slope > 0 and name != "IEMG"]
    errors, refusals = {}, []
    for name in rising:
        try:
            errors[name] = float(trained(name).scores["heldout"]["rmse"])
        except InputError as error:
            refusals.append(error)
    if refusals and not errors:
        raise refusals[0]
    return errors


def _least_error(errors: Mapping[str, float]) -> str:
    """The first feature that is as good as the best. With none, MAV, which is then refused."""
    close = [name for name, error in errors.items() if error <= _TIE * min(errors.values())]
    return close[0] if close else "MAV"


def _stated(
    names: Iterable[str], session: Sequence[Row], person: Sequence[Row]
) -> dict[str, float]:
    """The numbers that a session's rows give, or else the same person's other rows."""
    numbers = {}
    for name in names:
        here, anywhere = (
            {r.numbers[name] for r in rows if name in r.numbers} for rows in (session, person)
        )
        values = here or anywhere
        if len(values) > 1:
            raise InputError(
                f"`{name}` has {len(values)} values for one person; if the rows are of several "
                f"people, add a `subject` column, or else give {option(name)}"
            )
        if values:
            numbers[name] = values.pop()
    return numbers


def _at_angle(
    segments: list[Segment], angle: float | None, warn: Warn
) -> tuple[list[Segment], float]:
    """One line holds for one angle. Left open, that is the study's nearest to 90 degrees."""
    angles = sorted({s.numbers["angle_deg"] for s in segments if "angle_deg" in s.numbers})
    listed = ", ".join(f"{value:g}" for value in angles)
    if angle is None:
        angle = min(angles, key=lambda value: abs(value - 90), default=90.0)
        if len(angles) > 1:
            warn(f"the study has the angles {listed}, and {angle:g} is used; see {option('angle')}")
    if angles and angle not in angles:
        raise InputError(f"no row has an `angle_deg` of {angle:g}; the study has {listed}")
    return [s for s in segments if s.numbers.get("angle_deg", angle) == angle], angle


def _features(source: EmgSource, recording: Recording, samples: float) -> dict[str, float]:
    values, gaps = source.values(recording)
    x = values[~gaps, 0]
    if len(x) < 2:
        raise InputError(f"{recording.source} has fewer than two samples")
    x = x - x.mean() * source.bipolar
    return {name: float(formula(x, samples)) for name, formula in FEATURES.items()}


def as_table(results: dict[str, Any]) -> str:
    """`Calibration.results` for a person."""
    lines = [Assumptions(**results["assumed"]).text(), ""]
    lines += [f"{'feature':8}{'slope':>12}{'intercept':>12}{'R2':>8}{'error kg':>10}"]
    for name, line in results["lines"].items():
        mark = "  (chosen)" if name == results["feature"] else ""
        error = results.get("validation_rmse", {}).get(name)
        mark = ("-" if error is None else f"{error:.3f}").rjust(10) + mark
        lines.append(
            f"{name:8}{line['slope']:12.6g}{line['intercept']:12.6g}{line['r2']:8.4f}{mark}"
        )
    lines.append(
        f"\nAt {results['angle_deg']:g} degrees, with forearm and hand weighing "
        f"{results['arm_weight_n']:.3f} N\n"
        f"{'true kg':>8}{results['feature']:>12}{'kg':>8}{'N':>8}{'N m':>8}  file"
    )
    for row in results["estimates"]:
        numbers = "".join(f"{row[key]:8.2f}" for key in ("load_kg", "force_n", "torque_nm"))
        lines.append(f"{row.get('true_kg', ''):8}{row['value']:12.5g}{numbers}  {row['file']}")
    score = describe(results["heldout"], "kg")
    lines.append(f"\nThe board's model, per window, on {results['split']}:\n{score}")
    return "\n".join(lines + evidence_lines(results))
