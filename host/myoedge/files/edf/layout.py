"""The bytes of EDF+ and BDF: header, record size and annotations.

EDF libraries write a file in one go. A recorder must leave a valid file after every record.
"""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal

import numpy as np

from myoedge.files.recording import Event

FILE_FIELDS = {
    "version": 8, "patient": 80, "recording": 80, "date": 8, "time": 8,
    "header_bytes": 8, "kind": 44, "records": 8, "seconds": 8, "signals": 4,
}  # fmt: skip
SIGNAL_FIELDS = {
    "label": 16, "transducer": 80, "unit": 8, "physical_min": 8, "physical_max": 8,
    "digital_min": 8, "digital_max": 8, "filters": 80, "samples": 8, "reserved": 32,
}  # fmt: skip
HEADER_BLOCK = 256  # bytes for the file, and as many for each signal
RECORDS_OFFSET = 236  # of the field `records`, which a recorder keeps rewriting
TIMEKEEPING_BYTES = 24  # kept in each record for the annotation that states its onset
DIGITAL_MIN, DIGITAL_MAX = -32768, 32767
DIGITAL_STEPS = DIGITAL_MAX - DIGITAL_MIN
COUNT = "count"
GAP = "BAD_gap"
PADDING = "BAD_padding"
SKIP = "BAD_ACQ_SKIP"  # MNE's mark for both
UNKNOWN_START = datetime(1985, 1, 1)  # what EDF+ prescribes
ON_CHANNEL = "@@"  # MNE's way to tie an annotation to one channel

_RECORD_LENGTHS_TRIED = 5000
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_TAL = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d+\.?\d*))?\x14([^\x00]*)")


@dataclass(frozen=True)
class Signal:
    """A channel of integers from `counts[0]` to `counts[1]`, which stand for `span` in `unit`.

    With no `span`, the integers are the values. `kind` is as in `Channel`, and is written as the
    type of transducer.
    """

    name: str
    unit: str = COUNT
    counts: tuple[int, int] = (DIGITAL_MIN, DIGITAL_MAX)
    span: tuple[float, float] | None = None
    kind: str = ""

    @property
    def shift(self) -> int:
        """What is subtracted from a count so that it fits 16 signed bits."""
        low, high = self.counts
        return 0 if low >= DIGITAL_MIN and high <= DIGITAL_MAX else low - DIGITAL_MIN


def number_field(value: float) -> str:
    """Write a number as closely as eight characters allow."""
    forms = [np.format_float_positional(value, precision=p, trim="-") for p in range(8)]
    forms += [f"{value:.{digits}e}".replace("e-0", "e-") for digits in range(4)]
    return min((f for f in forms if len(f) <= 8), key=lambda form: abs(float(form) - value))


def record_shape(rates: Sequence[float], longest: float) -> tuple[str, list[int]]:
    """Choose a record's seconds and each signal's samples in it, to match the rates best."""
    wanted = np.array(rates)
    slowest = min(rates)
    first = max(1, round(slowest / 10))  # records of a tenth of a second or more
    last = min(max(first, int(slowest * longest)), first + _RECORD_LENGTHS_TRIED)
    seconds = np.arange(first, last + 1) / slowest
    scale = 10 ** (6 - np.floor(np.log10(np.maximum(seconds, 1))))  # eight characters' worth
    seconds = np.round(seconds * scale) / scale
    samples = np.round(np.outer(seconds, wanted))
    best = np.abs(samples / seconds[:, None] / wanted - 1).max(axis=1).argmin()
    return number_field(seconds[best]), [int(count) for count in samples[best]]


def _ascii(text: str) -> str:
    plain = unicodedata.normalize("NFKD", re.sub("[\u00b5\u03bc]", "u", text).replace("°", "deg"))
    return re.sub("[^ -~]", "", plain).strip()


def labels(signals: Sequence[Signal]) -> list[str]:
    """Return distinct labels of 16 ASCII characters. The sidecar keeps the full names."""
    names = (_ascii(signal.name).replace(ON_CHANNEL, "@").lstrip("=+-@' ") for signal in signals)
    short = [name[:16].strip() for name in names]
    if all(short) and len({*short, "EDF Annotations"}) > len(short):
        return short
    return [f"{number} {label}"[:16].strip() for number, label in enumerate(short, 1)]


def header(
    signals: Sequence[Signal],
    *,
    seconds: str,
    samples: Sequence[int],
    annotation_bytes: int,
    records: int,
    start: datetime | None,
    remarks: str,
    synthetic: bool,
) -> bytes:
    """Return an EDF+C header. The annotation signal comes last."""
    clock = start or UNKNOWN_START
    has_date = clock.date() != UNKNOWN_START.date()
    day = f"{clock:%d}-{_MONTHS[clock.month - 1]}-{clock.year}" if has_date else "X"
    top = (
        "0", f"X X X {'SYNTHETIC' if synthetic else 'X'}", f"Startdate {day} X X {remarks}",
        f"{clock:%d.%m.%y}", f"{clock:%H.%M.%S}", HEADER_BLOCK * (len(signals) + 2), "EDF+C",
        records, seconds, len(signals) + 1,
    )  # fmt: skip
    rows: list[tuple[object, ...]] = []
    for signal, label, count in zip(signals, labels(signals), samples, strict=True):
        physical = [number_field(end) for end in signal.span or signal.counts]
        digital = [end - signal.shift for end in signal.counts]
        rows.append((label, signal.kind, signal.unit, *physical, *digital, "", count, ""))
    rows.append(("EDF Annotations", "", "", -1, 1, *Signal.counts, "", annotation_bytes // 2, ""))
    cells = list(zip(top, FILE_FIELDS.values(), strict=True))
    cells += [(row[i], width) for i, width in enumerate(SIGNAL_FIELDS.values()) for row in rows]
    return "".join(_ascii(str(value))[:width].ljust(width) for value, width in cells).encode()


def is_gap(label: str) -> bool:
    """Whether an annotation marks samples that were never measured."""
    word = label.partition(" ")[0]
    return word == GAP or word.upper() == SKIP


def one_line(label: str) -> str:
    """Control characters would end an annotation early, so they become spaces."""
    return re.sub(r"[\x00-\x1f\ud800-\udfff]", " ", label).strip()


def seconds_text(seconds: float) -> str:
    return np.format_float_positional(seconds, precision=9, trim="-")


def samples_of(event: Event, rate: float) -> slice:
    """Return the samples that an event covers."""
    first = round(event.onset * rate)
    return slice(max(first, 0), max(first + round(event.duration * rate), 0))


def timekeeping(record: int, seconds: str) -> bytes:
    """Return the annotation with which each record states its own onset."""
    return f"+{Decimal(seconds) * record:f}\x14\x14\x00".encode()


def annotation(event: Event) -> bytes:
    onset = ("-" if event.onset < 0 else "+") + seconds_text(abs(event.onset))
    duration = f"\x15{seconds_text(event.duration)}" if event.duration else ""
    return f"{onset}{duration}\x14{one_line(event.label)}\x14\x00".encode()


def annotation_records(
    events: Callable[[], Iterable[Event]], records: int, seconds: str
) -> tuple[int, Iterator[bytes]]:
    """Spread all events over the records. Return the bytes that each needs, and each one's."""
    sizes = np.fromiter((len(annotation(event)) for event in events()), int)
    share = math.ceil(sizes.sum() / records)
    room = TIMEKEEPING_BYTES + share + int(sizes.max(initial=0))
    room += room % 2  # whole samples of two bytes

    def fill() -> Iterator[bytes]:
        texts = map(annotation, events())
        for record in range(records):
            notes = b""
            while len(notes) < share and (text := next(texts, None)):
                notes += text
            yield (timekeeping(record, seconds) + notes).ljust(room, b"\0")

    return room, fill()


def parse_annotations(data: bytes) -> Iterator[Event]:
    """Yield the annotations in these bytes. A record's own onset has an empty label."""
    for onset, duration, texts in _TAL.findall(data):
        for text in texts.removesuffix(b"\x14").split(b"\x14"):
            try:
                label = text.decode()
            except UnicodeDecodeError:
                label = text.decode("latin-1")
            yield Event(float(onset), float(duration or 0), label)
