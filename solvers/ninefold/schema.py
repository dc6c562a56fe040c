"""The base classes and field types of requests and answers."""

from typing import Annotated, Any, NoReturn

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, Strict
from pydantic_core import PydanticCustomError

from ninefold.meaning import RATE, SETTING, TIME, Meaning
from ninefold.units import UnitName

SMALLEST = 1e-30
LARGEST = 1e30
MAX_TIMES = 10_000


def refuse(detail: str, *path: str | int) -> NoReturn:
    """Fail a validator; `path` leads from what it validates to the field at fault."""
    raise PydanticCustomError("refused", "{detail}", {"detail": detail, "path": path})


def _from_numpy(value: Any) -> object:
    return value.item() if type(value).__module__ == "numpy" and getattr(value, "ndim", 1) == 0 else value


def _whole(value: object) -> object:
    value = _from_numpy(value)
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _lower(value: object) -> object:
    return value.lower() if isinstance(value, str) else value


def _singular(value: object) -> object:
    return value.lower().removesuffix("s") if isinstance(value, str) else value


def any_case_tag(key: str) -> BeforeValidator:
    """Lets the discriminator `key` of a union come in any letter case."""

    def lower_tag(value: object) -> object:
        if isinstance(value, dict) and isinstance(tag := value.get(key), str) and not tag.islower():
            return {**value, key: tag.lower()}
        return value

    return BeforeValidator(lower_tag)


ANY_CASE = BeforeValidator(_lower)
FROM_NUMPY = BeforeValidator(_from_numpy)
WHOLE = BeforeValidator(_whole)
"""JSON does not tell 3 from 3.0. It follows the bounds in `Annotated`, so that they reach the schema."""


def whole_number(low: int, high: int) -> tuple[Any, ...]:
    """For `Annotated[int, *whole_number(low, high)]`."""
    return Field(strict=True, ge=low, le=high), WHOLE, Meaning("count")


Flag = Annotated[bool, Strict(), FROM_NUMPY]
Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Positive = Annotated[Number, Field(ge=SMALLEST, le=LARGEST)]
NonNegative = Annotated[Number, Field(ge=0, le=LARGEST)]
PositiveTime = Annotated[Positive, TIME]
NonNegativeTime = Annotated[NonNegative, TIME]
PositiveRate = Annotated[Positive, RATE]
Probability = Annotated[Number, Field(ge=0, le=1), Meaning("probability")]
Seed = Annotated[int, *whole_number(0, 2**53 - 1), SETTING]
TimeUnit = Annotated[UnitName, BeforeValidator(_singular)]


class Request(BaseModel):
    """A request or a part of one. A field's docstring is its description in the spec."""

    model_config = ConfigDict(extra="forbid", frozen=True, use_attribute_docstrings=True)


def _require_all(schema: dict[str, Any]) -> None:
    schema["required"] = list(schema["properties"])
    for field in schema["properties"].values():
        field.pop("default", None)


class Answer(BaseModel):
    """An answer or a part of one. Every field is always sent, and none may hold NaN or infinity."""

    model_config = ConfigDict(
        use_attribute_docstrings=True, allow_inf_nan=False, json_schema_extra=_require_all
    )


class ModelRequest(Request):
    # The schema gives no default: a generated client would send it, and a leaf would not inherit.
    time_unit: TimeUnit | None = None
    """The unit of every time and rate in the request and the answer; a year is 8,760 hours.
    By default `hour`, or the system's unit in a leaf of a system."""

    @property
    def unit(self) -> UnitName:
        return self.time_unit or "hour"


class TransientRequest(ModelRequest):
    times: Annotated[list[NonNegativeTime], Field(max_length=MAX_TIMES), SETTING] | None = None
    """Mission times t, in any order. Each gets an entry in `transient`."""
