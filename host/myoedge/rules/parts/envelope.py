"""Tell an envelope's saturation from a broken wire: the twin of the core's envelope.h."""

import numpy as np
from numpy.typing import NDArray

from myoedge.dsp.features import Ints
from myoedge.dsp.pipeline import Counts

SATURATION_SECONDS = 10
"""An envelope that stays at its rail for longer than this is taken to be broken."""
RESTING_SCORE = 8  # an envelope that reaches this at the bottom, with no jump, rests there

Mask = NDArray[np.bool_]


class Envelope:
    """Tells an envelope's saturation from a broken wire. Its rail begins above the count `high`.

    An envelope is smooth. Just before it reaches its rail it is in the upper half of the range, or
    rising fast. Nor does it lose five eighths of its level between two looks. A broken wire goes
    to either end with no warning. A fall stays a jump while it goes on, lies still, or lies at the
    bottom, where a pin still has some noise: a look there adds one to a score, and any other halves
    it. The bottom is 1/128 of the range, and a fall must start above 1/32 of it. A sensor that
    rests at the bottom has to fall faster, to an eighth, and from above 1/16.
    """

    def __init__(self, high: int, longest: int) -> None:
        self._high, self._longest = high, longest
        self._before = self._clipped = self._score = 0
        self._jumped = self._rising = self._was_up = self._rests_low = self._was_broken = False

    def look(self, seen: Counts, moved: Mask, excused: Mask) -> tuple[Mask, Mask, Ints]:
        """At each look: whether it is saturated, whether it has jumped, and its score.

        Where it is `excused`, a fall is the end of a spike or of a lifted electrode, unless the
        wire was broken before that.
        """
        saturated, jumped = np.zeros((2, len(seen)), dtype=bool)
        scores = np.zeros(len(seen), dtype=np.int64)
        for look, count in enumerate(seen.tolist()):
            if count > self._high:
                saturated[look] = self._on_rail()
            else:
                self._below_rail(count, moved[look], excused[look])
            self._before = count
            jumped[look], scores[look] = self._jumped, self._score
        return saturated, jumped, scores

    def _on_rail(self) -> bool:
        """Whether it is saturated."""
        if self._before <= self._high:
            self._jumped = self._before < self._high // 2 and not self._rising
            self._clipped = self._score = 0
        self._clipped = min(self._clipped + 1, self._longest)
        return not self._jumped and self._clipped < self._longest

    def _below_rail(self, count: int, moved: bool, excused: bool) -> None:
        high, before = self._high, self._before
        was_up = before > high // (16 if self._rests_low else 32)
        steep = count <= before // 8 * (1 if self._rests_low else 3)
        fell = steep and (was_up or self._was_up)  # A fall may straddle a look.
        self._was_up, self._rising = was_up and not fell, count > before + high // 16
        if fell or self._rising:
            self._jumped, self._score = fell, 0
        goes_on = not self._score and (not moved or count < before // 2)
        self._score = self._score // 2 if count > high // 128 else min(self._score + 1, 255)
        self._jumped = self._jumped and (self._score > 0 or goes_on)
        if not excused:
            self._was_broken = self._jumped
        elif not self._was_broken:
            self._jumped = False
        if not self._jumped and self._score >= RESTING_SCORE:
            self._rests_low = True
