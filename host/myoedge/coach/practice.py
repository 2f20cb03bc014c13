"""Play the target game with a model and a live source. See docs/practice.md."""

from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from myoedge.acquire.opening import Port, open_source
from myoedge.acquire.recorder import store
from myoedge.acquire.source import LiveSource
from myoedge.coach.fitts import Attempt, Course, FittsScores, Game, Scene, score
from myoedge.coach.player import Player
from myoedge.coach.readout import Readout, Readouts, patience
from myoedge.coach.steering import Steering
from myoedge.errors import InputError
from myoedge.files.edf.writer import EdfWriter
from myoedge.link.items import Block, Decision, Item
from myoedge.rules.state import State
from myoedge.sim.sources import ArmSource

if TYPE_CHECKING:
    from myoedge.model.model import Model

NO_PERSON = "no person played this game, so its scores tell nothing of a person"
_UNSTEADIED = (
    "no output of the model follows its effort, so no play steadied the cursor; "
    "see `myoedge outputs`"
)
_MOST_REJECTED = 0.5  # Changes of gesture alone can take a third of the windows.


@dataclass(frozen=True)
class Practised:
    """The `scores` of the `attempts` that ended, out of so many `targets`.

    `directions` has the class that steered each way, and effort set the cursor's "speed" or its
    "position", which is the `control`. If `simulated`, no person played.
    """

    scores: FittsScores
    attempts: tuple[Attempt, ...]
    targets: int
    directions: dict[str, str]
    control: str
    simulated: bool
    recording: Path | None
    lost: int
    warnings: tuple[str, ...]


class Practice:
    """Give it each item, with the readout after it. Each target becomes an event of `writer`.

    The synthetic arm is moved by a simulated player. If `attended`, a person starts with `press`.
    """

    def __init__(
        self,
        source: LiveSource,
        model: "Model",
        course: Course,
        writer: EdfWriter | None = None,
        attended: bool = False,
    ) -> None:
        self._source, self._writer, self._patience = source, writer, patience(source, model)
        self._steering = steering = Steering.of(model, course)
        targets = course.lay_out(list(steering.moves))
        self.game = Game(course, targets, source.rate, steering.positional, self._mark)
        self._player = Player(source.arm, steering, source.rate) if source.arm else None
        self.game.paused = attended and not self._player
        self._expires = self._samples = self._lost = 0
        self._was_stopped = False
        self._windows = self._rejected = 0  # while a target is on show

    def push(self, item: Item, readout: Readout) -> None:
        if isinstance(item, Decision):
            self._advance(item.index + 1)
            self.game.command = self._steering.command(readout)
            self._expires = item.index + 1 + self._patience
            self._was_stopped |= readout.is_fault and not self.game.paused
            if self.game.target:
                self._windows += 1
                self._rejected += readout.state == State.REJECTED
        elif isinstance(item, Block):
            self._samples, self._lost = item.end, self._lost + item.lost
            self._advance(item.end - self._patience)  # The later samples' decisions may yet come.
        if self._player:
            self._player.play(self.game)

    @property
    def is_over(self) -> bool:
        """Whether the last target has ended, and its samples have come."""
        return self.game.finished and self._samples >= self.game.now

    def press(self) -> None:
        """Start, or pause once the target in hand has ended."""
        self.game.paused = not self.game.paused

    @property
    def scene(self) -> Scene:
        game = self.game
        hits = sum(attempt.time is not None for attempt in game.attempts)
        number = min(len(game.attempts) + 1, len(game.targets))
        lines = [f"Target {number} of {len(game.targets)}, {hits} hit"]
        if game.paused:
            lines.append("Pausing after this one" if game.target else "Press Space")
        elif not game.target:
            lines.append("Relax")
        if self._player:
            lines.append("Simulated player")
        legend = tuple(self._steering.moves.items())
        return Scene(game.cursor, game.target, game.held, "\n".join(lines), legend)

    def result(self) -> Practised:
        game, source, writer = self.game, self._source, self._writer
        simulated = source.synthetic or bool(source.device and source.device.emulated)
        warnings = [NO_PERSON] if simulated else []
        if not game.finished:
            warnings.append(
                f"the game stopped after {len(game.attempts)} of {len(game.targets)} targets"
            )
        if self._lost:
            warnings.append(f"{self._lost} samples were lost, which may have lowered the scores")
        if self._steering.positional and not self._steering.travel:
            warnings.append(_UNSTEADIED)
        if self._was_stopped:
            warnings.append("a fault stopped the cursor for part of the game")
        if self._rejected > _MOST_REJECTED * self._windows:
            warnings.append(
                f"{self._rejected / self._windows:.0%} of the windows were rejected, which stalls "
                "the cursor; train at several efforts, or run `myoedge adapt`"
            )
        return Practised(
            score(game.attempts),
            tuple(game.attempts),
            len(game.targets),
            self._steering.moves,
            "position" if self._steering.positional else "speed",
            simulated,
            writer.path if writer and writer.samples else None,
            self._lost,
            (*source.warnings, *warnings),
        )

    def _advance(self, index: int) -> None:
        if index > self._expires:
            self.game.advance(self._expires)
            self.game.command = None
        self.game.advance(index)

    def _mark(self, attempt: Attempt) -> None:
        if self._writer:
            target, outcome = attempt.target, "miss" if attempt.time is None else "hit"
            label = f"target {target.direction} {target.distance:g} {target.width:g} {outcome}"
            self._writer.mark(label, attempt.onset, attempt.duration)


def practice(
    model: "Model | str | Path",
    port: Port | ArmSource = None,
    course: Course | None = None,
    *,
    path: str | Path | None = None,
    force: bool = False,
    display: Callable[[Scene], None] | None = None,
    **options: Any,
) -> Practised:
    """Play a Fitts test with no window, in which the decisions of `model` steer a cursor.

    `course` sets the targets and rules. `port` and any `options` are as for `open_source`. A person
    needs a `display`, which is given each scene to draw. On a `sim://` port a simulated player
    moves the synthetic arm, and the scores then tell nothing of a person. The signal is saved at
    `path` with its targets as events; `force` replaces an earlier file. Ctrl-C ends the game early.

    >>> played = myoedge.practice(model, "sim://mega", myoedge.Course(targets=1, timeout=0.6))
    >>> played.simulated, len(played.attempts)
    (True, 1)
    """
    from myoedge.model.model import as_model  # slow, and a scope with no model needs none

    loaded, course = as_model(model), course or Course()
    if loaded.integer and not loaded.integer.each_window:
        raise InputError("this model decides only when a movement has ended, so it cannot steer")
    Steering.of(loaded, course)  # refuses before a board is opened or a file replaced
    options.setdefault("realtime", display is not None)
    with ExitStack() as stack:
        source = stack.enter_context(open_source(port, model=loaded, decisions=True, **options))
        if not (display or source.arm):
            raise InputError("with no window or display, only the synthetic arm can play")
        items = stack.enter_context(closing(source.stream()))
        writer = stack.enter_context(source.writer(Path(path), force)) if path else None
        run, readouts = Practice(source, loaded, course, writer), Readouts(source, loaded)
        with suppress(KeyboardInterrupt):
            for item in items:
                if writer:
                    store(writer, item)
                run.push(item, readouts.push(item))
                if isinstance(item, Block) and display:
                    display(run.scene)
                if run.is_over:
                    break
    return run.result()
