"""`/series`: units, spares and repairers, with exponential lifetimes and repairs."""

import math
from time import perf_counter
from typing import Annotated, Literal

from pydantic import Field

from ninefold.indices import Figures, Solution
from ninefold.laws.forms import ExponentialLaw, only_exponential
from ninefold.meaning import Time
from ninefold.models.pool import PoolAnswer, PoolRequest, pool_indices
from ninefold.operation import Operation
from ninefold.pools.exponential.birth_death import SHORT_CHAIN, solve_birth_death
from ninefold.pools.exponential.missions import mission_curves, mission_seconds
from ninefold.pools.exponential.pool import ExponentialPool

_ONLY_EXPONENTIAL = only_exponential("For any other law, send the same request to /hyperexp.")


class SeriesRequest(PoolRequest):
    """A pool of like units, with spares and repairers and with constant rates."""

    lifetime: Annotated[ExponentialLaw, _ONLY_EXPONENTIAL]
    """The time to failure of a running unit, with rate λ."""
    repair: Annotated[ExponentialLaw, _ONLY_EXPONENTIAL]
    """The time that one repairer takes for one unit, with rate μ."""


class SeriesAnswer(PoolAnswer):
    """The indices of a pool with constant rates."""

    operation: Literal["series"] = Field("series", description="The operation that gave this answer.")
    time_to_failure_from: list[Time | None] | None
    """T₀ … Tₘ: mean time to system failure from k failed units, in `time_unit`. Null when
    `state_probabilities` is."""
    time_to_recovery_from: list[Time | None] | None
    """τₘ₊₁ … τₙ₊ₘ: mean time to recovery from k failed units, in `time_unit`. Null when
    `state_probabilities` is."""


def _pool(request: SeriesRequest) -> ExponentialPool:
    unit = request.unit
    return ExponentialPool(request.rules, request.lifetime.rate_per(unit), request.repair.rate_per(unit))


def solve_series(request: SeriesRequest) -> SeriesAnswer:
    started = perf_counter()
    pool, listed, figures = _pool(request), request.lists_states, Figures()
    times = request.times
    chain = solve_birth_death(pool, listed=listed)
    if listed and 0.0 in chain.probabilities[: pool.rules.top + 1]:
        figures.flag("out_of_range", "state_probabilities")
    return SeriesAnswer(
        time_unit=request.unit,
        **pool_indices(request, chain.totals, figures),
        **figures.first_failure(chain.log_mttf),
        state_probabilities=chain.probabilities if listed else None,
        time_to_failure_from=_in_range(chain.times_to_failure, "time_to_failure_from", figures),
        time_to_recovery_from=_in_range(chain.times_to_recovery, "time_to_recovery_from", figures),
        transient=mission_curves(pool, times, figures).points(times)
        if times
        else None
        if times is None
        else [],
        solution=Solution(
            method="birth_death",
            error_estimate=chain.error_estimate,
            converged=True,
            seconds=perf_counter() - started,
        ),
        warnings=figures.warnings(),
    )


def _in_range(times: list[float], name: str, figures: Figures) -> list[float | None] | None:
    if not times:
        return None
    if math.isfinite(times[0] + times[-1]):
        return [*times]
    figures.flag("out_of_range", name)
    return [time if math.isfinite(time) else None for time in times]


def _cost(request: SeriesRequest) -> float:
    states = request.units + request.spares
    seconds = mission_seconds(_pool(request), request.times) if request.times else 0.0
    if states <= SHORT_CHAIN:
        return seconds + 5e-5 + 1.5e-6 * states
    return seconds + 1e-3 + states * (1e-6 if request.lists_states else 1.5e-8)


OPERATION = Operation(
    name="series",
    summary="Units, spares and repairers, with constant rates",
    description=(
        "A system needs n units running. It has m spares and c repairers, and lifetimes and repairs are "
        "exponential. The answer is exact, from an availability near 0 to hundreds of nines."
    ),
    request=SeriesRequest,
    answer=SeriesAnswer,
    examples={
        "100 pumps with a stock of spares": {
            "units": 100,
            "spares": 6,
            "repairers": 3,
            "lifetime": {"family": "exponential", "mean": 10000},
            "repair": {"family": "exponential", "mean": 48},
        },
        "A 17-of-20 disk group": {
            "units": 17,
            "spares": 3,
            "standby": "hot",
            "repairers": 20,
            "lifetime": {"family": "exponential", "afr": 0.00405},
            "repair": {"family": "exponential", "mean": 6.5, "unit": "day"},
            "times": [8760],
        },
    },
    cost=_cost,
    solve=solve_series,
)
