from pathlib import Path
from typing import Annotated

import typer

from myoedge.cli._live import (
    Baud,
    Board,
    Format,
    Rate,
    Seconds,
)
from myoedge.cli._shared import (
    Force,
    Json,
    Pins,
    Port,
    emit,
    note,
    warn,
)
from myoedge.errors import InputError


def command(
    file: Annotated[
        Path | None, typer.Argument(help="A recording or a study; live if left out.")
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="A folder for the table, report and live recording."),
    ] = None,
    use: Annotated[
        str | None, typer.Option(help="Muscles, such as 1,2. Default: the clearest channel.")
    ] = None,
    mvc: Annotated[
        Path | None, typer.Option(help="A maximum contraction: a file, or a `collect mvc` folder.")
    ] = None,
    subject: Annotated[
        str | None, typer.Option(help="Whose maximum to take from the --mvc folder.")
    ] = None,
    session: Annotated[str | None, typer.Option(help="And from which session.")] = None,
    by: Annotated[
        str | None, typer.Option(help="A study's column of conditions, or two: group,time.")
    ] = None,
    marked: Annotated[
        bool, typer.Option("--marked", help="Measure each row of a study from `start` to `end`.")
    ] = False,
    model: Annotated[
        Path | None, typer.Option(help="Gives each repetition's class or load.")
    ] = None,
    sensor: Annotated[
        str | None, typer.Option(help="raw, olimex, rectified or envelope. Default: detect it.")
    ] = None,
    rate: Rate = None,
    port: Port = None,
    pins: Pins = None,
    format: Format = "myoedge",
    board: Board = None,
    baud: Baud = None,
    seconds: Seconds = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Count repetitions, and measure effort and fatigue, from a file, a study or live.

    \b
    myoedge analyze curls.edf --mvc maximum -o monday
    myoedge analyze study.csv --use 1,2 --mvc maxima --by group,week -o results
    myoedge analyze phases.csv --marked -o results
    myoedge analyze --port "sim://mega?fatigue=0.01" --seconds 40
    """
    from myoedge.files.read import open_recording
    from myoedge.files.studies.resolve import is_studies

    if file and (port or seconds is not None):
        raise InputError("give a file, or --port and --seconds for a live exercise, not both")
    if file and (board or format != "myoedge"):
        raise InputError("--format and --board are for a board, not for a file")
    if file and pins is not None:
        raise InputError("--pins is for a board; choose a file's channel with --use")
    whole_study = file is not None and is_studies(file)
    if whole_study and (subject or session):
        raise InputError("--subject and --session are for one recording; a study has its columns")
    if by and not whole_study:
        raise InputError("--by compares the conditions of a study, and this is none")
    if marked and not whole_study:
        raise InputError("--marked takes a study, whose rows have a `file`, a `start` and an `end`")
    # Some formats are read whole, which is the peak of memory, so that comes before loading SciPy.
    recording = open_recording(file, rate) if file and not (whole_study or model) else None

    from myoedge.analysis.exercise import analyze
    from myoedge.analysis.study import analyze_study
    from myoedge.views import comparison as study_view
    from myoedge.views import exercise as view
    from myoedge.views.methods import methods_paragraph

    if output:
        (study_view if whole_study else view).check_folder(output, force)
    held = None
    if model:
        from myoedge.model.model import load_model
        from myoedge.model.predict import open_for

        held = load_model(model)
    if file and whole_study:
        study = analyze_study(
            file, maximum=mvc, by=by, marked=marked, use=use, sensor=sensor, model=held, rate=rate,
            progress=note,
        )  # fmt: skip
        warn([*study.warnings, *study.skipped])
        text = study_view.as_lines(study)
        if output:
            report = study_view.write_study_report(study, output, force)
            text += f"\n\nSaved {report}, with its tables, figures and methods beside it"
        else:
            text += "\n\nWith -o FOLDER, the tables, the figures and the report are saved."
        emit(as_json, study.summary() | {"methods": methods_paragraph(study)}, text)
        return
    if file and held:
        recording = open_for(held, file, rate)
    if recording:
        analysis = analyze(
            recording, use=use, sensor=sensor, maximum=mvc, model=held, rate=rate,
            subject=subject, session=session,
        )  # fmt: skip
    else:
        from myoedge.coach.monitor import monitor
        from myoedge.views.terminal import attended

        analysis = monitor(
            port, seconds, use=use, sensor=sensor, maximum=mvc, model=held, rate=rate,
            pins=pins, baud=baud, format=format, board=board, subject=subject, session=session,
            path=output and output / "exercise.edf", force=force, realtime=attended(), tell=note,
            counted=lambda n, each, unit: note(view.announcement(n, each, unit, bool(mvc))),
        )  # fmt: skip
        note("")  # leaves the line on which ^C was echoed
    warn(analysis.warnings)
    text = view.as_lines(analysis)
    if output:
        text += "\nSaved {} and {}".format(*view.save(analysis, output, force))
    emit(as_json, analysis.summary(), text)
