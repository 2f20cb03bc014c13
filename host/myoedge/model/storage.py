"""A model's folder, and the `model.json` in it. See docs/models.md."""

import json
import re
import zlib
from contextlib import AbstractContextManager
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any, TypedDict

from myoedge import __version__
from myoedge.errors import InputError
from myoedge.features.extractor import Extractor, extractor_class
from myoedge.files.guards.atomic import refuse_overwrite, replacing
from myoedge.files.guards.locks import locked
from myoedge.learn.effort import Proportional
from myoedge.learn.fit import Predictor
from myoedge.learn.foreign.host_graph import HostGraph
from myoedge.learn.gaussian.statistics import ClassStatistics
from myoedge.learn.mlp import Mlp, ReluMlp
from myoedge.learn.pnn import Pnn
from myoedge.model import consistency
from myoedge.rules.released import USUAL_TOLERANCE, ReleasedRules
from myoedge.rules.rules import Rules
from myoedge.rules.sensors import Band
from myoedge.schema import Format, Table, build, plain
from myoedge.stages.integer_model import IntegerModel

FORMAT, VERSION = "myoedge model", 3
MODEL_FILE, REPORT_FILE = "model.json", "report.html"
_PREDICTORS: dict[str, type[Predictor]] = {
    kind.kind: kind for kind in (Mlp, ReluMlp, Pnn, Proportional, HostGraph)
}
_CHECKSUMMED = ("features", "predictor", "integer")
_CHECKSUMMED_IF_PRESENT = ("statistics", "rules")


@dataclass(frozen=True, eq=False, kw_only=True)
class _Parts:
    """What `model.json` holds under the name that `Model` has for it.

    A new field goes here and in `Model`, with a default, so that earlier files still open.
    """

    scores: dict[str, Any]
    warnings: tuple[str, ...]
    recipe: dict[str, Any]
    off_board: str
    quiet: tuple[Band, ...] = ()
    statistics: ClassStatistics | None = None
    trained_on: str = ""


@dataclass(frozen=True, eq=False, kw_only=True)
class StoredModel(_Parts):
    """The fields of a `Model` that are saved."""

    extractor: Extractor
    predictor: Predictor
    integer: IntegerModel | None


class _Kind(TypedDict):
    """A table whose `kind` says which class its other keys are for."""

    kind: str


class _Recipe(TypedDict):
    """As much of the recipe as a saved model is asked for."""

    features: _Kind


class _ClassScore(TypedDict):
    accuracy: float | None


class _ValueScore(TypedDict):
    r2: float | None
    r: float | None
    mse: float | None
    rmse: float | None


def _with_rules_apart(stored: Table) -> Table:
    """Versions 1 and 2 held the rules within the integer model."""
    if not isinstance(integer := stored["integer"], dict):
        return stored
    prototypes = integer.get("prototypes")
    old = {key: integer.get(key) for key in ("control", "button")}
    if isinstance(prototypes, dict):
        old["tolerance"] = prototypes.get("tolerance", USUAL_TOLERANCE)
    released = build(ReleasedRules, old, "integer")
    learnt = build(tuple[Band, ...], stored.get("quiet", []), "quiet")
    return stored | {
        "integer": {k: v for k, v in integer.items() if k not in old} | {"released": old},
        "rules": released.migrated().to_dict(),
        "quiet": plain(released.quiet(learnt)),
    }


_VERSIONS = Format(VERSION, migrations={2: _with_rules_apart})


def write_model(model: StoredModel, where: str | Path) -> None:
    """Write `model.json`, given its path or its folder."""
    parts = {part.name: plain(getattr(model, part.name)) for part in fields(_Parts)}
    stored = {
        "format": FORMAT,
        "version": VERSION,
        "written_by": f"myoedge {__version__}",
        **{name: parts.pop(name) for name in ("scores", "warnings", "recipe")},  # read by people
        "features": {"kind": model.recipe["features"]["kind"], **plain(model.extractor)},
        "predictor": model.predictor.to_dict(),
        "integer": model.integer.to_dict() if model.integer else None,
        "rules": model.integer.rules.to_dict() if model.integer else {},
        **parts,
    }
    text = json.dumps(stored | {"checksum": _checksum(stored)}, indent=1, allow_nan=False)
    list_of_numbers = r"\[\n[-+\d\s.,e]+\]"  # goes on one line
    text = re.sub(list_of_numbers, lambda row: json.dumps(json.loads(row[0])), text)
    with replacing(_model_file(where), reader=read_model) as temporary:
        temporary.write_text(text + "\n", encoding="utf-8")


def check_destination(folder: str | Path, force: bool) -> Path:
    """Return where the model would go, or raise if saving there would destroy something."""
    folder = Path(folder)
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file, and a model is a folder; choose another name")
    for name in (MODEL_FILE, REPORT_FILE):
        refuse_overwrite(folder / name, force)
    return folder / MODEL_FILE


def read_model(where: str | Path) -> StoredModel:
    """Read and check `model.json`, given its path or its folder."""
    path = _model_file(where)
    if not path.is_file():
        raise InputError(f"{path}: no such file; a model is a folder that `myoedge train` wrote")
    try:
        stored = json.loads(path.read_bytes())
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is damaged, or is not a model: {error}") from None
    if not isinstance(stored, dict) or stored.get("format") != FORMAT:
        raise InputError(f"{path} is damaged, or is not a myoedge model")
    _VERSIONS.version_of(stored, path)  # first, for a newer version may have another checksum
    try:
        _verify_checksum(stored)
        model = _build(_VERSIONS.upgrade(stored, path))
        _check_parts(model)
    except (InputError, OverflowError, RecursionError) as error:
        raise InputError(f"{path} is damaged: {error}; restore it, or train again") from error
    return model


def locked_model(where: str | Path) -> AbstractContextManager[None]:
    """Hold this from loading a model to `update`, so that no other command's change is lost."""
    return locked(_model_file(where))


def _model_file(where: str | Path) -> Path:
    return Path(where) / MODEL_FILE if Path(where).is_dir() else Path(where)


def _checksum(stored: Table) -> str:
    """Covers all that decides a prediction, however the file is indented."""
    parts = [stored[part] for part in _CHECKSUMMED]
    parts += [stored[part] for part in _CHECKSUMMED_IF_PRESENT if stored.get(part)]
    text = json.dumps(parts, sort_keys=True)
    return f"{zlib.crc32(text.encode()):08x}"


def _verify_checksum(stored: Table) -> None:
    if missing := [key for key in ("version", "checksum", *_CHECKSUMMED) if key not in stored]:
        raise InputError(f"'{missing[0]}' is missing")
    if stored["checksum"] != _checksum(stored):
        raise InputError("its checksum is wrong")


def _build(stored: Table) -> StoredModel:
    names = [part.name for part in fields(_Parts)]
    parts = build(_Parts, {name: stored[name] for name in names if name in stored})
    parts = replace(parts, scores=plain(parts.scores), recipe=plain(parts.recipe))  # without NaN

    kind, settings = _split_kind(stored, "features")
    extractor = build(extractor_class(kind), settings, "features")
    if build(_Recipe, parts.recipe, "recipe")["features"]["kind"] != kind:
        raise InputError(f"recipe.features.kind must be '{kind}', as features.kind is")

    kind, settings = _split_kind(stored, "predictor")
    if kind not in _PREDICTORS:
        raise InputError(f"predictor.kind must be {' or '.join(_PREDICTORS)}, not {kind!r:.40}")
    predictor = build(_PREDICTORS[kind], settings, "predictor")
    integer = None if stored["integer"] is None else IntegerModel.from_dict(stored["integer"])
    if integer:
        integer = replace(integer, rules=build(Rules, stored.get("rules", {}), "rules"))
    return StoredModel(**vars(parts), extractor=extractor, predictor=predictor, integer=integer)


def _split_kind(stored: Table, part: str) -> tuple[str, Table]:
    kind = build(_Kind, stored[part], part)["kind"]
    return kind, {name: value for name, value in stored[part].items() if name != "kind"}


def _check_parts(model: StoredModel) -> None:
    model.extractor.check_settings()
    model.predictor.check(len(model.extractor.names), len(model.extractor.target.labels) or 1)
    if not re.fullmatch("([0-9a-f]{12})*", model.trained_on):
        raise InputError("`trained_on` must be hashes of 12 hexadecimal digits")
    consistency.check_quiet(model.quiet, model.extractor)
    if model.statistics:
        consistency.check_statistics(model.statistics, model.extractor)
    if model.integer:
        consistency.check_integer(model.integer, model.extractor)
        if model.off_board:
            raise InputError("it has an integer model, and off_board says that it has none")
    score: type = _ClassScore if model.extractor.target.labels else _ValueScore
    for name in ("heldout", "baseline"):
        if name in model.scores:
            build(score, model.scores[name], f"scores.{name}")
