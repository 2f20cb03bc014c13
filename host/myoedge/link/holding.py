"""Whether a board holds a model, and its rules."""

from myoedge import system
from myoedge.boards.payloads import Hello
from myoedge.messages import option
from myoedge.stages.integer_model import IntegerModel

FIRST_WITH_RULES = 3  # the version of the protocol whose greeting has their hash


def other_model(board: Hello, model: IntegerModel) -> str | None:
    """Say what the board holds, unless it is this model, which must be on the board's ADC."""
    if board.model == model.hash:
        return None
    holds = f"model {board.model:08x}" if board.model else "no model"
    return (
        f"the board holds {holds}, not model {model.hash:08x}; put it there with {_flash()}, and "
        f"give both the same {option('pins')} if any"
    )


def other_model_or_rules(board: Hello, model: IntegerModel) -> str | None:
    """As `other_model`. A release's firmware has the rules that the model's hash was made with."""
    if why := other_model(board, model):
        return why
    held = board.rules
    if board.version < FIRST_WITH_RULES and model.released:
        held = model.released.migrated().hash
    if held == model.rules.hash:
        return None
    return f"the board holds this model with other rules; give it the model's own with {_flash()}"


def _flash() -> str:
    return f"`{system.command('myoedge', 'flash', '--model')}`"
