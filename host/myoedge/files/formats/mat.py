"""Read MATLAB files: every long numeric array, at any depth of structs and cells."""

import warnings as python_warnings
from pathlib import Path
from typing import Any

from myoedge.errors import InputError
from myoedge.files.formats import hdf5, layouts, mat_structure
from myoedge.files.formats.variables import from_variables
from myoedge.files.options import Options
from myoedge.files.recording import Recording
from myoedge.messages import Warn

# How the header ends, in either byte order. The text before this is the writer's own.
_VERSION_5, _VERSION_7_3 = (b"\0\1IM", b"\1\0MI"), (b"\0\2IM", b"\2\0MI")


def is_mat(path: Path, head: bytes) -> bool:
    """Version 4 has no signature."""
    has_header = head[124:128] in (*_VERSION_5, *_VERSION_7_3) or (
        head.startswith(b"MATLAB") and head[126:128] in (b"IM", b"MI")
    )
    return has_header or (path.suffix.lower() == ".mat" and _is_version_4(head))


def read_mat(path: Path, options: Options, warn: Warn) -> Recording:
    return from_variables(layouts.rearranged(_load(path, warn)), options, warn)


def _is_version_4(head: bytes) -> bool:
    return 0 in head[:4]


def _load(path: Path, warn: Warn) -> dict[str, Any]:
    from scipy import io

    with path.open("rb") as file:
        head = file.read(mat_structure.HEADER_BYTES)
    if head[-4:] in _VERSION_7_3:
        return hdf5.load(path, "MAT 7.3", warn)
    try:
        with python_warnings.catch_warnings(action="ignore"):
            if _is_version_4(head):
                mat_structure.check_version_4(path)
            else:
                mat_structure.check(path)
            variables = dict(io.loadmat(str(path), simplify_cells=True))
    except (InputError, MemoryError):
        raise
    except Exception as error:  # SciPy raises many kinds for a damaged file
        raise InputError(f"it is a MAT file that is damaged or cut off ({error})") from error
    # MATLAB keeps its objects' data in this workspace.
    if "__function_workspace__" in variables or any(
        isinstance(value, io.matlab.MatlabOpaque) for value in variables.values()
    ):
        warn(
            "its objects, such as strings and tables, are left out; "
            "if one holds a signal, save that as a matrix"
        )
    return variables
