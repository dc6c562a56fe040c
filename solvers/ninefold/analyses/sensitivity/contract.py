"""The request and the answer of a sensitivity analysis."""

from functools import cached_property
from itertools import islice
from typing import Annotated, Self

from pydantic import Field, model_validator

from ninefold.analyses.index_paths import asked_item, check_index
from ninefold.analyses.parameters import check_parameters, continuous_parameters, count_parameters, locate
from ninefold.analyses.typed import AnalysisAnswer, AnalysisRequest, IndexPath, ParameterPath
from ninefold.meaning import AbsoluteError, Count, Meaning, RelativeError, Unitless, Value
from ninefold.schema import Answer, refuse

MAX_PARAMETERS = 1_000


class SensitivityRequest(AnalysisRequest):
    """A model's request, and the index whose dependence on each parameter is wanted."""

    index: IndexPath = "unavailability"
    """A number of the model's answer, as a dotted path: `mttf`, `transient.0.unreliability`."""
    parameters: Annotated[list[ParameterPath], Field(min_length=1, max_length=MAX_PARAMETERS)] | None = None
    """The parameters to study, as dotted paths into `base`. By default every continuous one, up to 1,000."""

    @model_validator(mode="after")
    def _names_numbers(self) -> Self:
        check_index(self, self.index, "index")
        if len(self.studied) > MAX_PARAMETERS:
            refuse(f"`base` has over {MAX_PARAMETERS:,} parameters; name those to study here.", "parameters")
        check_parameters(self.base, self.parameters or [], "parameters")
        for place, parameter in enumerate(self.parameters or []):
            value = locate(self.base, parameter).value
            if not isinstance(value[0] if isinstance(value, list) and value else value, float):
                refuse("Name a continuous parameter that has a value in `base`.", "parameters", place)
        return self

    @cached_property
    def studied(self) -> list[str]:
        if self.parameters:
            return self.parameters
        item = asked_item(self.index) or ""
        own_time = ["sla.period"] if self.index.startswith("sla.") else [item] if item else []
        return [*islice(continuous_parameters(self.base), MAX_PARAMETERS + 1), *own_time]

    @cached_property
    def counts(self) -> list[str]:
        """The spares and repairers of each pool that has a parameter in the study, and the crews' sizes."""
        pools = {"", *(locate(self.base, name).path.rpartition("model.")[0] for name in self.studied)}
        return [name for name in count_parameters(self.base) if name.rpartition("model.")[0] in pools]


class OneMore(Answer):
    """The index with one more spare or repairer."""

    count: Count
    """The number of spares or repairers, one more than in `base`."""
    value: Value | None
    """The index with that number, in its own unit; null if the solve failed or gave none."""
    ratio: Unitless | None
    """`value` over the index of `base`; null if either is missing."""
    error_estimate: RelativeError | None
    """Estimated relative error of `ratio`; null if the solver gave none."""


class SensitivityAnswer(AnalysisAnswer):
    """How much an index depends on each parameter."""

    index: str
    """The index that was studied."""
    value: Annotated[Value, Meaning(error="value_error_estimate")] | None
    """The index of `base`, in its own unit; null if too large for a double."""
    value_error_estimate: RelativeError | None = None
    """Estimated relative error of `value`."""
    elasticities: Annotated[dict[str, Unitless | None], Meaning(error="elasticity_errors")]
    """d ln index / d ln parameter, by parameter, the largest first: 4 means that 1% more of the parameter
    gives about 4% more of the index. Null, with a warning, where the model gave no answers nearby."""
    elasticity_errors: dict[str, AbsoluteError | None]
    """Estimated absolute error of each elasticity, from the solver's error and the finite step; null where
    the elasticity is."""
    one_more: dict[str, OneMore]
    """The effect of one more spare or repairer, by parameter; empty for a model without them. In a system,
    for the pools that have a parameter in the study."""
    names: dict[str, str] = Field(default_factory=dict)
    """For each parameter above that lies in a named block, its path from that name."""
    result: Answer
    """The model's answer to `base`."""
