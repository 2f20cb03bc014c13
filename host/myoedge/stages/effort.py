"""How hard a gesture is made: the twin of the core's effort.h. See docs/effort.md."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from myoedge.dsp.effort import MOST, NO_REST
from myoedge.dsp.features import Ints
from myoedge.dsp.pipeline import Pipeline
from myoedge.errors import InputError
from myoedge.stages.stage import CCode, Results, Shape, Stage, Table, Work

MOST_ACTIVITY = 0xFFFF
_ACTIVITY_FEATURES = ("mav", "rms", "std", "wl", "wl2")  # in proportion to the EMG; best first


@dataclass(frozen=True)
class GestureEffort(Stage):
    """The effort of a classifier's gestures.

    A window's activity is the sum of one amplitude feature over the EMG channels, less `shift`
    bits, so it does not depend on how a ring of electrodes is turned. Effort is 0 at the activity
    of the class `rest`, and `usual[c]` at `activities[c]`, that of the class c. A new wearing
    changes only `activities`.
    """

    shift: int
    rest: int
    usual: tuple[int, ...]
    activities: tuple[int, ...]

    key, kernel, code_bytes = "effort", "effort.h", 600
    gives = ("efforts",)

    def check(self, shape: Shape) -> None:
        pipeline, classes = shape.pipeline, shape.classes
        if activity_columns(pipeline) is None:
            raise InputError(f"effort needs one of the features {', '.join(_ACTIVITY_FEATURES)}")
        if not 0 < classes == len(self.usual) == len(self.activities):
            raise InputError("effort needs a usual value and an activity for each class")
        numbers_fit = all(0 <= n <= MOST_ACTIVITY for n in (*self.usual, *self.activities))
        rest_is_known = self.rest == NO_REST or 0 <= self.rest < classes
        if not (numbers_fit and rest_is_known and 0 <= self.shift <= 30):
            raise InputError("the table of efforts holds a value that is out of range")

    @property
    def resting(self) -> int:
        """The activity at which effort is 0."""
        return 0 if self.rest == NO_REST else self.activities[self.rest]

    def activity(self, pipeline: Pipeline, features: Ints) -> Ints:
        amplitudes = features[:, activity_columns(pipeline)]
        terms = exp2(amplitudes - (self.shift << 8)) if pipeline.log else amplitudes >> self.shift
        return np.asarray(np.minimum(terms.sum(axis=1), MOST_ACTIVITY))

    def efforts(self, pipeline: Pipeline, features: Ints, classes: Ints) -> Ints:
        """Each row's effort, from 0 to MOST, given the class that it was taken for."""
        above = np.maximum(self.activity(pipeline, features) - self.resting, 0)
        span = np.array(self.activities)[classes] - self.resting
        efforts = np.minimum(above * np.array(self.usual)[classes] // np.maximum(span, 1), MOST)
        return np.where(span > 0, efforts, 0)

    def at(self, pipeline: Pipeline, means: NDArray[np.float64]) -> Self:
        """The same efforts for classes whose mean features are now `means`."""
        activities = self.activity(pipeline, np.maximum(np.rint(means), 0).astype(np.int64))
        return replace(self, activities=tuple(activities.tolist()))

    def run(self, results: Results, shape: Shape, state: None) -> Results:
        efforts = self.efforts(shape.pipeline, results.features, results.values)
        return replace(results, efforts=efforts)

    def tables(self, shape: Shape) -> Sequence[Table]:
        columns = activity_columns(shape.pipeline)
        assert columns is not None
        layout = [columns.start, columns.step, len(columns), int(shape.pipeline.log), self.shift]
        pairs = zip(self.usual, self.activities, strict=True)
        rows = [
            ("first feature, stride, channels, log, shift, class of rest", [*layout, self.rest]),
            ("each class's usual effort and activity", [n for pair in pairs for n in pair]),
        ]
        return [Table("effort", "uint16_t", rows)]

    def work(self, shape: Shape) -> Work:
        return Work({"regression": 1, "log": shape.pipeline.channels - shape.pipeline.aux})

    def c_code(self, shape: Shape, name: str, recalibrates: bool) -> CCode:
        call = f"myo_effort_run({name}_effort, features, result);"
        if recalibrates:
            after_means = shape.classes * shape.inputs
            arguments = f"{name}_effort, calibration, {after_means}, features, result"
            call = f"if (calibration) myo_effort_calibrated({arguments});\nelse {call}"
        return CCode(call, defines={"EFFORT": ""})


def activity_columns(pipeline: Pipeline) -> range | None:
    """Each EMG channel's column of the feature that activity is summed from, if there is one."""
    feature = next((name for name in _ACTIVITY_FEATURES if name in pipeline.features), None)
    if feature is None:
        return None
    copies = len(pipeline.history) + 1
    first, stride = pipeline.features.index(feature) * copies, len(pipeline.features) * copies
    return range(first, stride * (pipeline.channels - pipeline.aux), stride)


def exp2(logs: Ints) -> Ints:
    """2 ** (logs / 256), rounded down, from a parabola that is within 0.7% of it."""
    fraction = logs & 255
    mantissa = 256 + fraction - ((fraction * (256 - fraction) >> 8) * 88 >> 8)
    return np.where(logs < 0, 0, mantissa << np.clip(logs >> 8, 0, 16) >> 8)
