"""Checks an answer against targets. A target is met only if it holds over the whole estimated error."""

import math
import operator
import re
from collections.abc import Iterator, Sequence
from decimal import Decimal, localcontext
from difflib import get_close_matches
from typing import Any, NamedTuple, Self

from ninefold_service.cli.status import CommandError, Status
from ninefold_service.cli.wording import COMPLEMENTS, percentage

_COMPARISONS = {">=": operator.ge, "<=": operator.le, ">": operator.gt, "<": operator.lt}
_SYNTAX = re.compile(r"\s*([^<>=]+?)\s*([<>]=?)\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,5})?)\s*(%?)\s*")
_SAMPLING_ERRORS = {"mean": "mean_error", "probability": "error"}
_ROUNDING_ONLY = 1e-9
_FROM_UNAVAILABILITY = ("availability", "unavailability", "nines", "downtime_minutes_per_year")
_LOGARITHMS = {"nines": -1, "log10_mttf": 1}
# What an answer gives as null for being too large lies above this.
_HUGE = Decimal("1e308")


class Verdict(NamedTuple):
    status: Status
    sentence: str


class _Place(NamedTuple):
    path: str
    value: Any
    owners: tuple[dict[str, Any], ...]
    """The objects around the value, outermost first."""


class Target(NamedTuple):
    path: str
    comparison: str
    limit: Decimal

    @classmethod
    def parse(cls, text: str) -> Self:
        if not (match := _SYNTAX.fullmatch(text)):
            raise CommandError(
                Status.BAD_REQUEST,
                f"Write --check as an index, then >= or <=, then a number, all in quotes: 'nines>=5', "
                f"not '{text}'.",
            )
        index, comparison, number, percent = match.groups()
        return cls(index, comparison, Decimal(number) / (100 if percent else 1))

    def judge(self, answer: dict[str, Any]) -> list[Verdict]:
        return [self._judge(place) for place in _places(_Place("", answer, ()), self.path.split("."))]

    def _judge(self, place: _Place) -> Verdict:
        def verdict(status: Status, word: str, reason: str) -> Verdict:
            return Verdict(status, f"{word}: {place.path} {self.comparison} {self.limit:g}; {reason}.")

        if isinstance(place.value, str | list | dict):
            raise CommandError(Status.BAD_REQUEST, f"--check: `{place.path}` is not a number.")
        if not _converged(place.owners):
            return verdict(Status.TARGET_UNDECIDED, "Undecided", "the solve did not converge")
        if (ends := _range(place)) is None:
            reason = "the answer has no such figure" if place.value is None else "its error is not known"
            return verdict(Status.TARGET_UNDECIDED, "Undecided", reason)
        holds = [_COMPARISONS[self.comparison](end, self.limit) for end in ends]
        found = f"it is {_written(place)}"
        if all(holds):
            return verdict(Status.DONE, "Met", found)
        if not any(holds):
            return verdict(Status.TARGET_MISSED, "Missed", found)
        low, high = (f"{float(end):.12g}" for end in sorted(ends))
        reason = f"within its error it is {low} to {high}. Ask for a smaller `tolerance`, or leave a margin"
        return verdict(Status.TARGET_UNDECIDED, "Undecided", reason)


def _written(place: _Place) -> str:
    if place.value is None:
        return "past the range of a double"
    rest = place.owners[-1].get(COMPLEMENTS.get(place.path.rpartition(".")[2], ""))
    return percentage(place.value, rest) if isinstance(rest, float) and rest else f"{place.value:.10g}"


def overall(verdicts: Sequence[Verdict]) -> Status:
    found = {verdict.status for verdict in verdicts}
    return Status.TARGET_MISSED if Status.TARGET_MISSED in found else max(found, default=Status.DONE)


def _places(place: _Place, steps: list[str]) -> Iterator[_Place]:
    """Follows a dotted path, in which `*` stands for every item and a key may itself hold dots."""
    path, value, owners = place
    if not steps or value is None:
        yield place._replace(path=".".join([path, *steps]).removeprefix("."))
        return
    if isinstance(value, dict):
        children, owners = value, (*owners, value)
    else:
        children = {str(at): item for at, item in enumerate(value)} if isinstance(value, list) else {}
    for length in range(len(steps), 0, -1):
        key = ".".join(steps[:length])
        if key in children or (key == "*" and children):
            for name in children if key == "*" else [key]:
                yield from _places(_Place(f"{path}.{name}", children[name], owners), steps[length:])
            return
    nearest = get_close_matches(steps[0], children, n=1)
    hint = f"Did you mean `{nearest[0]}`?" if nearest else "--json shows what it has."
    missing = f"{path}.{steps[0]}".removeprefix(".")
    raise CommandError(Status.BAD_REQUEST, f"--check: the answer has no `{missing}`. {hint}")


def _converged(owners: Sequence[dict[str, Any]]) -> bool:
    """Judged by the nearest solve around the value; for an analysis's own figure, by all that it holds."""

    def fails(value: object) -> bool:
        if isinstance(value, dict):
            failed = value.get("converged") is False or value.get("code") == "not_converged"
            return failed or any(map(fails, value.values()))
        return isinstance(value, list) and any(map(fails, value))

    return not fails(next((each for each in reversed(owners) if "solution" in each), owners[0]))


def _relative_error(name: str, owners: Sequence[dict[str, Any]]) -> float | None:
    """The estimate that is stated nearest to the figure; 0 for one that no solver found, such as a cost."""
    field = "mttf_error_estimate" if name in ("mttf", "log10_mttf") else "error_estimate"
    for owner in reversed(owners):
        solved = owner.get("result", owner) if name == "value" else owner
        stated = solved.get("solution", solved)
        for key in (field, "error_estimate", "solver_error_estimate"):
            if key in stated:
                errors = [stated[key], *(_further_errors(name, stated) if key == "error_estimate" else ())]
                return None if None in errors else float(max(errors))
    return 0.0


def _further_errors(name: str, solution: dict[str, Any]) -> list[float | None]:
    """An index with no estimate of its own follows from those that have one."""
    by_index = solution.get("index_error_estimates", {})
    if name in _FROM_UNAVAILABILITY:
        return []
    return [by_index[name]] if name in by_index else list(by_index.values())


def _absolute_error(place: _Place) -> float | None:
    """What an analysis adds by sampling, or by its finite step."""
    if (parameter := place.path.removeprefix("elasticities.")) != place.path:
        error: float | None = place.owners[0]["elasticity_errors"][parameter]
    else:
        error = place.owners[-1].get(_SAMPLING_ERRORS.get(place.path.rpartition(".")[2], ""), 0.0)
    return error


def _range(place: _Place) -> Sequence[Decimal] | None:
    """The two ends of what the figure may truly be. Decimals, since a double ends at 16 nines."""
    name, siblings = place.path.rpartition(".")[2], place.owners[-1]
    if place.value is None:
        too_large = name == "mttf" and (siblings.get("log10_mttf") or 0) > 0
        return (_HUGE, Decimal(math.inf)) if too_large else None
    value = Decimal(str(place.value + 0))
    if isinstance(place.value, int):
        return value, value
    # The solver's error is already counted in the chance of meeting a target.
    relative = 0.0 if place.path == "target.probability" else _relative_error(name, place.owners)
    if relative is None or (absolute := _absolute_error(place)) is None:
        return None
    factors = (max(1 - Decimal(relative), Decimal(0)), 1 + Decimal(relative))
    if name in _LOGARITHMS:
        return [value + _LOGARITHMS[name] * factor.log10() for factor in factors]
    if isinstance(rest := siblings.get(COMPLEMENTS.get(name, "")), float):
        with localcontext(prec=400):
            if rest < 0.5:
                # A 0 that stands for a share too small for a double is still not 0.
                lacking = Decimal(str(rest)) or (1 / _HUGE if siblings.get("nines") else 0)
                return [1 - lacking * factor for factor in factors]
            if relative > _ROUNDING_ONLY:
                # The estimate is relative to the larger share, the one down.
                absolute = relative * (rest - place.value)
    low, high = sorted(value * factor for factor in factors)
    return low - Decimal(absolute), high + Decimal(absolute)
