"""A small classifier that can be recalibrated, and someone at an emulated board that holds it."""

import contextlib
import functools
from dataclasses import replace

import numpy as np

from myoedge.boards import facts
from myoedge.boards.settings import Settings, Stream
from myoedge.dsp.filters import Chain
from myoedge.dsp.pipeline import Pipeline
from myoedge.learn.gaussian.prototypes import chi_squared_limit, quantise_prototypes
from myoedge.learn.gaussian.statistics import ClassStatistics
from myoedge.learn.linear import lda
from myoedge.learn.mlp import Mlp
from myoedge.learn.quantise import quantise
from myoedge.link.device import Device
from myoedge.rules.button import Schedule
from myoedge.sim.emulate import emulate
from myoedge.sim.protocol_sim import Serial
from myoedge.stages.integer_model import IntegerModel

PIPELINE = Pipeline(500, 3, Chain(highpass=20).quantise(500), ("mav", "wl"), 50, 25, log=True)
POSES = np.array([[0.02, 0.02, 0.02], [0.2, 0.06, 0.03], [0.03, 0.06, 0.2]])
TOMORROW = POSES * [0.4, 1.8, 0.5]
BUTTON, LED = 12, 13


def perform(poses, samples, adc=PIPELINE.adc, seed=1):
    strengths = np.repeat(poses, samples, axis=0)
    noise = np.random.default_rng(seed).normal(size=strengths.shape) * strengths
    return np.clip(np.rint(adc.middle * (1 + noise)), 0, adc.top).astype(np.int64)


@functools.cache
def trained():
    ends, x = PIPELINE.extract(perform(POSES, 3000, seed=0))
    x, y = x[ends % 3000 >= 100], ends[ends % 3000 >= 100] // 3000
    centre, scale = x.mean(axis=0), x.std(axis=0)
    network, _ = quantise(Mlp(centre, scale, (lda((x - centre) / scale, y, 3),)), x)
    statistics, limit = ClassStatistics.of(x, y, 3), chi_squared_limit(x.shape[1])
    prototypes = quantise_prototypes(statistics, limit, PIPELINE, network)
    labels = ("rest", "grip", "open")
    return IntegerModel(PIPELINE, (network, prototypes), (1, 2, 3), labels)


class Wearer:
    """Holds `pose` on the analog pins, and works the button."""

    synthetic = True

    def __init__(self, name, model, **options):
        self.adc, self.pose = facts.board(name).adc, TOMORROW[0]
        self.model, self.given = model.on(self.adc), []
        self.machine = emulate(name, self, model, **options)
        self.machine.events = []

    def start(self, rate):
        self.given = []

    def read(self, scans):
        self.given.append(perform([self.pose], scans, self.adc, seed=len(self.given)))
        return self.given[-1]

    def close(self):
        self.machine.close()

    def hold(self, seconds):
        """With contacts that bounce."""
        for grounded, lasting in ((BUTTON, seconds), (None, 0.1)):
            for bounce in (grounded, BUTTON if grounded is None else None) * 3:
                self.machine.grounded = bounce
                self.machine.run(0.004)
            self.machine.grounded = grounded
            self.machine.run(lasting)

    def await_light(self):
        """Return the number of flashes that come before the LED stays on."""
        since = self.machine.seconds
        for _ in range(100):
            self.machine.run(0.1)
            edges = [e for e in self.events("pin", since) if e.value >> 1 == LED]
            if edges and edges[-1].value & 1 and self.machine.seconds - edges[-1].time > 0.4:
                return sum(edge.value & 1 for edge in edges) - 1
        raise AssertionError("the LED never stayed on")

    def follow(self, poses):
        """Take each cued pose a little late, until the last has been measured."""
        for _ in poses:
            self.pose = poses[self.await_light() - 1]
            self.machine.run(3.4)
        self.machine.run(0.3)

    def events(self, kind, since=0.0):
        return [e for e in self.machine.events if e.kind == kind and e.time >= since]

    @contextlib.contextmanager
    def connected(self):
        with Device(Serial(machine=self.machine)) as device:
            yield device

    def calibration(self):
        with self.connected() as device:
            return device.info.calibration

    def inject_calibration(self, device, poses):
        """One that the board keeps, made over the link, which is quicker than with the button."""
        settings = Settings.for_model(self.model, Stream.PREDICTIONS)
        schedule = Schedule(settle=80, windows=9, tick=1, blink=0)
        counts = perform([*poses, poses[-1]], 300, self.adc)
        return device.inject(replace(settings, calibrated=True), counts, schedule)


def at_board(name, model=None, **options):
    return contextlib.closing(Wearer(name, model or trained(), **options))
