"""A Due that plays a stimulus and predicts the response, as a live source.

The waveform is settled before anything plays. No prediction has a way to change it.
"""

import gc
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING

from myoedge.acquire.opening import open_source
from myoedge.acquire.source import Items, LiveSource
from myoedge.acquire.stimulation import Player, checked
from myoedge.boards.analog import Pins
from myoedge.boards.settings import Settings
from myoedge.errors import CheckError, InputError
from myoedge.features.board_narx import BoardNarx
from myoedge.files.stimulus import CHANNEL, FULL_SCALE, Stimulus

if TYPE_CHECKING:
    from myoedge.model.model import Model

_RATE_TOLERANCE = 1e-3


@contextmanager
def open_evoked(
    port: str | None,
    model: "Model",
    stimulus: Stimulus,
    *,
    arm: bool = False,
    cap: float | None = None,
    board: str | None = None,
    baud: int | None = None,
    pins: Pins | None = None,
    realtime: bool | None = None,
) -> Iterator[LiveSource]:
    """Its channels are the EMG and the stimulus. `arm` and `cap` are as for `stimulate`."""
    checked(stimulus, arm, cap)
    if not isinstance(model.extractor, BoardNarx):
        raise InputError("only a model of the recipe `narx-board` runs beside a stimulus")
    if not model.extractor.follows_dac:
        raise InputError(
            f"this model was not trained on a command of 0 to {FULL_SCALE:g} V, so it cannot tell "
            "what the DAC's waveform evokes; train on a recording of `myoedge record --stimulus`"
        )
    if abs(stimulus.rate / model.rate - 1) > _RATE_TOLERANCE:
        raise InputError(
            f"the stimulus is at {stimulus.rate:g} Hz, and the model works at {model.rate:g} Hz"
        )
    integer = model.deployable(pins)
    with open_source(port, board=board, baud=baud, model=integer, realtime=realtime) as source:
        device = source.device
        assert device is not None
        settings = Settings.for_model(integer).on(device.board.adc)
        device.require_model(settings)

        def play(seconds: float | None) -> Items:
            wave, top = checked(stimulus, arm, cap, seconds)
            player, samples = Player(device, settings, wave), 0
            gc.freeze()  # a full collection can outlast the board's patience
            try:
                with closing(player.blocks(top)) as blocks:
                    for block in blocks:
                        while player.predictions:
                            yield player.predictions.popleft()
                        samples = block.end
                        yield block
            finally:
                gc.unfreeze()
            if samples < len(wave):
                played = samples / source.rate
                raise CheckError(f"the stimulus stopped after {played:.2f} s: {player.why}")

        source.signals, source.read = [*source.signals, CHANNEL], play
        yield source
