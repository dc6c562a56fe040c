"""One family's fit: its law, its bounds and its plot."""

import math
from contextlib import suppress
from typing import Any, NamedTuple, Self

from pydantic import TypeAdapter, ValidationError
from scipy import special

from ninefold.analyses.uncertainty.beliefs import NormalDistribution
from ninefold.errors import UnsolvableError
from ninefold.laws.forms import GammaLaw, LognormalLaw
from ninefold.records.fitting.contract import Fit, FitRequest, ParameterEstimate, PlotPoint
from ninefold.records.fitting.estimation import Estimate, Interval, estimate
from ninefold.records.fitting.families import FAMILIES, Family
from ninefold.records.fitting.likelihood import Terms
from ninefold.records.fitting.lives import Lives
from ninefold.records.fitting.plotting import Positions

_ANY_LAW: TypeAdapter[Any] = TypeAdapter(Fit.model_fields["law"].rebuild_annotation())


class Sample(NamedTuple):
    """The records of one group, or of all."""

    failures: int
    survivors: int
    time: float
    is_open_ended: bool
    """Whether watching ended at a time and not at a failure, so that the next may have been imminent."""
    units: int
    """Those that tell anything, which a survivor watched for no time does not."""
    lives: Lives | None = None
    """None if only totals are known."""

    @classmethod
    def of(cls, rows: Lives) -> Self:
        lives = rows.where(rows.failed | (rows.lower > rows.entry)).merged()
        units = lives.failures + lives.survivors
        return cls(lives.failures, rows.survivors, lives.total_time, lives.survivors > 0, units, lives)


def law_of(family: Family, log_scale: float, shape: float, request: FitRequest) -> Any:
    fields = {family.shape_name: shape, family.scale_name: family.scale_parameter(log_scale)}
    return _ANY_LAW.validate_python({"family": family.name, "unit": request.time_unit, **fields})


def exponential_law(rate: float, request: FitRequest) -> Any:
    return _ANY_LAW.validate_python({"family": "exponential", "unit": request.time_unit, "rate": rate})


def exponential_fit(request: FitRequest, sample: Sample, positions: Positions | None) -> Fit:
    """λ = r/T, between χ²(2r)/2T and χ²(2r + 2)/2T; 2r above too if watching ended at a failure."""
    failures, _, time, is_open_ended, units, _ = sample
    rate, tail, distribution = failures / time, (1 - request.confidence) / 2, None
    with suppress(ValidationError):
        # The posterior under Jeffreys's prior.
        distribution = GammaLaw(family="gamma", shape=failures + is_open_ended / 2, scale=1 / time)
    bounded = ParameterEstimate(
        estimate=rate,
        lower=special.gammaincinv(failures, tail) / time,
        upper=special.gammainccinv(failures + is_open_ended, tail) / time,
        distribution=distribution,
    )
    plot = positions.against(FAMILIES["weibull"], -math.log(rate), 1.0) if positions else []
    return _exponential(request, bounded, failures * (math.log(rate) - 1), units, plot)


def interval_exponential_fit(request: FitRequest, terms: Terms, units: int, positions: Positions) -> Fit:
    """With intervals there is no closed form, so it is fitted as the Weibull law of shape 1."""
    weibull = FAMILIES["weibull"]
    found = _estimate(weibull, terms, 1.0, request.confidence, "exponential")
    upper, lower = (None if end is None else -end for end in found.scale_interval)
    bounded = _positive(math.exp(-found.log_scale), (lower, upper), found.scale_error)
    plot = positions.against(weibull, found.log_scale, 1.0)
    return _exponential(request, bounded, found.log_likelihood, units, plot)


def shaped_fit(request: FitRequest, family: Family, terms: Terms, units: int, positions: Positions) -> Fit:
    found = _estimate(family, terms, request.shape, request.confidence, family.name)
    log_scale, shape, mean = found.log_scale, found.shape, math.inf
    with suppress(OverflowError):
        mean = family.mean(log_scale, shape)
    if mean == math.inf:
        detail = f"The best {family.name} law has a mean too long to state; a fixed `shape` may help."
        raise UnsolvableError.at("/family", detail)
    if family.scale_name == "mu":
        normal = NormalDistribution(family="normal", mean=log_scale, standard_deviation=found.scale_error)
        lower, upper = found.scale_interval
        scale = ParameterEstimate(estimate=log_scale, lower=lower, upper=upper, distribution=normal)
    else:
        scale = _positive(math.exp(log_scale), found.scale_interval, found.scale_error)
    shaped = _positive(shape, found.shape_interval, found.shape_error)
    return Fit(
        law=law_of(family, log_scale, shape, request),
        mean=mean,
        log_likelihood=found.log_likelihood,
        aicc=_aicc(found.log_likelihood, 1 if request.shape else 2, units),
        weight=None,
        parameters={family.shape_name: shaped, family.scale_name: scale},
        correlation=found.correlation,
        plot=positions.against(family, log_scale + family.tilt * math.log(shape), shape),
    )


def _estimate(family: Family, terms: Terms, shape: float | None, confidence: float, name: str) -> Estimate:
    if found := estimate(family, terms, shape, confidence):
        return found
    remedy = "more records" if shape else "a fixed `shape`"
    raise UnsolvableError.at("/family", f"The records single out no {name} law; {remedy} may help.")


def _exponential(
    request: FitRequest, rate: ParameterEstimate, log_likelihood: float, units: int, plot: list[PlotPoint]
) -> Fit:
    return Fit(
        law=exponential_law(rate.estimate, request),
        mean=1 / rate.estimate,
        log_likelihood=log_likelihood,
        aicc=_aicc(log_likelihood, 1, units),
        weight=None,
        parameters={"rate": rate},
        correlation=None,
        plot=plot,
    )


def _positive(value: float, log_interval: Interval, log_error: float | None) -> ParameterEstimate:
    distribution = None
    if log_error:
        with suppress(ValidationError):
            distribution = LognormalLaw(family="lognormal", median=value, sigma=log_error)
    lower, upper = (None if end is None else math.exp(end) for end in log_interval)
    return ParameterEstimate(estimate=value, lower=lower, upper=upper, distribution=distribution)


def _aicc(log_likelihood: float, parameters: int, units: int) -> float | None:
    """2k − 2 ln L + 2k(k + 1)/(n − k − 1). Hurvich and Tsai, Biometrika 76 (1989) 297–307."""
    spare = units - parameters - 1
    return 2 * (parameters - log_likelihood + parameters * (parameters + 1) / spare) if spare > 0 else None
