"""A model's rules as a device file. See docs/device.md."""

from collections.abc import Iterable
from pathlib import Path

from myoedge.errors import InputError
from myoedge.files.guards.atomic import replacing
from myoedge.files.toml import read_toml
from myoedge.messages import Warn, warn_in_python
from myoedge.model.model import Model
from myoedge.model.outputs import with_rules
from myoedge.rules.device.reader import rules_from
from myoedge.rules.device.sections import VERSIONS
from myoedge.rules.device.text import as_toml, with_setting
from myoedge.rules.device.writer import table_of
from myoedge.schema import Table
from myoedge.stages.narx import ONLY_PREDICTS


def with_device(
    model: Model,
    file: str | Path | None = None,
    *,
    set: Iterable[str] = (),
    board: str | None = None,
    warn: Warn = warn_in_python,
) -> Model:
    """Return the `model` with the rules of a device `file`, in place of all that it had.

    Each of `set` then changes one key, as in "servo.thumb.closed=1900"; with no file, it changes
    the model's own rules. What `board`, or else every board, cannot do is refused. `warn` is told
    of a servo that cannot move to and fro.

    >>> myoedge.with_device(model, set=["decide.vote=5"]).integer.rules.vote
    5
    """
    if model.deployable().follows_stimulus and (file or set):
        raise InputError(ONLY_PREDICTS)
    table = device_table(model) if file is None else _read(Path(file), warn)
    for setting in set:
        table = with_setting(table, setting)
    try:
        rules = rules_from(table, model.deployable().facts, model.channels, warn)
        return with_rules(model, rules, board)
    except InputError as error:
        if file is None:
            raise
        raise type(error)(f"{file}: {error}") from None


def device_toml(model: Model) -> str:
    """The rules of a `model`, as the text of a device file.

    >>> print(myoedge.device_toml(myoedge.with_outputs(model, pin=["7:grip"])))
    version = 1
    <BLANKLINE>
    [pin]
    pin_7 = { pin = 7, high = ["grip"] }
    <BLANKLINE>
    """
    return as_toml(device_table(model))


def keep_rules(model: Model, where: str | Path) -> Path:
    """Write the model's rules beside the one that is saved at `where`, as a way back to them."""
    folder = Path(where) if Path(where).is_dir() else Path(where).parent
    path = folder / f"rules-{model.deployable().rules.hash:08x}.toml"
    with replacing(path) as temporary:
        temporary.write_text(device_toml(model), encoding="utf-8")
    return path


def device_table(model: Model) -> Table:
    integer = model.deployable()
    return table_of(integer.rules, integer.facts, model.channels)


def _read(path: Path, warn: Warn) -> Table:
    if not path.is_file():
        raise InputError(
            f"{path}: no such file; `myoedge outputs MODEL --toml` prints a device file"
        )
    warnings: list[str] = []
    table = read_toml(path, warnings)
    for warning in warnings:
        warn(warning)
    if not table:
        raise InputError(f"{path} is empty; for no rules at all, it needs the line version = 1")
    return VERSIONS.upgrade(table, path)
