"""Sample-by-sample inputs, as Dorgham and Jali use them: smooth EMG, time, angle and torque."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import median
from typing import Annotated, Literal, Self

import numpy as np
from msgspec import Meta

from myoedge.dsp.filters import Floats
from myoedge.errors import InputError
from myoedge.features.extractor import Examples, Extractor
from myoedge.features.source import EmgSource
from myoedge.features.target import Target
from myoedge.files.studies.segment import Segment
from myoedge.learn.splits import Mask
from myoedge.messages import Warn, option
from myoedge.schema import Count

Input = Literal["emg", "time", "angle", "torque"]


@dataclass(frozen=True)
class SampleOptions:
    """`hop` is the time between rows, in ms."""

    inputs: tuple[Input, ...] = ("emg",)
    hop: Annotated[float, Meta(le=1e9)] = 10.0


@dataclass(frozen=True)
class Samples(Extractor):
    """A target of the kind `signal` is the smooth EMG. `hop` is in samples.

    `typical` holds the training rows' median load and body measures, for files outside a study.
    """

    inputs: tuple[Input, ...]
    hop: Count
    typical: dict[str, float]

    Options = SampleOptions
    off_board = (
        "it reads single samples of time, torque or smooth EMG, which a board does not supply; "
        "the recipes `angle` and `torque` deploy"
    )

    @classmethod
    def plan_target(cls, target: Target, segments: Sequence[Segment], warn: Warn) -> Target:
        """The EMG is modelled from the arm's mechanics, so those need settling too."""
        settle = target.with_mechanics if target.kind == "signal" else target.plan
        return settle(segments, warn)

    @classmethod
    def plan(
        cls,
        options: SampleOptions,
        source: EmgSource,
        target: Target,
        segments: Sequence[Segment],
        warn: Warn,
    ) -> Self:
        if not options.inputs or options.hop <= 0:
            raise InputError("features need an input, and a hop above 0 ms")
        if target.kind == "signal":
            if len(source.inputs) > 1 or "emg" in options.inputs:
                raise InputError(
                    f"this recipe predicts one EMG channel; choose it with {option('use')}"
                )
            target = replace(target, unit=source.units[0])
        typical = {}
        if "torque" in options.inputs:
            for name in ("load_kg", "body_kg", "forearm_m"):
                if all(name in segment.numbers for segment in segments):
                    typical[name] = median(segment.numbers[name] for segment in segments)
        hop = max(round(options.hop * source.rate / 1000), 1)
        return cls(source, target, options.inputs, hop, typical)

    @property
    def names(self) -> tuple[str, ...]:
        emg = [f"emg_{n}" for n in self.source.inputs]
        names: list[str] = []
        for kind in self.inputs:
            names += emg if kind == "emg" else [kind]
        return tuple(names)

    @property
    def row_noun(self) -> str:
        return "samples"

    @property
    def emg_columns(self) -> Mask:
        widths = [len(self.source.inputs) if kind == "emg" else 1 for kind in self.inputs]
        return np.repeat([kind == "emg" for kind in self.inputs], widths)

    def extract(self, segment: Segment, warn: Warn) -> Examples:
        for name in sorted(self.typical.keys() - segment.numbers.keys()):
            warn(f"{name} is taken as {self.typical[name]:g}; a study can give it in a column")
        segment = replace(segment, numbers=self.typical | segment.numbers)
        values, gaps = self.source.values(segment.recording)
        times = np.arange(0, len(values), self.hop) / self.source.rate
        columns = []
        for kind in self.inputs:
            if kind == "emg":
                columns.append(self.source.filtered(values)[:: self.hop])
            elif kind == "time":
                columns.append(times)
            else:
                mechanics = self.target.torque if kind == "torque" else self.target.degrees
                columns.append(mechanics(segment, times))
        x = np.column_stack(columns)
        if gaps.any():
            warn(f"{segment.name}: {gaps.sum()} samples are missing, and their rows are left out")
        return Examples(times, x).where(np.isfinite(x).all(axis=1) & ~gaps[:: self.hop])

    def truth(self, segment: Segment, times: Floats) -> Floats:
        if self.target.kind != "signal":
            return super().truth(segment, times)
        return self.signals(segment)[1][:, 0].take(np.rint(times * self.source.rate).astype(int))
