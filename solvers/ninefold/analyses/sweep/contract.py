"""The request and the answer of a sweep."""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import product
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import ConfigDict, Field, GetPydanticSchema, model_validator
from pydantic_core import core_schema

from ninefold import progress
from ninefold.analyses.batches import SolveProblem, mean_seconds, probes, within_time_limit
from ninefold.analyses.parameters import check_parameters, locate, size_of
from ninefold.analyses.typed import AnalysisAnswer, AnalysisRequest, ParameterPath
from ninefold.analyses.variants import Variants
from ninefold.errors import InvalidRequestError
from ninefold.meaning import SETTING, VALUE, Count
from ninefold.models.pool import PoolRequest
from ninefold.schema import ANY_CASE, FROM_NUMPY, LARGEST, Answer, Flag, Number, Request, refuse, whole_number

MAX_POINTS = 50_000
MAX_AXES = 20
MAX_WORD = 200
MAX_CHECKED = 1_000_000
"""Points times the objects in `base`: this bounds the time to validate them."""
MAX_NUMBERS = 3_000_000
"""In the whole answer."""
_OVERHEAD_SECONDS = 3e-5
_QUICK_TO_CHECK = 500
"""So many points are validated in well under a second."""
_NUMBERS_A_POINT = 30
_NUMBERS_A_TIME = 12
_NUMBERS_A_SERVICE_LEVEL = 100

_ONE_OF = core_schema.union_schema(
    [
        core_schema.bool_schema(strict=True),
        core_schema.int_schema(strict=True, ge=-(2**53), le=2**53),
        core_schema.float_schema(strict=True, allow_inf_nan=False),
        core_schema.str_schema(strict=True, max_length=MAX_WORD),
    ],
    mode="left_to_right",
    custom_error_type="sweep_value",
    custom_error_message=f"Give a finite number, true, false or a word of at most {MAX_WORD} letters",
)
Value = Annotated[
    bool | int | float | str,
    GetPydanticSchema(
        lambda *_: _ONE_OF,
        lambda *_: {
            "anyOf": [{"type": "number"}, {"type": "boolean"}, {"type": "string", "maxLength": MAX_WORD}]
        },
    ),
    FROM_NUMPY,
    VALUE,
]
_End = Annotated[Number, Field(ge=-LARGEST, le=LARGEST), VALUE]


class SweepRange(Request):
    """Evenly spaced values, both ends included. For a count, such as `spares`, they are rounded and
    repeats are dropped."""

    start: _End
    """The first value, in the parameter's own unit."""
    stop: _End
    """The last value, in the parameter's own unit."""
    count: Annotated[int, *whole_number(2, MAX_POINTS)]
    """How many values."""
    scale: Annotated[Literal["linear", "logarithmic"], ANY_CASE] = "linear"
    """`linear` for equal differences, `logarithmic` for equal ratios."""

    @model_validator(mode="after")
    def _has_logarithms(self) -> Self:
        if self.scale == "logarithmic" and min(self.start, self.stop) <= 0:
            refuse("A logarithmic range needs positive ends.", "start" if self.start <= 0 else "stop")
        return self

    def values(self, whole: bool) -> list[Any]:
        space = np.linspace if self.scale == "linear" else np.geomspace
        inner = space(self.start, self.stop, self.count)[1:-1].tolist()
        # 0.1 to 0.5 should pass through 0.3, not 0.30000000000000004.
        values = [self.start, *(float(f"{value:.15g}") for value in inner), self.stop]
        return list(dict.fromkeys(map(round, values))) if whole else values


class Variation(Request):
    """One parameter and the values that it takes. Give one of `values` and `range`."""

    model_config = ConfigDict(json_schema_extra={"x-forms": [["values"], ["range"]]})

    parameter: ParameterPath
    """A field of `base`, as a dotted path: `spares`, `lifetime.rate`, `transitions.0.rate`. A law may
    change its form, as from `mean` to `rate`. If one of a law's `probabilities` is set, the others keep
    their ratios."""
    values: Annotated[list[Value], Field(min_length=1, max_length=MAX_POINTS, fail_fast=True)] | None = None
    """Numbers in the parameter's own unit, or words, or true and false."""
    range: SweepRange | None = None
    """Evenly spaced values, in place of `values`."""

    @model_validator(mode="after")
    def _has_one_form(self) -> Self:
        if (self.values is None) == (self.range is None):
            refuse("Give exactly one of `values` and `range`.")
        return self


class SweepRequest(AnalysisRequest):
    """A model's request, solved at every point of a grid."""

    vary: Annotated[list[Variation], Field(min_length=1, max_length=MAX_AXES)]
    """The parameters to vary. They are crossed, the last varying fastest, into at most 50,000 points.
    Points times the objects in `base` are at most 1,000,000, and the expected work at most 24 hours."""
    include_states: Flag | None = None
    """Whether each result keeps its lists by state, such as `state_probabilities`. By default they are
    kept if the whole answer then holds at most 3,000,000 numbers, which is its limit."""

    @model_validator(mode="after")
    def _every_point_is_valid(self) -> Self:
        check_parameters(self.base, self.parameters, "vary", "parameter")
        count = math.prod(map(len, self.axes))
        if count > (most := int(MAX_CHECKED / size_of(self.base))):
            refuse(f"A `base` of this size allows {most:,} points, and these are {count:,}.", "vary")
        if count > (most := MAX_NUMBERS // self._numbers_a_point):
            refuse(
                f"With this many `times` or blocks the answer has room for {most:,} points, and these are "
                f"{count:,}. Ask for fewer points or fewer times.",
                "vary",
            )
        if count > _QUICK_TO_CHECK:
            self._check_the_likeliest_faults()
        if not self.states_fit and self.include_states:
            refuse(f"The answer would hold over {MAX_NUMBERS:,} numbers; remove this.", "include_states")
        return self

    def _check_the_likeliest_faults(self) -> None:
        first = [axis[0] for axis in self.axes]
        for slot, axis in enumerate(self.axes):
            numbers = [value for value in axis if not isinstance(value, str)] or axis
            for value in (min(numbers), max(numbers), *{type(each): each for each in axis}.values()):
                self._request_at([*first[:slot], value, *first[slot + 1 :]])
        try:
            _ = self.expected_seconds
        except InvalidRequestError as error:
            refuse(error.faults[0].detail, "vary")

    @cached_property
    def expected_seconds(self) -> float:
        shape = list(map(len, self.axes))
        places = zip(*np.unravel_index(probes(math.prod(shape)), shape), strict=True)
        some = [
            self._request_at([axis[at] for axis, at in zip(self.axes, each, strict=True)]) for each in places
        ]
        each = mean_seconds(self.subject, some) + _OVERHEAD_SECONDS
        return within_time_limit(math.prod(shape) * each, "/vary")

    @property
    def units(self) -> dict[str, str | None]:
        """As at the first point, where each parameter has a value. None for a unit that is itself varied."""
        if any(name.endswith(("time_unit", ".unit")) for name in self.parameters):
            return dict.fromkeys(self.parameters)
        first = self.requests[0]
        return {
            name: locate(first, each.path).unit
            for name, each in zip(self.parameters, self._variants.located, strict=True)
        }

    @property
    def parameters(self) -> list[str]:
        return [each.parameter for each in self.vary]

    @cached_property
    def axes(self) -> list[list[Any]]:
        axes = []
        for each in self.vary:
            is_count = locate(self.base, each.parameter).meaning.kind == "count"
            axes.append(each.range.values(is_count) if each.range else each.values or [])
            if math.prod(map(len, axes)) > MAX_POINTS:
                refuse(f"These cross into over {MAX_POINTS:,} points; give fewer values.", "vary")
        return axes

    @cached_property
    def _variants(self) -> Variants:
        return Variants(self.base, self.parameters, grid=len(self.vary) > 1)

    def _request_at(self, values: Sequence[Any]) -> Request:
        progress.checkpoint()
        try:
            request = self._variants.at(values)
        except InvalidRequestError as error:
            fault = error.faults[0]
            detail, slot = self._variants.explain(values, fault), self._variants.culprit(fault)
            if slot is None:
                refuse(detail, "vary")
            if self.vary[slot].range:
                refuse(detail, "vary", slot, "range")
            place = next(place for place, value in enumerate(self.axes[slot]) if value is values[slot])
            refuse(detail, "vary", slot, "values", place)
        return request

    @cached_property
    def requests(self) -> list[Request]:
        """The model's request at each point."""
        return [self._request_at(values) for values in product(*self.axes)]

    @cached_property
    def _numbers_a_point(self) -> int:
        times = len(getattr(self.base, "times", None) or ())
        blocks = int(sum(size_of(getattr(self.base, name, None)) for name in ("root", "definitions")))
        service_level = _NUMBERS_A_SERVICE_LEVEL if getattr(self.base, "sla", None) else 0
        return _NUMBERS_A_POINT + service_level + len(self.vary) + _NUMBERS_A_TIME * (times + blocks)

    @cached_property
    def states_fit(self) -> bool:
        listed = sum(map(_listed_numbers, self.requests))
        return listed + len(self.requests) * self._numbers_a_point <= MAX_NUMBERS

    @property
    def keeps_states(self) -> bool:
        return self.states_fit if self.include_states is None else self.include_states


def _listed_numbers(request: Request) -> int:
    if isinstance(request, PoolRequest):
        return 2 * (request.units + request.spares + 1) if request.lists_states else 0
    return len(getattr(request, "states", ()))


class SweepPoint(Answer):
    """One point of a sweep."""

    parameters: Annotated[dict[str, Value], SETTING]
    """The value of each varied parameter here, by its path."""
    result: Answer | None
    """The model's answer here; null if the solve failed."""
    problem: SolveProblem | None
    """Why the solve failed; null if it did not."""


class SweepAnswer(AnalysisAnswer):
    """A model's answer at every point of a grid."""

    points: list[SweepPoint]
    """The points, the last parameter varying fastest."""
    failed: Count
    """How many points have a `problem` in place of a `result`."""
    units: dict[str, str | None] = Field(default_factory=dict)
    """The unit of each varied parameter, by its path: `day`, `per hour`. Null if it has none, or if a unit is
    itself varied."""
