"""Filling in the templates of generated code."""

import textwrap
from collections.abc import Iterable
from pathlib import Path
from string import Template

from myoedge import __version__


def fill(template: str, /, **values: object) -> str:
    """A file in templates/, with its `$names` replaced. Values are never read as templates."""
    text = (Path(__file__).parent / "templates" / f"{template}.in").read_text("utf-8")
    return Template(text).substitute(values, version=__version__)


def wrapped(items: Iterable[object], indent: str = "  ") -> str:
    """Items with a comma after each, in lines of 100 columns."""
    text = ", ".join(map(str, items)) + ","
    return textwrap.fill(text, 100, initial_indent=indent, subsequent_indent=indent)
