"""The parameter section of a C3D file, and the three ways in which its numbers may be stored."""

import math
import struct
from contextlib import suppress
from dataclasses import dataclass
from itertools import count, takewhile

import numpy as np
from numpy.typing import NDArray

INTEL, DEC, MIPS = 84, 85, 86

_TEXT, _BYTE, _INTEGER, _FLOAT = -1, 1, 2, 4  # each is also its size in bytes
_SECTION_HEADER_BYTES = 4
_MOST_TEXTS = 255 * 255


@dataclass(frozen=True)
class Processor:
    """The kind of computer whose numbers a file holds."""

    code: int

    @property
    def order(self) -> str:
        return ">" if self.code == MIPS else "<"

    def integers(self, data: bytes, signed: bool = False) -> NDArray[np.float64]:
        return np.frombuffer(data, f"{self.order}{'i' if signed else 'u'}2").astype(np.float64)

    def floats(self, data: bytes) -> NDArray[np.float64]:
        with np.errstate(invalid="ignore"):
            if self.code != DEC:
                return np.frombuffer(data, f"{self.order}f4").astype(np.float64)
            # DEC's floats have their halves the other way round, and an exponent larger by 2.
            halves = np.frombuffer(data, "<u2").reshape(-1, 2)[:, ::-1]
            return np.ascontiguousarray(halves).view("<f4").ravel().astype(np.float64) / 4


@dataclass(frozen=True)
class _Parameter:
    type: int
    shape: tuple[int, ...]
    data: bytes


class Parameters:
    """The parameters by names such as `ANALOG:RATE`. One that is absent has no values."""

    def __init__(self, section: bytes, processor: Processor) -> None:
        self._processor = processor
        groups: dict[int, str] = {}
        members: list[tuple[int, str, _Parameter]] = []
        place = _SECTION_HEADER_BYTES
        with suppress(struct.error):  # not every writer marks the end
            while True:
                length, group = struct.unpack_from("bb", section, place)
                # A negative length locks a parameter. The link to the next counts from itself.
                name, link = struct.unpack_from(
                    f"{processor.order}2x{abs(length)}sH", section, place
                )
                place += 2 + abs(length)
                if not name:
                    break
                if group < 0:
                    groups.setdefault(-group, text(name).upper())
                else:
                    members.append((group, text(name).upper(), _parameter(section, place + 2)))
                if not link:
                    break
                place += link
        self._by_name: dict[str, _Parameter] = {}
        self.contradicted: set[str] = set()
        for group, member, parameter in members:
            key = f"{groups.get(group)}:{member}"
            if self._by_name.setdefault(key, parameter) != parameter:
                self.contradicted.add(key)

    def numbers(self, name: str, signed: bool = False) -> list[float]:
        numbers: list[float] = []
        for part in self._parts(name):
            if part.type == _FLOAT:
                numbers += self._processor.floats(part.data).tolist()
            elif part.type == _INTEGER:
                numbers += self._processor.integers(part.data, signed).tolist()
            elif part.type == _BYTE:
                numbers += part.data
        return numbers

    def texts(self, name: str) -> list[str]:
        texts = []
        for part in self._parts(name):
            if part.type == _TEXT:
                length, *others = part.shape or (1,)
                places = range(min(math.prod(others), _MOST_TEXTS if length else 255))
                texts += [text(part.data[n * length : (n + 1) * length]) for n in places]
        return texts

    def _parts(self, name: str) -> list[_Parameter]:
        """A list holds 255 entries. It goes on in `LABELS2`, `LABELS3` and so on."""
        names = (f"{name}{number if number > 1 else ''}" for number in count(1))
        return [self._by_name[key] for key in takewhile(self._by_name.__contains__, names)]


def text(data: bytes) -> str:
    try:
        return data.decode().strip(" \0")
    except UnicodeDecodeError:
        return data.decode("latin-1").strip(" \0")


def _parameter(section: bytes, place: int) -> _Parameter:
    element, axes = struct.unpack_from("bB", section, place)
    shape = struct.unpack_from(f"{axes}B", section, place + 2)
    start, size = place + 2 + axes, math.prod(shape) * abs(element)
    is_whole = start + size <= len(section) and element in (_TEXT, _BYTE, _INTEGER, _FLOAT)
    return _Parameter(element, shape, section[start : start + size]) if is_whole else _DAMAGED


_DAMAGED = _Parameter(0, (), b"")
