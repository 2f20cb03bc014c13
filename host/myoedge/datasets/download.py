"""Fetch a data set's files with pooch, and write its studies."""

import logging
import os
import sys
from collections.abc import Callable
from pathlib import Path
from urllib.parse import quote

from myoedge.datasets import curl_marks
from myoedge.datasets.catalogue import DATASETS, Dataset
from myoedge.errors import DownloadError, InputError
from myoedge.files.guards.locks import locked
from myoedge.files.studies.study import Row, write_study
from myoedge.files.studies.takes import STUDY_FILE
from myoedge.resources import cache_dir

SERVER = "https://raw.githubusercontent.com"
MIRROR = "MYOEDGE_DATA_URL"
"""The environment variable that names another server with the same paths."""

_TRY_AGAIN = "trying again fetches only what is missing"
_FOREVER = -1.0  # to wait for a lock: its holder is fetching the very files that are wanted


def default_folder() -> Path:
    """Where `fetch` keeps the data sets, unless it is told otherwise."""
    return cache_dir() / "datasets"


def _to_stderr(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def fetch(
    name: str, folder: str | Path | None = None, progress: Callable[[str], None] = _to_stderr
) -> Path:
    """Download what is missing of a data set, check every file, and return its study's path.

    Parameters
    ----------
    name
        One of `DATASETS`, such as `gestures`, or a folder of one, such as `gestures/S1`.
    folder
        Where the data sets are kept, if not in the cache. Their studies are written anew.
    progress
        Takes each line of text, such as whom to credit. By default they go to stderr.
    """
    dataset, part, hashes = _look_up(name)
    root = Path(folder or default_folder()).expanduser() / dataset.name
    progress(
        f"Credit for {dataset.name}: {dataset.credit}; https://github.com/{dataset.repository}"
    )
    with locked(root, _FOREVER):
        if missing := sum(not (root / path).exists() for path in hashes):
            progress(f"Downloading {missing} of {len(hashes)} files to {root / part}")
        if dataset.marks:
            _retrieve_marks(dataset, "/".join([dataset.repository, *dataset.marks]), root)
        for path, sha256 in hashes.items():
            _retrieve(dataset.address(path), root / path, sha256)
        # The studies come last, so that none lists a file that has not arrived.
        people = [path.partition("/")[0] for path in hashes if "/" in path and not part]
        for each in dict.fromkeys([*people, part]):
            write_study(root / each / STUDY_FILE, _rows(dataset, root, each), force=True)
    return root / part / STUDY_FILE


def _look_up(name: str) -> tuple[Dataset, str, dict[str, str]]:
    """The data set, the folder within it, and the hashes of that folder's files."""
    first, _, part = str(name).replace("\\", "/").strip("/").partition("/")
    if first not in DATASETS:
        raise InputError(f"there is no data set '{first}'; choose from {', '.join(DATASETS)}")
    dataset = DATASETS[first]
    if hashes := _within(dataset, part):
        return dataset, part, hashes
    people = (f"{first}/{path.partition('/')[0]}" for path in dataset.hashes() if "/" in path)
    choices = ", ".join(dict.fromkeys([first, *people]))
    raise InputError(f"{first} has no folder '{part}'; choose from {choices}")


def _within(dataset: Dataset, part: str) -> dict[str, str]:
    start = f"{part}/" if part else ""
    return {path: sha256 for path, sha256 in dataset.hashes().items() if path.startswith(start)}


def _rows(dataset: Dataset, root: Path, part: str) -> list[Row]:
    paths = _within(dataset, part)
    return [row for path in paths for row in dataset.rows(root / path, dataset.fields(path))]


def _retrieve_marks(dataset: Dataset, address: str, root: Path) -> None:
    """The numbers in them are checked, where a recording's bytes are."""
    file = root / curl_marks.FILE
    if file.exists() and curl_marks.are_as_published(file, dataset.hashes()):
        return
    file.unlink(missing_ok=True)
    _retrieve(address, file, None)
    if not curl_marks.are_as_published(file, dataset.hashes()):
        file.unlink()
        raise _not_as_published(_url(address))


def _retrieve(address: str, file: Path, sha256: str | None) -> None:
    """pooch downloads under another name, and renames only a whole file with the right hash."""
    import pooch
    import requests

    url, logger = _url(address), pooch.get_logger()
    level = logger.level
    logger.setLevel(logging.WARNING)  # or it prints a line for every file
    try:
        pooch.retrieve(url, sha256, file.name, file.parent, downloader=pooch.HTTPDownloader())
    except requests.RequestException as error:
        if isinstance(error, requests.HTTPError) and error.response is not None:
            cause = f"the server answers {error.response.status_code} {error.response.reason}"
        elif isinstance(error, ValueError):
            cause = f"{MIRROR} is not a web address"
        else:
            cause = "the connection failed or broke off"
        raise DownloadError(f"cannot fetch {url}: {cause}; {_TRY_AGAIN}") from error
    except ValueError as error:
        raise _not_as_published(url) from error
    except OSError as error:
        raise DownloadError(f"cannot write {file}: {error.strerror or error}") from error
    finally:
        logger.setLevel(level)


def _url(address: str) -> str:
    return f"{(os.environ.get(MIRROR) or SERVER).rstrip('/')}/{quote(address)}"


def _not_as_published(url: str) -> DownloadError:
    return DownloadError(
        f"{url} has the wrong hash, and is not kept; a proxy or a login page may be in the way"
    )
