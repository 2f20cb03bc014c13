"""The wire format on the emulated Mega, and the host's decoder."""

import random
import timeit
import zlib
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from myoedge.bench.row import Row
from myoedge.boards.facts import MEGA
from myoedge.boards.settings import Settings
from myoedge.errors import CheckError
from myoedge.files.studies.study import read_study
from myoedge.hil.capture import capture
from myoedge.hil.damage import damage, decode
from myoedge.link.decoder import Decoder
from myoedge.link.device import Device
from myoedge.link.frames import encode
from myoedge.sim.cued import cued_gestures
from myoedge.sim.protocol_sim import Serial
from myoedge.sim.sources import Playback, as_counts

CHORDS_BITS = 20.0
"""Chords sends 4 bytes of framing and 2 for each sample: 20 bytes for 8 channels."""


def wire(data: Path | None = None) -> Row:
    """Bits a raw sample, packed and lossless: on `data`/gestures, or the synthetic arm."""
    studies = sorted(data.glob("gestures/*/study.csv")) if data else []
    people = [[study.load(row) for row in study.rows] for study in map(read_study, studies)]
    people = people or [[segment.recording for segment in cued_gestures(8, MEGA.adc)]]
    # Each frame is packed on its own, so every eighth one is a fair sample.
    frames = [
        counts[: len(counts) // 16 * 16].reshape(-1, 16, 8)[::8]
        for recordings in people
        for counts in as_counts(recordings, MEGA.adc)
    ]
    signal = np.concatenate(frames).reshape(-1, 8)
    noise = np.random.default_rng(0).integers(0, 1024, (1600, 8))
    port = Serial("sim://mega")

    def bits(counts: np.ndarray, lossless: bool) -> float:
        port.source = Playback(counts, MEGA.adc)
        settings = replace(Settings.for_sensor(1000, 8), lossless=lossless)
        if not np.array_equal(
            capture(device.stream(settings, len(counts) / 1000)).raw.values, counts
        ):
            raise CheckError("the samples changed on the wire")
        return 8 * device.decoder.raw_bytes / device.decoder.raw_samples

    with Device(port) as device:
        packed, lossless, worst = bits(signal[:1600], False), bits(signal, True), bits(noise, True)
    source = "gestures" if studies else "the synthetic arm"
    details = {"lossless": lossless, "lossless_on": source, "lossless_on_noise": worst}
    if studies:
        details["people"] = len(studies)
    met = max(packed, worst) <= 10.8 and lossless <= 7.5
    return Row(
        "wire", packed, CHORDS_BITS, "bits a sample", "10.8 always; 7.5 lossless", met, details
    )


def decode_by_sample(stream: bytes) -> list[int]:
    """The baseline: the same frames, undone in a Python loop over each sample."""
    samples = []
    for frame in stream.split(b"\0"):
        body, at = bytearray(), 0
        while at < len(frame):
            body += frame[at + 1 : at + frame[at]] + b"\0"
            at += frame[at]
        if len(body) > 10 and zlib.crc32(body[:-5]) == int.from_bytes(body[-5:-1], "little"):
            for n in range((len(body) - 10) * 4 // 5):
                group, place = 5 + 5 * (n // 4), n % 4
                samples.append(body[group + place] | (body[group + 4] >> 6 - 2 * place & 3) << 8)
    return samples


def decoding(frames: int = 4000) -> Row:
    """About a minute of 8 x 1 kHz, clean and with one frame in 50 damaged. The worse one counts."""
    rng = random.Random(0)
    clean = [
        encode(b"\x10" + (16 * n).to_bytes(4, "little") + rng.randbytes(160))
        for n in range(8 * frames)
    ]
    damaged = [damage(f, 0, len(f), rng) if rng.random() < 0.02 else f for f in clean]

    def seconds(run: Callable[[bytes], object], stream: bytes) -> float:
        return min(timeit.repeat(lambda: run(stream), number=1, repeat=5))

    def ours(stream: bytes) -> list[np.ndarray]:
        return [block.values for block in decode(stream, Decoder(8, 10))]

    pairs, growths = [], []
    details: dict[str, object] = {}
    for name, parts in (("clean", clean), ("damaged", damaged)):
        stream = b"".join(parts[:frames])
        if np.vstack(ours(stream)).ravel().tolist() != decode_by_sample(stream):
            raise CheckError("the two decoders disagree")
        pairs.append((seconds(ours, stream), seconds(decode_by_sample, stream)))
        details[f"{name}_ratio"] = pairs[-1][1] / pairs[-1][0]
        growths.append(seconds(ours, b"".join(parts)) / pairs[-1][0])
        details[f"{name}_time_for_8x_input"] = growths[-1]
    fast, slow = min(pairs, key=lambda pair: pair[1] / pair[0])
    linear = max(growths) < 16  # a quadratic decoder would take 64 times as long
    return Row("decode", fast, slow, "s", "20x, linear", slow >= 20 * fast and linear, details)
