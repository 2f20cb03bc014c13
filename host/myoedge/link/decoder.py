"""From a run's frames to blocks, features, predictions and statuses, with every gap counted."""

import struct
from collections.abc import Iterator
from itertools import pairwise
from typing import TypeVar

import numpy as np

from myoedge.boards import payloads as wire
from myoedge.layout import Record
from myoedge.link.frames import FRAMING, Deframer, Frames, Ints
from myoedge.link.items import Block, Decision, Features, Item, Prediction, Progress, Status
from myoedge.link.protocol import Type
from myoedge.link.unpack import unpack

_Index = TypeVar("_Index", int, Ints)
_Record = TypeVar("_Record", bound=Record)


class Decoder:
    """Decodes one stream, whose first sample has `first_index` on the wire.

    `position` is the furthest sample index seen. `raw_bytes` and `raw_samples` count the raw frames
    as they were on the wire, framing included.
    """

    def __init__(
        self, channels: int, bits: int, features: int = 0, first_index: int = 0, clock: int = 1
    ) -> None:
        self.channels, self.bits, self.features = channels, bits, features
        self.position = self.raw_bytes = self.raw_samples = 0
        self._first, self._clock = first_index, clock
        self._next = {False: 0, True: 0}  # of the raw and of the filtered stream
        self._reason = {False: "", True: ""}
        self._window: tuple[int, bytes] = (0, b"")
        empty = Deframer().feed(b"")
        unpack(empty.data, empty.starts, empty.stops, channels, bits)  # compile now

    def interrupted(self, reason: str, position: int) -> None:
        """Expect a new run that starts at `position`, and blame the gap on `reason`."""
        self._reason = dict.fromkeys(self._reason, reason)
        self.position = position

    def decode(self, frames: Frames) -> list[Item]:
        types = frames.types
        present = set(np.unique(types).tolist())
        items: list[Item] = []
        if present & {Type.RAW, Type.RAW_DIFFERENCES}:
            raw = (types == Type.RAW.value) | (types == Type.RAW_DIFFERENCES.value)
            items += self._blocks(frames, np.flatnonzero(raw), False)
        if Type.FILTERED in present:
            items += self._blocks(frames, np.flatnonzero(types == Type.FILTERED), True)
        if Type.FEATURES in present:
            items += self._windows(frames.payloads(Type.FEATURES))
        if Type.PREDICTION in present:
            items += self._predictions(frames.payloads(Type.PREDICTION))
        if Type.SERIES in present:
            items += self._series(frames.payloads(Type.SERIES))
        if Type.DECISION in present:
            items += self._decisions(frames.payloads(Type.DECISION))
        if Type.PROGRESS in present:
            for each in _records(frames, Type.PROGRESS, wire.Progress):
                items.append(Progress(self._place(each.index), each.phase, each.step, each.outcome))
        if Type.STATUS in present:
            items += map(self._status, _records(frames, Type.STATUS, wire.Status))
        return items

    def _unwrap(self, index: _Index) -> _Index:
        """The index nearest to `position` that is equal modulo 2**32."""
        earliest = self.position - 2**31
        return earliest + (index - (self._first + earliest) % 2**32) % 2**32

    def _place(self, wire_index: int) -> int:
        index = self._unwrap(wire_index)
        self.position = max(self.position, index)
        return index

    def _blocks(self, frames: Frames, chosen: Ints, filtered: bool) -> Iterator[Block]:
        starts, stops = frames.starts[chosen], frames.stops[chosen]
        samples, indices, scans = unpack(frames.data, starts, stops, self.channels, self.bits)
        if not len(scans):
            return
        if not filtered:
            self.raw_bytes += int((stops - starts + FRAMING).sum())
            self.raw_samples += samples.size
        indices = self._unwrap(indices)
        breaks = [0, *(np.flatnonzero(indices[1:] != (indices + scans)[:-1]) + 1), len(scans)]
        rows = np.concatenate([[0], np.cumsum(scans)])
        for first, last in pairwise(breaks):
            repeated = max(self._next[filtered] - int(indices[first]), 0)
            values = samples[rows[first] + repeated : rows[last]]
            if len(values):
                index = int(indices[first]) + repeated
                lost = index - self._next[filtered]
                reason = (self._reason[filtered] or "lost") if lost else ""
                self._next[filtered], self._reason[filtered] = index + len(values), ""
                yield Block(index, values, lost, reason, filtered)
        self.position = max(self.position, self._next[filtered])

    def _status(self, status: wire.Status) -> Status:
        return Status(
            index=self._place(status.index),
            dropped_frames=status.dropped_frames,
            overruns=status.overruns,
            latency=status.latency / self._clock,
            cpu_load=status.load / 1000,
            bad_commands=status.bad_commands,
        )

    def _predictions(self, payloads: list[bytes]) -> Iterator[Prediction]:
        for payload in payloads:
            if len(payload) >= wire.Prediction.size():
                head, more = wire.Prediction.unpack(payload), payload[wire.Prediction.size() :]
                effort, distance, rejected = None, None, None
                if len(more) >= wire.Effort.size() and len(more) != wire.Distance.size():
                    effort, more = wire.Effort.unpack(more).thousandths, more[wire.Effort.size() :]
                if len(more) >= wire.Distance.size():
                    far = wire.Distance.unpack(more)
                    distance, rejected = far.high << 16 | far.low, far.rejected
                place = self._place(head.index)
                yield Prediction(
                    place, head.value, head.confidence, head.digest, effort, distance, rejected
                )

    def _series(self, payloads: list[bytes]) -> Iterator[Prediction]:
        for payload in payloads:
            if (count := (len(payload) - wire.Series.size()) // 2) > 0:
                head = wire.Series.unpack(payload)
                steps = struct.unpack_from(f"<{count}h", payload, wire.Series.size())
                first = self._place(head.index + count - 1) - count + 1
                for index, each in enumerate(steps, first):
                    yield Prediction(index, each * head.step, 255, each & 0xFFFF)

    def _decisions(self, payloads: list[bytes]) -> Iterator[Decision]:
        for payload in payloads:
            if len(payload) >= wire.Decision.size():
                head, more = wire.Decision.unpack(payload), payload[wire.Decision.size() :]
                levels = struct.unpack_from(f"<{len(more) // 2}H", more)
                grip, locked = divmod(head.hand, 2)
                index = self._place(head.index)
                yield Decision(index, head.state, head.value, levels, grip, bool(locked))

    def _windows(self, payloads: list[bytes]) -> Iterator[Features]:
        """A window's features may span frames; it is given only when all of them came."""
        for payload in (payload for payload in payloads if len(payload) > wire.Features.size()):
            head, values = wire.Features.unpack(payload), payload[wire.Features.size() :]
            index, first = head.index, head.first
            known = self._window[1] if first and self._window[0] == index else b""
            self._window = (index, known + values if len(known) == 4 * first else b"")
            if self.features and len(self._window[1]) == 4 * self.features:
                yield Features(self._place(index), np.frombuffer(self._window[1], dtype="<i4"))


def _records(frames: Frames, kind: Type, record: type[_Record]) -> list[_Record]:
    return [record.unpack(each) for each in frames.payloads(kind) if len(each) >= record.size()]
