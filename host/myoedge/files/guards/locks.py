"""One writer at a time for a recording, a study, a model or a folder of results."""

import hashlib
import os
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from myoedge.errors import InputError
from myoedge.resources import cache_dir

WAIT = 10.0
"""Seconds. A command that only changes a file is done by then, unlike one that trains."""

_holders: dict[str, int] = {}  # the thread that holds each of this process's locks


@contextmanager
def locked(path: Path, wait: float | None = None) -> Iterator[None]:
    """Keep other processes and threads from writing `path`, which need not exist yet.

    Hold it from reading a file to writing it back. If another holds it for `wait` more seconds,
    this raises. Locks nest, readers need none, and the system frees those of a killed process.
    """
    from filelock import FileLock, Timeout

    # In lower case, as Windows and macOS take two spellings for one file.
    name = hashlib.sha256(os.fsencode(os.path.realpath(path).lower())).hexdigest()[:32]
    if _holders.get(name) == threading.get_ident():
        yield
        return
    file = _lock_folder() / f"myoedge-{name}.lock"
    lock = FileLock(file, thread_local=False)
    try:
        lock.acquire(WAIT if wait is None else wait)
    except Timeout:
        raise InputError(
            f"another myoedge command is writing {path}; try again when it has ended"
        ) from None
    try:
        _holders[name] = threading.get_ident()
        yield
    finally:
        _holders.pop(name, None)
        # filelock starts again if the file that it waited for is gone. On Windows, where an open
        # file cannot be removed, it removes the file itself.
        with suppress(OSError):
            file.unlink()
        lock.release()


def _lock_folder() -> Path:
    """Not beside the user's files, where a lock would litter, and need a folder made for it."""
    with suppress(OSError):
        if os.access(cache := cache_dir(), os.W_OK):
            return cache
    return Path(tempfile.gettempdir())
