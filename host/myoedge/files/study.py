"""A study: a table with a row for each recording, or for each segment of one."""

import csv
import io
import math
import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from myoedge.errors import InputError
from myoedge.files.atomic import replacing
from myoedge.files.read import read
from myoedge.files.recording import Recording
from myoedge.files.spreadsheet import as_text, from_text

COLUMNS = ("file", "subject", "trial", "label", "split", "start", "end", "rate", "use")


@dataclass(frozen=True)
class Row:
    """One recording, or its seconds from `start` to `end`, or its channels in `use`.

    In a study that was read, `trial` is never empty: it falls back on the file's name.
    Further columns are in `numbers` if they hold numbers, and otherwise in `notes`.
    """

    file: Path
    label: str | None = None
    trial: str = ""
    subject: str | None = None
    split: str | None = None
    start: float | None = None
    end: float | None = None
    rate: float | None = None
    use: tuple[str, ...] | None = None
    numbers: dict[str, float] = field(default_factory=dict, hash=False)
    notes: dict[str, str] = field(default_factory=dict, hash=False)
    line: int = field(default=0, compare=False)


@dataclass(frozen=True, eq=False)
class Study:
    path: Path
    rows: tuple[Row, ...]
    warnings: tuple[str, ...] = ()
    _recordings: dict[tuple[Path, float | None], Recording] = field(
        default_factory=dict, repr=False
    )

    def load(self, row: Row, crop: bool = True) -> Recording:
        """Return a row's channels: its segment, or with `crop` off their whole length.

        Each file is read once, so rows share their arrays: copy one before changing it.
        """
        try:
            key = (row.file, row.rate)
            if key not in self._recordings:
                self._recordings[key] = read(row.file, row.rate)
            recording = self._recordings[key].select(row.use)
            if crop and (row.start is not None or row.end is not None):
                return recording.crop(row.start, row.end)
            return recording
        except InputError as error:
            message = str(error).replace("with --rate", "in a `rate` column")
            raise InputError(f"{self.path}, line {row.line}: {message}") from None


def read_study(path: str | Path) -> Study:
    """Read and check a study. The recordings are read later, by `Study.load`."""
    path = Path(path)
    if not path.is_file():
        raise InputError(f"{path}: no such file")
    reader = csv.DictReader(io.StringIO(path.read_text("utf-8-sig", "replace")), restval="")
    if "file" not in (reader.fieldnames or ()):
        raise InputError(f"{path} is not a study: it has no column named `file`")
    rows = []
    for cells in reader:
        try:
            rows.append(_row(path.parent, cells, reader.line_num))
        except InputError as error:
            raise InputError(f"{path}, line {reader.line_num}: {error}") from None
    if not rows:
        raise InputError(f"{path} lists no recordings")
    return Study(path, tuple(rows))


def _number(text: str) -> float | None:
    try:
        return float(text) if math.isfinite(float(text)) else None
    except ValueError:
        return None


def _row(folder: Path, cells: dict[str, str], line: int) -> Row:
    cells = {name: from_text(cell.strip()) for name, cell in cells.items() if name and cell.strip()}
    if "file" not in cells:
        raise InputError("`file` is empty")
    if not (file := folder / cells["file"]).is_file():
        raise InputError(f"{file} does not exist")
    numbers = {name: n for name, cell in cells.items() if (n := _number(cell)) is not None}
    for name in ("start", "end", "rate"):
        if name in cells and numbers.get(name, -1) < 0:
            raise InputError(f"`{name}` must be a number from 0 up, not {cells[name]!r}")
    if numbers.get("start", 0) >= numbers.get("end", math.inf):
        raise InputError("`end` must come after `start`")
    if cells.get("split", "train") not in ("train", "test"):
        raise InputError(f"`split` must be train or test, not {cells['split']!r}")
    return Row(
        file=file,
        label=cells.get("label"),
        trial=cells.get("trial", cells["file"]),
        subject=cells.get("subject"),
        split=cells.get("split"),
        start=numbers.get("start"),
        end=numbers.get("end"),
        rate=numbers.get("rate"),
        use=tuple(cells["use"].split(",")) if "use" in cells else None,
        numbers={name: n for name, n in numbers.items() if name not in COLUMNS},
        notes={n: cell for n, cell in cells.items() if n not in COLUMNS and n not in numbers},
        line=line,
    )


def write_study(path: str | Path, rows: Iterable[Row], force: bool = False) -> None:
    """Write the columns that any row uses, with paths relative to the study."""
    path = Path(path)
    table = [_cells(row, path.parent) for row in rows]
    used = dict.fromkeys(name for cells in table for name in cells)
    names = [name for name in COLUMNS if name in used or name == "file"]
    names += [name for name in used if name not in COLUMNS]
    with (
        replacing(path, force) as temporary,
        temporary.open("w", encoding="utf-8", newline="") as f,
    ):
        writer = csv.writer(f, lineterminator="\n")
        writer.writerow(map(as_text, names))
        writer.writerows([cells.get(name, "") for name in names] for cells in table)


def _cells(row: Row, folder: Path) -> dict[str, str]:
    values = {name: getattr(row, name) for name in COLUMNS} | row.numbers | row.notes
    values["file"] = Path(os.path.relpath(row.file.resolve(), folder.resolve())).as_posix()
    values["use"] = ",".join(row.use or ())
    return {
        name: as_text(value) if isinstance(value, str) else f"{value:.15g}"
        for name, value in values.items()
        if value not in (None, "")
    }
