"""Ask for each of a model's gestures, on the source that it reads."""

from collections.abc import Sequence

from myoedge.acquire.source import LiveSource
from myoedge.coach.collect import trimmed
from myoedge.coach.cues import Conductor, Display, Take
from myoedge.coach.protocol import Move, Protocol, Step, load_protocol
from myoedge.dsp.filters import Floats
from myoedge.errors import InputError
from myoedge.files.studies.segment import Segment
from myoedge.model.model import Model
from myoedge.roles import named_rest
from myoedge.training.evaluate import Evaluation, evaluate

_HOLD_SECONDS, _REST_SECONDS = 3.0, 2.0


def gesture_protocol(model: Model, trials: int = 1, only: Sequence[str] = ()) -> Protocol:
    """A move for each class, worded as in the protocol `gestures` where that has it."""
    if not model.labels or not model.extractor.sliding:
        raise InputError("only the gestures of a classifier of sliding windows can be cued")
    known = {move.label: move for move in load_protocol("gestures").moves}
    moves = []
    for label in model.labels:
        effort = 0.0 if named_rest([label]) is not None else None
        moves.append(
            known.get(label) or Move(label, (Step(f"Hold: {label}", _HOLD_SECONDS, effort=effort),))
        )
    return Protocol("adapt", tuple(moves), trials=trials, rest=_REST_SECONDS).changed(only)


def as_wired(model: Model, source: LiveSource) -> Model:
    """The model as it reads a source that was opened for it.

    A board's pins come in the model's order. Printed columns are read as a file's are.
    """
    return model if source.adc is None else model.renumbered()


def try_model(
    source: LiveSource, model: Model, display: Display | None = None, attended: bool = False
) -> Evaluation | None:
    """Cue each gesture once, and score the model. None if the user stops first."""
    protocol, segments = gesture_protocol(model), dict[str, Segment]()

    def keep(take: Take, counts: Floats) -> None:
        held = source.recording(counts).crop(*trimmed(source, counts, protocol.trim))
        segments[take.move.label] = Segment(held, take.move.label)

    takes = [Take(move) for move in protocol.moves]
    Conductor(source, takes, protocol.rest, keep, attended).run(display)
    if len(segments) < len(takes):
        return None
    return evaluate(as_wired(model, source), list(segments.values()))
