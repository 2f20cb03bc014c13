"""How a model's electrodes lie on the limb."""

from collections.abc import Sequence

import numpy as np

from myoedge.errors import InputError
from myoedge.features.extractor import Extractor
from myoedge.features.inputs import default_inputs
from myoedge.files.studies.segment import Segment
from myoedge.learn.gaussian.placement import FEWEST_IN_RING
from myoedge.messages import Warn, ignore, option


def check_ring(extractor: Extractor, segments: Sequence[Segment], warn: Warn) -> None:
    """Refuse what cannot be trained as a ring, and warn of channels that seem not to be one."""
    ring, inputs = option("ring"), extractor.source.inputs
    if not extractor.sliding or not extractor.target.labels:
        raise InputError(f"{ring} is for classifiers of windows, such as the recipe 'gestures'")
    if len(inputs) < FEWEST_IN_RING:
        raise InputError(
            f"{ring} needs {FEWEST_IN_RING} channels or more round the limb, not {len(inputs)}"
        )
    available = max(*inputs, *default_inputs([segments[0].recording], None, ignore))
    steps = (np.roll(inputs, -1) - inputs) % available
    label_beside = segments[0].label_channel and available == len(inputs) + 1
    if np.ptp(steps) and not label_beside:
        warn(
            f"{ring} takes channels {', '.join(map(str, inputs))} of {available} to go all the way "
            "round the limb, evenly and in that order; if they do not, leave it out"
        )
