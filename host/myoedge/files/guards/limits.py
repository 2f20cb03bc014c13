"""How much a file may hold, or claim to hold. Readers check before they allocate."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from myoedge.errors import InputError

MOST_VALUES = 500_000_000  # 4 GB as float64: 17 hours of 8 channels at 1 kHz
MOST_CHANNELS = 4096
MOST_BYTES = 4 * 2**30
MOST_STUDY_BYTES = 64 * 2**20
LONGEST_LINE = 2**20
LONG_TEXT = 32 * 2**20
"""Bytes. A table of more repays the compiled parser's 100 MB, and is worth a temporary file."""
_ESTIMATE_MARGIN = 0.9  # later rows are often longer, and a file that fits must not be refused
# A signal takes a few bits a value however it is packed. Only gaps and constants take fewer.
_VALUES_ALWAYS_ALLOWED, _MOST_VALUES_PER_BYTE = 10_000_000, 50

_file_bytes: ContextVar[float] = ContextVar("file_bytes", default=math.inf)


@contextmanager
def backed_by(file_bytes: int) -> Iterator[None]:
    """Within this, the checks also refuse more values than so many bytes can account for."""
    token = _file_bytes.set(file_bytes)
    try:
        yield
    finally:
        _file_bytes.reset(token)


def check_estimate(values: float) -> None:
    """Check a text file by the number of values that its first rows suggest."""
    check_size(_ESTIMATE_MARGIN * values)


def check_size(values: float, channels: int = 1) -> None:
    if channels > MOST_CHANNELS:
        raise InputError(f"it has {channels:,} channels; the limit is {MOST_CHANNELS:,}")
    if values > MOST_VALUES:
        raise InputError(
            f"it holds about {values:,.0f} values; the limit is {MOST_VALUES:,}, so split it"
        )
    _check_claim(values, "values")


def check_unpacked(size: int) -> None:
    """Check the bytes that a compressed file says it unpacks to."""
    if size > MOST_BYTES:
        raise InputError(f"it unpacks to more than the limit of {MOST_BYTES >> 30} GB")
    _check_claim(size, "bytes", per_value=8)


def _check_claim(count: float, things: str, per_value: int = 1) -> None:
    size = _file_bytes.get()
    if count / per_value > max(_VALUES_ALWAYS_ALLOWED, _MOST_VALUES_PER_BYTE * size):
        raise InputError(
            f"it has only {size:,} bytes, but claims {count:,.0f} {things}; "
            "it is damaged, or nearly all gaps or padding"
        )
