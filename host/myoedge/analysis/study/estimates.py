"""Means and differences, with t intervals and effect sizes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special, stats

CONFIDENCE = 0.95


@dataclass(frozen=True)
class Estimate:
    """A `mean` of `n` people or sets. Its t `interval` and their `sd` take two of them."""

    mean: float
    interval: tuple[float, float] | None
    n: int
    sd: float | None = None

    @classmethod
    def of(cls, values: Sequence[float]) -> "Estimate":
        mean, n = float(np.mean(values)), len(values)
        if n < 2:
            return cls(mean, None, n)
        sd = float(np.std(values, ddof=1))
        return cls(mean, _interval(mean, sd / np.sqrt(n), n - 1), n, sd)

    @property
    def people(self) -> int:
        """The second release's name for `n`."""
        return self.n


@dataclass(frozen=True)
class Difference:
    """A `condition` less the `reference`: within each person or set if `paired`, else by Welch.

    `effect_size` is Hedges' g, and `p` is two-sided.
    """

    condition: str
    reference: str
    paired: bool
    estimate: Estimate
    effect_size: float | None = None
    p: float | None = None


def changes(after: Mapping[str, float], before: Mapping[str, float]) -> dict[str, float]:
    """For each person or set that is in both."""
    return {name: after[name] - before[name] for name in after if name in before}


def difference(
    condition: str, reference: str, after: Mapping[str, float], before: Mapping[str, float]
) -> Difference:
    """Paired over the names that are in both; between two groups if there is none."""
    shared = changes(after, before)
    a, b = (np.array([each[name] for name in shared or each]) for each in (after, before))
    mean, n = float(a.mean() - b.mean()), len(shared) or len(a) + len(b)
    if min(len(a), len(b)) < 2 or not (shared or np.ptp(a) or np.ptp(b)):
        return Difference(condition, reference, bool(shared), Estimate(mean, None, n))
    variances, sizes = np.array([a.var(ddof=1), b.var(ddof=1)]), np.array([len(a), len(b)])
    if shared:
        estimate = Estimate.of(list(shared.values()))
        error, freedom = float(stats.sem(a - b)), n - 1.0
    else:
        error = float(np.sqrt((variances / sizes).sum()))
        freedom = error**4 / float(((variances / sizes) ** 2 / (sizes - 1)).sum())
        estimate = Estimate(mean, _interval(mean, error, freedom), n)
    pooled = float(np.sqrt(np.average(variances, weights=sizes - 1)))
    effect_size = _hedges_g(mean, pooled, n - 1 if shared else n - 2)
    p = 2 * float(stats.t.sf(abs(mean) / error, freedom)) if error else None
    return Difference(condition, reference, bool(shared), estimate, effect_size, p)


def _hedges_g(mean: float, sd: float, freedom: int) -> float | None:
    """Cohen's d, less its bias in small samples. Pairs too take the conditions' own SD."""
    if freedom < 2 or not sd:
        return None
    correction = special.poch((freedom - 1) / 2, 0.5) / np.sqrt(freedom / 2)
    return float(correction * mean / sd)


def _interval(mean: float, error: float, freedom: float) -> tuple[float, float]:
    reach = float(error * stats.t.ppf((1 + CONFIDENCE) / 2, freedom))
    return mean - reach, mean + reach
