"""What is in a recording, for a program and for a person."""

from collections import Counter
from dataclasses import asdict
from typing import Any

import numpy as np

from myoedge.files.edf.layout import one_line
from myoedge.files.recording import Channel, Recording


def summarize(recording: Recording) -> dict[str, Any]:
    """Return the facts of a `recording` that `info --json` prints. Means skip missing samples.

    >>> myoedge.summarize(myoedge.read("grip.edf"))["channels"][0]["samples"]
    1000
    """
    return {
        "file": recording.source,
        "duration": recording.duration,
        "channels": [_channel(channel) for channel in recording.channels],
        "events": [asdict(event) for event in recording.events],
        "adc": asdict(recording.adc) if recording.adc else None,
        "sensor": recording.sensor,
        "synthetic": recording.synthetic,
        "metadata": recording.metadata,
        "warnings": list(recording.warnings),
    }


def _channel(channel: Channel) -> dict[str, Any]:
    missing = np.isnan(channel.values)
    present = channel.values[~missing] if missing.any() else channel.values
    return {
        "name": channel.name,
        "unit": channel.unit,
        "rate": channel.rate,
        "samples": len(channel.values),
        "missing": int(missing.sum()),
        "mean": float(present.mean()) if len(present) else None,
        "min": float(present.min()) if len(present) else None,
        "max": float(present.max()) if len(present) else None,
        "kind": channel.kind,
    }


def as_table(summary: dict[str, Any]) -> str:
    """Lay out a summary for the terminal."""
    facts = [f"{summary['duration']:g} s"]
    if adc := summary["adc"]:
        facts.append(f"{adc['bits']}-bit counts over {adc['volts']:g} V")
    if summary["sensor"]:
        facts.append(f"{summary['sensor']} sensor")
    if summary["synthetic"]:
        facts.append("synthetic")
    has_kinds = any(channel["kind"] for channel in summary["channels"])
    keys = [key for key in summary["channels"][0] if key != "kind" or has_kinds]
    rows = [["#", *keys]]
    for number, channel in enumerate(summary["channels"], 1):
        rows.append([str(number), *(_cell(channel[key]) for key in keys)])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [f"{summary['file']}: {', '.join(facts)}"]
    lines += ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    if labels := Counter(event["label"] for event in summary["events"]):
        listed = ", ".join(f"{one_line(label)} ({n})" for label, n in labels.most_common(10))
        lines.append(f"events: {listed}{', ...' if len(labels) > 10 else ''}")
    return "\n".join(lines)


def _cell(value: object) -> str:
    if value in (None, ""):
        return "-"
    return f"{value:.7g}" if isinstance(value, float) else one_line(str(value))
