"""Which of a study's labels must start nothing."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

from myoedge.errors import InputError
from myoedge.features.target import EFFORT_COLUMN
from myoedge.files.studies.segment import Segment
from myoedge.learn.stillness.takes import Role
from myoedge.messages import Warn, option
from myoedge.model.model import Model
from myoedge.roles import EVERYDAY, named_rest
from myoedge.stages.detectors import Wake
from myoedge.stages.gate import Gated

LEAST_CAUTION, MOST_CAUTION = -3, 5


@dataclass(frozen=True)
class Stillness:
    """The `ignored` labels, and that of the `wake` gesture or "". None of them is a class of the
    model. Each step of `caution` raises the detectors' thresholds."""

    ignored: tuple[str, ...] = ()
    wake: str = ""
    caution: float = 0.0

    @classmethod
    def given(
        cls, ignore: str | Iterable[str] | None, wake: str | None = None, caution: float = 0.0
    ) -> Self:
        """From the arguments of `train`. Text in `ignore` may hold labels between commas."""
        texts = [ignore] if isinstance(ignore, str) else list(ignore or ())
        labels = [label.strip() for text in texts for label in str(text).split(",")]
        if "" in labels or (wake is not None and not str(wake).strip()):
            raise InputError(f"{option('ignore')} and {option('wake')} take labels of the study")
        wake = "" if wake is None else str(wake).strip()
        if named_rest([wake]) is not None:
            raise InputError(f"the wake gesture is a brief movement, such as a snap, not '{wake}'")
        # Rest stays a class, and neither it nor the wake gesture starts anything as it is.
        ignored = [n for n in labels if named_rest([n]) is None and n.casefold() != wake.casefold()]
        if labels and not (ignored or wake):
            raise InputError(
                "rest starts nothing as it is; record ordinary activity, and give "
                f"{option('ignore')} its label"
            )
        if not LEAST_CAUTION <= caution <= MOST_CAUTION:
            raise InputError(
                f"{option('caution')} runs from {LEAST_CAUTION} to {MOST_CAUTION}, not {caution:g}"
            )
        if caution and not (ignored or wake):
            raise InputError(f"{option('caution')} needs {option('ignore')} or {option('wake')}")
        return cls(tuple(dict.fromkeys(ignored)), wake, caution)

    @classmethod
    def of(cls, model: Model, ignore: str | Iterable[str] | None = None) -> Self:
        """What the model was taught, but with the labels in `ignore` if there are any."""
        stages = model.integer.stages if model.integer else ()
        taught = next((stage.ignored for stage in stages if isinstance(stage, Gated)), ())
        wake = next((stage.label for stage in stages if isinstance(stage, Wake)), "")
        return cls(cls.given(ignore).ignored or taught, wake)

    @property
    def labels(self) -> tuple[str, ...]:
        return (*self.ignored, self.wake) if self.wake else self.ignored

    @property
    def roles(self) -> dict[str, str]:
        """What each label stands for, in words."""
        wake = {self.wake: "the wake gesture"} if self.wake else {}
        return dict.fromkeys(self.ignored, "must start nothing") | wake

    def covers(self, segment: Segment) -> bool:
        return (segment.label or "").casefold() in map(str.casefold, self.labels)

    def split(self, segments: Sequence[Segment]) -> tuple[list[Segment], list[Segment]]:
        """The rows that the model's own classes or values come from, and those that it covers."""
        return [s for s in segments if not self.covers(s)], [s for s in segments if self.covers(s)]

    def set_aside(
        self, segments: Sequence[Segment], warn: Warn
    ) -> tuple[list[Segment], list[Segment]]:
        """As `split`, for training, which needs rows of both."""
        own, aside = self.split(segments)
        self.require_in(segments)
        if any(segment.label == EVERYDAY for segment in own):
            warn(
                f"'{EVERYDAY}' is learnt as a movement; for it to start nothing, give "
                f"{option('ignore', EVERYDAY)}"
            )
        if aside and not own:
            raise InputError("every row is to be ignored; training needs rest and a gesture too")
        self.require_in([segment for segment in segments if not segment.test], "training rows")
        return own, aside

    def require_in(self, segments: Sequence[Segment], rows: str = "rows") -> None:
        present = dict.fromkeys(segment.label for segment in segments if segment.label)
        for label in self.labels:
            if label.casefold() not in map(str.casefold, present):
                raise InputError(
                    f"none of the study's {rows} is labelled '{label}'; its labels are "
                    f"{', '.join(present) or 'missing'}"
                )

    def role(self, segment: Segment, model: Model) -> int:
        """That of `Take`."""
        if self.covers(segment):
            is_wake = str(segment.label).casefold() == self.wake.casefold()
            return Role.WAKE if is_wake else Role.IGNORED
        if not model.labels:
            effort = segment.numbers[EFFORT_COLUMN]
            return int(effort < 0) if effort else Role.REST
        number = model.labels.index(str(segment.label))
        return Role.REST if number == model.deployable().rest else number
