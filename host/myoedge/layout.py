"""Binary records, declared once for Python and C: little-endian, with no padding.

A record is a dataclass. Each field is one of the integers below, another record, or an array of
either, as in `Annotated[tuple[U8, ...], Length(12)]`.
"""

import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields
from functools import cache
from typing import Annotated, Any, NamedTuple, Self, get_args, get_origin, get_type_hints


class _Integer(NamedTuple):
    code: str  # in `struct`
    c_type: str


U8 = Annotated[int, _Integer("B", "uint8_t")]
I8 = Annotated[int, _Integer("b", "int8_t")]
U16 = Annotated[int, _Integer("H", "uint16_t")]
I16 = Annotated[int, _Integer("h", "int16_t")]
U32 = Annotated[int, _Integer("I", "uint32_t")]
I32 = Annotated[int, _Integer("i", "int32_t")]
Flag = Annotated[bool, _Integer("?", "uint8_t")]


@dataclass(frozen=True)
class Member:
    """RAM, in a struct that is written for each model. With a `count` it is an array."""

    c_type: str
    name: str
    count: int = 0
    comment: str = ""


class Length(NamedTuple):
    """Of an array. A shorter array of integers is filled up with zeros."""

    items: int


class Record:
    """The base of a record. In C it has the name of its class, or the one that `c_name` gives."""

    @classmethod
    def c_name(cls) -> str:
        return cls.__name__

    @classmethod
    def size(cls) -> int:
        return _format(cls).size

    @classmethod
    def offset(cls, name: str) -> int:
        """The bytes before a field."""
        members = _members(cls)
        before = members[: [member.name for member in members].index(name)]
        return struct.calcsize("<" + "".join(member.codes for member in before))

    @classmethod
    def unpack(cls, data: bytes, offset: int = 0) -> Self:
        """The record at `offset`. Bytes after it are ignored."""
        return cls._take(iter(_format(cls).unpack_from(data, offset)))

    def pack(self) -> bytes:
        return _format(type(self)).pack(*self._integers())

    @classmethod
    def c_declaration(cls) -> str:
        """A typedef for C and C++, packed only if a compiler would otherwise pad it."""
        codes = _format(cls).format[1:]
        widest = max(codes, key=struct.calcsize)
        padded = struct.calcsize(f"@{codes}0{widest}") != cls.size()
        attribute = " __attribute__((packed))" if padded else ""
        lines = "".join(f"  {member.c_declaration};\n" for member in _members(cls))
        return f"typedef struct{attribute} {{\n{lines}}} {cls.c_name()};\n"

    def c_initializer(self) -> str:
        """The record's values in braces."""
        self.pack()  # refuses a value that does not fit its field
        parts = []
        for member in _members(type(self)):
            items = ", ".join(
                item.c_initializer() if isinstance(item, Record) else str(int(item))
                for item in member.items(self)
            )
            parts.append(items if member.length is None else f"{{{items}}}")
        return f"{{{', '.join(parts)}}}"

    def _integers(self) -> Iterator[int]:
        for member in _members(type(self)):
            for item in member.items(self):
                yield from item._integers() if isinstance(item, Record) else (item,)

    @classmethod
    def _take(cls, integers: Iterator[int]) -> Self:
        return cls(*[member.take(integers) for member in _members(cls)])


@dataclass(frozen=True)
class _Member:
    name: str
    kind: _Integer | type[Record]
    length: int | None  # if it is an array

    @property
    def codes(self) -> str:
        one = self.kind.code if isinstance(self.kind, _Integer) else _format(self.kind).format[1:]
        return one * (1 if self.length is None else self.length)

    @property
    def c_declaration(self) -> str:
        c_type = self.kind.c_type if isinstance(self.kind, _Integer) else self.kind.c_name()
        return f"{c_type} {self.name}" + ("" if self.length is None else f"[{self.length}]")

    def items(self, record: Record) -> list[Any]:
        value = getattr(record, self.name)
        return [value] if self.length is None else [*value, *[0] * (self.length - len(value))]

    def take(self, integers: Iterator[int]) -> object:
        if self.length is None:
            return self._take_one(integers)
        return tuple(self._take_one(integers) for _ in range(self.length))

    def _take_one(self, integers: Iterator[int]) -> object:
        return next(integers) if isinstance(self.kind, _Integer) else self.kind._take(integers)


def _find_members(record: type) -> tuple[_Member, ...]:
    hints, members = get_type_hints(record, include_extras=True), []
    for field in fields(record):
        hint, length = hints[field.name], None
        if get_origin(hint) is Annotated and isinstance(get_args(hint)[1], Length):
            array, (length,) = get_args(hint)
            hint = get_args(array)[0]
        kind = get_args(hint)[1] if get_origin(hint) is Annotated else hint
        if not isinstance(kind, _Integer) and not issubclass(kind, Record):
            raise TypeError(f"{record.__name__}.{field.name} has no width")
        members.append(_Member(field.name, kind, length))
    return tuple(members)


def _find_format(record: type) -> struct.Struct:
    return struct.Struct("<" + "".join(member.codes for member in _members(record)))


_members: Callable[[type], tuple[_Member, ...]] = cache(_find_members)
_format: Callable[[type], struct.Struct] = cache(_find_format)
