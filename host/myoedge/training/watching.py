"""Note what a working sensor did in training, so that the watch takes none of it for a fault."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from myoedge.dsp.pipeline import Counts, Pipeline
from myoedge.model.model import Model
from myoedge.rules.parts.hum import LEAST_SHIFT, USUAL_SHIFT, Hum, hum_rules
from myoedge.rules.parts.part import look_samples, looks_in
from myoedge.rules.parts.rise import Rise, rise_rules
from myoedge.rules.sensors import Saturation, quiet_bands

_BLOCK_SECONDS, _STRONG = 0.1, 95  # a contraction's swing is this percentile of the blocks'
_SHARE_OF_CONTRACTION = 3  # Hum of under a third of that swing is no fault,
_HUM_MARGIN, _HUM_STEP = 2, 1.25  # nor is hum of up to twice what the sensors had,
_MOST_HUM = 4  # unless that is over a quarter of the range.
_STEADY_SECONDS = (1.0, 1.75)  # Real envelopes were steady for 1.6 s at most.
_WHOLE_TAKE = 0.9  # Within those limits, it is enough to be steady for this share of a take.


def with_sensors(model: Model, recordings: Sequence[Counts]) -> Model:
    """A newly trained model, with what its `recordings` show of the sensors."""
    return with_usual_levels(
        replace(model, quiet=quiet_bands(model.deployable().pipeline, recordings)), recordings
    )


def with_usual_levels(model: Model, recordings: Sequence[Counts]) -> Model:
    """With the hum and the steady levels of these recordings, beside any that it has noted."""
    integer = model.deployable()
    pipeline, sensors = integer.pipeline, integer.sensors
    if (hum := least_hum(pipeline, recordings, sensors.envelopes)) is not None:
        sensors = replace(sensors, hum=max(hum, sensors.hum or 0))
    if sensors.envelopes:
        steady = _highest_plateau(pipeline, recordings)
        sensors = replace(sensors, steady=max(steady, sensors.steady or 0))
    return replace(model, integer=replace(integer, sensors=sensors))


def least_hum(pipeline: Pipeline, recordings: Sequence[Counts], envelopes: bool) -> int | None:
    """The swing, in steps of the signal, from which hum is to be a fault."""
    if (rules := hum_rules(pipeline, None, envelopes)) is None:
        return None
    top, emg = pipeline.adc.top, pipeline.channels - pipeline.aux
    least = float(top >> USUAL_SHIFT)
    if not envelopes:
        swing = _strong_swing(pipeline, recordings, rules.lag_swing * rules.tick)
        least = min(max(swing / _SHARE_OF_CONTRACTION, top >> LEAST_SHIFT), least)

    def hums_at(swing: float) -> bool:
        loud = round(swing) >> rules.shift
        trial = replace(rules, loud=loud, sudden=max(loud, rules.sudden))
        watches = ((Hum(trial, emg, look_samples(pipeline)), counts) for counts in recordings)
        return any(hum.follow(counts)["humming"].any() for hum, counts in watches)

    while least < top / _MOST_HUM and hums_at(least / _HUM_MARGIN):
        least *= _HUM_STEP
    return round(least * pipeline.gain / 256)


def _strong_swing(pipeline: Pipeline, recordings: Sequence[Counts], lag: int) -> float:
    """The mean change over `lag` samples, on the loudest channel of a strong contraction."""
    size, emg = max(round(_BLOCK_SECONDS * pipeline.rate), 1), pipeline.channels - pipeline.aux
    blocks: list[float] = []
    for counts in recordings:
        swings = np.abs(counts[lag:, :emg].astype(np.int32) - counts[:-lag, :emg])
        whole = swings[: len(swings) // size * size].reshape(-1, size, emg)
        blocks += whole.mean(axis=1).max(axis=1).tolist()
    return float(np.percentile(blocks or [0], _STRONG))


def _highest_plateau(pipeline: Pipeline, recordings: Sequence[Counts]) -> int:
    """In steps of the signal."""
    never = 0xFFFF
    rules = rise_rules(pipeline, None, Saturation.SQUEEZE, railed=1, stop=0)
    rules = replace(rules, floor=0, steady_after_step=never, steady=never)
    highest, every = 0, look_samples(pipeline)
    shortest, longest = (looks_in(seconds, pipeline) for seconds in _STEADY_SECONDS)
    for counts in recordings:
        for channel in counts[::every].T:
            found = Rise(rules, has_risen=True).follow(channel)
            is_steady = found["steady"] >= np.clip(_WHOLE_TAKE * len(found), shortest, longest)
            highest = max(highest, int(found["level"][is_steady].max(initial=0)))
    return (highest << rules.shift) * pipeline.gain >> 8
