from pathlib import Path
from typing import Annotated

import typer

from myoedge.cli._shared import Json, emit, note


def command(
    names: Annotated[
        list[str] | None,
        typer.Argument(
            help="biquad, inference, pipeline, hand, wire, decode, lm, narx. Default: all.",
        ),
    ] = None,
    data: Annotated[
        Path | None,
        typer.Option(
            envvar="MYOEDGE_DATA",
            help="A folder of data sets. Default: those fetched, or else the synthetic arm.",
        ),
    ] = None,
    as_json: Json = False,
) -> None:
    """Measure each benchmark beside its baseline.

    \b
    myoedge bench
    myoedge bench biquad inference --json
    """
    from dataclasses import asdict

    from myoedge.bench.run import run_bench, table
    from myoedge.datasets import default_folder

    rows = run_bench(names or (), data or default_folder(), note)
    emit(as_json, {"results": [asdict(row) | {"ratio": row.ratio} for row in rows]}, table(rows))
