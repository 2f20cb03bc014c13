"""The firmware image, with a model in it."""

from myoedge.boards import budget, costs, facts
from myoedge.boards.build import Image, build
from myoedge.boards.settings import Settings, Stream
from myoedge.dsp.integer_model import IntegerModel
from myoedge.export.c import tables


def firmware_header(model: IntegerModel, board: facts.Board) -> str:
    """What the firmware includes in order to hold a model, rescaled for `board`."""
    period = costs.period(board, model.pipeline.rate)
    return f"#define FLASHED_PERIOD {period}UL\n{tables(model.on(board.adc), 'flashed')}"


def build_firmware(board: facts.Board | str, model: IntegerModel | None = None) -> Image:
    """Build an image. A model that the board could not run is refused before compiling."""
    board = facts.board(board)
    if model is None:
        return build(board)
    budget.check(board, Settings.for_model(model, Stream.PREDICTIONS).on(board.adc))
    return build(board, firmware_header(model, board))
