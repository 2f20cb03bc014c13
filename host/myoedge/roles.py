"""Which class is rest. Everything that needs to know asks here."""

import re
from collections.abc import Sequence

REST_NAMES = (
    "rest", "resting", "relax", "relaxed", "neutral", "idle", "none", "nomotion", "nomovement",
)  # fmt: skip
EVERYDAY = "everyday"
"""The label that `collect` gives ordinary activity."""
_REST_SHARE = 0.5  # An unnamed class is rest if it has under this share of any other's activity.


def named_rest(labels: Sequence[str]) -> int | None:
    """The place of the first label that is a word for rest."""
    words = [re.sub(r"[\s_-]", "", label.lower()) for label in labels]
    return next((place for place, word in enumerate(words) if word in REST_NAMES), None)


def rest_class(labels: Sequence[str], levels: Sequence[float] = ()) -> int | None:
    """The place of the class that is named as rest, or else is far quieter than every other.

    `levels` are the classes' amplitudes, and not their logarithms. None if there is no such class.
    """
    if (named := named_rest(labels)) is not None or len(levels) < 2:
        return named
    weakest, next_weakest = sorted(levels)[:2]
    return list(levels).index(weakest) if weakest < _REST_SHARE * next_weakest else None
