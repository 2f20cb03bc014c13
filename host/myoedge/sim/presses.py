"""When an emulated board's buttons and switches are closed."""

import math
from typing import NamedTuple


class Press(NamedTuple):
    """A `pin` is joined to ground from `start` until `end`, in seconds of a run of the ADC."""

    pin: int
    start: float = -math.inf
    end: float = math.inf


def parse_presses(text: str) -> list[Press]:
    """As in "7,8:1.5-2": pin 7 throughout, and pin 8 for half a second. Raises ValueError."""
    presses = []
    for part in text.split(","):
        pin, timed, span = part.partition(":")
        start, end = map(float, span.split("-")) if timed else (-math.inf, math.inf)
        if not start < end:
            raise ValueError(part)
        presses.append(Press(int(pin), start, end))
    return presses
