"""The request and the answer of `/fit`."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, WrapSerializer, model_validator

from ninefold.analyses.uncertainty.beliefs import NormalDistribution
from ninefold.indices import Notice
from ninefold.laws.forms import ExponentialLaw, GammaLaw, LognormalLaw, WeibullLaw
from ninefold.meaning import NUMBER, SETTING, Count, Meaning, Rate, Share, Time, Unitless, Value
from ninefold.records.fitting.inputs import (
    MAX_GROUPS,
    ROWS,
    Counts,
    Exposure,
    FileSource,
    Record,
    RecordLists,
)
from ninefold.records.fitting.lives import Lives
from ninefold.schema import ANY_CASE, Answer, NonNegativeTime, Number, Request, TimeUnit, refuse
from ninefold.units import UnitName

SHAPES = (0.05, 1_000.0)
CONFIDENCES = (0.5, 0.9999)
_SHORTEST = 1e-20
"""Of the total time, so that a rate can be stated."""
_KINDS = ("exposures", "record_lists", "records", "failures", "censored")
_REMEDIES = {
    "upper": "Make `upper` at least `lower`, or leave it out for a survivor.",
    "entry": "Watching began after this life's end; make it at most `lower`.",
}

FamilyName = Annotated[Literal["exponential", "weibull", "gamma", "lognormal"], ANY_CASE]
# A law is for pasting, so the fields of its other forms are left out. An annotated function would
# replace the law's schema with that of its result.
_WITHOUT_NULLS = WrapSerializer(
    lambda law, dump: {name: value for name, value in dump(law).items() if value is not None}
)
FittedLaw = Annotated[
    ExponentialLaw | WeibullLaw | GammaLaw | LognormalLaw, Field(discriminator="family"), _WITHOUT_NULLS
]
EstimateDistribution = Annotated[
    LognormalLaw | GammaLaw | NormalDistribution, Field(discriminator="family"), _WITHOUT_NULLS
]


class FitRequest(Request):
    """Observed times, to which laws are fitted."""

    failures: Annotated[list[NonNegativeTime], ROWS] = Field([])
    """The age of each unit at its failure, or the length of each repair, in `time_unit`. At most 500,000."""
    censored: Annotated[list[NonNegativeTime], ROWS] = Field([])
    """The age of each unit that had not failed when last seen (right-censored), in `time_unit`. At most
    500,000."""
    failure_counts: Counts | None = None
    """How many units each of `failures` stands for; by default one."""
    censored_counts: Counts | None = None
    """How many units each of `censored` stands for; by default one."""
    records: Annotated[list[Record], ROWS] = Field([])
    """Lives of any kind: known only to an interval, first watched when old, or in groups. They add to
    `failures` and `censored`. At most 500,000, in at most 100 groups."""
    record_lists: RecordLists | None = None
    """In place of `records`: the same, as a list for each field."""
    exposures: Annotated[list[Exposure], ROWS] = Field([])
    """Totals, where the single lives are not known. They stand alone, and give an exponential law only."""
    time_unit: TimeUnit = "hour"
    """The unit of the times, which the fitted laws then carry."""
    family: FamilyName | None = None
    """Fit only this family. By default all four, or `weibull` if `shape` is given."""
    shape: Annotated[Number, Field(ge=SHAPES[0], le=SHAPES[1]), NUMBER] | None = None
    """A shape known from experience, so that only the scale is fitted: the `shape` of a Weibull or gamma
    law, or the `sigma` of a lognormal one."""
    confidence: Annotated[
        Number, Field(ge=CONFIDENCES[0], le=CONFIDENCES[1]), Meaning("probability"), SETTING
    ] = 0.95
    """The confidence level of the bounds, from 0.5 to 0.9999."""
    source: FileSource | None = None
    """Set by the reader of a file, and repeated in the answer. Leave it out."""

    def lives(self) -> Lives:
        """As given: the records, then `failures`, then `censored`."""
        failed, censored = self.failures, self.censored
        counts = (self.failure_counts or [1] * len(failed)) + (self.censored_counts or [1] * len(censored))
        upper = [*failed, *[None] * len(censored)]
        plain = RecordLists.model_construct(lower=failed + censored, upper=upper, count=counts)
        listed = self.record_lists or RecordLists.of(self.records)
        return Lives(*np.hstack([listed.as_given(), plain.as_given()]))

    def groups(self) -> list[str | None]:
        """Of each total or record."""
        if self.record_lists:
            return self.record_lists.group or []
        return [each.group for each in self.exposures or self.records]

    def group_names(self) -> list[str]:
        return [name for name in dict.fromkeys(self.groups()) if name is not None]

    @model_validator(mode="after")
    def _has_records(self) -> Self:
        for name, counts_name in (("failures", "failure_counts"), ("censored", "censored_counts")):
            times, counts = getattr(self, name), getattr(self, counts_name)
            if counts is not None and len(counts) != len(times):
                refuse(f"Give one count for each of the {len(times):,} times in `{name}`.", counts_name)
        given = [name for name in _KINDS if getattr(self, name)]
        field = given[0] if given and given[0] != "censored" else "failures"
        if len(given) > 1 and (self.exposures or given[1] == "records"):
            refuse(f"Give either `{field}` or `{given[1]}`, not both.", field)
        lives = self.lives()
        for name, is_bad in (("upper", lives.upper < lives.lower), ("entry", lives.enters_too_late)):
            if is_bad.any():
                row = int(is_bad.argmax())
                refuse(_REMEDIES[name], field, *((row, name) if self.records else (name, row)))
        if not self.exposures and not np.any(lives.counts * (lives.lower - lives.entry >= _SHORTEST)):
            refuse("Give at least one unit that is known to have worked for a time above 0.", field)
        if len(self.group_names()) > MAX_GROUPS:
            refuse(f"Give at most {MAX_GROUPS} groups.", field)
        return self

    @model_validator(mode="after")
    def _suits_its_family(self) -> Self:
        if self.exposures and (self.shape or self.family not in (None, "exponential")):
            field = "shape" if self.shape else "family"
            refuse(f"Totals of time at risk give an exponential law only; remove `{field}`.", field)
        if self.shape and self.family == "exponential":
            refuse("An exponential law has no shape; remove it, or choose another `family`.", "shape")
        if self.shape and self.family == "lognormal" and self.shape > 6:
            refuse("For a lognormal law this is `sigma`; give at most 6.", "shape")
        return self


class OutOfRangeLaw(Request):
    """A best law that no request may hold, such as a lognormal one with a `sigma` above 6."""

    family: FamilyName
    """The family of the law."""
    unit: UnitName
    """The unit of its times and rates."""
    rate: Rate | None = None
    """λ of an exponential law."""
    shape: Unitless | None = None
    """The shape of a Weibull or gamma law."""
    scale: Time | None = None
    """The scale of a Weibull or gamma law."""
    mu: Unitless | None = None
    """μ of a lognormal law."""
    sigma: Unitless | None = None
    """σ of a lognormal law."""


class ParameterEstimate(Answer):
    """One parameter of a fitted law."""

    estimate: Value
    """The maximum-likelihood value, as in `law`."""
    lower: Value | None
    """The lower end of the two-sided interval at `confidence`; null if the records do not bound it, or the
    parameter was fixed."""
    upper: Value | None
    """The upper end, likewise."""
    distribution: EstimateDistribution | None
    """The estimate's uncertainty, ready to paste into `uncertain` of an uncertainty analysis. It is a
    large-sample approximation, except for an exponential law. Null if fixed or too wide to state."""


class PlotPoint(Answer):
    """A point of a probability plot."""

    time: Time
    """A time at which units failed, or the end of an interval in which they did, in `time_unit`."""
    observed: Share
    """The share failed by then, from 0 to 1: the median rank or, with intervals or late entry, Turnbull's
    estimate."""
    fitted: Share
    """F(t): the share failed by then under the fitted law, from 0 to 1."""
    fitted_time: Time | None
    """The time by which the law has the share `observed` failed, in `time_unit`. For a good fit it is
    near `time`. Null if too large for a double."""


class Fit(Answer):
    """One family's best law."""

    law: Annotated[FittedLaw | Annotated[OutOfRangeLaw, _WITHOUT_NULLS], Field(union_mode="left_to_right")]
    """The law, ready to paste into a request unless there is a warning `out_of_range`."""
    mean: Time
    """The law's mean time, in `time_unit`."""
    log_likelihood: Unitless
    """ln L: the natural logarithm of the likelihood, with densities per `time_unit`."""
    aicc: Unitless | None
    """Akaike's criterion, corrected for the number of units; smaller is better. Null with too few units."""
    weight: Share | None
    """Akaike weight: this fit's share of the evidence among the fits, from 0 to 1; null unless each has
    an `aicc`."""
    parameters: dict[str, ParameterEstimate]
    """Each parameter of `law` with its confidence bounds: by profile likelihood, or chi-squared for an
    exponential law without intervals."""
    correlation: Unitless | None
    """The correlation between the two parameters' `distribution`s, for `correlations` of an uncertainty
    analysis; null if only one was fitted."""
    plot: list[PlotPoint]
    """Points for a probability plot: one for each failure time, thinned evenly to at most 500, or 100
    in a group. Empty for `exposures`."""


class GroupFits(Answer):
    """The laws that fit one group's records."""

    name: str
    """The group's name."""
    failures: Count
    """How many of its units failed."""
    censored: Count
    """How many had not failed."""
    total_time: Time
    """The time for which they are known to have worked while watched, in `time_unit`."""
    fits: list[Fit]
    """The fits, best first; empty if none can be made, and a warning then says why."""
    rate_upper_bound: Rate | None
    """A one-sided upper bound on a constant failure rate; null if `total_time` is 0."""
    bounding_law: FittedLaw | None
    """Without failures: the shortest-lived law that the records still allow. Otherwise null."""
    warnings: list[Notice]
    """What to know before relying on these fits."""


class FitAnswer(Answer):
    """The laws that fit the records, best first."""

    operation: Literal["fit"] = Field("fit", description="The operation that gave this answer.")
    time_unit: UnitName
    """The unit of every time and rate in this answer."""
    failures: Count
    """r: how many failures were read."""
    censored: Count
    """How many units were read that had not failed."""
    total_time: Time
    """T: the time for which all units are known to have worked while watched, in `time_unit`."""
    confidence: Annotated[Share, SETTING]
    """The confidence level of the bounds, from 0 to 1."""
    fits: list[Fit]
    """The fits, best first by `aicc`; empty without failures."""
    rate_upper_bound: Rate
    """A one-sided upper bound at `confidence` on a constant failure rate, per `time_unit`."""
    bounding_law: FittedLaw | None
    """Without failures: the shortest-lived law that the records still allow at `confidence`. It is
    exponential, or of the given `shape`. Otherwise null."""
    groups: list[GroupFits] = Field([])
    """The same for each group alone, in the order of the records; empty if they name none."""
    source: FileSource | None
    """How the file was read; null for a JSON request."""
    warnings: list[Notice]
    """What to know before relying on the answer; empty if nothing."""
