"""The pair at mission times: as a finite chain where the laws have phases, otherwise by inversion."""

from collections.abc import Sequence

import numpy as np

from ninefold.arrays import Booleans
from ninefold.chains.chain import Chain
from ninefold.chains.uniformization import rewards_seconds
from ninefold.indices import Figures
from ninefold.models.two_unit.inverted import inverted_curves, inverted_seconds, seconds_per_transform
from ninefold.models.two_unit.service import Service
from ninefold.over_time.missions import SECONDS_PER_POINT, Curves, chain_curves

MAX_PHASES = 200


def pair_curves(service: Service, failure_rate: float, times: Sequence[float], figures: Figures) -> Curves:
    """After up and down, the columns are the stages of the service."""
    if service.phase_count is None or service.phase_count > MAX_PHASES:
        return inverted_curves(service, failure_rate, np.array(times), figures)
    chain, up, stages = _phase_chain(service, failure_rate)
    return chain_curves(chain, 0, up, times, figures, *stages)


def pair_seconds(service: Service, failure_rate: float, times: Sequence[float] | None) -> float:
    """The cost of a whole request."""
    seconds = 1e-4 + 4 * sum(map(seconds_per_transform, service.laws)) + 1e-4 * len(service.laws)
    if not times:
        return seconds
    seconds += 2 * SECONDS_PER_POINT * len(times)
    if service.phase_count is None or service.phase_count > MAX_PHASES:
        return seconds + inverted_seconds(service, failure_rate, np.array(times))
    chain, _, _ = _phase_chain(service, failure_rate)
    jumps = chain.exit_rates().max() * max(times)
    return seconds + 1e-3 + 1.5 * rewards_seconds(chain.size, len(chain.rates), jumps, len(times))


def _phase_chain(service: Service, failure_rate: float) -> tuple[Chain, Booleans, list[Booleans]]:
    """Both up; then each phase with one unit up; then each phase with both down."""
    (start, generator, leave), stages = service.phases()
    count = len(start)
    one_up, both_down = slice(1, count + 1), slice(count + 1, None)
    rates = np.zeros((2 * count + 1, 2 * count + 1))
    rates[0, one_up] = 2 * failure_rate * start
    rates[one_up, one_up] = rates[both_down, both_down] = generator
    rates[one_up, 0], rates[one_up, both_down] = leave, failure_rate * np.eye(count)
    rates[both_down, one_up] = np.outer(leave, start)
    if service.has_atoms:
        # The waiting unit's service may take no time at all.
        rates[both_down, 0] = leave * max(1 - start.sum(), 0)
    stage_of = np.concatenate([[-1], stages, stages])
    in_stage = [stage_of == stage for stage in range(len(service.stage_means))]
    return Chain.from_matrix(rates), np.arange(len(rates)) <= count, in_stage
