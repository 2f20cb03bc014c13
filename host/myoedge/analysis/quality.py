"""Is a channel fit to use, and if not, what is the likely fix? See docs/doctor.md."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from myoedge.analysis.artefacts import Kind, described, screen
from myoedge.analysis.levels import MOST_CLIPPED, is_flat
from myoedge.analysis.trace import Trace, emg_channels
from myoedge.boards import sensors
from myoedge.dsp.adc import Adc
from myoedge.dsp.filters import Floats
from myoedge.dsp.measures import spectra
from myoedge.dsp.measures.bursts import STEP, amplitude, smooth
from myoedge.errors import InputError
from myoedge.files.recording import Recording
from myoedge.messages import option

MOST_HUM, LEAST_RANGE = 0.25, 0.02
LEAST_RATIO = {True: 3.0, False: 2.0}  # by whether the sensor is bipolar
_FEWEST_CHANGES = 50  # that tell a repeating source from chance
_LEAP = 4  # steps of the converter
_MOST_HELD = 0.4  # of the samples before a leap; noise alone repeats under a quarter of them
_LEAST_RESPONSE = 2.0  # contraction over rest; below it, a pin does not answer to the muscle
_FLOATING_SWING = 0.02  # of the ADC's span
_ROUNDING_NOISE = 0.3  # counts RMS, about 1 / sqrt(12)
_USUAL_SPAN = 1024  # counts, where the converter is not known
_FINE_STEPS = 100  # with fewer values than this, any signal piles up at its ends
_PILED_UP = 0.2  # of a contraction; a level that is merely steady stays under this
_ECHO_CORRELATION = 0.99
_MOST_SPOILT = 0.8  # of a recording; beyond it, too little is left to judge
_FIXES = {
    "flat": "Check the sensor's power and its wire to this pin, and that the electrodes are on.",
    "floating": "Nothing drives this pin: check the sensor's wire and ground, and the reference "
    "electrode. Ask only for channels that are wired.",
    "clipping": "Turn the sensor's gain down. If it clips on one side only, check that it rests at "
    "half the supply.",
    "repeats": "The source sends faster than it samples. Send each reading once, or sample faster, "
    "and give the true rate with {rate}.",
    "hum": "Unplug the laptop's charger, press the electrodes on (the reference above all), twist "
    "the leads together, and move away from mains cables.",
    "contact": "Press the electrodes on or replace them, and tape the leads to the skin.",
    "heart": "Bring the two electrodes closer together, and the reference onto the same limb.",
    "range": "Turn the sensor's gain up, or move the electrodes to the belly of the muscle.",
    "ratio": "Relax fully, then contract firmly. Put fresh electrodes on clean skin, on the belly "
    "of the muscle and along its fibres.",
}
_OUTPUTS = {
    "raw": "raw EMG",
    "olimex": "raw EMG cut off near 40 Hz",
    "rectified": "a rectified signal",
    "envelope": "an envelope",
}


@dataclass(frozen=True)
class Fault:
    """`kind` is flat, repeats, floating, profile, clipping, hum, range, ratio, contact or heart."""

    kind: str
    problem: str
    fix: str


@dataclass(frozen=True)
class Quality:
    """`ratio` is contraction over rest, and `hum` the RMS at `mains` Hz over the contraction's.
    `range` is the share of the ADC's span in use, where that is known."""

    channel: int
    name: str
    faults: tuple[Fault, ...]
    ratio: float | None = None
    range: float | None = None
    clipped: float = 0.0
    hum: float = 0.0
    mains: float | None = None

    @property
    def passed(self) -> bool:
        return not self.faults


def check_signals(
    recordings: Sequence[Recording], use: Sequence[int] | None = None, sensor: str | None = None
) -> list[Quality]:
    """Judge each channel by its quietest and its strongest second among the recordings."""
    first = recordings[0]
    results: list[Quality] = []
    for number in use or emg_channels(first):
        traces = [Trace.of(each.channel(number), sensor or each.sensor) for each in recordings]
        if len({round(trace.rate) for trace in traces}) > 1:
            raise InputError("the recordings differ in rate; check them one at a time")
        quality = _check(traces, first.adc)
        if not any(fault.kind in ("flat", "repeats", "floating") for fault in quality.faults):
            quality = _check_artefacts(quality, traces, first.adc)
            quality = _check_echo(quality, recordings[-1], number, results)
        results.append(replace(quality, channel=number, name=first.channel(number).name))
    return results


def _fault(kind: str, problem: str) -> Fault:
    return Fault(kind, problem, _FIXES[kind].format(rate=option("rate")))


def _check(traces: list[Trace], adc: Adc | None) -> Quality:
    values = np.concatenate([trace.values for trace in traces])
    counts = adc is not None or bool((values == np.rint(values)).all())
    if is_flat(values, counts):
        return Quality(0, "", (_fault("flat", f"Flat: it stays at {np.median(values):g}."),))

    loudest = max(traces, key=lambda trace: trace.values.std())
    kind, stated, rate = loudest.signal_kind, loudest.stated, loudest.rate
    if copies := _copies_of_each_sample(loudest):
        problem = (
            f"Repeated samples: each comes about {copies:.2g} times, so the true rate is near "
            f"{rate / copies:.3g} Hz, not {rate:g} Hz."
        )
        return Quality(0, "", (_fault("repeats", problem),))
    bipolar = sensors.sensor(kind).bipolar
    seconds = [second for trace in traces for second in _extremes(trace, bipolar)]
    quiet, rest = min(seconds, key=lambda second: second[0])
    strong, active = max(seconds, key=lambda second: second[0])
    negligible = 1e-6 * np.ptp(values)
    ratio = strong / max(quiet, _ROUNDING_NOISE if counts else 0, negligible)
    span = float(np.ptp(np.quantile(np.append(rest, active), [0.001, 0.999])))
    used = span / (adc.top + 1) if adc else None
    mains, humming = spectra.hum(rest, rate, 2 if kind == "rectified" else 1)
    hum = humming / max(strong, negligible)
    clipped = _clipped(active, values, adc, bipolar)
    quality = Quality(0, "", (), ratio, used, clipped, hum, mains if humming else None)

    may_wander = stated in ("raw", "olimex") and ratio < _LEAST_RESPONSE
    if adc and _is_floating(traces, adc, humming, may_wander):
        problem = "Floating: it wanders or hums, and does not answer to the muscle."
        return replace(quality, faults=(_fault("floating", problem),))

    faults = []
    small = counts and span < LEAST_RANGE * (adc.top + 1 if adc else _USUAL_SPAN)
    clear = ratio >= LEAST_RATIO[bipolar] and clipped <= MOST_CLIPPED and not small
    if stated and kind != stated and clear:
        problem = f"Wrong sensor profile: this looks like {_OUTPUTS[kind]}, not {_OUTPUTS[stated]}."
        faults.append(
            Fault("profile", problem, f"Use {option('sensor', kind)}, or wire another output.")
        )
    if clipped > MOST_CLIPPED:
        faults.append(_fault("clipping", f"Clipping: {clipped:.0%} of the contraction is cut off."))
    if hum > MOST_HUM and humming > (1 if counts else 0):
        faults.append(_fault("hum", f"Mains hum at {mains:g} Hz: {hum:.0%} of the contraction."))
    if small:
        faults.append(_fault("range", f"Little of the ADC's range is used: {span:.0f} counts."))
    if ratio < LEAST_RATIO[bipolar]:
        problem = (
            f"Poor contraction-to-rest ratio: {ratio:.1f}, and {LEAST_RATIO[bipolar]:g} is needed."
        )
        faults.append(_fault("ratio", problem))
    return replace(quality, faults=tuple(faults))


def _check_artefacts(quality: Quality, traces: list[Trace], adc: Adc | None) -> Quality:
    """An artefact is no contraction, so the channel is judged again without them."""
    if any(fault.kind == "profile" for fault in quality.faults):
        return quality
    clean, problems = [], dict[Kind, str]()
    heartbeat = 0.0
    for trace in traces:
        screened, artefacts = screen(trace)
        problems = described(artefacts, len(trace.values) / trace.rate) | problems
        heartbeat = max([heartbeat, *(each.height for each in artefacts if each.height)])
        if screened.gaps.mean() <= _MOST_SPOILT:
            clean.append(replace(screened, stated=trace.stated))
    if not problems:
        return quality
    judged = _check(clean, adc) if clean else quality
    clips = any(fault.kind == "clipping" for fault in quality.faults)
    if clips and set(problems) == {"rail"} and (judged.ratio or 0) < _LEAST_RESPONSE:
        return quality  # what reached the rail was the contraction
    quality = judged
    faults = []
    for kind, text in problems.items():
        if kind == "heart":
            if heartbeat > max((smooth(each.level, 0.4).max() for each in clean), default=0.0):
                faults.append(_fault("heart", f"Heartbeat: {text}, above the contraction."))
        elif kind != "drift":
            faults.append(_fault("contact", f"Lost contact: {text}."))
    return replace(quality, faults=(*faults, *quality.faults))


def _is_floating(traces: list[Trace], adc: Adc, humming: float, may_wander: bool) -> bool:
    """An open pin hums or wanders widely, and is deaf to the muscle."""
    swing = 2 * humming
    if may_wander:
        means = [amplitude(trace.values, trace.rate, bipolar=False) for trace in traces]
        swing = max(swing, *(float(mean.std()) for mean in means))
    return swing > _FLOATING_SWING * adc.top and _emg_ratio(traces) < _LEAST_RESPONSE


def _copies_of_each_sample(trace: Trace) -> float | None:
    """How often a sample-and-hold source sends each reading, or None if this is not one.

    A quiet signal also repeats, but it changes by single steps, and at no regular interval.
    """
    values = trace.values[~trace.gaps]
    steps = np.diff(values)
    changes = np.flatnonzero(steps)
    held_for, sizes = np.diff(changes), np.abs(steps[changes[1:]])
    if len(held_for) < _FEWEST_CHANGES:
        return None
    if (interval := int(np.gcd.reduce(held_for))) > 1:
        return interval
    held = values[changes[1:]]
    unclipped = (held > values.min()) & (held < values.max())
    before_leaps = held_for[unclipped & (sizes >= _LEAP * sizes.min())]
    if len(before_leaps) >= _FEWEST_CHANGES and np.mean(before_leaps > 1) > _MOST_HELD:
        return float(before_leaps.mean())
    return None


def _extremes(trace: Trace, bipolar: bool) -> list[tuple[float, Floats]]:
    """The quietest and the strongest second: each one's amplitude and samples."""
    level = replace(trace, stated="raw").level if bipolar else _level(trace)
    level, size = smooth(level, 0.4), min(round(1 / STEP), len(level))
    means = np.sqrt(np.convolve(level**2, np.ones(size) / size, "valid"))
    starts = [
        (float(means[i]), round(i * STEP * trace.rate)) for i in (means.argmin(), means.argmax())
    ]
    return [(mean, trace.values[start : start + round(trace.rate)]) for mean, start in starts]


def _level(trace: Trace) -> Floats:
    return amplitude(trace.values - min(trace.values.min(), 0), trace.rate, bipolar=False)


def _emg_ratio(traces: list[Trace]) -> float:
    sizes = [size for trace in traces for size, _ in _extremes(trace, bipolar=True)]
    return max(sizes) / max(min(sizes), _ROUNDING_NOISE)


def _clipped(active: Floats, values: Floats, adc: Adc | None, bipolar: bool) -> float:
    """The share at the ADC's ends, or piled up where the sensor's own amplifier ends."""
    low, high = values.min(), values.max()
    near = (high - low) / 500
    bottom, top = (0, adc.top) if adc else (-np.inf, np.inf)
    if len(np.unique(values)) > _FINE_STEPS:
        bottom = low + near
        if bipolar or np.mean(active >= high - near) > _PILED_UP:
            top = high - near
    clipped = active >= top
    if bipolar:
        clipped |= active <= bottom
    return float(np.mean(clipped))


def _check_echo(
    quality: Quality, recording: Recording, number: int, earlier: list[Quality]
) -> Quality:
    """An ADC reads an open pin as an echo of the pin before it."""
    if not (recording.adc and earlier):
        return quality
    before = earlier[-1]
    if before.ratio is None or before.ratio < _LEAST_RESPONSE:
        return quality
    one, other = (Trace.of(recording.channel(n)).emg for n in (before.channel, number))
    if one @ other <= _ECHO_CORRELATION * np.linalg.norm(one) * np.linalg.norm(other):
        return quality
    return replace(quality, faults=(_fault("floating", f"Floating: it echoes {before.name}."),))
