"""The whole firmware's load on the emulated Mega, at 8 x 1 kHz with raw streaming."""

import functools
from dataclasses import replace

import numpy as np

from myoedge.bench.row import Row
from myoedge.boards.facts import MEGA
from myoedge.boards.settings import Settings, Stream
from myoedge.dsp.features import Ints
from myoedge.errors import CheckError
from myoedge.hil.exactness import Exactness
from myoedge.hil.timing import timed_run
from myoedge.link.calibration import calibrated
from myoedge.link.device import Device
from myoedge.messages import ignore
from myoedge.model.model import Model
from myoedge.model.outputs import with_outputs, with_rules
from myoedge.roles import EVERYDAY
from myoedge.rules.button import Schedule
from myoedge.rules.device.reader import rules_from
from myoedge.sim.arm import SNAP
from myoedge.sim.cued import cued_gestures, cued_stillness
from myoedge.sim.protocol_sim import Serial
from myoedge.sim.sources import Playback
from myoedge.training.train import train

# A recalibration in which each class takes half a second of signal.
_STEP_SAMPLES = 500
_SCHEDULE = Schedule(settle=224, windows=12, tick=1, blink=0)
_SERVO_PINS = (3, 5, 6, 9, 10)


@functools.cache
def _trained() -> tuple[Model, Ints, Ints]:
    """The 40-16-7 network, the counts that it learnt from, and counts for a recalibration."""
    segments = cued_gestures(8, MEGA.adc)
    model = train(segments, "gestures-network", hop=25, jobs=1)
    counts = [model.counts(segment.recording) for segment in segments]
    steps = {str(s.label): each[:_STEP_SAMPLES] for s, each in zip(segments, counts, strict=True)}
    labels = model.deployable().labels
    # The last class goes on while the board judges what it has learnt.
    return model, np.vstack(counts), np.vstack([steps[label] for label in (*labels, labels[-1])])


def _measure(
    device: Device, port: Serial, settings: Settings, counts: Ints, seconds: float
) -> tuple[float, float]:
    """The load and the latency in ms of a run that loses nothing and equals the twin."""
    counts = counts[: round(1000 * seconds)]
    port.source = Playback(counts, MEGA.adc)
    got, checks, figures = timed_run(device, settings, len(counts) / 1000)
    twin = settings.model
    if twin and settings.calibrated:
        twin = calibrated(device, twin)
    exactness = Exactness(replace(settings, model=twin))
    exactness.compare(got, settings.streams, counts)
    for check in (*checks, *exactness.checks()):
        if check.passed is False:
            raise CheckError(f"the emulated Mega failed the check '{check.name}': {check.detail}")
    return figures["cpu_load"], figures["latency_ms"]


def pipeline(seconds: float = 10.0) -> Row:
    """The network of the `gestures-network` recipe alone, checked against the twin."""
    model, counts, _ = _trained()
    port = Serial("sim://mega")
    port.model = replace(model.deployable(), stages=(model.deployable().network,))
    settings = Settings.for_model(port.model, Stream.RAW | Stream.PREDICTIONS)
    with Device(port) as device:
        load, latency = _measure(device, port, settings, counts, seconds)
    details = {"latency_ms": latency, "network": port.model.network.widths}
    met = load <= 0.45 and latency <= 10
    return Row("pipeline", load, 1.0, "of the CPU", "at most 0.45; latency 10 ms", met, details)


def hand(seconds: float = 10.0) -> Row:
    """The same with rejection, effort and three outputs, under the board's own calibration."""
    model, counts, lesson = _trained()
    model = with_outputs(
        model, servo=["6:grip=2000,open=1000,effort=speed"], pwm=["5:grip=255"], pin=["7:open"]
    )
    load, details = _before_and_after_calibration(model, counts, lesson, seconds)
    return Row("hand", load, 1.0, "of the CPU", "at most 0.53", load <= 0.53, dict(details))


def still(seconds: float = 10.0) -> Row:
    """Seven classes with the detectors, a wake gesture, the watch and a hand of five servos."""
    lesson = _trained()[2]
    activity = cued_stillness(8, MEGA.adc)
    study = [*cued_gestures(8, MEGA.adc), *activity]
    model = train(study, "gestures", ignore=EVERYDAY, wake=SNAP, jobs=1)
    fingers = {f"finger{pin}": {"pin": pin, "open": 1000, "closed": 2000} for pin in _SERVO_PINS}
    hand = {"servo": fingers, "when": {"close": "grip", "open": "open"}}
    model = with_rules(model, rules_from(hand, model.deployable().facts, model.channels, ignore))
    snap = model.counts(activity[0].recording)
    grip, opening = (model.counts(s.recording) for s in study[:7] if s.label in ("grip", "open"))
    counts = np.vstack([grip, opening, snap, snap, grip, opening, grip])
    after, details = _before_and_after_calibration(model, counts, lesson, seconds)
    load = max(after, details["load_before_calibration"])
    details["load_after_calibration"] = after
    return Row("still", load, 1.0, "of the CPU", "at most 0.7", load <= 0.7, dict(details))


def _before_and_after_calibration(
    model: Model, counts: Ints, lesson: Ints, seconds: float
) -> tuple[float, dict[str, float]]:
    """The load under the board's own calibration, and a row's other figures."""
    port = Serial("sim://mega")
    port.model = model.deployable()
    settings = Settings.for_model(port.model, Stream.RAW | Stream.PREDICTIONS | Stream.DECISIONS)
    with Device(port) as device:
        before, latency_before = _measure(device, port, settings, counts, seconds)
        device.inject(replace(settings, streams=Stream.NONE), lesson, _SCHEDULE)
        device.info = device.connection.describe()
        if not device.info.calibration:
            raise CheckError("the emulated Mega kept no calibration")
        load, latency = _measure(device, port, replace(settings, calibrated=True), counts, seconds)
    return load, {
        "latency_ms": latency,
        "load_before_calibration": before,
        "latency_ms_before_calibration": latency_before,
    }
