from pathlib import Path
from typing import Annotated

import typer

from myoedge.cli._shared import FileRate, Force, Json, Use, channel_numbers, emit, note, warn
from myoedge.errors import InputError


def command(
    study: Annotated[list[Path], typer.Argument(help="One study or several, with `load_kg`.")],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Save a model that reports kilograms.")
    ] = None,
    subject: Annotated[
        str | None, typer.Option(help="Only this person. Default: each in turn.")
    ] = None,
    session: Annotated[str | None, typer.Option(help="Only this session.")] = None,
    use: Use = None,
    angle: Annotated[
        float | None, typer.Option(help="The elbow's angle, which also picks rows by `angle_deg`.")
    ] = None,
    feature: Annotated[
        str | None, typer.Option(help="IEMG, MAV, VAR, RMS or STD. Default: the best.")
    ] = None,
    sensor: Annotated[str | None, typer.Option(help="raw, olimex, rectified or envelope.")] = None,
    window: Annotated[float | None, typer.Option(help="The model's window, in ms.")] = None,
    body_kg: Annotated[float | None, typer.Option(help="The person's mass.")] = None,
    forearm_m: Annotated[float | None, typer.Option(help="From the elbow to the load.")] = None,
    posture: Annotated[
        str, typer.Option(help="The forearm at 0 degrees: hanging or level.")
    ] = "hanging",
    estimate: Annotated[
        list[Path] | None, typer.Option(help="A recording whose load is to be estimated.")
    ] = None,
    rate: FileRate = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Fit EMG features against known loads, and estimate load, force and torque.

    \b
    myoedge calibrate loads.csv --angle 90 --body-kg 67 --forearm-m 0.32 -o scale
    myoedge calibrate loads.csv --estimate unknown.edf
    """
    from myoedge.analysis.maximum import wearing
    from myoedge.files.edf.layout import one_line
    from myoedge.files.read import read
    from myoedge.files.studies.resolve import as_study
    from myoedge.model.storage import check_destination
    from myoedge.training.calibrate import as_table, calibrate, model_folders, wearings
    from myoedge.views.report import write_report

    table = as_study(study, rate)
    chosen = wearings(table, subject, session)
    if estimate and len(chosen) > 1:
        raise InputError("say whose line --estimate is to use, with --subject and --session")
    if (body_kg or forearm_m) and len({who for who, _ in chosen}) > 1:
        raise InputError(
            "--body-kg and --forearm-m describe one person; give --subject, or the study's "
            "columns `body_kg` and `forearm_m`"
        )
    folders = model_folders(output, chosen) if output else {}
    for destination in folders.values():
        check_destination(destination, force)
    others = [read(path, rate) for path in estimate or ()]
    every, texts, failures = [], [], []
    for who, when in chosen:
        prefix = f"{one_line(wearing(who, when))}: " if len(chosen) > 1 else ""
        try:
            calibration = calibrate(
                table, use=channel_numbers(use), angle=angle, feature=feature, sensor=sensor,
                window=window, body_kg=body_kg, forearm_m=forearm_m, posture=posture, rate=rate,
                subject=who, session=when,
            )  # fmt: skip
        except InputError as error:
            failures.append(f"{prefix}{error}")
            continue
        results = calibration.results(others)
        warn([prefix + message for message in results["warnings"]])
        if folder := folders.get((who, when)):
            model = calibration.model
            path = model.save(folder, force, lambda lost: warn([lost]))
            note(f"Saved {path} and {write_report(model, folder)}")
        every.append(results)
        texts.append(f"{prefix}\n{as_table(results)}".lstrip())
    if not every:
        raise InputError(failures[0])
    warn(failures)
    several = {"calibrations": every, "skipped": failures}
    emit(as_json, several if len(chosen) > 1 else every[0], "\n\n".join(texts))
