"""The request and the answer of `/fit`."""

from typing import Annotated, Literal, Self

from pydantic import Field, WrapSerializer, model_validator

from ninefold.analyses.uncertainty.beliefs import NormalDistribution
from ninefold.indices import Notice
from ninefold.laws.forms import ExponentialLaw, GammaLaw, LognormalLaw, WeibullLaw
from ninefold.meaning import NUMBER, SETTING, Count, Meaning, Rate, Share, Time, Unitless, Value
from ninefold.schema import (
    ANY_CASE,
    Answer,
    NonNegativeTime,
    Number,
    PositiveTime,
    Request,
    TimeUnit,
    refuse,
    whole_number,
)
from ninefold.units import UnitName

MAX_ROWS = 500_000
MAX_COUNT = 1_000_000_000
MAX_GROUPS = 100
MAX_PLOTTED = 500
MAX_PLOTTED_IN_GROUP = 100
SHAPES = (0.05, 1_000.0)
CONFIDENCES = (0.5, 0.9999)
_SHORTEST = 1e-20
"""Of the total time, so that a rate can be stated."""

FamilyName = Annotated[Literal["exponential", "weibull", "gamma", "lognormal"], ANY_CASE]
_Rows = Field(max_length=MAX_ROWS, fail_fast=True)
_Units = Annotated[int, *whole_number(0, MAX_COUNT)]
_Counts = Annotated[list[_Units], _Rows]
_Name = Annotated[str, Field(strict=True, max_length=200)]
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


class SourceColumn(Request):
    """A column of a file, and what it was taken for."""

    number: _Units
    """Its place, from 1."""
    name: _Name
    """Its heading; empty if it has none."""
    samples: Annotated[list[_Name], Field(max_length=5)]
    """Up to five of its cells."""
    option: _Name | None = None
    """The option that it was taken for, such as `entry_column`; null if it was ignored."""


class FileSource(Request):
    """How a file was read."""

    encoding: _Name
    """The text encoding; `xlsx` for a workbook."""
    delimiter: _Name
    """What separates the cells."""
    decimal: _Name
    """The decimal mark."""
    header_row: Annotated[int, *whole_number(1, MAX_COUNT)] | None = None
    """The row of the column names, counted from 1; rows above it were skipped. Null if there is none."""
    rows: Annotated[int, *whole_number(0, MAX_ROWS)]
    """How many rows of data were read."""
    time_column: _Name
    """The column of times, or of the ends of the lives."""
    status_column: _Name | None = None
    """The column that tells failures from survivors; null if there is none."""
    count_column: _Name | None = None
    """The column of counts; null if there is none."""
    survivor_column: _Name | None = None
    """The column of the survivors' times or counts; null if there is none."""
    columns: Annotated[list[SourceColumn], _Rows] = Field([])
    """Every column that is not empty."""
    ignored_columns: Annotated[list[_Name], _Rows] = Field([])
    """The columns that had no part in the fit."""
    skipped_rows: _Units = 0
    """How many rows `skip_blank_times` left out."""
    sheet: _Name | None = None
    """The sheet of a workbook; null for text."""
    notes: Annotated[list[Annotated[str, Field(strict=True, max_length=2_000)]], Field(max_length=30)] = (
        Field([])
    )
    """What the reader assumed or skipped. Each becomes a warning with the code `file_note`."""


class Record(Request):
    """What is known of one unit's life, or of several alike."""

    lower: NonNegativeTime
    """The last age at which it was known to work; 0 if it had failed when first inspected."""
    upper: NonNegativeTime | None = None
    """The age by which it had failed. Equal to `lower` for an exact time; leave it out for a survivor."""
    entry: NonNegativeTime = 0
    """The age at which watching began, if a unit that failed before then would not be in the records."""
    count: _Units = 1
    """How many units this stands for."""
    group: _Name | None = None
    """The name of its group, which also gets fits of its own."""


class Exposure(Request):
    """The failures of a fleet over a total time at risk."""

    time: PositiveTime
    """The sum of the units' times at risk."""
    failures: _Units
    """How many failures came in that time."""
    group: _Name | None = None
    """The name of its group, which also gets a fit of its own."""


class FitRequest(Request):
    """Observed times, to which laws are fitted."""

    failures: Annotated[list[NonNegativeTime], _Rows] = Field([])
    """The age of each unit at its failure, or the length of each repair, in `time_unit`. At most 500,000."""
    censored: Annotated[list[NonNegativeTime], _Rows] = Field([])
    """The age of each unit that had not failed when last seen (right-censored), in `time_unit`. At most
    500,000."""
    failure_counts: _Counts | None = None
    """How many units each of `failures` stands for; by default one."""
    censored_counts: _Counts | None = None
    """How many units each of `censored` stands for; by default one."""
    records: Annotated[list[Record], _Rows] = Field([])
    """Lives of any kind: known only to an interval, first watched when old, or in groups. They add to
    `failures` and `censored`. At most 500,000, in at most 100 groups."""
    exposures: Annotated[list[Exposure], _Rows] = Field([])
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

    def group_names(self) -> list[str]:
        rows = self.exposures or self.records
        return [name for name in dict.fromkeys([each.group for each in rows]) if name is not None]

    @model_validator(mode="after")
    def _has_records(self) -> Self:
        kinds = (
            (self.failures, self.failure_counts, "failures", "failure_counts"),
            (self.censored, self.censored_counts, "censored", "censored_counts"),
        )
        for times, counts, name, counts_name in kinds:
            if counts is not None and len(counts) != len(times):
                refuse(f"Give one count for each of the {len(times):,} times in `{name}`.", counts_name)
        for place, each in enumerate(self.records):
            if each.upper is not None and each.upper < each.lower:
                refuse(
                    "Make `upper` at least `lower`, or leave it out for a survivor.",
                    "records",
                    place,
                    "upper",
                )
            # A unit found failed at its first inspection was working when it entered.
            if each.entry > each.lower and (each.lower or each.entry >= (each.upper or 0)):
                refuse(
                    "Watching began after this life's end; make `entry` at most `lower`.",
                    "records",
                    place,
                    "entry",
                )
        if self.exposures and (self.failures or self.censored or self.records):
            refuse("Give either `exposures` or single lives, not both.", "exposures")
        has_time = any(
            time >= _SHORTEST and (counts is None or counts[place])
            for times, counts, _, _ in kinds
            for place, time in enumerate(times)
        ) or any(each.count and each.lower - each.entry >= _SHORTEST for each in self.records)
        if not has_time and not self.exposures:
            detail = "Give at least one unit that is known to have worked for a time above 0 while watched."
            refuse(detail, "records" if self.records else "failures")
        if len(self.group_names()) > MAX_GROUPS:
            refuse(f"Give at most {MAX_GROUPS} groups.", "records" if self.records else "exposures")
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
    """Akaike weight: this fit's share of the evidence among the fits, from 0 to 1; null without `aicc`."""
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
