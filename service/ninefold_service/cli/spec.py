"""The operations, read from the OpenAPI spec: the catalog itself takes too long to import for `--help`."""

import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

Json = dict[str, Any]


@cache
def _spec() -> Json:
    here = Path(__file__)
    in_wheel = here.with_name("openapi.json")
    source = in_wheel if in_wheel.exists() else here.parents[3] / "openapi" / "openapi.json"
    spec: Json = json.loads(source.read_bytes())
    return spec


def resolve(schema: Json) -> Json:
    """Follow a reference and drop the choice of null."""
    if "$ref" in schema:
        inner = _spec()["components"]["schemas"][schema["$ref"].rpartition("/")[2]]
    elif len(choices := [each for each in schema.get("anyOf", ()) if each.get("type") != "null"]) == 1:
        inner = choices[0]
    else:
        return schema
    return resolve(inner) | {key: value for key, value in schema.items() if key not in ("$ref", "anyOf")}


def field_of(schema: Json, name: str) -> Json:
    """The schema of an object's field; empty if the spec does not know it, as with a newer server."""
    return resolve(schema.get("properties", {}).get(name, {}))


@dataclass(frozen=True)
class Route:
    name: str
    path: str
    summary: str
    description: str
    request: Json
    answer: Json
    example: object
    csv_options: dict[str, str] | None
    """The help for each option of a CSV file; None if the operation reads none."""
    writes_csv: bool


def _route(path: str, post: Json) -> Route:
    takes, gives = post["requestBody"]["content"], post["responses"]["200"]["content"]
    options = {
        each["name"]: each.get("description", "")
        for each in post.get("parameters", ())
        if each.get("in") == "query"
    }
    return Route(
        name=post["x-operation"],
        path=path,
        summary=post["summary"],
        description=post["description"],
        request=resolve(takes["application/json"]["schema"]),
        answer=resolve(gives["application/json"]["schema"]),
        example=next(iter(takes["application/json"]["examples"].values()))["value"],
        csv_options=options if "text/csv" in takes else None,
        writes_csv="text/csv" in gives,
    )


def routes() -> list[Route]:
    paths = _spec()["paths"].items()
    return [_route(path, each["post"]) for path, each in paths if "x-operation" in each.get("post", {})]
