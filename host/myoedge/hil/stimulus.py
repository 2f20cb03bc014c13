"""A model beside the stimulus that it follows. The harness never arms a physical board."""

from dataclasses import replace

from myoedge.acquire.stimulation import Player
from myoedge.boards.settings import Settings, Stream
from myoedge.dsp.features import Ints
from myoedge.errors import BudgetError
from myoedge.files.stimulus import TOP
from myoedge.hil.capture import capture
from myoedge.hil.exactness import Exactness
from myoedge.hil.results import Check
from myoedge.link.device import Device
from myoedge.sim.protocol_sim import Serial
from myoedge.sim.sources import Playback


def stimulus_check(device: Device, settings: Settings, codes: Ints, exactness: Exactness) -> Check:
    """Play `codes` on the emulated DAC, and add the predictions to `exactness`."""
    port = device.port
    assert isinstance(port, Serial)
    try:
        player = Player(
            device, replace(settings, streams=Stream.RAW | Stream.PREDICTIONS), codes[:, 0]
        )
    except BudgetError as error:
        return Check("stimulus", False, str(error))
    # The pin carries something else, so that a model which read it would fail.
    port.source = Playback(TOP - codes, settings.pipeline.adc, settings.inputs)
    samples = sum(len(block.values) for block in player.blocks(TOP))
    exactness.compare(capture(player.predictions), Stream.PREDICTIONS, codes)
    detail = f"{samples} of {len(codes)} codes played beside the model, with their samples"
    whole = samples == len(codes)
    return Check("stimulus", whole, detail if whole else f"{detail}: {player.why}")
