"""Cuts an answer down to what reads well in a terminal. `--json` has the rest."""

from ninefold_service.cli.spec import Json
from ninefold_service.cli.wording import number

_BLOCK_COLUMNS = (
    "name",
    "nines",
    "downtime_minutes_per_year",
    "share_of_downtime",
    "share_of_failures",
)
_ONLY_FOR_PROGRAMS = ("trials", "draws", "frontier_complete", "elasticity_errors")


def _law(law: Json) -> str:
    parts = (f"{name} {number(value, 6)}" for name, value in law.items() if isinstance(value, int | float))
    return f"{law['family']}: {', '.join(parts)}" + (f" ({law['unit']}s)" if law.get("unit") else "")


def _spread(index: str, spread: Json) -> Json:
    quantiles = {f"{100 * each['probability']:g}%": each["value"] for each in spread["quantiles"]}
    return {"index": index, "mean": spread["mean"], "mean_error": spread["mean_error"], **quantiles}


def _bounds(fits: list[Json]) -> list[Json]:
    return [
        {"family": fit["law"]["family"], "parameter": name}
        | {end: estimate[end] for end in ("lower", "estimate", "upper")}
        for fit in fits
        for name, estimate in fit["parameters"].items()
    ]


def outline(answer: Json) -> Json:
    """The answer with its maps and nested objects turned into rows."""
    shown = {name: value for name, value in answer.items() if name not in _ONLY_FOR_PROGRAMS}
    if "blocks" in answer:
        shown["blocks"] = [{name: block[name] for name in _BLOCK_COLUMNS} for block in answer["blocks"]]
    if "elasticities" in answer:
        errors = answer["elasticity_errors"]
        shown["elasticities"] = [
            {"parameter": name, "elasticity": value, "error": errors[name] and number(errors[name], 1)}
            for name, value in answer["elasticities"].items()
        ]
        shown["one_more"] = [{"parameter": name, **effect} for name, effect in answer["one_more"].items()]
    if "indices" in answer:
        shown["indices"] = [_spread(index, spread) for index, spread in answer["indices"].items()]
    if "fits" in answer:
        shown["fits"] = [
            {"law": _law(fit["law"])} | {name: fit[name] for name in ("mean", "aicc", "weight")}
            for fit in answer["fits"]
        ]
        shown["confidence_bounds"] = _bounds(answer["fits"])
        shown["bounding_law"] = answer["bounding_law"] and _law(answer["bounding_law"])
    return shown
