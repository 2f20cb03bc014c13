"""The whole loop on an emulated board: record, train, export, flash, verify."""

import contextlib
import re
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from myoedge.boards import budget, facts
from myoedge.boards.settings import Settings
from myoedge.errors import InputError
from myoedge.export.formats import export
from myoedge.files.read import read
from myoedge.files.study import Row, read_study, write_study
from myoedge.hil.flash import Flashed, flash
from myoedge.hil.harness import verify
from myoedge.hil.results import Results
from myoedge.link.device import Device
from myoedge.link.recorder import record
from myoedge.methods.model import Model
from myoedge.methods.train import train
from myoedge.sim.arm import POSES, Arm
from myoedge.sim.emulate import emulate
from myoedge.sim.protocol_sim import Serial
from myoedge.sim.sources import Playback, as_counts

Progress = Callable[[str], None]
Take = tuple[Row, Playback, float, float]
"""A study row to be, what to play for it, its rate and its seconds."""

_TRIALS, _SECONDS, _RATE = 3, 1.5, 1000.0


@dataclass(frozen=True)
class Demo:
    folder: Path
    synthetic: bool
    recordings: int
    lost: int
    model: Model
    flashed: Flashed
    results: Results

    @property
    def passed(self) -> bool:
        return self.results.passed and not self.lost


def demo(
    board: str = "mega",
    study: str | Path | None = None,
    folder: str | Path | None = None,
    *,
    force: bool = False,
    progress: Progress = lambda _: None,
) -> Demo:
    """Play a study, or else the synthetic arm, into the board. Everything made goes in `folder`."""
    target = facts.board(board)
    if folder and not force and Path(folder).exists() and any(Path(folder).iterdir()):
        raise InputError(f"{folder} is not empty; choose another folder, or pass --force")
    most = 4 if target.ram < 4096 else 8
    channels, takes = _from_study(study, target, most) if study else _from_arm(target, most)
    out = Path(folder or tempfile.mkdtemp(prefix="myoedge-demo-"))

    progress(f"[1/5] Recording {len(takes)} cued gestures through the emulated {target.title}")
    rows, lost = [], 0
    port = Serial(f"sim://{target.name}")
    with Device(port) as device:
        for number, (row, port.source, rate, seconds) in enumerate(takes, start=1):
            name = re.sub(r"[^\w-]+", "_", f"{number:02}-{row.label}")[:60]
            path = out / "recordings" / f"{name}.edf"
            lost += record(
                device, Settings.for_sensor(rate, channels), path, seconds, force=force
            ).lost
            rows.append(replace(row, file=path, start=None, end=None, rate=None, use=None))
            progress(f"      {number}/{len(takes)} {row.label}")
    write_study(out / "study.csv", rows, force=force)

    progress("[2/5] Training")
    model = train(out / "study.csv", "gestures", jobs=1)
    model.save(out / "model", force)
    integer = model.deployable()

    progress("[3/5] Exporting C and ONNX")
    export(model, "c", out / "gestures.h", force=force)
    export(model, "onnx", out / "gestures.onnx", force=force)

    progress("[4/5] Flashing")
    with contextlib.closing(emulate(target, bootloader=True)) as machine:
        flashed = flash(target, machine, integer, lambda text: progress(f"      {text}"))
        progress("[5/5] Comparing the board with the host's twin")
        unseen = {row.label: row for row in sorted(rows, key=lambda row: row.split == "test")}
        parts = [model.counts(read(row.file), target.adc)[:1500] for row in unseen.values()]
        with Device(Serial(machine=machine)) as device:
            results = verify(device, Settings.for_model(integer), np.vstack(parts))
    return Demo(out, takes[0][1].synthetic, len(rows), lost, model, flashed, results)


def _from_arm(board: facts.Board, channels: int) -> tuple[int, list[Take]]:
    def takes() -> Iterator[Take]:
        arm = Arm(channels, _RATE, board.adc)
        for trial in range(1, _TRIALS + 1):
            for label in POSES:
                arm.pose(label)
                arm.read(round(0.3 * _RATE))  # the arm is still getting there
                source = Playback(arm.read(round(_SECONDS * _RATE)), board.adc, synthetic=True)
                split = "test" if trial == _TRIALS else "train"
                yield (
                    Row(Path(), label=label, trial=str(trial), split=split),
                    source,
                    _RATE,
                    _SECONDS,
                )

    return channels, list(takes())


def _from_study(path: str | Path, board: facts.Board, most: int) -> tuple[int, list[Take]]:
    study = read_study(path)
    if not all(row.label for row in study.rows):
        raise InputError(f"{path}: the demo trains a gesture model, so every row needs a label")
    rows = sorted(study.rows, key=lambda row: row.split == "test")
    recordings = [study.load(row) for row in rows]
    channels = min(most, *(len(recording.channels) for recording in recordings))
    recordings = [recording.select(range(1, channels + 1)) for recording in recordings]
    rates = [max(channel.rate for channel in recording.channels) for recording in recordings]
    budget.check(board, Settings.for_sensor(max(rates), channels))
    counts = as_counts(recordings, board.adc, sum(row.split != "test" for row in rows))
    return channels, [
        (row, Playback(block, board.adc, synthetic=each.synthetic), rate, len(block) / rate)
        for row, block, each, rate in zip(rows, counts, recordings, rates, strict=True)
    ]
