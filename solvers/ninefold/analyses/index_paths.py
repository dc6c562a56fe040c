"""The indices of a model's answer, by dotted path: which there are, and what a request needs for them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

from pydantic import BaseModel

from ninefold.analyses.parameters import Step, locate, named_block
from ninefold.analyses.places import Place, Schema, position
from ninefold.analyses.readings import ERRORS, Reading, read
from ninefold.analyses.typed import AnalysisRequest
from ninefold.analyses.variants import changed
from ninefold.errors import InvalidRequestError
from ninefold.models.system.blocks import GroupBlock, NetworkBlock
from ninefold.schema import Request, refuse
from ninefold.validation import suggestion

_ASKED_BY = {"transient": "times", "sla.tiers": "sla.tiers"}
"""Lists of an answer that have an item for each one of a list in the request."""
_OPTIONAL = {"transient": ("times", None), "sla": ("sla", None), "cut_set": ("cut_sets", 0)}
"""By how an index begins: the field that asks for its work, and the value that saves it."""
_DEFAULT_ITEMS = 10


def _schema_of(answer: Any) -> Schema:
    schema = answer.model_json_schema()
    return Schema(schema, schema.get("$defs", {}))


schema_of: Callable[[type[BaseModel]], Schema] = cache(_schema_of)


def top_of(answer: BaseModel) -> Place:
    return Place(answer, schema_of(type(answer)))


def find(top: Place, path: str) -> Place:
    """Its value is None if this answer has no such item."""
    try:
        return top.find(path)[0] if path else top
    except LookupError:
        return Place(None, Schema({}, {}))


def read_index(answer: BaseModel, index: str, *, distrust: bool = False) -> Reading:
    return read(find(top_of(answer), index), distrust=distrust)


def _figures(schema: Schema) -> dict[str, Schema]:
    return {
        name: field
        for name, field in schema.fields.items()
        if not (name in ("solution", "warnings") or field.meaning.setting or field.meaning.kind in ERRORS)
    }


def _items_asked(base: Request, listed: str) -> int:
    return len(locate(base, _ASKED_BY[listed]).value or ()) if listed in _ASKED_BY else 0


def default_indices(schema: Schema, base: Request, prefix: str = "") -> Iterator[str]:
    """Every index outside a list, and those of the first mission times and tiers."""
    for name, field in _figures(schema).items():
        path = prefix + name
        if field.json.get("type") == "number":
            yield path
        elif path != "sla" or getattr(base, "sla", None):
            for place in range(min(_items_asked(base, path), _DEFAULT_ITEMS)):
                yield from default_indices(field.item, base, f"{path}.{place}.")
            yield from default_indices(field, base, f"{path}.")


def check_index(request: AnalysisRequest, index: str, *path: Step) -> Schema:
    """For a validator: refuses, at `path`, an index that is not a number of the model's answer."""
    schema, words, way = schema_of(request.subject.answer), index.split("."), ""
    if words[0] == "sla" and not getattr(request.base, "sla", None):
        refuse("Add `sla` to `base`, with its `period` and `tiers`.", *path)
    while words:
        word, fields = words[0], _figures(schema)
        if "rank" in schema.item.fields:
            if position(word) is not None:
                refuse("This list is ranked anew at each solve; put the block's name here.", *path)
            try:
                word, _ = named_block(request.base, words)
            except InvalidRequestError as error:
                refuse(str(error), *path)
            if isinstance(locate(request.base, f"blocks.{word}").value, GroupBlock | NetworkBlock):
                refuse(f"`{word}` is made of other blocks, and only those have figures; name one.", *path)
        elif schema.json.get("type") == "array":
            if (place := position(word)) is None:
                refuse(f"Put the number of a list's item, counted from 0, in place of `{word}`.", *path)
            if way in _ASKED_BY and place >= (count := _items_asked(request.base, way)):
                refuse(f"`base` has {count} `{_ASKED_BY[way]}`, counted from 0; add this one there.", *path)
        elif fields and word not in fields:
            refuse(f"There is no index `{word}`. {suggestion(word, list(fields))}", *path)
        elif not fields and not schema.item.json:
            refuse(f"End the path before `{word}`.", *path)
        schema, words = fields.get(word) or schema.item, words[word.count(".") + 1 :]
        way = f"{way}.{word}".removeprefix(".")
    if schema.json.get("type") not in ("number", "integer"):
        refuse("Name one number of the answer, such as `unavailability` or `transient.0.reliability`.", *path)
    return schema


def asking_for(base: Request, paths: Sequence[str], *, alone: bool = False) -> Request:
    """`base`, made to compute an optional MTTF if the paths name it; `alone`, no optional work but theirs."""
    wants_mttf = any(path in ("mttf", "log10_mttf") for path in paths)
    values: dict[str, Any] = {"include_mttf": wants_mttf} if wants_mttf or alone else {}
    for start, (field, nothing) in _OPTIONAL.items():
        if alone and not any(path.startswith((start, field)) for path in paths):
            values[field] = nothing
    values = {field: value for field, value in values.items() if getattr(base, field, value) != value}
    wants_lists = any(path.startswith(("sla.down_time_quantiles", "sla.curve")) for path in paths)
    if alone and values.get("sla", getattr(base, "sla", None)) and not wants_lists:
        values["sla.include_distribution"] = False
    return changed(base, values) if values else base


def asked_item(index: str) -> str | None:
    """The mission time or the tier that an index belongs to, as a path into the request."""
    for listed, asking in _ASKED_BY.items():
        if index.startswith(f"{listed}."):
            return f"{asking}.{index.removeprefix(f'{listed}.').partition('.')[0]}"
    return None


@dataclass(frozen=True)
class Narrowed:
    """A request without the work that one index does not need."""

    base: Request
    index: str
    item: str | None
    """The one mission time or tier that is left, by its path in the whole request."""

    def path_of(self, parameter: str) -> str | None:
        """Where a parameter of the whole request stands here; None if the index does not depend on it."""
        if self.item and f"{parameter}.".startswith(f"{self.item}."):
            return f"{self.item.rpartition('.')[0]}.0{parameter.removeprefix(self.item)}"
        field = parameter.partition(".")[0]
        is_dropped = field in ("times", "sla") and getattr(self.base, field) is None
        is_another = self.item and parameter.startswith(self.item.rpartition(".")[0] + ".")
        return None if is_dropped or is_another else parameter


def narrowed(base: Request, index: str) -> Narrowed:
    base = asking_for(base, [index], alone=True)
    if not (item := asked_item(index)):
        return Narrowed(base, index, None)
    asking, _, place = item.rpartition(".")
    only = changed(base, {asking: [locate(base, item).value]})
    return Narrowed(only, index.replace(f".{place}.", ".0.", 1), item)
