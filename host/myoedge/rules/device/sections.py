"""The keys of a device file, and what each takes. See docs/device.md."""

from dataclasses import dataclass, field
from typing import Annotated, Any, Literal

from msgspec import Meta

from myoedge.rules.hand import FASTEST, MOST_LINGER, MOST_OFFSET, MOST_PLAY, SLOWEST
from myoedge.rules.output import LEVELS
from myoedge.rules.rules import MAX_VOTE, MOST_STAGGER
from myoedge.rules.trigger import LEAST_THRESHOLD, LONGEST
from myoedge.schema import Format

VERSIONS = Format(1)

Pin = Annotated[int, Meta(ge=0, le=99)]
Pulse = Annotated[int, Meta(ge=LEVELS["servo"][0], le=LEVELS["servo"][1])]
Percent = Annotated[int, Meta(ge=0, le=100)]
Offset = Annotated[int, Meta(ge=0, le=MOST_OFFSET)]
Milliseconds = Annotated[int, Meta(ge=0, le=LONGEST)]
Level = int | Literal["hold"]
Safe = int | Literal["hold", "off"]
Named = dict[str, Any]


@dataclass(frozen=True)
class FingerKeys:
    pin: Pin
    open: Pulse
    closed: Pulse
    lead: Offset = 0
    lag: Offset = 0


@dataclass(frozen=True)
class LevelKeys:
    """PWM, or a servo that is no finger. `levels` is by class, or for each of two `values`."""

    pin: Pin
    levels: dict[str, Level] | list[int]
    values: tuple[float, ...] = ()
    slew: float | None = None
    start: Pulse | None = None
    safe: Safe | None = None
    effort: Literal["position", "speed"] | None = None
    play: int | None = None


@dataclass(frozen=True)
class PinKeys:
    """It is `high` for these classes, or from this value up."""

    pin: Pin
    high: list[str] | str | float
    safe: Safe = "off"


@dataclass(frozen=True)
class MotorKeys:
    """It takes `pwm` and `direction`, or `forward` and `backward`. A switch is as in "pin 7"."""

    pwm: Pin | None = None
    direction: Pin | None = None
    forward: Pin | None = None
    backward: Pin | None = None
    full_at: float | None = None
    duty: dict[str, int] | None = None
    limit: int | None = None
    slew: int | None = None
    pause: int | None = None
    run_time: float | None = None
    angle: tuple[float, ...] | None = None
    enable: str | Pin | None = None
    stop_forward: str | Pin | None = None
    stop_backward: str | Pin | None = None


@dataclass(frozen=True)
class HandKeys:
    speed: Annotated[int, Meta(ge=SLOWEST, le=FASTEST)] | None = None
    play: Annotated[int, Meta(ge=0, le=MOST_PLAY)] | None = None
    linger: Annotated[int, Meta(ge=0, le=MOST_LINGER)] | None = None
    effort: bool | None = None
    safe: Literal["hold", "open", "off"] = "hold"


@dataclass(frozen=True)
class TriggerKeys:
    on: str
    threshold: Annotated[int, Meta(ge=LEAST_THRESHOLD, le=100)] = 50
    length: Milliseconds | None = None
    gap: Milliseconds | None = None
    before: Milliseconds | None = None
    after: Milliseconds | None = None


@dataclass(frozen=True)
class IndicatorKeys:
    led: Pin | None = None
    buzzer: Pin | None = None


@dataclass(frozen=True)
class DecideKeys:
    vote: Annotated[int, Meta(ge=1, le=MAX_VOTE)] = 1
    confidence: Annotated[float, Meta(ge=0, le=1)] = 0
    reject: float | Literal["off"] | None = None
    quiet: tuple[int, ...] = ()
    saturation: Literal["auto", "squeeze", "fault"] = "auto"


@dataclass(frozen=True)
class ButtonKeys:
    pin: Pin | Literal["none"] | None = None
    led: Pin | None = None
    cue: Literal["led", "outputs"] = "led"


@dataclass(frozen=True)
class DeviceKeys:
    """`order` has the names of the outputs that are no fingers, if the kinds are mixed."""

    version: int = VERSIONS.version
    stagger: Annotated[int, Meta(ge=0, le=MOST_STAGGER)] | None = None
    order: tuple[str, ...] = ()
    servo: Named = field(default_factory=dict)
    pwm: Named = field(default_factory=dict)
    pin: Named = field(default_factory=dict)
    motor: Named = field(default_factory=dict)
    grip: Named = field(default_factory=dict)
    when: Named = field(default_factory=dict)
    hand: HandKeys | None = None
    indicator: IndicatorKeys | None = None
    decide: DecideKeys | None = None
    button: ButtonKeys | None = None
