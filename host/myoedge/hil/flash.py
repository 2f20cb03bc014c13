"""Build the firmware, upload it, and read back what the board then holds."""

import contextlib
import shutil
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from myoedge.boards import analog, facts, recalibration
from myoedge.boards.budget import DEFAULT_BAUD
from myoedge.boards.upload import upload
from myoedge.errors import CheckError, InputError
from myoedge.export.firmware import build_firmware
from myoedge.link import tuning
from myoedge.link.device import Device
from myoedge.link.ports import choose_port, emulation
from myoedge.messages import Warnings, option
from myoedge.model.button import warn_of_button
from myoedge.model.model import Model, as_model
from myoedge.sim.avr import require_simavr
from myoedge.sim.emulate import emulate
from myoedge.sim.machine import Machine
from myoedge.sim.protocol_sim import Serial
from myoedge.sim.pty import has_pty, on_pty
from myoedge.stages.integer_model import IntegerModel


@dataclass(frozen=True)
class Flashed:
    """`build` and `model` are as the board reported them; `model` is 0 for none. Sizes in bytes.

    `pins` are those that the model reads, and `warnings` are the link's or the button's.
    """

    board: str
    port: str
    emulated: bool
    build: int
    model: int
    flash: int
    ram: int
    pins: str = ""
    warnings: tuple[str, ...] = ()


def flash(
    board: str | facts.Board,
    port: str | Machine | None = None,
    model: Model | IntegerModel | str | Path | None = None,
    progress: Callable[[str], None] = lambda _: None,
    *,
    pins: analog.Pins | None = None,
    baud: int = DEFAULT_BAUD,
) -> Flashed:
    """Flash the board on a port, or an emulated machine that was started with its bootloader.

    The model is built in for `pins`, or else its own. `baud` is for the reading back.

    `board` is its kind, and `port` is by default the only one attached. `model` is a `Model`, its
    folder or its integer model. `progress` takes a line of text at each step.

    >>> myoedge.flash("mega", "sim://mega", model).model == model.integer.hash
    True
    """
    board = facts.board(board)
    if model is None and pins is not None:
        raise InputError(
            f"{option('pins')} goes with {option('model')} here; a board without one is told "
            "its pins by each command"
        )
    of_model = Warnings()
    if model is not None and not isinstance(model, IntegerModel):
        whole = as_model(model)
        model = whole.deployable()
        warn_of_button(whole, board, of_model)
    if model is not None:
        model = analog.on_pins(model, pins)
    board.check_baud(baud)  # or it would come out only after the upload
    port = choose_port(None) if port is None else port
    if isinstance(port, str) and port.startswith("sim://") and board.family == "avr":
        require_simavr()
    progress(f"building for the {board.title}")
    image = build_firmware(board, model)
    with contextlib.ExitStack() as stack:
        if isinstance(port, str):
            name = port
            if port.startswith("sim://"):
                if Serial(port).board != board:
                    raise InputError(f"{port} is not an emulated {board.title}")
                port = stack.enter_context(contextlib.closing(emulate(board, bootloader=True)))
        else:
            name = f"sim://{board.name}"
        progress(f"uploading {image.flash} bytes to {name}")
        if isinstance(port, str):
            upload(image, board, port, emulated=emulation(port) is not None, progress=progress)
        elif hasattr(port, "load") and not (has_pty() and shutil.which("bossac")):
            progress("straight into the emulated flash, since bossac cannot reach it here")
            port.load(image.binary)
        else:
            with on_pty(port) as device_path:
                upload(image, board, device_path, emulated=True, progress=progress)
        link = port if isinstance(port, str) else Serial(machine=port)
        with Device(link, board=board, baud=baud) as device:
            tuning.forget(device)  # An upload leaves an AVR's EEPROM as it was.
            info, emulated = device.info, device.emulated
    held = info.build, info.model, info.rules
    wanted = (image.build_id, *((model.on(board.adc).hash, model.rules.hash) if model else (0, 0)))
    if held != wanted:
        raise CheckError(
            "the upload did not take: the board reports build {:08x}, model {:08x} and rules "
            "{:08x}, not {:08x}, {:08x} and {:08x}".format(*held, *wanted)
        )
    if info.calibration:
        progress("the board keeps its calibration of this model; hold its button 5 s to drop that")
    read = analog.format_pins(model.inputs) if model else ""
    warnings = (*device.warnings, *of_model)
    if model and recalibration.problem(board, model):
        warnings += (recalibration.describe(model, board),)
    elif model and (button := recalibration.describe(model)):
        progress(button)
    return Flashed(
        board.name, name, emulated, info.build, info.model, image.flash, image.ram, read, warnings
    )
