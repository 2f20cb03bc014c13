"""A study: a table with a row for each recording, or for each segment of one."""

import csv
import math
import os
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from myoedge.errors import InputError, NotAStudyError
from myoedge.files.guards.atomic import replacing
from myoedge.files.guards.inputs import same_file
from myoedge.files.guards.spreadsheet import as_text
from myoedge.files.options import Options, with_those_in_force
from myoedge.files.read import read
from myoedge.files.recording import Recording
from myoedge.files.studies import table as study_table
from myoedge.files.studies.headings import unused
from myoedge.messages import Warnings, ignore, study_row
from myoedge.reprs import classes, counted, short_repr

COLUMNS = (
    "file", "subject", "session", "trial", "label", "labels", "classes", "leave_out", "split",
    "start", "end", "rate", "use",
)  # fmt: skip
READING = ("encoding", "separator", "decimal", "time_column", "time_unit", "sheet")
_MOST_SLIPS = 10


@dataclass(frozen=True)
class Row:
    """One recording, or its seconds from `start` to `end`, or its channels in `use`.

    `labels` is the channel that holds a class for each sample. `classes` pairs its values with
    names, and `leave_out` lists classes to ignore.
    In a study that was read, a row with no `labels` and no `trial` takes its file's name for one.
    A `session` is one wearing of the electrodes.
    `options` are for the reader. Further columns are in `numbers`, or else in `notes`.
    `written` has the cells of a row that was read, as they were typed.
    `table` is where its `line` is, if several studies were joined.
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
    options: dict[str, Any] = field(default_factory=dict, hash=False)
    session: str | None = None
    labels: str | None = None
    classes: tuple[tuple[str, str], ...] = ()
    leave_out: tuple[str, ...] = ()
    written: dict[str, str] = field(default_factory=dict, compare=False, repr=False)
    table: Path | None = field(default=None, compare=False, repr=False)


@dataclass(frozen=True, eq=False)
class Study:
    """The `rows` of the table at `path`, and `warnings` of likely slips. See docs/studies.md.

    >>> study = myoedge.read_study("loads.csv")
    >>> study.load(study.rows[0]).duration
    1.0
    """

    path: Path
    rows: tuple[Row, ...]
    warnings: tuple[str, ...] = ()
    _recordings: dict[object, Recording] = field(default_factory=dict, repr=False)

    def __repr__(self) -> str:
        labels = list(dict.fromkeys(row.label for row in self.rows if row.label))
        return short_repr(
            self,
            str(self.path),
            counted(len(self.rows), "row"),
            classes(labels) if labels else "",
            counted(len(self.warnings), "warning") if self.warnings else "",
        )

    def load(self, row: Row, crop: bool = True, **options: Any) -> Recording:
        """Return a row's channels: its segment, or with `crop` off their whole length.

        Each file is read once, so rows share their arrays: copy one before changing it.
        """
        try:
            own = {"rate": row.rate, "labels": row.labels}
            options = with_those_in_force(row.options | options | own)
            key = (row.file, *options.items())
            if key not in self._recordings:
                self._recordings[key] = read(row.file, advice="columns", **options)
            recording = self._recordings[key].select(row.use)
            if crop and (row.start is not None or row.end is not None):
                return recording.crop(row.start, row.end)
            return recording
        except InputError as error:
            raise type(error)(f"{row.table or self.path}, line {row.line}: {error}") from None


def read_study(path: str | Path, missing_ok: bool = False) -> Study:
    """Read and check a study, in text or xlsx. The recordings are read later, by `Study.load`.

    `path` is the table, or a folder that holds `study.csv`. With `missing_ok`, a file that does
    not exist is an error only when its row is loaded.

    >>> myoedge.read_study("loads.csv")
    <Study | loads.csv, 4 rows>
    """
    path, warnings = Path(path), Warnings()
    if (path / "study.csv").is_file():
        path /= "study.csv"
    if not path.exists():
        raise InputError(f"{path}: no such file")
    if not path.is_file():
        raise NotAStudyError(f"{path}: it is not a study")
    try:
        table = study_table.read(path, warnings)
    except InputError as error:
        raise type(error)(f"{path}: {error}") from None
    study = study_of_cells(path, table, missing_ok)
    return replace(study, warnings=(*(f"{path}: {each}" for each in warnings), *study.warnings))


def study_of_cells(path: Path, table: list[tuple[int, dict[str, str]]], missing_ok: bool) -> Study:
    """Check each line's cells. Files are relative to `path`, the table's own."""
    warnings, rows = Warnings(), list[Row]()
    headings = dict.fromkeys(name for _, cells in table for name in cells)
    for line, cells in table:
        try:
            with study_row():
                rows.append(row_from_cells(path.parent, cells, line, missing_ok))
        except InputError as error:
            raise InputError(f"{path}, line {line}: {error}") from None
    if not rows:
        raise InputError(f"{path} lists no recordings")
    for message in unused(headings, (*COLUMNS, *READING)):
        warnings(message)
    for slip in likely_slips(rows):
        warnings(slip)
    return Study(path, tuple(rows), tuple(f"{path}: {warning}" for warning in warnings))


def is_study(path: str | Path) -> bool:
    """Whether it is a folder with a study in it, or a table of files, and not a recording."""
    path = Path(path)
    if not path.is_file():
        return (path / "study.csv").is_file()
    with path.open("rb") as file:
        if re.match(rb'(\xef\xbb\xbf)?"?file"?[,;\r\n]', file.read(16)):
            return True
    if path.suffix.lower() not in (".csv", ".tsv", ".txt", ".xlsx"):
        return False
    try:
        table = study_table.read(path, ignore)
    except InputError:
        return False
    # A recording's own header may have a line that starts with "File".
    files = (_find(path.parent, cells["file"], True) for _, cells in table if "file" in cells)
    return any(map(os.path.isfile, files))


def row_from_cells(folder: Path, cells: dict[str, str], line: int, missing_ok: bool = False) -> Row:
    if "file" not in cells:
        raise InputError("`file` is empty")
    file = _find(folder, cells["file"], missing_ok)
    options: dict[str, Any] = {name: cells.pop(name) for name in READING if name in cells}
    numbers = {
        name: value
        for name, cell in cells.items()
        if (value := study_table.quantity(name, cell)) is not None
    }
    for name in ("start", "end", "rate"):
        if name in cells and numbers.get(name, -1) < 0:
            raise InputError(f"`{name}` must be a number from 0 up, not {cells[name]!r}")
    if numbers.get("start", 0) >= numbers.get("end", math.inf):
        raise InputError("`end` must come after `start`")
    split = cells.get("split", "").lower().removesuffix("ing")
    if "split" in cells and split not in ("train", "test"):
        raise InputError(f"`split` must be train or test, not {cells['split']!r}")
    if "label" in cells and "labels" in cells:
        raise InputError("give the class in `label`, or its channel in `labels`, but not both")
    own_trial = "" if "labels" in cells else _relative(file, folder)
    return Row(
        file=file,
        label=cells.get("label"),
        trial=_plain(cells.get("trial", "")) or own_trial,
        subject=cells.get("subject"),
        split=split or None,
        start=numbers.get("start"),
        end=numbers.get("end"),
        rate=Options(numbers.get("rate"), **options).rate,
        use=listed(cells.get("use", "")) or None,
        numbers={name: n for name, n in numbers.items() if name not in COLUMNS},
        notes={n: cell for n, cell in cells.items() if n not in COLUMNS and n not in numbers},
        options=options,
        line=line,
        written=cells,
        session=_plain(cells.get("session", "")) or None,
        labels=_plain(cells.get("labels", "")) or None,
        classes=class_names(cells.get("classes", "")),
        leave_out=listed(cells.get("leave_out", "")),
    )


def listed(cell: str) -> tuple[str, ...]:
    """The entries of a cell such as `1,5`."""
    return tuple(entry.strip() for entry in re.split("[,;]", cell) if entry.strip())


def class_names(cell: str) -> tuple[tuple[str, str], ...]:
    """The pairs of a cell such as `0=rest,1=fist`."""
    pairs = [entry.partition("=") for entry in listed(cell)]
    if not all(value and name for value, _, name in pairs):
        raise InputError(f"`classes` is such as 0=rest,1=fist, not {cell!r}")
    return tuple((value.strip(), name.strip()) for value, _, name in pairs)


def _plain(name: str) -> str:
    """A spreadsheet may save trial 3 as 3.0."""
    return re.sub(r"^(\d+)[.,]0+$", r"\1", name)


def _find(folder: Path, name: str, missing_ok: bool = False) -> Path:
    """Find a file whose name was written on Windows or macOS, where case does not matter."""
    if (folder / name).is_file():
        return folder / name
    path = Path("/") if name.startswith("/") else folder
    for part in name.replace("\\", "/").split("/"):
        path = _child(path, part)
    if missing_ok or path.is_file():
        return path
    if re.match(r"[A-Za-z]:[\\/]", name):
        raise InputError(f"{name} is not on this computer; give the path relative to the study")
    raise InputError(f"{path} does not exist")


def _child(folder: Path, name: str) -> Path:
    """The entry of this name, or else the only one that differs from it just in case."""
    if folder.is_dir() and not (folder / name).exists():
        matches = [entry for entry in folder.iterdir() if _folded(entry.name) == _folded(name)]
        if len(matches) == 1:
            return matches[0]
    return folder / name


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold()


def likely_slips(rows: list[Row]) -> list[str]:
    """Slips of the kind that a spreadsheet hides."""
    warn = Warnings()
    spellings: dict[str, str] = {}
    first_lines: dict[Row, int] = {}
    numeric_columns = {name for row in rows for name in row.numbers}
    for row in rows:
        if row.label:
            first = spellings.setdefault(_folded(row.label).rstrip("."), row.label)
            if first != row.label:
                warn(
                    f"the labels {first!r} and {row.label!r} are two classes, "
                    "though nearly the same"
                )
        first_line = first_lines.setdefault(row, row.line)
        if first_line != row.line:
            warn(f"line {row.line} repeats line {first_line}")
        for name in numeric_columns & row.notes.keys():
            warn(f"line {row.line}: `{name}` is {row.notes[name]!r}, not a number")
    return list(warn)[:_MOST_SLIPS]


def write_study(path: str | Path, rows: Iterable[Row], force: bool = False) -> None:
    """Write the columns that any row uses, with paths relative to the study."""
    path, rows = Path(path), list(rows)
    if any(same_file(path, row.file) for row in rows):
        raise InputError(f"{path} is a recording that the study lists; choose another name")
    table = [_cells(row, path.parent) for row in rows]
    used = dict.fromkeys(name for cells in table for name in cells)
    names = [name for name in COLUMNS if name in used or name == "file"]
    names += [name for name in used if name not in COLUMNS]
    with (
        replacing(path, force, lambda draft: read_study(draft, missing_ok=True)) as temporary,
        temporary.open("w", encoding="utf-8", newline="") as f,
    ):
        writer = csv.writer(f, lineterminator="\n")
        writer.writerow(map(as_text, names))
        writer.writerows([cells.get(name, "") for name in names] for cells in table)


def _cells(row: Row, folder: Path) -> dict[str, str]:
    values = {name: getattr(row, name) for name in COLUMNS} | row.numbers | row.notes | row.options
    values["file"] = _relative(row.file.resolve(), folder.resolve())
    values["use"] = ",".join(row.use or ())
    values["classes"] = ",".join(map("=".join, row.classes))
    values["leave_out"] = ",".join(row.leave_out)
    return {
        name: as_text(value) if isinstance(value, str) else f"{value:.15g}"
        for name, value in values.items()
        if value not in (None, "")
    }


def _relative(file: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(file, folder)).as_posix()
    except ValueError:  # on Windows, no relative path leads to another drive
        return file.resolve().as_posix()
