"""From a request to ranked fits, of all its records and of each group."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import special

from ninefold import progress
from ninefold.errors import UnsolvableError
from ninefold.indices import Notice
from ninefold.records.fitting import fits
from ninefold.records.fitting.contract import Fit, FitAnswer, FitRequest, GroupFits, OutOfRangeLaw
from ninefold.records.fitting.estimation import shortest_scale
from ninefold.records.fitting.families import FAMILIES
from ninefold.records.fitting.fits import Sample
from ninefold.records.fitting.likelihood import Terms
from ninefold.records.fitting.lives import Lives
from ninefold.records.fitting.plotting import Positions

MAX_PLOTTED = 500
MAX_PLOTTED_IN_GROUP = 100
_FEW_FAILURES = 10
_CLOSE_WEIGHT = math.exp(-1)
"""That of a fit whose AICc is 2 above the best one's, over the best one's."""
_NO_TIME = "No unit is known to have worked for any time, so no law can be fitted."
_NO_FAILURES = "No unit failed, so no law can be fitted. `bounding_law` is the worst that the records allow."
_NO_BOUND = "The bound is past the range that a law may have; give the times in another unit."


def _families(request: FitRequest) -> list[str]:
    if request.family or request.shape:
        return [request.family or "weibull"]
    return ["exponential"] if request.exposures else ["exponential", *FAMILIES]


def expected_seconds(request: FitRequest) -> float:
    """Measured: the time of a search, of each row that it works on, and of each row in all."""
    groups = len(request.group_names())
    if request.exposures:
        return (1 + groups) * (1e-3 + 1e-7 * len(request.exposures))
    records = request.record_lists.lower if request.record_lists else request.records
    rows = len(request.failures) + len(request.censored) + len(records)
    searches = 0.015 * (1 + groups) + 4e-5 * (min(rows, 2_000) + min(rows, 2_000 * groups))
    # Intervals and late entry make the likelihood about four times as dear.
    return len(_families(request)) * ((4 if records else 1) * searches + 1e-6 * rows)


def solve_fit(request: FitRequest) -> FitAnswer:
    samples, results = list(_samples(request)), []
    for done, (name, sample) in enumerate(samples):
        with progress.span(done / len(samples), (done + 1) / len(samples)):
            results.append(_fit_sample(request, name, sample, MAX_PLOTTED_IN_GROUP if done else MAX_PLOTTED))
        if not results[0].fits and not results[0].bounding_law:
            reasons = " ".join(each.message for each in results[0].warnings)
            raise UnsolvableError.at("/family" if results[0].failures else "/censored", reasons)
    pooled, *groups = results
    notes = request.source.notes if request.source else []
    return FitAnswer(
        **{name: value for name, value in pooled if name not in ("name", "warnings")},
        time_unit=request.time_unit,
        confidence=request.confidence,
        groups=groups,
        source=request.source,
        warnings=[Notice(code="file_note", message=note) for note in notes] + pooled.warnings,
    )


def _samples(request: FitRequest) -> Iterator[tuple[str, Sample]]:
    """All the records, and then each group."""
    names = request.group_names()
    if request.exposures:
        for name in (None, *names):
            rows = [each for each in request.exposures if name in (None, each.group)]
            failures, time = sum(each.failures for each in rows), math.fsum(each.time for each in rows)
            yield name or "", Sample(failures, 0, time, is_open_ended=True, units=failures)
        return
    lives = request.lives()
    lives = lives._replace(lower=np.maximum(lives.lower, lives.entry))
    yield "", Sample.of(lives)
    places: dict[str | None, int] = {name: place for place, name in enumerate(names)}
    groups = np.array([places.get(each, -1) for each in request.groups()])
    for name in names:
        yield name, Sample.of(lives.where(np.flatnonzero(groups == places[name])))


def _fit_sample(request: FitRequest, name: str, sample: Sample, most_plotted: int) -> GroupFits:
    found, law, rate_bound, warnings = [], None, None, [("not_fitted", _NO_TIME)]
    if sample.time >= 1e-200:
        rate_bound = float(special.gammaincinv(sample.failures + 1, request.confidence)) / sample.time
        if sample.failures:
            outcomes = list(_each_fit(request, sample, most_plotted))
            found = _ranked([each for each in outcomes if isinstance(each, Fit)])
            warnings = [("not_fitted", each) for each in outcomes if isinstance(each, str)]
            warnings += _cautions(found, sample.lives, request.time_unit)
        else:
            law = _bounding_law(request, sample.lives, rate_bound)
            warnings = [("no_failures", _NO_FAILURES) if law else ("not_fitted", _NO_BOUND)]
    return GroupFits(
        name=name,
        failures=sample.failures,
        censored=sample.survivors,
        total_time=sample.time,
        fits=found,
        rate_upper_bound=rate_bound,
        bounding_law=law,
        warnings=[Notice(code=code, message=message) for code, message in warnings],
    )


def _bounding_law(request: FitRequest, lives: Lives | None, rate_bound: float) -> Any:
    if request.shape and lives:
        family = FAMILIES[request.family or "weibull"]
        log_scale = shortest_scale(family, Terms.of(lives), request.shape, request.confidence)
        law = None if log_scale is None else fits.law_of(family, log_scale, request.shape, request)
    else:
        law = fits.exponential_law(rate_bound, request)
    return None if isinstance(law, OutOfRangeLaw) else law


def _each_fit(request: FitRequest, sample: Sample, most_plotted: int) -> Iterator[Fit | str]:
    """Each family's fit, or why it has none."""
    if (lives := sample.lives) is None:
        yield fits.exponential_fit(request, sample, None)
        return
    terms, positions, names = Terms.of(lives), Positions.of(lives, most_plotted), _families(request)
    for done, name in enumerate(names):
        progress.report(done / len(names), f"Fitting the {name} law")
        try:
            if name == "exponential" and lives.is_interval.any():
                yield fits.interval_exponential_fit(request, terms, sample.units, positions)
            elif name == "exponential":
                yield fits.exponential_fit(request, sample, positions)
            elif terms.failures_at_zero and not FAMILIES[name].takes_zero(request.shape):
                yield (
                    f"The {name} law cannot take a failure at time 0. If such a time was rounded, give it "
                    "as an interval from 0. If the unit never worked, leave it out."
                )
            elif not request.shape and not lives.shows_spread:
                yield f"The {name} law needs a unit that outlived the first failure, or a fixed `shape`."
            else:
                yield fits.shaped_fit(request, FAMILIES[name], terms, sample.units, positions)
        except UnsolvableError as error:
            yield error.faults[0].detail


def _ranked(found: list[Fit]) -> list[Fit]:
    found.sort(key=lambda fit: (fit.aicc is None, fit.aicc or 0))
    # A fit without an AICc may be far the likeliest, so then no share of the evidence is known.
    if found and found[-1].aicc is not None:
        weights = special.softmax([-(fit.aicc or 0) / 2 for fit in found])
        for fit, weight in zip(found, weights.tolist(), strict=True):
            fit.weight = weight
    return found


def _cautions(found: list[Fit], lives: Lives | None, unit: str) -> Iterator[tuple[str, str]]:
    for law in (fit.law for fit in found if isinstance(fit.law, OutOfRangeLaw)):
        yield (
            "out_of_range",
            f"The best {law.family} law is past the range that a request may hold, so it cannot be pasted. "
            "Take another family, fix `shape`, or change the unit.",
        )
    if lives is None or not found:
        return
    best = found[0]
    if lives.failures < _FEW_FAILURES:
        yield (
            "few_failures",
            f"With under {_FEW_FAILURES} failures a fitted shape, its bounds and the ranking are rough. "
            "If experience gives a shape, fix it with `shape`.",
        )
    close = _CLOSE_WEIGHT * (best.weight or 1)
    if rivals := [fit.law.family for fit in found[1:] if (fit.weight or 0) > close]:
        yield (
            "close_fits",
            f"The records do not tell the {best.law.family} law from: {', '.join(rivals)}. "
            "See whether the decision holds under each.",
        )
    if best.mean > 2 * (longest := lives.last_seen.max()):
        yield (
            "extrapolated",
            f"The best law's mean, {best.mean:,.6g} {unit}s, is far past the longest time observed, "
            f"{longest:,.6g}. It rests on the choice of family more than on the records.",
        )
