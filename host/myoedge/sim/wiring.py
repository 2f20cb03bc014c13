"""Which pins of an emulated board carry a file's channels, and which its model reads."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import quote

from myoedge.boards import analog
from myoedge.boards.facts import Board
from myoedge.errors import InputError
from myoedge.messages import Warn, ignore
from myoedge.sim.sources import Playback, file_source, read_whole
from myoedge.stages.integer_model import IntegerModel

if TYPE_CHECKING:
    from myoedge.model.model import Model


def wired(
    board: Board,
    path: str | Path | None = None,
    rate: float | None = None,
    use: Sequence[int] | None = None,
    pins: analog.Pins | None = None,
    model: "Model | None" = None,
    warn: Warn = ignore,
) -> tuple[Playback | None, IntegerModel | None]:
    """The file played into `pins`, and the model that reads them.

    A model that is on other pins than its channels' gets the channels that it was trained on.
    So does one whose channels the file has by name, in another order, and `warn` is told.
    """
    held = model.deployable(pins) if model else None
    inputs = () if pins is None else analog.parse_pins(pins)
    if model and path and not use and (moved := _moved_channels(model, path, rate, warn)):
        use, inputs = moved, model.inputs(pins)
    elif model and (pins is not None or model.inputs() != model.channels):
        use, inputs = use or model.channels, model.inputs(pins)
    if held is None:  # a model's build checks its own, and names pins that would do
        analog.check(board, inputs)
    if not path:
        return None, held
    on_pins = replace(model, integer=held) if model else None
    return file_source(path, board.adc, rate, use, inputs, on_pins, warn), held


def _moved_channels(
    model: "Model", path: str | Path, rate: float | None, warn: Warn
) -> list[int] | None:
    """Where the file has each of the model's channels, if their names put them elsewhere."""
    recording = read_whole(path, rate)[0]
    ordered = model.extractor.source.matched(recording, lambda text: warn(f"{path}: {text}"))
    if ordered is recording:
        return None
    names = [channel.name for channel in recording.channels]
    wanted = [channel.name for channel in ordered.select(model.channels).channels]
    if missing := [name for name in wanted if name not in names]:
        raise InputError(f"{path} has no channel '{missing[0]}', which the model reads")
    return [names.index(name) + 1 for name in wanted]


def with_model(port: str | None, model: Path | None, pins: analog.Pins | None) -> str | None:
    """The URL of an emulated board that holds `model` on `pins`. Other ports stay as they are."""
    if not (model and port and port.startswith("sim://")) or "model=" in port:
        return port
    port += f"{'&' if '?' in port else '?'}model={quote(str(model))}"
    if pins is not None and "pins=" not in port:
        port += f"&pins={analog.format_pins(analog.parse_pins(pins))}"
    return port
