"""One name in two spellings is one person, and one recording is not two people's."""

import hashlib
import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations
from pathlib import Path
from typing import Any, TypeVar

from myoedge.files.studies.segment import Segment
from myoedge.files.studies.study import Row
from myoedge.messages import Warn

Part = TypeVar("Part", Row, Segment)
_ACCENTS = re.compile("[\u0300-\u036f]")


def name_key(name: str) -> tuple[str, ...]:
    """What the spellings of one name share, whatever their case, spacing and leading zeros."""
    text = unicodedata.normalize("NFKC", name).casefold()
    visible = "".join(letter for letter in text if unicodedata.category(letter) != "Cf")
    numbers_and_words = re.findall(r"\d+|\D+", visible)
    parts = (p.lstrip("0") or "0" if p.isdecimal() else p for p in numbers_and_words)
    return tuple(filter(None, (re.sub(r"[\s_.-]", "", part) for part in parts)))


def natural_order(name: str) -> list[tuple[str, int]]:
    """A key for sorting, by which `day2` comes before `day10`."""
    pieces = re.findall(r"(\D*)(\d{0,18})", name)
    return [(words, int(number or -1)) for words, number in pieces]


def in_one_spelling(parts: Sequence[Part], warn: Warn) -> list[Part]:
    """Give each subject and session the first of its spellings."""
    for column in ("subject", "session"):
        firsts: dict[tuple[str, ...], str] = {}
        spelling: dict[str | None, Any] = {None: None, "": ""}
        for name in dict.fromkeys(filter(None, (getattr(part, column) for part in parts))):
            spelling[name] = first = firsts.setdefault(name_key(name), name)
            if first != name:
                warn(f"{first!r} and {name!r} are taken for one {column}; if not, rename one")
        plain: dict[tuple[str, ...], str] = {}
        for name in firsts.values():
            bare = name_key(_ACCENTS.sub("", unicodedata.normalize("NFKD", name)))
            if (first := plain.setdefault(bare, name)) != name:
                warn(f"{first!r} and {name!r} are taken for two {column}s, though nearly the same")
        parts = [replace(part, **{column: spelling[getattr(part, column)]}) for part in parts]
    return list(parts)


def warn_of_shared_recordings(rows: Sequence[Row], warn: Warn) -> None:
    for one, other in shared_recordings(rows):
        same = (
            "is" if one.file == other.file else f"and {other.file} hold the same samples, and are"
        )
        warn(
            f"{one.file} {same} listed for the subjects {one.subject} and {other.subject}; one "
            "recording is not two people, so what is said across people is wrong"
        )
        return


def shared_recordings(rows: Sequence[Row]) -> Iterator[tuple[Row, Row]]:
    """Pairs of rows that give two subjects the same samples, of one file or of its copy."""
    if len({row.subject for row in rows}) < 2:
        return
    by_size: dict[int, list[Row]] = defaultdict(list)
    for row in rows:
        if row.subject and row.file.is_file():
            by_size[row.file.stat().st_size].append(row)
    for alike in by_size.values():
        if len({row.subject for row in alike}) < 2:
            continue
        digests = {file: _digest(file) for file in {row.file for row in alike}}
        by_content = defaultdict(list)
        for row in alike:
            by_content[digests[row.file], row.use, row.options.get("sheet")].append(row)
        for copies in by_content.values():
            for one, other in combinations(copies, 2):
                end = min(one.end or math.inf, other.end or math.inf)
                if one.subject != other.subject and max(one.start or 0, other.start or 0) < end:
                    yield one, other


def _digest(path: Path) -> bytes:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").digest()
