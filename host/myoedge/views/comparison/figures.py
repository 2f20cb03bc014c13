"""Which figures a study's report has, and their captions."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from matplotlib.axes import Axes

from myoedge.analysis.repetitions import PAIR_FIGURES
from myoedge.analysis.study import StudyAnalysis
from myoedge.analysis.study.conditions import MEASURES, Comparison, Design, compare
from myoedge.analysis.study.estimates import CONFIDENCE
from myoedge.messages import ignore
from myoedge.views.comparison import plots
from myoedge.views.page import Page

_AMPLITUDES = ("mean_mvc_percent", "rms")
_PANEL_INCHES, _LEGEND_INCHES, _ROW_INCHES = 4.0, 1.6, 3.3
_MOST_COLUMNS = 2
_ONE_WEARING = " RMS depends on skin and electrodes, so compare it only within one wearing."

Panel = tuple[str, Callable[[Axes], plots.Legend]]
"""Its title, and what draws it."""


@dataclass(frozen=True)
class Figure:
    """It is saved under its `name`, and its `comparisons` are tabled below it."""

    name: str
    heading: str
    caption: str
    panels: Sequence[Panel]
    legend_title: str | None = None
    comparisons: Sequence[Comparison] = ()

    def add_to(self, page: Page) -> str:
        """Return it as SVG."""
        columns = min(len(self.panels), _MOST_COLUMNS)
        rows = -(-len(self.panels) // columns)
        with page.plot(self.caption, rows, columns, _ROW_INCHES * rows) as every:
            every[0].figure.set(figwidth=columns * _PANEL_INCHES + _LEGEND_INCHES)
            legends = []
            for (title, draw), axes in zip(self.panels, every, strict=False):
                legends.append(draw(axes))
                axes.set_title(title)
            plots.add_legend(every[columns - 1], max(legends, key=len), self.legend_title)
            for unused in every[len(self.panels) :]:
                unused.set_visible(False)
        return page.last_svg


def figures(analysis: StudyAnalysis) -> Iterator[Figure]:
    """One for each measure, then the courses over repetitions, a cycle and sessions."""
    design, comparisons = analysis.design, analysis.comparisons
    for name, measure in MEASURES.items():
        if own := [each for each in comparisons if each.name == name]:
            caption = _points(design) + (_ONE_WEARING if name == "rms" else "")
            panels = _panels(own, design)
            yield Figure(name, measure.words, caption, panels, _groups(design), own)

    amplitudes = _amplitudes(comparisons)
    main = [*amplitudes, *(each for each in comparisons if each.name == "mdf_hz")]
    main.sort(key=lambda each: each.muscle)
    band = f"The mean over {design.units}, in a band of one SD."
    factors = ", ".join(map(plots.in_words, design.factors))

    def curves(
        draw: Callable[[Design, str, int, Axes], plots.Legend], some: Sequence[Comparison]
    ) -> list[Panel]:
        return [(_title(c, design), partial(draw, design, c.name, c.muscle)) for c in some]

    if main:
        caption = f"{band} A curve ends where under half of the {design.units} go on."
        panels = curves(plots.draw_by_repetition, main)
        yield Figure("by_repetition", "Over the repetitions", caption, panels, factors)
    if amplitudes:
        span = "start to its end" if analysis.marked else "onset to its offset"
        caption = f"Each repetition is stretched from its {span}. {band}"
        yield Figure(
            "cycle", "The mean cycle", caption, curves(plots.draw_cycle, amplitudes), factors
        )
    if main and len({each.row.session for each in design.every} - {None}) > 1:
        other = [name for name in design.factors if name != "session"][:1]
        course = Design.of(design.every, [*other, "session"], ignore)
        shown = [(each.name, each.muscle) for each in main]
        over_time = {(each.name, each.muscle): each for each in compare(course, ignore)}
        panels = _panels([over_time[key] for key in shown if key in over_time], course)
        caption = _points(course) + (_ONE_WEARING if main[0].name == "rms" else "")
        yield Figure("sessions", "Over the sessions", caption, panels, _groups(course))


def _amplitudes(comparisons: Sequence[Comparison]) -> list[Comparison]:
    """Each muscle's effort if it has one, or else its RMS."""
    chosen: dict[int, Comparison] = {}
    for each in comparisons:
        if each.name in _AMPLITUDES:
            chosen.setdefault(each.muscle, each)
    return list(chosen.values())


def _panels(comparisons: Sequence[Comparison], design: Design) -> list[Panel]:
    return [(_title(c, design), partial(plots.draw_conditions, c, design)) for c in comparisons]


def _title(comparison: Comparison, design: Design) -> str:
    if comparison.name in PAIR_FIGURES:
        return f"{comparison.channel} against {design.channel(0)}"
    return comparison.channel if design.muscles > 1 else ""


def _groups(design: Design) -> str | None:
    return plots.in_words(design.factors[0]) if len(design.factors) > 1 else None


def _points(design: Design) -> str:
    who = "set" if design.by_set else "person"
    caption = (
        f"A point for each {who}. Bars: the mean over {design.units}, and its {CONFIDENCE:.0%} "
        "interval."
    )
    return caption + (" They speak of this one person." if design.by_set else "")
