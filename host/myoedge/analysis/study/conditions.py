"""Compare a study's conditions.

Repetitions are not independent, so the unit is the person or, if there is only one, the set.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from myoedge.analysis.repetitions import Repetition
from myoedge.analysis.study.estimates import Difference, Estimate, changes, difference
from myoedge.analysis.study.sets import ExerciseSet
from myoedge.errors import InputError
from myoedge.files.studies.segment import some
from myoedge.files.studies.study import COLUMNS
from myoedge.messages import Warn, option

_NO_CONDITIONS = {*COLUMNS, "body_kg", "forearm_m", "note", "notes", "comment", "comments"}
_MOST_FACTORS = 2

Levels = tuple[str, ...]
"""A condition: the value of each factor."""


@dataclass(frozen=True)
class Measure:
    """`of` gives a repetition's value. A `unit` of None is the recordings' own."""

    words: str
    unit: str | None
    of: Callable[[ExerciseSet, Repetition], float | None]


MEASURES: dict[str, Measure] = {
    "mean_mvc_percent": Measure(
        "Mean effort",
        "%MVC",
        lambda s, r: 100 * r.mean if s.calibrated and r.rms is not None else None,
    ),
    "rms": Measure("RMS", None, lambda _, r: r.rms),
    "mdf_hz": Measure("Median frequency", "Hz", lambda _, r: r.mdf),
    "mdf_slope_hz_s": Measure("Slope of the median frequency", "Hz/s", lambda s, _: s.mdf_slope),
    "duration_s": Measure("Duration", "s", lambda _, r: r.duration),
    "repetitions": Measure("Repetitions in a set", "count", lambda _, r: float(r.active)),
    "cocontraction_percent": Measure("Co-contraction", "%", lambda _, r: r.cocontraction),
    "symmetry_percent": Measure("Symmetry index", "%", lambda _, r: r.symmetry),
    "onset_lag_s": Measure("Lag of onset", "s", lambda _, r: r.lag),
}


@dataclass(frozen=True, eq=False)
class Design:
    """The `parts` that are compared, by condition and then by person or by set."""

    factors: tuple[str, ...]
    by_set: bool
    parts: dict[Levels, dict[str, list[ExerciseSet]]]
    ranks: tuple[dict[str, float], ...]

    @classmethod
    def of(cls, parts: Sequence[ExerciseSet], factors: Sequence[str], warn: Warn) -> "Design":
        """Conditions come in the study's order, or by size if they are numbers."""
        for column in ("subject", *factors):
            blank = [each.cells["file"] for each in parts if column not in each.cells]
            if 0 < len(blank) < len(parts):
                warn(f"{some(blank)}: `{column}` is empty, so it is in no comparison")
                parts = [each for each in parts if column in each.cells]
        by_set = len({each.row.subject for each in parts}) < 2
        columns = [[_level(each, factor) for each in parts] for factor in factors]
        grouped: dict[Levels, dict[str, list[ExerciseSet]]] = {}
        for i, each in enumerate(parts):
            who = f"set {each.number}" if by_set else each.row.subject or ""
            levels = tuple(column[i] for column in columns)
            grouped.setdefault(levels, {}).setdefault(who, []).append(each)
        ranks = [_ranks(column) for column in columns]
        order = sorted(
            grouped, key=lambda levels: [r[x] for r, x in zip(ranks, levels, strict=True)]
        )
        return cls(
            tuple(factors), by_set, {levels: grouped[levels] for levels in order}, tuple(ranks)
        )

    @property
    def units(self) -> str:
        """What n counts."""
        return "sets" if self.by_set else "people"

    @cached_property
    def every(self) -> list[ExerciseSet]:
        return [each for units in self.parts.values() for own in units.values() for each in own]

    @cached_property
    def names(self) -> list[str]:
        """Of the people or the sets."""
        return list(dict.fromkeys(name for units in self.parts.values() for name in units))

    @cached_property
    def muscles(self) -> int:
        return 1 + max(each.muscle for each in self.every)

    def levels(self, factor: int) -> list[str]:
        """The values of the factor in this place, in their order."""
        return sorted(self.ranks[factor], key=lambda level: self.ranks[factor][level])

    def channel(self, muscle: int) -> str:
        """A muscle's name, or its names if the files differ."""
        return "/".join(dict.fromkeys(p.channel for p in self.every if p.muscle == muscle))

    def unit(self, measure: str, muscle: int) -> str | None:
        """None if the files differ in it."""
        units = {each.unit or "as recorded" for each in self.every if each.muscle == muscle}
        return MEASURES[measure].unit or (units.pop() if len(units) == 1 else None)


@dataclass(frozen=True)
class Comparison:
    """One measure of one muscle. `values` has, for each condition, each person's mean over sets.

    If the study is of one `person`, it has each set's mean. `levels` has each condition's factors.
    """

    name: str
    title: str
    values: dict[str, dict[str, float]]
    levels: dict[str, Levels] = field(default_factory=dict)
    unit: str = ""
    muscle: int = 0
    channel: str = ""
    person: str | None = None

    @cached_property
    def means(self) -> dict[str, Estimate]:
        return {name: Estimate.of(list(own.values())) for name, own in self.values.items()}

    @cached_property
    def differences(self) -> list[Difference]:
        """Each later level of a factor against its first, at each level of the other factor.

        The last factor comes first. Then, if that is paired, whether its change differs by group.
        """
        values, factors = self.values, len(next(iter(self.levels.values()), ("",)))
        pairs = [pair for factor in reversed(range(factors)) for pair in self._pairs(factor)]
        simple = [difference(a, b, values[a], values[b]) for a, b in pairs]
        return [*simple, *(self._interactions() if factors == _MOST_FACTORS else ())]

    def _pairs(self, factor: int) -> Iterator[tuple[str, str]]:
        firsts: dict[Levels, str] = {}
        for name in self.values:
            levels = self.levels.get(name, (name,))
            reference = firsts.setdefault(levels[:factor] + levels[factor + 1 :], name)
            if reference != name:
                yield name, reference

    def _interactions(self) -> Iterator[Difference]:
        for within, between in ((1, 0), (0, 1)):
            firsts: dict[tuple[str, str], tuple[str, dict[str, float]]] = {}
            for name, reference in self._pairs(within):
                change = changes(self.values[name], self.values[reference])
                step = (self.levels[name][within], self.levels[reference][within])
                title = f"{self.levels[name][between]}, {step[0]} - {step[1]}"
                if change and (first := firsts.setdefault(step, (title, change)))[0] != title:
                    yield difference(f"({title})", f"({first[0]})", change, first[1])
            if firsts:
                return

    def summary(self) -> dict[str, Any]:
        def told(estimate: Estimate) -> dict[str, Any]:
            return asdict(estimate) | {"people": estimate.n if self.person is None else 1}

        units: dict[str, Any] = {"people": self.values}
        if self.person is not None:
            own = {name: {self.person: each.mean} for name, each in self.means.items()}
            units = {"people": own, "sets": self.values}
        return {
            "measure": self.name,
            "channel": self.channel,
            "unit": self.unit,
            **units,
            "means": {name: told(estimate) for name, estimate in self.means.items()},
            "differences": [asdict(d) | {"estimate": told(d.estimate)} for d in self.differences],
        }


def factor_columns(
    rows: Sequence[Mapping[str, str]], by: str | Sequence[str] | None, warn: Warn
) -> tuple[str, ...]:
    """`by`, checked; or the first column that varies within a person, or else between people."""
    names = list(dict.fromkeys(name for cells in rows for name in cells))
    if by is not None:
        is_several = isinstance(by, str) and by.lower() not in names
        asked = str(by).split(",") if is_several else [by] if isinstance(by, str) else by
        factors = tuple(name.strip().lower() for name in asked)
        if unknown := [name for name in factors if name not in names]:
            raise InputError(f"the study has no column `{unknown[0]}`; it has {', '.join(names)}")
        if not 0 < len(factors) == len(set(factors)) <= _MOST_FACTORS:
            raise InputError(
                f"{option('by')} takes one column or two different ones; for a larger model, give "
                "the table of repetitions to a statistics package"
            )
        return factors
    likely = ["condition", "label", *(n for n in names if n not in _NO_CONDITIONS), "session"]
    varying = [n for n in dict.fromkeys(likely) if len({c[n] for c in rows if n in c}) > 1]
    people = len({cells.get("subject") for cells in rows})
    within = [n for n in varying if len({(c.get("subject"), c.get(n)) for c in rows}) > people]
    chosen = (within or varying)[:1]
    if others := [name for name in varying if name not in chosen]:
        warn(
            f"conditions are compared by `{chosen[0]}`, pooling over "
            f"{', '.join(f'`{name}`' for name in others)}; see {option('by', [others[0], *chosen])}"
        )
    return tuple(chosen)


def condition_name(levels: Levels) -> str:
    return ", ".join(levels) or "all"


def compare(design: Design, warn: Warn) -> tuple[Comparison, ...]:
    """A comparison for each measure that any set has, and each muscle."""
    person = design.every[0].row.subject or "" if design.by_set else None
    comparisons = []
    for name, measure in MEASURES.items():
        for muscle in range(design.muscles):
            if (unit := design.unit(name, muscle)) is None:
                units = dict.fromkeys(repr(p.unit) for p in design.every if p.muscle == muscle)
                warn(f"RMS is not compared, as the files' units differ: {', '.join(units)}")
                continue
            values, levels = {}, {}
            for condition, groups in design.parts.items():
                means = {who: _over_sets(own, name, muscle) for who, own in groups.items()}
                if known := {who: mean for who, mean in means.items() if mean is not None}:
                    values[condition_name(condition)] = known
                    levels[condition_name(condition)] = condition or ("all",)
            if values:
                title, channel = f"{measure.words} ({unit})", design.channel(muscle)
                comparisons.append(
                    Comparison(name, title, values, levels, unit, muscle, channel, person)
                )
    return tuple(comparisons)


def _over_sets(parts: Iterable[ExerciseSet], name: str, muscle: int) -> float | None:
    """The mean of the sets' means."""
    sets: dict[int, list[float | None]] = {}
    for each in parts:
        if each.muscle == muscle:
            own = sets.setdefault(each.number, [])
            if name == "mdf_slope_hz_s":  # One hold has a slope, and no repetition.
                own.append(each.mdf_slope)
            else:
                own += [MEASURES[name].of(each, repetition) for repetition in each.repetitions]
    if name == "repetitions":
        return _mean(sum(filter(None, own)) for own in sets.values())
    return _mean(map(_mean, sets.values()))


def _mean(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return float(np.mean(known)) if known else None


def in_one_spelling(parts: Sequence[ExerciseSet], factor: str, warn: Warn) -> list[ExerciseSet]:
    """Before and before are one condition. Labels stay apart, as they do in training."""
    firsts: dict[str, str] = {}
    respelt = []
    for each in parts:
        text = each.cells.get(factor, "")
        first = firsts.setdefault("".join(text.casefold().split()), text)
        if first != text and factor != "label":
            warn(f"{first!r} and {text!r} are taken for one `{factor}`; if not, rename one")
            each = replace(each, cells=each.cells | {factor: first})
        respelt.append(each)
    return respelt


def _level(part: ExerciseSet, factor: str) -> str:
    """5 and 5.0 are one."""
    number = part.row.numbers.get(factor)
    return part.cells.get(factor, "all") if number is None else f"{number:.15g}"


def _ranks(levels: Iterable[str]) -> dict[str, float]:
    distinct = list(dict.fromkeys(levels))
    try:
        return {level: float(level) for level in distinct}
    except ValueError:
        return {level: place for place, level in enumerate(distinct)}
