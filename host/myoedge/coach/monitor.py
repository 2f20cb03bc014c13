"""Follow an exercise as it happens."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, ExitStack, closing, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from myoedge.acquire.opening import DEFAULT_RATE, OUR_FORMAT, open_source
from myoedge.acquire.recorder import store
from myoedge.acquire.source import LiveSource, with_gap
from myoedge.analysis.exercise import Analysis, analyze, predictions, strongest
from myoedge.analysis.maximum import maximum_takes
from myoedge.analysis.muscles import Channels, listed_channels, open_muscles
from myoedge.analysis.repetitions import Repetition, find_cycles, measure
from myoedge.boards import analog
from myoedge.dsp.filters import Floats
from myoedge.dsp.measures.bursts import Burst
from myoedge.errors import BudgetError, InputError
from myoedge.files.guards.atomic import refuse_overwrite
from myoedge.files.recording import Recording
from myoedge.link.items import Block
from myoedge.messages import ignore, option

if TYPE_CHECKING:
    from myoedge.model.model import Model

Counted = Callable[[int, Repetition, str], None]
"""Told each repetition's number and measures as it ends, and the unit of its prediction.

With several muscles, it is told of each in turn, under the same number.
"""

_EVERY = 0.5  # seconds between looks
_RECENT = 20.0  # seconds that a look covers
_FEWEST = 1.5  # seconds of samples that a look needs
_SETTLED = 0.5  # seconds after its end, before a repetition is counted


def monitor(
    port: str | None,
    seconds: float | None = None,
    *,
    use: Channels | None = None,
    sensor: str | None = None,
    maximum: str | Path | None = None,
    model: "Model | None" = None,
    rate: float | None = None,
    pins: analog.Pins | None = None,
    baud: int | None = None,
    format: str = OUR_FORMAT,
    board: str | None = None,
    path: Path | None = None,
    force: bool = False,
    realtime: bool = False,
    tell: Callable[[str], None] = lambda _: None,
    counted: Counted = lambda *_: None,
    subject: str | None = None,
    session: str | None = None,
) -> Analysis:
    """`follow` the channels in `use` of a board: by default the first, or the model's first.

    `pins` are those of the model's channels, or with no model those of channels 1, 2 and so on.
    `subject` and `session` choose among the maxima of a study.
    """
    trained = model.extractor.source if model else None
    asked = [] if use is None else [str(each) for each in listed_channels(use)]
    if not all(each.isdecimal() and int(each) > 0 for each in asked):
        raise InputError(
            f"on a board, {option('use')} takes channels' numbers, from 1, not '{use}'"
        )
    channels = [int(each) for each in asked] or [trained.inputs[0] if trained else 1]
    if len(set(channels)) < len(channels):
        raise InputError(f"{option('use')} names a channel twice")
    if rate is None and trained and format == OUR_FORMAT:
        rate = trained.rate
    profile = sensor or (trained.sensor if trained else "raw")
    takes = None
    if maximum:
        takes = maximum_takes(maximum, rate or DEFAULT_RATE, subject, session, tell)
    if path:
        refuse_overwrite(path, force)
    opening = partial(
        open_source, port, format=format, board=board, baud=baud, rate=rate, sensor=profile,
        realtime=realtime,
    )  # fmt: skip

    with ExitStack() as stack:
        if format == "text":  # a model reads its columns as it would a file's
            columns = tuple(channels) if use and not model else None
            source = stack.enter_context(opening(channels=columns, pins=pins))
            if use and (absent := set(channels) - set(source.inputs)):
                raise InputError(f"the {source.title} has no signal in column {min(absent)}")
            followed = [source.inputs.index(n) + 1 for n in channels] if use else channels
        else:
            wiring = _wiring(channels, model, pins)
            if model:
                pins_read = analog.format_pins([wiring[number] for number in model.channels])
                tell(f"The model reads {pins_read}; {option('pins')} changes that.")
            source, model = _open_wired(stack, opening, wiring, model)
            followed = [source.inputs.index(wiring[number]) + 1 for number in channels]
        if max(followed) > len(source.names):
            raise InputError(f"the {source.title} has no channel {max(followed)}")
        name = ", ".join(source.names[number - 1] for number in followed)
        tell(f"Following {name} of the {source.title}. Start from rest. Ctrl-C ends.")
        return follow(
            source, seconds, use=followed, sensor=sensor, maximum=takes, model=model, path=path,
            force=force, counted=counted,
        )  # fmt: skip


def _open_wired(
    stack: ExitStack,
    opening: Callable[..., AbstractContextManager[LiveSource]],
    wiring: dict[int, int],
    model: "Model | None",
) -> "tuple[LiveSource, Model | None]":
    """Open the wired inputs. Return them, and the model as it must be numbered to read them."""
    if model and _is_plain(wiring):
        with suppress(BudgetError):  # the pins between too, so that the model can read the file
            return stack.enter_context(opening(channels=max(wiring))), model
    source = stack.enter_context(opening(channels=tuple(wiring.values())))
    return source, model.renumbered() if model else None


def _wiring(
    channels: Sequence[int], model: "Model | None", pins: analog.Pins | None
) -> dict[int, int]:
    """The board's input for each channel that is needed: the model's, and those to follow."""
    if model:
        wiring = dict(zip(model.channels, model.inputs(pins), strict=True))
    elif pins is not None:
        wiring = dict(enumerate(analog.parse_pins(pins), start=1))
    else:
        wiring = {}
    unwired = [number for number in channels if number not in wiring]
    if unwired and (pins is not None or not _is_plain(wiring)):
        choices = ", ".join(f"{n} ({analog.pin_name(pin)})" for n, pin in wiring.items())
        raise InputError(f"channel {unwired[0]} has no pin; {option('use')} takes one of {choices}")
    return wiring | {number: number for number in unwired}


def _is_plain(wiring: dict[int, int]) -> bool:
    """Whether channel 1 is on A0, channel 2 on A1, and so on."""
    return all(channel == number for channel, number in wiring.items())


def follow(
    feed: LiveSource,
    seconds: float | None = None,
    *,
    use: Channels = 1,
    sensor: str | None = None,
    maximum: list[Recording] | None = None,
    model: "Model | None" = None,
    path: Path | None = None,
    force: bool = False,
    counted: Counted = lambda *_: None,
) -> Analysis:
    """Count repetitions until `seconds` or Ctrl-C, recording to `path`; then analyse the whole.

    The running count knows only the past, so the final one can differ from it.
    """
    # Whatever is wrong or slow the first time must be so before the samples start to come.
    level = feed.adc.middle if feed.adc else 0
    silence = feed.recording(np.full((round(2 * feed.rate), len(feed.inputs)), level))
    muscles = open_muscles(silence, use, feed.sensor, ignore)
    maxima = strongest(maximum, silence, muscles) if maximum else [None] * len(muscles)
    analyze(silence, use=use, sensor=feed.sensor)
    if model:
        model.predict(silence, warn=ignore)

    parts: list[Floats] = []
    number, last_end, last_look = 0, 0.0, _FEWEST
    with ExitStack() as stack, suppress(KeyboardInterrupt):
        items = stack.enter_context(closing(feed.stream(seconds)))
        writer = stack.enter_context(feed.writer(path, force)) if path else None
        for item in items:
            if not isinstance(item, Block):
                continue
            if writer:
                store(writer, item)
            parts.append(with_gap(item))
            if (now := item.end / feed.rate) < last_look + _EVERY:
                continue
            last_look, recent = now, feed.recording(_last(parts, round(_RECENT * feed.rate)))
            began = now - recent.duration
            for span, measured in _ended(recent, use, feed.sensor, maxima):
                # One that was counted may since have grown by its lowering phase.
                if began + span.onset + span.seconds / 4 > last_end:
                    predicted = predictions(model, recent, [span], ignore)[0] if model else None
                    number, last_end = number + 1, began + span.offset
                    for each in measured:
                        told = replace(each.shifted(began), prediction=predicted)
                        counted(number, told, model.unit if model else "")
    if sum(map(len, parts)) < feed.rate:
        raise InputError("under a second was recorded, which is too little to analyse")
    whole = replace(feed.recording(np.vstack(parts)), warnings=tuple(feed.warnings))
    whole = replace(whole, source=str(path or "live"))
    return analyze(whole, use=use, sensor=sensor, maximum=maximum, model=model)


def _last(parts: list[Floats], samples: int) -> Floats:
    first, held = len(parts), 0
    while first and held < samples:
        first -= 1
        held += len(parts[first])
    return np.vstack(parts[first:])[-samples:]


def _ended(
    recent: Recording, use: Channels, sensor: str, maxima: Sequence[float | None]
) -> list[tuple[Burst, list[Repetition]]]:
    """The span of each repetition that is over, and each muscle's measures in it."""
    first = recent.channels[0]
    if np.isfinite(first.values).sum() < _FEWEST * first.rate:
        return []
    muscles = open_muscles(recent, use, sensor, ignore)
    cycles = [c for c in find_cycles(muscles) if c.span.offset < recent.duration - _SETTLED]
    return [(cycle.span, measure(muscles, cycle, maxima)) for cycle in cycles]
