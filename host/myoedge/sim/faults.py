"""What goes wrong between the skin and the ADC, for the synthetic arm to act out."""

import numpy as np

from myoedge.dsp.filters import Floats
from myoedge.errors import InputError

# Factors on the EMG, the hum and the noise.
FAULTS = {
    "flat": (0.0, 0.0, 0.0),
    "floating": (0.0, 1.0, 1.0),
    "clipping": (25.0, 1.0, 1.0),
    "hum": (1.0, 60.0, 1.0),
    "lifted": (0.0, 400.0, 1.0),
    "weak": (0.04, 0.1, 0.1),
    "noisy": (1.0, 1.0, 50.0),
}


class Faults:
    """`flat` spoils every channel, and `2:flat,3:hum` the channels named."""

    def __init__(self, text: str, channels: int) -> None:
        names = [""] * channels
        for part in filter(None, text.split(",")):
            where, _, name = part.rpartition(":")
            if name not in FAULTS:
                raise InputError(f"there is no fault '{name}'; choose from {', '.join(FAULTS)}")
            if where and not (where.isdecimal() and 1 <= int(where) <= channels):
                raise InputError(f"'{part}' must name a channel from 1 to {channels}")
            for channel in [int(where) - 1] if where else range(channels):
                names[channel] = name
        self.emg, self.hum, self.noise = np.array([FAULTS.get(n, (1, 1, 1)) for n in names]).T
        self._flat, self._floating = (np.array(names) == name for name in ("flat", "floating"))

    def pin(self, output: Floats, wander: Floats, mains: Floats) -> Floats:
        """What the ADC sees. An open pin follows stray charge and the mains, not the sensor."""
        stray = 0.35 + 0.15 * wander + 0.03 * mains
        return np.where(self._flat, 0.0, np.where(self._floating, stray, output))
