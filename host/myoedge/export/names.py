"""The name of an export in generated code, and names that would hide a library from it."""

import re
import sys
from pathlib import Path

from myoedge.errors import InputError
from myoedge.messages import option

_HEADERS = """
    assert ctype float inttypes limits math stdarg stdbool stddef stdint stdio stdlib string time
    arduino binary client eeprom myoedge_outputs myoedge_sampler pins_arduino print printable server
    servo spi stream udp wire wstring"""
_MODULES = "board boot esp esp32 framebuf machine main micropython network rp2 uarray usys utime"
_TAKEN = {
    "c": set(_HEADERS.split()),
    "arduino": set(_HEADERS.split()),
    "micropython": set(_MODULES.split()) | set(sys.stdlib_module_names),
}


def export_name(format: str, path: Path, name: str | None) -> str:
    """`name`, or else one from the `path`."""
    if name is None:
        name = re.sub(r"[^A-Za-z0-9]+", "_", path.stem).strip("_")
        name = name if name[:1].isalpha() else f"model_{name}".rstrip("_")
    elif not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name):
        raise InputError(f"the name '{name}' must be a letter, then letters, digits or underscores")
    in_folder = format == "micropython" and path.suffix != ".py"
    # Windows and macOS do not tell Servo.h from servo.h.
    files = {"c": [path.stem], "arduino": [path.stem, name]}.get(
        format, [name if in_folder else path.stem]
    )
    if taken := [each for each in files if each.lower() in _TAKEN.get(format, ())]:
        raise InputError(
            f"an export called '{taken[0]}' would hide the library of that name; give it another, "
            f"such as emg_{taken[0].lower()}, in its path and any {option('name')}"
        )
    return name
