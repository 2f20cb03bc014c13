"""How a model's electrodes lie on the limb."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from myoedge.errors import InputError
from myoedge.features.extractor import Extractor
from myoedge.features.inputs import default_inputs
from myoedge.features.windows import Windows
from myoedge.files.studies.segment import Segment
from myoedge.learn.gaussian.placement import FEWEST_IN_RING, Placement
from myoedge.messages import Warn, ignore, option


def check_ring(extractor: Extractor, segments: Sequence[Segment], warn: Warn) -> None:
    """Refuse what cannot be trained as a ring, and warn of channels that seem not to be one."""
    ring, inputs = option("ring"), extractor.source.inputs
    if not isinstance(extractor, Windows) or not extractor.target.labels:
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


def placement_of(windows: Windows, ring: bool) -> Placement:
    """How these features change when the electrodes are put on again."""
    channels = len(windows.source.inputs)
    gains = replace(windows, gain_jitter=1.0).jitter
    if gains is None:
        gains = np.zeros((channels, len(windows.names)))
    per_channel = int(windows.emg_columns.sum()) // channels
    return Placement(gains[:channels], per_channel, ring, not windows.source.bipolar)
