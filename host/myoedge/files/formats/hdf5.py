"""Read HDF5, and MAT version 7.3, which is HDF5. Only what lies in the file itself is read."""

import math
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from myoedge.errors import InputError
from myoedge.files.formats import layouts, optional
from myoedge.files.formats.settings import is_setting
from myoedge.files.formats.variables import from_variables, unpacked
from myoedge.files.guards.limits import check_size
from myoedge.files.options import Options
from myoedge.files.recording import Recording
from myoedge.messages import Warn

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_SIGNATURE_OFFSETS = (0, 512, 1024, 2048)  # it may follow a block of the writer's own
_MATLAB_OWN = ("#refs#", "#subsystem#")  # the contents of cells, and of objects


def is_hdf5(path: Path, head: bytes) -> bool:
    return any(head.startswith(_SIGNATURE, offset) for offset in _SIGNATURE_OFFSETS)


def read_hdf5(path: Path, options: Options, warn: Warn) -> Recording:
    return from_variables(layouts.rearranged(load(path, "HDF5", warn)), options, warn)


def load(path: Path, format_name: str, warn: Warn) -> dict[str, Any]:
    """Return the groups as dictionaries, with the attributes that are settings among their keys."""
    h5py = optional.require("h5py", format_name)
    with optional.damage_reported(format_name, warn), _opened(h5py, path) as file:
        return dict(_Walk(h5py, file, warn).value(file["/"]))


def _opened(h5py: Any, path: Path) -> Any:
    """Without a lock, unless this process holds the file open: then HDF5 wants the same terms."""
    for terms in {"locking": False}, {}, {"locking": True}, {"swmr": True}:
        with suppress(OSError):
            return h5py.File(path, "r", **terms)
    return h5py.File(path, "r", locking=False)  # for its error


def _chunks_needed(dataset: Any) -> int:
    sizes = zip(dataset.shape, dataset.chunks, strict=True)
    return math.prod(math.ceil(size / chunk) for size, chunk in sizes)


class _Walk:
    """Visits each group and data set once, however the file links them."""

    def __init__(self, h5py: Any, file: Any, warn: Warn) -> None:
        self._h5py, self._file, self._warn = h5py, file, warn
        self._seen: set[Any] = set()
        self._values = 0

    def value(self, node: Any) -> Any:
        if "MATLAB_empty" in node.attrs:
            return None
        if node.id in self._seen:
            return self._leave_out(node.name, "a second name for what has been read")
        self._seen.add(node.id)
        if "pandas_type" in node.attrs:
            raise InputError("it is HDF5 in pandas' own layout; save the table with `to_csv`")
        if "MATLAB_object_decode" in node.attrs or "MATLAB_sparse" in node.attrs:
            return self._leave_out(node.name, "a MATLAB object or sparse matrix")
        if isinstance(node, self._h5py.Group):
            return self._settings(node) | self._members(node)
        if not isinstance(node, self._h5py.Dataset) or node.shape is None:
            return None
        if node.is_virtual or node.external:
            return self._leave_out(node.name, "stored in another file")
        self._count(node)
        if node.size and not node.id.get_storage_size():
            return self._leave_out(node.name, "declared, but was never written")
        if node.chunks and node.id.get_num_chunks() < _chunks_needed(node):
            self._warn(
                f"part of '{node.name.lstrip('/')}' was never written, and reads as a constant"
            )
        contents, settings = self._contents(node), self._settings(node)
        return settings | {"": contents} if settings else contents

    def _members(self, group: Any) -> dict[str, Any]:
        names = [name for name in group if name not in _MATLAB_OWN]
        if names == sorted(names):  # the order of creation was not kept; put ch2 before ch10
            names.sort(key=lambda name: re.sub(r"\d+", lambda digits: digits[0].zfill(20), name))
        members = {}
        for name in names:
            # A soft link is not followed either, as its path may lead through an external one.
            if isinstance(group.get(name, getlink=True), self._h5py.HardLink):
                members[name] = self.value(group[name])
            else:
                self._leave_out(name, "a link")
        return members

    def _settings(self, node: Any) -> dict[str, Any]:
        wanted = [key for key in node.attrs if is_setting(key, "")]
        return {key: unpacked(np.asarray(node.attrs[key])) for key in wanted}

    def _count(self, dataset: Any) -> None:
        """A chunk is unpacked whole, however little of it is used."""
        per_item = max(1, dataset.dtype.itemsize // 8)
        self._values += dataset.size * per_item
        check_size(max(self._values, math.prod(dataset.chunks or ()) * per_item))

    def _contents(self, dataset: Any) -> Any:
        array = np.asarray(dataset[()])
        matlab_class = unpacked(np.asarray(dataset.attrs.get("MATLAB_class", "")))
        if not matlab_class:
            return unpacked(array)
        array = array.T  # MATLAB stores its columns first
        if self._h5py.check_ref_dtype(dataset.dtype):
            return [self.value(self._file[reference]) for reference in array.flat]
        if matlab_class == "char":
            rows = ["".join(map(chr, row)) for row in np.atleast_2d(array)]
            return rows[0] if len(rows) == 1 else rows
        if array.dtype.names:
            return self._leave_out(dataset.name, "complex")
        return unpacked(array)

    def _leave_out(self, name: str, reason: str) -> Any:
        self._warn(f"'{str(name).lstrip('/')}' is {reason}, and is left out")
        return None
