"""What firmware/src/features/tuning.cpp takes: the bounds within which a host may change rules."""

from myoedge.boards import tuning
from myoedge.boards.facts import Board
from myoedge.export.text import fill, wrapped
from myoedge.rules.parts.part import Bounds
from myoedge.stages.integer_model import IntegerModel


def bounds_source(model: IntegerModel, board: Board) -> str:
    """It has no number that can be tuned, and so is the same before and after."""
    controller = model.controller()
    bounds = controller.bounds()
    kinds = list(dict.fromkeys(each for each in bounds if each))
    conditions = [part.calls().check for part in controller.parts]
    return fill(
        "tuning.h",
        offset=tuning.storage_offset(board, model),
        bounds=wrapped(map(_initializer, kinds), "  "),
        kinds=wrapped((kinds.index(each) + 1 if each else 0 for each in bounds), "  "),
        checks=" &&\n    ".join(filter(None, conditions)) or "true",
    )


def _initializer(bounds: Bounds) -> str:
    first, second = (*bounds.also, bounds.low, bounds.low)[:2]
    return f"{{{bounds.low}, {bounds.high}, {{{first}, {second}}}}}"
