"""What the laws of a request share: a family, a unit, and exactly one set of parameters."""

from abc import abstractmethod
from typing import Any, ClassVar, Self

from pydantic import BeforeValidator, ConfigDict, model_validator

from ninefold.laws.distribution import Distribution
from ninefold.schema import Request, TimeUnit, refuse
from ninefold.units import UnitName


def _publish(schema: dict[str, Any], law: type["BaseLaw"]) -> None:
    """Only Python's own classes may leave `family` out. The web page reads the forms from the spec."""
    schema["properties"]["family"].pop("default", None)
    schema["required"] = list(dict.fromkeys(["family", *schema.get("required", [])]))
    if law.forms:
        schema["x-forms"] = [list(form) for form in law.forms]


class BaseLaw(Request):
    model_config = ConfigDict(json_schema_extra=_publish)

    forms: ClassVar[tuple[tuple[str, ...], ...]] = ()
    """The sets of optional fields of which exactly one is given."""

    family: str
    """The family of the law."""
    unit: TimeUnit | None = None
    """The unit of this law's times and rates. By default that of the law or request around it."""

    def model_post_init(self, context: Any, /) -> None:
        # What dumps only the fields that were set must keep the tag, or the law could not be read back.
        self.__pydantic_fields_set__.add("family")

    @model_validator(mode="after")
    def _has_one_form(self) -> Self:
        if self.forms:
            given = {name for name, value in vars(self).items() if value is not None} - {"family", "unit"}
            if not any(given == set(form) for form in self.forms):
                # Where what was given belongs to one form only, the fault is at what it lacks.
                fitting = [form for form in self.forms if given and given < set(form)]
                lacking = [name for name in fitting[0] if name not in given] if len(fitting) == 1 else []
                choices = "; ".join(" and ".join(f"`{name}`" for name in form) for form in self.forms)
                refuse(f"Give exactly one of these forms: {choices}.", *lacking[:1])
        return self

    def distribution(self, unit: UnitName, inherited: UnitName | None = None) -> Distribution:
        """The law with its times in `unit`. Without a unit of its own it is read in `inherited` or `unit`."""
        return self._convert(self.unit or inherited or unit, unit)

    def rate_per(self, unit: UnitName, inherited: UnitName | None = None) -> float:
        """1 over the mean."""
        return 1 / self.distribution(unit, inherited).mean

    @abstractmethod
    def _convert(self, own: UnitName, unit: UnitName) -> Distribution: ...


def only_exponential(remedy: str) -> BeforeValidator:
    """For `Annotated[ExponentialLaw, only_exponential(...)]`: refuses other families with `remedy`."""

    def check(value: object) -> object:
        if isinstance(value, dict) and "family" not in value:
            refuse("Add `family`, which must be `exponential` here.", "family")
        if isinstance(value, dict) and isinstance(family := value.get("family"), str):
            if family.lower() != "exponential":
                refuse(f"This law must be `exponential`. {remedy}", "family")
            return {**value, "family": "exponential"}
        return value

    return BeforeValidator(check)
