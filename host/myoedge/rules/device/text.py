"""The table of a device file as TOML, and one setting of it as KEY=VALUE."""

import json
import re
import tomllib
from copy import deepcopy
from typing import Any

from myoedge.errors import InputError
from myoedge.schema import Table


def as_toml(table: Table) -> str:
    """A section for each table in it, and a line for each entry of that."""
    lines = [_pair(key, value) for key, value in table.items() if not isinstance(value, dict)]
    for name, section in table.items():
        if isinstance(section, dict):
            lines += ["", f"[{name}]", *(_pair(key, value) for key, value in section.items())]
    return "\n".join(lines) + "\n"


def _pair(key: str, value: Any) -> str:
    return f"{key if re.fullmatch('[A-Za-z0-9_-]+', key) else _value(key)} = {_value(value)}"


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(_pair(*item) for item in value.items())} }}" if value else "{}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def with_setting(table: Table, setting: str) -> Table:
    """The table after a `setting` such as servo.thumb.closed=1900. A word needs no quotes, and an
    empty value makes the key usual again."""
    key, equals, text = (part.strip() for part in setting.partition("="))
    *sections, last = _path(key) if equals else [""]
    if not last:
        raise InputError(f"{setting!r:.60} is not KEY=VALUE, such as servo.thumb.closed=1900")
    changed = place = deepcopy(table)
    for name in sections:
        if isinstance(place.get(name), str):  # a trigger, so far with no numbers
            place[name] = {"on": place[name]}
        place = place.setdefault(name, {})
        if not isinstance(place, dict):
            raise InputError(f"{key}: '{name}' has no keys, so set the whole of it")
    if text:
        place[last] = _parsed(text)
    elif place.pop(last, None) is None:
        raise InputError(f"{key} is not set, and no value is given for it")
    return changed


def _path(key: str) -> list[str]:
    quoted = re.findall(r'"([^"]*)"|([^."]+)', key)
    return [exact or bare.strip() for exact, bare in quoted] or [""]


def _parsed(text: str) -> Any:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text
