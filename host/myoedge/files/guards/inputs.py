"""No command writes over a file that it reads, whatever name it is given for it."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from myoedge.errors import InputError

_inputs: ContextVar[set[Path] | None] = ContextVar("inputs", default=None)


@contextmanager
def protecting_inputs() -> Iterator[None]:
    """Within this, a file that was given to `note_input` cannot be written."""
    token = _inputs.set(set())
    try:
        yield
    finally:
        _inputs.reset(token)


def note_input(*paths: Path) -> None:
    if (inputs := _inputs.get()) is not None:
        inputs.update(paths)


def refuse_input(path: Path) -> None:
    if path.exists() and any(same_file(path, each) for each in _inputs.get() or ()):
        raise InputError(f"{path} is a file being read; choose another name")


def same_file(first: Path, second: Path) -> bool:
    try:
        return first.samefile(second)
    except OSError:
        return False
