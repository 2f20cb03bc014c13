"""The RAM and the flash that a pipeline and a model take on a board, in bytes."""

import math
import re
from collections.abc import Sequence

from myoedge.boards.facts import Board
from myoedge.boards.settings import Settings
from myoedge.boards.sizes import SIZES
from myoedge.dsp.features import with_needs
from myoedge.dsp.pipeline import Pipeline
from myoedge.layout import Member
from myoedge.rules.controller import Controller
from myoedge.stages.integer_model import IntegerModel

# The flash for the firmware's code, and what its pins add. Stages and the rules' parts state their
# own. Measured on the Uno and rounded up; the other chips have flash to spare.
_CODE_BYTES = 17_400
_PIN_CODE, _SERVOS_CODE, _PWM_CODE = 30, 800, 200


def sizeof(board: Board, c_type: str) -> int:
    """The size of one of the firmware's structs, as the board's compiler reports it."""
    return SIZES[c_type][board.mcu]


def state_bytes(board: Board, settings: Settings) -> int:
    """The RAM that a run computes in, without the frames that it fills."""
    model = settings.model
    size = pipeline_memory(settings.pipeline, sizeof(board, "myo_section_state"))
    if model is None:
        return size
    size += _struct_bytes(board, model.state)
    if model.rules.on_board:
        size += rules_bytes(board, model.controller())
    return size


def rules_bytes(board: Board, controller: Controller) -> int:
    """The RAM that the rules run in, with the flag that outputs.cpp keeps beside them."""
    members = [Member("myo_control", "control"), *controller.memory(), Member("uint16_t", "flag")]
    return _struct_bytes(board, members)


def _struct_bytes(board: Board, members: Sequence[Member]) -> int:
    """The size of a struct of these, rounded up to 4."""
    size = 0
    for member in members:
        if bits := re.fullmatch(r"u?int(\d+)_t", member.c_type):
            each = int(bits[1]) // 8
        else:
            each = sizeof(board, member.c_type)
        size = round_up(size, min(each, board.alignment))
        size += each * (member.count or 1)
    return round_up(size, 4)


def pipeline_memory(pipeline: Pipeline, section_bytes: int) -> int:
    """The bytes of state that filters and windows take."""
    emg = pipeline.channels - pipeline.aux
    filters = emg * len(pipeline.sections) * section_bytes
    if not pipeline.features:
        return filters
    slots = emg * sum_words(pipeline) + pipeline.aux
    snapshots = math.ceil(pipeline.window / pipeline.hop)
    plain = emg * len(pipeline.features) + pipeline.aux
    return filters + 4 * (emg + slots * (1 + snapshots) + plain * (1 + 2 * len(pipeline.history)))


def sum_words(pipeline: Pipeline) -> int:
    """The 32-bit running sums that each EMG channel keeps."""
    return sum(feature.words for feature in with_needs(pipeline.features))


def table_bytes(model: IntegerModel) -> int:
    """The flash that the stages' tables take."""
    return sum(len(table.data) for table in model.tables)


def table_room(board: Board, model: IntegerModel) -> int:
    """The flash that is left for those tables, beside the code that this model needs."""
    return min(board.max_table, board.flash - code_bytes(model))


def code_bytes(model: IntegerModel) -> int:
    """The flash for the code of the model's image, without a button."""
    code, rules = _CODE_BYTES + sum(stage.code_bytes for stage in model.stages), model.rules
    if rules.on_board:
        code += sum(part.code_bytes for part in model.controller().parts)
    code += _PIN_CODE * len(rules.pins) + _PWM_CODE * sum(len(w.pwm_pins) for w in rules.wires)
    return code + _SERVOS_CODE * any(wire.kind == "servo" for wire in rules.wires)


def round_up(size: int, multiple: int) -> int:
    return math.ceil(size / multiple) * multiple
