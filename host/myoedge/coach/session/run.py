"""What the sampling process does with a job: record, cue, follow a model or play the game."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from myoedge.acquire.opening import OUR_FORMAT, open_source
from myoedge.acquire.paths import dated_path
from myoedge.acquire.recorder import Recorded, store
from myoedge.acquire.source import LiveSource
from myoedge.coach.collect import Collection
from myoedge.coach.practice import Practice
from myoedge.coach.readout import Readouts
from myoedge.coach.response import LiveResponses, RecordedResponses, Responses
from myoedge.coach.session.job import Job, State
from myoedge.coach.steering import Steering
from myoedge.errors import DeviceError, InputError
from myoedge.files.edf.writer import EdfWriter
from myoedge.files.guards.atomic import refuse_overwrite
from myoedge.files.guards.locks import locked
from myoedge.files.read import read
from myoedge.files.stimulus import read_stimulus
from myoedge.files.studies.takes import STUDY_FILE
from myoedge.link.device import check_seconds
from myoedge.link.items import Block, Item, Prediction
from myoedge.messages import option

if TYPE_CHECKING:
    from myoedge.coach.fit_watch import FitWatch
    from myoedge.model.model import Model

_MARKERS = 16  # on show


@contextmanager
def opened(job: Job) -> Iterator[LiveSource]:
    check_seconds(job.seconds)
    if job.course and not job.model:
        raise InputError("the target game needs a model")
    if job.output and not job.protocol:
        refuse_overwrite(job.output, job.force)
    if job.stimulus:
        with _stimulated(job, job.stimulus) as source:
            yield source
        return
    if job.arm or job.cap is not None:
        raise InputError(f"{option('arm', True)} and {option('cap')} go with {option('stimulus')}")
    is_replayed = job.file and job.model and _load(job.model).extractor.follows_stimulus
    with open_source(
        None if job.file else job.port, file=job.file, format=job.format, board=job.board,
        baud=job.baud, rate=job.rate, channels=job.channels, pins=job.pins, sensor=job.sensor,
        model=None if is_replayed else job.model, decisions=bool(job.model), realtime=True,
    ) as source:  # fmt: skip
        if source.device and source.device.info.model and not job.model:
            source.warn(f"the board holds a model; {option('model')} shows what it says")
        yield source


def _load(folder: Path) -> "Model":
    from myoedge.model.model import load_model  # slow, and seldom needed

    return load_model(folder)


def _stimulated(job: Job, stimulus: Path) -> AbstractContextManager[LiveSource]:
    from myoedge.acquire.evoked import open_evoked  # as slow as a model

    if job.model is None or job.file or job.format != OUR_FORMAT:
        raise InputError(
            f"here {option('stimulus')} needs a Due and {option('model')}; "
            "`myoedge record` plays one without a model"
        )
    if job.rate or job.channels or job.sensor:
        raise InputError("a model brings its own rate, channels and sensor; leave those out")
    model = _load(job.model)
    return open_evoked(
        job.port, model, read_stimulus(stimulus), arm=job.arm, cap=job.cap, board=job.board,
        baud=job.baud, pins=job.pins, realtime=True,
    )  # fmt: skip


def _watch_fit(job: Job, source: LiveSource, model: "Model") -> "FitWatch | None":
    """A watch on whether the model fits a board's signal. A file is judged at once, and whole."""
    from myoedge.coach.fit_watch import FitWatch, check_recordings  # slow, and seldom needed

    if model.integer and not model.integer.each_window:
        return None
    if job.file is None:
        return FitWatch(source, model)
    if not (check := check_recordings(model, [read(job.file, job.rate)])).fits:
        source.warn(check.verdict)
    return None


class Run:
    """What is done with each sample and command."""

    def __init__(self, job: Job, source: LiveSource) -> None:
        self._job, self._source = job, source
        self.state = State()
        self._writer: EdfWriter | None = None
        self._collection: Collection | None = None
        self._watch: FitWatch | None = None
        self._readouts: Readouts | None = None
        self._responses: Responses | None = None
        if job.model:
            model = _load(job.model)
            if not model.extractor.follows_stimulus:
                self._watch = _watch_fit(job, source, model)
                self._readouts = Readouts(source, model)
            elif job.file:
                self._responses = RecordedResponses(source, model, read(job.file, job.rate))
            else:
                self._responses = LiveResponses(source, model)
            if job.course:
                Steering.of(model, job.course)  # refuses before a file is replaced
        self._stack = ExitStack()
        self._items = self._stack.enter_context(closing(source.stream(job.seconds)))
        if job.protocol and job.output:
            self._stack.enter_context(locked(job.output / STUDY_FILE))
            self._collection = Collection(
                source, job.protocol, job.output, job.subject, attended=True, session=job.session
            )
        elif job.output:
            self._writer = source.writer(job.output, job.force)
        self._practice: Practice | None = None
        if job.course:
            self._practice = Practice(source, model, job.course, self._writer, attended=True)

    def blocks(self) -> Iterator[Block]:
        try:
            for item in self._items:
                self._take(item)
                if isinstance(item, Block):
                    yield item
                if self._collection and self._collection.conductor.finished:
                    return
                if self._practice and self._practice.is_over:
                    return
        except DeviceError:
            if self._writer:
                self._writer.keep_earlier()
            raise

    def obey(self, command: str) -> None:
        verb, _, label = command.partition(" ")
        if self._practice:
            if verb == "go":
                self._practice.press()
        elif verb == "record" and self._writer:
            self._end_file()
        elif verb == "record":
            try:
                self._writer, remark = self._source.writer(self._new_path()), ""
            except (InputError, OSError) as error:
                remark = f"cannot record: {error}"
            self.state = replace(self.state, remark=remark)
        elif verb == "mark" and self._writer:
            self._writer.mark(label)
            markers = (*self.state.markers[1 - _MARKERS :], (self.state.samples, label))
            self.state = replace(self.state, markers=markers)
        elif verb == "mark":
            self.state = replace(self.state, remark="markers go into a recording: start one first")
        elif verb in ("go", "redo") and self._collection:
            self._collection.conductor.press("go" if verb == "go" else "redo")

    def close(self) -> None:
        with self._stack:
            self._end_file()
        self.state = replace(self.state, warnings=self._warnings())
        if self._collection:
            self.state = replace(self.state, study=self._collection.result())
        if self._practice:
            practised = self._practice.result()
            warnings = tuple(dict.fromkeys((*self.state.warnings, *practised.warnings)))
            self.state = replace(self.state, practised=replace(practised, warnings=warnings))

    def _take(self, item: Item) -> None:
        state, writer = self.state, self._writer
        if self._responses:
            response = self._responses.push(item)
            if not isinstance(item, Block):  # Each sample has a prediction.
                return
            state = replace(state, response=response)
        if isinstance(item, Block):
            state = replace(state, samples=item.end, lost=state.lost + item.lost)
            if self._watch:
                self._watch.push(item)
            state = replace(state, warnings=self._warnings())
            if writer:
                store(writer, item)
                state = replace(state, recording=(writer.path, writer.samples / writer.rate))
            if self._collection:
                self._collection.conductor.push(item)
                state = replace(state, cue=self._collection.conductor.cue)
        elif isinstance(item, Prediction) and (names := self._source.model):
            value, confidence = names.meaning(item.value), item.confidence / 255
            text = f"{value}  {confidence:.0%}" if names.labels else f"{value:g} {names.unit}"
            state = replace(state, prediction=text)
        if self._readouts:
            readout = self._readouts.push(item)
            state = replace(state, readout=readout)
            if self._practice:
                self._practice.push(item, readout)
                state = replace(state, scene=self._practice.scene)
        self.state = state

    def _warnings(self) -> tuple[str, ...]:
        if self._watch and not self._watch.check.fits:
            return (*self._source.warnings, self._watch.check.verdict)
        return tuple(self._source.warnings)

    def _new_path(self) -> Path:
        output = self._job.output
        if output is None:
            return dated_path(Path(), "scope")
        return dated_path(output if self._collection else output.parent, "scope")

    def _end_file(self) -> None:
        writer, self._writer = self._writer, None
        if writer:
            writer.close()
            files = self.state.files
            if writer.samples:
                files += (Recorded(writer.path, writer.rate, writer.samples, writer.lost, False),)
            self.state = replace(self.state, recording=None, files=files)
