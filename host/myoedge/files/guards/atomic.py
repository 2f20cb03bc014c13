"""Write a file whole or not at all, and several files all or none."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import Context, ContextVar
from dataclasses import dataclass, field
from pathlib import Path

from myoedge.errors import InputError
from myoedge.files.guards.inputs import refuse_input
from myoedge.files.guards.locks import locked
from myoedge.interrupts import signals_held
from myoedge.messages import option


@dataclass
class _Journal:
    """What `all_or_nothing` needs to put the earlier files back."""

    renames: list[tuple[Path, Path]] = field(default_factory=list)  # from and to; the last first
    backups: list[Path] = field(default_factory=list)
    written: set[Path] = field(default_factory=set)


_journal: ContextVar[_Journal | None] = ContextVar("journal", default=None)


def refuse_overwrite(path: Path, force: bool) -> None:
    """Raise unless a file may be written at `path`."""
    if path.is_dir():
        raise InputError(f"{path} is a folder; give the name of a file")
    refuse_input(path)
    if os.path.lexists(path) and not force:
        raise InputError(
            f"{path} already exists; choose another name, or pass {option('force', True)}"
        )


@contextmanager
def replacing(
    path: Path, force: bool = True, reader: Callable[[Path], object] | None = None
) -> Iterator[Path]:
    """Yield a temporary path that becomes `path` if the block succeeds and `reader` opens it."""
    with locked(path):
        refuse_overwrite(path, force)
        path.parent.mkdir(parents=True, exist_ok=True)
        temporary = _hidden_beside(path)
        try:
            yield temporary
            if reader:
                _read_back(reader, temporary, path)
            _flush_to_disk(temporary)
            with signals_held():
                _back_up(path)
                temporary.replace(path)
        except OSError as error:
            if error.filename in (None, str(temporary)):
                error.filename = str(path)
            raise
        finally:
            temporary.unlink(missing_ok=True)


@contextmanager
def all_or_nothing() -> Iterator[None]:
    """If the block fails, put back each file that `replacing`, `move` or `remove` took away.

    Files under new names stay, for they may be recordings. A block within another is part of it.
    """
    if _journal.get() is not None:
        yield
        return
    journal = _Journal()
    token = _journal.set(journal)
    try:
        yield
    except BaseException:
        with signals_held():
            for source, destination in reversed(journal.renames):
                with suppress(OSError):  # then the backup stays, and the others are still put back
                    source.replace(destination)
                    source.unlink(missing_ok=True)  # it is left if both were links to one file
        raise
    else:
        for backup in journal.backups:
            with suppress(OSError):
                backup.unlink()
    finally:
        _journal.reset(token)


def move(source: Path, path: Path) -> None:
    """Rename a file, over any at `path`. If that is undone, both have their names again."""
    with signals_held():
        _back_up(path)
        source.replace(path)
        if journal := _journal.get():
            journal.renames.append((path, source))


def remove(path: Path) -> None:
    """Delete a file, if there is one."""
    refuse_input(path)
    if journal := _journal.get():
        journal.written.discard(path.absolute())
    with signals_held():
        _back_up(path)
        path.unlink(missing_ok=True)


def replace_folder(new: Path, folder: Path, aside: Path) -> None:
    """Rename `new` to `folder`. An earlier one goes to `aside`, or stays if that fails."""
    with locked(folder), signals_held():
        if folder.exists():
            folder.rename(aside)
        try:
            new.rename(folder)
        except OSError:
            if aside.exists():
                aside.rename(folder)
            raise


def _back_up(path: Path) -> None:
    """Within `all_or_nothing`, keep what `path` held before it began. This needs no free space."""
    journal = _journal.get()
    if journal is None or path.absolute() in journal.written:
        return
    journal.written.add(path.absolute())
    if os.path.lexists(path):
        backup = _hidden_beside(path)
        try:
            backup.hardlink_to(path)  # so that a reader finds a file at every moment
        except OSError:  # FAT has no links
            path.replace(backup)
        journal.backups.append(backup)
        journal.renames.append((backup, path))


def _hidden_beside(path: Path) -> Path:
    return path.with_name(f".myoedge-{os.urandom(4).hex()}{path.suffix}")


def _read_back(reader: Callable[[Path], object], temporary: Path, path: Path) -> None:
    try:
        Context().run(reader, temporary)  # without the options that the inputs were read with
    except InputError as error:
        reason = str(error.__cause__ or error).replace(str(temporary), "it")
        raise InputError(f"{path} is not written, as it would not open again: {reason}") from None


def _flush_to_disk(path: Path) -> None:
    """Or a power cut, or a network drive that reports a full disk late, could leave it empty."""
    with path.open("r+b") as file:
        os.fsync(file.fileno())
