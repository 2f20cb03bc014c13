"""The LED and the buzzer that tell the grip and the lock: the twin of the core's indicator.h."""

from dataclasses import dataclass

from myoedge.layout import U16, Member
from myoedge.rules.facts import ModelFacts
from myoedge.rules.parts.part import Calls, Cycles, Part, Tables, Words, looks_in
from myoedge.rules.state import Control, State

_FLASH_SECONDS, _LOCK_SECONDS = 0.15, 0.8


@dataclass(frozen=True)
class IndicatorRules(Words):
    """In looks: a flash, or the pause before one, and the beep for a lock."""

    flash: U16
    lock: U16


class Indicator(Part):
    """It sets `control.lit`, and the levels at the places `led` and `buzzer` if there are such."""

    header, code_bytes = "indicator.h", 150

    def __init__(self, model: ModelFacts, led: int | None, buzzer: int | None) -> None:
        times = (looks_in(each, model.pipeline) for each in (_FLASH_SECONDS, _LOCK_SECONDS))
        self.rules = IndicatorRules(*times)
        self._led, self._buzzer = led, buzzer
        self._halves = self._looks = 0

    def tables(self) -> Tables:
        return {"indicator": [self.rules]}

    def memory(self) -> list[Member]:
        return [Member("myo_indicator", "indicator", 1)]

    def calls(self) -> Calls:
        shown = ""
        if self._led is not None:
            shown += f"\nparts->levels[{self._led}] = c->lit;"
        if self._buzzer is not None:
            shown += f"\nparts->levels[{self._buzzer}] = parts->indicator->halves & 1;"
        return Calls(
            halt=f"myo_indicator_halt(c, parts->indicator, why);{shown}",
            look=f"myo_indicator_look(c, rules->indicator, parts->indicator);{shown}",
        )

    def cycles(self) -> Cycles:
        return Cycles(look=50)

    def halt(self, control: Control, why: State) -> None:
        self._halves = 0
        self._show(control, control.locked and why != State.STARTING)

    def look(self, control: Control) -> None:
        """The halves of flashes still to come are each dark, and then lit."""
        if control.changed:
            self._halves = 1 if control.locked else 2 * control.chosen + 2
            self._looks = self.rules.lock if control.locked else self.rules.flash
        elif self._halves:
            self._looks -= 1
            if not self._looks:
                self._halves, self._looks = self._halves - 1, self.rules.flash
        self._show(control, control.locked or self._halves % 2 == 1)

    def _show(self, control: Control, lit: bool) -> None:
        if self._led is not None:
            control.levels[self._led] = int(lit)
        if self._buzzer is not None:
            control.levels[self._buzzer] = self._halves % 2
