"""The report of a training: one self-contained page. See docs/training.md."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from myoedge.boards import analog, budget
from myoedge.boards.costs import cost
from myoedge.boards.facts import BOARDS
from myoedge.boards.memory import table_room
from myoedge.boards.settings import Settings, Stream
from myoedge.errors import InputError
from myoedge.files.studies.assumptions import Assumptions
from myoedge.learn.metrics import shown
from myoedge.messages import option
from myoedge.model.model import Model
from myoedge.model.results import Training, breakdown_rows, evidence_lines, score_rows
from myoedge.model.storage import REPORT_FILE
from myoedge.stages.integer_model import IntegerModel
from myoedge.views import score_plots, signal_plots
from myoedge.views.page import Page
from myoedge.views.stillness import add_stillness

_PAPER = "the papers' random split (optimistic)"


def write_report(model: Model, folder: str | Path, force: bool = False) -> Path:
    """Write `report.html` for a `model` that has just been trained.

    It goes into `folder`, and replaces an earlier one only with `force`.

    >>> myoedge.write_report(model, "hand").name
    'report.html'
    """
    training, scores = model.training, model.scores
    if training is None:
        raise InputError("a report needs the recordings, so it is written when a model is trained")
    page = Page(f"Training report: {model.recipe['name']}")
    page.text(model.recipe["description"])
    page.warnings(model.warnings)
    page.heading("Assumed")
    page.table((), Assumptions(**scores["assumed"]).rows().items())
    page.heading("Scores")
    page.text(f"Scored on {scores['split']}.")
    add_scores(page, "", score_rows(scores), model)
    for line in evidence_lines(scores):
        page.text(f"{line}.")
    if parts := breakdown_rows(scores):
        add_scores(page, "Held out, in parts", parts, model)
    _predictions(page, model, training)
    add_stillness(page, scores.get("stillness"))
    if "lines" in scores:
        page.heading("Calibration")
        signal_plots.add_load_fit(page, scores)
    page.heading("Signal")
    signal_plots.add_signals(page, model.extractor, [s for s in training.segments if not s.test])
    page.heading("Learning")
    _learning(page, model, training)
    page.heading("On a board")
    _on_boards(page, model)
    return page.save(Path(folder) / REPORT_FILE, force)


def add_scores(page: Page, title: str, scores: Mapping[str, dict[str, Any]], model: Model) -> None:
    columns = {"accuracy": ("Accuracy", ".1%"), "balanced_accuracy": ("Balanced", ".1%")}
    if not model.labels:
        error = f"RMS error, {model.unit}" if model.unit else "RMS error"
        columns = {"r2": ("R2", ".3f"), "r": ("R", ".3f"), "mse": ("MSE", ".3g")}
        columns["rmse"] = (error, ".3g")
    rows = [
        (name, *(shown(score[k], form) if k in score else "" for k, (_, form) in columns.items()))
        for name, score in scores.items()
    ]
    page.table((title, *(heading for heading, _ in columns.values())), rows)


def _predictions(page: Page, model: Model, training: Training) -> None:
    outcomes, labels = training.outcomes, model.labels
    kind = "Confusion matrices" if labels else "Regression plots and error histogram"
    compared = {"held out": outcomes["heldout"], "linear baseline": outcomes["baseline"]}
    for caption, group in ((f"{kind}.", compared), (f"{kind} under {_PAPER}.", training.paper)):
        if group and labels:
            score_plots.add_confusions(page, caption, group, labels)
        elif group:
            score_plots.add_regressions(page, caption, group, model.unit)
    score_plots.add_timeline(page, outcomes["heldout"], labels, model.unit)
    if "pairs" in model.scores:
        rows = [
            (*pair["labels"], f"{pair['accuracy']:.1%}", f"{pair['baseline']:.1%}")
            for pair in model.scores["pairs"]["each"]
        ]
        page.table(("Class", "Against", "Held out", "Linear baseline"), rows)


def _learning(page: Page, model: Model, training: Training) -> None:
    source, predictor = model.extractor.source, model.predictor
    stages = [
        f"{name} {getattr(source.chain, name):g} Hz" for name, _ in source.chain.stages(source.rate)
    ]
    facts = {
        "Filters": ", ".join(stages) or "none",
        "Layers": predictor.layout,
        "Settings": _settings(model.scores["chosen"]),
    }
    page.table((), facts.items())
    fits = {"the model": training.fit, _PAPER: training.paper_fit}
    if curves := {title: fit.curve for title, fit in fits.items() if fit and fit.curve}:
        measure = "cross-entropy" if model.labels else "mean squared error"
        score_plots.add_curves(page, curves, measure)
    else:
        page.text("It has no learning curves: it is solved in one step, or by other code.")
    if sweep := model.scores["sweep"]:
        rows = [(_settings(entry), f"{entry['validation_error']:.4g}") for entry in sweep]
        page.table(("Candidate", "Error on validation data"), rows)


def _settings(entry: dict[str, object]) -> str:
    return ", ".join(f"{key} {value}" for key, value in entry.items() if key != "validation_error")


def _on_boards(page: Page, model: Model) -> None:
    if model.integer is None:
        page.text(f"This model has no integer form and runs on no board: {model.off_board}.")
        return
    forms = {"Float": "float", "Integer, as a board runs it": "heldout"}
    both = {name: model.scores[key] for name, key in forms.items() if key in model.scores}
    add_scores(page, "Float against integer, held out", both, model)
    header = ("Cost on each board", "CPU", "RAM, bytes", "Network's flash, bytes", "Fits")
    page.table(header, _costs(model.integer))
    page.text(
        "These are estimates, with predictions streamed; myoedge hil measures the CPU's load."
    )


def _costs(integer: IntegerModel) -> Iterator[tuple[str, ...]]:
    for board in BOARDS.values():
        try:
            settings = Settings.for_model(integer, Stream.PREDICTIONS).on(board.adc)
        except InputError as reason:
            yield board.title, "", "", "", f"no: {reason}"
            continue
        needs, moved = cost(board, settings), settings.on_first_pins()
        fits = "yes"
        if why := budget.problem(board, moved):
            fits = f"no: {why}"
        elif analog.problem(board, settings.inputs):
            fits = f"yes, with {option('pins', analog.format_pins(moved.inputs))}"
        memory = f"{needs.memory} of {board.run_memory}"
        flash = f"{needs.table} of {table_room(board, integer)}"
        yield board.title, f"{needs.cpu:.0%}", memory, flash, fits
