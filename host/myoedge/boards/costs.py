"""What a run costs a board in link, CPU and memory. Sizes are exact; cycles are an estimate."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from myoedge.boards import payloads
from myoedge.boards.cycles import work
from myoedge.boards.facts import Board
from myoedge.boards.memory import round_up, state_bytes, table_bytes
from myoedge.boards.pins import periods
from myoedge.boards.settings import Settings, Stream

ENVELOPE = 7  # bytes around a payload: COBS code, type, CRC and closing zero
FRAME_OVERHEAD = ENVELOPE + 4  # and the index, in a frame of samples
KEPT_FOR_REPLIES = 18  # bytes of the send queue that frames of samples and features leave free
MAX_BODY = 248  # so that one COBS code byte serves, and a frame's size fits a byte
MAX_PAYLOAD = MAX_BODY - 5  # after the type and the index
FEATURES_PER_FRAME = 12
SERIES_PER_FRAME = 32
STATUS_FRAME = ENVELOPE + payloads.Status.size()
STATUSES_A_SECOND = 5
BITS_A_BYTE = 10  # on the wire, with the start and stop bits


@dataclass(frozen=True)
class Cost:
    """A run's timing and frame sizes, and what it takes. `link` and `cpu` are shares of 1."""

    period: int  # CPU cycles from one scan to the next
    rate: float  # the true one
    raw_scans: int  # in a frame
    filtered_scans: int
    link: float
    cpu: float
    memory: int  # bytes, of the board's `run_memory`
    burst: int  # bytes that may be queued at once
    backlog: int  # scans that may wait while a window closes
    table: int  # bytes of flash for the stages' tables


def cost(board: Board, settings: Settings, baud: int = 250_000) -> Cost:
    """Cost a run, with the longest frames that the board's memory and send queue allow."""
    for halvings in range(5):
        needs = _cost(board, settings, baud, halvings)
        if needs.memory <= board.run_memory and needs.burst < board.send_queue:
            break
    return needs


def _cost(board: Board, settings: Settings, baud: int, halvings: int) -> Cost:
    pipeline, channels = settings.pipeline, settings.pipeline.channels
    cycles = periods(board, pipeline.rate, settings.outputs).scan
    rate = board.clock_hz / cycles
    # About 128 samples make a frame; fewer where that would take long to fill, down to 16 scans.
    raw_scans = max(min(math.ceil(128 / channels), max(round(rate / 25), 16)) >> halvings, 1)
    filtered_scans = max(min(raw_scans, (MAX_PAYLOAD // 2 // channels) >> halvings), 1)
    bursts = _bursts(board, settings, raw_scans, filtered_scans)
    byte_rate = sum(burst.size * rate / burst.every for burst in bursts)
    byte_rate += STATUSES_A_SECOND * STATUS_FRAME
    buffers = _buffer_bytes(board, settings, raw_scans, filtered_scans)

    price = board.cycles
    each_scan, each_window = work(board, settings)
    sending = sum((b.frames * price.frame + b.size * price.byte) / b.every for b in bursts)
    cpu = (price.second / rate + each_scan + sending + each_window / pipeline.hop) / cycles
    # Half of a byte's price is paid in queueing it, and half in the interrupt that sends it.
    queueing = sum(b.frames * price.frame + b.size * price.byte / 2 for b in bursts)
    interrupt_cycles = channels * price.sample * rate + baud / BITS_A_BYTE * price.byte / 2
    free_of_interrupts = 1 - min(interrupt_cycles / board.clock_hz, 0.9)
    longest_turn = (each_window + queueing + each_scan) / free_of_interrupts
    return Cost(
        cycles,
        rate,
        raw_scans,
        filtered_scans,
        link=byte_rate * BITS_A_BYTE / baud,
        cpu=cpu,
        memory=buffers + state_bytes(board, settings),
        burst=sum(burst.size for burst in bursts) + STATUS_FRAME + KEPT_FOR_REPLIES,
        backlog=math.ceil(longest_turn / cycles),
        table=table_bytes(settings.model) if settings.model else 0,
    )


class _Burst(NamedTuple):
    """A stream sends so many `frames`, of `size` bytes in all, `every` so many scans."""

    frames: int
    size: int
    every: int


def _bursts(board: Board, settings: Settings, raw_scans: int, filtered_scans: int) -> list[_Burst]:
    pipeline, model, hop = settings.pipeline, settings.model, settings.pipeline.hop
    raw = FRAME_OVERHEAD + _packed_bytes(board, raw_scans * pipeline.channels)
    filtered = FRAME_OVERHEAD + 2 * filtered_scans * pipeline.channels
    values = len(pipeline.names)
    parts = math.ceil(values / FEATURES_PER_FRAME)
    prediction = ENVELOPE + payloads.Prediction.size()
    decision = ENVELOPE + payloads.Decision.size() + 2 * len(settings.outputs)
    features = parts * (ENVELOPE + payloads.Features.size()) + 4 * values
    if model and model.gives("efforts"):
        prediction += payloads.Effort.size()
    if model and model.gives("distances"):
        prediction += payloads.Distance.size()
    bursts = {
        Stream.RAW: _Burst(1, raw, raw_scans),
        Stream.FILTERED: _Burst(1, filtered, filtered_scans),
        Stream.FEATURES: _Burst(parts, features, hop),
        Stream.PREDICTIONS: _Burst(1, prediction, hop),
        Stream.DECISIONS: _Burst(1, decision, hop),
    }
    if model and model.follows_stimulus:
        scans = series_scans(raw_scans)
        frames = math.ceil(raw_scans / scans)  # One also goes ahead of each raw frame.
        size = frames * (ENVELOPE + payloads.Series.size()) + 2 * raw_scans
        bursts[Stream.PREDICTIONS] = _Burst(frames, size, raw_scans)
    return [burst for stream, burst in bursts.items() if stream in settings.streams]


def series_scans(raw_scans: int) -> int:
    """How many predictions share a frame, for a model that makes one for every scan."""
    return min(math.ceil(raw_scans / 4), SERIES_PER_FRAME)


def _buffer_bytes(board: Board, settings: Settings, raw_scans: int, filtered_scans: int) -> int:
    """The RAM in which frames of samples are filled."""
    channels, sizes = settings.pipeline.channels, []
    if Stream.FILTERED in settings.streams:
        sizes.append(2 * filtered_scans * channels)
    if Stream.RAW in settings.streams:
        sizes.append(2 * raw_scans * channels)
        if settings.lossless:
            sizes.append(_packed_bytes(board, raw_scans * channels))
    return sum(round_up(FRAME_OVERHEAD + size, 2) for size in sizes)


def _packed_bytes(board: Board, samples: int) -> int:
    return math.ceil(samples * board.adc.bits / 8)
