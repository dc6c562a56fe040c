"""From records to ranked fits."""

import math
from contextlib import suppress
from typing import Any

import numpy as np
from pydantic import ValidationError
from scipy import special

from ninefold import progress
from ninefold.analyses.uncertainty.beliefs import NormalDistribution
from ninefold.errors import UnsolvableError
from ninefold.indices import LOG_LARGEST, Notice
from ninefold.laws.forms import ExponentialLaw, GammaLaw, LognormalLaw
from ninefold.records.fitting.contract import (
    MAX_PLOTTED,
    Fit,
    FitAnswer,
    FitRequest,
    ParameterEstimate,
    PlotPoint,
)
from ninefold.records.fitting.families import FAMILIES, Family
from ninefold.records.fitting.likelihood import Interval, estimate, shortest_scale
from ninefold.records.fitting.records import Observations, Records
from ninefold.schema import LARGEST, SMALLEST

_FEW_FAILURES = 10
_CLOSE_WEIGHT = math.exp(-1)
"""That of a fit whose AICc is 2 above the best one's, over the best one's."""
_OUT_OF_RANGE = "is past the range that a law may have"


def _families(request: FitRequest) -> list[str]:
    if request.family or request.shape:
        return [request.family or "weibull"]
    return ["exponential", *FAMILIES]


def expected_seconds(request: FitRequest) -> float:
    rows = len(request.failures) + len(request.censored)
    return len(_families(request)) * (0.015 + 4e-5 * min(rows, 2_000) + 1e-6 * rows)


def solve_fit(request: FitRequest) -> FitAnswer:
    records = Records(
        Observations.of(request.failures, request.failure_counts),
        Observations.of(request.censored, request.censored_counts),
    )
    failures = sum(request.failure_counts or [len(request.failures)])
    censored = sum(request.censored_counts or [len(request.censored)])
    rate_bound = float(special.gammaincinv(failures + 1, request.confidence)) / records.total_time
    warnings = [
        Notice(code="file_note", message=note) for note in (request.source.notes if request.source else ())
    ]
    if failures:
        fits, bounding_law = _fits(request, records, warnings), None
        warnings += _cautions(fits, records, request.time_unit)
    else:
        fits, bounding_law = [], _bounding_law(request, records, rate_bound)
        message = (
            "No unit failed, so no law can be fitted. `bounding_law` is the worst that the records allow."
        )
        warnings.append(Notice(code="no_failures", message=message))
    return FitAnswer(
        time_unit=request.time_unit,
        failures=failures,
        censored=censored,
        total_time=records.total_time,
        confidence=request.confidence,
        fits=fits,
        rate_upper_bound=rate_bound,
        bounding_law=bounding_law,
        source=request.source,
        warnings=warnings,
    )


def _bounding_law(request: FitRequest, records: Records, rate_bound: float) -> Any:
    if request.shape:
        family = FAMILIES[request.family or "weibull"]
        if (log_scale := shortest_scale(family, records, request.shape, request.confidence)) is not None:
            return family.law(log_scale, request.shape, request.time_unit)
    elif SMALLEST <= rate_bound <= LARGEST:
        return ExponentialLaw(family="exponential", rate=rate_bound, unit=request.time_unit)
    raise UnsolvableError.at("/censored", f"The bound {_OUT_OF_RANGE}; give the times in another unit.")


def _fits(request: FitRequest, records: Records, warnings: list[Notice]) -> list[Fit]:
    names, fits, reasons = _families(request), [], []
    for done, name in enumerate(names):
        progress.report(done / len(names), f"Fitting the {name} law")
        is_shaped = name != "exponential"
        if is_shaped and not request.shape and not records.shows_spread:
            reasons.append(f"The {name} law needs a time later than the first failure, or a fixed `shape`.")
            continue
        fit = _shaped(FAMILIES[name], request, records) if is_shaped else _exponential(request, records)
        if fit:
            fits.append(fit)
        else:
            reasons.append(f"The best {name} law {_OUT_OF_RANGE}; a fixed `shape` or another unit may help.")
    if not fits:
        raise UnsolvableError.at("/family", " ".join(reasons))
    warnings += [Notice(code="not_fitted", message=reason) for reason in reasons]
    fits.sort(key=lambda fit: (fit.aicc is None, fit.aicc or 0))
    odds = [math.exp(((fits[0].aicc or 0) - fit.aicc) / 2) for fit in fits if fit.aicc is not None]
    for fit, own in zip(fits, odds, strict=False):
        fit.weight = own / sum(odds)
    return fits


def _exponential(request: FitRequest, records: Records) -> Fit | None:
    failures, total = records.failed.units, records.total_time
    rate, tail = failures / total, (1 - request.confidence) / 2
    if not SMALLEST <= min(rate, 1 / total) <= rate <= LARGEST:
        return None
    # Where observation ended at a time and not at a failure, the next failure may have been imminent.
    open_ended = bool(records.censored.units)
    bounded = ParameterEstimate(
        estimate=rate,
        lower=special.gammaincinv(failures, tail) / total,
        upper=special.gammainccinv(failures + open_ended, tail) / total,
        # The posterior under Jeffreys's prior.
        distribution=GammaLaw(family="gamma", shape=failures + open_ended / 2, scale=1 / total)
        if failures < 1e12
        else None,
    )
    log_likelihood = failures * (math.log(rate) - 1)
    return Fit(
        law=ExponentialLaw(family="exponential", rate=rate, unit=request.time_unit),
        mean=1 / rate,
        log_likelihood=log_likelihood,
        aicc=_aicc(log_likelihood, 1, records),
        weight=None,
        parameters={"rate": bounded},
        correlation=None,
        plot=_plot(FAMILIES["weibull"], -math.log(rate), 1.0, records),
    )


def _shaped(family: Family, request: FitRequest, records: Records) -> Fit | None:
    found = estimate(family, records, request.shape, request.confidence)
    if found is None:
        return None
    law = family.law(found.log_scale, found.shape, request.time_unit)
    shape = _positive(math.log(found.shape), found.shape_interval, found.shape_error)
    shape.estimate = found.shape
    scale = (_real if family.scale_name == "mu" else _positive)(
        found.log_scale, found.scale_interval, found.scale_error
    )
    return Fit(
        law=law,
        mean=law.distribution(request.time_unit).mean,
        log_likelihood=found.log_likelihood,
        aicc=_aicc(found.log_likelihood, 1 if request.shape else 2, records),
        weight=None,
        parameters={family.shape_name: shape, family.scale_name: scale},
        correlation=found.correlation,
        plot=_plot(family, found.log_scale + family.tilt * math.log(found.shape), found.shape, records),
    )


def _positive(log_value: float, interval: Interval, error: float | None) -> ParameterEstimate:
    value, distribution = math.exp(log_value), None
    if error:
        with suppress(ValidationError):
            distribution = LognormalLaw(family="lognormal", median=value, sigma=error)
    lower, upper = (None if end is None else math.exp(end) for end in interval)
    return ParameterEstimate(estimate=value, lower=lower, upper=upper, distribution=distribution)


def _real(value: float, interval: Interval, error: float) -> ParameterEstimate:
    distribution = NormalDistribution(family="normal", mean=value, standard_deviation=error)
    return ParameterEstimate(estimate=value, lower=interval[0], upper=interval[1], distribution=distribution)


def _aicc(log_likelihood: float, parameters: int, records: Records) -> float | None:
    spare = records.failed.units + records.censored.units - parameters - 1
    return 2 * (parameters - log_likelihood + parameters * (parameters + 1) / spare) if spare > 0 else None


def _plot(family: Family, location: float, shape: float, records: Records) -> list[PlotPoint]:
    failed = records.failed
    chosen = np.linspace(0, len(failed.times) - 1, min(len(failed.times), MAX_PLOTTED)).round().astype(int)
    observed = records.median_ranks()[chosen]
    fitted = -np.expm1(family.log_survival(failed.logs[chosen] - location, shape))
    log_times = location + family.quantile(observed, shape)
    return [
        PlotPoint(
            time=time,
            observed=share,
            fitted=expected,
            fitted_time=math.exp(log_time) if log_time < LOG_LARGEST else None,
        )
        for time, share, expected, log_time in zip(
            failed.times[chosen], observed, fitted, log_times, strict=True
        )
    ]


def _cautions(fits: list[Fit], records: Records, unit: str) -> list[Notice]:
    best, notices = fits[0], []
    if records.failed.units < _FEW_FAILURES:
        message = (
            f"With under {_FEW_FAILURES} failures a fitted shape, its bounds and the ranking are rough. "
            "If experience gives a shape, fix it with `shape`."
        )
        notices.append(Notice(code="few_failures", message=message))
    if rivals := [
        fit.law.family for fit in fits[1:] if (fit.weight or 0) > _CLOSE_WEIGHT * (best.weight or 1)
    ]:
        message = (
            f"The records do not tell the {best.law.family} law from: {', '.join(rivals)}. "
            "See whether the decision holds under each."
        )
        notices.append(Notice(code="close_fits", message=message))
    if best.mean > 2 * records.longest:
        message = (
            f"The best law's mean, {best.mean:,.6g} {unit}s, is far past the longest time observed, "
            f"{records.longest:,.6g}. It rests on the choice of family more than on the records."
        )
        notices.append(Notice(code="extrapolated", message=message))
    return notices
