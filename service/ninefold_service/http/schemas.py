"""The spec's named schemas. Their names become the types of generated clients."""

from functools import cache
from typing import Any

from pydantic import BaseModel
from pydantic.alias_generators import to_pascal
from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from ninefold.catalog import OPERATIONS
from ninefold_service.http.status import Health
from ninefold_service.jobs.records import Job, JobPage
from ninefold_service.problems import Problem

Json = dict[str, Any]

# Pydantic writes out an enumeration or a union wherever it is used, and a generator makes a new type of each
# copy. The one found at each of these fields gets a name, and every copy of it refers to that.
_NAMED_CHOICES = {
    "Block": ("SystemRequest", "root"),
    "Effort": ("HyperexpRequest", "effort"),
    "FitFamily": ("FitRequest", "family"),
    "FittedLaw": ("Fit", "law"),
    "HyperexpMethod": ("HyperexpRequest", "method"),
    "JobStatus": ("Job", "status"),
    "Law": ("HyperexpRequest", "repair"),
    "Standby": ("SeriesRequest", "standby"),
    "TimeUnit": ("SeriesRequest", "time_unit"),
    "Verdict": ("SizingOption", "verdict"),
}
_CHOICE_KEYS = ("enum", "type", "oneOf", "discriminator")


class _Generator(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        # Generators name a type after its title, and one made from a field's name clashes with its namesakes.
        return False

    def handle_ref_overrides(self, json_schema: Json) -> Json:
        # Pydantic would drop a field's description where it is the same as that of the field's type.
        return json_schema


def ref(name: str) -> Json:
    return {"$ref": f"#/components/schemas/{name}"}


@cache
def _models() -> Json:
    models: list[type[BaseModel]] = [Job, JobPage, Problem, Health]
    models += [model for each in OPERATIONS.values() for model in (each.request, each.answer)]
    _, document = models_json_schema(
        [(model, "validation") for model in models],
        ref_template="#/components/schemas/{model}",
        schema_generator=_Generator,
    )
    # A generator would number a map that is one choice of several.
    for name, model in document["$defs"].items():
        for field, schema in model.get("properties", {}).items():
            for choice in schema.get("anyOf", ()):
                if choice.get("type") == "object":
                    choice.setdefault("title", name + to_pascal(field))
    return dict(document["$defs"])


def _choice(schema: Json) -> Json:
    return {key: schema[key] for key in _CHOICE_KEYS if key in schema}


@cache
def _choices() -> Json:
    fields = {name: _models()[model]["properties"][field] for name, (model, field) in _NAMED_CHOICES.items()}
    return {name: _choice(field.get("anyOf", [field])[0]) for name, field in fields.items()}


def _with_names(node: Any) -> Any:
    if isinstance(node, list):
        return [_with_names(item) for item in node]
    if not isinstance(node, dict):
        return node
    if "enum" in node or "oneOf" in node:
        for name, choice in _choices().items():
            if _choice(node) == choice:
                return ref(name) | {key: value for key, value in node.items() if key not in choice}
    return {key: _with_names(value) for key, value in node.items()}


def fields_of(model: type[BaseModel]) -> dict[str, Json]:
    """The schemas of a flat model's fields."""
    return dict(_with_names(model.model_json_schema(schema_generator=_Generator)["properties"]))


def component_schemas() -> Json:
    answers = {name: ref(each.answer.__name__) for name, each in OPERATIONS.items()}
    result = {
        "description": "The answer of any operation, told apart by `operation`.",
        "oneOf": list(answers.values()),
        "discriminator": {
            "propertyName": "operation",
            "mapping": {name: answer["$ref"] for name, answer in answers.items()},
        },
    }
    named = {name: {"title": name, **each} for name, each in (_choices() | {"JobResult": result}).items()}
    return dict(sorted((_with_names(_models()) | named).items()))
