"""What a training found, for the scores and the report."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from myoedge.errors import InputError
from myoedge.files.studies.segment import Segment
from myoedge.learn.fit import Fit
from myoedge.learn.metrics import shown
from myoedge.learn.mlp import Floats
from myoedge.model.stillness_text import stillness_lines
from myoedge.notebook import view
from myoedge.reprs import counted, short_repr

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


@dataclass(frozen=True, eq=False)
class Outcome:
    """For each row: the index of its segment, seconds into it, the truth and the prediction."""

    segments: NDArray[np.int64]
    times: Floats
    truth: Floats
    predicted: Floats

    @classmethod
    def join(cls, parts: Sequence["Outcome"]) -> "Outcome":
        columns = zip(*(vars(part).values() for part in parts), strict=True)
        return cls(*(np.concatenate(column) for column in columns))

    def where(self, rows: NDArray[np.bool_]) -> "Outcome":
        return Outcome(*(column[rows] for column in vars(self).values()))


@dataclass(frozen=True, eq=False)
class Training:
    """`outcomes` has `training`, `heldout`, `float`, `baseline` and more, as `Model.scores` does.

    Under the papers' protocol, `paper` has `training`, `validation` and `test`.
    """

    segments: Sequence[Segment]
    fit: Fit
    outcomes: dict[str, Outcome]
    paper_fit: Fit | None = None
    paper: dict[str, Outcome] = field(default_factory=dict)

    def __repr__(self) -> str:
        return short_repr(self, counted(len(self.segments), "segment"), "/".join(self.outcomes))


class Scores(dict[str, Any]):
    """A model's scores: the dict that `train --json` prints, which can also show itself.

    `table` is that dict, for a model with these `labels` or this `unit`. `heldout` has each
    held-out window, and is only there in a model that has just been trained. `titles`
    replace the usual ones.

    >>> model.scores["heldout"]["accuracy"]
    1.0
    >>> model.scores.to_data_frame().loc["held out", "accuracy"].item()
    1.0
    """

    def __init__(
        self,
        table: Mapping[str, Any] | None = None,
        labels: tuple[str, ...] = (),
        unit: str = "",
        heldout: Outcome | None = None,
        titles: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__(table or {})
        self.labels, self.unit, self.heldout = labels, unit, heldout
        self.titles = {**TITLES, **(titles or {})}

    def headline(self, key: str = "heldout") -> str:
        """The accuracy or R2 of the entry `key`, in two words."""
        if "accuracy" in self[key]:
            return f"accuracy {shown(self[key]['accuracy'], '.1%')}"
        return f"R2 {shown(self[key]['r2'])}"

    def rows(self) -> dict[str, dict[str, Any]]:
        """Each score under its title."""
        if "heldout" not in self:
            raise InputError("this model was fitted without being scored; `train` scores one")
        return score_rows(self)

    def __repr__(self) -> str:
        facts = [f"{TITLES[k]}: {self.headline(k)}" for k in ("heldout", "baseline") if k in self]
        return short_repr(self, *facts or ["none"])

    def _repr_html_(self) -> str | None:
        return str(view("cards", "scores", self)) if "heldout" in self else None

    def plot(self) -> "Figure":
        """Draw the scores, beside any confusion matrix or regression plot. Return the figure."""
        figure: Figure = view("plots", "scores", self)
        return figure

    def to_data_frame(self) -> "DataFrame":
        """Return a row for each score, and a column for each metric."""
        return view("frames", "scores", self)


TITLES = {
    "heldout": "held out",
    "float": "the same in floats",
    "baseline": "linear baseline",
    "without_emg": "without the EMG",
    "training": "on its training rows",
}


NO_EMG = "without the EMG: "
"""Starts the name of an outcome that reads no EMG. The best of them becomes `without_emg`."""
_UNEVEN = 0.005  # A balanced accuracy that is further from the plain one is shown beside it.
_MOST_FILES = 12  # that each get a line


def describe(score: dict[str, Any], unit: str = "") -> str:
    """One score in a few words."""
    if "accuracy" in score:
        plain, balanced = score["accuracy"], score.get("balanced_accuracy")
        is_uneven = balanced is not None and abs(balanced - plain) >= _UNEVEN
        return f"accuracy {plain:.1%}" + (f", balanced {balanced:.1%}" if is_uneven else "")
    r2, r = shown(score["r2"]), shown(score["r"])
    mse, rmse = (np.inf if score[key] is None else score[key] for key in ("mse", "rmse"))
    return f"R2 {r2}  R {r}  MSE {mse:.3g}  RMS error {rmse:.3g} {unit}".rstrip()


def score_rows(scores: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """Each of `Model.scores` under its title."""
    titles = scores.titles if isinstance(scores, Scores) else TITLES
    if best := scores.get("best_without_emg"):
        titles = {**titles, "without_emg": f"{titles['without_emg']} ({best})"}
    rows = {title: scores[key] for key, title in titles.items() if key in scores}
    rows |= {f"held out, {name.replace('_', ' ')}": s for name, s in scores["others"].items()}
    if "paper" in scores:
        rows["random 70/15/15 (optimistic)"] = scores["paper"]
    if "pairs" in scores:
        rows["mean over all pairs of classes"] = scores["pairs"]
        rows["the same, linear baseline"] = {"accuracy": scores["pairs"]["baseline"]}
    return rows


def breakdown_rows(scores: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """The score of each session, subject and file under its title, where there are several.

    Of many files, the worst and the best are shown.
    """
    parts = {kind: scores.get(f"by_{kind}", {}) for kind in ("session", "subject", "file")}
    if list(parts["session"].values()) == list(parts["subject"].values()):
        del parts["session"]  # Each subject has one.
    if len(files := parts["file"]) > _MOST_FILES:
        worst, *_, best = sorted(files, key=lambda name: files[name]["r2"] or 0)
        parts["file"] = {f"{worst} (worst)": files[worst], f"{best} (best)": files[best]}
    return {
        f"{kind} {name}": score
        for kind, each in parts.items()
        if len(each) > 1
        for name, score in each.items()
    }


def evidence_lines(scores: Mapping[str, Any]) -> list[str]:
    """What the first score rests on: its interval, and the classes that it does not cover."""
    lines, interval = [], scores.get("interval", {})
    for metric, name, form in ("accuracy", "accuracy", ".1%"), ("r2", "R2", ".3f"):
        if metric in interval:
            (low, high), over = interval[metric], f"{interval['count']} {interval['over']}"
            if low == high:
                lines.append(f"The {name} is the same in all {over}, so it has no interval")
            else:
                lines.append(
                    f"95% interval of the {name}, over {over}: {low:{form}} to {high:{form}}"
                )
    if unscored := scores.get("unscored_labels"):
        lines.append(f"Never scored, so the figures say nothing of them: {', '.join(unscored)}")
    return lines


def score_lines(rows: Mapping[str, dict[str, Any]], unit: str = "") -> list[str]:
    """A line for each title and score, in columns."""
    width = max(map(len, rows), default=0)
    return [f"  {title:{width}}  {describe(score, unit)}" for title, score in rows.items()]


def summary(scores: dict[str, Any], unit: str = "") -> str:
    """`Model.scores` as a short table."""
    lines = [f"Scored on {scores['split']}", *score_lines(score_rows(scores), unit)]
    lines += evidence_lines(scores)
    if parts := breakdown_rows(scores):
        lines += ["Held out, in parts", *score_lines(parts, unit)]
    lines += stillness_lines(scores.get("stillness"))
    if scores["sweep"]:
        lines.append("Error on validation data")
    for entry in scores["sweep"]:
        candidate = {key: value for key, value in entry.items() if key != "validation_error"}
        settings = ", ".join(f"{key} {value}" for key, value in candidate.items())
        mark = "  (chosen)" if candidate == scores["chosen"] else ""
        lines.append(f"  {settings}: {entry['validation_error'] or 0:.4g}{mark}")
    return "\n".join(lines)
