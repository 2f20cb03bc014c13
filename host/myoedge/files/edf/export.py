"""Write a whole recording as EDF+, with each channel at its own rate."""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from myoedge.errors import InputError
from myoedge.files.edf import layout as edf
from myoedge.files.edf import sidecar
from myoedge.files.edf.layout import Signal
from myoedge.files.edf.reader import open_edf
from myoedge.files.guards.atomic import refuse_overwrite, replacing
from myoedge.files.options import how_to_choose_channels
from myoedge.files.recording import Channel, Event, Recording

_LONGEST_RECORD = 10.0  # seconds
_LARGEST_COUNT = 9_000_000  # with its sign and a 16-bit span, it fits the header's eight characters


def write_edf(recording: Recording, path: Path, force: bool = False) -> list[str]:
    """Whole numbers are stored exactly, and others in 65,536 steps. Return the warnings."""
    refuse_overwrite(path, force)
    files, channels = sidecar.Sidecar.for_writing(path), recording.channels
    signals = [replace(_signal(channel, recording), kind=channel.kind) for channel in channels]
    rates = [channel.rate for channel in channels]
    seconds, sizes = edf.record_shape(rates, _LONGEST_RECORD)
    records = max(math.ceil(len(c.values) / size) for c, size in zip(channels, sizes, strict=True))
    facts = sidecar.describe(
        path, signals, rates, adc=recording.adc, sensor=recording.sensor,
        synthetic=recording.synthetic, metadata=recording.metadata,
    )  # fmt: skip
    events = [event for event in recording.events if edf.one_line(event.label)]
    lengths = [records * size for size in sizes]
    events += _gaps_and_padding(recording, edf.labels(signals), lengths)
    events.sort(key=lambda event: event.onset)
    room, notes = edf.annotation_records(lambda: events, records, seconds)
    columns = zip(channels, signals, lengths, strict=True)
    table = np.hstack([_digital(*column).reshape(records, -1) for column in columns])
    with replacing(path, force, open_edf) as temporary, temporary.open("wb") as file:
        header = edf.header(
            signals, seconds=seconds, samples=sizes, annotation_bytes=room, records=records,
            start=recording.start, remarks=sidecar.remarks(facts), synthetic=recording.synthetic,
        )  # fmt: skip
        file.write(header)
        file.writelines(row.tobytes() + note for row, note in zip(table, notes, strict=True))
    files.save(facts | {"complete": True})
    with replacing(files.events) as temporary:
        lines = sidecar.EVENTS_HEADING + "".join(map(sidecar.event_line, events))
        temporary.write_bytes(lines.encode())
    return _rounding_warnings(signals)


def _rounding_warnings(signals: list[Signal]) -> list[str]:
    errors = {s.name: (s.span[1] - s.span[0]) / edf.DIGITAL_STEPS / 2 for s in signals if s.span}
    if not errors:
        return []
    worst = max(errors, key=lambda name: errors[name])
    return [
        f"EDF+ has 16 bits, so {len(errors)} channels that are not counts are rounded, "
        f"'{worst}' by up to {errors[worst]:.2g}; CSV and MAT keep every digit"
    ]


def _signal(channel: Channel, recording: Recording) -> Signal:
    values = channel.values[~np.isnan(channel.values)]
    low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 0.0)
    if max(-low, high) < _LARGEST_COUNT and np.array_equal(values, np.round(values)):
        ranges = [(0, recording.adc.top)] if recording.adc else []
        for counts in (*ranges, Signal.counts, (int(low), int(low) + edf.DIGITAL_STEPS)):
            holds_the_values = counts[0] <= low and high <= counts[1]
            if holds_the_values and counts[1] - counts[0] <= edf.DIGITAL_STEPS:
                return Signal(channel.name, channel.unit, counts)
        if channel.unit in ("", edf.COUNT):
            raise InputError(
                f"the counts of '{channel.name}' span {high - low:,.0f}, which the 16 bits of EDF+ "
                f"cannot hold unchanged; write CSV or MAT, "
                f"or leave it out with {how_to_choose_channels()}"
            )
    # The header has eight characters for each end, and rounding must not cut the range.
    margin = max(high - low, abs(high), abs(low), 1e-30) * 1e-9
    while True:
        bottom, top = (float(edf.number_field(end)) for end in (low - margin, high + margin))
        if bottom <= low <= high <= top and bottom < top:
            return Signal(channel.name, channel.unit, span=(bottom, top))
        margin *= 2


def _digital(channel: Channel, signal: Signal, length: int) -> NDArray[np.int16]:
    """The samples as stored. The value before a gap or the padding is held through it."""
    values = np.pad(channel.values, (0, length - len(channel.values)), constant_values=np.nan)
    values = values[np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(length)))]
    if signal.span:
        bottom, top = signal.span
        values = (values - bottom) * (edf.DIGITAL_STEPS / (top - bottom)) + edf.DIGITAL_MIN
    filled = np.nan_to_num(values, nan=sum(signal.counts) // 2)
    return np.asarray(np.round(filled) - signal.shift, "<i2")


def _gaps_and_padding(recording: Recording, labels: list[str], lengths: list[int]) -> list[Event]:
    """What all channels share is marked once, and the rest on its own channel."""
    own = [set(_missing(c, recording, n)) for c, n in zip(recording.channels, lengths, strict=True)]
    shared = set.intersection(*own)
    return [*shared] + [
        replace(event, label=f"{event.label}{edf.ON_CHANNEL}{label}")
        for events, label in zip(own, labels, strict=True)
        for event in events - shared
    ]


def _missing(channel: Channel, recording: Recording, length: int) -> Iterator[Event]:
    rate, unmarked = channel.rate, np.isnan(channel.values)
    for event in recording.events:
        if edf.is_gap(event.label):
            unmarked[edf.samples_of(event, rate)] = False
    for start, end in np.flatnonzero(np.diff(unmarked, prepend=False, append=False)).reshape(-1, 2):
        yield Event(start / rate, (end - start) / rate, edf.GAP)
    if length > len(unmarked):
        yield Event(channel.duration, (length - len(unmarked)) / rate, edf.PADDING)
