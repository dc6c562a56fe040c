"""The request and the answer of `/fit`."""

from typing import Annotated, Literal, Self

from pydantic import Field, WrapSerializer, model_validator

from ninefold.analyses.uncertainty.beliefs import NormalDistribution
from ninefold.indices import Notice
from ninefold.laws.forms import ExponentialLaw, GammaLaw, LognormalLaw, WeibullLaw
from ninefold.schema import (
    ANY_CASE,
    Answer,
    NonNegative,
    Number,
    Positive,
    Request,
    TimeUnit,
    refuse,
    whole_number,
)
from ninefold.units import UnitName

MAX_ROWS = 500_000
MAX_COUNT = 1_000_000_000
MAX_PLOTTED = 500
SHAPES = (0.05, 1_000.0)
CONFIDENCES = (0.5, 0.9999)

FamilyName = Annotated[Literal["exponential", "weibull", "gamma", "lognormal"], ANY_CASE]
_Rows = Field(max_length=MAX_ROWS, fail_fast=True)
_Counts = Annotated[list[Annotated[int, *whole_number(0, MAX_COUNT)]], _Rows]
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


class FileSource(Request):
    """How a file was read."""

    encoding: _Name
    """The text encoding."""
    delimiter: _Name
    """What separates the cells."""
    decimal: _Name
    """The decimal mark."""
    header_row: Annotated[int, *whole_number(1, MAX_COUNT)] | None = None
    """The row of the column names, counted from 1; rows above it were skipped. Null if there is none."""
    rows: Annotated[int, *whole_number(0, MAX_ROWS)]
    """How many rows of data were read."""
    time_column: _Name
    """The column of times."""
    status_column: _Name | None = None
    """The column that tells failures from survivors; null if there is none."""
    count_column: _Name | None = None
    """The column of counts; null if there is none."""
    survivor_column: _Name | None = None
    """The column of the survivors' times or counts; null if there is none."""
    notes: Annotated[list[Annotated[str, Field(strict=True, max_length=2_000)]], Field(max_length=10)] = (
        Field([])
    )
    """What the reader assumed or skipped. Each becomes a warning with the code `file_note`."""


class FitRequest(Request):
    """Observed times, to which laws are fitted."""

    failures: Annotated[list[Positive], _Rows] = Field([])
    """The age of each unit at its failure, or the length of each repair, in `time_unit`. At most 500,000."""
    censored: Annotated[list[NonNegative], _Rows] = Field([])
    """The age of each unit that had not failed when last seen (right-censored), in `time_unit`. At most
    500,000."""
    failure_counts: _Counts | None = None
    """How many units each of `failures` stands for; by default one."""
    censored_counts: _Counts | None = None
    """How many units each of `censored` stands for; by default one."""
    time_unit: TimeUnit = "hour"
    """The unit of the times, which the fitted laws then carry."""
    family: FamilyName | None = None
    """Fit only this family. By default all four, or `weibull` if `shape` is given."""
    shape: Annotated[Number, Field(ge=SHAPES[0], le=SHAPES[1])] | None = None
    """A shape known from experience, so that only the scale is fitted: the `shape` of a Weibull or gamma
    law, or the `sigma` of a lognormal one."""
    confidence: Annotated[Number, Field(ge=CONFIDENCES[0], le=CONFIDENCES[1])] = 0.95
    """The confidence level of the bounds, from 0.5 to 0.9999."""
    source: FileSource | None = None
    """Set by the reader of a CSV file, and repeated in the answer. Leave it out."""

    @model_validator(mode="after")
    def _has_records(self) -> Self:
        kinds = (
            (self.failures, self.failure_counts, "failures", "failure_counts"),
            (self.censored, self.censored_counts, "censored", "censored_counts"),
        )
        for times, counts, name, counts_name in kinds:
            if counts is not None and len(counts) != len(times):
                refuse(f"Give one count for each of the {len(times):,} times in `{name}`.", counts_name)
        if not any(
            time >= 1e-20 and (counts is None or counts[place])
            for times, counts, _, _ in kinds
            for place, time in enumerate(times)
        ):
            refuse("Give at least one unit with a time above 0, in `failures` or `censored`.", "failures")
        if self.shape and self.family == "exponential":
            refuse("An exponential law has no shape; remove it, or choose another `family`.", "shape")
        if self.shape and self.family == "lognormal" and self.shape > 6:
            refuse("For a lognormal law this is `sigma`; give at most 6.", "shape")
        return self


class ParameterEstimate(Answer):
    """One parameter of a fitted law."""

    estimate: float
    """The maximum-likelihood value, as in `law`."""
    lower: float | None
    """The lower end of the two-sided interval at `confidence`; null if the records do not bound it, or the
    parameter was fixed."""
    upper: float | None
    """The upper end, likewise."""
    distribution: EstimateDistribution | None
    """The estimate's uncertainty, ready to paste into `uncertain` of an uncertainty analysis. It is a
    large-sample approximation, except for an exponential law. Null if fixed or too wide to state."""


class PlotPoint(Answer):
    """A point of a probability plot."""

    time: float
    """A time at which units failed, in `time_unit`."""
    observed: float
    """The share failed by then, from 0 to 1: the median rank, adjusted for censoring."""
    fitted: float
    """F(t): the share failed by then under the fitted law, from 0 to 1."""
    fitted_time: float | None
    """The time by which the law has the share `observed` failed, in `time_unit`. For a good fit it is
    near `time`. Null if too large for a double."""


class Fit(Answer):
    """One family's best law."""

    law: FittedLaw
    """The law, ready to paste into a request."""
    mean: float
    """The law's mean time, in `time_unit`."""
    log_likelihood: float
    """ln L: the natural logarithm of the likelihood, with densities per `time_unit`."""
    aicc: float | None
    """Akaike's criterion, corrected for the number of units; smaller is better. Null with too few units."""
    weight: float | None
    """Akaike weight: this fit's share of the evidence among the fits, from 0 to 1; null without `aicc`."""
    parameters: dict[str, ParameterEstimate]
    """Each parameter of `law` with its confidence bounds: by profile likelihood, or chi-squared for an
    exponential law."""
    correlation: float | None
    """The correlation between the two parameters' `distribution`s, for `correlations` of an uncertainty
    analysis; null if only one was fitted."""
    plot: list[PlotPoint]
    """Points for a probability plot: one for each failure time, thinned evenly to at most 500."""


class FitAnswer(Answer):
    """The laws that fit the records, best first."""

    operation: Literal["fit"] = Field("fit", description="The operation that gave this answer.")
    time_unit: UnitName
    """The unit of every time and rate in this answer."""
    failures: int
    """r: how many failures were read."""
    censored: int
    """How many units were read that had not failed."""
    total_time: float
    """T: the sum of all units' times, in `time_unit`."""
    confidence: float
    """The confidence level of the bounds, from 0 to 1."""
    fits: list[Fit]
    """The fits, best first by `aicc`; empty without failures."""
    rate_upper_bound: float
    """A one-sided upper bound at `confidence` on a constant failure rate, per `time_unit`."""
    bounding_law: FittedLaw | None
    """Without failures: the shortest-lived law that the records still allow at `confidence`. It is
    exponential, or of the given `shape`. Otherwise null."""
    source: FileSource | None
    """How the file was read; null for a JSON request."""
    warnings: list[Notice]
    """What to know before relying on the answer; empty if nothing."""
