"""The one way to load and check what is stored as JSON or TOML.

A schema is a dataclass, or a `TypedDict` for a table that may hold more than it names. msgspec
checks the types, with any bounds in `Annotated`, and makes the objects. This module adds what a
person who edits a file needs: messages that name the setting, and a gate for versions.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, is_dataclass
from functools import cache
from types import NoneType, UnionType
from typing import (
    Annotated,
    Any,
    TypeVar,
    Union,
    get_args,
    get_origin,
    get_type_hints,
    is_typeddict,
)

import msgspec
import numpy as np
from msgspec import Meta, inspect

from myoedge.errors import InputError

T = TypeVar("T")
Table = dict[str, Any]

Count = Annotated[int, Meta(ge=1)]
Positive = Annotated[float, Meta(gt=0)]

_LARGEST = 1e250  # A setting times a rate must still fit a float.
_WORDS = {
    inspect.IntType: "a whole number",
    inspect.FloatType: "a number",
    inspect.StrType: "text",
    inspect.BoolType: "true or false",
    inspect.CustomType: "an array of numbers",
    inspect.ListType: "a list",
    inspect.TupleType: "a list",
}
_BOUNDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}


class NewerVersionError(InputError):
    """A file is not damaged, but was written by a later myoedge."""


@dataclass(frozen=True)
class Format:
    """A kind of stored file, and the `version` of it that is written today.

    `migrations[n]` takes a table of version n and returns one of version n + 1. A version that
    only adds fields with defaults needs none.
    """

    version: int
    migrations: Mapping[int, Callable[[Table], Table]] = field(default_factory=dict)

    def version_of(self, table: Table, file: object) -> int:
        """The table's version, if it can be read. A table that names none is of the first."""
        version = table.get("version", 1)
        if type(version) in (int, float) and version > self.version:
            raise NewerVersionError(
                f"{file} is from a newer myoedge: its version is {version}, and this one reads up "
                f"to {self.version}; upgrade myoedge"
            )
        if version not in range(1, self.version + 1):
            choices = " or ".join(map(str, range(1, self.version + 1)))
            raise InputError(f"the version of {file} must be {choices}, not {version!r:.40}")
        return int(version)

    def upgrade(self, table: Table, file: object) -> Table:
        """The table as today's version has it."""
        for version in range(self.version_of(table, file), self.version):
            if version in self.migrations:
                table = self.migrations[version](table)
        return table | {"version": self.version}


def build(kind: type[T], table: object, where: str = "") -> T:
    """Make a `kind` from a table, or say which setting is wrong. `where` is the table's name.

    A lone value may stand for a list of one.
    """
    try:
        return msgspec.convert(_prepare(kind, table, where), kind, dec_hook=_decode_array)
    except (msgspec.ValidationError, ArithmeticError) as error:  # from a class's own checks
        raise InputError(f"{where or 'it'} holds a value that is out of range ({error})") from None


def plain(value: Any) -> Any:
    """Undo `build`. JSON has no NaN or infinity, so they become None."""
    return _as_json(msgspec.to_builtins(value, enc_hook=lambda array: array.tolist()))


def without_defaults(value: Any) -> Any:
    """As `plain`, but a field that is at its default is left out, so a new one changes no hash."""
    if is_dataclass(value):
        given = (each.name for each in fields(value) if getattr(value, each.name) != each.default)
        return {name: without_defaults(getattr(value, name)) for name in given}
    return [without_defaults(item) for item in value] if isinstance(value, tuple) else plain(value)


def _as_json(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _as_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_as_json(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _prepare(kind: Any, value: Any, where: str) -> Any:
    """Put lone values in lists, and try each setting by itself, so that a message can name it."""
    if get_origin(kind) in (Union, UnionType) and NoneType in get_args(kind):
        if value is None:
            return None
        kind, *others = (part for part in get_args(kind) if part is not NoneType)
        for other in others:
            kind |= other
    if is_dataclass(kind) or is_typeddict(kind):
        return _prepare_table(kind, value, where)
    if get_origin(kind) is tuple and get_args(kind)[-1] is ...:
        items = value if isinstance(value, list | tuple) else [value]
        return [_prepare(get_args(kind)[0], item, where) for item in items]
    if not _is_valid(kind, value):
        wanted = _in_words(inspect.type_info(kind))
        raise InputError(f"{where} must be {wanted}, not {value!r:.40}")
    return value


def _prepare_table(kind: Any, table: Any, where: str) -> Table:
    if not isinstance(table, dict):
        raise InputError(f"{where or 'it'} must be a table")
    kinds, required = _fields(kind)
    prefix = f"{where}." if where else ""
    unknown = [name for name in table if name not in kinds]
    if unknown and is_dataclass(kind):
        raise InputError(
            f"there is no setting {prefix}{unknown[0]}; choose from {', '.join(kinds)}"
        )
    if missing := [name for name in required if name not in table]:
        raise InputError(f"{prefix}{missing[0]} is missing")
    return {
        name: _prepare(kinds[name], table[name], prefix + name) for name in kinds if name in table
    }


@cache
def _fields(kind: Any) -> tuple[Table, list[str]]:
    """The type of each field of a schema, and the names of those that have no default."""
    described = inspect.type_info(kind)
    assert isinstance(described, inspect.DataclassType | inspect.TypedDictType)
    hints = get_type_hints(kind, include_extras=True)
    kinds = {each.name: hints[each.name] for each in described.fields}
    return kinds, [each.name for each in described.fields if each.required]


def _is_valid(kind: Any, value: Any) -> bool:
    try:
        converted = msgspec.convert(value, kind, dec_hook=_decode_array)
    except (msgspec.ValidationError, UnicodeError):
        return False
    if isinstance(converted, int):
        return converted.bit_length() < 64  # as NumPy needs
    return not isinstance(converted, float) or abs(converted) < _LARGEST


def _decode_array(kind: Any, value: Any) -> Any:
    """msgspec's hook for `NDArray[np.int64]` and `NDArray[np.float64]`."""
    (dtype,) = get_args(get_args(kind)[1])
    array = np.array(value)
    allowed = "i" if np.issubdtype(dtype, np.integer) else "if"
    if array.dtype.kind not in allowed or not array.ndim or not np.isfinite(array).all():
        raise ValueError("not an array of numbers")
    return array.astype(dtype)


def _in_words(kind: inspect.Type) -> str:
    if isinstance(kind, inspect.UnionType):
        return " or ".join(map(_in_words, kind.types))
    if isinstance(kind, inspect.LiteralType):
        return " or ".join(map(repr, kind.values))
    limits = {words: getattr(kind, name, None) for name, words in _BOUNDS.items()}
    bounds = [f"{words} {limit:.10g}" for words, limit in limits.items() if limit is not None]
    noun = _WORDS.get(type(kind), "a table")
    return f"{noun} that is {' and '.join(bounds)}" if bounds else noun
