"""Read JSON: a document of any layout, Edge Impulse's, or an object on each line."""

import json
import math
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from myoedge.errors import InputError
from myoedge.files.columns.column import Column
from myoedge.files.formats.settings import Table
from myoedge.files.formats.variables import from_variables
from myoedge.files.guards.limits import check_size
from myoedge.files.options import Options
from myoedge.files.recording import Recording
from myoedge.files.text import cells, decoding
from myoedge.files.text.reader import read_text
from myoedge.messages import Warn

_OPENING = re.compile(r'\s*(\{\s*"|\[\s*([\[{"]|(null|NaN|[-+.\deE]+)\s*[,\]]))')
# Other openings, such as `[512, 300]`, may be the first line of a log.
_ONLY_JSON = re.compile(r'\s*(\{|\[\s*(\{|\n|\[\s*("|[-+.\deE]+\s*,)))')
_NOTE = re.compile(r"(?m)^[ \t]*(//|#|```|/\*).*")  # a comment, or the fence around pasted text
_BYTE_ORDER_MARKS = b"\xef\xbb\xbf\xff\xfe"
_WIDEST_LIKELY_SAMPLE = 16  # a longer list in a record may be a packet of one channel's samples
_FEWEST_RECORDS = 3
_PRINTED_SHARE = 0.9


def is_json(path: Path, head: bytes) -> bool:
    """Zeros and byte-order marks are passed over, so that any Unicode encoding is recognised."""
    text = head.replace(b"\0", b"").lstrip(_BYTE_ORDER_MARKS).decode("latin-1")
    return bool(_OPENING.match(_NOTE.sub("", text)))


def read_json(path: Path, options: Options, warn: Warn) -> Recording:
    encoding = options.encoding or decoding.encoding_of(path, warn, options.how_to_give("encoding"))
    try:
        document = _parse(path.read_text(encoding, errors="replace").strip("\ufeff\0\x1a"), warn)
        if document is None:
            return read_text(path, options, warn)
        variables = _edge_impulse(document, warn) or _variables(document, warn)
        if not isinstance(variables, dict):
            variables = {"" if isinstance(variables, Table) else "data": variables}
        recording = from_variables(variables, options, warn)
    except (RecursionError, OverflowError):
        raise InputError(
            "it is JSON that is nested too deeply, or has too large a number"
        ) from None
    channels = [replace(c, name=c.name.removeprefix("data.")) for c in recording.channels]
    return replace(recording, channels=tuple(channels))


def _parse(text: str, warn: Warn) -> Any:
    """Return the document, or a list of the lines' objects. None for a log that is read as text."""
    text = _NOTE.sub("", text)
    try:
        return json.loads(text, object_pairs_hook=_object)
    except ValueError as error:
        if not _ONLY_JSON.match(text) or _only_heads_a_table(text.strip()):
            return None
        records = [_record(line) for line in text.split("\n") if line.strip()]
        damaged = records.count({})
        if text.lstrip().startswith("[") or damaged > len(records) / 2:
            raise InputError(f"it is JSON that is damaged or cut off ({error})") from None
    # Labelled numbers are what a sketch prints, perhaps in turns and with messages between them.
    printed = sum(all(map(_is_number, record.values())) for record in records)
    if printed > _PRINTED_SHARE * len(records):
        return None
    if damaged:
        warn(f"lines that are not whole JSON objects are marked as gaps: {damaged}")
    return records


def _only_heads_a_table(text: str) -> bool:
    """Whether a whole JSON value is followed by a longer text that is not JSON."""
    try:
        _, end = json.JSONDecoder().raw_decode(text)
    except ValueError:
        return False
    rest = text[end:]
    return len(rest) > end and rest.count("{") < rest.count("\n") / 2


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        ((key, _),) = Counter(key for key, _ in pairs).most_common(1)
        raise InputError(f"it is JSON with the key {key!r} twice in one object; rename one")
    return fields


def _record(line: str) -> dict[str, Any]:
    """The object on a line, or an empty one."""
    with suppress(ValueError):
        if isinstance(record := json.loads(line.strip().rstrip(",")), dict):
            return record
    return {}


def _edge_impulse(document: Any, warn: Warn) -> dict[str, Any] | None:
    """Its `payload` has `interval_ms`, `sensors` with `name` and `units`, and rows of `values`."""
    payload = document.get("payload", document) if isinstance(document, dict) else None
    if not isinstance(payload, dict) or not {"interval_ms", "sensors", "values"} <= payload.keys():
        return None
    try:
        rows = [row if isinstance(row, list) else [row] for row in payload["values"]]
        columns = [
            replace(column, name=str(sensor["name"]), unit=_unit(sensor))
            for column, sensor in zip(_rows(rows, warn).columns, payload["sensors"], strict=True)
        ]
        return {"rate": 1000 / float(payload["interval_ms"]), "": Table(columns)}
    except (TypeError, LookupError, ValueError, AttributeError, ZeroDivisionError):
        raise InputError(
            "it is Edge Impulse's JSON, but its interval, sensors and values do not fit together"
        ) from None


def _unit(sensor: dict[str, Any]) -> str:
    unit = str(sensor.get("units") or "")
    return "" if unit == "N/A" else unit


def _variables(value: Any, warn: Warn) -> Any:
    """Turn lists of numbers into arrays, and lists of rows or records into tables."""
    if isinstance(value, dict):
        is_keyed_by_row = all(map(str.isdecimal, value)) and len(value) > max(
            1, _longest_list(value)
        )
        if not is_keyed_by_row:  # as pandas writes a column, or a table
            return {key: _variables(item, warn) for key, item in value.items()}
        value = [value[key] for key in sorted(value, key=int)]
    if not isinstance(value, list) or not value:
        return value
    if all(map(_is_scalar, value)):
        column = _column("", value)
        if column is None:
            return value
        return Table([column]) if column.clock else column.values
    if len(value) >= max(_FEWEST_RECORDS, _longest_list(value)):
        lists = sum(isinstance(item, list) for item in value)
        return _rows(value, warn) if lists > len(value) / 2 else _records(value, warn)
    items = [_variables(item, warn) for item in value]
    is_matrix = all(isinstance(item, np.ndarray) and item.shape == items[0].shape for item in items)
    return np.array(items) if is_matrix else items


def _longest_list(value: Any) -> int:
    """The length of the longest list within a list or an object."""
    items = value.values() if isinstance(value, dict) else value
    inner = (item for item in items if not _is_scalar(item))
    lengths = (max(len(x) if isinstance(x, list) else 0, _longest_list(x)) for x in inner)
    return max(lengths, default=0)


def _rows(rows: list[Any], warn: Warn) -> Table:
    """Values in a row are known by their order, which one more or less would shift."""
    widths = [len(row) if isinstance(row, list) else 0 for row in rows]
    ((width, count),) = Counter(widths).most_common(1)
    if count < len(rows):
        warn(f"rows have too few or too many values, and are marked as gaps: {len(rows) - count}")
    rows = [row if own == width else None for row, own in zip(rows, widths, strict=True)]
    top = rows[0] or []
    if top and all(isinstance(name, str) and not cells.is_value(name) for name in top):
        rows = [row and _object(list(zip(top, row, strict=True))) for row in rows[1:]]
    return _records(rows, warn)


def _records(records: list[Any], warn: Warn) -> Table:
    """Each record is one sample, with a column for each of its values at any depth."""
    by_name: dict[str, list[Any]] = {}
    for index, record in enumerate(records):
        for name, value in _fields("", record):
            if name not in by_name:
                check_size(len(records) * (len(by_name) + 1), len(by_name) + 1)
                by_name[name] = [None] * len(records)
            by_name[name][index] = value
    if any(f"[{_WIDEST_LIKELY_SAMPLE + 1}]" in name or "][" in name for name in by_name):
        warn(
            f"each of its {len(records)} records is read as one sample of {len(by_name)} "
            "channels; if they are packets of samples, join them first"
        )
    columns = []
    for place, (name, values) in enumerate(by_name.items(), 1):
        if column := _column(name, values):
            columns.append(replace(column, place=place))
        else:
            warn(f"column '{name}' holds no numbers, and is left out")
    return Table(columns)


def _fields(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _fields(f"{name}.{key}" if name else key, item)
    elif isinstance(value, list):
        for number, item in enumerate(value, 1):
            yield from _fields(f"{name}[{number}]", item)
    elif name:
        yield name, value


def _column(name: str, values: list[Any]) -> Column | None:
    """Numbers or times of day, with anything else as a gap. None if most are neither."""
    present = len(values) - values.count(None)
    for convert in cells.number, cells.clock:
        numbers = np.array([convert(x) if isinstance(x, str) else x for x in values], np.float64)
        numbers[np.isinf(numbers)] = math.nan
        if np.count_nonzero(~np.isnan(numbers)) > present / 2:
            return Column(name, values=numbers, clock=convert is cells.clock)
    return None


def _is_scalar(value: object) -> bool:
    return not isinstance(value, list | dict)


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)
