"""What the scope draws, as arrays."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, signal

from myoedge.analysis.levels import railed
from myoedge.boards.sensors import sensor
from myoedge.coach.session import Setup
from myoedge.dsp.filters import Floats
from myoedge.dsp.measures import spectra
from myoedge.files.channel_names import is_named_stimulus
from myoedge.link.items import Block

_COLUMNS = 400  # of pixels, roughly, in one plot
_LEAD, _ENVELOPE = 0.5, 0.1  # seconds: for the filters to settle, and the envelope's window


@dataclass(frozen=True, eq=False)
class Picture:
    """A column for each channel, in counts. `times` end at 0, and NaN marks what is missing."""

    times: Floats
    raw: Floats
    filtered: Floats
    envelope: Floats


class Traces:
    """The last `span` seconds. With `mains` None, the notch goes to wherever hum is found."""

    def __init__(self, setup: Setup, span: float = 5.0, mains: float | None = None) -> None:
        self._setup, self._profile = setup, sensor(setup.sensor)
        self._step = max(round(span * setup.rate / _COLUMNS), 1)
        self._shown = max(round(span * setup.rate / self._step), 1) * self._step
        length = self._shown + self._step + round(max(_LEAD, 1 - span) * setup.rate)
        self._values = np.full((length, len(setup.names)), np.nan)
        self._seek_hum, self.end = mains is None, 0
        self._set_notch(mains or None)

    def add(self, block: Block) -> None:
        length = len(self._values)
        missing = np.full((min(block.index - self.end, length), self._values.shape[1]), np.nan)
        self._values = np.vstack([self._values, missing, block.values])[-length:]
        self.end = block.end

    def picture(self) -> Picture:
        """Each few samples become their least and greatest, so that no peak is lost."""
        values = self._values[: len(self._values) - self.end % self._step]  # so as not to shimmer
        missing = np.isnan(values[:, 0])
        held = np.maximum.accumulate(np.where(missing, missing.argmin(), np.arange(len(values))))
        filtered = np.nan_to_num(values[held])
        if self._profile.bipolar:
            filtered -= filtered[0].copy()
        for sos in self._stages:
            start = signal.sosfilt_zi(sos)[:, :, None] * filtered[0]
            filtered = signal.sosfilt(sos, filtered, axis=0, zi=start)[0]
        size = max(round(_ENVELOPE * self._setup.rate), 1)
        envelope = ndimage.uniform_filter1d(np.abs(filtered), size, 0, origin=(size - 1) // 2)
        filtered[missing] = envelope[missing] = np.nan
        times = np.repeat(np.arange(self._step - self._shown, 1, self._step), 2) / self._setup.rate
        return Picture(times, *map(self._extremes, (values, filtered, envelope)))

    def spectrum(self) -> tuple[Floats, Floats] | None:
        """The raw signal's last second, in dB of one count squared a hertz."""
        recent = self._recent()
        if len(recent) < max(self._setup.rate / 2, 4):
            return None
        if self._seek_hum and self._profile.bipolar and len(recent) >= self._setup.rate - 1:
            hums = [spectra.hum(column, self._setup.rate) for column in recent.T]
            hertz, level = max(hums, key=lambda hum: hum[1])
            if level and hertz != self.notch:
                self._set_notch(hertz)
        grid, power = spectra.power_spectrum(recent, self._setup.rate, 0.25)
        return grid[::2], 10 * np.log10(power[::2] + 1e-6)

    def clipping(self) -> list[str]:
        """The channels that touched an end of the ADC's range in the last second."""
        if self._setup.adc is None:
            return []
        recent = self._recent()
        clipped = railed(recent, self._setup.adc.top, self._profile.bipolar)
        names = (name for i, name in enumerate(self._setup.names) if clipped[:, i].any())
        return [name for name in names if not is_named_stimulus(name)]  # which rests at 0

    def _set_notch(self, mains: float | None) -> None:
        chain = self._profile.chain(self._setup.rate, mains)
        self.notch = chain.notch
        self._stages = [sos for _, sos in chain.stages(self._setup.rate)]

    def _recent(self) -> Floats:
        recent = self._values[-round(self._setup.rate) :]
        return np.asarray(recent[~np.isnan(recent[:, 0])])

    def _extremes(self, values: Floats) -> Floats:
        groups = values[-self._shown :].reshape(-1, self._step, values.shape[1])
        return np.stack([groups.min(axis=1), groups.max(axis=1)], 1).reshape(-1, values.shape[1])
