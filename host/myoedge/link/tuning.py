"""The commands that change a board's numbers and jog its servos. See docs/protocol.md."""

import struct
import zlib
from collections.abc import Sequence

from myoedge.boards.payloads import Seal
from myoedge.errors import DeviceError
from myoedge.link.device import Device
from myoedge.link.protocol import Answer, Type, Use
from myoedge.stages.integer_model import IntegerModel

_PIECE_BYTES = 20  # so that a command fits an AVR that is sampling
_SECONDS_A_BYTE = 0.004  # an EEPROM's, with some to spare


def sealed(model: IntegerModel, structure: int) -> bytes:
    """The draft of a model that is on the board's ADC, for an image with this `structure`."""
    table = model.controller().table_bytes()
    body = Seal(0, model.rules.hash).pack()[Seal.offset("rules") :] + table
    return Seal(zlib.crc32(body, structure), model.rules.hash).pack() + table


def pieces(draft: bytes) -> list[bytes]:
    """The payloads of the commands that write a draft."""
    starts = range(0, len(draft), _PIECE_BYTES)
    return [struct.pack("<H", at) + draft[at : at + _PIECE_BYTES] for at in starts]


def offer(device: Device, draft: bytes) -> bool:
    """Whether the board finds the draft sound. A trial that is under way then runs with it."""
    written = all(_is_taken(device, Type.DRAFT, piece) for piece in pieces(draft))
    return written and _is_taken(device, Type.APPLY, bytes([Use.TRY]))


def save(device: Device, draft: bytes) -> None:
    """Store the draft that the board has just found sound. Not during a run."""
    device.command(Type.APPLY, bytes([Use.SAVE]), work=_SECONDS_A_BYTE * len(draft))
    device.info = device.connection.describe()


def forget(device: Device) -> None:
    """Drop any stored numbers, so that the flashed ones count. Not during a run."""
    if _is_taken(device, Type.APPLY, bytes([Use.FORGET])):
        device.info = device.connection.describe()


def jog(device: Device, pulses: Sequence[int]) -> bool:
    """Give each servo its pulse in microseconds, or 0 for none, for `JOG_MILLISECONDS`.

    Returns False, and moves nothing, if the board is running.
    """
    return _is_taken(device, Type.JOG, struct.pack(f"<{len(pulses)}H", *pulses))


def _is_taken(device: Device, kind: Type, payload: bytes) -> bool:
    answer = device.ask(kind, payload)
    if answer == Answer.NOT_STORED:
        raise DeviceError("the board's storage is worn out, and keeps the numbers that it had")
    return answer == Answer.DONE
