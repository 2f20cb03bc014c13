"""All that the rules know of the model that they follow."""

from collections.abc import Collection
from dataclasses import dataclass

from myoedge.dsp.pipeline import Pipeline
from myoedge.rules.sensors import ANYWHERE, Band, Sensors

_EFFORT_SETTLING = 80


@dataclass(frozen=True)
class ModelFacts:
    """A classifier has `labels`, of which `rest` may be one, and perhaps `gives_effort` with each.
    With `per_movement` it gives a class once for each movement, and not for each window.

    A regression's integer value is in `unit` times 10**`decimals`. For the recipe `effort`, it has
    one or two `directions`, and with two it may see a co-contraction. A model that `wakes` knows a
    wake gesture. Only MicroPython's watch, and the button's own, do not look for `lifting`
    electrodes.
    """

    pipeline: Pipeline
    labels: tuple[str, ...] = ()
    unit: str = ""
    decimals: int = 0
    sensors: Sensors = Sensors()  # noqa: RUF009 - frozen
    rest: int | None = None
    gives_effort: bool = False
    per_movement: bool = False
    directions: int = 0
    sees_cocontraction: bool = False
    wakes: bool = False
    lifting: bool = True

    @property
    def settling(self) -> int:
        """The ms that outputs wait at first, beyond the usual. At power-on, a raw sensor's offset
        passes for a squeeze, and lingers in the filters."""
        return _EFFORT_SETTLING if self.directions and self.pipeline.bipolar else 0

    def bands(self, quiet: Collection[int]) -> tuple[Band, ...]:
        """Where each channel may lie still, if those in `quiet` may do so anywhere."""
        learnt = self.sensors.quiet or [()] * self.pipeline.channels
        return tuple(ANYWHERE if channel in quiet else band for channel, band in enumerate(learnt))

    def meaning(self, value: int) -> str | float:
        """An integer result as a label, or as a number in `unit`."""
        return self.labels[value] if self.labels else value / 10.0**self.decimals

    def integer(self, value: float) -> int:
        """A number in `unit` as a regression gives it."""
        return round(value * 10.0**self.decimals)
