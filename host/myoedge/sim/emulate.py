"""Start an emulated board that runs the real firmware image."""

from pathlib import Path

from myoedge.boards import facts
from myoedge.export.firmware import build_firmware
from myoedge.sim.avr import AvrMachine, require_simavr
from myoedge.sim.machine import Machine
from myoedge.sim.sources import AnalogSource, ArmSource
from myoedge.stages.integer_model import IntegerModel


def emulate(
    board: facts.Board | str,
    source: AnalogSource | None = None,
    model: IntegerModel | None = None,
    *,
    bootloader: bool = False,
    image: Path | None = None,
) -> Machine:
    """Build the firmware, with `model` in it, and power the chip. `image` replaces that build.

    With `bootloader`, an AVR starts in the stock one, and so takes uploads. A Due always does.
    """
    board = facts.board(board)
    if board.family == "avr":
        require_simavr()  # before a build, which may first download a compiler
    source = source or ArmSource(board.adc, board.max_channels)
    image = image or build_firmware(board, model).binary
    if board.family == "sam":
        from myoedge.sim.due import DueMachine  # needs Unicorn, which is optional

        return DueMachine(board, image, source)
    return AvrMachine(board, image, source, bootloader)
