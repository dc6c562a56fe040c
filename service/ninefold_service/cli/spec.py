"""The operations, read from the OpenAPI spec: the catalog itself takes too long to import for `--help`."""

import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from ninefold.analyses.places import Json, Schema


@cache
def _spec() -> Json:
    here = Path(__file__)
    in_wheel = here.with_name("openapi.json")
    source = in_wheel if in_wheel.exists() else here.parents[3] / "openapi" / "openapi.json"
    spec: Json = json.loads(source.read_bytes())
    return spec


def _schema(schema: Json) -> Schema:
    return Schema(schema, _spec()["components"]["schemas"])


@dataclass(frozen=True)
class Route:
    name: str
    path: str
    summary: str
    description: str
    request: Schema
    answer: Schema
    example: object
    file_types: list[str]
    """The media types that it takes besides JSON, the main one first."""
    file_options: dict[str, Schema]
    writes_csv: bool


def _route(path: str, post: Json) -> Route:
    takes, gives = post["requestBody"]["content"], post["responses"]["200"]["content"]
    options = {
        each["name"]: _schema(each["schema"] | {"description": each.get("description", "")})
        for each in post.get("parameters", ())
        if each.get("in") == "query"
    }
    return Route(
        name=post["x-operation"],
        path=path,
        summary=post["summary"],
        description=post["description"],
        request=_schema(takes["application/json"]["schema"]),
        answer=_schema(gives["application/json"]["schema"]),
        example=next(iter(takes["application/json"]["examples"].values()))["value"],
        file_types=[each for each in takes if each != "application/json"],
        file_options=options,
        writes_csv="text/csv" in gives,
    )


@cache
def routes() -> list[Route]:
    paths = _spec()["paths"].items()
    return [_route(path, each["post"]) for path, each in paths if "x-operation" in each.get("post", {})]


def index_schema(operation: str, index: str) -> Schema:
    """Of a dotted path into the answer of the model that an analysis studies."""
    schema = next(each.answer for each in routes() if each.name == operation.partition(".")[0])
    for step in index.split("."):
        # A step that leads nowhere is the rest of a name with dots in it.
        schema = schema.fields.get(step) or (schema.item if schema.item.json else schema)
    return schema
