"""The requests that differ from a given one in some of its parameters."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from operator import itemgetter
from typing import Any

from pydantic import BaseModel, ValidationError

from ninefold.analyses.parameters import Step, Steps, is_list, locate, shared_lifetimes
from ninefold.errors import Fault
from ninefold.laws.forms import BaseLaw
from ninefold.schema import Request
from ninefold.validation import parse

_Tree = dict[Step, Any]
"""Steps that lead to the place of a value in a list of values."""
_Builder = Callable[[Sequence[Any]], Any]


def changed(base: Request, values: dict[str, Any]) -> Request:
    """`base` with other values for some parameters, validated."""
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
        self.located = [locate(base, parameter) for parameter in parameters]
        for slot, parameter in enumerate(self.located):
            _branch(tree, parameter.steps[:-1])[parameter.steps[-1]] = slot
        for group in shared_lifetimes(base):
            varied = [
                steps for steps in group if any(each.steps[: len(steps)] == steps for each in self.located)
            ]
            if len(varied) == 1:
                law = locate(base, ".".join(map(str, varied[0]))).value
                same = _builder(law, _branch(tree, varied[0][:-1])["lifetime"], "lifetime", grid)
                for steps in group:
                    _branch(tree, steps[:-1])["lifetime"] = same
        self._build = _builder(base, tree, "", grid)

    def at(self, values: Sequence[Any]) -> Request:
        return parse(self._kind, self._build(values))

    def culprit(self, fault: Fault) -> int | None:
        """The place of the parameter at which a fault points, if any."""
        path = fault.pointer[1:].replace("/", ".") + "."
        own = enumerate(f"{each.path}." for each in self.located)
        return next((slot for slot, each in own if each.startswith(path) or path.startswith(each)), None)

    def explain(self, values: Sequence[Any], fault: Fault) -> str:
        setting = ", ".join(
            f"`{name}` = {value!r}" for name, value in zip(self.parameters, values, strict=True)
        )
        return f"With {setting}, the request is refused at /base{fault.pointer}: {fault.detail}"


def _branch(tree: _Tree, steps: Steps) -> _Tree:
    for step in steps:
        tree = tree.setdefault(step, {})
    return tree


def _builder(node: Any, tree: _Tree | int | _Builder, name: Step, grid: bool) -> _Builder:
    if not isinstance(tree, dict):
        return itemgetter(tree) if isinstance(tree, int) else tree
    kept: Any = list(node) if is_list(node) else node if isinstance(node, dict) else {}
    if isinstance(node, BaseModel):
        kept = {field: getattr(node, field) for field in node.model_fields_set - _replaced(node, tree)}
    inner = [
        (step, _builder(kept[step] if is_list(node) else getattr(node, str(step), None), branch, step, grid))
        for step, branch in tree.items()
    ]
    are_shares = name in ("probabilities", "start") and isinstance(node, list | dict)

    def build(values: Sequence[Any]) -> Any:
        data = kept.copy()
        for step, part in inner:
            data[step] = part(values)
        return _rebalanced(data, tree) if are_shares else data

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


def _rebalanced(probabilities: Any, tree: _Tree) -> Any:
    """In a list or a map, the probabilities that were not set keep their ratios, and make the sum 1."""
    shares = dict(enumerate(probabilities)) if isinstance(probabilities, list) else probabilities
    chosen, others = [shares[key] for key in tree], [key for key in shares if key not in tree]
    if all(isinstance(share, int | float) and 0 <= share <= 1 for share in chosen):
        left, before = max(1 - math.fsum(chosen), 0.0), math.fsum(shares[key] for key in others)
        for key in others:
            probabilities[key] = left * (shares[key] / before if before else 1 / len(others))
    return probabilities
