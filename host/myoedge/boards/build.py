"""Build the firmware for a board, with or without a model, and keep the result."""

import hashlib
import json
import os
import re
import runpy
import shutil
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from myoedge import system
from myoedge.boards import facts, pio
from myoedge.errors import BudgetError, ToolchainError
from myoedge.resources import cache_dir

KEPT_IMAGES = 200

_TOO_LARGE = re.compile("greater than maximum|overflowed|will not fit|not within region|too large")


@dataclass(frozen=True)
class Image:
    """A built firmware. `binary` is what gets uploaded: Intel HEX for an AVR, raw for the Due."""

    elf: Path
    binary: Path
    flash: int  # bytes
    ram: int  # bytes of static data; the stack comes on top
    stack: int  # bytes on the worst path, with interrupts
    spare: int  # bytes of RAM that are left then
    build_id: int  # what the board reports as its build


def build(
    board: facts.Board | str, model_header: str | None = None, *, flags: Sequence[str] = ()
) -> Image:
    """Return the image for `board`, compiling only if nothing equal is in the cache.

    `model_header` is the text of a model exported as C, and `flags` go to the compiler.
    """
    board = facts.board(board)
    files = pio.project_files()
    if model_header is not None:
        files["firmware/include/myoedge_model.h"] = model_header.encode()
    compiler = board.compiler
    on_standin = pio.uses_standin(compiler)
    if on_standin and not shutil.which(compiler):
        raise ToolchainError(f"{compiler} is not on PATH; {system.tool_advice(compiler)}")
    recipe = (board.env, tuple(flags), on_standin and _fingerprint(compiler), files)
    key = hashlib.sha256(repr(recipe).encode()).hexdigest()[:20]
    folder = cache_dir() / "firmware" / f"{board.env}-{key}"
    if not all(path.is_file() for path in (*_products(folder, board), folder / "image.json")):
        _compile(board, files, flags, on_standin, folder)
        _trim(folder.parent)
    image = _load(folder, board)
    for memory, used, size in (("flash", image.flash, board.flash), ("RAM", image.ram, board.ram)):
        if used > size:
            raise BudgetError(
                f"the firmware needs {used} bytes of {memory} and the {board.title} has {size}; "
                "use a smaller model or a larger board"
            )
    return image


def downloads_compiler(board: facts.Board) -> bool:
    """Whether the build is left to PlatformIO's official platform, which fetches a compiler."""
    return not pio.uses_standin(board.compiler)


def _fingerprint(program: str) -> tuple[str, int, int] | None:
    """Tells one installed version of a compiler from another, without running it."""
    found = shutil.which(program)
    if found is None:
        return None
    status = Path(found).stat()
    return found, status.st_size, status.st_mtime_ns


def _products(folder: Path, board: facts.Board) -> tuple[Path, Path]:
    return folder / "firmware.elf", folder / f"firmware{board.binary}"


def _load(folder: Path, board: facts.Board) -> Image:
    os.utime(folder)  # used last, trimmed last
    return Image(*_products(folder, board), **json.loads((folder / "image.json").read_bytes()))


def _compile(
    board: facts.Board,
    files: Mapping[str, bytes],
    flags: Sequence[str],
    on_standin: bool,
    folder: Path,
) -> None:
    with pio.project(files) as project:
        built, log = pio.run(project, board.env, on_standin=on_standin, flags=flags)
        if not built:
            raise _failure(board, log, on_standin)
        about = {
            name.lower(): int(used)
            for name, used in re.findall(r"^(RAM|Flash):.*\(used (\d+) bytes", log, re.MULTILINE)
        }
        ((stack, spare),) = re.findall(
            r"^Stack: at most (\d+) bytes, (\d+) spare", log, re.MULTILINE
        )
        about |= {"stack": int(stack), "spare": int(spare)}
        script = runpy.run_path(str(project / "firmware" / "configure.py"))
        about["build_id"] = script["build_id"](project)

        folder.parent.mkdir(exist_ok=True)
        draft = Path(tempfile.mkdtemp(dir=folder.parent))
        for product in _products(project / ".pio" / "build" / board.env, board):
            shutil.copy(product, draft)
    (draft / "image.json").write_text(json.dumps(about))
    try:
        draft.rename(folder)
    except OSError:  # another process got there first, or the folder lost a file
        for product in draft.iterdir():
            product.replace(folder / product.name)
        draft.rmdir()


def _failure(board: facts.Board, log: str, on_standin: bool) -> Exception:
    why = pio.complaints(log)
    if _TOO_LARGE.search(log):
        return BudgetError(
            f"the firmware does not fit the {board.title}; use a smaller model or a larger "
            f"board:\n{why}"
        )
    message = f"the firmware did not build for the {board.title}:\n{why}"
    if not on_standin and "Compiling" not in log:
        compiler = board.compiler
        message += (
            f"\nPlatformIO could not fetch its compiler. Go online, or put {compiler} on PATH: "
            f"{system.tool_advice(compiler)}"
        )
    elif system.current() == "macos" and "Bad CPU type" in log:
        message += "\nThis compiler needs Rosetta; run `softwareupdate --install-rosetta`"
    return ToolchainError(message)


def _trim(store: Path) -> None:
    try:
        by_age = sorted(store.iterdir(), key=lambda folder: folder.stat().st_mtime)
    except FileNotFoundError:  # another process is at it too
        return
    for folder in by_age[:-KEPT_IMAGES]:
        shutil.rmtree(folder, ignore_errors=True)
