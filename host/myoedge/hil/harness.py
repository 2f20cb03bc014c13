"""One set of checks for any board, emulated or physical."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from myoedge.boards import analog, budget, facts
from myoedge.boards.costs import cost
from myoedge.boards.settings import Settings, Stream
from myoedge.dsp.features import Ints
from myoedge.errors import InputError
from myoedge.hil.capture import capture
from myoedge.hil.exactness import Exactness
from myoedge.hil.faults import fault_checks
from myoedge.hil.inputs import input_for_model, settings_and_input, to_last_decision
from myoedge.hil.pulses import pulse_check
from myoedge.hil.recalibration import recalibration_checks
from myoedge.hil.response import frequency_response
from myoedge.hil.results import Check, Results
from myoedge.hil.stimulus import stimulus_check
from myoedge.hil.timing import timed_run
from myoedge.link.device import Device, check_seconds
from myoedge.link.holding import other_model_or_rules
from myoedge.messages import Warnings, option
from myoedge.model.model import Model, as_model
from myoedge.sim.protocol_sim import Serial
from myoedge.sim.sources import Playback

Progress = Callable[[str], None]
STAGE_SECONDS = 3.0
"""How much of the input goes through each stage's own, extra run."""
_STAGE_WINDOWS = 600
_OUTPUTS_MOVE = "the model's outputs will move; disconnect what they drive"
_LONGEST_TIMED_RUN = 600.0  # seconds, on a physical board


def run_hil(
    board: str | None = None,
    port: str | None = None,
    model: Model | str | Path | None = None,
    recording: str | Path | None = None,
    *,
    rate: float | None = None,
    channels: int | None = None,
    pins: analog.Pins | None = None,
    seconds: float | None = None,
    baud: int = budget.DEFAULT_BAUD,
    lossless: bool = False,
    faults: bool = False,
    progress: Progress = lambda _: None,
) -> Results:
    """Check the board on `port`, or with no port an emulated one that holds `model`.

    The input is `recording`, or else the synthetic arm. `rate` is that of a recording that states
    none and, with no model, the rate to sample at. `pins` are where its channels go, in order.

    `board` is its kind, and `model` a `Model` or its folder. The run takes `channels` for `seconds`
    at `baud`, packed if `lossless`. `faults` adds the checks of damage to the link, and `progress`
    takes a line of text at each step.

    >>> myoedge.run_hil("mega", channels=1, seconds=1)
    <Results | emulated mega, ... checks, passed>
    """
    check_seconds(seconds)
    model = None if model is None else as_model(model)
    integer = model.deployable(pins) if model else None
    if integer and channels not in (None, integer.pipeline.channels):
        raise InputError(
            f"the model has {integer.pipeline.channels} channels; drop {option('channels')}"
        )
    inputs = None if model else analog.choose_inputs(channels, pins)
    link: str | Serial = port or f"sim://{facts.board(board or 'mega').name}"
    if isinstance(link, str) and link.startswith("sim://"):
        link = Serial(link)
        link.model = link.model or integer
    warnings = Warnings()

    def warn(message: str) -> None:
        warnings(message)
        progress(f"warning: {message}")

    with Device(link, board=board, baud=baud) as device:
        try:
            if model and integer:
                settings = Settings.for_model(integer).on(device.board.adc)
                counts = input_for_model(model, settings, recording, rate, seconds, progress, warn)
            else:
                settings, counts = settings_and_input(device, recording, rate, inputs, seconds)
            if seconds is not None:
                wanted = np.arange(round(seconds * settings.pipeline.rate))
                counts = counts.take(wanted, 0, mode="wrap")
            results = verify(device, replace(settings, lossless=lossless), counts, progress)
            if faults:
                results.checks += fault_checks(device, progress=progress)
        finally:  # a run can add to them, by moving to another baud rate
            for warning in device.warnings:
                warn(warning)
    results.warnings = (*results.warnings, *warnings)
    return results


def verify(
    device: Device, settings: Settings, counts: Ints, progress: Progress = lambda _: None
) -> Results:
    """Run `counts` through the board and the twin, and measure a run on the board's own ADC.

    On a sim:// port the counts are played into the ADC. Everywhere they are injected over the link.
    """
    predictions = Stream.PREDICTIONS if settings.model else Stream.NONE
    if settings.model and settings.model.rules.on_board:
        predictions |= Stream.DECISIONS
    streams = Stream.RAW | predictions
    settings = replace(settings.on(device.board.adc), streams=streams, calibrated=False)
    pipeline, results = settings.pipeline, Results(device.board.name, device.emulated)
    if settings.outputs and not device.emulated:
        results.warnings = (_OUTPUTS_MOVE,)
        progress(f"warning: {_OUTPUTS_MOVE}")
    results.figures = dict.fromkeys(("samples", "predictions", "lost"), 0)
    info = device.info
    if settings.model and (
        why := analog.flashed_elsewhere(settings.model, info.model, info.channels)
    ):
        results.checks.append(Check("model", False, why))
        return results
    if settings.model and not device.fits(settings):
        device.check(replace(settings, streams=predictions))
        settings = replace(settings, streams=predictions)
        progress(
            "raw samples do not fit beside this model, so the timed run sends predictions only"
        )
    rate = device.check(settings).rate
    if len(counts) < pipeline.window:
        raise InputError(
            f"the input has {len(counts)} samples, fewer than a window's {pipeline.window}"
        )
    if settings.model:
        why = other_model_or_rules(device.info, settings.model)
        results.checks.append(
            Check("model", not why, why or f"the board holds {device.info.model:08x}")
        )
        if not results.passed:
            return results

    exactness, port = Exactness(settings), device.port
    played = isinstance(port, Serial)
    stage_samples = round(STAGE_SECONDS * rate) + pipeline.window
    if settings.model and not settings.model.each_window:
        counts, first_movement = to_last_decision(settings.model, counts)
        stage_samples = max(stage_samples, first_movement)
    stimulus = counts[:stage_samples]
    if settings.model and settings.model.follows_stimulus:  # Every sample is a window.
        stage_samples = _STAGE_WINDOWS
    short = counts[:stage_samples]
    seconds = len(counts) / rate
    if isinstance(port, Serial):
        port.source = Playback(counts, pipeline.adc, settings.inputs)
    else:
        seconds = max(min(seconds, _LONGEST_TIMED_RUN), STAGE_SECONDS)
    progress(f"sampling {pipeline.channels} x {rate:g} Hz for {seconds:.3g} s")
    got, timing, results.figures = timed_run(device, settings, seconds)
    if played:
        exactness.compare(got, settings.streams, counts)
        for stage in (Stream.FILTERED, Stream.FEATURES):
            alone = replace(settings, streams=stage)
            if device.fits(alone):
                exactness.compare(capture(device.stream(alone, len(short) / rate)), stage, short)
        if settings.outputs and isinstance(port, Serial) and port.machine:
            timing.append(pulse_check(device, port.machine, settings, short))
        if settings.model and settings.model.follows_stimulus:
            progress("playing the input as a stimulus, on the emulated DAC")
            timing.append(stimulus_check(device, settings, stimulus, exactness))
    elif len(got.raw.at):  # whatever the pins carried, up to the first gap
        unbroken = got.raw.values[got.raw.at == np.arange(len(got.raw.at))]
        exactness.compare(got, predictions, unbroken)

    injected = short if played else counts
    progress(f"injecting {len(injected)} samples a channel over the link")
    for streams in _injectable(device, settings, predictions):
        got = capture(device.inject(replace(settings, streams=streams), injected))
        exactness.compare(got, streams, injected)
        if not played and Stream.PREDICTIONS in streams:
            results.figures["predictions"] = len(got.predictions.at)
    results.figures["samples"] = len(counts)
    response, results.figures["response"] = frequency_response(device, settings)
    results.checks += [*exactness.checks(), response, *timing]
    results.checks += recalibration_checks(device, settings, short)
    return results


def _injectable(device: Device, settings: Settings, predictions: Stream) -> list[Stream]:
    """Every stream in one run, or in two where the board's RAM cannot hold all their frames."""
    first, second = Stream.RAW | predictions, Stream.FILTERED | Stream.FEATURES
    needs = cost(device.board, replace(settings, streams=first | second))
    return [first | second] if needs.memory <= device.board.run_memory else [first, second]
