"""The parameters of a request, by dotted path."""

import weakref
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple, TypeGuard

from pydantic import BaseModel

from ninefold import progress
from ninefold.analyses.places import leading, position
from ninefold.errors import InvalidRequestError
from ninefold.laws.forms import EmpiricalLaw
from ninefold.meaning import Meaning, meaning_of
from ninefold.models.markov import MarkovState, MarkovTransition
from ninefold.models.markov.columns import Columns
from ninefold.models.system.blocks import MAX_BLOCKS, unknown
from ninefold.models.system.contract import SystemRequest
from ninefold.models.system.outline import path_of
from ninefold.schema import Request, refuse
from ninefold.validation import suggestion

Step = str | int
Steps = tuple[Step, ...]
_COUNTS = ("spares", "repairers", "size")
_names_in: dict[int, dict[str, list[Steps]]] = {}


class Parameter(NamedTuple):
    steps: Steps
    value: Any
    """In `base`; None if it is not given there."""
    meaning: Meaning
    time_unit: str

    @property
    def path(self) -> str:
        return ".".join(map(str, self.steps))

    @property
    def unit(self) -> str | None:
        unit = self.meaning.unit or self.time_unit
        return {"time": unit, "rate": f"per {unit}", "money_rate": f"per {unit}"}.get(self.meaning.kind or "")


def is_list(node: object) -> TypeGuard[Sequence[Any]]:
    """A large chain holds its states and transitions by column."""
    return isinstance(node, list | Columns)


def _nowhere(detail: str) -> InvalidRequestError:
    return InvalidRequestError.at("", detail)


def _named(base: Request) -> dict[str, list[Steps]]:
    """The steps to the blocks and common causes of each name. Kept while `base` lives, as it takes a walk."""
    if not isinstance(base, SystemRequest):
        return {}
    if id(base) not in _names_in:
        found: dict[str, list[Steps]] = {
            cause.name: [("common_causes", at)] for at, cause in enumerate(base.common_causes)
        }
        for name, pointers in base.outline().pointers.items():
            found[name] = [tuple(path_of(pointer)) for pointer in pointers]
        _names_in[id(base)] = found
        weakref.finalize(base, _names_in.pop, id(base), None)
    return _names_in[id(base)]


def named_block(base: Request, words: Sequence[str]) -> tuple[str, Steps]:
    """The name with which these words begin, and the steps to its block."""
    blocks = _named(base)
    if not (name := leading(words, blocks)):
        raise _nowhere(unknown("block", words[0], blocks))
    if len(blocks[name]) > 1:
        raise _nowhere(f"Several blocks are named `{name}`; rename all but one.")
    return name, blocks[name][0]


def paths_by_name(base: Request, parameters: Sequence[str]) -> dict[str, str]:
    """For each parameter that lies in a block with a name of its own, its path from the nearest such name."""
    names = {found[0]: name for name, found in _named(base).items() if len(found) == 1}
    paths = {}
    for parameter in parameters if names else ():
        steps = locate(base, parameter).steps
        if length := max((length for length in range(len(steps)) if steps[:length] in names), default=0):
            paths[parameter] = ".".join(["blocks", names[steps[:length]], *map(str, steps[length:])])
    return paths


def shared_lifetimes(base: Request) -> list[list[Steps]]:
    """The members of a common cause must stay alike: the steps to their lifetimes, for each such group."""
    group_of: dict[str, list[str]] = {}
    for cause in getattr(base, "common_causes", ()):
        group = group_of.setdefault(cause.members[0], [cause.members[0]])
        for name in cause.members:
            if (other := group_of.get(name, [name])) is not group:
                group += other
                group_of |= dict.fromkeys(other, group)
    groups = (group for name, group in group_of.items() if name == group[0])
    return [[(*_named(base)[name][0], "lifetime") for name in group] for group in groups]


def locate(base: Request, parameter: str) -> Parameter:
    """An item of a list may go by its name, and so may a block anywhere in a system: `blocks.pump.spares`."""
    node: Any = base
    words, meaning, unit = parameter.split("."), Meaning(), "hour"
    if words[0] == "blocks" and len(words) > 1 and isinstance(base, SystemRequest):
        name, way = named_block(base, words[1:])
        words = [*map(str, way), *words[name.count(".") + 2 :]]
    steps: list[Step] = []
    while words:
        word, here = words.pop(0), f"`{'.'.join(map(str, steps))}`" if steps else "`base`"
        place = position(word)
        if isinstance(node, BaseModel):
            kind: Any = type(node)
            fields = kind.model_fields
            if word not in fields and "model" in fields:
                word, words = "model", [word, *words]
            elif word not in fields:
                raise _nowhere(f"{here} has no `{word}`. {suggestion(word, list(fields))}")
            unit = vars(node).get("unit") or vars(node).get("time_unit") or unit
            node, meaning = getattr(node, word), meaning_of(kind, word)
        elif is_list(node):
            if place is None:
                names = [getattr(item, "name", None) for item in islice(node, MAX_BLOCKS)]
                if name := leading([word, *words], names) or "":
                    place, words = names.index(name), words[name.count(".") :]
            if place is None or place >= len(node):
                raise _nowhere(
                    f"{here} is a list of {len(node)}; count its items from 0, or give an item's name."
                )
            node = node[place]
        elif isinstance(node, dict):
            word = leading([word, *words], node) or word
            node, place, words = node.get(word), None, words[word.count(".") :]
        elif node is not None:
            raise _nowhere(f"{here} has no parts; end the path there.")
        elif place is not None:
            raise _nowhere(f"Give {here} in `base` first.")
        else:
            meaning = Meaning()
        steps.append(word if place is None else place)
    return Parameter(tuple(steps), node, meaning, unit)


def check_parameters(base: Request, parameters: Sequence[str], field: str, *within: str) -> None:
    """For a validator: refuses paths that lead nowhere or overlap, at `field`, their place, `within`."""
    seen: set[Steps] = set()
    passed: set[Steps] = set()
    for place, parameter in enumerate(parameters):
        progress.checkpoint()
        try:
            steps = locate(base, parameter).steps
        except InvalidRequestError as error:
            refuse(str(error), field, place, *within)
        way = {steps[:length] for length in range(1, len(steps) + 1)}
        if steps in passed or way & seen:
            refuse("This parameter is already in the list; name it once.", field, place, *within)
        seen.add(steps)
        passed |= way


def continuous_parameters(base: Request) -> Iterator[str]:
    """Every real number that describes the system; the times of an empirical law count as one, and so do
    the lifetimes of a common cause's members."""
    repeats = {".".join(map(str, steps)) for _, *others in shared_lifetimes(base) for steps in others}
    for path, value in _numbers(base, ""):
        if not isinstance(value, int) and path.rpartition(".")[0] not in repeats:
            yield path


def count_parameters(base: Request) -> Iterator[str]:
    """The numbers of spares and of repairers, and the sizes of crews."""
    return (path for path, _ in _numbers(base, "") if path.rpartition(".")[2] in _COUNTS)


def _numbers(node: object, prefix: str) -> Iterator[tuple[str, object]]:
    if isinstance(node, EmpiricalLaw):
        yield prefix + "values", node.values
    elif isinstance(node, BaseModel):
        for name, field in type(node).model_fields.items():
            meaning, value = meaning_of(type(node), name), getattr(node, name)
            is_unused_option = meaning.kind in ("probability", "time") and value == field.default == 0
            if not meaning.setting and not is_unused_option:
                yield from _numbers(value, f"{prefix}{name}.")
    elif is_list(node) and node and not isinstance(node[0], MarkovState):
        for place, item in enumerate(node):
            yield from _numbers(item, f"{prefix}{place}.")
    elif isinstance(node, int | float):
        yield prefix[:-1], node


def size_of(node: object) -> float:
    """The objects in a request, with 50 listed numbers as one: a measure of the time to validate it."""
    if isinstance(node, BaseModel):
        return 1 + sum(map(size_of, vars(node).values()))
    if is_list(node) and node:
        if isinstance(node[0], MarkovState | MarkovTransition):
            return len(node)
        return sum(map(size_of, node)) if isinstance(node[0], BaseModel) else len(node) / 50
    return 0
