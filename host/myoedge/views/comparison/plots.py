"""A study's figures. Every spread is over people or, in a study of one person, over sets."""

from collections.abc import Callable, Iterable, Sequence
from itertools import cycle

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.container import Container
from matplotlib.ticker import MaxNLocator

from myoedge.analysis.repetitions import CYCLE_PERCENT
from myoedge.analysis.study.conditions import MEASURES, Comparison, Design, condition_name
from myoedge.analysis.study.estimates import CONFIDENCE, Estimate
from myoedge.analysis.study.sets import ExerciseSet
from myoedge.dsp.filters import Floats
from myoedge.views.page import GREY

_MARKERS = "os^DvP"  # one fewer than the colours, so that 42 people differ
_LEGEND_ROWS, _LONGEST_NAME = 12, 24
_MOST_LEVEL_NAMES = 6  # of conditions; more are slanted, to fit
_UNITS = {
    "kg",
    "g",
    "lb",
    "deg",
    "m",
    "cm",
    "mm",
    "s",
    "ms",
    "min",
    "h",
    "days",
    "weeks",
    "percent",
}
_MEAN = f"mean, {CONFIDENCE:.0%} interval"

Legend = list[tuple[Artist | Container, str]]
Points = Iterable[tuple[int, float]]
"""Places along a curve, each with a value."""


def draw_conditions(comparison: Comparison, design: Design, axes: Axes) -> Legend:
    """Each person or set as a point, and beside them the mean with its interval.

    The last factor runs along the axis. Of two, the first has the colours.
    """
    levels = {name: comparison.levels[name] for name in comparison.values}
    along = design.levels(-1) if design.factors else ["all"]
    groups = design.levels(0) if len(design.factors) > 1 else [""]
    width, legend = 0.6 / len(groups), Legend()
    is_by_person = len(groups) == 1 and not design.by_set
    for i, group in enumerate(groups):
        names = [name for name in levels if not group or levels[name][0] == group]
        places = np.array([along.index(levels[name][-1]) for name in names])
        places = places + (i - (len(groups) - 1) / 2) * width
        colour = f"C{i}"
        units = list(dict.fromkeys(who for name in names for who in comparison.values[name]))
        everyone = design.names if is_by_person else units
        shifts = np.linspace(-0.3 * width, 0.05 * width, len(everyone))
        for n, (who, shift, marker) in enumerate(zip(everyone, shifts, cycle(_MARKERS))):
            values = [comparison.values[name].get(who, np.nan) for name in names]
            (line,) = axes.plot(places + shift, values, "o-", markersize=3.5, color=colour)
            if is_by_person:
                line.set(color=f"C{n}", marker=marker, markersize=4, alpha=0.8)
                legend.append((line, who))
            else:
                line.set(alpha=0.55, linewidth=0.7, markeredgewidth=0)
                legend += [(line, "a set")] if len(groups) == 1 and not n else []
        means = [comparison.means[name] for name in names]
        if len(groups) > 1 or any(each.interval for each in means):
            colour = colour if group else "black"
            bars = _error_bars(axes, places + 0.25 * width, means, colour, is_joined=bool(group))
            legend.append((bars, group or _MEAN))
    rotation = 45 if len(along) > _MOST_LEVEL_NAMES else 0
    axes.set_xticks(range(len(along)), [_short(name) for name in along], rotation=rotation)
    axes.set(
        xlabel=in_words(design.factors[-1]) if design.factors else "", xlim=(-0.5, len(along) - 0.5)
    )
    axes.set_ylabel(comparison.title)
    if comparison.name == "repetitions":
        axes.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    return legend


def draw_by_repetition(design: Design, measure: str, muscle: int, axes: Axes) -> Legend:
    """A measure against the repetition's number, for each condition."""

    def points(part: ExerciseSet) -> Points:
        values = (MEASURES[measure].of(part, repetition) for repetition in part.repetitions)
        return [(n, value) for n, value in enumerate(values, part.first) if value is not None]

    legend = _draw_curves(design, muscle, points, axes, marker="o")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    words, unit = MEASURES[measure].words, design.unit(measure, muscle)
    axes.set(xlabel="Repetition (number)", ylabel=f"{words} ({unit})")
    return legend


def draw_cycle(design: Design, measure: str, muscle: int, axes: Axes) -> Legend:
    """The envelope in normalised time, for each condition. `measure` gives its unit."""
    in_percent = measure == "mean_mvc_percent"

    def points(part: ExerciseSet) -> Points:
        if not len(part.shapes) or (in_percent and not part.calibrated):
            return []
        shape = part.shapes.mean(axis=0) * (100 / part.maximum if in_percent else 1)
        return zip(CYCLE_PERCENT.astype(int).tolist(), shape.tolist(), strict=True)

    legend = _draw_curves(design, muscle, points, axes, marker="")
    axes.set(xlabel="Normalised time (%)", xlim=(0, 100), ylim=(0, None))
    axes.set_ylabel(f"Envelope ({design.unit(measure, muscle)})")
    return legend


def in_words(column: str) -> str:
    """Such as "Load (kg)" for `load_kg`."""
    *words, last = ("condition" if column == "label" else column).split("_")
    text = " ".join([*words, f"({last})" if words and last in _UNITS else last])
    return text[:1].upper() + text[1:]


def add_legend(axes: Axes, legend: Legend, title: str | None = None) -> None:
    """To the right of these axes."""
    if legend:
        axes.legend(
            [handle for handle, _ in legend],
            [_short(name) for _, name in legend],
            title=title,
            loc="upper left",
            bbox_to_anchor=(1, 1),
            ncols=len(legend) // _LEGEND_ROWS + 1,
        )


def _error_bars(
    axes: Axes, places: Floats, means: Sequence[Estimate], colour: str, is_joined: bool
) -> Container:
    reach = [each.interval[1] - each.mean if each.interval else np.nan for each in means]
    centres, style = [each.mean for each in means], "_-" if is_joined else "_"
    return axes.errorbar(
        places, centres, reach, fmt=style, color=colour, capsize=3, markersize=12,
        markeredgewidth=1.5, linewidth=1.5,
    )  # fmt: skip


def _draw_curves(
    design: Design, muscle: int, points: Callable[[ExerciseSet], Points], axes: Axes, marker: str
) -> Legend:
    """Each condition's mean, in a band of one SD. It ends where under half of its units go on."""
    legend = Legend()
    for i, (levels, units) in enumerate(design.parts.items()):
        curves = [_mean_curve(own, muscle, points) for own in units.values()]
        curves = [curve for curve in curves if curve]
        places = sorted({place for curve in curves for place in curve})
        values = {x: [curve[x] for curve in curves if x in curve] for x in places}
        means = {x: Estimate.of(own) for x, own in values.items() if 2 * len(own) >= len(curves)}
        if not means:
            continue
        mean = np.array([each.mean for each in means.values()])
        sd = np.array([np.nan if each.sd is None else each.sd for each in means.values()])
        colour = f"C{i}" if design.factors else GREY
        (line,) = axes.plot(list(means), mean, color=colour, marker=marker, markersize=3)
        axes.fill_between(list(means), mean - sd, mean + sd, color=colour, alpha=0.15, linewidth=0)
        legend += [(line, condition_name(levels))] if design.factors else []
    return legend


def _mean_curve(
    parts: Iterable[ExerciseSet], muscle: int, points: Callable[[ExerciseSet], Points]
) -> dict[int, float]:
    """Over each set, and then over the sets."""
    values: dict[int, dict[int, list[float]]] = {}
    for part in parts:
        for place, value in points(part) if part.muscle == muscle else ():
            values.setdefault(place, {}).setdefault(part.number, []).append(value)
    return {
        place: sum(sum(own) / len(own) for own in sets.values()) / len(sets)
        for place, sets in values.items()
    }


def _short(name: str) -> str:
    """Matplotlib hides a name that starts with an underscore."""
    name = name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 3] + "..."
    return f" {name}" if name.startswith("_") else name
