"""The payload of each message; see docs/protocol.md. A command's follows its sequence number.

Each record here is also a struct in firmware/src/protocol.h: run
`python -m myoedge.export.constants`. Fields are only ever added at the end.
"""

from dataclasses import dataclass
from typing import Annotated

from myoedge.dsp.pipeline import Config
from myoedge.layout import I32, U8, U16, U32, Flag, Length, Record

MAX_PINS = 12
"""The channels that a Start has room for."""


@dataclass(frozen=True)
class Hello(Record):
    """A board's description of itself. `model` is 0 when it holds none. Sizes are in bytes.

    A recalibration of that model has so many `steps`, and 0 if this firmware has none.
    `calibration` identifies the one that the board stores, and is 0 for none. `rules` is the hash
    of the model's rules; before version 3 it is 0, and `model` covers them.
    """

    version: U8  # first in every version of the protocol
    board: U8
    adc_bits: U8
    channels: U8
    build: U32
    model: U32
    clock: U32
    memory: U16
    send_queue: U16
    scan_queue: U16
    stack_used: U16
    stack_spare: U16
    running: Flag
    steps: U8 = 0
    calibration: U32 = 0
    rules: U32 = 0


@dataclass(frozen=True)
class Start(Record):
    period: U32  # CPU cycles from one scan to the next
    first_index: U32
    streams: U8
    options: U8
    raw_scans: U8  # in a frame
    filtered_scans: U8
    pins: Annotated[tuple[U8, ...], Length(MAX_PINS)]
    config: Config


@dataclass(frozen=True)
class Status(Record):
    index: U32  # of the next scan
    dropped_frames: U32
    overruns: U32
    latency: U32  # the longest so far, in cycles
    load: U16  # since the last status, in thousandths
    bad_commands: U16


@dataclass(frozen=True)
class Features(Record):
    """Values of 32 bits follow, from the window's `first`."""

    index: U32
    first: U16


@dataclass(frozen=True)
class Prediction(Record):
    """An Effort follows if the model gives one, and then likewise a Distance."""

    index: U32
    value: I32
    confidence: U8
    digest: U16


@dataclass(frozen=True)
class Series(Record):
    """Signed 16-bit predictions follow, one for each scan from `index`, in units of `step`."""

    index: U32
    step: I32


@dataclass(frozen=True)
class Effort(Record):
    thousandths: U16


@dataclass(frozen=True)
class Distance(Record):
    low: U16  # of 24 bits
    high: U8
    rejected: Flag


@dataclass(frozen=True)
class Decision(Record):
    """A level of 16 bits follows for each output. `hand` is twice the number of its grip, and 1
    more while the outputs are locked."""

    index: U32
    value: I32
    state: U8
    hand: U8


@dataclass(frozen=True)
class Schedule(Record):
    """Of a recalibration; `Schedule` of the button says what the fields mean."""

    settle: U16
    windows: U16
    tick: U8
    blink: U8
    keep: Flag
    reserved: U8 = 0


@dataclass(frozen=True)
class Progress(Record):
    index: U32
    phase: U8
    step: U8
    outcome: U8
    reserved: U8 = 0


@dataclass(frozen=True)
class Excerpt(Record):
    """Asks for part of the stored calibration, or of the `draft` that the last rehearsal left."""

    first: U16  # byte
    draft: Flag
    reserved: U8 = 0


@dataclass(frozen=True)
class Seal(Record):
    """Starts a draft, and the table of the rules follows. `rules` is their hash. `crc` is of all
    after it, going on from the hash of the structure that the draft was made for."""

    crc: U32
    rules: U32


@dataclass(frozen=True)
class Arm(Record):
    length: U32  # of the stimulus, in codes
    cap: U16
    reserved: U16 = 0


@dataclass(frozen=True)
class Waveform(Record):
    """Codes of 16 bits follow, from the one at `index`."""

    heard: U32  # the time of the last Stimulus that the host has seen
    index: U32


@dataclass(frozen=True)
class Stimulus(Record):
    """`time` is the board's, in milliseconds; `received` and `played` count codes."""

    time: U32
    received: U32
    played: U32
    state: U8
    reserved: Annotated[tuple[U8, ...], Length(3)] = ()
