"""What only a run on the ADC's own clock can show: rate, loss, load, latency and stack."""

from typing import Any

import numpy as np

from myoedge.boards.budget import MAX_CPU
from myoedge.boards.costs import series_scans
from myoedge.boards.settings import Settings
from myoedge.hil.capture import Capture, capture
from myoedge.hil.results import Check
from myoedge.link.device import Device

RATE_TOLERANCE = 0.01
"""A Mega's or an Uno's ceramic resonator may be off by half of this."""
MIN_SPARE_STACK = 32
MIN_LATENCY_LIMIT = 0.025
_FEWEST_ARRIVALS, _SHORTEST_SECONDS = 9, 1.5  # that it takes to measure the rate


def timed_run(
    device: Device, settings: Settings, seconds: float
) -> tuple[Capture, list[Check], dict[str, Any]]:
    """Sample for `seconds`, and return what came, the checks and the figures."""
    items, arrivals = [], []
    for item in device.stream(settings, seconds):
        items.append(item)
        arrivals.append((device.decoder.position, device.clock()))
    got, pipeline, decoder = capture(items), settings.pipeline, device.decoder
    info = device.connection.describe()

    # The first status includes the start, and the last may cover next to no time.
    loads = [status.cpu_load for status in got.statuses[1:-1] or got.statuses]
    load = float(np.mean(loads)) if loads else float("nan")
    dropped = max((status.dropped_frames for status in got.statuses), default=0)
    overruns = max((status.overruns for status in got.statuses), default=0)
    bits = 8 * decoder.raw_bytes / max(decoder.raw_samples, 1)
    counted = device.emulated and device.board.family == "sam"
    basis = ", from instruction counts" if counted else ""
    rate, rate_check = _rate(device, np.array(arrivals), pipeline.rate)
    checks = [
        rate_check,
        Check(
            "loss",
            not (got.lost or dropped or overruns),
            f"{got.lost} of {len(got.raw.at) + got.lost} samples lost ({dropped} frames dropped, "
            f"{overruns} overruns); {bits:.2f} wire bits a raw sample at {device.baud} baud",
        ),
        Check("CPU load", load <= MAX_CPU, f"{load:.1%}{basis}; the limit is {MAX_CPU:.0%}"),
    ]
    latency = max((status.latency for status in got.statuses), default=0.0)
    if settings.model and settings.model.follows_stimulus:  # The first of a frame waits for it.
        latency += (series_scans(device.check(settings).raw_scans) - 1) / pipeline.rate
    if settings.model:
        limit = max(pipeline.hop / pipeline.rate, MIN_LATENCY_LIMIT)
        detail = (
            f"{1000 * latency:.2f} ms at worst from a window's last sample until its prediction "
            f"has left{basis}; the limit is {1000 * limit:.0f} ms"
        )
        checks.append(Check("latency", 0 < latency <= limit, detail))
    detail = f"{info.stack_used} bytes used at most, {info.stack_spare} never touched"
    checks.append(Check("stack", info.stack_spare >= MIN_SPARE_STACK, detail))
    figures = {
        "samples": len(got.raw.at) + got.lost,
        "predictions": len(got.predictions.at),
        "lost": got.lost,
        "cpu_load": load,
        "bits_per_sample": bits,
        "rate": rate,
        "latency_ms": 1000 * latency if settings.model else None,
        "stack_used": info.stack_used,
        "stack_spare": info.stack_spare,
        "baud": device.baud,
    }
    return got, checks, figures


def _rate(device: Device, arrivals: np.ndarray, wanted: float) -> tuple[float | None, Check]:
    """The rate by the host's clock, between the promptest arrivals early and late in the run."""
    if len(arrivals) < _FEWEST_ARRIVALS or np.ptp(arrivals[:, 1]) < _SHORTEST_SECONDS:
        return None, Check("sample rate", None, "the run is too short to time; give it 2 s")
    first, _, last = np.array_split(arrivals, 3)
    early, late = (part[np.argmin(part[:, 1] - part[:, 0] / wanted)] for part in (first, last))
    rate = float((late[0] - early[0]) / (late[1] - early[1]))
    detail = f"{rate:.1f} Hz by the host's clock, for {wanted:g} Hz asked"
    close = abs(rate / wanted - 1) <= RATE_TOLERANCE
    if not close and device.emulated and not hasattr(device.port, "clock"):
        return rate, Check("sample rate", None, f"{detail}: `simulate` did not keep to real time")
    return rate, Check("sample rate", close, detail)
