"""What a stream yields. Indices count samples from the start of the stream, gaps included."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Block:
    """Consecutive samples, shaped (samples, channels): ADC counts, or the `filtered` signal.

    `lost` samples are missing just before `index`, for the given `reason`. At the end of a stream a
    block may hold a loss and no samples.
    """

    index: int
    values: NDArray[np.int32]
    lost: int = 0
    reason: str = ""
    filtered: bool = False

    @property
    def end(self) -> int:
        return self.index + len(self.values)


@dataclass(frozen=True, eq=False)
class Features:
    """One window's features, named by `Pipeline.names`. `index` is the window's last sample."""

    index: int
    values: NDArray[np.int32]


@dataclass(frozen=True)
class Prediction:
    """One window's result; `IntegerModel.meaning` names `value`. `confidence` is 0 to 255.

    `digest` is the total of the network's outputs, modulo 2**16.
    """

    index: int
    value: int
    confidence: int
    digest: int


@dataclass(frozen=True)
class Decision:
    """A window's result after the model's rules: a `dsp.control.State`, the value if that is
    DECIDED, and the level of each output."""

    index: int
    state: int
    value: int
    levels: tuple[int, ...]


@dataclass(frozen=True)
class Status:
    """The board's own counters, since its run started.

    `dropped_frames` found the link full, and `overruns` are samples that found the CPU busy.
    `latency` is the longest time from a window's last sample until its prediction has left, in
    seconds. `cpu_load` is a share of the time since the last status.
    """

    index: int
    dropped_frames: int
    overruns: int
    latency: float
    cpu_load: float
    bad_commands: int


Item = Block | Features | Prediction | Decision | Status
