"""Read the .acq files of Biopac's AcqKnowledge and Student Lab."""

import re
import struct
from pathlib import Path
from typing import Any

import numpy as np

from myoedge.files.formats import optional
from myoedge.files.guards.limits import check_size
from myoedge.files.recording import Channel, Event, Recording
from myoedge.messages import Warnings

# There is no signature. After two unused bytes come the format's revision and the header's length.
_REVISIONS, _HEADER_LENGTHS = range(30, 256), range(100, 2**17)
_APPENDED = "apnd"  # the marker with which each segment starts


def is_biopac(path: Path, head: bytes) -> bool:
    pairs = (struct.unpack_from(f"{order}2xii", head.ljust(10)) for order in "<>")
    return any(revision in _REVISIONS and length in _HEADER_LENGTHS for revision, length in pairs)


def read_biopac(path: Path) -> Recording:
    library, warnings = optional.require("bioread", "Biopac"), Warnings()
    with optional.damage_reported("Biopac", warnings, logger="bioread"), path.open("rb") as file:
        stated = library.read_headers(file).channels
        check_size(sum(channel.point_count for channel in stated), len(stated))
        file.seek(0)
        contents = library.read(file)
        channels = tuple(
            Channel(c.name.strip(), c.units.strip(), c.samples_per_second, np.array(c.data, float))
            for c in contents.channels
        )
        markers = contents.event_markers or []
        events = tuple(
            Event(_signed(marker.sample_index) / contents.samples_per_second, 0.0, marker.text)
            for marker in markers
        )
    if early := sum(event.onset < 0 for event in events):
        warnings(f"{early} markers lie before its first sample, so their times are negative")
    if joins := sum(_starts_segment(m) and _signed(m.sample_index) > 0 for m in markers):
        warnings(f"its {joins + 1} segments are joined end to end; an event marks each one's start")
    return Recording(channels, events, warnings=tuple(warnings))


def _signed(index: int) -> int:
    """A recording that was cut keeps its earlier markers, which the library reads as unsigned."""
    return index - 2**32 if index >= 2**31 else index


def _starts_segment(marker: Any) -> bool:
    """Before version 4, markers have no type."""
    if marker.type_code is None:
        return bool(re.match(r"Segment \d+", marker.text))
    return bool(marker.type_code == _APPENDED)
