"""The report of an evaluation: one self-contained page."""

from pathlib import Path

from myoedge.errors import InputError
from myoedge.model.results import evidence_lines
from myoedge.model.storage import MODEL_FILE, REPORT_FILE
from myoedge.reprs import counted
from myoedge.training.evaluate import Evaluation
from myoedge.views import score_plots
from myoedge.views.page import Page
from myoedge.views.report import add_scores
from myoedge.views.stillness import add_stillness


def write_evaluation(evaluation: Evaluation, where: str | Path, force: bool = False) -> Path:
    """Write the report of an `evaluation`.

    `where` is an .html file, or a folder for `report.html`. Only `force` replaces an earlier one.

    >>> myoedge.write_evaluation(myoedge.evaluate(model, arrays, labels=labels), "today").name
    'report.html'
    """
    path, model, outcome = Path(where), evaluation.model, evaluation.outcome
    if path.suffix.lower() not in (".html", ".htm"):
        if path.is_file():
            raise InputError(f"{path} is a file; give a folder for the report, or an .html file")
        path /= REPORT_FILE
    if path.name == REPORT_FILE and path.with_name(MODEL_FILE).exists():
        raise InputError(f"{path} is for the report of a model's training; choose another folder")
    page = Page(f"Evaluation: {model.recipe.get('name', 'a model')}")
    verdicts = evaluation.fit_check.verdict.splitlines()
    if evaluation.fits:
        for verdict in verdicts:
            page.text(verdict)
    else:
        page.warnings(verdicts)
    page.warnings(evaluation.warnings)
    add_stillness(page, evaluation.scores.get("stillness"))
    if not evaluation.scores["count"]:
        return page.save(path, force)
    page.heading("Scores")
    add_scores(page, "", evaluation.rows(), model)
    for line in evidence_lines(evaluation.scores):
        page.text(f"{line}.")
    if model.labels:
        page.text("Each window counts, with no voting or rejection.")
        score_plots.add_confusions(page, "Confusion matrix.", {"all": outcome}, model.labels)
    else:
        caption = "Regression plot and error histogram."
        score_plots.add_regressions(page, caption, {"all": outcome}, model.unit)
    score_plots.add_timeline(page, outcome, model.labels, model.unit, "scored")
    if felt := evaluation.wearer_rows():
        page.heading("As worn")
        page.text(f"After a vote of {counted(evaluation.scores['wearer']['vote'], 'window')}.")
        page.table((), felt.items())
    return page.save(path, force)
