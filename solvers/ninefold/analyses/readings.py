"""An index of an answer, by dotted path: its value, its logarithm and its error; and targets on it."""

import math
import sys
from collections.abc import Iterator
from types import UnionType
from typing import Annotated, Any, Literal, NamedTuple, Self, Union, get_args, get_origin

from pydantic import BaseModel, ConfigDict, model_validator

from ninefold.analyses.parameters import Step, changed, position
from ninefold.analyses.typed import AnalysisRequest, IndexPath
from ninefold.indices import log
from ninefold.meaning import VALUE
from ninefold.schema import Number, Request, refuse
from ninefold.units import MINUTES_PER_YEAR
from ninefold.validation import suggestion

EPSILON = sys.float_info.epsilon
_ROUNDING_ONLY = 1e-9
"""An error estimate below this is that of an exact method, which has both shares to that precision."""
_LOG_TEN = math.log(10)
_FROM_UNAVAILABILITY = ("availability", "unavailability", "nines", "downtime_minutes_per_year", "fill_rate")
_COMPLEMENTS = {
    "availability": "unavailability",
    "unavailability": "availability",
    "reliability": "unreliability",
    "unreliability": "reliability",
}

Verdict = Literal["met", "missed", "undecided"]


class Reading(NamedTuple):
    value: float | None
    log: float
    """ln |value|. It holds past a double's range, keeps its digits near 1, and is NaN without a value."""
    error: float | None
    """The estimated error of `log`, which is the relative error of `value`."""
    precision: float | None
    """The solver's own relative error, from which `error` follows."""


def pick(node: Any, index: str) -> Any:
    for word in filter(None, index.split(".")):
        if isinstance(node, list):
            node = node[int(word)] if int(word) < len(node) else None
        else:
            node = node.get(word) if isinstance(node, dict) else getattr(node, word, None)
    return node


def read(answer: Any, index: str) -> Reading:
    way, _, name = index.rpartition(".")
    holder = pick(answer, way)
    value = pick(holder, name)
    precision = _precision(answer, index)
    is_exact = precision is not None and precision < _ROUNDING_ONLY
    size, weight = math.nan if value is None else log(abs(value)), 1.0
    other = getattr(holder, _COMPLEMENTS.get(name, ""), None)
    nines, decades = getattr(holder, "nines", None), getattr(holder, "log10_mttf", None)
    if value is not None and other is not None:
        if other < 0.5:
            size = math.log1p(-other)
        elif name == "unavailability" and nines is not None:
            size = -nines * _LOG_TEN
        # The estimate is of the share down; an exact method has the smaller share to that precision.
        uncertain = min(value, other) if is_exact else value if name.startswith("un") else other
        weight = uncertain / value if value else 1.0
    elif name == "downtime_minutes_per_year" and nines is not None:
        size = math.log(MINUTES_PER_YEAR) - nines * _LOG_TEN
    elif name == "mttf" and decades is not None:
        size = decades * _LOG_TEN
    elif name in ("nines", "log10_mttf") and value:
        weight = 1 / (abs(value) * _LOG_TEN)
        if name == "nines" and is_exact:
            weight = min(weight, 1.0)
    elif name == "fill_rate" and value and precision:
        # The share that finds no spare is taken to be known no better than the share of time down.
        weight = max(min((1 - value) / value, 1.0), _other_errors(answer).get(name, 0.0) / precision)
    if precision is None or weight == math.inf:
        return Reading(value, size, None, None)
    rounding = EPSILON * ((abs(size) if math.isfinite(size) else 0) + (other is None))
    return Reading(value, size, min(precision * weight + rounding, sys.float_info.max), precision)


def _other_errors(answer: Any) -> dict[str, float]:
    stated = getattr(answer.solution, "index_error_estimates", {})
    return {name: math.inf if error is None else error for name, error in stated.items()}


def _precision(answer: Any, index: str) -> float | None:
    solution = answer.solution
    estimate: float | None = solution.error_estimate
    if (time := time_of(index)) is not None:
        estimate = pick(answer, f"transient.{time}.error_estimate")
    elif index.endswith("mttf"):
        estimate = getattr(solution, "mttf_error_estimate", estimate)
    elif estimate is not None and index not in _FROM_UNAVAILABILITY:
        # An index without an estimate of its own follows from those that have one.
        others = _other_errors(answer)
        estimate = max(estimate, others.get(index) or max(others.values(), default=0.0))
    return None if estimate == math.inf else estimate


def time_of(index: str) -> int | None:
    """The place in `times` of an index at a mission time."""
    first, _, rest = index.partition(".")
    return position(rest.partition(".")[0]) if first == "transient" else None


def asking_for(base: Request, indices: list[str], *, alone: bool = False) -> Request:
    """`base`, made to compute an optional MTTF if the indices need it; if they stand `alone`, only then."""
    wanted = any(index in ("mttf", "log10_mttf") for index in indices)
    return changed(base, include_mttf=wanted) if (wanted or alone) and hasattr(base, "include_mttf") else base


def narrowed(base: Request, index: str) -> tuple[Request, str]:
    """`base` without the work that an index does not need, and the index's path in its answer."""
    base = asking_for(base, [index], alone=True)
    if not (times := getattr(base, "times", None)):
        return base, index
    if (time := time_of(index)) is None:
        return changed(base, times=None), index
    return changed(base, times=[times[time]]), "transient.0." + index.split(".", 2)[2]


def _plain(annotation: Any) -> Any:
    """A type without its `Annotated` and its `| None`."""
    if get_origin(annotation) in (Annotated, Union, UnionType):
        return _plain(next(each for each in get_args(annotation) if each is not type(None)))
    return annotation


def _fields(kind: Any) -> dict[str, Any]:
    if not (isinstance(kind, type) and issubclass(kind, BaseModel)):
        return {}
    hidden = ("solution", "warnings", "error_estimate", "time")
    return {name: _plain(field.annotation) for name, field in kind.model_fields.items() if name not in hidden}


def indices_of(kind: Any, times: int, prefix: str = "") -> Iterator[str]:
    """Every index of an answer class outside its lists, and those at the first `times` mission times."""
    for name, inner in _fields(kind).items():
        if inner is float:
            yield prefix + name
        elif name == "transient":
            for time in range(times):
                yield from indices_of(_plain(get_args(inner)[0]), 0, f"transient.{time}.")
        else:
            yield from indices_of(inner, 0, f"{prefix}{name}.")


def check_index(request: AnalysisRequest, index: str, *path: Step) -> None:
    """For a validator: refuses, at `path`, an index that is not a number of the model's answer."""
    kind: Any = request.subject.answer
    for word in index.split("."):
        if get_origin(kind) is list:
            if position(word) is None:
                refuse(f"Put the number of a list's item, counted from 0, in place of `{word}`.", *path)
            kind = _plain(get_args(kind)[0])
            if "rank" in _fields(kind):
                refuse("This list is ranked anew at each solve. Analyse the item's own model instead.", *path)
        elif get_origin(kind) is dict:
            kind = _plain(get_args(kind)[1])
        elif word in (fields := _fields(kind)):
            kind = fields[word]
        elif fields:
            refuse(f"There is no index `{word}`. {suggestion(word, list(fields))}", *path)
        else:
            refuse(f"End the path before `{word}`.", *path)
    if kind is not float:
        refuse("Name one number of the answer, such as `unavailability` or `transient.0.reliability`.", *path)
    time, times = time_of(index), len(getattr(request.base, "times", None) or ())
    if time is not None and time >= times:
        refuse(f"`base` has {times} `times`, counted from 0; add the mission time there.", *path)


class Target(Request):
    """A bound that an index must keep. Give one of `at_most` and `at_least`."""

    model_config = ConfigDict(json_schema_extra={"x-forms": [["at_least"], ["at_most"]]})

    index: IndexPath
    """A number of the model's answer, as a dotted path: `unavailability`, `transient.0.reliability`."""
    at_most: Annotated[Number, VALUE] | None = None
    """The largest value allowed, in the index's own unit."""
    at_least: Annotated[Number, VALUE] | None = None
    """The smallest value allowed, in the index's own unit."""

    @model_validator(mode="after")
    def _has_one_bound(self) -> Self:
        if (self.at_most is None) == (self.at_least is None):
            refuse("Give exactly one of `at_most` and `at_least`.")
        return self

    @property
    def bound(self) -> float:
        return self.at_most if self.at_most is not None else self.at_least or 0.0

    def margin(self, reading: Reading, shift: float = 0.0) -> float:
        """Positive on the right side of the bound, once the value is made worse by the share `shift`."""
        side, value = 1 if self.at_most is None else -1, reading.value
        if self.bound > 0 and (value is None or value >= 0):
            moved = math.log1p(-side * shift) if side * shift < 1 else -math.inf
            return side * (reading.log + moved - math.log(self.bound))
        if value is None:
            return side * math.inf if reading.log > 0 else math.nan
        return side * (value - self.bound) - shift * abs(value)

    def judge(self, answer: Any, index: str | None = None, caution: float = 1.0) -> Verdict:
        """The solver's error, times `caution`, counts against the target. `index` is the path of the
        target's index, if the times were narrowed."""
        reading = read(answer, index or self.index)
        if self._kept_by_upper_bound(answer):
            return "met"
        if reading.error is None:
            return "undecided"
        if self.margin(reading, caution * reading.error) >= 0:
            return "met"
        return "missed" if self.margin(reading, -caution * reading.error) < 0 else "undecided"

    def _kept_by_upper_bound(self, answer: Any) -> bool:
        """A simulation that saw too few outages has only a bound on the unavailability."""
        worst = getattr(answer.solution, "unavailability_upper_bound", None)
        if not worst:
            return False
        if self.at_most is not None:
            scale = {"unavailability": 1, "downtime_minutes_per_year": MINUTES_PER_YEAR}.get(self.index)
            return scale is not None and bool(worst * scale <= self.bound)
        least = {"availability": 1 - worst, "nines": -math.log10(worst)}.get(self.index)
        return least is not None and bool(least >= self.bound)
