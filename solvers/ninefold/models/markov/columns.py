"""Long lists of small objects, checked and held by column.

As an object, a transition takes 470 bytes and a microsecond to build. In columns it takes 24 bytes.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from operator import attrgetter, itemgetter
from typing import Annotated, Any, Generic, TypeVar, cast, overload

from pydantic import GetPydanticSchema, SerializationInfo, TypeAdapter, ValidationError, ValidationInfo
from pydantic_core import InitErrorDetails, core_schema

from ninefold.schema import Request, refuse
from ninefold.validation import PARSING

ItemT = TypeVar("ItemT", bound=Request)
_PIECE = 5_000
"""Items checked at once. A list that is no longer stays a list, as does any in a request that a program
builds."""


class Columns(Sequence[ItemT], Generic[ItemT]):
    """Reads as a list of `kind`, whose items are made when they are asked for."""

    def __init__(self, kind: type[ItemT]) -> None:
        self._kind = kind
        self.by_field: dict[str, list[Any]] = {name: [] for name in kind.model_fields}

    def __len__(self) -> int:
        return len(next(iter(self.by_field.values())))

    @overload
    def __getitem__(self, place: int) -> ItemT: ...
    @overload
    def __getitem__(self, place: slice) -> list[ItemT]: ...
    def __getitem__(self, place: int | slice) -> ItemT | list[ItemT]:
        if isinstance(place, slice):
            return [self[each] for each in range(len(self))[place]]
        return self._kind(**{name: values[place] for name, values in self.by_field.items()})

    def __eq__(self, other: object) -> bool:
        return self.by_field == other.by_field if isinstance(other, Columns) else list(self) == other

    def rows(self) -> Iterator[dict[str, Any]]:
        return (
            dict(zip(self.by_field, row, strict=True)) for row in zip(*self.by_field.values(), strict=True)
        )


def column(items: Sequence[Request], name: str) -> list[Any]:
    return items.by_field[name] if isinstance(items, Columns) else list(map(attrgetter(name), items))


def by_column(kind: type[Request], most: int) -> GetPydanticSchema:
    """For `Annotated[list[kind], …]`, where every field of `kind` is required."""

    def validated(
        items: object, as_list: Callable[[object], list[Request]], info: ValidationInfo
    ) -> Sequence[Request]:
        if isinstance(items, Columns):
            return items
        if info.context != PARSING or not isinstance(items, list) or len(items) <= _PIECE:
            return as_list(items)
        if len(items) > most:
            refuse(f"Give at most {most:,} items; merge states that behave alike.")
        columns = Columns(kind)
        for first in range(0, len(items), _PIECE):
            piece = items[first : first + _PIECE]
            for whole, part in zip(
                columns.by_field.values(), _checked(kind, piece, first, as_list), strict=True
            ):
                whole += part
        return columns

    def serialized(items: object, as_list: Callable[[object], object], info: SerializationInfo) -> object:
        if not isinstance(items, Columns):
            return as_list(items)
        return items.rows() if info.mode_is_json() else list(items.rows())

    return GetPydanticSchema(
        lambda source, handler: core_schema.with_info_wrap_validator_function(
            validated,
            schema := handler(source),
            serialization=core_schema.wrap_serializer_function_ser_schema(
                serialized, schema=schema, info_arg=True
            ),
        )
    )


@cache
def _column_checks(kind: type[Request]) -> dict[str, TypeAdapter[list[Any]]]:
    return {
        name: TypeAdapter(list[Annotated[field.annotation, *field.metadata]])  # type: ignore[name-defined]
        for name, field in kind.model_fields.items()
    }


def _checked(
    kind: type[Request], piece: list[Any], first: int, as_list: Callable[[object], list[Request]]
) -> list[list[Any]]:
    """The columns of a piece. One that is not plainly right goes through the objects, for their messages."""
    checks = _column_checks(kind)
    try:
        if set(map(len, piece)) == {len(checks)}:
            return [
                check.validate_python(list(map(itemgetter(name), piece))) for name, check in checks.items()
            ]
    except (KeyError, TypeError, ValidationError):
        pass
    try:
        objects = as_list(piece)
    except ValidationError as error:
        faults = [{**each, "loc": (first + int(each["loc"][0]), *each["loc"][1:])} for each in error.errors()]
        raise ValidationError.from_exception_data(error.title, cast(list[InitErrorDetails], faults)) from None
    return [column(objects, name) for name in checks]
