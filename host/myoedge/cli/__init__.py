"""The command line. Each public module here is one verb and defines `command`.

Verbs import the rest of myoedge inside `command`, so that `--help` stays quick. It lists them
from the table in `_tasks.py`.
"""

import atexit
import gc
import importlib
import io
import os
import pkgutil
import sys
from concurrent.futures import BrokenExecutor
from typing import Annotated

import typer

from myoedge import __version__
from myoedge.cli import _reading
from myoedge.cli._guards import guarded
from myoedge.cli._tasks import ByTask
from myoedge.errors import MyoedgeError
from myoedge.messages import command_line

_SAVE_MEMORY = "close other programs, or use fewer channels or a shorter recording"
_NO_ROOM_FOR_A_LIBRARY = "failed to map segment"  # as glibc's loader says it


def _show_version(asked: bool) -> None:
    if asked:
        print(f"myoedge {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    """Surface EMG from the electrode to a model running on an Arduino. Not a medical device.

    Start with: myoedge demo
    """


def build_app() -> typer.Typer:
    app = typer.Typer(
        cls=ByTask, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
    )
    app.callback()(_root)
    for module in pkgutil.iter_modules(__path__):
        if not module.name.startswith("_"):
            command = importlib.import_module(f"{__name__}.{module.name}").command
            if module.name in _reading.VERBS:
                command = _reading.with_reading_options(command)
            app.command(module.name)(guarded(module.name, command))
    return app


def _collect_less_garbage() -> None:
    """The libraries make some 300,000 lasting objects, and sweeping them frees nothing."""
    gc.set_threshold(20_000, 100)  # Python's own 700 and 10 sweep all of them again and again.
    atexit.register(gc.freeze)  # Otherwise they are swept several more times on the way out.


def main() -> None:
    """Exit 0 on success, 1 when a check fails and 2 on bad input, with one plain message."""
    _collect_less_garbage()
    if isinstance(sys.stdout, io.TextIOWrapper):  # a label must not crash a narrow terminal
        sys.stdout.reconfigure(errors="backslashreplace")
        if sys.platform == "win32" and not os.environ.get("PYTHONIOENCODING"):
            sys.stdout.reconfigure(encoding="utf-8")  # a pipe's code page cannot hold every label
    try:
        with command_line():
            build_app()(prog_name="myoedge")
    except MyoedgeError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(error.exit_code)
    except (MemoryError, ImportError) as error:
        if isinstance(error, ImportError) and _NO_ROOM_FOR_A_LIBRARY not in str(error):
            raise
        print(f"error: this computer ran out of memory; {_SAVE_MEMORY}", file=sys.stderr)
        sys.exit(2)
    except BrokenExecutor:
        cause = "a worker process was stopped, most likely for lack of memory"
        print(f"error: {cause}; try --jobs 1, {_SAVE_MEMORY}", file=sys.stderr)
        sys.exit(2)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        print(f"error: {where}{error.strerror or error}", file=sys.stderr)
        sys.exit(2)
