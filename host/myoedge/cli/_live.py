"""The options of every verb that reads a live source."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from myoedge.cli._shared import warn

if TYPE_CHECKING:
    from myoedge.acquire.source import LiveSource

Format = Annotated[
    str, typer.Option(help="What the board runs: myoedge, text, olimex, chords or spikershield.")
]
Board = Annotated[str | None, typer.Option(help="Only to insist on one: mega, due, uno or nano.")]
Stimulus = Annotated[
    Path | None,
    typer.Option(help="Play this waveform on a Due's DAC0, for an isolated stimulator."),
]
Arm = Annotated[bool, typer.Option("--arm", help="Allow the stimulus, for this run.")]
Cap = Annotated[float | None, typer.Option(help="The most volts of stimulus allowed.")]
Baud = Annotated[int | None, typer.Option(help="By default, the format's usual one.")]
Rate = Annotated[
    float | None,
    typer.Option(help="Samples a second. By default the sketch's or the file's own, or 1000."),
]
Channels = Annotated[int | None, typer.Option(help="How many, from pin A0 up.")]
Sensor = Annotated[str | None, typer.Option(help="raw, olimex, rectified or envelope.")]
Seconds = Annotated[float | None, typer.Option(help="How long. Until stopped, if left out.")]
Model = Annotated[
    Path | None, typer.Option(help="Predicts on the board if that holds it, and otherwise here.")
]


@contextmanager
def warnings_shown(source: "LiveSource") -> Iterator[None]:
    """Show a source's warnings now, and at the end those that have come since."""
    warn(shown := source.warnings)
    try:
        yield
    finally:
        warn(message for message in source.warnings if message not in shown)
