"""What the paths of recordings say of their subject, session, label and trial."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import PurePosixPath

from myoedge.errors import UnclearStudyError
from myoedge.messages import Warn, option

Columns = dict[str, list[str]]
"""A study's columns, each with a cell for every file."""

_KEYS = {
    "subject": "subject|subj|sub|participant|person|user|s|p",
    "session": "session|sess|ses|day",
    "label": "class|gesture|label|movement|c|g",
    "trial": "repetition|trial|take|run|rep|r|t",
}
_KEYED = {
    name: re.compile(rf"(?<![^\W\d_])(?:{keys})[-_ ]?(\d+)(?![^\W\d_]{{2}})", re.IGNORECASE)
    for name, keys in _KEYS.items()
}
_SPLITS = {"train": "train", "training": "train", "test": "test", "testing": "test"}


def guess_columns(paths: Sequence[PurePosixPath], labelled: bool, warn: Warn) -> Columns:
    """Read the paths, which start below their common folder. `labelled` files need no `label`."""
    if len({len(path.parts) for path in paths}) > 1:
        raise _unclear(paths, "the recordings lie at different depths")
    columns: Columns = {}
    stems = _take_keyed([path.stem for path in paths], columns)
    folders = []
    for level in zip(*(path.parent.parts for path in paths), strict=True):
        if len(set(level)) > 1 and not _take_folders(list(level), columns):
            folders.append(list(level))
    if labelled:
        columns.pop("label", None)
    elif len(set(columns.get("label", ()))) < 2:
        _take_label(paths, stems, folders, columns, warn)
    if len(set(columns.get("trial", ()))) < 2:
        columns.pop("trial", None)
    free = [name for name in ("subject", "session") if name not in columns]
    if len(folders) > len(free):
        raise _unclear(paths, f"it is not clear what the folder '{folders[0][0]}' stands for")
    for name, cells in zip(reversed(free), reversed(folders), strict=False):
        columns[name] = cells
        warn(
            f"folders such as '{cells[0]}' are taken for {name}s; if they are not, "
            f"give {option('pattern')}"
        )
    return columns


def _take_keyed(names: list[str], columns: Columns) -> list[str]:
    """Take numbers with a key, as in `S1_C3_R2`, that every name has. Return the rest of each."""
    for column, keyed in _KEYED.items():
        found = [keyed.findall(name) for name in names]
        if all(len(numbers) == 1 for numbers in found):
            columns[column] = [str(int(numbers[0])) for numbers in found]
            names = [keyed.sub("", name) for name in names]
    return names


def _take_folders(names: list[str], columns: Columns) -> bool:
    """Whether these folders are named as `train` and `test`, or as `day_2`."""
    if all(name.lower() in _SPLITS for name in names):
        columns["split"] = [_SPLITS[name.lower()] for name in names]
        return True
    for column, keyed in _KEYED.items():
        matches = [match for name in names if (match := keyed.fullmatch(name))]
        if len(matches) == len(names):
            cells = [str(int(match[1])) for match in matches]
            return columns.setdefault(column, cells) == cells
    return False


@dataclass(frozen=True)
class _Name:
    """The `words` of a file's name, and the `numbers` that are no part of them."""

    words: str
    numbers: tuple[int, ...]

    @classmethod
    def of(cls, stem: str, leading: int | None = None, trailing: int = 0) -> "_Name":
        """Take out every number, or only so many `leading` and `trailing` ones."""
        pieces = ["".join(run) for _, run in groupby(unicodedata.normalize("NFC", stem), _kind)]
        places = [place for place, piece in enumerate(pieces) if piece.isdecimal()]
        if leading is not None:
            places = places[:leading] + places[max(len(places) - trailing, leading) :]
        kept = (
            " " if n in places or not _kind(piece[0]) else piece for n, piece in enumerate(pieces)
        )
        return cls(" ".join("".join(kept).split()), tuple(int(pieces[n]) for n in places))


def _kind(character: str) -> str:
    """Whether it is of a "word" or a "number". Many scripts write their vowels as marks."""
    if character.isdecimal():
        return "number"
    category = unicodedata.category(character)
    return "word" if category[0] in "LMN" or category in ("So", "Cf") or character == "+" else ""


def _take_label(
    paths: Sequence[PurePosixPath],
    stems: list[str],
    folders: list[list[str]],
    columns: Columns,
    warn: Warn,
) -> None:
    """The class is the words of a file's name, or else its folder. A lone number is the trial."""
    if folders:
        names, innermost = [_Name.of(stem) for stem in stems], folders[-1]
        words = [name.words for name in names]
        words_follow_folder = len(set(zip(words, innermost, strict=True))) == len(set(words))
        if all(map(str.isdecimal, innermost)) or (len(set(words)) > 1 and not words_follow_folder):
            raise _unclear(paths, "the class could be in the folders' names or in the files'")
        labels = folders.pop()
    else:
        has_trials = len(set(columns.get("trial", ()))) > 1
        names = _with_numbered_classes(paths, stems, has_trials, warn)
        labels = _without_shared_words([name.words for name in names])
        if len(set(labels)) < 2 or not all(labels):
            raise _unclear(paths, "the names show no classes")
        explained = 0 if "trial" in columns else 1
        if len(_counters(names)) > explained:
            raise _unclear(paths, "it is not clear what the numbers in the names stand for")
        if len({len(label.split("_")) for label in labels}) == 1 and _are_crossed(labels):
            raise _unclear(paths, "it is not clear which word of a name is the class")
    columns["label"] = _in_one_case(labels, warn)
    if "trial" not in columns:
        _take_trial(paths, _counters(names), columns, warn)


def _in_one_case(labels: list[str], warn: Warn) -> list[str]:
    """Most file systems take `Rest` for `rest`. But `A` and `a` may well be two classes."""
    firsts: dict[str, str] = {}
    merged = [firsts.setdefault(n.casefold(), n) if len(n) > 1 else n for n in labels]
    for label, first in zip(labels, merged, strict=True):
        if label != first:
            warn(f"{first!r} and {label!r} are taken for one class; if not, rename one")
    return merged


def _counters(names: Sequence[_Name]) -> list[tuple[int, ...]]:
    """Each number that every name has, and that varies."""
    places = zip(*(name.numbers for name in names), strict=False)
    return [numbers for numbers in places if len(set(numbers)) > 1]


def _with_numbered_classes(
    paths: Sequence[PurePosixPath], stems: list[str], has_trials: bool, warn: Warn
) -> list[_Name]:
    """A number that only some classes have is part of the class, as in `finger2_1` and `rest_1`."""
    names = [_Name.of(stem) for stem in stems]
    counts = [len(name.numbers) for name in names]
    if min(counts) == max(counts):
        is_attached = all(re.search(r"[^\W\d_]\d|\d[^\W\d_]", stem) for stem in stems)
        numbers_are_needed = len({name.words for name in names}) == 1 and is_attached
        if numbers_are_needed and len(_counters(names)) == (1 if has_trials else 2):
            return [_Name.of(stem, 0, 0 if has_trials else 1) for stem in stems]
        return names
    if max(counts) == 1 and not has_trials:
        warn(
            f"{paths[counts.index(1)]} has a number and {paths[counts.index(0)]} has none, and "
            f"numbers are taken for trials; for classes, give {option('pattern', '{label}')}"
        )
        return names
    if len({(name.words, len(name.numbers)) for name in names}) > len({n.words for n in names}):
        raise _unclear(paths, "it is not clear what the numbers in the names stand for")
    shortest = stems[counts.index(min(counts))]
    leading = len(re.findall(r"\d+", re.split(r"[^\W\d_]", shortest)[0]))
    trailing = min(counts) - leading if min(counts) or has_trials else 1
    return [_Name.of(stem, leading, trailing) for stem in stems]


def _take_trial(
    paths: Sequence[PurePosixPath], counters: list[tuple[int, ...]], columns: Columns, warn: Warn
) -> None:
    """Of several numbers the first is the trial, for the others may count slices of one hold."""
    if not counters or len(set(counters[0])) == len(paths):
        return  # Numbers that never recur only tell files apart.
    trials, labels = [str(number) for number in counters[0]], columns["label"]
    if len(counters) > 1:
        classes = [label for label, _ in set(zip(labels, trials, strict=True))]
        if any(classes.count(label) < 2 for label in classes):
            return
        warn(
            f"names such as {paths[0]} have several numbers, and the first is taken for the trial, "
            f"since the files may be slices of one hold; if not, give {option('pattern')}"
        )
    columns["trial"] = trials


def _without_shared_words(names: list[str]) -> list[str]:
    shared = set.intersection(*(set(name.split()) for name in names))
    return ["_".join(word for word in name.split() if word not in shared) for name in names]


def _are_crossed(labels: list[str]) -> bool:
    """Whether each first word comes with each ending, as people do with gestures."""
    pairs = {label.partition("_")[::2] for label in labels}
    firsts, endings = ({pair[side] for pair in pairs} for side in (0, 1))
    return len(endings) > 1 and len(pairs) == len(firsts) * len(endings)


def _unclear(paths: Sequence[PurePosixPath], reason: str) -> UnclearStudyError:
    example = option("pattern", "{subject}/{label}_{trial}")
    return UnclearStudyError(
        f"{reason}, as in {paths[0]}. Make a study of them with a pattern, such as {example}, or "
        f"with {option('labels')} if a channel holds the classes"
    )
