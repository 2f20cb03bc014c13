"""One benchmark's result."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Row:
    """Less is better in every `unit`. `met` says whether `target` holds."""

    name: str
    ours: float
    baseline: float
    unit: str
    target: str
    met: bool
    details: dict[str, object] = field(default_factory=dict)

    @property
    def ratio(self) -> float:
        """Above 1, we win."""
        return self.baseline / self.ours
