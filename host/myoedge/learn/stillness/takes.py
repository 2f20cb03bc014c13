"""A row of a study among the windows before and after it, for which detectors have a memory."""

from dataclasses import dataclass
from enum import IntEnum

from myoedge.dsp.features import Ints
from myoedge.learn.mlp import Floats
from myoedge.learn.splits import Mask


class Role(IntEnum):
    """What a row is, unless it is a gesture. That has its class or direction, from 0 up."""

    IGNORED = -2
    REST = -3
    WAKE = -4


@dataclass(frozen=True, eq=False)
class Take:
    """The `features` of successive windows, whose last samples in their file are `ends`.

    `times` are those in seconds from the row's start. The windows `inside` lie wholly within the
    row. What is decided in those that are `scored` counts for it or against it.
    """

    role: int
    ends: Ints
    times: Floats
    features: Ints
    inside: Mask
    scored: Mask
