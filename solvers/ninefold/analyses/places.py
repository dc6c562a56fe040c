"""The places of an answer, by dotted path, each with what its field declares.

An answer may be an object of the library or JSON from a server. The command uses this module, `readings`
and `judge`, so they import nothing heavy.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property
from typing import Any

from ninefold.meaning import Meaning

Json = dict[str, Any]


class Schema:
    """A JSON schema, with its reference followed and its choice of null dropped."""

    def __init__(self, schema: Json, definitions: Mapping[str, Json]) -> None:
        self.is_nullable = {"type": "null"} in schema.get("anyOf", ())
        while True:
            choices = [each for each in schema.get("anyOf", ()) if each.get("type") != "null"]
            if "$ref" not in schema and len(choices) != 1:
                break
            inner = choices[0] if choices else definitions[schema["$ref"].rpartition("/")[2]]
            schema = inner | {key: fact for key, fact in schema.items() if key not in ("$ref", "anyOf")}
        self.json, self._definitions = schema, definitions
        self.meaning = Meaning.published(schema)

    @cached_property
    def fields(self) -> dict[str, "Schema"]:
        return {
            name: Schema(each, self._definitions) for name, each in self.json.get("properties", {}).items()
        }

    @cached_property
    def item(self) -> "Schema":
        """Of a list or a map, whose declarations it shares. Empty for anything else."""
        own = self.json.get("items") or self.json.get("additionalProperties")
        shared = {key: fact for key, fact in self.json.items() if key.startswith("x-")}
        return Schema(shared | own if isinstance(own, dict) else {}, self._definitions)


def position(word: str) -> int | None:
    """A step of a path as a place in a list, if it is one."""
    return int(word) if re.fullmatch("0|[1-9][0-9]{0,8}", word) else None


def leading(steps: Sequence[str], names: Any) -> str | None:
    """The longest of `names` with which a path begins: a name may itself hold dots."""
    starts = (".".join(steps[:length]) for length in range(len(steps), 0, -1))
    return next((start for start in starts if start in names), None)


def _members(value: Any) -> Mapping[str, Any]:
    return value if isinstance(value, dict) else getattr(value, "__dict__", {})


@dataclass(slots=True)
class Place:
    value: Any
    schema: Schema
    key: str = ""
    outer: "Place | None" = None

    def __contains__(self, key: str) -> bool:
        return key in _members(self.value)

    def __getitem__(self, key: str) -> "Place":
        """A field, an entry or an item. Its value is None if the answer has none."""
        is_list = isinstance(self.value, list)
        value = self.value[int(key)] if is_list else _members(self.value).get(key)
        return Place(value, self.schema.fields.get(key) or self.schema.item, key, self)

    def __iter__(self) -> Iterator["Place"]:
        keys = map(str, range(len(self.value))) if isinstance(self.value, list) else _members(self.value)
        return (self[key] for key in keys)

    def sibling(self, key: str) -> "Place":
        return (self.outer or self)[key]

    def around(self, *keys: str) -> "Place | None":
        """The nearest object around this place that has one of these fields."""
        outer = self.outer
        while outer and _members(outer.value).keys().isdisjoint(keys):
            outer = outer.outer
        return outer

    def path(self, start: "Place | None" = None) -> str:
        if self.outer is None or self is start:
            return ""
        return f"{self.outer.path(start)}.{self.key}".removeprefix(".")

    def find(self, path: str) -> list["Place"]:
        """`*` stands for every item, and an item that has a name goes by it too. Raises `LookupError`."""
        return list(self._find(path.split(".")))

    def _find(self, steps: list[str]) -> Iterator["Place"]:
        if not steps:
            yield self
        elif self.value is None:
            yield from self[steps[0]]._find(steps[1:])
        else:
            key, places = self._first(steps)
            for place in places:
                yield from place._find(steps[key.count(".") + 1 :])

    def _first(self, steps: list[str]) -> tuple[str, list["Place"]]:
        names, first = _members(self.value), steps[0]
        if key := leading(steps, names):
            return key, [self[key]]
        if first == "*" and (every := list(self)):
            return first, every
        if isinstance(self.value, list):
            if (place := position(first)) is not None and place < len(self.value):
                return first, [self[first]]
            items = list(enumerate(_members(item).get("name") for item in self.value))
            names = {name: None for _, name in items if name}
            if key := leading(steps, names):
                return key, [
                    Place(self.value[at], self.schema.item, key, self) for at, name in items if name == key
                ]
        hint = "".join(f" Did you mean `{name}`?" for name in get_close_matches(first, names, n=1))
        raise LookupError(f"The answer has no `{f'{self.path()}.{first}'.removeprefix('.')}`.{hint}")
