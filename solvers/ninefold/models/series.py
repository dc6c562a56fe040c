"""`/series`: units, spares and repairers, with exponential lifetimes and repairs."""

import math
from time import perf_counter
from typing import Annotated, Literal

from pydantic import Field

from ninefold.indices import Figures, Solution, TransientPoint
from ninefold.laws.base_form import only_exponential
from ninefold.laws.forms import ExponentialLaw
from ninefold.meaning import Time
from ninefold.models.pool import PoolAnswer, PoolRequest, pool_indices
from ninefold.operation import Operation
from ninefold.over_time.missions import judge_missions
from ninefold.pools.exponential.method import chain_seconds, solve_chain
from ninefold.pools.exponential.over_time import (
    mission_curves,
    mission_seconds,
    pool_service_level,
    pool_service_level_seconds,
)
from ninefold.pools.exponential.pool import ExponentialPool

_ONLY_EXPONENTIAL = only_exponential("For any other law, send the same request to /hyperexp.")


class SeriesRequest(PoolRequest):
    """A pool of like units, with spares and repairers and with constant rates."""

    lifetime: Annotated[ExponentialLaw, _ONLY_EXPONENTIAL]
    """The time to failure of a running unit, with rate λ."""
    repair: Annotated[ExponentialLaw | None, _ONLY_EXPONENTIAL] = None
    """The time that one repairer takes for one unit, with rate μ. Needed unless `repairers` is 0."""
    switchover_time: Annotated[ExponentialLaw | None, _ONLY_EXPONENTIAL] = None
    """How long the system is down each time that a spare takes over."""


class SeriesAnswer(PoolAnswer):
    """The indices of a pool with constant rates."""

    operation: Literal["series"] = Field("series", description="The operation that gave this answer.")
    time_to_failure_from: list[Time | None] | None
    """T₀ … Tₘ: mean time to system failure from k failed units, in `time_unit`. Null when
    `state_probabilities` is."""
    time_to_recovery_from: list[Time | None] | None
    """τₘ₊₁ … τₙ₊ₘ: mean time from k failed units until at most m are, in `time_unit`. Null when
    `state_probabilities` is."""


def solve_series(request: SeriesRequest) -> SeriesAnswer:
    started = perf_counter()
    pool, listed, figures = request.pool(), request.lists_states, Figures()
    chain = solve_chain(pool, listed=listed)
    endless = not request.crew
    if listed and request.crew and 0.0 in chain.probabilities[: pool.rules.top + 1]:
        figures.flag("out_of_range", "state_probabilities")
    return SeriesAnswer(
        time_unit=request.unit,
        **pool_indices(request, chain.totals, figures),
        **figures.first_failure(chain.log_mttf),
        state_probabilities=chain.probabilities if listed else None,
        time_to_failure_from=_in_range(chain.times_to_failure, "time_to_failure_from", figures),
        time_to_recovery_from=_in_range(chain.times_to_recovery, "time_to_recovery_from", figures, endless),
        sla=request.sla and pool_service_level(pool, request.sla, figures),
        transient=None if request.times is None else _transient(pool, request.times, figures),
        solution=Solution(
            method="birth_death",
            error_estimate=chain.error_estimate,
            converged=True,
            unconverged=figures.unconverged,
            seconds=perf_counter() - started,
        ),
        warnings=figures.warnings(),
    )


def _transient(pool: ExponentialPool, times: list[float], figures: Figures) -> list[TransientPoint]:
    if not times:
        return []
    curves = mission_curves(pool, times, figures)
    judge_missions(curves, figures)
    return curves.points(times)


def _in_range(
    times: list[float], name: str, figures: Figures, endless: bool = False
) -> list[float | None] | None:
    if not times:
        return None
    if math.isfinite(times[0] + times[-1]):
        return [*times]
    figures.flag("infinite" if endless else "out_of_range", name)
    return [time if math.isfinite(time) else None for time in times]


def _cost(request: SeriesRequest) -> float:
    pool = request.pool()
    missions = mission_seconds(pool, request.times) if request.times else 0.0
    service_level = pool_service_level_seconds(pool) if request.sla else 0.0
    return chain_seconds(pool, listed=request.lists_states) + missions + service_level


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
