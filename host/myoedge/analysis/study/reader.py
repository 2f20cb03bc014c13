"""Measure a study's rows, a file at a time."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from myoedge.analysis.exercise import SpanPredictor, analyze_cycles, judged, strongest
from myoedge.analysis.maximum import maximum_takes, wearing
from myoedge.analysis.muscles import Channels, Muscle, assumptions, open_muscles
from myoedge.analysis.repetitions import Cycle, find_cycles, marked_cycles
from myoedge.analysis.study.sets import ExerciseSet, cells_of
from myoedge.analysis.trace import SHORTEST
from myoedge.dsp.measures.bursts import STEP, Burst
from myoedge.errors import InputError
from myoedge.files.recording import Recording
from myoedge.files.studies.assumptions import Assumptions
from myoedge.files.studies.study import Row, Study
from myoedge.messages import Warn, Warnings, ignore, study_row

ALONE_SECONDS = 10.0
"""A shorter segment shows neither rest nor rhythm, so its repetitions are found in its file."""

_SHORTEST_MARKED = 0.2  # seconds of a file

Rows = Mapping[int, Row]
"""By their place in the study."""


def by_recording(rows: Iterable[Row]) -> list[dict[int, Row]]:
    """The rows that read one file in one way, wherever they stand in the study."""
    groups: dict[object, dict[int, Row]] = {}
    for place, row in enumerate(rows):
        key = (row.file, row.subject, row.session, row.use, row.rate, *row.options.items())
        groups.setdefault(key, {})[place] = row
    return list(groups.values())


@dataclass
class Reader:
    """Gathers the `parts` of each row, or why it `failed`. It keeps no samples."""

    path: Path
    maxima: str | Path | Study | None
    use: Channels | None
    sensor: str | None
    model: SpanPredictor | None
    factors: Sequence[str]
    warn: Warn
    parts: dict[int, list[ExerciseSet]] = field(default_factory=dict)
    failed: dict[int, str] = field(default_factory=dict)
    assumed: list[Assumptions] = field(default_factory=list)
    _channels: dict[object, str] = field(default_factory=dict)
    _amplitudes: dict[object, list[float | None]] = field(default_factory=dict)

    def are_phases(self, rows: Rows) -> bool:
        """Whether these rows of one file cut its repetitions up, so that many would get none."""
        whole = Study(self.path, ()).load(next(iter(rows.values())), crop=False)
        cycles = find_cycles(open_muscles(whole, self.use, self.sensor, ignore))
        counts = [len(_within(cycles, _span(row, whole))) for row in rows.values()]
        return 4 * counts.count(0) >= len(counts) > 10 * sum(count > 1 for count in counts)

    def read(self, rows: Rows, marked: bool) -> None:
        """Take the rows of one recording."""
        study, together = Study(self.path, ()), dict[int, Row]()
        for place, row in rows.items():
            try:
                whole, part = study.load(row, crop=False), study.load(row)
                if marked or part.duration < min(ALONE_SECONDS, whole.duration):
                    together[place] = row
                else:
                    self._read_alone(place, row, part)
            except (InputError, OSError) as error:
                self.failed[place] = str(error)
        try:
            if together:
                self._read_together(together, whole, marked)
        except InputError as error:
            self.failed |= dict.fromkeys(together, str(error))

    def _read_alone(self, place: int, row: Row, part: Recording) -> None:
        doubts = Warnings()
        muscles = self._open(row, part, doubts, SHORTEST)
        maxima = self._maxima(row, part, muscles)
        analysis = analyze_cycles(part, muscles, None, maxima, self.model, doubts)
        self.parts[place] = [
            ExerciseSet.of(row, self.path, each, row.start or 0.0, number=place, muscle=i)
            for i, each in enumerate(analysis.muscles)
        ]

    def _read_together(self, rows: Rows, whole: Recording, marked: bool) -> None:
        first_row, doubts = next(iter(rows.values())), Warnings()
        muscles = self._open(first_row, whole, doubts, _SHORTEST_MARKED if marked else SHORTEST)
        spans = {place: _span(row, whole) for place, row in rows.items()}
        spans = dict(sorted(spans.items(), key=lambda item: item[1].onset))
        if marked:
            own = marked_cycles(muscles, list(spans.values()))
            cycles = {place: [cycle] for place, cycle in zip(spans, own, strict=True)}
            if any((row.end or 0) > whole.duration + STEP for row in rows.values()):
                doubts(f"a row's `end` lies beyond the recording's, at {whole.duration:g} s")
        else:
            found = find_cycles(muscles)
            cycles = {place: _within(found, span) for place, span in spans.items()}
        every = [cycle for own in cycles.values() for cycle in own]
        maxima = self._maxima(first_row, whole, muscles)
        analysis = analyze_cycles(whole, muscles, every, maxima, self.model, doubts)

        # A set's repetitions are numbered, and its fatigue is judged, for each condition apart.
        numbers, series = _set_numbers(rows, spans, cycles), dict[object, list[tuple[int, slice]]]()
        done = 0
        for place, own in cycles.items():
            cells = cells_of(rows[place], self.path)
            key = (numbers[place], *(cells.get(name) for name in ("label", *self.factors)))
            series.setdefault(key, []).append((place, slice(done, done := done + len(own))))
        for members in series.values():
            for i, (muscle, each) in enumerate(zip(muscles, analysis.muscles, strict=True)):
                verdict = judged(muscle, [r for _, part in members for r in each.repetitions[part]])
                first = 1
                for place, part in members:
                    repetitions, shapes = each.repetitions[part], each.shapes[part]
                    share = replace(each, repetitions=repetitions, shapes=shapes, fatigue=verdict)
                    self.parts.setdefault(place, []).append(
                        ExerciseSet.of(rows[place], self.path, share, 0.0, numbers[place], i, first)
                    )
                    first += len(share.repetitions)

    def _open(self, row: Row, recording: Recording, warn: Warn, shortest: float) -> list[Muscle]:
        """Unless `use` chooses, a person keeps one channel through a session."""
        montage, use = (row.subject, row.session, row.use), self.use
        if use is None and self._channels.get(montage) in [c.name for c in recording.channels]:
            use = self._channels[montage]
        muscles = open_muscles(recording, use, self.sensor, warn, shortest)
        self._channels.setdefault(montage, recording.channel(muscles[0].channel).name)
        assumed = assumptions(recording, muscles, self.use is not None, self.sensor is not None)
        if assumed not in self.assumed:
            self.assumed.append(assumed)
        return muscles

    def _maxima(self, row: Row, like: Recording, muscles: Sequence[Muscle]) -> list[float | None]:
        """The wearer's, or None with a warning: the other measures do not need them."""
        wearer = (row.subject, row.session)
        key = (wearer, like.adc, like.sensor, *((m.name, m.unit, m.trace.sensor) for m in muscles))
        if self.maxima is not None and key not in self._amplitudes:
            try:
                with study_row():
                    takes = maximum_takes(self.maxima, row.rate, *wearer, self.warn)
                self._amplitudes[key] = list(strongest(takes, like, muscles))
            except InputError as error:
                self.warn(f"%MVC is left empty for {wearing(*wearer)}: {error}")
        return self._amplitudes.setdefault(key, [None] * len(muscles))


def _span(row: Row, whole: Recording) -> Burst:
    return Burst(row.start or 0.0, min(row.end or whole.duration, whole.duration))


def _within(cycles: Sequence[Cycle], span: Burst) -> list[Cycle]:
    """Those whose middle lies in the span."""
    first, end = (
        bisect_left(cycles, time, key=lambda cycle: cycle.span.middle)
        for time in (span.onset, span.offset)
    )
    return list(cycles[first:end])


def _set_numbers(
    rows: Rows, spans: Mapping[int, Burst], cycles: Mapping[int, Sequence[Cycle]]
) -> dict[int, int]:
    """For each row of one file, the place of its set's first row.

    Rows that are single repetitions or phases share a set: their trial if a trial holds a label
    more than once, and otherwise their file.
    """
    if any(len(own) > 1 for own in cycles.values()):
        return {place: place for place in rows}
    by_trial = max(Counter((row.trial, row.label) for row in rows.values()).values()) > 1
    firsts: dict[str, int] = {}
    return {
        place: place
        if spans[place].seconds >= ALONE_SECONDS
        else firsts.setdefault(row.trial if by_trial else "", place)
        for place, row in rows.items()
    }
