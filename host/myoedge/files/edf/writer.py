"""Write EDF+ while the samples arrive."""

import math
import os
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from datetime import datetime
from io import FileIO
from itertools import count
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from myoedge.dsp.adc import Adc
from myoedge.errors import InputError
from myoedge.files.edf import layout as edf
from myoedge.files.edf import sidecar
from myoedge.files.edf.layout import Signal
from myoedge.files.guards.atomic import all_or_nothing, move, refuse_overwrite, remove, replacing
from myoedge.files.guards.locks import locked
from myoedge.files.recording import Event

_ANNOTATION_BYTES = 120  # of each record: its onset and a few events
_LONGEST_RECORD = 0.5  # seconds; a crash loses less than one record
_MOST_WAITING = 1000  # events that wait for room in a record; more are added on closing


class EdfWriter:
    """An EDF+C file of raw counts that is valid after every record, in constant memory.

    A plain name is a channel of `adc`; a `Signal` is any other kind, such as a stimulus.
    `samples` counts the samples of one channel, gaps included, and `lost` those in gaps.

    Events go to the events table at once, and into the records as room allows. If some find no
    room, closing copies the file with records that are large enough.

    With `force`, an earlier file stays until this one has ended well. Meanwhile, and after a
    failure, `path` is a file of its own, such as `grip-unfinished.edf`.
    """

    def __init__(
        self,
        path: str | Path,
        *,
        rate: float,
        names: Sequence[str | Signal],
        adc: Adc | None = None,
        sensor: str | None = None,
        synthetic: bool = False,
        metadata: Mapping[str, str] | None = None,
        force: bool = False,
    ) -> None:
        self.path, self.rate = Path(path), float(rate)
        self.adc, self.sensor = adc, sensor
        self.samples = self.lost = 0
        if not 0.001 <= rate <= 1e6 or not names:
            raise InputError(f"cannot record {len(names)} channels at {rate:g} Hz")
        if self.path.suffix.lower() != ".edf":
            raise InputError(f"{self.path}: recordings are EDF+, so the name must end in .edf")
        counts = (0, adc.top) if adc else Signal.counts
        self.signals = [Signal(n, counts=counts) if isinstance(n, str) else n for n in names]
        self._low, self._high = np.array([signal.counts for signal in self.signals]).T
        if (self._high - self._low).max() > edf.DIGITAL_STEPS:
            raise InputError("EDF+ holds samples of at most 16 bits")
        self._shift = np.array([signal.shift for signal in self.signals])
        self._seconds, (size, *_) = edf.record_shape([rate], _LONGEST_RECORD)
        self._record = np.zeros((len(names), size), "<i2")
        self._last: NDArray[np.int64] = (self._low + self._high + 1) // 2
        self._filled = self._records = 0
        self._waiting: deque[bytes] = deque()
        self._left_out = self._failed = False
        self._start = datetime.now()
        self._destination = self.path
        with ExitStack() as stack:
            stack.enter_context(locked(self.path, wait=0))
            refuse_overwrite(self.path, force)
            self._sidecar = self._final_sidecar = sidecar.Sidecar.for_writing(self.path)
            if os.path.lexists(self.path):
                self.path = _unfinished(self.path)
                self._sidecar = sidecar.Sidecar.for_writing(self.path)
            self._facts = sidecar.describe(
                self.path, self.signals, [self.rate] * len(names),
                adc=adc, sensor=sensor, synthetic=synthetic, metadata=dict(metadata or {}),
            )  # fmt: skip
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self._file = stack.enter_context(FileIO(self.path, "x+"))
            self._events = stack.enter_context(FileIO(self._sidecar.events, "w"))
            self._held = stack.pop_all()
        try:
            self._sidecar.save(self._facts)
            _append(self._events, sidecar.EVENTS_HEADING.encode())
            _append(self._file, self._header(_ANNOTATION_BYTES))
        except OSError:
            self.close()
            raise
        self._header_bytes = self._file.tell()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        if isinstance(error, Exception):  # not Ctrl-C, which is how a recording is ended
            self.keep_earlier()
        self.close()

    def keep_earlier(self) -> None:
        """This recording has gone wrong, so closing it will replace no other."""
        self._destination = self.path

    def write(self, counts: ArrayLike) -> None:
        """Append integers: a row for each instant, a column for each channel."""
        block = np.asarray(counts)
        if block.ndim != 2 or block.shape[1] != len(self.signals) or block.dtype.kind not in "iu":
            raise InputError(
                f"expected integers of shape (n, {len(self.signals)}), "
                f"not {block.dtype} of shape {block.shape}"
            )
        if (outside := (block < self._low) | (block > self._high)).any():
            row, column = np.argwhere(outside)[0]
            raise InputError(
                f"channel {column + 1} holds {self._low[column]} to {self._high[column]}, "
                f"not {block[row, column]}"
            )
        if len(block):
            self._last = block[-1].astype(np.int64)
            self._add(block)

    def gap(self, samples: int, reason: str = "") -> None:
        """Stand in for lost samples: the last value repeats, under a `BAD_gap` annotation."""
        if samples > 0:
            self.mark(f"{edf.GAP} {reason}", duration=samples / self.rate)
            self.lost += int(samples)
            self._add(np.broadcast_to(self._last, (samples, len(self._last))))

    def mark(self, label: str, onset: float | None = None, duration: float = 0) -> None:
        """Add an event at `onset` seconds, by default at the next sample."""
        event = Event(self.samples / self.rate if onset is None else onset, duration, label)
        if not (edf.one_line(label) and math.isfinite(event.onset + duration) and duration >= 0):
            raise InputError(f"an event needs a label, an onset and a duration, unlike {event}")
        with self._disk():
            _append(self._events, sidecar.event_line(event).encode())
        text = edf.annotation(event)
        fits_a_record = len(text) <= _ANNOTATION_BYTES - edf.TIMEKEEPING_BYTES
        if fits_a_record and len(self._waiting) < _MOST_WAITING:
            self._waiting.append(text)
        else:
            self._left_out = True

    def close(self) -> None:
        """Finish the file. One without a sample is removed."""
        if self._file.closed:
            return
        with self._held:
            try:
                with self._file, self._events:
                    if self.samples and not self._failed:
                        self._finish()
            finally:
                if not self._records:
                    for path in (self.path, self._sidecar.json, self._sidecar.events):
                        path.unlink(missing_ok=True)
            if self._records and not self._failed and self.path != self._destination:
                self._replace_earlier()

    def _replace_earlier(self) -> None:
        with self._disk(), all_or_nothing():
            self._final_sidecar.save(self._facts | {"file": self._destination.name})
            move(self._sidecar.events, self._final_sidecar.events)
            move(self.path, self._destination)
            remove(self._sidecar.json)
        self.path = self._destination

    def _finish(self) -> None:
        size = self._record.shape[1]
        if self._filled == size:  # Ctrl-C came between filling a record and storing it
            self._store()
        self.samples = self._records * size + self._filled
        if self._filled:
            self.mark(edf.PADDING, duration=(size - self._filled) / self.rate)
            self._record[:, self._filled :] = self._record[:, self._filled - 1, None]
            self._store()
        with self._disk():
            os.fsync(self._file.fileno())
            if self._waiting or self._left_out:
                self._copy_with_all_events()
            self._facts |= {"complete": True, "samples": self.samples, "lost": self.lost}
            self._sidecar.save(self._facts)

    def _add(self, block: NDArray[np.integer]) -> None:
        size = self._record.shape[1]
        while len(block):
            part, block = np.split(block, [size - self._filled])
            self._record[:, self._filled : self._filled + len(part)] = (part - self._shift).T
            self._filled += len(part)
            self.samples += len(part)
            if self._filled == size:
                self._store()

    def _store(self) -> None:
        notes = edf.timekeeping(self._records, self._seconds)
        left_out, self._left_out = self._left_out, True  # stays so if Ctrl-C comes meanwhile
        while self._waiting and len(notes) + len(self._waiting[0]) <= _ANNOTATION_BYTES:
            notes += self._waiting.popleft()
        with self._disk():
            self._file.seek(self._offset(self._records))
            _append(self._file, self._record.tobytes() + notes.ljust(_ANNOTATION_BYTES, b"\0"))
            self._file.seek(edf.RECORDS_OFFSET)
            _append(self._file, b"%-8d" % (self._records + 1))
        self._records, self._filled, self._left_out = self._records + 1, 0, left_out

    def _copy_with_all_events(self) -> None:
        room, notes = edf.annotation_records(
            self._sidecar.read_events, self._records, self._seconds
        )
        with replacing(self.path) as temporary, temporary.open("wb") as copy:
            copy.write(self._header(room))
            for record, note in enumerate(notes):
                self._file.seek(self._offset(record))
                copy.write(self._file.read(self._record.nbytes) + note)
            copy.flush()
            os.fsync(copy.fileno())
            self._file.close()  # Windows cannot replace an open file

    def _offset(self, record: int) -> int:
        return self._header_bytes + record * (self._record.nbytes + _ANNOTATION_BYTES)

    def _header(self, annotation_bytes: int) -> bytes:
        return edf.header(
            self.signals,
            seconds=self._seconds,
            samples=[self._record.shape[1]] * len(self.signals),
            annotation_bytes=annotation_bytes,
            records=self._records,
            start=self._start,
            remarks=sidecar.remarks(self._facts),
            synthetic=self._facts["synthetic"],
        )

    @contextmanager
    def _disk(self) -> Iterator[None]:
        """When the disk fails, leave whole records only and say how much is safe."""
        try:
            yield
        except OSError as error:
            self._failed = True
            with suppress(OSError, ValueError):
                self._file.truncate(self._offset(self._records))
            earlier = f", and {self._destination} is kept" if self._destination != self.path else ""
            raise InputError(
                f"cannot write {self.path}: {error.strerror}; "
                f"the first {self._records * float(self._seconds):g} s are saved{earlier}"
            ) from error


def _unfinished(path: Path) -> Path:
    """An unused name for the recording that is to replace `path`."""
    endings = ("-unfinished" if number == 1 else f"-unfinished-{number}" for number in count(1))
    names = (path.with_stem(path.stem + ending) for ending in endings)
    return next(name for name in names if not os.path.lexists(name))


def _append(file: FileIO, data: bytes) -> None:
    """An unbuffered write may take only part of the bytes, as on a disk that is filling up."""
    while data:
        data = data[file.write(data) :]
