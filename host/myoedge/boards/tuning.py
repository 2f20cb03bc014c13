"""Whether a board has room to change the numbers of a model's rules as it runs."""

from dataclasses import replace
from itertools import product

from myoedge.boards import costs, payloads, recalibration
from myoedge.boards.facts import Board
from myoedge.boards.memory import round_up, sizeof
from myoedge.boards.settings import Settings, Stream
from myoedge.stages.integer_model import IntegerModel

# The flash for its code, and for the store's where no button needs that. Measured on the Uno and
# rounded up.
_CODE_BYTES, _STORE_CODE_BYTES, _CHECK_CODE_BYTES = 1100, 1100, 300
_SAMPLE_STREAMS = (Stream.RAW, Stream.FILTERED, Stream.RAW | Stream.FILTERED)


def storage_offset(board: Board, model: IntegerModel) -> int:
    """Where the numbers' slot starts in each half of storage. It takes the last pages."""
    slot = sizeof(board, "store::Header") + _draft_bytes(model) - payloads.Seal.offset("rules")
    return board.storage // 2 - round_up(slot, board.storage_page)


def problem(board: Board, model: IntegerModel) -> str | None:
    """Say why the model's image is not tunable, or None if it is.

    Tuning gets only what the button and every stream leave, so no other budget depends on it.
    """
    if not model.rules.wires:
        return "it has no outputs"
    model = model.on(board.adc)
    if not any(model.controller().bounds()):
        return "all its numbers are compiled in"
    plan = recalibration.plan_on(board, model)
    calibration = sizeof(board, "store::Header") + plan.size if plan else 0
    if (lacking := calibration - storage_offset(board, model)) > 0:
        return f"its numbers need {lacking} more bytes of storage than the board has"
    if (lacking := _memory(board, model, plan) - board.run_memory) > 0:
        return f"its numbers need {lacking} more bytes of RAM than the board has"
    code = _CODE_BYTES + (0 if plan else _STORE_CODE_BYTES) + len(model.controller().words())
    code += _CHECK_CODE_BYTES * any(part.calls().check for part in model.controller().parts)
    if (lacking := code - recalibration.flash_left(board, model, plan)) > 0:
        return f"that needs {lacking} more bytes of flash than the board has"
    return None


def _draft_bytes(model: IntegerModel) -> int:
    return payloads.Seal.size() + 2 * len(model.controller().words())


def _memory(board: Board, model: IntegerModel, plan: recalibration.Plan | None) -> int:
    """The most that any run takes with the table. A trial has the draft too, but no frames."""
    alone = Settings.for_model(model, Stream.NONE)
    least = costs.cost(board, alone).memory
    streaming = (
        costs.cost(board, replace(alone, streams=streams, lossless=lossless)).memory
        for streams, lossless in product(_SAMPLE_STREAMS, (False, True))
    )
    draft = round_up(_draft_bytes(model), 4)
    table = draft - payloads.Seal.size()
    with_button = least + (plan.memory(board, model) if plan else 0)
    return table + max(least + draft, with_button, *streaming)
