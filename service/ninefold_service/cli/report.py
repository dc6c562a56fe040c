"""Prints any answer as tables. The spec says which figures are times and which are rates."""

import math
import re
from collections.abc import Iterator
from typing import Any

from rich import box
from rich.console import Console, RenderableType
from rich.table import Table
from rich.text import Text

from ninefold.units import UnitName
from ninefold_service.cli.outline import outline
from ninefold_service.cli.spec import Json, field_of, resolve
from ninefold_service.cli.wording import COMPLEMENTS, duration, label, number, percentage, plain

MOST_ROWS = 50
_LEADING = ("availability", "nines", "downtime_minutes_per_year", "mttf")
# Said elsewhere in the report, or of use only to programs.
_LEFT_OUT = ("operation", "time_unit", "solution", "warnings", "log10_mttf")


def _figure(owner: Json, name: str, schema: Json, unit: UnitName) -> str:
    value, meaning = owner.get(name), schema.get("description", "")
    if name == "mttf" and value is None and (size := owner.get("log10_mttf")):
        return f"{10 ** (size % 1):.3g}e{math.floor(size)} {unit}s"
    if value is None:
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, int | float):
        return plain(str(value))
    if isinstance(rest := owner.get(COMPLEMENTS.get(name, "")), float):
        underflows = rest == 0 and owner.get("nines")
        return f"1 - 1e-{math.floor(owner['nines'])}" if underflows else percentage(value, rest)
    if name == "nines":
        # Cut, not rounded: 4.999 is not five nines.
        return f"{math.floor(round(value * 100, 10)) / 100:.2f}"
    if name == "downtime_minutes_per_year":
        return duration(value, "minute")
    if name == "error_estimate":
        return number(value, 2)
    if re.search(r"\bin\s+(the\s+system's\s+)?`time_unit`", meaning):
        return duration(value, unit)
    if re.search(r"\bper\s+`time_unit`", meaning):
        return f"{number(value)} per {unit}"
    return f"1 - {number(1 - value, 2)}" if 0.99999 < value < 1 else number(value)


def _is_single(value: object) -> bool:
    return not isinstance(value, dict | list)


def _cells(item: Json, schema: Json, unit: UnitName) -> Iterator[tuple[str, str]]:
    """A row: its own single values, the leading indices of an answer in it, and what else it maps."""
    for name, value in item.items():
        field = field_of(schema, name)
        if name in _LEFT_OUT or isinstance(value, list):
            continue
        if _is_single(value):
            yield label(name), _figure(item, name, field, unit)
        elif "detail" in value:
            yield label(name), plain(value["detail"])
        elif "solution" in value:
            for index in filter(value.__contains__, _LEADING):
                yield label(index), _figure(value, index, field_of(field, index), value["time_unit"])
            yield "Error", _error(value["solution"])
        elif "properties" not in field:
            yield from (
                (plain(key), _figure(value, key, {}, unit)) for key in value if _is_single(value[key])
            )


def _rows(title: str, items: list[Json], schema: Json, unit: UnitName) -> Iterator[RenderableType]:
    rows = [dict(_cells(item, schema, unit)) for item in items[:MOST_ROWS]]
    headings = list(dict.fromkeys(name for row in rows for name, cell in row.items() if cell != "-"))
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for at, heading in enumerate(headings):
        widest = max(len(row.get(heading, "-")) for row in rows)
        width = max(widest, *map(len, heading.split() or [""]))
        is_text = all(row.get(heading, "-")[:1].isalpha() for row in rows)
        table.add_column(Text(heading), justify="left" if is_text or not at else "right", width=width)
    for row in rows:
        table.add_row(*(Text(row.get(heading, "-")) for heading in headings))
    yield Text(f"\n{title}", "bold")
    yield table
    if len(items) > MOST_ROWS:
        yield Text(f"... and {len(items) - MOST_ROWS:,} more; --json gives them all.", "dim")


def _error(solution: Json) -> str:
    error = solution["error_estimate"]
    size = "unknown" if error is None else f"{number(100 * error, 2)}%" if error >= 1e-5 else f"{error:.0e}"
    return size if solution["converged"] else f"{size}, NOT CONVERGED"


def _section(answer: Json, schema: Json, unit: UnitName, title: str = "") -> Iterator[RenderableType]:
    unit = answer.get("time_unit") or unit
    names = [name for name in (*_LEADING, *answer) if name in answer and name not in _LEFT_OUT]
    figures = Table.grid(padding=(0, 3))
    later: list[RenderableType] = []
    for name in dict.fromkeys(names):
        value, field = answer[name], field_of(schema, name)
        if name == "explanation":
            yield Text(f"{plain(value)}\n")
        elif _is_single(value):
            if (shown := _figure(answer, name, field, unit)) != "-" or name in _LEADING:
                style = "bold" if name in _LEADING else ""
                figures.add_row(Text(label(name), style), Text(shown, style))
        elif isinstance(value, dict):
            later.extend(_section(value, field, unit, label(name)))
        elif value and isinstance(value[0], dict):
            later.extend(_rows(label(name), value, resolve(field.get("items", {})), unit))
    if solution := answer.get("solution"):
        figures.add_row("Method", Text(plain(solution["method"].replace("_", " "))))
        figures.add_row("Relative error", _error(solution))
        if bound := solution.get("unavailability_upper_bound"):
            figures.add_row("Unavailability at most", f"{number(bound, 3)}, with 95% confidence")
    if title and (figures.rows or later):
        yield Text(f"\n{title}", "bold")
    if figures.rows:
        yield figures
    yield from later


def _warnings(value: Any) -> Iterator[str]:
    if isinstance(value, dict):
        yield from (notice["message"] for notice in value.get("warnings", ()))
        value = list(value.values())
    if isinstance(value, list):
        for inner in value:
            yield from _warnings(inner)


def print_report(answer: Json, schema: Json) -> None:
    console = Console(highlight=False)
    roomy = console.options.update_width(10_000)
    for part in _section(outline(answer), schema, "hour"):
        # A table that is too wide runs over the edge: squeezed, it would lose digits.
        console.width = console.measure(part, options=roomy).maximum
        console.print(part)
    for message in list(dict.fromkeys(_warnings(answer)))[:MOST_ROWS]:
        console.print(Text(f"Warning: {plain(message)}", "yellow"), soft_wrap=True)
