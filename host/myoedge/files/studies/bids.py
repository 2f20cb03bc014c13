"""Write a study as a BIDS data set of EMG."""

import csv
import json
import re
import tempfile
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from myoedge import __version__
from myoedge.errors import InputError
from myoedge.files.channel_names import why_not_emg
from myoedge.files.edf import layout as edf
from myoedge.files.edf.export import write_edf
from myoedge.files.guards.atomic import replace_folder
from myoedge.files.guards.spreadsheet import as_text
from myoedge.files.recording import Event, Recording
from myoedge.files.studies.resolve import StudySource, as_study
from myoedge.files.studies.study import Row, Study
from myoedge.messages import Warn, Warnings, option

BIDS_VERSION = "1.11.1"
_UNKNOWN = "n/a"
_EVENT_COLUMNS = ("onset", "duration", "trial_type")


@dataclass(frozen=True)
class Description:
    """What BIDS asks for and a study does not say. What is left out is written as unknown."""

    task: str = "emg"
    mains: float | None = None
    placement: str = _UNKNOWN
    reference: str = _UNKNOWN


def write_bids(
    study: StudySource, folder: str | Path, about: Description | None = None, force: bool = False
) -> list[str]:
    """Each recording becomes a run, and its rows become events. Return the warnings.

    `force` replaces a data set that myoedge wrote, and never any other folder.

    `study` goes into `folder`, and `about` gives the task, mains and electrode placement.

    >>> warnings = myoedge.write_bids(myoedge.read_study("loads.csv"), "dataset")
    """
    study, folder, about = as_study(study), Path(folder).resolve(), about or Description()
    if folder.exists() and (folder.is_file() or any(folder.iterdir())):
        if not force:
            raise InputError(
                f"{folder} already exists; choose another name, or pass {option('force', True)}"
            )
        sources = [path.resolve() for path in (study.path, *(row.file for row in study.rows))]
        if not _is_ours(folder) or any(path.is_relative_to(folder) for path in sources):
            raise InputError(f"{folder} is not just a data set from myoedge; choose another name")
    if not _label(about.task):
        raise InputError(f"the task's name needs a letter or digit, unlike {about.task!r}")
    warnings = Warnings()
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".myoedge-", dir=folder.parent) as scratch:
        new = Path(scratch, "new")
        _write(study, new, about, folder.name, warnings)
        replace_folder(new, folder, Path(scratch, "old"))
    if unknown := [option(key) for key, value in vars(about).items() if value in (None, _UNKNOWN)]:
        warnings(f"BIDS asks for {', '.join(unknown)}; they are written as n/a")
    return list(warnings)


def _is_ours(folder: Path) -> bool:
    try:
        described = json.loads((folder / "dataset_description.json").read_bytes())
        ours = described["GeneratedBy"][0]["Name"] == "myoedge"
    except (OSError, ValueError, LookupError, TypeError):
        return False
    expected = re.compile(r"sub-\w+|participants\.(tsv|json)|dataset_description\.json|README")
    return ours and all(expected.fullmatch(path.name) for path in folder.iterdir())


def _write(study: Study, root: Path, about: Description, name: str, warn: Warn) -> None:
    runs: dict[object, list[Row]] = {}
    for row in study.rows:
        runs.setdefault((row.subject, row.file, row.use, row.rate), []).append(row)
    subjects = _subject_labels(list(dict.fromkeys(row.subject for row in study.rows)))
    counts: Counter[str] = Counter()
    rounded = synthetic = False
    for message in study.warnings:
        warn(message)
    for rows in runs.values():
        recording = study.load(rows[0], crop=False, resample="gaps")
        subject = f"sub-{subjects[rows[0].subject]}"
        counts[subject] += 1
        stem = f"{subject}_task-{_label(about.task)}_run-{counts[subject]:02d}"
        rounded |= _write_run(study, rows, recording, root / subject / "emg" / stem, about)
        for message in recording.warnings:
            warn(f"{rows[0].file.name}: {message}")
        synthetic |= recording.synthetic
    if rounded:
        warn("EDF+ has 16 bits, so channels that are not counts are rounded")
    _describe_data_set(study, root, name, subjects, synthetic)


def _describe_data_set(
    study: Study, root: Path, name: str, subjects: dict[str | None, str], synthetic: bool
) -> None:
    description = {
        "Name": name,
        "BIDSVersion": BIDS_VERSION,
        "DatasetType": "raw",
        "GeneratedBy": [{"Name": "myoedge", "Version": __version__}],
    }
    _write_json(root / "dataset_description.json", description)
    people = [{"participant_id": f"sub-{label}", "subject": s} for s, label in subjects.items()]
    _write_table(root / "participants.tsv", people)
    _write_json(root / "participants.json", {"subject": {"Description": "The name in the study."}})
    readme = f"Surface EMG, converted by myoedge from the study {study.path.name}.\n"
    readme += "Each run's events hold its labels, trials and the study's other columns.\n"
    if synthetic:
        readme += "It holds synthetic recordings, which come from no person.\n"
    (root / "README").write_text(readme, "utf-8")


def _write_run(
    study: Study, rows: list[Row], recording: Recording, stem: Path, about: Description
) -> bool:
    """Write one run's files, and return whether any channel was rounded."""
    events = [(event, dict[str, object]()) for event in recording.events]
    events += [_as_event(study, row, recording.duration) for row in rows]
    recording = replace(recording, events=tuple(event for event, _ in events))
    rounding_warnings = write_edf(recording, _named(stem, "emg.edf"))
    _write_events(events, stem)
    _write_channels(recording, stem, about)
    return bool(rounding_warnings)


def _named(stem: Path, ending: str) -> Path:
    return stem.with_name(f"{stem.name}_{ending}")


def _as_event(study: Study, row: Row, duration: float) -> tuple[Event, dict[str, object]]:
    """Return a row as an event, and its other cells under names that BIDS leaves free."""
    study.load(row, resample="gaps")  # refuses a segment that the recording does not have
    start, end = row.start or 0.0, min(row.end or duration, duration)
    cells = {"trial": row.trial, "split": row.split} | row.numbers | row.notes
    cells |= {name: getattr(row, name) for name in ("session", "labels") if getattr(row, name)}
    return Event(start, end - start, row.label or ""), {
        f"study_{name}" if name in _EVENT_COLUMNS else name: cell for name, cell in cells.items()
    }


def _write_events(events: list[tuple[Event, dict[str, object]]], stem: Path) -> None:
    table = [
        dict(zip(_EVENT_COLUMNS, (event.onset, event.duration, event.label), strict=True)) | cells
        for event, cells in sorted(events, key=lambda pair: pair[0].onset)
    ]
    _write_table(_named(stem, "events.tsv"), table)
    columns = sorted({name for _, cells in events for name in cells})
    descriptions = {name: {"Description": "From the study."} for name in columns}
    _write_json(_named(stem, "events.json"), descriptions)


def _write_channels(recording: Recording, stem: Path, about: Description) -> None:
    """Write the table of channels, and add to the recording's sidecar what BIDS requires."""
    labels = edf.labels([edf.Signal(channel.name) for channel in recording.channels])
    is_emg = [not reason for reason in why_not_emg(recording.channels)]
    channels = [
        {
            "name": label,
            "type": "EMG" if emg else "MISC",
            "units": channel.unit,
            "description": channel.name,
            "sampling_frequency": channel.rate,
        }
        for label, channel, emg in zip(labels, recording.channels, is_emg, strict=True)
    ]
    _write_table(_named(stem, "channels.tsv"), channels)
    required = {
        "TaskName": about.task,
        "EMGPlacementScheme": "Other",
        "EMGPlacementSchemeDescription": about.placement,
        "EMGReference": about.reference,
        "PowerLineFrequency": about.mains or _UNKNOWN,
        "SoftwareFilters": _UNKNOWN,
        "EMGChannelCount": sum(channel["type"] == "EMG" for channel in channels),
    }
    sidecar = _named(stem, "emg.json")
    _write_json(sidecar, required | json.loads(sidecar.read_bytes()))


def _label(text: str) -> str:
    return re.sub("[^0-9A-Za-z]", "", unicodedata.normalize("NFKD", text))


def _subject_labels(subjects: list[str | None]) -> dict[str | None, str]:
    """Keep the study's names if BIDS allows them and they stay distinct; else number them."""
    labels = [_label((subject or "").removeprefix("sub-")) for subject in subjects]
    if not all(labels) or len({label.lower() for label in labels}) < len(labels):
        labels = [f"{number:02d}" for number in range(1, len(subjects) + 1)]
    return dict(zip(subjects, labels, strict=True))


def _write_json(path: Path, content: Mapping[str, object]) -> None:
    path.write_text(json.dumps(content, indent=2) + "\n")


def _write_table(path: Path, rows: Sequence[Mapping[str, object]]) -> None:
    def cells(values: Iterable[object]) -> list[str]:
        texts = (
            f"{v:.12g}" if isinstance(v, float) else as_text(edf.one_line(str(v or "")))
            for v in values
        )
        return [text or _UNKNOWN for text in texts]

    names = list(dict.fromkeys(name for row in rows for name in row))
    with path.open("w", encoding="utf-8", newline="") as file:
        table = csv.writer(file, delimiter="\t", lineterminator="\n")
        table.writerows([cells(names), *(cells(map(row.get, names)) for row in rows)])
