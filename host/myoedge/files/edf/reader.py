"""Read EDF, EDF+ and BDF, also when the program that wrote the file never closed it."""

import math
import re
from array import array
from dataclasses import replace
from datetime import datetime
from itertools import accumulate, pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from myoedge.dsp.adc import Adc
from myoedge.errors import InputError
from myoedge.files.edf import layout as edf
from myoedge.files.edf import sidecar
from myoedge.files.edf.samples import Records, Samples
from myoedge.files.guards.limits import check_size
from myoedge.files.recording import Channel, Event, Recording
from myoedge.files.stored import Stored, in_memory
from myoedge.schema import NewerVersionError

Fields = dict[str, str]

_EDF_WIDTH, _BDF_WIDTH = 2, 3  # bytes a sample
_RECORDS_AT_ONCE = 4096


def is_edf(path: Path, head: bytes) -> bool:
    """EDF starts with a padded 0. So may a table of numbers, but a header has no line end."""
    has_version = head[:8].replace(b"\0", b" ") == b"0       "
    has_line_end = re.search(b"[\r\n]", head[: edf.HEADER_BLOCK])
    return (has_version and not has_line_end) or head.startswith(b"\xffBIOSEMI")


def read_edf(path: Path) -> Recording:
    """Return physical values. Our gaps come back as NaN, and our padding is cut off."""
    return in_memory(open_edf(path))


def open_edf(path: Path) -> Recording:
    """As `read_edf`, but the samples stay in the file."""
    top, signals = _header(path)
    width = _BDF_WIDTH if top["version"].startswith("\xff") else _EDF_WIDTH
    sizes = [int(_number(signal, "samples")) for signal in signals]
    seconds = _number(top, "seconds")
    if min(sizes) < 1 or seconds <= 0:
        raise InputError("it holds no signal: its records have no length")
    promised = int(_number(top, "records"))
    stored = _records(path, sizes, width)
    records = stored.count
    parts = [slice(*ends) for ends in pairwise(accumulate((width * n for n in sizes), initial=0))]
    warnings = []
    if records != promised:
        warnings.append(f"the header promises {promised} records, but the file holds {records}")

    identity = re.search(r"myoedge/\d+ id:(\w+)", top["recording"])
    channels: list[Channel] = []
    samples: list[Samples] = []
    annotations: list[slice] = []
    for signal, size, part in zip(signals, sizes, parts, strict=True):
        if signal["label"] in ("EDF Annotations", "BDF Annotations"):
            annotations.append(part)
        elif _number(signal, "digital_min") == _number(signal, "digital_max"):
            warnings.append(f"channel '{signal['label']}' has no range, and is left out")
        else:
            ranges = _range(signal, "digital"), _range(signal, "physical")
            samples.append(Samples(stored, part, width, *ranges))
            kind = signal["transducer"] if identity else ""  # others name the electrode there
            rate = size / seconds
            channels.append(Channel(signal["label"], signal["unit"], rate, np.empty(0), kind=kind))
    if not channels:
        raise InputError("it holds only annotations, or channels with no range")
    record_onsets, events = _onsets_and_events(stored, annotations)
    is_discontinuous = top["kind"][3:5] == "+D"
    if is_discontinuous:
        if len(record_onsets) != records:
            raise InputError("it is discontinuous, but some records do not state their time")
        samples = _spread(samples, channels, record_onsets)

    recording = Recording(
        tuple(channels),
        tuple(events),
        synthetic=top["patient"].endswith(" SYNTHETIC"),
        warnings=tuple(warnings),
        start=_start(top),
    )
    if identity:
        recording = _with_our_facts(path, recording, top["recording"], identity[1])
    return _with_samples(recording, samples, [channel.name for channel in channels])


def _records(path: Path, sizes: list[int], width: int) -> Records:
    """The whole records that the file holds."""
    offset, record_bytes = edf.HEADER_BLOCK * (len(sizes) + 1), width * sum(sizes)
    records = (path.stat().st_size - offset) // record_bytes
    if records < 1:
        raise InputError("it has a header but no samples")
    check_size(0, len(sizes))
    return Records(path.absolute(), offset, record_bytes, records)


def _onsets_and_events(
    records: Records, annotations: list[slice]
) -> tuple[NDArray[np.float64], list[Event]]:
    """Return when each record starts, and the events, both timed from the first record."""
    onsets, labelled = array("d"), []
    for part in annotations:
        for first in range(0, records.count, _RECORDS_AT_ONCE):
            text = records.read(first, min(first + _RECORDS_AT_ONCE, records.count), part)
            for event in edf.parse_annotations(text.tobytes()):
                if event.label:
                    labelled.append(event)
                elif part is annotations[0]:
                    onsets.append(event.onset)
    start = onsets[0] if onsets else 0.0
    events = [replace(event, onset=event.onset - start) for event in labelled]
    return np.array(onsets) - start, events


def _header(path: Path) -> tuple[Fields, list[Fields]]:
    with path.open("rb") as file:

        def field(width: int) -> str:
            data = file.read(width)
            if len(data) < width:
                raise InputError("it is cut off inside its EDF header")
            return data.decode("latin-1").strip(" \0")

        top = {name: field(width) for name, width in edf.FILE_FIELDS.items()}
        signals: list[Fields] = [{} for _ in range(int(_number(top, "signals")))]
        for name, width in edf.SIGNAL_FIELDS.items():
            for signal in signals:
                signal[name] = field(width)
    if not signals:
        raise InputError("it holds no signal")
    return top, signals


def _start(top: Fields) -> datetime | None:
    """The header has two digits for a year from 1985 to 2084. EDF+ repeats it in full."""
    try:
        day, month, year = map(int, re.findall(r"\d+", top["date"]))
        hour, minute, second = map(int, re.findall(r"\d+", top["time"]))
        full_year = re.match(r"Startdate \d\d-\w{3}-(\d{4})", top["recording"])
        first_year = edf.UNKNOWN_START.year
        year = int(full_year[1]) if full_year else first_year + (year - first_year) % 100
        start = datetime(year, month, day, hour, minute, second)
    except ValueError:
        return None
    return None if start == edf.UNKNOWN_START else start


def _number(fields: Fields, name: str) -> float:
    try:
        if math.isfinite(value := float(fields[name].replace(",", "."))):
            return value
    except ValueError:
        pass
    raise InputError(f"it has a damaged EDF header: '{name}' is {fields[name]!r}")


def _range(signal: Fields, kind: str) -> tuple[float, float]:
    return _number(signal, f"{kind}_min"), _number(signal, f"{kind}_max")


def _spread(
    samples: list[Samples], channels: list[Channel], onsets: NDArray[np.float64]
) -> list[Samples]:
    """Put the records of a discontinuous file at their times, with gaps between them."""
    if (np.diff(onsets) <= 0).any():
        raise InputError("it is damaged: the times of its records do not rise")
    check_size(int(onsets[-1] * sum(channel.rate for channel in channels)), len(channels))
    return [
        replace(signal, starts=np.round(onsets * channel.rate).astype(np.int64))
        for signal, channel in zip(samples, channels, strict=True)
    ]


def _with_our_facts(path: Path, recording: Recording, remarks: str, identity: str) -> Recording:
    adc = re.search(r" adc:(\d+)/(\d+\.?\d*)", remarks)
    sensor = re.search(r" s:(.+)", remarks)
    recording = replace(
        recording,
        adc=Adc(int(adc[1]), float(adc[2])) if adc else None,
        sensor=sensor[1] if sensor else None,
    )
    if not (located := sidecar.find(path, identity)):
        return recording
    files, stored = located
    try:
        facts = files.check(stored)
        recording = _with_sidecar(recording, facts)
    except NewerVersionError:
        raise
    except InputError:
        problem = f"{files.json.name} is damaged, so only the EDF header was used"
        return replace(recording, warnings=(*recording.warnings, problem))
    if facts["complete"]:
        return recording
    events = files.read_events() if files.events.is_file() else recording.events
    problem = "the recording was never closed, so its last moments may be missing"
    return replace(recording, events=tuple(events), warnings=(*recording.warnings, problem))


def _with_sidecar(recording: Recording, facts: sidecar.Facts) -> Recording:
    """The sidecar has what the header had to shorten or round."""
    if len(facts["channels"]) != len(recording.channels):
        raise InputError("the sidecar has another number of channels than the header")
    channels = []
    for channel, full in zip(recording.channels, facts["channels"], strict=True):
        if not math.isclose(full["rate"], channel.rate, rel_tol=0.01):
            raise InputError("the sidecar contradicts the header")
        channels.append(replace(channel, name=full["name"], unit=full["unit"], rate=full["rate"]))
    return replace(
        recording,
        channels=tuple(channels),
        sensor=facts["sensor"],
        metadata={key: str(value) for key, value in facts["metadata"].items()},
    )


def _with_samples(recording: Recording, samples: list[Samples], labels: list[str]) -> Recording:
    """Give each channel its samples. Gaps and padding may be on one channel or on all."""
    channels, events = list(recording.channels), []
    lengths = [len(signal) for signal in samples]
    gaps: list[list[tuple[int, int]]] = [[] for _ in samples]
    for event in sorted(recording.events, key=lambda event: event.onset):
        kind, _, label = event.label.partition(edf.ON_CHANNEL)
        last = edf.samples_of(event, channels[0].rate).stop >= lengths[0]
        is_padding = kind == edf.PADDING or (kind == edf.SKIP and last and event.duration > 0)
        is_gap = edf.is_gap(kind) and not is_padding
        if not (is_padding or (is_gap and label in labels)):
            events.append(event)
        if not (is_gap or is_padding):
            continue
        for index in [labels.index(label)] if label in labels else range(len(labels)):
            covered = edf.samples_of(event, channels[index].rate)
            start, stop, _ = covered.indices(lengths[index])
            if is_gap:
                gaps[index].append((start, stop))
            else:
                lengths[index] = start
    for index, signal in enumerate(samples):
        blanked = replace(signal, gaps=np.array(gaps[index]) if gaps[index] else None)
        values = Stored(lengths[index], blanked.fetch).as_values()
        channels[index] = replace(channels[index], values=values)
    return replace(recording, channels=tuple(channels), events=tuple(events))
