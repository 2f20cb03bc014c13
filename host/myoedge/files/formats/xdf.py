"""Read XDF, in which LabRecorder saves the streams of Lab Streaming Layer."""

import io
import math
import os
import re
import struct
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from myoedge.errors import NoSignalError
from myoedge.files.columns import pauses
from myoedge.files.columns.timing import whole_strides
from myoedge.files.formats import optional
from myoedge.files.guards.limits import check_size
from myoedge.files.kinds import EMG, stated_kind
from myoedge.files.recording import Channel, Event, Recording
from myoedge.messages import Warn, Warnings

_SAME_RATE = 0.02  # a stream's nominal rate holds if its stamps agree within this
_DRIFT_ALLOWED = 0.02  # seconds between a stream's stamps and its samples, over its whole length
_STREAM_HEADER, _SAMPLES = 2, 3  # tags of chunks
_CHANNEL_COUNT = re.compile(rb"<channel_count>\s*(\d{1,18})")

Stream = dict[str, Any]


class _Grid(NamedTuple):
    """Each sample has a place. By the stamps, the first is at `start` and one takes `period`."""

    rate: float
    places: NDArray[np.int64]
    start: float
    period: float


class _File(io.BufferedReader):
    """Python allocates all that `read` is asked for, and the library asks what a file claims."""

    def read(self, size: int | None = -1, /) -> bytes:
        if size and size > io.DEFAULT_BUFFER_SIZE:
            size = min(size, os.fstat(self.fileno()).st_size)
        return super().read(size)


def is_xdf(path: Path, head: bytes) -> bool:
    return head.startswith(b"XDF:")


def read_xdf(path: Path) -> Recording:
    """Streams of numbers at a rate become channels, EMG first. The others become events."""
    library, warnings = optional.require("pyxdf", "XDF"), Warnings()
    with optional.damage_reported("XDF", warnings, logger="pyxdf"), _File(io.FileIO(path)) as file:
        _check_claims(file, path.stat().st_size)
        # The library's smoothing of stamps would spread a short dropout over the whole stream.
        streams, _ = library.load_xdf(file, dejitter_timestamps=False)
        signals, markers = _sorted_out(streams, warnings)
        if not signals:
            raise NoSignalError("it is an XDF file with no stream of samples at a regular rate")
        grids = [_grid(stream, warnings) for stream in signals]
        start = min(grid.start for grid in grids)
        delays = [round((grid.start - start) * grid.rate) for grid in grids]
        channels: list[Channel] = []
        total = 0
        for stream, grid, delay in zip(signals, grids, delays, strict=True):
            length, width = delay + int(grid.places[-1]) + 1, stream["time_series"].shape[1]
            check_size(total := total + length * width, len(channels) + width)
            if missing := length - len(grid.places):
                name = _text(stream["info"], "name")
                warnings(
                    f"stream '{name}' starts late or pauses; {missing} samples are marked as gaps"
                )
            channels += _channels(stream, grid.rate, grid.places + delay, len(signals) > 1)
        # A marker belongs with the sample of the first stream that has the same stamp.
        first, events = grids[0], []
        for stream in markers:
            places = delays[0] + (stream["time_stamps"] - first.start) / first.period
            for place, values in zip(places.tolist(), stream["time_series"], strict=True):
                if math.isfinite(place):
                    events.append(
                        Event(round(place / first.rate, 6), 0.0, " ".join(map(str, values)))
                    )
    if not any(channel.kind == EMG for channel in channels):  # many call any stream EEG
        channels = [replace(channel, kind="") for channel in channels]
    events.sort(key=lambda event: event.onset)
    return Recording(tuple(channels), tuple(events), warnings=tuple(warnings))


def _check_claims(file: BinaryIO, size: int) -> None:
    """The library allocates whatever a chunk claims. It reports other damage itself."""
    widths: dict[int, int] = {}
    values = 0
    file.seek(len(b"XDF:"))
    while (length := _length(file)) is not None and len(top := file.read(6)) == 6:
        end = file.tell() - len(top) + length
        tag, stream = struct.unpack("<HI", top)
        if tag == _STREAM_HEADER and (count := _CHANNEL_COUNT.search(file.read(min(length, size)))):
            widths[stream] = int(count[1])
            check_size(0, widths[stream])
        elif tag == _SAMPLES:
            values += (_length(file) or 0) * max(widths.get(stream, 1), 1)
            check_size(values)
        file.seek(min(end, size))
    file.seek(0)


def _length(file: BinaryIO) -> int | None:
    """A number that follows its own size in bytes."""
    size = int.from_bytes(file.read(1))
    return int.from_bytes(file.read(size), "little") if size in (1, 4, 8) else None


def _text(element: Any, key: str) -> str:
    return str((element.get(key) or [""])[0] or "").strip() if element else ""


def _sorted_out(streams: list[Stream], warn: Warn) -> tuple[list[Stream], list[Stream]]:
    signals, markers = [], []
    for stream in streams:
        info = stream["info"]
        name = _text(info, "name")
        if "footer" not in stream:
            warn(f"stream '{name}' was never closed, so its last moments may be missing")
        if not len(stream["time_stamps"]):
            warn(f"stream '{name}' is empty, and is left out")
        elif _text(info, "channel_format") == "string":
            markers.append(stream)
        elif float(_text(info, "nominal_srate")) > 0:
            signals.append(stream)
        else:
            warn(f"stream '{name}' has no regular rate, and is read as events")
            markers.append(stream)
    # LabRecorder writes the streams in the order in which they answer, which changes.
    signals.sort(key=lambda s: (_text(s["info"], "type").upper() != EMG, _text(s["info"], "name")))
    return signals, markers


def _grid(stream: Stream, warn: Warn) -> _Grid:
    info, stamps = stream["info"], stream["time_stamps"]
    title, rate = f"stream '{_text(info, 'name')}'", float(_text(info, "nominal_srate"))
    places = _places(stamps, rate)
    period = 1 / rate
    if half := len(stamps) // 2:  # the median passes over stamps that were late
        slopes = (stamps[half:] - stamps[:-half]) / (places[half:] - places[:-half])
        period = max(float(np.median(slopes)), 0) or period
    measured = 1 / period
    drift = abs(len(stamps) / measured - len(stamps) / rate)
    if not math.isclose(rate, measured, rel_tol=_SAME_RATE) and drift > _DRIFT_ALLOWED:
        warn(
            f"{title} states {rate:g} Hz, but its stamps give {measured:.6g} Hz, which is used; "
            "samples may have been lost"
        )
        rate = float(f"{measured:.6g}")
    elif drift > _DRIFT_ALLOWED:
        warn(
            f"{title} is read at its stated {rate:g} Hz, and drifts {drift:.3g} s from its stamps; "
            "its clock differs, or samples were lost"
        )
    return _Grid(rate, places, float(np.median(stamps - places * period)), period)


def _places(stamps: NDArray[np.float64], nominal_rate: float) -> NDArray[np.int64]:
    """Exact stamps show every lost sample. Those that waver show only the longer dropouts."""
    steps = np.diff(stamps)
    if not (steps > 0).any():
        return np.arange(len(stamps))
    strides = whole_strides(steps, float(np.median(steps[steps > 0])))
    if strides is None:
        rows, lost = pauses.find(stamps - stamps[0], steps)
        period = (stamps[-1] - stamps[0] - lost.sum()) / len(steps)
        strides = np.ones(len(steps))
        strides[rows] += np.round(lost / period if period > 0 else lost * nominal_rate)
    check_size(strides.sum())
    return np.append(0, np.cumsum(strides)).astype(np.int64)


def _channels(
    stream: Stream, rate: float, places: NDArray[np.int64], name_the_stream: bool
) -> list[Channel]:
    info, series = stream["info"], stream["time_series"]
    try:
        described = list(info["desc"][0]["channels"][0]["channel"])
    except (LookupError, TypeError):
        described = []
    channels = []
    for index, samples in enumerate(series.T):
        about = described[index] if len(described) == series.shape[1] else None
        name = _text(about, "label") or f"ch{index + 1}"
        if name_the_stream:
            name = f"{_text(info, 'name')} {name}"
        values = np.full(places[-1] + 1, np.nan)
        values[places] = samples
        kind = stated_kind(_text(about, "type") or _text(info, "type"))
        channels.append(Channel(name, _text(about, "unit"), rate, values, kind=kind))
    return channels
