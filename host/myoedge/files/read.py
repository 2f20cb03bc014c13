"""The one reader. It goes by what a file holds, not by its name."""

import math
from collections import Counter
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from myoedge.errors import InputError, NoSignalError
from myoedge.files.guards.inputs import note_input
from myoedge.files.guards.limits import MOST_BYTES, backed_by
from myoedge.files.options import Advice, Options, with_those_in_force
from myoedge.files.readers import reader_for
from myoedge.files.recording import Recording
from myoedge.files.stored import in_memory, on_disk
from myoedge.messages import Warnings, study_row

_MOST_WARNINGS = 20


def read(
    path: str | Path, rate: float | None = None, *, advice: Advice = "convert", **options: Any
) -> Recording:
    """Read a recording. What had to be assumed is in its `warnings`.

    Parameters
    ----------
    path
        Text, EDF, MAT or another format of docs/files.md. What it holds decides, not its name.
    rate
        Samples a second, for a file that does not state them.
    advice
        Where a command's messages send the user to settle a doubt.
    **options
        `encoding`, `separator`, `decimal`, `time_column`, `time_unit`, `sheet` and `resample`,
        each taken from `reading`, or worked out from the file, if left out.

    Examples
    --------
    >>> myoedge.read("grip.edf").matrix()[0].shape
    (1000, 2)
    """
    return _open(Path(path), {"rate": rate, "advice": advice, **options})


def open_recording(path: str | Path, rate: float | None = None) -> Recording:
    """As `read`, but the values of EDF, WAV or any long file are `Stored` on the disk."""
    return _open(Path(path), {"rate": rate, "advice": "convert", "on_disk": True})


def _open(path: Path, options: dict[str, Any]) -> Recording:
    with study_row() if options["advice"] == "columns" else nullcontext():
        settings = Options(**with_those_in_force(options))
        if not path.is_file():
            raise InputError(f"{path}: {'it is not a file' if path.exists() else 'no such file'}")
        keep = on_disk if settings.on_disk else in_memory
        try:
            recording = keep(_read(path, settings))
        except InputError as error:
            raise type(error)(f"{path}: {error}") from error
        except MemoryError:
            raise InputError(
                f"{path}: it does not fit in this computer's memory; split it"
            ) from None
    note_input(path)
    return replace(_with_distinct_names(recording), source=str(path))


def _read(path: Path, options: Options) -> Recording:
    size = path.stat().st_size
    if not size:
        raise InputError("it is empty")
    if size > MOST_BYTES:
        raise InputError(f"it has {size / 2**30:.1f} GB; the limit is {MOST_BYTES >> 30} GB")
    warnings = Warnings()
    try:
        with backed_by(size), np.errstate(all="ignore"):  # a damaged file holds any numbers
            recording = reader_for(path).read(path, options, warnings)
    except NoSignalError as error:
        # The last warning says what was left out, which is the likely cause.
        raise NoSignalError("; ".join([str(error), *list(warnings)[-1:]])) from None
    if not any(len(channel.values) for channel in recording.channels):
        raise NoSignalError("it holds no samples")
    if not all(0 < channel.rate < math.inf for channel in recording.channels):
        raise InputError("it is damaged: a rate is not above 0 Hz")
    for message in recording.warnings:
        warnings(message)
    return replace(recording, warnings=_abridged(tuple(warnings)))


def _abridged(warnings: tuple[str, ...]) -> tuple[str, ...]:
    if len(warnings) <= _MOST_WARNINGS:
        return warnings
    return (*warnings[:_MOST_WARNINGS], f"and {len(warnings) - _MOST_WARNINGS} more warnings")


def _with_distinct_names(recording: Recording) -> Recording:
    seen: Counter[str] = Counter()
    channels = []
    for channel in recording.channels:
        seen[channel.name] += 1
        count = seen[channel.name]
        channels.append(
            channel if count == 1 else replace(channel, name=f"{channel.name} #{count}")
        )
    return replace(recording, channels=tuple(channels))
