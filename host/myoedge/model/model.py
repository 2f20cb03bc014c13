"""A trained model. See docs/models.md."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myoedge.boards import analog
from myoedge.boards.budget import problem
from myoedge.boards.facts import BOARDS
from myoedge.boards.settings import Settings, Stream
from myoedge.dsp.adc import Adc
from myoedge.dsp.effort import FULL
from myoedge.dsp.pipeline import Pipeline
from myoedge.errors import InputError
from myoedge.features.extractor import Examples, Extractor
from myoedge.files.given import RecordingLike, as_recording, is_several
from myoedge.files.guards.atomic import all_or_nothing, remove
from myoedge.files.guards.locks import locked
from myoedge.files.recording import Recording
from myoedge.files.studies.segment import Segment, pass_on_warnings
from myoedge.learn.fit import Predictor
from myoedge.learn.gaussian.statistics import ClassStatistics
from myoedge.learn.metrics import decide
from myoedge.learn.mlp import softmax
from myoedge.learn.trainers import FOREIGN
from myoedge.messages import Warn, on_command_line, option, warn_in_python
from myoedge.model.dropped_rules import name_losses, rules_set
from myoedge.model.prediction import Predictions
from myoedge.model.results import Scores, Training
from myoedge.model.storage import (
    MODEL_FILE,
    REPORT_FILE,
    StoredModel,
    check_destination,
    read_model,
    write_model,
)
from myoedge.notebook import view
from myoedge.reprs import classes, counted, short_repr
from myoedge.rules.sensors import Band, Sensors
from myoedge.stages.effort import GestureEffort
from myoedge.stages.integer_model import IntegerModel
from myoedge.stages.running import RunningStages
from myoedge.stages.stage import Results


@dataclass(frozen=True, eq=False)
class Model:
    """A trained model, from `train` or `load_model`.

    It holds its `recipe` as a table, the `extractor` of its features, its float `predictor`, its
    `scores` and the `warnings` of its training.
    `integer` is what a board runs; where it is None, `off_board` says why.
    `quiet` is where each channel lay still in training, which is then no fault of its sensor.
    `statistics` says where a window classifier's classes lie, which is all that `adapt` needs.
    `trained_on` has hashes of its training samples, by which `evaluate` knows them again.
    `training` holds what a report needs, and is not saved.

    >>> model
    <Model | gestures, rest/grip, 2 channels, 1000 Hz, held-out accuracy 100.0%>
    >>> model.save("saved").name
    'model.json'
    """

    recipe: dict[str, Any]
    extractor: Extractor
    predictor: Predictor
    integer: IntegerModel | None = None
    off_board: str = ""
    scores: Scores = field(default_factory=Scores)
    warnings: tuple[str, ...] = ()
    training: Training | None = None
    quiet: tuple[Band, ...] = ()
    statistics: ClassStatistics | None = None
    trained_on: str = ""

    def __post_init__(self) -> None:
        heldout = self.training.outcomes.get("heldout") if self.training else None
        scores = Scores(self.scores, self.labels, self.unit, heldout, self.extractor.score_titles)
        object.__setattr__(self, "scores", scores)
        if (
            self.integer
            and (sensors := self.sensors(self.integer.pipeline)) != self.integer.sensors
        ):
            object.__setattr__(self, "integer", replace(self.integer, sensors=sensors))

    def __repr__(self) -> str:
        return short_repr(
            self,
            self.recipe.get("name", ""),
            classes(self.labels) if self.labels else f"in {self.unit}" if self.unit else "",
            counted(len(self.channels), "channel"),
            f"{self.rate:g} Hz",
            f"held-out {self.scores.headline()}" if "heldout" in self.scores else "not scored",
            counted(len(self.warnings), "warning") if self.warnings else "",
        )

    def _repr_html_(self) -> str:
        return str(view("cards", "model", self))

    @property
    def rate(self) -> float:
        """The rate that it works at, in Hz. Recordings at another are resampled."""
        return self.extractor.source.rate

    @property
    def labels(self) -> tuple[str, ...]:
        """A classifier's classes; none for a regression."""
        return self.extractor.target.labels

    @property
    def unit(self) -> str:
        """The unit of a regression's values."""
        return self.extractor.target.unit

    @property
    def channels(self) -> tuple[int, ...]:
        """The channels of a file that it reads, counted from 1."""
        return self.extractor.channels

    @property
    def foreign(self) -> str:
        """The word for the user's own network or estimator, while it predicts with one."""
        trainer = self.scores.get("chosen", {}).get("trainer")  # refitting drops the scores
        return str(trainer) if trainer in FOREIGN else ""

    def sensors(self, pipeline: Pipeline) -> Sensors:
        """What the watch on the inputs of its `pipeline` knows of them."""
        envelopes = self.extractor.source.sensor == "envelope" and not pipeline.aux
        noted = self.integer.sensors if self.integer else Sensors()
        return replace(noted, quiet=self.quiet, envelopes=envelopes)

    def inputs(self, pins: analog.Pins | None = None) -> tuple[int, ...]:
        """The board's input for each of `channels`: those of `pins`, or else the model's own."""
        if pins is not None:
            return analog.pins_for(len(self.channels), pins)
        return self.integer.inputs if self.integer else self.channels

    def renumbered(self) -> "Model":
        """The model for recordings that start with its channels, in its order."""
        source, target = self.extractor.source, self.extractor.target
        emg = len(source.inputs)
        if target.channel is not None:
            target = replace(target, channel=emg + 1)
        source = replace(source, inputs=analog.first_inputs(emg), columns=None, names=())
        return replace(self, extractor=replace(self.extractor, source=source, target=target))

    def deployable(self, pins: analog.Pins | None = None) -> IntegerModel:
        """The integer model, on `pins` or its own, or an error that says why there is none."""
        if self.integer is None:
            raise InputError(f"this model cannot run on a board: {self.off_board}")
        return analog.on_pins(self.integer, pins)

    def misfits(self) -> dict[str, str]:
        """Each board that cannot run the model on any pins, and why."""
        reasons = {}
        for name, board in BOARDS.items():
            try:
                settings = Settings.for_model(self.deployable(), Stream.PREDICTIONS)
                reasons[name] = problem(board, settings.on_first_pins().on(board.adc))
            except InputError as error:
                reasons[name] = self.off_board or str(error)
        return {name: reason for name, reason in reasons.items() if reason}

    def placement(self) -> str:
        """Where the model runs, in a line or a few."""
        if self.off_board:
            return f"This model cannot run on a board: {self.off_board}"
        misfits, inputs = self.misfits(), self.deployable().inputs
        first = analog.first_inputs(len(inputs))
        able = [name for name in BOARDS if name not in misfits]
        rewired = [name for name in able if analog.problem(BOARDS[name], inputs)]
        fits = ", ".join(name for name in able if name not in rewired) or "no board"
        if able and inputs != first:
            fits += (
                f" with its sensors on {analog.format_pins(inputs)}; {option('pins')} moves them"
            )
        first_pins = option("pins", analog.format_pins(first))
        lines = [f"  on the {name} with {first_pins}" for name in rewired]
        lines += [f"  not on the {name}: {reason}" for name, reason in misfits.items()]
        windows = self.extractor.windows
        if windows and not self.extractor.follows_stimulus and (gain := windows.scale.gain[0]) != 1:
            unit = self.extractor.source.units[0] or "of the files' units"
            lines.append(f"  with a sensor that gives {gain:.3g} counts for 1 {unit}")
        return "\n".join([f"Runs on {fits}", *lines])

    def counts(
        self, recording: Recording, adc: Adc | None = None, warn: Warn = warn_in_python
    ) -> NDArray[np.int64]:
        """What a board would have read: a column for each of `channels`, at the model's rate.

        They are counts of the model's own converter, or of `adc`, to go with `integer.on(adc)`.
        """
        self.deployable()
        windows = self.extractor.windows
        assert windows is not None
        return windows.counts(recording, warn, adc)[0]

    def predict(
        self,
        source: RecordingLike | Segment,
        integer: bool = True,
        warn: Warn = warn_in_python,
        rate: float | None = None,
    ) -> Predictions:
        """Predict for each window, or each movement, of one recording.

        Parameters
        ----------
        source
            A recording, a file's path, or an array of samples by channels in the unit and order
            of the training data.
        integer
            Use the integer model that a board runs, where there is one.
        warn
            Takes each warning. By default they go to Python's `warnings`.
        rate
            For a file that states none, or an array that is not at the model's `rate`.

        Examples
        --------
        >>> model.predict(emg)
        <Predictions | the array, 33 windows, 100% grip>
        """
        if integer not in (True, False):
            raise InputError(f"`integer` is True or False; for a rate, write `rate={integer!r}`")
        if is_several(source):
            raise InputError("these are several recordings; use myoedge.predict(model, recordings)")
        if isinstance(source, Segment):
            segment = source
        else:
            segment = Segment(as_recording(source, rate, self.rate))
            if not isinstance(source, Recording):  # Whoever read a recording has its warnings.
                pass_on_warnings([segment], warn)
                self.extractor.check([segment], warn)
        return self.apply(segment, self.extractor.extract(segment, warn), integer)

    def predict_spans(
        self, recording: Recording, spans: Sequence[tuple[float, float]], warn: Warn
    ) -> list[str | float | None]:
        """For each start and end, the commonest class or the median value of the windows in it."""
        whole = self.predict(recording, warn=warn) if self.extractor.sliding and spans else None
        results: list[str | float | None] = []
        for start, end in spans:
            if whole is not None:
                within = (whole.times > start) & (whole.times <= end)
                part = Predictions(whole.times[within], whole.values[within], labels=self.labels)
            elif label := self.extractor.span_label:
                part = self.predict(Segment(recording.crop(start, end), label), warn=warn)
            else:
                part = self.predict(recording.crop(start, end), warn=warn)
            results.append(part.overall if len(part) else None)
        return results

    def apply(
        self,
        segment: Segment,
        examples: Examples,
        integer: bool = True,
        running: RunningStages | None = None,
    ) -> Predictions:
        """As `predict`, from features that have been extracted.

        If they come in pieces, `running` carries the integer model's state from one to the next.
        """
        times = examples.times + segment.start
        about = (self.labels, self.unit, self.rate, segment.recording.source)
        far, measured = (None, None), self.extractor.measured(examples)
        if self.integer:
            ends = np.rint(examples.times * self.rate).astype(np.int64)
            features = self.extractor.board_features(examples)
            results = (
                running.follow(ends, features) if running else self.integer.infer(features, ends)
            )
            far = _distance(self.integer, results)
            if integer:
                scaled = results.values / 10.0**self.integer.decimals
                confidence = results.confidence / 255 if self.labels else None
                effort = None if results.efforts is None else results.efforts / FULL
                return Predictions(times, scaled, confidence, measured, *about, effort, *far)
        outputs = self.extractor.outputs(self.predictor, segment, examples)
        confidence = softmax(outputs).max(1) if self.labels else None
        effort = self._effort(examples, decide(outputs))
        return Predictions(times, decide(outputs), confidence, measured, *about, effort, *far)

    def _effort(self, examples: Examples, classes: NDArray[Any]) -> NDArray[np.float64] | None:
        """That of the float model's classes."""
        if self.integer is None or (effort := self.integer.stage(GestureEffort)) is None:
            return None
        features = examples.x.astype(np.int64)
        return effort.efforts(self.integer.pipeline, features, classes.astype(np.int64)) / FULL

    def save(self, folder: str | Path, force: bool = False, warn: Warn | None = None) -> Path:
        """Write `model.json`. With `force`, an earlier model and its report are replaced.

        `warn` is told of each rule of that model which this one lacks, or has otherwise. By
        default, those go to Python's `warnings`.
        """
        with locked(Path(folder) / MODEL_FILE), all_or_nothing():
            path = check_destination(folder, force)
            if warn or not on_command_line():  # A command names them itself.
                self._name_lost_rules(folder, warn or warn_in_python)
            self.update(path)
            remove(path.with_name(REPORT_FILE))
        return path

    def _name_lost_rules(self, folder: str | Path, warn: Warn) -> None:
        if earlier := earlier_model(folder, warn):
            old, new = (rules_set(each.integer, each.channels) for each in (earlier, self))
            name_losses(old, new, warn)

    def update(self, where: str | Path) -> None:
        """Write over the model that was loaded from `where`, and leave its report."""
        parts = {part.name: getattr(self, part.name) for part in fields(StoredModel)}
        write_model(StoredModel(**parts), where)


def _distance(integer: IntegerModel, results: Results) -> tuple[Any, Any]:
    """`Predictions.distance` and `rejected`, or None for each."""
    if results.distances is None or results.rejected is None:
        return None, None
    limit = integer.require_prototypes().usual_limit
    return np.sqrt(results.distances / limit), results.rejected > 0


def load_model(folder: str | Path) -> Model:
    """Read a model from its `folder`, or from the `model.json` in it.

    >>> myoedge.load_model("hand").labels
    ('rest', 'grip')
    """
    return Model(**vars(read_model(folder)))


def earlier_model(folder: str | Path, warn: Warn) -> Model | None:
    """The model that saving to `folder` would replace."""
    if not (Path(folder) / MODEL_FILE).is_file():
        return None
    try:
        return load_model(folder)
    except InputError:
        warn("the earlier model cannot be read, so any rules that it had are dropped")
        return None


def as_model(model: Model | str | Path) -> Model:
    """The model itself, or the one in this folder."""
    if isinstance(model, Model):
        return model
    if not isinstance(model, str | Path):
        raise InputError(f"`model` must be a Model or its folder, not a {type(model).__name__}")
    return load_model(model)
