"""What is given beside a fault tree, as text."""

from typing import Annotated

from pydantic import Field, field_validator

from ninefold.meaning import SETTING, TIME, Meaning
from ninefold.models.system.contract import MAX_CUT_SETS
from ninefold.schema import LARGEST, Request, TimeUnit, refuse


class FaultTreeOptions(Request):
    """How to read a fault tree, and what to ask of it."""

    top: str | None = None
    """The top gate; by default the one gate that no other uses."""
    mission_time: Annotated[float, Field(ge=0, le=LARGEST), TIME] | None = None
    """Takes each `exponential` event at this time as a constant, so that `unavailability`, the importances
    and the cut sets are those of that time. Without it, such an event is a component that is never
    repaired."""
    times: str | None = None
    """Mission times for `transient`, with commas between them; by default a year, if any event changes."""
    time_unit: TimeUnit | None = None
    """The unit of the answer, and of the file's times and rates that name none; by default `hour`."""
    cut_sets: Annotated[int, Field(ge=0, le=MAX_CUT_SETS), Meaning("count"), SETTING] | None = None
    """How many minimal cut sets to list; by default 10, and 0 skips that work."""
    include_mttf: bool | None = None
    """As in a JSON request."""
    tolerance: Annotated[float, Meaning("relative_error"), SETTING] | None = None
    """As in a JSON request."""

    @field_validator("times")
    @classmethod
    def _are_numbers(cls, times: str | None) -> str | None:
        try:
            _numbers(times or "")
        except ValueError:
            refuse("Give numbers with commas between them, such as 720,8760.")
        return times

    def asked(self) -> dict[str, object]:
        """The fields that go into the request."""
        fields = self.model_dump(exclude={"top", "mission_time", "times"}, exclude_none=True)
        return fields | ({"times": _numbers(self.times)} if self.times else {})


def _numbers(text: str) -> list[float]:
    return [float(each) for each in text.split(",") if each.strip()]
