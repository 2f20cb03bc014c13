from pathlib import Path
from typing import Annotated

import typer

from myoedge.cli._shared import FileRate, Force, Json, emit, note, warn
from myoedge.errors import InputError


def command(
    output: Annotated[Path, typer.Option("--output", "-o", help="The study to write, a CSV.")],
    paths: Annotated[
        list[Path] | None, typer.Argument(help="Folders of recordings, or recordings.")
    ] = None,
    dataset: Annotated[
        str | None,
        typer.Option(
            help="Fetch public recordings instead: gestures, efforts, shift, continuous or curls, "
            "or one person's, such as gestures/S1."
        ),
    ] = None,
    pattern: Annotated[
        str | None, typer.Option(help="How paths end, such as {subject}/{label}_{trial}.csv.")
    ] = None,
    labels: Annotated[
        str | None, typer.Option(help="The channel that holds a class for each sample.")
    ] = None,
    classes: Annotated[str, typer.Option(help="Names for the labels, such as 0=rest,1=fist.")] = "",
    leave_out: Annotated[str, typer.Option(help="Classes to ignore, such as 5,6.")] = "",
    rate: FileRate = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Build a study from folders and file names, and print its classes by trials.

    \b
    myoedge study recordings -o study.csv --rate 1000
    myoedge study data -o study.csv --pattern "{subject}/{label}_{trial}.csv"
    myoedge study days -o study.csv --labels relabel --classes 1=rest
    myoedge study --dataset gestures/S1 -o study.csv
    """
    from myoedge.datasets import fetch
    from myoedge.files.guards.atomic import refuse_overwrite
    from myoedge.files.studies.build import build_study
    from myoedge.files.studies.segment import load_segments
    from myoedge.files.studies.study import class_names, listed, read_study, write_study
    from myoedge.messages import Warnings
    from myoedge.views.study import classes_by_trials

    if dataset is not None:
        if paths or pattern or labels or classes or leave_out or rate:
            raise InputError(
                "--dataset brings its own files, labels and rate; give only -o with it"
            )
        refuse_overwrite(output, force)  # before a long download
        study = read_study(fetch(dataset, progress=note))
    elif paths:
        study = build_study(
            paths,
            pattern=pattern,
            labels=labels,
            rate=rate,
            classes=dict(class_names(classes)),
            leave_out=listed(leave_out),
        )
    else:
        raise InputError("name a folder of recordings, or public ones with --dataset gestures/S1")
    warnings = Warnings()
    segments = load_segments(study, warnings)
    write_study(output, study.rows, force)
    warn(warnings)
    result = {
        "study": output,
        "rows": len(study.rows),
        "labels": list(dict.fromkeys(segment.label for segment in segments if segment.label)),
        "segments": len(segments),
        "warnings": list(warnings),
    }
    emit(as_json, result, f"{classes_by_trials(segments)}\nSaved {output}")
