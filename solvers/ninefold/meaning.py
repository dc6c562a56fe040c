"""What a field of a request or an answer is. The page, the command and the analyses read this, not English.

    mean_down_time: Time | None
    reliability: Annotated[Share, Meaning(complement="unreliability", better="higher")]

The spec has each fact as an extension of the field, or of a list's items: `x-kind`, `x-complement`. This
module imports nothing heavy, since the command needs it to start.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from functools import cache
from typing import Annotated, Any, Literal, Self, get_args, get_origin

Kind = Literal[
    "time",
    "rate",
    "probability",
    "count",
    "money",
    "money_rate",
    "number",  # Without a unit: a shape, a ratio, a mean number of units.
    "value",  # In the unit of the index or the parameter that it is a value of.
    "nines",  # −log₁₀ of the figure that it `follows`.
    "log10",  # log₁₀ of the figure that it `follows`.
    "relative_error",
    "absolute_error",
    "parameter",  # Text: a dotted path into a model's request.
    "index",  # Text: a dotted path into a model's answer.
    "state",  # Text: the name of a state.
    "block",  # Text: the name of a block.
]


@dataclass(frozen=True)
class Meaning:
    """For `Annotated`. Where several stand on one field, the later ones add to the earlier.

    `complement`, `follows` and `log` name a field of the same object. `error` and `upper_bound` are dotted
    paths from that object, or from the nearest one around it that has them.
    """

    kind: Kind | None = None
    unit: str | None = None
    """Of a time or a rate that is not in `time_unit`: `second`, `year`, `billion hours`."""
    complement: str | None = None
    """The probability that is 1 less this one."""
    follows: str | None = None
    """The figure that this one only restates, and whose error and convergence it shares."""
    log: str | None = None
    """The `nines` or `log10` that gives this figure's size past the range of a double."""
    error: str | None = None
    """Its own error estimate; of a map of them, the largest. By default, and where the answer has no such
    field, the nearest `error_estimate`: in its object, in that object's `solution`, and so outwards."""
    upper_bound: str | None = None
    """A bound that a method gives for want of an estimate, or a flag that the figure is itself one. A figure
    that names itself is one when its error is null."""
    better: Literal["higher", "lower"] | None = None
    when: tuple[str, ...] | None = None
    """A field of the same object, then the values of it for which this field applies."""
    setting: bool | None = None
    """It says what is asked or how finely, not what the system is: no default parameter, and no index."""

    def _stated(self) -> dict[str, Any]:
        return {name: fact for name, fact in vars(self).items() if fact is not None}

    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> dict[str, Any]:
        facts = self._stated() | ({"when": list(self.when)} if self.when else {})
        return {**handler(schema), **{_extension(name): fact for name, fact in facts.items()}}

    @classmethod
    def published(cls, schema: Mapping[str, Any]) -> Self:
        """From a field's schema in the spec."""
        return cls(**{each.name: schema.get(_extension(each.name)) for each in fields(cls)})


def _extension(name: str) -> str:
    return "x-" + name.replace("_", "-")


def _declared(annotation: Any) -> Iterator[Meaning]:
    if isinstance(annotation, Meaning):
        yield annotation
    elif get_origin(annotation) is not Literal:
        for inner in get_args(annotation):
            yield from _declared(inner)


@cache
def meaning_of(model: Any, name: str) -> Meaning:
    """What a field of a request or answer class declares; for a list or a map, of its items too."""
    field = model.model_fields[name]
    declared = [each for part in (field.annotation, *field.metadata) for each in _declared(part)]
    return Meaning(**{key: fact for each in declared for key, fact in each._stated().items()})


TIME, RATE, NUMBER, VALUE = Meaning("time"), Meaning("rate"), Meaning("number"), Meaning("value")
SETTING = Meaning(setting=True)
HIGHER_IS_BETTER, LOWER_IS_BETTER = Meaning(better="higher"), Meaning(better="lower")

# For answers. `schema` has the types for requests, which have bounds too.
Time = Annotated[float, TIME]
Rate = Annotated[float, RATE]
Share = Annotated[float, Meaning("probability")]
Count = Annotated[int, Meaning("count")]
Money = Annotated[float, Meaning("money")]
MoneyRate = Annotated[float, Meaning("money_rate")]
Unitless = Annotated[float, NUMBER]
Value = Annotated[float, VALUE]
RelativeError = Annotated[float, Meaning("relative_error")]
AbsoluteError = Annotated[float, Meaning("absolute_error")]
