"""Read the analog channels and events of C3D, the format of motion capture (see c3d.org).

A file states most facts twice, in its header and its parameters, and writers let the two differ.
The `c3d` package refuses such files, and `ezc3d` can crash on a damaged one.
"""

import math
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from myoedge.errors import InputError, MissingRateError
from myoedge.files.columns.timing import stated_rate
from myoedge.files.formats.c3d_parameters import DEC, INTEL, MIPS, Parameters, Processor, text
from myoedge.files.guards.limits import check_size
from myoedge.files.kinds import EMG
from myoedge.files.options import Options
from myoedge.files.recording import Channel, Event, Recording
from myoedge.messages import Warn, option

_BLOCK = 512  # bytes. The first block is the header, and has the number 1
_KEY = b"P"  # the second byte. The first is the block of the parameters
_MOST_PARAMETER_BLOCKS = 2048
_LARGEST_WORD = 65535
_VALUES_PER_POINT = 4
_MOST_HEADER_EVENTS = 18
_HAS_LONG_LABELS = 12345
_SAME_RATE = 0.002  # 59.94 frames a second may be written as 60
_MIDDLE_OF_UNSIGNED = 30_000  # an offset beyond this is that of unsigned 16-bit samples


class _Header:
    """The first block. The specification numbers its 16-bit words from 1."""

    def __init__(self, block: bytes, processor: Processor) -> None:
        word = [0, *map(int, processor.integers(block))]
        self.points, self.analog_values, self.first_frame, self.last_frame = word[2:6]
        self.data_block, self.samples_per_frame = word[9:11]
        self.scale, _, self.frame_rate = processor.floats(block[12:24]).tolist()
        count = word[151] if word[151] <= _MOST_HEADER_EVENTS else 0
        length = 4 if word[150] == _HAS_LONG_LABELS else 2
        times, labels = processor.floats(block[304:376]).tolist(), block[396:]
        self.events = [
            Event(times[n], 0.0, text(labels[n * length : (n + 1) * length])) for n in range(count)
        ]


@dataclass(frozen=True)
class _Layout:
    """Each frame holds the points, and then some samples of every channel."""

    data_block: int
    value_bytes: int
    points: int
    channels: int
    samples_per_frame: int
    frames: int

    @property
    def start(self) -> int:
        return (self.data_block - 1) * _BLOCK

    @property
    def point_bytes(self) -> int:
        return self.value_bytes * self.points * _VALUES_PER_POINT

    @property
    def frame_bytes(self) -> int:
        return self.point_bytes + self.value_bytes * self.channels * self.samples_per_frame

    @property
    def end(self) -> int:
        return self.start + self.frames * self.frame_bytes


def is_c3d(path: Path, head: bytes) -> bool:
    """Text such as `APB` starts as C3D does, but has no zero bytes."""
    if head[1:2] != _KEY or not head[0] or 0 not in head[:_BLOCK]:
        return False
    with path.open("rb") as file:
        return head[0] == 2 or _processor(file, head[0]) is not None


def read_c3d(path: Path, options: Options, warn: Warn) -> Recording:
    with path.open("rb") as file:
        block = file.read(_BLOCK)
        if not (processor := _processor(file, block[0])) or len(block) < _BLOCK:
            raise InputError("this C3D file is damaged or cut off before its parameters")
        header = _Header(block, processor)
        blocks = header.data_block - block[0]
        file.seek((block[0] - 1) * _BLOCK)
        section = file.read(_BLOCK * (blocks if blocks > 0 else _MOST_PARAMETER_BLOCKS))
        parameters = Parameters(section, processor)
        for name in sorted(parameters.contradicted):
            if name.startswith("ANALOG:"):
                warn(f"it states {name} twice, with different values; the first is used")
        end = _end_of_frames(parameters, header, path.stat().st_size)
        layout = _with_frames_held(_layout(header, parameters, end, warn), header, file, end, warn)
        check_size(layout.frames * layout.samples_per_frame * layout.channels, layout.channels)
        file.seek(layout.start)
        frames = np.fromfile(file, np.uint8, layout.end - layout.start)
    analog = frames.reshape(layout.frames, layout.frame_bytes)[:, layout.point_bytes :].tobytes()
    samples = _scaled(analog, layout, parameters, processor, warn)
    if layout.points:
        warn(f"its {layout.points} markers' positions are left out")
    frame_rate = _first_positive([*parameters.numbers("POINT:RATE"), header.frame_rate])
    rate = _rate(parameters, frame_rate * layout.samples_per_frame, options, warn)
    names, units, notes = (
        parameters.texts(f"ANALOG:{key}") + [""] * layout.channels
        for key in ("LABELS", "UNITS", "DESCRIPTIONS")
    )
    on_plates = parameters.numbers("FORCE_PLATFORM:CHANNEL")
    has_plates = any(parameters.numbers("FORCE_PLATFORM:USED"))
    channels = []
    for n, values in enumerate(samples):
        kind = EMG if EMG in notes[n] else "force" if has_plates and n + 1 in on_plates else ""
        channels.append(Channel(names[n] or f"ch{n + 1}", units[n], rate, values, kind=kind))
    events = _events(header, parameters, frame_rate or rate / layout.samples_per_frame)
    return Recording(tuple(channels), events)


def _processor(file: BinaryIO, parameter_block: int) -> Processor | None:
    file.seek((parameter_block - 1) * _BLOCK + 3)
    code = int.from_bytes(file.read(1))
    return Processor(code) if code in (INTEL, DEC, MIPS) else None


def _counts(numbers: list[float], least: int = 1) -> list[int]:
    """Those that can be counts, each once."""
    return list(dict.fromkeys(round(number) for number in numbers if least <= number < 2**32))


def _first_positive(numbers: list[float]) -> float:
    """Without the noise of a 32-bit float, and 0 if there is none."""
    return next((float(f"{number:.7g}") for number in numbers if 0 < number < math.inf), 0.0)


def _trial_field(parameters: Parameters, which: str) -> list[float]:
    """A frame's number in two words, as Vicon writes it."""
    words = parameters.numbers(f"TRIAL:ACTUAL_{which}_FIELD")
    return [words[0] + words[1] * (_LARGEST_WORD + 1)] if len(words) == 2 else []


def _end_of_frames(parameters: Parameters, header: _Header, size: int) -> int:
    """Rotations may follow the frames."""
    blocks = _counts(parameters.numbers("ROTATION:DATA_START")[:1], header.data_block + 1)
    has_rotations = any(parameters.numbers("ROTATION:USED"))
    return min(size, (blocks[0] - 1) * _BLOCK) if blocks and has_rotations else size


def _layout(header: _Header, parameters: Parameters, end: int, warn: Warn) -> _Layout:
    """Of all that the file states, the layout that fills it; or else the most trusted one."""

    def stated(name: str) -> list[float]:
        return parameters.numbers(name)[:1]

    by_header = header.analog_values / max(header.samples_per_frame, 1)
    if not (used := _counts([*stated("ANALOG:USED"), by_header])):
        raise InputError("it is a C3D file with no analog channels")
    rates = product(stated("ANALOG:RATE"), stated("POINT:RATE"))
    per_frame = (
        _counts([header.analog_values / used[0]]) if header.analog_values % used[0] == 0 else []
    )
    ratios = [analog / point for analog, point in rates if point]
    frames = stated("POINT:FRAMES")
    spans = product(_trial_field(parameters, "START"), _trial_field(parameters, "END"))
    choices = product(
        _counts([header.data_block, *stated("POINT:DATA_START")], least=2),
        [4 if scale < 0 else 2 for scale in (*stated("POINT:SCALE"), header.scale)],
        _counts([*stated("POINT:USED"), header.points], least=0),
        used[:1],
        _counts([*per_frame, *ratios, header.samples_per_frame]),
        _counts(
            [
                *stated("POINT:LONG_FRAMES"),
                *(count for count in frames if count != _LARGEST_WORD),
                *(last - first + 1 for first, last in spans),
                header.last_frame - header.first_frame + 1,
            ]
        )
        or [0],
    )
    if not (layouts := [_Layout(*choice) for choice in choices]):
        raise InputError("this C3D file is damaged: it does not say where its samples are")
    if fitting := [layout for layout in layouts if 0 <= end - layout.end <= _BLOCK]:
        return fitting[0]
    if len({(layout.start, layout.point_bytes) for layout in layouts}) > 1:
        warn("its header and parameters disagree, and its size fits neither; check the samples")
    return layouts[0]


def _with_frames_held(
    layout: _Layout, header: _Header, file: BinaryIO, end: int, warn: Warn
) -> _Layout:
    """Fit the number of frames to a file that is cut off, or longer than it can say."""
    held = max(0, end - layout.start) // layout.frame_bytes
    if end - layout.end > _BLOCK:
        file.seek(layout.end)
        beyond = len(file.read(end - layout.end).rstrip(b"\0"))  # zeros fill the last block
        held = min(held, layout.frames + math.ceil(beyond / layout.frame_bytes))
    elif held > layout.frames:
        return layout
    if held == layout.frames:
        return layout
    mismatch = f"the header promises {layout.frames} frames, but the file holds {held}"
    may_have_overflowed = header.first_frame + held > _LARGEST_WORD // 2  # if words are signed
    if held > layout.frames > 0 and not may_have_overflowed:
        warn(f"{mismatch}; the others are left out")
        return layout
    warn(mismatch)
    return replace(layout, frames=held)


def _scaled(
    analog: bytes, layout: _Layout, parameters: Parameters, processor: Processor, warn: Warn
) -> NDArray[np.float64]:
    """Return a row for each channel: (sample - offset) * scale * general scale."""
    form = "".join(parameters.texts("ANALOG:FORMAT")).upper()
    is_signed = form != "UNSIGNED"
    offsets = parameters.numbers("ANALOG:OFFSET", is_signed)[: layout.channels]
    if not form and any(abs(offset) > _MIDDLE_OF_UNSIGNED for offset in offsets):
        warn("it does not say if its samples are signed; by their offsets, they are not")
        is_signed, offsets = False, parameters.numbers("ANALOG:OFFSET")[: layout.channels]
    scales = parameters.numbers("ANALOG:SCALE")[: layout.channels]
    if unscaled := layout.channels - len(scales):
        warn(f"it states no scale for {unscaled} channels, whose numbers are left as they are")
    is_float = layout.value_bytes == 4
    values = processor.floats(analog) if is_float else processor.integers(analog, is_signed)
    values = values.reshape(-1, layout.channels)
    with np.errstate(all="ignore"):
        values[:, : len(offsets)] -= offsets
        values[:, : len(scales)] *= scales
        values *= next(iter(parameters.numbers("ANALOG:GEN_SCALE")), 1.0)
    values[np.isinf(values)] = np.nan
    return np.ascontiguousarray(values.T)


def _rate(parameters: Parameters, by_frames: float, options: Options, warn: Warn) -> float:
    stated = _first_positive([*parameters.numbers("ANALOG:RATE"), by_frames])
    if by_frames and not math.isclose(stated, by_frames, rel_tol=_SAME_RATE):
        advice = f"{options.rate:g} Hz is used" if options.rate else ""
        warn(
            f"it states {stated:g} Hz, but its frames give {by_frames:g} Hz; "
            + (advice or f"the first is used, unless you give {option('rate')}")
        )
        return options.rate or stated
    if rate := stated_rate(stated, options, warn):
        return rate
    raise MissingRateError(f"it does not state its sample rate; give it with {option('rate')}")


def _events(header: _Header, parameters: Parameters, frame_rate: float) -> tuple[Event, ...]:
    """The header's are timed from the first sample, the others from frame 1 of the uncut trial."""
    first_frame = header.first_frame
    for number in _counts(_trial_field(parameters, "START"), least=_LARGEST_WORD):
        first_frame = number  # which the header cannot hold
    start = max(first_frame - 1, 0) / frame_rate
    times = parameters.numbers("EVENT:TIMES")
    pairs = list(zip(times[::2], times[1::2], strict=False))
    for used in _counts(parameters.numbers("EVENT:USED")[:1], least=0):
        pairs = pairs[:used]
    sides, labels = (
        parameters.texts(f"EVENT:{key}") + [""] * len(pairs) for key in ("CONTEXTS", "LABELS")
    )
    events = header.events + [
        Event(60 * minutes + seconds - start, 0.0, f"{sides[n]} {labels[n]}".strip())
        for n, (minutes, seconds) in enumerate(pairs)
    ]
    timed = (replace(e, onset=round(e.onset, 6)) for e in events if math.isfinite(e.onset))
    return tuple(sorted(dict.fromkeys(timed), key=lambda event: event.onset))
