"""From samples to each window's features in ONNX, as `features.scale` and `dsp.pipeline` do."""

from collections.abc import Callable, Sequence
from math import prod

import numpy as np

from myoedge.dsp.biquad import Y_HIGH, Y_LOW, Section
from myoedge.dsp.features import AMPLITUDES, LIMIT, LOG_TABLE
from myoedge.dsp.pipeline import LOOK_BACK, Pipeline
from myoedge.errors import InputError
from myoedge.export.onnx_graph import Value
from myoedge.features.extractor import BoardWindows

_POWERS = 2.0 ** np.arange(32)


class State:
    """All that one piece of a signal leaves to the next, as one vector. It is 0 at rest."""

    def __init__(self, vector: Value) -> None:
        self._vector, self.size = vector, 0
        self._next: dict[str, Value] = {}

    def take(self, *shape: int) -> Value:
        """A new part of it."""
        start, self.size = self.size, self.size + prod(shape)
        part = self._vector.rows(start, self.size).op("Reshape", np.array(shape, np.int64))
        self._next[part.name] = part
        return part

    def leave(self, part: Value, value: Value) -> None:
        self._next[part.name] = value

    def next(self) -> Value:
        first, *others = (each.reshape(-1) for each in self._next.values())
        return first.join(*others)


def window_features(
    samples: Value, windows: BoardWindows, state: State
) -> tuple[Value, Value, Value]:
    """Each window's last sample, its features, and 1 if it touches no gap."""
    pipeline, graph = windows.pipeline, samples.graph
    seen = state.take()
    total = seen + samples.length()
    state.leave(seen, total)
    present = (abs(samples) - np.finfo(np.float64).max).op("Neg").at_least(0)  # no NaN or infinity
    values = graph.value("Where", present.boolean(), samples, 0.0)
    counts = _counts(_centred(values, present, seen, windows, state), windows)
    signal = _filtered((counts * pipeline.gain >> 8) - pipeline.zero, present, pipeline, state)

    kept = pipeline.window + LOOK_BACK
    recent = state.take(kept, pipeline.channels + 1)
    gaps = -present.sum(1) + pipeline.channels
    signal = recent.join(signal.clip(-LIMIT, LIMIT).join(gaps.new_axis(1), axis=1))
    state.leave(recent, signal.rows(-kept))

    def complete(samples: Value) -> Value:
        return ((samples - pipeline.window) // pipeline.hop + 1).clip(0)

    numbers = graph.value("Range", complete(seen), complete(total), 1.0)
    ends = numbers * pipeline.hop + (pipeline.window - 1)
    stops = ends - seen + (kept + 1)

    def window_sums(terms: Value) -> Value:
        running = terms.op("CumSum", 0)
        return running.take(stops - 1).op("Sub", running.take(stops - (pipeline.window + 1)))

    emg = pipeline.channels - pipeline.aux
    plain = _plain_features(signal.rows(0, emg, axis=1), pipeline, window_sums)
    if pipeline.aux:
        plain = plain.join(window_sums(signal.rows(emg, -1, axis=1)), axis=1)
    features = _with_history(plain, numbers, pipeline, state) if pipeline.history else plain
    if pipeline.log:
        logged = [column.feature in AMPLITUDES for column in pipeline.columns]
        features = graph.value("Where", logged, _log2_q8(features.clip(0)), features)
    return ends, features, (-window_sums(signal.take(-1, axis=1))).at_least(0)


def _centred(
    values: Value, present: Value, seen: Value, windows: BoardWindows, state: State
) -> Value:
    """Where the scale asks for it, less the EMG's mean in the first piece."""
    if not windows.scale.centred:
        return values
    pipeline = windows.pipeline
    is_emg = np.arange(pipeline.channels) < pipeline.channels - pipeline.aux
    earlier = state.take(pipeline.channels)
    mean = values.sum(0) / present.sum(0).clip(1) * is_emg
    level = values.graph.value("Where", seen.boolean(), earlier, mean)
    state.leave(earlier, level)
    return values - level


def _counts(values: Value, windows: BoardWindows) -> Value:
    scale = windows.scale
    counts = values * scale.gain + scale.offset
    if windows.pipeline.bipolar:  # which rounds as `Scale.counts` does
        counts = counts - scale.adc.middle + scale.adc.middle
    return counts.op("Round").clip(0, scale.adc.top)


def _filtered(signal: Value, present: Value, pipeline: Pipeline, state: State) -> Value:
    """A sample at a time. One that is missing repeats the one before it."""
    channels = pipeline.channels
    is_emg = np.arange(channels) < channels - pipeline.aux

    def step(states: list[Value], row: Value) -> tuple[list[Value], Value]:
        last, *delays = states
        x = given = row.graph.value("Where", row.take(1).boolean(), row.take(0), last)
        after = [given]
        for section, s1, s2 in zip(pipeline.sections, delays[::2], delays[1::2], strict=True):
            x, s1, s2 = _section(section, x, s1, s2)
            after += [s1, s2]
        return after, row.graph.value("Where", is_emg, x, given) if pipeline.aux else x

    states = [state.take(channels) for _ in range(1 + 2 * len(pipeline.sections))]
    rows = signal.new_axis(1).join(present.new_axis(1), axis=1)
    after, filtered = signal.graph.scan(step, states, rows)
    for part, value in zip(states, after, strict=True):
        state.leave(part, value)
    return filtered


def _section(section: Section, x: Value, s1: Value, s2: Value) -> tuple[Value, Value, Value]:
    """One step of `dsp.biquad`."""
    if section.rectify:
        x = abs(x).op("Min", 32767.0)
    unclamped = s1 + x * section.c >> 8
    y = unclamped.clip(Y_LOW, Y_HIGH)
    excess = unclamped - y
    step = (-y if section.blocks_dc else x * 256 - y) * section.k >> 8
    if not section.first_order:
        s2 = s2 + step - excess * 65536
        step = s2 - y * section.d
    return y + 128 >> 8, s1 - excess * 256 + (step >> 8), s2


def _plain_features(x: Value, pipeline: Pipeline, total: Callable[[Value], Value]) -> Value:
    """As `dsp.features.window_features`, with a channel's features side by side."""
    emg, window = pipeline.channels - pipeline.aux, pipeline.window

    def before(values: Value) -> Value:
        return values.rows(0, 1).join(values.rows(0, -1))

    def sign_changes(values: Value) -> Value:
        old = before(values)
        crosses = abs(values.at_least(0) - old.at_least(0))
        return total(crosses * abs(values - old).at_least(pipeline.threshold))

    def squares() -> Value:  # in 64 bits, as their sums pass 2**53
        return total((x * x).whole())

    def variance() -> Value:
        sums = total(x).whole()
        spread = squares().op("Mul", window).op("Sub", sums.op("Mul", sums))
        return spread.op("Div", window**2).double()

    slope = x - before(x)
    formulas: dict[str, Callable[[], Value]] = {
        "mav": lambda: total(abs(x)),
        "wl": lambda: total(abs(slope)),
        "wl2": lambda: total(abs(slope - before(slope))),
        "cross": lambda: total(abs(slope - slope.take(np.roll(np.arange(emg), 1), axis=1))),
        "zc": lambda: sign_changes(x),
        "ssc": lambda: sign_changes(slope),
        "mean": lambda: total(x),
        "rms": lambda: squares().op("Div", window).double().op("Sqrt").op("Floor"),
        "std": lambda: variance().op("Sqrt").op("Floor"),
        "var": variance,
    }
    if lacking := set(pipeline.features) - set(formulas):
        raise InputError(f"the format onnx-samples lacks the feature '{min(lacking)}'")
    return _side_by_side([formulas[name]() for name in pipeline.features], emg)


def _side_by_side(parts: Sequence[Value], columns: int) -> Value:
    """The first column of each part, then the second of each, and so on."""
    first, *others = (part.new_axis(2) for part in parts)
    return first.join(*others, axis=2).reshape(0, columns * len(parts))


def _with_history(plain: Value, numbers: Value, pipeline: Pipeline, state: State) -> Value:
    """As `dsp.features.with_history`. `numbers` count the windows from the signal's start."""
    columns = len(pipeline.names) // (len(pipeline.history) + 1)

    def step(copies: list[Value], row: Value) -> tuple[list[Value], Value]:
        newer, number = row.rows(0, -1), row.take(-1)
        every, is_first = [newer], (-number).at_least(0)
        for old, shift in zip(copies, pipeline.history, strict=True):
            old = old + (newer - old) * is_first
            newer = old + (newer - old >> shift)
            every.append(newer)
        return every[1:], _side_by_side([each.new_axis(0) for each in every], columns).take(0)

    copies = [state.take(columns) for _ in pipeline.history]
    rows = plain.join(numbers.new_axis(1), axis=1)
    after, features = plain.graph.scan(step, copies, rows)
    for part, value in zip(copies, after, strict=True):
        state.leave(part, value)
    return features


def _log2_q8(values: Value) -> Value:
    values = values + 1
    exponent = values.new_axis(2).at_least(_POWERS).sum(2) - 1
    return exponent * 256 + (values * 256 // exponent.look_up(_POWERS) - 256).look_up(LOG_TABLE)
