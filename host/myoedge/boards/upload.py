"""Send a built image to a board's bootloader."""

import os
from collections.abc import Callable
from pathlib import Path
from shutil import which

from myoedge import system
from myoedge.boards import facts, pio
from myoedge.boards.build import Image
from myoedge.errors import DeviceError, ToolchainError
from myoedge.messages import ignore, option


def upload(
    image: Image,
    board: facts.Board | str,
    port: str,
    *,
    emulated: bool = False,
    progress: Callable[[str], None] = ignore,
) -> None:
    """Write and verify `image` through `pio run -t upload`. Nothing else may hold the port.

    An `emulated` board sits on a pty, whose lack of a DTR line only the stand-in platform bears.
    `progress` is told of each try, where a board is sold with more than one bootloader.
    """
    board = facts.board(board)
    tool = board.uploader
    on_standin = emulated or pio.uses_standin(tool)
    if on_standin and not which(tool):
        raise ToolchainError(f"{tool} is not on PATH; {system.tool_advice(tool)}")
    _check_port(port)

    files = pio.project_files()
    for env in board.upload_envs:
        for product in (image.elf, image.binary):
            files[f".pio/build/{env}/{product.name}"] = product.read_bytes()
    with pio.project(files) as project:
        for number, env in enumerate(board.upload_envs, 1):
            if (tries := len(board.upload_envs)) > 1:
                wait = "; if it has another, this takes about a minute" if number < tries else ""
                progress(
                    f"trying bootloader {number} of the {tries} that a {board.title} may have{wait}"
                )
            options = ("-t", "nobuild", "-t", "upload", "--upload-port", port)
            done, log = pio.run(project, env, *options, on_standin=on_standin)
            if done:
                return
    hint = f"that {option('board')} names this board, and that no other program holds the port"
    if board.family == "sam":
        hint = f"that the cable is in the programming port (next to the power jack), {hint}"
    raise DeviceError(
        f"the upload to the {board.title} on {port} failed. Check {hint}.\n{pio.complaints(log, 4)}"
    )


def _check_port(port: str) -> None:
    """Uploaders retry for a long time on a port that they could never open."""
    if os.name != "posix":
        return
    if not Path(port).is_char_device():
        raise DeviceError(f"there is no serial port {port}; `myoedge ports` lists those there are")
    if not os.access(port, os.R_OK | os.W_OK):
        raise DeviceError(system.port_advice(port))
