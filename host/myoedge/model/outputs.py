"""Set a model's vote, rejection and outputs, and show its decisions. See docs/standalone.md."""

import csv
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice
from typing import TextIO

import numpy as np

from myoedge.boards import budget, facts, pins
from myoedge.boards.settings import Settings, Stream
from myoedge.dsp.control.quiet import ANYWHERE
from myoedge.dsp.control.rules import Control
from myoedge.dsp.control.running import RunningControl
from myoedge.dsp.control.state import Decisions, State
from myoedge.dsp.filters import Floats
from myoedge.errors import InputError
from myoedge.features.windows import Windows
from myoedge.files.guards.spreadsheet import as_text
from myoedge.files.studies.segment import Segment
from myoedge.messages import Warn, warn_in_python
from myoedge.model.model import Model
from myoedge.model.output_text import describe_output, parse_output
from myoedge.model.prototypes import with_tolerance
from myoedge.stages.integer_model import IntegerModel, window_results
from myoedge.stages.movements import HOP_SECONDS, PULSE_HOPS, then_rest
from myoedge.stages.prototypes import USUAL_TOLERANCE, Prototypes

_EFFORT_SETTLING = 80
"""In ms. At power-on, a raw sensor's offset passes for a squeeze, and lingers in the smoothing."""


def with_outputs(
    model: Model,
    *,
    pin: Iterable[str] = (),
    pwm: Iterable[str] = (),
    servo: Iterable[str] = (),
    vote: int | None = None,
    confidence: float | None = None,
    quiet: Iterable[int] | None = None,
    board: str | None = None,
    reject: float | None = None,
    add: bool = False,
    warn: Warn = warn_in_python,
) -> Model:
    """Return the model with these rules. Any output replaces all; what is not given stays.

    With `add`, an output replaces only the one on its own pin. For the recipe `effort`, it keeps
    whatever it does not give of the one on its pin.
    Outputs are written as in `7:grip` or `6:grip=2000,open=1000,slew=800`. `confidence` is 0 to 1.
    It may add `effort=position` or `effort=speed`, `play=N`, and `safe=hold` or `safe=LEVEL`.
    `quiet` channels never count as flat. What `board`, or else every board, cannot do is refused.

    The outputs of `model` are lists, for a `pin` that switches, for `pwm` and for a `servo`. `vote`
    is how many windows vote on each decision. A window is rejected beyond `reject` times the limit
    that training found; 0 switches that off. `warn` is told of a servo that cannot move to and fro.

    >>> myoedge.with_outputs(model, pin=["7:grip"], vote=5).save("switch").name
    'model.json'
    """
    integer = model.deployable()
    if reject is not None:
        integer = with_tolerance(integer, reject)
    settling = _EFFORT_SETTLING if integer.is_effort and integer.pipeline.bipolar else None
    control = integer.control or Control(quiet=model.quiet, settling=settling)
    kinds = {"pin": pin, "pwm": pwm, "servo": servo}
    is_envelope = model.extractor.source.sensor == "envelope" and not integer.pipeline.aux
    outputs = [
        parse_output(integer, kind, text, is_envelope, warn)
        for kind, texts in kinds.items()
        for text in texts
    ]
    if outputs:
        given = {output.pin for output in outputs}
        kept = [output for output in control.outputs if add and output.pin not in given]
        control = with_rest(replace(control, outputs=(*kept, *outputs)), integer)
    prototypes = integer.stage(Prototypes)
    usual_limit = prototypes is not None and prototypes.tolerance == USUAL_TOLERANCE
    if reject is None and usual_limit and any(output.effort for output in outputs):
        integer = with_tolerance(integer, 0)  # A light gesture lies as far off as an unknown one.
    if is_envelope and (outputs or integer.control is None):
        control = replace(control, envelope=True)
    if vote is not None:
        control = replace(control, vote=vote)
    if confidence is not None:
        if not 0 <= confidence <= 1:
            raise InputError(f"the confidence must be 0 to 1, not {confidence:g}")
        control = replace(control, confidence=math.ceil(confidence * 255 - 1e-9))
    if quiet is not None:
        chosen = set(quiet)
        if unknown := chosen - set(model.channels):
            raise InputError(f"the model has no channel {min(unknown)}")
        learnt = zip(model.channels, model.quiet or [()] * len(integer.inputs), strict=True)
        control = replace(control, quiet=tuple(ANYWHERE if n in chosen else b for n, b in learnt))
    integer = replace(integer, control=control)
    if board:
        wanted = facts.board(board)
        settings = Settings.for_model(integer, Stream.PREDICTIONS)
        budget.check(wanted, settings.on_first_pins().on(wanted.adc))  # flash settles the pins
    else:
        faults = {name: pins.problem(each, control.outputs) for name, each in facts.BOARDS.items()}
        if all(faults.values()):
            reasons = "; ".join(f"{name}: {faults[name]}" for name in ("mega", "uno", "due"))
            raise InputError(f"no board can drive these outputs ({reasons})")
    return replace(model, integer=integer)


def with_rest(control: Control, model: IntegerModel) -> Control:
    """The rules, told which class is rest if an output follows the effort of the classes."""
    follows_effort = any(output.effort for output in control.outputs)
    return replace(control, rest=model.rest if follows_effort else None)


def describe(model: IntegerModel, channels: Sequence[int] = ()) -> str:
    """The model's rules, in a few lines. `channels` are their numbers, if not those of the pins."""
    prototypes = model.stage(Prototypes)
    if (control := model.control) is None:
        if prototypes:
            return f"This model has no vote or outputs.\n{_rejection(prototypes)}"
        return "This model has no vote, rejection or outputs."
    lines = [_rejection(prototypes)] if prototypes else []
    if not model.each_window:
        lines.append(
            f"Outputs follow each movement's class for {PULSE_HOPS * HOP_SECONDS:g} s after it "
            f"ends, if its confidence is {control.confidence / 255:.2f} or more"
        )
    elif model.labels:
        lines.append(
            f"A class needs {control.vote // 2 + 1} of the last {control.vote} windows, each with "
            f"a confidence of {control.confidence / 255:.2f} or more"
        )
    lines += [describe_output(model, output) for output in control.outputs]
    emg = (channels or model.inputs)[: len(model.inputs) - model.pipeline.aux]
    bands = zip(emg, control.quiet, strict=False)
    if quiet := [str(number) for number, band in bands if band]:
        lines.append(f"Quiet, so a dead sensor may pass for rest: channel {', '.join(quiet)}")
    return "\n".join(lines)


def _rejection(prototypes: Prototypes) -> str:
    if not prototypes.tolerance:
        return "No window is rejected for its distance from the classes"
    factor = prototypes.tolerance / USUAL_TOLERANCE
    return (
        f"A window is rejected beyond {factor:g} times the limit that training found, and outputs "
        "then hold still"
    )


def write_decisions(model: Model, segments: Iterable[Segment], out: TextIO, warn: Warn) -> None:
    """Write `file,time,prediction,state` and each output's level, for every window or movement.

    Each segment is taken as a board would take it from power-on.
    """
    integer = model.deployable()
    if integer.control is None and integer.gives("rejected"):
        integer = with_outputs(model).deployable()
    if integer.control is None:
        lacking = "vote or rejection" if integer.labels else "outputs"
        raise InputError(f"this model has no {lacking}; `myoedge outputs` sets them")
    heading = ["file", "time", "prediction", "state"]
    heading += [f"{output.kind}_{output.pin}" for output in integer.control.outputs]
    rows = (
        row
        for segment in segments
        for times, decisions in _decided(replace(model, integer=integer), segment, warn)
        for row in _rows(integer, as_text(segment.recording.source), times, decisions)
    )
    first = list(islice(rows, 1))  # A file that cannot be read leaves no heading.
    csv.writer(out, lineterminator="\n").writerows(chain([heading], first, rows))


def _decided(model: Model, segment: Segment, warn: Warn) -> Iterator[tuple[Floats, Decisions]]:
    """The windows' times and the decisions at them, a piece at a time where that can be."""
    integer = model.deployable()
    if not integer.each_window:
        counts = then_rest(integer.pipeline, model.counts(segment.recording, warn=warn))
        ends = integer.extract(counts)[0]
        yield ends / integer.pipeline.rate + segment.start, integer.decide(counts).after(ends)
        return
    if not isinstance(model.extractor, Windows) or segment.whole is not None:
        times = model.predict(segment, warn=warn).times
        ends = np.rint((times - segment.start) * integer.pipeline.rate).astype(np.int64)
        yield times, integer.decide(model.counts(segment.recording, warn=warn)).after(ends)
        return
    control = RunningControl(integer.control or Control(), integer.pipeline)
    stages = integer.start()
    for piece in model.extractor.pieces(segment, warn):
        results = stages.follow(piece.ends, piece.features)
        decisions = control.follow(piece.counts, window_results(results))
        ends = piece.ends[piece.whole]
        yield ends / integer.pipeline.rate + segment.start, decisions.after(ends)


def _rows(
    model: IntegerModel, file: str, times: Floats, decisions: Decisions
) -> Iterator[list[object]]:
    columns = (times.round(6), decisions.state, decisions.value, decisions.levels)
    for time, state, value, levels in zip(*(each.tolist() for each in columns), strict=True):
        meaning = model.meaning(value) if state == State.DECIDED else ""
        cell = as_text(meaning) if isinstance(meaning, str) else f"{meaning:.10g}"
        yield [file, f"{time:.12g}", cell, State(state).name.lower(), *levels]
