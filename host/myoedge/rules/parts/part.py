"""The interface of a part of the rules: its twin, tables, RAM, cycles and C calls."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated

from myoedge.dsp.pipeline import Counts, Pipeline
from myoedge.layout import U16, Length, Member, Record
from myoedge.rules.state import Control, State, Window

LOOKS_A_SECOND = 125
_MOST_BITS = 12  # of a count, for sums of them to fit 16 bits

Wide = Annotated[tuple[U16, ...], Length(2)]
"""A signed number of 32 bits, as `wide` gives it."""


def look_samples(pipeline: Pipeline) -> int:
    """Samples from one look to the next."""
    return min(max(round(pipeline.rate / LOOKS_A_SECOND), 1), 255)


def looks_in(seconds: float, pipeline: Pipeline) -> int:
    """The whole looks in so long."""
    return int(seconds * pipeline.rate / look_samples(pipeline))


def spare_bits(pipeline: Pipeline) -> int:
    """Those that a count loses before it is summed."""
    return max(pipeline.adc.bits - _MOST_BITS, 0)


def wide(number: int) -> Wide:
    return number & 0xFFFF, number >> 16 & 0xFFFF


@dataclass(frozen=True)
class Words(Record):
    """A record of 16-bit words alone, so that every chip lays a table of them out alike.

    `python -m myoedge.export.constants` declares `InputRules` as `myo_input_rules`.
    """

    @classmethod
    def c_name(cls) -> str:
        return "myo" + re.sub("[A-Z]", r"_\g<0>", cls.__name__).lower()

    def word_names(self) -> list[str]:
        """The field that each of its words belongs to."""
        values = vars(self).items()
        return [name for name, n in values for _ in (n if isinstance(n, tuple) else [n])]


Tables = Mapping[str, Sequence[Words] | Sequence[int]]
"""Arrays of records or of words, by their names in `rules`. An empty one is left out."""


@dataclass(frozen=True)
class Bounds:
    """`tune` may set a word from `low` to `high`, or to one of two values `also`."""

    low: int
    high: int
    also: tuple[int, ...] = ()

    def __contains__(self, word: int) -> bool:
        return self.low <= word <= self.high or word in self.also


ANY_WORD = Bounds(0, 0xFFFF)
Tunable = Mapping[str, Sequence[Mapping[str, Bounds] | Bounds | None]]
"""For each row of a table: a word's bounds, or a record's by field. What is left out is fixed."""


@dataclass(frozen=True)
class Calls:
    """C statements on the shared `c`, the `rules` and the `parts`, for when each thing happens.

    `sample` has the `counts` of each scan. `watch` has those of a look, and may set `fault`.
    `look` follows it unless there is a
    fault or a wait. `halt` has the reason `why`, and `decide` a window's `result`.

    `check` is a condition on the `rules` alone, for tuned words that must suit one another.
    """

    begin: str = ""
    sample: str = ""
    watch: str = ""
    halt: str = ""
    look: str = ""
    decide: str = ""
    check: str = ""


@dataclass(frozen=True)
class Cycles:
    """On an AVR."""

    sample: float = 0
    look: float = 0
    window: float = 0


class Part:
    """A part starts from rest. Its twin is the methods that are named as its `calls` are."""

    header: str
    """Its kernels, in the core's folder rules/."""
    code_bytes = 900
    """The flash that they take on an Uno, rounded up."""

    def tables(self) -> Tables:
        raise NotImplementedError

    def bounds(self) -> Tunable:
        """The words that `tune` may change, even during a run. Whatever a host sets them to within
        these, no level may leave its limits. The bounds themselves depend on no such word."""
        return {}

    def memory(self) -> list[Member]:
        """Arrays in `parts`. An empty one is left out."""
        raise NotImplementedError

    def calls(self) -> Calls:
        raise NotImplementedError

    def cycles(self) -> Cycles:
        raise NotImplementedError

    def watch(self, control: Control, counts: Counts) -> int:
        """The fault that it finds in the counts of a look, or 0."""
        return 0

    def halt(self, control: Control, why: State) -> None:
        """An input has a fault, samples were lost, or with STARTING the run begins or ends."""

    def look(self, control: Control) -> None:
        """Time has passed."""

    def decide(self, control: Control, window: Window) -> None:
        """A window has closed."""
