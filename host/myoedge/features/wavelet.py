"""RMS, mean and median frequency at each wavelet scale, after Rasnayake. See docs/wavelet.md."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from msgspec import Meta

from myoedge.dsp.filters import Floats
from myoedge.dsp.measures.wavelets import MIN_SCALE, centre_frequency, cwt, scale_features
from myoedge.errors import InputError
from myoedge.features.extractor import Examples, Extractor, warn_of_gaps
from myoedge.features.source import EmgSource
from myoedge.features.target import Target
from myoedge.files.studies.segment import Segment
from myoedge.messages import Warn, option
from myoedge.schema import Count, Positive

_FLOOR = 1e-6  # of the strongest recording's deviation
_SMALLEST_SCALE = 0.99 * MIN_SCALE  # A rate may be a little under its nominal value.

MAX_PARTS = 8


@dataclass(frozen=True)
class WaveletOptions:
    """`scales` are samples at 1 kHz. `window` and `hop` are in ms; without, a trial is a row.

    `parts` adds the RMS in each of so many equal stretches of it.
    """

    wavelet: str = "db4"
    scales: tuple[float, ...] = (8.0, 16.0, 32.0, 64.0, 128.0)
    window: float | None = None
    hop: float | None = None
    parts: int = 0

    def __post_init__(self) -> None:
        centre_frequency(self.wavelet)
        if not self.scales or min(self.scales) <= 0:
            raise InputError("features.scales must be numbers above 0")
        if any(ms is not None and ms <= 0 for ms in (self.window, self.hop)):
            raise InputError("the window and the hop must be above 0 ms")
        if not 0 <= self.parts <= MAX_PARTS:
            raise InputError(f"features.parts must be 0 to {MAX_PARTS}")
        if self.hop and not self.window:
            raise InputError(
                f"this recipe takes each trial whole, so {option('hop')} needs {option('window')}"
            )


@dataclass(frozen=True)
class Wavelet(Extractor):
    """`scales`, `window` and `hop` are in samples. `floor` keeps the log of a flat RMS finite."""

    wavelet: str
    scales: tuple[Positive, ...]
    window: Count | None
    hop: Count | None
    parts: Annotated[int, Meta(ge=0, le=MAX_PARTS)]
    floor: Positive

    Options = WaveletOptions
    off_board = (
        "it takes wavelet transforms and spectra of a whole trial in floating point, which a "
        "board has no memory or time for; the recipe `wavelet-board` deploys"
    )

    @classmethod
    def plan(
        cls,
        options: WaveletOptions,
        source: EmgSource,
        target: Target,
        segments: Sequence[Segment],
        warn: Warn,
    ) -> Self:
        if not source.bipolar:
            raise InputError(f"wavelet features need raw EMG, not the sensor '{source.sensor}'")
        per_ms = source.rate / 1000
        scales = tuple(s * per_ms for s in options.scales if s * per_ms >= _SMALLEST_SCALE)
        if not scales:
            raise InputError(f"{source.rate:g} Hz is too slow for every one of features.scales")
        if len(scales) < len(options.scales):
            warn(f"{source.rate:g} Hz is too slow for scales below {MIN_SCALE / per_ms:.3g}")
        window = hop = None
        if options.window:
            window = round(options.window * per_ms)
            hop = max(round((options.hop or options.window / 2) * per_ms), 1)
            if window < max(scales):
                raise InputError(
                    f"the window must span the largest scale, {max(options.scales):g} ms"
                )
        spread = max(float(source.values(segment.recording)[0].std()) for segment in segments)
        floor = _FLOOR * spread or 1.0
        return cls(source, target, options.wavelet, scales, window, hop, options.parts, floor)

    @property
    def scalogram(self) -> tuple[str, Sequence[float]]:
        return self.wavelet, self.scales

    @property
    def names(self) -> tuple[str, ...]:
        parts = [f"logrms{n + 1}" for n in range(self.parts)]
        return tuple(
            f"{feature}_{channel}_scale{scale:.4g}"
            for channel in self.source.inputs
            for scale in self.scales
            for feature in ("logrms", "meanhz", "medianhz", *parts)
        )

    @property
    def row_noun(self) -> str:
        return "windows" if self.window else "trials"

    def extract(self, segment: Segment, warn: Warn) -> Examples:
        values, gaps = self.source.values(segment.recording)
        rate = self.source.rate
        shortest = max(self.window or max(self.scales), self.parts)
        if len(values) < shortest:
            raise InputError(
                f"{segment.name} lasts {1000 * len(values) / rate:.0f} ms, which is shorter than "
                f"one window of {1000 * shortest / rate:g} ms"
            )
        warn_of_gaps(segment, gaps, warn)
        values, window = self.source.filtered(values), self.window or len(values)
        ends = np.arange(window, len(values) + 1, self.hop or 1)
        rows = [self._row(values[end - window : end]) for end in ends]
        return Examples((ends - 1) / rate, np.array(rows))

    def _row(self, block: Floats) -> Floats:
        coefficients = np.vstack([cwt(x - x.mean(), self.scales, self.wavelet) for x in block.T])
        features = scale_features(coefficients, self.source.rate)
        features[:, 0] = np.log(features[:, 0] + self.floor)
        parts = np.array_split(coefficients, self.parts, axis=1) if self.parts else []
        course = [np.log(part.std(axis=1) + self.floor) for part in parts]
        return np.column_stack([features, *course]).ravel()
