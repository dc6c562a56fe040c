"""A target as a request gives it."""

from decimal import Decimal
from typing import Annotated, Self

from pydantic import ConfigDict, model_validator

from ninefold.analyses.judge import Verdict, judge
from ninefold.analyses.readings import Reading, decimal
from ninefold.analyses.typed import IndexPath
from ninefold.meaning import VALUE
from ninefold.schema import Number, Request, refuse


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
    def bound(self) -> Decimal:
        return decimal(self.at_most if self.at_most is not None else self.at_least or 0.0)

    def judge(self, reading: Reading) -> Verdict:
        return judge(reading, ">=" if self.at_most is None else "<=", self.bound)
