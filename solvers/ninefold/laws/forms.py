"""The twelve families of laws, as a request gives them."""

import math
from statistics import NormalDist
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from ninefold.laws.base_form import BaseLaw as BaseLaw
from ninefold.laws.composite import Mixture, Sum
from ninefold.laws.distribution import Distribution
from ninefold.laws.earliest import earliest
from ninefold.laws.elementary import Discrete, Gamma, Uniform
from ninefold.laws.log_scale import Lognormal, Weibull
from ninefold.meaning import NUMBER, Meaning
from ninefold.schema import (
    SMALLEST,
    NonNegativeTime,
    Number,
    Positive,
    PositiveRate,
    PositiveTime,
    Probability,
    any_case_tag,
    refuse,
    whole_number,
)
from ninefold.units import UnitName, time_factor

MAX_PARTS = 100
MAX_NESTING = 8
MAX_OBSERVED = 100_000
MAX_PHASES = 1_000_000

Cv = Annotated[Number, Field(ge=1e-6, le=1e3), NUMBER]
Probabilities = Annotated[list[Probability], Field(min_length=1, max_length=MAX_PARTS)]
_FAMILY = "The family of the law."
_Z95 = NormalDist().inv_cdf(0.95)


def _given(value: float | None) -> float:
    assert value is not None, "the form was checked"
    return value


def _check_probabilities(probabilities: list[float], count: int, name: str) -> None:
    if len(probabilities) != count:
        refuse(f"Give one probability for each of the {count} {name}.", "probabilities")
    if abs((total := math.fsum(probabilities)) - 1) > 1e-9:
        refuse(f"These add up to {total:.12g}; make them add up to 1.", "probabilities")


class ExponentialLaw(BaseLaw):
    """A constant rate: no wear and no memory."""

    forms = (("mean",), ("rate",), ("fit",), ("afr",))

    family: Literal["exponential"] = Field(default="exponential", description=_FAMILY)
    mean: PositiveTime | None = None
    """The mean time, 1/λ."""
    rate: PositiveRate | None = None
    """λ: events per unit of time."""
    fit: Annotated[Positive, Meaning("rate", unit="billion hours")] | None = None
    """Failures in 10⁹ hours."""
    afr: Annotated[Positive, Meaning("rate", unit="year")] | None = None
    """Annual failure rate: failures a unit-year, so 0.02 is 2%."""

    @model_validator(mode="after")
    def _has_no_second_unit(self) -> Self:
        if self.unit and (self.fit or self.afr):
            refuse("Remove `unit`: `fit` is always per 10⁹ hours and `afr` per year.", "unit")
        return self

    def rate_per(self, unit: UnitName, inherited: UnitName | None = None) -> float:
        if self.fit:
            return self.fit / 1e9 / time_factor("hour", unit)
        if self.afr:
            return self.afr / time_factor("year", unit)
        return (self.rate or 1 / _given(self.mean)) / time_factor(self.unit or inherited or unit, unit)

    def _convert(self, own: UnitName, unit: UnitName) -> Distribution:
        return Gamma(1, 1 / self.rate_per(unit, own))


class GammaLaw(BaseLaw):
    """Any spread, with a tail that ends like an exponential one."""

    forms = (("mean", "cv"), ("shape", "scale"))

    family: Literal["gamma"] = Field(default="gamma", description=_FAMILY)
    mean: PositiveTime | None = None
    """The mean time."""
    cv: Cv | None = None
    """V: the coefficient of variation, standard deviation over mean."""
    shape: Annotated[Number, Field(ge=1e-6, le=1e12), NUMBER] | None = None
    """k: the shape, 1/V²."""
    scale: PositiveTime | None = None
    """θ: the scale, a time; the mean is kθ."""

    def _convert(self, own: UnitName, unit: UnitName) -> Distribution:
        shape = self.shape or _given(self.cv) ** -2
        return Gamma(shape, (self.scale or _given(self.mean) / shape) * time_factor(own, unit))


class ErlangLaw(BaseLaw):
    """Several equal exponential phases, one after another."""

    family: Literal["erlang"] = Field(default="erlang", description=_FAMILY)
    phases: Annotated[int, *whole_number(1, MAX_PHASES)]
    """k: the number of phases."""
    mean: PositiveTime
    """The mean of the whole time."""

    def _convert(self, own: UnitName, unit: UnitName) -> Distribution:
        return Gamma(self.phases, self.mean / self.phases * time_factor(own, unit))


class WeibullLaw(BaseLaw):
    """Wear-out with a shape above 1, early failures with a shape below 1."""

    forms = (("mean", "cv"), ("shape", "scale"), ("shape", "mean"))

    family: Literal["weibull"] = Field(default="weibull", description=_FAMILY)
    mean: PositiveTime | None = None
    """The mean time."""
    cv: Cv | None = None
    """V: the coefficient of variation, standard deviation over mean."""
    shape: Annotated[Number, Field(ge=0.05, le=1e6), NUMBER] | None = None
    """β: the shape."""
    scale: PositiveTime | None = None
    """η: the characteristic life, the time by which 63.2% have failed."""

    def _convert(self, own: UnitName, unit: UnitName) -> Distribution:
        shape = self.shape or (1.0 if self.cv == 1 else Weibull.shape_for(_given(self.cv)))
        scale = (self.scale or _given(self.mean) / math.gamma(1 + 1 / shape)) * time_factor(own, unit)
        return Gamma(1, scale) if shape == 1 else Weibull(shape, scale)


class LognormalLaw(BaseLaw):
    """A time whose logarithm is normal: the usual law for repairs."""

    forms = (("mean", "cv"), ("mu", "sigma"), ("median", "sigma"), ("median", "error_factor"))

    family: Literal["lognormal"] = Field(default="lognormal", description=_FAMILY)
    mean: PositiveTime | None = None
    """The mean time."""
    cv: Cv | None = None
    """V: the coefficient of variation, standard deviation over mean."""
    mu: Annotated[Number, Field(ge=-69, le=69), NUMBER] | None = None
    """μ: the mean of the natural logarithm of the time."""
    sigma: Annotated[Number, Field(ge=1e-6, le=6), NUMBER] | None = None
    """σ: the standard deviation of the natural logarithm of the time."""
    median: PositiveTime | None = None
    """The median time, exp μ."""
    error_factor: Annotated[Number, Field(ge=1.00001, le=1e4), NUMBER] | None = None
    """The 95th percentile over the median."""

    def _convert(self, own: UnitName, unit: UnitName) -> Distribution:
        if self.mean and self.cv:
            sigma, median = math.sqrt(math.log1p(self.cv**2)), self.mean / math.hypot(1, self.cv)
        else:
            sigma = self.sigma or math.log(_given(self.error_factor)) / _Z95
            median = self.median or math.exp(_given(self.mu))
        return Lognormal(median * time_factor(own, unit), sigma)


class UniformLaw(BaseLaw):
    """Any time between two bounds, all equally likely."""

    family: Literal["uniform"] = Field(default="uniform", description=_FAMILY)
    low: NonNegativeTime
    """The shortest time."""
    high: PositiveTime
    """The longest time."""

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        if self.high <= self.low:
            refuse("Make `high` greater than `low`, or use a `deterministic` law.", "high")
        return self

    def _convert(self, own: UnitName, unit: UnitName) -> Distribution:
        low, high = self.low * time_factor(own, unit), self.high * time_factor(own, unit)
        return Uniform(low, high) if low < high else Discrete([low])


class DeterministicLaw(BaseLaw):
    """A fixed time."""

    family: Literal["deterministic"] = Field(default="deterministic", description=_FAMILY)
    value: NonNegativeTime
    """The time; 0 for a step that is left out."""

    @model_validator(mode="after")
    def _is_not_tiny(self) -> Self:
        if 0 < self.value < SMALLEST:
            refuse(f"Give 0, or at least {SMALLEST:g}.", "value")
        return self

    def _convert(self, own: UnitName, unit: UnitName) -> Distribution:
        return Discrete([self.value * time_factor(own, unit)])


class HyperexponentialLaw(BaseLaw):
    """One of several exponential laws, drawn at random."""

    family: Literal["hyperexponential"] = Field(default="hyperexponential", description=_FAMILY)
    probabilities: Probabilities
    """The probability of each rate; they add up to 1."""
    rates: Annotated[list[PositiveRate], Field(min_length=1, max_length=MAX_PARTS)]
    """Events per unit of time."""

    @model_validator(mode="after")
    def _adds_up(self) -> Self:
        _check_probabilities(self.probabilities, len(self.rates), "rates")
        return self

    def _convert(self, own: UnitName, unit: UnitName) -> Distribution:
        # Equal rates are one phase; kept apart they would make the phase algebra singular.
        weights = dict.fromkeys(self.rates, 0.0)
        for rate, probability in zip(self.rates, self.probabilities, strict=True):
            weights[rate] += probability
        return Mixture(list(weights.values()), [Gamma(1, time_factor(own, unit) / rate) for rate in weights])


class EmpiricalLaw(BaseLaw):
    """Observed times, each equally likely."""

    family: Literal["empirical"] = Field(default="empirical", description=_FAMILY)
    values: Annotated[list[NonNegativeTime], Field(min_length=1, max_length=MAX_OBSERVED, fail_fast=True)]
    """The times."""

    @model_validator(mode="after")
    def _is_not_tiny(self) -> Self:
        if 0 < max(self.values) < SMALLEST:
            refuse(f"Give at least one time of {SMALLEST:g} or more.", "values")
        return self

    def _convert(self, own: UnitName, unit: UnitName) -> Distribution:
        factor = time_factor(own, unit)
        return Discrete([value * factor for value in self.values])


class _CompoundLaw(BaseLaw):
    inner_field: ClassVar[str] = "parts"

    def size(self) -> tuple[int, int]:
        """How deep it nests, and how many simple laws it holds."""
        sizes = [x.size() if isinstance(x, _CompoundLaw) else (1, 1) for x in getattr(self, self.inner_field)]
        return 1 + max(depth for depth, _ in sizes), sum(count for _, count in sizes)

    @model_validator(mode="after")
    def _is_small(self) -> Self:
        depth, count = self.size()
        if depth > MAX_NESTING:
            refuse(f"Laws nest at most {MAX_NESTING} deep; flatten them.", self.inner_field)
        if count > MAX_PARTS:
            remedy = f"A law holds at most {MAX_PARTS} simple laws in all; use an `empirical` law."
            refuse(remedy, self.inner_field)
        return self


class SequenceLaw(_CompoundLaw):
    """Times that add up, such as a shipping delay and then a repair."""

    inner_field = "steps"

    family: Literal["sequence"] = Field(default="sequence", description=_FAMILY)
    steps: Annotated[list["Law"], Field(min_length=1, max_length=MAX_PARTS)]
    """The laws of the steps, which are independent."""

    def _convert(self, own: UnitName, unit: UnitName) -> Distribution:
        steps = [step.distribution(unit, own) for step in self.steps]
        return Sum(steps) if len(steps) > 1 else steps[0]


class MixtureLaw(_CompoundLaw):
    """One of several laws, drawn at random."""

    family: Literal["mixture"] = Field(default="mixture", description=_FAMILY)
    probabilities: Probabilities
    """The probability of each part; they add up to 1."""
    parts: Annotated[list["Law"], Field(min_length=1, max_length=MAX_PARTS)]
    """The laws, of which one is drawn."""

    @model_validator(mode="after")
    def _adds_up(self) -> Self:
        _check_probabilities(self.probabilities, len(self.parts), "parts")
        return self

    def _convert(self, own: UnitName, unit: UnitName) -> Distribution:
        return Mixture(self.probabilities, [part.distribution(unit, own) for part in self.parts])


class EarliestLaw(_CompoundLaw):
    """The first to end of several laws: competing causes, or a bathtub curve."""

    family: Literal["earliest"] = Field(default="earliest", description=_FAMILY)
    parts: Annotated[list["Law"], Field(min_length=1, max_length=MAX_PARTS)]
    """The laws, which are independent."""

    def _convert(self, own: UnitName, unit: UnitName) -> Distribution:
        return earliest([part.distribution(unit, own) for part in self.parts])


Law = Annotated[
    ExponentialLaw
    | GammaLaw
    | ErlangLaw
    | WeibullLaw
    | LognormalLaw
    | UniformLaw
    | DeterministicLaw
    | HyperexponentialLaw
    | EmpiricalLaw
    | SequenceLaw
    | MixtureLaw
    | EarliestLaw,
    Field(discriminator="family"),
    any_case_tag("family"),
]
SequenceLaw.model_rebuild()
MixtureLaw.model_rebuild()
EarliestLaw.model_rebuild()
