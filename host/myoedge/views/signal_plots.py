"""The report's plots of the recordings themselves."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from myoedge.analysis.cutoff import KEPT, band_edge, mean_spectrum, smoothing_cutoff
from myoedge.dsp.filters import Floats
from myoedge.dsp.measures.wavelets import MIN_SCALE, centre_frequency, cwt
from myoedge.features.extractor import Extractor
from myoedge.files.studies.segment import Segment
from myoedge.views.page import BLUE, GREY, ORANGE, Page, log_scale, trace

_SEGMENTS, _SECONDS = 8, 30  # the most that the spectra are taken from


def add_signals(page: Page, extractor: Extractor, segments: Sequence[Segment]) -> None:
    """The strongest channel of one segment, and the spectra of a few."""
    rate, count = extractor.source.rate, min(len(segments), _SEGMENTS)
    chosen = [segments[i] for i in np.linspace(0, len(segments) - 1, count).astype(int)]
    pairs = [[v[: round(_SECONDS * rate)] for v in extractor.signals(s)] for s in chosen]
    spreads = np.array([raw.std(axis=0) for raw, _ in pairs])
    index, column = divmod(int(spreads.argmax()), spreads.shape[1])
    segment, (raw, processed) = chosen[index], (values[:, column] for values in pairs[index])
    times = segment.start + np.arange(len(raw)) / rate
    about = f"channel {extractor.source.inputs[column]} of {segment.name}"
    if segment.label:
        about += f", labelled {segment.label}"
    caption = f"Raw and processed signal: {about}."
    with page.plot(caption, rows=2, height=3.2, sharex=True) as (before, after):
        trace(before, times, raw, color=GREY, linewidth=0.7)
        trace(after, times, processed, linewidth=0.7)
        before.set(ylabel="raw")
        after.set(ylabel="processed", xlabel="seconds")
    if rate >= 10:
        _spectra(page, extractor, [raw for raw, _ in pairs])
    if extractor.scalogram:
        _scalogram(page, *extractor.scalogram, rate, processed, times, about)


def _spectra(page: Page, extractor: Extractor, signals: Sequence[Floats]) -> None:
    source = extractor.source
    hertz, power = mean_spectrum(signals, source.rate)
    edge = band_edge(hertz, power)
    panels = [("Raw spectrum", power, edge)]
    caption = f"Spectrum and suggested cut-off: {KEPT:.0%} of the power is below {edge:.0f} Hz."
    if extractor.suggests_smoothing:
        if source.bipolar:
            signals = [values - values.mean(axis=0) for values in signals]
        rectified = [np.abs(values) for values in signals]
        power = mean_spectrum(rectified, source.rate)[1]
        smooth = smoothing_cutoff(hertz, power)
        panels.append(("Rectified spectrum", power, smooth))
        caption += f" Once rectified, the movement sinks into the noise at {smooth:.0f} Hz."
    with page.plot(caption, columns=len(panels), height=2.6) as every:
        for axes, (title, power, cutoff) in zip(every, panels, strict=True):
            level = 10 * np.log10(np.maximum(power / (power.max() or 1), 1e-9))
            axes.plot(hertz[1:], level[1:])
            axes.axvline(cutoff, color=ORANGE, linestyle="--")
            axes.set(
                title=f"{title}: cut off at {cutoff:.0f} Hz", xlabel="Hz", ylabel="dB from the peak"
            )
            log_scale(axes, "x")


def _scalogram(
    page: Page,
    wavelet: str,
    own: Sequence[float],
    rate: float,
    values: Floats,
    times: Floats,
    about: str,
) -> None:
    scales = np.geomspace(max(min(own) / 1.2, MIN_SCALE), max(own) * 1.2, 40)
    size = np.abs(cwt(values, scales, wavelet))
    size = np.maximum.reduceat(size, np.arange(0, len(values), len(values) // 600 + 1), axis=1)
    centre = centre_frequency(wavelet) * rate
    caption = f"Scalogram ({wavelet}) of {about}. The ticks are the model's scales."
    with page.plot(caption) as (axes,):
        extent = (times[0], times[-1], *np.log2(scales[[-1, 0]]))
        image = axes.imshow(size, aspect="auto", extent=extent, cmap="magma", interpolation="none")
        names = [f"{scale:.3g} ({centre / scale:.3g} Hz)" for scale in own]
        axes.set_yticks(np.log2(own), names)
        axes.set(xlabel="seconds", ylabel="scale")
        axes.figure.colorbar(image, label="size of the coefficient", pad=0.02)


def add_load_fit(page: Page, scores: dict[str, Any]) -> None:
    """The lines that `calibrate` fitted."""
    loads, lines = np.array(scores["loads"]), scores["lines"]
    caption = f"Load fit: each feature against the load. The model inverts {scores['feature']}."
    with page.plot(caption, columns=len(lines), height=2.4) as every:
        for axes, (name, line) in zip(every, lines.items(), strict=True):
            _line(axes, loads, line, ORANGE if name == scores["feature"] else BLUE)
            axes.set(title=f"{name}, R2 {line['r2']:.4f}", xlabel="kg")
    rows = [
        (n, f"{v['slope']:.6g}", f"{v['intercept']:.6g}", f"{v['r2']:.4f}")
        for n, v in lines.items()
    ]
    page.table(("Feature", "Slope per kg", "Intercept", "R2"), rows)


def _line(axes: Axes, loads: Floats, line: dict[str, Any], colour: str) -> None:
    ends = np.array([loads.min(), loads.max()])
    axes.plot(ends, line["slope"] * ends + line["intercept"], color=GREY)
    axes.plot(loads, line["values"], "o", color=colour, markersize=4)
    axes.locator_params(nbins=4)
