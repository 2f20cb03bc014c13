"""Move a stopped board's servos by hand, slowly, and keep them there."""

from collections.abc import Callable, Mapping, Sequence

from myoedge.errors import DeviceError, InputError
from myoedge.link import tuning as link
from myoedge.link.device import Device
from myoedge.link.protocol import JOG_MILLISECONDS
from myoedge.rules.output import LEVELS
from myoedge.rules.rules import Rules

STEP = 16
"""Microseconds that a pulse changes by in a frame at most, so that a stop is met gently."""
_FRAME_SECONDS = 0.02


class Servos:
    """Those of the `rules`. `listen` takes what the board has sent meanwhile.

    A servo cannot be asked where it is. One that has had no pulse yet is taken to be at its start.
    """

    def __init__(self, device: Device, rules: Rules, listen: Callable[[], None]) -> None:
        self._device, self.rules, self._listen = device, rules, listen
        self._places = [place for place, wire in enumerate(rules.wires) if wire.kind == "servo"]
        self._last = [0] * len(self._places)  # each one's last pulse, or 0
        self._held = [False] * len(self._places)
        self._sent_at = 0.0

    @property
    def names(self) -> list[str]:
        return [self.rules.wires[place].name for place in self._places]

    def pulse(self, name: str) -> int:
        """Where a servo is taken to be."""
        slot = self._slot(name)
        return self._last[slot] or self._start(slot)

    def check(self, pulses: Mapping[str, int]) -> None:
        low, high = LEVELS["servo"]
        for name, pulse in pulses.items():
            self._slot(name)
            if not low <= pulse <= high:
                raise InputError(f"{name} takes pulses from {low} to {high} µs, not {pulse}")

    def move(self, pulses: Mapping[str, int]) -> None:
        """Limp servos get their first pulses one after another, and then all move together."""
        self.hold()
        goals = {self._slot(name): round(pulse) for name, pulse in pulses.items()}
        for slot in goals:
            if not self._held[slot]:
                self._last[slot], self._held[slot] = self.pulse(self.names[slot]), True
                self._send()
                self.hold(max(self.rules.stagger / 1000, _FRAME_SECONDS))
        while any(self._last[slot] != goal for slot, goal in goals.items()):
            if not all(self._held[slot] for slot in goals):
                raise InputError("the computer paused in the middle of a jog, so that has ended")
            for slot, goal in goals.items():
                self._last[slot] += min(max(goal - self._last[slot], -STEP), STEP)
            self.hold(_FRAME_SECONDS)

    def return_to_start(self) -> None:
        starts = {name: self._start(slot) for slot, name in enumerate(self.names)}
        away = {name: start for name, start in starts.items() if self.pulse(name) != start}
        self.move(away)
        if away:
            self.hold(2 * _FRAME_SECONDS)  # for the last pulse to go out
        self.went_limp()

    def hold(self, seconds: float = 0.0) -> None:
        """Renew the jog for so long. One that has lapsed stays so."""
        clock = self._device.clock
        end = clock() + seconds
        while True:
            if clock() - self._sent_at > JOG_MILLISECONDS / 1000:
                self.went_limp()
            if any(self._held):
                self._send()
            if clock() >= end:
                return
            self._device.pause(_FRAME_SECONDS)
            self._listen()
            if clock() >= end:
                return

    def follow(self, levels: Sequence[int]) -> None:
        """Note where a run has put them, from the `levels` of all its outputs."""
        self._last = [levels[at] or last for at, last in zip(self._places, self._last, strict=True)]

    def went_limp(self) -> None:
        self._held = [False] * len(self._held)

    def _send(self) -> None:
        self._sent_at = self._device.clock()
        pulses = [last if held else 0 for last, held in zip(self._last, self._held, strict=True)]
        if not link.jog(self._device, pulses):
            self._listen()
            raise DeviceError("the board refused to jog its servos")

    def _slot(self, name: str) -> int:
        if name not in self.names:
            choices = f"choose from {', '.join(self.names)}" if self.names else "the model has none"
            raise InputError(f"there is no servo {name!r:.60}; {choices}")
        return self.names.index(name)

    def _start(self, slot: int) -> int:
        fingers = self.rules.hand.fingers if self.rules.hand else ()
        starts = {each.pin: each.open for each in fingers}
        starts |= {each.pin: each.start for each in self.rules.outputs}
        return starts[self.rules.wires[self._places[slot]].pin]
