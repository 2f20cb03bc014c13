"""What a model predicts: a label, a channel, a column of the study, an angle or a torque."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from myoedge.analysis.mechanics import Arm, CuedCurl
from myoedge.dsp.filters import Floats
from myoedge.errors import InputError
from myoedge.files.studies.segment import Segment
from myoedge.messages import Warn, option

EFFORT_COLUMN = "effort"
SETTLING = 0.3
"""Seconds in which the filters settle and a window fills. A board drives nothing before then."""
_FULL_CURL = 130.0  # degrees
_CUE_SLACK = 1.25  # A recording this much longer or shorter than the cue did not follow it.


@dataclass(frozen=True)
class Target:
    """A recipe's `[target]` table; see docs/recipes.md. `plan` fills in what it leaves open.

    With the kind `signal`, the features' extractor supplies the truth.
    """

    kind: Literal["label", "channel", "column", "angle", "torque", "signal", "effort"] = "label"
    channel: int | None = None
    column: str = "load_kg"
    unit: str = ""
    labels: tuple[str, ...] = ()
    degrees_per_unit: float | None = None
    load_kg: float | None = None
    arm: Arm = field(default_factory=Arm)
    cue: CuedCurl = field(default_factory=CuedCurl)

    def plan(self, segments: Sequence[Segment], warn: Warn) -> "Target":
        """Settle the classes, the channel and the unit from the training rows."""
        if self.kind in ("label", "column", "effort") and self.channel is not None:
            raise InputError(
                f"this recipe predicts a {self.kind}, so it takes no {option('target')}"
            )
        if self.labels and self.kind != "label":
            raise InputError("target.labels is only for a target of the kind 'label'")
        if self.kind == "label":
            labels = self.labels or tuple(dict.fromkeys(_label(s) for s in segments))
            if len(labels) < 2:
                raise InputError(
                    f"every training row is labelled '{labels[0]}'; a classifier needs two classes"
                )
            return replace(self, labels=labels)
        if self.kind == "column":
            return replace(self, unit=self.unit or self.column.partition("_")[2])
        if self.kind == "torque":
            return replace(self.with_mechanics(segments, warn), unit="N m")
        if self.kind == "effort":
            return replace(self, unit="%")
        if self.kind == "signal":
            return self
        target = self._with_angle(segments, warn) if self.kind == "angle" else self
        if target.channel is None and self.kind == "channel":
            raise InputError(f"say which channel to predict, with {option('target')}")
        if target.channel is None or self.degrees_per_unit:
            return replace(target, unit="deg")
        return replace(target, unit=self.unit or segments[0].recording.channel(target.channel).unit)

    def with_mechanics(self, segments: Sequence[Segment], warn: Warn) -> "Target":
        """Settle what `degrees` and `torque` need."""
        target = self._with_angle(segments, warn)
        if self.arm == Arm() and not {"body_kg", "forearm_m"} <= segments[0].numbers.keys():
            warn(
                f"where the study has no `body_kg` or `forearm_m` column, torque assumes "
                f"{self.arm.body_kg:g} kg and {self.arm.forearm_m:g} m"
            )
        if target.channel is None or self.degrees_per_unit:
            return target
        channels = [segment.recording.channel(target.channel) for segment in segments]
        if channels[0].unit.lower().startswith(("deg", "°")):
            return replace(target, degrees_per_unit=1.0)
        top = max(float(np.nanmax(np.abs(channel.values))) for channel in channels) or 1.0
        warn(
            f"channel {target.channel} is not marked as degrees, so 0 is taken as 0 and its "
            f"largest value as {_FULL_CURL:g}; set target.degrees_per_unit if you know better"
        )
        return replace(target, degrees_per_unit=_FULL_CURL / top)

    def _with_angle(self, segments: Sequence[Segment], warn: Warn) -> "Target":
        """Find the angle: in a channel, else in the `angle_deg` column, else in the cue."""
        from myoedge.analysis.detect import angle_channels  # slow to import; predicting needs none

        study_has_angles = all("angle_deg" in segment.numbers for segment in segments)
        if self.channel is not None or self.cue.stretch or study_has_angles:
            return self
        angles = angle_channels(segments[0].recording)
        if len(angles) == 1 and len(segments[0].recording.channels) > 1:
            warn(
                f"channel {angles[0]} looks like the angle and is used as such; "
                f"see {option('target')}"
            )
            return replace(self, channel=angles[0])
        cue = self.cue
        for segment in segments:
            if not 1 / _CUE_SLACK < segment.recording.duration / cue.duration < _CUE_SLACK:
                raise InputError(
                    f"say which channel holds the angle, with {option('target')}; "
                    f"{segment.name} lasts {segment.recording.duration:g} s, not the cue's "
                    f"{cue.duration:g} s"
                )
        warn(
            f"with no {option('target')}, the angle follows the cue: {cue.rest:g} s of rest, "
            f"{cue.up:g} s up to {cue.degrees:g} degrees and {cue.down:g} s down"
        )
        return self

    def values(self, segment: Segment, times: Floats) -> Floats:
        """The truth at these seconds into a segment: class numbers, or values in `unit`."""
        if self.kind == "label":
            if _label(segment) not in self.labels:
                raise InputError(
                    f"the class '{segment.label}' of {segment.name} is missing from the training "
                    "rows; record it in another trial too"
                )
            return np.full(len(times), float(self.labels.index(_label(segment))))
        if self.kind == "column":
            return np.full(len(times), _number(segment, self.column))
        if self.kind == "torque":
            return self.torque(segment, times)
        if self.kind == "effort":
            return np.where(times < SETTLING, np.nan, _number(segment, EFFORT_COLUMN))
        return self.degrees(segment, times)

    def degrees(self, segment: Segment, times: Floats) -> Floats:
        """The angle; in the channel's own unit if `degrees_per_unit` is not set."""
        if self.channel is not None:
            channel = segment.recording.channel(self.channel)
            index = np.rint(times * channel.rate).astype(np.int64)
            values = np.append(channel.values, np.nan)[np.minimum(index, len(channel.values))]
            return np.asarray(values * (self.degrees_per_unit or 1))
        if "angle_deg" in segment.numbers:
            return np.full(len(times), segment.numbers["angle_deg"])
        return self.cue.angle(times, segment.recording.duration)

    def torque(self, segment: Segment, times: Floats) -> Floats:
        given = {k: v for k, v in segment.numbers.items() if k in ("body_kg", "forearm_m")}
        degrees = self.degrees(segment, times)
        return replace(self.arm, **given).torque(self.load(segment), degrees)  # type: ignore[arg-type]

    def load(self, segment: Segment) -> float:
        return _number(segment, "load_kg", self.load_kg)


def _label(segment: Segment) -> str:
    if not segment.label:
        raise InputError(f"{segment.name} has no `label` in the study, and this recipe needs one")
    return segment.label


def _number(segment: Segment, column: str, default: float | None = None) -> float:
    value = segment.numbers.get(column, default)
    if value is None:
        raise InputError(f"{segment.name} has no number in the study's `{column}` column")
    return value
