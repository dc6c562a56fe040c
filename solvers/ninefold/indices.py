"""Each index, defined and described once. The spec, the web page and the docs are made from this."""

import math
import sys
from typing import Annotated, Any, NamedTuple, Self

from pydantic import Field, model_validator

from ninefold.meaning import (
    HIGHER_IS_BETTER,
    LOWER_IS_BETTER,
    SETTING,
    Meaning,
    Rate,
    RelativeError,
    Share,
    Time,
)
from ninefold.schema import Answer
from ninefold.units import MINUTES_PER_YEAR, UnitName
from ninefold.version import __version__

LOG_LARGEST = math.log(sys.float_info.max)
LOG_SMALLEST = math.log(sys.float_info.min)
_LOG_TEN = math.log(10)
_LOG_MINUTES_PER_YEAR = math.log(MINUTES_PER_YEAR)


def own_error(name: str) -> Meaning:
    """For a long-run figure that a method lists in `index_error_estimates`."""
    return Meaning(error=f"solution.index_error_estimates.{name}")


DERIVED = Meaning(error="solution.index_error_estimates")
"""For a long-run figure that is worked out from several of those."""

Availability = Annotated[
    Share, Meaning(complement="unavailability", follows="unavailability"), HIGHER_IS_BETTER
]
Unavailability = Annotated[
    Share,
    Meaning(complement="availability", log="nines", upper_bound="solution.unavailability_upper_bound"),
    LOWER_IS_BETTER,
]
Nines = Annotated[float, Meaning("nines", follows="unavailability"), HIGHER_IS_BETTER]
YearlyDownTime = Annotated[Time, Meaning(unit="minute", follows="unavailability"), LOWER_IS_BETTER]
MeanUpTime = Annotated[Time, DERIVED, HIGHER_IS_BETTER]
MeanDownTime = Annotated[Time, DERIVED, LOWER_IS_BETTER]
MeanCycleTime = Annotated[Time, own_error("failure_frequency"), HIGHER_IS_BETTER]
FailureFrequency = Annotated[Rate, own_error("failure_frequency"), LOWER_IS_BETTER]
_MAY_BE_A_BOUND = Meaning(better="lower", upper_bound="is_upper_bound")


class Notice(Answer):
    """Something to know before relying on the answer."""

    code: str
    """A fixed word for programs, such as `out_of_range`, `infinite`, `undefined` or `not_converged`."""
    message: str
    """What happened and what to do about it, in plain words."""


class Solution(Answer):
    """How the answer was found, and how far to trust it."""

    method: str
    """The method that gave the answer."""
    error_estimate: RelativeError | None
    """Estimated relative error of `unavailability`; null if the method could not estimate it."""
    converged: bool
    """Whether `unavailability` met its tolerance. If false, a warning says why."""
    unconverged: list[Annotated[str, Meaning("index")]] = Field(default_factory=list)
    """Each figure that was asked for and misses its tolerance, as a dotted path: `mttf`,
    `transient.0.unreliability`. Empty means all is well."""
    seconds: Annotated[Time, Meaning(unit="second"), SETTING]
    """Time that the solve took, in seconds."""
    version: str = __version__
    """The version of Ninefold that gave the answer."""

    @model_validator(mode="after")
    def _lists_unavailability(self) -> Self:
        if not self.converged and "unavailability" not in self.unconverged:
            self.unconverged.insert(0, "unavailability")
        return self


class TransientPoint(Answer):
    """The system at a mission time t, having started with all units new."""

    time: Annotated[Time, SETTING]
    """The mission time t, in `time_unit`."""
    reliability: Annotated[
        Share, Meaning(complement="unreliability", follows="unreliability"), HIGHER_IS_BETTER
    ]
    """R(t): probability of no system failure in (0, t)."""
    unreliability: Annotated[Share, Meaning(complement="reliability"), _MAY_BE_A_BOUND]
    """F(t): probability of at least one system failure in (0, t), computed for itself."""
    availability: Availability
    """A(t): probability that the system is up at t."""
    unavailability: Annotated[Share, Meaning(complement="availability"), _MAY_BE_A_BOUND]
    """U(t): probability that the system is down at t, computed for itself."""
    up_time: Annotated[Time, HIGHER_IS_BETTER]
    """Expected time up in (0, t), in `time_unit`."""
    down_time: Annotated[Time, _MAY_BE_A_BOUND]
    """Expected time down in (0, t), in `time_unit`."""
    error_estimate: RelativeError | None
    """Estimated relative error of this entry's figures, the largest of them; null if there is none."""
    is_upper_bound: bool = False
    """Whether `unreliability`, `unavailability` and `down_time` are only upper bounds."""


class LongRunAnswer(Answer):
    """What every model answers, whole systems too."""

    operation: str
    """The operation that gave this answer."""
    time_unit: UnitName
    """The unit of every time and rate in this answer."""
    availability: Availability
    """A (K in the papers): long-run share of time that the system is up, from 0 to 1."""
    unavailability: Unavailability
    """U: long-run share of time that the system is down, from 0 to 1; never computed as 1 − A."""
    nines: Nines | None
    """−log₁₀ U: 5 means 99.999% available. It holds even where U is too small for a double."""
    downtime_minutes_per_year: YearlyDownTime
    """Long-run time down, in minutes a year: U × 525,600."""
    mean_up_time: MeanUpTime | None
    """MUT: long-run mean time from a recovery to the next system failure, in `time_unit`."""
    mean_down_time: MeanDownTime | None
    """MDT: long-run mean time from a system failure to the recovery, in `time_unit`."""
    mean_cycle_time: MeanCycleTime | None
    """MUT + MDT: long-run mean time from one system failure to the next, in `time_unit`."""
    failure_frequency: FailureFrequency | None
    """ν: long-run number of system failures per `time_unit`."""
    solution: Solution
    """How the answer was found, and how far to trust it."""
    warnings: list[Notice]
    """What to know before relying on the answer; empty if nothing."""


class ModelAnswer(LongRunAnswer):
    """What a model with states and a start answers."""

    mttf: (
        Annotated[Time, Meaning(log="log10_mttf", error="solution.mttf_error_estimate"), HIGHER_IS_BETTER]
        | None
    )
    """MTTF (MTSF, T₀): mean time to the first system failure from all units new, in `time_unit`."""
    log10_mttf: Annotated[float, Meaning("log10", follows="mttf"), HIGHER_IS_BETTER] | None
    """log₁₀ of `mttf` in `time_unit`. It holds even where `mttf` is too large for a double."""


class LongRun(NamedTuple):
    """Natural logarithms of the time up, the time down and the system failures in one long stretch.

    Only their differences matter, and −inf stands for none.
    """

    log_up: float
    log_down: float
    log_failures: float


def log(value: float) -> float:
    """The natural logarithm, with −inf for zero."""
    return math.log(value) if value > 0 else -math.inf


def log_share(log_part: float, log_rest: float) -> float:
    """ln(part / (part + rest)), which keeps its digits near 0 too."""
    if log_part >= log_rest:
        return -math.log1p(math.exp(log_rest - log_part))
    return log_part - log_rest - math.log1p(math.exp(log_part - log_rest))


class Figures:
    """Turns logarithms into an answer's numbers, and gathers the warnings that go with them."""

    _MESSAGES = (
        (
            "out_of_range",
            "Past the range of a double, so null if too large and 0 if too small: {}. "
            "`nines` and `log10_mttf` still give the size.",
        ),
        ("infinite", "Infinite, so null: {}."),
        ("undefined", "Without meaning for this system, so null: {}."),
    )

    def __init__(self) -> None:
        self._flagged: dict[str, list[str]] = {}
        self._notices: list[Notice] = []
        self.unconverged: list[str] = []
        """For `Solution.unconverged`."""

    def check(self, path: str, error: float | None, tolerance: float) -> bool:
        """Whether a figure's relative error is known and within the tolerance; if not, it is unconverged."""
        is_within = error is not None and bool(error <= tolerance)
        if not is_within:
            self.unconverged.append(path)
        return is_within

    def warn(self, code: str, message: str) -> None:
        self._notices.append(Notice(code=code, message=message))

    def flag(self, code: str, name: str) -> None:
        """Note that the field `name` is `out_of_range`, `infinite` or `undefined`."""
        self._flagged.setdefault(code, []).append(f"`{name}`")

    def value(self, name: str, log_value: float) -> float | None:
        if LOG_SMALLEST < log_value < LOG_LARGEST:
            return math.exp(log_value)
        if log_value == -math.inf:
            return 0.0
        if math.isfinite(log_value):
            self.flag("out_of_range", name)
            return 0.0 if log_value < 0 else None
        self.flag("infinite" if log_value == math.inf else "undefined", name)
        return None

    def log10(self, name: str, log_value: float) -> float | None:
        if math.isfinite(log_value):
            return log_value / _LOG_TEN + 0.0
        self.flag("undefined" if math.isnan(log_value) else "infinite", name)
        return None

    def long_run(self, totals: LongRun) -> dict[str, Any]:
        """The indices of `LongRunAnswer`."""
        up, down, failures = totals
        log_availability, log_unavailability = log_share(up, down), log_share(down, up)
        whole = up - log_availability if up >= down else down - log_unavailability
        # Where failures come to an end there is no cycle to take a mean over.
        cycles = failures if failures > -math.inf else math.nan
        value = self.value
        return {
            "availability": value("availability", log_availability),
            "unavailability": value("unavailability", log_unavailability),
            "nines": self.log10("nines", -log_unavailability),
            "downtime_minutes_per_year": value(
                "downtime_minutes_per_year", log_unavailability + _LOG_MINUTES_PER_YEAR
            ),
            "mean_up_time": value("mean_up_time", up - cycles),
            "mean_down_time": value("mean_down_time", down - cycles),
            "mean_cycle_time": value("mean_cycle_time", whole - cycles),
            "failure_frequency": value("failure_frequency", failures - whole),
        }

    def first_failure(self, log_mttf: float) -> dict[str, Any]:
        """The indices that `ModelAnswer` adds."""
        return {"mttf": self.value("mttf", log_mttf), "log10_mttf": self.log10("log10_mttf", log_mttf)}

    def warnings(self) -> list[Notice]:
        """Call it last."""
        if not self._flagged:
            return self._notices
        return self._notices + [
            Notice(code=code, message=message.format(", ".join(dict.fromkeys(self._flagged[code]))))
            for code, message in self._MESSAGES
            if code in self._flagged
        ]
