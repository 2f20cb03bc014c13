"""The twin of the core's movement.h: where each movement starts and ends, and its features.

It works hop by hop, on a pipeline whose only feature is each hop's `mav`. See docs/activity.md.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from myoedge.dsp.features import Ints, log2_q8
from myoedge.dsp.pipeline import Counts, Pipeline
from myoedge.dsp.wavelet_bank import LOW_PASS, MAX_LEVELS, band_sums
from myoedge.errors import InputError
from myoedge.stages.stage import CCode, Member, Operation, Results, Shape, Stage, Table, Work

HOP_SECONDS = 0.05
SHORTEST_HOPS = 8
"""Anything briefer is a twitch, or a knock on a lead."""
FORGET_HOPS = 20
"""After so long a pause a set is over, and a movement of any size counts."""
PULSE_HOPS = 4
"""How long the outputs follow a decision. Two pulses never join, as no movement is so short."""
MAX_HOPS, MAX_SAMPLES, MAX_CHANNELS, MAX_PARTS = 1024, 32768, 16, 8
"""Within these, and hops of `MAX_HOPS` samples, every sum stays below 2**30."""
_RELAXING_HOPS = 40  # in which the smoothed level falls from anywhere to rest
_WEIGHTS_A_TAP = 3.3  # a 16-bit tap of the wavelet bank takes as long as so many weights
AREA_SHIFT = 4
LOG_SHIFT = 3  # leaves a logarithm whose squares can be summed
CONSTANTS = {
    "SHORTEST_HOPS": SHORTEST_HOPS,
    "FORGET_HOPS": FORGET_HOPS,
    "PULSE_HOPS": PULSE_HOPS,
    "AREA_SHIFT": AREA_SHIFT,
    "LOG_SHIFT": LOG_SHIFT,
}
"""What the core and the MicroPython export share with the twin."""


@dataclass
class Span:
    """The `hops` of a movement in which the muscle worked, and the one that is its `end`."""

    hops: list[int] = field(default_factory=list)
    end: int = 0
    area: int = 0


@dataclass(frozen=True)
class Movements(Stage):
    """A movement starts when the smoothed sum of the channels' `mav` reaches `floor`.

    It ends at rest or after `longest` hops, or with `repetitions` when the next one rises. Each
    channel is split into `levels` + 1 bands. Each band gives its mean, its waveform length and its
    mean in `parts` stretches: of `part` hops each, but for the last. `envelope` adds the maximum,
    and the mean and variance of the logarithm.
    """

    floor: int
    longest: int
    repetitions: bool = True
    levels: int = 0
    parts: int = 0
    part: int = 1
    envelope: bool = False
    duration: bool = False

    key, kernel, code_bytes = "movements", "movement.h", 3700
    each_window = False

    def check(self, shape: Shape) -> None:
        self.check_pipeline(shape.pipeline)
        if not shape.classes or shape.gives:
            raise InputError("a movement gets a class, with no effort, rejection or recalibration")

    def check_pipeline(self, pipeline: Pipeline) -> None:
        only_mav = pipeline.features == ("mav",) and not (pipeline.log or pipeline.history)
        if not only_mav or pipeline.aux or pipeline.window != pipeline.hop:
            raise InputError("movements are found from each hop's plain `mav`")
        if pipeline.channels > MAX_CHANNELS or pipeline.hop > MAX_HOPS:
            raise InputError(
                f"movements are found in up to {MAX_CHANNELS} channels, "
                f"at up to {MAX_HOPS / HOP_SECONDS:g} Hz"
            )
        if not SHORTEST_HOPS <= self.longest <= most_hops(pipeline):
            raise InputError(f"a movement lasts {SHORTEST_HOPS} to {most_hops(pipeline)} hops")
        if not (0 <= self.levels <= MAX_LEVELS and 0 <= self.parts <= MAX_PARTS):
            raise InputError(f"a movement has 0 to {MAX_LEVELS} levels and 0 to {MAX_PARTS} parts")
        if not (2 <= self.floor < 2**28 and 1 <= self.part <= MAX_HOPS):
            raise InputError("a movement's floor or part is out of range")

    @property
    def statistics(self) -> tuple[str, ...]:
        """What each band gives, in order."""
        parts = [f"part{n + 1}" for n in range(self.parts)]
        return ("mean", "wl", *parts, *(("max", "level", "var") if self.envelope else ()))

    def names(self, channels: int) -> tuple[str, ...]:
        """Such as `mean_1`, or for a detail or the approximation `mean_1_d2` and `mean_1_a4`."""
        details = [f"_d{level + 1}" for level in range(self.levels)]
        bands = [*details, f"_a{self.levels}"] if self.levels else [""]
        names = [
            f"{statistic}_{channel + 1}{band}"
            for channel in range(channels)
            for band in bands
            for statistic in self.statistics
        ]
        return (*names, "duration") if self.duration else tuple(names)

    def words(self, channels: int) -> int:
        """The 32-bit words of memory that a board keeps beside its `myo_movement`."""
        bands = channels * (self.levels + 1)
        return len(self.names(channels)) + 2 * bands + (bands + 1) // 2 + 4 * channels * self.levels

    def find(self, levels: Ints) -> list[Span]:
        """The movements that have ended within these hops."""
        return _Finder(self).follow(levels)

    def features(self, pipeline: Pipeline, counts: Counts, spans: list[Span]) -> Ints:
        """A row for each span. Every feature is a logarithm, in 256ths of a doubling."""
        signal = pipeline.filter(counts).astype(np.int64)
        sizes, steps = band_sums(signal, self.levels, pipeline.hop)
        return self._rows([(sizes[span.hops], steps[span.hops]) for span in spans], pipeline)

    def _rows(self, sums: Sequence[tuple[Ints, Ints]], pipeline: Pipeline) -> Ints:
        rows = [self._row(sizes, steps) for sizes, steps in sums]
        return np.array(rows, np.int64).reshape(len(rows), len(self.names(pipeline.channels)))

    def _row(self, sizes: Ints, steps: Ints) -> Ints:
        total, length = log2_q8(sizes.sum(axis=0)), _log_count(len(sizes))
        mean = total - length
        columns = [mean, log2_q8(steps.sum(axis=0)) - total]
        parts = np.split(sizes, self.part * np.arange(1, self.parts)) if self.parts else []
        for part in parts:
            if len(part):
                columns.append(log2_q8(part.sum(axis=0)) - _log_count(len(part)) - mean)
            else:
                columns.append(np.zeros_like(mean))
        if self.envelope:
            logs = log2_q8(sizes) >> LOG_SHIFT
            squares = ((logs - logs.sum(axis=0) // len(logs)) ** 2).sum(axis=0)
            columns.append(log2_q8(sizes.max(axis=0)) - mean)
            columns.append((logs.sum(axis=0) << LOG_SHIFT) // len(logs) - mean)
            columns.append(log2_q8(squares) - length)
        row = np.column_stack(columns).ravel()
        return np.append(row, length) if self.duration else row

    def feature_names(self, pipeline: Pipeline, names: tuple[str, ...]) -> tuple[str, ...]:
        return self.names(pipeline.channels)

    def start(self, shape: Shape) -> "_State":
        return _State(_Finder(self), _Bands(self.levels, shape.pipeline))

    def sample(self, signal: Counts, state: "_State") -> None:
        state.bands.add(signal)

    def run(self, results: Results, shape: Shape, state: "_State") -> Results:
        first = state.finder.hops
        spans = state.finder.follow(results.features.sum(axis=1))
        features = self._rows([state.bands.of(span.hops) for span in spans], shape.pipeline)
        state.bands.keep(state.finder.span.hops if state.finder.span else [])
        return Results.of(results.ends[[span.end - first for span in spans]], features)

    def votes(self, ends: Ints, results: Results, state: "_State") -> Results:
        """Each movement's class for `PULSE_HOPS`. Between them the confidence is -1: no vote."""
        values, confidence = np.zeros(len(ends), np.int64), np.full(len(ends), -1)
        firsts = np.searchsorted(ends, results.ends).tolist()
        pulses = [state.pulse, *zip(firsts, results.values, results.confidence, strict=True)]
        for first, value, sure in pulses:
            held = slice(max(first, 0), max(first + PULSE_HOPS, 0))
            values[held], confidence[held] = value, sure
        first, value, sure = pulses[-1]
        state.pulse = (first - len(ends), value, sure)
        no_features = np.empty((len(ends), 0), np.int64)
        return replace(Results.of(ends, no_features), values=values, confidence=confidence)

    def tables(self, shape: Shape) -> Sequence[Table]:
        sizes = (self.floor, self.longest, self.part, shape.pipeline.channels)
        options = (int(self.repetitions), int(self.envelope), int(self.duration), 0)
        rows = [
            ("floor, longest, part, channels, levels, parts", (*sizes, self.levels, self.parts)),
            ("repetitions, envelope, duration, reserved", options),
        ]
        return [Table("movement", "myo_movement_rules", rows, "<I2H6BH")]

    def state(self, shape: Shape) -> Sequence[Member]:
        about = "`result` is new once for each, and `finished` counts them"
        return [
            Member("myo_movement", "movement", comment=about),
            Member("uint32_t", "movement_memory", self.words(shape.pipeline.channels)),
        ]

    def work(self, shape: Shape) -> Work:
        """Each level of the bank runs half as often as the one before, and all run for some scans.

        The window is a hop in which a movement ends.
        """
        channels, taps = shape.pipeline.channels, 2 * len(LOW_PASS) * _WEIGHTS_A_TAP
        usual, most = channels * (1 - 0.5**self.levels), channels * self.levels
        window: dict[Operation, float] = {
            "window": 1,
            "log": 2 * shape.inputs,
            "value": 2 * shape.inputs,
            "root": channels * (self.levels + 1) if self.envelope else 0,
            "weight": most * taps,
            "section": 3 * most,
        }
        return Work(window, scan={"weight": usual * taps, "section": 2 * channels + 3 * usual})

    def c_code(self, shape: Shape, name: str, recalibrates: bool) -> CCode:
        words = self.words(shape.pipeline.channels)
        memory = f"state->movement_memory, {words}"
        return CCode(
            begin=f"myo_movement_begin(&state->movement, &{name}_movement, {memory});",
            sample="myo_movement_sample(&state->movement, samples);",
            call="if (!myo_movement_ended(&state->movement, features)) return false;",
            features="state->movement.values",
            finish="myo_movement_hold(&state->movement, result);",
            vote="myo_movement_vote(&state->movement, vote);",
            defines={"MOVEMENT_WORDS": words},
        )


class _Finder:
    """Finds movements in the levels of one hop after another."""

    def __init__(self, rules: Movements) -> None:
        self._rules, self._smoother = rules, _Smoother()
        self.hops = 0
        self.span: Span | None = None  # that is under way
        self._peak = self._trough = 0  # the smoothed level's highest in it, and its lowest since
        self._usual = 0  # the area of the set's recent movements
        self._paused = 0  # hops between movements

    def follow(self, levels: Ints) -> list[Span]:
        """The movements that end within these hops."""
        spans = []
        for level in levels.tolist():
            if (span := self._ended(level)) and self._counts(span):
                spans.append(span)
            self.hops += 1
        return spans

    def _ended(self, level: int) -> Span | None:
        """The burst that ends with this hop, if any does.

        It starts at the floor, from rest or by doubling, and ends under 3/4 of the floor or 1/8 of
        its peak. Its sums take the hops whose level is at least half of that at which it would end.
        """
        rules, smooth = self._rules, self._smoother.add(level)
        release = rules.floor - (rules.floor >> 2)
        self._trough = min(self._trough, smooth)
        rises = smooth > 2 * self._trough
        if self.span is None:
            if smooth < rules.floor or not (rises or self._trough < release):
                self._paused += 1
                if self._paused >= FORGET_HOPS:
                    self._usual = 0
                return None
            self._peak = self._trough = smooth
            self.span, self._paused, rises = Span(), 0, False
        span = self.span
        next_begins = rules.repetitions and rises and 2 * self._trough < self._peak
        if smooth > self._peak and not next_begins:
            self._peak = self._trough = smooth
        rest = max(release, self._peak >> 3)
        if level >= rest >> 1:
            span.hops.append(self.hops)
            span.area += level >> AREA_SHIFT
        if not (next_begins or smooth < rest or len(span.hops) == rules.longest):
            return None
        if not next_begins:
            self._trough = smooth
        span.end, self.span = self.hops, None
        return span

    def _counts(self, span: Span) -> bool:
        """Whether a burst is a movement, and not a twitch, a lowering or a wobble."""
        if len(span.hops) < SHORTEST_HOPS:
            return False
        if self._rules.repetitions and span.area < self._usual >> 1:
            self._usual -= self._usual >> 3
            return False
        self._usual = (self._usual >> 1) + (span.area >> 1) if self._usual else span.area
        return True


class _Bands:
    """The `band_sums` of a signal that comes in pieces, for the hops that are still needed."""

    def __init__(self, levels: int, pipeline: Pipeline) -> None:
        self._levels, self._hop = levels, pipeline.hop
        self._signal = np.empty((0, pipeline.channels), np.int64)
        self._first = 0  # where in it the next hop starts
        self._hops = 0
        self._sums: dict[int, tuple[Ints, Ints]] = {}

    def add(self, signal: Counts) -> None:
        self._signal = np.vstack([self._signal, signal])
        sizes, steps = band_sums(self._signal, self._levels, self._hop, self._first)
        self._sums.update(enumerate(zip(sizes, steps, strict=True), start=self._hops))
        self._hops += len(sizes)
        self._first += len(sizes) * self._hop
        # The bank looks back so far, and keeps its phase if whole steps of its last level go.
        step = 1 << self._levels
        forgotten = max(self._first // step - len(LOW_PASS) - 1, 0) * step
        self._signal, self._first = self._signal[forgotten:], self._first - forgotten

    def of(self, hops: Sequence[int]) -> tuple[Ints, Ints]:
        sizes, steps = zip(*(self._sums[hop] for hop in hops), strict=True)
        return np.array(sizes), np.array(steps)

    def keep(self, hops: Sequence[int]) -> None:
        self._sums = {hop: self._sums[hop] for hop in hops}


@dataclass
class _State:
    finder: _Finder
    bands: _Bands
    pulse: tuple[int, int, int] = (-PULSE_HOPS, 0, -1)  # the last: its first hop, class, confidence


class _Smoother:
    """Two poles, which move a half and a quarter of the way in each hop."""

    def __init__(self) -> None:
        self._fast = self._slow = 0

    def add(self, level: int) -> int:
        self._fast += (level - self._fast) >> 1
        self._slow += (self._fast - self._slow) >> 2
        return self._slow


def most_hops(pipeline: Pipeline) -> int:
    return min(MAX_HOPS, MAX_SAMPLES // pipeline.hop)


def hop_levels(pipeline: Pipeline, counts: Counts) -> Ints:
    """The sum of the channels' `mav` in each hop."""
    return np.asarray(pipeline.extract(counts)[1].sum(axis=1))


def smoothed(levels: Ints) -> list[int]:
    return list(map(_Smoother().add, levels.tolist()))


def then_rest(pipeline: Pipeline, counts: Counts) -> Ints:
    """`counts`, and after them enough stillness to end a movement that is under way."""
    still = np.rint(counts.mean(axis=0)) if pipeline.bipolar else np.zeros(pipeline.channels)
    rest = np.tile(still.astype(np.int64), (_RELAXING_HOPS * pipeline.hop, 1))
    rest[:: pipeline.hop] ^= 1  # or the input watch would take it for a dead sensor
    return np.vstack([counts, rest])


def _log_count(count: int) -> int:
    return int(log2_q8(np.array([count - 1]))[0])
