"""Refuse what a board cannot do, before anything starts, and name the nearest thing that it can."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, replace

from myoedge.boards import analog, pins, recalibration
from myoedge.boards.costs import Cost, cost
from myoedge.boards.facts import BOARDS, Board
from myoedge.boards.memory import table_room
from myoedge.boards.settings import Settings, Stream
from myoedge.dsp.pipeline import MAX_WINDOW
from myoedge.errors import BudgetError
from myoedge.messages import option

DEFAULT_BAUD = 250_000
MIN_RATE = 25
MAX_LINK = 0.95
MAX_CPU = 0.90
MAX_OUTPUT_DELAY = 0.025
"""Seconds that scans may wait where pins follow them, so that a fault still shows in time."""
_LONGEST_HOP_MS = 1000  # that is worth suggesting


@dataclass(frozen=True)
class _Remedy:
    """A change that makes a run fit."""

    text: str
    sets_pins: bool = False  # so it needs no advice on rewiring beside it


def problem(board: Board, settings: Settings, baud: int = DEFAULT_BAUD) -> str | None:
    """Say which limit of the board the settings exceed, or None if they fit."""
    rate, channels = settings.pipeline.rate, settings.pipeline.channels
    if why := analog.problem(board, settings.inputs):
        return why
    if settings.model and settings.model.follows_stimulus and board.family != "sam":
        return "it has no DAC to play the stimulus that this model follows"
    if not MIN_RATE <= rate <= board.max_rate:
        return f"it samples at {MIN_RATE} to {board.max_rate} Hz"
    if (
        channels * board.clock_hz
        > board.adc_rate * pins.periods(board, rate, settings.outputs).scan
    ):
        return f"its ADC keeps full accuracy up to {board.adc_rate} samples a second in all"
    if why := pins.problem(board, settings.outputs, settings.switches):
        return why
    needs = cost(board, settings, baud)
    model = settings.model
    if model and needs.table > (room := table_room(board, model)):
        return f"the network needs {needs.table} bytes of flash, and {room} are free"
    if needs.memory > board.run_memory:
        return f"that needs {needs.memory} bytes of RAM, and {board.run_memory} are free"
    if model and model.button and (why := recalibration.problem(board, model)):
        return why  # a button that was asked for must work; the usual one is left out instead
    if needs.link > MAX_LINK:
        return f"that needs {needs.link:.1%} of the link at {baud} baud, of {MAX_LINK:.0%} usable"
    if needs.burst >= board.send_queue:
        return f"that sends {needs.burst} bytes at once, and its RAM queues {board.send_queue - 1}"
    if needs.cpu > MAX_CPU:
        return f"that needs about {needs.cpu:.1%} of its CPU, of {MAX_CPU:.0%} usable"
    queued_scans = board.scan_queue // (channels + 1) - 2
    if needs.backlog > queued_scans:
        return (
            f"its CPU would leave {needs.backlog} scans waiting, and its RAM queues {queued_scans}"
        )
    delay = needs.backlog / rate
    if settings.outputs and delay > MAX_OUTPUT_DELAY:
        return (
            f"a window would hold its outputs up for {delay:.3f} s, and {MAX_OUTPUT_DELAY} is safe"
        )
    return None


def check(
    board: Board, settings: Settings, baud: int = DEFAULT_BAUD, refused: Collection[int] = ()
) -> Cost:
    """Return what the run costs, or raise BudgetError with settings that would fit.

    No advice depends on a baud rate that the port has `refused`.
    """
    pins.check(board, settings.outputs, settings.switches)
    why = problem(board, settings, baud)
    if why is None:
        return cost(board, settings, baud)
    pipeline = settings.pipeline
    what = f"{pipeline.channels} x {pipeline.rate:g} Hz"
    remedies = ", or ".join(_remedies(board, settings, baud, refused))
    if refused and problem(board, settings, max(refused)) is None:
        why += f", and {' and '.join(map(str, sorted(refused)))} baud cannot be used on this port"
    raise BudgetError(
        f"the {board.title} cannot run {f'this model at {what}' if settings.model else what}: "
        f"{why}. Use {remedies or 'a smaller model or fewer streams'}"
    )


def _remedies(
    board: Board, settings: Settings, baud: int, refused: Collection[int]
) -> Iterable[str]:
    moved = settings.on_first_pins()
    if analog.problem(board, settings.inputs) and not analog.problem(board, moved.inputs):
        rewire = analog.pins_option(moved.inputs)
        if problem(board, moved, baud) is None:
            yield rewire
        else:
            for remedy in _lighter(board, moved, baud, refused):
                yield remedy.text if remedy.sets_pins else f"{rewire} and {remedy.text}"
    else:
        yield from (remedy.text for remedy in _lighter(board, settings, baud, refused))
    for other in BOARDS.values():
        usable = [each for each in other.bauds if each not in refused]
        its_baud = max(usable) if DEFAULT_BAUD in refused else DEFAULT_BAUD
        if other.wire_id != board.wire_id and problem(other, settings, its_baud) is None:
            yield option("board", other.name)
            break


def _lighter(
    board: Board, settings: Settings, baud: int, refused: Collection[int]
) -> Iterable[_Remedy]:
    """What would make the run fit this board."""
    pipeline = settings.pipeline

    def first(values: Iterable[int], change: Callable[[int], Settings]) -> int | None:
        return next((v for v in values if problem(board, change(v), baud) is None), None)

    def with_channels(count: int) -> Settings:
        return replace(settings, pipeline=replace(pipeline, channels=count), inputs=())

    def with_rate(rate: int) -> Settings:
        return replace(settings, pipeline=replace(pipeline, rate=rate))

    def with_hop(milliseconds: int) -> Settings:
        hop = min(max(round(milliseconds * pipeline.rate / 1000), 1), MAX_WINDOW)
        return replace(settings, pipeline=replace(pipeline, hop=hop))

    if settings.model is None:
        start = int(min(max(pipeline.rate, MIN_RATE), board.max_rate))
        if rate := first(range(start, MIN_RATE - 1, -1), with_rate):
            yield _Remedy(option("rate", rate))
        counts = range(min(pipeline.channels, board.max_channels), pipeline.aux, -1)
        if count := first(counts, with_channels):
            yield _Remedy(option("channels", count), sets_pins=True)
    elif settings.model.follows_stimulus:
        if board.family == "sam":
            yield _Remedy("a model with fewer delays or hidden units, or a lower signal.rate")
    elif pipeline.channels > board.max_channels:
        yield _Remedy(
            f"a model trained on at most {board.usual_channels} channels, "
            f"chosen with {option('use')}"
        )
    else:
        hop_ms = int(1000 * pipeline.hop / pipeline.rate)
        if hop := first(range(hop_ms + 1, _LONGEST_HOP_MS + 1), with_hop):
            yield _Remedy(f"a model trained with {option('hop', hop)}")
        else:
            yield _Remedy("a model with fewer channels, features or neurons, or a lower rate")
        predictions_only = replace(settings, streams=settings.streams & Stream.PREDICTIONS)
        if problem(board, predictions_only, baud) is None:
            yield _Remedy("fewer streams")
    for faster in board.bauds:
        if faster > baud and faster not in refused and problem(board, settings, faster) is None:
            yield _Remedy(option("baud", faster))
            break
