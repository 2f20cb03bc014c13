"""An estimate of the CPU cycles that a run's work takes."""

from dataclasses import dataclass

from myoedge.boards.facts import Board
from myoedge.boards.memory import sum_words
from myoedge.boards.settings import Settings, Stream
from myoedge.dsp.features import AMPLITUDES, FEATURE_TABLE
from myoedge.stages.integer_model import IntegerModel
from myoedge.stages.stage import Work


@dataclass(frozen=True)
class Cycles:
    """The price in CPU cycles of each piece of work."""

    second: float  # of running at all: the clock and the statuses
    scan: float
    sample: float
    scale: float
    section: float
    sums: float  # for each channel
    sum: float
    plain: float  # more for each sum, where a feature keeps the tuned kernel out
    byte: float
    frame: float
    difference: float  # for each sample, when packing losslessly
    window: float
    value: float
    log: float
    root: float  # a long division and a square root
    input: float
    neuron: float
    weight: float
    regression: float


# Fitted to the load that the emulated AVR reports, and rounded up. The Due's are twice the
# emulator's instruction counts, to allow for wait states and instructions of several cycles.
CYCLES = {
    "avr": Cycles(
        second=180_000,
        scan=720,
        sample=62,
        scale=40,
        section=190,
        sums=88,
        sum=16,
        plain=20,
        byte=84,
        frame=400,
        difference=180,
        window=1550,
        value=60,
        log=105,
        root=1750,
        input=90,
        neuron=170,
        weight=20,
        regression=900,
    ),
    "sam": Cycles(
        second=500_000,
        scan=800,
        sample=60,
        scale=40,
        section=150,
        sums=80,
        sum=12,
        plain=15,
        byte=100,
        frame=400,
        difference=80,
        window=1000,
        value=30,
        log=60,
        root=1500,
        input=60,
        neuron=80,
        weight=12,
        regression=100,
    ),
}


def work(board: Board, settings: Settings) -> tuple[float, float]:
    """The cycles for each scan, and for each window, without sending."""
    price, model = CYCLES[board.family], settings.model
    parts = [_pipeline_work(price, settings)]
    if model:
        parts += [_stage_work(price, stage.work(model.shape)) for stage in model.stages]
        if model.rules.on_board:
            parts.append(_rules_work(board, model))
    return sum(scan for scan, _ in parts), sum(window for _, window in parts)


def _pipeline_work(price: Cycles, settings: Settings) -> tuple[float, float]:
    """The cycles of sampling, filters and features, for each scan and for each window."""
    pipeline, wanted = settings.pipeline, set(settings.pipeline.features)
    emg = pipeline.channels - pipeline.aux
    scan = price.scan + pipeline.channels * price.sample
    if settings.lossless and Stream.RAW in settings.streams:
        scan += pipeline.channels * price.difference
    if wanted or Stream.FILTERED in settings.streams:
        scan += pipeline.channels * price.scale + emg * len(pipeline.sections) * price.section
    if not wanted:
        return scan, 0.0
    features = [each for each in FEATURE_TABLE if each.name in wanted]
    scan += emg * (price.sums + sum_words(pipeline) * price.sum)
    if not all(feature.tuned for feature in features):
        scan += emg * (sum_words(pipeline) + 6) * price.plain
    copies = 1 + len(pipeline.history)
    window = price.window + len(pipeline.names) * price.value * min(copies, 2)
    window += emg * _roots(wanted) * price.root
    if pipeline.log:
        window += emg * len(wanted & AMPLITUDES) * copies * price.log
    return scan, window


def _roots(wanted: set[str]) -> float:
    """The work of `myo_powers` for one channel, in roots. `std` and `var` share a division."""
    divisions = ("rms" in wanted) + bool(wanted & {"std", "var"})
    return 0.25 + 1.1 * divisions + 0.4 * ("std" in wanted) if divisions else 0.0


def _stage_work(price: Cycles, work: Work) -> tuple[float, float]:
    """The cycles that a stage adds to each scan and to each window."""
    scan, window = (
        sum(count * getattr(price, operation) for operation, count in counts.items())
        for counts in (work.scan, work.window)
    )
    return scan, window


def _rules_work(board: Board, model: IntegerModel) -> tuple[float, float]:
    """The cycles that a model's rules add to each scan and to each window, as on an AVR."""
    controller = model.controller()
    parts = [part.cycles() for part in controller.parts]
    scan = sum(each.sample + each.look / controller.watch.rules.look for each in parts)
    if board.mcu == "atmega328p":  # its servo pulses take an interrupt every millisecond
        servos = sum(wire.kind == "servo" for wire in model.rules.wires)
        scan += servos * 110_000 / model.pipeline.rate
    return scan, sum(each.window for each in parts)
