"""What a stream yields. Indices count samples from the start of the stream, gaps included."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from myoedge.model.prediction import Prediction as Prediction
from myoedge.reprs import counted, short_repr


@dataclass(frozen=True, eq=False)
class Block:
    """Consecutive `values`, shaped (samples, channels): ADC counts, or the `filtered` signal.

    `lost` samples are missing just before `index`, for the given `reason`. At the end of a stream a
    block may hold a loss and no samples.

    >>> myoedge.Block(100, np.zeros((20, 2), np.int32))
    <Block | from sample 100, 20 samples, 2 channels>
    """

    index: int
    values: NDArray[np.int32]
    lost: int = 0
    reason: str = ""
    filtered: bool = False

    def __repr__(self) -> str:
        return short_repr(
            self,
            f"from sample {self.index}",
            counted(len(self.values), "sample"),
            counted(self.values.shape[-1], "channel"),
            "filtered" if self.filtered else "",
            f"{self.lost} lost ({self.reason})" if self.lost else "",
        )

    @property
    def end(self) -> int:
        """The index after its last sample."""
        return self.index + len(self.values)

    def before(self, end: float) -> "Block":
        """The part of it, and of the gap before it, that comes before sample `end`."""
        if self.end <= end:
            return self
        index = min(self.index, int(end))
        lost = self.lost - (self.index - index)
        return replace(self, index=index, values=self.values[: int(end) - index], lost=lost)


@dataclass(frozen=True, eq=False)
class Features:
    """One window's features, named by `Pipeline.names`. `index` is the window's last sample."""

    index: int
    values: NDArray[np.int32]


@dataclass(frozen=True)
class Decision:
    """A window's result after the model's rules: a control `State`, the value if that is
    DECIDED, the level of each output, the number of a hand's grip and whether it is locked."""

    index: int
    state: int
    value: int
    levels: tuple[int, ...]
    grip: int = 0
    locked: bool = False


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


@dataclass(frozen=True)
class Progress:
    """A recalibration that the host began has entered a `protocol.Phase` of a step, counted from 0.
    Once that is IDLE, `outcome` is a `protocol.Outcome`."""

    index: int
    phase: int
    step: int
    outcome: int


Item = Block | Features | Prediction | Decision | Status | Progress
