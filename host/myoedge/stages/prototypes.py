"""Class means in a whitened space: the twin of the core's prototypes.h; see docs/fixed-point.md."""

import struct
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from myoedge import schema
from myoedge.dsp.features import AMPLITUDES, Ints, log2_q8
from myoedge.dsp.pipeline import Pipeline
from myoedge.errors import InputError
from myoedge.stages.network import tanh_q14
from myoedge.stages.stage import CCode, Results, Shape, Stage, Table, Work

WHITE_STEPS = 16
"""Steps of a whitened value in one standard deviation."""
WHITE_LIMIT = 8191
FARTHEST = 1 << 24
"""Beyond every squared distance."""
USUAL_TOLERANCE, MAX_TOLERANCE = 100, 1000  # percent of the limit that training found
LEVEL_SHIFT = 5  # from 256ths of an octave to eighths
NO_PROTOTYPES = (
    "this model does not know where its classes lie, so it can neither reject windows nor be "
    "recalibrated; that takes a classifier that was trained by this version"
)
MOST_GAP = 255
_CALIBRATED, _LOGGED = 1, 2  # the table's flags
_WEIGHTS_A_GAP = 3  # reading a mean's value and squaring the gap takes as long as so many weights


def squared_distances(rows: Ints, means: Ints) -> Ints:
    """From each whitened row to each mean, in 256ths. One value's gap counts up to 255."""
    return np.column_stack([(np.minimum(abs(rows - m), MOST_GAP) ** 2).sum(axis=1) for m in means])


def widened(limit: int) -> int:
    """The limit about means that come from one repetition, and so are less sure."""
    return min(limit + limit // 4, FARTHEST)


def level_columns(pipeline: Pipeline) -> range:
    """The column of each EMG channel's first amplitude feature. Empty if it has none."""
    names, emg = pipeline.features, pipeline.channels - pipeline.aux
    copies = len(pipeline.history) + 1
    amplitudes = [number * copies for number, name in enumerate(names) if name in AMPLITUDES]
    stride = len(names) * copies
    return range(amplitudes[0], emg * stride, stride) if amplitudes else range(0)


def log_amplitudes(pipeline: Pipeline, features: Ints) -> Ints:
    """Each row's amplitude on each channel, in 256ths of an octave."""
    amplitudes = features[:, list(level_columns(pipeline))]
    return amplitudes if pipeline.log else log2_q8(amplitudes)


@dataclass(frozen=True, eq=False)
class Prototypes(Stage):
    """Whitened value i is weights[i] . inputs >> shift[i], of the network's inputs.

    `weights` are 8-bit and lower triangular. `means` has a whitened row for each class. `levels`
    has each class's amplitude on each channel in turn, in eighths of an octave.

    A window is rejected if its squared distance from every mean is above `limit`. A board takes
    `tolerance` percent of that distance, as the rules say, and with 0 rejects nothing. If
    `calibrated`, the nearest mean classifies in place of the network. Then, or if the means are
    `adapted`, the limit is `widened`.

    A board learns new means in the wider measure of `relearning`, which would be too forgiving to
    reject by.
    """

    weights: Ints
    shift: Ints
    means: Ints
    levels: tuple[int, ...]
    limit: int
    tolerance: int = USUAL_TOLERANCE
    calibrated: bool = False
    adapted: bool = False
    relearning: "Prototypes | None" = None

    key, kernel, code_bytes = "prototypes", "prototypes.h", 1200
    gives = ("distances", "rejected")

    @property
    def overrules(self) -> bool:
        return self.calibrated

    def rejecting(self, factor: float) -> Self:
        return replace(self, tolerance=round(USUAL_TOLERANCE * factor))

    def check(self, shape: Shape) -> None:
        pipeline, classes, count = shape.pipeline, shape.classes, shape.inputs
        if self.relearning:
            self.relearning.check(shape)
        if classes < 2:
            raise InputError("only a classifier has prototypes")
        for what, values, size, low, high in (
            ("weights", self.weights, (count, count), -127, 127),
            ("shifts", self.shift, (count,), 0, 30),
            ("means", self.means, (classes, count), -WHITE_LIMIT, WHITE_LIMIT),
        ):
            if values.shape != size or values.dtype.kind != "i":
                raise InputError(f"the prototypes' {what} must be whole numbers of shape {size}")
            if not low <= values.min() <= values.max() <= high:
                raise InputError(f"the prototypes' {what} must lie between {low} and {high}")
        if np.triu(self.weights, 1).any():
            raise InputError("the prototypes' weights must be lower triangular")
        bytes_each = all(0 <= level <= 255 for level in self.levels)
        if len(self.levels) != classes * len(level_columns(pipeline)) or not bytes_each:
            raise InputError("the prototypes need a level of 0 to 255 for each class and channel")
        if not (0 < self.limit <= FARTHEST and 0 <= self.tolerance <= MAX_TOLERANCE):
            raise InputError("the prototypes' limit or tolerance is out of range")

    @property
    def usual_limit(self) -> int:
        """The limit that holds at a tolerance of 100."""
        return widened(self.limit) if self.calibrated or self.adapted else self.limit

    @property
    def for_lesson(self) -> "Prototypes":
        """Those that a board's calibration starts from."""
        return replace(self.relearning, tolerance=self.tolerance) if self.relearning else self

    @property
    def lesson_words(self) -> int:
        """The 32-bit words that a board needs while it learns, beside a `myo_lesson`."""
        classes, count = len(self.means), len(self.shift)
        return count + len(self.levels) // classes + (len(self.levels) + 3) // 4

    def board_limit(self, calibrated: bool) -> int:
        """The squared distance above which a board rejects. Its low byte is 0."""
        limit = widened(self.limit) if calibrated else self.usual_limit
        scaled = limit * self.tolerance**2 // USUAL_TOLERANCE**2 if self.tolerance else FARTHEST
        return min(scaled, FARTHEST) >> 8 << 8

    def whiten(self, inputs: Ints) -> Ints:
        """From rows of `Network.inputs`."""
        return np.asarray(np.clip(inputs @ self.weights.T >> self.shift, -WHITE_LIMIT, WHITE_LIMIT))

    def nearest(self, white: Ints) -> tuple[Ints, Ints, Ints]:
        """Each whitened row's nearest class, a confidence of 0 to 255, and its squared distance."""
        distances = squared_distances(white, self.means)
        best, second = np.sort(distances, axis=1).T[:2]
        return distances.argmin(axis=1), tanh_q14(4 * (second - best)) >> 6, best

    def rows(self, pipeline: Pipeline) -> list[tuple[str, bytes]]:
        """The table that the board reads from flash, in order, each part with a description."""
        (classes, count), columns = self.means.shape, level_columns(pipeline)
        flags = (_CALIBRATED if self.calibrated else 0) | (_LOGGED if pipeline.log else 0)
        head = bytes([count, classes, flags, len(columns), columns.start, columns.step])
        limits = struct.pack("<ii", self.board_limit(False), self.board_limit(True))
        rows = [
            ("inputs, classes, flags, channels, first level, level stride", head),
            ("limit, limit under a calibration", limits),
        ]
        for number, mean in enumerate(self.means, start=1):
            rows.append((f"class {number}: mean", mean.astype("<i2").tobytes()))
        if self.levels:
            rows.append(("each class's level on each channel", bytes(self.levels)))
        for i in reversed(range(count)):
            weights = self.weights[i, : i + 1].astype(np.int8).tobytes()
            rows.append((f"value {i + 1}: weights, shift", weights + bytes([self.shift[i]])))
        return rows

    def run(self, results: Results, shape: Shape, state: None) -> Results:
        nearest, confidence, distances = self.nearest(self.whiten(results.inputs))
        if self.calibrated:
            results = replace(results, values=nearest, confidence=confidence)
        rejected = (distances > self.board_limit(self.calibrated)).astype(np.int64)
        digests = (results.digests + distances) & 0xFFFF
        return replace(results, digests=digests, distances=distances, rejected=rejected)

    def tables(self, shape: Shape) -> Sequence[Table]:
        return [Table("prototypes", "uint8_t", self.rows(shape.pipeline))]

    def work(self, shape: Shape) -> Work:
        """The whitening's triangle of weights, and the distance to every mean in full."""
        inputs, classes = shape.inputs, shape.classes
        weights = inputs * (inputs + 1) / 2 + classes * inputs * _WEIGHTS_A_GAP
        return Work({"neuron": inputs / 2 + classes, "weight": weights})

    def c_code(self, shape: Shape, name: str, recalibrates: bool) -> CCode:
        call = f"myo_prototypes_run({name}_prototypes, 0, state->scratch, result);"
        if recalibrates:
            table = f"calibration ? {name}_relearning : {name}_prototypes"
            call = (
                "static uint8_t last_class;  // Tried first, it spares reading most other means.\n"
                "if (calibration) result->value = last_class;\n"
                f"myo_prototypes_run({table}, calibration, state->scratch, result);\n"
                "last_class = (uint8_t)result->value;"
            )
        defines = {
            "PROTOTYPES": "",
            "INPUTS": shape.inputs,
            "MEAN_BYTES": 2 * self.means.size,
            "LESSON_WORDS": self.lesson_words,
        }
        return CCode(call, defines=defines)

    def to_dict(self) -> schema.Table:
        """`relearning` is stored beside the rest, and not within it."""
        own = schema.plain(replace(self, relearning=None))
        del own["relearning"]
        wider = {"relearning": self.relearning.to_dict()[self.key]} if self.relearning else {}
        return {self.key: own, **wider}

    @classmethod
    def take(cls, stored: schema.Table) -> Self:
        own, wider = super().take(stored), stored.pop("relearning", None)
        if wider is None:
            return own
        return replace(own, relearning=schema.build(cls, wider, "integer.relearning"))
