"""The map from a file's values to the ADC counts that a board would have read."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from myoedge.boards.facts import DUE, MEGA
from myoedge.dsp.adc import Adc
from myoedge.dsp.filters import Floats
from myoedge.messages import Warn, ignore

HEADROOM = 1.5
"""The converter's range, over the largest swing in the training rows."""
_LARGE_OFFSET = 20  # times the swing; it is then the electrodes' own, and no amplifier's bias


@dataclass(frozen=True)
class Scale:
    """Counts of `adc` are value * gain + offset, with a gain and an offset for each channel.

    If it is `centred`, each recording's own level is first taken from its EMG.
    """

    adc: Adc
    gain: tuple[float, ...]
    offset: tuple[float, ...]
    centred: bool = False

    @classmethod
    def unchanged(cls, adc: Adc, channels: int) -> "Scale":
        return cls(adc, (1.0,) * channels, (0.0,) * channels)

    @classmethod
    def plan(cls, blocks: Sequence[Floats], emg: int, bipolar: bool, warn: Warn) -> "Scale":
        """Fit files that name no converter into one. The first `emg` channels share a gain."""
        low = np.min([block.min(axis=0) for block in blocks], axis=0)
        high = np.max([block.max(axis=0) for block in blocks], axis=0)
        level = np.median([block.mean(axis=0) for block in blocks], axis=0)
        whole_numbers = all(np.array_equal(block, np.rint(block)) for block in blocks)
        if whole_numbers and low.min() >= 0:
            for adc in (MEGA.adc, DUE.adc):
                if high.max() <= adc.top:
                    warn(f"the values are taken as counts of a {adc.bits}-bit, {adc.volts:g} V ADC")
                    return cls.unchanged(adc, len(low))
        adc, unipolar = MEGA.adc, (np.arange(len(low)) < emg) & (not bipolar)
        level[emg:] = (low[emg:] + high[emg:]) / 2
        level[unipolar] = np.minimum(low[unipolar], 0)
        swing = np.maximum(high - level, level - low)
        swing[:emg] = swing[:emg].max()
        room = np.where(unipolar, adc.top, adc.top - adc.middle)
        gain = room / (HEADROOM * np.where(swing > 0, swing, 1))
        return cls(adc, tuple(gain.tolist()), tuple((adc.top - room - level * gain).tolist()))

    def around_own_levels(self, blocks: Sequence[Floats], emg: int) -> "Scale":
        """This scale, or a centred one where offsets would crowd raw EMG out of the converter."""
        levels = np.array([block[:, :emg].mean(axis=0) for block in blocks])
        padding = (0, blocks[0].shape[1] - emg)
        centred = [
            block - np.pad(level, padding) for block, level in zip(blocks, levels, strict=True)
        ]
        swing = max(np.abs(block[:, :emg]).max() for block in centred)
        levels_differ = np.ptp(levels, axis=0).max() > swing / 2
        may_differ_later = np.abs(levels).max() > _LARGE_OFFSET * swing
        are_counts = self == self.unchanged(self.adc, len(self.gain))
        if are_counts or not swing or not (levels_differ or may_differ_later):
            return self
        return replace(self.plan(centred, emg, True, ignore), centred=True)

    def on(self, adc: Adc, bipolar: bool) -> "Scale":
        """The scale that gives the same volts as counts of another converter."""
        ratio = _ratio(self.adc, adc)
        shift = adc.middle - self.adc.middle * ratio if bipolar else 0
        gain = tuple(each * ratio for each in self.gain)
        return Scale(adc, gain, tuple(each * ratio + shift for each in self.offset), self.centred)

    def counts(
        self, values: Floats, given: Adc | None, wanted: Adc, bipolar: bool
    ) -> tuple[NDArray[np.int64], float]:
        """Return counts of `wanted`, and the share of them that had to be clipped.

        Values that are counts of a `given` converter skip the scale and keep their volts.
        """
        if given is None:
            values, given = values * self.gain + self.offset, self.adc
        ratio = _ratio(given, wanted)
        if bipolar:
            counts = np.rint((values - given.middle) * ratio + wanted.middle)
        else:
            counts = np.rint(values * ratio)
        kept = np.clip(counts, 0, wanted.top)
        return kept.astype(np.int64), float(np.mean(kept != counts))


def _ratio(given: Adc, wanted: Adc) -> float:
    return given.volts / wanted.volts * 2.0 ** (wanted.bits - given.bits)
