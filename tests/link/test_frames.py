import random
import struct
import zlib

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from myoedge.bench.streaming import decode_by_sample
from myoedge.hil.damage import audit, damage, decode
from myoedge.link.decoder import Decoder
from myoedge.link.frames import Deframer, encode
from myoedge.link.items import Block

seeded = settings(derandomize=True, deadline=None, max_examples=200)


def raw_frame(index, payload):
    return encode(b"\x10" + struct.pack("<I", index % 2**32) + payload)


def bodies(frames):
    return [frames.data[a:b].tobytes() for a, b in zip(frames.starts, frames.stops, strict=True)]


def test_the_documented_example():
    assert zlib.crc32(b"\x81\x00").to_bytes(4, "little").hex(" ") == "f5 bb 41 63"
    assert encode(b"\x81\x00").hex(" ") == "02 81 05 f5 bb 41 63 00"


@seeded
@given(st.lists(st.binary(min_size=1, max_size=248), max_size=5), st.integers(1, 300))
def test_any_bodies_survive_any_split(sent, size):
    stream, deframer = b"".join(map(encode, sent)), Deframer()
    pieces = [stream[at : at + size] for at in range(0, len(stream), size)]
    assert [body for piece in pieces for body in bodies(deframer.feed(piece))] == sent
    assert deframer.damaged == 0


@seeded
@given(st.sampled_from([3, 16, 17, 18, 19, 20]), st.binary(max_size=247), st.integers(1, 12))
def test_a_sound_frame_with_a_senseless_payload_breaks_nothing(kind, payload, channels):
    items = Decoder(channels, 10, 3).decode(Deframer().feed(encode(bytes([kind]) + payload)))
    assert all(item.values.shape[1] == channels for item in items if isinstance(item, Block))


def test_bulk_decoding_equals_a_loop_over_each_sample():
    rng = random.Random(0)
    stream = b"".join(raw_frame(16 * n, rng.randbytes(160)) for n in range(50))
    (block,) = decode(stream, Decoder(8, 10))
    assert block.values.ravel().tolist() == decode_by_sample(stream)


def test_gaps_are_exact_across_the_wrap_and_repeats_are_dropped():
    first = 2**32 - 40
    stream = b"".join(raw_frame(first + 16 * n, bytes(160)) for n in (1, 2, 2, 5, 6))
    blocks = decode(stream, Decoder(8, 10, first_index=first))
    assert [(b.index, len(b.values), b.lost) for b in blocks] == [(16, 32, 16), (80, 32, 32)]


def test_endless_junk_takes_bounded_memory_and_one_frame():
    deframer = Deframer()
    for _ in range(1000):
        deframer.feed(b"\x55" * 1000)
    assert len(deframer._partial) < 300
    assert bodies(deframer.feed(encode(b"lost") + encode(b"kept"))) == [b"kept"]


def test_the_audit_notices_wrong_samples_and_wrong_gaps():
    values = np.arange(40, dtype=np.int32).reshape(20, 2)
    truth = [Block(0, values)]
    assert audit([Block(0, values[:5]), Block(9, values[9:], 4)], truth) == (0, 0)
    assert audit([Block(0, values[:5]), Block(9, values[9:], 3)], truth) == (0, 1)
    assert audit([Block(0, values[:5]), Block(8, values[9:], 3)], truth) == (22, 0)


def test_damage_always_changes_the_bytes():
    rng, frame = random.Random(0), raw_frame(0, bytes(range(160)))
    assert all(damage(frame, 0, len(frame), rng) != frame for _ in range(500))
