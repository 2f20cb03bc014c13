"""What a trainer makes: outputs from rows of features. Each kind has one `Predictor`."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol, Self

import numpy as np

from myoedge.dsp.features import Ints
from myoedge.dsp.filters import Floats
from myoedge.errors import InputError
from myoedge.learn.quantise import FloatNetwork, quantise, quantise_from_zero
from myoedge.schema import Table, plain
from myoedge.stages.stage import Stage

LARGEST_WEIGHT = 1e150
"""The product of two such still fits a float."""


class AddNode(Protocol):
    """Adds an ONNX node, and names its output. An input is such a name, or an array."""

    def __call__(self, operator: str, *inputs: Any, out: str = "", **attributes: Any) -> str: ...


@dataclass(frozen=True, eq=False)
class Predictor(ABC):
    """A subclass adds its numbers as fields, which `model.json` stores under its `kind`.

    Its features lie about `centre`, and spread by `scale`.
    """

    centre: Floats
    scale: Floats

    kind: ClassVar[str]

    @abstractmethod
    def outputs(self, x: Floats) -> Floats:
        """A row for each row of features: one value, or a score for each class."""

    @property
    @abstractmethod
    def layout(self) -> str:
        """Its layers, as a report shows them."""

    @abstractmethod
    def graph(self, op: AddNode, x: str) -> str:
        """`outputs` in ONNX, in float64."""

    def check(self, inputs: int, outputs: int) -> None:
        """Raise InputError unless it takes so many features, and gives so many outputs."""
        if not self.centre.shape == self.scale.shape == (inputs,):
            raise InputError(
                f"the predictor needs a centre and a scale for each of {inputs} features"
            )
        if (self.scale <= 0).any():
            raise InputError("the predictor's scales must be above 0")

    @abstractmethod
    def dense(self) -> FloatNetwork:
        """Its dense layers, or an InputError that says why no board can run it."""

    def stages(self, features: Ints, never_negative: bool = False) -> tuple[Sequence[Stage], int]:
        """Its integer form, fitted on the training rows, and the decimals of a value."""
        to_integers = quantise_from_zero if never_negative else quantise
        network, decimals = to_integers(self.dense(), features)
        return [network], decimals

    def following(self, stages: Sequence[Stage]) -> Self:
        """With whatever it holds too of these recalibrated `stages`."""
        return self

    def to_dict(self) -> Table:
        """As `model.json` holds it."""
        return {"kind": self.kind, **plain(self)}

    def typical_rows(self, count: int) -> Floats:
        """Seeded features like those of training."""
        spread = np.random.default_rng(0).normal(size=(count, len(self.centre)))
        return self.centre + self.scale * spread
