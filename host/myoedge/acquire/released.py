"""The first release's ways to open a board. New code calls `open_source`."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from myoedge.acquire.opening import OUR_FORMAT, open_source
from myoedge.acquire.source import Client, LiveSource
from myoedge.boards.analog import Pins
from myoedge.link.items import Item
from myoedge.link.publish import StreamInfo
from myoedge.stages.integer_model import IntegerModel

if TYPE_CHECKING:
    from myoedge.model.model import Model


@dataclass(frozen=True)
class Live:
    source: StreamInfo
    items: Iterator[Item]
    board: Client | None


@contextmanager
def open_live(
    port: str | None = None,
    *,
    format: str = OUR_FORMAT,
    rate: float | None = None,
    channels: int | tuple[int, ...] | None = None,
    pins: Pins | None = None,
    model: IntegerModel | None = None,
    seconds: float | None = None,
    baud: int | None = None,
) -> Iterator[Live]:
    """`open_source`, with its stream started."""
    with open_source(
        port, format=format, baud=baud, rate=rate, channels=channels, pins=pins, model=model,
        realtime=True,
    ) as source:  # fmt: skip
        yield Live(source.info, source.stream(seconds), source.client)


def board_feed(
    port: str | None,
    rate: float = 1000.0,
    channels: int | tuple[int, ...] | None = None,
    sensor: str = "raw",
    realtime: bool = False,
    *,
    pins: Pins | None = None,
    baud: int | None = None,
) -> AbstractContextManager[LiveSource]:
    """`open_source`, for the raw samples of our firmware."""
    return open_source(
        port, baud=baud, rate=rate, channels=channels, pins=pins, sensor=sensor, realtime=realtime
    )


def file_feed(
    path: str | Path,
    rate: float | None = None,
    use: tuple[int, ...] | None = None,
    sensor: str | None = None,
    model: "Model | None" = None,
    realtime: bool = True,
) -> LiveSource:
    """`open_source` for a file, which needs no closing."""
    with open_source(
        file=path, rate=rate, channels=use, sensor=sensor, model=model, realtime=realtime
    ) as source:
        return source
