"""Prints any answer as tables, by what its fields declare. `--json` has what they leave out."""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

from rich import box
from rich.console import Console, RenderableType
from rich.table import Table
from rich.text import Text

from ninefold.analyses.places import Json, Place
from ninefold_service.cli.wording import DOUBT, figure, label, number, plain

MOST_ROWS = 50
_LEADING = ("availability", "nines", "downtime_minutes_per_year", "mttf")
_BLOCK_COLUMNS = ("name", "nines", "downtime_minutes_per_year", "share_of_downtime", "share_of_failures")
# Said elsewhere in the report, or of use only to programs and plots.
_LEFT_OUT = {
    *("operation", "time_unit", "solution", "warnings", "log10_mttf", "trials", "draws", "elasticity_errors"),
    *("names", "units", "curve", "source"),
}

Row = dict[str, str]


def _is_single(place: Place) -> bool:
    return not isinstance(place.value, dict | list)


def _law(law: Json) -> str:
    parts = (f"{name} {number(value, 6)}" for name, value in law.items() if isinstance(value, int | float))
    return f"{law['family']}: {', '.join(parts)}" + (f" ({law['unit']}s)" if law.get("unit") else "")


def _error(solution: Json) -> str:
    error = solution["error_estimate"]
    return "unknown" if error is None else f"{number(100 * error, 2)}%" if error >= 1e-5 else f"{error:.0e}"


def _summary(result: Place) -> Iterator[tuple[str, str]]:
    """A model's answer within a row."""
    yield from ((label(name), figure(result[name])) for name in _LEADING if name in result)
    for place, tier in enumerate(result["sla"]["tiers"]):
        yield f"Miss tier {place}", figure(tier["miss_probability"])
    if result["sla"]["expected_credit"].value:
        yield "Expected credit", figure(result["sla"]["expected_credit"])
    yield "Error", _error(result["solution"].value)


def _cells(item: Place, units: Json) -> Iterator[tuple[str, str]]:
    for field in map(item.__getitem__, _BLOCK_COLUMNS) if "rank" in item else item:
        heading = label(field.key)
        if field.key in _LEFT_OUT:
            continue
        if _is_single(field):
            yield heading, figure(field)
        elif "family" in field:
            yield heading, _law(field.value)
        elif "detail" in field:
            yield heading, plain(field.value["detail"])
        elif "solution" in field:
            yield from _summary(field)
        elif field.key == "quantiles":
            yield from ((f"{100 * each['probability'].value:g}%", figure(each["value"])) for each in field)
        elif isinstance(field.value, list):
            if all(isinstance(each, str) for each in field.value):
                yield heading, plain(", ".join(field.value))
        elif not field.schema.fields:
            for each in filter(_is_single, field):
                yield plain(", ".join(filter(None, (each.key, units.get(each.key))))), figure(each)


def _rows(listed: Place, top: Place) -> Iterator[Row]:
    """Of a list of objects, or of a map by index or parameter."""
    names, units = top["names"].value or {}, top["units"].value or {}
    for item in listed:
        key = {"Name": plain(names.get(item.key, item.key))} if isinstance(listed.value, dict) else {}
        if not _is_single(item):
            yield key | dict(_cells(item, units))
        elif errors := item.schema.meaning.error:
            yield key | {"Value": figure(item), "Error": figure(top[errors][item.key])}


def _confidence_bounds(fits: Place) -> Iterator[Row]:
    for fit in fits:
        for estimate in fit["parameters"]:
            ends = {label(end): figure(estimate[end]) for end in ("lower", "estimate", "upper")}
            spread = {"Distribution": _law(law) if (law := estimate["distribution"].value) else "-"}
            yield {"Family": fit["law"]["family"].value, "Parameter": estimate.key} | ends | spread


def _table(title: str, all_rows: Iterable[Row]) -> Iterator[RenderableType]:
    if not (rows := list(islice(all_rows, MOST_ROWS + 1))):
        return
    headings = list(
        dict.fromkeys(name for row in rows for name, cell in row.items() if cell not in ("-", "no"))
    )
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for at, heading in enumerate(headings):
        widest = max(len(row.get(heading, "-")) for row in rows)
        width = max(widest, *map(len, heading.split() or [""]))
        is_text = all(row.get(heading, "-")[:1].isalpha() for row in rows)
        table.add_column(Text(heading), justify="left" if is_text or not at else "right", width=width)
    for row in rows[:MOST_ROWS]:
        table.add_row(*(Text(row.get(heading, "-")) for heading in headings))
    yield Text(f"\n{title}", "bold")
    yield table
    if len(rows) > MOST_ROWS:
        yield Text(f"These are the first {MOST_ROWS}; --json gives them all.", "dim")


def _section(answer: Place, top: Place, title: str = "") -> Iterator[RenderableType]:
    figures = Table.grid(padding=(0, 3))
    later: list[RenderableType] = []
    for name in dict.fromkeys((*_LEADING, *answer.value)):
        field, style = answer[name], "bold" if name in _LEADING else ""
        if name in _LEFT_OUT or name not in answer:
            continue
        if name == "explanation":
            yield Text(f"{plain(field.value)}\n")
        elif _is_single(field) or "family" in field:
            if (shown := figure(field) if _is_single(field) else _law(field.value)) != "-":
                figures.add_row(Text(label(name), style), Text(shown, style))
        elif name == "groups":
            for group in (each for each in field if "fits" in each):
                later += _section(group, top, plain(group["name"].value))
        elif field.schema.fields:
            later += _section(field, top, label(name))
        elif isinstance(field.value, dict) or field.schema.item.fields:
            later += _table(label(name), _rows(field, top))
            later += _table("Confidence bounds", _confidence_bounds(field) if name == "fits" else ())
    if solution := answer["solution"].value:
        figures.add_row("Method", Text(plain(solution["method"].replace("_", " "))))
        figures.add_row("Relative error", _error(solution))
    if title and (figures.rows or later):
        yield Text(f"\n{title}", "bold")
    if figures.rows:
        yield figures
    yield from later


def _gathered(value: Any, key: str, block: str | None = None) -> Iterator[tuple[str | None, Any]]:
    """The items of every list of this name, however deep, each after the name of the block that it is in."""
    if isinstance(value, dict):
        block = value["name"] if "rank" in value else block
        if isinstance(own := value.get(key), list):
            yield from ((block, item) for item in own)
        value = list(value.values())
    if isinstance(value, list):
        for inner in value:
            yield from _gathered(inner, key, block)


def _doubts(answer: Place) -> Iterator[str]:
    """The answer's own unconverged figures, and then each block's."""
    by_block: dict[str | None, list[str]] = {None: []}
    for block, path in dict.fromkeys(_gathered(answer.value, "unconverged")):
        by_block.setdefault(block, []).append(path)
    for block, paths in by_block.items():
        if paths:
            heading = "NOT CONVERGED" if block is None else f"Not converged in the block {block}"
            yield f"{DOUBT} {heading}: {', '.join(paths[:MOST_ROWS])}"


def print_report(answer: Place) -> None:
    console = Console(highlight=False)
    roomy = console.options.update_width(10_000)
    for part in _section(answer, answer):
        # A table that is too wide runs over the edge: squeezed, it would lose digits.
        console.width = console.measure(part, options=roomy).maximum
        console.print(part)
    warnings = (f"Warning: {notice['message']}" for _, notice in _gathered(answer.value, "warnings"))
    for note in (*islice(_doubts(answer), MOST_ROWS), *islice(dict.fromkeys(warnings), MOST_ROWS)):
        console.print(Text(plain(note), "yellow"), soft_wrap=True)
