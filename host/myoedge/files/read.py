"""The one reader."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from myoedge.errors import InputError
from myoedge.files.edf_reader import read_edf
from myoedge.files.recording import Channel, Recording


def read(path: str | Path, rate: float | None = None) -> Recording:
    """Read a recording. `rate` is for files that do not state their own."""
    path = Path(path)
    if not path.is_file():
        raise InputError(f"{path}: no such file")
    if rate is not None and not (rate > 0 and math.isfinite(rate)):
        raise InputError(f"the rate must be above 0 Hz, not {rate:g}")
    recording = read_edf(path) if path.suffix.lower() == ".edf" else _read_text(path, rate)
    return replace(recording, source=str(path))


def _read_text(path: Path, rate: float | None) -> Recording:
    rows, names = [], []
    for line in path.read_text("utf-8-sig", "replace").splitlines():
        cells = line.replace("\t", ",").split(",")
        try:
            if line.strip():
                rows.append([float(cell) if cell.strip() else math.nan for cell in cells])
        except ValueError:
            if rows:
                raise InputError(f"{path}: {line!r} is not a row of numbers") from None
            names = cells
    if len({len(row) for row in rows}) != 1:
        raise InputError(f"{path} is not a table of numbers")
    columns = list(np.array(rows).T)
    if len(names) != len(columns):
        names = [f"ch{number}" for number in range(1, len(columns) + 1)]
    if names[0] == "time":
        times = columns.pop(0)
        names, rate = names[1:], rate or round((len(times) - 1) / (times[-1] - times[0]), 6)
    if rate is None:
        raise InputError(f"{path} does not state its sample rate; give it with --rate")
    columns = [column[: np.flatnonzero(~np.isnan(column))[-1] + 1] for column in columns]
    return Recording(tuple(Channel(n, "", rate, c) for n, c in zip(names, columns, strict=True)))
