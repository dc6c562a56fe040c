"""Turns JSON into a request, or into faults that point at what the client wrote."""

import re
from collections.abc import Iterable, Iterator, Sequence
from difflib import get_close_matches
from itertools import islice
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails, InitErrorDetails, PydanticCustomError

from ninefold.errors import Fault, InvalidRequestError

MAX_FAULTS = 50
_TAGS = ("family", "type")

Parsed = TypeVar("Parsed", bound=BaseModel)
Path = Sequence[str | int]
PARSING = "parsing"
"""The context of a request that goes straight to a solver, and so may be held in a compact form."""


def parse(model: type[Parsed], data: object) -> Parsed:
    try:
        return model.model_validate(data, context=PARSING)
    except ValidationError as error:
        found = error.errors(include_url=False)[:MAX_FAULTS]
        raise InvalidRequestError(_fault(model, data, details) for details in found) from None


def refuse_all(faults: Iterable[tuple[str, Path]]) -> None:
    """Fail a validator with every one of `faults`, if there are any, so that all can be mended at once.

    Each is a remedy, and the path from what is validated to the field at fault.
    """
    errors = [
        InitErrorDetails(
            type=PydanticCustomError("refused", "{detail}", {"detail": detail, "path": path}), input=None
        )
        for detail, path in islice(faults, MAX_FAULTS)
    ]
    if errors:
        raise ValidationError.from_exception_data("request", errors)


def pointer_to(path: Path) -> str:
    return "".join("/" + _printable(str(step)).replace("~", "~0").replace("/", "~1") for step in path)


def suggestion(word: str, known: Sequence[str]) -> str:
    """A sentence with the nearest known name, or with the known names if none is near."""
    if nearest := get_close_matches(word[:100].lower(), known, n=1):
        return f"Did you mean `{nearest[0]}`?"
    return f"Use one of: {', '.join(known[:20])}{', …' if len(known) > 20 else ''}."


def _printable(text: str) -> str:
    # JSON can spell a lone surrogate, which UTF-8 cannot carry back.
    return text.encode(errors="backslashreplace").decode()


def _fault(model: type[BaseModel], data: object, error: ErrorDetails) -> Fault:
    path = _without_tags(data, error["loc"])
    context = error.get("ctx", {})
    if error["type"].startswith("union_tag"):
        path.append(context["discriminator"].strip("'"))
    path.extend(context.get("path", ()))
    return Fault(pointer_to(path), _printable(_detail(model, error)))


def _without_tags(data: Any, location: Path) -> list[str | int]:
    """Pydantic puts the tag of a union's member into a location; the client wrote no such key."""
    path: list[str | int] = []
    tag_passed = False
    for step in location:
        if isinstance(data, dict):
            if not tag_passed and any(_is_tag(data.get(key), step) for key in _TAGS):
                tag_passed = True
                continue
            data = data.get(step)
        elif isinstance(data, list) and isinstance(step, int):
            data = data[step]
        path.append(step)
        tag_passed = False
    return path


def _is_tag(value: object, step: str | int) -> bool:
    return isinstance(value, str) and value.lower() == step


def _models_in(annotation: object) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)


def _fields_at(model: type[BaseModel], location: Path) -> list[str]:
    candidates = [model]
    for step in location:
        tagged = [
            candidate
            for candidate in candidates
            for key in _TAGS
            if key in candidate.model_fields and step in get_args(candidate.model_fields[key].annotation)
        ]
        if tagged and len(candidates) > 1:
            candidates = tagged
        elif isinstance(step, str):
            fields = [each.model_fields[step] for each in candidates if step in each.model_fields]
            candidates = [inner for field in fields for inner in _models_in(field.annotation)] or candidates
    return list(dict.fromkeys(name for candidate in candidates for name in candidate.model_fields))


def _detail(model: type[BaseModel], error: ErrorDetails) -> str:
    context = error.get("ctx", {})
    match error["type"]:
        case "refused":
            return str(context["detail"])
        case "extra_forbidden":
            *parent, name = error["loc"]
            return f"There is no such field. {suggestion(str(name), _fields_at(model, parent))}"
        case "missing":
            return f"Add `{error['loc'][-1]}`: it is required."
        case "union_tag_not_found":
            return f"Add `{context['discriminator'].strip(chr(39))}`: it says which kind of object this is."
        case "union_tag_invalid":
            known = [tag.strip("'") for tag in context["expected_tags"].split(", ")]
            return f"There is no such kind. {suggestion(context['tag'], known)}"
        case "literal_error":
            return f"Use {context['expected'].replace(chr(39), '`')}."
        case kind if kind in _SCALARS:
            return _wrong_type(kind, error["input"])
        case "greater_than_equal" if context["ge"] > 0 and isinstance(context["ge"], float):
            return f"Give a positive number, at least {context['ge']:g}."
        case kind if kind in _BOUNDS:
            [bound] = context.values()
            return f"Give a number that is {_BOUNDS[kind]} {bound:{',' if isinstance(bound, int) else 'g'}}."
        case "too_short":
            return f"Give at least {context['min_length']:,}; there are {context['actual_length'] or 'none'}."
        case kind:
            return _REMEDIES[kind].format(**context) if kind in _REMEDIES else f"{error['msg']}."


def _wrong_type(kind: str, given: object) -> str:
    """Only text that would be right without its quotes gets that advice: a form's user typed none."""
    wanted, spelling = _SCALARS[kind]
    if not isinstance(given, str) or not given:
        return f"Give {wanted}."
    if re.fullmatch(spelling, given[:100]):
        return f"Give {wanted}, without quotes."
    return f"Give {wanted}, not “{given[:40]}”."


_BOUNDS = {
    "greater_than_equal": "at least",
    "less_than_equal": "at most",
    "greater_than": "more than",
    "less_than": "less than",
}
_SCALARS = {
    "float_type": ("a number", r"-?\d+(\.\d+)?([eE][-+]?\d+)?"),
    "int_type": ("a whole number", r"-?\d+"),
    "bool_type": ("true or false", "true|false"),
}
_REMEDIES = {
    "finite_number": "Give a finite number: NaN, Infinity and numbers past 1e308 cannot be used.",
    "float_parsing": "Give a number.",
    "int_parsing": "Give a whole number.",
    "bool_parsing": "Give true or false.",
    "too_long": "Give at most {max_length:,} items.",
    "string_too_long": "Give at most {max_length:,} characters.",
    "string_too_short": "Fill this in.",
    "string_type": "Give text, in quotes.",
    "list_type": "Give a list, in square brackets.",
    **dict.fromkeys(("dict_type", "model_type", "model_attributes_type"), "Give a JSON object, in braces."),
    "recursion_loop": "This is nested too deeply; flatten it.",
}
