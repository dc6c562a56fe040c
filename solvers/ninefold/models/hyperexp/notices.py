"""The warnings of `/hyperexp`: which figures miss the tolerance, and what to do about it."""

import math

import numpy as np

from ninefold.arrays import Booleans, Floats
from ninefold.indices import Figures
from ninefold.models.hyperexp.contract import HyperexpRequest
from ninefold.pools.estimates import (
    LEAST_EFFECTIVE_SIZE,
    NEGLIGIBLE,
    WATCHED,
    LongRunEstimate,
    MissionEstimates,
    MttfEstimate,
)

_NOTABLE = 10
"""A lesser figure gets a warning when its error is this many times the tolerance."""


def _size(error: float) -> str:
    return f"about {error:.2g}" if error < 1 else "unknown, and may exceed the figure itself"


def of_long_run(request: HyperexpRequest, estimate: LongRunEstimate, figures: Figures) -> None:
    tolerance = request.tolerance
    if not figures.check("unavailability", estimate.error, tolerance):
        remedy = "Raise `effort` or `tolerance`." if request.method == "auto" else "Set `method` to `auto`."
        figures.warn(
            "not_converged",
            f"The relative error of `unavailability` is {_size(estimate.error)}; the tolerance is "
            f"{tolerance:g}. {remedy}",
        )
    if bound := estimate.details.get("unavailability_upper_bound"):
        saw_none = math.isnan(estimate.totals.long_run.log_failures)
        stands_in = " None was seen, so `unavailability` is that bound, not an estimate." if saw_none else ""
        figures.warn(
            "few_outages",
            "The simulation saw too few outages for an interval. With about 95% confidence the "
            f"unavailability is below {bound:.3g}.{stands_in}",
        )
    elif estimate.details.get("effective_sample_size", math.inf) < LEAST_EFFECTIVE_SIZE:
        figures.warn(
            "few_effective_samples",
            "A few heavy paths carry the estimate of importance sampling, so it has no interval and may be "
            "far off. Raise `effort`, or try another `seed` to see how it varies.",
        )
    elif estimate.error <= tolerance:
        lesser = zip(WATCHED[1:], estimate.errors[1:], strict=True)
        if rough := [f"`{name}`: {_size(error)}" for name, error in lesser if error > _NOTABLE * tolerance]:
            figures.warn(
                "less_accurate",
                "The tolerance holds for `unavailability`. These figures, and those that follow from them, "
                f"have a larger relative error. {'; '.join(rough)}.",
            )


def of_mttf(request: HyperexpRequest, given: MttfEstimate | None, figures: Figures) -> None:
    """For one that misses the tolerance, or is left out."""
    if given:
        figures.warn(
            "mttf_not_converged",
            f"The relative error of `mttf` is {_size(given.error)}; the tolerance is {request.tolerance:g}.",
        )
    elif request.include_mttf:
        figures.warn(
            "mttf_omitted",
            "`mttf` is null in spite of `include_mttf`: no method found it for an all-new fleet. "
            "Raise `effort`; `mean_up_time` is its long-run counterpart.",
        )
    else:
        figures.warn(
            "mttf_omitted",
            "`mttf` is null, because an all-new fleet takes much more work than the long run. "
            "Set `include_mttf` to true to have it.",
        )


def of_missions(
    times: Floats, found: MissionEstimates, is_bound: Booleans, tolerance: float, figures: Figures
) -> None:
    def warn(code: str, where: Booleans, message: str) -> None:
        if where.any():
            listed = ", ".join(f"{time:g}" for time in times[where][:5]) + (", …" if where.sum() > 5 else "")
            figures.warn(code, message.format(listed))

    errors, most = found.largest_errors, found.values.max(axis=0)
    unknown = ~(errors < 1)
    warn(
        "transient_bound",
        is_bound,
        "At t = {}, `unreliability`, `unavailability` and `down_time` are upper bounds, not estimates.",
    )
    warn(
        "transient_unreliable",
        unknown & ~(is_bound & (most < NEGLIGIBLE)),
        "Do not rely on `transient` at t = {}: no method could tell its error there. "
        "Raise `effort`, or use /series if the rates are near enough constant.",
    )
    warn(
        "transient_not_converged",
        (errors > tolerance) & ~unknown,
        "`transient` is not within the tolerance at t = {}; see each entry's `error_estimate`. "
        "Raise `effort`.",
    )
    is_derived = True if found.complements is None else np.isnan(found.complements).any(axis=0)
    warn(
        "transient_complement",
        ~unknown & is_derived & (np.minimum(errors, 1) * most > 0.1 * (1 - most)) & (most > 0.5),
        "At t = {}, `reliability` or `availability` is too near 0 to have the entry's relative error; "
        "it has the same absolute error as its complement.",
    )


def of_states(request: HyperexpRequest, probabilities: Floats, figures: Figures) -> None:
    negligible = max(request.tolerance / 100 * probabilities[request.spares + 1 :].sum(), 1e-12)
    if (least := probabilities.min()) < -(1e-12 if request.method == "moments" else negligible):
        figures.warn(
            "clipped",
            f"Fitted phases gave a state probability of {least:.2g}, which is listed as 0. "
            "The indices were computed before that.",
        )
