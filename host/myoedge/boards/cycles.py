"""An estimate of the CPU cycles that a run's work takes."""

from myoedge.boards import pins
from myoedge.boards.chips import Cycles
from myoedge.boards.facts import Board
from myoedge.boards.memory import sum_words
from myoedge.boards.settings import Settings, Stream
from myoedge.dsp.features import AMPLITUDES, FEATURE_TABLE
from myoedge.stages.integer_model import IntegerModel
from myoedge.stages.stage import Work

_PWM_INTERRUPT = 38  # cycles
_FIRST_ORDER = 0.8  # of a whole section's price
_STIMULUS_BYTES = 3  # for each scan


def work(board: Board, settings: Settings) -> tuple[float, float]:
    """The cycles for each scan, and for each window, without sending."""
    price, model = board.cycles, settings.model
    parts = [_pipeline_work(price, settings)]
    if model:
        parts += [_stage_work(price, stage.work(model.shape)) for stage in model.stages]
        if model.follows_stimulus:  # The waveform arrives meanwhile, and is reported on.
            parts.append((_STIMULUS_BYTES * price.byte, 0.0))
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
        sections = sum(_FIRST_ORDER if each.first_order else 1 for each in pipeline.sections)
        scan += pipeline.channels * price.scale + emg * sections * price.section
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
    wires, rate = model.rules.wires, model.pipeline.rate
    if servos := sum(wire.kind == "servo" for wire in wires):
        scan += (board.cycles.servos + servos * board.cycles.servo) / rate
    if pins.pwm_interrupts(board, wires):
        scan += _PWM_INTERRUPT * board.clock_hz / pins.periods(board, rate, wires).pwm / rate
    return scan, sum(each.window for each in parts)
