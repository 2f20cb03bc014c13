"""Read a study's columns from paths, by a pattern such as `{subject}/{label}_{trial}.csv`."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

from myoedge.errors import InputError
from myoedge.files.studies.naming import Columns
from myoedge.files.studies.segment import some
from myoedge.messages import Warn, option

_PLACEHOLDER = re.compile(r"(\{[^{}]*\}|\*)")
_SHORTEST_CELL, _LONGEST_CELL = "[^/]+?", "[^/]+"


def by_pattern(files: Sequence[Path], pattern: str, warn: Warn) -> tuple[list[Path], Columns]:
    """The files that fit, and their cells.

    `anna_wrist_up` fits `{subject}_{label}` in two ways. The files that fit in one way settle it.
    """
    names = list(_regex(pattern).groupindex)
    label_first = sorted(names, key=lambda name: name != "label")
    regexes = [*(_regex(pattern, longest) for longest in label_first), _regex(pattern)]
    readings = {file: ways for file in files if (ways := _readings(file, regexes))}
    if not readings:
        raise InputError(f"no file fits {option('pattern', pattern)}; one is {files[0]}")
    if others := [str(file) for file in files if file not in readings]:
        warn(f"{some(others)}: it does not fit the pattern, and is left out")
    plain = {cell for ways in readings.values() if len(ways) == 1 for cell in ways[0].items()}
    rows, doubts = [], {}
    for file, ways in readings.items():
        known = [len(plain.intersection(way.items())) for way in ways]
        rows.append(ways[known.index(max(known))])
        if known.count(max(known)) > 1:
            doubts[str(file)] = ", ".join(f"the {name} '{rows[-1][name]}'" for name in names)
    if doubts:
        first = next(iter(doubts.values()))
        warn(f"{some(doubts)}: it fits the pattern in several ways, and is given {first}")
    return list(readings), {name: [row[name] for row in rows] for name in names}


def _readings(file: Path, regexes: Sequence[re.Pattern[str]]) -> list[dict[str, str]]:
    """The ways in which a path fits. If it can be, a trial is a number, and no number is cut."""
    path = Path(os.path.normpath(file.absolute()))
    # Without its suffix first, so that a pattern's last cell does not take that in.
    for text in (path.with_suffix("").as_posix(), path.as_posix()):
        if matches := [match for regex in regexes if (match := regex.search(text))]:
            best = max(map(_plausibility, matches))
            ways = [match.groupdict() for match in matches if _plausibility(match) == best]
            return [way for place, way in enumerate(ways) if way not in ways[:place]]
    return []


def _plausibility(match: re.Match[str]) -> tuple[bool, bool]:
    cells = match.groupdict()
    joints = (match.string[match.end(name) - 1 : match.end(name) + 1] for name in cells)
    cuts_a_number = any(len(joint) == 2 and joint.isdecimal() for joint in joints)
    return cells.get("trial", "").isdecimal(), not cuts_a_number


def _regex(pattern: str, longest: str = "") -> re.Pattern[str]:
    """Match the end of a path: `{name}` is a column's cell, and `*` is anything in one name.

    The cell `longest` takes all that it can. With none, each takes little, and a trial only digits.
    """
    parts: list[str] = []
    named: set[str] = set()
    for part in _PLACEHOLDER.split(pattern.replace("\\", "/")):
        name = part[1:-1]
        if part in ("*", "{}"):
            parts.append("[^/]*?")
        elif not _PLACEHOLDER.fullmatch(part):
            parts.append(re.escape(part))
        elif not name.isidentifier() or name == "file":
            raise InputError(f"{part} in {option('pattern')} is no column; try {{label}}")
        elif name in named:
            parts.append(f"(?P={name})")
        else:
            named.add(name)
            cell = _LONGEST_CELL if name == longest else _SHORTEST_CELL
            if name == "trial" and not longest:
                cell = r"\d+"
            parts.append(f"(?P<{name}>{cell})")
    return re.compile(rf"(?:^|/){''.join(parts)}(?:\.\w+)?$")
