"""Chains whose answers are known."""

import numpy as np

from ninefold.chains.chain import Chain

CLUSTER_PARTS = [(500, 0.5), (500, 0.5), (4_000, 4), (4_000, 4), (5_000, 8)]
"""Mean lives and repairs."""


def chain_of(size, transitions):
    sources, targets, rates = zip(*transitions, strict=True)
    return Chain(size, np.array(sources), np.array(targets), np.array(rates, dtype=float))


def independent_units(failure_rates, repair_rates):
    """Their joint chain, the logarithm of each state's probability, and which units have failed in it."""
    failure_rates, repair_rates = np.array(failure_rates), np.array(repair_rates)
    states, bits = np.arange(2 ** len(failure_rates)), 1 << np.arange(len(failure_rates))
    failed = states[:, None] & bits > 0
    rates = np.where(failed, repair_rates, failure_rates)
    chain = Chain(len(states), np.repeat(states, len(bits)), (states[:, None] ^ bits).ravel(), rates.ravel())
    return (
        chain,
        np.log(np.where(failed, failure_rates, repair_rates) / (failure_rates + repair_rates)).sum(axis=1),
        failed,
    )


def workstation_cluster(size):
    """Haverkort, Hermanns and Katoen (2000): two sides of workstations, two switches, a backbone and one
    repairer. A state is what works of each of the five, and the repairer's job (5 for none)."""
    shape = (size + 1, size + 1, 2, 2, 2, 6)
    *working, job = states = np.indices(shape).reshape(6, -1)
    numbers, strides = np.arange(job.size), np.cumprod((1, *shape[:0:-1]))[::-1]
    moves = []
    for part, (life, repair) in enumerate(CLUSTER_PARTS):
        broken = working[part] < shape[part] - 1
        moves.append((-strides[part], working[part] / life))
        moves.append((part - 5, 10.0 * (broken & (job == 5))))
        moves.append((strides[part] + 5 - part, (broken & (job == part)) / repair))
    columns = [(numbers[rates > 0], numbers[rates > 0] + step, rates[rates > 0]) for step, rates in moves]
    # Counted from the end, the first state is the one with everything working.
    chain = Chain(job.size, *map(np.concatenate, zip(*columns, strict=True))).renamed(numbers[::-1], job.size)
    left, right, first, second, backbone, _ = states[:, ::-1]
    up = (
        (left * first == size)
        | (right * second == size)
        | ((left + right) * first * second * backbone >= size)
    )
    reached = chain.reachable(0)
    return chain.within(reached), up[reached]


def as_request(chain, up, **options):
    names = [str(state) for state in range(chain.size)]
    moves = zip(chain.sources.tolist(), chain.targets.tolist(), chain.rates.tolist(), strict=True)
    return {
        "states": [{"name": name, "up": each} for name, each in zip(names, up.tolist(), strict=True)],
        "transitions": [{"source": names[i], "target": names[j], "rate": rate} for i, j, rate in moves],
        **options,
    }
