"""Hold a board's recalibration to the twin's, and leave the calibration that it stores alone."""

from dataclasses import replace

import numpy as np

from myoedge.boards import recalibration
from myoedge.boards.settings import Settings, Stream
from myoedge.dsp.features import Ints
from myoedge.dsp.pipeline import Pipeline
from myoedge.hil.capture import capture
from myoedge.hil.exactness import Exactness
from myoedge.hil.results import Check
from myoedge.link.calibration import calibrated
from myoedge.link.device import Device
from myoedge.link.items import Progress
from myoedge.link.protocol import Outcome, Phase
from myoedge.rules.button import Schedule
from myoedge.stages.calibration import FEWEST_WINDOWS, learn, require_learner, with_means
from myoedge.stages.integer_model import IntegerModel

_WINDOWS_AFTER = 16  # at least so many are classified under the new calibration


def recalibration_checks(device: Device, settings: Settings, counts: Ints) -> list[Check]:
    """Rehearse a recalibration, and run `counts` under any calibration that the board stores."""
    model = settings.model
    if model is None or recalibration.plan(model) is None:
        return []
    if why := recalibration.problem(device.board, model):
        return [Check("recalibration", None, f"this board runs the model without it: {why}")]
    if not device.info.steps:
        return [Check("recalibration", False, "its firmware has none; run `myoedge flash --model`")]
    settings, stored = replace(settings, streams=Stream.PREDICTIONS), device.info.calibration
    checks = [_rehearsal(device, settings, model)]
    if device.connection.describe().calibration != stored:
        checks = [Check("recalibration", False, "a rehearsal changed the stored calibration")]
    elif stored:
        exactness = Exactness(replace(settings, model=calibrated(device, model)))
        got = capture(device.inject(replace(settings, calibrated=True), counts))
        exactness.compare(got, Stream.PREDICTIONS, counts)
        (check,) = exactness.checks()
        detail = f"under the stored one, {stored:08x}, {check.detail}"
        checks.append(replace(check, name="calibration", detail=detail))
    return checks


def _rehearsal(device: Device, settings: Settings, model: IntegerModel) -> Check:
    """The board learns into its spare slot, from noise that differs for each step."""
    pipeline, plan = model.pipeline, recalibration.plan(model)
    assert plan
    schedule = Schedule(pipeline.hop, FEWEST_WINDOWS, tick=1, blink=0, keep=False)
    counts = _poses(pipeline, plan.steps)
    ends, features = pipeline.extract(counts)
    faults = plan.controller.watch.input_faults(counts, ends)
    steps = schedule.measured(plan.steps, ends)
    lesson = learn(model, [features[rows] for rows in steps], [faults[rows] for rows in steps])

    items = device.inject(settings, counts, schedule)
    finished = [item for item in items if isinstance(item, Progress) and item.phase == Phase.IDLE]
    if not finished:
        return Check("recalibration", False, "the board never finished it")
    if finished[0].outcome != lesson.verdict:
        outcome = finished[0].outcome
        name = Outcome(outcome).name.lower() if outcome in list(Outcome) else f"verdict {outcome}"
        detail = f"the board ended with '{name}', and the host with '{lesson.verdict.name.lower()}'"
        return Check("recalibration", False, detail, 1)
    twin = with_means(model, lesson.means, lesson.tail)
    learnt = _learnt(calibrated(device, model, draft=True))
    if wrong := int((learnt != _learnt(twin)).sum()):
        detail = f"{wrong} of the {learnt.size} values that it learnt differ from the host's"
        return Check("recalibration", False, detail, wrong)

    exactness = Exactness(replace(settings, model=twin))
    exactness.compare(capture(items), Stream.PREDICTIONS, counts, since=finished[0].index)
    (check,) = exactness.checks()
    detail = f"its verdict and {learnt.size} learnt values are the host's; then {check.detail}"
    return replace(check, name="recalibration", detail=detail)


def _learnt(model: IntegerModel) -> Ints:
    """Every number that a calibration sets."""
    return require_learner(model).flashed.values


def _poses(pipeline: Pipeline, steps: int) -> Ints:
    """Seeded noise, whose strength on each channel changes about as often as the step does."""
    rng, adc, channels = np.random.default_rng(0), pipeline.adc, pipeline.channels
    step = (FEWEST_WINDOWS + 2) * pipeline.hop
    judging = steps * (steps + channels)  # ticks, at the most
    samples = pipeline.window + steps * step + judging + _WINDOWS_AFTER * pipeline.hop
    strengths = rng.uniform(0.05, 0.4, (steps, channels))[np.arange(samples) // step % steps]
    noise = rng.uniform(-1, 1, (samples, channels)) * strengths
    signal = adc.middle * (1 + noise) if pipeline.bipolar else adc.top * (strengths + noise / 2)
    return np.rint(signal).astype(np.int64)
