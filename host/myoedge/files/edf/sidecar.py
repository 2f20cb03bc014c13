"""The JSON and the events table beside an EDF file, and the facts repeated in its header."""

import csv
import json
import os
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, TypedDict

from myoedge import __version__
from myoedge.dsp.adc import Adc
from myoedge.errors import InputError
from myoedge.files.edf.layout import Signal, one_line, seconds_text
from myoedge.files.guards.atomic import replacing
from myoedge.files.guards.inputs import note_input
from myoedge.files.guards.spreadsheet import as_text, from_text
from myoedge.files.recording import Event
from myoedge.schema import Format, Positive, build

VERSION = 1
_VERSIONS = Format(VERSION, migrations={})
EVENTS_HEADING = "onset\tduration\ttrial_type\n"


class ChannelFacts(TypedDict):
    name: str
    unit: str
    rate: Positive


class Facts(TypedDict):
    """What a reader takes from the sidecar: that which the header had to shorten or round."""

    channels: tuple[ChannelFacts, ...]
    sensor: str | None
    metadata: dict[str, Any]
    complete: bool


@dataclass(frozen=True)
class Sidecar:
    """`X.json` and `X_events.tsv`, or `X.edf.json` and `X.edf_events.tsv` if those are taken."""

    json: Path
    events: Path

    @staticmethod
    def candidates(edf: Path) -> list["Sidecar"]:
        return [
            Sidecar(
                edf.with_name(f"{stem}.json"),
                edf.with_name(f"{stem.removesuffix('_emg')}_events.tsv"),
            )
            for stem in (edf.stem, edf.name)
        ]

    @staticmethod
    def of(edf: Path) -> "Sidecar | None":
        """The one that was written with this file, if any."""
        ours = (each for each in Sidecar.candidates(edf) if each.load().get("file") == edf.name)
        return next(ours, None)

    @staticmethod
    def for_writing(edf: Path) -> "Sidecar":
        """Choose names that are free, or hold the sidecar of an earlier file of this name."""
        for sidecar in Sidecar.candidates(edf):
            free = not (sidecar.json.exists() or sidecar.events.exists() or sidecar.json == edf)
            if free or sidecar.load().get("file") == edf.name:
                return sidecar
        raise InputError(
            f"{edf} needs a sidecar, but other files have the names for it, such as "
            f"{sidecar.json.name}; choose another name"
        )

    def load(self) -> dict[str, Any]:
        """Return our part of the JSON: nothing if it is absent, damaged or someone else's."""
        try:
            ours = json.loads(self.json.read_bytes())["myoedge"]
        except (OSError, ValueError, LookupError, TypeError, RecursionError):
            return {}
        return ours if isinstance(ours, dict) else {}

    def check(self, stored: dict[str, Any]) -> Facts:
        """The facts in what `load` gave. Raises InputError if they are damaged or too new."""
        return build(Facts, _VERSIONS.upgrade(stored, self.json))

    def save(self, facts: dict[str, Any]) -> None:
        """Write the facts, with the keys that BIDS has names for at the top level."""
        document = {
            "SamplingFrequency": max(channel["rate"] for channel in facts["channels"]),
            "RecordingType": "continuous",
            "SoftwareVersions": f"myoedge {__version__}",
            "myoedge": facts,
        }
        with replacing(self.json) as temporary:
            temporary.write_text(json.dumps(document, indent=2) + "\n")

    def read_events(self) -> Iterator[Event]:
        with self.events.open(encoding="utf-8", errors="replace", newline="") as file:
            whole_lines = (line for line in file if line.endswith("\n"))
            for row in csv.reader(whole_lines, delimiter="\t"):
                try:
                    yield Event(float(row[0]), float(row[1]), from_text(row[2]))
                except (ValueError, IndexError):
                    continue  # the heading, or a line that a full disk cut short


def event_line(event: Event) -> str:
    label = as_text(one_line(event.label))
    if '"' in label:
        label = '"' + label.replace('"', '""') + '"'
    return f"{seconds_text(event.onset)}\t{seconds_text(event.duration)}\t{label}\n"


def describe(
    edf: Path,
    signals: Sequence[Signal],
    rates: Sequence[float],
    *,
    adc: Adc | None,
    sensor: str | None,
    synthetic: bool,
    metadata: dict[str, str],
) -> dict[str, Any]:
    """Return a new file's facts. The random `id` is in the header too, and pairs the two."""
    return {
        "version": VERSION,
        "file": edf.name,
        "id": os.urandom(4).hex(),
        "complete": False,
        "synthetic": synthetic,
        "adc": asdict(adc) if adc else None,
        "sensor": sensor,
        "channels": [
            {"name": signal.name, "unit": signal.unit, "rate": rate}
            for signal, rate in zip(signals, rates, strict=True)
        ],
        "metadata": metadata,
    }


def remarks(facts: dict[str, Any]) -> str:
    """Return what the header repeats, so that the EDF file is of use alone."""
    words = [f"myoedge/{VERSION}", f"id:{facts['id']}"]
    if adc := facts["adc"]:
        words.append(f"adc:{adc['bits']}/{adc['volts']:g}")
    if facts["sensor"]:
        words.append(f"s:{facts['sensor']}")
    return " ".join(words)


def find(edf: Path, identity: str) -> tuple[Sidecar, dict[str, Any]] | None:
    """Return the sidecar that was written with this file, if it is still beside it."""
    for sidecar in Sidecar.candidates(edf):
        facts = sidecar.load()
        if facts.get("id") == identity:
            note_input(sidecar.json, sidecar.events)
            return sidecar, facts
    return None
