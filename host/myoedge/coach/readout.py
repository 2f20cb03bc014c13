"""What a board is doing, in plain words: its decision, why, the effort and its outputs' levels."""

from collections import deque
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from myoedge.acquire.source import LiveSource
from myoedge.dsp.effort import FULL
from myoedge.link.items import Block, Decision, Item, Prediction, Progress
from myoedge.link.protocol import Outcome, Phase
from myoedge.rules.bridge import FULL_DUTY, duty_of
from myoedge.rules.hand import Hand
from myoedge.rules.output import LEVELS, Wire
from myoedge.rules.rules import Rules
from myoedge.rules.state import State
from myoedge.stages.integer_model import IntegerModel

if TYPE_CHECKING:
    from myoedge.model.model import Model

_STALE_SECONDS = 0.5
_WINDOWS_KEPT = 256  # predictions that wait for their decisions
_WORDS: dict[int, tuple[str, str]] = {
    State.UNSURE: ("Unsure", "No gesture has enough sure windows to win the vote"),
    State.STARTING: ("Starting", "Waiting for a whole window of good samples"),
    State.FLAT: (
        "Stopped: flat input",
        "An input is too steady; check its wire, power and electrodes",
    ),
    State.RAILED: (
        "Stopped: railed input",
        "An input is stuck at a rail; check its leads and gain",
    ),
    State.HUM: ("Stopped: hum", "An input has mains hum in place of EMG; check its electrodes"),
    State.JUMPED: (
        "Stopped: the angle jumped",
        "Check its sensor; then move back, or open and close the enable switch, or reset",
    ),
    State.LATE: ("Stopped: overrun", "The board fell behind its samples"),
    State.REJECTED: ("Rejected", "The signal is unlike every gesture that was trained"),
    State.LOCKED: ("Locked", "The outputs hold until the trigger comes again"),
}


@dataclass(frozen=True)
class Level:
    """One output: its `name`, and its level as `text`, as a `share` of its range and a `value`."""

    name: str
    text: str
    share: float
    value: int = 0


@dataclass(frozen=True)
class HandPose:
    """How far each finger is closed, by name: from 0 to 1, or None while it gets no pulses."""

    fingers: dict[str, float | None]
    grip: str
    locked: bool


@dataclass(frozen=True)
class Readout:
    """The decision at sample `index`. `state` is None while the model is not deciding at all.

    `value` is the decided class or integer, and `effort` is 1 at the strongest in training, and
    negative for opening. Each is None unless there is one. `origin` says who decided, and
    `has_effort` whether the model ever gives one. `hand` is there if the rules have one.
    """

    index: int
    state: int | None
    headline: str
    cause: str
    origin: str = ""
    value: int | None = None
    effort: float | None = None
    levels: tuple[Level, ...] = ()
    has_effort: bool = False
    hand: HandPose | None = None

    @property
    def is_fault(self) -> bool:
        return self.state is not None and State(self.state).is_fault

    @property
    def is_following(self) -> bool:
        """Whether the arm is in command: there is no fault, wait or recalibration."""
        return self.state in (State.DECIDED, State.UNSURE, State.REJECTED)


def patience(source: LiveSource, model: "Model") -> int:
    """The samples after which a decision no longer says what the board does."""
    from myoedge.acquire.host_model import sliding_windows  # slow, and seldom needed

    pipeline = model.integer.pipeline if model.integer else sliding_windows(model).pipeline
    return round((_STALE_SECONDS + pipeline.hop / pipeline.rate) * source.rate)


class Readouts:
    """Give it each item of a source that was opened with a model and its decisions."""

    def __init__(self, source: LiveSource, model: "Model") -> None:
        assert source.model is not None
        self._names, integer = source.model, model.integer
        self._rules = integer.rules if integer else Rules()
        self._is_effort = bool(integer and integer.is_effort)
        on_board = isinstance(source.model, IntegerModel)
        self._origin = "From the board" if on_board else "From this computer; no pin is driven"
        if on_board and integer and not self._rules.on_board:
            self._origin = "From the board's predictions; the model has no rules or outputs"
        self._patience = patience(source, model)
        self._windows: deque[Prediction] = deque(maxlen=_WINDOWS_KEPT)
        self._agreeing: Prediction | None = None  # the latest that voted for the decision
        self._recalibration: Progress | None = None
        self._outcome = ""
        unknown = tuple(replace(level_of(output, 0), text="-") for output in self._rules.wires)
        has_effort = self._is_effort or bool(integer and integer.gives("efforts"))
        self._latest = self._blank = Readout(
            0, None, *_WORDS[State.STARTING], self._origin, levels=unknown, has_effort=has_effort
        )
        self._has_decided = False
        self._counts_movements, self._movements = bool(integer and not integer.each_window), 0

    def push(self, item: Item) -> Readout:
        """Return what holds after this item."""
        if isinstance(item, Prediction):
            self._windows.append(item)
            self._movements += 1
        elif isinstance(item, Progress):
            self._follow_recalibration(item)
        elif isinstance(item, Decision):
            self._latest, self._has_decided = self._read(item), True
        elif isinstance(item, Block) and self._is_stale(item.end):
            cause = "None has come lately; samples or frames were lost"
            self._latest = replace(self._blank, index=item.end, headline="No decision", cause=cause)
        is_stale = self._has_decided and self._latest.state is None
        if self._counts_movements and not (self._latest.is_fault or is_stale):
            return self._last_movement()
        return self._latest

    def _last_movement(self) -> Readout:
        """A decision lasts only a moment, so the last one stays in view, with the count."""
        if not self._windows:
            return replace(self._latest, headline="No movement yet", cause="")
        label = self._names.meaning(self._windows[-1].value)
        cause = "The board decides when each movement ends"
        return replace(self._latest, headline=f"{self._movements}: {label}", cause=cause)

    def _is_stale(self, now: int) -> bool:
        is_due = self._has_decided and not self._recalibration
        return is_due and now - self._latest.index > self._patience

    def _follow_recalibration(self, progress: Progress) -> None:
        if progress.phase != Phase.IDLE:
            self._recalibration = progress
            self._latest = self._recalibrating(progress.index, progress)
            return
        self._recalibration = None
        self._latest = replace(self._latest, index=progress.index)
        words = {Outcome.ACCEPTED.value: "accepted", Outcome.RESTORED.value: "dropped"}
        self._outcome = f"; recalibration {words.get(progress.outcome, 'failed')}"

    def _recalibrating(self, index: int, progress: Progress) -> Readout:
        cause = f"Step {progress.step + 1}: {Phase(progress.phase).name.lower()}"
        return replace(self._blank, index=index, headline="Recalibrating", cause=cause)

    def _read(self, decision: Decision) -> Readout:
        while self._windows and self._windows[0].index <= decision.index:
            window = self._windows.popleft()
            is_sure = window.confidence >= self._rules.confidence and not window.rejected
            if is_sure and window.value == decision.value:
                self._agreeing = window
        levels = tuple(map(level_of, self._rules.wires, decision.levels))
        if self._recalibration:  # The decision is then a cue, and not the wearer's.
            return replace(self._recalibrating(decision.index, self._recalibration), levels=levels)
        words = _WORDS.get(decision.state, ("Stopped", f"The board is in state {decision.state}"))
        origin = self._origin + self._outcome
        readout = Readout(
            decision.index,
            decision.state,
            *words,
            origin,
            levels=levels,
            has_effort=self._blank.has_effort,
            hand=_pose(self._rules.hand, decision) if self._rules.hand else None,
        )
        if decision.state == State.DECIDED:
            return self._decided(readout, decision.value)
        return readout

    def _decided(self, readout: Readout, value: int) -> Readout:
        meaning, window = self._names.meaning(value), self._agreeing
        readout = replace(readout, value=value, headline=str(meaning), cause="Decided")
        if not self._names.labels:
            headline = f"{meaning:g} {self._names.unit}".rstrip()
            return replace(
                readout, headline=headline, effort=value / FULL if self._is_effort else None
            )
        if window is None or window.value != value:  # its frame was lost
            return readout
        vote = f" by a vote of {self._rules.votes} windows" if self._rules.votes > 1 else ""
        cause = f"Decided{vote}, with confidence {window.confidence / 255:.0%}"
        effort = None if window.effort is None else window.effort / FULL
        return replace(readout, cause=cause, effort=effort)


def _pose(hand: Hand, decision: Decision) -> HandPose:
    fingers = {
        finger.name: (level - finger.open) / (finger.closed - finger.open or 1) if level else None
        for finger, level in zip(hand.fingers, decision.levels, strict=False)
    }
    return HandPose(fingers, hand.grips[decision.grip].name, decision.locked)


def level_of(output: Wire, level: int) -> Level:
    name = output.name if output.is_named else f"{output.kind.replace('pwm', 'PWM')} {output.pin}"
    if output.kind == "motor":
        duty = duty_of(level)
        text = f"{abs(duty) / FULL_DUTY:.0%} {'backward' if duty < 0 else 'forward'}"
        return Level(name, text if duty else "off", abs(duty) / FULL_DUTY, duty)
    low, high = LEVELS[output.kind]
    if output.kind == "pin":
        return Level(name, "high" if level else "low", float(level), level)
    if output.kind == "pwm":
        text = f"{level} of {high}" if level else "off"
        return Level(name, text, level / high, level)
    text = f"{level} µs" if level else "no pulses"
    return Level(name, text, max(level - low, 0) / (high - low), level)
