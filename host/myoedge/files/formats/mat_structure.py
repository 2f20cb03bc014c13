"""Check the elements of a MAT file before version 7.3. SciPy trusts them, and may crash."""

import math
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from myoedge.errors import InputError
from myoedge.files.guards.limits import check_size, check_unpacked

HEADER_BYTES = 128

_TAG_BYTES = 8
_MATRIX, _COMPRESSED = 14, 15  # types of element
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}  # numbers and text
_CELL, _STRUCT, _OBJECT, _CHAR, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 3, 4, 5, 16, 17  # classes
_IS_COMPLEX = 0x800
_VERSION_4_TOP_BYTES, _VERSION_4_TYPES = 20, 5000
_VERSION_4_VALUE_BYTES = (8, 4, 4, 2, 2, 1)  # by the type's second last digit
_DEEPEST = 64
_VALUES_PER_ARRAY = 20  # an array costs about as much memory and time as so many of its values


class _Element(NamedTuple):
    type: int
    data: memoryview


def check(path: Path) -> None:
    """Raise `InputError` if the file claims too much, and `ValueError` if it is damaged."""
    with path.open("rb") as file:
        order = "<" if file.read(HEADER_BYTES).endswith(b"IM") else ">"
        walk, left = _Walk(order), path.stat().st_size - HEADER_BYTES
        while left > 0:
            kind, size = struct.unpack(f"{order}II", file.read(_TAG_BYTES))
            left -= _TAG_BYTES + size
            data = file.read(size + min(left, 0))
            if kind == _COMPRESSED:
                kind, data = walk.unpacked(data)
            walk.matrix(_Element(kind, memoryview(data)), depth=0)


def check_version_4(path: Path) -> None:
    """Each matrix has five numbers, a name and its values, which must lie within the file."""
    with path.open("rb") as file:
        place, size = 0, path.stat().st_size
        while place < size:
            file.seek(place)
            top = file.read(_VERSION_4_TOP_BYTES)
            order = "<" if int.from_bytes(top[:4], "little") < _VERSION_4_TYPES else ">"
            kind, rows, columns, is_complex, name_length = struct.unpack(f"{order}5I", top)
            is_sparse, value_bytes = kind % 10 == 2, _VERSION_4_VALUE_BYTES[kind // 10 % 10]
            values = rows * columns * (2 if is_complex == 1 and not is_sparse else 1)
            check_size(max(values, rows, columns))
            place += len(top) + name_length + values * value_bytes
    if place > size:
        raise ValueError("a matrix is longer than the file")


class _Walk:
    def __init__(self, order: str) -> None:
        self._order = order
        self._values = self._unpacked_bytes = 0

    def unpacked(self, data: bytes) -> tuple[int, bytes]:
        stream = zlib.decompressobj()
        kind, size = struct.unpack(f"{self._order}II", stream.decompress(data, _TAG_BYTES))
        self._unpacked_bytes += size
        check_unpacked(self._unpacked_bytes)
        return kind, stream.decompress(stream.unconsumed_tail, max(size, 1))

    def matrix(self, element: _Element, depth: int) -> None:
        """An array is its flags, shape and name, then plain elements, then the arrays within."""
        if element.type != _MATRIX:
            raise ValueError("an array is missing")
        if depth > _DEEPEST:
            raise InputError(f"it is a MAT file with cells or structs over {_DEEPEST} deep")
        self._count(_VALUES_PER_ARRAY)
        if not element.data:
            return
        parts = self._elements(element.data)
        flags, _ = struct.unpack(f"{self._order}II", self._plain(parts))
        kind, shape, _ = flags & 0xFF, self._plain(parts), self._plain(parts)
        size, arrays = 1, 1
        if kind != _OPAQUE:  # which has three names and no shape
            lengths = struct.unpack(f"{self._order}{len(shape) // 4}I", shape)
            size = 0 if kind == _SPARSE else math.prod(lengths[:_DEEPEST])
        if kind == _CELL:
            arrays = size
        elif kind in (_STRUCT, _OBJECT):
            if kind == _OBJECT:
                self._plain(parts)  # the name of its class
            (name_length,) = struct.unpack(f"{self._order}I", self._plain(parts))
            arrays = size * (len(self._plain(parts)) // name_length)
            size *= _VALUES_PER_ARRAY
        elif kind == _OPAQUE:
            self._plain(parts)
        elif kind != _FUNCTION:
            indices = 2 if kind == _SPARSE else 0
            is_complex = flags & _IS_COMPLEX and kind != _CHAR
            for _ in range(indices + (2 if is_complex else 1)):
                self._plain(parts)
            arrays = 0
        self._count(size)
        for inner in parts:
            self.matrix(inner, depth + 1)
            arrays -= 1
        if arrays:
            raise ValueError("a cell or struct does not hold what it claims")

    def _count(self, values: int) -> None:
        self._values += min(values, 2**64)
        check_size(self._values)

    def _plain(self, parts: Iterator[_Element]) -> memoryview:
        element = next(parts, None)
        if element is None or element.type not in _PLAIN_TYPES:
            raise ValueError("an array lacks a part")
        return element.data

    def _elements(self, data: memoryview) -> Iterator[_Element]:
        place = 0
        while place < len(data):
            kind, size = struct.unpack_from(f"{self._order}II", data, place)
            if small_size := kind >> 16:  # up to four bytes are kept within the tag
                kind, size, start, padded = kind & 0xFFFF, small_size, place + 4, 4
            else:
                start, padded = place + _TAG_BYTES, size + -size % _TAG_BYTES
            if size > min(padded, len(data) - start) or (kind == _MATRIX and size != padded):
                raise ValueError("an array is longer than its place")
            yield _Element(kind, data[start : start + size])
            place = start + padded
