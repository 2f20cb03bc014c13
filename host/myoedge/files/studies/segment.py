"""What a model learns from and predicts for: one row of a study, or one whole file."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

from myoedge.errors import InputError
from myoedge.files.recording import Channel, Recording
from myoedge.files.studies.runs import Run, label_runs, renamed, trial_numbers
from myoedge.files.studies.study import Row, Study
from myoedge.messages import Warn


@dataclass(frozen=True, eq=False)
class Segment:
    """`numbers` and `notes` are the study's other columns: those of numbers, and those of text.

    `start` is where it begins in its file, in s. A `session` is one wearing of the electrodes.

    One run of a label has the `whole` that it was cut from, through which filters and windows run.
    From `trial_start`, in s into the file, up to it, every sample is of its own trial.
    `label_channel` names the channel that holds the labels, which is never an input.
    A row that has a `start` or an `end` keeps its whole `file`.
    """

    recording: Recording
    label: str | None = None
    trial: str = ""
    subject: str | None = None
    test: bool = False
    numbers: dict[str, float] = field(default_factory=dict)
    start: float = 0.0
    session: str | None = None
    notes: dict[str, str] = field(default_factory=dict)
    whole: "Segment | None" = None
    trial_start: float = 0.0
    label_channel: str | None = None
    file: Recording | None = None

    @property
    def name(self) -> str:
        return self.recording.source + (f" from {self.start:g} s" if self.start else "")


def load_segments(study: Study, warn: Warn, rate: float | None = None) -> list[Segment]:
    """Read every row, passing on what the readers had to assume. `rate` is for rows with none.

    A row with `labels` gives a segment for each run of a label.
    """
    rows = [replace(row, rate=row.rate or rate) for row in study.rows]
    wholes = [_segment(study, row) for row in rows]
    for message in study.warnings:
        warn(message)
    pass_on_warnings(wholes, warn)

    wearings: dict[tuple[str | None, str | None], dict[Segment, list[Run]]] = {}
    for row, whole in zip(rows, wholes, strict=True):
        if row.labels:
            runs = _runs(study, row, warn)
            wearings.setdefault((row.subject, row.session), {})[whole] = runs
    parts = {}
    for wearing in wearings.values():
        for whole, trials in zip(wearing, trial_numbers(list(wearing.values())), strict=True):
            parts[whole] = cut_at_runs(whole, wearing[whole], trials)
    pairs = [
        (row, part)
        for row, whole in zip(rows, wholes, strict=True)
        for part in parts.get(whole, [whole])
    ]
    return _without_left_out(study, pairs, warn)


def cut_at_runs(whole: Segment, runs: Sequence[Run], trials: Sequence[int]) -> list[Segment]:
    """A segment for each run. If `whole` is a trial already, they all stay in it."""
    segments: list[Segment] = []
    for run, number in zip(runs, trials, strict=True):
        trial, start = whole.trial or str(number), whole.start + run.start
        continues_trial = bool(segments) and segments[-1].trial == trial
        segments.append(
            replace(
                whole,
                recording=whole.recording.crop(run.start, run.end),
                label=run.label,
                trial=trial,
                start=start,
                whole=whole,
                trial_start=segments[-1].trial_start if continues_trial else start,
            )
        )
    return segments


def _segment(study: Study, row: Row) -> Segment:
    is_cut = row.start is not None or row.end is not None
    return Segment(
        _as_used(study.load(row), row),
        row.label,
        row.trial,
        row.subject,
        row.split == "test",
        row.numbers,
        row.start or 0,
        row.session,
        row.notes,
        label_channel=_label_channel(study, row).name if row.labels else None,
        file=_as_used(study.load(row, crop=False), row) if is_cut else None,
    )


def _as_used(recording: Recording, row: Row) -> Recording:
    """Channels that have only numbers keep the order of the row's `use`, and are not matched."""
    names = [channel.name for channel in recording.channels]
    if not row.use or row.labels or names != [f"ch{key}" for key in row.use]:
        return recording
    pairs = zip(recording.channels, sorted(map(int, row.use)), strict=True)
    return replace(recording, channels=tuple(replace(c, name=f"ch{n}") for c, n in pairs))


def _label_channel(study: Study, row: Row) -> Channel:
    """`labels` counts the file's channels, whatever the row's `use`."""
    return study.load(replace(row, use=(str(row.labels),))).channels[0]


def _runs(study: Study, row: Row, warn: Warn) -> list[Run]:
    runs = label_runs(_label_channel(study, row), str(row.file), warn)
    return renamed(runs, dict(row.classes))


def _without_left_out(study: Study, pairs: list[tuple[Row, Segment]], warn: Warn) -> list[Segment]:
    kept, unmatched = [], {label for row in study.rows for label in row.leave_out}
    for row, segment in pairs:
        names = dict(row.classes)
        matches = {label for label in row.leave_out if segment.label in (label, names.get(label))}
        unmatched -= matches
        if not matches:
            kept.append(segment)
    for label in sorted(unmatched):
        warn(f"{study.path}: there is no class '{label}' to leave out")
    if not kept:
        raise InputError(f"{study.path}: every class is left out")
    return kept


def pass_on_warnings(segments: Iterable[Segment], warn: Warn) -> None:
    """Give each of the readers' warnings once, with the files that it concerns."""
    files: dict[str, dict[str, None]] = {}
    for segment in segments:
        for message in segment.recording.warnings:
            files.setdefault(message, {})[segment.recording.source] = None
    for message, names in files.items():
        warn(f"{some(names)}: {message}")


def some(names: Iterable[str]) -> str:
    """The first name, and how many more there are."""
    first, *others = dict.fromkeys(names)
    return f"{first} and {len(others)} more" if others else first
