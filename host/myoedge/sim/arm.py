"""A synthetic forearm with a ring of electrodes. Nothing here is a recording of a person.

Eight muscles lie around the arm. As a muscle's activation rises, it recruits motor units from
small to large and each fires faster. An electrode sums their action potentials by distance, and
the sensor adds mains hum, drift and noise. Recruitment and rate coding follow the outline of
Fuglevand, Winter and Patla 1993, J. Neurophysiol. 70(6).
"""

import zlib
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from myoedge.dsp.adc import Adc
from myoedge.dsp.filters import Floats
from myoedge.errors import InputError
from myoedge.roles import EVERYDAY
from myoedge.sim.faults import Faults

MAX_CHANNELS = 12
MUSCLES = 8
SENSORS = ("raw", "olimex", "rectified", "envelope")

# Each muscle's share of the effort: flexors first, extensors half-way round.
POSES = {
    "rest": (0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0),
    "flexion": (1.0, 0.7, 0.2, 0.1, 0.1, 0.1, 0.2, 0.6),
    "extension": (0.1, 0.1, 0.2, 0.7, 1.0, 0.7, 0.2, 0.1),
    "pronation": (0.3, 0.7, 0.9, 0.3, 0.2, 0.1, 0.1, 0.1),
    "supination": (0.2, 0.1, 0.1, 0.2, 0.4, 0.7, 0.9, 0.3),
    "grip": (0.7, 0.5, 0.4, 0.5, 0.6, 0.3, 0.5, 0.9),
    "open": (0.3, 0.2, 0.5, 0.9, 0.5, 0.5, 0.2, 0.3),
}

SNAP = "snap"
"""A pose that is one brief burst. EVERYDAY is not held either: it is light work of any muscle."""
_SNAP_AT, _SNAP_WIDTH = 0.6, 0.06  # seconds after its cue; a deviation

_UNITS = 16  # in each muscle
_RAMP = 0.15  # seconds to move from one pose to the next
_JITTER = 0.02  # seconds by which a firing may come late
_POTENTIAL = 0.03  # seconds that hold the longest action potential
_TURN = 1 << 30  # a unit fires each time its integer phase passes this
_STEPS = 4096  # potentials and weights are whole numbers of 1/_STEPS, so that sums are exact
_CHUNK = 2048
_MOST_GAIN = 100
_MOST_SLOWING = 1.6  # wider potentials would not fit in _POTENTIAL
_SLOWEST_HZ, _FASTEST_HZ = 8, 35  # a unit's firing when it is recruited, and at most
_ENVELOPE_HZ, _OLIMEX_HZ = 3.6, 40  # the sensors' low-pass filters


def pattern(label: str) -> Floats:
    """The muscles that a pose uses. A label that is not in POSES gets a pattern of its own."""
    name = label.strip().lower()
    if name in POSES:
        return np.array(POSES[name])
    shares = np.random.default_rng(zlib.crc32(name.encode())).permutation(MUSCLES) + 1.0
    return (shares / MUSCLES) ** 1.5


class SyntheticArm:
    """A stream of synthetic ADC counts, the same however the reads are split.

    `person` picks the anatomy and `seed` the session, so a model trained with one seed works
    with another. `gain` scales the EMG. `hum` and `drift` are amplitudes and `noise` is an RMS,
    all as shares of the ADC's span; these four may be changed between reads. `fault` is as for
    `Faults`. With `fatigue`, the EMG's frequencies fall by that share for each second of work.
    `turn` and `gains` are as for `put_on`.
    """

    synthetic = True

    def __init__(
        self,
        channels: int = 8,
        rate: float = 1000.0,
        adc: Adc | None = None,
        sensor: str = "raw",
        seed: int = 0,
        *,
        person: int = 0,
        gain: float = 1.0,
        mains: float = 50.0,
        hum: float = 0.001,
        drift: float = 0.004,
        noise: float = 0.001,
        fault: str = "",
        fatigue: float = 0.0,
        turn: float = 0.0,
        gains: Sequence[float] = (1.0,),
    ) -> None:
        if not 1 <= channels <= MAX_CHANNELS:
            raise InputError(f"the synthetic arm has 1 to {MAX_CHANNELS} channels, not {channels}")
        if not 0 < rate <= 100_000:
            raise InputError(f"the synthetic arm runs at up to 100000 Hz, not at {rate:g}")
        if sensor not in SENSORS:
            raise InputError(f"there is no sensor '{sensor}'; choose from {', '.join(SENSORS)}")
        if seed < 0 or person < 0:
            raise InputError("the synthetic arm's seed cannot be negative")
        if not 0 <= fatigue <= 1:
            raise InputError(f"fatigue is a share for each second, such as 0.005, not {fatigue:g}")
        self._faults, self._fatigue, self._worked = Faults(fault, channels), fatigue, 0
        self.channels, self.rate, self.adc, self.sensor = channels, rate, adc or Adc(), sensor
        self.gain, self.mains, self.hum, self.drift, self.noise = gain, mains, hum, drift, noise
        self.index = 0  # of the next sample
        self.label = "rest"

        session, self._cues, self._hiss, firings = np.random.default_rng([seed, person]).spawn(4)
        self.units = MotorUnits(channels, rate, np.random.default_rng(person), firings)
        self._sway = _SlowWaves(session, MUSCLES, 0.3, 2.5)
        self._wander = _SlowWaves(session, channels, 0.05, 0.5)
        self._hum_phase = session.uniform(0, 2 * np.pi, channels)
        self._start = self._goal = np.zeros(MUSCLES)
        self._cued_at = 0
        self._path: tuple[Floats, Floats] | None = None
        self._filter = np.zeros((3 if sensor == "olimex" else 1, channels))
        self.put_on(turn, gains)

    def put_on(self, turn: float = 0.0, gains: Sequence[float] = (1.0,)) -> None:
        """Put the band on again, `turn` degrees round the arm from its usual place.

        A positive turn moves each electrode towards the place of the next. `gains` scale each
        electrode's EMG, as its contact does, and repeat round the ring if they are too few.
        """
        if not -360 <= turn <= 360:
            raise InputError(f"the band turns by -360 to 360 degrees, not by {turn:g}")
        if not len(gains) or not all(0 < gain <= _MOST_GAIN for gain in gains):
            raise InputError(f"each electrode's gain is above 0 and at most {_MOST_GAIN}")
        self._gains = np.resize(np.asarray(gains, dtype=np.float64), self.channels)
        self.units.place_electrodes(
            2 * np.pi * np.arange(self.channels) / self.channels + np.radians(turn)
        )

    def pose(self, label: str, effort: float = 0.6) -> None:
        """Move to a pose from the next sample on. As with people, no two attempts are alike."""
        if not 0 <= effort <= 1:
            raise InputError(f"effort runs from 0 to 1, not to {effort:g}")
        self._start = self._held(np.array([self.index]))[0]
        self._goal = effort * pattern(label) * self._cues.lognormal(0, 0.1, MUSCLES)
        self._cued_at, self.label, self._path = self.index, label, None
        if label == EVERYDAY:
            self._goal = np.full(MUSCLES, effort / 6)
            self._chores = _SlowWaves(self._cues, MUSCLES + 1, 0.1, 1.5)

    def follow(self, label: str, times: ArrayLike, efforts: ArrayLike) -> None:
        """As `pose`, with an effort that passes through `efforts` at `times` seconds from now."""
        self.pose(label, 1.0)
        self._path = np.asarray(times, dtype=np.float64), np.asarray(efforts, dtype=np.float64)

    def grade(self, effort: float) -> None:
        """Go on with the same attempt at a pose, at this share of the effort that it was given."""
        self._path = np.zeros(1), np.array([effort])

    def read(self, count: int) -> NDArray[np.int64]:
        """The next `count` samples of the cued pose, shaped (count, channels)."""
        return self.drive(self._held(self.index + np.arange(count)))

    def drive(self, activation: ArrayLike, label: str = "flexion") -> NDArray[np.int64]:
        """A sample for each activation (0 to 1): of the pose `label`, or a column per muscle."""
        levels = np.asarray(activation, dtype=np.float64)
        if levels.ndim == 1:
            levels = levels[:, None] * pattern(label)
        if levels.shape[1:] != (MUSCLES,) or not np.isfinite(levels).all():
            raise InputError(f"activation must be finite, with one column or {MUSCLES}")
        counts = np.empty((len(levels), self.channels), dtype=np.int64)
        for first in range(0, len(levels), _CHUNK):
            part = levels[first : first + _CHUNK]
            time = (self.index + np.arange(len(part)))[:, None] / self.rate
            activation = np.clip(part * (1 + 0.08 * self._sway(time)), 0, 1)
            emg = self.units.fire(activation, self._tiredness(activation))
            pin = np.rint(self._sense(emg, time) * (self.adc.top + 1))
            counts[first : first + _CHUNK] = np.clip(pin, 0, self.adc.top)
            self.index += len(part)
        return counts

    def _held(self, index: NDArray[np.int64]) -> Floats:
        done = np.minimum((index - self._cued_at) / (self.rate * _RAMP), 1.0)[:, None]
        eased: Floats = done * done * (3 - 2 * done)  # smoothstep
        goal, seconds = self._goal, (index - self._cued_at)[:, None] / self.rate
        if self.label == EVERYDAY:
            waves = self._chores(seconds)  # one for each muscle, and one that they share
            goal = goal * np.exp(0.7 * waves[:, :-1] + 0.6 * waves[:, -1:])
        elif self.label == SNAP:
            goal = 1.5 * goal * np.exp(-(((seconds - _SNAP_AT) / _SNAP_WIDTH) ** 2) / 2)
        if self._path is not None:
            goal = goal * np.interp((index - self._cued_at) / self.rate, *self._path)[:, None]
        return self._start + (goal - self._start) * eased

    def _tiredness(self, activation: Floats) -> Floats:
        """By how much each sample's action potentials are widened."""
        worked = self._worked + np.cumsum(activation.max(axis=1) > 0.1)
        self._worked = int(worked[-1])
        return np.asarray(np.minimum(np.exp(self._fatigue * worked / self.rate), _MOST_SLOWING))

    def _sense(self, emg: Floats, time: Floats) -> Floats:
        """The sensor's output, as a share of the ADC's span."""
        cycle = 2 * np.pi * self.mains * time + self._hum_phase
        mains, wander, faults = np.sin(cycle) + 0.1 * np.sin(3 * cycle), self._wander, self._faults
        signal: Floats = self.gain * self._gains * faults.emg * emg + self.hum * faults.hum * mains
        signal += self.noise * faults.noise * self._hiss.standard_normal(emg.shape)
        if self.sensor == "rectified":
            output = 0.005 + 2 * abs(signal)
        elif self.sensor == "envelope":
            output = 0.005 + 8 * self._low_pass(abs(signal))
        else:
            signal = 3 * self._low_pass(signal) if self.sensor == "olimex" else signal
            output = signal + 0.5 + self.drift * wander(time)
        return faults.pin(output, wander(time), mains)

    def _low_pass(self, signal: Floats) -> Floats:
        """An envelope's one pole, or the Olimex shield's three."""
        from scipy.signal import butter, lfilter

        keep = np.exp(-2 * np.pi * _ENVELOPE_HZ / self.rate)
        b, a = np.array([1 - keep]), np.array([1, -keep])
        if self.sensor == "olimex":
            b, a = butter(3, min(_OLIMEX_HZ, 0.45 * self.rate), fs=self.rate)
        smooth, self._filter = lfilter(b, a, signal, axis=0, zi=self._filter)
        return np.asarray(smooth, dtype=np.float64)


class MotorUnits:
    """Every motor unit of the arm. Raising `slowing` above 1 (to 1.6) widens their potentials."""

    def __init__(
        self, channels: int, rate: float, anatomy: np.random.Generator, firings: np.random.Generator
    ) -> None:
        self.slowing = 1.0
        self._rate, self._firings = rate, firings
        count = MUSCLES * _UNITS
        self._muscle = np.repeat(np.arange(MUSCLES), _UNITS)
        rank = (np.tile(np.arange(_UNITS), MUSCLES) + anatomy.uniform(size=count)) / _UNITS
        self._threshold = 0.01 * 80.0**rank  # many small units start early, a few large ones late
        self._width = anatomy.uniform(1.3e-3, 2.6e-3, count)
        self._triphasic = anatomy.uniform(-1, 1, count)
        self._size = 0.008 * 11.0**rank * anatomy.choice([-1, 1], count)
        self._place = 2 * np.pi * (self._muscle + anatomy.normal(0, 0.3, count)) / MUSCLES
        self.place_electrodes(2 * np.pi * np.arange(channels) / channels)
        self._phase = firings.integers(0, _TURN, count)
        self._tail = np.zeros((int((_JITTER + _POTENTIAL) * rate) + 2, count))

    def place_electrodes(self, angles: Floats) -> None:
        """Put an electrode at each of `angles` round the arm, in radians."""
        distance = 2 * np.sin((self._place[:, None] - angles) / 2)
        self._weights = np.rint(_STEPS * self._size[:, None] / (1 + (distance / 0.6) ** 2))

    def fire(self, activation: Floats, tiredness: Floats) -> Floats:
        """The EMG at each electrode, as a share of the ADC's span, for activations by muscle."""
        excess = activation[:, self._muscle] - self._threshold
        hertz = np.where(excess > 0, np.minimum(_SLOWEST_HZ + 30 * excess, _FASTEST_HZ), 0)
        phase = self._phase + np.cumsum((hertz * (_TURN / self._rate)).astype(np.int64), axis=0)
        turns = np.vstack([self._phase, phase]) // _TURN
        sample, unit = np.nonzero(np.diff(turns, axis=0))
        self._phase = phase[-1] % _TURN

        delay = self._firings.uniform(0, _JITTER * self._rate, len(sample))[:, None]
        offset = np.ceil(delay).astype(np.int64) + np.arange(int(_POTENTIAL * self._rate) + 1)
        u = ((offset - delay) / self._rate - _POTENTIAL / 2) / self._width[unit, None]
        u /= self.slowing * tiredness[sample, None]
        shape = (1.65 * u + self._triphasic[unit, None] * (1 - u * u)) * np.exp(-u * u / 2)

        trains = np.vstack([self._tail, np.zeros_like(excess)])
        np.add.at(trains, (sample[:, None] + offset, unit[:, None]), np.rint(_STEPS * shape))
        self._tail = trains[len(excess) :]
        return np.asarray(trains[: len(excess)] @ self._weights / _STEPS**2, dtype=np.float64)


class _SlowWaves:
    """Smooth wobbles, about -1 to 1, that depend on the time alone."""

    def __init__(self, rng: np.random.Generator, count: int, low: float, high: float) -> None:
        self._speed = 2 * np.pi * rng.uniform(low, high, (3, 1, count))
        self._phase = rng.uniform(0, 2 * np.pi, (3, 1, count))

    def __call__(self, time: Floats) -> Floats:
        return np.asarray(np.sin(self._speed * time + self._phase).sum(axis=0) / 2)
