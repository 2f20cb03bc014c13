"""What a command assumed of its recordings: the account that it prints before its result."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from myoedge.files.recording import Recording

_MOST_NAMES = 10  # in one line; the JSON has them all


@dataclass(frozen=True)
class Assumptions:
    """`inputs` are the channels that are read, and `left_out` has the reason for each other one.

    `sensor_from` says how the `sensor` is known, `trials` what one trial is, and `roles` what
    each label stands for.
    """

    inputs: tuple[str, ...]
    sensor: str
    sensor_from: str
    rate: float
    left_out: Mapping[str, str] = field(default_factory=dict)
    trials: str = ""
    roles: Mapping[str, str] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        """For the JSON's key `assumed`. `Assumptions(**that)` is the way back."""
        return asdict(self) | {"inputs": list(self.inputs)}

    def rows(self) -> dict[str, str]:
        """Each line under its title, for a table. Those with nothing to say are left out."""
        rows = {
            "inputs": _listed(self.inputs),
            "left out": _by_reason(self.left_out),
            "sensor": f"{self.sensor}, {self.sensor_from}",
            "rate": f"{self.rate:g} Hz",
            "trials": self.trials,
            "labels": _by_reason(self.roles),
        }
        return {title: "".join(filter(str.isprintable, row)) for title, row in rows.items() if row}

    def text(self) -> str:
        return "\n".join(
            ["Assumed", *(f"  {title:8}  {row}" for title, row in self.rows().items())]
        )


def channel_title(recording: Recording, number: int) -> str:
    """Such as "2 Triceps", or "2" for a channel with no name."""
    name = recording.channel(number).name
    return str(number) if name == f"ch{number}" else f"{number} {name}"


def sensor_from(is_given: bool, recordings: Iterable[Recording]) -> str:
    """How the kind of sensor is known, in a few words."""
    if is_given:
        return "as given"
    if any(recording.sensor for recording in recordings):
        return "as the files state"
    return "judged from the signal"


def _listed(names: Iterable[str]) -> str:
    names = list(names)
    more = f" and {len(names) - _MOST_NAMES} more" if len(names) > _MOST_NAMES else ""
    return ", ".join(names[:_MOST_NAMES]) + more


def _by_reason(reasons: Mapping[str, str]) -> str:
    """Such as "fist, open (gesture); rest (rest, by its name)"."""
    return "; ".join(
        f"{_listed(name for name in reasons if reasons[name] == reason)} ({reason})"
        for reason in dict.fromkeys(reasons.values())
    )
