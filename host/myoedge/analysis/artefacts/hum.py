"""Where a lifted electrode picks up the mains, or noise, in place of the muscle."""

import numpy as np
from scipy import ndimage

from myoedge.analysis.artefacts.masks import Run, mask_of, runs_of
from myoedge.analysis.trace import Trace
from myoedge.dsp.filters import Floats
from myoedge.dsp.measures.spectra import MAINS
from myoedge.learn.splits import Mask

_BLOCK, _BLOCK_SAMPLES = 0.2, 30  # seconds and samples, at least, in which hum is measured
_FEWEST_CYCLES = 3  # in a block; hum that is aliased to fewer is too slow to tell
_MOSTLY = 0.7  # of a block's power; a square wave has 0.81 at its fundamental
_PARTLY, _LASTING = 0.4, 5  # EMG has so much by chance, but not in so many blocks in a row
_RISE = 2.5  # times the RMS of rest, or of the recording's steady hum, which can be subtracted
_FAR = 3.0  # times in RMS
_SWAMPED = 0.15  # of a block's samples, at each of the two rails
_FEWEST_STEPS = 10  # of the converter, in the RMS of a swamped block


def humming(trace: Trace) -> Mask:
    """Where the mains swamps the signal as it does not elsewhere, or it goes from rail to rail."""
    values, size = trace.values, max(round(_BLOCK * trace.rate), _BLOCK_SAMPLES)
    blocks = values[: len(values) // size * size].reshape(-1, size)
    if len(blocks) < 2:
        return mask_of(len(values))
    power, hum = blocks.var(axis=1), _mains_power(blocks, trace.rate)
    present = ~trace.gaps[: blocks.size].reshape(blocks.shape).any(axis=1)
    is_partly = present & (hum > _PARTLY * power)
    is_hum = is_partly & (hum > _MOSTLY * power)
    is_hum |= ndimage.binary_opening(is_partly, np.ones(_LASTING, bool))
    at_rails = [(blocks == rail).mean(axis=1) for rail in (values.max(), values.min())]
    is_swamped = present & (np.min(at_rails, axis=0) > _SWAMPED)
    is_swamped &= power > (_FEWEST_STEPS * trace.resolution) ** 2
    if not (is_hum | is_swamped).any():
        return mask_of(len(values))

    steady = float(ndimage.median_filter(hum[present], 3).min())
    sound = (power - hum)[present & ~is_hum & ~ndimage.maximum_filter1d(is_swamped, 5)]
    quiet, strongest = np.quantile(sound, [0.1, 0.95]) if len(sound) else (0.0, 0.0)
    has_risen = is_partly & (hum > _RISE**2 * max(steady, quiet))
    matters = is_hum & has_risen & (hum > strongest / _FAR**2)
    spoilt = ndimage.binary_propagation(matters, mask=has_risen) | (is_hum & is_swamped)
    if strongest > _FAR**2 * quiet:  # Contractions fit the range, so this is not too much gain.
        spoilt |= is_swamped & (power > _FAR**2 * strongest)
    spoilt = ndimage.binary_closing(np.pad(spoilt, 2), np.ones(3, bool))[2:-2]
    return mask_of(len(values), (_to_the_sample(values, run, size) for run in runs_of(spoilt)))


def _mains_power(blocks: Floats, rate: float) -> Floats:
    """For each row, at 50 or 60 Hz, whichever has more."""
    size, power = blocks.shape[1], np.zeros(len(blocks))
    for hertz in MAINS:
        if abs(hertz - rate * round(hertz / rate)) * size / rate >= _FEWEST_CYCLES:
            phases = 2 * np.pi * hertz / rate * np.arange(size)
            waves = np.column_stack([np.cos(phases), np.sin(phases)])
            # At the Nyquist frequency, the sine is 0 throughout.
            basis, lengths, _ = np.linalg.svd(waves - waves.mean(axis=0), full_matrices=False)
            power = np.maximum(power, ((blocks @ basis[:, lengths > 1e-3]) ** 2).sum(axis=1) / size)
    return power


def _to_the_sample(values: Floats, blocks: Run, size: int) -> Run:
    """The hum may begin anywhere in the block before these, and end anywhere in the one after."""
    first, end = (size * block for block in blocks)
    start = max(first - size, 0)
    swings = np.abs(values[start : end + size] - np.median(values[start : end + size]))
    usual = min(np.quantile(swings[at - start :][:size], 0.8) for at in (first, end - size))
    loud = start + np.flatnonzero(swings >= usual / 2)
    return int(loud[0]), len(values) if end + size > len(values) else int(loud[-1]) + 1
