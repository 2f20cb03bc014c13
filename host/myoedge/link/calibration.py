"""The calibration that a board made by itself: reading it back, and dropping it."""

import numpy as np

from myoedge import system
from myoedge.boards import analog, recalibration
from myoedge.boards.payloads import Excerpt
from myoedge.boards.settings import Settings
from myoedge.errors import DeviceError, InputError
from myoedge.link.device import Device
from myoedge.link.protocol import EXCERPT_BYTES, Type
from myoedge.model.model import Model
from myoedge.model.prototypes import with_calibration
from myoedge.stages.integer_model import IntegerModel

_ATTEMPTS = 4


def read_calibration(device: Device, model: Model, pins: analog.Pins | None = None) -> Model:
    """Return the model as it predicts on a board that has recalibrated it.

    `device` must hold `model`, on `pins` or else its own, and a calibration of it.

    >>> with myoedge.Device("sim://mega") as device:
    ...     myoedge.read_calibration(device, model)
    Traceback (most recent call last):
    myoedge.errors.DeviceError: the board holds no model, ...
    """
    held = model.deployable(pins)
    device.require_model(Settings.for_model(held))
    if not device.info.steps:
        why = recalibration.problem(device.board, held) or "its model has no button"
        if device.info.version == 1:
            why = f"its firmware is too old; `{system.command('myoedge', 'flash')}` renews it"
        raise DeviceError(f"this board cannot recalibrate itself: {why}")
    if not device.info.calibration:
        raise DeviceError("the board holds no calibration, and runs the model as it was flashed")
    return with_calibration(model, calibrated(device, model.deployable()))


def calibrated(device: Device, model: IntegerModel, draft: bool = False) -> IntegerModel:
    """The twin of the board under its stored calibration, or under the `draft` of a rehearsal."""
    plan = recalibration.plan(model)
    if plan is None:
        raise InputError("this model is never recalibrated on a board")
    stored = b"".join(_excerpt(device, at, draft) for at in range(0, plan.size, EXCERPT_BYTES))
    steps = plan.size - plan.tail_bytes
    means = np.frombuffer(stored[:steps], "<i2").astype(np.int64).reshape(plan.steps, -1)
    tail = np.frombuffer(stored[steps:], plan.learner.tail_type)
    return plan.learner.taught(means, tuple(tail.tolist()))


def restore(device: Device) -> bool:
    """Drop the board's calibration, as a long press does. Return whether it had one."""
    if not device.info.calibration:
        return False
    device.command(Type.RESTORE)
    device.info = device.connection.describe()
    return True


def _excerpt(device: Device, offset: int, draft: bool) -> bytes:
    asked = Excerpt(offset, draft).pack()
    for _ in range(_ATTEMPTS):  # the answer may come although the excerpt was damaged
        device.command(Type.READ_CALIBRATION, asked)
        for frames in device.connection.pending():
            for payload in frames.payloads(Type.CALIBRATION):
                if payload.startswith(asked):
                    return payload[len(asked) :]
    raise DeviceError("the board's calibration did not come; check its cable")
