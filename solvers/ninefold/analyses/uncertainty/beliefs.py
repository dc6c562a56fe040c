"""The distributions that an uncertain parameter may have, and their quantiles."""

import math
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy import special

from ninefold.arrays import Floats
from ninefold.laws import forms
from ninefold.meaning import NUMBER, VALUE
from ninefold.schema import LARGEST, Number, Positive, Request, any_case_tag, refuse

_Real = Annotated[Number, Field(ge=-LARGEST, le=LARGEST), VALUE]
_Positive = Annotated[Positive, VALUE]
_Shape = Annotated[Number, Field(ge=1e-3, le=1e9), NUMBER]


class NormalDistribution(Request):
    """A bell curve, for a parameter that may take either sign, such as a lognormal's `mu`."""

    family: Literal["normal"]
    """The family of the distribution."""
    mean: _Real
    """μ: the mean, in the parameter's own unit."""
    standard_deviation: _Positive
    """σ: the standard deviation, in the parameter's own unit."""


class LoguniformDistribution(Request):
    """Every order of magnitude between two bounds, all equally likely."""

    family: Literal["loguniform"]
    """The family of the distribution."""
    low: _Positive
    """The smallest value, in the parameter's own unit."""
    high: _Positive
    """The largest value, in the parameter's own unit."""

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        if self.high <= self.low:
            refuse("Make `high` greater than `low`.", "high")
        return self


class TriangularDistribution(Request):
    """A three-point estimate."""

    family: Literal["triangular"]
    """The family of the distribution."""
    low: _Real
    """The smallest value, in the parameter's own unit."""
    mode: _Real
    """The likeliest value, in the parameter's own unit."""
    high: _Real
    """The largest value, in the parameter's own unit."""

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        if self.high <= self.low:
            refuse("Make `high` greater than `low`.", "high")
        if not self.low <= self.mode <= self.high:
            refuse("Put `mode` between `low` and `high`.", "mode")
        return self


class BetaDistribution(Request):
    """For a probability: after s successes and f failures, take α = s + ½ and β = f + ½."""

    family: Literal["beta"]
    """The family of the distribution."""
    alpha: _Shape
    """α: the first shape; the mean is α/(α + β)."""
    beta: _Shape
    """β: the second shape."""


Belief = Annotated[
    forms.LognormalLaw
    | forms.GammaLaw
    | forms.UniformLaw
    | forms.WeibullLaw
    | forms.ErlangLaw
    | forms.ExponentialLaw
    | forms.EmpiricalLaw
    | forms.DeterministicLaw
    | NormalDistribution
    | LoguniformDistribution
    | TriangularDistribution
    | BetaDistribution,
    Field(discriminator="family"),
    any_case_tag("family"),
]


def quantiles_of(belief: Belief, shares: Floats) -> Floats:
    """The values below which the distribution has these shares of its probability."""
    match belief:
        case NormalDistribution(mean=mean, standard_deviation=deviation):
            return mean + deviation * special.ndtri(shares)
        case LoguniformDistribution(low=low, high=high):
            return low * np.exp(math.log(high / low) * shares)
        case TriangularDistribution(low=low, mode=mode, high=high):
            rising = low + np.sqrt(shares * (high - low) * (mode - low))
            falling = high - np.sqrt((1 - shares) * (high - low) * (high - mode))
            return np.where(shares * (high - low) < mode - low, rising, falling)
        case BetaDistribution(alpha=alpha, beta=beta):
            return special.betaincinv(alpha, beta, shares)
    return belief.distribution("hour").quantile(shares)
