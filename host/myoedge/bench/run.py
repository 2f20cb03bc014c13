"""Run the benchmarks by name."""

from collections.abc import Callable, Sequence
from pathlib import Path

from myoedge.bench import kernels, learning, load, streaming
from myoedge.bench.row import Row
from myoedge.errors import InputError


def run_bench(
    names: Sequence[str] = (),
    data: Path | None = None,
    progress: Callable[[str], None] = lambda _: None,
) -> list[Row]:
    """Run the named benchmarks, or all. `data` is a folder of real recordings.

    `names` are those of docs/benchmarks.md, and `progress` takes a line of text before each.

    >>> len(myoedge.run_bench(["decode"]))
    1
    """
    rows: dict[str, Callable[[], Row]] = {
        "biquad": kernels.biquad,
        "inference": kernels.inference,
        "pipeline": load.pipeline,
        "hand": load.hand,
        "still": load.still,
        "wire": lambda: streaming.wire(data),
        "decode": streaming.decoding,
        "lm": lambda: _timed("lm", learning.lm(), "6x", 6),
        "narx": lambda: _timed("narx", learning.narx(), "at most 1.5 times", 1 / 1.5),
    }
    unknown = [name for name in names if name not in rows]
    if unknown:
        raise InputError(f"there is no benchmark '{unknown[0]}'; choose from {', '.join(rows)}")
    results = []
    for name in names or rows:
        progress(f"measuring {name}")
        results.append(rows[name]())
    return results


def _timed(name: str, seconds: tuple[float, float], target: str, ratio: float) -> Row:
    return Row(name, *seconds, "s an epoch", target, seconds[1] >= ratio * seconds[0])


def table(rows: Sequence[Row]) -> str:
    lines = [f"{'':10}{'ours':>12}{'baseline':>12}{'ratio':>8}"]
    for row in rows:
        lines.append(
            f"{row.name:10}{row.ours:12.5g}{row.baseline:12.6g}{row.ratio:8.2f}  {row.unit}; "
            f"{'met' if row.met else 'MISSED'}: {row.target}"
        )
        for key, value in row.details.items():
            shown = f"{value:.{5 if value >= 100 else 3}g}" if isinstance(value, float) else value
            lines.append(f"{'':12}{key.replace('_', ' ')}: {shown}")
    return "\n".join([*lines, "Figures of the Mega are emulated."])
