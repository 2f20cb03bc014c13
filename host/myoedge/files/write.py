"""Write a recording as CSV, xlsx, EDF+ or MAT. The reader opens each of them again."""

import csv
import re
from collections.abc import Callable, Iterator
from dataclasses import astuple
from itertools import groupby, zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from myoedge.errors import InputError
from myoedge.files.edf.export import write_edf
from myoedge.files.edf.layout import GAP, one_line
from myoedge.files.formats import xlsx
from myoedge.files.guards.atomic import all_or_nothing, replacing
from myoedge.files.guards.spreadsheet import as_text
from myoedge.files.options import how_to_choose_channels
from myoedge.files.read import open_recording
from myoedge.files.recording import Recording
from myoedge.files.text.header.headings import SYNTHETIC
from myoedge.messages import Warn, Warnings, on_command_line, option

_XLSX_ROWS = 2**20  # of a sheet, with its headings
_MAT_BYTES = 2**31  # of a variable, up to version 7
_BATCH = 10_000  # rows that are turned into Python objects at a time
_KINDS_NAMED = 4  # in a warning
_LARGEST_EXACT = 2**53  # integer in a float64


def write(recording: Recording, path: str | Path, force: bool = False) -> list[str]:
    """Write the format that the name ends in. Return warnings of what it cannot hold.

    `recording` goes to `path`, which is replaced only with `force`.

    >>> warnings = myoedge.write(myoedge.read("grip.edf"), "grip.csv")
    >>> myoedge.read("grip.csv").duration
    1.0
    """
    path = Path(path)
    if path.suffix.lower() == ".edf":
        with all_or_nothing():
            return write_edf(recording, path, force)
    if not (writer := _WRITERS.get(path.suffix.lower())):
        bids = f"pass {option('bids')}" if on_command_line() else "call `write_bids`"
        raise InputError(f"{path} must end in {', '.join(_WRITERS)} or .edf; for a study, {bids}")
    warnings = Warnings()
    with replacing(path, force, open_recording) as temporary:
        writer(recording, temporary, warnings)
    return list(warnings)


def _headings(recording: Recording) -> list[str]:
    """Each run of channels at one rate has a time column before it."""
    headings = []
    for _, channels in groupby(recording.channels, key=lambda channel: channel.rate):
        headings.append(f"time {SYNTHETIC} (s)" if recording.synthetic else "time (s)")
        headings += [one_line(f"{c.name} ({c.unit})" if c.unit else c.name) for c in channels]
    return headings


def _rows(recording: Recording) -> Iterator[tuple[float | None, ...]]:
    """Whole numbers stay whole, and a gap is an empty cell."""
    for start in range(0, max(len(channel.values) for channel in recording.channels), _BATCH):
        columns = []
        for rate, channels in groupby(recording.channels, key=lambda channel: channel.rate):
            parts = [channel.values[start : start + _BATCH] for channel in channels]
            times = np.arange(start, start + max(map(len, parts))) / rate
            columns.append(np.round(times, 9).tolist())
            for part in parts:
                cells = part.astype(object)
                whole = (part == np.round(part)) & (np.abs(part) < _LARGEST_EXACT)
                cells[whole] = part[whole].astype(np.int64)
                cells[np.isnan(part)] = None
                columns.append(cells.tolist())
        yield from zip_longest(*columns)


def _write_csv(recording: Recording, path: Path, warn: Warn) -> None:
    headings = [as_text(heading) for heading in _headings(recording)]
    encoding = "utf-8" if "".join(headings).isascii() else "utf-8-sig"  # or Excel garbles them
    with path.open("w", encoding=encoding, newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(headings)
        table.writerows(_rows(recording))
    left_out = sum(not event.label.startswith(GAP) for event in recording.events)
    if left_out:
        warn(f"CSV has no room for the {left_out} events; the other formats do")
    _warn_of_kinds(recording, warn)


def _warn_of_kinds(recording: Recording, warn: Warn) -> None:
    """A table's headings have only names and units, and kinds decide what is taken for EMG."""
    if kinds := [f"'{c.name}' is {c.kind}" for c in recording.channels if c.kind]:
        more = f" and {len(kinds) - _KINDS_NAMED} more" if len(kinds) > _KINDS_NAMED else ""
        warn(
            f"a table has no room for the channels' kinds ({', '.join(kinds[:_KINDS_NAMED])}"
            f"{more}), so only their names will say which are EMG; EDF+ and MAT keep them"
        )


def _write_xlsx(recording: Recording, path: Path, warn: Warn) -> None:
    if (length := max(len(channel.values) for channel in recording.channels)) >= _XLSX_ROWS:
        raise InputError(
            f"a sheet holds {_XLSX_ROWS - 1:,} samples, not {length:,}; write CSV, EDF+ or MAT"
        )
    openpyxl = xlsx.library()
    book = openpyxl.Workbook(write_only=True)

    def text(sheet: Any, value: str) -> Any:
        cell = openpyxl.cell.WriteOnlyCell(sheet, re.sub("[\ufffe\uffff]", "", one_line(value)))
        cell.data_type = "s"  # or a leading = would make it a formula
        return cell

    sheet = book.create_sheet("samples")
    sheet.append([text(sheet, heading) for heading in _headings(recording)])
    for row in _rows(recording):
        sheet.append(row)
    if recording.events:
        sheet = book.create_sheet("events")
        sheet.append(["onset (s)", "duration (s)", "label"])
        for event in recording.events:
            sheet.append([event.onset, event.duration, text(sheet, event.label)])
    book.save(path)
    _warn_of_kinds(recording, warn)


def _write_mat(recording: Recording, path: Path, warn: Warn) -> None:
    from scipy.io import savemat

    channels = recording.channels
    shape = (max(len(channel.values) for channel in channels), len(channels))
    if 8 * shape[0] * shape[1] >= _MAT_BYTES:
        raise InputError(
            f"a MAT variable holds 2 GB; write EDF+, "
            f"or fewer channels with {how_to_choose_channels()}"
        )
    data = np.full(shape, np.nan, order="F")
    for column, channel in zip(data.T, channels, strict=True):
        column[: len(channel.values)] = channel.values
    rates = [channel.rate for channel in channels]
    variables: dict[str, Any] = {
        "data": data,
        "rate": np.array(rates if len(set(rates)) > 1 else rates[0], float),
        "names": np.array([channel.name for channel in channels], object),
        "units": np.array([channel.unit for channel in channels], object),
        "synthetic": recording.synthetic,
    }
    if any(kinds := [channel.kind for channel in channels]):
        variables["channel_kinds"] = np.array(kinds, object)
    if recording.events:
        onsets, durations, labels = zip(*map(astuple, recording.events), strict=True)
        variables["events"] = {
            "onset": onsets,
            "duration": durations,
            "label": np.array(labels, object),
        }
    savemat(str(path), variables, appendmat=False, do_compression=True)


_WRITERS: dict[str, Callable[[Recording, Path, Warn], None]] = {
    ".csv": _write_csv,
    ".xlsx": _write_xlsx,
    ".mat": _write_mat,
}
