"""Tell gestures, and the wake gesture, from all else: the twin of the core's detectors.h.

See docs/stillness.md.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from myoedge.dsp.features import Ints
from myoedge.errors import InputError
from myoedge.rules.rules import Rules
from myoedge.rules.trigger import with_wake_lock
from myoedge.stages.gate import SHUT, Evidence, Gated, GateState, gate_memory, zeroed
from myoedge.stages.network import Network
from myoedge.stages.stage import CCode, Member, Results, Shape, Table, Work
from myoedge.stages.wearing import amplitude_places

LOG_ODDS = 256
"""Steps of evidence in one unit of the log odds."""
EVEN_ODDS = 3 * LOG_ODDS
"""Evidence starts from log odds of -3, so that a long rest does not delay the next gesture."""
WAKE_STEPS = 8
LONGEST_STEP = 36  # windows, for which a board still counts the wake gesture's sums in a byte
_SCORE_SHIFT = 3  # from half the logarithm, in Q12
_MOST_WAKE_SCORE = 1 << 27


@dataclass(frozen=True, eq=False)
class _NetworkDetector(Gated):
    """Its `network` takes the amplitudes of the stage `Wearing`."""

    network: Network

    kernel, step = "detectors.h", LOG_ODDS

    def _check(self, shape: Shape, outputs: int) -> None:
        inputs, widths = (
            len(amplitude_places(shape.pipeline)) * shape.pipeline.channels,
            self.network.widths,
        )
        if "amplitudes" not in shape.gives or (widths[0], widths[-1]) != (inputs, outputs):
            raise InputError(f"this detector needs {inputs} amplitudes, and has {outputs} outputs")

    def _scores(self, results: Results) -> Ints:
        assert results.amplitudes is not None
        return self.network.outputs(results.amplitudes)

    def tables(self, shape: Shape) -> Sequence[Table]:
        return [
            Table(self.key, "uint8_t", self.network.rows()),
            self.gate.table(f"{self.key}_gate"),
        ]

    def _memory(self, kinds: int) -> list[Member]:
        *inner, outputs = self.network.widths
        return [
            Member("int32_t", f"{self.key}_scores", outputs),
            Member("int16_t", f"{self.key}_scratch", sum(inner)),
            gate_memory(f"{self.key}_gate", kinds),
        ]

    def work(self, shape: Shape) -> Work:
        """What follows the network costs about two neurons for each of its outputs."""
        own = dict(self.network.work(shape).window)
        return Work(own | {"neuron": own["neuron"] + 2 * self.network.widths[-1]})

    def _c_call(self, name: str, more: str) -> str:
        own = f"state->{self.key}"
        return (
            f"myo_network_scores({name}_{self.key}, state->amplitudes, {own}_scratch, "
            f"{own}_scores);\n"
            f"myo_{self.key}_run({name}_{self.key}_gate, {own}_gate, {own}_scores,\n"
            f"    {more}, result);"
        )


@dataclass
class _DetectorState:
    """`effort` is that of the last window which was taken for the gesture under way."""

    gate: GateState = field(default_factory=GateState)
    effort: int = 0


@dataclass(frozen=True, eq=False)
class Detector(_NetworkDetector):
    """The rules get the class `rest`, unless its gate is open for a gesture.

    Its network has the model's classes, but there rest stands for all that must start nothing. A
    gesture's evidence is its log odds against the likeliest other class. It starts only in a window
    which the model, as it is now calibrated, takes for that gesture and does not reject.
    """

    rest: int

    key, code_bytes = "detector", 1500
    gives = ("detected",)

    def check(self, shape: Shape) -> None:
        self._check(shape, shape.classes)
        if not 0 <= self.rest < shape.classes:
            raise InputError("the detector's class of rest is not one of the model's")

    def start(self, shape: Shape) -> _DetectorState:
        return _DetectorState()

    def describe(self, hop: float) -> str:
        gate = self.gate
        start, release = (np.exp((n - EVEN_ODDS) / LOG_ODDS) for n in (gate.start, gate.release))
        return (
            f"A gesture starts once its odds average {start:.1f} to 1 over "
            f"{gate.seconds(hop):.2g} s, and ends under {release:.1f} to 1. All else is rest"
        )

    def evidence(self, results: Results, state: object) -> Evidence:
        scores = self._scores(results) >> _SCORE_SHIFT
        ranked = np.sort(scores, axis=1)
        best, second = ranked[:, -1:], ranked[:, -2:-1]
        leads = scores - np.where(scores == best, second, best)
        is_barred = results.values == self.rest
        if results.rejected is not None:
            is_barred |= results.rejected > 0
        return Evidence(leads + EVEN_ODDS, np.where(is_barred, SHUT, results.values))

    def run(self, results: Results, shape: Shape, state: _DetectorState) -> Results:
        kinds, results = self.gate.run(self.evidence(results, state), results, state.gate)
        assert results.efforts is not None
        own_rows = np.where(kinds == results.values, np.arange(len(kinds)), -1)
        efforts = np.append(results.efforts, state.effort)[np.maximum.accumulate(own_rows)]
        if len(efforts):
            state.effort = int(efforts[-1])
        return replace(
            results,
            detected=np.where(kinds == SHUT, self.rest, kinds),
            detected_efforts=np.where(kinds == SHUT, 0, efforts),
        )

    def votes(self, ends: Ints, results: Results, state: _DetectorState) -> Results:
        assert results.detected is not None
        return replace(
            results,
            values=results.detected,
            efforts=results.detected_efforts,
            confidence=np.full_like(ends, 255),
            rejected=np.zeros_like(ends),
        )

    def state(self, shape: Shape) -> Sequence[Member]:
        return [*self._memory(shape.classes), Member("uint16_t", "detected_effort")]

    def c_code(self, shape: Shape, name: str, recalibrates: bool) -> CCode:
        return CCode(
            self._c_call(name, f"{shape.classes}, {self.rest}, &state->detected_effort"),
            begin=zeroed("detector_gate"),
            vote="*vote = *result;\n"
            f"myo_detector_vote(state->detector_gate, {self.rest}, state->detected_effort, vote);",
        )


@dataclass
class _WakeState:
    """`earlier` has the scores of the windows that still count."""

    earlier: Ints
    gate: GateState = field(default_factory=GateState)


@dataclass(frozen=True, eq=False)
class Wake(_NetworkDetector):
    """It sets `woken` for one window, soon after the brief gesture `label`.

    The evidence is `resting`, plus the network's output k from k times `spacing` windows ago, for
    each of WAKE_STEPS. At rest every output is about 0, so that is how it starts.
    """

    label: str
    spacing: int
    resting: int

    key, code_bytes = "wake", 600
    gives = ("woken",)

    @property
    def _reach(self) -> int:
        return (WAKE_STEPS - 1) * self.spacing

    def check(self, shape: Shape) -> None:
        self._check(shape, WAKE_STEPS)
        if not (1 <= self.spacing <= LONGEST_STEP and abs(self.resting) <= _MOST_WAKE_SCORE):
            raise InputError("the wake gesture's spacing or resting level is out of range")

    def completed(self, rules: Rules) -> Rules:
        return replace(rules, vote=rules.votes, triggers=with_wake_lock(rules.triggers))

    def start(self, shape: Shape) -> _WakeState:
        return _WakeState(np.zeros((self._reach, WAKE_STEPS), np.int64))

    def evidence(self, results: Results, state: _WakeState) -> Evidence:
        new = np.clip(self._scores(results), -_MOST_WAKE_SCORE, _MOST_WAKE_SCORE)
        scores, steps = np.vstack([state.earlier, new]), np.arange(WAKE_STEPS)
        state.earlier = scores[-self._reach :]
        rows = np.arange(self._reach, len(scores))[:, None] - self.spacing * steps
        sums = scores[rows, steps].sum(axis=1, keepdims=True)
        return Evidence(sums + self.resting, np.zeros(len(new), np.int64))

    def run(self, results: Results, shape: Shape, state: _WakeState) -> Results:
        before = 0 if state.gate.is_open else SHUT
        kinds, results = self.gate.run(self.evidence(results, state), results, state.gate)
        return replace(results, woken=(np.diff(kinds, prepend=before) > 0).astype(np.int64))

    def state(self, shape: Shape) -> Sequence[Member]:
        due = Member("int32_t", "wake_due", self._reach + 1)
        return [due, *self._memory(1), Member("uint8_t", "wake_now")]

    def c_code(self, shape: Shape, name: str, recalibrates: bool) -> CCode:
        more = f"state->wake_due, &state->wake_now, {self.spacing}, {self.resting}L"
        begin = f"{zeroed('wake_gate', 'wake_due')}\nstate->wake_now = 0;"
        return CCode(self._c_call(name, more), begin=begin)
