"""A report's section on false activations, against the gestures that are caught."""

from collections.abc import Mapping
from itertools import groupby
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from myoedge.learn.metrics import shown
from myoedge.model.stillness_text import stillness_rows
from myoedge.views.page import BLUE, GREY, ORANGE, Page

_LINEAR_TO = 10  # false activations an hour; the axis is logarithmic above, and so can show 0
_TICKS = (0, 10, 30, 100, 300, 1000, 3000)


def add_stillness(page: Page, scores: Mapping[str, Any] | None) -> None:
    if not scores:
        return
    page.heading("Staying still")
    page.text(f"Scored on {scores['split']}.")
    page.table((), stillness_rows(scores).items())
    plots = {"gestures": scores}
    if wake := scores["wake"]:
        plots["the wake gesture"] = wake
    plots = {title: each for title, each in plots.items() if each["minutes"] and each["gestures"]}
    if not plots:
        return
    caption = "False activations against the share caught, with 95% intervals."
    if scores["curve"]:
        caption += " The line follows the setting caution."
    with page.plot(caption, columns=len(plots), height=3.2) as every:
        for axes, (title, each) in zip(every, plots.items(), strict=True):
            _draw(axes, title, each)
    if scores["curve"] and "gestures" in plots:
        columns = {"caution": "+d", "false_per_hour": ".0f", "caught": ".1%", "delay_s": ".2f"}
        rows = [[shown(p[key], form) for key, form in columns.items()] for p in scores["curve"]]
        page.table(("Caution", "False activations an hour", "Caught", "Median delay, s"), rows)


def _draw(axes: Axes, title: str, scores: Mapping[str, Any]) -> None:
    def place(point: Mapping[str, Any]) -> tuple[float, float]:
        return point["false_per_hour"], 100 * point["caught"]

    if curve := scores["curve"]:
        axes.plot(*zip(*map(place, curve), strict=True), ".-", color=BLUE, label="other cautions")
    for at, same in groupby(curve, place):
        point = min(same, key=lambda each: abs(each["caution"]))
        text = f"{point['caution']:+d}"
        axes.annotate(text, at, (-3, 3), textcoords="offset points", ha="right", color=GREY)
    false, caught = place(scores)
    across = np.abs(np.array(scores["false_per_hour_interval"]) - false)[:, None]
    up = np.abs(100 * np.array(scores["caught_interval"]) - caught)[:, None]
    axes.errorbar(false, caught, up, across, "o", color=ORANGE, label="this model")
    axes.set_xscale("symlog", linthresh=_LINEAR_TO, linscale=0.5)
    axes.xaxis.set_major_formatter("{x:g}")
    axes.set(title=title, xlabel="false activations an hour", ylabel="caught, %")
    most = max(1.3 * axes.dataLim.x1, _TICKS[2])
    axes.set(xticks=[tick for tick in _TICKS if tick <= most], xlim=(-3, most))
    axes.margins(y=0.1)
    axes.legend(loc="lower right")
