"""The probabilistic neural network: a Gaussian kernel on every training row, summed by class."""

from dataclasses import dataclass

import numpy as np

from myoedge.learn.mlp import Floats, softmax

FLOOR = 1e-30
"""Added to each class's share, so that its logarithm is finite."""


@dataclass(frozen=True, eq=False)
class Pnn:
    """`patterns` are standardised rows, and `members` has a 1 in the column of each one's class.

    `spread` is the kernel's standard deviation.
    """

    centre: Floats
    scale: Floats
    patterns: Floats
    members: Floats
    spread: float

    def outputs(self, x: Floats) -> Floats:
        """The logarithm of each class's share of the density."""
        z = (x - self.centre) / self.scale
        matrix, bias = self.kernel
        blocks = np.array_split(z, len(z) // 1024 + 1)
        return np.log(
            np.vstack([softmax(b @ matrix + bias) @ self.members for b in blocks]) + FLOOR
        )

    @property
    def kernel(self) -> tuple[Floats, Floats]:
        """z @ matrix + bias is each kernel's exponent, but for a term that they all share."""
        width = self.spread**2
        return self.patterns.T / width, -np.sum(self.patterns**2, axis=1) / (2 * width)
