"""The messages of the wire protocol; see docs/protocol.md.

Their layouts are in boards/payloads.py, where the budgets can see their sizes.
The firmware's headers take these constants from here: run `python -m myoedge.export.constants`.
"""

from dataclasses import astuple
from enum import IntEnum, IntFlag

from myoedge.boards import payloads
from myoedge.boards.costs import Cost
from myoedge.boards.payloads import Hello as Hello
from myoedge.boards.settings import Settings
from myoedge.errors import DeviceError
from myoedge.rules.button import Schedule

VERSION = 3
FIRST_BAUD = 115_200
MAX_COMMAND = payloads.Start.size()
"""The longest payload that a board accepts."""
STIMULUS_QUEUE = 4096
"""Codes that may be sent ahead of the one playing."""
EXCERPT_BYTES = 28
JOG_MILLISECONDS = 500
"""Jogged servos lose their pulses this long after the last JOG."""
_HELLO_BYTES = {1: Hello.offset("calibration"), 2: Hello.offset("rules"), 3: Hello.size()}


class Type(IntEnum):
    # To the host. A full link drops those from RAW to just before PREDICTION first.
    HELLO = 0x01
    ANSWER = 0x02
    STATUS = 0x03
    STIMULUS = 0x04
    CALIBRATION = 0x05
    RAW = 0x10
    RAW_DIFFERENCES = 0x11
    FILTERED = 0x12
    FEATURES = 0x13
    PREDICTION = 0x14
    DECISION = 0x15
    PROGRESS = 0x16
    SERIES = 0x17
    # To the board.
    DESCRIBE = 0x81
    SET_BAUD = 0x82
    START = 0x83
    STOP = 0x84
    INJECT = 0x85
    RELEASE = 0x86
    ARM = 0x87
    WAVEFORM = 0x88
    RECALIBRATE = 0x89
    RESTORE = 0x8A
    READ_CALIBRATION = 0x8B
    DRAFT = 0x8C
    APPLY = 0x8D
    JOG = 0x8E


class Answer(IntEnum):
    DONE = 0
    UNKNOWN = 1
    MALFORMED = 2
    TOO_FAST = 3
    TOO_LARGE = 4
    NO_MODEL = 5
    NOT_NOW = 6
    NOT_STORED = 7


class Option(IntFlag):
    """How a run is to go. What it sends is a `boards.settings.Stream`."""

    NONE = 0
    INJECTED = 1
    USE_MODEL = 2
    LOSSLESS = 4
    STIMULATE = 8
    CALIBRATED = 16
    TRIAL = 32


class Use(IntEnum):
    """What an APPLY does: try the draft, save it, or go back to the flashed numbers."""

    TRY = 0
    SAVE = 1
    FORGET = 2


class Phase(IntEnum):
    """Of a recalibration. Each step is cued, settles and is measured."""

    IDLE = 0
    CUEING = 1
    SETTLING = 2
    MEASURING = 3
    JUDGING = 4
    ENDING = 5


class Outcome(IntEnum):
    """Of a recalibration. From 1 to 15 it is a `stages.calibration.Verdict` against it."""

    ACCEPTED = 0
    FAULT = 0x10
    OVERRUN = 0x11
    CANCELLED = 0x12
    NOT_KEPT = 0x13
    RESTORED = 0x14


class StimulusState(IntEnum):
    UNARMED = 0
    ARMED = 1
    PLAYING = 2
    FINISHED = 3
    STOPPED_BY_HOST = 4
    LINK_LOST = 5
    UNDERRUN = 6
    OVER_CAP = 7


def parse_hello(payload: bytes) -> Hello:
    """The fields that an earlier version lacks are 0."""
    version = payload[0] if payload else 0
    if version not in _HELLO_BYTES or len(payload) < _HELLO_BYTES[version]:
        raise DeviceError(
            f"the board speaks protocol version {version} and this myoedge speaks {VERSION}; "
            "run `myoedge flash` to give it matching firmware"
        )
    return Hello.unpack(payload[: _HELLO_BYTES[version]].ljust(Hello.size(), b"\0"))


def schedule_payload(schedule: Schedule) -> bytes:
    return payloads.Schedule(*astuple(schedule)).pack()


def start_payload(
    settings: Settings,
    cost: Cost,
    injected: bool = False,
    stimulating: bool = False,
    trial: bool = False,
) -> bytes:
    options = Option.NONE
    if injected:
        options |= Option.INJECTED
    if settings.model is not None:
        options |= Option.USE_MODEL
    if settings.lossless:
        options |= Option.LOSSLESS
    if settings.calibrated:
        options |= Option.CALIBRATED
    if stimulating:
        options |= Option.STIMULATE
    if trial:
        options |= Option.TRIAL
    return payloads.Start(
        period=cost.period,
        first_index=settings.first_index % 2**32,
        streams=settings.streams,
        options=options,
        raw_scans=cost.raw_scans,
        filtered_scans=cost.filtered_scans,
        pins=tuple(channel - 1 for channel in settings.inputs),
        config=settings.pipeline.config(),
    ).pack()
