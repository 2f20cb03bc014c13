"""Each data set: who made it, where it is, and what the names of its files mean."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from myoedge.datasets import curl_marks
from myoedge.files.studies.study import Row

Fields = dict[str, str]


@dataclass(frozen=True)
class Dataset:
    """Files at one `commit` of a GitHub `repository`. `hashes/NAME.txt` lists them.

    `pattern` matches a file's path in our folder. Its groups fill in `original`, which is the path
    in the repository, and `rows` turns them into the file's rows of a study.
    `marks` is the commit and path of a file that `rows` needs beside the recordings.
    """

    name: str
    credit: str
    repository: str
    commit: str
    pattern: str
    original: str
    rows: Callable[[Path, Fields], Iterator[Row]]
    marks: tuple[str, str] | None = None

    def hashes(self) -> dict[str, str]:
        """The SHA-256 of each file, by its path in our folder."""
        table = Path(__file__).parent / "hashes" / f"{self.name}.txt"
        return dict(line.split() for line in table.read_text().splitlines())

    def fields(self, path: str) -> Fields:
        match = re.fullmatch(self.pattern, path)
        assert match, path
        return match.groupdict()

    def address(self, path: str) -> str:
        """Where a file is, under GitHub's server of raw files."""
        original = self.original.format(path=path, **self.fields(path))
        return f"{self.repository}/{self.commit}/{original}"


_GESTURES = ("rest", "flexion", "extension", "pronation", "supination", "grip", "open")
_SHIFT = ("close", "open", "rest", "extension", "flexion")
_CUES = ("rest", "flexion", "extension", "radial", "ulnar", "pronation", "supination", "fist")
_CUE_COLUMN = "9"
_MYO_RATE = 200


def _gestures(file: Path, fields: Fields) -> Iterator[Row]:
    label, trial = _GESTURES[int(fields["gesture"]) - 1], fields["repetition"]
    split = "train" if trial in ("1", "2") else "test"
    yield Row(file, label, trial, fields["subject"], split, rate=1000)


def _efforts(file: Path, fields: Fields) -> Iterator[Row]:
    label, effort = _GESTURES[int(fields["gesture"]) - 1], float(fields["effort"])
    yield Row(file, label, subject=fields["subject"], rate=1000, numbers={"effort_percent": effort})


def _shift(file: Path, fields: Fields) -> Iterator[Row]:
    label, trial = _SHIFT[int(fields["gesture"])], f"{fields['part']}-{fields['repetition']}"
    session = "before" if fields["part"] == "training" else "after"
    yield Row(file, label, trial, f"P{fields['person']}", rate=_MYO_RATE, session=session)


def _continuous(file: Path, fields: Fields) -> Iterator[Row]:
    if fields["gesture"] != "0":  # which is cued as rest, though the arm moves a little
        yield Row(
            file,
            subject=fields["subject"],
            session=fields["session"],
            rate=_MYO_RATE,
            labels=_CUE_COLUMN,
            classes=tuple((str(cue), name) for cue, name in enumerate(_CUES)),
        )


def _curls(file: Path, fields: Fields) -> Iterator[Row]:
    for label, start, end in curl_marks.phases(file):
        yield Row(file, label, file.stem, fields["subject"], start=start, end=end)


_SCHEME = "Scheme and Englehart 2013"
_INTENSITY = ("LibEMG/ContractionIntensity", "18139b3a7705f2ac523b6a7435830ab470435292")
_ALL = (
    Dataset(
        "gestures",
        _SCHEME,
        *_INTENSITY,
        pattern=r"(?P<subject>S\d)/S\d_Ramp_C(?P<gesture>\d)_R(?P<repetition>\d)\.csv",
        original="{path}",
        rows=_gestures,
    ),
    Dataset(
        "efforts",
        _SCHEME,
        *_INTENSITY,
        pattern=r"(?P<subject>S\d)/S\d_(?P<effort>\d+)P_C(?P<gesture>\d)_R1\.csv",
        original="{path}",
        rows=_efforts,
    ),
    Dataset(
        "shift",
        "Campbell, Eddy, Bateman, Côté-Allard and Scheme 2024, J NeuroEng Rehabil 21:70",
        "LibEMG/CIILData",
        "b7230dd253b3cd2c2603f5fdeb0c3711551ba19f",
        pattern=r"P(?P<person>\d)/(?P<part>\w+)/R_(?P<repetition>\d)_C_(?P<gesture>\d)\.csv",
        original="ElectrodeShift/subject{person}/{part}/R_{repetition}_C_{gesture}.csv",
        rows=_shift,
    ),
    Dataset(
        "continuous",
        "A. Francic, under the MIT licence",
        "aljazfrancic/myo-readings-dataset",
        "2630b1dd8b83b2fa386f06d536f64254ad541ac5",
        pattern=r"(?P<subject>\d+)/(?P<session>\d)/(?P<gesture>\d)\.txt",
        original="_readings_right_hand/{subject}-{session}/{gesture}.txt",
        rows=_continuous,
    ),
    Dataset(
        "curls",
        "Thomas and Wahlstrom 2025",
        "j-tom03/IMU-EMG-RPE-Estimation",
        "e6c76f04162b0fb13150be9b7cf96f7fa196311f",
        pattern=r"(?P<subject>A321)_\d+_\d+\.csv",
        original="Data/Raw Data/{path}",
        rows=_curls,
        marks=("b02b9bf292000a0e3ba690140090c44cf418e245", f"Code/Preprocessing/{curl_marks.FILE}"),
    ),
)
DATASETS = {dataset.name: dataset for dataset in _ALL}
