"""Rules as versions 1 and 2 of `model.json` held them: within the model, and within its hash."""

from dataclasses import asdict, dataclass, replace
from typing import Any

from myoedge.rules.button import Button
from myoedge.rules.facts import ModelFacts
from myoedge.rules.output import Output
from myoedge.rules.rules import Rules
from myoedge.rules.sensors import ANYWHERE, Band
from myoedge.schema import Table, build

USUAL_TOLERANCE = 100
"""Rejection was in percent of the limit that training found."""


@dataclass(frozen=True)
class _Control:
    """`envelope`, `rest` and `settling` follow from the model, and so are no longer rules."""

    vote: int = 1
    confidence: int = 0
    outputs: tuple[Output, ...] = ()
    quiet: tuple[Band, ...] = ()
    envelope: bool | None = None
    rest: int | None = None
    settling: int | None = None


@dataclass(frozen=True)
class ReleasedRules:
    """A model keeps these for good, whatever its rules become. So it keeps its hash, and with that
    the boards that a release flashed, and their calibrations."""

    control: dict[str, Any] | None = None
    button: dict[str, Any] | None = None
    tolerance: int | None = None

    def hashed(self, model: Table) -> Table:
        """The table of an integer `model` as the release hashed it."""
        if "prototypes" in model:
            model = model | {"prototypes": model["prototypes"] | {"tolerance": self.tolerance}}
        return model | {
            key: getattr(self, key) for key in ("control", "button") if getattr(self, key)
        }

    def quiet(self, learnt: tuple[Band, ...]) -> tuple[Band, ...]:
        """The bands that they watched by, with those `learnt` for a channel that was exempt."""
        if self.control is None:
            return learnt
        bands = self._control().quiet
        return tuple(
            band if band != ANYWHERE else learnt[channel] if channel < len(learnt) else ()
            for channel, band in enumerate(bands)
        )

    def migrated(self) -> Rules:
        control = self._control()
        usual = Rules(outputs=control.outputs).reject_factor
        reject = usual if self.tolerance is None else self.tolerance / USUAL_TOLERANCE
        rules = Rules(
            vote=control.vote if self.control else None,
            confidence=control.confidence,
            outputs=control.outputs,
            quiet=tuple(n for n, band in enumerate(control.quiet) if band == ANYWHERE),
            reject=None if reject == usual else reject,
            button=build(Button, self.button, "integer.button") if self.button else None,
        )
        servos = sum(output.kind == "servo" for output in rules.outputs)
        return replace(rules, stagger=0) if servos > 1 else rules  # They started together.

    def _control(self) -> _Control:
        return build(_Control, self.control or {}, "integer.control")


def as_control(rules: Rules, model: ModelFacts) -> Table | None:
    """The key `control` of `outputs --json`."""
    if not rules.on_board:
        return None
    control = _Control(
        rules.votes,
        rules.confidence,
        rules.outputs,
        model.bands(rules.quiet) if model.sensors.quiet or rules.quiet else (),
        model.sensors.envelopes or None,
        model.rest if rules.follows_effort else None,
        model.settling or None,
    )
    return asdict(control, dict_factory=lambda items: {k: v for k, v in items if v is not None})
