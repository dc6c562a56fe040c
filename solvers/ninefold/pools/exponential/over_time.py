"""An exponential pool over time: its chain, cut where the levels stop mattering."""

import math
from collections.abc import Sequence

import numpy as np

from ninefold.arrays import Booleans
from ninefold.chains.birth_death import BirthDeath
from ninefold.chains.chain import Chain
from ninefold.chains.closed_classes import settle
from ninefold.chains.uniformization import jumps_needed, rewards_seconds
from ninefold.errors import UnsolvableError
from ninefold.indices import Figures
from ninefold.over_time.chain_down_time import chain_service_level, service_level_seconds
from ninefold.over_time.missions import SECONDS_PER_POINT, Curves, chain_curves, too_stiff
from ninefold.over_time.sla import Sla, SlaAnswer
from ninefold.pools.exponential.pool import ExponentialPool
from ninefold.pools.exponential.skip_free import SkipFreeChain

MAX_CASCADING_SPARES = 2_000
"""Failed starts join every level to every higher one, so the chain grows as the square of the spares."""
_NEVER_CUT = 40
_THIN_TAIL = 50.0
_NO_TRACE = -750.0
"""Logarithms of a share of the down time that is lost in rounding, and of one past a double's range."""


def pool_chain(pool: ExponentialPool, top: int, bottom: int = 0) -> tuple[Chain, Booleans]:
    """The levels from `bottom` to `top`, then the same during a switchover; and which of them are up."""
    rules, levels = pool.rules, np.arange(bottom, top + 1)
    count, states = len(levels), np.arange(len(levels))
    # Below the spares, an option may change where a failure leads.
    forking = states[levels < rules.spares] if rules.options - {"no_repair"} else states[:0]
    plain = states[len(forking) :]
    moves = [(states, states - 1, pool.deaths(levels)), (plain, plain + 1, pool.births(levels[plain]))]
    takeovers = []
    for state, level in enumerate(levels[forking].tolist()):
        for of_spare, rate in ((False, pool.operating_failures), (True, pool.spare_failures)):
            taken_over, bare = np.array(rules.outcomes(level, of_spare=of_spare)) * rate(np.array(level))
            sources, targets = np.full(len(bare), state), state + 1 + np.arange(len(bare))
            moves.append((sources, targets, bare))
            takeovers.append((sources, targets, taken_over))
    sources, targets, rates = map(np.concatenate, zip(*moves, *takeovers, strict=True))
    kept = (rates > 0) & (targets >= 0) & (targets < count)
    is_takeover = (np.arange(len(rates)) >= sum(len(move[0]) for move in moves))[kept]
    sources, targets, rates, up = sources[kept], targets[kept], rates[kept], levels <= rules.spares
    if not rules.has_switchover:
        return Chain(count, sources, targets, rates), up
    chain = Chain(
        2 * count,
        np.concatenate([sources, sources + count, states + count]),
        np.concatenate([targets + count * is_takeover, targets + count, states]),
        np.concatenate([rates, rates, np.full(count, pool.switchover_rate)]),
    )
    return chain, np.append(up, np.zeros(count, dtype=bool))


def _check_size(pool: ExponentialPool, pointer: str) -> None:
    if pool.rules.options - {"no_repair"} and pool.rules.spares > MAX_CASCADING_SPARES:
        raise UnsolvableError.at(
            pointer,
            f"With failed starts, read errors or switchovers this takes at most {MAX_CASCADING_SPARES:,} "
            "spares. Give fewer, or remove it: the long-run figures and `mttf` have no such limit.",
        )


def pool_service_level(pool: ExponentialPool, sla: Sla, figures: Figures) -> SlaAnswer:
    rules = pool.rules
    if not rules.crew:
        down_for_good = Chain.from_matrix(np.zeros((1, 1)))
        return chain_service_level(sla, down_for_good, np.ones(1), np.zeros(1, dtype=bool), figures)
    _check_size(pool, "/sla")
    levels = SkipFreeChain(pool) if rules.options else BirthDeath(pool.births, pool.deaths, rules.top)
    probabilities = levels.probabilities()
    bottom, top = np.flatnonzero(probabilities)[[0, -1]].tolist()
    if top <= rules.spares and not rules.has_switchover:
        figures.flag("out_of_range", "sla")
    chain, up = pool_chain(pool, top, bottom)
    if rules.has_switchover:
        settled = settle(chain, 0)
        return chain_service_level(sla, chain, np.exp(settled.log_probabilities), up, figures, settled.error)
    return chain_service_level(sla, chain, probabilities[bottom : top + 1], up, figures)


def pool_service_level_seconds(pool: ExponentialPool) -> float:
    """A double holds the probabilities of the levels within some 40 standard deviations of the mode."""
    _check_size(pool, "/sla")
    states = min(pool.rules.top + 1, 80 * math.isqrt(pool.rules.top)) * (1 + pool.rules.has_switchover)
    return service_level_seconds(states, _transitions(pool, states))


def _transitions(pool: ExponentialPool, states: int) -> int:
    return 2 * states + pool.rules.spares**2 * bool(pool.rules.start_failure)


def mission_curves(pool: ExponentialPool, times: Sequence[float], figures: Figures) -> Curves:
    top = _highest_that_matters(pool, times)
    if top <= pool.rules.spares:
        if max(times) > 0:
            figures.flag("out_of_range", "transient")
        always_up = np.tile([1.0, 0.0], (len(times), 1))
        return Curves(always_up, always_up, always_up, np.zeros(len(times)))
    _seconds_up_to(pool, top, times)
    chain, up = pool_chain(pool, top)
    return chain_curves(chain, 0, up, times, figures)


def mission_seconds(pool: ExponentialPool, times: Sequence[float]) -> float:
    """The cost of `mission_curves`. Like it, this raises `UnsolvableError` if the chain is out of reach."""
    top = _highest_that_matters(pool, times)
    return SECONDS_PER_POINT * len(times) + (
        _seconds_up_to(pool, top, times) if top > pool.rules.spares else 0
    )


def _seconds_up_to(pool: ExponentialPool, top: int, times: Sequence[float]) -> float:
    _check_size(pool, "/times")
    # The exit rate is linear between these states.
    corners = np.minimum([0, pool.rules.spares, pool.rules.crew, top], top).astype(float)
    jumps = (float((pool.births(corners) + pool.deaths(corners)).max()) + pool.switchover_rate) * max(times)
    sizes = ((top + 1) * (1 + pool.rules.has_switchover), pool.rules.spares + 2)
    seconds = 1e-3 + sum(rewards_seconds(size, _transitions(pool, size), jumps, len(times)) for size in sizes)
    if seconds == math.inf:
        raise too_stiff(sizes[0], jumps)
    return seconds


def _highest_that_matters(pool: ExponentialPool, times: Sequence[float]) -> int:
    """The chain may be cut here. At most `spares` means that no outage is within a double's range.

    From all new, the chain is never more likely to be high up than in the long run, also given that it
    is down, and it climbs no faster than failures come.
    """
    rules, spares, top = pool.rules, pool.rules.spares, pool.rules.top
    if not rules.crew:
        return spares + 1
    if top <= _NEVER_CUT:
        return top
    failures = float(pool.births(np.zeros(1))[0]) * max(times)
    chain = BirthDeath(pool.births, pool.deaths, top)
    # Far enough above the last up state, there is no way back that a double could show.
    beyond = chain.first_past(spares + 1, lowest=-_THIN_TAIL, highest=math.log1p(failures) - _NO_TRACE)
    if rules.options:
        return min(beyond, spares + jumps_needed(failures, spares + 1))
    if spares >= chain.mode and chain.log_weight(spares + 1) + math.log1p(failures) < _NO_TRACE:
        return 0
    return min(beyond, jumps_needed(failures, spares + 1))
