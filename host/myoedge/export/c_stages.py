"""A model's stages in C: their tables, their state, and the one `predict` that calls them.

The firmware and the C exports both run what this writes.
"""

import textwrap
from collections.abc import Iterable

from myoedge.export.text import fill, wrapped
from myoedge.stages.integer_model import IntegerModel
from myoedge.stages.stage import CCode, Table


def kernels(model: IntegerModel) -> list[str]:
    """The headers of the core that the stages call."""
    return list(dict.fromkeys(stage.kernel for stage in model.stages))


def declarator(table: Table, name: str) -> str:
    size = "" if table.layout else f"[{len(table.numbers)}]"
    return f"const {table.c_type} {name}_{table.name}{size} MYO_FLASH"


def definition(table: Table, name: str) -> str:
    rows = "\n".join(f"  // {what}\n{wrapped(row)}" for what, row in table.rows)
    return f"{declarator(table, name)} = {{\n{rows}\n}};\n"


def defines(model: IntegerModel, name: str) -> str:
    pairs = (pair for code in _codes(model, name) for pair in code.defines.items())
    return "".join(f"#define {name.upper()}_{key} {value}".rstrip() + "\n" for key, value in pairs)


def members(model: IntegerModel) -> str:
    """The stages' part of the struct NAME_state."""
    lines = []
    for member in model.state:
        size = f"[{member.count}]" if member.count else ""
        comment = f"  // {member.comment}" if member.comment else ""
        lines.append(f"{member.c_type} {member.name}{size};{comment}")
    return _body(lines)


def features(model: IntegerModel, name: str) -> str:
    """The array that the network takes, if a stage makes it."""
    return next((code.features for code in reversed(_codes(model, name)) if code.features), "")


def functions(model: IntegerModel, name: str, recalibrates: bool = False) -> str:
    """NAME_predict and its kin, which take a NAME_state that has the `members`."""
    codes, calls = _codes(model, name, recalibrates), []
    for code in codes:
        calls += [code.call, f"features = {code.features};" if code.features else ""]
    votes = [f"{code.vote}\nresult = vote;" for code in codes if code.vote]
    return fill(
        "stages.h",
        name=name,
        begin=_body(["(void)state;", *(code.begin for code in codes)]),
        sample=_body(["(void)state, (void)samples;", *(code.sample for code in codes)]),
        calibration="the one that the board has stored, or null"
        if recalibrates
        else "ignored here",
        predict=_body(["(void)calibration;", *calls, *(code.finish for code in codes)]),
        vote=_body(
            [
                "(void)state, (void)result, (void)vote;",
                *votes,
                "return result;",
            ]
        ),
    )


def _codes(model: IntegerModel, name: str, recalibrates: bool = False) -> list[CCode]:
    return [stage.c_code(model.shape, name, recalibrates) for stage in model.stages]


def _body(statements: Iterable[str]) -> str:
    return textwrap.indent("\n".join(filter(None, statements)), "  ")
