"""A network with rectified layers: the twin of the core's relu.h; see docs/fixed-point.md."""

from dataclasses import dataclass

import numpy as np

from myoedge.dsp.features import Ints
from myoedge.errors import InputError
from myoedge.stages.network import Activation, Network
from myoedge.stages.stage import Shape

MOST_ACTIVATION = 32767


@dataclass(frozen=True, eq=False)
class ReluNetwork(Network):
    """`hidden` has each hidden layer's activation. A "relu" clamps its sums to 0 and 32767."""

    hidden: tuple[Activation, ...] = ()

    key, kernel, code_bytes = "relu_network", "relu.h", 400

    @property
    def activations(self) -> tuple[Activation, ...]:
        return self.hidden

    def check(self, shape: Shape) -> None:
        super().check(shape)
        if len(self.hidden) != len(self.layers) - 1:
            raise InputError("the network needs an activation for each hidden layer")

    def activate(self, layer: int, sums: Ints) -> Ints:
        if self.hidden[layer] == "relu":
            return np.clip(sums, 0, MOST_ACTIVATION)
        return super().activate(layer, sums)

    def c_call(self, name: str) -> str:
        bits = sum(1 << layer for layer, each in enumerate(self.hidden) if each == "relu")
        return f"myo_relu_network_run({name}_network, {bits}, features, state->scratch, result);"
