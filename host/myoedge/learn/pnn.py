"""The probabilistic neural network (Specht, 1990): a Gaussian on each row, summed by class."""

from dataclasses import dataclass

import numpy as np

from myoedge.errors import InputError
from myoedge.learn.mlp import Floats, softmax
from myoedge.learn.predictor import LARGEST_WEIGHT, AddNode, Predictor
from myoedge.learn.quantise import FloatNetwork

FLOOR = 1e-30
"""Added to each class's share, so that its logarithm is finite."""
_BLOCK_ROWS = 1024  # bounds the memory that the kernels of a long recording take


@dataclass(frozen=True, eq=False)
class Pnn(Predictor):
    """`patterns` are standardised rows, and `members` has a 1 in the column of each one's class.

    `spread` is the kernel's standard deviation.
    """

    patterns: Floats
    members: Floats
    spread: float

    kind = "pnn"

    def outputs(self, x: Floats) -> Floats:
        """The logarithm of each class's share of the density."""
        z = (x - self.centre) / self.scale
        matrix, bias = self.kernel
        blocks = np.array_split(z, len(z) // _BLOCK_ROWS + 1)
        shares = [softmax(block @ matrix + bias) @ self.members for block in blocks]
        return np.log(np.vstack(shares) + FLOOR)

    @property
    def kernel(self) -> tuple[Floats, Floats]:
        """z @ matrix + bias is each kernel's exponent, but for a term that they all share."""
        variance = self.spread**2
        return self.patterns.T / variance, -np.sum(self.patterns**2, axis=1) / (2 * variance)

    @property
    def layout(self) -> str:
        return "a PNN"

    def graph(self, op: AddNode, x: str) -> str:
        z = op("Div", op("Sub", x, self.centre), self.scale)
        kernels = op("Softmax", op("Gemm", z, *self.kernel), axis=1)
        return op("Log", op("Add", op("MatMul", kernels, self.members), FLOOR))

    def check(self, inputs: int, outputs: int) -> None:
        super().check(inputs, outputs)
        rows = len(self.patterns)
        if self.patterns.shape != (rows, inputs) or self.members.shape != (rows, outputs):
            raise InputError(
                f"each pattern of the PNN needs {inputs} features and {outputs} classes"
            )
        if self.members.min() < 0 or not 1 / LARGEST_WEIGHT < self.spread < LARGEST_WEIGHT:
            raise InputError("the PNN's members or spread are out of range")

    def dense(self) -> FloatNetwork:
        raise InputError("a PNN keeps every training row, and a board runs only networks")
