"""Where Thomas and Wahlstrom marked each curl.

Their file has a line for each set: its name, a list of where each repetition starts and the last
ends, and a list of their middles. These count samples of the motion sensor.
"""

import hashlib
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

FILE = "rep_indexes_corrected.txt"
_MOTION_RATE = 370.3704  # Hz
_LINE = re.compile(r"^(\w+), *\[([\d, ]+)\], *\[([\d, ]+)\]", re.MULTILINE)
_SHA256 = "bbfbdfc3eea9b2721c591df82f6a3fefe617a774c79cb4a539a1cac23a120c17"
"""Of the marks of the sets that we fetch, as `digest` gives it."""


def _marks(file: Path) -> dict[str, list[int]]:
    """Each set's marks, in order of time: a start, a middle, the next start, and so on."""
    lines = _LINE.findall(file.read_text(encoding="ascii", errors="replace"))
    return {
        name: sorted(map(int, re.findall(r"\d+", f"{starts},{middles}")))
        for name, starts, middles in lines
    }


def digest(file: Path, recordings: Iterable[str]) -> str:
    marks = _marks(file)
    used = [marks.get(Path(name).stem) for name in recordings]
    return hashlib.sha256(str(used).encode()).hexdigest()


def are_as_published(file: Path, recordings: Iterable[str]) -> bool:
    return digest(file, recordings) == _SHA256


def phases(recording: Path) -> Iterator[tuple[str, float, float]]:
    """Each phase's label, start and end in seconds. We read start to middle as concentric."""
    marks = _marks(recording.with_name(FILE))[recording.stem]
    times = [round(mark / _MOTION_RATE, 3) for mark in marks]
    for start, middle, end in zip(times[:-1:2], times[1::2], times[2::2], strict=True):
        yield "concentric", start, middle
        yield "eccentric", middle, end
