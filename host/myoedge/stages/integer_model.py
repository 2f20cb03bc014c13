"""Everything that a board needs in order to predict, and the twin that predicts the same."""

import json
import zlib
from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from functools import cached_property
from itertools import islice
from typing import Any, TypeVar

import numpy as np

from myoedge import schema
from myoedge.dsp.adc import Adc
from myoedge.dsp.effort import NO_REST
from myoedge.dsp.features import Ints
from myoedge.dsp.pipeline import Counts, Pipeline
from myoedge.errors import InputError
from myoedge.reprs import classes, counted, short_repr
from myoedge.roles import named_rest
from myoedge.rules.button import Button
from myoedge.rules.controller import Controller
from myoedge.rules.facts import ModelFacts
from myoedge.rules.released import ReleasedRules
from myoedge.rules.rules import Rules
from myoedge.rules.sensors import Sensors
from myoedge.rules.state import Decisions, WindowResults
from myoedge.stages.cocontraction import Cocontraction
from myoedge.stages.detectors import Detector, Wake
from myoedge.stages.effort import GestureEffort
from myoedge.stages.effort_range import EffortRange
from myoedge.stages.exertion import Exertion
from myoedge.stages.gate import EffortGate
from myoedge.stages.movements import Movements
from myoedge.stages.narx import NarxLoop
from myoedge.stages.network import Network
from myoedge.stages.prototypes import NO_PROTOTYPES, Prototypes
from myoedge.stages.relu_network import ReluNetwork
from myoedge.stages.running import RunningStages
from myoedge.stages.stage import Extra, Member, Results, Shape, Stage, Table
from myoedge.stages.wearing import Wearing

ORDER: tuple[type[Stage], ...] = (
    Movements,
    Network,
    ReluNetwork,
    NarxLoop,
    Prototypes,
    EffortRange,
    Cocontraction,
    GestureEffort,
    EffortGate,
    Wearing,
    Detector,
    Wake,
    Exertion,
)
"""Every kind of stage, in the order of inference."""

S = TypeVar("S", bound=Stage)
_SEARCH_BYTES = 500_000_000
"""How much a search by hash may checksum, which keeps it to about a second."""
MAX_DECIMALS = 9


@dataclass(frozen=True, eq=False, kw_only=True)
class _Stored:
    """What `model.json` holds of an `IntegerModel`, beside its stages."""

    pipeline: Pipeline
    inputs: tuple[int, ...]
    labels: tuple[str, ...] = ()
    unit: str = ""
    decimals: int = 0
    sensors: Sensors = Sensors()  # noqa: RUF009 - frozen
    released: ReleasedRules | None = None


@dataclass(frozen=True, eq=False)
class IntegerModel:
    """The `pipeline` gives each window's features, and the `stages` make a result of them.

    `inputs` are the board's inputs that its channels are on, counted from 1: 5 is pin A4.
    A classifier has `labels`. A regression's integer value is in `unit` times 10**`decimals`.
    The `rules` turn results into decisions and pin levels, and watch the `sensors`. They are stored
    beside the model, and are no part of its hash. One that a release stored has `released`.
    """

    pipeline: Pipeline
    stages: tuple[Stage, ...]
    inputs: tuple[int, ...]
    labels: tuple[str, ...] = ()
    unit: str = ""
    decimals: int = 0
    rules: Rules = Rules()  # noqa: RUF009 - frozen
    sensors: Sensors = Sensors()  # noqa: RUF009 - frozen
    released: ReleasedRules | None = None

    def __post_init__(self) -> None:
        one_each = len(self.inputs) == len(set(self.inputs)) == self.pipeline.channels
        if not one_each or min(self.inputs) < 1:
            raise InputError(f"inputs {self.inputs} are not {self.pipeline.channels} channels")
        if not 0 <= self.decimals <= MAX_DECIMALS:
            raise InputError(f"decimals must be 0 to {MAX_DECIMALS}, not {self.decimals}")
        if self.sensors.joint and not self.pipeline.aux:
            raise InputError("sensors.joint needs a channel for the angle")
        if sum(isinstance(stage, Network | NarxLoop) for stage in self.stages) != 1:
            raise InputError("a model needs one network")
        stages = [stage for stage in self.stages if not isinstance(stage, Exertion)]
        if self.rules.motors and self.sensors.muscle:
            stages.append(Exertion(self.sensors.muscle))
        ordered = sorted(stages, key=lambda stage: ORDER.index(type(stage)))
        tolerant = (stage.rejecting(self.rules.reject_factor) for stage in ordered)
        object.__setattr__(self, "stages", tuple(tolerant))
        for stage in self.stages:
            stage.check(self.shape)
            object.__setattr__(self, "rules", stage.completed(self.rules))
        self.rules.check(self.facts)
        if self.rules.reject is not None:
            self.require_prototypes()

    @cached_property
    def facts(self) -> ModelFacts:
        effort_range = self.stage(EffortRange)
        return ModelFacts(
            self.pipeline,
            self.labels,
            self.unit,
            self.decimals,
            self.sensors,
            self.rest,
            gives_effort=self.gives("efforts"),
            per_movement=not self.each_window,
            directions=1 + effort_range.two_way if effort_range else 0,
            sees_cocontraction=self.gives("cocontracting"),
            wakes=self.gives("woken"),
        )

    @property
    def button(self) -> Button | None:
        """The one that recalibrates it, if that is not the usual one."""
        return self.rules.button

    def with_rules(self, **changes: Any) -> "IntegerModel":
        """With these fields of its rules changed."""
        return replace(self, rules=replace(self.rules, **changes))

    def controller(self) -> Controller:
        """The twin of its rules at rest."""
        return Controller(self.rules, self.facts)

    @cached_property
    def shape(self) -> Shape:
        overruled = any(stage.overrules for stage in self.stages)
        gives = frozenset(extra for stage in self.stages for extra in stage.gives)
        return Shape(self.pipeline, len(self.labels), len(self.names), overruled, gives)

    @property
    def names(self) -> tuple[str, ...]:
        """A name for each input of the network."""
        names = self.pipeline.names
        for stage in self.stages:
            names = stage.feature_names(self.pipeline, names)
        return names

    @property
    def tables(self) -> list[Table]:
        return [table for stage in self.stages for table in stage.tables(self.shape)]

    @property
    def state(self) -> list[Member]:
        """What its stages keep in a board's RAM."""
        return [member for stage in self.stages for member in stage.state(self.shape)]

    def gives(self, extra: Extra) -> bool:
        """Whether its results have this field."""
        return extra in self.shape.gives

    @property
    def each_window(self) -> bool:
        """Whether every window gives a result. Otherwise each movement does."""
        return all(stage.each_window for stage in self.stages)

    @property
    def follows_stimulus(self) -> bool:
        """Whether its one channel is a stimulus, for each sample of which it predicts the EMG."""
        return self.stage(NarxLoop) is not None

    @property
    def is_effort(self) -> bool:
        """Whether its value is itself an effort, in thousandths."""
        return self.stage(EffortRange) is not None

    @property
    def rest(self) -> int | None:
        """The class that training found to be rest, or else the one that is named so."""
        effort = self.stage(GestureEffort)
        return effort.rest if effort and effort.rest != NO_REST else named_rest(self.labels)

    def stage(self, kind: type[S]) -> S | None:
        """For code whose job is that stage, such as fitting it."""
        return next((stage for stage in self.stages if isinstance(stage, kind)), None)

    @property
    def network(self) -> Network:
        network = self.stage(Network)
        assert network is not None
        return network

    @property
    def feature_stages(self) -> tuple[Stage, ...]:
        """Those before the network."""
        return self.stages[: self.stages.index(self.stage(NarxLoop) or self.network)]

    def with_stages(self, *stages: Stage) -> "IntegerModel":
        """With these added, or in place of those of their kind."""
        by_kind = {type(stage): stage for stage in (*self.stages, *stages)}
        return replace(self, stages=tuple(by_kind.values()))

    def without(self, *kinds: type[Stage]) -> "IntegerModel":
        return replace(self, stages=tuple(s for s in self.stages if type(s) not in kinds))

    def __repr__(self) -> str:
        return short_repr(
            self,
            classes(self.labels) if self.labels else self.unit,
            counted(len(self.inputs), "channel"),
            f"{self.pipeline.rate:g} Hz",
            f"network {'-'.join(map(str, (self.stage(NarxLoop) or self.network).widths))}",
            f"hash {self.hash:08x}",
        )

    def on(self, adc: Adc) -> "IntegerModel":
        """The same model for a board with other ADC bits or another reference."""
        return replace(self, pipeline=self.pipeline.on(adc))

    def start(self) -> RunningStages:
        """The twin at rest, for a signal that comes in pieces."""
        return RunningStages(self.stages, self.shape)

    def run(self, counts: Counts) -> Results:
        """What a board makes of `counts`, which have a column for each of `inputs`."""
        return self.start().feed(counts)[0]

    def infer(self, features: Ints, ends: Ints | None = None) -> Results:
        """The results for rows of the network's features, which are those of `extract`.

        They are taken as successive windows, unless their last samples, `ends`, show gaps.
        """
        if ends is None:
            ends = self.pipeline.window - 1 + self.pipeline.hop * np.arange(len(features))
        from_network = self.stages[len(self.feature_stages) :]
        return RunningStages(from_network, self.shape).follow(ends, features)

    def extract(self, counts: Counts) -> tuple[Ints, Ints]:
        """The sample at which each window or movement is decided, and the network's features."""
        results = RunningStages(self.feature_stages, self.shape).feed(counts)[0]
        return results.ends, results.features

    def predict(self, counts: Counts) -> tuple[Ints, Ints, Ints]:
        """Of `run`: each window's or movement's last sample, result and confidence (0 to 255)."""
        results = self.run(counts)
        return results.ends, results.values, results.confidence

    def results(self, features: Ints) -> tuple[Ints, Ints]:
        """Of `infer`: each row's result and confidence."""
        results = self.infer(features)
        return results.values, results.confidence

    def require_prototypes(self) -> Prototypes:
        if (prototypes := self.stage(Prototypes)) is None:
            raise InputError(NO_PROTOTYPES)
        return prototypes

    def decide(self, counts: Counts, lifting: bool = True) -> Decisions:
        """What a board that starts at the first of `counts` decides, and drives its outputs to.

        Without `lifting`, it is the MicroPython module, which knows no hum or lifted electrode.
        """
        votes = window_results(self.start().feed(counts)[1])
        return Controller(self.rules, replace(self.facts, lifting=lifting)).follow(counts, votes)

    def meaning(self, value: int) -> str | float:
        """An integer result as a label, or as a number in `unit`."""
        return self.facts.meaning(value)

    @property
    def hash(self) -> int:
        """The 32-bit identity that a flashed board reports. Never 0, which means no model."""
        return zlib.crc32(json.dumps(self._hashed(), sort_keys=True).encode()) or 1

    def _hashed(self) -> schema.Table:
        stored = self.to_dict()
        if self.released is None:
            return stored
        del stored["released"], stored["sensors"]
        return self.released.hashed(stored)

    def inputs_with_hash(
        self, wanted: int, candidates: Iterable[tuple[int, ...]]
    ) -> tuple[int, ...] | None:
        """The first of `candidates` on which the model has the hash `wanted`, if it comes soon."""
        text = json.dumps(self._hashed() | {"inputs": None}, sort_keys=True).encode()
        head, tail = text.split(b'"inputs": null', 1)
        start = zlib.crc32(head + b'"inputs": ')
        for inputs in islice(candidates, _SEARCH_BYTES // len(tail)):
            if zlib.crc32(tail, zlib.crc32(str(list(inputs)).encode(), start)) == wanted:
                return inputs
        return None

    @classmethod
    def from_dict(cls, stored: schema.Table) -> "IntegerModel":
        """Rebuild what `to_dict` gave. Raises InputError if it is damaged."""
        rest = _without_none(schema.build(schema.Table, stored, "integer"))
        stages = tuple(kind.take(rest) for kind in ORDER if kind.key in rest)
        return cls(stages=stages, **vars(schema.build(_Stored, rest, "integer")))

    def to_dict(self) -> dict[str, Any]:
        """As it is stored, without its rules. A field that is None is left out."""
        own = _Stored(**{each.name: getattr(self, each.name) for each in fields(_Stored)})
        stored: schema.Table = schema.plain(own)
        stored["sensors"] = schema.without_defaults(self.sensors)
        for stage in self.stages:
            stored |= stage.rejecting(1).to_dict()
        return _without_none(stored)


def window_results(votes: Results) -> WindowResults:
    """All that the rules take of each window."""
    extras = (votes.efforts, votes.rejected, votes.woken, votes.cocontracting)
    return WindowResults(votes.ends, votes.values, votes.confidence, *extras)


def _without_none(table: schema.Table) -> schema.Table:
    return {key: value for key, value in table.items() if value is not None}
