"""Work spread over processes, none of which outlives the one that started it."""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import Any, TypeVar

from joblib import Parallel, delayed

T = TypeVar("T")

_LOOK_EVERY = 0.2  # seconds


def in_parallel(function: Callable[..., T], tasks: Iterable[Sequence[Any]], jobs: int) -> list[T]:
    """Call `function` with each task's arguments, in `jobs` processes (-1: one per core)."""
    tasks = list(tasks)
    pool = Parallel(
        n_jobs=jobs if len(tasks) > 1 else 1,
        backend="loky",  # whose workers are this process's own children
        max_nbytes=None,
        initializer=_watch_parent,
        initargs=(os.getpid(),),
    )
    return list(pool(delayed(function)(*task) for task in tasks))


def _watch_parent(parent: int) -> None:
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


def _end_with(parent: int) -> None:
    """A parent that is killed cannot tell its workers to stop."""
    if sys.platform == "win32":  # where an orphan keeps its parent's number
        import _winapi

        with suppress(OSError):  # it has ended already
            handle = _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent)
            _winapi.WaitForSingleObject(handle, _winapi.INFINITE)
    else:
        while os.getppid() == parent:
            time.sleep(_LOOK_EVERY)
    os._exit(1)
