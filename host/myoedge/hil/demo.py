"""The whole loop on an emulated board: record, train, export, flash, verify, adapt."""

import contextlib
import re
import shutil
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from myoedge.acquire.recorder import record
from myoedge.boards import analog, facts
from myoedge.boards.build import downloads_compiler
from myoedge.boards.settings import Settings
from myoedge.errors import CheckError, InputError, ToolchainError
from myoedge.export.formats import export_model
from myoedge.files.read import read
from myoedge.files.studies.resolve import as_study
from myoedge.files.studies.segment import Segment, load_segments
from myoedge.files.studies.study import Row, read_study, write_study
from myoedge.hil.demo_wearing import NewWearing, recorded_wearing, synthetic_wearing
from myoedge.hil.flash import Flashed, flash
from myoedge.hil.harness import Progress, verify
from myoedge.hil.results import Results
from myoedge.link.device import Device
from myoedge.messages import ignore, option
from myoedge.model.model import Model
from myoedge.sim.arm import MUSCLES
from myoedge.sim.avr import require_simavr, stock_bootloader
from myoedge.sim.cued import cued_gestures
from myoedge.sim.emulate import emulate
from myoedge.sim.protocol_sim import Serial
from myoedge.sim.pty import require_pty
from myoedge.sim.sources import Playback, as_counts
from myoedge.training.train import train
from myoedge.views.report import write_report

_VERIFIED_SAMPLES = 1500  # of each class


@dataclass(frozen=True)
class Demo:
    folder: Path
    synthetic: bool
    recordings: int
    lost: int
    model: Model
    flashed: Flashed
    results: Results
    wearing: NewWearing | None = None

    @property
    def passed(self) -> bool:
        return self.results.passed and not self.lost


def demo(
    board: str | None = None,
    study: str | Path | None = None,
    folder: str | Path | None = None,
    *,
    pins: analog.Pins | None = None,
    force: bool = False,
    progress: Progress = lambda _: None,
) -> Demo:
    """Play a study, or else the synthetic arm, into the board. Everything made goes in `folder`.

    With no `board` it is the Mega, or the Due on a system that cannot emulate and flash a Mega.
    The first channels go to `pins`; by default as many as the board holds do, from A0 up.

    `board` is the kind to emulate, `study` a path, and `pins` those of its channels. `force`
    replaces an earlier demo's files, and `progress` takes a line of text at each step.

    >>> myoedge.demo("mega", folder="demo").results.passed
    True
    """
    target = _default_board(progress) if board is None else facts.board(board)
    if folder and not force and Path(folder).exists() and any(Path(folder).iterdir()):
        raise InputError(
            f"{folder} is not empty; choose another folder, or pass {option('force', True)}"
        )
    inputs = () if pins is None else analog.parse_pins(pins)
    analog.check(target, inputs)
    most = len(inputs) or min(target.usual_channels, MUSCLES)
    segments = _segments(study, target, most)
    inputs = inputs or analog.first_inputs(
        min(most, *(len(s.recording.channels) for s in segments))
    )
    out = Path(folder or tempfile.mkdtemp(prefix="myoedge-demo-"))

    if downloads_compiler(target):
        progress("PlatformIO will download its compiler, unless it has before")
    progress(f"[1/6] Recording {len(segments)} cued gestures through the emulated {target.title}")
    rows, lost = _record(target, inputs, segments, out / "recordings", force, progress)
    write_study(out / "study.csv", rows, force=force)

    progress("[2/6] Training")
    model = train(out / "study.csv", "gestures", jobs=1)
    model.save(out / "model", force)
    write_report(model, out / "model")
    integer = model.deployable()

    progress("[3/6] Exporting C and ONNX")
    export_model(model, "c", out / "gestures.h", force=force)
    export_model(model, "onnx", out / "gestures.onnx", force=force)

    progress("[4/6] Flashing")
    with contextlib.closing(emulate(target, bootloader=True)) as machine:
        flashed = flash(target, machine, integer, lambda text: progress(f"      {text}"))
        progress("[5/6] Comparing the board with the host's own results")
        unseen = {row.label: row for row in rows}  # the last of each class
        parts = [
            model.counts(read(row.file), target.adc)[:_VERIFIED_SAMPLES] for row in unseen.values()
        ]
        with Device(Serial(machine=machine)) as device:
            results = verify(device, Settings.for_model(integer), np.vstack(parts))

    progress("[6/6] Putting the band on again, and adapting on the host")
    wearing = None
    try:
        if study is None:
            wearing = synthetic_wearing(model, target.adc)
        elif len(inputs) > 1:
            wearing = recorded_wearing(model, load_segments(read_study(out / "study.csv"), ignore))
        else:
            progress("      left out: one channel makes no band")
    except (CheckError, InputError) as error:
        progress(f"      left out: {error}")
    if wearing:
        wearing.after.model.save(out / "model-adapted", force)
    synthetic = segments[0].recording.synthetic
    return Demo(out, synthetic, len(rows), lost, model, flashed, results, wearing)


def _default_board(progress: Progress) -> facts.Board:
    mega = facts.board("mega")
    try:
        require_pty()
        require_simavr()
        stock_bootloader(mega)
    except ToolchainError:
        can_flash = False
    else:
        can_flash = shutil.which("avrdude") is not None
    if can_flash:
        return mega
    progress("Using the emulated Due: the emulated Mega needs Linux, with simavr and avrdude")
    return facts.board("due")


def _segments(study: str | Path | None, board: facts.Board, most: int) -> list[Segment]:
    """What to play, with the training rows first."""
    if study is None:
        return cued_gestures(most, board.adc)
    segments = load_segments(as_study(study, needs_labels=True), ignore)
    if not all(segment.label for segment in segments):
        raise InputError(f"{study}: the demo trains a gesture model, so every row needs a label")
    return sorted(segments, key=lambda segment: segment.test)


def _record(
    board: facts.Board,
    inputs: tuple[int, ...],
    segments: list[Segment],
    folder: Path,
    force: bool,
    progress: Progress,
) -> tuple[list[Row], int]:
    """Play each segment into the ADC and record it. Return the new study, and the samples lost."""
    recordings = [segment.recording.select(range(1, len(inputs) + 1)) for segment in segments]
    blocks = as_counts(recordings, board.adc, sum(not segment.test for segment in segments))
    has_split = any(segment.test for segment in segments)
    rows, lost, port = [], 0, Serial(f"sim://{board.name}")
    with Device(port) as device:
        for number, (segment, counts) in enumerate(zip(segments, blocks, strict=True), start=1):
            rate = max(channel.rate for channel in recordings[number - 1].channels)
            path = folder / (re.sub(r"[^\w-]+", "_", f"{number:02}-{segment.label}")[:60] + ".edf")
            port.source = Playback(counts, board.adc, inputs, synthetic=segment.recording.synthetic)
            settings = Settings.for_sensor(rate, inputs)
            lost += record(device, settings, path, len(counts) / rate, force=force).lost
            split = ("test" if segment.test else "train") if has_split else None
            rows.append(Row(path, segment.label, segment.trial, segment.subject, split))
            progress(f"      {number}/{len(segments)} {segment.label}")
    return rows, lost
