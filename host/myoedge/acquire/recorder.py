"""Record a stream to EDF+ as it arrives."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

from myoedge.acquire.firmware import firmware_source
from myoedge.acquire.source import LiveSource
from myoedge.analysis.levels import LevelWatch
from myoedge.boards.sensors import sensor as sensor_profile
from myoedge.boards.settings import Settings
from myoedge.errors import DeviceError
from myoedge.files.edf.layout import Signal
from myoedge.files.edf.writer import EdfWriter
from myoedge.files.stimulus import CHANNEL as STIMULUS
from myoedge.link.device import Device
from myoedge.link.items import Block, Item

Progress = Callable[[float, int], None]
"""Told the seconds recorded and the samples lost so far."""


@dataclass(frozen=True)
class Recorded:
    """`samples` is each channel's length, of which `lost` are marked as gaps.

    `warnings` names the channels that were flat or clipped.
    """

    path: Path
    rate: float
    samples: int
    lost: int
    interrupted: bool
    warnings: tuple[str, ...] = ()


def open_writer(
    device: Device,
    settings: Settings,
    path: Path,
    sensor: str = "raw",
    force: bool = False,
    extra: Iterable[Signal] = (),
) -> EdfWriter:
    """A new file for a run's raw counts. The run is checked first, so a refusal leaves no file."""
    return firmware_source(device, settings, sensor).writer(path, force, extra=extra)


def store(writer: EdfWriter, item: Item) -> None:
    """Write an item if it is a raw block, with the gap before it."""
    if isinstance(item, Block) and not item.filtered:
        if item.lost:
            writer.gap(item.lost, item.reason)
        writer.write(item.values)


def write_all(
    items: Iterable[Item], writer: EdfWriter, rate: float, progress: Progress | None = None
) -> Recorded:
    """Store items until they end or Ctrl-C is pressed, then close the file."""
    interrupted, levels = False, _level_watch(writer)
    with writer:
        try:
            for item in items:
                store(writer, item)
                if isinstance(item, Block) and not item.filtered:
                    levels.add(item.values[:, : levels.channels])
                if progress:
                    progress(writer.samples / rate, writer.lost)
        except KeyboardInterrupt:
            interrupted = True
    return Recorded(
        writer.path, rate, writer.samples, writer.lost, interrupted, tuple(levels.finish())
    )


def _level_watch(writer: EdfWriter) -> LevelWatch:
    """Watch the sensors' channels. A stimulus, which comes last, may well be flat."""
    names = [signal.name for signal in writer.signals if signal != STIMULUS]
    top = writer.adc.top if writer.adc else None
    return LevelWatch(names, writer.rate, top, sensor_profile(writer.sensor or "raw").bipolar)


def record_source(
    source: LiveSource,
    path: str | Path,
    seconds: float | None = None,
    *,
    force: bool = False,
    progress: Progress | None = None,
) -> Recorded:
    """Record raw samples to EDF+ for `seconds`, or until Ctrl-C.

    `source` is from `open_source`. `path` is replaced only with `force`, and `progress` is told how
    far it has come.

    >>> with myoedge.open_source("sim://mega", channels=2) as source:
    ...     myoedge.record_source(source, "new.edf", seconds=0.2).samples
    200
    """
    items = source.stream(seconds)
    writer = source.writer(Path(path), force)
    try:
        return write_all(items, writer, source.rate, progress)
    except DeviceError as error:
        if not writer.samples:
            raise
        raise DeviceError(
            f"{error}; {writer.path} holds the first {writer.samples} samples"
        ) from error


def record(
    device: Device,
    settings: Settings,
    path: str | Path,
    seconds: float | None = None,
    *,
    sensor: str = "raw",
    force: bool = False,
    progress: Progress | None = None,
) -> Recorded:
    """Record raw counts from a board that is open already.

    It records from `device`, run with `settings`, to the EDF file `path`, for `seconds` or until
    Ctrl-C. `sensor` is noted in the file, `force` replaces an earlier one, and `progress` is told
    how far it has come.

    >>> with myoedge.Device("sim://mega") as device:
    ...     myoedge.record(device, myoedge.Settings.for_sensor(1000, 2), "new.edf", 0.2).samples
    200
    """
    source = firmware_source(device, settings, sensor)
    return record_source(source, path, seconds, force=force, progress=progress)
