"""The report's plots of how a model learnt, and of what it predicts."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes

from myoedge.learn.metrics import confusion, score, shown
from myoedge.learn.minimisers import Curve
from myoedge.model.results import Outcome
from myoedge.views.page import BLUE, GREY, ORANGE, Page, log_scale, trace

_STOPS = {
    "validation": "the validation error stopped falling",
    "epochs": "it reached the last epoch",
    "gradient": "the gradient vanished",
    "mu": "no step lowered the error",
}
_DOTS, _FEW_DOTS, _CLOSE_UP = 3000, 300, 600  # predictions
_MOST_NUMBERED = 12  # classes; with more, the counts do not fit their cells


def add_curves(page: Page, curves: Mapping[str, Curve], measure: str) -> None:
    first = next(iter(curves.values()))
    caption = f"Learning curves. Training ended as {_STOPS.get(first.stopped, first.stopped)}."
    with page.plot(caption, columns=len(curves), height=2.6) as every:
        for axes, (title, curve) in zip(every, curves.items(), strict=True):
            for name, errors in (("training", curve.training), ("validation", curve.validation)):
                if errors:
                    axes.plot(np.maximum(errors, 1e-30), label=name)
            axes.axvline(curve.best, color=GREY, linestyle=":", label=f"best, epoch {curve.best}")
            axes.set(title=title, xlabel="epoch", ylabel=measure)
            axes.locator_params("x", integer=True)
            log_scale(axes)
            axes.legend(loc="upper right")


def add_confusions(
    page: Page, caption: str, outcomes: Mapping[str, Outcome], labels: Sequence[str]
) -> None:
    height = min(2.4 + 0.2 * len(labels), 4.6)
    with page.plot(caption, columns=len(outcomes), height=height, sharey=True) as every:
        for axes, (title, outcome) in zip(every, outcomes.items(), strict=True):
            draw_confusion(axes, title, outcome, labels)
        every[0].set_ylabel("true")


def draw_confusion(axes: Axes, title: str, outcome: Outcome, labels: Sequence[str]) -> None:
    count, names = len(labels), short_labels(labels)
    table = confusion(outcome.truth, outcome.predicted, count)
    shares = table / np.maximum(table.sum(axis=1, keepdims=True), 1)
    axes.imshow(shares, cmap="Blues", vmin=0, vmax=1, aspect="auto", interpolation="none")
    if count <= _MOST_NUMBERED:
        for row, column in np.argwhere(table):
            colour = "white" if shares[row, column] > 0.55 else "black"
            text = str(table[row, column])
            axes.text(column, row, text, color=colour, ha="center", va="center", size=8)
    axes.set_xticks(range(count), names, rotation=40, ha="right", rotation_mode="anchor")
    axes.set(title=f"{title}: {table.trace() / table.sum():.1%}", xlabel="predicted")
    axes.set_yticks(range(count), names)


def add_regressions(page: Page, caption: str, outcomes: Mapping[str, Outcome], unit: str) -> None:
    """A regression plot for each outcome, and one histogram of their errors."""
    unit = f" ({unit})" if unit else ""
    with page.plot(caption, columns=len(outcomes) + 1) as (*every, histogram):
        for axes, (title, outcome) in zip(every, outcomes.items(), strict=True):
            draw_regression(axes, title, outcome, unit)
        every[0].set_ylabel(f"predicted{unit}")
        errors = {title: outcome.predicted - outcome.truth for title, outcome in outcomes.items()}
        edges = np.histogram_bin_edges(np.concatenate(list(errors.values())), 41)
        for title, error in errors.items():
            histogram.stairs(100 * np.histogram(error, edges)[0] / len(error), edges, label=title)
        histogram.set(title="Error histogram", xlabel=f"predicted - true{unit}")
        histogram.set_ylabel("% of predictions")
        histogram.locator_params(nbins=5)
        histogram.margins(y=0.4)
        histogram.legend(loc="upper right", fontsize=7)


def draw_regression(axes: Axes, title: str, outcome: Outcome, unit: str) -> None:
    """`unit` is as it follows an axis's name."""
    step = len(outcome.truth) // _DOTS + 1
    size = 4 if len(outcome.truth) > _FEW_DOTS else 9
    _dots(axes, outcome.truth[::step], outcome.predicted[::step], size=size, alpha=0.4)
    ends = [outcome.truth.min(), outcome.truth.max()]
    axes.plot(ends, ends, color="black", linewidth=0.7)
    r = score(outcome.truth, outcome.predicted)["r"]
    axes.set(title=f"{title}: R {shown(r)}", xlabel=f"true{unit}")
    axes.locator_params(nbins=5)


def add_timeline(
    page: Page, outcome: Outcome, labels: Sequence[str], unit: str, kind: str = "held-out"
) -> None:
    """Prediction against truth, with the trials end to end. `kind` says which they are."""
    count = len(outcome.truth)
    rows, spans = np.arange(count), [slice(None)]
    caption = f"Prediction against truth, with the {kind} trials end to end"
    caption += " in order of class." if labels else "."
    if count > 2 * _CLOSE_UP and not labels:
        peak = int(np.abs(outcome.truth - np.median(outcome.truth)).argmax())
        start = min(max(peak - _CLOSE_UP // 2, 0), count - _CLOSE_UP)
        spans.append(slice(start, start + _CLOSE_UP))
        caption += " Below is the stretch with the largest swing."
    with page.plot(caption, rows=len(spans), height=1 + 1.7 * len(spans)) as every:
        for axes, span in zip(every, spans, strict=True):
            if labels:
                size = 4 if count > _FEW_DOTS else 9
                order = np.argsort(outcome.truth, kind="stable")
                truth, predicted = outcome.truth[order], outcome.predicted[order]
                axes.plot(truth, color=GREY, drawstyle="steps-mid", label="true")
                right = predicted == truth
                _dots(axes, rows[right], predicted[right], size=size, label="right")
                _dots(axes, rows[~right], predicted[~right], ORANGE, size, label="wrong")
                axes.set_yticks(range(len(labels)), short_labels(labels))
            else:
                trace(axes, rows[span], outcome.truth[span], color=ORANGE, label="true")
                trace(
                    axes,
                    rows[span],
                    outcome.predicted[span],
                    color=BLUE,
                    label="predicted",
                    alpha=0.7,
                )
                axes.set_ylabel(unit)
        every[-1].set_xlabel(f"{kind} prediction")
        every[0].legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, borderaxespad=0)


def _dots(
    axes: Axes, x: object, y: object, color: str = BLUE, size: int = 4, **style: object
) -> None:
    axes.plot(x, y, ".", color=color, markersize=size, markeredgewidth=0, rasterized=True, **style)  # type: ignore[arg-type]


def short_labels(labels: Sequence[str]) -> list[str]:
    flat = [" ".join(label.split()) for label in labels]
    return [name if len(name) <= 24 else f"{name[:13]}…{name[-10:]}" for name in flat]
