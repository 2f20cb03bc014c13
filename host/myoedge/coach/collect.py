"""Record a protocol's takes into a study, which is valid after every take. See docs/collect.md.

with open_source("sim://mega", channels=4) as source:
    print(collect(source, load_protocol("gestures"), "hand").study)
"""

import contextlib
import re
from dataclasses import dataclass, replace
from datetime import date
from itertools import chain, count
from pathlib import Path

import numpy as np

from myoedge.acquire.paths import unused_path
from myoedge.acquire.source import LiveSource
from myoedge.analysis.artefacts import check_artefacts, screen
from myoedge.analysis.detect import check_sensor
from myoedge.analysis.levels import MOST_CLIPPED, railed
from myoedge.analysis.trace import Trace, clearest_channel
from myoedge.boards.sensors import sensor
from myoedge.coach.cues import Conductor, Display, Take
from myoedge.coach.protocol import Protocol
from myoedge.dsp.filters import Floats
from myoedge.dsp.measures.bursts import STEP, find_bursts, smooth
from myoedge.errors import InputError
from myoedge.files.guards.locks import locked
from myoedge.files.read import read
from myoedge.files.recording import Channel
from myoedge.files.studies.study import Row, read_study, write_study
from myoedge.files.studies.takes import STUDY_FILE, TAKES_FOLDER, mark_rejected
from myoedge.messages import Warnings, option

_FIRST_SESSION = "1"
_LEAST_REACTION, _SETTLING = 0.5, 0.2  # seconds
_SHORTEST_MOVEMENT = 0.5  # seconds
_ARRIVED = 0.6  # of the level in a take's second half: the pose has been reached


@dataclass(frozen=True)
class Collected:
    """Of the protocol's `takes`, `recorded` were made this time and `missing` are still to make."""

    study: Path
    takes: int
    recorded: int
    missing: int
    warnings: tuple[str, ...]
    session: str = _FIRST_SESSION


class Collection:
    """The takes that `folder` lacks, and the `conductor` that asks for them.

    It rewrites the study from the rows that it read, so its owner holds the study `locked`.
    """

    def __init__(
        self,
        feed: LiveSource,
        protocol: Protocol,
        folder: str | Path,
        subject: str | None = None,
        attended: bool = False,
        session: str | None = None,
    ) -> None:
        self._source, self._protocol = feed, protocol
        self._subject = " ".join((subject or "").split()) or None
        if Path(folder).is_file():
            raise InputError(f"{folder} is a file, and a study is a folder; choose another name")
        self._path = Path(folder) / STUDY_FILE
        rows = read_study(self._path).rows if self._path.exists() else ()
        self._rows = [replace(row, session=row.session or _FIRST_SESSION) for row in rows]
        self._check_same_setup()
        self._path.parent.mkdir(parents=True, exist_ok=True)
        takes = (Take(move, trial) for move, trial in protocol.takes())
        self._takes = [take for take in takes if take.move.channels <= len(feed.names)]
        if not self._takes:
            raise InputError(f"these moves need more sensors; see {option('channels')}")
        self._made: dict[tuple[str, int], list[str]] = {}  # with each one's warnings
        self._channels: list[Channel] = []  # of every take, to judge the sensor by
        self.session = " ".join((session or "").split())
        if not self.session:
            self._choose_session()
        wanted = self._missing()
        skipped = len(self._takes) - len(wanted)
        self.conductor = Conductor(
            feed, wanted, protocol.rest, self._keep, attended, skipped, self._reject
        )

    def result(self) -> Collected:
        warn = Warnings()
        for text in chain.from_iterable(self._made.values()):
            warn(text)
        check_sensor(self._source.sensor or "raw", self._channels, warn)
        warnings = tuple(warn)
        missing = len(self._missing())
        takes = len(self._takes)
        return Collected(self._path, takes, len(self._made), missing, warnings, self.session)

    def _choose_session(self) -> None:
        """The subject's latest, unless that was finished on another day."""
        rows = [row for row in self._rows if row.subject == self._subject]
        if not rows:
            self.session = _FIRST_SESSION
            return
        self.session, day = str(rows[-1].session), _day_of(rows[-1])
        if day == date.today().isoformat():
            return
        unused = next(str(n) for n in count(2) if all(row.session != str(n) for row in rows))
        if self._missing():
            self._source.warn(
                f"this goes on with session {self.session}, from {day}; if the electrodes have "
                f"been off since, begin another with {option('session', unused)}"
            )
        else:
            self.session = unused

    def _missing(self) -> list[Take]:
        return [
            take for take in self._takes if not any(self._is_row_of(r, take) for r in self._rows)
        ]

    def _is_row_of(self, row: Row, take: Take) -> bool:
        wanted = (self._subject, str(take.trial), take.move.label, take.move.columns.get("load_kg"))
        held = (row.subject, row.trial, row.label, row.numbers.get("load_kg"))
        return row.session == self.session and held == wanted

    def _check_same_setup(self) -> None:
        """A study grows only by recordings that can be trained on together."""
        if not self._rows:
            return
        earlier, source = read(self._rows[-1].file, self._rows[-1].rate or 1.0), self._source
        if "protocol" not in earlier.metadata:
            raise InputError(f"{self._path} is not from `collect`; choose another folder")
        kinds = ("a person", "the synthetic arm")
        facts = {
            "the protocol": (earlier.metadata["protocol"], self._protocol.name),
            "the pins": (",".join(c.name for c in earlier.channels), ",".join(source.names)),
            option("rate"): (f"{earlier.channels[0].rate:.4g}", f"{source.rate:.4g}"),
            option("sensor"): (earlier.sensor, source.sensor),
            "ADC bits of": (earlier.adc and earlier.adc.bits, source.adc and source.adc.bits),
            "signals from": (kinds[earlier.synthetic], kinds[source.synthetic]),
        }
        for name, (was, now) in facts.items():
            if was != now:
                raise InputError(
                    f"{self._path} was begun with {name} {was}, not {now}; go on as it began, or "
                    "choose another folder"
                )

    def _reject(self, take: Take) -> None:
        """The take leaves the study, but its file stays."""
        rejected = [row for row in self._rows if self._is_row_of(row, take)]
        self._rows = [row for row in self._rows if row not in rejected]
        if self._rows:
            write_study(self._path, self._rows, force=True)
        else:  # a study with no rows cannot be read
            self._path.unlink(missing_ok=True)
        self._made.pop((take.move.title, take.trial), None)
        for row in rejected:
            mark_rejected(row.file)

    def _keep(self, take: Take, counts: Floats) -> None:
        move, source = take.move, self._source
        session = "" if self.session == _FIRST_SESSION else self.session
        stem = re.sub(r"\W+", "-", f"{self._subject or ''} {session} {move.title}")[:40].strip("-")
        stem = f"{stem or 'take'}-{take.trial}"
        path = unused_path(self._path.parent / TAKES_FOLDER, stem, ".edf", "-take")
        day = date.today().isoformat()
        with source.writer(path, protocol=self._protocol.name, day=day) as writer:
            onset = 0.0
            for step in move.steps:
                writer.mark(step.say.strip() or move.label, onset, step.seconds)
                onset += step.seconds
            writer.write(counts.astype(np.int64))
        start, end = trimmed(source, counts, move.trim or self._protocol.trim)
        row = Row(
            path, move.label, str(take.trial), self._subject, None, start, end,
            numbers=move.columns, session=self.session,
        )  # fmt: skip
        self._rows = [*(other for other in self._rows if not self._is_row_of(other, take)), row]
        write_study(self._path, self._rows, force=True)
        recording = replace(source.recording(counts), source=path.name)
        self._made[move.title, take.trial] = warnings = _level_warnings(source, counts)
        check_artefacts([recording], source.sensor, warnings.append)
        self._channels += recording.channels


def collect(
    feed: LiveSource,
    protocol: Protocol,
    folder: str | Path,
    subject: str | None = None,
    display: Display | None = None,
    attended: bool = False,
    session: str | None = None,
) -> Collected:
    """Cue and record what `folder` lacks. Ctrl-C stops, and loses only the take in hand.

    `feed` is from `open_source`, `protocol` from `load_protocol`, and `subject` goes in every row.
    `display` shows the cues, and `attended` says that somebody is at the keyboard.
    `session` names this wearing of the electrodes. By default the latest goes on, unless it was
    finished on another day.

    >>> protocol = myoedge.load_protocol("gestures").changed(only=["grip"], trials=1)
    >>> with myoedge.open_source("sim://mega", channels=1) as source:
    ...     myoedge.collect(source, protocol, "takes").recorded
    1
    """
    with locked(Path(folder) / STUDY_FILE):
        collection = Collection(feed, protocol, folder, subject, attended, session)
        with contextlib.suppress(KeyboardInterrupt):
            collection.conductor.run(display)
    return collection.result()


def _day_of(row: Row) -> str:
    """When a take was made. For one that does not say, it is when its file last changed."""
    changed = date.fromtimestamp(row.file.stat().st_mtime).isoformat()
    return str(read(row.file, row.rate or 1.0).metadata.get("day", changed))


def trimmed(feed: LiveSource, counts: Floats, trim: str) -> tuple[float | None, float | None]:
    """The seconds of a take that show what was asked for."""
    recording = feed.recording(counts)
    if trim == "movement":
        bursts = find_bursts(screen(clearest_channel(recording, feed.sensor)[1])[0].activity)
        if bursts and bursts[-1].offset - bursts[0].onset >= _SHORTEST_MOVEMENT:
            return round(bursts[0].onset, 2), round(bursts[-1].offset, 2)
    if trim != "reaction":
        return None, None
    levels = [Trace.of(channel, feed.sensor).level for channel in recording.channels]
    level = smooth(np.sum(levels, axis=0), 0.2)
    arrived = int(np.argmax(level >= _ARRIVED * np.median(level[len(level) // 2 :]))) * STEP
    start = min(max(arrived + _SETTLING, _LEAST_REACTION), recording.duration / 2)
    return round(start, 2), None


def _level_warnings(source: LiveSource, counts: Floats) -> list[str]:
    if source.adc is None:  # printed numbers have no known rails
        return []
    at_ends = railed(counts, source.adc.top, sensor(source.sensor).bipolar)
    warnings = []
    for name, column, at_rail in zip(source.names, counts.T, at_ends.T, strict=True):
        if at_rail.mean() > MOST_CLIPPED:
            fault = "clips" if np.ptp(column) else "is stuck at a rail"
            warnings.append(f"{name} {fault} in some takes; run `myoedge doctor`")
    return warnings
