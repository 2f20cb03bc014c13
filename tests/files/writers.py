"""Binary files made from their specifications, so that a test can vary any field."""

import struct
import zlib

import numpy as np

INTEL, DEC, MIPS = 84, 85, 86


def c3d(
    samples, per_frame=4, *, processor=INTEL, floats=False, block=2, header=(), more=(), **given
):
    """A file with one marker, 50 frames a second and `samples`, which are by channels.

    `given` are parameters, as `ANALOG_RATE=200.0`; None leaves one out, and `more` repeats some.
    `header` maps a word's number to an integer, a float or bytes.
    """
    order = ">" if processor == MIPS else "<"

    def packed(values):
        values = np.asarray(values)
        if values.dtype.kind != "f":
            return values.astype(f"{order}u2").tobytes()
        if processor == DEC:
            return (values.ravel() * 4).astype("<f4").view("<u2").reshape(-1, 2)[:, ::-1].tobytes()
        return values.astype(f"{order}f4").tobytes()

    def entry(group, name, body):
        link = struct.pack(f"{order}H", len(body) + 3)
        return struct.pack("bb", len(name), group) + name.encode() + link + body + b"\0"

    def parameter(value):
        array = np.asarray(value)
        if array.dtype.kind != "U":
            size = 4 if array.dtype.kind == "f" else 2
            return bytes([size, array.ndim, *array.shape[::-1]]) + packed(array)
        length = max(map(len, array.flat))
        letters = "".join(text.ljust(length) for text in array.flat).encode("latin-1")
        return bytes([255, array.ndim + 1, length, *array.shape]) + letters

    channels, frames, scale = samples.shape[1], len(samples) // per_frame, -1.0 if floats else 1.0
    usual = {
        "POINT_USED": 1, "POINT_SCALE": scale, "POINT_RATE": 50.0, "POINT_FRAMES": frames,
        "ANALOG_USED": channels, "ANALOG_RATE": 50.0 * per_frame, "ANALOG_GEN_SCALE": 1.0,
        "ANALOG_SCALE": [1.0] * channels, "ANALOG_OFFSET": [0] * channels,
        "ANALOG_LABELS": list("abcdefgh"[:channels]),
    }  # fmt: skip
    groups = ["POINT", "ANALOG", "EVENT", "TRIAL"]
    section = bytes([1, 80, 12, processor])
    for number, group in enumerate(groups, 1):
        section += entry(-number, group, b"")
    for key, value in [*(usual | given).items(), *more]:
        group, name = key.split("_", 1)
        if value is not None:
            section += entry(groups.index(group) + 1, name, parameter(value))
    top = bytearray(bytes([block, 80]).ljust(512 * (block - 1), b"\0"))
    words = {2: 1, 3: channels * per_frame, 4: 1, 5: min(frames, 65535), 7: scale}
    for word, value in (words | {9: block + 12, 10: per_frame, 11: 50.0} | dict(header)).items():
        data = value if isinstance(value, bytes) else packed(value)
        top[2 * word - 2 : 2 * word - 2 + len(data)] = data
    rows = np.hstack([np.ones((frames, 4), int), samples.reshape(frames, -1)])
    data = packed(rows.astype(float) if floats else rows)
    return bytes(top) + section.ljust(12 * 512, b"\0") + data + bytes(-len(data) % 512)


def xdf_chunk(tag, content):
    return struct.pack("<BIH", 4, len(content) + 2, tag) + content


def xdf_stream(number, kind, stamps, values, rate=100, claimed=None):
    info = (
        f"<info><name>{kind}</name><type>{kind}</type><channel_count>1</channel_count>"
        f"<nominal_srate>{rate}</nominal_srate><channel_format>double64</channel_format></info>"
    )
    key = struct.pack("<I", number)
    samples = b"".join(struct.pack("<Bdd", 8, *pair) for pair in zip(stamps, values, strict=True))
    counted = key + struct.pack("<BI", 4, claimed or len(stamps)) + samples
    return (
        xdf_chunk(2, key + info.encode()) + xdf_chunk(3, counted) + xdf_chunk(6, key + b"<info/>")
    )


def xdf(*streams):
    return b"XDF:" + xdf_chunk(1, b"<info/>") + b"".join(streams)


def mat_element(kind, content):
    return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)


def mat_array(kind, shape, content=b""):
    """`kind` is MATLAB's class: 1 for a cell, 2 for a struct, 4 for text, 6 for doubles."""
    flags, lengths = struct.pack("<II", kind, 0), struct.pack("<2I", *shape)
    top = mat_element(6, flags) + mat_element(5, lengths) + mat_element(1, b"a")
    return mat_element(14, top + content)


def mat(array):
    packed = zlib.compress(array)
    return b"MATLAB 5.0".ljust(124) + b"\0\1IM" + struct.pack("<II", 15, len(packed)) + packed
