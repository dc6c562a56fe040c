"""Two units that fail at rate α each, and one repairer who serves a failed unit for a time S.

The system starts afresh whenever a service starts. With φ = E e^(−αS), a cycle from one start to the
next lasts E S + φ/(2α) and holds 1 − φ system failures, and the MTTF is 1/α + 1/(2α(1 − φ)).

Gaver, "Time to failure and availability of paralleled systems with repair", IEEE Trans. Reliability
12 (1963).
"""

import math
import sys
from typing import Any, NamedTuple

import numpy as np
from pydantic import Field

from ninefold.indices import Figures, LongRun, log
from ninefold.laws.distribution import Distribution
from ninefold.models.two_unit.service import Service

ERROR_ESTIMATE = 1e-12
"""The formulas are exact; this covers rounding, and the quadrature of a Weibull or lognormal law."""


class Transforms(NamedTuple):
    """One law X against an exponential time of some rate."""

    survival: float
    """The probability that X ends first; `overtaken` is the rest."""
    overtaken: float
    before: float
    """The mean part of X that passes before the exponential time ends; `after` is the rest."""
    after: float


def against(law: Distribution, rate: float) -> Transforms:
    if not law.mean:
        return Transforms(1.0, 0.0, 0.0, 0.0)
    s = np.array([rate])
    # c(s) = s·E X − h(s), which saves a quadrature unless it cancels.
    events, excess = rate * law.mean, float(law.excess(s)[0])
    overtaken = events - excess if excess < events / 2 else float(law.complement(s)[0])
    survival = 1 - overtaken if overtaken < 0.5 else float(law.transform(s)[0])
    return Transforms(survival, overtaken, overtaken / rate, excess / rate)


def labelled_states(up: dict[str, bool]) -> Any:
    """For `state_probabilities`: the web page names and colours its bars from this."""
    return Field(json_schema_extra={"x-states": [{"name": name, "up": is_up} for name, is_up in up.items()]})


class Shares(NamedTuple):
    """Long-run shares of time; the lists go by the stage of the service."""

    both_up: float
    one_up: list[float]
    both_down: list[float]
    busy: list[float]


def long_run(service: Service, failure_rate: float, figures: Figures) -> tuple[dict[str, Any], Shares]:
    """The indices of `ModelAnswer`, and the shares of time that a model lists as its states."""
    up, down, survival = service.split(failure_rate)
    idle, failures = survival / (2 * failure_rate), failure_rate * sum(up)
    cycle = idle + sum(up) + sum(down)

    def share(time: float, possible: bool = True) -> float:
        if possible and min(time, time / cycle) < sys.float_info.min:
            figures.flag("out_of_range", "state_probabilities")
            return 0.0
        return time / cycle

    means = service.stage_means
    shares = Shares(
        share(idle),
        [share(time, mean > 0) for time, mean in zip(up, means, strict=True)],
        [share(time, mean > 0) for time, mean in zip(down, means, strict=True)],
        [min(mean / cycle, 1.0) for mean in means],
    )
    log_mttf = math.log1p(2 * failures) - log(failures) - math.log(2 * failure_rate)
    totals = LongRun(log(idle + sum(up)), log(sum(down)), log(failures))
    return {**figures.long_run(totals), **figures.first_failure(log_mttf)}, shares
