"""The parameters of a request, by dotted path, and the requests that differ from it in some of them."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from operator import itemgetter
from typing import Any

from pydantic import BaseModel, ValidationError

from ninefold.errors import Fault, InvalidRequestError
from ninefold.laws.forms import BaseLaw, EmpiricalLaw
from ninefold.schema import Request, refuse
from ninefold.validation import parse, suggestion

Step = str | int
_Tree = dict[Step, Any]
"""Steps that lead to the place of a value in a list of values."""
_Builder = Callable[[Sequence[Any]], Any]

_SETTINGS = ("tolerance", "times")
_COUNTS = ("spares", "repairers")


def position(word: str) -> int | None:
    """A step of a path as a place in a list, if it is one."""
    return int(word) if word.isascii() and word.isdigit() and len(word) < 10 else None


def locate(base: Request, parameter: str) -> tuple[tuple[Step, ...], Any]:
    """The steps to a parameter, and its value in `base`: None if it is not given there."""
    node: Any = base
    steps: list[Step] = []
    for word in parameter.split("."):
        here = f"`{'.'.join(map(str, steps))}`" if steps else "`base`"
        place = position(word)
        if isinstance(node, BaseModel):
            if word not in (fields := type(node).model_fields):
                raise InvalidRequestError.at("", f"{here} has no `{word}`. {suggestion(word, list(fields))}")
            node = getattr(node, word)
        elif isinstance(node, list):
            if place is None or place >= len(node):
                raise InvalidRequestError.at("", f"{here} is a list of {len(node)}; count its items from 0.")
            node = node[place]
        elif node is not None:
            raise InvalidRequestError.at("", f"{here} has no parts; end the path there.")
        elif place is not None:
            raise InvalidRequestError.at("", f"Give {here} in `base` first.")
        steps.append(word if place is None else place)
    return tuple(steps), node


def check_parameters(base: Request, parameters: Sequence[str], field: str, *within: str) -> None:
    """For a validator: refuses paths that lead nowhere or overlap, at `field`, their place, `within`."""
    seen: set[tuple[Step, ...]] = set()
    passed: set[tuple[Step, ...]] = set()
    for place, parameter in enumerate(parameters):
        try:
            steps, _ = locate(base, parameter)
        except InvalidRequestError as error:
            refuse(str(error), field, place, *within)
        way = {steps[:length] for length in range(1, len(steps) + 1)}
        if steps in passed or way & seen:
            refuse("This parameter is already in the list; name it once.", field, place, *within)
        seen.add(steps)
        passed |= way


def continuous_parameters(base: Request) -> Iterator[str]:
    """Every real number that describes the system; the times of an empirical law count as one."""
    for path, value in _numbers(base, ""):
        if not isinstance(value, int):
            yield path


def count_parameters(base: Request) -> Iterator[str]:
    """The numbers of spares and of repairers, wherever they stand."""
    for path, _ in _numbers(base, ""):
        if path.rpartition(".")[2] in _COUNTS:
            yield path


def _numbers(node: object, prefix: str) -> Iterator[tuple[str, object]]:
    if isinstance(node, EmpiricalLaw):
        yield prefix + "values", node.values
    elif isinstance(node, BaseModel):
        for name in type(node).model_fields:
            if name not in _SETTINGS:
                yield from _numbers(getattr(node, name), f"{prefix}{name}.")
    elif isinstance(node, list):
        for place, item in enumerate(node):
            yield from _numbers(item, f"{prefix}{place}.")
    elif isinstance(node, int | float):
        yield prefix[:-1], node


def size_of(node: object) -> float:
    """The objects in a request, with 50 listed numbers as one: a measure of the time to validate it."""
    if isinstance(node, BaseModel):
        return 1 + sum(map(size_of, vars(node).values()))
    if isinstance(node, list) and node:
        return sum(map(size_of, node)) if isinstance(node[0], BaseModel) else len(node) / 50
    return 0


def changed(base: Request, **values: Any) -> Request:
    """`base` with other values for some of its own fields, validated."""
    return Variants(base, list(values)).at(list(values.values()))


class Variants:
    """Makes requests from `base` with other values for `parameters`.

    Parts of `base` that stay as they are pass through validation untouched, which keeps it quick. Where
    values recur, as on a `grid`, so does each law that was made before.
    """

    def __init__(self, base: Request, parameters: Sequence[str], *, grid: bool = False) -> None:
        self.parameters = parameters
        self._kind = type(base)
        tree: _Tree = {}
        for slot, parameter in enumerate(parameters):
            *way, last = locate(base, parameter)[0]
            branch = tree
            for step in way:
                branch = branch.setdefault(step, {})
            branch[last] = slot
        self._build = _builder(base, tree, "", grid)

    def at(self, values: Sequence[Any]) -> Request:
        return parse(self._kind, self._build(values))

    def culprit(self, fault: Fault) -> int | None:
        """The place of the parameter at which a fault points, if any."""
        path = fault.pointer[1:].replace("/", ".") + "."
        return next(
            (
                slot
                for slot, each in enumerate(self.parameters)
                if f"{each}.".startswith(path) or path.startswith(f"{each}.")
            ),
            None,
        )

    def explain(self, values: Sequence[Any], fault: Fault) -> str:
        setting = ", ".join(
            f"`{name}` = {value!r}" for name, value in zip(self.parameters, values, strict=True)
        )
        return f"With {setting}, the request is refused at /base{fault.pointer}: {fault.detail}"


def _builder(node: Any, tree: _Tree | int, name: Step, grid: bool) -> _Builder:
    if isinstance(tree, int):
        return itemgetter(tree)
    kept: Any = {}
    if isinstance(node, list):
        kept = node
    elif node is not None:
        kept = {field: getattr(node, field) for field in node.model_fields_set - _replaced(node, tree)}
    inner = [
        (step, _builder(node[step] if kept is node else getattr(node, str(step), None), branch, step, grid))
        for step, branch in tree.items()
    ]
    shares = name == "probabilities" and kept is node

    def build(values: Sequence[Any]) -> Any:
        data = kept.copy()
        for step, part in inner:
            data[step] = part(values)
        return _rebalanced(data, tree) if shares else data

    is_own_law = isinstance(node, BaseLaw) and all(isinstance(slot, int) for slot in tree.values())
    return _remembering(build, type(node), list(tree.values())) if grid and is_own_law else build


def _remembering(build: _Builder, kind: type[BaseLaw], slots: list[int]) -> _Builder:
    made: dict[str, Any] = {}
    own_values = itemgetter(*slots)

    def build_once(values: Sequence[Any]) -> Any:
        # As keys, 1 and True would be the same.
        if (key := repr(own_values(values))) not in made:
            made[key] = data = build(values)
            # The request around it says what is wrong, or reads it as a law of another family.
            with suppress(ValidationError):
                made[key] = kind.model_validate(data)
        return made[key]

    return build_once


def _replaced(node: BaseModel, tree: _Tree) -> set[str]:
    """The fields that give way when a law gets one of another form, as `mean` does to `rate`."""
    if not isinstance(node, BaseLaw):
        return set()
    in_forms = {name for form in node.forms for name in form}
    given = {name for name in in_forms if getattr(node, name) is not None}
    wanted = in_forms & tree.keys()
    for form in map(set, node.forms):
        if wanted - given and wanted <= form <= given | wanted:
            return given - form | ({"unit"} if form & {"fit", "afr"} else set())
    return set()


def _rebalanced(probabilities: list[Any], tree: _Tree) -> list[Any]:
    """The probabilities that were not set keep their ratios, and make the sum 1."""
    chosen = [share for place, share in enumerate(probabilities) if place in tree]
    others = [share for place, share in enumerate(probabilities) if place not in tree]
    if not others or not all(isinstance(share, int | float) and 0 <= share <= 1 for share in chosen):
        return probabilities
    left, before = max(1 - math.fsum(chosen), 0.0), math.fsum(others)
    return [
        share if place in tree else left * (share / before if before else 1 / len(others))
        for place, share in enumerate(probabilities)
    ]
