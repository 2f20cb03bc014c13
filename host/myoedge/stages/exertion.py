"""How hard a torque's muscle works, which a motor's drive is scaled by."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from myoedge import schema
from myoedge.dsp.effort import FULL
from myoedge.dsp.features import Ints
from myoedge.errors import InputError
from myoedge.rules.sensors import Muscle
from myoedge.stages.stage import CCode, Member, Results, Shape, Stage, Table, Work


@dataclass(frozen=True)
class Exertion(Stage):
    """It gives the rules an effort from one feature of the EMG alone, and changes no result.

    It is never stored: a model takes it from its `Sensors`, for as long as its rules have a motor.
    """

    muscle: Muscle

    key, kernel, code_bytes = "exertion", "exertion.h", 150

    def check(self, shape: Shape) -> None:
        pipeline, column = shape.pipeline, self.muscle.column
        emg = pipeline.channels - pipeline.aux
        if column >= len(pipeline.columns) or pipeline.columns[column].channel >= emg:
            raise InputError("sensors.muscle names no feature of the EMG")

    def run(self, results: Results, shape: Shape, state: None) -> Results:
        return results

    def votes(self, ends: Ints, results: Results, state: None) -> Results:
        relaxed, strong = self.muscle.relaxed, self.muscle.strong
        level = np.clip(results.features[:, self.muscle.column], relaxed, strong)
        return replace(results, efforts=(level - relaxed) * FULL // (strong - relaxed))

    def tables(self, shape: Shape) -> Sequence[Table]:
        levels = self.muscle.relaxed, self.muscle.strong
        return [Table("exertion", "uint16_t", [("relaxed, strong", levels)])]

    def state(self, shape: Shape) -> Sequence[Member]:
        return [Member("uint16_t", "exertion")]

    def work(self, shape: Shape) -> Work:
        return Work({"regression": 1})

    def c_code(self, shape: Shape, name: str, recalibrates: bool) -> CCode:
        return CCode(
            f"state->exertion = myo_exertion({name}_exertion, features[{self.muscle.column}]);",
            vote="*vote = *result;\nvote->effort = state->exertion;",
        )

    def to_dict(self) -> schema.Table:
        return {}
