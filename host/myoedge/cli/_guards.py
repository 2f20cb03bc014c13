"""What every verb gets without asking, so that none loses a user's work.

It cannot write over what it reads, its `output` is locked, and with `--force` a failure puts the
earlier files back.
"""

import functools
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import typer

from myoedge.errors import CheckError

WRITTEN = ("output", "target", "junit")
"""The parameters that name what a verb writes. Any other path is an input."""

HELD_MODEL = {"train": "output", "adapt": "output", "outputs": "model", "tune": "model"}
"""The verbs that read a model and then replace it, with the parameter that names it."""

_FILE_IN_FOLDER = {"model": "model.json", "study": "study.csv"}


def guarded(verb: str, command: Callable[..., None]) -> Callable[..., None]:
    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        from myoedge.files.guards.atomic import all_or_nothing
        from myoedge.files.guards.inputs import note_input, protecting_inputs
        from myoedge.files.guards.locks import locked

        with protecting_inputs(), ExitStack() as stack:
            note_input(*_inputs(verb, arguments))
            for path in _to_lock(verb, arguments):
                stack.enter_context(locked(path))
            if arguments.get("force"):
                stack.enter_context(all_or_nothing())
            try:
                command(**arguments)
            except (typer.Exit, CheckError, BrokenPipeError):
                stack.close()  # a verdict, or nobody is listening: what was written stands
                raise

    return run


def _inputs(verb: str, arguments: dict[str, Any]) -> Iterator[Path]:
    """The files that the arguments name. The reader notes those that these lead to."""
    for name, value in arguments.items():
        if name in WRITTEN or name == HELD_MODEL.get(verb):
            continue
        for path in value if isinstance(value, list) else [value]:
            if isinstance(path, Path):
                yield path / _FILE_IN_FOLDER.get(name, "") if path.is_dir() else path


def _to_lock(verb: str, arguments: dict[str, Any]) -> Iterator[Path]:
    output = arguments.get("output")
    # A recording is locked by its writer, which under a window is another process.
    if output and Path(output).suffix.lower() != ".edf":
        yield Path(output)
    if verb in HELD_MODEL and (model := arguments[HELD_MODEL[verb]]):
        yield model if model.is_file() else model / _FILE_IN_FOLDER["model"]
