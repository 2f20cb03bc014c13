"""How still a model stays, and what that costs in gestures."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from myoedge.dsp.effort import FULL
from myoedge.dsp.features import Ints
from myoedge.errors import InputError
from myoedge.files.recording import Recording
from myoedge.files.studies.segment import Segment
from myoedge.learn.stillness.counting import Counts, count
from myoedge.learn.stillness.takes import Role, Take
from myoedge.learn.stillness.tuning import Heard
from myoedge.messages import Warn, ignore, option
from myoedge.model.model import Model
from myoedge.rules.rules import Rules
from myoedge.rules.state import Decisions, State
from myoedge.stages.detectors import Wake
from myoedge.stages.gate import SHUT, Gated
from myoedge.stages.integer_model import IntegerModel
from myoedge.training.stillness.options import LEAST_CAUTION, MOST_CAUTION, Stillness
from myoedge.training.stillness.takes import Takes

_MOVING = FULL // 10  # An effort counts as started from here, until it is back at 0.
_MOST_FALSE, _MOST_FALSE_WAKES, _LEAST_CAUGHT = 60, 15, 0.8  # beyond which there is a warning
_FEWEST_MINUTES = 0.9


def hop_of(model: IntegerModel) -> float:
    return model.pipeline.hop / model.pipeline.rate


def hear(model: IntegerModel, kind: type[Gated], takes: Sequence[Take]) -> list[Heard]:
    """What that stage finds. To the stage `Wake`, only its own gesture is one."""
    stage, heard = model.stage(kind), []
    assert stage is not None
    for take in takes:
        evidence = stage.evidence(model.infer(take.features), stage.start(model.shape))
        if kind is Wake and take.role != Role.IGNORED:
            take = replace(take, role=0 if take.role == Role.WAKE else Role.REST)
        heard.append(Heard(take, evidence))
    return heard


def score_gates(
    folds: Sequence[tuple[Gated, Sequence[Heard]]], final: Gated, hop: float, caution: float = 0
) -> dict[str, Any]:
    """The `Counts` of each stage's gate on its fold at this `caution`, the `curve` of those at
    others, and the `final` gate."""

    def counts(steps: float) -> Counts:
        gates = ((stage.with_caution(steps).gate, heard) for stage, heard in folds)
        return count(((h.take, h.kinds(gate)) for gate, heard in gates for h in heard), hop)

    curve = []
    for steps in range(LEAST_CAUTION, MOST_CAUTION + 1):
        found = asdict(counts(steps))
        point = {key: found[key] for key in ("false_per_hour", "caught", "delay_s")}
        curve.append({"caution": steps} | point)
    gate = asdict(final.gate) | {"smoothing_s": final.gate.seconds(hop)}
    return asdict(counts(caution)) | {"caution": caution, "curve": curve, "gate": gate}


def together(
    scores: Mapping[type[Gated], dict[str, Any]], still: Stillness, split: str
) -> dict[str, Any]:
    """The gestures' scores, with those of the wake gesture under `wake`."""
    no_detector: dict[str, Any] = {"curve": []}
    own = next((each for kind, each in scores.items() if kind is not Wake), no_detector)
    wake = scores[Wake] | {"label": still.wake} if Wake in scores else None
    return own | {"ignored": list(still.ignored), "wake": wake, "split": split}


def score_stillness(
    model: Model, segments: Sequence[Segment], still: Stillness, split: str
) -> dict[str, Any]:
    """Play each row's file from power-on, as a board that is never locked would.

    The curve is that of the detectors alone, and its caution counts from the model's own.
    """
    integer, source = model.deployable(), Takes(model, segments, still)
    hop, takes = hop_of(integer), [source.of(segment) for segment in segments]
    scores: dict[type[Gated], dict[str, Any]] = {}
    for stage in integer.stages:
        if isinstance(stage, Gated):
            heard = hear(integer, type(stage), takes)
            scores[type(stage)] = score_gates([(stage, heard)], stage, hop)
    unlocked, played = _unlocked(integer), []
    decided: dict[Recording, Decisions] = {}
    for segment, take in zip(segments, takes, strict=True):
        if (recording := source.recording(segment)) not in decided:
            decided[recording] = unlocked.decide(model.counts(recording, warn=ignore))
        played.append((take, _kinds(integer, decided[recording].after(take.ends))))
    return together(scores, still, split) | asdict(count(played, hop))


def with_headline(stillness: dict[str, Any] | None) -> dict[str, Any]:
    """As a command's scores hold them."""
    headline = {key: stillness and stillness[key] for key in ("false_per_hour", "caught")}
    return headline | {"stillness": stillness}


def evaluate_stillness(
    model: Model, segments: Sequence[Segment], still: Stillness, warn: Warn
) -> dict[str, Any]:
    """`with_headline`, on all the rows. Where none is to be ignored, unknown labels are.

    A model with no detectors is scored only if the study has such rows.
    """
    integer = model.integer
    can_start = integer and integer.each_window and (integer.is_effort or integer.rest is not None)
    if integer is None or not can_start:
        if still.ignored:
            raise InputError(
                f"{option('ignore')} takes a model that a board runs on each window, and that "
                "knows rest, as the recipes `gestures` and `effort` give"
            )
        return with_headline(None)
    own, aside = still.split(segments)
    unknown = [s for s in own if model.labels and s.label not in model.labels]
    ignored = [s for s in aside if still.role(s, model) == Role.IGNORED] or unknown
    still = replace(still, ignored=tuple(dict.fromkeys(str(s.label) for s in ignored)))
    if not (ignored or integer.gives("detected")):
        return with_headline(None)
    model.extractor.check([*aside, *ignored], warn)
    scored = [s for s in segments if still.covers(s) or s not in unknown]
    return with_headline(score_stillness(model, scored, still, "these rows, as a board decides"))


def _unlocked(model: IntegerModel) -> IntegerModel:
    """With the rules that bear on its decision, and nothing that locks it."""
    rules = model.rules
    reject = rules.reject_factor if model.gives("rejected") else None
    kept = Rules(rules.votes, rules.confidence, quiet=rules.quiet, reject=reject)
    return replace(
        model, stages=tuple(s for s in model.stages if not isinstance(s, Wake)), rules=kept
    )


def _kinds(model: IntegerModel, decisions: Decisions) -> Ints:
    """The gesture, or the direction of effort, that is under way in each window; or SHUT."""
    values = decisions.value
    if model.labels:
        return np.where((decisions.state == State.DECIDED) & (values != model.rest), values, SHUT)
    kinds = np.select([values >= _MOVING, values <= -_MOVING], [0, 1], SHUT)
    is_clear = (kinds != SHUT) | (values == 0)
    return np.asarray(kinds[np.maximum.accumulate(is_clear * np.arange(len(kinds)))])


def warn_of_stillness(scores: Mapping[str, Any], warn: Warn) -> None:
    """Of what would disappoint a wearer."""
    if scores["ignored"] and 0 < scores["minutes"] < _FEWEST_MINUTES:
        warn("there is under a minute of ordinary activity, which says little of an hour")
    more = f"more of it, or a higher {option('caution')}"
    if (scores["false_per_hour"] or 0) > _MOST_FALSE:
        warn(f"ordinary activity often starts a gesture: use a lock, or train with {more}")
    if scores["caught"] is not None and scores["caught"] < _LEAST_CAUGHT:
        warn("many gestures are missed: make them more firmly, or choose others")
    wake = scores["wake"]
    if wake and (wake["false_per_hour"] or 0) > _MOST_FALSE_WAKES:
        warn(f"ordinary activity often locks or unlocks it: train with {more}")
    if wake and wake["caught"] is not None and wake["caught"] < _LEAST_CAUGHT:
        warn(f"'{wake['label']}' is often missed: a wake gesture must be brief, and always alike")
