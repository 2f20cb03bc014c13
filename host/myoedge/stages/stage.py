"""What every stage of a model gives: its twin, tables, RAM, cycles and C.

See docs/contributing.md for how to add one.
"""

import struct
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal, Self

from myoedge import schema
from myoedge.dsp.features import Ints
from myoedge.dsp.pipeline import Counts, Pipeline
from myoedge.layout import Member as Member
from myoedge.rules.rules import Rules

Extra = Literal[
    "efforts", "distances", "rejected", "woken", "cocontracting", "amplitudes", "detected"
]
"""A field of `Results` that only some models give."""
Operation = Literal[
    "section", "window", "value", "log", "root", "input", "neuron", "weight", "regression",
    "tap", "unit",
]  # fmt: skip
"""A piece of work whose price in cycles each chip states."""

_STRUCT_CODES = {"uint8_t": "B", "int8_t": "b", "uint16_t": "H", "int16_t": "h", "int32_t": "i"}


@dataclass(frozen=True)
class Results:
    """What passes from stage to stage: a row for each window, or movement, of one stretch.

    `ends` are their last samples. `inputs` are the `features` as the network scales them, and
    `scores` its outputs, with no columns where it does not run. The rest are as in the core's
    `myo_result`, and None unless a stage `gives` them. Detectors take the `amplitudes`, and leave
    what the rules are to get in `detected` and `detected_efforts`.
    """

    ends: Ints
    features: Ints
    inputs: Ints
    scores: Ints
    values: Ints
    confidence: Ints
    digests: Ints
    efforts: Ints | None = None
    distances: Ints | None = None
    rejected: Ints | None = None
    woken: Ints | None = None
    cocontracting: Ints | None = None
    waiting: Ints | None = None  # for a co-contraction to show; only the twin has this
    amplitudes: Ints | None = None
    detected: Ints | None = None
    detected_efforts: Ints | None = None

    @classmethod
    def of(cls, ends: Ints, features: Ints) -> Self:
        """Before any stage has decided."""
        no_columns, zeros = features[:, :0], 0 * ends
        return cls(ends, features, no_columns, no_columns, zeros, zeros, zeros)


@dataclass(frozen=True)
class Shape:
    """What a stage may know of its model. A regression has 0 `classes`.

    `inputs` counts the network's. If it is `overruled`, a later stage classifies in its place.
    """

    pipeline: Pipeline
    classes: int
    inputs: int
    overruled: bool
    gives: frozenset[Extra]


@dataclass(frozen=True)
class Table:
    """Constants in flash, called NAME_`name` in C. Each of the `rows` has a description.

    It is an array of `c_type`, or with a `layout` (as `struct.pack` takes it) one such struct.
    """

    name: str
    c_type: str
    rows: Sequence[tuple[str, Sequence[int]]]
    layout: str = ""

    @property
    def numbers(self) -> list[int]:
        return [number for _, row in self.rows for number in row]

    @property
    def data(self) -> bytes:
        """As it lies in a little-endian processor."""
        layout = self.layout or f"<{len(self.numbers)}{_STRUCT_CODES[self.c_type]}"
        return struct.pack(layout, *self.numbers)


@dataclass(frozen=True)
class Work:
    """How often a board does each operation, for each scan and for each window."""

    window: Mapping[Operation, float]
    scan: Mapping[Operation, float] = field(default_factory=dict)


@dataclass(frozen=True)
class CCode:
    """A stage's statements, for the functions that `export/c_stages.py` writes.

    All see `state`. `call` and `finish` also see `features`, `calibration` and `result`; `sample`
    sees the filtered `samples`; `vote` writes to `vote` what the rules get in place of `result`.
    """

    call: str  # for each window; `return false` if the window gives no result
    begin: str = ""  # at the start, and after a gap
    sample: str = ""  # for each scan
    finish: str = ""  # after every stage's call
    vote: str = ""
    features: str = ""  # the array that later stages take, if the stage makes its own
    defines: Mapping[str, object] = field(default_factory=dict)  # each becomes NAME_key


class Stage(ABC):
    """One step from a window's features to its result: a frozen dataclass, stored by its fields.

    It keeps nothing between windows itself. The twin's state comes from `start`, and a board's is
    in `state`. Both begin again after a gap.
    """

    key: ClassVar[str]
    """Its name in `model.json`."""
    kernel: ClassVar[str]
    """The header of the core that its C calls."""
    code_bytes: ClassVar[int] = 0
    """The flash that its kernel takes on an Uno, rounded up."""
    gives: ClassVar[tuple[Extra, ...]] = ()
    each_window: ClassVar[bool] = True
    """False if only some windows give a result."""

    @property
    def overrules(self) -> bool:
        """Whether it classifies in place of the network, which then only scales the features."""
        return False

    def rejecting(self, factor: float) -> Self:
        """The stage under the rule to reject beyond `factor` times its limit, or with 0 never."""
        return self

    def completed(self, rules: Rules) -> Rules:
        """The rules with whatever it cannot do without, so that no change of them loses that."""
        return rules

    @abstractmethod
    def check(self, shape: Shape) -> None:
        """Raise InputError unless it suits such a model."""

    def feature_names(self, pipeline: Pipeline, names: tuple[str, ...]) -> tuple[str, ...]:
        """Those of the features that it passes on, given those that it takes."""
        return names

    def start(self, shape: Shape) -> Any:
        """The twin's state at rest, which `sample`, `run` and `votes` may change."""
        return None

    def sample(self, signal: Counts, state: Any) -> None:  # noqa: B027 - most need only the windows
        """Take the next filtered samples, before the windows that they complete."""

    @abstractmethod
    def run(self, results: Results, shape: Shape, state: Any) -> Results:
        """The twin, for the next rows. How they are divided must make no difference."""

    def votes(self, ends: Ints, results: Results, state: Any) -> Results:
        """What the rules get for the windows at `ends`, which gave the model's `results`."""
        return results

    @abstractmethod
    def tables(self, shape: Shape) -> Sequence[Table]: ...

    def state(self, shape: Shape) -> Sequence[Member]:
        return ()

    @abstractmethod
    def work(self, shape: Shape) -> Work: ...

    @abstractmethod
    def c_code(self, shape: Shape, name: str, recalibrates: bool) -> CCode:
        """For a model called `name`. Only if the board `recalibrates` is there a `calibration`."""

    def to_dict(self) -> schema.Table:
        """Its part of what is stored and hashed."""
        return {self.key: schema.plain(self)}

    @classmethod
    def take(cls, stored: schema.Table) -> Self:
        """Take what `to_dict` gave out of a model's table."""
        return schema.build(cls, stored.pop(cls.key), f"integer.{cls.key}")
