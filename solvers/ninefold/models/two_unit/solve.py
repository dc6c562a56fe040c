"""What both pairs ask and answer. Laws with phases make a finite chain; others are inverted."""

from abc import abstractmethod
from collections.abc import Sequence
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from ninefold.arrays import Booleans
from ninefold.chains.chain import Chain
from ninefold.chains.closed_classes import settle
from ninefold.indices import Figures, Solution
from ninefold.models.two_unit import down_time, inverted
from ninefold.models.two_unit.long_run import ERROR_ESTIMATE, Shares, long_run
from ninefold.models.two_unit.service import Service
from ninefold.over_time.chain_down_time import chain_service_level, service_level_seconds
from ninefold.over_time.missions import SECONDS_PER_POINT, Curves, chain_curves, chain_seconds, judge_missions
from ninefold.over_time.service_level import service_level
from ninefold.over_time.sla import AskedSla, Sla, SlaAnswer
from ninefold.progress import span
from ninefold.schema import TransientRequest

MAX_PHASES = 200
"""Beyond this, squaring the chain takes longer than inverting the transforms."""


class PairRequest(TransientRequest):
    sla: AskedSla = None

    @abstractmethod
    def pair(self) -> tuple[Service, float]:
        """The service of one failed unit, and α."""


class Solved(NamedTuple):
    fields: dict[str, Any]
    """Those of `ModelAnswer`, and `sla`."""
    shares: Shares
    curves: Curves | None
    """With `times`. After up and down, the columns are the stages of the service."""


class _PhaseChain(NamedTuple):
    """Both up; then each phase with one unit up; then each phase with both down."""

    chain: Chain
    up: Booleans
    stages: list[Booleans]


def solve_pair(request: PairRequest) -> Solved:
    started, (service, rate), figures = perf_counter(), request.pair(), Figures()
    indices, shares = long_run(service, rate, figures)
    times, sla = request.times, request.sla
    phases = _phase_chain(service, rate) if times or sla else None
    with span(0, 0.5 if sla else 1):
        curves = _curves(service, rate, phases, times, figures) if times else None
    with span(0.5 if times else 0, 1):
        indices["sla"] = sla and _service_level(service, rate, phases, sla, figures)
    solution = Solution(
        method="regenerative",
        error_estimate=ERROR_ESTIMATE,
        converged=True,
        unconverged=figures.unconverged,
        seconds=perf_counter() - started,
    )
    fields = {"time_unit": request.unit, **indices, "solution": solution, "warnings": figures.warnings()}
    return Solved(fields, shares, curves)


def pair_seconds(request: PairRequest) -> float:
    (service, rate), times = request.pair(), request.times
    seconds = 1e-4 + 4 * service.seconds_per_transform + 1e-4 * len(service.laws)
    phases = _phase_chain(service, rate) if times or request.sla else None
    if times:
        seconds += 1e-3 + SECONDS_PER_POINT * len(times)
        seconds += (
            chain_seconds(phases.chain, times) if phases else inverted.seconds(service, rate, np.array(times))
        )
    if request.sla and phases:
        seconds += service_level_seconds(phases.chain.size, len(phases.chain.rates))
    elif request.sla:
        seconds += down_time.seconds(service)
    return seconds


def pair_chain(request: PairRequest) -> tuple[Chain, int, Booleans] | None:
    """The chain, its start and which states are up; None if the laws have no phases, or too many."""
    phases = _phase_chain(*request.pair())
    return (phases.chain, 0, phases.up) if phases else None


def _curves(
    service: Service, rate: float, phases: _PhaseChain | None, times: Sequence[float], figures: Figures
) -> Curves:
    if phases:
        curves = chain_curves(phases.chain, 0, phases.up, times, figures, *phases.stages)
        judge_missions(curves, figures)
    else:
        curves = inverted.inverted_curves(service, rate, np.array(times), figures)
        judge_missions(curves, figures, inverted.TOLERANCE, inverted.REMEDY)
    return curves


def _service_level(
    service: Service, rate: float, phases: _PhaseChain | None, sla: Sla, figures: Figures
) -> SlaAnswer:
    if phases:
        probabilities = np.exp(settle(phases.chain, 0).log_probabilities)
        return chain_service_level(sla, phases.chain, probabilities, phases.up, figures)
    exceeding = down_time.PairDownTime(service, rate, sla.period)
    return service_level(sla, exceeding, down_time.TOLERANCE, figures, exceeding.rough)


def _phase_chain(service: Service, rate: float) -> _PhaseChain | None:
    if service.phase_count is None or service.phase_count > MAX_PHASES:
        return None
    (start, generator, leave), stages = service.phases()
    count = len(start)
    one_up, both_down = slice(1, count + 1), slice(count + 1, None)
    rates = np.zeros((2 * count + 1, 2 * count + 1))
    rates[0, one_up] = 2 * rate * start
    rates[one_up, one_up] = rates[both_down, both_down] = generator
    rates[one_up, 0], rates[one_up, both_down] = leave, rate * np.eye(count)
    rates[both_down, one_up] = np.outer(leave, start)
    if service.has_atoms:
        # The waiting unit's service may take no time at all.
        rates[both_down, 0] = leave * max(1 - start.sum(), 0)
    stage_of = np.concatenate([[-1], stages, stages])
    in_stage = [stage_of == stage for stage in range(len(service.stage_means))]
    return _PhaseChain(Chain.from_matrix(rates), np.arange(len(rates)) <= count, in_stage)
