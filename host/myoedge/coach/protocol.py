"""What a person is asked to do, as data. See docs/collect.md."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

from myoedge.errors import InputError
from myoedge.files.studies.study import COLUMNS
from myoedge.files.toml import read_toml
from myoedge.messages import option
from myoedge.roles import EVERYDAY
from myoedge.schema import Format, build
from myoedge.sim.arm import SNAP
from myoedge.system import command

VERSION = 3
_VERSIONS = Format(VERSION, migrations={})
_LONGEST = 600.0  # seconds in one take
_MOST_TRIALS = 1000
_ACTIVITIES = (
    "Type",
    "Write by hand",
    "Use your phone",
    "Walk on the spot, and swing the arm",
    "Pick things up, and move them",
)
_FEWEST_SECONDS, _WAKE_TRIALS = 20, 10

Trim = Literal["reaction", "movement", "none"]


@dataclass(frozen=True)
class Step:
    """The elbow moves steadily to `angle` degrees, if given. `effort` is the synthetic arm's."""

    say: str
    seconds: float
    angle: float | None = None
    effort: float | None = None

    def __post_init__(self) -> None:
        if not 0.1 <= self.seconds <= _LONGEST:
            raise InputError(f"a step lasts 0.1 to {_LONGEST:g} seconds, not {self.seconds:g}")
        if not 0 <= (self.effort or 0) <= 1:
            raise InputError(f"effort runs from 0 to 1, not to {self.effort:g}")


@dataclass(frozen=True)
class Move:
    """One row of the study in each trial. `prepare` comes first: to take a load, say.

    With fewer than `channels` sensors, the move is left out. It has the protocol's `trials` and
    `trim`, unless it has its own.
    """

    label: str
    steps: tuple[Step, ...]
    prepare: str = ""
    pose: str = ""  # the synthetic arm's, where the label does not name it
    columns: dict[str, Any] = field(default_factory=dict)
    channels: int = 1
    trials: int | None = None
    trim: Trim | None = None

    def __post_init__(self) -> None:
        if not self.label or self.label != " ".join(self.label.split()):
            raise InputError(f"a label is one line with no spare spaces, unlike {self.label!r}")
        if self.trials is not None and not 1 <= self.trials <= _MOST_TRIALS:
            raise InputError(f"the `trials` of '{self.label}' run from 1 to {_MOST_TRIALS}")
        if not 1 <= self.seconds <= _LONGEST:
            raise InputError(
                f"the steps of '{self.label}' must add up to 1 to {_LONGEST:g} seconds"
            )
        for name, value in self.columns.items():
            if name in COLUMNS or not name.isidentifier():
                raise InputError(f"'{name}' cannot name a further column; use one like body_kg")
            if type(value) not in (int, float) or not math.isfinite(value):
                raise InputError(f"the column {name} must be a number, not {value!r}")

    @property
    def seconds(self) -> float:
        return sum(step.seconds for step in self.steps)

    @property
    def title(self) -> str:
        load = self.columns.get("load_kg")
        return self.label if load is None else f"{self.label}, {load:g} kg"


@dataclass(frozen=True)
class Protocol:
    """Each trial goes through the `moves`, once for each of `loads`, after `rest` seconds each.

    `then` is the command to suggest afterwards, with {study} and {folder} filled in.
    """

    name: str
    moves: tuple[Move, ...]
    version: int = VERSION
    description: str = ""
    advice: str = ""
    trials: int = 3
    rest: float = 3.0
    trim: Trim = "reaction"
    loads: tuple[float, ...] = ()
    then: str = "myoedge train {study} --recipe gestures -o model"

    def __post_init__(self) -> None:
        if not 1 <= self.trials <= _MOST_TRIALS or not 0.5 <= self.rest <= 3600:
            raise InputError("`trials` runs from 1 to 1000, and `rest` from 0.5 to 3600 seconds")
        if not all(0 <= load <= 200 for load in self.loads):
            raise InputError("loads run from 0 to 200 kg")
        titles = [move.title for move in self.round()]
        if not titles or len(set(titles)) < len(titles):
            raise InputError("a protocol needs moves, and no two with the same label and load")

    def round(self) -> list[Move]:
        """The moves of one trial."""
        if not self.loads:
            return list(self.moves)
        return [
            replace(
                move,
                columns=move.columns | {"load_kg": load},
                prepare=f"Take {load:g} kg in your hand" if load else "Empty your hand",
            )
            for load in self.loads
            for move in self.moves
        ]

    def takes(self) -> list[tuple[Move, int]]:
        """Each move with its trial, in order."""
        counts = [(move, move.trials or self.trials) for move in self.round()]
        trials = range(1, max(count for _, count in counts) + 1)
        return [(move, trial) for trial in trials for move, count in counts if trial <= count]

    def with_stillness(self, everyday: float = 0, wake: str | None = None) -> "Protocol":
        """With so many seconds of `everyday` activity, and ten of the brief gesture `wake`.

        `then` teaches them: see docs/stillness.md.
        """
        moves, flags = list(self.moves), ""
        if wake is not None:
            step = Step(f"Once, and briefly: {wake}", 2)
            moves.append(Move(wake, (step,), pose=SNAP, trials=_WAKE_TRIALS, trim="none"))
            flags += " " + command("--wake", wake)
        if everyday:
            if not _FEWEST_SECONDS <= everyday <= _LONGEST:
                raise InputError(
                    f"ordinary activity takes {_FEWEST_SECONDS} to {_LONGEST:g} seconds, not "
                    f"{everyday:g}; 120 is usual"
                )
            steps = tuple(Step(say, everyday / len(_ACTIVITIES)) for say in _ACTIVITIES)
            prepare = "Next is ordinary activity: have a pen, a phone and a cup in reach"
            moves.append(Move(EVERYDAY, steps, prepare, trials=1, trim="none"))
            flags = " " + command("--ignore", EVERYDAY) + flags
        if flags and (self.loads or not re.search(r"recipe (gestures|effort)\b", self.then)):
            raise InputError(
                f"{option('everyday')} and {option('wake')} are for the recipes `gestures` and "
                f"`effort`, and the protocol '{self.name}' is for another"
            )
        return replace(self, moves=tuple(moves), then=self.then + flags)

    def changed(
        self,
        only: Sequence[str] = (),
        trials: int | None = None,
        rest: float | None = None,
        loads: Sequence[float] = (),
        columns: dict[str, Any] | None = None,
    ) -> "Protocol":
        """With `only` these labels, other counts or loads, and further `columns` in every row."""
        labels = dict.fromkeys(move.label for move in self.moves)
        if unknown := [label for label in only if label not in labels]:
            raise InputError(f"{self.name} has no move '{unknown[0]}'; it has {', '.join(labels)}")
        moves = [move for move in self.moves if move.label in (only or labels)]
        return replace(
            self,
            moves=tuple(replace(move, columns=move.columns | (columns or {})) for move in moves),
            trials=self.trials if trials is None else trials,
            rest=self.rest if rest is None else rest,
            loads=tuple(loads) or self.loads,
        )


def shipped() -> dict[str, Path]:
    """The protocols that come with myoedge, by name."""
    return {path.stem: path for path in sorted(Path(__file__).parent.glob("protocols/*.toml"))}


def load_protocol(name: str | Path, warnings: list[str] | None = None) -> Protocol:
    """Read a shipped protocol, or a TOML file.

    `name` is its name or path. What had to be assumed is added to the list `warnings`.

    >>> myoedge.load_protocol("gestures").changed(only=["rest", "grip"], trials=2).trials
    2
    """
    path = shipped().get(str(name), Path(name))
    if not path.is_file():
        raise InputError(
            f"there is no protocol '{name}'; give a TOML file or one of {', '.join(shipped())}"
        )
    table = read_toml(path, warnings)
    table = _VERSIONS.upgrade(table, path)
    try:
        return build(Protocol, {"name": path.stem} | table)
    except InputError as error:
        raise InputError(f"protocol {path}: {error}") from None
