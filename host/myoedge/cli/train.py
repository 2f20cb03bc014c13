from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from myoedge.cli._shared import FileRate, Force, Json, Use, channel_numbers, emit, note, warn


def command(
    study: Annotated[
        list[Path],
        typer.Argument(help="CSVs with a row for each recording, or a file of trials."),
    ],
    recipe: Annotated[
        str,
        typer.Option(
            help="gestures, effort, angle, torque, emg-model, narx, wavelet, activity, or a file."
        ),
    ],
    output: Annotated[Path, typer.Option("--output", "-o", help="The model's folder.")],
    use: Use = None,
    target: Annotated[
        str | None, typer.Option(help="The channel to predict, or the angle's: a number or a name.")
    ] = None,
    window: Annotated[float | None, typer.Option(help="A window's length, in ms.")] = None,
    hop: Annotated[float | None, typer.Option(help="The time between decisions, in ms.")] = None,
    sensor: Annotated[str | None, typer.Option(help="raw, olimex, rectified or envelope.")] = None,
    mains: Annotated[float | None, typer.Option(help="50, 60, or 0 for no notch.")] = None,
    by: Annotated[
        str,
        typer.Option(
            help="Hold out by trial, session or subject. 'later' scores only later sessions."
        ),
    ] = "trial",
    protocol: Annotated[
        str, typer.Option(help="'paper' adds the optimistic score of a random 70/15/15 split.")
    ] = "heldout",
    pairs: Annotated[
        bool, typer.Option("--pairs", help="Also score a model for each pair of classes.")
    ] = False,
    ring: Annotated[
        bool, typer.Option("--ring", help="The channels go round the limb: tolerate a turn.")
    ] = False,
    ignore: Annotated[
        list[str] | None, typer.Option(help="Labels that must start nothing, as in everyday,walk.")
    ] = None,
    wake: Annotated[
        str | None, typer.Option(help="The label of a brief gesture that locks and unlocks.")
    ] = None,
    caution: Annotated[
        float, typer.Option(help="-3 to 5: higher starts less by mistake, and misses more.")
    ] = 0,
    network: Annotated[
        Path | None, typer.Option(help="Your own ONNX network, trained on `feature_table`.")
    ] = None,
    rate: FileRate = None,
    settings: Annotated[
        list[str] | None, typer.Option("--set", help="Change the recipe, as in learn.hidden=8.")
    ] = None,
    seed: Annotated[int | None, typer.Option(help="For the initial weights.")] = None,
    jobs: Annotated[
        int | None, typer.Option(min=1, help="Processes to use. Default: one per core.")
    ] = None,
    servo: Annotated[
        list[str] | None,
        typer.Option(help="A servo to drive, as for `outputs`. For effort, its pin is enough."),
    ] = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Train a model, and score it on trials that it never saw.

    \b
    myoedge train study.csv --recipe gestures -o hand
    myoedge train study.csv --recipe gestures --ignore everyday --wake snap -o hand
    myoedge train monday tuesday friday --recipe gestures --by session -o hand
    myoedge train study.csv --recipe gestures --network net.onnx -o hand
    myoedge train takes --recipe effort --servo 6 -o gripper
    myoedge train curls.csv --recipe angle --use 1 --target 2 -o elbow
    myoedge train grasps.mat --rate 500 --recipe wavelet --pairs -o grasps
    """
    from myoedge.messages import Warnings
    from myoedge.model.earlier_rules import carry_rules, name_dropped
    from myoedge.model.model import earlier_model
    from myoedge.model.outputs import describe, with_outputs
    from myoedge.model.results import summary
    from myoedge.model.storage import check_destination
    from myoedge.training.recipe import parse_settings
    from myoedge.training.train import train
    from myoedge.views.report import write_report

    check_destination(output, force)
    model = train(
        study,
        recipe,
        use=channel_numbers(use),
        target=int(target) if target and target.lstrip("-").isdecimal() else target,
        window=window,
        hop=hop,
        sensor=sensor,
        mains=mains,
        seed=seed,
        settings=parse_settings(settings or ()),
        by=by,
        protocol=protocol,
        rate=rate,
        pairs=pairs,
        ring=ring,
        network=network,
        ignore=ignore,
        wake=wake,
        caution=caution,
        jobs=jobs or -1,
        progress=note,
        announce=note if as_json else partial(print, flush=True),
    )
    rules, warnings = "", Warnings()
    earlier = earlier_model(output, warnings)
    if earlier:
        model = carry_rules(model, earlier, warnings)
    if servo:
        model = with_outputs(model, servo=servo, add=True, warn=warnings)
    if earlier:
        name_dropped(earlier, model, warnings)
    if model.integer and model.integer.rules.on_board:
        rules = f"{describe(model.deployable(), model.channels)}\n"
    path = f"{model.save(output, force)} and {write_report(model, output)}"
    warn(every_warning := [*model.warnings, *warnings])
    result = {"model": output, "deployable": bool(model.integer), "warnings": every_warning}
    emit(
        as_json,
        model.scores | result,
        f"{summary(model.scores, model.unit)}\n{rules}{model.placement()}\nSaved {path}",
    )
