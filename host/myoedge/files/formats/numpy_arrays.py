"""Read NumPy's .npy and .npz files. Pickled objects are never loaded."""

import math
import zipfile
from pathlib import Path
from typing import IO, Any

from numpy.lib import format as npy

from myoedge.errors import InputError
from myoedge.files.formats import optional
from myoedge.files.formats.variables import from_variables, unpacked
from myoedge.files.guards.limits import check_size, check_unpacked
from myoedge.files.options import Options
from myoedge.files.recording import Recording
from myoedge.messages import Warn

_ZIP_NAME_LENGTH, _ZIP_NAME = slice(26, 28), 30  # in the header of an archive's first member
_PICKLED = "pickled objects, which could run code and are not loaded; save arrays of numbers"


def is_npy(path: Path, head: bytes) -> bool:
    return head.startswith(npy.MAGIC_PREFIX)


def is_npz(path: Path, head: bytes) -> bool:
    name = head[_ZIP_NAME:][: int.from_bytes(head[_ZIP_NAME_LENGTH], "little")]
    return head.startswith(b"PK\x03\x04") and name.endswith(b".npy")


def read_npy(path: Path, options: Options, warn: Warn) -> Recording:
    with optional.damage_reported("NumPy", warn), path.open("rb") as file:
        array, _ = _array(file)
    if array is None:
        raise InputError(f"it holds {_PICKLED}")
    return from_variables(array if isinstance(array, dict) else {"data": array}, options, warn)


def read_npz(path: Path, options: Options, warn: Warn) -> Recording:
    variables = {}
    with optional.damage_reported("NumPy", warn), zipfile.ZipFile(path) as archive:
        check_unpacked(sum(member.file_size for member in archive.infolist()))
        values = 0
        for name in archive.namelist():
            if not name.endswith(".npy"):
                warn(f"'{name}' is not an array, and is left out")
                continue
            with archive.open(name) as file:
                array, values = _array(file, values)
            name = name.removesuffix(".npy")
            if array is None:
                warn(f"'{name}' holds {_PICKLED}")
            else:
                variables[name] = array
    return from_variables(variables, options, warn)


def _array(file: IO[bytes], values_so_far: int = 0) -> tuple[Any, int]:
    """One array, or None if it is pickled, and the values so far. It is checked, then allocated."""
    is_version_1 = npy.read_magic(file) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if is_version_1 else npy.read_array_header_2_0)(
        file
    )
    if dtype.hasobject:
        return None, values_so_far
    values_so_far += math.prod(shape) * max(1, dtype.itemsize // 8)
    check_size(values_so_far)
    file.seek(0)
    return unpacked(npy.read_array(file, allow_pickle=False)), values_so_far
