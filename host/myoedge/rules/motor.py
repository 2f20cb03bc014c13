"""A motor on an H-bridge, and its limits."""

from dataclasses import dataclass

from myoedge.dsp.adc import Number
from myoedge.errors import InputError
from myoedge.rules.bridge import Bridge
from myoedge.rules.facts import ModelFacts

RANGES = {
    "full_at": (0.1, 100, "in the model's unit"),
    "limit": (1, 100, "percent"),
    "slew": (10, 2000, "percent a second"),
    "pause": (50, 2000, "ms"),
    "run_time": (0.5, 300, "seconds"),
}
SWITCHES = ("enable", "stop_forward", "stop_backward")
_MOST_DEGREES = 360


@dataclass(frozen=True)
class Motor(Bridge):
    """A regression's value `full_at` asks for `limit` percent of full duty. A classifier has one
    of `duties`, in signed percent, for each class.

    The duty rises by `slew` percent a second at most, and falls at once. It is 0 for `pause` ms
    before it changes sign, and after `run_time` seconds until the wearer relaxes. It never drives
    further out of `angle`, in degrees, which is the range of training unless it is given.

    It runs only while the switch on the pin `enable` is closed, and not towards a closed stop.
    """

    full_at: Number | None = None
    duties: tuple[int, ...] = ()
    limit: int = 50
    slew: int = 200
    pause: int = 200
    run_time: Number = 30.0
    angle: tuple[Number, ...] = ()
    enable: int | None = None
    stop_forward: int | None = None
    stop_backward: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.kind != "motor":
            raise InputError(f"{self.key} is of the kind 'motor', not '{self.kind}'")
        for name, (low, high, unit) in RANGES.items():
            if (value := getattr(self, name)) is not None and not low <= value <= high:
                raise InputError(f"{self.key}.{name} is {low} to {high} {unit}, not {value:g}")
        if any(abs(duty) > self.limit for duty in self.duties):
            raise InputError(f"{self.key}.duty goes beyond its limit of {self.limit}%")
        if self.angle and not (
            len(self.angle) == 2
            and -_MOST_DEGREES <= self.angle[0] < self.angle[1] <= _MOST_DEGREES
        ):
            raise InputError(f"{self.key}.angle is the least and the most degrees, as in [5, 120]")
        if len(set(self.switches)) < len(self.switches):
            raise InputError(f"each switch of {self.key} needs a pin of its own")

    @property
    def key(self) -> str:
        """Where a device file has it."""
        return f"motor.{self.name}"

    @property
    def switches(self) -> tuple[int, ...]:
        return tuple(pin for name in SWITCHES if (pin := getattr(self, name)) is not None)

    def check(self, model: ModelFacts) -> None:
        """Raise unless only the wearer's muscle can make this model ask for drive."""
        if model.labels:
            self._check_classes(model)
        elif self.duties:
            raise InputError(f"{self.key}.duty is for classes; this model takes `full_at`")
        elif not model.directions:
            self._check_torque(model)
        if self.angle and not model.sensors.joint:
            raise InputError(
                f"{self.key}.angle needs a model that reads an angle sensor, as the recipe torque "
                "does with a channel as its target; else drop it, and fit limit switches"
            )

    def _check_classes(self, model: ModelFacts) -> None:
        if self.full_at or len(self.duties) != len(model.labels) or not any(self.duties):
            raise InputError(
                f"{self.key} needs a `duty` for one class or more, as in "
                f"duty = {{ {model.labels[-1]} = {self.limit} }}, and no `full_at`"
            )
        if model.rest is None and all(self.duties) and not model.per_movement:
            raise InputError(f"{self.key}.duty leaves no class that stops the motor")
        if model.rest is not None and self.duties[model.rest]:
            raise InputError(f"{self.key}.duty.{model.labels[model.rest]} would drive at rest")

    def _check_torque(self, model: ModelFacts) -> None:
        sensors = model.sensors
        if not sensors.muscle or (model.pipeline.aux and not sensors.joint):
            raise InputError(
                f"{self.key}: this model cannot tell a resting muscle from a working one, so it "
                "would drive a relaxed arm. Train it again with the recipe torque or effort, on "
                "recordings that have both movements and some seconds of rest"
            )
        if self.full_at is None:
            raise InputError(
                f"{self.key}.full_at is missing; it is the torque, in {model.unit}, that asks for "
                "`limit`"
            )
