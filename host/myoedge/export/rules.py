"""A model's rules as C: one table, one struct of state, and functions that call each part."""

from collections.abc import Iterable, Sequence

from myoedge.export.text import fill, wrapped
from myoedge.rules.controller import Controller
from myoedge.rules.parts.part import Words

_EVENTS = ("begin", "sample", "watch", "halt", "look", "decide")


def rules_headers(controller: Controller) -> list[str]:
    """Those of the core that `rules_source` needs."""
    headers = [*controller.watch.headers, *(part.header for part in controller.parts)]
    return [f"rules/{header}" for header in dict.fromkeys(headers)]


def rules_source(controller: Controller, name: str, in_ram: str = "") -> str:
    """With `in_ram`, the table is the one at that address, and `table_source` is left out."""
    table = f"(const {name}_rules_table *)({in_ram})" if in_ram else f"&{name}_rules"
    tables, calls = controller.tables(), [part.calls() for part in controller.parts]
    return fill(
        "rules.h",
        name=name,
        channels=len(controller.watch.inputs),
        table_members=_lines(
            f"{_c_type(rows)} {key}[{len(rows)}];" for key, rows in tables.items()
        ),
        table="" if in_ram else table_source(controller, name),
        memory_members=_lines(f"{m.c_type} {m.name}[{m.count}];" for m in controller.memory()),
        rules=f"  const {name}_rules_table *rules = {table};\n  (void)rules, (void)parts;",
        **{event: _lines(getattr(each, event) for each in calls) for event in _EVENTS},
    )


def table_source(controller: Controller, name: str) -> str:
    tables = controller.tables().items()
    values = "".join(f"  {{  // {key}\n{_values(rows)}\n  }},\n" for key, rows in tables)
    return f"\nstatic const {name}_rules_table {name}_rules MYO_FLASH = {{\n{values}}};\n"


def _c_type(rows: Sequence[Words] | Sequence[int]) -> str:
    return rows[0].c_name() if isinstance(rows[0], Words) else "uint16_t"


def _values(rows: Sequence[Words] | Sequence[int]) -> str:
    return wrapped((row.c_initializer() if isinstance(row, Words) else row for row in rows), "    ")


def _lines(statements: Iterable[str]) -> str:
    return "\n".join(f"  {line}" for statement in statements for line in statement.splitlines())
