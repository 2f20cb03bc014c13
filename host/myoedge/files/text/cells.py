"""What one cell of a table holds: a number, a time of day, nothing or text."""

import math
import re

MISSING = frozenset(
    {"", "-", "--", "---", ".", "\u2013", "\u2014", "na", "n/a", "#n/a", "#nv", "nan", "null"}
    | {"none", "ovf", "#value!", "#div/0!", "#num!"}
)
UNIT = r"[munkµμ]?(?:V|s)|%|°|deg|N|Nm|kg|g"
_MONTH = r"(?:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)[a-z]*"
_DATE = (
    r"\d{1,4}[-/.]\w{1,3}[-/.]\d{1,4}|\d+ days?"
    rf"|(?:[A-Z][a-z][a-z],? )?(?:{_MONTH} +\d\d?|\d\d? {_MONTH})(?:,? \d{{4}})?"
)
CLOCK = (
    rf"(?:(?:{_DATE}),?[ T_]+)?"
    r"(?:(\d+):)?(\d{1,2}):(\d\d)(?:[.,:](\d+))?"
    r"(?: ?([AaPp])\.?[Mm]\.?)?(?: ?(?:Z|UTC|[+-]\d\d:?\d\d))?(?: \d{4}(?=\]))?"
)

_FULL_WIDTH = ord("\uff01") - ord("!")  # East Asian text has a wide twin of each ASCII character
_PLAIN = {code + _FULL_WIDTH: chr(code) for code in range(ord("!"), ord("~") + 1)}
_PLAIN[ord("\N{MINUS SIGN}")] = "-"
_CLOCK = re.compile(CLOCK)
_YEAR = re.compile(r"(?<=^[A-Z].{17}\d) \d{4}$|(?<=^[A-Z].{17}\d\.\d{3}) \d{4}$")  # as ctime ends
# Times with other marks than colons, as in a file's name or in Finland.
_H, _M = r"([01]?\d|2[0-3])", r"([0-5]\d)"
_WITHOUT_COLONS = [
    re.compile(pattern)
    for pattern in (
        rf"(?:{_DATE})[ T_]+{_H}[-._h]{_M}[-._m]{_M}(?:[-._,](\d+))?s?",
        rf"{_H}[-._h]{_M}[-._m]{_M}[-._,](\d+)s?",
        rf"{_H}\.{_M}\.{_M}()$",
        rf"(?:19|20)\d{{6}}[ T_-]([01]\d|2[0-3]){_M}{_M}(?:[-._,](\d+))?Z?",
    )
]
_WITH_UNIT = re.compile(rf"(.*\d)\s*({UNIT})")
_SPACED = re.compile(r"[+-]?[1-9]\d{0,2}(?:['\u2019\u00a0\u202f]\d{3})+(?:[.,]\d+)?")
GROUPED = {
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(?:,\d{3})+(?:\.\d*)?"),
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(?:\.\d{3})+(?:,\d*)?"),
    " ": re.compile(r"[+-]?[1-9]\d{0,2}(?: \d{3})+(?:[.,]\d+)?"),
}


def number(cell: str, thousands: str = "") -> float | None:
    """Return the value, NaN for a missing one, or None for text.

    A lone point or comma is the decimal mark, unless it is named as `thousands`.
    """
    if not thousands and "_" not in cell:
        try:
            return float(cell)
        except ValueError:
            pass
    text = cell.strip().removeprefix("=").strip("\"'").translate(_PLAIN)
    if text.lower() in MISSING:
        return math.nan
    text = text.replace("D+", "e+").replace("D-", "e-")  # Fortran's exponent
    if with_unit := _WITH_UNIT.fullmatch(text):
        text = with_unit[1]
    if _SPACED.fullmatch(text):
        text = re.sub(r"[^\d.,+-]", "", text)
    elif (mark := grouping(text) or thousands) and GROUPED[mark].fullmatch(text):
        text = text.replace(mark, "")
    if "_" in text or text.endswith(",") or text.startswith(","):
        return None
    try:
        return float(int(text, 16) if text.startswith("0x") else text.replace(",", "."))
    except (ValueError, OverflowError):
        return None


def grouping(cell: str) -> str:
    """Return the thousands mark of a cell that leaves no doubt, as 1,234.5 does; else nothing."""
    if cell.count(",") + cell.count(".") > 1:
        return next((mark for mark in ",." if GROUPED[mark].fullmatch(cell)), "")
    return ""


def unit_of(cell: str) -> str:
    match = _WITH_UNIT.fullmatch(cell.strip())
    return match[2] if match else ""


def clock(cell: str) -> float | None:
    """Return the seconds in `14:03:07.25` or `03:07.2`. A date before them is ignored."""
    text = _YEAR.sub("", cell.strip(" []\"'").translate(_PLAIN))
    if not (match := _CLOCK.fullmatch(text) or _CLOCK.fullmatch(_with_colons(text))):
        return math.nan if text.lower() in MISSING else None
    hours, minutes, seconds, fraction, half = match.groups()
    if hours is None and fraction is None and re.search(r"\d[ T,]+\d+:", text):
        hours, minutes, seconds = minutes, seconds, "0"  # after a date, 14:03 is no stopwatch's
    hour = int(hours or 0)
    if half:
        hour = hour % 12 + (12 if half in "Pp" else 0)
    return hour * 3600 + int(minutes) * 60 + float(f"{seconds}.{fraction or 0}")


def _with_colons(text: str) -> str:
    for pattern in _WITHOUT_COLONS:
        if match := pattern.match(text):
            hours, minutes, seconds, fraction = match.groups()
            return f"{hours}:{minutes}:{seconds}.{fraction or 0}{text[match.end() :]}"
    return ""


def is_value(cell: str) -> bool:
    """Whether a cell holds a number or a time."""
    value = number(cell)
    return clock(cell) is not None if value is None else not math.isnan(value)
