"""What JSON in a header says of the columns, as OpenSignals and BITalino's older software write."""

import json
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from myoedge.files.kinds import DIGITAL, stated_kind

_LIST_OF_NAMES = re.compile(r"col|label|name|head|field|chan", re.IGNORECASE)
_NOT_ANALOG = re.compile(r"nSeq|SeqN|DI|[IO]\d|Digital\d")


class Listed(NamedTuple):
    name: str
    kind: str


def columns(header: Sequence[str], width: int) -> list[Listed]:
    """Return an entry for each of `width` columns, or none if the header lists no such names."""
    for line in header:
        if not isinstance(document := _document(line), dict):
            continue
        if names := next((x for x in _name_lists(document) if len(x) == width), None):
            return _with_kinds(names, document)
        # Several devices stand side by side, each with columns of its own.
        devices = [item for item in document.values() if isinstance(item, dict)]
        devices.sort(key=lambda device: str(device.get("position", 0)).zfill(9))
        listed = [
            Listed(f"{name} #{number}" if number > 1 else name, kind)
            for number, device in enumerate(devices, 1)
            for name, kind in _with_kinds(max(_name_lists(device), key=len, default=[]), device)
        ]
        if len(listed) == width:
            return listed
    return []


def _document(line: str) -> Any:
    try:
        return json.loads(line[line.index("{") : line.rindex("}") + 1])
    except (ValueError, RecursionError):
        return None


def _name_lists(device: dict[str, Any]) -> list[list[str]]:
    return [
        value
        for key, value in device.items()
        if _LIST_OF_NAMES.search(key)
        and isinstance(value, list)
        and all(isinstance(name, str) for name in value)
    ]


def _with_kinds(names: list[str], device: dict[str, Any]) -> list[Listed]:
    """`sensor` has an entry for each analog column."""
    analog = [name for name in names if not _NOT_ANALOG.fullmatch(name)]
    sensors = device.get("sensor")
    if not isinstance(sensors, list) or len(sensors) != len(analog):
        sensors = [""] * len(analog)
    kinds = dict(zip(analog, map(stated_kind, sensors), strict=True))
    return [Listed(name, kinds.get(name, DIGITAL)) for name in names]
