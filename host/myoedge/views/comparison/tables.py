"""A study's statistics as tables: in full for a file, and rounded for a reader."""

from myoedge.analysis.repetitions import Cell, Table
from myoedge.analysis.study import StudyAnalysis
from myoedge.analysis.study.conditions import Comparison, Design
from myoedge.analysis.study.estimates import CONFIDENCE, Difference, Estimate

_DIFFERENCE = (
    "reference", "paired", "difference_n", "difference", "difference_ci_low", "difference_ci_high",
    "effect_size", "p",
)  # fmt: skip
_MEAN = ("n", "n_counts", "mean", "sd", "ci_low", "ci_high")
_WHAT = ("measure", "unit", "channel", "condition")


def summary_table(analysis: StudyAnalysis) -> tuple[list[str], Table]:
    """A row for each measure, muscle and condition, with its first difference."""
    design, taken = analysis.design, {*_WHAT, *_MEAN, *_DIFFERENCE}
    factors = [f"study_{name}" if name in taken else name for name in design.factors]
    factors = [] if design.factors == ("condition",) else factors
    rows: Table = []
    for comparison in analysis.comparisons:
        firsts = {each.condition: each for each in reversed(comparison.differences)}
        for name, estimate in comparison.means.items():
            spread = (estimate.mean, estimate.sd, *(estimate.interval or (None, None)))
            row = _what(comparison, name)
            row |= zip(factors, comparison.levels[name], strict=False)
            row |= zip(_MEAN, (estimate.n, design.units, *spread), strict=True)
            rows.append(row | (_difference(firsts[name]) if name in firsts else {}))
    return [*_WHAT, *factors, *_MEAN, *_DIFFERENCE], rows


def differences_table(analysis: StudyAnalysis) -> tuple[list[str], Table]:
    """Every difference. With two factors, a condition has more than one."""
    rows = [
        _what(comparison, each.condition) | _difference(each)
        for comparison in analysis.comparisons
        for each in comparison.differences
    ]
    return [*_WHAT, *_DIFFERENCE], rows


def rounded_table(comparison: Comparison, design: Design) -> list[list[str]]:
    """A heading, the means, then the differences."""
    heading = [", ".join(design.factors), design.units, "mean", "SD", f"{CONFIDENCE:.0%} interval"]
    rows = [[*heading, "Hedges' g"]]
    rows += [[name, *_cells(estimate), ""] for name, estimate in comparison.means.items()]
    for each in comparison.differences:
        kind = "paired" if each.paired else "unpaired" if design.by_set else "between groups"
        effect_size = "-" if each.effect_size is None else f"{each.effect_size:.2f}"
        title = f"{each.condition} minus {each.reference}, {kind}"
        rows.append([title, *_cells(each.estimate), effect_size])
    return rows if comparison.differences else [row[:-1] for row in rows]


def _what(comparison: Comparison, condition: str) -> dict[str, Cell]:
    values = (comparison.name, comparison.unit, comparison.channel, condition)
    return dict(zip(_WHAT, values, strict=True))


def _difference(each: Difference) -> dict[str, Cell]:
    size = (each.estimate.n, each.estimate.mean, *(each.estimate.interval or (None, None)))
    values = (each.reference, each.paired, *size, each.effect_size, each.p)
    return dict(zip(_DIFFERENCE, values, strict=True))


def _cells(estimate: Estimate) -> list[str]:
    interval = " to ".join(map(_rounded, estimate.interval)) if estimate.interval else "-"
    return [str(estimate.n), _rounded(estimate.mean), _rounded(estimate.sd), interval]


def _rounded(value: float | None) -> str:
    if value is None:
        return "-"
    return f"{value:.3g}" if abs(value) < 100 else f"{value:.0f}"
